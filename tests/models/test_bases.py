import numpy as np
from scipy.interpolate import CubicSpline

from cps_engine import Settings
from cps_engine.models import bases

KNOTS = np.array([-1.5, -0.2, 0.4, 1.7])


def test_spline_basis_spans_scipys_natural_splines():
    values = np.linspace(KNOTS[0], KNOTS[-1], 60)
    expected = CubicSpline(KNOTS, np.eye(4), bc_type="natural")(values)
    basis = bases.natural_spline(values, KNOTS).T
    assert basis.shape == (60, 4)
    np.testing.assert_allclose(basis @ np.linalg.lstsq(basis, expected)[0], expected, atol=1e-10)


def test_spline_basis_is_straight_beyond_its_knots():
    for values in (np.linspace(-9, -1.5, 9), np.linspace(1.7, 9, 9)):
        np.testing.assert_allclose(np.diff(bases.natural_spline(values, KNOTS), 2), 0, atol=1e-10)


def test_beta_bases_follow_their_formulas_and_vanish_at_the_own_treatment():
    treatment, grid = np.array([1.0]), np.array([-1.0, 1.0, 4.0])
    power = bases.beta_basis(treatment, grid, Settings(beta_terms=3))
    np.testing.assert_allclose(power[..., 0], [[2, 0, -3], [4, 0, 9], [8, 0, -27]])
    exponential = bases.beta_basis(treatment, grid, Settings(beta_basis="exponential"))
    np.testing.assert_allclose(exponential[..., 0], np.exp([[0.2, 0, 0.45], [0.4, 0, 0.9]]) - 1)


def test_ramp_coefficients_are_the_slopes_between_knots():
    slopes, knots = np.array([1.0, 0.0, 3.0]), np.array([-1.0, 1.0])
    curve = slopes @ bases.ramps(np.array([-3.0, -1, 0, 1, 1.5, 2]), knots, middle=1.5)
    np.testing.assert_allclose(curve, [-3.5, -1.5, -1.5, -1.5, 0, 1.5])
