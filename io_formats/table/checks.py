"""Check a table's values for wrong units, missing rows and density jumps that are not marked."""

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
from rubis.model1d.rows import MAX_INNERMOST_RADIUS, MAX_VALUE

Table = TextTable | AstropyTable

# A pressure that differs from the weight by this factor has a wrong unit: rotation supports under
# half of a body's weight, whereas units differ by a factor of 10 or more.
_WRONG_UNIT_FACTOR = 2
# Rounding and interpolation change the integrated mass by less than this fraction.
_MASS_TOLERANCE = 1e-3
# Rounding may put a mass fraction this far outside the range 0 to 1.
_MASS_FRACTION_TOLERANCE = 1e-3
# Where the density changes only through compression, dln(rho)/dlnP is below this.
_MAX_CONTINUOUS_SLOPE = 2
# Complete models start below this r/R.
_MAX_USUAL_FIRST_RADIUS = 0.02
# Complete models end at a pressure below this fraction of the central one.
_MAX_USUAL_SURFACE_PRESSURE = 1e-4


def minimal_model(values: dict[str, Array]) -> Model1D:
    """Build a model from only the radius, the density and any pressure, for use in checks."""
    return Model1D(r=values["r"], density=values["density"], pressure=values.get("pressure"))


def _pressure_over_weight(model: Model1D) -> float:
    """Return the pressure drop from centre to surface, over its hydrostatic value."""
    assert model.pressure is not None
    weight = profile_of(model).weight()(np.zeros(1))[0] * pressure_unit(model)
    return float((model.pressure[0] - model.pressure[-1]) / weight)


def check_units(model: Model1D) -> None:
    """Refuse a pressure that is far from hydrostatic, and say what is likely to be wrong.

    A wrong unit gives the same factor at every depth. A point-mass core gives an excess that is
    largest near the centre.
    """
    if 1 / _WRONG_UNIT_FACTOR < (ratio := _pressure_over_weight(model)) < _WRONG_UNIT_FACTOR:
        return
    balance = balance_of(model)
    assert balance is not None
    cause = f"so a unit is wrong: give the right ones, as in {EXAMPLE}"
    if (1 - balance.deficit).max() > _WRONG_UNIT_FACTOR * (1 - balance.deficit).min():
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
    """Warn if a pressure column that --columns leaves out reveals a wrong unit, or rotation."""
    named = by_header(table.headings)
    if not ((choice := named.get("pressure")) and choice.factor):
        return
    pressure = table.column(choice.index, "pressure", strict=False, rows=rows) * choice.factor
    if not (pressure[:-1] > 0).all() or not 0 <= pressure[-1] <= pressure.max() < MAX_VALUE:
        return
    whole = minimal_model({**values, "pressure": pressure})
    if not 1 / _WRONG_UNIT_FACTOR < (ratio := _pressure_over_weight(whole)) < _WRONG_UNIT_FACTOR:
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
    """Drop a column named X, Y or Z whose values cannot be mass fractions."""
    for name in "XYZ":
        if name in values and (np.abs(values[name] - 0.5) > 0.5 + _MASS_FRACTION_TOLERANCE).any():
            del values[name]
            request.warn(
                f"{name} is dropped: a mass fraction lies between 0 and 1, and it does not"
            )


def warn_of_lost_rows(values: dict[str, Array], request: Request) -> None:
    """Warn if the first or the last row suggests that the table was cut short."""
    r, pressure = values["r"], values.get("pressure")
    if r[0] > _MAX_USUAL_FIRST_RADIUS * r[-1] and r[0] > 3 * np.diff(r[:4]).max():
        request.warn(
            f"the rows start at r/R = {r[0] / r[-1]:.3g}, and the centre is extrapolated from "
            "there, without any core: check that no inner rows are missing"
        )
    if pressure is not None and pressure[-1] > _MAX_USUAL_SURFACE_PRESSURE * pressure[0]:
        request.warn(
            f"the last pressure is {pressure[-1] / pressure[0]:.2g} of the central one, and that "
            "row is taken as the surface: check that no outer rows are missing"
        )


def warn_of_steps(model: Model1D, request: Request) -> None:
    """Warn of density steps that look like jumps, but lie between two different radii."""
    rows = steep_steps(model.r, model.density)
    if model.pressure is not None:
        step = np.abs(np.log(model.density[rows + 1] / model.density[rows]))
        rows = rows[
            step > _MAX_CONTINUOUS_SLOPE * np.log(model.pressure[rows] / model.pressure[rows + 1])
        ]
    for row in rows[:3]:
        x, density = model.r[row : row + 2] / model.radius, model.density[row : row + 2]
        request.warn(
            f"the density steps from {density[0]:.4g} to {density[1]:.4g} g/cm3 between r/R = "
            f"{x[0]:.6g} and {x[1]:.6g}, and is interpolated there. If this is a jump, repeat its "
            "radius; if the rows are uniform shells, give --shells"
        )


def warn_of_mass(model: Model1D, advice: str, request: Request) -> None:
    """Warn if the density does not integrate to the stated mass."""
    excess = model.integrated_mass / model.mass - 1
    # A missing central mass gets its own warning, from `diagnose`.
    if abs(excess) > _MASS_TOLERANCE and not missing_central_mass(model):
        request.warn(
            f"the density holds {1 + excess:.2%} of the stated mass, and is what is deformed: "
            + advice
        )
