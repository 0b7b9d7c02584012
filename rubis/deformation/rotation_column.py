"""A model's own rotation column as a shellular law, without its noise.

The density holds Omega', and oscillation codes differentiate the density. A law that passed
through every row would turn rounding, or the noise of an evolution code's cells, into buoyancy.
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

# A rough column is followed to this share of the local Omega, which takes 10 to 15 pieces for a
# MESA or CESTAM star and leaves an rms misfit of 1e-4. A smooth one is followed to rounding.
FIDELITY = 1e-3
_BLOCK = 32  # rows over which the noise is measured
_NOISE_BOUND = 7  # times the upper quartile of the zigzags: about five standard deviations
_COARSEST_ROUNDING = 0.0101  # three significant digits; larger steps are the star's own


def rotation_column(model: Model1D, law: str = "model") -> Spline:
    """The model's Omega against the level, for the law of that name."""
    if model.angular_velocity is None or not model.angular_velocity.any():
        raise InputError(f"the law {law!r} needs a rotation profile, and this model has none")
    if not abs(model.angular_velocity[-1]) > 1e-9 * np.abs(model.angular_velocity).max():
        raise InputError(f"the law {law!r} needs a surface that rotates, and this one does not")
    return Spline(row_levels(model), model.angular_velocity)


def own_shellular(model: Model1D) -> Shellular:
    rotation_column(model, "shellular")
    assert model.angular_velocity is not None
    # Omega cannot jump: the two rows of a discontinuity get their mean.
    levels, row = np.unique(row_levels(model), return_inverse=True)
    rate = np.bincount(row, model.angular_velocity) / np.bincount(row)
    scale = abs(rate[-1]) * Shellular._scale(rate / rate[-1])
    fidelity = np.maximum(_noise(levels, rate, scale), max(_rounding(rate, scale), FIDELITY))
    column = Spline(levels, rate, first_slope=0.0)
    tolerance = partial(np.interp, xp=levels, fp=fidelity)
    # A noisy last row is no better than its neighbours, and the fit must not bend to meet it.
    return Shellular._fitted(column, levels, tolerance, exact_end=fidelity[-1] == FIDELITY)


def shellular_misfit(model: Model1D, law: RotationLaw) -> float:
    """The rms, over the model's mass, of a shellular law less the column, over the column's rms."""
    profile, column = profile_of(model), rotation_column(model)
    own, masses = column(profile.x), profile.rho * profile.x**2 * profile.dx
    difference = column(np.ones(1)) * law(profile.x) - own
    return math.sqrt(np.vdot(masses, difference**2) / np.vdot(masses, own**2))


def _noise(levels: Array, rate: Array, scale: Array) -> Array:
    """A bound on each row's relative noise: on how the rows zigzag about their neighbours' line.

    A curve stays on one side of that line, and a step zigzags for too few rows to count.
    """
    blocks = (levels.size - 3) // _BLOCK
    if blocks < 1:
        return np.zeros(levels.size)
    steps = np.diff(levels)
    line = (rate[:-2] * steps[1:] + rate[2:] * steps[:-1]) / (steps[1:] + steps[:-1])
    off = (rate[1:-1] - line) / scale[1:-1]
    zigzag = np.minimum(np.abs(off[1:]), np.abs(off[:-1])) * (off[1:] * off[:-1] < 0)
    quartile = np.sort(zigzag[: blocks * _BLOCK].reshape(blocks, _BLOCK))[:, 3 * _BLOCK // 4]
    padded = np.pad(quartile, 1)
    nearby = np.maximum(quartile, np.maximum(padded[:-2], padded[2:]))
    return _NOISE_BOUND * np.interp(levels, levels[_BLOCK // 2 :: _BLOCK][:blocks], nearby)


def _rounding(rate: Array, scale: Array) -> float:
    """The relative step of a column so coarsely rounded that most rows repeat the last; or 0."""
    steps = np.abs(np.diff(rate)) / scale[1:]
    stairs = steps[1:-1][(steps[1:-1] > 0) & (steps[:-2] == 0) & (steps[2:] == 0)]
    small = stairs[stairs <= _COARSEST_ROUNDING]
    return float(small.max()) if small.size > max(stairs.size / 2, 2) else 0.0
