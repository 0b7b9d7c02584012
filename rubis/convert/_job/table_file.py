"""The file of a table of results: checked before the work, and sealed when it is saved."""

import io
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from rubis import ExportError
from rubis.common.atomic import store
from rubis.common.checksums import BLANK_SEAL, is_sealed, sealed
from rubis.common.places import PathLike, Protected, check_place
from rubis.common.text import NOT_ASCII, printable

if TYPE_CHECKING:
    from astropy.table import QTable

_SUFFIXES = (".ecsv", ".fits")
_BATCH = 100  # rows of ECSV at a time: astropy takes 6 kB for each as it writes
_UNSTORABLE = f"{NOT_ASCII}|^ *#"  # ECSV would take a row that starts with # for a comment


class Results(Protocol):
    def __len__(self) -> int: ...

    def table(self, shown: Callable[[str], str], rows: slice) -> "QTable":
        """Some of the rows, with each text passed through `shown`."""


class TableFile:
    """Making it refuses a `path` that will not do, and keeps the run's other outputs off it.

    Messages call it `role`. With `renews`, an earlier table that nobody has edited is replaced
    without `force`. `folder` is one that the run will make, and that `path` may lie in.
    """

    def __init__(
        self,
        path: PathLike,
        role: str,
        protected: Protected,
        force: bool,
        *,
        renews: bool = True,
        folder: PathLike | None = None,
    ) -> None:
        self.path, self.role, self._force, self._renews = Path(path), role, force, renews
        protected.check(path)
        if self.path.suffix.lower() not in _SUFFIXES:
            raise ExportError(
                f"{path}: {role} has units, so its name must end in {' or '.join(_SUFFIXES)}"
            )
        parent = self.path.parent.resolve()
        if parent.exists() or not Path(folder or ".").resolve().is_relative_to(parent):
            self.check()
        protected.add([path], role)

    def check(self) -> None:
        may_replace = self._force or (self._renews and is_sealed(self.path))
        check_place(self.path, may_replace, Protected())

    def save(self, results: Results) -> None:
        self.check()  # a long run gives other files time to appear
        pieces = _fits(results) if self.path.suffix.lower() == ".fits" else _ecsv(results)
        store([self.path], [sealed(b"".join(pieces))], True, False)


def _ecsv(results: Results) -> Iterator[bytes]:
    for first in range(0, len(results) or 1, _BATCH):
        text = io.StringIO()
        _storable(results, slice(first, first + _BATCH)).write(text, format="ascii.ecsv")
        lines = text.getvalue().encode().splitlines(keepends=True)
        yield from [line for line in lines if line[:1] != b"#"][1:] if first else lines


def _fits(results: Results) -> Iterator[bytes]:
    _storable(results, slice(None)).write(content := io.BytesIO(), format="fits")
    yield content.getvalue()


def _storable(results: Results, rows: slice) -> "QTable":
    table = results.table(partial(printable, unsafe=_UNSTORABLE), rows)
    table.meta["SEAL"] = BLANK_SEAL
    return table
