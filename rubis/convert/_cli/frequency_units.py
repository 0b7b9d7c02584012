"""The units in which the report gives frequencies, periods and distances."""

import math
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from rubis import InputError
from rubis.common.display import DAY, HOUR
from rubis.common.quantity_text import split_quantity
from rubis.common.units import frequency
from rubis.convert._job.mode_request import pairs_of


class Unit(NamedTuple):
    """A unit by its name, with its size in Hz or in seconds."""

    name: str
    size: float

    def show(self, value: float | None, form: str = "#.7g") -> str:
        """Format a value in Hz or in seconds as a number of this unit, or as "-" if it is None."""
        return "-" if value is None else format(value / self.size, form).removesuffix(".")


MICROHERTZ, CYCLES_A_DAY = Unit("uHz", 1e-6), Unit("c/d", 1 / DAY)
PLAIN = Unit("", 1.0)  # for a pure number, or one that stays in cgs
KM = 1e5  # cm


def requested_unit(requests: Iterable[str]) -> Unit | None:
    """Find the first unit among the frequencies of some texts of ``--modes``, if there is one.

    A request in periods gets cycles a day if it is in hours or longer units, and else microhertz.
    """
    for request in requests:
        with suppress(InputError):  # it is a piece of a request, and has no keys of its own
            pairs = pairs_of(request)
            value = pairs.get("between") or pairs.get("near") or "0"
            if name := split_quantity(value.split(":")[-1], "", "", time=True).unit:
                hertz = frequency(f"1 {name}").value
                is_period = frequency(f"2 {name}").value < hertz
                if is_period:
                    return CYCLES_A_DAY if 1 / hertz >= HOUR else MICROHERTZ
                return Unit(name, hertz)
    return None


def picture_unit(unit: Unit | None) -> str | None:
    """Give the name by which `rubis.plot` knows a unit, however it was spelled, if it knows it."""
    known = MICROHERTZ, Unit("mHz", 1e-3), CYCLES_A_DAY
    return next((each.name for each in known if unit and math.isclose(each.size, unit.size)), None)


def period_unit(longest: float) -> Unit:
    """Choose days for g modes, and minutes for the p modes of dwarfs, as observers do."""
    if longest > 2 * HOUR:
        return Unit("d", DAY)
    return Unit("min", 60) if longest > 120 else Unit("s", 1)
