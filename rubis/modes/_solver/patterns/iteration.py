"""Improve the seeds of a band into its 2D modes, by the Rayleigh-Ritz method."""

from itertools import compress
from typing import NamedTuple

import numpy as np

from rubis.common.arrays import Array, Mask
from rubis.modes._solver.eigensolver.subspace import Subspace
from rubis.modes._solver.patterns.resonances import Eigenvectors, MergedMode, merge_resonances

_MOST_ROUNDS = 5
_CONTRACTION = 0.2  # the error that a round leaves, over the change that it has made
_BLUR = 0.01  # the factor of equation (P14), which benchmarks/patterns.py checks
_SETTLED = 4  # the iteration stops once it leaves the median mode less than this times its blur
_FIRM = 0.005  # of the spacing: the error below which a Ritz vector counts as having stopped
_NEIGHBOURS = 2  # orders on each side of the band that are improved too, to number it by


class Iterated(NamedTuple):
    """The modes of a band, and the errors of their frequencies by equation (P14)."""

    modes: list[MergedMode]
    errors: Array


def iterate(
    space: Subspace, seeds: Array, frequencies: Array, own: range, core: Mask, allowed: float
) -> Iterated:
    """Grow a subspace from the seeds, until the modes move by less than resonances blur them.

    Parameters
    ----------
    space : Subspace
        Still empty, at a complex frequency in the middle of the band.
    seeds, frequencies : ndarray
        The displacements (seed, element, point, part), and their rising frequencies.
    own : range
        The indices of the seeds that belong to the band. The others are spare.
    core : ndarray (element)
        Which elements lie below the buoyancy cavity.
    allowed : float
        The error of a frequency that is good enough even without any blur.
    """
    energy, spacing = space.problem.energy, np.gradient(frequencies)
    forms = [energy.action(space.frequency), energy.kinetic]
    action, kinetic = (each.reshape(len(seeds), -1) for each in energy.forces(seeds, forms))
    orthonormalise = np.linalg.inv(np.linalg.cholesky(seeds.reshape(len(seeds), -1) @ kinetic.T))
    # The response to this force would be the seed itself, if that were an exact mode: (P11).
    offsets = frequencies + space.elimination.frequency - 2 * space.frequency
    force = action + offsets[:, None] * kinetic

    earlier, result = frequencies, Iterated([], np.empty(0))
    for rounds in range(1, _MOST_ROUNDS + 1):
        space.grow(force)
        projections = orthonormalise @ space.overlaps(seeds).T
        found = merge_resonances(_eigenvectors(space, projections, frequencies, core), frequencies)
        modes = [
            each for each in found if own.start - _NEIGHBOURS <= each.seed < own.stop + _NEIGHBOURS
        ]
        if not any(mode.seed in own for mode in modes):
            break
        frequency, coefficients, share, _, spread, seed = map(np.array, zip(*modes, strict=True))
        inside = (own.start <= seed) & (seed < own.stop)
        blur = _BLUR * np.abs(1 - share[inside]).mean() * spacing[seed]
        unconverged = _CONTRACTION * np.abs(frequency[:, None] - earlier).min(axis=1)
        # A resonance can go unseen at one mode, so each also gets what is common among the others.
        errors = blur + spread + unconverged + np.quantile((spread + unconverged)[inside], 0.75)
        # A Ritz vector that is mostly outside the seeds is no mode until it has stopped moving.
        is_real = (share > 0.5) | (unconverged < _FIRM * spacing[seed])
        result = Iterated(list(compress(modes, is_real)), errors[is_real])
        excess = np.median((unconverged / np.maximum(_SETTLED * blur, allowed))[inside])
        if rounds > 1 and excess < 1 and is_real[inside].all():
            break
        earlier, force = frequency, space.residuals(frequency - space.frequency, coefficients)
    return result


def _eigenvectors(
    space: Subspace, projections: Array, frequencies: Array, core: Mask
) -> Eigenvectors:
    """The steady Ritz vectors that lie among the seeds, or within one spacing of them."""
    offsets, coefficients = space.spectrum()
    found = space.frequency + offsets.real
    low, high = 2 * frequencies[[0, -1]] - frequencies[[1, -2]]
    kept = (low < found) & (found < high) & (offsets.imag == 0)
    coefficients, problem = coefficients[kept].real, space.problem
    inertia = (problem.energy.mass * problem.harmonics.norms).ravel()
    energy = space.combine(coefficients).reshape(len(coefficients), inertia.size) ** 2
    in_core = np.repeat(core, inertia.size // core.size)
    core_share = (energy @ (inertia * in_core)) / (energy @ inertia)
    return Eigenvectors(found[kept], coefficients, coefficients @ projections.T, core_share)
