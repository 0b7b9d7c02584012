"""Our table of modes as ECSV.

We write the file without astropy, because importing astropy can take longer than computing the
modes, and its writer needs 6 kB of memory for each row of a grid.
"""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from exporters._common.output import Output
from exporters.modes.tables import table_for_file
from rubis.common.checksums import sealed
from rubis.modes._table import META_UNITS, ModeTable, header_of, is_integer_column


def render(modes: Any, paths: tuple[Path, ...], *, seal: bool = False) -> Output:
    """Write the table. With `seal`, the header holds a checksum of the file.

    The command may replace a sealed table of its own, if the checksum shows that nobody edited it.
    """
    table = table_for_file(modes, seal)
    header = [f"# {line}" for line in _header(table)]
    names = " ".join(name if name.isidentifier() else _quoted(name) for name in table.columns)
    rows = map(" ".join, zip(*(_cells(*each) for each in table.columns.items()), strict=True))
    content = "\n".join([*header, names, *rows, ""]).encode()
    return Output([sealed(content) if seal else content], details={"modes": len(table)})


def _header(table: ModeTable) -> Iterator[str]:
    yield from ("%ECSV 1.0", "---", "datatype:")
    for name, values in table.columns.items():
        kind = "string" if values.dtype.kind == "U" else values.dtype.name
        kind = "int64" if is_integer_column(name) else kind
        unit = f", unit: {_yaml(table.units[name])}" if table.units.get(name) else ""
        yield f"- {{name: {_yaml(name)}{unit}, datatype: {kind}}}"
    yield "meta: !!omap"
    for key, value in header_of(table).items():
        text = _yaml(value)
        if key in META_UNITS:
            unit = f"!astropy.units.Unit {{unit: {_yaml(META_UNITS[key])}}}"
            text = f"!astropy.units.Quantity {{unit: {unit}, value: {text}}}"
        yield f"- {_yaml(key)}: {text}"
    yield "schema: astropy-2.0"


def _yaml(value: Any) -> str:
    """Write a value as JSON, which is YAML too, except that YAML takes 1e-05 for text."""
    if isinstance(value, float) and math.isfinite(value):
        mantissa, mark, exponent = repr(float(value)).partition("e")
        return f"{mantissa}{'' if '.' in mantissa else '.0'}{mark}{exponent}"
    return json.dumps(value, default=str)


def _cells(name: str, values: np.ndarray) -> list[str]:
    if values.dtype.kind == "U":
        return [text if text.isalpha() else _quoted(text) for text in values.tolist()]
    if is_integer_column(name):  # an empty cell is a masked one
        return ['""' if math.isnan(number) else str(int(number)) for number in values.tolist()]
    return list(map(repr, values.tolist()))


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'
