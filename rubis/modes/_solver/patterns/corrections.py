"""What flattening and the vertical Coriolis force change in the traditional equations.

The traditional approximation leaves both out. They hardly alter the shape of a mode between two
nodes, but they move its nodes and its frequency by more than one radial order, and its amplitude on
the surface by a factor of several. So the seeds have to include them, by equation (P9).
"""

from typing import NamedTuple

import numpy as np

from rubis.common.arrays import Array
from rubis.modes._solver.discretisation.equations import Problem
from rubis.modes._solver.discretisation.harmonics import hemisphere
from rubis.modes._solver.discretisation.mesh import Mesh
from rubis.modes._solver.patterns.cavity import Cavity

# The terms vary smoothly with depth, so they are computed in only four elements, with these edges.
_EDGES = np.array([0.0, 0.3, 0.65, 0.9, 1.0])
# Each of those elements has this many Gauss points, between which the terms are interpolated.
_GAUSS_POINTS = 3
# For a first-order correction, the harmonics need hold all but this share of the kinetic energy.
_MISSED_SHARE = 1e-4
# In a differential rotation, an r mode's eigenvalue can pass through zero at some depth. So the
# denominator of N_Omega^2 is kept above this fraction of its largest absolute value.
_SMALLEST_DENOMINATOR = 0.1


class Terms(NamedTuple):
    """The terms of equation (P9) on some levels. With the defaults, it is equation (P5)."""

    offset: Array | float = 0.0  # delta, which is added to Laplace's eigenvalue
    horizontal_factor: Array | float = 1.0  # F, which scales the squared horizontal wavenumber
    jacobian: Array | float = 1.0  # J
    coupling: Array | float = 0.0  # kappa, between the horizontal and the vertical motion
    restoring: Array | float = 0.0  # N_Omega^2, which is added to N^2


class Corrections:
    """The `Terms` of one family, computed on a few levels at a `low` and a `high` frequency."""

    def __init__(self, cavity: Cavity, low: float, high: float) -> None:
        mesh = Mesh.between(cavity.body.medium, _EDGES * cavity.body.medium.edges[-1])
        self._level = mesh.points(_GAUSS_POINTS).ravel()  # the levels of the Gauss points
        self._corotation = cavity.corotation
        self._ends = low, high
        self._terms_at_ends = [_first_order_terms(cavity, mesh, each) for each in self._ends]

    def on(self, level: Array, top_of_core: float) -> "CorrectionsOnLevels":
        """Interpolate the terms to some levels.

        No gravity wave propagates in the core, but kappa and N_Omega^2 would make false ones there.
        So those two terms are zero below `top_of_core`.
        """
        at_ends = []
        for computed in self._terms_at_ends:
            terms = Terms(*(np.interp(level, self._level, each) for each in computed))
            terms = terms._replace(
                coupling=np.where(level < top_of_core, 0.0, terms.coupling),
                restoring=np.where(level < top_of_core, 0.0, terms.restoring),
            )
            at_ends.append(np.array(terms))
        at_low, at_high = at_ends
        return CorrectionsOnLevels(self._corotation, *self._ends, at_low, at_high - at_low)


class CorrectionsOnLevels(NamedTuple):
    """The `Terms` on fixed levels, as functions of the frequency."""

    corotation: float
    low: float  # the two frequencies at which the terms were computed
    high: float
    at_low: Array  # (term, level), in the order of `Terms`
    change: Array  # (term, level), from `low` to `high`

    def at(self, frequency: float) -> Terms:
        """The terms at a frequency, taken as linear in the corotating period."""
        period, longest, shortest = (
            1 / (each - self.corotation) for each in (frequency, self.low, self.high)
        )
        fraction = (period - longest) / (shortest - longest)  # 0 at `low`, and 1 at `high`
        # A root search may stray far. Extrapolate by at most the width of the interval.
        return Terms(*(self.at_low + min(max(fraction, -1.0), 2.0) * self.change))


def _first_order_terms(cavity: Cavity, mesh: Mesh, frequency: float) -> Array:
    """The `Terms` (term, level) on the Gauss points of a mesh, by the table under equation (P9).

    They come from the 2D energy of a motion that has the shape of the Hough function. A product
    with `weights` is the mean over the sphere.
    """
    family, level = cavity.family, mesh.points(_GAUSS_POINTS)
    rotation = np.broadcast_to(cavity.rotation(level), level.shape)
    spin, sigma2 = cavity.spin(frequency, rotation), cavity.sigma(frequency, rotation) ** 2
    harmonics = family.harmonics(family.harmonics_holding(spin.max(), _MISSED_SHARE) + 1)

    # The Hough function Theta, and its southward and eastward motion a and b, on the colatitudes.
    theta, weights = hemisphere(harmonics.angles)
    scalar, _, _, southward, eastward = harmonics.at(theta)
    vertical, horizontal = np.split(family.motion(spin, harmonics), [harmonics.count], axis=-1)
    hough, a, b = vertical @ scalar, horizontal @ southward, horizontal @ eastward

    # The bilinear form G, with the horizontal motion H as one of its two arguments. `G_horizontal`
    # is G(H, H), and `G_mixed` is G(Theta, H).
    energy = Problem(cavity.body, mesh, harmonics, _GAUSS_POINTS).energy
    G_u, G_a, G_b = energy.pointwise_terms(frequency).times(np.zeros_like(hough), a, b)
    G_horizontal, G_mixed = (a * G_a + b * G_b) @ weights, (hough * G_u) @ weights
    # The factor of b^2 in the kinetic term (M14) is I (r/zeta)^2.
    G_0 = -sigma2 * ((energy.kinetic.bb * hough**2) @ weights)

    eigenvalue = family.eigenvalue(spin)
    offset = eigenvalue - G_horizontal / G_0
    coupling = -G_mixed / G_0
    horizontal_factor = 1 / ((hough**2 * energy.shape.r_over_zeta**2) @ weights)
    jacobian = 1 / ((hough**2 / energy.shape.jacobian) @ weights)
    denominator = jacobian * horizontal_factor * (eigenvalue + offset)
    denominator = np.maximum(denominator, _SMALLEST_DENOMINATOR * np.abs(denominator).max())
    restoring = coupling**2 * sigma2 / denominator
    terms = Terms(offset, horizontal_factor, jacobian, coupling, restoring)
    return np.array(terms).reshape(len(terms), -1)
