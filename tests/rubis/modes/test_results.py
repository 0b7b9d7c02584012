"""What a mode reports beside its frequency, mostly on Kelvin's modes, where xi = grad(r^l Y)."""

import math
import pickle

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable

from rubis import constants
from rubis.modes import find_modes, follow_modes
from tests.support.oscillations import INCOMPRESSIBLE, maclaurin, polytrope

G, MASS, RADIUS = constants.G, constants.SOLAR_MASS, constants.SOLAR_RADIUS
KEPLER = math.sqrt(G * MASS / RADIUS**3)


@pytest.fixture(scope="module")
def kelvin():
    return follow_modes(polytrope(0), 2, 0)


@pytest.fixture(scope="module")
def bar():
    return follow_modes(polytrope(0, maclaurin(0.6)[0], INCOMPRESSIBLE), 2, 0, m=2)


def test_frequency_period_and_inertia(kelvin):
    for mode in kelvin:
        assert mode.frequency == pytest.approx(math.sqrt(0.8) * KEPLER / (2 * math.pi), rel=1e-6)
        assert mode.period == pytest.approx(2 * math.pi / (math.sqrt(0.8) * KEPLER), rel=1e-6)
        assert mode.inertia == pytest.approx(3 / 5, rel=1e-4)
    assert [mode.m for mode in kelvin] == [-2, -1, 0, 1, 2]
    assert kelvin[2].pattern_speed is None
    assert kelvin[4].pattern_speed == pytest.approx(math.sqrt(0.8) * KEPLER / 2, rel=1e-6)


@pytest.mark.parametrize("degrees", [0, 35, 90])
def test_visibility_on_a_sphere(degrees):
    """Without limb darkening, the disk keeps 1, 2/3, 1/4 and 0 of Y (Dziembowski 1977)."""
    cosine, sine = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    expected = {
        (0, 0): 1,
        (1, 0): 2 / 3 * math.sqrt(3) * cosine,
        (1, 1): 2 / 3 * math.sqrt(3 / 2) * sine,
        (2, 0): math.sqrt(5) / 8 * abs(3 * cosine**2 - 1),
        (2, 1): math.sqrt(15 / 2) / 4 * sine * cosine,
        (2, 2): math.sqrt(15 / 8) / 4 * sine**2,
    }
    for mode in follow_modes(polytrope(0), range(4), 1, inclination=degrees * u.deg):
        assert mode.visibility == pytest.approx(expected.get((mode.l, abs(mode.m)), 0), abs=1e-4)


def test_visibility_and_inertia_of_a_spheroid(bar):
    """The bar mode's xi is (1, i, 0) s exp(2 i phi) in cylindrical components.

    Seen from the side, the surface is x = sqrt(1 - y^2 - z^2/c^2), with y and z across the disk.
    """
    (mode,) = follow_modes(bar.model, 2, 0, m=2, inclination="90deg")
    c, steps = 0.8, (np.arange(600) + 0.5) / 600

    def normal(s, z):
        return s * s / np.sqrt(s * s + z * z / c**4)

    radius, angle = np.sqrt(steps)[:, None], 2 * np.pi * steps
    y, z = radius * np.cos(angle), c * radius * np.sin(angle)
    s = np.sqrt(1 - z * z / c**2)
    seen = np.mean(normal(s, z) * (1 - 2 * y * y / (s * s)))
    z = c * steps
    s = np.sqrt(1 - steps**2)
    area = np.sqrt(s * s + z * z / c**4)
    rms = math.sqrt(np.average(normal(s, z) ** 2, weights=area))
    assert mode.visibility == pytest.approx(seen / rms, rel=1e-3)

    # The mean over the photosphere is one over solid angle, here at even steps in cos(theta).
    surface = np.mean((1 - steps**2) / (1 - steps**2 + steps**2 / c**2))
    assert mode.inertia == pytest.approx(2 / 5 / surface, rel=1e-4)


def test_the_eigenfunction_of_kelvins_mode(kelvin):
    level, theta = np.linspace(0, 1, 11)[:, None], np.linspace(0, np.pi, 9)
    found = kelvin[3].at(level, theta)  # m = 1
    # r^2 Y has an rms gradient of sqrt(l (2 l + 1)) on the unit sphere.
    scale = math.sqrt(15 / 2) / math.sqrt(10)
    harmonic = scale * np.sin(theta) * np.cos(theta)
    density, gravity = MASS / (4 * math.pi / 3 * RADIUS**3), G * MASS / RADIUS**2
    assert found.xi_r == pytest.approx(2 * level * harmonic, abs=1e-4)
    assert found.xi_theta == pytest.approx(scale * level * np.cos(2 * theta), abs=1e-4)
    assert found.xi_phi == pytest.approx(1j * scale * level * np.cos(theta), abs=1e-4)
    assert found.pressure / (density * gravity) == pytest.approx(2 * level**2 * harmonic, abs=1e-4)
    assert found.potential / gravity == pytest.approx(-6 / 5 * level**2 * harmonic, abs=1e-4)


def test_the_eigenfunction_of_a_spheroid_at_any_radius(bar):
    """The tolerance bounds the frequency, and the displacement near the centre needs more terms."""
    (mode,) = follow_modes(bar.model, 2, 0, m=2, harmonics=8)
    r, theta = (
        bar.model.equatorial_radius * np.array([0.1, 0.3, 0.75, 0.95, 0.95]),
        [1, 2, 0.4, 1.5, 0],
    )
    found = mode.at_radius(r, theta)
    outward = (found.xi_r * np.sin(theta) + found.xi_theta * np.cos(theta))[:4]
    s = (r * np.sin(theta))[:4]
    assert outward == pytest.approx(s / s[3] * outward[3], abs=1e-3)
    assert found.xi_phi[:4] == pytest.approx(1j * outward, abs=1e-3)
    assert (found.xi_r * np.cos(theta))[:4] == pytest.approx(
        (found.xi_theta * np.sin(theta))[:4], abs=1e-3
    )
    for name in ("xi_r", "xi_theta", "xi_phi", "pressure"):
        assert np.isnan(getattr(found, name)[4])  # above the pole


@pytest.mark.parametrize("suffix", ["ecsv", "fits"])
def test_the_table(bar, suffix, tmp_path):
    table = bar.to_table()
    table.write(tmp_path / f"modes.{suffix}")
    (row,) = QTable.read(tmp_path / f"modes.{suffix}")
    omega, prograde, _ = maclaurin(0.6)
    kepler = math.sqrt(G * bar.model.mass / bar.model.equatorial_radius**3) / (2 * math.pi)
    assert (row["l"], row["n"], row["m"], row["parity"]) == (2, 0, 2, "even")
    assert row["frequency"].to_value(u.uHz) == pytest.approx(1e6 * prograde * kepler, rel=1e-6)
    corotating = row["corotating_frequency"].to_value(u.uHz)
    assert corotating == pytest.approx(1e6 * (prograde - 2 * omega) * kepler, rel=1e-5)
    assert row["period"].to_value(u.h) == pytest.approx(1 / (3600 * prograde * kepler), rel=1e-6)
    speed = row["pattern_speed"].to_value(u.deg / u.day)
    assert speed == pytest.approx(360 * 86400 * prograde * kepler / 2, rel=1e-6)


def test_what_is_unknown_is_masked(bar):
    table = find_modes(bar.model, 0, near=1.0, count=1, parity="even").to_table()
    assert table["l"].mask.all()
    assert table["purity"].mask.all()
    assert np.isnan(table["pattern_speed"]).all()
    assert table.meta["inclination"].to_value(u.deg) == pytest.approx(60)
    assert len(find_modes(polytrope(0), between=(0.1, 0.2)).to_table()) == 0


def test_modes_pickle_and_show_themselves(kelvin):
    copy = pickle.loads(pickle.dumps(kelvin))
    assert copy[0].at(0.5, 1.0).xi_r == kelvin[0].at(0.5, 1.0).xi_r
    assert repr(copy[0]).startswith("<Mode l = 2, n = 0, m = -2: 89.369")
    assert copy[0].quantity("period").unit == u.s


@pytest.mark.parametrize("orders", [range(-12, 0), range(6)])
def test_a_tenuous_surface_moves_as_a_free_one(orders):
    """There, w^2 R xi_h = g xi_r + Phi'. The inertia rests on that amplitude, which is 1 cm."""
    for mode in follow_modes(polytrope(3), 2, orders, m=0):
        pole, slope = mode.at(1.0, 0.0), mode.at(1.0, math.pi / 4)
        sideways = (G * MASS / RADIUS**2 * pole.xi_r + pole.potential) / RADIUS
        sideways /= (2 * math.pi * mode.frequency) ** 2
        # P2 is 1 on the pole, and its slope -3/2 at 45 degrees; mean squares are 1/5 and 6/5.
        assert slope.xi_theta == pytest.approx(-1.5 * sideways, abs=1e-2), mode
        assert (pole.xi_r**2 + 6 * sideways**2) / 5 == pytest.approx(1, rel=1e-2), mode
