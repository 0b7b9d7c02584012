"""The law "shellular": a model's own rotation column, without its noise.

The density (D25) depends on the slope of Omega, and oscillation codes differentiate the density. A
law that passed through every row would turn rounding errors, or the noise of an evolution code's
cells, into buoyancy.
"""

import math
from functools import partial

import numpy as np

from rubis.common.arrays import Array
from rubis.common.errors import InputError
from rubis.model1d import profile_of, row_levels
from rubis.model1d.model import Model1D
from rubis.numerics.spline import Spline
from rubis.rotation.base import RotationLaw
from rubis.rotation.shellular import Shellular

# A rough column is followed to this fraction of the local Omega. For a MESA or CESTAM star that
# takes only 10 to 15 pieces, each of which costs the solver a radial element.
COLUMN_TOLERANCE = 1e-3
# The noise is measured in blocks of this many rows.
_BLOCK_ROWS = 32
# The noise is bounded by this multiple of the upper quartile of a block's zigzags, which is about
# five standard deviations.
_NOISE_BOUND = 7
# The relative step of a column rounded to three digits. Larger steps belong to the star itself.
_COARSEST_ROUNDING = 0.0101


def rotation_column(model: Model1D, law: str = "model") -> Spline:
    """Interpolate the model's Omega (rad/s) in the level. `law` is named in any error."""
    if model.angular_velocity is None or not model.angular_velocity.any():
        raise InputError(f"the law {law!r} needs a rotation profile, and this model has none")
    if not abs(model.angular_velocity[-1]) > 1e-9 * np.abs(model.angular_velocity).max():
        raise InputError(f"the law {law!r} needs a surface that rotates, and this one does not")
    return Spline(row_levels(model), model.angular_velocity)


def own_shellular(model: Model1D) -> Shellular:
    """Fit a `Shellular` law to the model's rotation column, no more closely than its noise."""
    rotation_column(model, "shellular")
    assert model.angular_velocity is not None
    # Omega cannot jump: the two rows of a discontinuity get their mean.
    levels, row = np.unique(row_levels(model), return_inverse=True)
    rate = np.bincount(row, model.angular_velocity) / np.bincount(row)
    scale = abs(rate[-1]) * Shellular._scale(rate / rate[-1])
    relative_tolerance = np.maximum(
        _noise(levels, rate, scale), max(_rounding(rate, scale), COLUMN_TOLERANCE)
    )
    column = Spline(levels, rate, first_slope=0.0)
    tolerance = partial(np.interp, xp=levels, fp=relative_tolerance)
    # A noisy last row is no better than its neighbours, and the fit must not bend to meet it.
    return Shellular._fitted(
        column, levels, tolerance, exact_end=relative_tolerance[-1] == COLUMN_TOLERANCE
    )


def shellular_misfit(model: Model1D, law: RotationLaw) -> float:
    """Return the rms difference of a shellular law from the column, over the rms of the column.

    Both means are taken over the mass of the 1D model.
    """
    profile, column = profile_of(model), rotation_column(model)
    own, masses = column(profile.x), profile.rho * profile.x**2 * profile.dx
    difference = column(np.ones(1)) * law(profile.x) - own
    return math.sqrt(np.vdot(masses, difference**2) / np.vdot(masses, own**2))


def _noise(levels: Array, rate: Array, scale: Array) -> Array:
    """Return a bound on the noise of each row, relative to `scale`.

    Noise shows as a zigzag: successive rows fall on opposite sides of the line through their two
    neighbours. A smooth curve stays on one side of it, and a step affects too few rows to count.
    """
    blocks = (levels.size - 3) // _BLOCK_ROWS
    if blocks < 1:
        return np.zeros(levels.size)
    steps = np.diff(levels)
    line = (rate[:-2] * steps[1:] + rate[2:] * steps[:-1]) / (steps[1:] + steps[:-1])
    departure = (rate[1:-1] - line) / scale[1:-1]
    changes_side = departure[1:] * departure[:-1] < 0
    zigzag = np.minimum(np.abs(departure[1:]), np.abs(departure[:-1])) * changes_side
    quartile = np.sort(zigzag[: blocks * _BLOCK_ROWS].reshape(blocks, _BLOCK_ROWS))[
        :, 3 * _BLOCK_ROWS // 4
    ]
    padded = np.pad(quartile, 1)
    nearby = np.maximum(quartile, np.maximum(padded[:-2], padded[2:]))
    return _NOISE_BOUND * np.interp(
        levels, levels[_BLOCK_ROWS // 2 :: _BLOCK_ROWS][:blocks], nearby
    )


def _rounding(rate: Array, scale: Array) -> float:
    """Return the relative step of a column that rounding has turned into a staircase, or else 0."""
    steps = np.abs(np.diff(rate)) / scale[1:]
    stairs = steps[1:-1][(steps[1:-1] > 0) & (steps[:-2] == 0) & (steps[2:] == 0)]
    small = stairs[stairs <= _COARSEST_ROUNDING]
    return float(small.max()) if small.size > max(stairs.size / 2, 2) else 0.0
