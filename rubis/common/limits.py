"""Sizes past which input is refused, before anything is allocated for it."""

from typing import Any

from rubis.common import integers
from rubis.common.errors import ExportError

MAX_POINTS = 2_000_000
MAX_COLUMNS = 5_000
MAX_BYTES = 1 << 30
MAX_DEGREE = 1_000
MAX_LAYERS = 100


def whole_number(value: Any, name: str, lowest: int, highest: int) -> int:
    """Check the export option `name`, which must be an integer in a range."""
    return integers.whole_number(value, name, lowest, highest, ExportError)
