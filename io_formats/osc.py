"""Read the .osc files of CESAM, CESTAM and Cesam2k20, in any flavour, as text or HDF5.

They are defined in the CoRoT/ESTA file formats, and by the writers of CESAM2k (osc_adia.f and
ecrit_ascii.f). The flavours differ in their number of variables at each point.
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from io_formats._building.assemble import assemble
from io_formats._building.gravity import Estimate, if_stored, plausible
from io_formats._parsing.number_blocks import NumberBlock, check_size
from io_formats._parsing.request import Request
from io_formats._parsing.source import Source
from io_formats._parsing.tokens import integers
from rubis import Model1D, ReadError
from rubis.common.arrays import Array
from rubis.constants import G as TODAYS_G

_COLUMNS = {
    "r": 0,
    "temperature": 2,
    "pressure": 3,
    "density": 4,
    "gamma1": 9,
    "buoyancy": 14,
    "angular_velocity": 15,
}
_PLATO_COLUMNS = {"r": 0, "pressure": 2, "density": 3, "gamma1": 4, "buoyancy": 5}
# The PLATO flavour is recognised by its number of variables.
_PLATO_VARIABLES = 8
# Below this buoyancy A, its estimate from the differences between rows is mostly noise.
_CLEARLY_STABLE = 0.05
_FLAVOURS = {
    _PLATO_VARIABLES: "PLATO",
    20: "ad",
    22: "ad",
    24: "ad",
    25: "inv",
    44: "nad",
    45: "nad",
}


@dataclass(frozen=True)
class _Content:
    """The content of a file, in a form that is the same for text and for HDF5."""

    header: str
    species: list[str]
    constants: Array
    variables: int  # columns before the species
    column: Callable[[int, str], Array]


def recognises(source: Source) -> bool:
    return bool(_time_steps(source) if source.is_hdf5 else _header(source))


def read(source: Source, request: Request) -> Model1D:
    content = _read_hdf5(source, request) if source.is_hdf5 else _read_text(source, request)
    constants, plato = content.constants, content.variables == _PLATO_VARIABLES
    if constants.size < 3 or not np.isfinite(constants[:3]).all():
        raise ReadError("the first global values must be the mass, the radius and the luminosity")
    if not plato and content.variables < 16:
        raise ReadError(f"no flavour of OSC has {content.variables} variables: 8, or 16 and more")
    places = _PLATO_COLUMNS if plato else _COLUMNS
    columns: dict[str, Any] = {name: content.column(index, name) for name, index in places.items()}
    columns["enclosed_mass"] = constants[0] * np.exp(content.column(1, "ln(m/M)"))
    variant = _FLAVOURS.get(content.variables, f"{content.variables} variables")
    if plato and _holds_N2(columns):
        columns["N2"] = columns.pop("buoyancy")
        variant += " with N^2"
    # CESAM 3 and 4 order their global values differently. They show by the constant 9/4 of the
    # mixing-length theory in the seventh place.
    legacy = constants.size > 12 and constants[6] == 9 / 4
    # MESA computes the central P'' from finite differences, so G cannot be recovered from it.
    by_mesa = "mesastar" in content.header.lower()
    stored = constants[13] if constants.size > 13 and not legacy else 0.0
    return assemble(
        request,
        variant=variant + ", CESAM 3 or 4" * bool(legacy) + ", HDF5" * source.is_hdf5,
        header=content.header,
        G=if_stored(stored),
        maybe_mesa=by_mesa,
        estimate=None if by_mesa else _central_G(constants, 10 if legacy else 8, columns),
        mass=constants[0],
        photosphere=constants[1],
        luminosity=constants[2],
        composition=_composition(content),
        **columns,
    )


def _central_G(constants: Array, index: int, columns: dict[str, Array]) -> Estimate | None:
    """Recover G from the global value R^2 P''/P at the centre, which is `constants[index]`.

    CESAM computes it as -4 pi G (rho R)^2/(3 P), without the centrifugal force, so the result is
    exact.
    """
    centre = columns["r"].argmin()
    if constants.size <= index or columns["r"][centre] != 0:
        return None
    column_density = columns["density"][centre] * constants[1]
    G = float(
        -3 * constants[index] * columns["pressure"][centre] / (4 * math.pi * column_density**2)
    )
    return Estimate(G, 1e-9, "the central pressure derivative") if plausible(G) else None


def _holds_N2(columns: dict[str, Array]) -> bool:
    """Return whether the buoyancy column of a PLATO file holds N^2 instead of A = N^2 r/g.

    Programs disagree on this. Both readings are compared with the A of the pressure and density
    gradients.
    """
    r, m = columns["r"], columns["enclosed_mass"]
    log_r, log_P, log_rho = (np.gradient(np.log(columns[k])) for k in ("r", "pressure", "density"))
    A = (log_P / columns["gamma1"] - log_rho) / log_r
    stable = np.isfinite(A) & (A > _CLEARLY_STABLE)
    if not stable.any():
        return False  # convective throughout: zero in either sense
    stated, A = columns["buoyancy"][stable], A[stable]
    as_N2 = stated * r[stable] ** 3 / (TODAYS_G * m[stable])
    return bool(np.median(np.abs(as_N2 / A - 1)) < np.median(np.abs(stated / A - 1)))


def _composition(content: _Content) -> dict[str, Array]:
    """Return the mass fraction of each species, and the X, Y and Z that follow from them."""
    if content.variables == _PLATO_VARIABLES:
        Y, Z = content.column(6, "Y"), content.column(7, "Z")
        return {"X": np.maximum(1 - Y - Z, 0.0), "Y": Y, "Z": Z}
    species = {
        name.capitalize(): content.column(content.variables + k, name)
        for k, name in enumerate(content.species)
    }
    if "H1" not in species:
        return species
    X = species["H1"] + species.get("H2", 0.0)
    if "He4" not in species:
        return {"X": X, **species}
    Y = species["He4"] + species.get("He3", 0.0)
    return {"X": X, "Y": Y, "Z": np.maximum(1 - X - Y, 0.0), **species}


def _header(source: Source) -> tuple[int, list[str], int, list[int]] | None:
    """Find the list of species and the line of counts, or return None if the file has neither.

    Returns the index of the list's first line, the species' names, the index of the line of counts,
    and the counts.
    """
    lines = source.filled_lines(40)
    for k, (index, line) in enumerate(lines):
        counts = integers(line)
        if 4 <= len(counts) <= 7 and counts[1] >= 3 and counts[2] >= _PLATO_VARIABLES:
            names: list[str] = []
            for start, text in reversed(lines[:k]):
                names = re.findall(r"[^\s,;\"]+", text) + names
                if names and (stated := integers(names[0])):
                    if stated[0] == len(names) - 1 and all(n[0].isalpha() for n in names[1:]):
                        return start, names[1:], index, counts
                    break
            return None
    return None


def _read_text(source: Source, request: Request) -> _Content:
    if (found := _header(source)) is None:
        raise ReadError(
            "an OSC file has four lines of text, the number and names of its species, then a line "
            "of counts; these were not found"
        )
    start, species, line, (points, constants, variables, *_) = found
    fields = NumberBlock(source, line + 1, request=request)
    width = variables + len(species)
    if variables == _PLATO_VARIABLES and fields.count != constants + points * width:
        width = _PLATO_VARIABLES  # the species are named, but their abundances do not follow
    table = fields.blocks(constants, points, width)
    fields.values(np.arange(3), "a global value")
    values = fields.values(np.arange(min(constants, 20)), "a global value", strict=False)
    return _Content(source.title(start), species, values, variables, table.column)


def _time_steps(source: Source) -> list[str]:
    """List the HDF5 groups that each hold a model. Their names start with the step's number."""
    paths = set(source.hdf5.paths)
    groups = (path.removesuffix("var/var") for path in paths if f"/{path}".endswith("/var/var"))
    return sorted(group for group in groups if f"{group}glob/glob" in paths)


def _read_hdf5(source: Source, request: Request) -> _Content:
    file, steps = source.hdf5, _time_steps(source)
    if not steps:
        raise ReadError("no group holds the datasets glob/glob and var/var of an HDF5 OSC file")
    step = steps[-1]
    if len(steps) > 1:
        request.warn(f"the file holds {len(steps)} time steps: the last, {step[:-1]!r}, is read")
    values = file.array(f"{step}var/var", ndim=2)
    if values.shape[1] != (points := file.number("itot", f"{step}var")):
        values = values.T
    variables = int(file.number("nvar", f"{step}var"))
    species, header = (
        file.strings(path) if path in file.paths else []
        for path in (f"{step}header/elem_name", f"{step}header/header")
    )
    if "n" in species and values.shape[0] < variables + len(species):
        species.remove("n")  # neutrons may be named without a column
    check_size(*values.T.shape)
    needed = variables + len(species) * (variables != _PLATO_VARIABLES)
    if values.shape[1] != points or values.shape[0] < needed:
        raise ReadError(f"{step}var/var has the shape {values.shape}, not ({needed}, {points:g})")
    constants = file.array(f"{step}glob/glob")
    return _Content("\n".join(header), species, constants, variables, lambda k, _: values[k])
