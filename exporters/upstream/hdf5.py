"""The two HDF5 formats of the original RUBIS from its version 2: its input, and its result."""

import io
from pathlib import Path
from typing import Any

from exporters._common.output import Output
from exporters.upstream.input_model import input_model
from exporters.upstream.result import result
from rubis import Model1D, Model2D
from rubis.common.version import VERSION


def render(
    model: Model1D | Model2D, paths: tuple[Path, ...], *, angles: int | None = None
) -> Output:
    import h5py

    buffer = io.BytesIO()
    with h5py.File(buffer, "w") as file:
        file.attrs.update(format_version="1.0", rubis_version=f"rubis-interop {VERSION}")
        told: dict[str, Any] = (
            result(file, model, angles) if isinstance(model, Model2D) else input_model(file, model)
        )
    return Output([buffer.getvalue()], **told)
