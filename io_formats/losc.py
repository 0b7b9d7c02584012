"""Read the text model of LOSC, the Liege oscillation code, as made from CLES models.

We read it as GYRE does (src/model/losc_file_m.fypp). Scuflaire et al. (2008) describe LOSC.
"""

import re

import numpy as np

from io_formats._building.assemble import assemble
from io_formats._building.gravity import if_stored
from io_formats._parsing.number_blocks import NumberBlock
from io_formats._parsing.request import Request
from io_formats._parsing.source import Source
from io_formats._parsing.tokens import integers
from rubis import Model1D, ReadError
from rubis.common.limits import MAX_LAYERS

_BEGIN, _END = b"%%beginoscdata", b"%%endoscdata"
_LONGEST_PREAMBLE = 1 << 16  # bytes; it holds the parameters of the evolution code
_WIDTH = 7  # the index, r, m/r^3, P, rho, Gamma1, and -A/r^2
_COLUMNS = {"r": 1, "pressure": 3, "density": 4, "gamma1": 5}


def recognises(source: Source) -> bool:
    return _opening_line(source) is not None


def read(source: Source, request: Request) -> Model1D:
    if (opening := _opening_line(source)) is None:
        raise ReadError(f"a LOSC file opens its data with {_BEGIN.decode()}, which was not found")
    globals_line, count_line, points = _header(source, opening)
    radius, mass, G = NumberBlock(source, globals_line, globals_line + 1).values(
        np.arange(3), "R, M or G"
    )
    text = source.text.lower()
    if text.count(_BEGIN) > 1:
        raise ReadError("a second model follows the first: give one model a file")
    end = text.find(_END, source.offset(count_line))
    stop = None if end < 0 else text.count(b"\n", 0, end)
    table = NumberBlock(source, count_line + 1, stop, request).table(_WIDTH, points)
    columns = table.columns(_COLUMNS)
    preamble = source.title(opening).splitlines()
    return assemble(
        request,
        header="\n".join(line for line in preamble if line and not line.startswith("%%")),
        G=if_stored(G),
        mass=mass,
        photosphere=radius,
        enclosed_mass=table.column(2, "m/r^3") * columns["r"] ** 3,
        buoyancy=-table.column(6, "-A/r^2") * columns["r"] ** 2,
        **columns,
    )


def _opening_line(source: Source) -> int | None:
    """Return the index of the line that opens the data, or None if there is none."""
    start = source.text[:_LONGEST_PREAMBLE]
    found = re.search(rb'^[ \t"]*' + _BEGIN, start, re.M | re.I) if b"%" in start else None
    return found and source.text.count(b"\n", 0, found.start())


def _header(source: Source, opening: int) -> tuple[int, int, int]:
    """Return the indices of two lines, that of R, M and G and that of the row count; and the count.

    Between those two lines stand the number of zones, and the first and last point of each zone.
    """
    start = source.filled_lines(opening + MAX_LAYERS + 4, "#!")
    lines = [(index, integers(line)) for index, line in start if index > opening]
    for index, counts in lines[2:]:
        if len(counts) == 1:
            return lines[0][0], index, counts[0]
        if not counts:
            break
    raise ReadError(
        f"line {opening + 1} must be followed by R, M and G, the zones, and the number of points: "
        "the file is truncated or damaged; copy it again"
    )
