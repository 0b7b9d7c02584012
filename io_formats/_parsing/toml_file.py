"""Recognise and parse the TOML files that describe a composite polytrope or a planet."""

import re
from typing import Any

from io_formats._parsing.source import Source
from rubis import ReadError

_STATEMENT = re.compile(r"[\w.\"'-]+\s*=|\[[\w. \[\]]+\]$")  # an assignment, or a table's name
_LARGEST_FILE = 1 << 16


def is_toml_with(source: Source, statement: re.Pattern[str], line_count: int) -> bool:
    """Tell whether the file is TOML, with `statement` among its first `line_count` filled lines.

    The first line must be TOML, so that a page of prose that quotes such a file is not recognised.
    """
    lines = [line for _, line in source.filled_lines(line_count, "#")]
    return bool(lines and _STATEMENT.match(lines[0]) and any(map(statement.match, lines)))


def parse_toml(source: Source, body: str) -> dict[str, Any]:
    """Return the entries of the file. `body` names what it describes, such as "planet"."""
    import tomllib

    if len(source.text) > _LARGEST_FILE:
        raise ReadError(f"a {body}'s TOML file is limited to {_LARGEST_FILE} bytes")
    try:
        return tomllib.loads(source.text.decode().rstrip("\x1a"))
    except (ValueError, RecursionError) as error:
        raise ReadError(f"not valid TOML: {error}") from None
