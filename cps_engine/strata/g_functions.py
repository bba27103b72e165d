"""The summaries of a trajectory that define strata."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cps_engine.arrays import Bools, Floats
from cps_engine.errors import InputError
from cps_engine.models.design import Design
from cps_engine.stratum import G, Stratum


@dataclass(frozen=True)
class GFunction:
    """compute(trajectories (point, unit), grid) gives (unit,)."""

    title: str
    definition: str
    separates: str  # completes "separates units whose mediator…"
    compute: Callable[[Floats, Floats], Floats]
    treatment_power: int = 0  # the power of the treatment's unit that divides the mediator's


def _derivative(order: int) -> Callable[[Floats, Floats], Floats]:
    """The highest derivative of the least-squares polynomial of this order (1 or 2)."""

    def compute(trajectories: Floats, grid: Floats) -> Floats:
        if len(grid) <= order:
            raise InputError("Curvature needs a grid of at least 3 treatments. Fit with more.")
        weights = order * np.linalg.pinv(np.vander(grid - grid.mean(), order + 1))[0]
        return weights.astype(trajectories.dtype) @ trajectories

    return compute


G_FUNCTIONS = {
    "range": GFunction(
        "Range",
        "its highest value minus its lowest",
        "barely moves from those where it moves a lot",
        lambda s, _: s.max(axis=0) - s.min(axis=0),
    ),
    "mean": GFunction(
        "Mean",
        "its average over the grid",
        "is low from those where it is high",
        lambda s, _: s.mean(axis=0),
    ),
    "total_variation": GFunction(
        "Total variation",
        "all its rises and falls added up",
        "barely moves from those where it moves a lot, counting every turn",
        lambda s, _: np.abs(np.diff(s, axis=0)).sum(axis=0),
    ),
    "slope": GFunction(
        "Slope",
        "the slope of the straight line through it",
        "falls from those where it rises",
        _derivative(1),
        1,
    ),
    "change": GFunction(
        "Change",
        "its last value minus its first",
        "ends lower from those where it ends higher",
        lambda s, _: s[-1] - s[0],
    ),
    "curvature": GFunction(
        "Curvature",
        "the second derivative of the parabola through it",
        "levels off from those where it accelerates",
        _derivative(2),
        2,
    ),
}


def evaluate(g: G, trajectories: Floats, design: Design) -> Floats:
    """g of standardised trajectories (point, unit), on the scale that `units` describes."""
    if isinstance(g, str):
        return G_FUNCTIONS[g].compute(trajectories, design.grid)
    rows = np.ascontiguousarray(design.mediator_scale.restore(trajectories).T)
    results = [g(row) for row in rows]
    try:
        values = np.array(results, float)
    except (TypeError, ValueError):
        values = np.array([])
    if values.shape != (len(rows),) or np.isnan(values).any():
        raise InputError("The function g must return one number, not NaN, for each trajectory.")
    return values


def units(g: G, design: Design) -> tuple[float, float]:
    """(offset, factor) such that g in the data's units is offset + factor · evaluate(…).

    Named functions stay standardised, where float32 is precise whatever the data's units.
    """
    if not isinstance(g, str):
        return 0.0, 1.0
    factor = design.mediator_scale.sd / design.treatment_scale.sd ** G_FUNCTIONS[g].treatment_power
    return design.mediator_scale.centre if g == "mean" else 0.0, factor


def inside(stratum: Stratum | None, values: Callable[[G], Floats], design: Design) -> Bools | None:
    """Which trajectories lie in the stratum, given each g's values. None if it has no bounds."""
    if not isinstance(stratum, Stratum | None):
        raise InputError('A stratum is Stratum("range", upper=1.5), say, or None for everyone.')
    mask = None
    for condition in stratum.conditions if stratum else ():
        offset, factor = units(condition.g, design)
        for bound, compare in ((condition.lower, np.greater_equal), (condition.upper, np.less)):
            if bound is not None:
                with np.errstate(over="ignore"):  # a bound beyond float32 acts as infinity
                    met = compare(values(condition.g), (bound - offset) / factor)
                mask = met if mask is None else mask & met
    return mask
