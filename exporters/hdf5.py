"""Our own format, defined in docs/formats/hdf5.md."""

import io
from pathlib import Path
from typing import Any

import numpy as np

import rubis
from exporters._common.output import Output
from rubis import Model1D, Model2D
from rubis.common.arrays import Index
from rubis.numerics.spline import layer_slices
from rubis.serialise.results import LevelGrid, Measured, colatitudes, photosphere
from rubis.serialise.state import FORMAT, State, to_state, version_for
from rubis.serialise.stored import escape

_LEVELS = 400  # of the evaluated fields: the source and the solution hold the full resolution
_COMPACT_BYTES = 16_000  # HDF5 keeps at most 64 kB of values in the header of a dataset


def render(
    model: Model1D | Model2D, paths: tuple[Path, ...], *, angles: int | None = None
) -> Output:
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
    return Output([_image(state)], notes)


def _rows(source: Model1D) -> Index:
    """Evenly spread rows, with the two ends of every layer."""
    spread = np.linspace(0, source.r.size - 1, min(source.r.size, _LEVELS)).round().astype(np.intp)
    return np.union1d(spread, [(each.start, each.stop - 1) for each in layer_slices(source.r)])


def _image(state: State) -> bytes:
    import h5py

    buffer = io.BytesIO()
    # HDF5 1.10 checksums its metadata, and indexes a lone chunk in a few bytes.
    with h5py.File(buffer, "w", libver=("v110", "v110")) as file:
        _fill(file, state)
    return buffer.getvalue()


def _fill(group: Any, state: State) -> None:
    import h5py

    for name, member in state.items():
        if isinstance(member, dict):
            _fill(group.create_group(name), member)
        elif isinstance(member, Measured):
            _checksummed_dataset(group, name, member.value).attrs["unit"] = member.unit
        elif isinstance(member, tuple):
            group.attrs[name] = np.array(list(map(escape, member)), h5py.string_dtype())
        else:
            group.attrs[name] = escape(member) if isinstance(member, str) else np.int64(member)


def _checksummed_dataset(group: Any, name: str, value: Any) -> Any:
    """Large arrays get a checksum of their own; the rest go in the header, which has one."""
    import h5py

    counts = isinstance(value, np.ndarray) and value.dtype.kind == "i"
    array = np.asarray(value, "<i8" if counts else "<f8", order="C")
    if array.nbytes > _COMPACT_BYTES:
        return group.create_dataset(name, data=array, chunks=array.shape, fletcher32=True)
    # `create_dataset` cannot give this layout to a scalar.
    storage = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    storage.set_layout(h5py.h5d.COMPACT)
    storage.set_obj_track_times(False)
    kind, space = h5py.h5t.py_create(array.dtype), h5py.h5s.create_simple(array.shape)
    dataset = h5py.Dataset(h5py.h5d.create(group.id, name.encode(), kind, space, storage))
    if array.size:
        dataset.id.write(h5py.h5s.ALL, h5py.h5s.ALL, array)
    return dataset
