"""The effects that a View asks for, computed once for the figures, tables and sentences."""

from dataclasses import dataclass

from cps_engine.errors import InputError
from cps_engine.reporting.view import Group, View
from cps_engine.sampling.run import Run
from cps_engine.strata.contrasts import contrast, contrast_between
from cps_engine.strata.curves import EmptyStratum
from cps_engine.strata.wording import short_label
from cps_engine.stratum import Stratum
from cps_engine.words import number

NAN = float("nan")


@dataclass(frozen=True)
class Effect:
    """Y(end) − Y(start) in a stratum, or (`versus` holds one stratum) its excess over another's.

    The numbers are NaN if a stratum is empty.
    """

    model: str
    label: str
    stratum: Stratum | None
    versus: tuple[Stratum | None, ...] = ()
    mean: float = NAN
    lower: float = NAN
    upper: float = NAN
    p_positive: float = NAN
    share: float = 0.0

    @property
    def empty(self) -> bool:
        return self.share == 0

    @property
    def sign(self) -> int:
        """1 or −1 if the 95% interval lies on one side of 0, and otherwise 0."""
        return (self.lower > 0) - (self.upper < 0)

    def figure(self, value: float) -> str:
        """A value to the precision that this interval supports, never rounded to a false 0."""
        text = number(value, 2, scale=(self.upper - self.lower) / 2)
        return number(value, 1) if text.lstrip("-") == "0" else text


def effect(
    run: Run, view: View, model: str, stratum: Stratum | None, *versus: Stratum | None
) -> Effect:
    label = " minus ".join(short_label(run.study, s) for s in (stratum, *versus))
    options, span = view.options(model), view.span(run)
    try:
        table = contrast(run, stratum, *span, **options)
    except EmptyStratum:
        return Effect(model, label, stratum, versus)
    if versus:
        try:
            table = contrast_between(run, stratum, versus[0], *span, **options)
        except InputError:  # the two never hold units in the same draw
            return Effect(model, label, stratum, versus)
    numbers = {
        k: float(table[k].iloc[0]) for k in ("mean", "lower", "upper", "p_positive", "share")
    }
    return Effect(model, label, stratum, versus, **numbers)


def group_effects(run: Run, view: View, model: str, group: Group) -> list[Effect]:
    """Each stratum's effect, and for a pair the second's minus the first's."""
    effects = [effect(run, view, model, stratum) for stratum in group.strata]
    if len(group.strata) == 2:
        effects.append(effect(run, view, model, group.strata[1], group.strata[0]))
    return effects


def all_effects(run: Run, view: View, model: str) -> list[Effect]:
    """Everyone's effect, then each group's."""
    effects = [effect(run, view, model, None)]
    effects += [e for group in view.groups(run) for e in group_effects(run, view, model, group)]
    return list({(e.stratum, e.versus): e for e in effects}.values())


def span_text(run: Run, view: View) -> str:
    """Such as "from 10.3 to 11.2"."""
    start, end = view.span(run)
    digits = 3 if abs(end - start) > (run.grid[-1] - run.grid[0]) / 10 else 2
    start_text, end_text = (number(v, digits, scale=abs(end - start)) for v in (start, end))
    return f"from {start_text} to {end_text}"
