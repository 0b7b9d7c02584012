"""The HDF5 input of the original RUBIS from its version 2, "RUBIS 1D model".

Defined by `save_input_model`, in its src/rubis/io/input_model.py.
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
# The names of further columns are free text. These, in lower case, leave no doubt.
_KNOWN_COLUMNS = {
    "pressure": ("dyn cm-2", ("pressure", "p")),
    "temperature": ("K", ("temperature", "t")),
    "gamma1": ("", ("gamma1", "gamma_1")),
    "buoyancy": ("", ("buoyancy",)),
    "angular_velocity": ("rad s-1", ("angular_velocity", "omega")),
}
_TIED_TO_THE_SIZE = ("pressure", "angular_velocity")
_LONGEST_LABEL = 80


def recognises(source: Source) -> bool:
    return source.is_hdf5 and _text(source.hdf5, "format_name", "/") in (_MODEL, _RESULT)


def read(source: Source, request: Request) -> Model1D:
    file = source.hdf5
    _check_format(file)
    r, density = file.array("model/r"), file.array("model/rho")
    if r.size != density.size or r.size < 2:
        raise ReadError(f"'model/r' has {r.size} points and 'model/rho' has {density.size}")
    sized = not r.max() < SMALLEST_BODY or file.has_attribute("mass", "model")
    values, repairs = _further_columns(file, r.size, sized, request)
    values["surface_pressure"] = file.number("surface_pressure", "model")
    # The original code neither writes nor minds these attributes; our own exporter adds them.
    for name in ("G", "mass", "photosphere", "luminosity"):
        if sized and file.has_attribute(name, "model"):
            values[name] = file.number(name, "model")
    if not sized:  # its converter turns r/R into cm, and makes the pressure fit that tiny body
        values["mass"], length, density_unit = scales(r, density, request)
        r, density = r * length, density * density_unit
        values["surface_pressure"] *= (density_unit * length) ** 2
        repairs.append(f"r multiplied by {length:.9g} cm, and density by {density_unit:.9g}")
    return assemble(
        request,
        variant=f"version {_VERSION}" + ("" if sized else ", dimensionless"),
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
    file: "Hdf5File", rows: int, sized: bool, request: Request
) -> tuple[dict[str, Any], list[str]]:
    """The columns whose name and unit say what they are, and the repair of dropping the others."""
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
        is_species = unit == _MASS_FRACTION or (name in ("X", "Y", "Z") and _is_pure(unit))
        if is_species and name and name not in species:
            species[name] = column
        elif quantity and quantity not in values and (sized or quantity not in _TIED_TO_THE_SIZE):
            values[quantity] = column * factor
        else:
            dropped.append(repr(name) if name else f"number {index}")
    if dropped:
        request.warn(
            f"{len(dropped)} further column(s) are dropped ({', '.join(dropped[:5])}): to be read, "
            f"a column must be named {', '.join(_KNOWN_COLUMNS)}, X, Y or Z, and state its unit"
            + ("" if sized else "; a pressure or a rate also needs radii in cm")
        )
    repairs = [f"{len(dropped)} further column(s) dropped"] if dropped else []
    return {**values, "composition": species}, repairs


def _meaning(name: str, unit: str) -> tuple[str | None, float]:
    """The attribute of `Model1D` that a column holds, if that is certain, and its factor to cgs."""
    for quantity, (cgs, names) in _KNOWN_COLUMNS.items():
        if name.lower() not in names:
            continue
        if unit == cgs or (not cgs and _is_pure(unit)):
            return quantity, 1.0
        try:
            return quantity, measure(f"1 {unit}", cgs, name, cgs)
        except InputError:
            break
    return None, 1.0


def _is_pure(unit: str) -> bool:
    return unit.lower() in ("", "1", "-", "none", "dimensionless")


def _text(file: "Hdf5File", name: str, path: str) -> str:
    value = file.attribute(name, path)
    return value.strip()[:_LONGEST_LABEL] if isinstance(value, str) else ""
