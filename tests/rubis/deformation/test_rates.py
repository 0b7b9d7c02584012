"""Periods, velocities and angular velocities."""

import math

import pytest
from astropy import units as u
from pytest import approx

import io_formats
from rubis import InputError, NoEquilibriumError, RubisWarning, deform
from tests.support import bodies
from tests.support.bodies import polytrope


@pytest.mark.parametrize(
    ("name", "omega", "settings"),
    [
        ("star.fgong", 0.1, {}),
        ("star.fgong", 0.6, {}),
        ("star.fgong", 0.9, {}),
        ("star.fgong", 0.5, {"solver": "spherical", "tolerance": 1e-6}),
        ("star.fgong", 0.4, {"law": "lorentzian:0.3"}),
        ("planet.txt", 0.3, {}),
        ("planet.txt", 0.3, {"preserve": "volume"}),
        ("planet.txt", 0.7, {"preserve": "volume"}),
    ],
)
def test_every_form_of_a_rate_gives_one_model(samples, name, omega, settings):
    model = io_formats.read(samples / name)
    reference = deform(model, omega, **settings)
    tolerance = settings.get("tolerance", 1e-10)
    rates = {
        "q": omega**2,
        "period": (reference.period * u.s).to(u.h),
        "velocity": f"{reference.velocity / 1e5!r}km/s",
        "angular_velocity": reference.angular_velocity * u.rad / u.s,
    }
    for form, rate in rates.items():
        body = deform(model, **{form: rate}, **settings)
        assert getattr(body, form) == approx(getattr(reference, form), rel=tolerance)
        for figure in ("omega", "mass", "equatorial_radius", "polar_radius"):
            assert getattr(body, figure) == approx(getattr(reference, figure), rel=5 * tolerance)
        assert body.convergence.iterations <= 1.5 * reference.convergence.iterations, form


@pytest.mark.parametrize("solver", ["spherical", "spheroidal"])
@pytest.mark.parametrize(
    ("form", "first", "second"),
    [("period", "20h", "10h"), ("period", "10h", "5000h"), ("velocity", "1m/s", "100km/s")],
)
def test_a_warm_start_reaches_a_distant_rate(form, first, second, solver):
    model, settings = polytrope(2), {"solver": solver, "tolerance": 1e-6}
    warm = deform(model, **{form: second}, start=deform(model, **{form: first}), **settings)
    assert warm.omega == approx(deform(model, **{form: second}).omega, rel=1e-5)


@pytest.mark.parametrize(("form", "unit"), [("period", u.s), ("velocity", u.cm / u.s)])
def test_a_rate_close_to_break_up_meets_the_tolerance(samples, form, unit):
    model = io_formats.read(samples / "star.fgong")
    body = deform(model, **{form: getattr(deform(model, 0.995), form) * unit})
    assert body.convergence.reached
    assert body.omega == approx(0.995, rel=1e-8)


def test_the_velocity_is_that_of_the_photosphere(samples):
    model = io_formats.read(samples / "star.fgong")
    star = deform(model, velocity=200 * u.km / u.s)
    photosphere = star.at(model.photosphere / model.radius, math.pi / 2)
    assert photosphere.r < star.equatorial_radius
    assert photosphere.r * photosphere.angular_velocity == approx(2e7, rel=1e-10)


@pytest.mark.parametrize("rate", [1e-4 / u.s, "1e-4 rad/s", 1e-4 / (2 * math.pi) * u.Hz])
def test_units_of_angular_velocity(rate):
    assert deform(polytrope(3), angular_velocity=rate).period == approx(2e4 * math.pi, rel=1e-10)


@pytest.mark.parametrize(
    ("rate", "message"),
    [
        ({"period": 36000}, "no unit.*9.925h"),
        ({"velocity": "200"}, "no unit.*200km/s"),
        ({"angular_velocity": 1e-4}, "no unit.*rad/s"),
        ({"period": "10 km"}, "does not convert"),
        ({"period": "10 fortnights-ish"}, "unknown unit"),
        ({"period": "0 h"}, "positive"),
    ],
)
def test_rates_without_a_fitting_unit_are_refused(rate, message):
    with pytest.raises(InputError, match=message):
        deform(polytrope(3), **rate)


def maclaurin_rate(e):
    model = polytrope(0)
    scale = model.G * model.mass / model.radius**3 * math.sqrt(1 - e * e)
    return math.sqrt(bodies.maclaurin_q(e) * scale) * u.rad / u.s


def test_of_two_equilibria_the_slower_is_taken():
    """Maclaurin spheroids turn fastest at e = 0.92996."""
    with pytest.warns(RubisWarning, match="two equilibria.*slower"):
        body = deform(polytrope(0), angular_velocity=maclaurin_rate(0.96))
    e = math.sqrt(1 - body.polar_over_equatorial**2)
    assert e < 0.92996
    assert maclaurin_rate(e).value == approx(maclaurin_rate(0.96).value, rel=1e-9)


@pytest.mark.filterwarnings("ignore:the tolerance")
def test_the_slower_is_taken_right_beside_the_turning_point():
    """Maclaurin spheroids turn at omega = 0.95738, so the other root is near 0.960."""
    rate = maclaurin_rate(bodies.maclaurin_eccentricity(0.955**2))
    with pytest.warns(RubisWarning, match=r"the other is near omega = 0\.96"):
        body = deform(polytrope(0), angular_velocity=rate, tolerance=1e-8)
    assert abs(body.omega / 0.955 - 1) < 10 * body.convergence.error < 1e-5


def test_a_velocity_out_of_reach_of_a_differential_law():
    with pytest.raises(NoEquilibriumError, match="highest velocity"):
        deform(polytrope(3), velocity="380km/s", law="lorentzian:2")


def test_a_differential_law_has_two_equilibria_too():
    fast = bodies.spinning(3, 0.9, law="lorentzian:1")
    with pytest.warns(RubisWarning, match=r"the other is near omega = 0\.(89|9[01])"):
        slow = deform(polytrope(3), period=fast.period * u.s, law="lorentzian:1")
    assert slow.omega < 0.7
    assert slow.period == approx(fast.period, rel=1e-10)


def test_a_period_shorter_than_any_equilibrium_has():
    shortest = 2 * math.pi / maclaurin_rate(0.92996).value
    with pytest.raises(NoEquilibriumError, match="shortest period is about") as failure:
        deform(polytrope(0), period=0.99 * shortest * u.s)
    assert float(str(failure.value).split()[-2]) == approx(shortest, rel=1e-3)
