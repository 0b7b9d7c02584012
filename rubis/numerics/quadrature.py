"""Gauss and Gauss-Lobatto rules, and the polynomials that interpolate on their nodes."""

from functools import cache, cached_property

import numpy as np
from numpy.polynomial import legendre

from rubis.common.arrays import Array


class Rule:
    """A quadrature rule on [-1, 1], with the polynomial that interpolates on its nodes.

    `barycentric` holds the weights of the barycentric interpolation formula, in any scale.

    Attributes
    ----------
    derivative : ndarray (node, node)
        The matrix from values on the nodes to derivatives on the nodes.
    to_modes : ndarray (degree, node)
        The matrix from values on the nodes to the coefficients of the Legendre series. It is exact
        for the Gauss and Gauss-Lobatto rules.
    """

    def __init__(self, nodes: Array, weights: Array, barycentric: Array) -> None:
        self.nodes, self.weights, self._barycentric = nodes, weights, barycentric
        identity = np.eye(nodes.size)
        distance = nodes[:, None] - nodes + identity
        self.derivative = barycentric / (barycentric[:, None] * distance) - identity
        self.derivative -= np.diag(self.derivative.sum(axis=1))
        table = legendre.legvander(nodes, nodes.size - 1).T
        self.to_modes = table * weights / (table**2 @ weights)[:, None]

    @cached_property
    def running_integral(self) -> Array:
        """The matrix from values on the nodes to their integrals from -1 to each node."""
        primitives = legendre.legint(self.to_modes, lbnd=-1)
        return legendre.legvander(self.nodes, self.nodes.size) @ primitives

    def interpolation(self, x: Array) -> Array:
        """Evaluate the Lagrange polynomials of the nodes at x, along a new last axis."""
        distance = x[..., None] - self.nodes
        distance[distance == 0] = 1e-200  # on a node, that node's term then outweighs the rest
        terms = self._barycentric / distance
        return terms / terms.sum(axis=-1, keepdims=True)


@cache
def lobatto(order: int) -> Rule:
    """Return the Gauss-Lobatto rule with `order` + 1 nodes, two of which are -1 and 1.

    The inner nodes are the eigenvalues of a Jacobi matrix (Golub & Welsch 1969), improved by one
    Newton step. `scipy.special` has them too, but is slow to import.
    """
    k = np.arange(1, order - 1)
    jacobi = np.diag(np.sqrt(k * (k + 2) / ((2 * k + 1) * (2 * k + 3))), -1)
    nodes = np.concatenate([[-1.0], np.linalg.eigvalsh(jacobi), [1.0]])
    table = legendre.legvander(nodes, order)
    nodes -= (nodes * table[:, -1] - table[:, -2]) / ((order + 1) * table[:, -1])  # Newton
    nodes = (nodes - nodes[::-1]) / 2
    highest = legendre.legvander(nodes, order)[:, -1]
    return Rule(nodes, 2 / (order * (order + 1) * highest**2), 1 / highest)


@cache
def gauss_rule(order: int) -> Rule:
    """Return the Gauss-Legendre rule with `order` + 1 nodes."""
    nodes = legendre.leggauss(order + 1)[0]
    table = legendre.legvander(nodes, order)
    weights = 1 / (table**2 @ (np.arange(order + 1) + 0.5))
    return Rule(nodes, weights, weights * table[:, -1])


@cache
def gauss(points: int) -> tuple[Array, Array, Array]:
    """Return the nodes, weights and `running_integral` of a Gauss-Legendre rule on [0, 1]."""
    rule = gauss_rule(points - 1)
    return (rule.nodes + 1) / 2, rule.weights / 2, rule.running_integral / 2
