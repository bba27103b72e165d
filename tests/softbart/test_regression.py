import numpy as np
import pytest

from cps_engine import InputError
from cps_engine.softbart import sample
from cps_engine.softbart.ridge import residual_sd
from cps_engine.softbart.scaling import RankScale


def smooth(x):
    return np.sin(4 * x[:, 0]) + 2 * x[:, 1] * x[:, 2]


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(1)
    x = rng.random((400, 8))
    return x, smooth(x) + rng.normal(0, 0.3, 400), rng.random((100, 8))


def test_a_smooth_function_is_recovered_well_within_the_noise(data):
    draws = sample(*data, iterations=3000, burn_in=1000)
    lower, upper = np.quantile(draws, [0.025, 0.975], axis=0)
    truth = smooth(data[2])
    assert draws.shape == (2000, 100)
    assert np.sqrt(np.mean((draws.mean(axis=0) - truth) ** 2)) < 0.3 / 2
    assert np.mean((lower < truth) & (truth < upper)) > 0.8


def test_the_seed_decides_the_draws_and_units_do_not(data):
    x, y, new = data
    draws = sample(x, y, new, 60, 20, seed=3)
    assert np.allclose(sample(x * 1e9 + 5, y * 1e-9, new * 1e9 + 5, 60, 20, seed=3) * 1e9, draws)
    assert not np.allclose(sample(x, y, new, 60, 20, seed=4), draws)


def test_noiseless_data_and_constant_columns_give_finite_draws(data):
    x = np.column_stack([data[0][:, 0] > 0.5, np.ones(400)])
    draws = sample(x, x[:, 0], [[0, 1], [1, 1], [7, -3]], 600, 300)
    assert np.allclose(draws.mean(axis=0), [0, 1, 1], atol=0.01)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"y": np.zeros(400)}, "same value"),
        ({"y": np.zeros(3)}, "400 rows"),
        ({"X_new": np.zeros((2, 3))}, "8 columns"),
        ({"X_new": np.full((2, 8), np.nan)}, "X_new holds missing"),
        ({"X": [["a"]]}, "only numbers"),
        ({"burn_in": 5000}, "burn_in"),
    ],
)
def test_bad_arguments_are_named(data, change, message):
    with pytest.raises(InputError, match=message):
        sample(**(dict(zip(("X", "y", "X_new"), data, strict=True)) | change))


def test_scaling_keeps_the_bulk_apart_despite_ties_and_an_outlier():
    column = np.array([0.0] * 40 + list(range(1, 60)) + [1e12])
    scaled = RankScale.of(column)(np.array([-5, 0, 1e-9, 20, 50, 1e12, 1e15]))
    assert scaled[[0, 1, 2, 5, 6]].tolist() == [0, 0, 0, 1, 1]
    assert scaled[4] - scaled[3] > 0.15


def test_the_ridge_fit_finds_the_noise_and_does_not_overfit_wide_data():
    rng = np.random.default_rng(2)
    x, noise = rng.normal(size=(200, 1000)), rng.normal(size=1000)
    assert residual_sd(x[:5], 3 * x[0] + noise) == pytest.approx(noise.std(), rel=0.02)
    assert residual_sd(x[:, :50], noise[:50]) > 0.6 * noise[:50].std()
