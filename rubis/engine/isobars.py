"""What a shellular rotation adds to the paper's method: a density that varies along each level.

The equations are (D22) to (D26) of docs/theory/shellular.md. In the code, <s^2> is that page's
mean, over the mass on a level, of the squared distance from the axis.
"""

import numpy as np

from rubis.common.arrays import Array
from rubis.numerics.elements import Angular, Radial
from rubis.rotation.base import RotationLaw

# An iterate may have isobars that cross. Their spacing is held at this fraction of its mean at
# least, so that the density stays positive.
_MIN_SPACING = 0.02


class Isobars:
    """A shellular law f on the nodes of a mesh. The methods take Omega^2 of the surface."""

    def __init__(self, law: RotationLaw, body: Radial, angular: Angular) -> None:
        self._body, self._angular = body, angular
        rate = law(body.nodes)
        self._half_f_squared = rate * rate / 2
        # f f' is differentiated on the mesh, as the radii are, so that equation (D23) gives the
        # spacing that the nodes really have.
        self._shear = body.slope(body.split(self._half_f_squared[:, None]))[..., 0]

    def density(self, radius: Array, potential: Array, omega_squared: float) -> tuple[Array, Array]:
        """Return rho over its mean (element, node, angle), and <s^2> (element, node).

        The body has the given `radius` and gravitational `potential`.
        """
        body, weights, count = self._body, self._angular.weights, self._half_f_squared.size
        s_squared = radius[:count] ** 2 * self._angular.sine_squared
        psi = (
            potential[:count] - omega_squared * self._half_f_squared[:, None] * s_squared
        ) @ weights
        s_squared, r = body.split(s_squared), body.split(radius)
        # The bracket of equation (D23). On a level, the density is inversely proportional to it.
        spacing = body.slope(body.split(psi[:, None]))
        spacing = spacing + omega_squared * self._shear[..., None] * s_squared
        volume = r * r * body.slope(r) * weights
        spacing[0, 0], volume[0, 0] = 1.0, weights  # both vanish at the centre: avoid 0/0
        spacing = np.maximum(spacing, _MIN_SPACING * np.abs(spacing @ weights)[..., None])
        mass = volume / spacing
        total = mass.sum(axis=-1)
        over_mean = (volume.sum(axis=-1) / total)[..., None] / spacing
        return over_mean, (mass * s_squared).sum(axis=-1) / total

    def shear_potential(self, mean_s_squared: Array, omega_squared: float) -> Array:
        """Integrate <s^2> Omega dOmega/dlevel from the centre to each node: equation (D26).

        `mean_s_squared` has the shape (element, node).
        """
        within = (mean_s_squared * self._shear) @ self._body.rule.running_integral[1:].T
        within[1:] += np.cumsum(within[:-1, -1])[:, None]
        return omega_squared * np.append(0.0, within)
