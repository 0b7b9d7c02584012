"""Tables of uniform shells, and steps of density that a table of points leaves unresolved."""

from itertools import pairwise

import numpy as np

from io_formats._building import shells as _shells
from rubis import ReadError, constants
from rubis.common.arrays import Array, Index

_FEW_SHELLS = 30  # up to this many, the shells are layers rather than samples of a smooth body
_CONTINUOUS = ("pressure", "enclosed_mass", "angular_velocity")


def steep_steps(r: Array, density: Array) -> Index:
    """The rows after which the density changes by over 1 %, far faster than on either side."""
    rows = np.flatnonzero((r[1:] > r[:-1]) & (density[1:] > 0))
    step = np.abs(np.log(density[rows + 1] / density[rows]))
    gradient = step / (r[rows + 1] - r[rows])
    # The outermost interval is steep in any atmosphere.
    around = np.maximum(np.append(0.0, gradient[:-1]), np.append(gradient[1:], np.inf))
    return rows[(step > 0.01) & (gradient > 5 * around)] if rows.size else rows


def to_points(values: dict[str, Array], repairs: list[str]) -> dict[str, Array]:
    """Point values, centre first. Only the density is a mean: the rest is at the listed radius."""
    if values["r"][0] == 0:
        values = {name: column[1:] for name, column in values.items()}
    faces, density = np.append(0.0, values["r"]), values["density"]
    if not (density.size and (np.diff(faces) > 0).all() and (density > 0).all()):
        raise ReadError(
            "shells need radii that differ and are in order, and positive densities: "
            "mend the table, or leave out --shells"
        )
    if density.size <= _FEW_SHELLS:
        steps = np.flatnonzero(np.abs(np.diff(np.log(density))) > 1e-3)
    else:
        steps = steep_steps(np.sqrt(_shells.mean_square_radii(faces)), density)
    layers = list(pairwise([0, *(steps + 1).tolist(), density.size]))

    points = {}
    for name, column in values.items():
        # The inner face of a layer is the outer face of the row below.
        inner = [max(start - (name in _CONTINUOUS), 0) for start, _ in layers]
        points[name] = np.insert(column, [start for start, _ in layers], column[inner])
    points["r"] = np.concatenate([faces[start : stop + 1] for start, stop in layers])
    points["density"] = np.concatenate(
        [_shells.density_at_faces(faces[a : b + 1], density[a:b]) for a, b in layers]
    )
    if "pressure" in points:
        points["pressure"][0] += 2 * np.pi / 3 * constants.G * (density[0] * faces[1]) ** 2
    for name in {"enclosed_mass", "buoyancy", "N2"} & points.keys():
        points[name][0] *= 0
    repairs.append(
        f"{density.size} uniform shells brought to point values, keeping the mass, with "
        f"{steps.size} step(s) between them kept as jumps"
    )
    return points
