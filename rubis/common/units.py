"""Convert astropy quantities, and text such as "200km/s", to numbers in cgs.

Every option, table heading and Python string with a unit passes through here. `quantity_text`
splits the number from the unit, and `unit_names` knows the spellings of units.
"""

import math
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

from rubis.common.errors import InputError, warn
from rubis.common.quantity_text import Spelled, split_quantity
from rubis.common.unit_names import names_a_planets_radius, parse_unit, plain_text, usual_factor

if TYPE_CHECKING:
    from astropy.units import Quantity

_FREQUENCY_EXAMPLE = "300uHz or 4.2c/d"


class Frequency(NamedTuple):
    """The frequency of a mode: in Hz, or else a bare number, which stands for w/Omega_K."""

    value: float
    in_hertz: bool


def measure(value: Any, unit: str, name: str, example: str, *, bare: bool = False) -> float:
    """Convert a quantity, or a text with a unit, to one finite number in `unit`.

    `unit` is "" for a pure number. A value without a unit is refused, unless `bare` allows it to be
    taken as cgs. An error calls the value `name`, and shows `example` as the way to write it.
    """
    given = value
    has_unit = getattr(value, "unit", None) is not None
    if isinstance(value, str):
        spelled = split_quantity(value, name, example, time=unit == "s")
        has_unit, value = bool(spelled.unit), _quantity(spelled, unit, name, example)
    if not (has_unit or bare):
        raise InputError(f"{name} {given} has no unit: write, for example, {example}")
    number = to_cgs(value, unit, name)
    try:
        number = float(number)
    except OverflowError:
        number = math.inf
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a single value, such as {example}") from None
    if not math.isfinite(number):
        raise InputError(f"{name} must be finite, not {given}")
    return number


def to_cgs(value: Any, unit: str, name: str) -> Any:
    """Convert a quantity to `unit` and return its bare value. A plain number is unchanged."""
    if getattr(value, "unit", None) is None:
        return value
    converted = _convert(value, unit)
    if converted is None:
        wanted = unit or "a pure number"
        raise InputError(f"{name} is in {value.unit}, which does not convert to {wanted}")
    if unit == "rad/s" and (ambiguity := radians_or_cycles(value.unit)):
        warn(f"{name} {ambiguity}", 4)
    return converted


@lru_cache(maxsize=1024)  # a header is looked at several times, and astropy is slow to refuse
def unit_factor(text: str, unit: str) -> float | None:
    """Return the factor from a column's unit, such as "10^3 km", to `unit`, or else None."""
    text = re.sub(r"^[xX*] ?(?=1)", "", plain_text(text[:200]))
    text = re.sub(r"^10(?=[-+]\d)", "10^", text)  # the journals' tables write 10+3km
    try:
        scale, spelled = split_quantity(text, "", "") if re.match(r"[\d.]", text) else (1.0, text)
    except InputError:
        return None
    factor = usual_factor(spelled, unit) if spelled else None if unit else 1.0
    if factor is None and hasattr(parsed := parse_unit(spelled, unit), "scale"):  # not a logarithm
        factor = _convert(1.0 * parsed, unit)
    return float(scale * factor) if factor and 0 < scale * factor < math.inf else None


def radians_or_cycles(unit: Any) -> str | None:
    """Return a warning for an angular velocity in 1/d or the like, or None for any other unit.

    rubis takes such a unit as radians per day, but observers use it for cycles per day.
    """
    if isinstance(unit, str) and (not unit or usual_factor(unit, "rad/s")):
        return None
    from astropy import units

    if isinstance(unit, str):
        unit = parse_unit(plain_text(unit), "rad/s")
    if unit is None or "Hz" in str(unit) or not units.Hz.is_equivalent(unit) or unit == units.Hz:
        return None
    time = unit**-1
    return (
        f"is in 1/{time}, which is taken as rad/{time}. Write c/{time} for cycles, which is 2 pi "
        f"times faster, or rad/{time} to confirm"
    )


def frequency(value: Any, name: str = "the frequency") -> Frequency:
    """Read a mode's frequency: a value in Hz, c/d, 1/d or rad/s, a period, or a bare number."""
    if isinstance(value, str):
        spelled = split_quantity(value, name, _FREQUENCY_EXAMPLE, time=True)
        value = _quantity(spelled, "Hz", name, _FREQUENCY_EXAMPLE)
        in_hertz = bool(spelled.unit)
    else:
        in_hertz = bool(str(getattr(value, "unit", None) or ""))
    if in_hertz and hasattr(value, "unit"):
        value = _hertz(value, name)
    return Frequency(measure(value, "", name, _FREQUENCY_EXAMPLE, bare=True), in_hertz)


def frequency_range(value: Any, name: str = "the range") -> tuple[Frequency, Frequency]:
    """Read "300:600uHz", "300uHz:1mHz" or a pair of frequencies, and return the lower end first."""
    try:
        first, last = value.split(":") if isinstance(value, str) else value
    except (TypeError, ValueError):
        raise InputError(f"{name} needs two ends, as in 300:600uHz, not {value!r}") from None
    if isinstance(value, str):
        start, stop = (split_quantity(end, name, "300:600uHz", time=True) for end in (first, last))
        first = first if start.unit else f"{first} {stop.unit}"
    low, high = sorted(frequency(end, name) for end in (first, last))
    if low.in_hertz != high.in_hertz:
        raise InputError(f"only one end of {name} {value!r} has a unit: write it as in 300:600uHz")
    if low == high:
        raise InputError(f"the two ends of {name} {value!r} are equal")
    return low, high


def with_unit(obj: object, name: str, units: Mapping[str, str]) -> "Quantity":
    """Return a copy of the attribute `name` of `obj`, with the unit that `units` gives it."""
    from astropy.units import Quantity

    if not isinstance(name, str) or name not in units:
        raise InputError(f"there is no quantity {name!r}: choose among {', '.join(units)}")
    if (value := getattr(obj, name)) is None:
        raise InputError(f"the model has no {name}")
    return Quantity(value, units[name])


def _quantity(spelled: Spelled, unit: str, name: str, example: str) -> Any:
    """Return the value in `unit` if its own unit is a common one, and else an astropy quantity."""
    number, written = spelled
    if not written:
        return number
    if factor := usual_factor(written, unit):
        return number * factor
    if unit == "cm" and names_a_planets_radius(written) and re.search(r"(?i)[ej]\W*$", written):
        raise InputError(
            f"{written} in {name} may be the equatorial or the mean radius: write Rjup (71492km) "
            "or 69911km for Jupiter, and Rearth (6378.1km) or 6371km for the Earth"
        )
    if (parsed := parse_unit(written, unit)) is None:
        raise InputError(f"unknown unit {written!r} in {name}: write, for example, {example}")
    return number * parsed


def _convert(value: Any, unit: str) -> Any:
    """Return the value of a quantity in `unit`, or None if the two cannot be converted."""
    import numpy as np
    from astropy import units

    try:
        with np.errstate(over="ignore"):
            quantity = units.Quantity(value)
            if unit == "rad/s" and quantity.unit.is_equivalent(units.Hz):
                turns = "Hz" in str(quantity.unit)  # hertz count turns; 1/s stands for rad/s
                return quantity.to_value(units.Hz) * (2 * math.pi if turns else 1)
            return quantity.to_value(unit)
    except (units.UnitsError, TypeError, ValueError):
        return None


def _hertz(quantity: Any, name: str) -> Any:
    """Convert a frequency, an angular frequency or a period to Hz."""
    if str(quantity.unit) == "1 / s":
        raise InputError(f"{name} is in 1/s, which may be Hz or rad/s: write one of those")
    if (cycles := _convert(quantity, "Hz")) is not None:
        return cycles
    if (radians := _convert(quantity, "rad/s")) is not None:
        return radians / (2 * math.pi)
    if _convert(quantity, "s") is not None:
        period = measure(quantity, "s", name, "0.8d")
        return 1 / period if period else math.inf
    raise InputError(
        f"{name} is in {quantity.unit}, which does not convert to Hz: write, for example, "
        f"{_FREQUENCY_EXAMPLE}"
    )
