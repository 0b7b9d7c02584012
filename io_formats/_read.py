"""The one entry to every reader."""

import os
from typing import Any

import numpy as np

from io_formats._parsing.request import FLAGS, Request
from io_formats._parsing.source import Source
from io_formats._registry import reader, recognise
from rubis import Model1D, Provenance, ReadError
from rubis.common.errors import warn
from rubis.common.units import measure
from rubis.model1d.model import SCALAR_UNITS

_MEASURES = {
    "mass": ("g", "2Msun"),
    "radius": ("cm", "1.5Rsun"),
    "G": (SCALAR_UNITS["G"], "6.674e-8"),
}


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
        A file, plain or compressed with gzip, bzip2 or xz; or ``"polytrope:N"``.
    format : str, optional
        One of `FORMATS`. Default: recognised by content, or ``"table"`` if `columns` is given.
    mass, radius, G : float, Quantity or str, optional
        What the file lacks: cgs numbers, quantities, or text such as ``"2Msun"``. Where the file
        has its own value, that one is kept, with a warning.
    gamma1 : float or "adiabatic", optional
        Gamma1 where the file has none; see `rubis.Model1D.with_gamma1`.
    columns : str, optional
        For a table, where its quantities are: ``"r=3:earthRad,rho=5:g/cm3,P=2:GPa"``.
    shells : bool
        For a table, that each row is a uniform shell listed by its outer radius.

    Returns
    -------
    Model1D
        Its `provenance` holds the format, the origin of G, every repair and every warning.

    Raises
    ------
    ReadError
        With the file's name, the place and the cause.
    """
    name = os.fsdecode(source)
    given = {"mass": mass, "radius": radius, "G": G, "columns": columns, "shells": shells or None}
    with Source.open(name) as file:
        options = {key: _option(key, value) for key, value in given.items() if value is not None}
        format = format.lower() if format else "table" if columns else recognise(file)
        request = Request(Provenance(path=name, format=format, sha256=file.sha256), options)
        model = _complete(reader(format).read(file, request), request, gamma1)
    for message in request.warnings:
        warn(f"{name}: {message}")
    return model


def _option(name: str, value: Any) -> Any:
    if name not in _MEASURES:
        return value
    unit, example = _MEASURES[name]
    number = measure(value, unit, name, example, bare=True)
    if not 1e-30 < number < 1e50:
        raise ReadError(f"{name} must be positive and physical, such as {example}, not {value}")
    return number


def _complete(model: Model1D, request: Request, gamma1: float | str | None) -> Model1D:
    """Apply `gamma1`, warn of the options that had no use, and finish the provenance."""
    for name in request.options:
        if name not in request.taken:
            reason = (
                f"the file has its own {name}, {getattr(model, name):.9g} in cgs"
                if name in _MEASURES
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
