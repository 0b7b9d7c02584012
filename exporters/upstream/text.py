"""The output table of the original RUBIS code, in units where G = M = Req = 1."""

from pathlib import Path

import numpy as np

from exporters._common.output import Output
from exporters.upstream.columns import DEFAULT_ANGLES, further_columns
from rubis import Model2D
from rubis.serialise.results import LevelGrid, angle_count


def render(model: Model2D, paths: tuple[Path, ...], *, angles: int | None = None) -> Output:
    """Return the table: a header line, and for each level its radii and then the other columns."""
    source, mass, radius = model.source, model.mass, model.equatorial_radius
    count = angle_count(angles, source.r.size, DEFAULT_ANGLES)
    mu = np.polynomial.legendre.leggauss(count)[0]
    grid = LevelGrid(model, np.append(np.arccos(mu), np.pi / 2))
    potential, density = model.G * mass / radius, mass / radius**3
    columns = {
        "zeta": grid["level"],
        "pressure": grid["pressure"] / (potential * density),
        "density": grid["mean_density"] / density,
        "effective_potential": grid["effective_potential"] / potential,
        "omega": grid["angular_velocity"][:, -1] / model.keplerian_angular_velocity,
        **further_columns(source, ("gamma1", "temperature")),
    }
    blocks, warnings = [grid["r"][:, :-1] / radius, *columns.values()], []
    if not model.barotropic:
        blocks.append(grid["density"][:, :-1] / density)
        warnings.append(
            "the table of the original RUBIS has one density for each level, but this model's "
            "varies along them: that column holds the mean, and the true density follows in "
            f"{count} last columns, one for each angle"
        )
    table = np.column_stack(blocks)
    header = [len(table), count, *map(float, (mass, radius, model.omega, model.G))]
    row = " ".join(["%.18e"] * table.shape[1])
    lines = [" ".join(map(str, header)), *(row % tuple(values) for values in table.tolist()), ""]
    note = f"after the {count} radii, the columns are {', '.join(columns)}"
    return Output(["\n".join(lines)], [note], warnings, details={"columns": list(columns)})
