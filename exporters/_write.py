"""Write a model or its modes: check the format and the place, render the files, and store them."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from exporters import _registry
from rubis import ExportError, Model1D, Model2D
from rubis.common.atomic import store
from rubis.common.errors import warn
from rubis.common.places import Protected, check_place
from rubis.model2d.model import source_of

if TYPE_CHECKING:
    from astropy.table import QTable

    from rubis.modes import Modes
    from rubis.modes._table import ModeTable


@dataclass(frozen=True)
class Written:
    """What `write` did.

    Attributes
    ----------
    format : str
        The name of the format, one of `FORMATS` or `MODE_FORMATS`.
    paths : tuple of Path
        Every file written, the main one first.
    notes : tuple of str
        What the user should know, such as the unit of the other program's frequencies.
    warnings : tuple of str
        What needs attention. Each was also issued as a `rubis.RubisWarning`.
    details : dict
        The format's own figures, as plain values that JSON can hold. They are in cgs unless the
        key names a unit. The manual's page on each format lists them.
    """

    format: str
    paths: tuple[Path, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    details: dict[str, Any]


def write(
    model: "Model1D | Model2D | Modes | ModeTable | QTable",
    path: str | os.PathLike[str],
    format: str | None = None,
    *,
    force: bool = False,
    **options: Any,
) -> Written:
    """Write a model or some modes. Either all the files appear, whole, or nothing changes.

    Parameters
    ----------
    model : Model1D, Model2D or rubis.modes.Modes
        `model_kinds` tells which models a format takes. A table of modes, such as one from
        `io_formats.read_modes`, can be written as ECSV or FITS.
    path : str or path
        The main file, in a folder that exists. For ``top-polytrope``, the folder to fill.
    format : str, optional
        One of `FORMATS` or, for modes, of `MODE_FORMATS`. By default the suffix tells it, where
        that is unambiguous. For modes, ``.ecsv`` and ``.fits`` are our table, ``.h5`` and ``.hdf``
        are GYRE's HDF5 summary, and ``.txt`` is its text summary.
    force : bool
        Whether to replace existing files. The model's own input is never replaced.
    **options
        Those of the format; `option_names` lists them.

    Returns
    -------
    Written
        The files, with the format's notes, warnings and figures.

    Raises
    ------
    ExportError
        If the format cannot hold the model, or the files cannot be written.

    Examples
    --------
    >>> import tempfile
    >>> import exporters, io_formats, rubis
    >>> star = rubis.deform(io_formats.read("sample:star.fgong"), omega=0.5)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     written = exporters.write(star, f"{folder}/star.dat", format="top")
    >>> [path.name for path in written.paths]
    ['star.dat', 'star.dati']
    """
    holds_modes = _holds_modes(model)
    format = _registry.resolve_format(path, format, modes=holds_modes)
    body = _model_of_modes(model, format) if holds_modes else _checked_model(model, format)
    known = _registry.option_names(format)
    if unknown := sorted(options.keys() - set(known)):
        raise ExportError(
            f"the format {format} has no option {', '.join(unknown)}: "
            f"it takes {', '.join(known) or 'none'}"
        )
    if body is None:
        protected = Protected()
    else:
        origin = source_of(body).provenance
        protected = Protected.model_file(origin.path, origin.sha256)
    paths = _checked_paths(path, format, force, protected)
    try:
        output = _registry.renderer(format)(model, paths, **options)
    except ExportError as error:
        raise ExportError(f"{os.fspath(path)}: {error}") from None
    store(paths, output.contents, force, _registry.is_folder(format))
    warnings = (*output.warnings, *_misleading_choices(model, paths[0], format, options))
    for message in warnings:
        warn(message)
    return Written(format, paths, tuple(output.notes), warnings, output.details)


def check_output(
    path: str | os.PathLike[str],
    format: str | None = None,
    *,
    force: bool = False,
    inputs: Iterable[str | os.PathLike[str]] = (),
    modes: bool = False,
) -> tuple[Path, ...]:
    """Find out, before a long computation, whether `write` could use a place.

    Parameters
    ----------
    path, format, force
        As for `write`.
    inputs : iterable of str or path
        Files that no output may be, under any of their names.
    modes : bool
        Whether the file is to hold modes, and not a model.

    Returns
    -------
    tuple of Path
        Every file that `write` would make, the main one first.

    Raises
    ------
    ExportError
        If one of them is an input, exists already without `force`, or cannot be written.

    Examples
    --------
    >>> import exporters
    >>> exporters.check_output("sample_models/star.fgong")  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    rubis.common.errors.ExportError: sample_models/star.fgong: the file exists: give --force ...
    """
    format = _registry.resolve_format(path, format, modes=modes)
    return _checked_paths(path, format, force, Protected(filter(os.path.exists, inputs)))


def _checked_paths(
    path: str | os.PathLike[str], format: str, force: bool, protected: Protected
) -> tuple[Path, ...]:
    """List the format's files, and refuse any that cannot be written or must not be."""
    paths = _registry.output_paths(path, format)
    for place in paths:
        check_place(place, force, protected, _registry.is_folder(format))
    return paths


def _misleading_choices(
    model: object, path: Path, format: str, options: dict[str, Any]
) -> Iterator[str]:
    """Warn of a suffix that belies the file's content, and of an option that has no effect."""
    if path.suffix.lower() in (".gz", ".bz2", ".xz", ".zip"):
        yield f"{path}: despite its suffix, this file is not compressed"
    implied = _registry.implied_format(path, format, modes=format in _registry.MODE_FORMATS)
    if implied not in (None, format):
        yield f"{path}: this file is in the format {format}, though its suffix means {implied}"
    if isinstance(model, Model1D) and options.get("angles") is not None:
        yield "--angles is ignored: the model is 1D"


def _holds_modes(value: object) -> bool:
    """Tell modes and their tables from all else. Writing a model imports no mode solver."""
    if isinstance(value, Model1D | Model2D):
        return False
    from rubis.modes import Modes
    from rubis.modes._table import ModeTable

    return isinstance(value, Modes | ModeTable) or "frequency" in getattr(value, "colnames", ())


def _model_of_modes(modes: object, format: str) -> Model2D | None:
    """Return the model that oscillates. A table has none, and only some formats need none."""
    model: Model2D | None = getattr(modes, "model", None)
    if model is None and format not in _registry.MODE_TABLE_FORMATS:
        raise ExportError(
            f"the format {format} needs the modes with their model, and this is only their table: "
            "write the Modes themselves, or choose .ecsv or .fits"
        )
    return model


def _checked_model(model: object, format: str) -> Model1D | Model2D:
    """Return the model, or refuse it if the format holds another kind."""
    if isinstance(model, _registry.model_kinds(format)):
        return model
    if isinstance(model, Model1D):
        raise ExportError(
            f"the format {format} holds a 2D model and this one is 1D: give a rotation rate, "
            "such as --omega 0.5, or --omega 0 for a model at rest (rubis.deform in Python)"
        )
    if isinstance(model, Model2D):
        raise ExportError(
            f"the format {format} holds a 1D model and this one is 2D: give no rotation rate "
            "(write Model2D.source in Python), or choose a 2D format"
        )
    raise ExportError(
        f"write needs a Model1D, a Model2D or Modes first, not a {type(model).__name__}"
    )
