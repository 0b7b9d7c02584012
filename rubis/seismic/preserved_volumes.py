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


def sound_speed_squared_factor(model: Model2D, level: Array, initial: State) -> Array | float:
    """Return the factor g/g_file of equation (S9), or 1 for a body to which it does not apply.

    It applies if the volumes are preserved at another rate than the file's. Each level then keeps
    its density, but its gravity changes, so no structure with that density can keep both the file's
    sound speed and its N^2. With c^2 in proportion to gravity, the density and the stratification
    stay as they are, and a convection zone stays neutral.
    """
    source = model.source
    if model.preserve != "volume" or is_own_rate(source, model.angular_velocity):
        return 1.0
    if source.polytrope is not None or (source.pressure is None and source.buoyancy is None):
        return 1.0  # such a model takes both c and N^2 from the deformed body, so they agree
    factor = _gravity_ratio(source, level, initial)
    if source.pressure is None:
        # The c^2 of `initial` is then Gamma1 P_hyd/rho. P_1D/P_hyd turns it into the 1D model's.
        factor *= pressure_unit(source) * hydrostatic_pressure(source)(level) / initial.pressure
    return factor


def excess_gravity(model: Model2D, level: Array, initial: State) -> Array:
    """Return g/g_file - 1 if the volumes are preserved at the file's own rate, and else zero.

    The excess has two causes. The file's code only approximated the centrifugal force, and
    `is_own_rate` accepts a rate that is several percent from the file's. In a true balance, the
    shell between two given pressures would be thinner by this fraction, and sound would cross it
    that much sooner.
    """
    if model.preserve != "volume" or not is_own_rate(model.source, model.angular_velocity):
        return np.zeros_like(level)
    return _gravity_ratio(model.source, level, initial) - 1


def _gravity_ratio(source: Model1D, level: Array, initial: State) -> Array:
    """Return g/g_file: the deformed body's effective gravity over that of the 1D model."""
    unit = pressure_unit(source) / density_unit(source)
    file_gravity = unit * profile_of(source).gravity(level) * centrifugal_factor(source)(level)
    return initial.gravity / file_gravity
