"""What the TOP export tells its user: the modes that the file is good for, and its errors."""

from typing import Any

import numpy as np

from exporters.top.collocation import CollocatedDomain
from exporters.top.domains import DEFAULT_DOMAINS
from exporters.top.equator import Equator
from exporters.top.fields import GridFields
from exporters.top.grid import TopGrid, nodes
from exporters.top.mode_range import ModeRange
from exporters.top.resolution import FrequencyErrors

# A relative error of the mass or of the shape shifts low-order frequencies by about as much.
_MAX_GRID_ERROR = 1e-4


def frequency_details(mode_range: ModeRange, errors: FrequencyErrors) -> dict[str, Any]:
    """Return the entries of `Written.details` on the range of modes and their errors."""
    microhertz, resolved = mode_range.equator.microhertz, _resolved_range(mode_range, errors)
    return {
        "p_mode_error": errors.largest("p"),
        "g_mode_error": errors.largest("g"),
        "mode_degree": mode_range.degree,
        "frequency_range_microhertz": [microhertz(mode_range.low), microhertz(mode_range.high)],
        "resolved_range_microhertz": resolved and [microhertz(end) for end in resolved],
    }


def structure_details(equator: Equator, domains: list[CollocatedDomain]) -> dict[str, float]:
    """Return the errors of the sound speed and of N^2 that TOP derives, along the equator.

    They are for information only: the grid is chosen and judged by the errors of the frequencies.
    docs/top.md defines the averages.
    """
    parts = []
    for domain in domains:
        edges_and_middles = nodes(2 * max(2 * domain.r.size, 96) + 1)
        x, dx = edges_and_middles[1::2], np.diff(edges_and_middles[::2])
        r, dr_dx, level = domain.mapping.positions(x)
        parts.append([r, dr_dx * dx, level, *domain.derived_structure(x)])
    r, dr, level, derived_c, derived_N2 = np.concatenate(parts, axis=1)
    state, dr_dlevel = equator.state(level), equator.radius(level, order=1)
    c, g = state.sound_speed, state.gravity / dr_dlevel
    # The unit g^2/c^2 would vanish at the centre, so there g is held at a fifth of its peak.
    unit = (np.where(r < r[g.argmax()], np.maximum(g, g.max() / 5), g) / c) ** 2
    c_error = np.abs(derived_c / c - 1)
    N2_error = np.abs(derived_N2 - g * state.stratification / dr_dlevel) / unit
    return {
        "sound_speed_error": float(np.average(c_error, weights=dr / c)),
        "largest_sound_speed_error": float(c_error.max()),
        "N2_error": float(np.average(N2_error, weights=g * dr / (c * r))),
    }


def frequency_notes(
    fields: GridFields, mode_range: ModeRange, errors: FrequencyErrors, harmonics: int
) -> list[str]:
    """Say which modes the grid resolves, how well, and what that figure leaves out."""
    grid, equator = fields.grid, mode_range.equator
    modes = f"modes up to degree {mode_range.degree}" if mode_range.degree else "radial modes"
    reach = f"none of the {modes} in full"
    if resolved := _resolved_range(mode_range, errors):
        low, high = map(equator.microhertz, resolved)
        reach = f"the {modes} from {low:.4g} to {high:.4g} microhertz"
        errors = errors.only(errors.resolved)
    elif mode_range.lowest_attempted == mode_range.high and errors.resolved[errors.attempted].all():
        reach = f"only the radial modes, up to {equator.microhertz(mode_range.high):.4g} microhertz"
        errors = errors.only(errors.attempted)
    sizes = " and ".join(
        f"{error:.1e} for {kind} modes"
        for kind in "pg"
        if (error := errors.largest(kind)) is not None
    )
    notes = [
        f"{grid.domains.count} domains, {sum(fields.points)} points and {grid.angles} angles "
        f"resolve {reach}" + (f", with relative errors of about {sizes}" if sizes else "")
    ]
    if grid.model.q:
        notes.append(
            "those errors come from the radial grid, and too few harmonics can add far more: the "
            f"run parameters have nt = {harmonics}, which suits most low-order p modes at this "
            "rate, so raise it until the frequencies settle"
        )
    coriolis_frequency = 2 * abs(grid.model.angular_velocity) / equator.frequency_unit
    if resolved and resolved[0] < coriolis_frequency and errors.is_g_mode.any():
        order = equator.cavities.g_order(mode_range.degree, resolved[0])
        notes.append(
            f"below {equator.microhertz(coriolis_frequency):.4g} microhertz, the Coriolis force "
            "adds nodes to all g modes but the prograde sectoral ones: they are resolved up to "
            f"radial order {order:.0f}, which they reach at a higher frequency than at rest"
        )
    return notes


def grid_notes(grid: TopGrid) -> list[str]:
    """Say where the grid departs from the model's own surfaces."""
    levels, notes = grid.domains.levels, []
    if levels[-1] < 1:
        notes.append(
            f"TOP needs a positive density, so the file stops at level {levels[-1]:.8g}: its Req "
            f"is {grid.equatorial_radii[-1] / grid.model.equatorial_radius:.10g} of the model's"
        )
    notes += [
        f"the density step between levels {levels[d]:.10g} and {above:.10g} is one jump"
        for d, above in grid.domains.jumps.items()
        if above > levels[d]
    ]
    if grid.moved:
        notes.append(
            "TOP needs each domain to be thinnest at the pole, so these boundaries are not level "
            f"surfaces: {', '.join(map(str, grid.moved))}"
        )
    return notes


def frequency_warnings(mode_range: ModeRange, errors: FrequencyErrors) -> list[str]:
    """Warn of the modes that are not attempted, and of those that are not resolved."""
    if not errors.frequency.size:
        return ["no mode was found in the range, so the error of TOP's frequencies is not known"]
    warnings, microhertz = [], mode_range.equator.microhertz
    if mode_range.lowest_attempted > mode_range.low:
        ends = np.array([mode_range.low, mode_range.lowest_attempted])
        most, fewest = mode_range.equator.cavities.g_order(mode_range.degree, ends)
        warnings.append(
            f"TOP cannot hold the mixed or g modes from {microhertz(ends[0]):.3g} to "
            f"{microhertz(ends[1]):.3g} microhertz, which have {most:.0f} to {fewest:.0f} nodes: "
            "its non-radial frequencies there will be off by up to about "
            f"{errors.error[~errors.attempted].max():.1e} (relative), and modes will be missing; "
            f"{mode_range.advice()}"
        )
    for kind in "pg":
        failing = errors.only(errors.attempted & ~errors.resolved).of_kind(kind)
        if failing.error.size:
            low, high = (microhertz(end) for end in failing.frequency[[0, -1]])
            where = f"from {low:.3g} to {high:.3g}" if high > low else f"near {low:.3g}"
            warnings.append(
                f"TOP's {kind} modes {where} microhertz will be off by up to about "
                f"{failing.error.max():.1e} (relative): give more --points, or a narrower range "
                "with --frequencies"
            )
    return warnings


def grid_warnings(fields: GridFields) -> list[str]:
    """Warn of a number of domains that TOP does not expect, and of a wrong shape or mass."""
    grid, warnings = fields.grid, []
    if (count := grid.domains.count) != DEFAULT_DOMAINS:
        warnings.append(
            f"TOP's equation file expects {DEFAULT_DOMAINS} domains and crashes on {count}: list "
            f"star1 to star{count} on its domains line, and set its macros %nm, %nd and %np to "
            f"{count - 1}, {count} and {count + 1}"
        )
    if grid.shape_error > _MAX_GRID_ERROR:
        warnings.append(
            f"{grid.angles} angles miss the shape of the boundaries by {grid.shape_error:.1e} of "
            "the radius: raise --angles"
        )
    if not abs(fields.mass_error) <= _MAX_GRID_ERROR:
        warnings.append(
            f"the density on TOP's grid misses the mass by {fields.mass_error:.1e}: the "
            "frequencies of the lowest orders may be off by as much"
        )
    return warnings


def _resolved_range(mode_range: ModeRange, errors: FrequencyErrors) -> tuple[float, float] | None:
    """Return the frequencies that bound the longest run of sampled modes that are all resolved.

    A run that includes the first or the last mode of the sample extends to that end of the range.
    """
    errors = errors.only(errors.attempted)
    runs = np.flatnonzero(np.diff(np.pad(errors.resolved, 1))).reshape(-1, 2)
    if not runs.size:
        return None
    first, stop = runs[np.diff(runs).argmax()]
    low, high = mode_range.lowest_attempted, mode_range.high
    if first > 0:
        low = max(low, errors.frequency[first])
    if stop < errors.frequency.size:
        high = min(high, errors.frequency[stop - 1])
    return (low, high) if low < high else None
