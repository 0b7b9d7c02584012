"""Suggest the ``--columns`` option for a table whose header leaves its units open.

Users copy the suggestion as it stands. It therefore lists every quantity that the header names, and
marks the columns of logarithms, whether or not their headings say so.
"""

import math
from itertools import product

import numpy as np

from io_formats.table.checks import Table
from io_formats.table.columns import KEYS, Choice, named_columns
from rubis import ReadError
from rubis.common.arrays import Array
from rubis.model1d.rows import MAX_INNERMOST_RADIUS
from rubis.numerics.sums import midway, sum_below

Base = float | None  # the base of a column's logarithms, or None for plain values

_PREFIXES: dict[Base, str] = {None: "", 10.0: "log", math.e: "ln"}
_STRUCTURE = ("r", "density", "pressure", "enclosed_mass")  # the structure equations link these
# No cgs quantity of a star reaches exp(100), and no fluid body has a centre as cold as 100 K.
_MAX_LOGARITHM = 100


def suggest_columns(table: Table) -> str:
    """Return the value of ``--columns`` that reads every named column, such as "r=1,logrho=2".

    The words COLUMN and UNIT stand for what the user must still fill in.
    """
    named = {
        quantity: choice
        for quantity, choice in named_columns(table.headings).items()
        if not choice.relative or quantity in ("r", "density", "enclosed_mass")
    }
    bases = _find_logarithms(table, named)
    items = []
    for quantity, key in KEYS.items():
        if choice := named.get(quantity):
            unknown_unit = choice.unit and not (choice.factor or choice.relative)
            prefix = _PREFIXES[bases.get(quantity, choice.base)]
            items.append(f"{prefix}{key}={choice.index + 1}{':UNIT' if unknown_unit else ''}")
        elif quantity in ("r", "density"):
            items.append(f"{key}=COLUMN")
    return ",".join(items)


def _find_logarithms(table: Table, named: dict[str, Choice]) -> dict[str, Base]:
    """Decide from their values which columns hold logarithms, and to which base.

    Each column of the structure may hold plain values, decimal logarithms or natural ones. Of all
    the combinations, the one that best satisfies the structure equations is taken.
    """
    if not {"r", "density"} <= named.keys():
        return {}
    try:
        columns = {
            quantity: table.column(named[quantity].index, quantity, strict=False)
            for quantity in (*_STRUCTURE, "temperature")
            if quantity in named
        }
    except ReadError:  # reading the table with the suggested columns will report the damage
        return {}
    complete = np.isfinite([columns[name] for name in _STRUCTURE if name in columns]).all(axis=0)
    if complete.sum() < 2:
        return {}
    rows = np.flatnonzero(complete)[np.argsort(columns["r"][complete], kind="stable")]
    temperature = columns.pop("temperature", None)
    columns = {quantity: column[rows] for quantity, column in columns.items()}

    def cost(bases: dict[str, Base]) -> float:
        values = {
            name: base ** columns[name] if base else columns[name] for name, base in bases.items()
        }
        # Tables tend to give all their columns in one form, most often the plain one. Each
        # departure from that must halve the misfit, and a tie goes to the fewest departures.
        departures = bool(bases["r"]) + sum(base != bases["r"] for base in bases.values())
        return (_structure_misfit(values) + math.ulp(1.0)) * 2**departures

    possible = [_possible_bases(name, column, named[name]) for name, column in columns.items()]
    bases = min((dict(zip(columns, each, strict=True)) for each in product(*possible)), key=cost)
    # No equation checks the temperature, so its logarithms get the base of the other columns.
    if temperature is not None and 1 < np.fmax.reduce(temperature) < _MAX_LOGARITHM:
        choice = named["temperature"]
        if not (choice.base or choice.factor):
            bases["temperature"] = next(filter(None, bases.values()), 10.0)
    return bases


def _possible_bases(quantity: str, column: Array, choice: Choice) -> list[Base]:
    """List the forms that a column can have, given its heading and the range of its values."""
    if choice.base or choice.relative or np.abs(column).max() > _MAX_LOGARITHM:
        return [choice.base]
    plain = column.min() >= 0
    if quantity == "r":  # the rows of a model start near its centre
        plain &= column.min() <= MAX_INNERMOST_RADIUS * column.max()
    return [base for base in _PREFIXES if base or plain]


def _structure_misfit(values: dict[str, Array]) -> float:
    """Measure how far the columns are from mass conservation and hydrostatic equilibrium.

    The enclosed mass and the pressure are compared with their integrals from r and the density.
    Each profile is scaled to run from 0 to 1 first, so the result does not depend on the units.
    """
    r, density = values["r"], values["density"]
    shell_mass = midway(density) * np.diff(r**3)
    mass = density[0] * r[0] ** 3 + sum_below(shell_mass)
    weight = sum_below(np.nan_to_num(shell_mass * midway(mass) / midway(r) ** 4))

    def scaled(profile: Array) -> Array:
        return (profile - profile[0]) / (profile[-1] - profile[0])

    misfit = sum(
        np.abs(scaled(values[name]) - scaled(integral)).max()
        for name, integral in (("enclosed_mass", mass), ("pressure", weight))
        if name in values
    )
    return float(misfit) if np.isfinite(misfit) else math.inf
