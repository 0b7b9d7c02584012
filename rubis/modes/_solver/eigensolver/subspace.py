"""Find the modes near a target frequency, by shift-and-invert nonlinear Arnoldi iteration.

The method is that of Voss (2004), with several vectors at a time. The symbols are those of
equations (M37) to (M41) in docs/theory/modes.md. The equations are factored once, at a frequency
called the shift. Each round projects them on a basis of displacements, and solves that small
problem for approximate modes. The responses to those modes' residual forces then join the basis.

A displacement xi or a force has the axes (element, point, part). The *parts* are the coefficients
of the expansion (M26): all the u_l, then the spheroidal v_l, then the toroidal t_k. A *row* is such
an array, flattened. The names `L_xi`, `W_xi` and `T_xi` are the rows L(w0) xi, W xi and T xi.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from rubis.common.arrays import Index, Numbers
from rubis.modes._solver.discretisation.equations import Problem
from rubis.modes._solver.eigensolver.elimination import Elimination

# The usual number of forces that are solved for together. Four take about twice the time of one.
_FORCES_PER_ROUND = 4
# A combination of normalised responses joins the basis only if Gram-Schmidt leaves it at least this
# squared norm. Normalising a smaller remainder would magnify its rounding errors too much.
_MIN_REMAINDER = 1e-9
# A response may be zero, so its norm is kept above this fraction of the largest before dividing.
_MIN_RELATIVE_NORM = 1e-12
# A combination of residuals is dropped if its squared norm is under this fraction of the largest.
_MIN_RESIDUAL_SHARE = 1e-6
_MAX_ROUNDS = 60
# The iteration gives up after this many rounds without gain. A gain is a fall of at least
# `_LEAST_GAIN` in the sum of ln(error) over the modes that miss the tolerance.
_ROUNDS_WITHOUT_GAIN, _LEAST_GAIN = 6, 0.5
# The cap on the gap to the next mode in equation (M41), in units of |sigma|.
_MAX_GAP = 0.1
# In a rotating body, modes of other degrees can lie much closer than that. A basis that was built
# only from guesses of the wanted modes cannot show those neighbours, so it assumes a narrow gap.
_MAX_GAP_IN_SMALL_BASIS = 3e-4
# Errors are relative to a mode's |sigma|, which is kept above this fraction of the target's.
_MIN_RELATIVE_SIGMA = 1e-3
_TINY = 1e-300  # keeps a denominator from vanishing

# Indices along the first axis of `Subspace._rows`. That array stores the basis Q of equation (M38),
# and the products L(w0) Q, W Q and T Q.
_Q, _L_Q, _W_Q, _T_Q = range(4)


class Ritz(NamedTuple):
    """Approximate modes, which are along the first axis. A growing mode has complex values.

    Attributes
    ----------
    frequency : ndarray
        w, in the inertial frame.
    displacement : ndarray (mode, element, point, part)
        xi, scaled to unit kinetic energy: conj(xi) . T xi = 1.
    force : ndarray (mode, element, point, part)
        The force to which the subspace's `elimination` responds with that displacement.
    action : ndarray
        The wave action (M25) at the mode's own frequency. It is xi . W xi, with no conjugate, so
        it vanishes only where two modes merge.
    error : ndarray
        The absolute error of the frequency that comes from stopping the iteration.
    surface_error : ndarray
        The norm of the residual force in the outermost element, divided by that of sigma^2 T xi.
    """

    frequency: Numbers
    displacement: Numbers
    force: Numbers
    action: Numbers
    error: Numbers
    surface_error: Numbers


class Subspace:
    """A basis of real displacements, orthonormal in the kinetic energy and extended step by step.

    The equations are factored at the frequency `shift`, which may be complex. Its real part is the
    *target* w0. The *offset* of a mode is its frequency minus w0.

    Attributes
    ----------
    target : float
        The target w0.
    sigma : float
        The target's corotating frequency sigma_0, for the plain average of Omega over the grid.
    elimination : Elimination
        The factored equations. Their `frequency` is the shift.
    size : int
        The number of displacements in the basis.
    """

    def __init__(self, problem: Problem, shift: complex) -> None:
        self.problem, self.target = problem, shift.real
        self.elimination = Elimination(problem, shift if shift.imag else self.target)
        self._offset_of_shift = 1j * shift.imag if shift.imag else 0.0
        energy = problem.energy
        self.sigma = self.target - problem.harmonics.m * float(energy.shape.rotation.mean())
        self._forms = [energy.wave_action(self.target), energy.kinetic]
        # The diagonal that T would have in a sphere. In a norm, each entry of a displacement is
        # multiplied by the square root of this mass, and each entry of a force is divided by it.
        mass = energy.mass * problem.harmonics.norms
        self._shape, self._inverse_root_mass = mass.shape, 1 / np.sqrt(mass.ravel())
        self._rows, self.size = np.empty((4, 16, mass.size)), 0  # with room to grow
        self._projected = np.empty((2, 0, 0))  # L_hat and W_hat of (M38), as last computed

    def start(self, guesses: Numbers | None, count: int) -> int:
        """Add starting vectors for `count` modes to the basis. Return how many were added.

        They come from `guesses` of the modes' displacements, or else from random forces.
        """
        before = self.size
        if guesses is None:
            self._start_from_noise(count)
        else:
            self._start_from_guesses(guesses)
        return self.size - before

    def _start_from_guesses(self, guesses: Numbers) -> None:
        """Add the result of one step of inverse iteration from each guess."""
        rows = _real_and_imaginary_parts(guesses.reshape(len(guesses), -1))
        W_xi, T_xi = self._W_and_T_times(rows)
        # The best force is -dL/dw xi, which is W xi. A complex shift uses T xi instead, because a
        # growing mode of a body at rest has w0 = 0, and so W = 2 w0 T = 0.
        self.extend(T_xi if self._offset_of_shift else W_xi)

    def _start_from_noise(self, count: int) -> None:
        """Add a Krylov sequence from random forces, for `count` modes. The shift must be real."""
        inverse_root_mass = self._inverse_root_mass
        forces = min(_FORCES_PER_ROUND, count + 1)
        noise = np.random.default_rng(self.size).standard_normal((forces, inverse_root_mass.size))
        # The noise is multiplied by the root of the mass, so that every entry counts equally in the
        # norm of the force. The response is smooth, and is richest in the modes near the shift.
        response = self._respond(noise / inverse_root_mass)
        # The responses are nearly parallel, so they are made orthonormal, weighted by the mass.
        orthonormal = np.linalg.qr((response / inverse_root_mass).T)[0].T * inverse_root_mass
        W_xi, _ = self._W_and_T_times(orthonormal)
        # With more than two vectors per wanted mode, the basis also approximates the neighbouring
        # modes, which `converge` needs for the gap of equation (M41).
        while self.size < 2 * count + 3 and (added := self.extend(W_xi)):
            W_xi = self._rows[_W_Q, self.size - added : self.size]

    def extend(self, force: Numbers) -> int:
        """Add to the basis the responses to some rows of forces. Return how many were new.

        The forces may be complex only if the shift is.
        """
        old, response = self._rows[:, : self.size], self._respond(force)
        if self._offset_of_shift:
            response, force = (np.concatenate([each.real, each.imag]) for each in (response, force))
        norm = np.linalg.norm(response / self._inverse_root_mass, axis=1)

        # Gram-Schmidt against the basis. The second pass removes the rounding errors of the first.
        overlap = np.zeros((len(response), self.size))
        for _ in range(2 if self.size else 0):
            step = response @ old[_T_Q].T
            response -= step @ old[_Q]
            overlap += step
        L_xi = force - overlap @ old[_L_Q]
        W_xi, T_xi = self._W_and_T_times(response)
        if self._offset_of_shift:
            # `force` is L(shift) times the response, but the basis needs L(w0) times it. The
            # difference involves W and T times the whole response, as it was before Gram-Schmidt.
            L_xi += self._force_from_shift(W_xi + overlap @ old[_W_Q], T_xi + overlap @ old[_T_Q])

        # The remainders are made orthonormal through the eigenvectors of their Gram matrix, scaled
        # by the norms from before Gram-Schmidt. A small eigenvalue marks a combination that adds
        # nothing: either it was in the basis already, or the responses cancel in it.
        norm = np.maximum(norm, _MIN_RELATIVE_NORM * norm.max())
        squared_norms, directions = np.linalg.eigh(response @ T_xi.T / np.outer(norm, norm))
        kept = squared_norms > _MIN_REMAINDER
        combinations = (directions[:, kept] / np.sqrt(squared_norms[kept]) / norm[:, None]).T
        start, self.size = self.size, self.size + len(combinations)
        if self.size > self._rows.shape[1]:
            self._rows = np.empty((4, 2 * self.size, response.shape[1]))
            self._rows[:, :start] = old
        for stored, new in zip(self._rows, (response, L_xi, W_xi, T_xi), strict=True):
            np.matmul(combinations, new, out=stored[start : self.size])
        return len(combinations)

    def overlaps(self, displacements: Numbers) -> Numbers:
        """Q^T T xi: the projections of some displacements xi on the vectors of the basis.

        One displacement gives an array (basis vector), and a stack gives (basis vector, mode).
        """
        rows = displacements.reshape(*displacements.shape[:-3], -1)
        return self._rows[_T_Q, : self.size] @ rows.T

    def combine(self, coefficients: Numbers) -> Numbers:
        """The displacements that have these `coefficients` (mode, basis vector)."""
        return (coefficients @ self._rows[_Q, : self.size]).reshape(-1, *self._shape)

    def spectrum(self) -> tuple[Numbers, Numbers]:
        """Solve equation (M38). Return the offsets, and unit coefficients (mode, basis vector)."""
        size, sigma, identity = self.size, self.sigma, np.eye(self.size)
        L_hat, W_hat = self._project()
        # LAPACK's status is not zero if the matrix is not positive definite.
        cholesky, status = lapack.dpotrf(L_hat + sigma * W_hat - sigma**2 * identity, lower=True)
        matrix, top, bottom = np.zeros((2 * size, 2 * size)), slice(size), slice(size, None)
        if status != 0:  # the companion matrix, which acts on the vector (y, offset times y)
            matrix[top, bottom] = identity
            matrix[bottom, top], matrix[bottom, bottom] = L_hat, -W_hat
            offsets, vectors = np.linalg.eig(matrix)
            coefficients = vectors[top].T
        else:  # the lower triangle of equation (M39)
            matrix[bottom, top], matrix[bottom, bottom] = cholesky, 2 * sigma * identity - W_hat
            corotating, vectors = np.linalg.eigh(matrix)
            offsets, coefficients = corotating - sigma, vectors[bottom].T
        lengths = np.maximum(np.linalg.norm(coefficients, axis=1), _TINY)
        return offsets, coefficients / lengths[:, None]

    def residuals(self, offsets: Numbers, coefficients: Numbers) -> Numbers:
        """The rows of the residual forces (M40) of some approximate modes.

        They are complex if the arguments are. At a real shift, `extend` then needs their real and
        their imaginary parts as separate rows.
        """
        return _force_at(offsets[:, None], *self._forces_of(coefficients))

    def ritz(self, offsets: Numbers, coefficients: Numbers) -> Ritz:
        """The modes that have these offsets and coefficients. No errors are estimated (all 0)."""
        return self._ritz(offsets, coefficients, self._forces_of(coefficients))

    def converge(
        self,
        choose: Callable[[Numbers, Numbers], Index],
        count: int,
        tolerance: float,
        rounds: int = _MAX_ROUNDS,
    ) -> Ritz:
        """Extend the basis until `count` modes have errors under `tolerance` times their |sigma|.

        The iteration also ends after the given number of `rounds`, or when it no longer gains.

        In each round, `choose` is given the two arrays of `spectrum`, and returns the indices of
        some candidates. The best `count` of them are kept. They are ranked by hypot(distance from
        the shift, eta), with eta the residual of equation (M41). The distance alone would not do:
        a mixture of modes from both sides of the shift can look near, but it has a large residual.
        """
        has_neighbours = self.size > 2 * count or not self.problem.harmonics.rotating
        max_gap = _MAX_GAP if has_neighbours else _MAX_GAP_IN_SMALL_BASIS
        log_excesses: list[float] = []  # one for each round: see `_stalled`
        while True:
            all_offsets, all_coefficients = self.spectrum()
            chosen = choose(all_offsets, all_coefficients)
            offsets = _real_if_possible(all_offsets[chosen])
            coefficients = _real_if_possible(all_coefficients[chosen])
            L_xi, W_xi, T_xi = forces = self._forces_of(coefficients)
            residual = _force_at(offsets[:, None], L_xi, W_xi, T_xi)
            residual_norm = self._force_norm(residual)
            eta = residual_norm / self._force_norm(W_xi + 2 * offsets[:, None] * T_xi)
            best = np.argsort(np.hypot(np.abs(offsets - self._offset_of_shift), eta))[:count]

            # Equation (M41). Among the sorted distances, index 0 is that from the mode to itself,
            # so index 1 is the gap.
            gap = np.partition(np.abs(offsets[best, None] - all_offsets), 1, axis=1)[:, 1]
            least_sigma = _MIN_RELATIVE_SIGMA * abs(self.sigma)
            sigma = np.maximum(np.abs(self.sigma + offsets[best]), least_sigma)
            error = eta[best] ** 2 / np.maximum(np.minimum(gap, max_gap * sigma), eta[best] + _TINY)
            excess = error / (tolerance * sigma)
            log_excesses.append(float(np.log(np.maximum(excess, 1.0)).sum()))
            if log_excesses[-1] == 0 or len(log_excesses) == rounds or _stalled(log_excesses):
                break

            # The residuals are scaled so that the modes furthest from the tolerance count most.
            unconverged = best[excess > 1]
            scale = np.sqrt(excess[excess > 1]) / residual_norm[unconverged]
            scaled = _real_and_imaginary_parts(residual[unconverged] * scale[:, None])
            if not self.extend(self._principal_components(scaled)):
                break

        # A row lists the elements in order, so its last entries are those of the outermost.
        entries_per_element = residual.shape[1] // self.problem.mesh.count
        outermost = slice(-entries_per_element, None)
        typical_force = sigma**2 * self._force_norm(T_xi[best], outermost)
        surface_error = self._force_norm(residual[best], outermost) / (typical_force + _TINY)
        modes = self._ritz(offsets[best], coefficients[best], forces[:, best])
        return modes._replace(error=error, surface_error=surface_error)

    def _ritz(self, offsets: Numbers, coefficients: Numbers, forces: Numbers) -> Ritz:
        """As `ritz`, when the result of `_forces_of` is already at hand."""
        L_xi, W_xi, T_xi = forces
        displacement = self.combine(coefficients)
        # W is that of the target. By equation (M37), it is W + 2 offset T at a mode's frequency.
        W_xi_at_mode = (W_xi + 2 * offsets[:, None] * T_xi).reshape(displacement.shape)
        return Ritz(
            frequency=self.target + offsets,
            displacement=displacement,
            force=_force_at(self._offset_of_shift, L_xi, W_xi, T_xi).reshape(displacement.shape),
            action=(displacement * W_xi_at_mode).sum(axis=(1, 2, 3)),
            error=np.zeros(len(offsets)),
            surface_error=np.zeros(len(offsets)),
        )

    def _project(self) -> Numbers:
        """The matrices L_hat and W_hat of equation (M38). Only their new entries are computed."""
        basis, forces = self._rows[_Q, : self.size], self._rows[_L_Q:_T_Q, : self.size]
        known = self._projected.shape[-1]
        projected = np.empty((2, self.size, self.size))
        projected[:, :known, :known] = self._projected
        projected[:, :known, known:] = forces[:, :known] @ basis[known:].T
        projected[:, known:] = forces[:, known:] @ basis.T
        self._projected = projected
        return (projected + projected.swapaxes(1, 2)) / 2

    def _force_from_shift(self, W_xi: Numbers, T_xi: Numbers) -> Numbers:
        """What must be added to L(shift) xi to give L(w0) xi, for a shift w0 + i beta.

        By equation (M37), that is i beta W xi - beta^2 T xi. In the arguments and in the result,
        the first half of the rows are the real parts, and the second half the imaginary parts.
        """
        beta, half = self._offset_of_shift.imag, len(W_xi) // 2
        i_W_xi = np.concatenate([-W_xi[half:], W_xi[:half]])
        return beta * (i_W_xi - beta * T_xi)

    def _principal_components(self, residuals: Numbers) -> Numbers:
        """The few combinations of some residuals that have the largest norms.

        Each force costs a solve, and the other combinations would add little. The number kept is at
        most the usual number for a round, or a third of the residuals if that is more.
        """
        if len(residuals) == 1:
            return residuals
        weighted = residuals * self._inverse_root_mass
        squared_norms, directions = np.linalg.eigh(weighted @ weighted.T)  # in rising order
        significant = np.flatnonzero(squared_norms > _MIN_RESIDUAL_SHARE * squared_norms[-1])
        most = max(_FORCES_PER_ROUND, len(residuals) // 3)
        return directions[:, significant[-most:]].T @ residuals

    def _forces_of(self, coefficients: Numbers) -> Numbers:
        """The rows L(w0) xi, W xi and T xi of the displacements that have these coefficients."""
        return coefficients @ self._rows[_L_Q:, : self.size]

    def _force_norm(self, force: Numbers, columns: slice = slice(None)) -> Numbers:
        """The norm of equation (M41) for each row, or for some `columns` of it."""
        return np.linalg.norm(force[:, columns] * self._inverse_root_mass[columns], axis=1)

    def _respond(self, force: Numbers) -> Numbers:
        """The rows of displacements that respond to rows of forces, at the shift."""
        return self.elimination.displacement(force.reshape(-1, *self._shape)).reshape(force.shape)

    def _W_and_T_times(self, displacement: Numbers) -> list[Numbers]:
        """The rows W xi and T xi, for rows of displacements xi."""
        found = self.problem.energy.forces(displacement.reshape(-1, *self._shape), self._forms)
        return [each.reshape(displacement.shape) for each in found]


def nearest(space: Subspace, count: int, tolerance: float) -> Ritz:
    """Converge the `count` modes that are nearest to the shift of a subspace."""

    def choose(offsets: Numbers, _: Numbers) -> Index:
        distance = np.abs(space.target + offsets - space.elimination.frequency)
        # A decaying mode is only the conjugate of a growing one, so it is ranked last. It becomes a
        # candidate only if the basis is too small to offer enough others.
        distance[offsets.imag < 0] = np.inf
        # Some of the nearest may be mixtures and not modes, so `converge` gets a few spare ones.
        spare = 2 + count // 4
        return np.argsort(distance)[: count + spare]

    return space.converge(choose, count, tolerance)


def _force_at(offset: Numbers | complex, L_xi: Numbers, W_xi: Numbers, T_xi: Numbers) -> Numbers:
    """L(w0 + offset) xi, by equation (M37)."""
    return L_xi - offset * (W_xi + offset * T_xi)


def _stalled(log_excesses: list[float]) -> bool:
    """Whether the last rounds gained almost nothing, as when rounding errors have taken over.

    Each round has one entry: the sum of ln(error/allowed) over the modes that miss the tolerance.
    """
    earlier, recent = log_excesses[:-_ROUNDS_WITHOUT_GAIN], log_excesses[-_ROUNDS_WITHOUT_GAIN:]
    return bool(earlier) and min(recent) > min(earlier) - _LEAST_GAIN


def _real_if_possible(values: Numbers) -> Numbers:
    """The values as a real array, if all their imaginary parts are zero."""
    return values if values.imag.any() else values.real


def _real_and_imaginary_parts(rows: Numbers) -> Numbers:
    """Real rows that span the same space: the real parts, and any imaginary parts."""
    return np.concatenate([rows.real, rows.imag[rows.imag.any(axis=1)]])
