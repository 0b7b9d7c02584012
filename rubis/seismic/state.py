"""The quantities that an oscillation code needs on a level, and the model's own values of them.

The equations (S...) are those of docs/theory/seismic-structure.md.
"""

from dataclasses import dataclass

import numpy as np

from rubis.common.arrays import Array, Mask
from rubis.model1d.stratification import INCOMPRESSIBLE
from rubis.model2d.model import Model2D


@dataclass(frozen=True)
class State:
    """A structure on some levels, in cgs. Slopes are derivatives with respect to the level.

    Attributes
    ----------
    density : ndarray
        The mean density on the level. The sound speed is sqrt(gamma1 pressure/density).
    stratification : ndarray
        S = dlnP/dlevel / Gamma1 - dlnrho/dlevel, which is positive where the layer is stable.
    gravity : ndarray
        g = -(dP/dlevel)/density, in erg/g. At rest it is R times the acceleration of gravity.
    """

    density: Array
    pressure: Array
    gamma1: Array
    sound_speed: Array
    stratification: Array
    gravity: Array


def own_state(model: Model2D, level: Array, adiabatic: Mask) -> State:
    """Return the model's own fields, with the stratification that its density gives by (S2).

    Where `adiabatic` is true, the sound speed is that of equation (S10), and does not come from
    the interpolated column of Gamma1.
    """
    fields = model.at(level.reshape(-1, 1), 0.0)
    over_mean = fields.density_over_mean
    density, pressure, gamma1 = fields.density / over_mean, fields.pressure, fields.gamma1
    sound_speed = fields.sound_speed * np.sqrt(over_mean)
    gravity = -fields.derivative("pressure") / density
    log_slope = fields.derivative("density") / fields.density
    log_slope -= fields.derivative("density_over_mean") / over_mean
    if adiabatic.any():
        chosen = np.broadcast_to(adiabatic, level.shape).reshape(-1, 1)
        gamma1 = np.where(chosen, neutral_gamma1(log_slope, gravity, pressure / density), gamma1)
        sound_speed = np.where(chosen, np.sqrt(gamma1 * pressure / density), sound_speed)
    stratification = -gravity / sound_speed**2 - log_slope
    if model.source.polytrope is not None and model.barotropic:
        # A polytrope's N^2 is known without that difference, and is exactly zero if it is neutral.
        stratification = fields.N2 * fields.metric(level=1) ** 2 / gravity
    columns = (density, pressure, gamma1, sound_speed, stratification, gravity)
    return State(*(column.reshape(level.shape) for column in columns))


def neutral_gamma1(log_slope: Array, gravity: Array, pressure_over_density: Array) -> Array:
    """Return dlnP/dlnrho from dlnrho/dlevel, but at most `INCOMPRESSIBLE`: equation (S10)."""
    return 1 / np.maximum(-log_slope * pressure_over_density / gravity, 1 / INCOMPRESSIBLE)
