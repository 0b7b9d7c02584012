"""The quantities that an oscillation code needs on a level, and their initial values.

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
        The mean density on the level.
    sound_speed : ndarray
        In the seismic structure it is sqrt(gamma1 pressure/density). In the `initial_state` it is
        the file's, and meets that relation only where the file's pressure is hydrostatic.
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


def initial_state(model: Model2D, level: Array, adiabatic: Mask) -> State:
    """Return the values from which the seismic structure starts. They need not agree.

    The density, Gamma1 and the sound speed are the file's. Gravity and the pressure are the
    hydrostatic ones of the deformed body. If the file has no pressure, the sound speed comes from
    that one. The stratification is S_rho, which the slope of the density gives by equation (S2).

    Where `adiabatic` is true, Gamma1 and the sound speed come from equation (S10), and not from the
    interpolated column of Gamma1.
    """
    # Any colatitude would do for the pole. Dividing by `density_over_mean`, which is 1 unless the
    # rotation is shellular, gives the mean density on the level: equation (D25).
    fields = model.at(level.reshape(-1, 1), 0.0)
    over_mean = fields.density_over_mean
    density, pressure, gamma1 = fields.density / over_mean, fields.pressure, fields.gamma1
    sound_speed = fields.sound_speed * np.sqrt(over_mean)
    gravity = -fields.derivative("pressure") / density
    dlnrho_dlevel = fields.derivative("density") / fields.density
    dlnrho_dlevel -= fields.derivative("density_over_mean") / over_mean
    if adiabatic.any():
        chosen = np.broadcast_to(adiabatic, level.shape).reshape(-1, 1)
        neutral = neutral_gamma1(dlnrho_dlevel, gravity, pressure / density)
        gamma1 = np.where(chosen, neutral, gamma1)
        sound_speed = np.where(chosen, np.sqrt(gamma1 * pressure / density), sound_speed)
    stratification = -gravity / sound_speed**2 - dlnrho_dlevel
    if model.source.polytrope is not None and model.barotropic:
        # The subtraction above loses digits. A polytrope's N^2 is known without it, and is exactly
        # zero in a neutral layer.
        dr_dlevel = fields.metric(level=1)  # 1 is the order of the derivative
        stratification = fields.N2 * dr_dlevel**2 / gravity
    columns = (density, pressure, gamma1, sound_speed, stratification, gravity)
    return State(*(column.reshape(level.shape) for column in columns))


def neutral_gamma1(dlnrho_dlevel: Array, gravity: Array, pressure_over_density: Array) -> Array:
    """Return the Gamma1 that makes a layer neutral, capped at `INCOMPRESSIBLE`: (S10)."""
    return 1 / np.maximum(-dlnrho_dlevel * pressure_over_density / gravity, 1 / INCOMPRESSIBLE)
