"""GYRE's summary file in HDF5: scalars are root attributes, and arrays are root datasets."""

import io
from collections.abc import Sequence
from pathlib import Path

import h5py
import numpy as np

from exporters._common.output import Output
from exporters.modes.gyre_items import summary_of
from rubis.common.text import NOT_ASCII, printable
from rubis.modes import Modes

_COMPLEX = np.dtype([("re", "<f8"), ("im", "<f8")])  # FOAM cannot read h5py's own complex type
_TEXT = "S256"  # as GYRE writes it; pygyre cannot read a text of variable length
_LONGEST_ATTRIBUTE = 60_000  # bytes, since HDF5 keeps an attribute in a header of 64 kB


def render(
    modes: Modes,
    paths: tuple[Path, ...],
    *,
    freq_units: str = "CYC_PER_DAY",
    items: str | Sequence[str] | None = None,
) -> Output:
    """The default unit is the one that FOAM assumes."""
    summary = summary_of(modes, freq_units, items)
    content = io.BytesIO()
    with h5py.File(content, "w") as file:
        for name, text in {"label": "", **summary.scalars}.items():
            file.attrs[name] = np.array(text, _TEXT)
        for name, messages in {"warnings": modes.warnings, "notes": modes.notes}.items():
            if messages:
                lines = "\n".join(printable(message, NOT_ASCII) for message in messages)
                file.attrs[name] = np.bytes_(lines[:_LONGEST_ATTRIBUTE])
        for name, values in summary.items.items():
            file[name] = values.view(_COMPLEX) if np.iscomplexobj(values) else values
    return Output([content.getvalue()], summary.notes, summary.warnings, {"modes": len(modes)})
