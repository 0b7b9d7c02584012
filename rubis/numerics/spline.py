"""Cubic interpolation of a table, layer by layer, without overshoot.

SciPy has the spline (`CubicSpline`) and the limiter (`PchipInterpolator`) but not the two
together, and importing `scipy.interpolate` takes longer than a whole conversion.
"""

from itertools import pairwise

import numpy as np

from rubis.common.arrays import Array, Index, Mask


def layer_slices(x: Array) -> list[slice]:
    """The runs of rows between repeated abscissae."""
    cuts = [0, *(np.flatnonzero(x[1:] == x[:-1]) + 1).tolist(), x.size]
    return [slice(start, stop) for start, stop in pairwise(cuts)]


def above_jump(x: Array) -> Mask:
    """Whether each row repeats the abscissa before it, and so belongs to the layer above."""
    return np.append(False, x[1:] == x[:-1])


def locate(edges: Array, x: Array, side: str = "below") -> Index:
    """The interval of `edges` that holds each x; on an edge, the one on the given side."""
    return edges[1:-1].searchsorted(x, "left" if side == "below" else "right")


def locate_rows(edges: Array, x: Array) -> Index:
    """As `locate`, for the rows of a table: the two rows of a jump fall on either side of it."""
    return np.where(above_jump(x), locate(edges, x, "above"), locate(edges, x))


def horner(coefficients: Array, interval: Index, offset: Array, order: int = 0) -> Array:
    """A derivative of a piecewise polynomial with coefficients (power, interval)."""
    for _ in range(order):
        coefficients = coefficients[1:] * np.arange(1, len(coefficients))[:, None]
    total = coefficients[-1].take(interval) * np.ones_like(offset)
    for row in coefficients[-2::-1]:
        total *= offset
        total += row.take(interval)
    return total


class Spline:
    """A cubic spline that restarts at each repeated abscissa.

    Slopes are limited (Hyman 1983), so rounding noise and unresolved steps cause no ringing,
    while smooth data keep fourth-order accuracy. A layer of NaN evaluates to NaN.
    `as_in_1_0` lets a sharp step ring in the smooth rows near it, as the models that rubis 1.0
    stored were solved with.
    """

    def __init__(
        self, x: Array, y: Array, first_slope: float | None = None, as_in_1_0: bool = False
    ) -> None:
        pieces = [
            _cubic(x[rows], y[rows], first_slope if rows.start == 0 else None, as_in_1_0)
            for rows in layer_slices(x)
        ]
        self.coefficients = np.concatenate(pieces, axis=1)
        self.edges = x[np.append(True, x[1:] > x[:-1])]

    def __call__(self, x: Array, side: str = "below", order: int = 0) -> Array:
        return self.within(locate(self.edges, x, side), x, order)

    def within(self, interval: Index, x: Array, order: int = 0) -> Array:
        return horner(self.coefficients, interval, x - self.edges.take(interval), order)


def _cubic(x: Array, y: Array, first_slope: float | None, as_in_1_0: bool) -> Array:
    step = np.diff(x)
    secant = np.diff(y) / step
    slope = _slopes(x, step, secant, first_slope, as_in_1_0)
    excess = (slope[:-1] + slope[1:] - 2 * secant) / step
    return np.array([y[:-1], slope[:-1], (secant - slope[:-1]) / step - excess, excess / step])


def _slopes(
    x: Array, step: Array, secant: Array, first_slope: float | None, as_in_1_0: bool
) -> Array:
    from scipy.linalg.lapack import dgtsv

    if x.size == 2:
        first = secant[0] if first_slope is None else first_slope
        return np.array([first, 2 * secant[0] - first])
    first = _end_slope(x[:4], secant[:3]) if first_slope is None else first_slope
    last = _end_slope(x[:-5:-1], secant[:-4:-1])
    diagonal = np.concatenate([[1.0], 2 * (step[:-1] + step[1:]), [1.0]])
    inner = 3 * (step[1:] * secant[:-1] + step[:-1] * secant[1:])
    right = np.concatenate([[first], inner, [last]])
    slope = dgtsv(np.append(step[1:], 0.0), diagonal, np.append(0.0, step[:-1]), right)[3]

    before, after = np.append(secant[0], secant), np.append(secant, secant[-1])
    bound = 3 * np.minimum(np.abs(before), np.abs(after))
    lowest = np.where((before > 0) & (after > 0), 0.0, -bound)
    highest = np.where((before < 0) & (after < 0), 0.0, bound)
    limited = np.clip(slope, lowest, highest)
    if x.size > 4 and (limited != slope).any():
        # A resolved extremum shows as three like curvatures in a row, and needs no limit.
        curvature = np.diff(secant) / (step[1:] + step[:-1])
        alike = np.abs(curvature[1:] - curvature[:-1]) < 0.25 * np.abs(
            curvature[1:] + curvature[:-1]
        )
        # A sharp step further off can still ring there: the parabola through three rows does not.
        parabola = secant[:-1] + curvature * step[:-1]
        rings = np.abs(slope[1:-1] - parabola) > np.abs(curvature) * (step[1:] + step[:-1])
        free = np.where(rings & (not as_in_1_0), parabola, slope[1:-1])
        limited[2:-2] = np.where(alike[1:] & alike[:-1], free[1:-1], limited[2:-2])
    slope = limited
    if first_slope is not None:
        slope[0] = first_slope
    return slope


def _end_slope(x: Array, secant: Array) -> float:
    """Slope at x[0] of the polynomial through three or four points, from its secants."""
    second = np.diff(secant) / (x[2:] - x[:-2])
    slope = secant[0] + second[0] * (x[0] - x[1])
    if x.size == 4:
        slope += (second[1] - second[0]) / (x[3] - x[0]) * (x[0] - x[1]) * (x[0] - x[2])
    return float(slope)
