"""Give the modes of a band their radial orders, from the phase of each across the cavity."""

import numpy as np

from rubis.common.arrays import Array, Numbers
from rubis.modes._solver.patterns.resonances import MergedMode
from rubis.numerics.sums import sum_below

# The phases of a mode and of its seed are compared in this many segments of the cavity. Above
# the lowest segment, the two differ by one or two nodes at most, so the difference changes by well
# under pi from one segment to the next.
_SEGMENTS = 8
# The phase is followed down to the level below which a seed has only this share of its energy.
# Deeper still, modes of high degree would hide the phase of the mode.
_LEAST_ENERGY = 1e-5
# A mode of high degree lies within half an order of one of the pattern. This allows for noise too.
_INTRUDER_REACH = 0.65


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
    # The signals include the weights of the quadrature, so a plain sum over points is an integral.
    mode_signal, seed_signal = mode_signal.ravel(), seed_signal.ravel()
    energy = np.cumsum(np.abs(seed_signal) ** 2)
    segment = np.minimum((_SEGMENTS * energy / energy[-1]).astype(int), _SEGMENTS - 1)
    product = mode_signal * seed_signal.conj()
    sums = np.bincount(segment, product.real) + 1j * np.bincount(segment, product.imag)
    phase = np.unwrap(np.angle(sums[sums != 0])) / np.pi  # in the middle of each segment
    is_reached = (energy > _LEAST_ENERGY * energy[-1]) & (seed_signal != 0)
    lowest = is_reached & (segment == segment[np.argmax(is_reached)])
    bottom = _phase_at_bottom(mode_signal[lowest], seed_signal[lowest], mean=phase[0])
    return bottom, phase[-1]  # the mean of the highest segment will do, since it is to be rounded


def _phase_at_bottom(mode_signal: Numbers, seed_signal: Numbers, mean: float) -> float:
    """Follow the phase difference down through the lowest segment, in which its `mean` is known.

    A layer between the core and a spike of N can hold several nodes and almost no energy. A mode
    and its seed need not have as many there, so the phases are followed point by point.
    """

    def phase(signal: Numbers) -> Array:
        # In units of pi. The phase only falls outwards, and can lose over 1 between two points in
        # a spike of N. So a step is taken as between -3/2 and 1/2, and not between -1 and 1.
        angle = np.angle(signal) / np.pi
        return angle[0] + sum_below((np.diff(angle) + 1.5) % 2 - 1.5)

    seed_phase = phase(seed_signal)
    difference = phase(mode_signal) - seed_phase
    # That is known only to a multiple of 2, which is chosen so that its mean agrees with `mean`.
    whole_turns = np.round((mean - np.average(difference, weights=np.abs(seed_signal) ** 2)) / 2)
    # The difference ripples from node to node. Its mean over the lowest half wavelength is free of
    # that, and so does not depend on where the Gauss points lie. Eight samples of it are enough.
    half_wavelengths = np.maximum.accumulate(seed_phase[0] - seed_phase)  # above the bottom
    samples = np.linspace(0, 1, 8, endpoint=False)
    at_bottom = np.interp(samples, half_wavelengths, difference).mean()
    return float(at_bottom + 2 * whole_turns)


def number_modes(modes: list[MergedMode], fractional_orders: Array) -> dict[int, int | None]:
    """Map the index of each mode of the pattern to its radial order n, or to None if it is extra.

    The `modes` must be in order of frequency. Intruders of high degree are left out of the result.
    """
    kept = [each for each in range(len(modes)) if not _is_intruder(each, modes, fractional_orders)]
    fractional_orders = fractional_orders.copy()
    fractional_orders[kept] = _without_outliers(fractional_orders[kept])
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


def _without_outliers(fractional_orders: Array) -> Array:
    """Replace each order by the median of what it and its two neighbours imply for it.

    A mode that is trapped in one part of the cavity has nodes elsewhere that are too faint to be
    counted, so its own fractional order can be off by a whole number. A dip or a missing order
    shifts all the modes beyond it, and passes through the median unchanged. The first and the last
    mode have one neighbour only, and keep their values.
    """
    count = np.arange(fractional_orders.size)
    offsets = np.pad(fractional_orders - count, 1, mode="edge")
    return count + np.median([offsets[:-2], offsets[1:-1], offsets[2:]], axis=0)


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
    order of the mode that it resonates with, or lies between two, and has the smaller seed share.
    """
    mode = modes[index]
    near = np.flatnonzero(np.abs(fractional_orders - fractional_orders[index]) < _INTRUDER_REACH)
    return mode.seed_share + mode.core_share < 0.5 and any(
        modes[each].seed_share > mode.seed_share for each in near
    )
