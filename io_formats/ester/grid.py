"""Differentiate and integrate fields on ESTER's spectral grid (Rieutord et al. 2016).

A field is an array (angle, point). The angles are the Gauss-Legendre nodes of one hemisphere. The
points run outwards in the pseudo-radius zeta, through domains of Chebyshev-Lobatto nodes, so that
each boundary between two domains occurs twice.
"""

from itertools import pairwise

import numpy as np

from rubis.common.arrays import Array, Index
from rubis.numerics.chebyshev import chebyshev
from rubis.numerics.quadrature import gauss_rule


class SpectralGrid:
    """The grid whose points lie at the radii `r`, with `sizes` points in each domain."""

    def __init__(self, r: Array, sizes: Index) -> None:
        self.r = r
        self.domains = [slice(*ends) for ends in pairwise([0, *np.cumsum(sizes).tolist()])]
        self.theta, self.angle_weights, self._d_dtheta = _legendre_rule(len(r))
        rules = [chebyshev(size) for size in sizes.tolist()]
        self._d_dzeta_by_domain = [rule.derivative for rule in rules]
        self._weights = np.concatenate([rule.weights for rule in rules])
        # Nothing physical depends on the scale of zeta, so each domain runs from -1 to 1.
        self.dr_dzeta, self._dr_dtheta = self._d_dzeta(r), self._d_dtheta @ r

    def integral(self, field: Array) -> float:
        """Integrate a field over the star's volume."""
        shells = self.angle_weights @ (field * self.r**2 * self.dr_dzeta)
        return float(4 * np.pi * shells @ self._weights)

    def gradient(self, field: Array) -> Array:
        """Return the components d/dr and (1/r) d/dtheta. The second is set to 0 at the centre."""
        radial = self._d_dzeta(field) / self.dr_dzeta
        latitudinal = self._d_dtheta @ field - radial * self._dr_dtheta
        return np.array([radial, latitudinal / np.where(self.r > 0, self.r, np.inf)])

    def flux_through_surface(self, vector: Array) -> float:
        """Return the outward flux of a vector field whose components are those of `gradient`."""
        outward = self.r * (self.r * vector[0] - self._dr_dtheta * vector[1])
        return float(4 * np.pi * self.angle_weights @ outward[:, -1])

    def _d_dzeta(self, field: Array) -> Array:
        pairs = zip(self.domains, self._d_dzeta_by_domain, strict=True)
        return np.hstack([field[:, domain] @ derivative.T for domain, derivative in pairs])


def _legendre_rule(size: int) -> tuple[Array, Array, Array]:
    """Return the colatitudes (equator first), their weights, and the matrix of d/dtheta.

    The weights sum to 1. The matrix applies to fields that are symmetric about the equator.
    """
    rule = gauss_rule(2 * size - 1)
    theta = np.arccos(rule.nodes[size:])
    d_dmu = rule.derivative[size:, size:] + rule.derivative[size:, size - 1 :: -1]
    return theta, rule.weights[size:], -np.sin(theta)[:, None] * d_dmu
