"""A rotation law as a text table: x = s/Req and Omega, in the first two columns."""

import os

from io_formats._parsing.source import Source
from io_formats.table.text import TextTable
from rubis import Tabulated
from rubis.common.errors import warn

_X_NAMES = ("x", "s", "s/req")


def read_law(path: str | os.PathLike[str]) -> Tabulated:
    """Read a rotation law.

    Parameters
    ----------
    path : str or path
        A text table, possibly compressed. Its first column is x = s/Req, from 0 to 1, and its
        second is Omega in any unit, unless a header names them in the other order. Titles,
        comments and further columns are ignored.

    Raises
    ------
    ReadError
        With the file's name, the place and the cause.
    """
    name = os.fsdecode(path)
    with Source.open(name) as source:
        table = TextTable(source)
        names = [heading.name.lower() for heading in table.headings[:2]]
        swapped = int(bool(names) and names[0].startswith("omega") and names[1] in _X_NAMES)
        x, omega = table.column(swapped, "x"), table.column(1 - swapped, "Omega")
        law = Tabulated(x, omega, name=f"table:{name}")
    if table.skipped:
        warn(f"{name}: {table.skipped} does not match the rows below it, and was taken as a title")
    return law
