"""The modes that TOP's grid is meant to resolve. Frequencies are in the units of `Sphere`."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from rubis import ExportError, InputError, Model2D
from rubis.common.arrays import Array
from rubis.common.limits import whole_number
from rubis.common.units import frequency_range
from rubis.model1d.jumps import Mask
from rubis.seismic.sphere import Modes, Sphere

_USUAL_G_ORDER = 75  # most periods of gamma Dor and SPB stars are shorter
_TOKEN_G_ORDER = 30  # what a core gets whose modes are out of reach anyway
_P_ORDERS = (15, 40)  # the acoustic cut-off is kept between these; a polytrope has none
_SOLAR_LIKE = 0.3  # of the cut-off: a giant's mixed modes are seen from here upwards
_SLOWEST = 1e-2  # a body whose g modes are all slower than this counts as neutral
# The most nodes that are attempted, and the most points of a domain: on request, and unasked. A
# mode takes two to three points for each node, and TOP's memory grows as the square of the points.
_MOST_NODES, _MOST_POINTS = 500, 256
_USUAL_LIMITS = 150, 160
_HIGHEST_DEGREE = 100
_FUNDAMENTAL = 2.0  # the first radial mode lies near this many large separations
_RADIAL_PROBES, _OTHER_PROBES = 4, 11  # the modes on which a grid is measured
_MARGIN = 1.1  # the mode that is nearest to an end of the range may lie this far beyond it


@dataclass(frozen=True)
class Band:
    """The modes from `low` to `high`, up to a degree.

    Attributes
    ----------
    lowest_radial : float
        Where the radial modes start: in a giant, far below the other modes that are seen.
    held : bool
        False where those modes have too many nodes for any grid that TOP could run. The grid is
        then planned for the radial modes.
    most_points : int
        What a domain may get.
    """

    sphere: Sphere
    low: float
    high: float
    degree: int
    lowest_radial: float
    held: bool
    most_points: int

    @property
    def g_phase(self) -> Array:
        """The phase, from the centre to each level, of the shortest g mode that is planned for."""
        sphere = self.sphere
        order = float(sphere.g_order(self.degree, self.low)) if self.held else _TOKEN_G_ORDER
        return np.pi * order * sphere.buoyant / max(sphere.buoyant[-1], 1e-300)

    def is_gravity_mode(self, degree: Array, frequency: Array) -> Mask:
        """Whether most of the nodes lie in the buoyancy cavity."""
        return self.sphere.g_order(degree, frequency) > self.sphere.p_order(frequency)

    def sample(self, levels: Array) -> Modes:
        """Some true modes on `levels`, evenly spread in radial order."""
        sphere = self.sphere
        fundamental = min(_FUNDAMENTAL * np.pi / sphere.acoustic[-1], self.high)
        radial = np.linspace(max(self.lowest_radial, fundamental), self.high, _RADIAL_PROBES)
        others = np.empty(0)
        if self.degree and self.held:
            trial = np.geomspace(self.low, self.high, 400)
            order = sphere.p_order(trial) - sphere.g_order(self.degree, trial)
            others = np.interp(np.linspace(order[0], order[-1], _OTHER_PROBES), order, trial)
        degrees = np.repeat([0, self.degree], [radial.size, others.size])
        modes = sphere.modes(degrees, np.append(radial, others), levels)
        low = np.where(modes.degree > 0, self.low, self.lowest_radial)
        inside = (modes.frequency > low / _MARGIN) & (modes.frequency < self.high * _MARGIN)
        return modes.only(inside) if inside.any() else modes

    def advice(self) -> str:
        """How else to get modes that are not held."""
        slowest = float(self.sphere.g_order(self.degree, 1.0)) / _MOST_NODES
        if slowest > self.high:
            return "compute them with --modes, or with a 1D code"
        return (
            f"compute them with --modes, or give --frequencies a range above "
            f"{1.01 * self.microhertz(slowest):.3g}uHz and --mode-degree {self.degree}, for a "
            "much larger grid"
        )

    def microhertz(self, frequency: float) -> float:
        return float(frequency * self.sphere.unit * 1e6 / math.tau)


def choose_band(model: Model2D, sphere: Sphere, frequencies: Any, degree: Any) -> Band:
    """The user's range and degree, or else the modes that are usual in such a star."""
    if degree is not None:
        degree = whole_number(degree, "mode_degree", 0, _HIGHEST_DEGREE)
    if frequencies is None:
        degree = 1 if degree is None else degree
        low, high = _usual_range(sphere, degree)
        (nodes, points), lowest_radial = _USUAL_LIMITS, 0.0
    else:
        degree = 2 if degree is None else degree
        low, high = _given_range(model, sphere, frequencies)
        (nodes, points), lowest_radial = (_MOST_NODES, _MOST_POINTS), low
    return Band(
        sphere, low, high, degree, lowest_radial, bool(sphere.g_order(degree, low) <= nodes), points
    )


def _usual_range(sphere: Sphere, degree: int) -> tuple[float, float]:
    spacing = np.pi / sphere.acoustic[-1]
    high = float(np.clip(sphere.cut_off, *(order * spacing for order in _P_ORDERS)))
    first_g_mode = float(sphere.g_order(degree, 1.0))
    if first_g_mode < _SLOWEST:
        return min(spacing, math.sqrt(max(degree, 1)) / 2), high
    return min(max(first_g_mode / _USUAL_G_ORDER, _SLOWEST), _SOLAR_LIKE * high), high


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
