"""Split the text of a quantity into its number and its unit.

The number is a decimal (1.5e3, or Fortran's 1.5d3) or a fraction (5/3), and may be followed by a
power of ten (1.5x10^3). A time may come in parts (9h 55m 29.7s). Any other second number is
refused.
"""

import math
import re
from decimal import Decimal
from typing import NamedTuple

from rubis.common.errors import InputError
from rubis.common.unit_names import plain_text

_LONGEST_TEXT = 400  # characters
_DIGITS = r"(?:\d+(?:\.\d*)?|\.\d+)"
_DECIMAL = rf"{_DIGITS}(?:(?!d-1$)[eEdD][-+]?\d+)?"  # 4.2d-1 is 4.2 a day
_POWER_OF_TEN = r"10 ?(?:\^|\*\*) ?[({]?([-+]?\d{1,3})(?!\d)[)}]?"
_TIMES = r" ?[xX*] ?| "
_NUMBER = re.compile(
    rf"(?P<sign>[-+]?)(?:{_POWER_OF_TEN}|(?P<top>{_DECIMAL})(?: ?/ ?(?P<bottom>{_DECIMAL}))?"
    rf"(?:(?:{_TIMES})(?:{_POWER_OF_TEN}|(?:1[eE]|10(?=[-+]))([-+]?\d{{1,3}})(?!\d)))?)"
)
_SECOND_NUMBER = re.compile(r"^ ?[-+.,:'_*/^xX]? ?\.?\d| \d")
_TIME_IN_PARTS = re.compile(
    " ?".join(
        rf"(?:({_DIGITS}) ?(?:{names}))?"
        for names in ("d|days?", "h|hrs?|hours?", "m|mn|mins?|minutes?", "s|secs?|seconds?")
    ),
    re.I,
)
_SECONDS = (86400, 3600, 60, 1)


class Spelled(NamedTuple):
    """A number, and its unit as it was written: "" if there is none."""

    number: float
    unit: str


def split_quantity(text: str, name: str, example: str, *, time: bool = False) -> Spelled:
    """Split `text` into its number and its unit. With `time`, it may be a time in several parts.

    An error calls the value `name`, and shows `example` as the way to write it.
    """
    shown = f"{name} {text[:_LONGEST_TEXT]!r}"
    plain = plain_text(text) if len(text) <= _LONGEST_TEXT else ""
    if time and (seconds := _time_in_parts(plain, shown)) is not None:
        return Spelled(seconds, "s")
    if not (match := _NUMBER.match(plain)):
        raise InputError(f"cannot read {shown}: write, for example, {example}")
    rest = plain[match.end() :]
    if _SECOND_NUMBER.search(re.sub(r"^ 1 ?/(?= ?[A-Za-z(])", "/", rest)):  # 1/s is a unit
        advice = _readings(match[0], rest) or f"write one, as in {example}"
        raise InputError(f"{shown} holds more than one number: {advice}")
    return Spelled(_value(match, shown), re.sub(r"^\* ?", "", rest.strip()))


def _value(match: re.Match[str], shown: str) -> float:
    """Return the float nearest to a match of `_NUMBER`. `shown` names the text in an error.

    The power of ten is joined to the digits before they are converted, so that it adds no rounding.
    """
    sign, alone, top, bottom, *powers = match.groups()
    digits, _, exponent = re.sub("[EdD]", "e", top or "1").partition("e")
    power = int(exponent or 0) + int(alone or powers[0] or powers[1] or 0)
    value = float(f"{sign}{digits}e{power}")
    if bottom is None:
        return value
    divisor = float(re.sub("[dD]", "e", bottom))
    if not 0 < divisor < math.inf:
        raise InputError(f"{shown} divides by {divisor:g}")
    return value / divisor


def _readings(number: str, rest: str) -> str | None:
    """Advise how to write a number whose digits are split by a comma, a blank or the like.

    `rest` is the text after the first `number`. Returns None if no reading is plausible.
    """
    match = re.fullmatch(r"([, '_])(\d+)(.*)", rest)
    if not match or not re.fullmatch(r"[-+]?\d+", number):
        return None
    mark, digits, tail = match.groups()
    grouped = number + re.sub(r"[, '_](?=\d{3})", "", rest)
    can_group = len(digits) == 3 and int(number) != 0
    if mark != ",":
        product = f", or {int(number) * int(digits)}{tail} if you mean their product"
        return (
            f"write {grouped}{product if mark == ' ' and int(digits) else ''}"
            if can_group
            else None
        )
    decimal = f"write {number}.{digits}{tail} if that is a decimal comma"
    return f"{decimal}, or {grouped} if it groups thousands" if can_group else decimal


def _time_in_parts(text: str, shown: str) -> float | None:
    """Convert a time such as "9h 55m 29.7s" to seconds; return None unless it has several parts."""
    match = _TIME_IN_PARTS.fullmatch(text)
    given = zip(match.groups(), _SECONDS, strict=True) if match else ()
    parts = [(Decimal(number), seconds) for number, seconds in given if number]
    if len(parts) < 2:
        return None
    if fortran := re.fullmatch(rf"({_DIGITS})d(\d+) ?(s\w*)", text, re.I):
        first, second, unit = fortran.groups()
        raise InputError(
            f"{shown} is ambiguous: write {first}e{second}{unit} for a power of ten, or "
            f"{first}d {second}{unit} for days and seconds"
        )
    if any(number % 1 for number, _ in parts[:-1] if number < 10**20):
        raise InputError(f"only the last part of {shown} may have decimals, as in 9h 55m 29.7s")
    return float(sum(number * seconds for number, seconds in parts))
