"""Read an untrusted HDF5 file, without opening any other file or allocating unbounded memory."""

import io
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import h5py
import numpy as np

from rubis import InputError, ReadError
from rubis.common.arrays import Array
from rubis.common.limits import MAX_BYTES, MAX_POINTS

_MAX_MEMBERS = 100_000
_REAL = (h5py.h5t.INTEGER, h5py.h5t.FLOAT)
# The compression filters that h5py has built in. Any other would make HDF5 load a plug-in.
_BUILT_IN_FILTERS = {1, 2, 3, 4, 5, 6, 32000}


@contextmanager
def guarded() -> Iterator[None]:
    """Turn the many exceptions that h5py raises on a damaged file into a `ReadError`."""
    try:
        yield
    except InputError:
        raise
    except (OSError, RuntimeError, LookupError, ValueError, TypeError, OverflowError) as error:
        raise ReadError(f"the HDF5 file is truncated or damaged ({error}): copy it again") from None


class Hdf5File:
    """An HDF5 file held in memory. A file with soft or external links is refused.

    Attributes
    ----------
    paths : list of str
        Every group and dataset, without the leading slash.
    root : h5py.File
        The open file, for what the methods do not cover. Use it inside `guarded`, and get its
        datasets from `dataset`, which checks them.
    """

    def __init__(self, data: bytes) -> None:
        self._bytes_left = MAX_BYTES
        self._unchecked = data
        links: list[tuple[bytes, int]] = []

        def note(path: bytes, link: Any) -> bool | None:
            links.append((path, link.type))
            return len(links) > _MAX_MEMBERS or None

        with guarded():
            self.root = h5py.File(io.BytesIO(data), "r")
            self.root.id.links.visit(note, info=True)
        if len(links) > _MAX_MEMBERS:
            raise ReadError(f"the HDF5 file has over {_MAX_MEMBERS} members, which is the limit")
        self.paths = [path.decode(errors="replace") for path, _ in links]
        for path, (_, kind) in zip(self.paths, links, strict=True):
            if kind != h5py.h5l.TYPE_HARD:
                raise ReadError(
                    f"{path!r} is a link to another place or file, which is not followed: "
                    "store the data itself"
                )

    def _check_heaps(self) -> None:
        """Check the heaps once. This must precede the reading of any text of variable length."""
        if self._unchecked:
            _check_global_heaps(self._unchecked, self.root.id.get_create_plist().get_sizes()[1])
        self._unchecked = b""

    def close(self) -> None:
        with guarded():
            self.root.close()

    def has_attribute(self, name: str, path: str = "/") -> bool:
        with guarded():
            return bool(h5py.h5a.exists(self.root.id, name.encode(), obj_name=path.encode()))

    def attribute(self, name: str, path: str = "/") -> Any:
        """Return an attribute, with text as str; or None if it is absent, or of another type.

        Only numbers and text are read.
        """
        if not self.has_attribute(name, path):
            return None
        self._check_heaps()
        with guarded():
            attribute = h5py.h5a.open(self.root.id, name.encode(), obj_name=path.encode())
            # Other types are not read, because one damaged bit can turn text into a type that
            # crashes HDF5.
            if attribute.get_type().get_class() not in (*_REAL, h5py.h5t.STRING):
                return None
            value = (self.root if path == "/" else self.root[path]).attrs.get(name)
        return value.decode(errors="replace") if isinstance(value, bytes) else value

    def numbers(self, name: str, path: str = "/") -> Array:
        """Return an attribute that must hold finite numbers, as a flat array."""
        values = np.array([np.nan])
        if self.has_attribute(name, path):
            with guarded():
                attribute = h5py.h5a.open(self.root.id, name.encode(), obj_name=path.encode())
                if attribute.get_type().get_class() in _REAL and attribute.shape is not None:
                    values = np.empty(attribute.shape)
                    attribute.read(values, h5py.h5t.NATIVE_DOUBLE)
        if not np.isfinite(values).all():
            raise ReadError(f"the attribute {name!r} is missing, or is not a finite number")
        return values.ravel()

    def number(self, name: str, path: str = "/") -> float:
        values = self.numbers(name, path)
        if values.size != 1:
            raise ReadError(f"the attribute {name!r} holds {values.size} numbers instead of one")
        return float(values[0])

    def dataset(self, path: str) -> Any:
        """Return the h5py dataset, after the checks of `_open`."""
        self._check_heaps()
        with guarded():
            return h5py.Dataset(self._open(path)[0], readonly=True)

    def _open(self, path: str) -> tuple[Any, tuple[int, ...]]:
        """Open a dataset, if it is stored in this file, within the limits and without plug-ins.

        Returns its low-level identifier and its shape.
        """
        if path.strip("/") not in self.paths:
            raise ReadError(f"the dataset {path!r} is missing")
        with guarded():
            dataset = h5py.h5o.open(self.root.id, path.encode())
            if not isinstance(dataset, h5py.h5d.DatasetID) or (shape := dataset.shape) is None:
                raise ReadError(f"{path!r} is not a dataset with values")
            storage = dataset.get_create_plist()
            layout = storage.get_layout()
            if layout == h5py.h5d.VIRTUAL or storage.get_external_count():
                raise ReadError(
                    f"the dataset {path!r} is stored in other files, which are not opened: "
                    "store the data itself"
                )
            chunk = storage.get_chunk() if layout == h5py.h5d.CHUNKED else ()
            width = max(dataset.get_type().get_size(), 8)
            self._bytes_left -= max(math.prod(shape), math.prod(chunk)) * width
            if self._bytes_left < 0 or max(shape, default=0) > MAX_POINTS:
                raise ReadError(
                    f"the dataset {path!r} has the shape {shape}; the limits are {MAX_POINTS} "
                    f"points, and {MAX_BYTES} bytes in all"
                )
            if any(
                storage.get_filter(k)[0] not in _BUILT_IN_FILTERS
                for k in range(storage.get_nfilters())
            ):
                raise ReadError(f"the dataset {path!r} needs a plug-in: repack it with gzip")
            return dataset, shape

    def array(self, path: str, ndim: int = 1) -> Array:
        """Read a dataset of real numbers with `ndim` dimensions, as floats."""
        dataset, shape = self._open(path)
        with guarded():
            if dataset.get_type().get_class() not in _REAL or len(shape) != ndim:
                raise ReadError(
                    f"the dataset {path!r} must hold real numbers in {ndim} dimension(s)"
                )
            values = np.empty(shape)
            if values.size:
                dataset.read(h5py.h5s.ALL, h5py.h5s.ALL, values, h5py.h5t.NATIVE_DOUBLE)
        return values

    def strings(self, path: str) -> list[str]:
        """Read a dataset of text, as a flat list."""
        dataset = self.dataset(path)
        with guarded():
            if h5py.check_string_dtype(dataset.dtype) is None:
                raise ReadError(f"the dataset {path!r} must hold text")
            return [bytes(item).decode("latin-1").strip() for item in np.ravel(dataset[()])]


def _check_global_heaps(data: bytes, width: int) -> None:
    """Refuse a file whose global heaps, where HDF5 keeps text of variable length, are damaged.

    A heap has no checksum, and the HDF5 library loops for ever on a damaged one. So we step through
    the objects of every heap, and check that their sizes fit. The layout is in the HDF5 file format
    specification, under "Global Heap". `width` is the number of bytes in which this file stores a
    size.
    """
    head, unclaimed = _padded(8 + width), len(data)

    def size(at: int) -> int:
        return int.from_bytes(data[at + 8 : at + 8 + width], "little")

    for heap in re.finditer(b"GCOL\x01", data):
        at, end = heap.start() + head, heap.start() + size(heap.start())
        if end > len(data):  # not a heap, or one that HDF5 refuses by itself
            continue
        unclaimed -= end - heap.start()
        while at + head <= end:
            free = data[at : at + 2] == b"\0\0"
            step = size(at) if free else head + _padded(size(at))
            if unclaimed < 0 or not head <= step <= end - at:
                raise ReadError("the text in the HDF5 file is damaged: copy the file again")
            at += step


def _padded(size: int) -> int:
    """Round a size up to a multiple of 8 bytes."""
    return -(-size // 8) * 8
