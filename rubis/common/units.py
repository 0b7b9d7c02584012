"""Bring astropy quantities, and text such as "200km/s", to cgs numbers."""

import math
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from rubis.common.errors import InputError

if TYPE_CHECKING:
    from astropy.units import Quantity

_NUMBER_AND_UNIT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.S)
# astropy would work out such a power of ten as an integer, for hours.
HUGE_POWER = re.compile(r"\d{4}")
# Astronomers read "d" as a day and "h" as an hour, as astropy does; these it does not know.
_SPELLINGS = {"days": "d", "hours": "h", "hrs": "h", "sec": "s", "seconds": "s", "minutes": "min"}


def to_cgs(value: Any, unit: str, name: str) -> Any:
    """Strip the unit of a quantity, after conversion to `unit`; pass plain numbers through."""
    if getattr(value, "unit", None) is None:
        return value
    from astropy import units

    try:
        quantity = units.Quantity(value)
        if unit == "rad/s" and quantity.unit.is_equivalent(units.Hz):
            turns = "Hz" in str(quantity.unit)  # hertz count turns; 1/s stands for rad/s
            return quantity.to_value(units.Hz) * (2 * math.pi if turns else 1)
        return quantity.to_value(unit)
    except (units.UnitsError, TypeError, ValueError):
        wanted = unit or "a pure number"
        raise InputError(f"{name} is in {value.unit}, which does not convert to {wanted}") from None


def with_unit(obj: object, name: str, units: Mapping[str, str]) -> "Quantity":
    """A copy of the attribute `name`, in its unit among `units`."""
    from astropy.units import Quantity

    if not isinstance(name, str) or name not in units:
        raise InputError(f"there is no quantity {name!r}: choose among {', '.join(units)}")
    if (value := getattr(obj, name)) is None:
        raise InputError(f"the model has no {name}")
    return Quantity(value, units[name])


def measure(value: Any, unit: str, name: str, example: str, *, bare: bool = False) -> float:
    """One finite value in `unit`, from a quantity or from text that names its unit.

    A number without a unit is refused, with `example`, unless `bare` lets it stand for cgs.
    """
    given = value
    if isinstance(value, str):
        value = _parse(value, name, example)
    if getattr(value, "unit", None) is None and not bare:
        raise InputError(f"{name} {given} has no unit: write, for example, {example}")
    number = to_cgs(value, unit, name)
    try:
        number = float(number)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a single value, such as {example}") from None
    if not math.isfinite(number):
        raise InputError(f"{name} must be finite, not {given}")
    return number


def _parse(text: str, name: str, example: str) -> Any:
    match = _NUMBER_AND_UNIT.fullmatch(text)
    if match is None:
        raise InputError(f"cannot read {name} {text!r}: write, for example, {example}")
    if not match[2]:
        return float(match[1])
    from astropy import units

    try:
        if HUGE_POWER.search(match[2]):
            raise ValueError
        return float(match[1]) * units.Unit(_SPELLINGS.get(match[2], match[2]))
    except (ValueError, TypeError, ArithmeticError):
        raise InputError(
            f"unknown unit {match[2]!r} in {name} {text!r}: write, for example, {example}"
        ) from None
