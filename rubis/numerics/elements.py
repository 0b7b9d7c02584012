"""The mesh of the deformation: spectral elements in radius, and even polynomials in angle.

Equation numbers refer to docs/theory/deformation.md.
"""

from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from rubis.common.arrays import Array, Index
from rubis.numerics.piecewise import locate
from rubis.numerics.quadrature import gauss_rule, lobatto


class Radial:
    """Spectral elements of one polynomial `order` between `edges`, on Gauss-Lobatto nodes.

    Neighbouring elements share the node on their common edge. A field is held either on the nodes
    of the whole mesh, as (node, ...), or element by element, as (element, node, ...). A "position"
    is the coordinate from -1 to 1 within an element.

    Attributes
    ----------
    nodes : ndarray
        The radial coordinate of every node.
    index : ndarray (element, node)
        Where each element's nodes stand among `nodes`.
    """

    def __init__(self, edges: Array, order: int) -> None:
        self.edges, self.order, self.rule = edges, order, lobatto(order)
        self.count = edges.size - 1
        self.half_width = (edges[1:] - edges[:-1]) / 2
        self.index = order * np.arange(self.count)[:, None] + np.arange(order + 1)
        starts = edges[:-1, None] + self.half_width[:, None] * (self.rule.nodes[:-1] + 1)
        self.nodes = np.concatenate([starts.ravel(), edges[-1:]])
        # The index of each node in a flattened (element, node) array. A shared node is taken from
        # the element above it.
        self._flat_index = np.arange(self.nodes.size)
        self._flat_index += np.minimum(self._flat_index // order, self.count - 1)

    @cached_property
    def body(self) -> "Radial":
        """The elements inside the body, whose surface is at 1. The others lie in vacuum."""
        return Radial(self.edges[: int(self.edges.searchsorted(1.0)) + 1], self.order)

    def split(self, field: Array) -> Array:
        """Copy a field (node, ...) to its elements, as (element, node, ...)."""
        return field.take(self.index, axis=0)

    def assemble(self, local: Array) -> Array:
        """Sum (element, node, ...) into (node, ...): a shared node gets both elements' values."""
        total = local.reshape(-1, *local.shape[2:]).take(self._flat_index, axis=0)
        total[self.order : -1 : self.order] += local[:-1, -1]
        return total

    def slope(self, local: Array) -> Array:
        """Differentiate a field (element, node, angle) with respect to the position.

        The value on each element's first node is subtracted first, or else a thin element would
        lose its digits.
        """
        return self.rule.derivative @ (local - local[:, :1])

    def laplacian(self) -> tuple[Array, Array]:
        """Discretise the integral of r^2 u' v' dr, the radial part of a sphere's weak Laplacian.

        Returns the quadrature weights of the product of the two `slope`s (element, node), and each
        element's stiffness matrix (element, node, node).
        """
        r = self.split(self.nodes)
        weights = self.rule.weights * r * r / self.half_width[:, None]
        return weights, (self.rule.derivative.T * weights[:, None]) @ self.rule.derivative

    def place(self, x: Array, side: str = "below") -> tuple[Index, Array]:
        """Return the element of each x, and its position there. `side` decides on an edge."""
        element = locate(self.edges, x, side)
        return element, self.position(element, x)

    def position(self, element: Index, x: Array) -> Array:
        """Return the position of each x in a given element."""
        return (x - self.edges.take(element)) / self.half_width.take(element) - 1

    def interpolate(self, field: Array, x: Array) -> Array:
        """Interpolate a field (node, angle) at the radial coordinates x, giving (x, angle)."""
        element, position = self.place(x)
        return (self.rule.interpolation(position)[:, None] @ self.split(field)[element])[:, 0]

    def nodal_weights(self, moments: Array) -> Array:
        """Return weights (element, node) that integrate a rough function times a smooth one.

        `moments` (element, degree) holds the integrals of the rough function times the element's
        Legendre polynomials. The weights are to be multiplied by the smooth function on the nodes,
        and by the derivative of the radial coordinate with respect to the position in [-1, 1].
        """
        return moments[:, : self.order + 1] @ self.rule.to_modes / self.half_width[:, None]

    def derivative(self, local: Array, order: int) -> Array:
        """Differentiate a field (element, node, angle) `order` times in the radial coordinate."""
        for _ in range(order):
            local = self.slope(local) / self.half_width[:, None, None]
        return local

    def along(self, local: Array, ray: Index, element: Index, position: Array) -> Array:
        """Interpolate a field (element, node, ray) at points that each have their own ray."""
        return np.einsum(
            "...k,...k->...", self.rule.interpolation(position), local[element, :, ray]
        )

    def invert(self, field: Array, ray: Index, target: Array) -> tuple[Index, Array]:
        """Find where a field (node, ray), which rises along each ray, takes the `target` values.

        Returns the element and the position of each point. A binary search along all rays at once
        finds the two nodes around the target, and Newton's method does the rest.
        """
        low, high = np.zeros_like(ray), np.full_like(ray, self.nodes.size - 1)
        for _ in range(int(self.nodes.size).bit_length()):
            middle = (low + high + 1) // 2
            above = field[middle, ray] >= target
            low, high = np.where(above, low, middle), np.where(above, middle, high)
        low = np.minimum(low, self.nodes.size - 2)
        element, node = np.divmod(low, self.order)
        left, right = self.rule.nodes[node], self.rule.nodes[node + 1]
        share = (target - field[low, ray]) / (field[low + 1, ray] - field[low, ray])
        position = left + np.clip(share, 0, 1) * (right - left)

        values = self.split(field)[element, :, ray]
        target, values = target - values[..., 0], values - values[..., :1]
        slopes = values @ self.rule.derivative.T
        for _ in range(30):
            basis = self.rule.interpolation(position)
            misfit = np.einsum("...k,...k->...", basis, values) - target
            slope = np.einsum("...k,...k->...", basis, slopes)
            moved = np.clip(position - misfit / np.maximum(slope, 1e-300), left, right)
            position, step = moved, np.abs(moved - position).max(initial=0.0)
            if step < 1e-9:
                break
        return element, position

    def coordinate(self, element: Index, position: Array) -> Array:
        """Return the radial coordinate of a position in an element: the inverse of `place`."""
        inside = self.edges.take(element) + self.half_width.take(element) * (position + 1)
        return np.where(position >= 1, self.edges.take(element + 1), inside)


@cache
def upper_triangle(size: int) -> tuple[Index, Index]:
    """Return the rows and columns of a matrix's upper triangle, to put it in band storage."""
    rows, columns = np.triu_indices(size)
    return rows, columns


class Stretch(NamedTuple):
    """The map from t to mu of equation (D13), which concentrates the angles where a surface bends.

    `equator` is its parameter a, which draws the nodes towards the cusp of a fast rotator. `pole`
    is b, which draws them towards the polar funnel that strong differential rotation digs.
    """

    equator: float = 0.0
    pole: float = 0.0

    def forward(self, t: Array) -> tuple[Array, Array, Array]:
        """Return mu at t, and its first two derivatives in t."""
        a, b = self
        mu, first, second = t, np.ones_like(t), np.zeros_like(t)
        if a:
            mu = np.sinh(a * t) / np.sinh(a)
            first, second = a * np.cosh(a * t) / np.sinh(a), a * a * mu
        if b:
            inner = np.tanh(b * mu)
            mu, slope = inner / np.tanh(b), b * (1 - inner * inner) / np.tanh(b)
            first, second = slope * first, slope * (second - 2 * b * inner * first * first)
        return mu, first, second

    def inverse(self, mu: Array) -> Array:
        """Return t at mu."""
        a, b = self
        t = np.arctanh(mu * np.tanh(b)) / b if b else mu
        return np.minimum(np.maximum(np.arcsinh(t * np.sinh(a)) / a if a else t, -1), 1)


class Angular:
    """`count` angles on one hemisphere, which carry a field as an even polynomial of t.

    The angles are Gauss nodes in t, from the equator, which is the first of them, towards the pole.
    Without a `Stretch`, t is mu and the basis is that of the even Legendre polynomials.

    Attributes
    ----------
    weights : ndarray
        ``field @ weights`` is the mean over the sphere.
    derivative : ndarray
        ``field @ derivative`` is the derivative in mu.
    """

    def __init__(self, count: int, stretch: Stretch) -> None:
        self.count, self.stretch, self.degree = count, stretch, 2 * count - 2
        self.rule = gauss_rule(self.degree)
        self.mu, slope, _ = stretch.forward(self.rule.nodes[count - 1 :])
        self.sine_squared = (1 - self.mu) * (1 + self.mu)
        self.sine = np.sqrt(self.sine_squared)
        weights = self.rule.weights[count - 1 :] * slope
        weights[0] /= 2
        self.weights = weights / weights.sum()
        self.derivative = self._fold(self.rule.derivative[count - 1 :]) / slope

    def interpolation(self, mu: Array, order: int = 0) -> Array:
        """Return the matrix that evaluates a field, or a derivative in mu, at -1 <= mu <= 1."""
        t = self.stretch.inverse(mu)
        basis = self.rule.interpolation(t)
        if order == 0:
            return self._fold(basis)
        _, first, second = self.stretch.forward(t)
        basis = basis @ self.rule.derivative
        slope = self._fold(basis) / first
        if order == 1:
            return slope
        return (self._fold(basis @ self.rule.derivative) - slope * second) / first**2

    @cached_property
    def pole(self) -> Array:
        """``field @ pole`` is the value on the axis."""
        return self.interpolation(np.ones(1))[:, 0]

    def tail(self, field: Array) -> Array:
        """Estimate a field's truncation error, as the size of its two highest polynomials."""
        return np.abs(field @ self._fold(self.rule.to_modes[[-3, -1]])).sum(axis=-1)

    @cached_property
    def harmonics(self) -> tuple[Array, Array]:
        """The eigenvalues and eigenvectors (angle, degree) of the angular Laplacian on this mesh.

        They approximate l(l + 1) and the even Legendre polynomials, and the eigenvectors are
        orthonormal under `weights`.
        """
        root = np.sqrt(self.weights)
        scaled = self.derivative * (self.sine * root) / root[:, None]
        # An SVD of the gradient keeps the low degrees accurate, however strong the stretch.
        vectors, values, _ = np.linalg.svd(scaled)
        eigenvalues, modes = values[::-1] ** 2, vectors[:, ::-1] / root[:, None]
        eigenvalues[0], modes[:, 0] = 0.0, 1.0
        modes[:, 1:] -= self.weights @ modes[:, 1:]
        return eigenvalues, modes

    @cached_property
    def decay(self) -> Array:
        """l + 1 for each harmonic, which falls as r^-(l + 1) in vacuum: equation (D14)."""
        return 0.5 + np.sqrt(0.25 + self.harmonics[0])

    def _fold(self, rows: Array) -> Array:
        """Restrict a matrix (point, node of both hemispheres) to even fields, as (node, point)."""
        folded = rows[:, self.count - 1 :].T.copy()
        folded[1:] += rows[:, self.count - 2 :: -1].T
        return folded
