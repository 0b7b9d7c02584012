"""Match period-spacing patterns to consecutive radial orders of the model's families of modes.

The nearest model period says nothing about a dense pattern, since one always lies within half a
spacing. A pattern is therefore laid along a family (k, m) as a whole, and only the order of its
first mode is free. See docs/theory/comparison.md, equations (K9) to (K11).
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rubis.common.arrays import Array, Index
from rubis.common.errors import InputError
from rubis.numerics.sums import midway

# The trend at a gap is fitted to this many of the nearest spacings: enough for the median to ignore
# a dip of two or three modes, and few enough for the eigenvalue of Laplace's tidal equation to
# vary little among them.
_SPACINGS_IN_A_TREND = 8
# Mode trapping moves the spacings by about this share of the trend, and so the count of a gap.
_TRAPPING = 0.125
# A step is taken for a gap once it is nearer to two spacings than to one.
_SHORTEST_GAP = 1.5


class ObservedPattern(NamedTuple):
    """One pattern, as runs of consecutive orders, by rising frequency."""

    runs: list[Index]  # the places of their modes in the observed list
    gaps: list[range]  # the possible numbers of steps in order from each run to the next

    @property
    def members(self) -> Index:
        return np.concatenate(self.runs)


@dataclass(frozen=True)
class Family:
    """The computed modes of one (k, m) by rising |frequency|, with a place for each order."""

    k: int | None  # None where the table does not tell r modes from retrograde g modes
    m: int
    degree: float
    rows: Index  # in the table of modes, or -1 for an order that was not computed
    frequency: Array  # its absolute value, interpolated where the order was not computed


def observed_patterns(
    frequency: Array, pattern: Array | None, after_gap: np.ndarray | None
) -> list[ObservedPattern]:
    """Split an observed list into patterns, and estimate the length of each gap."""
    numbers = np.zeros(frequency.size) if pattern is None else pattern
    patterns = []
    for number in np.unique(numbers[~np.isnan(numbers)]):
        members = np.flatnonzero(numbers == number)
        if after_gap is None:
            members = members[np.argsort(frequency[members])]
            is_gap = _steps_like_gaps(1 / frequency[members])
        else:
            is_gap = after_gap[members[1:]]
            if frequency[members[0]] > frequency[members[-1]]:
                members, is_gap = members[::-1], is_gap[::-1]
        if (np.diff(frequency[members]) <= 0).any():
            raise InputError("the periods of a pattern must differ, and be listed in order")
        period = 1 / frequency[members]
        gaps = [_possible_steps(period, is_gap, gap) for gap in np.flatnonzero(is_gap).tolist()]
        patterns.append(ObservedPattern(np.split(members, np.flatnonzero(is_gap) + 1), gaps))
    return patterns


def is_evenly_spaced(frequency: Array) -> bool:
    """Tell whether a list is in order, with period spacings that mostly equal their neighbours."""
    spacing = np.diff(1 / frequency)
    if spacing.size < _SPACINGS_IN_A_TREND / 2 or not ((spacing > 0).all() or (spacing < 0).all()):
        return False
    change = np.abs(np.log(spacing[1:] / spacing[:-1]))
    return bool(np.median(change) < 2 * _TRAPPING)


def families_of(modes: Mapping[str, Array]) -> list[Family]:
    """Group the labelled modes of a table into families, with the zonal ones first.

    An observer sees only the absolute value of a frequency. A retrograde family whose frequency in
    the inertial frame changes sign is therefore split in two. A family is ordered by frequency and
    not by n, since the inertial mode of a convective core is one of its members and has no n.
    """
    m, frequency = modes["m"], modes["frequency"]
    k = np.where(np.isnan(modes["k"]), modes["l"] - np.abs(m), modes["k"])
    # The labels n of l = 1 go from -1 straight to 1. `order` counts without that hole.
    order = modes["n"] - ((modes["l"] == 1) & (modes["n"] > 0))
    # The key names a family, and also sorts them: by |m|, then by k, with the prograde one first.
    groups: dict[tuple[float, ...], list[int]] = {}
    for row, key in enumerate(zip(np.abs(m), k, -m, np.sign(frequency), strict=True)):
        if not math.isnan(sum(key)):
            groups.setdefault(key, []).append(row)
    families = []
    for _, members in sorted(groups.items()):
        if len(members) < 2:
            continue
        rows = np.array(members)[np.argsort(np.abs(frequency[members]))]
        steps = np.fmax(np.abs(np.diff(order[rows])), 1).astype(int)
        places = np.append(0, np.cumsum(steps))
        every_order = np.full(places[-1] + 1, -1)
        every_order[places] = rows
        absolute = np.interp(np.arange(every_order.size), places, np.abs(frequency[rows]))
        first = rows[0]
        is_known = frequency[first] > 0 or not math.isnan(modes["k"][first])
        family_k = int(k[first]) if is_known else None
        families.append(Family(family_k, int(m[first]), modes["l"][first], every_order, absolute))
    return families


def align(pattern: ObservedPattern, frequency: Array, family: Family) -> Index:
    """Find the row of the model's mode for each member of a pattern, or -1 where it has none.

    The sum of the squared residuals is minimised over the order of the first mode and over the
    possible lengths of the gaps, by dynamic programming from one run to the next: equation (K10).
    """
    # The pattern may reach past either end of the family, so places are added on both sides.
    margin = sum(map(len, pattern.runs)) + sum(gap[-1] for gap in pattern.gaps)
    rows = np.pad(family.rows, margin, constant_values=-1)
    lowest, highest = _bounds(family.frequency, margin)
    # `total` is the least cost of the runs so far, for each place at which the last one can start.
    # `steps_back` holds, for each such place, how far back the previous run then starts.
    total, steps_back = np.zeros(rows.size), []
    for number, run in enumerate(pattern.runs):
        if number:
            shifts = np.array(pattern.gaps[number - 1]) + len(pattern.runs[number - 1]) - 1
            options = np.array([_shifted(total, shift) for shift in shifts])
            total = options.min(axis=0)
            steps_back.append(shifts[options.argmin(axis=0)])
        observed = frequency[run, None]
        squares = (observed - np.clip(observed, lowest, highest)) ** 2
        for offset, cost in enumerate(squares):
            total = total + _shifted(cost, -offset)
    starts = [int(total.argmin())]
    for back in reversed(steps_back):
        starts.insert(0, starts[0] - back[starts[0]])
    runs = zip(starts, pattern.runs, strict=True)
    return np.concatenate([rows[start : start + len(run)] for start, run in runs])


def unmarked_gaps(patterns: list[ObservedPattern], frequency: Array) -> Iterator[float]:
    """Yield the periods (s) next to which a step within a run is as long as a gap."""
    for pattern in patterns:
        for run in pattern.runs:
            period = 1 / frequency[run]
            spacing = -np.diff(period)
            # A gap must be much wider than both of its neighbours, since a normal spacing beside
            # a dip is much wider than one of them.
            is_wide = spacing[1:-1] > _SHORTEST_GAP * np.maximum(spacing[:-2], spacing[2:])
            yield from period[1:-2][is_wide].tolist()


def _bounds(frequency: Array, margin: int) -> tuple[Array, Array]:
    """Bound the model's frequency at each place of a family that is padded at both ends.

    Of an order that was not computed, it is known only that it lies a spacing or more past the end.
    An observed mode out there costs nothing, and is left unmatched.
    """
    below, above = 2 * frequency[0] - frequency[1], 2 * frequency[-1] - frequency[-2]
    return (
        np.pad(frequency, margin, constant_values=(-np.inf, above)),
        np.pad(frequency, margin, constant_values=(below, np.inf)),
    )


def _shifted(cost: Array, shift: int) -> Array:
    """Move an array of costs to higher places. The places that it leaves are impossible."""
    moved = np.full(cost.size, np.inf)
    if shift > 0:
        moved[shift:] = cost[:-shift]
    else:
        moved[: cost.size + shift] = cost[-shift:]
    return moved


def _possible_steps(period: Array, is_gap: np.ndarray, gap: int) -> range:
    """List the numbers of steps in order that a gap can span, by equation (K9)."""
    spacing, middle = np.abs(np.diff(period)), midway(period)
    if is_gap.all():  # without any spacing to go by, the narrowest gap is taken as two steps
        trend = np.full(2, spacing.min() / 2)
    else:
        trend = _trend(middle[~is_gap], spacing[~is_gap], period[gap : gap + 2])
    steps = spacing[gap] / math.sqrt(trend.prod())
    uncertainty = 0.5 + _TRAPPING * steps
    return range(max(math.ceil(steps - uncertainty), 2), max(int(steps + uncertainty), 2) + 1)


def _steps_like_gaps(period: Array) -> np.ndarray:
    """Tell which steps of a list without marks skip orders, given that most steps do not."""
    spacing, middle = np.abs(np.diff(period)), midway(period)
    if not spacing.all():
        return np.zeros(spacing.size, bool)
    trend = [_trend(middle, spacing, middle[step : step + 1])[0] for step in range(spacing.size)]
    return np.asarray(spacing > _SHORTEST_GAP * np.array(trend))


def _trend(period: Array, spacing: Array, at: Array) -> Array:
    """Fit a line to the square roots of the spacings nearest to `at`, and evaluate it there.

    That line is exact for a pattern that is evenly spaced in the corotating frame. The fit is Theil
    and Sen's, which ignores dips. SciPy's own would need the slow import of `scipy.stats`.
    """
    nearest = np.argsort(np.abs(period - at.mean()))[:_SPACINGS_IN_A_TREND]
    x, y = period[nearest], np.sqrt(spacing[nearest])
    first, second = np.triu_indices(x.size, 1)
    slope = np.median((y[first] - y[second]) / (x[first] - x[second])) if first.size else 0.0
    # Far outside the spacings that it was fitted to, the line could fall to zero.
    root = np.clip(np.median(y - slope * x) + slope * at, y.min() / 2, 2 * y.max())
    return np.asarray(root**2)
