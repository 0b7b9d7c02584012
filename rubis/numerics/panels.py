"""Composite Gauss-Legendre quadrature: one Gauss rule in each panel (interval) of a mesh.

The panels usually end on the rows of a model, between which its interpolant is smooth. A feature
that is only one row wide, such as a spike of N^2, is then integrated in full.
"""

from functools import cache, cached_property

import numpy as np

from rubis.common.arrays import Array, Index
from rubis.numerics.piecewise import PiecewisePolynomial, locate
from rubis.numerics.quadrature import gauss, gauss_rule
from rubis.numerics.sums import sum_above, sum_below


class Panels:
    """A Gauss rule of `points` nodes between each pair of consecutive `edges`.

    The methods take the values of a function at `x`, with the shape (node, panel).

    Attributes
    ----------
    x, dx : ndarray (node, panel)
        The nodes and their weights.
    position : ndarray (node, 1)
        The position of each node in its panel, from 0 to 1.
    width : ndarray (panel)
    """

    def __init__(self, edges: Array, points: int) -> None:
        # The matrix turns values on the nodes into integrals from the lower edge to each node.
        nodes, self._weights, self._integration_matrix = gauss(points)
        self.edges, self.points = edges, points
        self.position, self.width = nodes[:, None], np.diff(edges)
        self.x = edges[:-1] + self.position * self.width

    @cached_property
    def dx(self) -> Array:
        return self._weights[:, None] * self.width

    def integrals(self, values: Array) -> Array:
        """Integrate over each panel."""
        return self._weights @ values * self.width

    def from_centre(self, values: Array) -> Array:
        """Integrate outwards from the first edge.

        The result has the shape (1 + node, panel). The index 0 is for the integral up to the lower
        edge of each panel, and the others are for the integrals up to its nodes.
        """
        below = sum_below(self.integrals(values))[:-1]
        return np.vstack([below, below + self._integration_matrix @ values * self.width])

    def to_surface(self, values: Array) -> Array:
        """Integrate from each node to the last edge."""
        above = sum_above(self.integrals(values))[:-1]
        return above - self._integration_matrix @ values * self.width

    def interpolant(self, values: Array, with_lower_edge: bool = False) -> PiecewisePolynomial:
        """Return the polynomials through `values` (..., node, panel), one in each panel.

        `with_lower_edge` says that `values` begins with the lower edges. If `values` comes from
        `from_centre`, the polynomials are the running integral, and so are continuous.
        """
        coefficients = _values_to_powers(self.points, with_lower_edge) @ values
        return PiecewisePolynomial.centred(self.edges, coefficients)

    def over_elements(self, bottom: Array, top: Array, fractions: Array) -> "ElementQuadrature":
        """Return a rule for integrals over the elements, or radial cells, of a solver's mesh.

        The elements run from `bottom` to `top`, in increasing order. They do not overlap, but need
        not touch. Each is divided at the edges of the panels, of which it may hold many.

        Each is also divided at `fractions` of its width, which lie between 0 and 1. In an
        element of few panels, their Gauss nodes would be too few for a polynomial of high degree.
        """
        return ElementQuadrature(self, bottom, top, fractions)


class ElementQuadrature:
    """The result of `Panels.over_elements`. A piece is a part of one panel inside one element.

    Attributes
    ----------
    x, dx : ndarray (node, piece)
        The nodes and their weights.
    panel : ndarray (piece)
        The panel that holds each piece.
    """

    def __init__(self, panels: Panels, bottom: Array, top: Array, fractions: Array) -> None:
        width = top - bottom
        inner = (
            bottom[:, None] + width[:, None] * fractions[(fractions > 0) & (fractions < 1)]
        ).ravel()
        edges = np.sort(np.concatenate([panels.edges, bottom, top, inner]))
        start, step = edges[:-1], np.diff(edges)
        element = np.searchsorted(bottom, start, side="right") - 1
        kept = (element >= 0) & (start < top.take(element)) & (step > 0)
        start, step, element = start[kept], step[kept], element[kept]

        offset = panels.position * step
        self.x, self.dx = start + offset, gauss(panels.points)[1][:, None] * step
        self.panel: Index = locate(panels.edges, start, "above")
        self._position = (start - bottom.take(element) + offset) * (2 / width).take(element) - 1
        self._first_pieces = np.flatnonzero(np.append(True, element[1:] != element[:-1]))

    def moments(self, values: Array, degree: int) -> Array:
        """Integrate `values` (..., node, piece) times each element's Legendre polynomials.

        The result has the shape (..., element, degree + 1). `degree` is at least 1.
        """
        if values.ndim > 2:
            return np.array([self.moments(each, degree) for each in values])
        sums, ones = np.empty((degree + 1, self.panel.size)), np.ones(len(values))
        # The recurrence of the monic Legendre polynomials takes the fewest passes over the arrays.
        # `scale` then restores their leading coefficients.
        previous, scale = values * self.dx, np.ones(degree + 1)
        current = previous * self._position
        sums[0], sums[1] = ones @ previous, ones @ current
        for k in range(1, degree):
            following = current * self._position
            following -= k * k / (4 * k * k - 1) * previous
            previous, current = current, following
            sums[k + 1] = ones @ current
            scale[k + 1] = scale[k] * (2 * k + 1) / (k + 1)
        return np.add.reduceat(sums, self._first_pieces, axis=1).T * scale


@cache
def _values_to_powers(points: int, with_lower_edge: bool) -> Array:
    """Return the matrix from values on the Gauss nodes of [-1, 1] to a power series."""
    nodes = gauss_rule(order=points - 1).nodes  # it has one node more than its order
    if with_lower_edge:
        nodes = np.append(-1.0, nodes)
    return np.asarray(np.linalg.inv(np.vander(nodes, increasing=True)), dtype=float)
