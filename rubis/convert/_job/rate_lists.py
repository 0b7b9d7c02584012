"""Rates as users give them: one, a list or a range."""

import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from rubis.common.errors import InputError
from rubis.rotation.rates import RATES, rate_value

MAX_RATES = 10_000
_NUMBER = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*(.*?)\s*", re.S)


@dataclass(frozen=True)
class Rate:
    """One rate: `value` is in cgs, and `label`, such as ``period9.925h``, goes into file names."""

    form: str
    value: float
    label: str

    def argument(self) -> dict[str, Any]:
        """The keyword that gives this rate to `deform`."""
        unit = RATES[self.form][0]
        return {self.form: f"{self.value!r} {unit}" if unit else self.value}


def parse_rates(form: str, given: Any) -> tuple[Rate, ...]:
    """The distinct rates, in the order given, of a number, a quantity, text or a sequence."""
    try:
        items = given.split(",") if isinstance(given, str) else list(given)
    except TypeError:
        items = [given]
    rates: dict[float, Rate] = {}
    for item in items:
        for each in _range(form, item) if isinstance(item, str) and ":" in item else [item]:
            value = rate_value(form, each) + 0.0  # no negative zero
            rates.setdefault(value, Rate(form, value, form.replace("_", "-") + _label(each, value)))
            if len(rates) > MAX_RATES:
                raise InputError(f"more than {MAX_RATES} rates were given, which is the limit")
    if len({rate.label.casefold() for rate in rates.values()}) < len(rates):
        raise InputError(f"two values of {form} would share a file name: give them in one unit")
    if not rates:
        raise InputError(f"the list of values of {form} is empty")
    return tuple(rates.values())


def _range(form: str, text: str) -> list[str]:
    """START:STOP:STEP, counted in decimal so that 0.1:0.3:0.1 ends on 0.3 exactly."""
    example = "100:300:50km/s" if RATES[form][0] else "0.1:0.9:0.1"
    parts = [_NUMBER.fullmatch(part) for part in text.split(":")]
    matches = [part for part in parts if part]
    units = {match[2] for match in matches} - {""}
    if len(parts) != 3 or len(matches) != 3 or len(units) > 1:
        raise InputError(
            f"cannot read the range {text!r}: write START:STOP:STEP in one unit, as in {example}"
        )
    start, stop, step = (Decimal(match[1]) for match in matches)
    if not step or (start != stop and abs(step) > abs(stop - start)):
        raise InputError(
            f"the range {text!r} is START:STOP:STEP, as in {example}: its step must lie between "
            "zero and its length"
        )
    steps = (stop - start) / abs(step)
    if abs(steps) >= MAX_RATES:
        raise InputError(f"the range {text!r} holds more than {MAX_RATES} rates, the limit")
    unit, step = "".join(units), step.copy_sign(steps)
    return [f"{start + k * step}{unit}" for k in range(int(abs(steps)) + 1)]


def _label(given: Any, value: float) -> str:
    unit = getattr(given, "unit", "")
    if isinstance(given, str) and (match := _NUMBER.fullmatch(given)):
        value, unit = float(match[1]), match[2]
    elif unit != "":
        value = float(given.value)
    number = repr(value + 0.0).removesuffix(".0").replace("+", "")
    return number + re.sub(r"[^A-Za-z0-9]", "", str(unit))
