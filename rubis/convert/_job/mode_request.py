"""Read ``--modes``, and refuse what cannot be done before any model is read."""

import difflib
import numbers
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from rubis import InputError
from rubis.common.units import frequency, measure
from rubis.convert._job.numeric_options import as_argument, frequencies, real, whole

# The keywords of `follow_modes` if they hold "l", and else of `find_modes`, as plain values.
ModeRequest = dict[str, Any]

_EXAMPLES = "l=0:2,n=1:8 or between=300:600uHz,m=0:2 or near=4.2c/d,count=6,m=0"
_MOST_VALUES = 10_000  # of l, n or m: a red giant has a thousand orders, so more is a slip
_WAYS = {"l": "by label (l, n)", "between": "in a range (between)", "near": "near a frequency"}


def parse_modes(given: Any, inclination: Any = None) -> ModeRequest:
    """From text such as "l=0:2,n=1:8", or a mapping with the same keys."""
    from rubis.modes._arguments import check_request

    try:
        request = {}
        for key, value in (_pairs(given) if isinstance(given, str) else _mapping(given)).items():
            if key not in _READERS:
                raise InputError(_unknown(key))
            request[key] = _READERS[key](value, key)
        _check_together(request)
        check_request(**request)
    except InputError as error:
        raise InputError(f"--modes: {error}") from None
    if inclination is not None:
        degrees = measure(inclination, "deg", "the inclination", "60 or 60deg", bare=True)
        if not 0 <= degrees <= 180:
            raise InputError(f"the inclination must be from 0 to 180 degrees, not {inclination}")
        request["inclination"] = f"{degrees!r} deg"
    return request


def _pairs(text: str) -> dict[str, str]:
    """A comma starts the next KEY=VALUE, or continues a list, as in "l=0,2,n=1"."""
    pairs: dict[str, str] = {}
    for piece in re.split(r",(?=[^,=]*=)", text):
        key, equals, value = (part.strip() for part in piece.partition("="))
        if not (key and equals and value) or "=" in value:
            raise InputError(
                f"cannot read {piece.strip()!r}: write KEY=VALUE with commas between, as in "
                f"{_EXAMPLES}"
            )
        if key in pairs:
            raise InputError(f"{key} is given twice: give it once, and run again for other modes")
        pairs[key] = value
    return pairs


def _mapping(given: Any) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise InputError(f"expected text such as {_EXAMPLES}, or a dict with those keys")
    return {str(key): value for key, value in given.items() if value is not None}


def _unknown(key: str) -> str:
    if close := difflib.get_close_matches(key.lower(), _READERS, 1):
        return f"there is no key {key!r}: did you mean {close[0]}?"
    return f"there is no key {key!r}: choose among {', '.join(_READERS)}"


def _integer(value: Any, key: str) -> int:
    number = whole(value, key, "2")
    if isinstance(number, bool) or not isinstance(number, numbers.Integral):
        raise InputError(f"{key} must be a whole number, such as 2, not {value!r}")
    return int(number)


def _integers(value: Any, key: str) -> list[int]:
    """A value, a list, or a range that includes both its ends; in increasing order."""
    items = value.split(",") if isinstance(value, str) else value
    found: set[int] = set()
    for item in items if isinstance(items, Iterable) else [items]:
        for number in _span(item, key) if isinstance(item, str) else [_integer(item, key)]:
            found.add(number)
            if len(found) > _MOST_VALUES:
                raise InputError(f"{key} has more than {_MOST_VALUES} values, which is the limit")
    if not found:
        raise InputError(f"the list of values of {key} is empty")
    return sorted(found)


def _span(text: str, key: str) -> range:
    if not re.fullmatch(r"\s*[-+−]?\d+\s*(:\s*[-+−]?\d+\s*)?", text):  # noqa: RUF001
        raise InputError(
            f"cannot read {key}={text.strip()}: write a whole number, a list such as {key}=1,3, "
            f"or a range such as {key}=1:3, which includes both ends"
        )
    ends = [_integer(end, key) for end in text.split(":")]
    return range(min(ends), max(ends) + 1)


def _parity(value: Any, _: str) -> str | None:
    return None if (word := str(value).lower()) == "both" else word


_READERS: dict[str, Callable[[Any, str], Any]] = {
    "l": _integers,
    "n": _integers,
    "m": _integers,
    "between": frequencies,
    "near": lambda value, key: as_argument(frequency(value, key)),
    "count": _integer,
    "parity": _parity,
    "harmonics": _integer,
    "max_degree": _integer,
    "tolerance": lambda value, key: real(value, key, "1e-5"),
}


def _check_together(request: ModeRequest) -> None:
    if ("l" in request) != ("n" in request):
        raise InputError(
            "l and n go together, as in l=0:2,n=1:8 for p modes or l=1,n=-40:-10 for g modes. "
            "A search by frequency takes neither, since rotation mixes the degrees"
        )
    ways = [way for key, way in _WAYS.items() if key in request]
    if len(ways) != 1:
        both = f", not both {' and '.join(ways[:2])}" if ways else ""
        raise InputError(f"ask for modes in one way, as in {_EXAMPLES}{both}")
    if "count" in request and "near" not in request:
        raise InputError("count goes with near, as in near=4.2c/d,count=6,m=0")
    if "max_degree" in request and "l" in request:
        raise InputError(
            "max_degree is for a search by frequency: with labels, l gives the degrees"
        )
