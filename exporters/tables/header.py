"""A model's astropy table, made safe for the header of a text or FITS file."""

from typing import TYPE_CHECKING, Any

from exporters._common.checks import inert
from rubis import Model1D, Model2D

if TYPE_CHECKING:
    from astropy.table import QTable


def inert_table(model: Model1D | Model2D, angles: int | None) -> tuple["QTable", list[str]]:
    """The table, and notes on what it lacks."""
    if isinstance(model, Model1D):
        table, notes = model.to_table(), []
    else:
        table = model.to_table(angles)
        notes = table.meta["notes"][len(model.notes) :]
    table.meta = _inert(table.meta)
    return table, notes


def _inert(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _inert(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_inert(item) for item in value]
    return inert(value) if isinstance(value, str) else value
