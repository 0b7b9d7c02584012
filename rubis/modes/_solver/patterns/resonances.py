"""Tell the modes of a pattern from the high-degree modes that resonate with them.

A resonance splits one mode into several Ritz vectors, its *fragments*. Their number and their
frequencies change with the mesh and the harmonics, but their weighted mean does not.
"""

from typing import NamedTuple

import numpy as np

from rubis.common.arrays import Array, Mask

# A Ritz vector needs more than this seed share to be the main fragment of a mode.
_LEAST_SEED_SHARE = 0.1
# An inertial mode of the core needs only this, since the seeds hardly reach into the core.
_LEAST_SEED_SHARE_OF_CORE_MODE = 0.02
# A core mode gets that lower limit only within this many frequency spacings of its closest seed.
# Further away, its overlap with that seed is taken as chance.
_CORE_MODE_REACH = 1.5
# A main fragment with a larger seed share than this is a plain g or r mode, wherever the rest of
# its energy lies.
_LARGEST_SEED_SHARE_IN_DIP = 0.75
# The fragments of one mode lie within this many frequency spacings, which keeps clear of the next.
_FRAGMENT_REACH = 0.4
# A core mode stays apart from a neighbour if the half-width of their avoided crossing exceeds this
# many frequency spacings. A narrower one makes no visible dip, and counts as a resonance.
_NARROWEST_DIP = 0.03


class RitzVectors(NamedTuple):
    """Approximate eigenvectors of unit kinetic energy. Each has a row in every array."""

    frequency: Array
    coefficients: Array  # on the basis of the subspace
    projection: Array  # on the orthonormal seeds: the beta of equation (P12)
    core_share: Array


class MergedMode(NamedTuple):
    """One mode of a pattern, put together from its fragments by equation (P12)."""

    frequency: float
    coefficients: Array  # on the basis of the subspace
    seed_share: float  # the share of its kinetic energy that lies in the span of the seeds
    core_share: float  # the share that lies in the core
    spread: float  # the mean distance of its fragments from its frequency
    closest_seed: int  # the index of the seed on which it has the largest projection


def merge_resonances(vectors: RitzVectors, seed_frequencies: Array) -> list[MergedMode]:
    """The modes that some Ritz vectors make up, in order of frequency.

    The vector with the largest seed share is the main fragment of a first mode, and takes its other
    fragments with it. The same is then done with the vectors that are left.
    """
    frequency, projection = vectors.frequency, vectors.projection
    seed_share = (projection**2).sum(axis=1)
    closest_seed = np.abs(projection).argmax(axis=1)
    spacing = np.interp(frequency, seed_frequencies, np.gradient(seed_frequencies))
    # Of the energy outside the seeds, does most lie in the core, and not in high-degree modes?
    rest_is_in_core = vectors.core_share > (1 - seed_share) / 2
    is_near_seed = np.abs(frequency - seed_frequencies[closest_seed]) < _CORE_MODE_REACH * spacing
    can_be_main = seed_share > np.where(
        rest_is_in_core & is_near_seed, _LEAST_SEED_SHARE_OF_CORE_MODE, _LEAST_SEED_SHARE
    )

    is_unused, modes = np.ones(seed_share.size, bool), []
    for main in np.argsort(-seed_share):
        if not (is_unused[main] and can_be_main[main]):
            continue
        amplitude = projection @ projection[main] / np.sqrt(seed_share[main])  # alpha in (P12)
        distance = np.abs(frequency - frequency[main]) / spacing[main]
        is_aligned = amplitude**2 > seed_share / 2  # the two projections are within 45 degrees
        stays_apart = can_be_main & _makes_dip(main, distance, seed_share, rest_is_in_core)
        is_fragment = is_unused & is_aligned & (distance < _FRAGMENT_REACH) & ~stays_apart
        is_fragment[main] = True
        is_unused &= ~is_fragment
        fragments = RitzVectors(*(each[is_fragment] for each in vectors))
        modes.append(_merged(fragments, amplitude[is_fragment], int(closest_seed[main])))
    return sorted(modes, key=lambda mode: mode.frequency)


def _makes_dip(main: int, distance: Array, seed_share: Array, rest_is_in_core: Mask) -> Mask:
    """Which vectors are in a visible avoided crossing with `main` that involves a core mode.

    The `distance` of each from `main` is in frequency spacings.
    """
    main_is_of_core = rest_is_in_core[main] and seed_share[main] < _LARGEST_SEED_SHARE_IN_DIP
    # Two modes that mix by an angle t have seed shares in the ratio tan(t)^2. Half their least
    # separation is then their present distance times sin(t) cos(t).
    half_width = distance * np.sqrt(seed_share * seed_share[main]) / (seed_share + seed_share[main])
    return (rest_is_in_core | main_is_of_core) & (half_width > _NARROWEST_DIP)


def _merged(fragments: RitzVectors, amplitude: Array, closest_seed: int) -> MergedMode:
    """Sum the fragments of one mode, each with its amplitude alpha: equation (P12)."""
    seed_share = (amplitude**2).sum()
    weights = amplitude**2 / seed_share
    frequency, coefficients = weights @ fragments.frequency, amplitude @ fragments.coefficients
    return MergedMode(
        frequency=frequency,
        coefficients=coefficients / np.linalg.norm(coefficients),
        seed_share=seed_share,
        core_share=weights @ fragments.core_share,
        spread=weights @ np.abs(fragments.frequency - frequency),
        closest_seed=closest_seed,
    )
