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
from exporters.top.domains import POINTS, USUAL_DOMAINS, Planner
from exporters.top.grid import MAX_ANGLES, MAX_POINTS, TopGrid
from exporters.top.samples import Fidelity, Samples
from exporters.top.text import frequency_unit, rows, run_parameters
from rubis import ExportError, Model2D
from rubis.common.limits import whole_number

_TOP_G = 6.672e-8
_VACUUM_POINTS = 30
_MOST_POINTS = 160  # that a domain gets unasked
# Errors above these are warned about.
_SOUND_SPEED, _BUOYANCY, _MASS = 1e-3, 3e-2, 1e-5


def render(
    model: Model2D,
    paths: tuple[Path, ...],
    *,
    domains: int | Sequence[float] | None = None,
    points: int | Sequence[int] | None = None,
    angles: int | None = None,
) -> Output:
    require_gamma1(model, "top")
    if angles is not None:
        angles = whole_number(angles, "angles", 2, MAX_ANGLES)
    counts = None if points is None else _point_counts(points)
    planner = Planner(model)
    layout = planner.domains(
        USUAL_DOMAINS if domains is None else domains, min(counts) if counts else POINTS[2]
    )
    grid = TopGrid(model, layout, angles)
    if counts is None:
        samples = _resolve_mass(Samples(grid, planner.points(layout)), planner)
    elif len(counts) in (1, layout.count):
        samples = Samples(grid, counts * (layout.count // len(counts)))
    else:
        raise ExportError(f"points has {len(counts)} values for {layout.count} domains")
    fidelity = samples.fidelity()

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
        "sound_speed_error": fidelity.sound_speed.mean,
        "largest_sound_speed_error": fidelity.largest_sound_speed,
        "N2_error": fidelity.buoyancy.mean,
        "mass_error": samples.mass_error,
    }
    notes = [sentence, *_notes(samples, fidelity)]
    keys: dict[str, object] = {f"nr({layout.count + 1})": _VACUUM_POINTS}
    for key, value in ("dertype", "CHEB"), ("mattype", "FULL"):
        keys |= {f"{key}({d + 1})": value for d in range(layout.count + 1)}
    parameters = run_parameters(model, notes, 2 * grid.angles - 1, 3.0, keys)
    contents = [_model_text(samples, fidelity.convective_domains), parameters]
    return Output(contents, notes, _warnings(samples, fidelity), details)


def _point_counts(points: Any) -> list[int]:
    several = isinstance(points, Iterable) and not isinstance(points, str | numbers.Number)
    values = (list(points) if several else None) or [points]
    return [whole_number(value, "points", 4, MAX_POINTS) for value in values]


def _resolve_mass(samples: Samples, planner: Planner) -> Samples:
    """Add points where the density is roughest, until its integral is the model's mass."""
    layout, best = samples.grid.domains, samples
    while abs(best.mass_error) > _MASS / 2:
        points = list(samples.points)
        losses = {n: planner.losses(layout, n)[-1] for n in set(points)}
        rough = np.array([losses[n][d] for d, n in enumerate(points)])
        # More points in a smooth domain would only slow TOP down.
        rough *= (rough > rough.max() / 10) & (np.array(points) < _MOST_POINTS)
        if not rough.any() or rough.max() < abs(samples.mass_error) / _MASS / 100:
            break
        points[rough.argmax()] = min(points[rough.argmax()] + 16, _MOST_POINTS)
        samples = Samples(samples.grid, points)
        best = min(best, samples, key=lambda tried: abs(tried.mass_error))
    return best


def _model_text(samples: Samples, convective_domains: int) -> str:
    grid, fields = samples.grid, samples.fields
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
    records += [scale * fields.pressure, scale * fields.density]
    records += [fields.gamma1, fields.angular_velocity]
    sizes = [sum(samples.points), grid.angles, grid.domains.count, convective_domains]
    counts = "".join(" ".join(map(str, line)) + "\n" for line in (sizes, samples.points))
    return "\n".join([counts, *map(rows, records)])


def _notes(samples: Samples, fidelity: Fidelity) -> list[str]:
    grid, layout = samples.grid, samples.grid.domains
    notes = [
        f"on {layout.count} domains, {sum(samples.points)} points and {grid.angles} angles, TOP "
        f"sees mean errors of {fidelity.sound_speed.mean:.1e} in the sound speed and "
        f"{fidelity.buoyancy.mean:.1e} g^2/c^2 in N^2"
    ]
    if layout.levels[-1] < 1:
        notes.append(
            f"TOP needs a positive density, so the file stops at level {layout.levels[-1]:.8g}: "
            f"its Req is {grid.axes[-1, 0] / grid.model.equatorial_radius:.10g} of the model's"
        )
    notes += [
        f"the jumps at levels {layout.levels[d]:.10g} and {above:.10g} share one boundary"
        for d, above in layout.jumps.items()
        if above > layout.levels[d]
    ]
    if grid.moved:
        notes.append(
            "TOP needs each domain to be thinnest at the pole, so these boundaries are not level "
            f"surfaces: {', '.join(map(str, grid.moved))}"
        )
    return notes


def _warnings(samples: Samples, fidelity: Fidelity) -> list[str]:
    layout, warnings = samples.grid.domains, []
    if (count := layout.count) != USUAL_DOMAINS:
        warnings.append(
            f"TOP's equation file expects {USUAL_DOMAINS} domains and crashes on {count}: list "
            f"star1 to star{count} on its domains line, and set its macros %nm, %nd and %np to "
            f"{count - 1}, {count} and {count + 1}"
        )
    advice = "raise --points, --domains or --angles, and compare frequencies at two resolutions"
    inherent = ". If it stays, the input's own buoyancy disagrees with its density"
    if samples.grid.model.source.buoyancy is None:
        inherent = ". If it stays, the input's density is noisy"
    for name, unit, misfit, limit, remark in (
        ("the sound speed", "", fidelity.sound_speed, _SOUND_SPEED, ""),
        ("N^2", " g^2/c^2", fidelity.buoyancy, _BUOYANCY, inherent),
    ):
        if not misfit.mean <= limit:
            bottom, top = layout.levels[misfit.domain : misfit.domain + 2]
            warnings.append(
                f"TOP will see {name} with a mean error of {misfit.mean:.1e}{unit}, most of all "
                f"in domain {misfit.domain + 1} (levels {bottom:.6g} to {top:.6g}): "
                f"{advice}{remark}"
            )
    if not abs(samples.mass_error) <= _MASS:
        warnings.append(
            f"the density on TOP's grid misses the mass by {samples.mass_error:.1e}: {advice}"
        )
    return warnings
