"""The input formats, and their recognition by content.

To add a format, write one module with the two functions of `Reader` and name it in `_MODULES`;
`fgong` is a short example. Its tools are in `_parsing` (`Source` for bytes and lines, `NumberBlock`
for numbers in text, `Hdf5File`) and in `_building` (`assemble`, from columns to a model).
A reader raises `ReadError` without the file's name, which `read` puts in front.
"""

from importlib import import_module
from typing import Protocol, cast

from io_formats._parsing.lookalikes import explain
from io_formats._parsing.request import Request
from io_formats._parsing.source import Source
from rubis import Model1D, ReadError

# In the order of recognition: strict tests first. A module is imported when its turn comes.
_MODULES = {
    "polytrope": "polytrope",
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
    def recognises(self, source: Source) -> bool:
        """A cheap look at the start of any file: true for a damaged file of this format too."""

    def read(self, source: Source, request: Request) -> Model1D:
        """The model. With a format given by the user, `recognises` has not been asked."""


def reader(format: str) -> Reader:
    return cast(Reader, import_module(f"io_formats.{_MODULES[format]}"))


def own_format(source: Source) -> str | None:
    """The format that the content shows, if it is more than a plain table."""
    strict = (format for format in _MODULES if format != "table")
    return next((format for format in strict if reader(format).recognises(source)), None)


def recognise(source: Source) -> str:
    if format := own_format(source):
        return format
    # `table` takes nearly any text, so what is known not to be a model is turned away first.
    lookalike = explain(source)
    if not lookalike and reader("table").recognises(source):
        return "table"
    raise ReadError(
        lookalike
        or "not a model in a format that is recognised. Name the format with --from "
        f"({', '.join(FORMATS)}) to see where reading fails; for a plain table, give --columns"
    )
