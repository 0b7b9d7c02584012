"""Place the boundaries of TOP's domains.

The plan rests on a phase that grows from the centre to the surface, as fast as the shortest wave or
the structure itself varies. Its slope is a wavenumber k. Chebyshev nodes between the levels a and b
resolve k at a level x if there are more than k sqrt((x - a)(b - x)) of them, which tells how many
points any domain would need. Each density jump takes a boundary. The other boundaries are chosen
among the edges of convection zones and levels evenly spaced in phase, so that those needs are as
low as they can be, or match the numbers of points that the user gave.
"""

import numbers
from typing import Any

import numpy as np

from exporters.top.convection import convective_boundaries
from exporters.top.equator import Equator
from exporters.top.grid import Domains
from exporters.top.mode_range import ModeRange
from rubis import ExportError
from rubis.common.arrays import Array
from rubis.common.integers import whole_number
from rubis.numerics.sums import midway, sum_below

DEFAULT_DOMAINS, _MAX_DOMAINS = 8, 128  # TOP's equation file is written for the first number
MIN_POINTS = 32  # that a domain gets unless the user gives their number

_MERGING_DISTANCE = 1e-6  # jumps closer than this, relative to their radius, share a boundary
# A stellar code that tries to resolve a jump leaves a thin sheet, where A = r N^2/g exceeds this.
_SHEET_BUOYANCY = 1e3
_SNAPPING_DISTANCE = 1e-3  # a boundary that is relatively this close to a jump means that jump
# The numbers of evenly spaced candidate boundaries, and of cells on which k is tabulated.
_CANDIDATES, _CELLS = 48, 240
_SCALE_HEIGHT_PHASE = 1.5  # a scale height needs as many points as this phase of a wave
# TOP multiplies the structure by the mode, so a domain needs more points than the bare rule gives:
# this factor on them, and this many more.
_SAFETY_FACTOR, _SPARE_POINTS = 1.5, 8
# The error of the pressure's series must be below the pressure at the top by this many e-foldings.
_PRESSURE_E_FOLDINGS = 10
_CONVECTIVE_PENALTY = 2  # the factor on a domain's points for each convective boundary inside it
# The phase that each further point can follow. The rule gives 2/_SAFETY_FACTOR for a uniform k, and
# this is less because k varies within the domains of a real star.
_PHASE_PER_POINT = 0.8


def domain_count(request: Any) -> int:
    """Return the number of domains for the option `domains`: a count, or the inner boundaries."""
    if isinstance(request, numbers.Number | str):
        return whole_number(request, "domains", 2, _MAX_DOMAINS, ExportError)
    return _as_levels(request).size + 1


class Planner:
    """Places the boundaries below the level `top`, for a range of modes.

    `points` holds the number of points of each domain, if the user gave them.
    """

    def __init__(self, mode_range: ModeRange, top: float, points: list[int] | None) -> None:
        self._equator = equator = mode_range.equator
        self._top, self._points, self._jumps = top, points, _merged_jumps(equator, top)
        self._levels, self._scale_heights = equator.levels, equator.scale_heights
        self._phase = self._planned_phase(mode_range)

        self._fixed = fixed = np.array([0.0, *self._jumps, top])
        convective = self._levels[convective_boundaries(self._scale_heights, equator.stability)]
        distance = np.abs(convective[:, None] - fixed).min(axis=1)
        self._convective = convective[distance > _SNAPPING_DISTANCE * (top - convective)]

        edges = self._level_at_fraction(np.linspace(0, 1, _CELLS + 1))
        edges = np.unique(np.concatenate([edges, fixed, self._convective]))
        self._cells = midway(edges)
        self._wavenumber = np.diff(np.interp(edges, self._levels, self._phase)) / np.diff(edges)

    def domains(self, request: Any) -> Domains:
        """Return the domains for the option `domains`: a count, or the inner boundaries."""
        if isinstance(request, numbers.Number):
            inner = self._best_boundaries(domain_count(request))
        else:
            inner = self._checked_boundaries(request)
        levels = np.array([0.0, *inner, self._top])
        jumps = {d: self._jumps[level] for d, level in enumerate(levels) if level in self._jumps}
        return Domains(levels, jumps)

    def points_needed(self, bottom: Array, top: Array) -> Array:
        """Estimate the points that domains from the levels `bottom` to `top` would need."""
        spacing_squared = np.maximum(
            (self._cells - bottom[:, None]) * (top[:, None] - self._cells), 0
        )
        for_worst_cell = np.sqrt((spacing_squared * self._wavenumber**2).max(axis=1))
        # A domain may be too thin to hold a cell, so the rule is also applied to its mean k.
        phase = (self._phase_fraction(top) - self._phase_fraction(bottom)) * self._phase[-1]
        for_waves = _SPARE_POINTS + _SAFETY_FACTOR * np.maximum(for_worst_cell, phase / 2)
        at_rest = np.maximum(for_waves, self._points_for_pressure(bottom, top))
        return at_rest * self._spacing_at_middle(bottom, top)

    def _planned_phase(self, mode_range: ModeRange) -> Array:
        """Return the phase from the centre to each level.

        If the user's points are too few for the whole range, the g modes are lengthened until the
        points can follow them. Otherwise the domains would crowd into the core, for g modes that
        are out of reach anyway, and leave the envelope unresolved, which spoils every mode.
        """
        width, middle = np.diff(self._levels), midway(self._levels)
        g_wave, p_wave = np.diff(mode_range.phases)
        structure = _SCALE_HEIGHT_PHASE * np.diff(self._scale_heights)
        weight = np.ones_like(width)
        for start, end in self._jumps.items():  # the levels between merged jumps are not exported
            weight[(middle > start) & (middle < end)] = 1e-6

        def steps(g_factor: Any) -> Array:
            wave = np.maximum(g_factor * g_wave, p_wave)
            return weight * (np.hypot(wave, structure) + mode_range.degree * width)

        if self._points is None:
            return sum_below(steps(1.0))
        affordable = _PHASE_PER_POINT * sum(count - _SPARE_POINTS for count in self._points)
        factors = np.linspace(0, 1, 11)
        return sum_below(steps(np.interp(affordable, steps(factors[:, None]).sum(axis=1), factors)))

    def _points_for_pressure(self, bottom: Array, top: Array) -> Array:
        """Estimate the points that the pressure needs in the envelope around a dense core.

        There the pressure is a power of 1/r, so its Chebyshev series converges at the slow rate of
        the Bernstein ellipse through the centre. The error of the series is a fraction of the
        pressure at the bottom of the domain, and must be small against that at the top.
        """
        rate = np.arccosh((top + bottom) / (top - bottom))
        lower, upper = np.interp([bottom, top], self._levels, self._scale_heights)
        return (upper - lower + _PRESSURE_E_FOLDINGS) / np.where(bottom > 0, rate, np.inf)

    def _spacing_at_middle(self, bottom: Array, top: Array) -> Array:
        """Return the factor by which rotation spreads the equatorial nodes in mid-domain.

        This is `EquatorialMapping.widest_spacing`, estimated for many domains at once.
        """
        equator, ends = self._equator, np.array([bottom, top])
        inner, outer = equator.radius(ends)
        polar_thickness = np.diff(equator.polar_radius(ends), axis=0)[0]
        dr_dx = 1.5 * (outer - inner) - 0.5 * polar_thickness  # `grid.mapping` at x = 1/2
        dr_dlevel = equator.radius(equator.level_at((inner + outer) / 2), order=1)
        return np.maximum(np.round(dr_dx / (dr_dlevel * (top - bottom)), 2), 1.0)

    def _candidates(self, count: int) -> Array:
        """Return the levels among which boundaries are chosen, with the centre and the top."""
        even = np.linspace(0, 1, max(_CANDIDATES, 2 * count) + 1)[1:-1]
        edges = np.union1d(self._fixed, self._convective)
        # An evenly spaced level next to a jump or to the edge of a zone would only compete with it.
        distance = np.abs(even[:, None] - self._phase_fraction(edges)).min(axis=1)
        return np.union1d(edges, self._level_at_fraction(even[distance > even[0] / 4]))

    def _best_boundaries(self, count: int) -> list[float]:
        """Return the inner boundaries of the `count` domains that cost least in all.

        TOP factors one dense matrix for each domain, so a domain costs the cube of the points that
        it needs. If the user gave the points, the cost is the cube of the need over that number.
        The cheapest chain of domains is found by dynamic programming.
        """
        if len(self._jumps) >= count:
            raise ExportError(
                f"{len(self._jumps)} density jumps need at least {len(self._jumps) + 1} domains, "
                f"not {count}: give --domains {len(self._jumps) + 1} or more, and set that number "
                "in TOP's equation file"
            )
        levels = self._candidates(count)
        needed = self._needs_between(levels, count)
        if self._points is None:
            needed = np.maximum(needed, MIN_POINTS)
        convective_below = np.searchsorted(self._convective, levels, side="left")
        convective_up_to = np.searchsorted(self._convective, levels, side="right")
        inside = np.maximum(convective_below - convective_up_to[:, None], 0)
        cost = (needed * _CONVECTIVE_PENALTY**inside) ** 3

        # `total` is the least cost of reaching each candidate with the domains placed so far.
        first, *others = self._points or [1] * count
        total, best_bottoms = cost[0] / first**3, []
        for points in others:
            totals = total[:, None] + cost / points**3
            best_bottoms.append(totals.argmin(axis=0))
            total = totals.min(axis=0)
        if not np.isfinite(total[-1]):
            raise ExportError(f"found no place for {count} domains: give --domains their levels")
        chain = [levels.size - 1]
        for best_bottom in reversed(best_bottoms):
            chain.append(int(best_bottom[chain[-1]]))
        return [float(level) for level in levels[chain[:0:-1]]]

    def _needs_between(self, levels: Array, count: int) -> Array:
        """Return the matrix (bottom, top) of the points that a domain between two levels needs.

        It is infinite for a domain that would cross a jump. To save time, it is also infinite for
        one that would take more than three times its share of the phase.
        """
        bottom, top = np.triu_indices(levels.size, 1)
        next_fixed = self._fixed[np.searchsorted(self._fixed, levels[bottom], side="right")]
        shares = np.array(self._points or [1] * count)
        widest = 3 * shares.max() / shares.mean() / (count - len(self._jumps))
        fraction = self._phase_fraction(levels)
        narrow = (fraction[top] - fraction[bottom] < widest) | (top == bottom + 1)
        allowed = (levels[top] <= next_fixed) & narrow
        bottom, top = bottom[allowed], top[allowed]
        needed = np.full((levels.size, levels.size), np.inf)
        needed[bottom, top] = self.points_needed(levels[bottom], levels[top])
        return needed

    def _checked_boundaries(self, request: Any) -> list[float]:
        """Check the user's inner boundaries, and move those that mean a jump exactly on to it."""
        levels = _as_levels(request, self._top)
        free = np.ones(levels.size, dtype=bool)
        for jump in self._jumps:
            distance = np.where(free, np.abs(levels - jump), np.inf)
            if distance.min() > _SNAPPING_DISTANCE * jump:
                listed = ", ".join(f"{level:.8g}" for level in self._jumps)
                raise ExportError(
                    f"no boundary lies on the density jump at level {jump:.8g}: --domains must "
                    f"include {listed}"
                )
            levels[distance.argmin()], free[distance.argmin()] = jump, False
        return sorted(levels.tolist())

    def _phase_fraction(self, level: Array) -> Array:
        return np.interp(level, self._levels, self._phase) / self._phase[-1]

    def _level_at_fraction(self, fraction: Array) -> Array:
        return np.interp(fraction * self._phase[-1], self._phase, self._levels)


def _as_levels(request: Any, top: float = 1.0) -> Array:
    """Return the option `domains` as an array of rising levels strictly between 0 and `top`."""
    try:
        levels = np.array(request, dtype=float)
    except (TypeError, ValueError):
        levels = np.empty(0)
    valid = levels.ndim == 1 and 0 < levels.size < _MAX_DOMAINS
    if not (valid and (np.diff([0, *levels, top]) > 1e-9).all()):
        raise ExportError(
            f"domains must be a count, or the rising levels of the inner boundaries, between "
            f"0 and {top:.6g} and without those two, not {request!r}"
        )
    return levels


def _merged_jumps(equator: Equator, top: float) -> dict[float, float]:
    """Return the density jumps below `top`, as a map from the level where each starts to its end.

    The two differ where several jumps, or a jump and a sheet of huge N^2, are too close together
    for TOP to separate them. They then count as one jump.
    """
    lower, upper, middle = equator.levels[:-1], equator.levels[1:], midway(equator.levels)
    jumps = equator.structure.jumps[equator.structure.jumps < top]
    if not jumps.size:
        return {}
    in_sheet = np.abs(equator.state(middle).stratification) * middle > _SHEET_BUOYANCY
    in_sheet[-1] = False  # some matter must remain above the last jump
    merged: dict[float, float] = {}
    for jump in jumps:
        reach = _MERGING_DISTANCE * jump
        near = in_sheet & (np.abs(lower - jump) < reach) & (upper < jump + reach)
        start, end = lower[near].min(initial=jump), upper[near].max(initial=jump)
        previous = max(merged, default=0.0)
        if start - previous < reach or start <= merged.get(previous, 0.0):
            start = previous
        merged[float(start)] = float(end)
    return merged
