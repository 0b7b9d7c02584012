"""Write rubis's own HDF5 format, which docs/formats/hdf5.md defines."""

from pathlib import Path

import numpy as np

import rubis
from exporters._common.output import Output
from rubis import Model1D, Model2D
from rubis.common.arrays import Index
from rubis.numerics.spline import layer_slices
from rubis.serialise.results import LevelGrid, Measured, colatitudes, photosphere
from rubis.serialise.state import FORMAT, State, to_state, version_for

# The group `fields` is evaluated on about this many levels, to keep the file small. The groups
# `source` and `solution` hold the model at its full resolution.
_LEVELS = 400


def render(
    model: Model1D | Model2D, paths: tuple[Path, ...], *, angles: int | None = None
) -> Output:
    """Build the file's content. `angles` is the number of colatitudes of the evaluated fields."""
    from exporters._common.hdf5_image import image

    state: State = {
        "format": FORMAT,
        "format_version": version_for(model),
        "kind": "2D" if isinstance(model, Model2D) else "1D",
        "rubis_version": rubis.__version__,
        **to_state(model),
    }
    notes: list[str] = []
    if isinstance(model, Model2D):
        rows = _rows(model.source)
        theta = colatitudes(angles, rows.size)
        state["fields"] = {
            "row": Measured(rows),
            "theta": Measured(theta, "rad"),
            **LevelGrid(model, theta, rows).fields(),
        }
        surface, notes = photosphere(model, theta)
        state["photosphere"] = {**surface, "notes": tuple(notes)}
    return Output([image(state)], notes)


def _rows(source: Model1D) -> Index:
    """Choose evenly spread rows of the 1D model, and add the two ends of every layer."""
    spread = np.linspace(0, source.r.size - 1, min(source.r.size, _LEVELS)).round().astype(np.intp)
    return np.union1d(spread, [(each.start, each.stop - 1) for each in layer_slices(source.r)])
