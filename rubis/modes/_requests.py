"""Requests for modes, as the command holds them: checked, split into families, and joined.

A request is a dict of the keywords of `follow_modes` if it has the key "n", and otherwise of those
of `find_modes`.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

from rubis.common.errors import InputError
from rubis.modes import _arguments as arguments
from rubis.modes._by_continuation import are_one_mode
from rubis.modes._by_frequency import find_modes
from rubis.modes._by_label import follow_modes
from rubis.modes._mode import Mode, Modes

Request = dict[str, Any]

# The key that selects each way to ask for modes, and the keys that belong to that way alone.
_WAYS = {"n": ("l",), "between": ("max_degree",), "near": ("count", "max_degree")}
_MISPLACED = {
    "l": "l and n go together, as in l=0:2,n=1:8 for p modes or l=1,n=-40:-10 for g modes. A "
    "search by frequency takes neither, since rotation mixes the degrees",
    "count": "count goes with near, as in near=4.2c/d,count=6,m=0",
    "max_degree": "max_degree is for a search by frequency: with labels, l gives the degrees",
}


def check(request: Request) -> None:
    """Make every check of a request that needs no model."""
    ways = [key for key in _WAYS if key in request]
    for key, message in _MISPLACED.items():
        if key in request and not any(key in _WAYS[way] for way in ways):
            raise InputError(message)
    if len(ways) != 1:
        raise InputError(
            "ask for modes in one way: by radial order (n=1:8), in a range (between=300:600uHz) or "
            "near a frequency (near=4.2c/d)" + (f", not both {' and '.join(ways)}" if ways else "")
        )
    arguments.check_request(**request)


def solver_of(request: Request) -> Callable[..., Modes]:
    """Return the function that takes the keywords of this request."""
    return follow_modes if "n" in request else find_modes


def split(request: Request, rotating: bool) -> list[Request]:
    """Split a request into parts that can be solved apart, and that give the same modes.

    Rotation couples the degrees, so a part is one m and one parity, or one family (k, m). At rest,
    one solution serves every m, so a part is one degree. A search for the modes nearest to a
    frequency stays whole, because its families compete for the places.
    """
    by_label = "n" in request
    if "near" in request or not (rotating or by_label):
        return [request]
    if by_label:
        accuracy = arguments.tolerance_of(arguments.DEFAULT_TOLERANCE, None)
        labels = (request.get(name) for name in ("l", "n", "m", "parity", "k"))
        families = list(arguments.wanted_modes(accuracy, *labels))
    else:
        keys = request.keys() & {"m", "between", "parity", "max_degree", "k"}
        search = arguments.search_of(**{key: request[key] for key in keys})
        families = search.families
    if "k" in request:
        return [request | {"k": family.k, "m": family.m} for family in families]
    if not rotating:
        return [request | {"l": degree} for degree in sorted({each.degree for each in families})]
    if not by_label:
        limit = request.get("max_degree", arguments.HIGHEST_DEGREE)
        return [
            request | {"m": m, "parity": arguments.PARITIES[parity]}
            for m, parity in product(search.azimuths, search.parities)
            if abs(m) <= limit
        ]
    degrees: dict[tuple[int, int], list[int]] = {}
    for family in families:
        degrees.setdefault((family.m, family.k % 2), []).append(family.degree)
    return [request | {"l": each, "m": m} for (m, _), each in degrees.items()]


def reassembled(request: Request, parts: Sequence[Modes]) -> Modes:
    """Put the modes of the parts that `split` made in the order of the whole request."""
    if len(parts) == 1:
        return parts[0]
    places: dict[Mode, tuple[Any, ...]] = {}
    last_order: dict[tuple[int | None, int], float] = {}
    for mode in (mode for part in parts for mode in part):
        if "n" in request:
            # The extra mode of a dip has no n, and follows the mode before it in its family.
            family = mode.k, mode.m
            last_order[family] = last_order.get(family, 0) + 0.5 if mode.n is None else mode.n
            places[mode] = (mode.k or 0) < 0, mode.l, last_order[family], mode.m
        else:
            places[mode] = mode.m, mode.k if "k" in request else 0, mode.frequency
    return _together(parts, sorted(places, key=places.__getitem__))


def joined(results: Sequence[Modes]) -> Modes:
    """Join the results of several requests for one model, so that no mode is listed twice.

    A mode keeps the place and the values of the first request that gave it, unless only a later
    request knows its labels.
    """
    kept: list[Mode] = []
    for result in results:
        earlier: dict[tuple[int, str], list[int]] = {}
        for place, mode in enumerate(kept):
            earlier.setdefault((mode.m, mode.parity), []).append(place)
        for mode in result:
            candidates = earlier.get((mode.m, mode.parity), [])
            twins = [place for place in candidates if _is_same_mode(kept[place], mode)]
            if not twins:
                kept.append(mode)
                continue
            twin = min(twins, key=lambda place: abs(kept[place].frequency - mode.frequency))
            candidates.remove(twin)  # it cannot stand for a second mode of this request as well
            if kept[twin].l is None and mode.l is not None:
                kept[twin] = mode
    return _together(results, kept)


def _is_same_mode(one: Mode, other: Mode) -> bool:
    """Compare two modes of one m and parity: by their labels, or else by frequency and shape."""
    if None not in (one.l, one.n, other.l, other.n):
        # An r mode has the l and n of a g mode, and only its negative k tells it apart.
        return (one.l, one.n, (one.k or 0) < 0) == (other.l, other.n, (other.k or 0) < 0)
    return are_one_mode(one, other)


def _together(parts: Sequence[Modes], modes: Iterable[Mode]) -> Modes:
    """Make the `Modes` that holds these modes, with the messages and the time of all the parts."""
    return replace(
        parts[0],
        _modes=tuple(modes),
        warnings=tuple(dict.fromkeys(text for part in parts for text in part.warnings)),
        notes=tuple(dict.fromkeys(text for part in parts for text in part.notes)),
        seconds=sum(part.seconds for part in parts),
    )
