"""A model's state as the bytes of an HDF5 file, in which a checksum covers every number.

Datasets and attributes are made by h5py's low-level calls. The high-level `create_dataset` cannot
give a scalar a checksum, and the high-level calls take twice as long for a 2D model.
"""

import io
from functools import lru_cache
from typing import Any

import h5py
import numpy as np
from h5py import h5a, h5d, h5p, h5s, h5t

from rubis.serialise.results import Measured
from rubis.serialise.state import State
from rubis.serialise.stored import escape

_COMPACT_BYTES = 16_000  # HDF5 keeps at most 64 kB of values in the header of a dataset
_TEXT = h5py.string_dtype()


def image(state: State) -> bytes:
    """Return the HDF5 file that holds `state`."""
    buffer = io.BytesIO()
    # The format of HDF5 1.10 has checksums on its metadata, and a very small index for one chunk.
    with h5py.File(buffer, "w", libver=("v110", "v110")) as file:
        _fill(file, state)
    return buffer.getvalue()


def _fill(group: h5py.Group, state: State) -> None:
    """Store each member of `state` in `group`: as a subgroup, a dataset or an attribute."""
    for name, member in state.items():
        if isinstance(member, dict):
            _fill(group.create_group(name), member)
        elif isinstance(member, Measured):
            _add_attribute(_add_dataset(group.id, name, member.value), "unit", member.unit)
        else:
            _add_attribute(group.id, name, member)


def _add_dataset(group: Any, name: str, value: Any) -> Any:
    """Create a dataset whose values are covered by a checksum.

    A large array gets a checksum of its own. A small one goes in the dataset's header, which has
    one already.
    """
    counts = isinstance(value, np.ndarray) and value.dtype.kind == "i"
    array = np.asarray(value, "<i8" if counts else "<f8", order="C")
    storage = h5p.create(h5p.DATASET_CREATE)
    storage.set_obj_track_times(False)
    if array.nbytes > _COMPACT_BYTES:
        storage.set_chunk(array.shape)
        storage.set_fletcher32()
    else:
        storage.set_layout(h5d.COMPACT)
    stored, in_memory, space = _types_and_space(array.dtype, array.shape)
    dataset = h5d.create(group, name.encode(), stored, space, storage)
    if array.size:
        dataset.write(h5s.ALL, h5s.ALL, array, in_memory)
    return dataset


def _add_attribute(owner: Any, name: str, value: int | str | tuple[str, ...]) -> None:
    """Attach an integer, a string or a list of strings to a group or a dataset."""
    if isinstance(value, int):
        array = np.array(value, "<i8")
    else:
        array = np.array(escape(value) if isinstance(value, str) else [*map(escape, value)], _TEXT)
    stored, in_memory, space = _types_and_space(array.dtype, array.shape)
    attribute = h5a.create(owner, name.encode(), stored, space)
    if array.size:
        attribute.write(array, in_memory)


@lru_cache
def _types_and_space(dtype: np.dtype[Any], shape: tuple[int, ...]) -> tuple[Any, Any, Any]:
    """Return HDF5's types for an array, in the file and in memory, and its dataspace."""
    return h5t.py_create(dtype, logical=True), h5t.py_create(dtype), h5s.create_simple(shape)
