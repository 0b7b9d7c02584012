"""The output formats.

To add a format, write one module and give it one line in `_FORMATS`, or in `_MODE_FORMATS` if it
holds modes. The module has one function::

    def render(model: Model2D, paths: tuple[Path, ...], *, angles: int = 16) -> Output

Its keyword-only parameters are the format's options. `paths` holds the final names of the files,
the main one first, since some files mention each other. `render` never opens them. It returns an
`Output` with one content for each path, and `write` stores those atomically.

`render` raises `ExportError` without the file's name, which `write` adds. It puts its warnings in
the `Output` instead of issuing them. Its module is imported only when the format is used.
`_common` has the tools that several formats share.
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
    """What is known of a format without importing its module.

    `kinds` are the classes of model that it holds, and the first of `suffixes` is the usual one.
    `beside` names the files written beside the main one, from its ``{name}`` or its ``{stem}``. A
    format with `inside` is a folder that holds the files of those names.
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

_MODE_FORMATS: dict[str, _Format] = {
    "modes-ecsv": _Format("modes.ecsv", (), (".ecsv",)),
    "modes-fits": _Format("modes.fits", (), (".fits", ".fit")),
    "gyre-summary": _Format("modes.gyre_hdf5", (), (".h5", ".hdf", ".hdf5")),
    "gyre-summary-text": _Format("modes.gyre_text", (), (".txt",)),
    "eigenfunctions": _Format("modes.eigenfunctions", (), (".h5", ".hdf", ".hdf5")),
}

FORMATS = tuple(_FORMATS)
MODE_FORMATS = tuple(_MODE_FORMATS)
# These formats need only the table of the modes. The others need their model too.
MODE_TABLE_FORMATS = ("modes-ecsv", "modes-fits")

_AMBIGUOUS_SUFFIXES = ("", ".dat", ".txt")  # for a model, since many codes use them


def resolve_format(
    path: str | os.PathLike[str], format: str | None = None, *, modes: bool = False
) -> str:
    """Name the format that `write` would use.

    Parameters
    ----------
    path : str or path
        The output, whose suffix tells the format unless `format` is given.
    format : str, optional
        One of `FORMATS` or, for modes, of `MODE_FORMATS`.
    modes : bool
        Whether the file is to hold modes, and not a model.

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
    names = MODE_FORMATS if modes else FORMATS
    if format is not None:
        if not isinstance(format, str) or format not in names:
            raise ExportError(
                f"unknown output format {format!r}{' for modes' * modes}: choose among "
                + ", ".join(names)
            )
        return format
    if (implied := implied_format(path, modes=modes)) is not None:
        return implied
    if modes:
        raise ExportError(
            f"{os.fspath(path)}: the name of a file of modes must end in .ecsv or .fits for our "
            "table, or in .h5 or .txt for GYRE's summary"
        )
    raise ExportError(
        f"{os.fspath(path)}: the name does not tell the format: give --to (format= in "
        f"Python), one of {', '.join(FORMATS)}"
    )


def implied_format(
    path: str | os.PathLike[str], chosen: str | None = None, *, modes: bool = False
) -> str | None:
    """Name the format that a file's suffix stands for, or None if the suffix does not tell.

    Where several formats share the suffix, it is `chosen` if that is one of them, and else the
    first in the registry.
    """
    suffix, formats = Path(path).suffix.lower(), _MODE_FORMATS if modes else _FORMATS
    matches = [name for name, entry in formats.items() if suffix in entry.suffixes]
    if not matches or (suffix in _AMBIGUOUS_SUFFIXES and not modes):
        return None
    return chosen if chosen in matches else matches[0]


def default_suffix(format: str) -> str:
    """Give the usual suffix of a format.

    Parameters
    ----------
    format : str
        One of `FORMATS` or `MODE_FORMATS`.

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
        One of `FORMATS` or `MODE_FORMATS`.

    Returns
    -------
    tuple of type
        `rubis.Model1D`, `rubis.Model2D`, or both. It is empty for a format that holds modes.
    """
    return _entry(format).kinds


def option_names(format: str) -> tuple[str, ...]:
    """List the options that `write` takes for a format.

    Parameters
    ----------
    format : str
        One of `FORMATS` or `MODE_FORMATS`.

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
        One of `FORMATS` or `MODE_FORMATS`. By default, the format of a model that the suffix means.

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
    entry, text = _entry(resolve_format(path) if format is None else format), os.fspath(path)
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
    """Tell whether a format is a folder of files."""
    return bool(_entry(format).inside)


def renderer(format: str) -> Callable[..., Output]:
    """Import a format's module, and return its `render`."""
    render: Callable[..., Output] = import_module(f"exporters.{_entry(format).module}").render
    return render


def _entry(format: str) -> _Format:
    if format in MODE_FORMATS:
        return _MODE_FORMATS[format]
    return _FORMATS[resolve_format("", format or "")]
