"""Find where the stability N^2 c^2/g^2 is not smooth.

Both functions take it for each interval between rising levels, and return indices of levels.
"""

import numpy as np

from rubis.common.arrays import Array, Index
from rubis.numerics.sums import sum_below

NEUTRAL = 1e-2  # a stability below this counts as convective, given the noise of a density
_FLAT = 1e-6  # and below this it is rounding
_NOISE_MARGIN = 3  # the rise starts at this many times the zone's median

# In scale heights: the thinnest convection zone that is worth a boundary, and the depth over which
# its neighbour must be clearly stable.
_THINNEST_ZONE, _NEIGHBOUR = 0.1, 0.5
_CLEARLY_STABLE = 3 * NEUTRAL

_SCALES = (1e-2, 2.5e-3, 6e-4)  # shares of the whole phase
_MOST_KINKS = 16


def convective_boundaries(heights: Array, stability: Array) -> Index:
    """The edges at which a neutral zone meets a stable one. `heights` counts scale heights.

    The edge is put at the very foot of the rise. A domain that held any of it would ripple through
    the whole neutral zone, and TOP would find spurious modes there that shift the real ones.
    """
    area = sum_below(stability * np.diff(heights))
    runs = np.flatnonzero(np.diff(np.pad(np.abs(stability) < NEUTRAL, 1))).reshape(-1, 2)
    edges = []
    for start, stop in runs[np.diff(heights[runs])[:, 0] > _THINNEST_ZONE]:
        zone = stability[start:stop]
        noise = max(_NOISE_MARGIN * np.median(np.abs(zone)), _FLAT)
        if noise > NEUTRAL:  # N^2 merely passes through zero, which is smooth
            continue
        for edge, outwards, inner in (start, -1, zone), (stop, 1, zone[::-1]):
            beyond = np.interp(heights[edge] + outwards * _NEIGHBOUR, heights, area) - area[edge]
            if outwards * beyond > _CLEARLY_STABLE * _NEIGHBOUR:
                edges.append(edge - outwards * int(np.argmax(inner < noise)))
    return np.array([edge for edge in edges if 0 < edge < stability.size], dtype=np.intp)


def kinks(phase: Array, stability: Array, taken: Array) -> Index:
    """The sharpest bends along a `phase` from 0 to 1, away from the phases `taken`.

    The widest scale ranks them, and the narrowest finds their corners.
    """
    bend = np.zeros_like(phase)
    for step in _SCALES:
        around = sum(np.interp(phase + offset, phase, stability) for offset in (-step, step))
        bend += np.abs(around - 2 * stability)
    for place in taken:
        bend[np.abs(phase - place) < 1.1 * _SCALES[0]] = 0
    found: list[int] = []
    while len(found) < _MOST_KINKS and bend.max() > NEUTRAL:
        found.append(int(bend.argmax()))
        bend[np.abs(phase - phase[found[-1]]) < _SCALES[0]] = 0
    return np.array(found, dtype=np.intp)
