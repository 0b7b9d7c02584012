"""Read rubis's own HDF5 format, which docs/formats/hdf5.md defines."""

import os
from typing import Any

import numpy as np

from io_formats._parsing.request import Request
from io_formats._parsing.source import Source
from rubis import Model1D, Model2D, Provenance, ReadError
from rubis.serialise.results import Measured
from rubis.serialise.state import FILE_IDENTITY, FORMAT, NEWEST_VERSION, restore_1d, restore_2d
from rubis.serialise.stored import Stored, unescape

# A dataset may be at most this many times larger than its file. rubis writes no compressed data,
# but a user may have repacked the file with gzip.
_MAX_EXPANSION = 100


def recognises(source: Source) -> bool:
    return source.is_hdf5 and _Group(source).attribute("format") == FORMAT


def read(source: Source, request: Request) -> Model1D:
    """Read the 1D model of a file, which for a 2D file is the model that was deformed."""
    return _source_model(_open(source), request.origin)


def read_2d(path: str | os.PathLike[str]) -> Model2D:
    """Read a 2D model that `exporters.write` stored in the format ``hdf5``. Nothing is solved.

    Parameters
    ----------
    path : str or path
        The file, plain or compressed.

    Returns
    -------
    Model2D
        The model as it was written. The provenance of its source names this file, and keeps the
        first one as its ``origin``.

    Raises
    ------
    ReadError
        If the file holds anything else, is damaged, or has a newer format version.

    Examples
    --------
    >>> import tempfile
    >>> import exporters, io_formats, rubis
    >>> star = rubis.deform(io_formats.read("polytrope:3"), omega=0.5)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     written = exporters.write(star, f"{folder}/star.h5")
    ...     again = io_formats.read_2d(f"{folder}/star.h5")
    >>> again.J(2) == star.J(2)
    True
    """
    name = os.fsdecode(path)
    with Source.open(name) as source:
        root = _open(source)
        if root.text("kind") != "2D":
            raise ReadError("the file holds a 1D model: use io_formats.read, then rubis.deform")
        origin = Provenance(path=name, format="hdf5", sha256=source.sha256)
        return restore_2d(root, _source_model(root, origin))


def holds_2d(path: str | os.PathLike[str]) -> bool:
    """Tell whether a file holds a 2D model for `read_2d`.

    Parameters
    ----------
    path : str or path

    Returns
    -------
    bool
        False for any other file, and for one that cannot be read, of which `read` gives the cause.

    Examples
    --------
    >>> from io_formats import holds_2d
    >>> holds_2d("sample:star.fgong")
    False
    """
    try:
        if not os.path.isfile(path):
            return False
        with open(path, "rb") as file:
            if file.read(8192).isascii():  # most models are text, and need not be loaded
                return False
        with Source.open(os.fsdecode(path)) as source:
            return recognises(source) and _Group(source).attribute("kind") == "2D"
    except (OSError, ReadError):
        return False


def _open(source: Source) -> Stored:
    """Return the file's root group, after checking its format, version and kind."""
    if not recognises(source):
        raise ReadError(
            "this is not an HDF5 file written by rubis: leave out --from (in Python, call "
            "io_formats.read without a format)"
        )
    root = Stored(_Group(source))
    if (version := _version(root)) > NEWEST_VERSION:
        raise ReadError(
            f"the file has format version {version}, and this rubis reads up to version "
            f"{NEWEST_VERSION}: upgrade rubis-interop"
        )
    root.require(root.text("kind") in ("1D", "2D"), "kind", "is neither 1D nor 2D")
    return root


def _version(root: Stored) -> int:
    return root.integer("format_version", 1, 2**63)


def _source_model(root: Stored, file: Provenance) -> Model1D:
    """Rebuild the 1D model, with a provenance that names this `file`.

    Exporters never overwrite the file that a provenance names. The stored one becomes its `origin`.
    """
    model = restore_1d(root)
    changes = {
        **file.model_dump(include=set(FILE_IDENTITY)),
        "variant": f"version {_version(root)}, {root.text('kind')}",
        "origin": model.provenance,
    }
    return model.replace(provenance=model.provenance.model_copy(update=changes))


class _Group:
    """An HDF5 group as the `Members` of a state, each of which is read when it is asked for."""

    def __init__(self, source: Source, path: str = "") -> None:
        self._source, self._file, self._path = source, source.hdf5, path

    def __contains__(self, name: str) -> bool:
        return self._path + name in self._file.paths or self._file.has_attribute(
            name, "/" + self._path
        )

    def __getitem__(self, name: str) -> Any:
        import h5py

        from io_formats._parsing.hdf5_file import guarded

        path = self._path + name
        if path not in self._file.paths:
            return self.attribute(name)
        with guarded():
            if isinstance(h5py.h5o.open(self._file.root.id, path.encode()), h5py.h5g.GroupID):
                return _Group(self._source, path + "/")
            dataset = self._file.dataset(path)
            if dataset.dtype.kind not in "iuf":
                return None
            if 8 * dataset.size > _MAX_EXPANSION * len(self._source.data):
                raise ReadError(
                    f"the dataset {path!r} claims the shape {dataset.shape}, far more than a file "
                    "of this size holds: write the file again"
                )
            return Measured(dataset[()], _plain(self._file.attribute("unit", path)))

    def attribute(self, name: str) -> Any:
        return _plain(self._file.attribute(name, "/" + self._path))


def _plain(value: Any) -> Any:
    """Convert an attribute to a text, a tuple of texts or an integer; anything else to None."""
    if isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype.kind in "OS":
        return tuple(map(_plain, value))
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    if isinstance(value, str):
        return unescape(value)
    return int(value) if isinstance(value, np.integer) else None
