"""Read the text format that MESA calls GYRE, and that GYRE calls MESA, in any version.

The format is defined in GYRE's reference guide, under "MESA File Format".
"""

import numpy as np

from io_formats._building.assemble import assemble
from io_formats._parsing.number_blocks import NumberBlock, NumberTable
from io_formats._parsing.request import Request
from io_formats._parsing.source import Source
from io_formats._parsing.tokens import integers, number, words
from rubis import Model1D, ReadError
from rubis.common.arrays import Array

# For each version: the number of values in a row (None if it varies), and the index of Omega (None
# if it is absent).
_VERSIONS = {
    1: (19, None),
    19: (19, 18),
    100: (19, 18),
    101: (19, 18),
    120: (20, 19),
    130: (None, 19),
}
_COLUMNS = {"r": 1, "pressure": 4, "temperature": 5, "density": 6, "N2": 8}


def recognises(source: Source) -> bool:
    return _header(source) is not None


def read(source: Source, request: Request) -> Model1D:
    if (found := _header(source)) is None:
        raise ReadError(
            "line 1 of a GYRE file must hold the number of points, M, R, L and a version"
        )
    line, header = found
    version = int(header[4]) if header[4:] else 1
    if version not in _VERSIONS:
        raise ReadError(
            f"line {line + 1}: version {version} of the GYRE format is not known: "
            "write the model with gyre_data_schema = 101 or 120"
        )
    width, rotation = _VERSIONS[version]
    table = _rows(NumberBlock(source, line + 1, request=request), int(header[0]), width, request)
    mass, radius, luminosity = NumberBlock(source, line, line + 1).values(
        np.arange(1, 4), "M, R or L"
    )
    if version == 1:
        gamma1 = table.column(12, "chi_rho") * table.column(10, "c_P") / table.column(9, "c_V")
    else:
        gamma1 = table.column(9, "gamma1")
    return assemble(
        request,
        variant=f"version {version / 100:.2f}",
        likely_G=likely_G(version, mass),
        maybe_mesa=True,
        mass=mass,
        photosphere=radius,
        luminosity=luminosity,
        enclosed_mass=table.column(2, "m")
        if version >= 100
        else mass * mass_fraction(table.column(2, "w", strict=False)),
        gamma1=gamma1,
        angular_velocity=None if rotation is None else table.column(rotation, "Omega"),
        **table.columns(_COLUMNS),
    )


def _rows(fields: NumberBlock, points: int, width: int | None, request: Request) -> NumberTable:
    """Arrange the fields in rows as GYRE does: a row may wrap, and extra columns are ignored."""
    counts = fields.line_counts[1]
    if width and counts.size > points and counts.max() < width:
        return fields.blocks(0, points, width)
    if width and counts.size and counts.min() > width:
        request.warn(f"this version has {width} columns: those that follow are ignored")
        width = None
    return fields.table(width, points)


def likely_G(version: float, mass: float) -> float:
    """Guess which of its two values of G MESA used, from the format's version and the star's mass.

    The values differ by too little for the structure to tell them apart. But MESA changed its solar
    mass at the same time, in r15140, so a round multiple of the earlier solar mass points to the
    earlier G.
    """
    digits = mass / 1.9892e29  # a whole number, for a round mass in the earlier Msun
    earlier = version <= 100 or abs(digits - np.round(digits)) < 1e-4
    return 6.67428e-8 if earlier else 6.6743e-8


def mass_fraction(ratio: Array) -> Array:
    """Return m/M from m/(M - m), the column "w" of early versions, infinite at the surface."""
    fraction = ratio / (1 + ratio)
    surface = ratio.size - 1 - int(np.argmax(np.isfinite(ratio[::-1])))
    fraction[surface + 1 :] = 1.0
    return fraction


def _header(source: Source) -> tuple[int, list[str]] | None:
    """Return the index and the fields of the header line, or None for a file of another format."""
    lines = source.filled_lines(2, "#!")
    header = words(lines[0][1]) if lines else []
    if len(header) not in (4, 5) or not all(map(integers, [header[0], *header[4:]])):
        return None
    if len(lines) == 2:
        row = words(lines[1][1])
        if len(row) == len(header):
            return None  # a table with an index column
        if len(row) >= 19 and row[0] == "1":
            return lines[0][0], header
    return (lines[0][0], header) if any(number(word) > 1e5 for word in header[1:3]) else None
