"""Rates as users give them: one, a list or a range."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise
from typing import Any

from rubis.common.errors import InputError, collecting_warnings, warn
from rubis.common.quantity_text import Spelled, split_quantity
from rubis.rotation.rates import RATES, rate_value

MAX_RATES = 10_000
_ROUNDING = Decimal("1e-12")  # of a step: a fraction such as 1/6 is not exact in decimal
_CLOCK_TIME = re.compile(r"\d\d?:[0-5]\d:[0-5]\d(\.\d*)? ?h\w*", re.I)
_RANGES = {"period": "10:14:2h", "velocity": "100:300:50km/s", "angular_velocity": "1:2:0.5c/d"}


@dataclass(frozen=True)
class Rate:
    """One rate. `value` is in cgs, and `spelled` is its number and unit as they were given."""

    form: str
    value: float
    spelled: tuple[str, str]

    @property
    def label(self) -> str:
        """The rate as part of a file's name, such as ``period9.925h``."""
        number, unit = self.spelled
        return self.form.replace("_", "-") + number + re.sub(r"[^A-Za-z0-9]", "", unit)

    def __str__(self) -> str:
        return f"{_name(self.form)} = {' '.join(self.spelled)}".rstrip()

    def argument(self) -> dict[str, Any]:
        """Return the keyword that gives this rate to `deform`."""
        unit = RATES[self.form][0]
        return {self.form: f"{self.value!r} {unit}" if unit else self.value}


def parse_rates(form: str, given: Any) -> tuple[Rate, ...]:
    """Parse a number, a quantity, text or a sequence into distinct rates, in the order given."""
    try:
        items = _items(form, given) if isinstance(given, str) else list(given)
    except TypeError:
        items = [given]
    rates: dict[float, Rate] = {}
    for item in items:
        for each in _range(form, item) if isinstance(item, str) and ":" in item else [item]:
            value = _value(form, each) + 0.0  # no negative zero
            rates.setdefault(value, Rate(form, value, _spelled(form, each, value)))
            if len(rates) > MAX_RATES:
                raise InputError(f"more than {MAX_RATES} rates were given, which is the limit")
    if len({rate.label.casefold() for rate in rates.values()}) < len(rates):
        raise InputError(f"two values of {form} would share a file name: give them in one unit")
    if not rates:
        raise InputError(f"the list of values of {form} is empty")
    return tuple(rates.values())


def _value(form: str, given: Any) -> float:
    """Convert a rate to cgs. If its unit is that of another form, the error names that option."""
    try:
        return rate_value(form, given)
    except InputError:
        for other in (name for name, (unit, _) in RATES.items() if unit and name != form):
            try:
                with collecting_warnings():
                    rate_value(other, given)
            except InputError:
                continue
            flag, wanted = (f"--{name.replace('_', '-')}" for name in (form, other))
            raise InputError(
                f"{flag} takes a value such as {RATES[form][1]}: give {given} to {wanted}"
            ) from None
        raise


def _items(form: str, text: str) -> list[str]:
    """Split a list at its commas, and refuse a comma that more likely lies within a number."""
    items = text.split(",")
    unit = RATES[form][0]
    for before, after in pairwise(items):
        whole = re.search(r"(?:^|[\s:])(\d+)$", before)
        if not (whole and (digits := re.match(r"\d+(?![\d.]*[./])", after))):
            continue
        hint = f"write {whole[1]}.{digits[0]} if that is a decimal comma"
        if len(digits[0]) == 3 and int(whole[1][:9]):
            hint += f", or {whole[1]}{digits[0]} if it groups thousands"
        # Within a list, each dimensional rate ends with a unit; and no omega or q reaches 2.
        if unit or not re.fullmatch(r"0|1|\d+[eE]-\d+", after.split(":")[0].strip()):
            as_list = (
                f"{whole[1]} has no unit: give each rate its own"
                if unit
                else "write each rate with a point"
            )
            raise InputError(
                f"cannot tell what the comma in {_name(form)} {text[:80]!r} means: {hint}. "
                f"If it is a list, {as_list}"
            )
        if (whole[1], after.strip()) == ("0", "1"):
            warn(f"{form} 0,1 is taken as the two rates 0 and 1: {hint}")
    return items


def _range(form: str, text: str) -> list[str]:
    """Expand START:STOP:STEP, counting in decimal so that 0.1:0.3:0.1 ends on 0.3 exactly."""
    example = _RANGES.get(form, "0.1:0.9:0.1")
    ends = [_split(form, part) for part in text.split(":", 3)]
    units = {end.unit for end in ends} - {""}
    if len(ends) != 3 or len(units) > 1 or not all(math.isfinite(end.number) for end in ends):
        raise InputError(
            f"cannot read the range {text!r}: write START:STOP:STEP in one unit, as in {example}"
        )
    start, stop, step = (Decimal(repr(end.number)) for end in ends)
    clock = ". One period in parts is written 9h 55m 30s" if form == "period" else ""
    if RATES[form][0] and not units:
        raise InputError(f"the range {text!r} has no unit: write it as in {example}{clock}")
    if not step or (start != stop and abs(step) > abs(stop - start)):
        raise InputError(
            f"the range {text!r} is START:STOP:STEP, as in {example}: its step must lie between "
            f"zero and its length{clock}"
        )
    steps = (stop - start) / abs(step)
    if abs(steps) >= MAX_RATES:
        raise InputError(f"the range {text!r} holds more than {MAX_RATES} rates, the limit")
    if clock and _CLOCK_TIME.fullmatch(text.strip()) and steps % 1:
        warn(f"period {text} is taken as the range START:STOP:STEP{clock}")
    unit, step = "".join(units), step.copy_sign(steps)
    count = int(abs(steps) + _ROUNDING) + 1
    return [f"{start + k * step} {unit}" for k in range(count)]


def _name(form: str) -> str:
    return form.replace("_", " ")


def _split(form: str, text: str) -> Spelled:
    return split_quantity(text, _name(form), RATES[form][1], time=form == "period")


def _spelled(form: str, given: Any, value: float) -> tuple[str, str]:
    """Return the number and the unit of a rate as they were given, in their shortest form."""
    unit = getattr(given, "unit", "")
    if isinstance(given, str):
        value, unit = _split(form, given)
    elif unit != "":
        value = float(given.value)
    number = repr(value + 0.0).removesuffix(".0").replace("+", "")
    return number, str(unit)
