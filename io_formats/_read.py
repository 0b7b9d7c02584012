"""The function `read`, which picks the reader of a file and completes the model that it returns."""

import os
from typing import Any

import numpy as np

from io_formats._options import MEASURES, check_options, forgotten_units
from io_formats._parsing.lookalikes import explain
from io_formats._parsing.request import FLAGS, Request
from io_formats._parsing.source import Source
from io_formats._registry import own_format, reader, recognise
from rubis import InputError, Model1D, Provenance, ReadError
from rubis.common.errors import warn
from rubis.model1d.buoyancy_convention import reconcile_buoyancy
from rubis.model1d.diagnoses import diagnose


def read(
    source: str | os.PathLike[str],
    format: str | None = None,
    *,
    mass: Any = None,
    radius: Any = None,
    G: Any = None,
    gamma1: float | str | None = None,
    columns: Any = None,
    shells: bool = False,
) -> Model1D:
    """Read a spherical model.

    Parameters
    ----------
    source : str or path
        A file, plain or compressed with gzip, bzip2 or xz; ``"polytrope:N"``; or ``"sample:NAME"``,
        one of the synthetic models that are installed with the package.
    format : str, optional
        One of `FORMATS`. Default: recognised by content, or ``"table"`` if `columns` is given.
    mass, radius, G : float, Quantity or str, optional
        Values that the file lacks: cgs numbers, quantities, or text such as ``"2Msun"``. Where the
        file
        has its own value, that one is kept, with a warning. A bare number that looks like solar
        units or SI is taken as cgs all the same, with a warning.
    gamma1 : float, "adiabatic" or "inf", optional
        Gamma1 where the file has none; see `rubis.Model1D.with_gamma1`.
    columns : str, optional
        For a table, the column and the unit of each quantity:
        ``"r=3:earthRad,rho=5:g/cm3,P=2:GPa"``.
    shells : bool
        For a table, whether each row is a shell of uniform density, listed by its outer radius.

    Returns
    -------
    Model1D
        Its ``provenance`` holds the format, the origin of G, every repair and every warning.

    Raises
    ------
    ReadError
        If the file cannot be read. The message gives its name, the place and the cause.

    Warns
    -----
    RubisWarning
        For an option that is ignored, a column that is dropped, or a model that is not hydrostatic.

    Examples
    --------
    >>> from io_formats import read
    >>> star = read("sample:star.gyre")
    >>> star.provenance.format
    'gyre'
    >>> print(star.quantity("mass").to("Msun").round(3))
    2.0 solMass

    A polytrope has the Sun's mass and radius, unless others are given:

    >>> planet = read("polytrope:1", mass="1.898e30g", radius="69911km")
    >>> round(planet.central_density, 3)
    4.363
    """
    name = os.fsdecode(source)
    given = {"mass": mass, "radius": radius, "G": G, "columns": columns, "shells": shells or None}
    with Source.open(name) as file:
        options = check_options({**given, "format": format or None, "gamma1": gamma1})
        format, gamma1 = options.pop("format", None), options.pop("gamma1", None)
        if columns and not format:
            model, request = _read_by_columns(file, options)
        else:
            model, request = _read_as(format or recognise(file), file, options)
        request.warnings += forgotten_units({key: given[key] for key in request.taken & {*given}})
        model = _complete(model, request, gamma1)
    for message in request.warnings:
        warn(f"{name}: {message}")
    return model


def _read_as(format: str, file: Source, options: dict[str, Any]) -> tuple[Model1D, Request]:
    request = Request(Provenance(path=file.name, format=format, sha256=file.sha256), options)
    return reader(format).read(file, request), request


def _read_by_columns(file: Source, options: dict[str, Any]) -> tuple[Model1D, Request]:
    """Read the file as a plain table, because the caller gave `columns`.

    If the file also has a known format, advise leaving `columns` out: that format's reader knows
    the units, G and other values that a plain table loses.
    """
    format = _readable_as(file, options)
    advice = f"this is a model in the format {format!r}, whose columns and units are known"
    try:
        model, request = _read_as("table", file, options)
    except InputError:
        if format:
            raise ReadError(f"--columns is for plain tables, but {advice}: leave it out") from None
        if lookalike := explain(file):
            raise ReadError(lookalike) from None
        raise
    if format:
        request.warn(f"--columns makes it a plain table, but {advice}: it is safer left out")
    return model, request


def _readable_as(file: Source, options: dict[str, Any]) -> str | None:
    """Return the format, other than "table", in which the file can be read, or None."""
    try:
        if format := own_format(file):
            _read_as(format, file, options)
            return format
    except InputError:
        pass
    return None


def _complete(model: Model1D, request: Request, gamma1: float | str | None) -> Model1D:
    """Apply the last steps, which all formats share.

    These put the buoyancy in our convention, warn of a suspect structure and of unused options,
    supply `gamma1` where the file has none, and record the file and the warnings in the provenance.
    """
    format = request.origin.format
    if format != "hdf5":  # a stored model stays as it was stored
        by_mesa = format in ("mesa", "gyre", "gsm") or "mesastar" in model.provenance.header.lower()
        model = reconcile_buoyancy(model, mesa=by_mesa)
    request.warnings += diagnose(model)
    for name in request.options:
        if name not in request.taken:
            reason = (
                f"the file has its own {name}, {getattr(model, name):.9g} in cgs"
                if name in MEASURES
                else "it applies to the format 'table' only"
            )
            request.warn(f"{FLAGS[name]} is ignored: {reason}")
    if gamma1 is not None:
        if model.gamma1 is not None and not np.isnan(model.gamma1).any():
            request.warn("--gamma1 is ignored: the file has its own Gamma1")
        model = model.with_gamma1(gamma1)
    own, origin = model.provenance, request.origin
    provenance = own.model_copy(
        update={
            "path": origin.path,
            "format": origin.format,
            "sha256": origin.sha256,
            "warnings": tuple(dict.fromkeys([*own.warnings, *request.warnings])),
        }
    )
    return model if provenance == own else model.replace(provenance=provenance)
