"""The polynomials that hold u and Phi' on one element, whose position runs from -1 to 1.

They are the Lagrange polynomials of the Gauss-Lobatto nodes. The inner nodes come first, then the
lower edge and last the upper edge, so that the unknowns x_i and x_e of equation (M33) in
docs/theory/modes.md are contiguous. A slope is a derivative in the position, not in the level.
"""

from functools import cache

import numpy as np

from rubis.common.arrays import Numbers
from rubis.numerics.quadrature import gauss_rule, lobatto

# The degree p of the polynomials. The error of a frequency goes as the power 2p of the elements'
# width. A higher degree would need fewer elements, but the cost of each goes as its cube.
ORDER = 6
# So many Gauss points interpolate a product of two such polynomials exactly.
EXACT_POINTS = 2 * ORDER + 1


def nodal_basis_at(order: int, position: Numbers) -> tuple[Numbers, Numbers]:
    """The values and the slopes (..., node) of the polynomials of that degree, at any position."""
    rule, nodes = lobatto(order), [*range(1, order), 0, order]
    value = rule.interpolation(position)
    return value[..., nodes], (value @ rule.derivative)[..., nodes]


@cache
def nodal_basis(order: int, points: int) -> tuple[Numbers, Numbers]:
    """The values and the slopes (point, node) of the polynomials, on so many Gauss points."""
    return nodal_basis_at(order, gauss_rule(points - 1).nodes)


@cache
def nodal_products(order: int, points: int) -> Numbers:
    """The products (kind, point, pair of nodes) of two polynomials, on so many Gauss points.

    The four kinds are value by value, slope by value, value by slope, and slope by slope.
    """
    basis = nodal_basis(order, points)
    products = [left[:, :, None] * right[:, None] for right in basis for left in basis]
    return np.reshape(products, (4, points, -1))
