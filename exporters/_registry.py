"""The output formats.

To add a format, write one module and give it one line in `_FORMATS`. The module has one function::

    def render(model: Model2D, paths: tuple[Path, ...], *, angles: int = 16) -> Output

Its keyword-only parameters are the format's options. `paths` holds the final names, main file
first, for files that mention each other: `render` never opens them. It returns an `Output`
with one content for each path, which `write` stores atomically. It raises `ExportError` without
the file's name, puts warnings in the `Output` instead of issuing them, and imports heavy libraries
inside its functions. `_common` has the tools that formats share.
"""

import inspect
import os
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from exporters._common.output import Output
from rubis import ExportError, Model1D, Model2D

Kinds = tuple[type[Model1D] | type[Model2D], ...]
_1D: Kinds = (Model1D,)
_2D: Kinds = (Model2D,)


@dataclass(frozen=True)
class _Format:
    """One line of the registry.

    `suffixes` starts with the usual one. `beside` names the side files, from the ``{name}`` or the
    ``{stem}`` of the main one. A format with `inside` is a folder that holds those files.
    """

    module: str
    kinds: Kinds
    suffixes: tuple[str, ...]
    beside: tuple[str, ...] = ()
    inside: tuple[str, ...] = ()


_POLYTROPE_FILES = ("lambda_eps", "domains_boundaries", "enthalpy_et_der", "dati")

_FORMATS: dict[str, _Format] = {
    "top": _Format("top.ester_old", _2D, (".dat",), beside=("{stem}.dati",)),
    "top-polytrope": _Format("top.poly_ester", _2D, ("",), inside=_POLYTROPE_FILES),
    "hdf5": _Format("hdf5", _1D + _2D, (".h5", ".hdf5")),
    "fits": _Format("tables.fits", _1D + _2D, (".fits", ".fit")),
    "ecsv": _Format("tables.ecsv", _1D + _2D, (".ecsv",)),
    "rubis": _Format("upstream.text", _2D, (".txt",)),
    "rubis-hdf5": _Format("upstream.hdf5", _1D + _2D, (".h5", ".hdf5")),
    "acor": _Format("acor.osc2d", _2D, (".osc2d",), beside=("{name}.parameters",)),
    "fgong": _Format("pulsation1d.fgong", _1D, (".fgong",)),
    "gyre": _Format("pulsation1d.gyre", _1D, (".gyre", ".mesa")),
    "osc": _Format("pulsation1d.osc", _1D, (".osc",), beside=("{name}.parameters",)),
    "amdl": _Format("pulsation1d.amdl", _1D, (".amdl",)),
}

FORMATS = tuple(_FORMATS)

_AMBIGUOUS_SUFFIXES = ("", ".dat", ".txt")


def resolve_format(path: str | os.PathLike[str], format: str | None = None) -> str:
    """Name the format that `write` would use.

    Parameters
    ----------
    path : str or path
        The output, whose suffix tells the format unless `format` is given.
    format : str, optional
        One of `FORMATS`.

    Returns
    -------
    str

    Raises
    ------
    ExportError
        If `format` is unknown, or is needed because the suffix is ambiguous.

    Examples
    --------
    >>> from exporters import resolve_format
    >>> resolve_format("star.h5")
    'hdf5'
    """
    if format is not None:
        _entry(format)
        return format
    if (implied := implied_format(path)) is None:
        raise ExportError(
            f"{os.fspath(path)}: the name does not tell the format: give --to (format= in "
            f"Python), one of {', '.join(FORMATS)}"
        )
    return implied


def implied_format(path: str | os.PathLike[str], chosen: str | None = None) -> str | None:
    """The format that the suffix means: `chosen` if it suits that one, or else the first listed."""
    suffix = Path(path).suffix.lower()
    matches = [name for name, entry in _FORMATS.items() if suffix in entry.suffixes]
    if not matches or suffix in _AMBIGUOUS_SUFFIXES:
        return None
    return chosen if chosen in matches else matches[0]


def default_suffix(format: str) -> str:
    """Give the usual suffix of a format.

    Parameters
    ----------
    format : str
        One of `FORMATS`.

    Returns
    -------
    str
        The suffix with its dot, or nothing for a format that is a folder.
    """
    return _entry(format).suffixes[0]


def model_kinds(format: str) -> Kinds:
    """Tell which models a format can hold.

    Parameters
    ----------
    format : str
        One of `FORMATS`.

    Returns
    -------
    tuple of type
        `rubis.Model1D`, `rubis.Model2D`, or both.
    """
    return _entry(format).kinds


def option_names(format: str) -> tuple[str, ...]:
    """List the options that `write` takes for a format.

    Parameters
    ----------
    format : str
        One of `FORMATS`.

    Returns
    -------
    tuple of str

    Examples
    --------
    >>> from exporters import option_names
    >>> option_names("fits")
    ('angles',)
    """
    parameters = inspect.signature(renderer(format)).parameters.values()
    return tuple(p.name for p in parameters if p.kind is p.KEYWORD_ONLY)


def output_paths(path: str | os.PathLike[str], format: str | None = None) -> tuple[Path, ...]:
    """List the files that `write` would make, without touching the disk.

    Parameters
    ----------
    path : str or path
        The main file, or the folder for a format that is one.
    format : str, optional
        One of `FORMATS`. By default the suffix tells it.

    Returns
    -------
    tuple of Path
        The main file first.

    Examples
    --------
    >>> from exporters import output_paths
    >>> [path.name for path in output_paths("star.dat", "top")]
    ['star.dat', 'star.dati']
    """
    entry, text = _entry(resolve_format(path, format)), os.fspath(path)
    if not text or "\0" in text:
        raise ExportError(f"{text!r} is not a valid name for the output")
    main = Path(path)
    if entry.inside:
        return tuple(main / name for name in entry.inside)
    if main.name in ("", "..") or text.endswith(("/", os.sep)):
        raise ExportError(f"{text}: this names a folder: give the name of a file")
    sides = [main.with_name(side.format(name=main.name, stem=main.stem)) for side in entry.beside]
    if main in sides:
        raise ExportError(
            f"{text}: this is the name of the file written beside the model: use another "
            f"suffix, such as {entry.suffixes[0]}"
        )
    return (main, *sides)


def is_folder(format: str) -> bool:
    return bool(_entry(format).inside)


def renderer(format: str) -> Callable[..., Output]:
    render: Callable[..., Output] = import_module(f"exporters.{_entry(format).module}").render
    return render


def _entry(format: str) -> _Format:
    if not isinstance(format, str) or format not in _FORMATS:
        raise ExportError(f"unknown output format {format!r}: choose among {', '.join(FORMATS)}")
    return _FORMATS[format]
