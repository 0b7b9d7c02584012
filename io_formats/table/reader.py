"""Any table of radius and density: plain text, CSV, ECSV or FITS."""

import math
import re
from typing import Any

import numpy as np

from io_formats._building.assemble import assemble
from io_formats._building.gravity import Estimate
from io_formats._building.placeholders import fills_layers
from io_formats._parsing.request import Request
from io_formats._parsing.source import Source
from io_formats.table import checks, shells, sizes
from io_formats.table.astropy_files import AstropyTable, kind
from io_formats.table.checks import Table
from io_formats.table.columns import (
    EXAMPLE,
    UNITS,
    Choice,
    by_header,
    by_request,
    describe,
    named_columns,
)
from io_formats.table.suggestion import suggest_columns
from io_formats.table.text import TextTable, names_a_model
from rubis import Model1D, ModelError, ReadError, constants
from rubis.common.arrays import Array
from rubis.common.units import measure, radians_or_cycles
from rubis.model1d import profile_of
from rubis.model1d.model import SCALAR_UNITS
from rubis.model1d.rows import COMPLETE

# Codes fill a centre that they do not compute with 0, -1, 1e-99 or 1e99. A true central density or
# pressure is within this factor of the next row's, even beside a point-mass core.
_PLACEHOLDER = 1e15
_MASS_OF_A_CELL = re.compile(r"dm|dq|(cell|shell|zone)[ _]?mass", re.I)
_SPECIES = "composition "  # in front of a name that could be any other quantity's


def recognises(source: Source) -> bool:
    if kind(source):
        return True
    try:
        table = TextTable(source)
    except ReadError:
        return names_a_model(source)
    named = [own for name, own in named_columns(table.headings).items() if name in ("r", "density")]
    # Prose and code can use both words, but seldom with their units.
    beyond_doubt = len(named) == 2 and all(own.factor or own.relative for own in named)
    return beyond_doubt or bool(named and table.is_mostly_rows) or names_a_model(source)


def read(source: Source, request: Request) -> Model1D:
    table = AstropyTable(source) if kind(source) else TextTable(source)
    try:
        return _model(table, request)
    except ModelError as error:  # a doubtful reading of the text is then the likely cause
        if table.warnings:
            raise ReadError(f"{error}. Note that {table.warnings[-1]}") from None
        raise


def _model(table: Table, request: Request) -> Model1D:
    if columns := request.take("columns"):
        chosen = by_request(columns, table.headings, table.width)
    else:
        chosen = _named(table, request) | _species(table)
    repairs: list[str] = []
    values, rows = _load(table, chosen, request, repairs)
    request.warnings += table.warnings
    repairs += table.repairs
    checks.drop_false_fractions(values, request)

    are_shells = bool(request.take("shells"))
    advice = "leave out --shells unless" if are_shells else "give --shells if"
    advice += " the rows are uniform shells"
    if not are_shells and shells.are_cell_means(values, _mass_column(table, values, rows)):
        are_shells, advice = True, "check the units of the radius and of the mass"
        request.warn(
            "the mass column shows that each density is the mean of the cell below its radius, so "
            "the rows are read as with --shells"
        )
    if are_shells:
        values = shells.to_points(values, repairs)

    scalars = _scalars(table, request)
    sized, photosphere = sizes.scale_radius(values, chosen, scalars.get("mass"), request, repairs)
    sizes.scale_ratios(values, chosen, scalars.get("mass"), repairs)
    scalars.setdefault("photosphere", photosphere)
    if not are_shells:
        checks.check_for_layers(values)
    bare = checks.bare(values)
    if "enclosed_mass" in values:
        scalars.setdefault("mass", values["enclosed_mass"][-1])
    elif "N2" in values:
        values["enclosed_mass"] = bare.mass * profile_of(bare).mass(values["r"] / values["r"][-1])

    if "pressure" in values:
        checks.check_units(bare)
    elif columns and sized and not are_shells:
        checks.check_unused_pressure(table, rows, values, request)
    if not are_shells:
        checks.warn_of_steps(bare, request)
        checks.warn_of_lost_rows(values, request)
    model = assemble(
        request,
        variant=table.variant,
        header=table.header,
        repairs=repairs,
        estimate=None if sized else Estimate(constants.G, math.inf),
        composition={
            name.removeprefix(_SPECIES): values.pop(name)
            for name in list(values)
            if name in ("X", "Y", "Z") or name.startswith(_SPECIES)
        },
        **{**scalars, **values},
    )
    checks.warn_of_mass(model, advice, request)
    return model


def _named(table: Table, request: Request) -> dict[str, Choice]:
    """The columns that the header leaves in no doubt."""
    if not table.headings:
        raise ReadError(
            f"no line above the rows gives a name to each of their {table.width} values: mend the "
            f"header or the rows, or give {EXAMPLE}"
        )
    chosen = named_columns(table.headings)
    for quantity, word in (("r", "radius"), ("density", "density")):
        choice = chosen.get(quantity)
        if choice is None or not (choice.factor or choice.relative):
            missing, condition = "the unit of the", "if they are in cgs, or else add units"
            if choice is None:
                missing = "which column is the"
                condition = "with its number for COLUMN, and add any unit that no heading gives,"
            raise ReadError(
                f"the header does not show {missing} {word}: give --columns "
                f"{suggest_columns(table)} {condition} as in {EXAMPLE}. "
                f"The columns are: {describe(table.headings)}"
            )
    for quantity, choice in list(chosen.items()):
        if not choice.factor and quantity not in ("r", "density"):
            del chosen[quantity]
            if quantity != "enclosed_mass":
                request.warn(
                    f"column {choice.index + 1} ({table.headings[choice.index].name}) is left out, "
                    f"since its unit is not known: give --columns {suggest_columns(table)} if it "
                    f"is in cgs, or else add its unit as in {EXAMPLE}"
                )
    return chosen


def _species(table: Table) -> dict[str, Choice]:
    """The mass fractions, beyond X, Y and Z, that the metadata of our own tables list."""
    listed = table.meta.get("species")
    return {
        f"{_SPECIES}{listed[own.name]}": Choice(index, 1.0)
        for index, own in enumerate(table.headings)
        if isinstance(listed, dict) and own.name.startswith("X_")
        if isinstance(listed.get(own.name), str)
    }


def _load(
    table: Table, chosen: dict[str, Choice], request: Request, repairs: list[str]
) -> tuple[dict[str, Array], slice]:
    """The columns in cgs, as far as their units are known, centre first; and their rows."""
    values = {name: _column(table, name, choice) for name, choice in chosen.items()}
    _remark_on_units(chosen, request, repairs)
    if "depth" in values:
        depth = values.pop("depth")
        if (radius := request.take("radius")) is None:
            radius = depth.max()
            request.warn("the greatest depth is taken as the centre: if it is not, give --radius")
        values["r"] = radius - depth
    rows = slice(None, None, -1 if values["r"][0] > values["r"][-1] else 1)
    if _has_placeholder_centre(table, chosen, values, 0 if rows.step == 1 else -1):
        rows = slice(1, None) if rows.step == 1 else slice(-2, None, -1)
        repairs.append("a row at r = 0 that holds placeholders left out")
    values = {name: column[rows] for name, column in values.items()}
    for name in sorted(values, key=lambda name: name not in COMPLETE):
        if name in chosen and (unknown := np.isnan(values[name])).any():
            if name in COMPLETE or not fills_layers(unknown, values):
                table.column(chosen[name].index, name, rows=rows)  # raises, and names the line
            if unknown.all():
                request.warn(f"{name} is dropped: column {chosen[name].index + 1} holds no number")
                del values[name]
    return values, rows


def _column(table: Table, name: str, choice: Choice) -> Array:
    column = table.column(choice.index, name, strict=name in ("r", "depth"))
    return (choice.base**column if choice.base else column) * (choice.factor or 1.0)


def _remark_on_units(chosen: dict[str, Choice], request: Request, repairs: list[str]) -> None:
    for name, choice in chosen.items():
        if not (choice.factor or choice.relative) and name in ("density", "pressure", "depth"):
            repairs.append(f"{name} has no unit: taken in {UNITS[name]}")
        if name == "angular_velocity" and (doubt := radians_or_cycles(choice.unit)):
            request.warn(f"column {choice.index + 1} {doubt}")
        if choice.guessed:
            request.warn(
                f"the unit of column {choice.index + 1} is taken as the equatorial radius, "
                f"{(choice.factor or 0) / 1e5:g} km. If the mean radius is meant, give that as "
                "the unit in --columns: 6371km for the Earth, 69911km for Jupiter"
            )


def _has_placeholder_centre(
    table: Table, chosen: dict[str, Choice], values: dict[str, Array], row: int
) -> bool:
    """Whether the first or last `row` only marks r = 0, as codes that use cells write it."""
    if values["r"][row] != 0 or values["r"].size < 3:
        return False
    for name in values.keys() & {"density", "pressure"}:
        centre, above = values[name][[row, row + (-1 if row else 1)]]
        if np.isnan(centre):
            if table.is_left_blank(row, chosen[name].index):
                return True
        elif above > 0 and not 1 / _PLACEHOLDER < centre / above < _PLACEHOLDER:
            return True
    return False


def _mass_column(table: Table, values: dict[str, Array], rows: slice) -> Array | None:
    """The enclosed mass in any unit, even if only the header names it, or the cells' masses."""
    if "enclosed_mass" in values:
        return values["enclosed_mass"]
    choice = by_header(table.headings).get("enclosed_mass")
    of_cells = [k for k, own in enumerate(table.headings) if _MASS_OF_A_CELL.fullmatch(own.name)]
    try:
        if choice:
            return table.column(choice.index, "enclosed_mass", rows=rows)
        return table.column(of_cells[0], "cell mass", rows=rows).cumsum() if of_cells else None
    except ReadError:  # a column that was not asked for need not be sound
        return None


def _scalars(table: Table, request: Request) -> dict[str, Any]:
    """The global values that `Model1D.to_table` leaves in the metadata; else the mass given."""
    scalars: dict[str, Any] = {}
    if {"r", "density"} <= {own.name for own in table.headings} and "g" in table.meta:
        for name, unit in SCALAR_UNITS.items():
            if (value := table.meta.get(name.lower())) is not None:
                scalars[name] = measure(value, unit, name, f"1 {unit}", bare=True)
    if "mass" not in scalars and (mass := request.take("mass")) is not None:
        scalars["mass"] = mass
    return scalars
