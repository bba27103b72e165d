"""From a study and settings to a run."""

from collections.abc import Sequence
from typing import Any

from cps_engine.models.catalogue import MEDIATOR
from cps_engine.models.design import Design
from cps_engine.sampling.chains import Task
from cps_engine.sampling.preflight import check
from cps_engine.sampling.progress import Progress, Tracker
from cps_engine.sampling.run import ChainDraws, Run
from cps_engine.sampling.workers import run_tasks
from cps_engine.settings import Settings, lengthened
from cps_engine.study import Study


def fit(study: Study, settings: Settings | None = None, *, progress: Progress | None = None) -> Run:
    """Draw from the posterior. `progress` is called with each chain's share done, 0 to 1."""
    settings = settings or Settings()
    return Run(study, settings, _sample(study, settings, [{}] * settings.chains, progress))


def run_longer(run: Run, iterations: int | None = None, *, progress: Progress | None = None) -> Run:
    """Continue every chain for more iterations: by default, enough to double the kept draws.

    The result equals `fit(run.study, longer.settings)`.
    """
    settings = lengthened(run.settings, iterations)
    return Run(run.study, settings, _sample(run.study, settings, run.chains, progress), run.strata)


def _sample(
    study: Study, settings: Settings, earlier: Sequence[ChainDraws], progress: Progress | None
) -> tuple[ChainDraws, ...]:
    check(study, settings)
    design = Design.of(study, settings)
    # The two kinds of task alternate. That keeps the models without PI, which spend some of
    # their time in Python, from running at the same moment and queueing for the GIL.
    kinds = [(MEDIATOR, *(model for model in settings.models if model != "pi"))]
    kinds += [("pi",)] if "pi" in settings.models else []
    tasks = [
        Task(design, settings, chain, parts, {p: draws[p] for p in parts if p in draws})
        for chain, draws in enumerate(earlier)
        for parts in kinds
    ]
    chains: list[dict[str, Any]] = [{} for _ in earlier]
    results = run_tasks(tasks, settings, Tracker(settings, progress))
    for task, draws in zip(tasks, results, strict=True):
        chains[task.chain] |= draws
    if progress:
        progress((1.0,) * settings.chains)
    return tuple(chains)
