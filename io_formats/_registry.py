"""The list of input formats, and their recognition from a file's content.

To add a format, write a module with the two functions of `Reader`, and name it in `_MODULES`.
`losc` is a short example. The package `_parsing` turns bytes into numbers: `Source` gives the lines
of a file, `NumberBlock` the numbers in them, and `Hdf5File` the datasets of an HDF5 file.
`_building.assemble` then turns the columns into a model. A reader raises `ReadError` without the
file's name, which `read` puts in front of the message.
"""

from importlib import import_module
from typing import Protocol, cast

from io_formats._parsing.lookalikes import explain
from io_formats._parsing.request import Request
from io_formats._parsing.source import Source
from rubis import Model1D, ReadError

# The formats are tried in this order, so those with the strictest test come first. A module is
# imported only when its format is tried.
_MODULES = {
    "polytrope": "polytrope",
    "planet": "planet",
    "hdf5": "hdf5",
    "ester": "ester.reader",
    "rubis-hdf5": "upstream.hdf5",
    "amdl": "amdl",
    "gsm": "gyre.gsm",
    "gyre-poly": "gyre.poly",
    "mesa": "mesa.profile",
    "mesa-mod": "mesa.saved_model",
    "losc": "losc",
    "wdec": "wdec",
    "osc": "osc",
    "fgong": "fgong",
    "gyre": "gyre.text",
    "cepam": "cepam",
    "rubis": "upstream.text",
    "table": "table.reader",
}

FORMATS = tuple(_MODULES)


class Reader(Protocol):
    """The two functions that the module of each format provides."""

    def recognises(self, source: Source) -> bool:
        """Tell from the start of a file whether it has this format, even if it is damaged."""

    def read(self, source: Source, request: Request) -> Model1D:
        """Read the model. If the user named the format, `recognises` has not been called."""


def reader(format: str) -> Reader:
    return cast(Reader, import_module(f"io_formats.{_MODULES[format]}"))


def own_format(source: Source) -> str | None:
    """Return the format that recognises the file, or None. Plain tables are not tried."""
    strict = (format for format in _MODULES if format != "table")
    return next((format for format in strict if reader(format).recognises(source)), None)


def recognise(source: Source) -> str:
    """Return the format of the file, or raise a `ReadError` that says what the file is instead."""
    if format := own_format(source):
        return format
    # The table reader accepts nearly any text, so files that are known not to be models are refused
    # first.
    lookalike = explain(source)
    if not lookalike and reader("table").recognises(source):
        return "table"
    raise ReadError(
        lookalike
        or "not a model in a format that is recognised. Name the format with --from "
        f"({', '.join(FORMATS)}) to see where reading fails; for a plain table, give --columns"
    )
