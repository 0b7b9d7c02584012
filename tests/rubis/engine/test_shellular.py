"""Bodies whose rotation is constant on isobars, against forces that are computed here."""

import functools
import math
import pickle

import numpy as np
import pytest
from pytest import approx
from scipy.special import eval_legendre

import io_formats
from rubis import (
    InputError,
    Model1D,
    Shellular,
    deform,
)
from tests.support.bodies import polytrope, spinning, two_layers

RANDOM = np.random.default_rng(3)
LEVELS, THETA = RANDOM.uniform(0.03, 0.97, 40), RANDOM.uniform(0.05, 3.09, 40)
MODES = ["barotrope", "volume"]


def fast_core(level):
    return 1 + 1.5 * np.exp(-((level / 0.4) ** 2))


def slow_core(level):
    return 0.3 + 0.7 * level**2


@functools.cache
def sheared(rate=fast_core, preserve="barotrope"):
    model = polytrope(3).with_gamma1(5 / 3)
    return deform(model, 0.5, law=Shellular(rate), preserve=preserve)


def gauss(low, high, count):
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return low + (high - low) * (nodes + 1) / 2, (high - low) / 2 * weights


def multipole_gravity(body, r, theta):
    """grad Phi from the density alone, by the classical integrals of eq. (10)."""
    mu, weights = gauss(0, 1, 24)
    degrees = np.arange(0, 21, 2)
    projector = weights[:, None] * eval_legendre(degrees, mu[:, None])

    def integral(low, high, power):
        x, dx = gauss(low, high, 70)
        density = body.at_radius(x[:, None], np.arccos(mu)).density @ projector
        return (density * (x[:, None] / r) ** power * (x * dx)[:, None]).sum(axis=0)

    inner, outer = integral(0, r, degrees + 1), integral(r, body.equatorial_radius, -degrees)
    legendre, c = eval_legendre(degrees, math.cos(theta)), math.cos(theta)
    slope = degrees * (c * legendre - eval_legendre(degrees - 1, c)) / math.sin(theta)
    scale = -4 * np.pi * body.G / r
    return scale * np.array(
        [(degrees * outer - (degrees + 1) * inner) @ legendre, (inner + outer) @ slope]
    )


def difference(function, step=1e-3):
    weights = {1: 45, 2: -9, 3: 1}
    return (
        sum(w * (function(k * step) - function(-k * step)) for k, w in weights.items()) / 60 / step
    )


def numerical_gradient(body, name, r, theta):
    outward = difference(lambda h: getattr(body.at_radius(r * (1 + h), theta), name))
    return (
        np.array([outward, difference(lambda h: getattr(body.at_radius(r, theta + h), name))]) / r
    )


@pytest.mark.parametrize("preserve", MODES)
@pytest.mark.parametrize("rate", [fast_core, slow_core])
def test_the_forces_balance_with_an_independent_potential(rate, preserve):
    body, level, theta = sheared(rate, preserve), LEVELS[:8], THETA[:8]
    fields = body.at(level, theta)
    gravity = np.transpose(
        [multipole_gravity(body, *each) for each in zip(fields.r, theta, strict=True)]
    )
    omega = body.angular_velocity * rate(level) / rate(1.0)
    centrifugal = omega**2 * fields.r * np.sin(theta) * np.array([np.sin(theta), np.cos(theta)])
    support = numerical_gradient(body, "pressure", fields.r, theta) / fields.density
    assert (np.hypot(*(support + gravity - centrifugal)) < 1e-7 * np.hypot(*gravity)).all()
    assert np.abs(fields.density_over_mean - 1).max() > 1e-3
    assert np.abs(fields.effective_gravity_vector - support).max() < 1e-7 * np.abs(support).max()
    own = fields.gradient("gravitational_potential")
    assert np.abs(own - gravity).max() < 1e-7 * np.abs(gravity).max()
    assert body.convergence.reached and abs(body.virial) < 1e-10


@pytest.mark.parametrize("preserve", MODES)
def test_a_constant_rate_gives_the_solid_body(preserve):
    solid = spinning(3, 0.75, preserve=preserve)
    body = deform(polytrope(3), 0.75, law=Shellular(lambda _: 7.0), preserve=preserve)
    assert solid.barotropic and not body.barotropic
    for name in ("mass", "equatorial_radius", "polar_radius", "angular_momentum", "t_over_w"):
        assert getattr(body, name) == approx(getattr(solid, name), rel=1e-10, abs=0)
    assert body.J(4) == approx(solid.J(4), rel=1e-8, abs=0)
    assert body.at(LEVELS, THETA).density == approx(
        solid.at(LEVELS, THETA).density, rel=1e-12, abs=0
    )


@pytest.mark.parametrize("preserve", MODES)
def test_each_level_keeps_its_mean_density_and_its_pressure_or_volume(preserve):
    body, rest = sheared(preserve=preserve), spinning(3, 0).at(LEVELS, 0)
    mu, weights = gauss(0, 1, 30)
    fields = body.at(LEVELS[:, None], np.arccos(mu))
    volume = fields.r**2 * fields.metric(level=1) * weights
    mean = (fields.density * volume).sum(axis=1) / volume.sum(axis=1)
    assert mean == approx(rest.density, rel=1e-9, abs=0)
    if preserve == "volume":
        assert np.cbrt(fields.r**3 @ weights) == approx(rest.r, rel=1e-10)
    else:
        assert fields.pressure[:, 0] == approx(rest.pressure, rel=1e-12)


@pytest.mark.parametrize("preserve", MODES)
def test_the_integrals_are_those_of_the_fields(preserve):
    body = sheared(preserve=preserve)
    (level, steps), (mu, weights) = gauss(0, 1, 150), gauss(0, 1, 30)
    fields = body.at(level[:, None], np.arccos(mu))
    volume = 4 * np.pi * fields.r**2 * fields.metric(level=1) * np.outer(steps, weights)
    masses, s_squared = fields.density * volume, fields.r**2 * (1 - mu**2)
    omega = body.angular_velocity * fast_core(level[:, None]) / fast_core(1.0)
    integrands = {
        "mass": 1,
        "moment_of_inertia": s_squared,
        "angular_momentum": s_squared * omega,
        "kinetic_energy": s_squared * omega**2 / 2,
        "gravitational_energy": fields.gravitational_potential / 2,
    }
    for name, integrand in integrands.items():
        assert getattr(body, name) == approx((masses * integrand).sum(), rel=1e-9), name
    quadrupole = (masses * fields.r**2 * (0.5 - 1.5 * mu**2)).sum()
    assert body.J(2) == approx(quadrupole / body.mass / body.equatorial_radius**2, rel=1e-8, abs=0)


@pytest.mark.parametrize(
    "name",
    [
        "density", "density_over_mean", "pressure", "angular_velocity", "centrifugal_potential",
        "effective_potential", "gravitational_potential",
    ],
)  # fmt: skip
def test_gradients_against_differences(name):
    body = sheared(preserve="volume")
    fields = body.at(LEVELS, THETA)
    gradient = np.array(fields.gradient(name))
    numerical = numerical_gradient(body, name, fields.r, THETA)
    assert gradient == approx(numerical, abs=1e-6 * np.abs(gradient).max())


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("name", ["density", "density_over_mean", "effective_potential"])
def test_derivatives_in_the_level(name, order):
    body = sheared(preserve="volume")
    numerical = difference(lambda h: body.at(LEVELS + h, THETA).derivative(name, order - 1), 1e-6)
    exact = body.at(LEVELS, THETA).derivative(name, order)
    assert exact == approx(numerical, abs=1e-6 * np.abs(exact).max())
    centre, near = (body.at(level, THETA).derivative(name, order) for level in (0, 1e-4))
    assert centre == approx(near, abs=3e-3 * np.abs(exact).max())


def test_buoyancy_and_sound_speed_are_those_of_the_local_state():
    body = sheared()
    fields = body.at(LEVELS, THETA)
    pressure, density = (
        numerical_gradient(body, name, fields.r, THETA) for name in ("pressure", "density")
    )
    excess = density / fields.density - pressure / (5 / 3 * fields.pressure)
    assert fields.N2 == approx((excess * pressure).sum(axis=0) / fields.density, rel=1e-6, abs=0)
    assert fields.sound_speed**2 == approx(5 / 3 * fields.pressure / fields.density, rel=1e-12)


def test_outside_the_body():
    body = sheared()
    fields = body.at_radius(3 * body.equatorial_radius, np.pi / 2)
    assert fields.density == 0 and fields.gradient("angular_velocity") == (0, 0)
    gravity = body.G * body.mass / fields.r**2 * (1 + body.J(2) / 6)
    outward = body.angular_velocity**2 * fields.r - gravity
    assert fields.effective_gravity_vector[0] == approx(outward, rel=1e-6)


@pytest.mark.parametrize("preserve", MODES)
def test_jumps(preserve):
    body = deform(two_layers(0.5, 3), 0.4, law=Shellular(fast_core), preserve=preserve)
    assert body.convergence.reached and abs(body.virial) < 1e-10
    below, above = body.at(0.5, THETA), body.at(0.5, THETA, "above")
    assert below.density == approx(3 * above.density, rel=1e-7)


def test_every_form_of_the_rate(samples):
    model = io_formats.read(samples / "star.fgong")
    law = Shellular(lambda level: 3 - 2 * level**2)
    body = deform(model, 0.4, law=law)
    photosphere = body.at(body.photosphere_level, np.pi / 2)
    rate = body.angular_velocity * (3 - 2 * body.photosphere_level**2)
    assert body.velocity == approx(photosphere.r * rate, rel=1e-10)
    for form, text in (("velocity", f"{body.velocity!r}cm/s"), ("period", f"{body.period!r}s")):
        assert deform(model, law=law, **{form: text}).omega == approx(0.4, rel=1e-9)
    assert pickle.loads(pickle.dumps(body)).virial == body.virial


def with_column(rate, noise=0.0):
    model = polytrope(3)
    errors = noise * np.random.default_rng(4).standard_normal(model.r.size)
    column = rate(model.r / model.radius) * (1 + errors)
    return Model1D(r=model.r, density=model.density, angular_velocity=1e-4 * column)


def test_the_files_column_at_its_own_rate():
    body = deform(with_column(fast_core), law="shellular")
    assert body.at(LEVELS, THETA).angular_velocity == approx(
        1e-4 * fast_core(LEVELS), rel=1e-9, abs=0
    )
    assert body.law_misfit < 1e-7 and not body.warnings


def test_noise_in_the_column_does_not_reach_the_density():
    """Differences of these rows would give Omega an error of 100 in its second derivative."""
    clean, noisy = (
        deform(with_column(fast_core, noise), 0.5, law="shellular") for noise in (0, 1e-4)
    )
    assert noisy.convergence.reached and not noisy.warnings
    exact, found = (each.at(LEVELS, THETA).derivative("density") for each in (clean, noisy))
    assert found == approx(exact, rel=2e-3, abs=0)


@pytest.mark.parametrize("fault", ["noise", "rounding"])
def test_a_column_good_to_one_per_cent_is_not_followed_row_by_row(fault):
    rounded = with_column(lambda level: fast_core(level).round(2))
    model = with_column(fast_core, 0.01) if fault == "noise" else rounded
    body, clean = (deform(each, 0.5, law="shellular") for each in (model, with_column(fast_core)))
    found, exact = (
        each.at(np.linspace(0, 0.9, 500), 0).density_over_mean for each in (body, clean)
    )
    assert found == approx(exact, abs=0.03)
    assert body.convergence.reached and body.convergence.elements < 15 and not body.warnings
    if fault == "noise":  # a spline through white noise holds about 0.9 of its rms
        assert body.law_misfit == approx(0.009, rel=0.5)


def test_bad_shellular_laws():
    with pytest.raises(InputError, match="'shellular' needs a rotation profile"):
        deform(polytrope(3), 0.3, law="shellular")
    with pytest.raises(InputError, match="vanish on the surface"):
        Shellular(lambda level: 1 - level)
    with pytest.raises(InputError, match="function of the level"):
        Shellular([1, 2])
    with pytest.raises(InputError, match="cannot follow a shellular"):
        deform(polytrope(3), 0.3, law=Shellular(fast_core), solver="spherical")
