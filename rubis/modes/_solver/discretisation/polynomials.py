"""The polynomials that represent u and Phi' on one element, and the element's Gauss points.

The *position* is a coordinate that runs from -1 to 1 across an element. A *slope* is a derivative
in the position, so it is the derivative in zeta times half the element's width.

The polynomials are the Lagrange polynomials of the Gauss-Lobatto nodes. The inner nodes come first,
then the bottom edge and last the top edge. The unknowns x_in and x_edge of equation (M33) in
docs/theory/modes.md are therefore contiguous. The code calls the degree p of the polynomials their
`order`, because `degree` is the l of a spherical harmonic.
"""

from functools import cache

import numpy as np

from rubis.common.arrays import Numbers
from rubis.numerics.quadrature import Rule, gauss_rule, lobatto

# The degree p of the polynomials. The error of a frequency goes as the power 2p of the elements'
# width. A higher degree would need fewer elements, but the cost of each goes as its cube.
ORDER = 6
# This many Gauss points, 2p + 1, interpolate a product of two such polynomials exactly.
FINE_POINTS = 2 * ORDER + 1


def gauss_with(points: int) -> Rule:
    """The Gauss-Legendre rule that has this number of points."""
    return gauss_rule(points - 1)


def to_legendre(points: int) -> Numbers:
    """The matrix from a polynomial's values on that many Gauss points to its Legendre series."""
    return gauss_with(points).to_modes


def nodal_basis_at(order: int, position: Numbers) -> tuple[Numbers, Numbers]:
    """The values and the slopes (..., node) of the polynomials of that degree, at any position."""
    rule, nodes = lobatto(order), [*range(1, order), 0, order]
    value = rule.interpolation(position)
    return value[..., nodes], (value @ rule.derivative)[..., nodes]


@cache
def nodal_basis(order: int, points: int) -> tuple[Numbers, Numbers]:
    """The values and the slopes (point, node) of the polynomials, on that many Gauss points."""
    return nodal_basis_at(order, gauss_with(points).nodes)


@cache
def nodal_products(order: int, points: int) -> Numbers:
    """The products (kind, point, pair of nodes) of two polynomials, on that many Gauss points.

    The four kinds are value times value, slope times value, value times slope, and slope times
    slope.
    """
    basis = nodal_basis(order, points)
    products = [left[:, :, None] * right[:, None] for right in basis for left in basis]
    return np.reshape(products, (4, points, -1))


def value_products(order: int, points: int) -> Numbers:
    """The first kind of `nodal_products`: value times value, with axes (point, pair of nodes)."""
    return nodal_products(order, points)[0]
