"""The rho(P) of a model that already rotates, as the potential offset of equation (D9).

In such a model the integral of -dP/rho falls short of the gravitational potential, because the
centrifugal force bears part of the weight.
"""

import numpy as np

from rubis.common.arrays import Array
from rubis.model1d import pressure_unit, profile_of, row_levels
from rubis.model1d.model import Model1D
from rubis.model1d.own_rotation import SMALLEST_DEFICIT, centrifugal_factor
from rubis.model2d.model import photosphere_level
from rubis.numerics.piecewise import PiecewisePolynomial
from rubis.numerics.smooth_fit import smooth_fit
from rubis.numerics.spline import Spline
from rubis.numerics.sums import sum_below

# The errors of a pressure column that matter vary slowly, so its scatter from row to row
# understates them. They are taken as this multiple of the scatter.
_ERROR_OVER_SCATTER = 10
# The least error, as a fraction of gravity: even an exact table is interpolated no better.
_MIN_ERROR = 1e-6
# The deficit of gravity that the model's rotation leaves unexplained is smoothed over this width,
# in units of R. Anything narrower is an error of the table, which comes from rounding, from the
# central cells, or from the rows beside a jump.
_NARROWEST_TREND = 1 / 16
# The smooth offset follows the rows to this fraction of the column's error, in units of G M/R.
_FIT_SHARE = 0.3


def own_potential_offset(model: Model1D) -> PiecewisePolynomial | None:
    """Return Delta Phi of equation (D9) as a function of the level, or None for a static model.

    The offset comes from the pressure column wherever the effect of rotation stands out from that
    column's errors. Elsewhere, as in a dense core or a model atmosphere, the errors would move the
    levels more than rotation does, and the offset is the one that `Model1D.own_rotation` predicts.
    """
    if model.own_rotation is None or model.pressure is None:
        return None
    profile = profile_of(model)
    levels, rows = np.unique(row_levels(model), return_index=True)
    first_panels = np.searchsorted(profile.edges, levels[:-1])

    def between_rows(integrand: Array) -> Array:
        """Integrate samples on the profile's panels over each interval between two rows."""
        return np.add.reduceat((integrand * profile.dx).sum(axis=0), first_panels)

    gravity = profile.sampled_gravity
    centrifugal = gravity * (1 - centrifugal_factor(model)(profile.x))
    weight = between_rows(profile.rho * gravity)
    centrifugal_support = between_rows(profile.rho * centrifugal)
    unbalanced = weight + np.diff(model.pressure[rows]) / pressure_unit(model)
    # The fractions of gravity that rotation should bear, and that are unbalanced beyond that.
    predicted = centrifugal_support / weight
    unexplained = (unbalanced - centrifugal_support) / weight

    error = _error_of_column(unexplained)
    # How far the pressure column is believed: from 0 where it is all noise, to 1.
    confidence = predicted**2 / (predicted**2 + error**2) * (levels[1:] <= photosphere_level(model))

    def integral(steps: Array) -> Spline:
        return Spline(levels, sum_below(-steps), first_slope=0.0)

    def tolerance(level: Array) -> Array:
        return np.full_like(level, _FIT_SHARE * error)

    expected = integral(between_rows(centrifugal))
    remainder = confidence * unexplained * between_rows(gravity)
    trend = smooth_fit(integral(remainder), tolerance, levels, 1.0, False, _NARROWEST_TREND)
    offset = smooth_fit(lambda x: expected(x) + trend(x), tolerance, levels, 1.0, False)
    offset.coefficients[0] -= offset(np.zeros(1))
    return offset


def _error_of_column(unexplained: Array) -> float:
    """Estimate the error of the pressure gradient, as a fraction of gravity.

    It is at most the smallest deficit that counts as evidence of rotation.
    """
    scatter = float(np.median(np.abs(np.diff(unexplained, 2)))) if unexplained.size > 2 else 1.0
    return min(max(_ERROR_OVER_SCATTER * scatter, _MIN_ERROR), SMALLEST_DEFICIT)
