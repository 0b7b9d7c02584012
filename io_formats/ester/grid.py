"""ESTER's spectral grid, and its derivatives and integrals (Rieutord et al. 2016).

A field is an array (angle, point). The angles are the Gauss-Legendre nodes of one hemisphere.
The points run outwards in the pseudo-radius zeta, through domains of Chebyshev-Lobatto nodes, so
that each boundary between two domains occurs twice.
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
        self.theta, self.angle_weights, self._in_theta = _legendre_rule(len(r))
        rules = [chebyshev(size) for size in sizes.tolist()]
        self._in_zeta = [rule.derivative for rule in rules]
        self._weights = np.concatenate([rule.weights for rule in rules])
        # Nothing physical depends on the scale of zeta, so each domain runs from -1 to 1.
        self.r_zeta, self._r_theta = self._along_zeta(r), self._in_theta @ r

    def integral(self, field: Array) -> float:
        """The integral over the volume."""
        shells = self.angle_weights @ (field * self.r**2 * self.r_zeta)
        return float(4 * np.pi * shells @ self._weights)

    def gradient(self, field: Array) -> Array:
        """The components d/dr and (1/r) d/dtheta of the gradient; the second is 0 at the centre."""
        radial = self._along_zeta(field) / self.r_zeta
        across = self._in_theta @ field - radial * self._r_theta
        return np.array([radial, across / np.where(self.r > 0, self.r, np.inf)])

    def flux_through_surface(self, vector: Array) -> float:
        """The outward flux of a vector field whose components are those of `gradient`."""
        outward = self.r * (self.r * vector[0] - self._r_theta * vector[1])
        return float(4 * np.pi * self.angle_weights @ outward[:, -1])

    def _along_zeta(self, field: Array) -> Array:
        pairs = zip(self.domains, self._in_zeta, strict=True)
        return np.hstack([field[:, domain] @ derivative.T for domain, derivative in pairs])


def _legendre_rule(size: int) -> tuple[Array, Array, Array]:
    """Colatitudes from the equator, weights that sum to 1, and d/dtheta of an even function."""
    rule = gauss_rule(2 * size - 1)
    theta = np.arccos(rule.nodes[size:])
    in_mu = rule.derivative[size:, size:] + rule.derivative[size:, size - 1 :: -1]
    return theta, rule.weights[size:], -np.sin(theta)[:, None] * in_mu
