"""Collocation on Chebyshev-Lobatto nodes, which ESTER and TOP use in each radial domain."""

from functools import cache

import numpy as np

from rubis.common.arrays import Array
from rubis.numerics.quadrature import Rule


def clenshaw_curtis(points: int) -> tuple[Array, Array]:
    """Return the Chebyshev-Lobatto nodes on [-1, 1], and their Clenshaw-Curtis weights."""
    angle, degree = np.linspace(0, np.pi, points), np.arange(0, points, 2)
    ends = _halved_ends(points)
    integrals = 2 * ends[degree] / (1.0 - degree**2)
    return -np.cos(angle), 2 / (points - 1) * ends * (integrals @ np.cos(degree[:, None] * angle))


@cache
def chebyshev(points: int) -> Rule:
    """Return the `Rule` that interpolates and differentiates on the Chebyshev-Lobatto nodes."""
    return Rule(*clenshaw_curtis(points), _halved_ends(points) * (-1.0) ** np.arange(points))


def _halved_ends(points: int) -> Array:
    """Return 1/2, 1, ... 1, 1/2."""
    return np.pad(np.ones(points - 2), 1, constant_values=0.5)
