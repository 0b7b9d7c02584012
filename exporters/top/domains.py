"""Choose TOP's domains, and the number of points in each.

TOP holds every field as one polynomial per domain. Each jump takes a boundary. The other boundaries
are picked among the kinks of the stratification and a ladder of levels, as the set for which those
polynomials lose least, while no domain holds too much of a mode.
"""

import numbers
from functools import cache
from typing import Any

import numpy as np

from exporters.top.grid import Domains, chebyshev, nodes, within
from exporters.top.kinks import convective_boundaries, kinks
from exporters.top.samples import reference_gravity
from rubis import ExportError, Model1D, Model2D
from rubis.common.arrays import Array
from rubis.common.limits import whole_number
from rubis.model1d import profile_of

USUAL_DOMAINS, _MAX_DOMAINS = 8, 128
POINTS = (32, 40, 48, 64, 80)

_MERGED = 1e-6  # jumps closer than this, relative to their radius, share a boundary
_SNAPPED = 1e-3  # a boundary given this close to a jump means that jump
_THIN, _THIN_POINTS = 1e-4, 12  # more points in so thin a layer would only differentiate rounding
_TABLE_ROWS, _RUNGS = 4000, 28
# The errors that count as one unit of loss.
_SOUND_SPEED, _BUOYANCY, _MASS = 1e-4, 3e-3, 3e-5
_CONVECTIVE_REWARD = 0.5  # a kink of N^2 inside a domain also slows the convergence of the modes


def surface_level(source: Model1D) -> float:
    """The last level to export: TOP divides by the density, so it stops short of a zero."""
    if source.density[-1] > 0:
        # Tables often hold a tiny number in place of the zero.
        vanishing = source.r.size > 2 and source.density[-1] < 1e-6 * source.density[-2]
        return float(source.r[-2] / source.radius) if vanishing else 1.0
    # The pressure falls as depth^(n + 1), and frequencies feel the cut in proportion to it.
    depth = np.clip(1e-12 ** (1 / (profile_of(source).surface_exponent + 1)), 1e-5, 5e-4)
    return float(1 - depth * (1 - max(source.discontinuities, default=0.0)))


class Planner:
    """Estimates, along the polar axis, what TOP's polynomials would lose of a model."""

    def __init__(self, model: Model2D) -> None:
        self._model, source = model, model.source
        self._top = top = surface_level(source)
        self._jumps: dict[float, float] = {}
        for jump in (jump for jump in source.discontinuities if jump < top):
            first = max(self._jumps, default=0.0)
            self._jumps[first if jump - first < _MERGED * jump else jump] = jump

        rows = source.r[:: 1 + source.r.size // _TABLE_ROWS] / source.radius
        graded = top - np.geomspace(1e-6, 0.1, 60) * top
        x = np.unique(np.concatenate([rows, np.linspace(0, top, 200), graded]))
        self._x = x = x[(x > 0) & (x < top)]
        fields = model.at(x, 0.0)
        density, pressure, sound = fields.density, fields.pressure, fields.sound_speed
        gravity = np.abs(fields.derivative("effective_potential"))
        self._stratification = -(sound**2) * fields.derivative("density") / (density * gravity) - 1

        def running(rate: Array) -> Array:
            return np.append(0.0, np.cumsum((rate[1:] + rate[:-1]) / 2 * np.diff(x)))

        acoustic, buoyant = running(1 / sound), running(gravity / (sound * x))
        self._acoustic = 1 / (sound * acoustic[-1])
        self._buoyant = sound / buoyant[-1] * (gravity / reference_gravity(gravity)) ** 2
        self._mass = density * x * x / running(density * x * x)[-1]
        # Over a dense surface the pressure can end on zero: it is followed to a small depth only.
        floor = 1e-4 * density[-1] * gravity[-1]
        heights = np.log((pressure[0] + floor) / (pressure + floor))
        # From 0 to 1 through the body, at the pace at which modes and the structure vary.
        shares = [part / max(part[-1], 1e-300) for part in (acoustic, buoyant, heights, x)]
        self._phase = np.array([0.3, 0.2, 0.4, 0.1]) @ shares

    def domains(self, request: Any, points: int) -> Domains:
        """The domains for a count, or for the levels of the inner boundaries."""
        if isinstance(request, numbers.Number | str):
            inner = self._choose(whole_number(request, "domains", 2, _MAX_DOMAINS), points)
        else:
            inner = self._given(request)
        levels = np.array([0.0, *inner, self._top])
        jumps = {d: self._jumps[level] for d, level in enumerate(levels) if level in self._jumps}
        return Domains(levels, jumps)

    def points(self, domains: Domains) -> list[int]:
        """For each domain, the fewest points that lose little, or little more than the most."""
        losses = np.array([self.losses(domains, n).sum(axis=0) for n in POINTS])
        enough = losses <= losses[-1] + np.maximum(1 / domains.count, losses[-1] / 2)
        thin = np.diff(domains.levels) < _THIN * domains.levels[1:]
        thin &= np.diff(self._phase_at(domains.levels)) < 0.01
        return [
            _THIN_POINTS if few else POINTS[first]
            for few, first in zip(thin, enough.argmax(axis=0), strict=True)
        ]

    def losses(self, domains: Domains, points: int) -> Array:
        """The loss (sound speed, buoyancy or mass; domain) with so many points."""
        return self._losses(domains.levels[:-1], domains.levels[1:], points)

    def _losses(self, bottom: Array, top: Array, points: int) -> Array:
        bottom, top = within(np.array([self._jumps.get(x, x) for x in bottom]), top)
        # The nodes are every other point of a finer grid, whose remaining points test them.
        fine = nodes(2 * points - 1)
        x = np.minimum(bottom[:, None] + (top - bottom)[:, None] * fine, top[:, None])
        fields = self._model.at(x, 0.0)
        density, gamma1 = (
            np.abs(field[:, ::2] @ _to_midpoints(points) / field[:, 1::2] - 1)
            for field in (fields.density, fields.gamma1)
        )
        middle, width = x[:, 1::2], np.diff(x[:, ::2])
        acoustic, buoyant, mass = (
            np.interp(middle, self._x, weight)
            for weight in (self._acoustic, self._buoyant, self._mass)
        )
        losses = [
            (density + gamma1) / 2 * acoustic * width / _SOUND_SPEED,
            2 * density * buoyant / middle / _BUOYANCY,
            density * mass * width / _MASS,
        ]
        return np.sum(losses, axis=2)

    def _choose(self, count: int, points: int) -> list[float]:
        """The cheapest path of `count` steps through the candidates, by dynamic programming."""
        if len(self._jumps) >= count:
            raise ExportError(
                f"{len(self._jumps)} density jumps need at least {len(self._jumps) + 1} domains, "
                f"not {count}: give --domains {len(self._jumps) + 1} or more, and set that number "
                "in TOP's equation file"
            )
        rungs = np.linspace(0, 1, max(_RUNGS, 2 * count) + 1)[1:-1]
        fixed = x = np.array([0.0, *self._jumps, self._top])
        profile = self._phase, self._stratification, self._phase_at(fixed)
        convective = self._x[convective_boundaries(*profile)]
        for extra, room in (
            (convective, 2e-3),
            (self._x[kinks(*profile)], 2e-3),
            (np.interp(rungs, self._phase, self._x), rungs[0] / 4),
        ):
            distance = np.abs(self._phase_at(extra)[:, None] - self._phase_at(x)).min(axis=1)
            x = np.union1d(x, extra[distance > room])
        phase, layer = self._phase_at(x), np.searchsorted(fixed, x, side="right")

        low, high = np.triu_indices(x.size, 1)
        span, spare = phase[high] - phase[low], count - len(self._jumps)
        allowed = (x[high] <= fixed[layer[low]]) & ((span < 3 / spare) | (high == low + 1))
        low, high, span = low[allowed], high[allowed], span[allowed]
        cost = np.full((x.size, x.size), np.inf)
        loss = self._losses(x[low], x[high], min(points, POINTS[-1])).sum(axis=0)
        cost[low, high] = loss + (count * span) ** 3 / count
        cost[:, np.isin(x, convective)] -= _CONVECTIVE_REWARD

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

    def _phase_at(self, x: Any) -> Array:
        return np.asarray(np.interp(x, self._x, self._phase))


@cache
def _to_midpoints(points: int) -> Array:
    return chebyshev(points).interpolation(chebyshev(2 * points - 1).nodes[1::2]).T
