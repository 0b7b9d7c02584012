"""Models as astropy quantities and tables."""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from rubis.common.version import VERSION
from rubis.model1d.model import COLUMN_UNITS, SCALAR_UNITS, Model1D
from rubis.model2d.model import Model2D
from rubis.serialise.results import (
    LevelGrid,
    Measured,
    colatitudes,
    global_values,
    measured,
    photosphere,
)
from rubis.serialise.state import FILE_IDENTITY

if TYPE_CHECKING:
    from astropy.table import QTable


def table_1d(model: Model1D) -> "QTable":
    """Build the table of `Model1D.to_table`."""
    meta = {
        **_identity("1D"),
        **_quantities(measured(model, {**SCALAR_UNITS, "radius": "cm"})),
    }
    return _table(measured(model, COLUMN_UNITS), meta, model)


def table_2d(model: Model2D, angles: int | None) -> "QTable":
    """Build the table of `Model2D.to_table`."""
    theta = colatitudes(angles, model.source.r.size)
    surface, notes = photosphere(model, theta)
    meta = {
        **_identity("2D"),
        **_quantities(global_values(model)),
        **_quantities(measured(model.source, {"luminosity": SCALAR_UNITS["luminosity"]})),
        "law": str(model.law),
        "preserve": model.preserve,
        "solver": model.solver,
        "error": float(model.convergence.error),
        "warnings": list(model.warnings),
        "notes": [*model.notes, *notes],
        **_quantities({"theta": Measured(theta, "rad")}),
        "photosphere": _quantities(surface),
    }
    return _table(LevelGrid(model, theta).fields(), meta, model.source)


def _identity(kind: str) -> dict[str, str]:
    return {"creator": f"rubis {VERSION}", "kind": kind}


def _table(columns: dict[str, Measured], meta: dict[str, Any], source: Model1D) -> "QTable":
    """Build a table from `columns` and `meta`, adding the source's composition and provenance."""
    from astropy.table import QTable

    species = _species_columns(source)
    for column, name in species.items():
        columns[column] = Measured(source.composition[name])
    meta["species"] = species
    meta["provenance"] = {
        name: list(value) if isinstance(value, tuple) else value
        for name, value in source.provenance.model_dump(exclude={"origin"}).items()
    }
    if (origin := source.provenance.origin) is not None:
        meta["provenance"]["origin"] = origin.model_dump(include=set(FILE_IDENTITY))
    return QTable(_quantities(columns), meta=meta)


def _quantities(values: Mapping[str, Measured]) -> dict[str, Any]:
    """Convert values to astropy quantities. Pure numbers stay plain floats or arrays."""
    from astropy.units import Quantity

    def plain(value: Any) -> Any:
        return value if getattr(value, "ndim", 0) else float(value)

    return {name: Quantity(v, unit) if unit else plain(v) for name, (v, unit) in values.items()}


def _species_columns(source: Model1D) -> dict[str, str]:
    """Choose a column name for each species, and return the species by column.

    The names are valid in FITS, differ by more than their case, and cannot be those of other
    fields.
    """
    columns: dict[str, str] = {}
    taken = set()
    for name in source.composition:
        stem = name if name in ("X", "Y", "Z") else "X_" + re.sub("[^A-Za-z0-9]", "_", name[:40])
        column, copies = stem, 1
        while column.lower() in taken:
            copies += 1
            column = f"{stem}_{copies}"
        taken.add(column.lower())
        columns[column] = name
    return columns
