"""Improve the seeds of a band into its 2D modes, by the Rayleigh-Ritz method."""

from itertools import compress
from typing import NamedTuple

import numpy as np

from rubis.common.arrays import Array, Mask, Numbers
from rubis.modes._solver.eigensolver.subspace import Subspace
from rubis.modes._solver.patterns.resonances import MergedMode, RitzVectors, merge_resonances

# Two rounds usually suffice. After this many, the modes are returned with the errors they have.
_MOST_ROUNDS = 5
# The error that a round leaves in a frequency is about this fraction of the change that it made.
_CONTRACTION = 0.2
# This is the empirical factor of the blur in equation (P14), which benchmarks/patterns.py checks.
_BLUR_FACTOR = 0.01
# The iteration stops once the median mode's remaining error is under this many times its blur.
_SETTLED_IN_BLURS = 4
# A mode has stopped moving once its remaining error is under this fraction of a frequency spacing.
_STOPPED_IN_SPACINGS = 0.005
# The modes of this many spare seeds on each side are improved too, because the numbering and the
# joins between bands need them.
_NEIGHBOURS = 2


class Iterated(NamedTuple):
    """The modes of a band, and the absolute errors of their frequencies by equation (P14)."""

    modes: list[MergedMode]
    errors: Array


def iterate(
    space: Subspace,
    displacements: Array,
    seed_frequencies: Array,
    own: range,
    in_core: Mask,
    allowed: float,
) -> Iterated:
    """Grow a subspace from the seeds, until a further round would gain little against the blur.

    Parameters
    ----------
    space : Subspace
        It is still empty, and its equations are factorised at the complex z of equation (P11).
    displacements : ndarray (seed, element, point, part)
        Those of the seeds.
    seed_frequencies : ndarray (seed)
        They must rise.
    own : range
        The indices of the seeds that belong to the band. The others are spare.
    in_core : ndarray (element)
        Which elements lie in the core.
    allowed : float
        An absolute error of the frequency that is good enough, however small the blur.
    """
    previous, result = seed_frequencies, Iterated([], np.empty(0))
    try:
        forces, orthonormalise = _start(space, displacements, seed_frequencies)
    except np.linalg.LinAlgError:  # two seeds are the same, so their orders cannot be told apart
        return result
    improved = range(own.start - _NEIGHBOURS, own.stop + _NEIGHBOURS)
    for round_number in range(1, _MOST_ROUNDS + 1):
        space.extend(forces)
        basis_on_seeds = orthonormalise @ space.overlaps(displacements).T
        vectors = _ritz_vectors(space, basis_on_seeds, seed_frequencies, in_core)
        merged = merge_resonances(vectors, seed_frequencies)
        modes = [mode for mode in merged if mode.closest_seed in improved]
        if not any(mode.closest_seed in own for mode in modes):
            break
        state = _Convergence(modes, previous, seed_frequencies, own)
        result = Iterated(list(compress(modes, state.is_genuine)), state.errors[state.is_genuine])
        # The first round's change is that from the seeds, and says nothing of the convergence.
        if round_number > 1 and state.has_settled(allowed):
            break
        previous = state.frequencies
        coefficients = np.array([mode.coefficients for mode in modes])
        forces = space.residuals(state.frequencies - space.target, coefficients)
    return result


def _start(space: Subspace, displacements: Array, frequencies: Array) -> tuple[Numbers, Array]:
    """The forces f of equation (P11), and the matrix that makes the seeds orthonormal.

    Let w0 be the real part of z. By equation (M37), f = [W + (w + z - 2 w0) T] xi, with the
    matrices T of the kinetic energy and W of the wave action at w0.
    """
    energy, count = space.problem.energy, len(displacements)
    z, w0 = space.elimination.frequency, space.target
    products = energy.forces(displacements, [energy.wave_action(w0), energy.kinetic])
    W_xi, T_xi = (each.reshape(count, -1) for each in products)
    overlaps = displacements.reshape(count, -1) @ T_xi.T
    forces = W_xi + (frequencies + z - 2 * w0)[:, None] * T_xi
    return forces, np.linalg.inv(np.linalg.cholesky(overlaps))


def _ritz_vectors(
    space: Subspace, basis_on_seeds: Array, seed_frequencies: Array, in_core: Mask
) -> RitzVectors:
    """The Ritz vectors whose frequency is real, and at most one spacing beyond those of the seeds.

    `basis_on_seeds` (seed, basis vector) projects the subspace's basis on the orthonormal seeds.
    """
    offsets, coefficients = space.spectrum()
    frequencies = space.target + offsets.real
    low = 2 * seed_frequencies[0] - seed_frequencies[1]
    high = 2 * seed_frequencies[-1] - seed_frequencies[-2]
    kept = (low < frequencies) & (frequencies < high) & (offsets.imag == 0)
    coefficients = coefficients[kept].real

    # The core share needs little accuracy, so the kinetic energy is taken as that in a sphere.
    mass = (space.problem.energy.mass * space.problem.harmonics.norms).ravel()
    mass_in_core = mass * np.repeat(in_core, mass.size // in_core.size)
    squares = space.combine(coefficients).reshape(len(coefficients), mass.size) ** 2
    core_share = (squares @ mass_in_core) / (squares @ mass)
    return RitzVectors(frequencies[kept], coefficients, coefficients @ basis_on_seeds.T, core_share)


class _Convergence:
    """How far the modes of one round have converged, judged by the `previous` round's frequencies.

    Attributes
    ----------
    frequencies, errors : ndarray (mode)
        The frequencies, and their errors by equation (P14).
    is_genuine : ndarray (mode)
        False for a vector that lies mostly outside the seeds and is still moving. It may be a mere
        mixture of high-degree modes, which the next round would remove.
    """

    def __init__(
        self, modes: list[MergedMode], previous: Array, seed_frequencies: Array, own: range
    ) -> None:
        self.frequencies = np.array([mode.frequency for mode in modes])
        seed_share = np.array([mode.seed_share for mode in modes])
        spread = np.array([mode.spread for mode in modes])
        spacing = np.gradient(seed_frequencies)[[mode.closest_seed for mode in modes]]
        self._in_band = in_band = np.array([mode.closest_seed in own for mode in modes])

        self._blur = _BLUR_FACTOR * np.abs(1 - seed_share[in_band]).mean() * spacing
        self._remaining = _CONTRACTION * np.abs(self.frequencies[:, None] - previous).min(axis=1)
        individual = spread + self._remaining
        # A resonance can go unseen at one mode, so each also gets what is typical of the band.
        typical = max(np.quantile(individual[in_band], 0.75), individual[in_band].mean())
        self.errors = self._blur + individual + typical
        self.is_genuine = (seed_share > 0.5) | (self._remaining < _STOPPED_IN_SPACINGS * spacing)

    def has_settled(self, allowed: float) -> bool:
        """Whether the band's modes are all genuine, and the median one is accurate enough."""
        ratio = self._remaining / np.maximum(_SETTLED_IN_BLURS * self._blur, allowed)
        return bool(np.median(ratio[self._in_band]) < 1 and self.is_genuine[self._in_band].all())
