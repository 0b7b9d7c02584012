"""Every choice that the files for ACOR rest on, and that no public source settles.

ACOR is not public. The layouts come from pycesam, the Python package of Cesam2k20, which reads
.osc2d files and writes ACOR's parameter file. docs/acor.md lists these choices under their names.
"""

import math
from typing import NamedTuple

import numpy as np

from rubis import Model2D, constants
from rubis.common.arrays import Array

DISCLAIMER = "this export follows pycesam's layout and has not been run through ACOR"

# This colatitude, the zero of P2, is stored first. The radial coordinate zeta is r/Req along it.
CHARACTERISTIC_ANGLE = math.acos(1 / math.sqrt(3))

# The core holds the first fraction of the mass, or ends at the innermost jump. Outside it, the
# coordinate surfaces are level surfaces. Within the second fraction of its radius they are spheres,
# and the header's `isph` is the last point there.
CORE_MASS_FRACTION = 0.05
SPHERICAL_FRACTION = 0.25

# The indices in the header (`nph`, `ith` and `isph`) count from 1, as Fortran does.
FIRST_INDEX = 1

# Records 12 to 14 and 24 are d/dr at a fixed angle. If False, they are d/dzeta.
RADIAL_DERIVATIVES_IN_R = True

# CESAM's option for the transport of angular momentum, by the kind of rotation that it gives.
KROT = {"none": 0, "solid": 1, "shellular": 3, "2D": 6}

# A density jump lies on a coordinate surface, which is stored twice.
JUMP_WARNING = (
    "each density jump is a repeated radius, and ACOR is not known to take that for an interface: "
    "check its frequencies against those of TOP or GYRE, which do"
)

# Line 33 of the parameter file. "Differential" is pycesam's default even for solid rotation; with
# the model's own central rate on line 41, it gives the same star whether or not ACOR rescales.
ROTATION_PROFILE = 2

# Line 13 of the parameter file says "massive" above this mass, and "low mass" below it.
MASSIVE_STAR = 2 * constants.SOLAR_MASS


class Scales(NamedTuple):
    """The units of the file's arrays, in cgs. The header itself is in cgs."""

    length: float
    density: float  # 1/cte_rho
    pressure: float  # 1/cte_p
    rate: float  # omega_k
    mass: float


def scales(model: Model2D) -> Scales:
    """Return the units in which G = M = Req = 1."""
    length, rate = model.equatorial_radius, model.keplerian_angular_velocity
    density = model.mass / length**3
    return Scales(length, density, density * (rate * length) ** 2, rate, model.mass)


def angles(count: int) -> tuple[Array, Array]:
    """Return the colatitudes (rad) and their quadrature weights, which sum to 1.

    The characteristic angle comes first, and has no weight. Gauss-Legendre nodes follow, from the
    pole to the equator.
    """
    mu, weights = np.polynomial.legendre.leggauss(2 * (count - 1))
    north = slice(None, count - 2, -1)
    return np.append(CHARACTERISTIC_ANGLE, np.arccos(mu[north])), np.append(0.0, weights[north])


def legendre_count(model: Model2D, angles: int) -> int:
    """Return the header's `ml`: how many even degrees of the deformation the angles resolve."""
    return min(model.convergence.degree // 2 + 1, angles - 1)
