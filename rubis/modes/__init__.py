"""Adiabatic oscillations of a `rubis.Model2D`, with the whole Coriolis force and deformation.

`follow_modes` finds modes by the labels that they have at rest, and `find_modes` by their
frequencies. Both choose the mesh and the harmonics themselves, and return `Modes`.
"""

from rubis.modes._by_frequency import find_modes
from rubis.modes._by_label import follow_modes
from rubis.modes._eigenfunction import Eigenfunction
from rubis.modes._mode import Dip, Mode, Modes
from rubis.modes._multiplets import multiplets
from rubis.modes._table import ModeTable

__all__ = [
    "Dip",
    "Eigenfunction",
    "Mode",
    "ModeTable",
    "Modes",
    "find_modes",
    "follow_modes",
    "multiplets",
]
