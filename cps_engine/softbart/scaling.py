"""Put predictors on [0, 1] by their ranks."""

from dataclasses import dataclass

import numpy as np

from cps_engine.arrays import Floats

_SEGMENTS = 32


def snap(values: Floats, quantum: float = 2.0**-20) -> Floats:
    """Round to a fine lattice.

    A change of units moves scaled data only in its last bits, yet one changed bit sends a chain
    down another path. After snapping, both versions are the same numbers.
    """
    return np.round(np.asarray(values, float) / quantum) * quantum


@dataclass(frozen=True)
class RankScale:
    """A piecewise-linear version of a column's distribution function, level beyond its ends.

    Tied values share their middle rank, and an outlier stretches only the last segment.
    """

    knots: Floats
    heights: Floats

    @classmethod
    def of(cls, column: Floats) -> "RankScale":
        ordered = np.sort(column)
        picks = np.linspace(0, len(ordered) - 1, _SEGMENTS + 1).round().astype(int)
        knots = np.unique(ordered[picks])
        ranks = np.searchsorted(ordered, knots) + np.searchsorted(ordered, knots, side="right")
        return cls(knots, (ranks - ranks[0]) / max(ranks[-1] - ranks[0], 1))

    def __call__(self, values: Floats) -> Floats:
        return snap(np.interp(values, self.knots, self.heights))
