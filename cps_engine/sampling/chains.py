"""One task of a fit: a chain's mediator with the models that follow it, or its PI forest.

Every kept draw has a random stream of its own and starts from the draw before it alone. So the
numbers do not depend on where a task runs, and a chain that is run longer equals one that was
long from the start.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

from threadpoolctl import threadpool_limits

from cps_engine.errors import InputError
from cps_engine.models.catalogue import MEDIATOR, build
from cps_engine.models.design import Design
from cps_engine.models.draws import join
from cps_engine.models.linear_sampler import LinearSampler
from cps_engine.sampling.run import ChainDraws
from cps_engine.settings import Settings

# A part's place here is in its seed, so the order is fixed for good.
STREAMS = (MEDIATOR, "pi", "no_pi", "no_pi_flexible", "population", "membership", "checks")

# report(chain, part, share of that part done). It may raise to stop the task.
Report = Callable[[int, str, float], None]


class Sampler(Protocol):
    def init(self, key: tuple[int, ...], last: Any, tick: Callable[[int], None]) -> Any:
        """A state, burnt in (calling `tick` with sweeps done) or taken from the last draws."""

    def step(self, state: Any, key: tuple[int, ...], draw: int) -> Any:
        """Advance the state to the next kept draw, and return that draw."""


@dataclass(frozen=True)
class Task:
    design: Design
    settings: Settings
    chain: int
    parts: tuple[str, ...]
    earlier: ChainDraws  # draws to go on from, if any


def run_task(task: Task, report: Report) -> dict[str, Any]:
    draws: dict[str, Any] = {}
    with threadpool_limits(1):
        for part in task.parts:
            sampler = build(part, task.design, task.settings)
            if part.startswith("no_pi"):
                mediator = build(MEDIATOR, task.design, task.settings)
                sampler = LinearSampler(sampler, partial(mediator.mean, draws[MEDIATOR]))
            try:
                draws[part] = _run_chain(sampler, task, part, report)
            except FloatingPointError as error:
                raise InputError(
                    f"The {part} model cannot be computed on these data: its terms are too large "
                    "or too alike. Lower beta_terms or coefficient_sd, take the logarithm of "
                    "skewed columns, or fit only the pi model."
                ) from error
    return draws


def _run_chain(sampler: Sampler, task: Task, part: str, report: Report) -> Any:
    settings, earlier = task.settings, task.earlier.get(part)
    key = (settings.seed, STREAMS.index(part), task.chain)
    first = 0 if earlier is None else len(earlier)
    burnt = 0

    def tick(sweeps: int, kept: int = 0) -> None:
        nonlocal burnt
        burnt += sweeps
        burn_in = settings.burn_in if burnt else 0
        work = burn_in + (settings.draws - first) * settings.thin
        report(task.chain, part, (burnt + kept * settings.thin) / work)

    state = sampler.init(key, earlier, tick)
    draws = [] if earlier is None else [earlier]
    for draw in range(first, settings.draws):
        draws.append(sampler.step(state, key, draw))
        tick(0, draw + 1 - first)
    return join(draws)
