"""Tell the modes of a pattern from the waves of high degree that resonate with them.

A resonance splits one mode into several eigenvectors of the discrete equations. Which ones, and
where, changes with the mesh and the harmonics, but their weighted mean does not.
"""

from typing import NamedTuple

import numpy as np

from rubis.common.arrays import Array

# An eigenvector with less of its energy in the seeds is not a mode of the pattern: the first
# figure holds in general, and the second for one that has most of the rest in the convective core.
_LEAST_SHARE, _LEAST_SHARE_OF_CORE_MODE = 0.1, 0.02
# The parts of one mode are closer than this, in units of the spacing: clear of the next mode.
_REACH = 0.4
# An inertial mode of the core is kept apart from a g mode if their coupling is at least this, in
# units of the spacing. A weaker one makes no dip that could be seen, and counts as a resonance.
_WEAKEST_DIP = 0.03


class Eigenvectors(NamedTuple):
    """Ritz vectors of unit kinetic energy, each with a row in every array."""

    frequency: Array
    coefficients: Array  # in the directions of the subspace
    projection: Array  # on the orthonormalised seeds
    core_share: Array  # of the kinetic energy, below the buoyancy cavity


class MergedMode(NamedTuple):
    """One mode of a pattern, put together by equation (P12)."""

    frequency: float
    coefficients: Array
    share: float  # of its kinetic energy, in the span of the seeds
    core_share: float
    spread: float  # the mean distance of its parts from its frequency
    seed: int  # the index of the seed that it is most like


def merge_resonances(vectors: Eigenvectors, seed_frequencies: Array) -> list[MergedMode]:
    """The modes that the eigenvectors make up, in order of frequency."""
    frequency, coefficients, projection, core_share = vectors
    share = (projection**2).sum(axis=1)
    likest = np.abs(projection).argmax(axis=1)
    spacing = np.interp(frequency, seed_frequencies, np.gradient(seed_frequencies))
    is_of_core = core_share > (1 - share) / 2
    is_beside_seed = np.abs(frequency - seed_frequencies[likest]) < 1.5 * spacing
    least = np.where(is_of_core & is_beside_seed, _LEAST_SHARE_OF_CORE_MODE, _LEAST_SHARE)
    free, modes = np.ones(share.size, bool), []
    for main in np.argsort(-share):
        if not (free[main] and share[main] > least[main]):
            continue
        amplitude = projection @ projection[main] / np.sqrt(share[main])
        distance = np.abs(frequency - frequency[main]) / spacing[main]
        # The coupling of two levels that repel, from their distance and their mixing.
        coupling = distance * np.sqrt(share * share[main]) / (share + share[main])
        parts = free & (amplitude**2 > share / 2) & (distance < _REACH)
        in_a_dip = is_of_core | (is_of_core[main] and share[main] < 0.75)
        parts &= ~(in_a_dip & (share > least) & (coupling > _WEAKEST_DIP))
        parts[main] = True
        free &= ~parts
        weights = amplitude[parts] ** 2 / (amplitude[parts] ** 2).sum()
        mean, combination = weights @ frequency[parts], amplitude[parts] @ coefficients[parts]
        modes.append(
            MergedMode(
                mean,
                combination / np.linalg.norm(combination),
                (amplitude[parts] ** 2).sum(),
                weights @ core_share[parts],
                weights @ np.abs(frequency[parts] - mean),
                int(likest[main]),
            )
        )
    return sorted(modes, key=lambda mode: mode.frequency)
