"""Give the modes of a band their radial orders, from the phase of each across the cavity."""

import numpy as np
from scipy.optimize import isotonic_regression

from rubis.common.arrays import Array, Numbers
from rubis.modes._solver.patterns.resonances import MergedMode

# The phase of a mode is compared with that of its seed in so many parts of the cavity. The two
# differ by one or two nodes at most, so the difference changes by well under pi in each part.
_PARTS = 8


def nodes_gained(signals: list[Numbers], seeds: list[Numbers]) -> Array:
    """How many more nodes each mode of a band has than its seed, as real numbers: (P13)."""
    bottom, top = np.array(
        [_phase_differences(*pair) for pair in zip(signals, seeds, strict=True)]
    ).T
    # A mode and its seed meet the same surface condition, so at the top they differ by a whole
    # number of nodes. What is left over there is the seeds' error, which the whole band shares.
    shared = np.angle(np.exp(2j * np.pi * top).sum()) / (2 * np.pi)
    return bottom - np.round(top - shared)


def _phase_differences(signal: Numbers, seed: Numbers) -> tuple[float, float]:
    """The phase of a mode less that of a seed, over pi, at the bottom and the top of the cavity.

    It is followed through parts of the cavity that hold equal shares of the seed's energy, so that
    a layer which the wave does not reach has no say.
    """
    energy = np.cumsum(np.abs(seed) ** 2)
    part = np.minimum((_PARTS * energy / energy[-1]).astype(int), _PARTS - 1)
    product = (signal * seed.conj()).ravel()
    sums = np.bincount(part, product.real, _PARTS) + 1j * np.bincount(part, product.imag, _PARTS)
    phase = np.unwrap(np.angle(sums[sums != 0])) / np.pi
    # The mean slope carries the phase on from the middle of the lowest part to its edge.
    return phase[0] + (phase[0] - phase[-1]) / (2 * _PARTS - 2), phase[-1]


def number_modes(modes: list[MergedMode], real_orders: Array) -> dict[int, int | None]:
    """From the index of each mode of the pattern to its radial order n.

    The `real_orders` of consecutive modes differ by 1, but by less in a dip, where two modes
    therefore round to the same n. Of those, the one that is further from n, and has more
    energy in the core, gets None. A mode
    of another family, which has borrowed its shape from a neighbour, is left out.
    """
    kept = [index for index in range(len(modes)) if not _is_borrowed(index, modes, real_orders)]
    orders: dict[int, int | None] = {}
    for run in np.split(kept, np.flatnonzero(np.diff(real_orders[kept]) > 1.5) + 1):
        # A dip only ever adds a mode, so the offset from a plain count can only fall.
        count = np.arange(run.size)
        offset = isotonic_regression(real_orders[run] - count, increasing=False).x
        rounded = count + np.round(offset).astype(int)
        for order in np.unique(rounded):
            rivals = run[rounded == order]
            orders |= dict.fromkeys(map(int, rivals))
            misfits = [abs(real_orders[each] - order) + modes[each].core_share for each in rivals]
            orders[int(rivals[np.argmin(misfits)])] = int(order)
    return dict(sorted(orders.items()))


def _is_borrowed(index: int, modes: list[MergedMode], real_orders: Array) -> bool:
    """Whether most of a mode is neither in the seeds nor in the core, and another has its order."""
    mode = modes[index]
    rivals = np.flatnonzero(np.abs(real_orders - real_orders[index]) < 0.5)
    return mode.share + mode.core_share < 0.5 and any(
        modes[each].share > mode.share for each in rivals
    )
