"""The unit of an observed list: the user's, the file's, or the one that its layout implies."""

import math
import re
from typing import NamedTuple

import numpy as np

from rubis.common.arrays import Array
from rubis.common.unit_names import plain_text
from rubis.common.units import unit_factor

DAY = 86400.0

_CYCLES_A_DAY = re.compile(
    r"(?:c|cyc|cycles?|1)? ?(?:/|per ) ?(?:d|days?)|(?:c|cyc|cycles?)? ?(?:d|days?)\^?-1|cpd|"
    r"cyc_per_day",
    re.I,
)
_MICROHERTZ = re.compile(r"(?:u|mu|micro)[ _-]?(?:hz|hertz)", re.I)
_STATED = re.compile(
    r"\b(?:(?:frequenc(?:y|ies)|periods?)(?: are| is)? in|units? ?[:=]) (\S+)", re.I
)


class Unit(NamedTuple):
    """A unit of "frequency" or of "period". `factor` is its value in Hz, or in seconds."""

    quantity: str
    factor: float
    name: str

    def agrees_with(self, other: "Unit") -> bool:
        return self.quantity == other.quantity and math.isclose(self.factor, other.factor)


MICROHERTZ = Unit("frequency", 1e-6, "uHz")
CYCLES_A_DAY = Unit("frequency", 1 / DAY, "c/d")
DAYS = Unit("period", DAY, "days")
# The product of a frequency and its period, for each pair of units that is in use.
_PRODUCTS = {1.0: CYCLES_A_DAY, DAY: CYCLES_A_DAY, 1e6: MICROHERTZ, 1e6 / DAY: MICROHERTZ}
# A product of 1 fits both c/d with days and Hz with seconds. No star oscillates faster than this
# many Hz, so higher values are in c/d. Lower ones may be a Mira's in c/d or a white dwarf's in Hz.
_FASTEST_IN_HERTZ = 0.02


def parse_unit(text: str) -> Unit | None:
    """Interpret a unit of frequency or of time. Observers mean cycles by 1/d, and never radians."""
    name = re.sub(r"[$\\{}]", "", plain_text(text[:80]))
    if _CYCLES_A_DAY.fullmatch(name):
        return CYCLES_A_DAY
    if _MICROHERTZ.fullmatch(name):
        return MICROHERTZ
    if name and (factor := unit_factor(name, "s")):
        return Unit("period", factor, name)
    if name and (factor := unit_factor(name, "Hz")):
        return Unit("frequency", factor, name)
    if "rad" in name and (factor := unit_factor(name, "rad/s")):
        return Unit("frequency", factor / (2 * math.pi), name)
    return None


def stated_in(header: list[str], quantity: str) -> Unit | None:
    """Find the unit in a header line such as "frequencies in microHz", if they state only one.

    `quantity` is "frequency", "period", or "value" for a column that could be either.
    """
    words = (match[1].strip('.,;"()') for line in header for match in _STATED.finditer(line))
    units = {unit for word in words if (unit := parse_unit(word))}
    units = {unit for unit in units if quantity in (unit.quantity, "value")}
    return units.pop() if len(units) == 1 else None


def implied_by_periods(frequency: Array, period: Array) -> Unit | None:
    """Find the unit of the frequencies from their product with the periods listed beside them."""
    known = (frequency > 0) & (period > 0)
    if not known.any():
        return None
    product = float(np.median((frequency * period)[known]))
    if math.isclose(product, 1, rel_tol=0.01) and np.median(frequency[known]) < _FASTEST_IN_HERTZ:
        return None
    matches = (
        unit for exact, unit in _PRODUCTS.items() if math.isclose(product, exact, rel_tol=0.01)
    )
    return next(matches, None)
