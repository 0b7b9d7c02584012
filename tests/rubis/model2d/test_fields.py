"""Fields, their derivatives and the metric of a 2D model."""

import math
import pickle

import numpy as np
import pytest
from astropy import units as u
from pytest import approx
from scipy.special import eval_legendre

import io_formats
from rubis import InputError, Model1D, deform
from tests.support import bodies
from tests.support.bodies import polytrope, spinning

RANDOM = np.random.default_rng(7)
LEVELS, THETA = RANDOM.uniform(0.02, 0.97, 60), RANDOM.uniform(0.05, 3.09, 60)


def difference(function, step):
    """The derivative at zero, to sixth order."""
    weights = {1: 45, 2: -9, 3: 1}
    return (
        sum(w * (function(k * step) - function(-k * step)) for k, w in weights.items()) / 60 / step
    )


def numerical_gradient(body, name, r, theta):
    step = 2e-3
    outward = difference(lambda h: getattr(body.at_radius(r * (1 + h), theta), name), step)
    return outward / r, difference(lambda h: getattr(body.at_radius(r, theta + h), name), step) / r


@pytest.fixture(scope="module")
def star(samples):
    return deform(io_formats.read(samples / "star.fgong"), 0.6, law="lorentzian:0.5")


@pytest.mark.parametrize("preserve", ["barotrope", "volume"])
def test_hydrostatic_balance_at_random_points(preserve):
    body = spinning(3, 0.75, preserve=preserve)
    fields = body.at(LEVELS, THETA)
    scale = (fields.density * fields.effective_gravity).max()
    exact = np.add(
        fields.gradient("pressure"), fields.density * fields.gradient("effective_potential")
    )
    assert np.abs(exact).max() < 1e-13 * scale
    pressure = numerical_gradient(body, "pressure", fields.r, THETA)
    potential = numerical_gradient(body, "effective_potential", fields.r, THETA)
    assert np.abs(np.add(pressure, fields.density * potential)).max() < 1e-10 * scale


def test_the_potential_obeys_poisson():
    body = spinning(3, 0.75)
    r = body.at(LEVELS, THETA).r

    def gravity(radius, theta):
        return body.at_radius(radius, theta).gradient("gravitational_potential")

    radial = difference(lambda h: (1 + h) ** 2 * gravity(r * (1 + h), THETA)[0], 1e-3)
    polar = difference(lambda h: np.sin(THETA + h) * gravity(r, THETA + h)[1], 1e-3)
    source = 4 * np.pi * body.G * body.at_radius(r, THETA).density
    assert (radial + polar / np.sin(THETA)) / r == approx(source, abs=1e-7 * source.max())


def test_maclaurin_fields_in_closed_form():
    e = 0.6
    body = deform(polytrope(0).with_gamma1(2.0), q=bodies.maclaurin_q(e))
    a, c, rho = body.equatorial_radius, body.polar_radius, body.source.central_density
    a1 = math.sqrt(1 - e * e) / e**3 * math.asin(e) - (1 - e * e) / e**2
    a3, scale = 2 - 2 * a1, math.pi * body.G * rho
    fields = body.at(np.append(LEVELS, [0, 1, 1]), np.append(THETA, [1, 0, np.pi / 2]))
    s, z = fields.r * np.sin(fields.theta), fields.r * np.cos(fields.theta)
    potential = -scale * (a1 * (2 * a * a - s * s) + a3 * (c * c - z * z))
    assert fields.gravitational_potential == approx(potential, rel=1e-10)
    pressure = scale * rho * a3 * c * c * (1 - (s / a) ** 2 - (z / c) ** 2)
    assert fields.pressure == approx(pressure, abs=1e-10 * pressure.max())
    gravity = 2 * scale * a3 * np.hypot(s * (c / a) ** 2, z)
    assert fields.effective_gravity == approx(gravity, abs=1e-9 * gravity.max())
    assert fields.sound_speed[:-2] == approx(np.sqrt(2 * pressure[:-2] / rho), rel=1e-8)
    assert fields.N2[:-3] == approx(-(gravity[:-3] ** 2) * rho / pressure[:-3] / 2, rel=1e-7)
    assert body.spectrum(0.7, 4)[0] == approx(
        -scale * (2 * a1 * a * a + a3 * c * c)
        + scale * np.mean([a1, a3] @ meridian_squares(body, 0.7)),
        rel=1e-6,
    )


def meridian_squares(body, level):
    mu = (np.arange(2000) + 0.5) / 2000
    return body.at(level, np.arccos(mu)).r ** 2 * np.array([1 - mu**2, mu**2])


def test_the_spectrum_sums_to_the_potential():
    body = spinning(3, 0.5)
    spectrum = body.spectrum([0.3, 1.0], 40)
    series = spectrum @ eval_legendre(np.arange(0, 41, 2)[:, None], np.cos(THETA))
    assert series == approx(body.at([[0.3], [1.0]], THETA).gravitational_potential, rel=1e-9)


def test_the_potential_outside():
    body = deform(polytrope(1), q=bodies.INDEX_ONE_Q)
    x = np.array([1.05, 1.2, 1.31, 3, 1e3])[:, None]
    fields = body.at_radius(x * body.equatorial_radius, THETA)
    harmonics = bodies.INDEX_ONE_MOMENTS.items()
    series = 1 - sum(j * eval_legendre(n, np.cos(THETA)) / x**n for n, j in harmonics)
    assert fields.gravitational_potential == approx(
        -body.G * body.mass / fields.r * series, rel=1e-9
    )
    assert not fields.density.any() and not fields.pressure.any()
    assert np.isnan(fields.level).all()
    numerical = numerical_gradient(body, "gravitational_potential", fields.r, fields.theta)
    gradient = fields.gradient("gravitational_potential")
    assert np.abs(np.subtract(gradient, numerical) / gradient[0]).max() < 1e-6


@pytest.mark.parametrize(
    ("lower", "variable"),
    [
        ({}, "level"), ({}, "theta"), ({}, "mu"), ({"level": 1}, "level"), ({"level": 1}, "theta"),
        ({"level": 1}, "mu"), ({"theta": 1}, "theta"), ({"mu": 1}, "mu"),
    ],
)  # fmt: skip
def test_metric_terms_against_differences(lower, variable):
    body = spinning(3, 0.6, law="lorentzian:1")
    moved = {
        "level": lambda h: (LEVELS + h, THETA),
        "theta": lambda h: (LEVELS, THETA + h),
        "mu": lambda h: (LEVELS, np.arccos(np.cos(THETA) + h)),
    }[variable]
    numerical = difference(lambda h: body.at(*moved(h)).metric(**lower), 1e-4)
    term = body.at(LEVELS, THETA).metric(**{**lower, variable: lower.get(variable, 0) + 1})
    assert term == approx(numerical, abs=1e-6 * body.equatorial_radius)


@pytest.mark.parametrize(
    "name",
    ["density", "pressure", "angular_velocity", "centrifugal_potential", "effective_potential"],
)
def test_gradients_against_differences(name):
    body = spinning(3, 0.6, law="lorentzian:1")
    fields = body.at(LEVELS, THETA)
    gradient = np.array(fields.gradient(name))
    numerical = np.array(numerical_gradient(body, name, fields.r, THETA))
    assert gradient == approx(numerical, abs=1e-7 * np.abs(gradient).max())


@pytest.mark.parametrize("name", ["density", "pressure", "effective_potential", "temperature"])
def test_second_derivatives_in_the_level(star, name):
    numerical = difference(lambda h: star.at(LEVELS + h, 1.0).derivative(name), 1e-7)
    second = star.at(LEVELS, 1.0).derivative(name, 2)
    assert second == approx(numerical, abs=1e-5 * np.abs(second).max())


def test_levels_and_radii_are_inverse(star):
    levels = np.append(LEVELS, [0, 1e-9, 1])[:, None]
    grid = star.at(levels, THETA)
    assert star.at_radius(grid.r, THETA).level == approx(grid.level, abs=1e-13)
    assert star.at(grid.level, grid.theta).r == approx(grid.r, rel=1e-13, abs=1e-3)


def test_the_centre_is_regular(star):
    theta = np.linspace(0, np.pi, 5)
    centre, near = star.at(0, theta), star.at(1e-5, theta)
    assert not np.any([centre.r, centre.effective_gravity, centre.N2, *centre.gradient("density")])
    assert centre.metric(level=1) == approx(near.r / 1e-5, rel=1e-7)
    assert np.abs(centre.metric(level=2)).max() < 1e-8 * star.equatorial_radius
    assert centre.sound_speed == approx(near.sound_speed, rel=1e-7)


def test_the_surface_of_a_polytrope():
    body = deform(polytrope(1.5).with_gamma1(5 / 3), 0.5)
    surface = body.at(1, THETA)
    assert not np.any([surface.density, surface.pressure, surface.sound_speed, surface.N2])
    assert not np.any(surface.gradient("pressure"))
    assert surface.effective_gravity == approx(body.at(1 - 1e-9, THETA).effective_gravity, rel=1e-7)


@pytest.mark.parametrize(
    ("x", "density"),
    [
        ([0, 0.3, 0.6, 0.9, 0.91, 1], [9, 7, 4, 1, 0.5, 0]),
        ([0, 0.5, 0.9, 0.95, 0.96, 1], [5, 4, 3, 2.9, 1, 0]),
        ([0, 0.5, 0.9, 0.99, 1], [5, 4, 3, 2.9, 0]),
    ],
)
def test_a_coarse_table_that_ends_on_zero_does_not_overshoot(x, density):
    body = deform(Model1D(r=x, density=density), 0)
    assert body.at(x, 0).density == approx(density)
    assert (np.diff(body.at(np.linspace(0, 1, 1000), 0).density) <= 0).all()


def test_gravity_far_away():
    body = spinning(3, 0.5)
    r = 1e6 * body.equatorial_radius
    outward, _ = body.at_radius(r, 1.0).gradient("gravitational_potential")
    assert outward == approx(body.G * body.mass / r**2, rel=1e-10, abs=0)


def test_both_sides_of_a_jump():
    body = deform(bodies.two_layers(0.5, 3).with_gamma1(2), 0.5)
    r = body.at(0.5, THETA).r
    for below, above in [
        (body.at(0.5, THETA), body.at(0.5, THETA, side="above")),
        (body.at_radius(r, THETA), body.at_radius(r, THETA, side="above")),
    ]:
        assert below.density == approx(3) and above.density == approx(1)
        assert below.pressure == approx(above.pressure, rel=1e-13)
        assert below.effective_gravity == approx(above.effective_gravity, rel=1e-7)
        assert below.gradient("pressure")[0] == approx(3 * above.gradient("pressure")[0], rel=1e-7)
        assert below.N2 == approx(3 * above.N2, rel=1e-6)
    assert body.at(1, 0.3, side="above").density == approx(1)


@pytest.mark.parametrize("radius", [11379310344.827587, *np.linspace(1e10, 2e10, 6)])
def test_a_polytrope_has_its_jumps_where_it_says(samples, radius):
    layers = io_formats.read(samples / "composite.toml").polytrope
    model = Model1D.from_polytrope(layers, radius=radius).with_gamma1("adiabatic")
    body, rows = deform(model, 0), np.flatnonzero(np.diff(model.r) == 0)
    for side, row in (("below", rows), ("above", rows + 1)):
        fields = body.at(model.discontinuities, 1.0, side)
        assert fields.density == approx(model.density[row], rel=1e-10)
        assert fields.gamma1 == approx(model.gamma1[row], rel=1e-10)


def test_carried_fields_and_buoyancy_at_rest_are_the_files(samples):
    model = io_formats.read(samples / "star.fgong")
    fields = deform(model, 0).at(model.r / model.radius, 1.0)
    assert fields.gamma1 == approx(model.gamma1, rel=1e-12)
    assert fields.temperature == approx(model.temperature, rel=1e-12)
    assert fields.composition["X"] == approx(model.composition["X"], rel=1e-12)
    squared = model.buoyancy[1:] * model.G * model.enclosed_mass[1:] / model.r[1:] ** 3
    assert fields.N2[1:] == approx(squared, rel=1e-4, abs=1e-9 * squared.max())


def test_buoyancy_is_that_of_the_gradients(star):
    bare = deform(star.source.replace(buoyancy=None), 0.6, law="lorentzian:0.5")
    fields = bare.at(LEVELS, THETA)
    excess = np.divide(fields.gradient("pressure"), fields.gamma1 * fields.pressure)
    excess -= np.divide(fields.gradient("density"), fields.density)
    squared = (excess * fields.gradient("effective_potential")).sum(axis=0)
    assert fields.N2 == approx(squared, rel=1e-9, abs=1e-12 * squared.max())
    assert star.at(LEVELS, THETA).N2 == approx(squared, abs=1e-3 * squared.max())


def test_quantities_in_and_out(star):
    fields = star.at_radius(0.5 * u.R_sun, 90 * u.deg)
    assert fields.quantity("r").to_value(u.km) == approx(0.5 * 695700)
    assert fields.theta == approx(np.pi / 2)
    assert star.quantity("period").to_value(u.d) == approx(star.period / 86400)
    assert star.J(4, 2 * star.equatorial_radius * u.cm) == approx(star.J(4) / 16)


def test_a_model_survives_pickling(star):
    assert star.virial == pickle.loads(pickle.dumps(star)).virial


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        (lambda body: body.at(1.1, 0), "level"),
        (lambda body: body.at(0.5, 90), "theta"),
        (lambda body: body.at([0.1, 0.2], [0, 1, 2]), "broadcast"),
        (lambda body: body.at(0.5, 0, side="left"), "side"),
        (lambda body: body.at(0.5, 0).sound_speed, "--gamma1"),
        (lambda body: body.at(0.5, 0).N2, "--gamma1"),
        (lambda body: body.at(0.5, 0).temperature, "no temperature"),
        (lambda body: body.J(3), "even"),
        (lambda body: body.J(2, 71492), "check its unit"),
    ],
)
def test_bad_requests(request_, message):
    with pytest.raises(InputError, match=message):
        request_(spinning(3, 0.5))
