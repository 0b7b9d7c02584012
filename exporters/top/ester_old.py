"""TOP's ``ester_old`` model, which holds any rotating body, and its run parameters.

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
from exporters.top.convection import NEUTRAL
from exporters.top.domains import DEFAULT_DOMAINS, Planner, domain_count
from exporters.top.equator import Equator
from exporters.top.fields import GridFields
from exporters.top.grid import MAX_ANGLES, MAX_POINTS, Domains, TopGrid
from exporters.top.mode_range import choose_range
from exporters.top.resolution import Resolution
from exporters.top.text import DEFAULT_SHIFT, frequency_unit, harmonics_for, rows, run_parameters
from rubis import ExportError, Model2D
from rubis.common.integers import whole_number
from rubis.numerics.sums import sum_below
from rubis.seismic.surface import last_level_with_matter

_TOP_G = 6.672e-8  # the gravitational constant that is built into TOP
_VACUUM_POINTS = 30  # in the domain that TOP adds outside the body, as in its own example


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
    """Plan the grid, and return the model and its run parameters. docs/top.md has the options."""
    require_gamma1(model, "top")
    if angles is not None:
        angles = whole_number(angles, "angles", 2, MAX_ANGLES, ExportError)
    domains = DEFAULT_DOMAINS if domains is None else domains
    count = domain_count(domains)
    given_points = None if points is None else _point_counts(points, count)

    top = last_level_with_matter(model.source)
    equator = Equator(model, top)
    mode_range = choose_range(model, equator, frequencies, mode_degree)
    planner = Planner(mode_range, top, given_points)
    layout = planner.domains(domains)
    grid = TopGrid(model, layout, angles)
    resolution = Resolution(mode_range, layout, planner.points_needed(*layout.spans.T))
    counts = given_points or resolution.choose_points()
    errors, collocated = resolution.errors(counts), resolution.collocated(counts)
    fields = GridFields(grid, [domain.smoothed for domain in collocated])

    equatorial_radius = float(grid.equatorial_radii[-1])
    unit = math.sqrt(model.G * model.mass / equatorial_radius**3)
    unit_note, unit_details = frequency_unit("sqrt(G M/Req^3)", unit)
    harmonics = harmonics_for(model, mode_range.degree)
    details = {
        "domains": count,
        "boundaries": layout.levels[1:].tolist(),
        "points": counts,
        "angles": grid.angles,
        "harmonics": harmonics,
        "equatorial_radius": equatorial_radius,
        **unit_details,
        **report.structure_details(equator, collocated),
        "mass_error": fields.mass_error,
        **report.frequency_details(mode_range, errors),
        **equator.structure.details,
    }
    notes = [
        unit_note,
        *report.frequency_notes(fields, mode_range, errors, harmonics),
        *report.grid_notes(grid),
        *equator.structure.notes,
    ]
    warnings = [
        *equator.structure.warnings,
        *report.frequency_warnings(mode_range, errors),
        *report.grid_warnings(fields),
    ]
    shift = DEFAULT_SHIFT
    if frequencies is not None:
        shift = math.sqrt(mode_range.low * mode_range.high) * equator.frequency_unit / unit
    keys: dict[str, object] = {f"nr({count + 1})": _VACUUM_POINTS}
    for key, value in ("dertype", "CHEB"), ("mattype", "FULL"):
        keys |= {f"{key}({d + 1})": value for d in range(count + 1)}
    contents = [
        _model_text(fields, _convective_core_domains(equator, layout)),
        run_parameters(model, notes, 2 * grid.angles - 1, harmonics, shift, keys),
    ]
    return Output(contents, notes, warnings, details)


def _point_counts(points: Any, domains: int) -> list[int]:
    """Check the option `points`, and return one count for each domain."""
    several = isinstance(points, Iterable) and not isinstance(points, str | numbers.Number)
    values = (list(points) if several else None) or [points]
    counts = [whole_number(value, "points", 4, MAX_POINTS, ExportError) for value in values]
    if len(counts) not in (1, domains):
        raise ExportError(f"points has {len(counts)} values for {domains} domains")
    return counts * (domains // len(counts))


def _convective_core_domains(equator: Equator, layout: Domains) -> int:
    """Count the innermost domains that are convective on average. TOP ignores this number."""
    excess = sum_below((equator.stability - NEUTRAL) * np.diff(equator.scale_heights))
    stable = np.diff(np.interp(layout.levels, equator.levels, excess)) > 0
    return int(np.append(stable, True).argmax())


def _model_text(fields: GridFields, convective_domains: int) -> str:
    """Return the file: two lines of counts, and then each record after an empty line."""
    grid = fields.grid
    model, source = grid.model, grid.model.source
    # TOP has its own G. Scaling every mass keeps G M, and so each frequency, as in the model.
    scale = model.G / _TOP_G
    hydrogen, metals = (np.nan_to_num(source.composition.get(name, [0.0])) for name in "XZ")
    header = [
        scale * model.mass,
        grid.polar_radii[-1],
        source.luminosity or 0.0,
        model.angular_velocity,
        hydrogen[-1],
        metals[-1],
        hydrogen[0] / hydrogen[-1] if hydrogen[-1] else 1.0,
    ]
    records = [header, np.arccos(grid.mu), fields.zeta, grid.radii[1:], fields.r]
    records += [scale * fields.pressure, scale * fields.density]
    records += [fields.gamma1, fields.angular_velocity]
    sizes = [sum(fields.points), grid.angles, grid.domains.count, convective_domains]
    counts = "".join(" ".join(map(str, line)) + "\n" for line in (sizes, fields.points))
    return "\n".join([counts, *map(rows, records)])
