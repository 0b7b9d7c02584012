"""The range of modes that TOP's grid must resolve. Frequencies are in the unit of `Equator`."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from exporters.top.cowling import CowlingModes, cowling_modes
from exporters.top.equator import Equator
from rubis import ExportError, InputError, Model2D
from rubis.common.arrays import Array
from rubis.common.integers import whole_number
from rubis.common.units import frequency_range

# The default range. Most g modes of gamma Dor and SPB stars have lower orders than this.
_DEFAULT_G_ORDER = 75
# It ends at the acoustic cut-off, but between these p-mode orders, since a polytrope has none.
_DEFAULT_P_ORDERS = (15, 40)
# As fractions of the cut-off: where the modes of a red giant become visible, and where they peak.
_GIANT_FIRST_VISIBLE, _GIANT_NU_MAX = 0.3, 0.6
_SLOWEST_G_MODE = 1e-2  # a body whose g modes are all slower than this is treated as neutral
# The most nodes of a mode, and the most points of a domain, for a range that the user names and
# for the default one. A node takes two or three points, and TOP's memory grows as their square.
_MAX_NODES, _MAX_POINTS = 500, 256
_MAX_DEFAULT_NODES, _MAX_DEFAULT_POINTS = 150, 160
_MAX_NODES_OF_RUBIS_MODES = 5000  # `rubis.modes` refuses more, at its default tolerance
_MAX_DEGREE = 100
# How many radial and non-radial modes a grid is measured on, and how many a dense sample adds.
_RADIAL_SAMPLE, _NONRADIAL_SAMPLE, _DENSE_SAMPLE = 4, 11, 30
_MARGIN = 1.1  # the mode nearest to an end of the range may lie beyond it by this factor


@dataclass(frozen=True)
class ModeRange:
    """The modes with frequencies from `low` to `high`, and degrees up to `degree`.

    Attributes
    ----------
    lowest_attempted : float
        Below this frequency, the non-radial modes have too many nodes for any affordable grid. It
        equals `low` if the whole range is attempted, and `high` if only the radial modes are.
    lowest_radial : float
        The frequency from which radial modes are included. The default range includes them all,
        even in a giant, where they start far below `low`.
    max_points : int
        The most points that a domain gets unless the user gives their number.
    """

    equator: Equator
    low: float
    high: float
    degree: int
    lowest_attempted: float
    lowest_radial: float
    max_points: int

    @property
    def phases(self) -> Array:
        """The phases from the centre to each level of the shortest g mode and p mode attempted."""
        cavities, L_over_w = self.equator.cavities, 0.0
        if self.lowest_attempted < self.high:
            L_over_w = math.sqrt(self.degree * (self.degree + 1)) / self.lowest_attempted
        g_phase = L_over_w * cavities.buoyancy_radius
        return np.array([g_phase, self.high * cavities.acoustic_radius])

    def sample(self, levels: Array, dense: bool = False) -> CowlingModes:
        """Compute some modes of the range, evenly spread in radial order, on the given `levels`.

        They are radial modes and modes of the highest degree. A `dense` sample has three times
        as many of the former, and more of the latter, which crowd towards the highest g orders.
        """
        cavities, nonradial = self.equator.cavities, np.empty(0)
        # The fundamental radial mode lies near twice the large separation.
        fundamental = min(2 * np.pi / cavities.acoustic_radius[-1], self.high)
        count = _RADIAL_SAMPLE * (3 if dense else 1)
        radial = np.linspace(max(self.lowest_radial, fundamental), self.high, count)
        if self.degree and self.lowest_attempted < self.high:
            frequency = np.geomspace(self.lowest_attempted, self.high, 400)
            order = cavities.p_order(frequency) - cavities.g_order(self.degree, frequency)
            spread = np.linspace(0, 1, _NONRADIAL_SAMPLE)
            if dense:
                spread = np.append(spread, np.linspace(0, 1, _DENSE_SAMPLE + 2)[1:-1] ** 2 / 2)
            wanted = np.unique(np.rint(spread * np.ptp(order))) + order[0]
            nonradial = np.interp(wanted, order, frequency)
        degrees = np.repeat([0, self.degree], [radial.size, nonradial.size])
        modes = cowling_modes(self.equator, degrees, np.append(radial, nonradial), levels)
        low = np.where(modes.degree > 0, self.lowest_attempted, self.lowest_radial)
        inside = (modes.frequency > low / _MARGIN) & (modes.frequency < self.high * _MARGIN)
        return modes.only(inside) if inside.any() else modes

    def advice(self) -> str:
        """Tell the user how else to get the modes that are not attempted."""
        g_order = self.equator.cavities.g_order
        if g_order(self.degree, self.lowest_attempted) > _MAX_NODES_OF_RUBIS_MODES:
            return "they are too many for --modes as well, so use only the radial modes"
        lowest_on_request = float(g_order(self.degree, 1.0)) / _MAX_NODES
        if _MARGIN * lowest_on_request > self.lowest_attempted:
            return "compute them with --modes"
        return (
            "compute them with --modes, or, for a much larger grid, give --frequencies a range "
            f"above {1.01 * self.equator.microhertz(lowest_on_request):.3g}uHz and --mode-degree "
            f"{self.degree}"
        )


def choose_range(model: Model2D, equator: Equator, frequencies: Any, degree: Any) -> ModeRange:
    """Return the range and the degree that the user named, or else the default ones."""
    if degree is not None:
        degree = whole_number(degree, "mode_degree", 0, _MAX_DEGREE, ExportError)
    if frequencies is None:
        return _default_range(equator, 1 if degree is None else degree)
    degree = 2 if degree is None else degree
    low, high = _named_ends(model, equator, frequencies)
    attempted = float(np.clip(equator.cavities.g_order(degree, 1.0) / _MAX_NODES, low, high))
    return ModeRange(equator, low, high, degree, attempted, low, _MAX_POINTS)


def _default_range(equator: Equator, degree: int) -> ModeRange:
    """Return the range in which such a body's modes are observed."""
    large_separation = np.pi / equator.cavities.acoustic_radius[-1]
    high = float(np.clip(equator.cut_off, *(n * large_separation for n in _DEFAULT_P_ORDERS)))
    # Asymptotically, the g mode of order n has this frequency divided by n.
    first_g_mode = float(equator.cavities.g_order(degree, 1.0))
    low = min(max(first_g_mode / _DEFAULT_G_ORDER, _SLOWEST_G_MODE), _GIANT_FIRST_VISIBLE * high)
    if first_g_mode < _SLOWEST_G_MODE:  # the slowest mode is then the f mode, near sqrt(l)
        low = min(large_separation, math.sqrt(max(degree, 1)) / 2)
    attempted = max(first_g_mode / _MAX_DEFAULT_NODES, low)
    if attempted > _GIANT_NU_MAX * high:  # a large grid would still miss the strongest modes
        attempted = high
    return ModeRange(equator, low, high, degree, attempted, 0.0, _MAX_DEFAULT_POINTS)


def _named_ends(model: Model2D, equator: Equator, frequencies: Any) -> tuple[float, float]:
    """Parse and check the option `frequencies`."""
    try:
        ends = frequency_range(frequencies, "frequencies")
    except InputError as error:
        raise ExportError(str(error)) from None
    unit = math.tau if ends[0].in_hertz else model.keplerian_angular_velocity
    low, high = (end.value * unit / equator.frequency_unit for end in ends)
    if low <= 0:
        raise ExportError(
            "frequencies must be positive: g modes crowd towards zero, and no grid holds them all"
        )
    if (order := float(equator.cavities.p_order(high))) > _MAX_NODES:
        raise ExportError(
            f"frequencies reaches p modes of order {order:.0f}, and TOP can hold about "
            f"{_MAX_NODES}: check the unit, or lower the upper end"
        )
    return low, high
