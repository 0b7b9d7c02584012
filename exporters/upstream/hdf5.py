"""The two HDF5 formats of the original RUBIS from its version 2: its input, and its result."""

import io
from pathlib import Path

from exporters._common.output import Output
from exporters.upstream.input_model import fill_input_model
from exporters.upstream.result import fill_result
from rubis import Model1D, Model2D
from rubis.common.version import VERSION


def render(
    model: Model1D | Model2D, paths: tuple[Path, ...], *, angles: int | None = None
) -> Output:
    """Return a 1D model as the original code's input, or a 2D model as its result."""
    import h5py

    buffer = io.BytesIO()
    with h5py.File(buffer, "w") as file:
        file.attrs.update(format_version="1.0", rubis_version=f"rubis-interop {VERSION}")
        if isinstance(model, Model2D):
            remarks = fill_result(file, model, angles)
        else:
            remarks = fill_input_model(file, model)
    return Output([buffer.getvalue()], **remarks)
