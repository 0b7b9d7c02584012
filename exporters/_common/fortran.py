"""Numbers as Fortran programs read them: in binary records, and in fields of a fixed width."""

import struct
from collections.abc import Mapping

import numpy as np

from rubis.common.arrays import Array

SMALLEST = 1e-99  # a third digit in the exponent would overflow the field


def record(*parts: np.ndarray) -> bytes:
    """One sequential record, between two 4-byte lengths, in this machine's byte order."""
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
    """For each row, `count` numbers that start on a new line.

    `columns` are numbered from 1, as in the formats' definitions; the others are zero.
    """
    arrays = {place: columns[place] for place in sorted(columns) if np.ndim(columns[place])}
    # Most fields are constant: they are formatted once, into the template.
    fields = [
        field if k in arrays else field % _fitting(columns.get(k, 0.0)) for k in range(1, count + 1)
    ]
    lines = ("".join(fields[k : k + per_line]) + "\n" for k in range(0, count, per_line))
    template = "".join(lines)
    if not arrays:
        return template
    table = np.transpose(list(arrays.values()))[:: -1 if backwards else 1]
    return (template * len(table)) % tuple(_fitting(table).ravel().tolist())


def _fitting(values: Array | float) -> Array:
    return np.where(np.abs(values) < SMALLEST, 0.0, values)
