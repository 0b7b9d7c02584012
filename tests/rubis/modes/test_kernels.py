"""beta, rotation kernels, multiplets and limb darkening."""

import math

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable
from scipy.integrate import simpson

from rubis import InputError, Lorentzian
from rubis.modes import follow_modes, multiplets
from tests.support.oscillations import INCOMPRESSIBLE, maclaurin, polytrope


@pytest.fixture(scope="module")
def uniform():
    return polytrope(0)


@pytest.mark.parametrize(("degree", "m"), [(2, 2), (2, -1), (3, 1)])
def test_kelvins_mode(uniform, degree, m):
    """xi = grad(r^l Y) has beta = (l - 1)/l, and an energy that goes as r^(2 l) in each shell."""
    (mode,) = follow_modes(uniform, degree, 0, m)
    level = np.linspace(0, 1, 6)
    assert mode.beta == pytest.approx((degree - 1) / degree, rel=1e-5)
    expected = m * (degree - 1) / degree * (2 * degree + 1) * level ** (2 * degree)
    assert mode.rotation_kernel(level) == pytest.approx(expected, abs=2e-3)


def test_the_kernel_of_the_bar_mode_at_each_point(uniform):
    """xi = (1, i, 0) s in cylindrical components, so K is s^2 over the integral of s^2."""
    (mode,) = follow_modes(uniform, 2, 0, 2)
    level, theta = np.array([[0.3], [0.9]]), np.array([0.4, 1.2, 2.5])
    expected = (level * np.sin(theta)) ** 2 / (8 * math.pi / 15 * uniform.equatorial_radius**3)
    assert mode.rotation_kernel(level, theta) == pytest.approx(expected, rel=1e-3)


def test_the_kernel_gives_the_splitting_in_a_slow_differential_rotation():
    star, slow = polytrope(3), polytrope(3, 0.003, law=Lorentzian(2.0))
    (mode,) = follow_modes(star, 2, 2, 1)
    level, theta = np.linspace(0, 1, 401), np.linspace(0, np.pi, 41)
    shift = (
        mode.rotation_kernel(level[:, None], theta)
        * slow.at(level[:, None], theta).angular_velocity
    )
    volume = 2 * np.pi * np.sin(theta) * level[:, None] ** 2 * star.equatorial_radius**3
    expected = simpson(simpson(shift * volume, x=theta), x=level) / (2 * np.pi)
    rotating = follow_modes(slow, 2, 2, [-1, 1])
    assert multiplets(rotating)["splitting"].to_value(u.Hz) == pytest.approx([expected], rel=1e-3)
    assert rotating[0].beta is None
    assert simpson(mode.rotation_kernel(level), x=level) == pytest.approx(mode.beta, rel=1e-4)


def test_the_bar_modes_of_a_spheroid_are_split_by_its_rate():
    """Their frequencies are Omega + x and Omega - x, and the second is that of m = -2, negated."""
    omega = maclaurin(0.3)[0]
    star = polytrope(0, omega, INCOMPRESSIBLE)
    (pair,) = multiplets(follow_modes(star, 2, 0, [-2, 2]))
    assert (pair["l"], pair["n"], pair["m"]) == (2, 0, 2)
    assert pair["splitting"].to_value(u.Hz) == pytest.approx(
        star.angular_velocity / 4 / np.pi, rel=1e-4
    )
    assert math.isnan(pair["asymmetry"])


def test_asymmetry_is_positive_where_the_zonal_mode_is_high():
    table = QTable(
        {
            "l": [1] * 5,
            "n": [-3, -3, -3, -3, 5],
            "m": [-1, 0, 1, -1, 1],
            "k": [0, 1, 0, -1, 0],  # the fourth is an r mode, with the labels of the first
            "frequency": [90, 102, 110, -5, 300] * u.uHz,
            "label_lost": [False, True, False, False, False],
        }
    )
    (triplet,) = multiplets(table)
    assert triplet["splitting"].to_value(u.uHz) == pytest.approx(10)
    assert triplet["asymmetry"] == pytest.approx(0.2)
    assert triplet["label_lost"]
    assert len(multiplets(table[3:])) == 0


def test_eddingtons_limb_darkening(uniform):
    """The law 1 + 3 mu/2 leaves these means of P_l over the disk (Dziembowski 1977)."""
    means = [1, 17 / 24, 13 / 40, 1 / 16, 1 / 48]
    for mode in follow_modes(uniform, range(5), 1, [0, 2], inclination="90deg", limb_darkening=0.6):
        # The normalised harmonics on the equator.
        harmonic = {(0, 0): 1, (2, 0): 5 / 4, (4, 0): 81 / 64, (2, 2): 15 / 8, (4, 2): 45 / 32}
        expected = means[mode.l] * math.sqrt(harmonic.get((mode.l, mode.m), 0))
        assert mode.visibility == pytest.approx(expected, abs=1e-4), mode
    for mode in follow_modes(uniform, [1, 3], 1, 0, inclination="0deg", limb_darkening=0.6):
        assert mode.visibility == pytest.approx(means[mode.l] * math.sqrt(2 * mode.l + 1), abs=1e-4)


@pytest.mark.parametrize("coefficient", [-0.1, 1.5, math.nan, "0.6"])
def test_limb_darkening_is_checked(uniform, coefficient):
    with pytest.raises(InputError, match="from 0 to 1"):
        follow_modes(uniform, 0, 1, limb_darkening=coefficient)
