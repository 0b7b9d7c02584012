"""Build the polytrope ``polytrope:N``, or a composite polytrope that a TOML file describes."""

import math
import re
from contextlib import suppress
from typing import Any

from io_formats._building.gravity import choose
from io_formats._parsing.request import Request
from io_formats._parsing.source import POLYTROPE_PREFIX, Source
from io_formats._parsing.toml_file import is_toml_with, parse_toml
from rubis import InputError, Model1D, Polytrope, ReadError, constants
from rubis.common.units import measure

_KEYS = ("indices", "log_pressures", "density_jumps")
_ASSIGNMENT = re.compile(rf"[\"']?({'|'.join(_KEYS)})[\"']?\s*=", re.I)


def recognises(source: Source) -> bool:
    # Only polytrope:N has no data.
    return not source.data or is_toml_with(source, _ASSIGNMENT, 12)


def read(source: Source, request: Request) -> Model1D:
    if source.data:
        polytrope, variant = _composite(source), "composite"
    else:
        text = source.name[len(POLYTROPE_PREFIX) :]
        index = math.nan
        with suppress(InputError):
            index = measure(text, "", "the index", "1.5", bare=True)
        if not 0 <= index < 5:
            raise ReadError(
                f"the index must be a number N with 0 <= N < 5, as in polytrope:1.5, not {text!r}"
            )
        polytrope, variant = Polytrope(indices=(index,)), f"n = {index:g}"
    G, origin = choose(request)
    return Model1D.from_polytrope(
        polytrope,
        mass=request.take("mass", constants.SOLAR_MASS),
        radius=request.take("radius", constants.SOLAR_RADIUS),
        G=G,
        provenance=request.provenance(variant=variant, G_origin=origin),
    )


def _composite(source: Source) -> Polytrope:
    entries = parse_toml(source, "polytrope")
    lists = {key.lower(): value for key, value in entries.items()}
    if unknown := [key for key in lists if key not in _KEYS]:
        raise ReadError(
            f"unknown key {unknown[0]!r}: the keys are {', '.join(_KEYS)}; "
            "set the size with --mass and --radius"
        )
    if "indices" not in lists or len(lists) < len(entries):
        raise ReadError("give each key once, and at least indices, as in indices = [1.5, 3.0]")
    return Polytrope(**{key: _numbers(key, value) for key, value in lists.items()})


def _numbers(key: str, value: Any) -> tuple[float, ...]:
    """Convert the value of a TOML key, a number or a list of them, which may be text like "3/2"."""
    items = value if isinstance(value, list) else [value]
    items = [measure(v, "", key, '"3/2"', bare=True) if isinstance(v, str) else v for v in items]
    if not all(
        type(item) in (int, float) and (abs(item) < 1e300 or item == -math.inf) for item in items
    ):
        raise ReadError(f"{key} must be a list of numbers, not {str(value)[:80]}")
    return tuple(map(float, items))
