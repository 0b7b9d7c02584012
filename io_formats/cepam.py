"""Read the structure file of CEPAM (Guillot & Morel 1995), a CSV with units in its headings.

No definition of the format is published. We follow the Jupiter model of Howard et al. (2023).
"""

import re

import numpy as np

from io_formats._building.assemble import assemble
from io_formats._building.gravity import Estimate, fit_G
from io_formats._parsing.number_blocks import NumberBlock
from io_formats._parsing.request import Request
from io_formats._parsing.source import Source
from rubis import Model1D, ModelError, ReadError
from rubis.common.arrays import Array
from rubis.model1d import pressure_unit, profile_of

_COLUMNS = {
    "r": "R_CM",
    "density": "RHO_GCC",
    "pressure": "P_CGS",
    "enclosed_mass": "M_G",
    "temperature": "T_K",
}
_DISTINCTIVE_NAMES = {"M_MTOT", "R_RTOT", "REQ_CM", "P_CGS", "VSOUND_CGS"}
# If the innermost row is beyond both this r/R and this m/M, more than the central point is missing.
_NEAR_CENTRE_RADIUS, _NEAR_CENTRE_MASS = 0.01, 1e-5
# With fewer rows in the core, their scatter does not measure the error of G.
_MIN_CORE_ROWS = 5


def recognises(source: Source) -> bool:
    return bool(_DISTINCTIVE_NAMES & set(_header(source)[1]))


def read(source: Source, request: Request) -> Model1D:
    line, names = _header(source)
    if "J2" in names and "RHO_GCC" not in names:
        raise ReadError(
            "this is CEPAM's file of radii and moments (NAME_js.csv), not a structure model; "
            "give NAME.csv"
        )
    if missing := [name for name in ("R_CM", "RHO_GCC") if name not in names]:
        raise ReadError(
            f"line {line + 1} names no column {' or '.join(missing)}, which a CEPAM structure "
            "file has: give NAME.csv, or name the columns with --columns"
        )
    table = NumberBlock(source, line + 1, request=request).table(len(names))
    r = table.column(names.index("R_CM"), "R_CM")
    outwards = slice(None, None, 1 if r[0] < r[-1] else -1)

    def column(name: str) -> Array:
        return table.column(names.index(name), name)[outwards]

    values = {name: column(label) for name, label in _COLUMNS.items() if label in names}
    _check_complete(values, column("R_RTOT") if "R_RTOT" in names else None)
    if r.min() > 0:
        request.warn(
            f"the rows stop at r/R = {r.min() / r.max():.3g}, whereas CEPAM's reach the centre: "
            "the file may be truncated"
        )
    if "VSOUND_CGS" in names and "pressure" in values:
        values["gamma1"] = column("VSOUND_CGS") ** 2 * values["density"] / values["pressure"]
    luminosity = float(column("L_CGS")[-1]) if "L_CGS" in names else 0.0
    if "pressure" not in values:
        request.warn(
            "without P_CGS, nothing shows whether this model already rotates, as CEPAM's usually "
            "do: if so, use --preserve volume"
        )
    return assemble(
        request,
        variant=f"{len(names)} columns",
        estimate=_G_from_core(values),
        mass=values["enclosed_mass"][-1] if "enclosed_mass" in values else request.take("mass"),
        luminosity=luminosity if luminosity > 1 else None,  # 1 is a placeholder
        composition={name: column(name) for name in "XYZ" if name in names},
        **values,  # type: ignore[arg-type]
    )


def _header(source: Source) -> tuple[int, list[str]]:
    """Return the index of the line of headings, which may follow a title, and its names."""
    lines = [(index, _split_names(line[:100_000])) for index, line in source.filled_lines(8)]
    known = _DISTINCTIVE_NAMES | set(_COLUMNS.values())
    return max(lines, key=lambda line: len(known.intersection(line[1])), default=(0, []))


def _split_names(line: str) -> list[str]:
    """Split a line into names. An unnamed column, such as the index of pandas, keeps its place."""
    cells = re.split("[,;]", re.sub(r'[\0"#]', " ", line.upper()).rstrip(" \t,;"))
    return ["_".join(cell.split()) for cell in cells] if len(cells) > 1 else cells[0].split()


def _check_complete(values: dict[str, Array], fraction: Array | None) -> None:
    """Refuse rows that stop short of the centre or the surface. `fraction` is the column of r/R.

    The file stores no row count, so this is the only way to notice that it was cut short.
    """
    r, mass = values["r"], values.get("enclosed_mass")
    innermost = r[0] / r[-1]
    if innermost > _NEAR_CENTRE_RADIUS and (mass is None or mass[0] > _NEAR_CENTRE_MASS * mass[-1]):
        raise ReadError(
            f"the rows stop at r/R = {innermost:.3g}, short of the centre: the file is truncated; "
            "copy it again or, if it is whole, read it with --from table"
        )
    if fraction is not None and fraction[-1] < 1 - 1e-6:
        raise ReadError(f"the rows stop at R_RTOT = {fraction[-1]:.7g}: the surface is missing")


def _G_from_core(values: dict[str, Array]) -> Estimate | None:
    """Estimate G from the compact core, which CEPAM computes without any centrifugal force.

    The core is the rows below the first repeated radius. The result is None if there is no such
    core.
    """
    r = values["r"]
    top = int(np.argmax(r[1:] == r[:-1])) + 1
    if "pressure" not in values or r[0] > 0 or top < _MIN_CORE_ROWS:
        return None
    try:
        core = Model1D(r=r[:top], density=values["density"][:top])
    except ModelError:
        return None
    pressure_over_G = profile_of(core).weight()(core.r / core.radius) * pressure_unit(core) / core.G
    G, error = fit_G(values["pressure"][:top], -np.diff(pressure_over_G))
    estimate = Estimate(G, error, "the balance of the core")
    return estimate if estimate.usable else None  # otherwise the core includes a centrifugal force
