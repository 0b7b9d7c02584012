"""Any table of radius and density: plain text, CSV, ECSV or FITS."""

import math
from typing import Any

import numpy as np

from io_formats._building import gravity as _gravity
from io_formats._building.assemble import assemble
from io_formats._building.placeholders import fills_layers
from io_formats._building.sizes import SMALLEST_BODY, SMALLEST_PLANET, is_near_one
from io_formats._parsing.request import Request
from io_formats._parsing.source import Source
from io_formats.table import astropy_files as _table_astropy
from io_formats.table import checks as checks
from io_formats.table import shells as _table_shells
from io_formats.table.checks import Table
from io_formats.table.columns import EXAMPLE, UNITS, Choice, by_header, by_request, describe
from io_formats.table.text import TextTable, names_a_model
from rubis import Model1D, ReadError, constants
from rubis.common.arrays import Array
from rubis.common.units import measure
from rubis.model1d import balance_of, profile_of
from rubis.model1d.model import SCALAR_UNITS
from rubis.model1d.rows import COMPLETE

_SPECIES = "composition "  # in front of a name that could be any other quantity's


def recognises(source: Source) -> bool:
    if _table_astropy.kind(source):
        return True
    try:
        named = {"r", "density"} & by_header(TextTable(source).headings).keys()
    except ReadError:
        named = set()
    return bool(named) or names_a_model(source)


def read(source: Source, request: Request) -> Model1D:
    table = (
        _table_astropy.AstropyTable(source) if _table_astropy.kind(source) else TextTable(source)
    )
    if table.skipped:
        request.warn(
            f"{table.skipped} holds numbers but is unlike the rows: it is taken as a title"
        )
    if columns := request.take("columns"):
        chosen = by_request(columns, table.headings, table.width)
    else:
        chosen = _named(table, request) | _species(table)
    repairs: list[str] = []
    values = _load(table, chosen, request, repairs)
    checks.drop_false_fractions(values, request)
    if shells := request.take("shells"):
        values = _table_shells.to_points(values, repairs)
    scalars = _scalars(table, request)
    sized = _scale(values, chosen, scalars.get("mass"), request, repairs)
    if "enclosed_mass" in values:
        scalars.setdefault("mass", values["enclosed_mass"][-1])
    elif "N2" in values:
        bare = checks.bare(values)
        values["enclosed_mass"] = bare.mass * profile_of(bare).mass(values["r"] / values["r"][-1])
    if "pressure" in values:
        checks.check_units(values)
    elif columns and sized and not shells:
        checks.check_unused_pressure(table, values, request)
    if not shells:
        checks.warn_of_steps(values, request)
        checks.warn_of_lost_rows(values, request)
    model = assemble(
        request,
        variant=table.variant,
        header=table.header,
        repairs=repairs,
        estimate=None if sized else _gravity.Estimate(constants.G, math.inf),
        composition={
            name.removeprefix(_SPECIES): values.pop(name)
            for name in list(values)
            if name in ("X", "Y", "Z") or name.startswith(_SPECIES)
        },
        **{**scalars, **values},
    )
    checks.warn_of_misfits(model, bool(shells), request)
    return model


def _named(table: Table, request: Request) -> dict[str, Choice]:
    """The columns that the header leaves in no doubt."""
    if not table.headings:
        raise ReadError(
            f"no line above the rows gives a name to each of their {table.width} values: mend the "
            f"header or the rows, or give {EXAMPLE}"
        )
    chosen = by_header(table.headings)
    for quantity, word in (("r", "radius"), ("density", "density")):
        choice = chosen.get(quantity)
        if choice is None or not (choice.factor or choice.relative):
            missing = "which column is the" if choice is None else "the unit of the"
            raise ReadError(
                f"the header does not show {missing} {word}: name it, as in {EXAMPLE}. "
                f"The columns are: {describe(table.headings)}"
            )
    for quantity, choice in list(chosen.items()):
        if not choice.factor and quantity not in ("r", "density"):
            del chosen[quantity]
            if quantity != "enclosed_mass":
                request.warn(
                    f"column {choice.index + 1} ({table.headings[choice.index].name}) is left out, "
                    "since its unit is not known: give it with --columns"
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
) -> dict[str, Array]:
    """The columns in cgs, as far as their units are known, centre first."""
    values = {}
    for name, choice in chosen.items():
        column = table.column(choice.index, name, strict=name in (*COMPLETE, "depth"))
        values[name] = (10.0**column if choice.logarithmic else column) * (choice.factor or 1.0)
        if not (choice.factor or choice.relative) and name in ("density", "pressure", "depth"):
            repairs.append(f"{name} has no unit: taken in {UNITS[name]}")
        if choice.guessed:
            request.warn(
                f"the unit of column {choice.index + 1} is taken as the equatorial radius, "
                f"{(choice.factor or 0) / 1e5:g} km. If the mean radius is meant, give that as "
                "the unit in --columns: 6371km for the Earth, 69911km for Jupiter"
            )
    if "depth" in values:
        depth = values.pop("depth")
        if (radius := request.take("radius")) is None:
            radius = depth.max()
            request.warn("the greatest depth is taken as the centre: if it is not, give --radius")
        values["r"] = radius - depth
    if values["r"][0] > values["r"][-1]:
        values = {name: column[::-1] for name, column in values.items()}
    for name in list(values):
        if (unknown := np.isnan(values[name])).any():
            if not fills_layers(unknown, values):
                table.column(chosen[name].index, name)  # raises, and names the line
            if unknown.all():
                request.warn(f"{name} is dropped: column {chosen[name].index + 1} holds no number")
                del values[name]
    return values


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


def _scale(
    values: dict[str, Array],
    chosen: dict[str, Choice],
    mass: float | None,
    request: Request,
    repairs: list[str],
) -> bool:
    """Give ratios their size, in place. False if the radius had to be guessed."""
    sized, length = True, 1.0
    relative = chosen["density"].relative
    outermost = values["r"][-1]
    if "r" in chosen and not chosen["r"].factor:
        fraction = chosen["r"].relative or is_near_one(outermost)
        if chosen["r"].relative and outermost < 0.99:
            request.warn(
                f"r/R ends at {outermost:.6g}, which is taken as the surface: check that no outer "
                "rows are missing"
            )
        if (radius := request.take("radius")) is not None:
            length = radius / outermost
        elif mass is not None and fraction and not relative:
            length = np.cbrt(mass / checks.bare(values).mass)
        elif fraction:
            sized, length = False, _guess_length(values, relative, request)
        elif outermost < SMALLEST_BODY:
            raise ReadError(
                f"r has no unit and ends at {outermost:.6g}, neither 1 nor a size in cm: give "
                f"--radius, or the unit as in {EXAMPLE}"
            )
        elif outermost < SMALLEST_PLANET and "pressure" not in values:
            request.warn(
                f"r has no unit and is taken in cm, for a radius of {outermost / 1e5:.4g} km: if "
                f"it is in metres, say so as in {EXAMPLE}"
            )
        values["r"] = values["r"] * length
        repairs.append(f"r has no unit: multiplied by {length:.9g} cm")
    if relative:
        if mass is None:
            raise ReadError("the density is a ratio: give the mass with --mass")
        factor = mass / checks.bare(values).mass
        values["density"] = values["density"] * factor
        repairs.append(f"density multiplied by {factor:.9g} g/cm3, to give the mass")
    if "pressure" in chosen and chosen["pressure"].relative:
        raise ReadError("the pressure is a ratio: give its unit, or leave it out of --columns")
    if (own := chosen.get("enclosed_mass")) and not own.factor and values["enclosed_mass"][-1] < 2:
        values["enclosed_mass"] = values["enclosed_mass"] * (mass or checks.bare(values).mass)
    return sized


def _guess_length(values: dict[str, Array], relative: bool, request: Request) -> float:
    """The unit of r at which the pressure balances gravity, or else a solar radius."""
    length, origin = constants.SOLAR_RADIUS, "one solar radius is assumed"
    if "pressure" in values and not relative:
        bare = checks.bare(values)
        balance = balance_of(bare)
        assert balance is not None
        # Rotation takes from gravity a share that goes as r^3/m: extrapolate that to zero.
        x, load = balance.x, 1 - balance.deficit
        square = np.median(load)
        if x.size > 3 and np.ptp(spin := x**3 / profile_of(bare).mass(x)) > 0.2:
            square = np.polyfit(spin[1:], load[1:] / square, 1)[1] * square
        if 0 < square < 1e100:
            length = math.sqrt(square)
            origin = f"{length * bare.radius:.4g} cm is estimated from the pressure"
    request.warn(
        f"the table gives r/R and no size: {origin}. Ratios and J's do not depend on this, but "
        "masses, radii and velocities do: give --radius or --mass"
    )
    return length
