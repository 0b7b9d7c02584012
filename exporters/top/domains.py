"""Choose TOP's domains.

Chebyshev nodes between a and b follow a wavenumber k at x if there are more than
k sqrt((x - a)(b - x)) of them. Each jump takes a boundary. The other boundaries are picked among a
ladder of levels and the kinks of N^2, as the set that needs the least work from TOP by that rule.
"""

import numbers
from typing import Any

import numpy as np

from exporters.top.band import Band
from exporters.top.grid import Domains
from exporters.top.kinks import convective_boundaries, kinks
from rubis import ExportError
from rubis.common.arrays import Array
from rubis.common.limits import whole_number
from rubis.numerics.sums import midway, sum_below
from rubis.seismic.sphere import Sphere

USUAL_DOMAINS, _MAX_DOMAINS = 8, 128

FEWEST_POINTS = 32

_MERGED = 1e-6  # jumps closer than this, relative to their radius, share a boundary
_SHEET = 1e3  # A is above this in what a code leaves of a jump that it has tried to resolve
_SNAPPED = 1e-3  # a boundary given this close to a jump means that jump
_RUNGS, _CELLS = 48, 240
_SCALE_HEIGHT_PHASE = 1.5  # a scale height takes as many points as this phase of a wave
_SAFETY, _SPARE_POINTS = 1.5, 8  # TOP multiplies the structure by the mode, so it needs more
_E_FOLDINGS = 10  # by which the series of the pressure must fall below the pressure itself
_CONVECTIVE_PENALTY = 2  # on the points of a domain for each edge of a convection zone inside it


class Planner:
    """Tells how many points a domain needs, from the phase of the shortest waves in it."""

    def __init__(self, band: Band, top: float) -> None:
        sphere = band.sphere
        self._top, self._jumps = top, _merged_jumps(sphere, top)
        waves = np.diff([band.g_phase, band.high * sphere.acoustic]).max(axis=0)
        steps = np.hypot(waves, _SCALE_HEIGHT_PHASE * np.diff(sphere.heights))
        steps += band.degree * np.diff(sphere.levels)
        middle = midway(sphere.levels)
        for bottom, base in self._jumps.items():
            steps[(middle > bottom) & (middle < base)] *= 1e-6
        self._x, self._phase = sphere.levels, sum_below(steps)
        self._heights = sphere.heights

        share = self._phase[:-1] / self._phase[-1]
        fixed = np.array([0.0, *self._jumps, top])
        convective = self._x[convective_boundaries(sphere.heights, sphere.stability)]
        apart = np.abs(convective[:, None] - fixed).min(axis=1) > _SNAPPED * (top - convective)
        self._convective = convective[apart]
        taken = self._share_at(np.append(fixed, self._convective))
        self._kinks = self._x[kinks(share, sphere.stability, taken)]
        edges = np.append(self._levels_at(np.linspace(0, 1, _CELLS + 1)), fixed)
        edges = np.unique(np.concatenate([edges, self._convective, self._kinks]))
        self._cells = midway(edges)
        self._wavenumber = np.diff(np.interp(edges, self._x, self._phase)) / np.diff(edges)

    def domains(self, request: Any) -> Domains:
        """The domains for a count, or for the levels of the inner boundaries."""
        if isinstance(request, numbers.Number | str):
            inner = self._choose(whole_number(request, "domains", 2, _MAX_DOMAINS))
        else:
            inner = self._given(request)
        levels = np.array([0.0, *inner, self._top])
        jumps = {d: self._jumps[level] for d, level in enumerate(levels) if level in self._jumps}
        return Domains(levels, jumps)

    def points(self, bottom: Array, top: Array) -> Array:
        """The points that each domain is expected to need."""
        room = (self._cells - bottom[:, None]) * (top[:, None] - self._cells)
        local = np.sqrt((np.maximum(room, 0) * self._wavenumber**2).max(axis=1))
        mean = (self._share_at(top) - self._share_at(bottom)) * self._phase[-1] / 2
        waves = _SPARE_POINTS + _SAFETY * np.maximum(local, mean)
        return np.maximum(waves, self._points_for_envelope(bottom, top))

    def _points_for_envelope(self, bottom: Array, top: Array) -> Array:
        """Around a dense core, the pressure is a power of 1/r, and its series converges slowly.

        The rate is that of Bernstein's ellipse through the centre. TOP's error is a share of the
        pressure at the bottom, and must be small against that at the top.
        """
        rate = np.arccosh((top + bottom) / (top - bottom))
        fall = np.interp(top, self._x, self._heights) - np.interp(bottom, self._x, self._heights)
        return (fall + _E_FOLDINGS) / np.where(bottom > 0, rate, np.inf)

    def _candidates(self, count: int) -> Array:
        rungs = np.linspace(0, 1, max(_RUNGS, 2 * count) + 1)[1:-1]
        x = np.array([0.0, *self._jumps, self._top])
        for extra, room in (
            (self._convective, 0.0),
            (self._kinks, rungs[0] / 10),
            (self._levels_at(rungs), rungs[0] / 4),
        ):
            distance = np.abs(self._share_at(extra)[:, None] - self._share_at(x)).min(axis=1)
            x = np.union1d(x, extra[distance > room])
        return x

    def _choose(self, count: int) -> list[float]:
        """The cheapest path of `count` steps through the candidates, by dynamic programming."""
        if len(self._jumps) >= count:
            raise ExportError(
                f"{len(self._jumps)} density jumps need at least {len(self._jumps) + 1} domains, "
                f"not {count}: give --domains {len(self._jumps) + 1} or more, and set that number "
                "in TOP's equation file"
            )
        x, fixed = self._candidates(count), np.array([0.0, *self._jumps, self._top])
        share, layer = self._share_at(x), np.searchsorted(fixed, x, side="right")
        low, high = np.triu_indices(x.size, 1)
        narrow = share[high] - share[low] < 3 / (count - len(self._jumps))
        allowed = (x[high] <= fixed[layer[low]]) & (narrow | (high == low + 1))
        low, high = low[allowed], high[allowed]
        edges_inside = (self._convective > x[low, None]) & (self._convective < x[high, None])
        points = np.maximum(self.points(x[low], x[high]), FEWEST_POINTS)
        points *= _CONVECTIVE_PENALTY ** edges_inside.sum(axis=1)
        cost = np.full((x.size, x.size), np.inf)
        cost[low, high] = points**3  # TOP factors one dense matrix for each domain

        total, choices = cost[0], []
        for _ in range(count - 1):
            paths = total[:, None] + cost
            choices.append(paths.argmin(axis=0))
            total = paths.min(axis=0)
        if not np.isfinite(total[-1]):
            raise ExportError(f"found no place for {count} domains: give --domains their levels")
        path = [x.size - 1]
        for choice in reversed(choices):
            path.append(int(choice[path[-1]]))
        return [float(level) for level in x[path[:0:-1]]]

    def _given(self, request: Any) -> list[float]:
        try:
            levels = np.array(request, dtype=float)
        except (TypeError, ValueError):
            levels = np.empty(0)
        valid = levels.ndim == 1 and 0 < levels.size < _MAX_DOMAINS
        if not (valid and (np.diff([0, *levels, self._top]) > 1e-9).all()):
            raise ExportError(
                f"domains must be a count, or the rising levels of the inner boundaries, between "
                f"0 and {self._top:.6g} and without those two, not {request!r}"
            )
        free = np.ones(levels.size, dtype=bool)
        for jump in self._jumps:
            distance = np.where(free, np.abs(levels - jump), np.inf)
            if distance.min() > _SNAPPED * jump:
                listed = ", ".join(f"{level:.8g}" for level in self._jumps)
                raise ExportError(
                    f"no boundary lies on the density jump at level {jump:.8g}: --domains must "
                    f"include {listed}"
                )
            levels[distance.argmin()], free[distance.argmin()] = jump, False
        return sorted(levels.tolist())

    def _share_at(self, x: Array) -> Array:
        return np.interp(x, self._x, self._phase) / self._phase[-1]

    def _levels_at(self, share: Array) -> Array:
        return np.interp(share * self._phase[-1], self._phase, self._x)


def _merged_jumps(sphere: Sphere, top: float) -> dict[float, float]:
    """The level at which each jump starts, and that at which it ends.

    They differ where several jumps, or a jump and a sheet of huge N^2, are too close to separate.
    """
    x = sphere.levels
    middle = midway(x)
    sheet = np.abs(sphere.state(middle).stratification) * middle > _SHEET
    merged: dict[float, float] = {}
    for jump in sphere.structure.jumps[sphere.structure.jumps < top]:
        near = sheet & (np.abs(x[:-1] - jump) < _MERGED * jump) & (x[1:] < jump * (1 + _MERGED))
        near &= x[1:] < x[-1]
        start, end = x[:-1][near].min(initial=jump), x[1:][near].max(initial=jump)
        first = max(merged, default=0.0)
        if start - first < _MERGED * jump or start <= merged.get(first, 0.0):
            start = first
        merged[float(start)] = float(end)
    return merged
