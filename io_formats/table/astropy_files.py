"""Open ECSV and FITS tables with astropy."""

import io
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from io_formats._parsing.number_blocks import check_size
from io_formats._parsing.source import Source
from io_formats.table.columns import Heading
from rubis import ReadError
from rubis.common.arrays import Array

# A power of ten with a six-digit exponent. astropy parses the units as it opens a table, and would
# take very long to compute such a number.
_ABSURD_UNIT = re.compile(rb"(?:unit|TUNIT).{0,80}?10[-+*^({ ]{1,12}[0-9]{6}")
_ASTROPY_LOCK = threading.Lock()


def kind(source: Source) -> str | None:
    """Return "FITS" or "ECSV" if the file starts like one, or else None."""
    if source.data.startswith(b"SIMPLE  ="):
        return "FITS"
    return "ECSV" if re.match(rb"\s*# *%ECSV", source.text[:200]) else None


def load(source: Source) -> Any:
    """Return the astropy Table of an ECSV or FITS file. It may have any number of rows, even 0."""
    variant = kind(source)
    if _ABSURD_UNIT.search(source.data if variant == "FITS" else source.text):
        raise ReadError("a unit in the header holds an absurd power of ten: mend it")
    try:
        with ignoring_astropy_warnings():
            return _fits(source) if variant == "FITS" else _ecsv(source)
    except (ReadError, MemoryError):
        raise
    except Exception as error:  # astropy and YAML raise a dozen types for a damaged file
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise ReadError(f"not a valid {variant} table ({cause}): write it again") from None


class AstropyTable:
    """An ECSV or FITS table, with the same attributes and methods as `TextTable`."""

    def __init__(self, source: Source) -> None:
        self.variant = kind(source) or ""
        self.header = ""
        self.warnings: list[str] = []
        self.repairs: list[str] = []
        self._table = load(source)
        self.headings = [
            Heading(name, str(getattr(column, "unit", None) or ""))
            for name, column in self._table.columns.items()
        ]
        self.width = len(self.headings)
        check_size(len(self._table), self.width)
        self.meta = {str(key).lower(): value for key, value in self._table.meta.items()}
        if str(self.meta.get("kind")) == "2D":
            raise ReadError(
                "this table holds a model that is already deformed: give the 1D model that it came "
                "from, or save the 2D model as HDF5, which can be read back"
            )

    def column(
        self, index: int, name: str, *, strict: bool = True, rows: slice = slice(None)
    ) -> Array:
        column = self._table.columns[index]
        place = f"column {index + 1} ({self.headings[index].name})"
        if not isinstance(column, np.ndarray) or column.ndim != 1 or column.dtype.kind not in "fiu":
            raise ReadError(f"{place}, for {name}, must hold one number a row")
        values = np.array(column, dtype=float)
        bad = ~np.isfinite(values) | np.ma.getmaskarray(column)
        if strict and bad[rows].any():
            row = np.arange(bad.size)[rows][bad[rows].argmax()]
            raise ReadError(f"row {row + 1}, {place}: {name} is not a finite number")
        return np.where(bad, np.nan, values)[rows]

    def is_left_blank(self, row: int, index: int) -> bool:
        """Return whether a cell is masked. In FITS, that is any NaN."""
        return bool(np.ma.getmaskarray(self._table.columns[index])[row])


@contextmanager
def ignoring_astropy_warnings() -> Iterator[None]:
    """Ignore astropy's warnings about the style of a header, in a way that is safe in threads.

    `warnings.catch_warnings` must not be used here. It saves the filters of the whole process and
    restores them later. astropy itself adds an "error" filter for a moment whenever it parses a
    unit, in any thread, and saving the filters at that moment would bring that one back for good.
    So we add one filter to the list, and later remove just that one.
    """
    with _ASTROPY_LOCK:
        from astropy.utils.exceptions import AstropyWarning

        filters: Any = warnings.filters
        ignore = ("ignore", None, AstropyWarning, None, 0)
        filters.insert(0, ignore)
        try:
            yield
        finally:
            with suppress(ValueError):  # another thread has reset the filters
                filters.remove(ignore)


def _ecsv(source: Source) -> Any:
    from astropy.table import Table

    lines = source.text.decode(errors="replace").strip().split("\n")
    # Only the upper limit on the rows applies here, with an allowance for the header's lines.
    check_size(max(len(lines) - 10_000, 2))
    return Table.read(lines, format="ascii.ecsv")


def _fits(source: Source) -> Any:
    """Return the first table of a FITS file."""
    from astropy.io import fits
    from astropy.table import Table

    # astropy loops over the axes and fields that a header claims, before it checks anything.
    for count in re.finditer(rb"(?:NAXIS|TFIELDS) *= *([0-9]{1,70})", source.data):
        if int(count[1]) > 999:
            raise ReadError("a header claims over 999 axes or columns, which FITS forbids")
    with fits.open(io.BytesIO(source.data), disable_image_compression=True) as units:
        for _, unit in zip(range(100), units, strict=False):
            if isinstance(unit, fits.BinTableHDU | fits.TableHDU):
                check_size(max(unit.header["NAXIS2"], 2))  # only the upper limit applies here
                if unit.size > len(source.data) - unit.fileinfo()["datLoc"]:
                    raise ReadError("the FITS table is truncated: copy the file again")
                table = Table.read(unit).copy()
                # Our own models give the name of each species as the comment of its column.
                if species := {
                    name: unit.header.get(f"TCOMM{number}")
                    for number, name in enumerate(table.colnames, 1)
                    if name.startswith("X_")
                }:
                    table.meta["species"] = species
                return table
    raise ReadError("this FITS file holds no table, or is truncated")
