"""Keep what a run writes off its inputs, and off its other outputs."""

import os
from collections.abc import Iterable

from rubis import ExportError

PathLike = str | os.PathLike[str]


class Protected:
    """Files that a run must not replace, under any of their names."""

    def __init__(self, paths: Iterable[PathLike], role: str = "an input") -> None:
        self._roles: dict[object, str] = {}
        self.add(paths, role)

    def add(self, paths: Iterable[PathLike], role: str) -> None:
        for path in paths:
            self._roles.setdefault(_identity(path), role)

    def check(self, path: PathLike) -> None:
        if role := self._roles.get(_identity(path)):
            raise ExportError(f"{path}: this is also {role} of this run: choose another name")


def _identity(path: PathLike) -> object:
    try:
        status = os.stat(path)
    except OSError:
        return os.path.realpath(path)
    except ValueError:
        return os.fspath(path)
    return status.st_dev, status.st_ino
