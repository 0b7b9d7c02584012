"""The file of a summary, or of a table of modes: checked before the work, and saved after it.

Such a file holds its own checksum, its seal, by which a later run knows that nobody has edited it.
"""

import io
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import exporters
from rubis import ExportError
from rubis.common.atomic import store
from rubis.common.checksums import BLANK_SEAL, is_sealed, sealed
from rubis.common.fits_table import fits_bytes
from rubis.common.places import PathLike, Protected, check_place
from rubis.common.text import NOT_ASCII, printable

if TYPE_CHECKING:
    from astropy.table import QTable

    from rubis.modes import ModeTable

MODE_TABLE_FORMATS = ("modes-ecsv", "modes-fits")
_BATCH = 100  # rows of ECSV at a time: astropy takes 6 kB for each as it writes
_HEAD = 1 << 16  # bytes, within which a header names the first columns
# FITS holds only ASCII, and ECSV would take a row that starts with # for a comment.
_storable_text = partial(printable, unsafe=f"{NOT_ASCII}|^ *#")


class Rows(Protocol):
    """The rows of a summary."""

    def __len__(self) -> int: ...

    def table(self, shown: Callable[[str], str], rows: slice) -> "QTable":
        """Make a table of some of the rows, with each text passed through `shown`."""


class TableFile:
    """The place of a table. Making it refuses a `path` that cannot be written, or must not be.

    The path is added to `protected`, so that the run's other outputs keep off it. With `renews`,
    an unedited table of the same kind is replaced without `force`, which lets a grid be run again.
    `folder` is one that the run will make, and that `path` may lie in.
    """

    role: str  # what messages call the table
    _own_column: str  # a column that only this kind of table has

    def __init__(
        self,
        path: PathLike,
        protected: Protected,
        force: bool,
        *,
        renews: bool = True,
        folder: PathLike | None = None,
    ) -> None:
        self.path, self._force, self._renews = Path(path), force, renews
        protected.check(path)
        self._check_name()
        if not will_be_made(self.path.parent, folder):
            self.check()
        protected.add([path], self.role)

    def check(self) -> None:
        """Raise `ExportError` unless the table can be saved now."""
        may_replace = self._force or (self._renews and self._holds_own_kind())
        check_place(self.path, may_replace, Protected())

    def lost_inputs(self, succeeded: set[str]) -> list[str]:
        """List the inputs whose results the present file has, and that are not in `succeeded`.

        `force` gives them up, unless nothing has succeeded that could take their place.
        """
        if (self._force and succeeded) or not self._holds_own_kind():
            return []
        from astropy.table import Table

        is_ecsv = self.path.suffix.lower() == ".ecsv"
        old = Table.read(self.path, format="ascii.ecsv" if is_ecsv else "fits")
        if "status" in old.colnames:
            old = old[old["status"] != "failed"]
        return sorted(set(map(str, old["input"])) - set(map(_storable_text, succeeded)))

    def save(self, rows: Any) -> None:
        raise NotImplementedError

    def _check_name(self) -> None:
        """Refuse a suffix that this kind of table cannot have."""

    def _holds_own_kind(self) -> bool:
        if is_sealed(self.path):
            with suppress(OSError), open(self.path, "rb") as file:
                # This is how ECSV and FITS declare a column.
                declaration = rf"""(\{{name: "?|TTYPE\d+ *= '){self._own_column}\b"""
                return bool(re.search(declaration.encode(), file.read(_HEAD)))
        return False


class ModeTableFile(TableFile):
    """The file of ``--save-modes``, in one of the `MODE_TABLE_FORMATS`."""

    role, _own_column = "the table of modes", "eigenvalue"

    def save(self, rows: "ModeTable") -> None:
        self.check()  # a long run gives other files time to appear
        exporters.write(rows, self.path, force=True, seal=True)


class SummaryFile(TableFile):
    """The file of ``--summary``."""

    role, _own_column = "the summary", "status"

    def save(self, rows: Rows) -> None:
        self.check()  # a long run gives other files time to appear
        if self.path.suffix.lower() == ".fits":
            content = fits_bytes(_storable(rows, slice(None)))
        else:
            content = b"".join(_ecsv(rows))
        store([self.path], [sealed(content)], True, False)

    def _check_name(self) -> None:
        if self.path.suffix.lower() not in (".ecsv", ".fits"):
            raise ExportError(
                f"{self.path}: the summary has units, so its name must end in .ecsv or .fits"
            )


def will_be_made(parent: Path, folder: PathLike | None) -> bool:
    """Tell whether the folder `parent` is absent, but will exist once `folder` has been made."""
    parent = parent.resolve()
    return not parent.exists() and Path(folder or ".").resolve().is_relative_to(parent)


def _ecsv(rows: Rows) -> Iterator[bytes]:
    for first in range(0, len(rows) or 1, _BATCH):
        text = io.StringIO()
        _storable(rows, slice(first, first + _BATCH)).write(text, format="ascii.ecsv")
        lines = text.getvalue().encode().splitlines(keepends=True)
        yield from [line for line in lines if line[:1] != b"#"][1:] if first else lines


def _storable(rows: Rows, part: slice) -> "QTable":
    table = rows.table(_storable_text, part)
    table.meta["SEAL"] = BLANK_SEAL
    return table
