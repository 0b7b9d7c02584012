"""The modes that TOP's grid is meant to resolve. Frequencies are in the units of `Sphere`."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from rubis import ExportError, InputError, Model2D
from rubis.common.arrays import Array, Mask
from rubis.common.limits import whole_number
from rubis.common.units import frequency_range
from rubis.seismic.sphere import CowlingModes, Sphere

_USUAL_G_ORDER = 75  # most periods of gamma Dor and SPB stars are shorter
_TOKEN_G_ORDER = 30  # what a core gets whose modes are out of reach anyway
_P_ORDERS = (15, 40)  # the acoustic cut-off is kept between these; a polytrope has none
# Of the cut-off: a giant's modes are seen from the first share up, and are strongest at the second.
_SOLAR_LIKE, _STRONGEST = 0.3, 0.6
_SLOWEST = 1e-2  # a body whose g modes are all slower than this counts as neutral
_FUNDAMENTAL = 2.0  # the first radial mode lies near this many large separations
# The most nodes that are attempted, and the most points of a domain: on request, and unasked. A
# mode takes two to three points for each node, and TOP's memory grows as the square of the points.
_MOST_NODES, _MOST_POINTS = 500, 256
_MOST_USUAL_NODES, _MOST_USUAL_POINTS = 150, 160
_MOST_NODES_OF_OUR_SOLVER = 5000  # a search of rubis.modes refuses so many, at its usual tolerance
_HIGHEST_DEGREE = 100
_RADIAL_SAMPLE, _OTHER_SAMPLE = 4, 11  # the modes on which a grid is measured
_FURTHER_SAMPLE = 30
_MARGIN = 1.1  # the mode that is nearest to an end of the range may lie this far beyond it


@dataclass(frozen=True)
class Band:
    """The modes from `low` to `high`, up to a degree.

    Attributes
    ----------
    held_from : float
        Below this frequency, the non-radial modes have too many nodes to be attempted. It is
        `low` where all are attempted, and `high` where none is.
    lowest_radial : float
        Where the radial modes start: in a giant, far below the other modes that are seen.
    most_points : int
        What a domain may get.
    """

    sphere: Sphere
    low: float
    high: float
    degree: int
    held_from: float
    lowest_radial: float
    most_points: int

    @property
    def g_phase(self) -> Array:
        """The phase, from the centre to each level, of the shortest g mode that is planned for."""
        sphere, order = self.sphere, float(_TOKEN_G_ORDER)
        if self.held_from < self.high:
            order = float(sphere.g_order(self.degree, self.held_from))
        return np.pi * order * sphere.buoyant / max(sphere.buoyant[-1], 1e-300)

    def is_gravity_mode(self, degree: Array, frequency: Array) -> Mask:
        """Whether most of the nodes lie in the buoyancy cavity."""
        return self.sphere.g_order(degree, frequency) > self.sphere.p_order(frequency)

    def sample(self, levels: Array, thorough: bool = False) -> CowlingModes:
        """Some true modes on `levels`, evenly spread in radial order.

        A `thorough` sample adds more, closest together where the g modes are shortest.
        """
        sphere, others = self.sphere, np.empty(0)
        fundamental = min(_FUNDAMENTAL * np.pi / sphere.acoustic[-1], self.high)
        radial = np.linspace(max(self.lowest_radial, fundamental), self.high, _RADIAL_SAMPLE)
        if self.degree and self.held_from < self.high:
            trial = np.geomspace(self.held_from, self.high, 400)
            order = sphere.p_order(trial) - sphere.g_order(self.degree, trial)
            spread = np.linspace(0, 1, _OTHER_SAMPLE)
            if thorough:
                spread = np.append(spread, np.linspace(0, 1, _FURTHER_SAMPLE + 2)[1:-1] ** 2 / 2)
            wanted = np.unique(np.rint(spread * np.ptp(order))) + order[0]
            others = np.interp(wanted, order, trial)
        degrees = np.repeat([0, self.degree], [radial.size, others.size])
        modes = sphere.modes(degrees, np.append(radial, others), levels)
        low = np.where(modes.degree > 0, self.held_from, self.lowest_radial)
        inside = (modes.frequency > low / _MARGIN) & (modes.frequency < self.high * _MARGIN)
        return modes.only(inside) if inside.any() else modes

    def advice(self) -> str:
        """How else to get the modes that are not held."""
        if self.sphere.g_order(self.degree, self.held_from) > _MOST_NODES_OF_OUR_SOLVER:
            return "they are too many for --modes as well, so use only the radial modes"
        slowest = float(self.sphere.g_order(self.degree, 1.0)) / _MOST_NODES
        if _MARGIN * slowest > self.held_from:
            return "compute them with --modes"
        return (
            "compute them with --modes, or, for a much larger grid, give --frequencies a range "
            f"above {1.01 * self.microhertz(slowest):.3g}uHz and --mode-degree {self.degree}"
        )

    def microhertz(self, frequency: float) -> float:
        return float(frequency * self.sphere.unit * 1e6 / math.tau)


def choose_band(model: Model2D, sphere: Sphere, frequencies: Any, degree: Any) -> Band:
    """The user's range and degree, or else the modes that are usual in such a star."""
    if degree is not None:
        degree = whole_number(degree, "mode_degree", 0, _HIGHEST_DEGREE)
    if frequencies is None:
        return _usual_band(sphere, 1 if degree is None else degree)
    degree = 2 if degree is None else degree
    low, high = _given_range(model, sphere, frequencies)
    held_from = float(np.clip(sphere.g_order(degree, 1.0) / _MOST_NODES, low, high))
    return Band(sphere, low, high, degree, held_from, low, _MOST_POINTS)


def _usual_band(sphere: Sphere, degree: int) -> Band:
    spacing = np.pi / sphere.acoustic[-1]
    high = float(np.clip(sphere.cut_off, *(order * spacing for order in _P_ORDERS)))
    first_g_mode = float(sphere.g_order(degree, 1.0))
    low = min(max(first_g_mode / _USUAL_G_ORDER, _SLOWEST), _SOLAR_LIKE * high)
    if first_g_mode < _SLOWEST:  # the f mode is then the slowest, at about sqrt(l)
        low = min(spacing, math.sqrt(max(degree, 1)) / 2)
    held_from = max(first_g_mode / _MOST_USUAL_NODES, low)
    if held_from > _STRONGEST * high:
        held_from = high
    return Band(sphere, low, high, degree, held_from, 0.0, _MOST_USUAL_POINTS)


def _given_range(model: Model2D, sphere: Sphere, frequencies: Any) -> tuple[float, float]:
    try:
        ends = frequency_range(frequencies, "frequencies")
    except InputError as error:
        raise ExportError(str(error)) from None
    unit = math.tau if ends[0].in_hertz else model.keplerian_angular_velocity
    low, high = (end.value * unit / sphere.unit for end in ends)
    if low <= 0:
        raise ExportError(
            "frequencies must be positive: g modes crowd towards zero, and no grid holds them all"
        )
    if (order := float(sphere.p_order(high))) > _MOST_NODES:
        raise ExportError(
            f"frequencies reaches p modes of order {order:.0f}, and TOP can hold about "
            f"{_MOST_NODES}: check the unit, or lower the upper end"
        )
    return low, high
