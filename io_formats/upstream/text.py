"""Read the text input of the original RUBIS: a surface pressure, a row count, then r and rho."""

import numpy as np

from io_formats._building import gravity as _gravity
from io_formats._building.sizes import SMALLEST_BODY, is_near_one
from io_formats._parsing.number_blocks import NumberBlock
from io_formats._parsing.request import Request
from io_formats._parsing.source import Source
from io_formats._parsing.tokens import number, words
from io_formats.upstream.sizes import scales
from rubis import Model1D, ReadError


def recognises(source: Source) -> bool:
    return _header(source) is not None


def read(source: Source, request: Request) -> Model1D:
    if (found := _header(source)) is None:
        raise ReadError(
            "a RUBIS file starts with the surface pressure and the number of rows, a line each"
        )
    line, pressure, rows = found
    if np.isnan(pressure):
        raise ReadError("the first line must hold the surface pressure, as a finite number")
    table = NumberBlock(source, line + 1).table(rows=rows)
    r, density = table.column(0, "r"), table.column(1, "density")
    repairs = []
    if table.width > 2:
        request.warn(
            f"the {table.width - 2} column(s) after r and density are dropped, since the file does "
            "not say what they are: name them with --columns to keep them"
        )
        repairs.append(f"{table.width - 2} unnamed column(s) dropped")
    G, origin = _gravity.choose(request, None, None)
    variant, mass = "cgs", None
    if (outermost := r.max()) < SMALLEST_BODY:
        variant = "dimensionless"
        is_fraction = is_near_one(outermost)
        if pressure and not is_fraction and "radius" not in request.options:
            raise ReadError(
                f"the last radius is {outermost:.6g}, neither 1 nor a size in cm: "
                "give that size with --radius"
            )
        mass, length, density_unit = scales(r, density, request)
        r, density = r * length, density * density_unit
        if is_fraction:
            pressure *= G * (density_unit * length) ** 2
        repairs.append(f"r multiplied by {length:.9g} cm, and density by {density_unit:.9g}")
    return Model1D(
        r=r,
        density=density,
        surface_pressure=pressure,
        mass=mass,
        G=G,
        provenance=request.provenance(variant=variant, G_origin=origin, repairs=tuple(repairs)),
    )


def _header(source: Source) -> tuple[int, float, int] | None:
    """Return the index of the row count's line, the surface pressure and that count; or None."""
    lines = source.filled_lines(3, "#!")
    if len(lines) < 2 or any(len(words(line)) < 2 for _, line in lines[2:]):
        return None
    # Alone on its line, a comma can only be a decimal mark.
    pressure, count = (words(line.strip(",; ").replace(",", ".")) for _, line in lines[:2])
    if len(pressure) != 1 or len(count) != 1 or not number(count[0]).is_integer():
        return None
    return lines[1][0], number(pressure[0]), int(number(count[0]))
