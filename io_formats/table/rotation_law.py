"""Read a rotation law from a text table of x = s/Req, and of Omega, a period or a velocity.

s is the distance from the rotation axis, and Req the equatorial radius.
"""

import os
import re

import numpy as np

from io_formats._parsing.source import Source
from io_formats.table.columns import MOST_HEADINGS, Heading, describe
from io_formats.table.text import TextTable
from rubis import ReadError, Tabulated
from rubis.common.arrays import Array
from rubis.common.errors import warn
from rubis.common.units import unit_factor

# The headings of each quantity, in lower case and without blanks. A suffix may follow after _ or /,
# as in Omega/Omega_eq.
_NAMES = {
    "x": r"x|s|r|radius|varpi|\u03d6|distance|cylindrical_?radius",
    "Omega": r"omega[a-z0-9]*|\u03c9|angular_?(velocity|speed|frequency)|(rotation_?)?rate|"
    r"(rotation_?)?freq(uency)?|(nu|\u03bd|f)(rot)?",
    "the period": r"(rotation(al)?_?)?period|p(rot)?|trot",
    "the velocity": r"(rotation(al)?_?|azimuthal_?|linear_?)?(velocity|speed)|"
    r"[vu](rot|phi|\u03c6|el)?",
}
_UNITS = {"Omega": "rad/s", "the period": "s", "the velocity": "cm/s"}
# Headings of columns that cannot be used: logarithms, wind speeds, angular momenta and squares.
_NOT_A_RATE = re.compile(r"(log|l[gn]).*|.*wind.*|j|.*momentum.*|.*(\^|\*\*)2")
# Rounding or noise may leave this fraction of the largest velocity on the axis, where it should
# vanish.
_MAX_VELOCITY_ON_AXIS = 0.01


def read_law(path: str | os.PathLike[str]) -> Tabulated:
    """Read a cylindrical rotation law from a table.

    Parameters
    ----------
    path : str or path
        A text table, possibly compressed, of x = s/Req from 0 to 1 and of Omega in any unit.
        They are its first two columns, unless its headings name others. A column headed as a
        period or a velocity, by its name or its unit, is turned into Omega.

    Returns
    -------
    rubis.Tabulated
        The law, with Omega = 1 on the equator. Give it to `rubis.deform` as ``law``.

    Raises
    ------
    ReadError
        If the file cannot be read. The message gives its name, the place and the cause.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from io_formats import read_law
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "law.txt")
    ...     _ = path.write_text("x period(h)\\n0 8\\n0.5 9\\n1 10\\n")
    ...     law = read_law(path)
    >>> print(law(0.0).round(6))
    1.25
    """
    name = os.fsdecode(path)
    with Source.open(name) as source:
        table = TextTable(source)
        x_index, index, quantity = _choose_columns(table)
        x, values = table.column(x_index, "x"), table.column(index, quantity or "Omega")
        if quantity is None and _vanishes_on_axis(x, values):
            table.warnings.append(
                f"column {index + 1} is taken as Omega, but is zero on the axis: if it is a "
                "velocity, head it v"
            )
        law = Tabulated(*_angular_velocity(x, values, quantity), name=f"table:{name}")
    for message in table.warnings:
        warn(f"{name}: {message}")
    return law


def _choose_columns(table: TextTable) -> tuple[int, int, str | None]:
    """Return the indices of the columns of x and of the rate, and which kind of rate that is.

    The kind is a key of `_UNITS`, or None if no heading tells.
    """
    meanings = [_meaning(heading) for heading in table.headings[:MOST_HEADINGS]]
    quantity = next((quantity for quantity in _UNITS if quantity in meanings), None)
    if not quantity and (other := _other_rate_in_title(table)):
        table.warnings.append(
            f"the last title speaks of {other}, but heads no column so: the rate is taken as Omega"
        )
    index = meanings.index(quantity) if quantity else None
    x_index = meanings.index("x") if "x" in meanings else int(index == 0)
    if index is None:
        index = x_index + 1 if x_index + 1 < table.width else 0
        if meanings and _NOT_A_RATE.fullmatch(table.headings[index].name.lower()):
            raise ReadError(
                "a rotation table needs Omega, the period or the whole velocity of rotation, but "
                f"its columns are: {describe(table.headings)}"
            )
    if quantity and "x" not in meanings and (name := table.headings[x_index].name):
        table.warnings.append(
            f"column {x_index + 1} ({name[:30]}) is taken as x = s/Req, the distance from the "
            "axis: head it x to confirm"
        )
    if meanings and table.width > 2 and meanings.count(quantity) > 1:
        table.warnings.append(
            f"column {index + 1} ({table.headings[index].name}) is taken as {quantity or 'Omega'}, "
            "among several that could be: remove the others to be sure"
        )
    return x_index, index, quantity


def _other_rate_in_title(table: TextTable) -> str | None:
    """Return "the period" or "the velocity" if the last title mentions one, or else None."""
    words = re.findall(r"[A-Za-z]+", table.header.rpartition("\n")[2])[:100]
    named = {_meaning(Heading(word)) for word in words}
    return next((other for other in ("the period", "the velocity") if other in named), None)


def _meaning(heading: Heading) -> str | None:
    """Return the key of `_NAMES` for what a column holds, or None.

    The unit takes precedence over the name, so that "P (GPa)" is not taken for a period.
    """
    name = heading.name.lower().replace(" ", "")
    if _NOT_A_RATE.fullmatch(name):
        return None
    named = next(
        (q for q, names in _NAMES.items() if re.fullmatch(f"({names})([_/].*)?", name)), None
    )
    if named == "x" or not heading.unit:
        return named
    by_unit = next((q for q, unit in _UNITS.items() if unit_factor(heading.unit, unit)), None)
    if named and heading.unit.lower() in ("s", "r", "x", "cgs"):  # as in Omega(s) or v(s)
        return named
    return by_unit or (None if unit_factor(heading.unit, "dyn/cm2") else named)


def _vanishes_on_axis(x: Array, values: Array) -> bool:
    return bool(
        (x == 0).any()
        and (np.abs(values[x == 0]) <= _MAX_VELOCITY_ON_AXIS * np.abs(values).max()).all()
    )


def _angular_velocity(x: Array, values: Array, quantity: str | None) -> tuple[Array, Array]:
    """Return x and Omega, up to a constant factor, from a column of the given kind."""
    if quantity == "the period":
        if not values.all():
            raise ReadError("a period of rotation is zero: mend the table")
        return x, 1 / values
    if quantity != "the velocity":
        return x, values
    on_axis = x == 0
    if on_axis.any() and not _vanishes_on_axis(x, values):
        raise ReadError(
            "the velocity does not vanish on the axis, as Omega s must: if the column holds an "
            "angular velocity, head it Omega"
        )
    x, omega = x[~on_axis], values[~on_axis] / x[~on_axis]
    radii, rows = np.unique(x, return_index=True)
    if not on_axis.any() or radii.size < 2:
        return x, omega
    # v/s is 0/0 on the axis, about which Omega is even: extrapolate it in s^2.
    squares, first = radii[:3] ** 2 / radii[:3].max() ** 2, omega[rows[:3]]
    axis = np.linalg.lstsq(np.vander(squares), first, rcond=None)[0][-1]
    return np.append(0.0, x), np.append(axis, omega)
