"""Read tables whose rows are shells of uniform density, instead of values at points.

A shell, or a cell of a hydrodynamic code, is listed by its outer radius and its mean density. Read
as point values, such rows would hold too much mass. A "face" is the boundary between two shells.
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

# Up to this many shells are taken as distinct uniform layers. More are taken to sample a smooth
# body.
MAX_DISTINCT_LAYERS = 30
# Two such layers are merged if their ln(density) differs by less, which is the rounding of four
# digits.
_SAME_DENSITY = 1e-3
# In a smooth body, a density step of over 1 % is a jump if it is five times steeper than both its
# neighbours.
_MIN_JUMP, _MIN_GRADIENT_RATIO = 0.01, 5
# These quantities have the same value on both sides of a density jump.
_CONTINUOUS = ("pressure", "enclosed_mass", "angular_velocity")
# A value may belong to a shell or to its outer face, half a cell away. The wrong interpretation has
# an error of first order in the cell size, and the right one of second order. We switch from the
# default only if that makes the error this many times smaller.
_MIN_ERROR_RATIO = 5
# If point values match m/M this closely, shells would give the same model.
_NEGLIGIBLE_MASS = 1e-6


def steep_steps(r: Array, density: Array) -> Index:
    """Return the rows after which the density changes markedly, and far faster than nearby."""
    rows = np.flatnonzero((r[1:] > r[:-1]) & (density[1:] > 0))
    step = np.abs(np.log(density[rows + 1] / density[rows]))
    gradient = step / (r[rows + 1] - r[rows])
    # The outermost interval never counts, since it is steep in any atmosphere.
    around = np.maximum(np.append(0.0, gradient[:-1]), np.append(gradient[1:], np.inf))
    return (
        rows[(step > _MIN_JUMP) & (gradient > _MIN_GRADIENT_RATIO * around)] if rows.size else rows
    )


def are_cell_means(values: dict[str, Array], mass: Array | None) -> bool:
    """Return whether the enclosed `mass` fits uniform shells far better than point values.

    Only m/M is compared, so the units do not matter.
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
    return as_points > max(_MIN_ERROR_RATIO * misfit(density), _NEGLIGIBLE_MASS)


def to_points(values: dict[str, Array], repairs: list[str]) -> dict[str, Array]:
    """Convert the columns of shells (centre first) to point values that conserve the mass.

    The shells are grouped into layers, with a density jump between each two. Each layer gains a row
    for its inner face.
    """
    if not ((np.diff(values["r"]) >= 0).all() and values["r"][0] >= 0 and values["r"][-1] > 0):
        raise ReadError("shells need radii that are in order: mend the table")
    values = _without_empty_shells(values, repairs)
    faces, density = np.append(0.0, values["r"]), values["density"]
    if not (density > 0).all():
        raise ReadError("shells need positive densities: mend the table, or leave out --shells")
    if "pressure" in values:
        values, central_pressure = _with_pressure_at_faces(values, faces, repairs)
    if density.size <= MAX_DISTINCT_LAYERS:
        steps = np.flatnonzero(np.abs(np.diff(np.log(density))) > _SAME_DENSITY)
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
    """Drop any row at r = 0, and any shell whose two radii have become equal through rounding."""
    r = values["r"]
    filled = np.flatnonzero(np.diff(r, prepend=0.0) > 0)
    if merged := np.count_nonzero(r) - filled.size:
        repairs.append(f"{merged} shell(s) without thickness merged with the one below")
    return {name: column[filled] for name, column in values.items()}


def _with_pressure_at_faces(
    values: dict[str, Array], faces: Array, repairs: list[str]
) -> tuple[dict[str, Array], float]:
    """Return the columns with P and T at the listed radii, and the central pressure.

    Codes of planetary spheroids list the pressure at the outer face already. Lagrangian codes list
    that of the cell. We fit hydrostatic equilibrium under both interpretations, and interpolate to
    the faces if the second is clearly better.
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
    if density.size > MAX_DISTINCT_LAYERS and _MIN_ERROR_RATIO * scatter_of_cells < scatter:
        G = G_of_cells
        moved = values.keys() & {"pressure", "temperature"}
        values = values | {name: _at_outer_faces(values[name], cell_mass) for name in moved}
        repairs.append("pressure and any temperature brought from the cells to their outer faces")
    if not G > 0:  # a single shell, or a pressure that does not fall outwards
        G = constants.G
    return values, values["pressure"][0] + 2 * np.pi / 3 * G * (density[0] * faces[1]) ** 2


def _at_outer_faces(column: Array, cell_mass: Array) -> Array:
    """Interpolate cell values to the outer faces, linearly in mass.

    The surface value is extrapolated in the logarithm, which keeps it positive.
    """
    fraction = cell_mass[:-1] / (cell_mass[:-1] + cell_mass[1:])
    surface = column[-1] * (column[-1] / column[-2]) ** (1 - fraction[-1]) if column[-1] else 0.0
    return np.append(column[:-1] + fraction * np.diff(column), surface)
