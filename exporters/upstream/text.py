"""The output table of the original RUBIS code, in units where G = M = Req = 1."""

from pathlib import Path

import numpy as np

from exporters._common.output import Output
from rubis import Model2D
from rubis.serialise.results import LevelGrid, angle_count

_USUAL_ANGLES = 101


def render(model: Model2D, paths: tuple[Path, ...], *, angles: int | None = None) -> Output:
    source, mass, radius = model.source, model.mass, model.equatorial_radius
    count = angle_count(angles, source.r.size, _USUAL_ANGLES)
    mu = np.polynomial.legendre.leggauss(count)[0]
    grid = LevelGrid(model, np.append(np.arccos(mu), np.pi / 2))
    potential, density = model.G * mass / radius, mass / radius**3
    carried = {"gamma1": source.gamma1, "temperature": source.temperature, **source.composition}
    columns = {
        "zeta": grid["level"],
        "pressure": grid["pressure"] / (potential * density),
        "density": grid["density"] / density,
        "effective_potential": grid["effective_potential"] / potential,
        "omega": grid["angular_velocity"][:, -1] / model.keplerian_angular_velocity,
        **{name: column for name, column in carried.items() if column is not None},
    }
    table = np.column_stack([grid["r"][:, :-1] / radius, *columns.values()])
    header = [len(table), count, *map(float, (mass, radius, model.omega, model.G))]
    row = " ".join(["%.18e"] * table.shape[1])
    lines = [" ".join(map(str, header)), *(row % tuple(values) for values in table.tolist()), ""]
    note = f"after the {count} radii, the columns are {', '.join(columns)}"
    return Output(["\n".join(lines)], [note], details={"columns": list(columns)})
