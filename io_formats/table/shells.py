"""Tables of uniform shells, and steps of density that a table of points leaves unresolved.

A shell, or a cell of a hydrodynamic code, is listed by its outer radius and its mean density.
"""

from itertools import pairwise

import numpy as np

from io_formats._building.gravity import fit_G
from io_formats._building.shells import (
    density_at_faces,
    mean_square_radii,
    volumes,
    weights_between_cells,
)
from rubis import ReadError, constants
from rubis.common.arrays import Array, Index

MAX_DISTINCT_LAYERS = (
    30  # up to this many, the shells are layers rather than samples of a smooth body
)
_SAME_LAYER = 1e-3  # in ln(density), between two of a few shells: the rounding of four digits
# A step of over 1 % that is five times steeper than both its neighbours is no smooth profile's.
_SMALLEST_STEP, _STEEPER = 0.01, 5
_CONTINUOUS = ("pressure", "enclosed_mass", "angular_velocity")
# The two readings of a row differ by half a cell, so the wrong one has an error of the first order
# in the cell's size, and the right one of the second. This ratio of errors settles it.
_DECISIVE = 5
_NEGLIGIBLE_MASS = 1e-6  # of the total: below it, the two readings give one model


def steep_steps(r: Array, density: Array) -> Index:
    """The rows after which the density changes markedly, and far faster than on either side."""
    rows = np.flatnonzero((r[1:] > r[:-1]) & (density[1:] > 0))
    step = np.abs(np.log(density[rows + 1] / density[rows]))
    gradient = step / (r[rows + 1] - r[rows])
    # The outermost interval is steep in any atmosphere.
    around = np.maximum(np.append(0.0, gradient[:-1]), np.append(gradient[1:], np.inf))
    return rows[(step > _SMALLEST_STEP) & (gradient > _STEEPER * around)] if rows.size else rows


def are_cell_means(values: dict[str, Array], mass: Array | None) -> bool:
    """Whether the enclosed `mass` grows as shells make it grow, and not as point values would.

    Only m/M is compared, so that no unit matters.
    """
    r, density = values["r"], values["density"]
    if mass is None or r.size < 3 or not ((np.diff(r) >= 0).all() and (density > 0).all()):
        return False
    volume = volumes(np.append(0.0, r))
    below = np.append(density[0], density[:-1])

    def misfit(mean_density: Array) -> float:
        enclosed = np.cumsum(mean_density * volume)
        return float(np.abs(enclosed / enclosed[-1] - mass / mass[-1]).max())

    as_points = min(misfit((density + below) / 2), misfit(np.sqrt(density * below)))
    return as_points > max(_DECISIVE * misfit(density), _NEGLIGIBLE_MASS)


def to_points(values: dict[str, Array], repairs: list[str]) -> dict[str, Array]:
    """Point values, centre first. The pressure shows whether it is the cell's or the face's."""
    if not ((np.diff(values["r"]) >= 0).all() and values["r"][0] >= 0 and values["r"][-1] > 0):
        raise ReadError("shells need radii that are in order: mend the table")
    values = _without_empty_shells(values, repairs)
    faces, density = np.append(0.0, values["r"]), values["density"]
    if not (density > 0).all():
        raise ReadError("shells need positive densities: mend the table, or leave out --shells")
    if "pressure" in values:
        values, central_pressure = _with_pressure_at_faces(values, faces, repairs)
    if density.size <= MAX_DISTINCT_LAYERS:
        steps = np.flatnonzero(np.abs(np.diff(np.log(density))) > _SAME_LAYER)
    else:
        steps = steep_steps(np.sqrt(mean_square_radii(faces)), density)
    layers = list(pairwise([0, *(steps + 1).tolist(), density.size]))

    points = {}
    for name, column in values.items():
        # The inner face of a layer is the outer face of the row below.
        inner = [max(start - (name in _CONTINUOUS), 0) for start, _ in layers]
        points[name] = np.insert(column, [start for start, _ in layers], column[inner])
    points["r"] = np.concatenate([faces[start : stop + 1] for start, stop in layers])
    points["density"] = np.concatenate(
        [density_at_faces(faces[a : b + 1], density[a:b]) for a, b in layers]
    )
    if "pressure" in points:
        points["pressure"][0] = central_pressure
    for name in {"enclosed_mass", "buoyancy", "N2"} & points.keys():
        points[name][0] *= 0
    repairs.append(
        f"{density.size} uniform shells brought to point values, keeping the mass, with "
        f"{steps.size} step(s) between them kept as jumps"
    )
    return points


def _without_empty_shells(values: dict[str, Array], repairs: list[str]) -> dict[str, Array]:
    """Without a row at r = 0, or a shell so thin that rounding has made its two radii equal."""
    r = values["r"]
    filled = np.flatnonzero(np.diff(r, prepend=0.0) > 0)
    if merged := np.count_nonzero(r) - filled.size:
        repairs.append(f"{merged} shell(s) without thickness merged with the one below")
    return {name: column[filled] for name, column in values.items()}


def _with_pressure_at_faces(
    values: dict[str, Array], faces: Array, repairs: list[str]
) -> tuple[dict[str, Array], float]:
    """The columns with P and T at the listed radii, and the central pressure.

    Spheroid codes list the pressure there already. Lagrangian codes list that of the cell, and
    balance it as P(k) - P(k+1) = G m (dm(k) + dm(k+1)) / (8 pi r^4), at the face between.
    """
    pressure, density = values["pressure"], values["density"]
    cell_mass = density * volumes(faces)
    mass = np.cumsum(cell_mass)
    inner, outer = faces[1:-1], faces[2:]
    # The integral of rho m/r^2 over each shell but the first, where m = excess + 4/3 pi rho r^3.
    excess = mass[:-1] - 4 * np.pi / 3 * density[1:] * inner**3
    weight = density[1:] * (outer - inner)
    weight *= excess / (inner * outer) + 2 * np.pi / 3 * density[1:] * (inner + outer)
    between_cells = weights_between_cells(inner, mass[:-1], cell_mass)

    G, scatter = fit_G(pressure, weight)
    G_of_cells, scatter_of_cells = fit_G(pressure, between_cells)
    if density.size > MAX_DISTINCT_LAYERS and _DECISIVE * scatter_of_cells < scatter:
        G = G_of_cells
        moved = values.keys() & {"pressure", "temperature"}
        values = values | {name: _at_outer_faces(values[name], cell_mass) for name in moved}
        repairs.append("pressure and any temperature brought from the cells to their outer faces")
    if not G > 0:  # a single shell, or a pressure that does not fall outwards
        G = constants.G
    return values, values["pressure"][0] + 2 * np.pi / 3 * G * (density[0] * faces[1]) ** 2


def _at_outer_faces(column: Array, cell_mass: Array) -> Array:
    """Linear in mass between cells; beyond the last, geometric, so as to stay positive."""
    share = cell_mass[:-1] / (cell_mass[:-1] + cell_mass[1:])
    surface = column[-1] * (column[-1] / column[-2]) ** (1 - share[-1]) if column[-1] else 0.0
    return np.append(column[:-1] + share * np.diff(column), surface)
