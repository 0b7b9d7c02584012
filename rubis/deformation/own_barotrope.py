"""The rho(P) of a model that already rotates, in the form that the engine keeps.

Eq. (6) holds for any barotrope if Phi_sph is read as the integral of -dP/rho. In a rotating file
that integral falls short of the gravitational potential, by what its rotation bears.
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

# The errors of a pressure column that matter are slow ones, which its scatter from row to row
# understates. They are taken as this multiple of it, up to the deficit that proves nothing.
_SLOW_ERRORS = 10
_LEAST_ERROR = 1e-6  # of gravity: even an exact table is interpolated no better
# What the own rotation leaves unexplained is followed on this scale, in R. Anything narrower is
# an error of the table: rounding, the central cells, or the rows beside a jump.
_NARROWEST_TREND = 1 / 16
_FIT_SHARE = 0.3  # of that error, in G M/R: how closely the smooth result follows the rows


def own_potential_offset(model: Model1D) -> PiecewisePolynomial | None:
    """The integral of -dP/rho less the 1D potential, against the level; None for a static model.

    It is that of the pressure column wherever rotation stands out from the column's errors. In
    the rest, as in a dense core or a model atmosphere, it is what the own rotation predicts: there
    the errors would move the levels more than rotation does.
    """
    if model.own_rotation is None or model.pressure is None:
        return None
    profile = profile_of(model)
    levels, rows = np.unique(row_levels(model), return_index=True)
    first_panels = np.searchsorted(profile.edges, levels[:-1])

    def between_rows(integrand: Array) -> Array:
        return np.add.reduceat((integrand * profile.dx).sum(axis=0), first_panels)

    gravity = profile.sampled_gravity
    centrifugal = gravity * (1 - centrifugal_factor(model)(profile.x))
    weight, borne = between_rows(profile.rho * gravity), between_rows(profile.rho * centrifugal)
    lacking = weight + np.diff(model.pressure[rows]) / pressure_unit(model)
    predicted, unexplained = borne / weight, (lacking - borne) / weight  # shares of gravity

    error = _error_of_column(unexplained)
    trust = predicted**2 / (predicted**2 + error**2) * (levels[1:] <= photosphere_level(model))

    def integral(steps: Array) -> Spline:
        return Spline(levels, sum_below(-steps), first_slope=0.0)

    def tolerance(level: Array) -> Array:
        return np.full_like(level, _FIT_SHARE * error)

    expected, rest = (
        integral(between_rows(centrifugal)),
        trust * unexplained * between_rows(gravity),
    )
    trend = smooth_fit(integral(rest), tolerance, levels, 1.0, False, _NARROWEST_TREND)
    offset = smooth_fit(lambda x: expected(x) + trend(x), tolerance, levels, 1.0, False)
    offset.coefficients[0] -= offset(np.zeros(1))
    return offset


def _error_of_column(unexplained: Array) -> float:
    """The share of gravity by which the pressure gradient is taken to err."""
    scatter = float(np.median(np.abs(np.diff(unexplained, 2)))) if unexplained.size > 2 else 1.0
    return min(max(_SLOW_ERRORS * scatter, _LEAST_ERROR), SMALLEST_DEFICIT)
