"""Adiabatic oscillations of a `rubis.Model2D`, with the whole Coriolis force and deformation.

`follow_modes` finds modes by their labels, and `find_modes` by their frequencies. Both choose the
mesh and the harmonics themselves, and return `Modes`. `compare` matches those to `Observations`,
and `multiplets` measures their rotational splittings. `love_numbers` gives the response to a tide.
"""

from rubis.modes._by_frequency import find_modes
from rubis.modes._by_label import follow_modes
from rubis.modes._comparison import Comparison, Observations, compare
from rubis.modes._eigenfunction import Eigenfunction
from rubis.modes._mode import Dip, Mode, Modes
from rubis.modes._multiplets import multiplets
from rubis.modes._table import ModeTable
from rubis.modes._tides import LoveNumbers, love_numbers

__all__ = [
    "Comparison",
    "Dip",
    "Eigenfunction",
    "LoveNumbers",
    "Mode",
    "ModeTable",
    "Modes",
    "Observations",
    "compare",
    "find_modes",
    "follow_modes",
    "love_numbers",
    "multiplets",
]
