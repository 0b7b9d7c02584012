"""Parse the text of numeric options. Other values are passed on, for the library to check."""

from typing import Any

from rubis import InputError
from rubis.common.units import Frequency, frequency_range, measure


def real(value: Any, name: str, example: str) -> Any:
    return measure(value, "", name, example, bare=True) if isinstance(value, str) else value


def whole(value: Any, name: str, example: str) -> Any:
    if not isinstance(value, str):
        return value
    if not (number := real(value, name, example)).is_integer():
        raise InputError(f"{name} must be a whole number, such as {example}, not {value}")
    return int(number)


def count_or_list(value: Any, name: str, example: str) -> Any:
    """Parse a single whole number as a count, and anything else as a list of counts or levels."""
    if not isinstance(value, str):
        return value
    numbers = [
        (whole if word.strip().isdecimal() else real)(word, name, example)
        for word in value.split(",")
    ]
    return numbers[0] if len(numbers) == 1 and isinstance(numbers[0], int) else tuple(numbers)


def frequencies(value: Any, name: str, _: str = "") -> tuple[str | float, ...]:
    """Parse the two ends of a range of frequencies."""
    return tuple(map(as_argument, frequency_range(value, name)))


def as_argument(frequency: Frequency) -> str | float:
    """Return a plain value that the library reads back as the same frequency."""
    return f"{frequency.value!r} Hz" if frequency.in_hertz else frequency.value
