"""A model's astropy table, made safe for the header of a text or FITS file."""

from typing import TYPE_CHECKING, Any

from rubis import Model1D, Model2D
from rubis.common.text import header_line

if TYPE_CHECKING:
    from astropy.table import QTable


def table_for_file(model: Model1D | Model2D, angles: int | None) -> tuple["QTable", list[str]]:
    """Return the model's table, and the notes that making it added to the model's own."""
    if isinstance(model, Model1D):
        table, notes = model.to_table(), []
    else:
        table = model.to_table(angles)
        notes = table.meta["notes"][len(model.notes) :]
    table.meta = _as_header_text(table.meta)
    return table, notes


def _as_header_text(value: Any) -> Any:
    """Turn every string in nested dictionaries and lists into one line of plain ASCII."""
    if isinstance(value, dict):
        return {key: _as_header_text(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_as_header_text(item) for item in value]
    return header_line(value) if isinstance(value, str) else value
