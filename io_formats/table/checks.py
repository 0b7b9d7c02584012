"""What a table's own values can show of wrong units, hidden jumps and rotation."""

import numpy as np

from io_formats._parsing.request import Request
from io_formats.table.astropy_files import AstropyTable
from io_formats.table.columns import EXAMPLE, by_header
from io_formats.table.shells import MAX_DISTINCT_LAYERS, steep_steps
from io_formats.table.text import TextTable
from rubis import Model1D, ReadError
from rubis.common.arrays import Array
from rubis.model1d import balance_of, pressure_unit, profile_of
from rubis.model1d.diagnoses import missing_central_mass
from rubis.model1d.rows import MAX_INNERMOST_RADIUS

Table = TextTable | AstropyTable

_WRONG_UNIT = 2  # rotation bears under half of a body's weight, and units differ by 10 or more
_MASS_MISFIT = 1e-3  # more than rounding and interpolation explain
_ROUNDED_FRACTION = 1e-3  # by which a mass fraction may lie outside 0 to 1
_SOFTEST = 2  # dln(rho)/dln(P) stays below it where the density only follows the pressure
_WIDE_HOLE = 0.02  # of R: whole models start nearer to the centre
_HEAVY_LID = 1e-4  # of the central pressure: no atmosphere weighs as much


def bare(values: dict[str, Array]) -> Model1D:
    return Model1D(r=values["r"], density=values["density"], pressure=values.get("pressure"))


def _pressure_over_weight(model: Model1D) -> float:
    """The drop of pressure from the centre to the surface, over the weight that causes it."""
    assert model.pressure is not None
    weight = profile_of(model).weight()(np.zeros(1))[0] * pressure_unit(model)
    return float((model.pressure[0] - model.pressure[-1]) / weight)


def check_units(model: Model1D) -> None:
    """Refuse a pressure far from the weight. A wrong unit makes it so by one factor throughout."""
    if 1 / _WRONG_UNIT < (ratio := _pressure_over_weight(model)) < _WRONG_UNIT:
        return
    balance = balance_of(model)
    assert balance is not None
    cause = f"so a unit is wrong: give the right ones, as in {EXAMPLE}"
    if (1 - balance.deficit).max() > _WRONG_UNIT * (1 - balance.deficit).min():
        cause = "but by no single factor: check that it is the right column"
        if ratio > 1 and (np.diff(balance.deficit[1:]) > 0).all():
            cause = (
                "and most of all near the centre, as around a point-mass core: add rows for the "
                "core, with a density that holds its mass"
            )
    raise ReadError(
        f"the pressure is {ratio:.3g} times what the weight of these densities and radii calls "
        f"for, {cause}"
    )


def check_for_layers(values: dict[str, Array]) -> None:
    """Suggest --shells for a table of a few rows that starts too far out to be point values."""
    r = values["r"]
    if r.size <= MAX_DISTINCT_LAYERS and r[-1] > r[0] > MAX_INNERMOST_RADIUS * r[-1]:
        raise ReadError(
            f"the table starts at r/R = {r[0] / r[-1]:.3g}: the interior is missing; give a model "
            "that reaches the centre, or give --shells if each row is a uniform layer"
        )


def check_unused_pressure(
    table: Table, rows: slice, values: dict[str, Array], request: Request
) -> None:
    """A pressure that was not asked for can still show a wrong unit, or a rotating structure."""
    named = by_header(table.headings)
    if not ((choice := named.get("pressure")) and choice.factor):
        return
    pressure = table.column(choice.index, "pressure", strict=False, rows=rows) * choice.factor
    if not (pressure[:-1] > 0).all() or not 0 <= pressure[-1] <= pressure.max() < 1e60:
        return
    whole = bare({**values, "pressure": pressure})
    if not 1 / _WRONG_UNIT < (ratio := _pressure_over_weight(whole)) < _WRONG_UNIT:
        request.warn(
            f"the pressure in column {choice.index + 1} is {ratio:.3g} times what these densities "
            "and radii call for: check their units"
        )
    elif whole.rotating:
        request.warn(
            f"the pressure in column {choice.index + 1} shows that this model already rotates: "
            "add it to --columns, or use --preserve volume"
        )


def drop_false_fractions(values: dict[str, Array], request: Request) -> None:
    for name in "XYZ":
        if name in values and (np.abs(values[name] - 0.5) > 0.5 + _ROUNDED_FRACTION).any():
            del values[name]
            request.warn(
                f"{name} is dropped: a mass fraction lies between 0 and 1, and it does not"
            )


def warn_of_lost_rows(values: dict[str, Array], request: Request) -> None:
    """A table has no row count, so only its ends can show that it was cut short."""
    r, pressure = values["r"], values.get("pressure")
    if r[0] > _WIDE_HOLE * r[-1] and r[0] > 3 * np.diff(r[:4]).max():
        request.warn(
            f"the rows start at r/R = {r[0] / r[-1]:.3g}, and the centre is extrapolated from "
            "there, without any core: check that no inner rows are missing"
        )
    if pressure is not None and pressure[-1] > _HEAVY_LID * pressure[0]:
        request.warn(
            f"the last pressure is {pressure[-1] / pressure[0]:.2g} of the central one, and that "
            "row is taken as the surface: check that no outer rows are missing"
        )


def warn_of_steps(model: Model1D, request: Request) -> None:
    rows = steep_steps(model.r, model.density)
    if model.pressure is not None:
        step = np.abs(np.log(model.density[rows + 1] / model.density[rows]))
        rows = rows[step > _SOFTEST * np.log(model.pressure[rows] / model.pressure[rows + 1])]
    for row in rows[:3]:
        x, density = model.r[row : row + 2] / model.radius, model.density[row : row + 2]
        request.warn(
            f"the density steps from {density[0]:.4g} to {density[1]:.4g} g/cm3 between r/R = "
            f"{x[0]:.6g} and {x[1]:.6g}, and is interpolated there. If this is a jump, repeat its "
            "radius; if the rows are uniform shells, give --shells"
        )


def warn_of_mass(model: Model1D, advice: str, request: Request) -> None:
    excess = model.integrated_mass / model.mass - 1
    if abs(excess) > _MASS_MISFIT and not missing_central_mass(model):  # which `read` names
        request.warn(
            f"the density holds {1 + excess:.2%} of the stated mass, and is what is deformed: "
            + advice
        )
