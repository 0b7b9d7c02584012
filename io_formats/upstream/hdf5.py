"""Read "RUBIS 1D model", the HDF5 input of version 2 of the original RUBIS.

The format is defined by `save_input_model`, in that code's src/rubis/io/input_model.py.
"""

from typing import TYPE_CHECKING, Any

from io_formats._building.assemble import assemble
from io_formats._building.sizes import SMALLEST_BODY
from io_formats._parsing.request import Request
from io_formats._parsing.source import Source
from io_formats.upstream.sizes import scales
from rubis import InputError, Model1D, ReadError
from rubis.common.arrays import Array
from rubis.common.limits import MAX_COLUMNS
from rubis.common.units import measure

if TYPE_CHECKING:
    from io_formats._parsing.hdf5_file import Hdf5File

_MODEL, _RESULT, _VERSION = "RUBIS 1D model", "RUBIS result", "1.0"
_UPSTREAM_G = 6.67384e-8
_COLUMNS = "model/additional_variables"
_MASS_FRACTION = "g g-1"
# A further column may have any name. These are the unit and the names, in lower case, by which we
# recognise each quantity.
_KNOWN_COLUMNS = {
    "pressure": ("dyn cm-2", ("pressure", "p")),
    "temperature": ("K", ("temperature", "t")),
    "gamma1": ("", ("gamma1", "gamma_1")),
    "buoyancy": ("", ("buoyancy",)),
    "angular_velocity": ("rad s-1", ("angular_velocity", "omega")),
}
# These columns are dropped from a file without a size, since they would not match the rescaled
# radii.
_NEED_TRUE_RADII = ("pressure", "angular_velocity")
_LONGEST_LABEL = 80


def recognises(source: Source) -> bool:
    return source.is_hdf5 and _text(source.hdf5, "format_name", "/") in (_MODEL, _RESULT)


def read(source: Source, request: Request) -> Model1D:
    file = source.hdf5
    _check_format(file)
    r, density = file.array("model/r"), file.array("model/rho")
    if r.size != density.size or r.size < 2:
        raise ReadError(f"'model/r' has {r.size} points and 'model/rho' has {density.size}")
    has_size = not r.max() < SMALLEST_BODY or file.has_attribute("mass", "model")
    values, repairs = _further_columns(file, r.size, has_size, request)
    values["surface_pressure"] = file.number("surface_pressure", "model")
    # Our own exporter adds these attributes, which the original code ignores.
    for name in ("G", "mass", "photosphere", "luminosity"):
        if has_size and file.has_attribute(name, "model"):
            values[name] = file.number(name, "model")
    # That code's converter takes r/R as centimetres, and scales the surface pressure to so small a
    # body.
    if not has_size:
        values["mass"], length, density_unit = scales(r, density, request)
        r, density = r * length, density * density_unit
        values["surface_pressure"] *= (density_unit * length) ** 2
        repairs.append(f"r multiplied by {length:.9g} cm, and density by {density_unit:.9g}")
    return assemble(
        request,
        variant=f"version {_VERSION}" + ("" if has_size else ", dimensionless"),
        repairs=repairs,
        likely_G=_UPSTREAM_G,
        r=r,
        density=density,
        **values,
    )


def _check_format(file: "Hdf5File") -> None:
    name, version = (_text(file, key, "/") for key in ("format_name", "format_version"))
    if name == _RESULT:
        raise ReadError(
            "this is a deformed model in the format of the original RUBIS, which does not keep "
            "the radii of its 1D model: give the file from which it was made"
        )
    if name != _MODEL:
        raise ReadError(f"the attribute 'format_name' is not {_MODEL!r}: leave out --from")
    if version != _VERSION:
        raise ReadError(f"the format version is {version!r}, and only {_VERSION!r} is known")
    for path, attribute, unit in (
        ("model/r", "unit", "cm"),
        ("model/rho", "unit", "g cm-3"),
        ("model", "surface_pressure_unit", "dyn cm-2"),
    ):
        if path not in file.paths:
            raise ReadError(f"{path!r} is missing")
        if (found := _text(file, attribute, path)) != unit:
            raise ReadError(f"the {attribute} of {path!r} is {found!r}, and must be {unit!r}")


def _further_columns(
    file: "Hdf5File", rows: int, has_size: bool, request: Request
) -> tuple[dict[str, Any], list[str]]:
    """Return the further columns that are recognised, and a note of any that were dropped."""
    count = file.number("count", _COLUMNS) if _COLUMNS in file.paths else 0
    if not 0 <= count <= MAX_COLUMNS:
        raise ReadError(f"{_COLUMNS!r} counts {count:g} columns; the limit is {MAX_COLUMNS}")
    values: dict[str, Any] = {}
    species: dict[str, Array] = {}
    dropped = []
    for index in range(int(count)):
        column = file.array(path := f"{_COLUMNS}/{index}")
        if column.size != rows:
            raise ReadError(f"{path!r} has {column.size} points and 'model/r' has {rows}")
        name, unit = _text(file, "name", path), _text(file, "unit", path)
        quantity, factor = _meaning(name, unit)
        is_species = unit == _MASS_FRACTION or (name in ("X", "Y", "Z") and _is_dimensionless(unit))
        if is_species and name and name not in species:
            species[name] = column
        elif quantity and quantity not in values and (has_size or quantity not in _NEED_TRUE_RADII):
            values[quantity] = column * factor
        else:
            dropped.append(repr(name) if name else f"number {index}")
    if dropped:
        request.warn(
            f"{len(dropped)} further column(s) are dropped ({', '.join(dropped[:5])}): to be read, "
            f"a column must be named {', '.join(_KNOWN_COLUMNS)}, X, Y or Z, and state its unit"
            + ("" if has_size else "; a pressure or a rate also needs radii in cm")
        )
    repairs = [f"{len(dropped)} further column(s) dropped"] if dropped else []
    return {**values, "composition": species}, repairs


def _meaning(name: str, unit: str) -> tuple[str | None, float]:
    """Return the attribute of `Model1D` that a column holds (or None), and its factor to cgs."""
    for quantity, (cgs, names) in _KNOWN_COLUMNS.items():
        if name.lower() not in names:
            continue
        if unit == cgs or (not cgs and _is_dimensionless(unit)):
            return quantity, 1.0
        try:
            return quantity, measure(f"1 {unit}", cgs, name, cgs)
        except InputError:
            break
    return None, 1.0


def _is_dimensionless(unit: str) -> bool:
    return unit.lower() in ("", "1", "-", "none", "dimensionless")


def _text(file: "Hdf5File", name: str, path: str) -> str:
    value = file.attribute(name, path)
    return value.strip()[:_LONGEST_LABEL] if isinstance(value, str) else ""
