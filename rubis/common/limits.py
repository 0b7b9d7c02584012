"""Sizes past which input is refused, before anything is allocated for it."""

import operator
from typing import Any

from rubis.common.errors import ExportError

MAX_POINTS = 2_000_000
MAX_COLUMNS = 5_000
MAX_BYTES = 1 << 30
MAX_DEGREE = 1_000
MAX_LAYERS = 100


def whole_number(value: Any, name: str, lowest: int, highest: int) -> int:
    """The export option `name`, which must be an integer in a range."""
    try:
        number = None if isinstance(value, bool) else operator.index(value)
    except TypeError:
        number = None
    if number is None or not lowest <= number <= highest:
        raise ExportError(
            f"{name} must be a whole number from {lowest} to {highest}, not {value!r}"
        )
    return number
