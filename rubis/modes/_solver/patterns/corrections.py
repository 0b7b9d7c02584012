"""What flattening and the vertical Coriolis force change in the traditional equations.

The traditional approximation leaves both out. They hardly alter the shape of a mode between two
nodes, but they move its nodes and its frequency by more than one radial order, and its amplitude on
the surface by a factor of several. So the first approximation to a 2D mode has to include them.
"""

from typing import NamedTuple

import numpy as np

from rubis.common.arrays import Array
from rubis.modes._solver.discretisation.equations import Problem
from rubis.modes._solver.discretisation.harmonics import hemisphere
from rubis.modes._solver.discretisation.mesh import Mesh
from rubis.modes._solver.patterns.cavity import Cavity

# The corrections vary smoothly with depth, so the Gauss points of these few elements sample them.
_EDGES, _POINTS = np.array([0.0, 0.3, 0.65, 0.9, 1.0]), 3
_TRUNCATION = 1e-4  # of the Hough function's energy, which is enough for a first-order correction


class Terms(NamedTuple):
    """The coefficients of equation (P9) on some levels. The defaults are the traditional ones."""

    offset: Array | float = 0.0  # delta, which is added to Laplace's eigenvalue
    shrinkage: Array | float = 1.0  # F, which is 1 over the mean of (r/level)^2
    jacobian: Array | float = 1.0  # J
    coupling: Array | float = 0.0  # kappa, between the pressure and the vertical displacement
    restoring: Array | float = 0.0  # N_Omega^2, which is added to N^2


class Corrections:
    """The `Terms` of one family, at two frequencies between which they are interpolated."""

    def __init__(self, cavity: Cavity, low: float, high: float) -> None:
        mesh = Mesh.between(cavity.body.medium, _EDGES * cavity.body.medium.edges[-1])
        self._level, self._corotation = mesh.nodes(_POINTS).ravel(), cavity.corotation
        self._periods = [1 / (each - cavity.corotation) for each in (low, high)]
        self._terms = np.array([_first_order_terms(cavity, mesh, each) for each in (low, high)])

    def sampled(self, level: Array, core: float) -> Array:
        """The terms on some levels, and their change from the first frequency to the second.

        The result is for `at`. Below the level `core` there are no traditional waves, and the two
        terms of the Coriolis force would make false ones, so they are left out.
        """
        low, high = np.array(
            [[np.interp(level, self._level, row) for row in end] for end in self._terms]
        )
        sampled = np.array([low, high - low])
        sampled[:, Terms._fields.index("coupling") :, level < core] = 0.0
        return sampled

    def at(self, frequency: float, sampled: Array) -> Terms:
        """The terms at a frequency, taken as linear in the corotating period."""
        (longest, shortest), period = self._periods, 1 / (frequency - self._corotation)
        share = min(max((period - longest) / (shortest - longest), -1.0), 2.0)
        return Terms(*(sampled[0] + share * sampled[1]))


def _first_order_terms(cavity: Cavity, mesh: Mesh, frequency: float) -> Array:
    """The `Terms` (term, level), from the 2D energy of a motion that has the Hough shape."""
    family, level = cavity.family, mesh.nodes(_POINTS)
    rotation = np.broadcast_to(cavity.rotation(level), level.shape)
    spin, squared = cavity.spin(frequency, rotation), cavity.sigma(frequency, rotation) ** 2
    harmonics = family.harmonics(family.harmonics_holding(spin.max(), _TRUNCATION) + 1)
    theta, weights = hemisphere(harmonics.angles)
    scalar, _, _, southward, eastward = harmonics.at(theta)
    hough, horizontal = np.split(family.motion(spin, harmonics), [harmonics.count], axis=-1)
    u, a, b = hough @ scalar, horizontal @ southward, horizontal @ eastward

    energy = Problem(cavity.body, mesh, harmonics, _POINTS).energy
    form, unit = energy.motion(frequency), -squared * ((energy.kinetic.bb * u * u) @ weights)
    on_u, on_a, on_b = form.times(0 * u, a, b)  # the forces of the horizontal motion
    inertia, coupling = (a * on_a + b * on_b) @ weights / unit, -(u * on_u) @ weights / unit
    shrinkage = 1 / ((energy.shape.r_over_zeta**2 * u * u) @ weights)
    jacobian = 1 / ((u * u / energy.shape.jacobian) @ weights)
    offset = family.eigenvalue(spin) - inertia
    # In a differential rotation, an r mode's eigenvalue can pass through zero at some depth.
    lateral = jacobian * shrinkage * (inertia + 2 * offset)
    restoring = coupling**2 * squared / np.maximum(lateral, np.abs(lateral).max() / 10)
    return np.array([offset, shrinkage, jacobian, coupling, restoring]).reshape(len(Terms()), -1)
