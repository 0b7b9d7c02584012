"""Read a model from any table of radius and density: plain text, CSV, ECSV or FITS."""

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

# Codes fill a central row that they do not compute with 0, -1, 1e-99 or 1e99. A true central
# density or pressure is within this factor of the next row's, even next to a point-mass core.
_MAX_CENTRAL_RATIO = 1e15
_MASS_OF_A_CELL = re.compile(r"dm|dq|(cell|shell|zone)[ _]?mass", re.I)
# This goes in front of a species' name, which could otherwise clash with that of another quantity.
_SPECIES_PREFIX = "composition "


def recognises(source: Source) -> bool:
    if kind(source):
        return True
    try:
        table = TextTable(source)
    except ReadError:
        return names_a_model(source)
    named = [own for name, own in named_columns(table.headings).items() if name in ("r", "density")]
    # Prose and source code can mention a radius and a density too, but seldom with their units.
    both_have_units = len(named) == 2 and all(own.factor or own.relative for own in named)
    return both_have_units or bool(named and table.is_mostly_rows) or names_a_model(source)


def read(source: Source, request: Request) -> Model1D:
    table = AstropyTable(source) if kind(source) else TextTable(source)
    try:
        return _build_model(table, request)
    except ModelError as error:  # the likely cause is then an ambiguous line or number
        if table.warnings:
            raise ReadError(f"{error}. Note that {table.warnings[-1]}") from None
        raise


def _build_model(table: Table, request: Request) -> Model1D:
    """Choose the columns, convert them to point values in cgs, check them and build the model."""
    if columns := request.take("columns"):
        chosen = by_request(columns, table.headings, table.width)
    else:
        chosen = _columns_from_header(table, request) | _species(table)
    repairs: list[str] = []
    values, rows = _load_columns(table, chosen, request, repairs)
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

    scalars = _global_values(table, request)
    size_is_known, photosphere = sizes.scale_radius(
        values, chosen, scalars.get("mass"), request, repairs
    )
    sizes.scale_ratios(values, chosen, scalars.get("mass"), repairs)
    scalars.setdefault("photosphere", photosphere)
    if not are_shells:
        checks.check_for_layers(values)
    minimal = checks.minimal_model(values)
    if "enclosed_mass" in values:
        scalars.setdefault("mass", values["enclosed_mass"][-1])
    elif "N2" in values:
        values["enclosed_mass"] = minimal.mass * profile_of(minimal).mass(
            values["r"] / values["r"][-1]
        )

    if "pressure" in values:
        checks.check_units(minimal)
    elif columns and size_is_known and not are_shells:
        checks.check_unused_pressure(table, rows, values, request)
    if not are_shells:
        checks.warn_of_steps(minimal, request)
        checks.warn_of_lost_rows(values, request)
    model = assemble(
        request,
        variant=table.variant,
        header=table.header,
        repairs=repairs,
        # G cannot be recovered from a table whose size was guessed.
        estimate=None if size_is_known else Estimate(constants.G, math.inf),
        composition={
            name.removeprefix(_SPECIES_PREFIX): values.pop(name)
            for name in list(values)
            if name in ("X", "Y", "Z") or name.startswith(_SPECIES_PREFIX)
        },
        **{**scalars, **values},
    )
    checks.warn_of_mass(model, advice, request)
    return model


def _columns_from_header(table: Table, request: Request) -> dict[str, Choice]:
    """Choose the columns by their headings, when the user has not given --columns.

    The radius and the density must be named, each with a unit or as a ratio. Another column whose
    unit is unknown is left out, with a warning unless it is the mass.
    """
    if not table.headings:
        raise ReadError(
            f"no line above the rows gives a name to each of their {table.width} values: mend the "
            f"header or the rows, or give {EXAMPLE}"
        )
    chosen = named_columns(table.headings)
    for quantity, word in (("r", "radius"), ("density", "density")):
        choice = chosen.get(quantity)
        if choice is None or not (choice.factor or choice.relative):
            missing = "which column is the" if choice is None else "the unit of the"
            condition = "if they are in cgs, or else add units"
            if not {"r", "density"} <= chosen.keys():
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
    """Return the columns of mass fractions that our own ECSV and FITS files list as metadata."""
    listed = table.meta.get("species")
    return {
        f"{_SPECIES_PREFIX}{listed[own.name]}": Choice(index, 1.0)
        for index, own in enumerate(table.headings)
        if isinstance(listed, dict) and own.name.startswith("X_")
        if isinstance(listed.get(own.name), str)
    }


def _load_columns(
    table: Table, chosen: dict[str, Choice], request: Request, repairs: list[str]
) -> tuple[dict[str, Array], slice]:
    """Return the chosen columns, centre first, and the slice that picks their rows from the table.

    Columns are converted to cgs where their unit is known. NaN is refused, unless it fills whole
    layers of an optional column.
    """
    values = {name: _column(table, name, choice) for name, choice in chosen.items()}
    _report_assumed_units(chosen, request, repairs)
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


def _report_assumed_units(chosen: dict[str, Choice], request: Request, repairs: list[str]) -> None:
    for name, choice in chosen.items():
        if not (choice.factor or choice.relative) and name in ("density", "pressure", "depth"):
            repairs.append(f"{name} has no unit: taken in {UNITS[name]}")
        if name == "angular_velocity" and (warning := radians_or_cycles(choice.unit)):
            request.warn(f"column {choice.index + 1} {warning}")
        if choice.guessed:
            request.warn(
                f"the unit of column {choice.index + 1} is taken as the equatorial radius, "
                f"{(choice.factor or 0) / 1e5:g} km. If the mean radius is meant, give that as "
                "the unit in --columns: 6371km for the Earth, 69911km for Jupiter"
            )


def _has_placeholder_centre(
    table: Table, chosen: dict[str, Choice], values: dict[str, Array], row: int
) -> bool:
    """Return whether `row` (0 or -1) lies at r = 0 and has a dummy density or pressure.

    Codes that use cells write such a row to mark the inner face of the first cell.
    """
    if values["r"][row] != 0 or values["r"].size < 3:
        return False
    for name in values.keys() & {"density", "pressure"}:
        centre, above = values[name][[row, row + (-1 if row else 1)]]
        if np.isnan(centre):
            if table.is_left_blank(row, chosen[name].index):
                return True
        elif above > 0 and not 1 / _MAX_CENTRAL_RATIO < centre / above < _MAX_CENTRAL_RATIO:
            return True
    return False


def _mass_column(table: Table, values: dict[str, Array], rows: slice) -> Array | None:
    """Return the enclosed mass, in any unit, for the test of whether the rows are shells.

    It may come from a column that was not chosen, or from the sum of a column of cell masses.
    """
    if "enclosed_mass" in values:
        return values["enclosed_mass"]
    choice = by_header(table.headings).get("enclosed_mass")
    of_cells = [k for k, own in enumerate(table.headings) if _MASS_OF_A_CELL.fullmatch(own.name)]
    try:
        if choice:
            return table.column(choice.index, "enclosed_mass", rows=rows)
        return table.column(of_cells[0], "cell mass", rows=rows).cumsum() if of_cells else None
    except ReadError:  # a column that was not asked for may hold anything
        return None


def _global_values(table: Table, request: Request) -> dict[str, Any]:
    """Return the global values in the metadata of our own tables, and any mass the user gave."""
    scalars: dict[str, Any] = {}
    if {"r", "density"} <= {own.name for own in table.headings} and "g" in table.meta:
        for name, unit in SCALAR_UNITS.items():
            if (value := table.meta.get(name.lower())) is not None:
                scalars[name] = measure(value, unit, name, f"1 {unit}", bare=True)
    if "mass" not in scalars and (mass := request.take("mass")) is not None:
        scalars["mass"] = mass
    return scalars
