"""The format "RUBIS 1D model", as `save_input_model` of the original code writes it, in cgs."""

from typing import Any

import numpy as np

from exporters.upstream.columns import MIN_LAYER_ROWS, further_columns
from rubis import Model1D
from rubis.common.arrays import Array
from rubis.common.text import printable
from rubis.model1d import density_unit, profile_of
from rubis.numerics.spline import layer_slices

_UNITS = {
    "pressure": "dyn cm-2",
    "gamma1": "",
    "buoyancy": "",
    "temperature": "K",
    "angular_velocity": "rad s-1",
}
_MASS_FRACTION = "g g-1"
_UPSTREAM_G = 6.67384e-8
_G_TOLERANCE = 1e-3  # relative; the values of G that stellar codes use differ by less


def fill_input_model(file: Any, model: Model1D) -> dict[str, Any]:
    """Fill an open h5py file, and return the notes, warnings and details for the `Output`."""
    columns, notes, warnings = further_columns(model, _UNITS), [], []
    for name in [name for name, column in columns.items() if np.isnan(column).any()]:
        del columns[name]
        notes.append(f"{name} is left out: a layer lacks it, and the original RUBIS takes no NaN")
    r, density, rows = model.r, model.density, _row_numbers(model)
    if rows.size > r.size:
        notes.append(
            f"{rows.size - r.size} rows are added, since the original RUBIS needs "
            f"{MIN_LAYER_ROWS} in each layer; further columns are interpolated linearly, and any "
            "pressure is left out"
        )
        columns.pop("pressure", None)
        columns = {name: _interpolate_rows(column, rows) for name, column in columns.items()}
        r, density = _interpolate_rows(r, rows), _interpolate_rows(density, rows)
        added = rows % 1 != 0
        density[added] = density_unit(model) * profile_of(model).density(r[added] / model.radius)
    if model.rotating:
        warnings.append(
            "this model already rotates, and the original RUBIS takes every input to be at rest: "
            "it would count the rotation twice"
        )
    if model.surface_pressure and abs(model.G / _UPSTREAM_G - 1) > _G_TOLERANCE:
        warnings.append(
            f"this model has G = {model.G:.6g} and the original RUBIS takes {_UPSTREAM_G}, so it "
            "would give the surface pressure another weight"
        )

    file.attrs.update(format_name="RUBIS 1D model", unit_system="cgs")
    group = file.create_group("model")
    group.attrs.update(surface_pressure=model.surface_pressure, surface_pressure_unit="dyn cm-2")
    # The original code ignores these attributes, and our own reader takes them back.
    for name in ("G", "mass", "photosphere", "luminosity"):
        if (value := getattr(model, name)) is not None:
            group.attrs[name] = value
    group.create_dataset("r", data=r).attrs["unit"] = "cm"
    group.create_dataset("rho", data=density).attrs["unit"] = "g cm-3"
    further = group.create_group("additional_variables")
    further.attrs["count"] = len(columns)
    for index, (name, column) in enumerate(columns.items()):
        unit = _MASS_FRACTION if name in model.composition else _UNITS[name]
        further.create_dataset(str(index), data=column).attrs.update(
            name=printable(name), unit=unit
        )
    return {"notes": notes, "warnings": warnings, "details": {"columns": list(columns)}}


def _row_numbers(model: Model1D) -> Array:
    """Return the numbers of the rows, with fractions between them where a layer has too few."""
    layers = []
    for layer in layer_slices(model.r):
        intervals = layer.stop - layer.start - 1
        parts = -(-(MIN_LAYER_ROWS - 1) // intervals)
        layers.append(layer.start + np.arange(intervals * parts + 1) / parts)
    return np.concatenate(layers)


def _interpolate_rows(column: Array, rows: Array) -> Array:
    """Interpolate a column linearly at row numbers that may be fractional."""
    return np.interp(rows, np.arange(column.size), column)
