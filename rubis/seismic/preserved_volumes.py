"""What `--preserve volume` does to the sound speed, equation (S9).

With preserved volumes the density stays on its levels while gravity changes with the rate, so the
file's pressure no longer quite bears the weight. See docs/theory/seismic-structure.md.
"""

import numpy as np

from rubis.common.arrays import Array
from rubis.deformation.preserve import is_own_rate
from rubis.model1d import density_unit, pressure_unit, profile_of
from rubis.model1d.model import Model1D
from rubis.model1d.own_rotation import centrifugal_factor
from rubis.model1d.stratification import hydrostatic_pressure
from rubis.model2d.model import Model2D
from rubis.seismic.state import State


def sound_speed_squared_factor(model: Model2D, level: Array, own: State) -> Array | float:
    """Return the factor on c^2 of a body whose volumes are preserved at a rate not its own.

    Its density then stands in another gravity than the file's, and no structure can keep both the
    file's sound speed and its N^2. With c^2 in proportion to gravity, the density and the
    stratification stay as they are, and a convection zone stays neutral.
    """
    source = model.source
    stated = source.polytrope is None and not (source.pressure is None and source.buoyancy is None)
    if model.preserve != "volume" or not stated or is_own_rate(source, model.angular_velocity):
        return 1.0
    factor = _gravity_ratio(source, level, own)
    if source.pressure is None:  # `own` has the sound speed of the new pressure: undo that first
        factor *= pressure_unit(source) * hydrostatic_pressure(source)(level) / own.pressure
    return factor


def excess_gravity(model: Model2D, level: Array, own: State) -> Array:
    """Return the relative excess of gravity in a body whose volumes are preserved at its own rate.

    It is zero for any other body. The excess arises because the rate is not quite the file's, and
    because the file's code only approximated the centrifugal force. The layer between two given
    pressures should be thinner in that proportion, and sound would cross it that much sooner.
    """
    if model.preserve != "volume" or not is_own_rate(model.source, model.angular_velocity):
        return np.zeros_like(level)
    return _gravity_ratio(model.source, level, own) - 1


def _gravity_ratio(source: Model1D, level: Array, own: State) -> Array:
    """Return the effective gravity of the 2D model over that of the 1D model at its own rate."""
    unit = pressure_unit(source) / density_unit(source)
    in_the_file = unit * profile_of(source).gravity(level) * centrifugal_factor(source)(level)
    return own.gravity / in_the_file
