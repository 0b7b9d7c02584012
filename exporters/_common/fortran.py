"""Numbers as Fortran programs read them: in binary records, and in fields of a fixed width."""

import struct
from collections.abc import Mapping

import numpy as np

from rubis.common.arrays import Array

SMALLEST = 1e-99  # a smaller number has a three-digit exponent, which would overflow its field


def record(*parts: np.ndarray) -> bytes:
    """Return one unformatted sequential record: the arrays between two 4-byte lengths.

    The byte order is this machine's.
    """
    payload = b"".join(part.tobytes() for part in parts)
    marker = struct.pack("=i", len(payload))
    return marker + payload + marker


def blocks(
    columns: Mapping[int, Array | float],
    count: int,
    field: str,
    *,
    per_line: int = 5,
    backwards: bool = False,
) -> str:
    """Format a table in which each row has `count` numbers and starts on a new line.

    `columns` maps a position, counted from 1 as in the formats' definitions, to an array or to a
    constant. The other positions hold zero. `field` is the %-format of one number, and `backwards`
    writes the last row first. If every column is a constant, there is one row.
    """
    arrays = {place: columns[place] for place in sorted(columns) if np.ndim(columns[place])}
    # Most fields are constant: they are formatted once, into the template.
    fields = [
        field if k in arrays else field % _tiny_to_zero(columns.get(k, 0.0))
        for k in range(1, count + 1)
    ]
    lines = ("".join(fields[k : k + per_line]) + "\n" for k in range(0, count, per_line))
    template = "".join(lines)
    if not arrays:
        return template
    table = np.transpose(list(arrays.values()))[:: -1 if backwards else 1]
    return (template * len(table)) % tuple(_tiny_to_zero(table).ravel().tolist())


def _tiny_to_zero(values: Array | float) -> Array:
    """Replace the numbers that are too small for a field by zero."""
    return np.where(np.abs(values) < SMALLEST, 0.0, values)
