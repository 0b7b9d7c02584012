"""A planet's layers in TOML, and the tables of rho(P) that they name. See docs/planets.md."""

import os
import re
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from io_formats._building.gravity import choose
from io_formats._parsing.request import FLAGS, Request
from io_formats._parsing.source import Source
from io_formats._parsing.toml_file import is_toml_with, parse_toml
from io_formats.table.astropy_files import AstropyTable, kind
from io_formats.table.columns import by_request, describe, named_columns
from io_formats.table.text import TextTable
from rubis import InputError, Model1D, NoEquilibriumError, Provenance, ReadError
from rubis.common.arrays import Array
from rubis.common.errors import collecting_warnings, warn

if TYPE_CHECKING:
    from rubis.planets import Layer, Planet

_KEYS = ("mass", "G", "gamma1", "layers", "fit")
_LAYERS = re.compile(r"\[\[?\s*layers?\s*\]|layers\s*=\s*\[", re.I)
_COLUMNS_EXAMPLE = 'columns = "P=2:GPa,rho=1:g/cm3", or "logP=2,logrho=1" for logarithms in cgs'


def recognises(source: Source) -> bool:
    return is_toml_with(source, _LAYERS, 40)


def read(source: Source, request: Request) -> Model1D:
    """The planet at rest, with the parameters as the file has them."""
    planet = _planet(source, request)
    if planet.vary:
        request.warn(
            "this is the planet at rest, with the first guesses of its parameters: the fit needs "
            "a rate (io_formats.read_planet)"
        )
    try:
        with collecting_warnings() as warnings:
            model = planet.build(omega=0).source
    except NoEquilibriumError as error:
        raise ReadError(str(error)) from None
    request.warnings += warnings
    return model


def holds_planet(path: str | os.PathLike[str]) -> bool:
    """Tell whether a file describes a planet by its layers, so that `read_planet` applies.

    Parameters
    ----------
    path : str or path

    Returns
    -------
    bool
        False for a file that cannot be opened, too.
    """
    try:
        with Source.open(os.fsdecode(path)) as source:
            return recognises(source)
    except ReadError:
        return False


def table_files(path: str) -> list[str]:
    """List the tables of rho(P) that a planet's file names, without reading them."""
    with Source.open(path) as source:
        layers = parse_toml(source, "planet")["layers"]
    return [
        os.path.join(os.path.dirname(path), each["table"]) for each in layers if "table" in each
    ]


def read_planet(
    path: str | os.PathLike[str], *, mass: Any = None, G: Any = None, gamma1: Any = None
) -> "Planet":
    """Read a planet's layers, and what to fit, from a TOML file.

    Parameters
    ----------
    path : str or path
        The tables that the file names are looked for from its own folder.
    mass, G, gamma1 : optional
        Values for the keys that the file omits, as `rubis.planets.Planet` takes them. Where the
        file has its own value, that one is kept, with a warning.

    Returns
    -------
    rubis.planets.Planet
        `Planet.build` gives the planet at a rate, and `Planet.fit` carries out the file's fit.

    Raises
    ------
    ReadError
        With the file's name, the layer and the cause.

    Examples
    --------
    >>> from io_formats import read_planet
    >>> read_planet("sample:saturn.toml").vary
    ('core.mass', 'envelope.K')
    """
    name, given = os.fsdecode(path), {"mass": mass, "G": G, "gamma1": gamma1}
    with Source.open(name) as source:
        origin = Provenance(path=name, format="planet", sha256=source.sha256)
        request = Request(origin, {key: value for key, value in given.items() if value is not None})
        planet = _planet(source, request)
    for key in sorted(request.options.keys() - request.taken):
        flag = FLAGS.get(key, f"--{key}")
        request.warn(f"the file has its own {key}, so {flag} is ignored ({key}= in Python)")
    for message in request.warnings:
        warn(f"{name}: {message}")
    return planet


def read_barotrope(path: str | os.PathLike[str], columns: Any = None) -> tuple[Array, Array]:
    """Read a table of the density against the pressure, for the ``table`` of a planet's layer.

    Parameters
    ----------
    path : str or path
        A table in plain text, CSV, ECSV or FITS, possibly compressed. It may have other columns.
    columns : str, optional
        Where the two quantities are, as in ``"P=2:GPa,rho=1:g/cm3"`` or ``"logP=2,logrho=1"``.
        A column without a unit is then in cgs. By default, the headings must name both quantities
        and their units.

    Returns
    -------
    pressure, density : ndarray
        In dyn/cm2 and g/cm3, in the order of the file.

    Raises
    ------
    ReadError
        With the file's name, the place and the cause.

    Examples
    --------
    >>> from io_formats import read_barotrope
    >>> pressure, density = read_barotrope("sample:planet_cepam.csv", "P=P_CGS,rho=RHO_GCC")
    >>> pressure.shape == density.shape
    True
    """
    name = os.fsdecode(path)
    with Source.open(name) as source:
        table = AstropyTable(source) if kind(source) else TextTable(source)
        if columns is None:
            # A choice has a `factor` to cgs only if its heading gives a unit.
            named = named_columns(table.headings)
            chosen = {key: choice for key, choice in named.items() if choice.factor}
        else:
            chosen = by_request(columns, table.headings, table.width, needs_radius=False)
        values = []
        for quantity in ("pressure", "density"):
            # A `relative` column, such as P/P_centre, has no scale that this table could supply.
            if (choice := chosen.get(quantity)) is None or choice.relative:
                headings = f". The columns are: {describe(table.headings)}" * bool(table.headings)
                raise ReadError(
                    f"the column of the {quantity}, or its unit, is not known: give "
                    f"{_COLUMNS_EXAMPLE}{headings}"
                )
            column = table.column(choice.index, quantity)
            if choice.base:  # the column holds logarithms to this base
                column = choice.base**column
            values.append(column * (choice.factor or 1.0))
    for message in table.warnings:
        warn(f"{name}: {message}")
    return values[0], values[1]


def _planet(source: Source, request: Request) -> "Planet":
    from rubis.planets import Planet

    entries = parse_toml(source, "planet")
    _check_keys(entries, _KEYS, "the planet")
    described, targets = entries.pop("layers", None), entries.pop("fit", {})
    if not (isinstance(described, list) and all(isinstance(each, dict) for each in described)):
        raise ReadError("give each layer under a line [[layers]], from the centre outwards")
    if not isinstance(targets, dict):
        raise ReadError("give the fit under one line [fit]")
    if "mass" not in entries and request.take("mass") is None:
        raise ReadError('the planet needs its mass above the layers, as in mass = "95Mearth"')
    entries.setdefault("mass", request.options.get("mass"))
    if "gamma1" not in entries:
        entries["gamma1"] = request.take("gamma1", "adiabatic")
    G, origin = (entries.pop("G"), "stored") if "G" in entries else choose(request)

    folder = os.path.dirname(source.name)
    with collecting_warnings() as warnings:
        layers = [_layer(each, number, folder) for number, each in enumerate(described, 1)]
    request.warnings += warnings
    return Planet(
        layers=layers,
        G=G,
        vary=targets.pop("vary", ()),
        reference_radius=targets.pop("reference_radius", None),
        targets=targets,
        provenance=request.provenance(G_origin=origin, header=source.text.decode()[:10_000]),
        **entries,
    )


def _layer(entries: dict[str, Any], number: int, folder: str) -> "Layer":
    from rubis.planets import Layer

    name = entries.setdefault("name", f"layer{number}")
    keys = [field.name for field in fields(Layer) if field.init]
    _check_keys(entries, (*keys, *["columns"] * ("table" in entries)), f"layer {name!r}")
    if "table" in entries:
        try:
            path = os.path.join(folder, str(entries["table"]))
            entries["table"] = read_barotrope(path, entries.pop("columns", None))
        except InputError as error:
            raise ReadError(f"layer {name!r}: {error}") from None
    return Layer(**entries)


def _check_keys(entries: dict[str, Any], known: tuple[str, ...], owner: str) -> None:
    if unknown := [key for key in entries if key not in known]:
        raise ReadError(f"{owner} has the unknown key {unknown[0]!r}: it takes {', '.join(known)}")
