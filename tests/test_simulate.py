"""The simulations, against true values worked out separately from 4 million trajectories."""

import numpy as np
import pytest

from cps_engine import Stratum
from cps_engine.simulate import COVARIATES, MONOTONE, SIMULATION_1, SIMULATION_2

STRATA = None, Stratum("range", upper=1.5), Stratum("range", lower=2.5), Stratum("mean", upper=0)
# The treatments, then a row per stratum: its share and its curve.
TRUE_VALUES = {
    SIMULATION_1: (
        [-1, -0.5, 0, 0.5, 1],
        np.array(
            [
                [1, -0.911, -0.200, 0.400, 1.207, 2.547],
                [0.343, -1.686, -0.559, 0.449, 1.502, 2.815],
                [0.284, 0.227, 0.257, 0.319, 0.875, 2.295],
                [0.352, 0.591, 0.579, 0.405, 0.490, 1.265],
            ]
        ),
    ),
    SIMULATION_2: (
        [-1.66, -0.85, -0.04, 0.77, 1.57],
        np.array(
            [
                [1, -1.150, -0.773, -0.204, 0.558, 1.500],
                [0.268, -1.552, -0.780, 0.020, 0.820, 1.638],
                [0.462, -0.746, -0.765, -0.430, 0.294, 1.359],
                [0.507, -0.765, -0.489, -0.359, -0.224, 0.062],
            ]
        ),
    ),
}


@pytest.mark.parametrize("simulation", TRUE_VALUES, ids=["simulation 1", "simulation 2"])
def test_true_curves_and_shares_match_the_tables(simulation):
    at, expected = TRUE_VALUES[simulation]
    for stratum, (share, *curve) in zip(STRATA, expected, strict=True):
        table = simulation.truth(stratum, at, n=300_000)
        np.testing.assert_allclose(table["mean"], curve, atol=0.02)
        np.testing.assert_allclose(table["share"], share, atol=0.004)


def columns(simulation):
    data = simulation.data(100_000)
    return data[["treatment", "mediator", "outcome", *COVARIATES]].to_numpy().T


def assert_standard_normal_and_unrelated(noise, *others):
    assert noise.mean() == pytest.approx(0, abs=0.015)
    assert noise.std() == pytest.approx(1, abs=0.01)
    assert np.abs(np.corrcoef(noise, others)[0, 1:]).max() < 0.015


def test_simulation_1_data_follow_the_papers_equations():
    t, s, y, _, x2, x3, x4, x5 = columns(SIMULATION_1)
    m = 0.3 * t + 0.4 * t**2 + 0.4 * x4 + 0.2 * t * x2 - 0.3 * t * x4
    mean = t + 0.4 * np.exp(0.75 * t) - 0.3 * x2 - 0.2 * x3 + 0.3 * x5 + t * x4 + t * s
    assert_standard_normal_and_unrelated(t - 0.3 * x2, x2)
    assert_standard_normal_and_unrelated(s - m, t, m)
    assert_standard_normal_and_unrelated((y - mean) / 0.5**0.5, t, s, mean)


def test_simulation_2_outcome_has_the_scalar_normal_distribution():
    t, s, y, _, x2, x3, x4, x5 = columns(SIMULATION_2)
    grid, slope = np.linspace(-1.66, 1.57, 10)[:, None], 0.3 + 0.4 * x4 + 0.7 * x2
    beta, k = 0.05 * (t - grid) + 0.025 * (t - grid) ** 2, np.exp(-((t - grid) ** 2) / 3)
    unseen = (beta * (slope * grid + k * (s - slope * t))).sum(axis=0)
    spread = (beta * (np.exp(-((grid - grid.T) ** 2) / 3) @ beta)).sum(0) - (beta * k).sum(0) ** 2
    rest = y - (t - 0.3 * x2 - 0.2 * x3 + 0.3 * x5 + 0.5 * t * s) - unseen
    assert_standard_normal_and_unrelated(rest / np.sqrt(1 + spread), t, s, unseen)


def test_half_the_units_of_the_monotone_simulation_rise():
    share = MONOTONE.truth(Stratum("slope", lower=0.75), n=100_000)["share"][0]
    assert share == pytest.approx(0.5, abs=0.01)
