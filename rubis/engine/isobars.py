"""What a shellular rotation adds to the paper's method: a density that varies along each level.

The levels are the isobars. With u = Omega^2/2 a function of the level, Psi = Phi - u s^2 is
constant on each, and hydrostatic equilibrium (1) becomes

    P' = -rho (Psi' + s^2 u'),

where primes are derivatives in the level. The bracket is the effective gravity times the spacing
of the isobars. Let S be the mean of s^2 over the mass on a level. Then the volume mean of the
density obeys eq. (4) with the mean gravity Psi' + S u', and

    rho / mean rho = 1 / (1 + (s^2 - S) u' / mean gravity).

Isobars touch where the divisor vanishes.
"""

import numpy as np

from rubis.common.arrays import Array
from rubis.numerics.elements import Angular, Radial
from rubis.rotation.base import RotationLaw

_CLOSEST = 0.02  # of their mean spacing: isobars are held apart so, on the way to equilibrium


class Isobars:
    """A shellular law on the nodes of a mesh. Methods take Omega^2 of the surface."""

    def __init__(self, law: RotationLaw, body: Radial, angular: Angular) -> None:
        self._body, self._angular = body, angular
        rate = law(body.nodes)
        self._u = rate * rate / 2
        # Differentiated as the radii are, so that the spacing of the isobars is that of the nodes.
        self._du = body.slope(body.split(self._u[:, None]))[..., 0]

    def density(self, radius: Array, potential: Array, omega_squared: float) -> tuple[Array, Array]:
        """rho over its mean (element, node, angle), and S (element, node), on a given shape."""
        body, weights, count = self._body, self._angular.weights, self._u.size
        s_squared = radius[:count] ** 2 * self._angular.sine_squared
        psi = (potential[:count] - omega_squared * self._u[:, None] * s_squared) @ weights
        s_squared, r = body.split(s_squared), body.split(radius)
        spacing = body.slope(body.split(psi[:, None]))
        spacing = spacing + omega_squared * self._du[..., None] * s_squared
        volume = r * r * body.slope(r) * weights
        spacing[0, 0], volume[0, 0] = 1.0, weights  # the centre has neither
        spacing = np.maximum(spacing, _CLOSEST * np.abs(spacing @ weights)[..., None])
        mass = volume / spacing
        total = mass.sum(axis=-1)
        over_mean = (volume.sum(axis=-1) / total)[..., None] / spacing
        return over_mean, (mass * s_squared).sum(axis=-1) / total

    def shear_potential(self, mean_s_squared: Array, omega_squared: float) -> Array:
        """The integral of S u' from the centre to each node, from S (element, node).

        Psi plus this integral is the potential of the mean gravity.
        """
        within = (mean_s_squared * self._du) @ self._body.rule.running_integral[1:].T
        within[1:] += np.cumsum(within[:-1, -1])[:, None]
        return omega_squared * np.append(0.0, within)
