"""The piecewise polynomial and the panel quadrature, against SciPy and exact integrals."""

import numpy as np
from numpy.polynomial import Legendre, Polynomial
from numpy.testing import assert_allclose

from rubis.numerics.panels import Panels
from rubis.numerics.piecewise import PiecewisePolynomial
from rubis.numerics.spline import steffen_interpolant

EDGES = np.array([0.0, 0.1, 0.45, 0.5, 1.0])
CUBIC = Polynomial([1, -2, 0.5, 3])


def test_several_functions_and_their_derivatives_are_those_of_scipy():
    from scipy.interpolate import PPoly

    coefficients = np.random.default_rng(1).normal(size=(2, 5, 4))
    x = np.union1d(np.linspace(0, 1, 30), EDGES)
    ours, theirs = (
        PiecewisePolynomial(EDGES, coefficients),
        PPoly(coefficients[:, ::-1], EDGES, axis=1),
    )
    for order in range(7):  # the last two are above the degree
        assert_allclose(ours(x, "above", order), theirs(x, order), atol=1e-13)
    assert_allclose(ours(EDGES[1:]), theirs(EDGES[1:] - 1e-14), atol=1e-12)


def test_panels_integrate_and_interpolate_a_cubic_exactly():
    panels, x = Panels(EDGES, 4), np.linspace(0, 1, 17)
    values, primitive = CUBIC(panels.x), CUBIC.integ()
    assert_allclose(panels.integrals(values), np.diff(primitive(EDGES)), atol=1e-15)
    assert_allclose(panels.to_surface(values), primitive(1) - primitive(panels.x), atol=1e-14)
    assert_allclose(panels.interpolant(values)(x, order=1), CUBIC.deriv()(x), atol=1e-12)
    running = panels.interpolant(panels.from_centre(values), with_lower_edge=True)
    assert_allclose(running(x), primitive(x), atol=1e-14)


def test_moments_over_elements_that_do_not_touch_count_a_step_in_full():
    bottom, top = np.array([0.05, 0.47]), np.array([0.3, 0.9])
    rule = Panels(EDGES, 4).over_elements(bottom, top, np.array([0, 0.5, 1]))
    found = rule.moments(CUBIC(rule.x) * (rule.panel < 3), 4)
    for moments, a, b in zip(found, bottom, top, strict=True):
        basis = [Legendre.basis(k, [a, b]).convert(kind=Polynomial) for k in range(5)]
        exact = [(CUBIC * each).integ(lbnd=a)(min(b, 0.5)) for each in basis]
        assert_allclose(moments, exact, atol=1e-12)


def test_steffen_follows_a_parabola_and_does_not_overshoot_a_step():
    x, fine = np.array([0, 0.2, 0.45, 0.7, 1.0]), np.linspace(0, 0.7, 50)
    assert_allclose(steffen_interpolant(x, x * x)(fine), fine * fine, atol=1e-15)
    step = steffen_interpolant(x, np.array([0, 0, 1, 1, 1.0]))(fine)
    assert step.min() == 0 and step.max() <= 1 + 1e-15
