import math
from types import SimpleNamespace as Stub

import numpy as np
import pytest
from pytest import approx

from io_formats import read
from rubis import deform
from rubis.modes import follow_modes
from rubis.modes._rings import lower_inertia_notes


@pytest.fixture(scope="module")
def sphere():
    return deform(read("polytrope:0", gamma1="adiabatic"), omega=0)


@pytest.fixture(scope="module")
def oblate():
    return deform(read("polytrope:1", gamma1=2), omega=0.4)


def test_the_resonances_of_a_sphere_follow_from_kepler_s_law(sphere):
    retrograde, axial, odd, even = follow_modes(sphere, 3, 0, [-3, 0, 2, 3])
    kelvin, radius = math.sqrt(12 / 7), sphere.equatorial_radius
    assert even.lindblad_radius == approx(radius * (4 / kelvin) ** (2 / 3), rel=1e-6)
    assert odd.vertical_radius == approx(radius * (3 / kelvin) ** (2 / 3), rel=1e-6)
    assert even.vertical_radius is odd.lindblad_radius is None
    assert retrograde.lindblad_radius is axial.vertical_radius is None


def test_the_resonances_of_an_oblate_body_follow_from_its_gravity(oblate):
    """The orbital frequencies are taken from differences of the potential, and not from the J's."""
    odd, even = follow_modes(oblate, 4, 0, [3, 4], tolerance=1e-4)
    for mode, r in ((even, even.lindblad_radius), (odd, odd.vertical_radius)):
        step = 1e-3 * r
        radii = np.array([r - step, r, r + step, math.hypot(r, step)])
        theta = np.pi / 2 - np.array([0, 0, 0, math.atan(step / r)])
        inner, middle, outer, above = oblate.at_radius(radii, theta).gravitational_potential
        n2 = (outer - inner) / (2 * step * r)
        kappa2 = 3 * n2 + (outer - 2 * middle + inner) / step**2
        own = math.sqrt(kappa2 if mode is even else 2 * (above - middle) / step**2)
        assert math.sqrt(n2) + own / mode.m == approx(mode.pattern_speed, rel=1e-5)


def test_a_fast_mode_has_no_resonance_outside_the_body():
    (mode,) = follow_modes(deform(read("polytrope:1", gamma1=2), omega=0), 2, 1, 2)
    assert mode.lindblad_radius is None


def test_kelvin_s_mode_has_the_outer_potential_of_its_displaced_surface(sphere):
    (mode,) = follow_modes(sphere, 3, 0, 1)
    radius, theta = sphere.equatorial_radius, np.array([0.4, 1.2, 2.5])
    gravity = sphere.G * sphere.mass / radius**2
    outside = mode.at_radius(2 * radius, theta)
    assert outside.potential == approx(-3 / 7 * gravity * mode.at(1, theta).xi_r / 2**4, rel=1e-5)
    assert np.isnan(outside.xi_r).all() and np.isnan(outside.pressure).all()


def test_the_potential_is_continuous_across_a_flattened_surface(oblate):
    (mode,) = follow_modes(oblate, 2, 0, 2, tolerance=1e-4)
    on_surface = mode.at(1, np.linspace(0.2, 2.9, 9))
    outside = mode.at_radius(on_surface.r * (1 + 1e-9), on_surface.theta)
    assert np.isnan(outside.level).all()
    assert outside.potential == approx(on_surface.potential, rel=1e-6)


@pytest.mark.filterwarnings("ignore::rubis.RubisWarning")
def test_a_stratified_saturn_says_which_mode_the_rings_feel(shared):
    model = read(shared / "planets" / "saturn_alice.gyre.gz")
    saturn = deform(model, angular_velocity="1.65261093e-4rad/s")
    (note,) = (n for n in follow_modes(saturn, 3, 0, 3).notes if "lowest inertia" in n)
    assert "not n = 0 (1883 deg/d" in note and "but n = -1 (1744 deg/d" in note
    modes = follow_modes(saturn, 5, 0, 5)
    assert not any("lowest inertia" in note for note in modes.notes)
    assert 1592.08 < math.degrees(modes[0].pattern_speed) * 86400 < 1596.05  # Mankovich+ (2019)


def test_the_surface_mode_is_found_beyond_modes_of_higher_or_unknown_inertia():
    def mode(n):
        inertia = {0: 2.0, -1: 5.0, -2: 0.2, -3: math.nan}[n]
        return Stub(l=2, m=2, n=n, inertia=inertia, corotating_frequency=1, pattern_speed=1e-4)

    medium = Stub(cavities=Stub(g_nodes=lambda *_: 3.0))
    body = Stub(model=Stub(mass=5.7e29), frequency_unit=1, medium=medium)
    (note,) = lower_inertia_notes(body, [mode(0)], lambda _, __, n, m, tolerance: [mode(n)])
    assert "from n = 0 to -3" in note and "but n = -2" in note
