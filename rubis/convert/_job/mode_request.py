"""Parse ``--modes`` into requests. `rubis.modes` checks what they ask for."""

import difflib
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from rubis import InputError
from rubis.common.integers import whole_number
from rubis.common.units import frequency
from rubis.convert._job.numeric_options import as_argument, frequencies, real, whole

# The keywords of `follow_modes` if they hold "n", and otherwise of `find_modes`, as plain values.
ModeRequest = dict[str, Any]

EXAMPLES = (
    "l=0:2,n=1:8 for p modes, k=0,m=1,n=-60:-20 for a pattern of g modes, between=300:600uHz,m=0:2 "
    "for a range, or near=4.2c/d,count=6,m=0"
)
_MOST_VALUES = 20_000  # more than any label has; a longer range is refused before it fills memory


def parse_requests(given: Any) -> tuple[ModeRequest, ...]:
    """Parse one request, or a list of them as from a repeated ``--modes``.

    Texts that make no requests separately are tried as the pieces of one, as in
    ``--modes l=1 --modes n=2``.
    """
    items = list(given) if isinstance(given, list | tuple) and given else [given]
    try:
        return tuple(map(parse_modes, items))
    except InputError as error:
        if len(items) < 2 or not all(isinstance(item, str) for item in items):
            raise
        try:
            return (parse_modes(",".join(items)),)
        except InputError:
            raise error from None


def parse_modes(given: Any) -> ModeRequest:
    """Parse text such as "l=0:2,n=1:8", or a mapping with the same keys, and check the result."""
    from rubis.modes._requests import check

    try:
        request = {}
        for key, value in (pairs_of(given) if isinstance(given, str) else _mapping(given)).items():
            if key not in _PARSERS:
                raise InputError(_unknown(key))
            request[key] = _PARSERS[key](value, key)
        check(request)
    except InputError as error:
        raise InputError(f"--modes: {error}") from None
    return request


def pairs_of(text: str) -> dict[str, str]:
    """Cut text into keys and values. A comma may also continue a list, as in "l=0,2,n=1"."""
    pairs: dict[str, str] = {}
    for piece in re.split(r",(?=[^,=]*=)", text):
        key, equals, value = (part.strip() for part in piece.partition("="))
        if not (key and equals and value) or "=" in value:
            raise InputError(
                f"cannot read {piece.strip()!r}: write KEY=VALUE with commas between, as in "
                f"{EXAMPLES}"
            )
        if key in pairs:
            raise InputError(f"{key} is given twice: repeat --modes to ask for other modes too")
        pairs[key] = value
    return pairs


def _mapping(given: Any) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise InputError(f"expected a dict, or text such as {EXAMPLES}")
    return {str(key): value for key, value in given.items() if value is not None}


def _unknown(key: str) -> str:
    if close := difflib.get_close_matches(key.lower(), _PARSERS, 1):
        return f"there is no key {key!r}: did you mean {close[0]}?"
    return f"there is no key {key!r}: choose among {', '.join(_PARSERS)}"


def _integer(value: Any, key: str) -> int:
    return whole_number(whole(value, key, "2"), key)


def _integers(value: Any, key: str) -> list[int]:
    """Parse a value, a list, or a range that includes both its ends, into increasing numbers."""
    items = value.split(",") if isinstance(value, str) else value
    found: set[int] = set()
    for item in items if isinstance(items, Iterable) else [items]:
        for number in _span(item, key) if isinstance(item, str) else [_integer(item, key)]:
            found.add(number)
            if len(found) > _MOST_VALUES:
                raise InputError(f"{key} has more than {_MOST_VALUES} values, which is the limit")
    return sorted(found)


def _span(text: str, key: str) -> range:
    if not re.fullmatch(r"\s*[-+−]?\d+\s*(:\s*[-+−]?\d+\s*)?", text):  # noqa: RUF001
        raise InputError(
            f"cannot read {key}={text.strip()}: write a whole number, a list such as {key}=1,3, "
            f"or a range such as {key}=1:3, which includes both ends"
        )
    ends = [_integer(end, key) for end in text.split(":")]
    return range(min(ends), max(ends) + 1)


def _azimuthal_orders(value: Any, key: str) -> list[int] | str:
    """Parse m, which may also be "l" or "-l" for the sectoral mode of each degree."""
    is_sectoral = isinstance(value, str) and value in ("l", "+l", "-l")
    return value if is_sectoral else _integers(value, key)


def _parity(value: Any, _: str) -> str | None:
    return None if (word := str(value).lower()) == "both" else word


_PARSERS: dict[str, Callable[[Any, str], Any]] = {
    "l": _integers,
    "k": _integers,
    "n": _integers,
    "m": _azimuthal_orders,
    "between": frequencies,
    "near": lambda value, key: as_argument(frequency(value, key)),
    "count": _integer,
    "parity": _parity,
    "harmonics": _integer,
    "max_degree": _integer,
    "tolerance": lambda value, key: real(value, key, "1e-5"),
}
