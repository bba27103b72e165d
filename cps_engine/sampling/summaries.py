"""Summaries of weighted draws, and of how well chains agree."""

import warnings
from collections.abc import Sequence

import numpy as np

from cps_engine.arrays import Floats, Ints


def interval(draws: Floats, weights: Floats) -> dict[str, Floats]:
    """Mean and 95% interval along the first axis."""
    lower, upper = np.quantile(
        draws, [0.025, 0.975], axis=0, weights=weights, method="inverted_cdf"
    )
    return {"mean": np.average(draws, axis=0, weights=weights), "lower": lower, "upper": upper}


def mixing(draws: Floats, modes: Sequence[Ints]) -> tuple[Floats, Floats]:
    """Rank R-hat (the worst mode's) and bulk ESS (summed over modes) per quantity.

    draws: (chain, draw, quantity). modes: the chains of each mode that carries weight. A mode
    with one chain is judged by its two halves. What never varies gets NaN.
    """
    from arviz_stats.base import array_stats  # takes a second, and a fit does not need it

    rhat, ess = [], []
    for chains in modes:
        own = np.moveaxis(draws[chains], -1, 0)
        if len(chains) == 1 and own.shape[-1] >= 8:
            own = own[..., : own.shape[-1] // 2 * 2].reshape(len(own), 2, -1)
        varies = np.ptp(own, axis=(1, 2)) > 0
        results = np.full((2, len(own)), np.nan)
        if varies.any():
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                results[0, varies] = array_stats.rhat(own[varies], method="rank")
                results[1, varies] = array_stats.ess(own[varies], method="bulk")
        rhat.append(results[0])
        ess.append(results[1])
    return np.max(rhat, axis=0), np.sum(ess, axis=0)
