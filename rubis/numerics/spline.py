"""Cubic interpolation of a table, layer by layer, without overshoot.

A table marks a discontinuity by repeating an abscissa, and the rows between two discontinuities
form a layer. SciPy has a cubic spline (`CubicSpline`) and a limiter of slopes
(`PchipInterpolator`), but not the two together.
"""

from itertools import pairwise

import numpy as np

from rubis.common.arrays import Array, Index, Mask
from rubis.numerics.piecewise import PiecewisePolynomial, locate


def layer_slices(x: Array) -> list[slice]:
    """Return the rows of each layer, from the first to the last."""
    cuts = [0, *(np.flatnonzero(x[1:] == x[:-1]) + 1).tolist(), x.size]
    return [slice(start, stop) for start, stop in pairwise(cuts)]


def above_jump(x: Array) -> Mask:
    """Tell which rows repeat the abscissa before them, and so belong to the layer above a jump."""
    return np.append(False, x[1:] == x[:-1])


def locate_rows(edges: Array, x: Array) -> Index:
    """`locate` the rows of a table, so that the two rows of a jump fall on either side of it."""
    return np.where(above_jump(x), locate(edges, x, "above"), locate(edges, x))


class Spline(PiecewisePolynomial):
    """A cubic spline through the rows (x, y), which restarts in each layer.

    The slopes are limited (Hyman 1983), so rounding noise and unresolved steps cause no ringing,
    while smooth data keep fourth-order accuracy. A layer of NaN evaluates to NaN.

    `first_slope` imposes the slope on the first row.
    """

    damps_ringing = True  # see `_spline_slopes`

    def __init__(self, x: Array, y: Array, first_slope: float | None = None) -> None:
        layers = []
        for rows in layer_slices(x):
            step = np.diff(x[rows])
            secant = np.diff(y[rows]) / step
            imposed = first_slope if rows.start == 0 else None
            slope = _spline_slopes(x[rows], step, secant, imposed, self.damps_ringing)
            layers.append(_hermite_cubics(y[rows], step, secant, slope))
        super().__init__(x[~above_jump(x)], np.concatenate(layers, axis=1))


def steffen_interpolant(x: Array, y: Array) -> PiecewisePolynomial:
    """Interpolate an even function by Steffen's monotone cubics (1990, A&A 239, 443).

    The interpolant restarts in each layer. Its slope is zero on the first row, and is that of the
    adjacent interval at the other ends of the layers.
    """
    layers = []
    for rows in layer_slices(x):
        step = np.diff(x[rows])
        secant = np.diff(y[rows]) / step
        before, after = secant[:-1], secant[1:]
        parabola = (before * step[1:] + after * step[:-1]) / (step[:-1] + step[1:])
        least = np.minimum(np.minimum(np.abs(before), np.abs(after)), np.abs(parabola) / 2)
        first = secant[:1] if rows.start else [0.0]
        slope = np.concatenate([first, (np.sign(before) + np.sign(after)) * least, secant[-1:]])
        layers.append(_hermite_cubics(y[rows], step, secant, slope))
    return PiecewisePolynomial(x[~above_jump(x)], np.concatenate(layers, axis=1))


def _hermite_cubics(y: Array, step: Array, secant: Array, slope: Array) -> Array:
    """Return the coefficients (power, interval) of the cubics with given values and slopes."""
    excess = (slope[:-1] + slope[1:] - 2 * secant) / step
    return np.array([y[:-1], slope[:-1], (secant - slope[:-1]) / step - excess, excess / step])


def _spline_slopes(
    x: Array, step: Array, secant: Array, first_slope: float | None, damps_ringing: bool
) -> Array:
    """Return the limited slopes on the rows of one layer, from its intervals' mean slopes."""
    from scipy.linalg.lapack import dgtsv

    if x.size == 2:
        first = secant[0] if first_slope is None else first_slope
        return np.array([first, 2 * secant[0] - first])

    # A continuous second derivative gives a tridiagonal system for the slopes.
    first = _end_slope(x[:4], secant[:3]) if first_slope is None else first_slope
    last = _end_slope(x[:-5:-1], secant[:-4:-1])
    diagonal = np.concatenate([[1.0], 2 * (step[:-1] + step[1:]), [1.0]])
    inner = 3 * (step[1:] * secant[:-1] + step[:-1] * secant[1:])
    right = np.concatenate([[first], inner, [last]])
    slope = dgtsv(np.append(step[1:], 0.0), diagonal, np.append(0.0, step[:-1]), right)[3]

    # Hyman's limit keeps the cubics monotone wherever the rows are.
    before, after = np.append(secant[0], secant), np.append(secant, secant[-1])
    bound = 3 * np.minimum(np.abs(before), np.abs(after))
    lowest = np.where((before > 0) & (after > 0), 0.0, -bound)
    highest = np.where((before < 0) & (after < 0), 0.0, bound)
    limited = np.clip(slope, lowest, highest)
    if x.size > 4 and (limited != slope).any():
        # Three similar curvatures in a row show a well-resolved extremum, which the limit would
        # only flatten. The spline's slope is kept there, unless it rings because of a sharp step
        # nearby: the slope of the parabola through three rows is then taken.
        curvature = np.diff(secant) / (step[1:] + step[:-1])
        similar = np.abs(np.diff(curvature)) < 0.25 * np.abs(curvature[1:] + curvature[:-1])
        parabola = secant[:-1] + curvature * step[:-1]
        rings = np.abs(slope[1:-1] - parabola) > np.abs(curvature) * (step[1:] + step[:-1])
        unlimited = np.where(rings & damps_ringing, parabola, slope[1:-1])
        limited[2:-2] = np.where(similar[1:] & similar[:-1], unlimited[1:-1], limited[2:-2])
    if first_slope is not None:
        limited[0] = first_slope
    return limited


def _end_slope(x: Array, secant: Array) -> float:
    """Return the slope at x[0] of the polynomial through three or four rows, from its secants."""
    second = np.diff(secant) / (x[2:] - x[:-2])
    slope = secant[0] + second[0] * (x[0] - x[1])
    if x.size == 4:
        slope += (second[1] - second[0]) / (x[3] - x[0]) * (x[0] - x[1]) * (x[0] - x[2])
    return float(slope)
