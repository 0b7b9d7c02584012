"""Rotation laws."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad

import io_formats
from rubis import InputError, Lorentzian, Plateau, RubisWarning, Tabulated, deform
from tests.support.bodies import polytrope, spinning

X = np.linspace(0.01, 1, 23)


def test_lorentzian_and_plateau_follow_their_definitions():
    assert Lorentzian(2)(X) == approx(3 / (1 + 2 * X**2), rel=1e-14)
    assert Plateau(1, 0.5)(X) == approx(2 - np.exp(0.25 * (1 - 1 / X**2)), rel=1e-11)


@pytest.mark.parametrize("law", [Lorentzian(2), Plateau(1, 0.5)], ids=str)
def test_derivatives_of_a_law(law):
    x, step = X[:-1], 1e-4
    assert law(x, 1) == approx((law(x + step) - law(x - step)) / (2 * step), abs=1e-5)
    assert law(x, 2) == approx((law(x + step, 1) - law(x - step, 1)) / (2 * step), abs=1e-3)


@pytest.mark.parametrize(
    ("law", "shape"), [("lorentzian:1", 0.7288802574), ("plateau:1,0.5", 0.7400111884)]
)
def test_shapes_agree_with_upstream(law, shape):
    star = spinning(3, 0.6, law=law)
    assert star.polar_over_equatorial == approx(shape, rel=1e-9)
    fields = star.at(0.8, 1.0)
    s = float(fields.r) * math.sin(1.0)
    barrier = quad(lambda y: y * star.law(y / star.equatorial_radius) ** 2, 0, s, epsrel=1e-12)[0]
    assert fields.centrifugal_potential == approx(-barrier * star.angular_velocity**2, rel=1e-10)


def scalar_only(x):
    return 7 / math.fsum([1, x * x])


def noisy_table():
    x = np.linspace(0, 1, 400)
    x = np.random.default_rng(1).permutation(np.concatenate([x, x[::50], x[25::50] + 3e-16]))
    return Tabulated(x, 5e-5 / (1 + x**2))


@pytest.mark.parametrize("law", [lambda x: 3 / (1 + x**2), scalar_only, noisy_table()])
def test_functions_and_tables_give_the_analytic_law(law):
    star, exact = deform(polytrope(3), 0.6, law=law), spinning(3, 0.6, law="lorentzian:1")
    assert [star.mass, star.polar_radius] == approx([exact.mass, exact.polar_radius], rel=1e-9)
    assert not star.warnings


def test_rayleigh_criterion():
    """x^2 exp(-2 x^2) peaks at x = 0.707."""
    with pytest.warns(RubisWarning, match=r"Rayleigh.*between s/Req = 0\.70\d and 1"):
        deform(polytrope(3), 0.1, law=lambda x: np.exp(-2 * x**2))


@pytest.mark.parametrize(
    ("law", "message"),
    [
        ("keplerian", "unknown rotation law"),
        ("lorentzian", "lorentzian:ALPHA"),
        ("lorentzian:-2", "ALPHA"),
        ("plateau:1,0", "SCALE"),
        ("model", "has none"),
        (lambda x: 1 - x, "vanish on the equator"),
        (lambda x: np.where(x < 0.5, np.nan, 1), "not finite"),
    ],
)
def test_bad_laws(law, message):
    with pytest.raises(InputError, match=message):
        deform(polytrope(3), 0.3, law=law)


def test_a_table_must_be_in_units_of_the_equatorial_radius():
    with pytest.raises(InputError, match="from 0 to 1"):
        Tabulated([0, 7e10], [1, 1])


def test_a_model_that_rotates_uniformly_is_fitted_exactly():
    model = polytrope(3).replace(angular_velocity=np.full(polytrope(3).r.size, 2e-4))
    star = deform(model, law="model")
    assert star.angular_velocity == approx(2e-4, rel=1e-10)
    assert str(star.law) == "solid"
    assert star.law_misfit < 1e-7


@pytest.mark.filterwarnings("ignore:the law 'model' is constant")
def test_the_fit_is_the_mean_along_the_axis():
    """In a uniform sphere, the mean of r^2 along z is (1 + 2 s^2)/3."""
    x = polytrope(0).r / polytrope(0).radius
    star = deform(polytrope(0).replace(angular_velocity=1e-7 * (2 - x**2)), law="model")
    assert star.law(X) == approx(2 - (1 + 2 * X**2) / 3, rel=2e-3)  # smoothed to 0.2 %
    residual = quad(lambda s: s * (1 - s * s) ** 2.5 * 4 / 45, 0, 1)[0]
    norm = quad(lambda r: r * r * (2 - r * r) ** 2, 0, 1)[0]
    assert star.law_misfit == approx(math.sqrt(residual / norm), rel=1e-3)


def test_a_rotating_file_is_deformed_at_its_own_rate(samples):
    model = io_formats.read(samples / "rotating_star.osc")
    with pytest.warns(RubisWarning, match="turns at 1.47 times.*'shellular'"):
        star = deform(model, law="model")
    assert star.angular_velocity == approx(model.angular_velocity[-1], rel=1e-8)
    assert (star.preserve, star.mass_ratio) == ("volume", approx(1, rel=1e-10, abs=0))
    assert "already rotates" in star.notes[0]
    with pytest.warns(RubisWarning, match="'shellular'"):
        faster = deform(model, 0.5, law="model")
    assert (faster.omega, faster.preserve) == (approx(0.5), "barotrope")
