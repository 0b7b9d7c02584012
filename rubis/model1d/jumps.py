"""Tell density jumps from rounding, repeated rows and steep gradients.

A jump is a density step at one pressure, between radii that are equal or as good as equal.
Every test is a ratio, taken against the nearby rows, so that units do not matter and a giant's
core is judged on its own scale.
"""

import numpy as np
from numpy.typing import NDArray

from rubis.common.arrays import Array, Index

Mask = NDArray[np.bool_]

_SMALLEST_JUMP = 1e-4  # in ln(density); below it, two rows at one radius differ by rounding
_WIDEST_JUMP = 2e-4  # of R: a unit in the fourth decimal, or a kilometre in the Earth
_COARSEST_ROUNDING = 1.05e-3  # of R: three decimals
_USUAL_ROUNDING = 1e-5  # of R: assumed where the rows lie too far apart to show their own
_TALLEST_STAIR = 1.05e-2  # in ln(density): three digits
_REACH = 8  # intervals looked at on either side


def find_jumps(r: Array, density: Array, pressure: Array | None) -> Mask:
    """For each pair of consecutive rows, centre first, whether a density jump lies between them.

    The step must far exceed both the change of pressure and what the nearby gradient gives over
    the distance that rounding may hide. Distinct radii count as equal only if they are one unit
    of the last digit apart, or ten times closer than their neighbours.
    """
    gap = np.diff(r)
    jumps = np.zeros(gap.size, dtype=bool)
    pairs = np.flatnonzero(gap <= _WIDEST_JUMP * r[-1])
    pairs = pairs[(gap[pairs] == 0) | ((r[pairs] > 0) & (r[pairs + 1] < r[-1]))]
    if not pairs.size:
        return jumps
    step = _log_step(density, pairs)
    keep = step > _SMALLEST_JUMP
    if pressure is not None:
        contrast = np.where(gap[pairs] == 0, 3, 10)
        keep &= step * pressure[pairs] >= contrast * np.abs(pressure[pairs + 1] - pressure[pairs])
    if not keep.any():
        return jumps
    pairs, step = pairs[keep], step[keep]

    intervals = np.flatnonzero(gap > 0)
    rise = _log_step(density, intervals)
    gradient = rise / gap[intervals]
    keep = step > 30 * gap[pairs] * gradient[_around(intervals, pairs, 1)].max(axis=0)
    pairs, step = pairs[keep], step[keep]

    window = _around(intervals, pairs, _REACH)
    nearby = intervals[window]
    spacing, apart = gap[nearby], gap[pairs]
    isolated = 10 * apart <= np.minimum(
        spacing[_REACH - 2 : _REACH].max(axis=0), spacing[_REACH : _REACH + 2].max(axis=0)
    )
    finest = spacing.min(axis=0)
    equal = isolated | _multiples(spacing, np.where(apart > 0, apart, finest))

    hidden = np.minimum(finest / 10, _USUAL_ROUNDING * r[-1])
    for side in (spacing[:_REACH], spacing[_REACH:]):  # the last digit changes at a power of ten
        unit = side.min(axis=0)
        rounded = _multiples(side, unit) & (unit <= _COARSEST_ROUNDING * r[-1])
        hidden = np.where(rounded, np.maximum(hidden, unit), hidden)
    if pressure is not None:
        # A pressure that resolves its neighbours measures the distance better than the radius.
        load = np.abs(np.diff(pressure))
        least = load[nearby].min(axis=0)
        hidden *= np.divide(load[pairs], least, out=np.ones(pairs.size), where=least > load[pairs])
    smooth = hidden * gradient[window[_REACH - 2 : _REACH + 2]].max(axis=0)
    # Rounded densities form a staircase, whose steps can fall anywhere.
    stair = (step < _TALLEST_STAIR) & (rise[window] == 0).any(axis=0) & rise.any()
    if stair.any():
        others = _around(intervals[rise > 0], pairs, 2)
        alike = np.abs(np.log(rise[rise > 0][others] / step)) < 1
        stair &= (alike & (intervals[rise > 0][others] != pairs)).any(axis=0)
    jumps[pairs] = equal & (step > 3 * smooth) & ~stair
    return jumps


def _log_step(density: Array, pairs: Index) -> Array:
    inner, outer = np.maximum(density[pairs], 1e-200), np.maximum(density[pairs + 1], 1e-200)
    return np.abs(np.log(outer / inner))


def _around(intervals: Index, pairs: Index, reach: int) -> Index:
    """Positions (2 reach, pair) in `intervals` of those on either side of each pair."""
    offsets = np.arange(reach)[:, None]
    below = np.searchsorted(intervals, pairs, side="left") - reach + offsets
    above = np.searchsorted(intervals, pairs, side="right") + offsets
    return np.clip(np.concatenate([below, above]), 0, intervals.size - 1)


def _multiples(spacing: Array, unit: Array) -> Mask:
    """Whether most spacings are whole numbers of `unit`, as those of rounded radii are."""
    ratio = spacing / unit
    whole = np.abs(ratio - np.rint(ratio)) < np.minimum(2e-3 * ratio, 0.05)
    return whole.mean(axis=0) >= 0.75
