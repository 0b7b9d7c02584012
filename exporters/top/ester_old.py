"""TOP's ``ester_old`` model, and its run parameters.

The reference is src/model_ester_old.F90 of https://github.com/top-devel/top, revision a6183fb.
"""

import math
import numbers
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from exporters._common.checks import require_gamma1
from exporters._common.output import Output
from exporters.top import report
from exporters.top.band import choose_band
from exporters.top.domains import USUAL_DOMAINS, Planner
from exporters.top.grid import MAX_ANGLES, MAX_POINTS, TopGrid
from exporters.top.resolution import Resolution
from exporters.top.samples import Samples
from exporters.top.text import frequency_unit, rows, run_parameters
from rubis import ExportError, Model2D
from rubis.common.limits import whole_number
from rubis.seismic.sphere import Sphere
from rubis.seismic.surface import last_level_with_matter

_TOP_G = 6.672e-8
_VACUUM_POINTS = 30  # as in TOP's own example
_USUAL_SHIFT = 3.0  # near the first radial modes of a main-sequence star


def render(
    model: Model2D,
    paths: tuple[Path, ...],
    *,
    domains: int | Sequence[float] | None = None,
    points: int | Sequence[int] | None = None,
    angles: int | None = None,
    frequencies: Any = None,
    mode_degree: int | None = None,
) -> Output:
    require_gamma1(model, "top")
    if angles is not None:
        angles = whole_number(angles, "angles", 2, MAX_ANGLES)
    top = last_level_with_matter(model.source)
    sphere = Sphere(model, top)
    band = choose_band(model, sphere, frequencies, mode_degree)
    planner = Planner(band, top)
    layout = planner.domains(USUAL_DOMAINS if domains is None else domains)
    given = None if points is None else _point_counts(points, layout.count)
    grid = TopGrid(model, layout, angles)
    resolution = Resolution(band, layout, planner.points(*layout.spans.T))
    counts = given or resolution.points()
    samples, accuracy = Samples(grid, resolution.strata(counts)), resolution.accuracy(counts)
    fidelity, structure = samples.fidelity(), sphere.structure

    equatorial_radius = float(grid.axes[-1, 0])
    unit = math.sqrt(model.G * model.mass / equatorial_radius**3)
    sentence, figures = frequency_unit("sqrt(G M/Req^3)", unit)
    details = {
        "domains": layout.count,
        "boundaries": layout.levels[1:].tolist(),
        "points": samples.points,
        "angles": grid.angles,
        "equatorial_radius": equatorial_radius,
        **figures,
        "sound_speed_error": fidelity.sound_speed,
        "largest_sound_speed_error": fidelity.largest_sound_speed,
        "N2_error": fidelity.buoyancy,
        "mass_error": samples.mass_error,
        **report.frequency_details(band, accuracy),
        **structure.details,
    }
    notes = [sentence, *report.notes(samples, band, accuracy), *structure.notes]
    warnings = [
        *structure.warnings,
        *report.frequency_warnings(band, resolution, counts, accuracy),
        *report.grid_warnings(samples),
    ]
    shift = _USUAL_SHIFT
    if frequencies is not None:
        shift = math.sqrt(band.low * band.high) * sphere.unit / unit
    keys: dict[str, object] = {f"nr({layout.count + 1})": _VACUUM_POINTS}
    for key, value in ("dertype", "CHEB"), ("mattype", "FULL"):
        keys |= {f"{key}({d + 1})": value for d in range(layout.count + 1)}
    parameters = run_parameters(model, notes, 2 * grid.angles - 1, shift, keys)
    contents = [_model_text(samples, fidelity.convective_domains), parameters]
    return Output(contents, notes, warnings, details)


def _point_counts(points: Any, domains: int) -> list[int]:
    several = isinstance(points, Iterable) and not isinstance(points, str | numbers.Number)
    values = (list(points) if several else None) or [points]
    counts = [whole_number(value, "points", 4, MAX_POINTS) for value in values]
    if len(counts) not in (1, domains):
        raise ExportError(f"points has {len(counts)} values for {domains} domains")
    return counts * (domains // len(counts))


def _model_text(samples: Samples, convective_domains: int) -> str:
    grid = samples.grid
    model, source = grid.model, grid.model.source
    # TOP has its own G. Scaling every mass keeps G M, and so each frequency, as in the model.
    scale = model.G / _TOP_G
    hydrogen, metals = (np.nan_to_num(source.composition.get(name, [0.0])) for name in "XZ")
    header = [
        scale * model.mass,
        grid.axes[-1, 1],
        source.luminosity or 0.0,
        model.angular_velocity,
        hydrogen[-1],
        metals[-1],
        hydrogen[0] / hydrogen[-1] if hydrogen[-1] else 1.0,
    ]
    records = [header, np.arccos(grid.mu), samples.zeta, grid.radii[1:], samples.r]
    records += [scale * samples.pressure, scale * samples.density]
    records += [samples.gamma1, samples.angular_velocity]
    sizes = [sum(samples.points), grid.angles, grid.domains.count, convective_domains]
    counts = "".join(" ".join(map(str, line)) + "\n" for line in (sizes, samples.points))
    return "\n".join([counts, *map(rows, records)])
