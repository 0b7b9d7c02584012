"""Read MESA's saved models (.mod), which hold no pressure, Gamma1 or buoyancy.

MESA writes them in star/private/write_model.f90.
"""

import re

import numpy as np

from io_formats._parsing.number_blocks import NumberBlock
from io_formats._parsing.request import Request
from io_formats._parsing.source import Source
from io_formats._parsing.tokens import number
from io_formats.mesa.cells import Cells, Sun, choose_constants, mass_fractions, to_model
from rubis import Model1D, ReadError
from rubis.common.arrays import Array
from rubis.model1d.rows import MAX_VALUE

_LONGEST_HEADER = 80  # lines
_WORD = re.compile(r"(?:[^\s\0,;\"']|(?<=\d),(?=\d))+")


def recognises(source: Source) -> bool:
    lines = [_WORD.findall(line[:200].lower()) for _, line in source.filled_lines(12, "!#")]
    first = lines[0][:6] if lines else []
    says_so = bool(first) and first[0].isdigit() and bool({"mesa/star", "mesa/star."} & set(first))
    return says_so or {"m/msun", "n_shells"} <= {words[0] for words in lines if words}


def read(source: Source, request: Request) -> Model1D:
    header: dict[str, tuple[int, str]] = {}
    for line, names in _lines(source, _LONGEST_HEADER):
        if "lnr" in names and "dq" in names:
            break
        if len(names) > 1:
            header.setdefault(names[0], (line + 1, names[1]))
    else:
        raise ReadError(
            "no line of column names (lnd, lnT, lnR, ...) follows the header: the file is "
            "truncated, or is not a saved MESA model"
        )
    if "lnd" not in names:
        raise ReadError(
            f"line {line + 1}: this saved model has no density (lnd): load it in the MESA that "
            "wrote it, and give a profile"
        )

    def value(name: str, default: float | None = None) -> float:
        if name.lower() not in header:
            if default is None:
                raise ReadError(f"the header has no {name}: give a whole saved model")
            return default
        place, word = header[name.lower()]
        if not abs(found := number(word.replace(",", "."))) < MAX_VALUE:
            raise ReadError(f"line {place}: {name} is {word[:40]!r}, not a number")
        return found

    # A block about the previous model may follow. Each row starts with an index that has no name.
    start = source.offset(line + 1)
    end = source.text.lower().find(b"previous", start)
    stop = None if end < 0 else line + 1 + source.text.count(b"\n", start, end)
    table = NumberBlock(source, line + 1, stop, request).table(
        len(names) + 1, int(value("n_shells"))
    )

    def column(name: str) -> Array:
        return table.column(names.index(name.lower()) + 1, name)[::-1]

    def exponential(name: str) -> Array:
        values = column(name)
        if (unphysical := np.abs(values) > 130).any():
            zone = values.size - int(unphysical.argmax())
            raise ReadError(f"{name} of zone {zone} is not physical: give another model")
        return np.exp(values)

    r, density = exponential("lnR"), exponential("lnd")

    def cells_for(sun: Sun) -> Cells:
        mass = value("M/Msun") * sun.mass
        return Cells(sun, mass, r, density, mass - value("xmstar", mass), value("R_center", 0.0))

    version = header.get("version_number", (0, ""))[1]
    cells = choose_constants(version, cells_for)
    cells.temperature = exponential("lnT") if "lnt" in names else None
    cells.angular_velocity = column("omega") if "omega" in names else None
    if moving := {"v", "u"} & set(names):  # v is at the faces; the Riemann solver's u is in cells
        cells.radial_velocity = column(max(moving))
    cells.composition = mass_fractions(names, column)
    described = ("model_number", "star_age", "initial_z", "net_name")
    return to_model(
        cells,
        request,
        variant=f"version {version}" if version else "no version stated",
        header=", ".join(f"{name} = {header[name][1]}" for name in described if name in header),
        luminosity=float(column("L")[-1]) if "l" in names else None,
    )


def _lines(source: Source, count: int) -> list[tuple[int, list[str]]]:
    """Return the index and the lower-case words of the first `count` lines with content."""
    return [
        (index, _WORD.findall(line[:200_000].lower()))
        for index, line in source.filled_lines(count, "!#")
    ]
