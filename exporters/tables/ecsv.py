"""The table of `Model1D.to_table` or `Model2D.to_table`, as astropy's ECSV."""

import io
from pathlib import Path

from exporters._common.output import Output
from exporters.tables.header import table_for_file
from rubis import Model1D, Model2D


def render(
    model: Model1D | Model2D, paths: tuple[Path, ...], *, angles: int | None = None
) -> Output:
    """Return the table as text. `angles` is the number of colatitudes of a 2D model."""
    table, notes = table_for_file(model, angles)
    text = io.StringIO()
    table.write(text, format="ascii.ecsv")
    return Output([text.getvalue()], notes)
