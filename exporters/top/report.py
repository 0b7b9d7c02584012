"""What the TOP export tells its user: the modes that the file is good for, and what would help."""

from typing import Any

import numpy as np

from exporters.top.band import Band
from exporters.top.domains import USUAL_DOMAINS
from exporters.top.grid import MAX_POINTS
from exporters.top.resolution import G_LIMIT, P_LIMIT, FrequencyErrors, Resolution
from exporters.top.samples import Samples

# Beyond these relative errors, a low-order frequency is off by about P_LIMIT.
_MASS_LIMIT, _SHAPE_LIMIT = 1e-4, 1e-4
_HELPS = 2  # advice is given only if it was seen to divide the error by this much


def frequency_details(band: Band, accuracy: FrequencyErrors) -> dict[str, Any]:
    return {
        "p_mode_error": accuracy.largest(gravity=False),
        "g_mode_error": accuracy.largest(gravity=True),
        "mode_degree": band.degree,
        "frequency_range_microhertz": [band.microhertz(band.low), band.microhertz(band.high)],
        "resolved_range_microhertz": _resolved_range(band, accuracy),
    }


def notes(samples: Samples, band: Band, accuracy: FrequencyErrors) -> list[str]:
    grid, layout = samples.grid, samples.grid.domains
    resolved = _resolved_range(band, accuracy)
    modes = f"modes up to degree {band.degree}" if band.degree else "radial modes"
    reach = f"none of the {modes} in full"
    if resolved:
        reach = f"the {modes} from {resolved[0]:.4g} to {resolved[1]:.4g} microhertz"
        accuracy = accuracy.only(accuracy.resolved)
    elif band.held_from == band.high and accuracy.resolved[accuracy.attempted].all():
        reach = f"only the radial modes, up to {band.microhertz(band.high):.4g} microhertz"
        accuracy = accuracy.only(accuracy.attempted)
    errors = " and ".join(
        f"{error:.1e} for {kind} modes"
        for kind in "pg"
        if (error := accuracy.largest(gravity=kind == "g")) is not None
    )
    remarks = [
        f"{layout.count} domains, {sum(samples.points)} points and {grid.angles} angles resolve "
        f"{reach}" + (f", with relative errors at rest of about {errors}" if errors else "")
    ]
    if layout.levels[-1] < 1:
        remarks.append(
            f"TOP needs a positive density, so the file stops at level {layout.levels[-1]:.8g}: "
            f"its Req is {grid.axes[-1, 0] / grid.model.equatorial_radius:.10g} of the model's"
        )
    remarks += [
        f"the density step between levels {layout.levels[d]:.10g} and {above:.10g} is one jump"
        for d, above in layout.jumps.items()
        if above > layout.levels[d]
    ]
    if grid.moved:
        remarks.append(
            "TOP needs each domain to be thinnest at the pole, so these boundaries are not level "
            f"surfaces: {', '.join(map(str, grid.moved))}"
        )
    return remarks


def grid_warnings(samples: Samples) -> list[str]:
    grid, warnings = samples.grid, []
    if (count := grid.domains.count) != USUAL_DOMAINS:
        warnings.append(
            f"TOP's equation file expects {USUAL_DOMAINS} domains and crashes on {count}: list "
            f"star1 to star{count} on its domains line, and set its macros %nm, %nd and %np to "
            f"{count - 1}, {count} and {count + 1}"
        )
    if grid.shape_error > _SHAPE_LIMIT:
        warnings.append(
            f"{grid.angles} angles miss the shape of the boundaries by {grid.shape_error:.1e} of "
            "the radius: raise --angles"
        )
    if not abs(samples.mass_error) <= _MASS_LIMIT:
        warnings.append(
            f"the density on TOP's grid misses the mass by {samples.mass_error:.1e}: the "
            "frequencies of the lowest orders may be off by as much"
        )
    return warnings


def frequency_warnings(
    band: Band, resolution: Resolution, points: list[int], accuracy: FrequencyErrors
) -> list[str]:
    warnings = []
    if not accuracy.frequency.size:
        return ["no mode was found in the range, so the error of TOP's frequencies is not known"]
    if band.held_from > band.low:
        most, fewest = band.sphere.g_order(band.degree, np.array([band.low, band.held_from]))
        warnings.append(
            f"TOP cannot hold the mixed or g modes from {band.microhertz(band.low):.3g} to "
            f"{band.microhertz(band.held_from):.3g} microhertz, which have {most:.0f} to "
            f"{fewest:.0f} nodes: its non-radial frequencies there will be off by up to about "
            f"{accuracy.error[~accuracy.attempted].max():.1e} (relative), and modes will be "
            f"missing; {band.advice()}"
        )
    failing = accuracy.attempted & ~accuracy.resolved
    if not failing.any():
        return warnings
    finer = resolution.finer(points, MAX_POINTS)
    better = resolution.accuracy(finer)
    better = better.only(better.attempted)
    for kind, limit in ("p", P_LIMIT), ("g", G_LIMIT):
        bad = accuracy.only(failing & (accuracy.gravity == (kind == "g")))
        if not bad.error.size:
            continue
        error, then = bad.error.max(), better.largest(gravity=kind == "g") or 0.0
        if then < max(limit, error / _HELPS):
            advice = f"with --points {','.join(map(str, finer))}, that falls to {then:.1e}"
        else:
            bottom, top = resolution.spans[bad.worst_domain[bad.error.argmax()]]
            advice = (
                f"the structure between levels {bottom:.6g} and {top:.6g} is too rough for TOP's "
                "polynomials, and twice the points do not mend it"
            )
        low, high = (band.microhertz(end) for end in bad.frequency[[0, -1]])
        where = f"from {low:.3g} to {high:.3g}" if high > low else f"near {low:.3g}"
        warnings.append(
            f"TOP's {kind} modes {where} microhertz will be off by up to about {error:.1e} "
            f"(relative): {advice}"
        )
    return warnings


def _resolved_range(band: Band, accuracy: FrequencyErrors) -> list[float] | None:
    """In microhertz, the longest run of sampled modes that are all resolved."""
    accuracy = accuracy.only(accuracy.attempted)
    bounds = np.flatnonzero(np.diff(np.pad(accuracy.resolved, 1))).reshape(-1, 2)
    if not bounds.size:
        return None
    first, stop = bounds[np.diff(bounds).argmax()]
    low = max(accuracy.frequency[first] * bool(first), band.held_from)
    high = min(
        accuracy.frequency[stop - 1] if stop < accuracy.frequency.size else np.inf, band.high
    )
    return [band.microhertz(low), band.microhertz(high)] if low < high else None
