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
from rubis.serialise.state import FORMAT, VERSION, State, to_state
from rubis.serialise.stored import escape

_LEVELS = 400  # of the evaluated fields: the source and the solution hold the full resolution
_COMPACT_BYTES = 16_000


def render(
    model: Model1D | Model2D, paths: tuple[Path, ...], *, angles: int | None = None
) -> Output:
    state: State = {
        "format": FORMAT,
        "format_version": VERSION,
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
        _Writer().fill(file["/"].id, state)
    return buffer.getvalue()


class _Writer:
    """The low-level calls of h5py, which take a third of the time of the usual ones."""

    def __init__(self) -> None:
        import h5py

        self._h5 = h5py
        self._text = h5py.string_dtype()
        self._spaces = {(): h5py.h5s.create(h5py.h5s.SCALAR)}
        self._compact = self._storage()
        self._compact.set_layout(h5py.h5d.COMPACT)
        self._types = {
            dtype: (h5py.h5t.py_create(dtype, logical=True), h5py.h5t.py_create(dtype))
            for dtype in (self._text, np.dtype("<i8"), np.dtype("<f8"))
        }

    def fill(self, group: Any, state: State) -> None:
        for name, member in state.items():
            if isinstance(member, dict):
                self.fill(self._h5.h5g.create(group, name.encode()), member)
            elif isinstance(member, Measured):
                self._attribute(self._dataset(group, name, member.value), "unit", member.unit)
            else:
                self._attribute(group, name, member)

    def _attribute(self, owner: Any, name: str, value: int | str | tuple[str, ...]) -> None:
        if isinstance(value, int):
            array = np.array(value, "<i8")
        else:
            escaped = escape(value) if isinstance(value, str) else list(map(escape, value))
            array = np.array(escaped, self._text)
        stored, in_memory = self._types[array.dtype]
        attribute = self._h5.h5a.create(owner, name.encode(), stored, self._space(array))
        if array.size:
            attribute.write(array, in_memory)

    def _dataset(self, group: Any, name: str, value: Any) -> Any:
        h5, counts = self._h5, isinstance(value, np.ndarray) and value.dtype.kind == "i"
        array = np.asarray(value, "<i8" if counts else "<f8", order="C")
        # Either way a checksum covers the values: that of the dataset's header, or the chunk's.
        storage = self._compact
        if array.nbytes > _COMPACT_BYTES:
            storage = self._storage()
            storage.set_chunk(array.shape)
            storage.set_fletcher32()
        stored, in_memory = self._types[array.dtype]
        dataset = h5.h5d.create(group, name.encode(), stored, self._space(array), storage)
        if array.size:
            dataset.write(h5.h5s.ALL, h5.h5s.ALL, array, in_memory)
        return dataset

    def _storage(self) -> Any:
        storage = self._h5.h5p.create(self._h5.h5p.DATASET_CREATE)
        storage.set_obj_track_times(False)
        return storage

    def _space(self, array: Any) -> Any:
        if array.shape not in self._spaces:
            self._spaces[array.shape] = self._h5.h5s.create_simple(array.shape)
        return self._spaces[array.shape]
