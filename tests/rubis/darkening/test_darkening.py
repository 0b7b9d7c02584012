import dataclasses
import subprocess
import sys

import numpy as np
import pytest
from astropy import units as u
from scipy.integrate import cumulative_trapezoid, solve_ivp
from scipy.optimize import brentq

from io_formats import read
from rubis import InputError, Shellular, deform, gravity_darkening

ENDS = [0, np.pi / 2]


@pytest.fixture(scope="module")
def star(samples):
    return deform(read(samples / "star.fgong"), 0.7)


def omega_model(omega, theta):
    """Flux and gravity of Espinosa Lara & Rieutord (2011), with GM = L/(4 pi) = Req = 1."""
    q, sine, cosine = omega**2, np.sin(theta), np.cos(theta)
    r = brentq(lambda r: 1 / r + q * (r * sine) ** 2 / 2 - 1 - q / 2, 0.5, 1 + 1e-9, xtol=1e-15)
    gravity = np.hypot(1 / r**2 - q * r * sine**2, q * r * sine * cosine)
    if theta in ENDS:
        return gravity * (np.exp(2 / 3 * q * r**3) if theta == 0 else (1 - q) ** (-2 / 3)), gravity

    def line(angle):
        return np.cos(angle) + np.log(np.tan(angle / 2))

    constant = line(theta) + q * (r * cosine) ** 3 / 3
    source = brentq(lambda angle: line(angle) - constant, 1e-9, np.pi / 2, xtol=1e-15)
    return gravity * (np.tan(source) / np.tan(theta)) ** 2, gravity


def exponent(darkening):
    flux, gravity = darkening.relative_flux, darkening.effective_gravity
    return np.log(flux[-1] / flux[0]) / np.log(gravity[-1] / gravity[0]) / 4


@pytest.mark.parametrize("omega", [0.3, 0.8, 0.99])
def test_roche_limit_is_the_omega_model(omega):
    model = deform(read("polytrope:4.99"), omega)
    result = gravity_darkening(model, luminosity=4 * np.pi * model.equatorial_radius**2)
    flux = [omega_model(omega, theta)[0] for theta in result.theta]
    assert result.flux == pytest.approx(flux, rel=1e-6)


def test_gravity_is_that_of_the_roche_model():
    model = deform(read("polytrope:4.99"), 0.8)
    result = gravity_darkening(model)
    gravity = np.array([omega_model(0.8, theta)[1] for theta in result.theta])
    unit = model.G * model.mass / model.equatorial_radius**2
    assert result.effective_gravity == pytest.approx(unit * gravity, rel=1e-6)


@pytest.mark.parametrize("omega", [0.1, 0.03])
def test_roche_limit_tends_to_von_zeipel(omega):
    model = deform(read("polytrope:4.99"), omega)
    departure = 0.25 - exponent(gravity_darkening(model, ENDS))
    assert departure == pytest.approx(model.flattening / 3, rel=0.02)


def test_slow_rotation_follows_clairaut():
    """With mass above the origin, the exponent differs from 1/4 however slow the rotation."""
    source = read("polytrope:3")
    x, mass = source.r[1:] / source.radius, source.enclosed_mass[1:] / source.mass
    ratio = 4 * np.pi / 3 * (source.density * source.r**3)[1:] / source.enclosed_mass[1:]

    def radau(r, eta):
        return (6 - eta * (eta - 1) - 6 * np.interp(r, x, ratio) * (eta + 1)) / r

    eta = solve_ivp(radau, (x[0], 1), [0.0], t_eval=x, rtol=1e-8, atol=1e-10).y[0]
    # ln(flux/g) falls by the integral of 4 pi G rho dr/g, where g = m/(r^2 dr/dzeta).
    flattening = np.exp(cumulative_trapezoid(eta / x, x, initial=0))
    contrast = flattening * (1 + eta)
    lost = cumulative_trapezoid(2 * contrast, np.log(mass), initial=0)
    # The 2 Omega^2 of the Laplacian is the same on both rays, to first order.
    expected = (1 + (lost[-1] - np.interp(0.05, x, lost)) / contrast[-1]) / 4
    result = gravity_darkening(deform(source, 0.01), ENDS)
    assert exponent(result) == pytest.approx(expected, rel=1e-3)
    assert expected > 0.28


def test_von_zeipel_holds_on_the_origin(star):
    result = gravity_darkening(star, origin=star.photosphere_level)
    ratio = result.relative_flux / result.effective_gravity
    assert ratio / ratio[0] == pytest.approx(1, rel=1e-12)


def test_a_shellular_star_darkens_along_its_true_gravity():
    """div(chi g) = 0, where div g = -4 pi G rho + 2 Omega^2 + s dOmega^2/ds, for any law."""
    model = deform(read("polytrope:3"), 0.6, law=Shellular(lambda level: 2 - level**2))
    nodes, weights = np.polynomial.legendre.leggauss(60)
    fields = model.at(0.6 + 0.3 * nodes[:, None], ENDS)
    rate, shear = fields.angular_velocity, fields.r * fields.gradient("angular_velocity")[0]
    convergence = 4 * np.pi * model.G * fields.density - 2 * rate * (rate + shear * [0, 1])
    slope = convergence / fields.effective_gravity * fields.metric(level=1)
    expected = np.exp(-0.3 * weights @ slope)
    inner = dataclasses.replace(model, source=model.source.replace(photosphere=0.9 * 6.957e10))
    result = gravity_darkening(inner, ENDS, origin=0.3)
    chi = result.relative_flux / result.effective_gravity
    assert chi[1] / chi[0] == pytest.approx(expected[1] / expected[0], rel=1e-6)


def test_the_repr_is_in_solar_units():
    result = gravity_darkening(deform(read("polytrope:3"), 0), [0, 1], luminosity=16 * u.Lsun)
    assert repr(result) == "<Darkening: 2 colatitude(s), L = 16 Lsun, Teff = 11544 to 11544 K>"


def test_maclaurin_spheroid():
    """The normals of similar spheroids are s ~ z^(c^2/a^2)."""
    model = deform(read("polytrope:0"), 0.4)
    k = model.polar_over_equatorial**2
    pole, equator = gravity_darkening(model, ENDS, origin=0.3).relative_flux
    assert equator / pole == pytest.approx(np.sqrt(k) * 0.3 ** (1 + 1 / k - 2 * k), rel=1e-7)


HARD = [
    ("polytrope:3", {"omega": 0.9999}),
    ("polytrope:3", {"omega": 0.9, "law": "lorentzian:3"}),
    ("planet.txt", {"omega": 0.5, "law": "plateau:0.3,1"}),
]


@pytest.mark.parametrize(("name", "settings"), HARD)
def test_pole_and_equator_obey_poisson(samples, name, settings):
    """div(chi g) = 0 gives dln(chi)/dr = -Laplacian(Phi)/g on the axis and on the equator."""
    model = deform(read(name if ":" in name else samples / name), **settings)
    edges = np.union1d(1 - np.geomspace(1e-10, 0.95, 120), [*model.source.discontinuities, 1])
    nodes, weights = np.polynomial.legendre.leggauss(8)
    half = np.diff(edges)[:, None] / 2
    fields = model.at((edges[:-1, None] + half * (nodes + 1)).reshape(-1, 1), ENDS)
    rate, shear = fields.angular_velocity, fields.r * fields.gradient("angular_velocity")[0]
    laplacian = 4 * np.pi * model.G * fields.density - 2 * rate * (rate + shear)
    slope = laplacian / fields.effective_gravity * fields.metric(level=1)
    expected = np.exp(-(half * weights).ravel() @ slope)
    result = gravity_darkening(model, ENDS)
    chi = result.relative_flux / result.effective_gravity
    # Both sides divide by gravity, whose error is a share of GM/Req^2 even where it vanishes.
    error = 1e-6 * model.G * model.mass / model.equatorial_radius**2 / result.effective_gravity[1]
    assert chi[1] / chi[0] == pytest.approx(expected[1] / expected[0], rel=error)


def test_flux_adds_up_to_the_luminosity(star):
    mu, weights = np.polynomial.legendre.leggauss(120)
    result = gravity_darkening(star, np.arccos(mu))
    surface = star.at(star.photosphere_level, result.theta)
    rings = 2 * np.pi * weights * surface.r * np.hypot(surface.r, surface.metric(theta=1))
    emitted = 5.670374419e-5 * result.effective_temperature**4
    assert rings @ emitted == pytest.approx(star.source.luminosity, rel=1e-8)
    assert rings.sum() == pytest.approx(result.area, rel=1e-10)


def test_sphere_is_uniform():
    result = gravity_darkening(deform(read("polytrope:3"), 0), luminosity="1Lsun")
    assert result.relative_flux == pytest.approx(1, abs=1e-12)
    assert result.effective_temperature == pytest.approx(5772, abs=0.01)


def test_without_a_luminosity():
    result = gravity_darkening(deform(read("polytrope:3"), 0.3))
    assert result.flux is None and result.effective_temperature is None
    with pytest.raises(InputError, match="needs a luminosity"):
        result.quantity("flux")


def test_units_shapes_and_immutability(star):
    result = gravity_darkening(star, [[30, 150], [0, 180]] * u.deg, luminosity=2 * u.Lsun)
    assert result.flux[:, 0] == pytest.approx(result.flux[:, 1], rel=1e-12)
    assert result.luminosity == pytest.approx(7.656e33)
    assert result.quantity("effective_temperature").unit == u.K
    assert gravity_darkening(star, 0.3).flux.shape == ()
    assert gravity_darkening(star, []).flux.shape == (0,)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.flux = None
    with pytest.raises(ValueError, match="read-only"):
        result.flux[0] = 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"theta": 45}, "theta"),
        ({"luminosity": -1}, "positive"),
        ({"luminosity": "3km"}, "does not convert"),
        ({"origin": 0}, "origin"),
        ({"origin": 1.5}, "origin"),
    ],
)
def test_bad_arguments(star, arguments, message):
    with pytest.raises(InputError, match=message):
        gravity_darkening(star, **arguments)


def test_needs_a_deformed_model(star):
    with pytest.raises(InputError, match="from deform"):
        gravity_darkening(star.source)


def test_imports_nothing_heavy(samples):
    script = (
        "import sys, rubis, io_formats\n"
        f"model = rubis.deform(io_formats.read({str(samples / 'star.fgong')!r}), 0.5)\n"
        "rubis.gravity_darkening(model)\n"
        "assert not {'astropy', 'scipy.integrate', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, cwd=samples.parent)
