"""A finished fit."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from cps_engine.arrays import Floats
from cps_engine.errors import InputError
from cps_engine.models.catalogue import MEDIATOR, build
from cps_engine.models.design import Design, default_rho, treatment_grid
from cps_engine.sampling.memo import Memo
from cps_engine.settings import Settings
from cps_engine.stratum import Stratum
from cps_engine.study import Study
from cps_engine.version import __version__
from cps_engine.words import listing, quote

# One chain's draws by part: "mediator" and each outcome model. See `catalogue.draws_type`.
ChainDraws = Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Run:
    """Posterior draws with the data and settings that gave them, and any saved strata."""

    study: Study
    settings: Settings
    chains: tuple[ChainDraws, ...] = field(repr=False)
    strata: tuple[Stratum, ...] = ()
    version: str = __version__  # of the release that made the draws
    memo: Memo = field(default_factory=Memo, repr=False, init=False)

    @property
    def grid(self) -> Floats:
        """The treatments of the curves, in the data's units."""
        return self.memo.get("grid", lambda: treatment_grid(self.study, self.settings)).copy()

    @property
    def rho(self) -> float:
        """The pi model's ρ unless a call gives another, in the data's units."""
        return self.settings.rho or default_rho(self.study)

    def with_strata(self, strata: Iterable[Stratum]) -> "Run":
        """The same run with these as its saved strata."""
        twin = replace(self, strata=tuple(strata))
        object.__setattr__(twin, "memo", self.memo)
        return twin


def design_of(run: Run) -> Design:
    return run.memo.get("design", lambda: Design.of(run.study, run.settings))


def model_of(run: Run, part: str) -> Any:
    return run.memo.get(("model", part), lambda: build(part, design_of(run), run.settings))


def choose_model(run: Run, model: str | None, preferred: str = "pi") -> str:
    """The outcome model that a call means."""
    fitted = run.settings.models
    if model is None:
        return preferred if preferred in fitted else fitted[0]
    if model not in fitted:
        raise InputError(
            f"This run has no model {quote(model)}. Choose {listing(fitted, joiner='or')}, "
            "or fit again with that model."
        )
    return model


def model_without_pi(run: Run) -> str | None:
    """The model to show first as "without PI": the flexible one where it was fitted."""
    last = run.settings.models[-1]
    return None if last == "pi" else last


def is_sound(run: Run) -> bool:
    """Whether the draws have the form that the data and settings imply. Check a loaded run."""
    parts = (MEDIATOR, *run.settings.models)
    return len(run.chains) == run.settings.chains and all(
        model_of(run, part).fits(chain.get(part)) and len(chain[part]) == run.settings.draws
        for chain in run.chains
        for part in parts
    )
