"""Evaluate a stored forest at many units, and along a grid."""

from cps_engine.arrays import Floats, Ints
from cps_engine.jit.decorators import inner, kernel
from cps_engine.jit.lanes import WIDTH, clamp, load, multiply_add, one_plus_exp2, spread, store
from cps_engine.softbart.kernels.layout import LEAF, MAX_NODES
from cps_engine.softbart.kernels.weights import LOG2_E

SPAN = 256  # units evaluated at once
WORK_ROWS = 2 * MAX_NODES  # a gate per node, then a stack of subtree values


@inner
def _gate(
    source: Floats, row: int, start: int, count: int, cut: float, rate: float, to: Floats, at: int
) -> None:
    cuts, rates, one, i = spread(cut), spread(rate), spread(1.0), 0
    while i < count:
        store(to, at, i, one / one_plus_exp2((load(source, row, start + i) - cuts) * rates))
        i += WIDTH


@kernel
def add_forest(
    variables: Ints,
    values: Floats,
    sizes: Ints,
    bandwidths: Floats,
    fixed: Floats,
    varying: Floats,
    work: Floats,
    out: Floats,
) -> None:
    """Add one forest's value to out (point, unit).

    The first predictors change from point to point: varying is (predictor × point, unit). The
    rest are in fixed (predictor, unit), and their gates are shared by all points.
    """
    points, units = out.shape
    moving = len(varying) // points
    for start in range(0, units, SPAN):
        count, first = SPAN if start + SPAN < units else units - start, 0
        for t in range(len(sizes)):
            size, rate, passes = sizes[t], LOG2_E / bandwidths[t], 1
            for at in range(size):
                row = variables[first + at] - moving
                if row >= 0:
                    _gate(fixed, row, start, count, values[first + at], rate, work, at)
                elif variables[first + at] != LEAF:
                    passes = points
            for point in range(passes):
                # In reverse preorder, a branch finds its left child on top of its right.
                top = MAX_NODES
                for at in range(size - 1, -1, -1):
                    variable, value, i = variables[first + at], values[first + at], 0
                    if variable == LEAF:
                        while i < count:
                            store(work, top, i, spread(value))
                            i += WIDTH
                        top += 1
                        continue
                    if variable < moving:
                        row = variable * points + point
                        _gate(varying, row, start, count, value, rate, work, at)
                    top -= 1
                    while i < count:
                        left, right = load(work, top, i), load(work, top - 1, i)
                        mixed = multiply_add(load(work, at, i), left - right, right)
                        store(work, top - 1, i, mixed)
                        i += WIDTH
                for to in range(point, point + 1 + points - passes):
                    i = 0
                    while i < count:
                        store(out, to, start + i, load(out, to, start + i) + load(work, top - 1, i))
                        i += WIDTH
            first += size


@kernel
def interpolate(values: Floats, knots: Floats, heights: Floats) -> None:
    """In place, `np.interp` on padded rows, as a sum of ramps so that it needs no search."""
    for row in range(len(values)):
        i = 0
        while i < values.shape[1]:
            value, result = load(values, row, i), spread(heights[0])
            for k in range(len(knots) - 1):
                low, high = spread(knots[k]), spread(knots[k + 1])
                slope = spread((heights[k + 1] - heights[k]) / (knots[k + 1] - knots[k]))
                result = multiply_add(clamp(value, low, high) - low, slope, result)
            store(values, row, i, result)
            i += WIDTH
