"""Fit an even function on [0, 1] by least squares, with a few polynomial pieces.

The pieces have degree 7, and share their value and three derivatives at the joints. The fit can
therefore be differentiated twice without a kink, and spectral elements that end on the joints
represent it to rounding. A piece is halved only if its misfit exceeds the tolerance, so noise below
the tolerance leaves no trace.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import polynomial
from scipy.linalg import cho_solve_banded, cholesky_banded

from rubis.common.arrays import Array
from rubis.numerics.elements import upper_triangle
from rubis.numerics.piecewise import PiecewisePolynomial, locate
from rubis.numerics.quadrature import gauss

# The number of conditions at a joint: the value and three derivatives.
_SHARED = 4
# The samples in each piece. They far outnumber its unknowns, so that noise is averaged out.
_SAMPLES = 48
# The solvers need a radial element for each piece, so this limit bounds their cost.
_MAX_PIECES = 120
# The halving stops at this half-width, or else it would never end at a true step.
_NARROWEST = 1e-6
# Halving a piece divides its misfit by 256 for a smooth function, and by at most 4 at a kink or
# at a jump in curvature. A gain between the two tells them apart.
_SMOOTH_GAIN = 8.0


def smooth_fit(
    function: Callable[[Array], Array],
    tolerance: Callable[[Array], Array],
    checks: Array,
    finest: float,
    exact_end: bool = True,
    narrowest: float = _NARROWEST,
) -> PiecewisePolynomial:
    """Fit `function` with as few pieces as its tolerance allows.

    Parameters
    ----------
    function, tolerance : callable
        The function, and the absolute misfit allowed, both against x.
    checks : ndarray
        Points at which the misfit is measured, besides the samples of each piece, so that no narrow
        feature is missed.
    finest : float
        If the function proves to be smooth, the fit is refined further, until its misfit is this
        fraction of the tolerance.
    exact_end : bool
        Whether the fit must have the function's own value at x = 1.
    narrowest : float
        A piece whose half-width is below this is not halved, whatever its misfit.
    """
    wanted, allowed = function(checks), tolerance(checks)
    end = float(function(np.ones(1))[0]) if exact_end else None

    def attempt(edges: Array) -> tuple[PiecewisePolynomial, Array]:
        """Return the fit on these edges, and each piece's largest misfit over the tolerance."""
        x = edges[:-1] + gauss(_SAMPLES)[0][:, None] * np.diff(edges)
        values, local = function(x), tolerance(x)
        fit = _least_squares(edges, values, local.mean(axis=0), end)
        misfits = (np.abs(_basis()[2] @ fit.coefficients - values) / local).max(axis=0)
        np.maximum.at(misfits, locate(edges, checks), np.abs(fit(checks) - wanted) / allowed)
        return fit, np.where(np.diff(edges) / 2 >= narrowest, misfits, 0.0)

    # A free end follows noise most easily, and a wide piece resists that best: so start with one.
    fit, misfits = attempt(np.linspace(0.0, 1.0, 5 if exact_end else 2))
    while (worst := misfits.max()) > finest and misfits.size < _MAX_PIECES:
        # The worst pieces are halved first, since their misfit also spreads to their neighbours.
        limit = max(1.0, worst / 30) if worst > 1 else max(finest, worst / 100)
        chosen = np.argsort(-misfits)[: min((misfits > limit).sum(), _MAX_PIECES - misfits.size)]
        middles = fit.edges[:-1] + np.diff(fit.edges) / 2
        finer, finer_misfits = attempt(np.union1d(fit.edges, middles[chosen]))
        if worst <= 1 and finer_misfits.max() > max(worst / _SMOOTH_GAIN, finest):
            break
        fit, misfits = finer, finer_misfits
    return fit


def _least_squares(
    edges: Array, values: Array, tolerance: Array, end: float | None
) -> PiecewisePolynomial:
    """Fit `values` (sample, piece), weighting each piece by the inverse of its `tolerance`.

    The unknowns are the value and the three derivatives on each edge, so the normal equations are
    banded. `end` is the value to impose at x = 1, if any.
    """
    to_series, at_samples, _ = _basis()
    weights, count = gauss(_SAMPLES)[1], edges.size - 1
    scale = (np.diff(edges)[:, None] / 2) ** np.tile(np.arange(_SHARED), 2)  # (piece, unknown)
    index = _SHARED * np.arange(count)[:, None] + np.arange(2 * _SHARED)
    weighted = scale / tolerance[:, None]
    gram = (at_samples.T * weights) @ at_samples
    band = np.zeros((2 * _SHARED, _SHARED * (count + 1)))
    columns, rows = upper_triangle(2 * _SHARED)
    products = gram[rows, columns] * weighted[:, rows] * weighted[:, columns]
    np.add.at(band, (rows - columns, index[:, columns]), products)
    unknowns = np.zeros(band.shape[1])
    fixed = [1, 3]  # the odd derivatives of an even function vanish at 0
    if end is not None:
        unknowns[::_SHARED], fixed = end, [*fixed, -_SHARED]
    band[0, fixed] *= 1e60  # a huge diagonal holds these unknowns at their starting values
    factor = cholesky_banded(band, lower=True, check_finite=False)
    for _ in range(2):  # the second pass recovers the digits that the normal equations lose
        residual = (values - at_samples @ (unknowns[index] * scale).T) / tolerance
        source = np.bincount(
            index.ravel(), ((residual.T * weights) @ at_samples * weighted).ravel()
        )
        unknowns += cho_solve_banded((factor, True), source, check_finite=False)
    return PiecewisePolynomial.centred(edges, to_series @ (unknowns[index] * scale).T)


@cache
def _basis() -> tuple[Array, Array, Array]:
    """Return three matrices for one piece, in a variable from -1 to 1.

    The first takes the unknowns on its two edges to its power series (Hermite interpolation). The
    second takes them to its values at the samples. The third takes a power series to those values.
    """
    powers = np.eye(2 * _SHARED)
    conditions = [
        polynomial.polyval(end, polynomial.polyder(powers, order))
        for end in (-1.0, 1.0)
        for order in range(_SHARED)
    ]
    to_series = np.linalg.inv(np.array(conditions)).astype(float)
    at_samples = polynomial.polyvander(2 * gauss(_SAMPLES)[0] - 1, 2 * _SHARED - 1)
    return to_series, at_samples @ to_series, at_samples.astype(float)
