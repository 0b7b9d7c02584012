"""The models that files, folders and lists of paths stand for."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import io_formats
from rubis import InputError, ReadError
from rubis.common.checksums import is_sealed
from rubis.common.errors import warn
from rubis.common.places import PathLike
from rubis.common.samples import is_folder, is_sample, locate

LIST_MARK = "@"
_LARGEST_LIST = 1 << 26  # bytes
_LARGEST_PLANET = 1 << 16  # bytes, as in `io_formats.read_planet`


def is_list(name: str) -> bool:
    return name.startswith(LIST_MARK) and not os.path.lexists(name)


def is_built_in(name: str) -> bool:
    """Tell ``polytrope:N`` and ``sample:NAME`` from a path. A file of that name comes first."""
    return is_sample(name) or (name.lower().startswith("polytrope:") and not os.path.lexists(name))


def is_planet(name: str) -> bool:
    """Tell whether an input describes a planet by its layers.

    Only a small regular file is opened, so that no model is unpacked twice and no pipe is emptied.
    """
    try:
        is_small = os.path.isfile(path := locate(name)) and os.path.getsize(path) <= _LARGEST_PLANET
    except (OSError, ReadError):
        return False
    return is_small and io_formats.holds_planet(name)


def files_of(names: Iterable[str]) -> Iterator[str]:
    """Yield the file of each input, followed by the tables of rho(P) that a planet's file names."""
    for name in names:
        # Reading the input will report whatever is wrong with it.
        with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
            yield (path := locate(name))
            if is_planet(name):
                yield from io_formats._planet_table_files(path)


class Inputs:
    """The distinct models among the arguments, in order.

    Attributes
    ----------
    sources : list of str
        The names of the models, with each folder and list replaced by what it holds.
    refused : dict
        Among them, the folders that gave no model, with the reason.
    lists : list of str
        The files of paths that were read.
    """

    def __init__(
        self,
        given: PathLike | Iterable[PathLike],
        is_output: Callable[[Path], bool] = lambda _: False,
    ) -> None:
        self.refused: dict[str, str] = {}
        self.lists: list[str] = []
        names = []
        for item in [given] if isinstance(given, str | os.PathLike) else given:
            if not isinstance(item, str | os.PathLike):
                raise InputError(f"an input must be a path, not a {type(item).__name__}")
            if is_list(name := os.fsdecode(item)):
                self.lists.append(os.path.expanduser(name.removeprefix(LIST_MARK)))
                names += _listed(self.lists[-1])
            else:
                names.append(name)
        found: dict[str, str] = {}
        repeats = 0
        for name in names:
            for source in self._expand(name, is_output):
                repeats += os.path.abspath(source) in found
                found.setdefault(os.path.abspath(source), source)
        if not found:
            raise InputError("no input was given")
        if repeats:
            warn(f"{repeats} of the inputs repeat earlier ones, and are taken once")
        self.sources = list(found.values())

    def _expand(self, name: str, is_output: Callable[[Path], bool]) -> list[str]:
        if not is_folder(name):
            return [name]
        try:
            paths = io_formats.expand(name)
            if is_sample(name):
                return [f"{name.rstrip('/')}/{path.name}" for path in paths]
            return [str(path) for path in paths if not (is_output(path) or is_sealed(path))]
        except ReadError as error:
            self.refused[name] = str(error)
            return [name]


def _listed(path: str) -> list[str]:
    """Read a file that has a path on each line.

    Relative paths start from the list's folder, unless more of them exist in the current one.
    """
    try:
        with open(path, "rb") as file:
            data = file.read(_LARGEST_LIST + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise ReadError(f"{path}: cannot read this list of paths: {cause}") from None
    if data.startswith((b"\xff\xfe", b"\xfe\xff")):
        data = data.decode("utf-16", "replace").encode()
    if b"\0" in data or len(data) > _LARGEST_LIST:
        raise ReadError(f"{path}: not a list of paths: give a model without the {LIST_MARK}")
    lines = [os.fsdecode(line).strip(" \t\ufeff") for line in data.splitlines()]
    names = [os.path.expanduser(line.strip('"')) for line in lines if line and line[0] != "#"]
    if not names:
        raise ReadError(f"{path}: this list holds no path: write one on each line")
    beside = [os.path.normpath(os.path.join(os.path.dirname(path), name)) for name in names]
    # One rule for the whole list, so that a missing file is never replaced by its namesake.
    if sum(map(os.path.exists, names)) > sum(map(os.path.exists, beside)):
        return names
    return [name if is_built_in(name) else near for name, near in zip(names, beside, strict=True)]
