"""Every number and unit of the self-describing files, against Maclaurin's spheroid."""

from functools import cache

import numpy as np
import pytest
from astropy import constants
from astropy import units as u

from exporters import write
from rubis import Model1D, deform
from tests.support.bodies import maclaurin_eccentricity, maclaurin_moment
from tests.support.self_describing import READERS

OMEGA, GAMMA1, PHOTOSPHERE, ORIGIN = 0.4, 1.5, 0.9, 0.05
G, RADIUS, DENSITY = constants.G, 70_000 * u.km, 2000 * u.kg / u.m**3
SURFACE_PRESSURE, LUMINOSITY = 30 * u.GPa, 3e17 * u.W
LEVEL, THETA = np.linspace(0, 1, 11), np.radians([0, 30, 60, 90])

# The volume is kept. A1 and A3 are the index symbols of Chandrasekhar (1969, chapter 3).
E = maclaurin_eccentricity(OMEGA**2)
SHAPE = np.sqrt(1 - E * E)
A, C = RADIUS / np.cbrt(SHAPE), RADIUS * np.cbrt(SHAPE) ** 2
A1 = SHAPE * np.arcsin(E) / E**3 - (SHAPE / E) ** 2
A3 = 2 - 2 * A1
VOLUME = 4 * np.pi / 3 * RADIUS**3
MASS = DENSITY * VOLUME
RATE = OMEGA * np.sqrt(G * MASS / A**3)
DEPTH = np.pi * G * DENSITY * A3 * C**2  # of the effective potential, from centre to surface


@cache
def body():
    source = Model1D(
        r=LEVEL * RADIUS,
        density=DENSITY + 0 * LEVEL * DENSITY,
        gamma1=GAMMA1 + 0 * LEVEL,
        temperature=(9000 - 8000 * LEVEL) * u.K,
        surface_pressure=SURFACE_PRESSURE,
        photosphere=PHOTOSPHERE * RADIUS,
        luminosity=LUMINOSITY,
    )
    return deform(source, OMEGA, preserve="volume")


def global_values():
    inertia, gravitational = 0.4 * MASS * A**2, -0.6 * G * MASS**2 / A * np.arcsin(E) / E
    return {
        "G": G,
        "mass": MASS,
        "volume": VOLUME,
        "equatorial_radius": A,
        "polar_radius": C,
        "mean_radius": RADIUS,
        "polar_over_equatorial": SHAPE,
        "flattening": 1 - SHAPE,
        "mass_ratio": 1,
        "radius_ratio": A / RADIUS,
        "photosphere_level": PHOTOSPHERE,
        "omega": OMEGA,
        "q": OMEGA**2,
        "angular_velocity": RATE * u.rad,
        "keplerian_angular_velocity": RATE / OMEGA * u.rad,
        "period": 2 * np.pi / RATE,
        "velocity": RATE * A * PHOTOSPHERE,
        "moment_of_inertia": inertia,
        "angular_momentum": inertia * RATE,
        "kinetic_energy": inertia * RATE**2 / 2,
        "gravitational_energy": gravitational,
        "pressure_integral": SURFACE_PRESSURE * VOLUME + 0.4 * MASS * DEPTH,
        "surface_term": 3 * SURFACE_PRESSURE * VOLUME,
        "t_over_w": -inertia * RATE**2 / 2 / gravitational,
        "virial": 0,
        **{f"J{degree}": maclaurin_moment(E, degree) for degree in range(2, 15, 2)},
    }


def fields(level):
    r = level[:, None] / np.hypot(np.sin(THETA) / A, np.cos(THETA) / C)
    s, z = r * np.sin(THETA), r * np.cos(THETA)
    centre = -1.5 * G * MASS / A * np.arcsin(E) / E
    pressure = SURFACE_PRESSURE + DENSITY * DEPTH * (1 - level**2)
    gravity = 2 * DEPTH * np.hypot(s / A**2, z / C**2)
    return {
        "theta": THETA * u.rad,
        "level": level,
        "r": r,
        "density": DENSITY,
        "pressure": pressure,
        "gamma1": GAMMA1,
        "temperature": (9000 - 8000 * level) * u.K,
        "sound_speed": np.sqrt(GAMMA1 * pressure / DENSITY),
        "angular_velocity": RATE * u.rad,
        "effective_potential": centre + DEPTH * level**2,
        "gravitational_potential": centre + np.pi * G * DENSITY * (A1 * s**2 + A3 * z**2),
        "effective_gravity": gravity,
        "N2": -(gravity**2) * DENSITY / (GAMMA1 * pressure[:, None]),
    }


def assert_same(found, expected):
    assert found.keys() == expected.keys()
    for name, values in expected.items():
        values = u.Quantity(values).to_value(found[name].unit)
        floor = 1e-9 if name[0] == "J" or name == "virial" else 1e-9 * np.abs(values).max()
        np.testing.assert_allclose(found[name].value, values, 1e-7, floor, err_msg=name)


@pytest.mark.parametrize("suffix", READERS)
def test_every_value_is_maclaurins(suffix, tmp_path):
    path = write(body(), tmp_path / f"a.{suffix}", angles=4).paths[0]
    scalars, found, surface = READERS[suffix](path)
    if suffix == "h5":
        assert found.pop("row").value.tolist() == list(range(11))
    else:
        assert u.isclose(scalars.pop("luminosity"), LUMINOSITY, 1e-14)
        assert 0 <= scalars.pop("error") < 1e-10
    assert_same(scalars, global_values())
    assert_same(found, fields(LEVEL))

    # Along a normal, s grows as z^(c^2/a^2), and the flux over the gravity falls as 1/(s^2 z).
    # Only the pole and the equator have a closed form, and the luminosity fixes the scale.
    flux, temperature = surface.pop("flux"), surface.pop("effective_temperature")
    contrast = SHAPE * (ORIGIN / PHOTOSPHERE) ** (1 + SHAPE**-2 - 2 * SHAPE**2)
    assert float(flux[-1] / flux[0]) == pytest.approx(contrast, rel=1e-6)
    area = 2 * np.pi * (PHOTOSPHERE * A) ** 2 * (1 + SHAPE**2 * np.arctanh(E) / E)
    assert u.allclose(flux, surface.pop("relative_flux") * LUMINOSITY / area, 1e-7)
    assert u.allclose(flux, constants.sigma_sb * temperature**4, 1e-9)
    there = fields(np.array([PHOTOSPHERE]))
    expected = {name: there[name][0] for name in ("r", "effective_gravity")}
    assert_same(surface, {**expected, "theta": there["theta"], "flux_origin": ORIGIN})
