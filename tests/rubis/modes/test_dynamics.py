"""What the user is given obeys the equations of motion."""

import math
import re

import numpy as np
import pytest

from rubis import RubisWarning, Shellular
from rubis.modes import follow_modes
from tests.support.oscillations import polytrope


def test_the_eigenfunction_of_a_shellular_star_obeys_the_azimuthal_equation():
    """sigma^2 xi_phi + 2 i sigma Omega xi_s = (i m/s) (P'/rho + Phi'), with sigma = w - m Omega."""
    star = polytrope(1.5, 0.25, law=Shellular(lambda level: 2 - level**2))
    (mode,) = follow_modes(star, 2, 0, m=-2)
    level, theta = np.array([[0.3], [0.5], [0.7]]), np.array([0.4, 0.9, 1.5])
    found, fields = mode.at(level, theta), star.at(level, theta)
    rate, s = fields.angular_velocity, fields.r * np.sin(theta)
    sigma = 2 * math.pi * mode.frequency - mode.m * rate
    outward = found.xi_r * np.sin(theta) + found.xi_theta * np.cos(theta)
    inertia = sigma**2 * found.xi_phi + 2j * sigma * rate * outward
    force = 1j * mode.m / s * (found.pressure / fields.density + found.potential)
    assert np.abs(fields.density_over_mean - 1).max() > 0.01
    np.testing.assert_allclose(inertia, force, rtol=1e-3)


def test_the_time_in_which_a_star_collapses():
    """The fundamental of a uniform sphere has w^2 = (3 Gamma1 - 4) G M/R^3."""
    with pytest.warns(RubisWarning, match="dynamically unstable") as caught:
        follow_modes(polytrope(0, gamma1=1.3), 0, 1)
    quoted = re.search(r"e-folding time as short as (\S+) s", str(caught[0].message))[1]
    assert float(quoted) == pytest.approx((0.1 * 1.3271244e26 / 6.957e10**3) ** -0.5, rel=2e-3)
