"""Give the modes of a band their radial orders, from the phase of each across the cavity."""

import numpy as np

from rubis.common.arrays import Array, Numbers
from rubis.modes._solver.patterns.resonances import MergedMode

# The phases of a mode and of its seed are compared in this many segments of the cavity. The two
# differ by one or two nodes at most, so the difference changes by well under pi in each segment.
_SEGMENTS = 8


def order_shifts(mode_signals: list[Numbers], seed_signals: list[Numbers]) -> Array:
    """The fractional order of each mode of a band, less the order of its seed: equation (P13)."""
    pairs = zip(mode_signals, seed_signals, strict=True)
    bottom, top = np.array([_phase_differences(*pair) for pair in pairs]).T
    # A mode and its seed meet the same surface condition, so `top` should be a whole number. The
    # seeds' error adds a fraction that is the same across the band. Its circular mean is removed.
    common = np.angle(np.exp(2j * np.pi * top).sum()) / (2 * np.pi)
    return np.round(top - common) - bottom


def _phase_differences(mode_signal: Numbers, seed_signal: Numbers) -> tuple[float, float]:
    """The phase of a mode less that of a seed, over pi, at the bottom and the top of the cavity.

    The difference is followed through segments that hold equal shares of the seed's energy, so that
    a layer which the mode hardly reaches has no say.
    """
    energy = np.cumsum(np.abs(seed_signal) ** 2)
    segment = np.minimum((_SEGMENTS * energy / energy[-1]).astype(int), _SEGMENTS - 1)
    product = (mode_signal * seed_signal.conj()).ravel()
    sums = np.bincount(segment, product.real) + 1j * np.bincount(segment, product.imag)
    phase = np.unwrap(np.angle(sums[sums != 0])) / np.pi  # in the middle of each segment
    # The bottom lies half a segment under the first middle. The top needs no such extrapolation,
    # since it will be rounded.
    change_per_segment = (phase[-1] - phase[0]) / (_SEGMENTS - 1)
    return phase[0] - change_per_segment / 2, phase[-1]


def number_modes(modes: list[MergedMode], fractional_orders: Array) -> dict[int, int | None]:
    """Map the index of each mode of the pattern to its radial order n, or to None if it is extra.

    The `modes` must be in order of frequency. Intruders of high degree are left out of the result.
    """
    kept = [each for each in range(len(modes)) if not _is_intruder(each, modes, fractional_orders)]
    # A step that is nearer to 2 than to 1 means a missing order. Each unbroken run is taken alone.
    breaks = np.flatnonzero(np.diff(fractional_orders[kept]) > 1.5) + 1
    orders: dict[int, int | None] = dict.fromkeys(kept)  # all are None, until they win an order
    for run in np.split(kept, breaks):
        rounded = _round_without_skipping(fractional_orders[run])
        for order in np.unique(rounded):
            # In a dip, two modes round to one order. It goes to the one that is more like a g mode.
            rivals = run[rounded == order]
            misfits = [abs(fractional_orders[i] - order) + modes[i].core_share for i in rivals]
            orders[int(rivals[np.argmin(misfits)])] = int(order)
    return orders


def _round_without_skipping(fractional_orders: Array) -> Array:
    """Round the fractional orders of consecutive modes, so that none rises by more than 1.

    They rise by 1 from mode to mode, and by less in a dip. So their difference from a plain count
    0, 1, 2, ... can only fall. The falling sequence that fits it best is what is rounded, since
    noise near a half would otherwise skip an order.
    """
    count = np.arange(fractional_orders.size)
    from scipy.optimize import isotonic_regression

    difference = isotonic_regression(fractional_orders - count, increasing=False).x
    return count + np.round(difference).astype(int)


def _is_intruder(index: int, modes: list[MergedMode], fractional_orders: Array) -> bool:
    """Whether a mode is one of high degree, which overlaps a seed only through a resonance.

    Such a mode has most of its energy neither in the seeds nor in the core. It has the fractional
    order of the mode that it resonates with, and that mode has the larger seed share.
    """
    mode = modes[index]
    rivals = np.flatnonzero(np.abs(fractional_orders - fractional_orders[index]) < 0.5)
    return mode.seed_share + mode.core_share < 0.5 and any(
        modes[each].seed_share > mode.seed_share for each in rivals
    )
