"""Read the file `evolved` of the White Dwarf Evolution Code (Bischoff-Kim & Montgomery 2018).

It is written by src/eprep_subroutines.f90 of WDEC. src/commonblocks_v20.f90 names the arrays.
Gamma1 and N^2 are derived as GYRE derives them (src/model/wdec_file_m.fypp).
"""

import re

import numpy as np

from io_formats._building.assemble import assemble
from io_formats._building.gravity import choose
from io_formats._parsing.number_blocks import NumberBlock
from io_formats._parsing.request import Request
from io_formats._parsing.source import Source
from rubis import Model1D, ReadError

# The file does not store G. This is that of WDEC's own pulsation code (src/block_data.f90).
_G = 6.67259e-8
_ARRAYS = 20
_PLACES = {
    "r": 0,
    "m": 1,
    "L": 2,
    "T": 3,
    "rho": 4,
    "P": 5,
    "chi_rho": 8,
    "chi_T": 9,
    "nabla": 14,
    "nabla_ad": 15,
    "Y": 16,
    "B": 18,  # the Ledoux term, from the gradient of composition
}
# The second line gives the number of points as "total = core + envelope".
_COUNTS = re.compile(r'[\s"]*(\d{1,9})[\s,;"]*=[\s,;"]*\d{1,9}[\s,;"]*\+[\s,;"]*\d')


def recognises(source: Source) -> bool:
    return _counts(source) is not None


def read(source: Source, request: Request) -> Model1D:
    if (found := _counts(source)) is None:
        raise ReadError("line 2 of a WDEC file must count its points, as in '435 = 144 + 291'")
    line, points = found
    fields = NumberBlock(source, line + 1, request=request)
    fields.blocks(0, points, _ARRAYS)  # checks the count; the file gives one array after another
    r, m, L, T, density, pressure, chi_rho, chi_T, nabla, nabla_ad, Y, B = (
        fields.values(place * points + np.arange(points), name) for name, place in _PLACES.items()
    )
    G, origin = choose(request, likely=_G)
    V = np.where(r > 0, G * m * density / (pressure * r), 0.0)  # -dlnP/dlnr
    return assemble(
        request,
        header=source.title(line + 1),
        G=G,
        G_origin=origin,
        mass=m[-1],
        photosphere=r[-1],
        luminosity=L[-1],
        r=r,
        enclosed_mass=m,
        density=density,
        pressure=pressure,
        temperature=T,
        gamma1=chi_rho / (1 - chi_T * nabla_ad),
        buoyancy=V * chi_T / chi_rho * (nabla_ad - nabla + B),
        composition={"Y": Y},
    )


def _counts(source: Source) -> tuple[int, int] | None:
    """Return the index of the line of counts and the number of points, or None for another file."""
    for index, line in source.filled_lines(4, "#!"):
        if found := _COUNTS.match(line[:200]):
            return index, int(found[1])
    return None
