"""The piecewise polynomial that holds every interpolant, fit and series of the package.

SciPy's `PPoly` is not used, because importing `scipy.interpolate` takes longer than a whole
deformation, and because `PPoly` cannot be told on which side of a density jump a point lies.
"""

from typing import Any

import numpy as np

from rubis.common.arrays import Array, Index


def locate(edges: Array, x: Array, side: str = "below") -> Index:
    """Return the index of the interval of `edges` that contains each x.

    A point on an edge belongs to the interval on the given `side` of it, "below" or "above".
    A point outside the edges belongs to the nearest interval.
    """
    return edges[1:-1].searchsorted(x, "left" if side == "below" else "right")


class PiecewisePolynomial:
    """One or several functions that are polynomials between consecutive `edges`.

    In each interval the polynomial is a power series in t = (x - origin) / scale.

    Parameters
    ----------
    edges : ndarray
        The ends of the intervals, in increasing order.
    coefficients : ndarray (..., power, interval)
        The lowest power comes first. Leading axes index several functions on the same edges, and
        are the leading axes of every result.
    origin, scale : ndarray (interval), optional
        By default, the origin is the lower edge of each interval and the scale is 1.
    """

    def __init__(
        self,
        edges: Array,
        coefficients: Array,
        origin: Array | None = None,
        scale: Array | None = None,
    ) -> None:
        self.edges, self.coefficients = edges, coefficients
        self._origin, self._scale = edges[:-1] if origin is None else origin, scale

    @staticmethod
    def centred(edges: Array, coefficients: Array) -> "PiecewisePolynomial":
        """Build the polynomials from power series in t, which spans [-1, 1] in each interval."""
        half_width = np.diff(edges) / 2
        return PiecewisePolynomial(edges, coefficients, edges[:-1] + half_width, half_width)

    def __call__(self, x: Array, side: str = "below", order: int = 0) -> Array:
        """Evaluate the function at x, on the given `side` of an edge.

        `order` is the order of the derivative: 0 for the value, 1 for the slope, and so on.
        """
        return self.within(locate(self.edges, x, side), x, order)

    def within(self, interval: Index, x: Array, order: int = 0) -> Array:
        """Evaluate the value or a derivative, as a call does, at points in known intervals.

        `interval` is broadcast against x, so that one index can serve a whole column of points.
        """
        t = x - self._origin.take(interval)
        if self._scale is None:
            return _horner(self.coefficients, interval, t, order)
        scale = self._scale.take(interval)
        value = _horner(self.coefficients, interval, t / scale, order)
        return value / scale**order if order else value

    def times(self, factor: Any) -> "PiecewisePolynomial":
        """Return the same functions multiplied by a constant."""
        return PiecewisePolynomial(
            self.edges, factor * self.coefficients, self._origin, self._scale
        )


def _horner(coefficients: Array, interval: Index, t: Array, order: int = 0) -> Array:
    """Evaluate a derivative in t of power series (..., power, interval), by Horner's rule."""
    if coefficients.ndim > 2:
        return np.array([_horner(each, interval, t, order) for each in coefficients])
    if order >= len(coefficients):  # a derivative above the degree vanishes
        return _horner(np.zeros_like(coefficients[:1]), interval, t)
    for _ in range(order):
        coefficients = coefficients[1:] * np.arange(1, len(coefficients))[:, None]
    total = coefficients[-1].take(interval) * np.ones_like(t)
    for row in coefficients[-2::-1]:
        total *= t
        total += row.take(interval)
    return total
