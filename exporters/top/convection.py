"""Find the boundaries of convection zones, where N^2 has a kink and a domain should end."""

import numpy as np

from rubis.common.arrays import Array, Index
from rubis.numerics.sums import sum_below

NEUTRAL = 1e-2  # a smaller stability counts as convective, given the noise of a tabulated density
_ROUNDING = 1e-6  # a smaller stability is rounding noise
_NOISE_MARGIN = 3  # a value stands out from the noise if it is this many times larger
_NEIGHBOUR_DEPTH = 0.5  # the scale heights over which the layer next to a zone must be stable


def convective_boundaries(scale_heights: Array, stability: Array) -> Index:
    """Return the indices of the levels at which a convection zone meets a stable layer.

    The arguments are the attributes of `Equator`. Each boundary is put where N^2 first rises above
    the zone's noise. If the zone's domain held any part of that rise, its polynomial would ripple
    through the whole zone, and TOP would find spurious g modes there that shift the real ones.
    """
    integral = sum_below(stability * np.diff(scale_heights))
    zones = np.flatnonzero(np.diff(np.pad(np.abs(stability) < NEUTRAL, 1))).reshape(-1, 2)
    edges = []
    for start, stop in zones:
        zone = stability[start:stop]
        noise = max(_NOISE_MARGIN * np.median(np.abs(zone)), _ROUNDING)
        if noise > NEUTRAL:  # N^2 merely passes through zero, which is smooth
            continue
        for edge, direction, from_edge in (start, -1, zone), (stop, 1, zone[::-1]):
            depth = direction * _NEIGHBOUR_DEPTH
            beyond = np.interp(scale_heights[edge] + depth, scale_heights, integral)
            neighbour_stability = (beyond - integral[edge]) / depth
            if neighbour_stability > _NOISE_MARGIN * NEUTRAL:
                edges.append(edge - direction * int(np.argmax(from_edge < noise)))
    return np.array([edge for edge in edges if 0 < edge < stability.size], dtype=np.intp)
