"""Read FGONG files, of any version and field width.

The format is defined in the FGONG note by J. Christensen-Dalsgaard, which comes with GYRE's manual.
"""

import numpy as np

from io_formats._building.assemble import assemble
from io_formats._building.gravity import if_stored
from io_formats._parsing.number_blocks import NumberBlock, NumberTable
from io_formats._parsing.request import Request
from io_formats._parsing.source import Source
from io_formats._parsing.tokens import integers, words
from rubis import Model1D, ReadError
from rubis.common.arrays import Array

# The index of each quantity among a point's variables, from 0. The note counts them from 1.
_COLUMNS = {"r": 0, "temperature": 2, "pressure": 3, "density": 4, "gamma1": 9, "buoyancy": 14}


def recognises(source: Source) -> bool:
    return _counts(source) is not None


def read(source: Source, request: Request) -> Model1D:
    if (found := _counts(source)) is None:
        raise ReadError("line 5 of an FGONG file must hold four integers: nn, iconst, ivar, ivers")
    line, (points, constants, width, version) = found
    fields = NumberBlock(source, line + 1, request=request)
    table = fields.blocks(constants, points, width)
    mass = fields.value(0, "the mass")
    G = fields.value(14, "G", strict=False) if constants >= 15 else 0.0
    composition = {"X": table.column(5, "X")}
    if version % 1000 >= 210 and width > 16:
        composition["Z"] = table.column(16, "Z")
    return assemble(
        request,
        variant=f"version {version}",
        header=source.title(line),
        G=if_stored(G),
        maybe_mesa=True,
        mass=mass,
        photosphere=fields.value(1, "the radius"),
        luminosity=fields.value(2, "the luminosity"),
        enclosed_mass=mass * np.exp(_log_mass(table)),
        composition=composition,
        **table.columns(_COLUMNS),
    )


def _log_mass(table: NumberTable) -> Array:
    """Return the column ln(m/M), in which some converters write -Infinity at the centre."""
    values = table.column(1, "ln(m/M)", strict=False)
    for row in np.flatnonzero(np.isnan(values)).tolist():
        index = table.skip + 1 + row * table.width
        centre = row in (0, table.rows - 1) and table.fields.word(index).lower().startswith("-inf")
        values[row] = -np.inf if centre else table.fields.value(index, "ln(m/M)")
    return values


def _counts(source: Source) -> tuple[int, list[int]] | None:
    """Return the index of the line of four counts and its values, or None if there is no such line.

    It is the fifth line, unless someone has added or removed titles.
    """
    lines = source.filled_lines(12)
    for k, (index, line) in enumerate(lines):
        counts = integers(line)
        if len(counts) == 4 and 3 <= counts[1] < 1000 and counts[2] >= 15:
            following = words(lines[k + 1][1]) if k + 1 < len(lines) else ["."]
            # Old OSC files have four counts too, but the last is a number of species.
            if (counts[3] >= 100 or index == 4) and "." in "".join(following[:1]):
                return index, counts
    return None
