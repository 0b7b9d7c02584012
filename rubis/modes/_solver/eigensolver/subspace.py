"""Find the modes near a target frequency, by shift-and-invert nonlinear Arnoldi iteration.

The method is that of Voss (2004), in blocks: equations (M37) to (M41) of docs/theory/modes.md. The
equations are factored once, at the target. Each round projects them on a basis of displacements,
and then adds to the basis the responses to the forces that the wanted modes leave unbalanced.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from rubis.common.arrays import Index, Numbers
from rubis.modes._solver.discretisation.equations import Problem
from rubis.modes._solver.eigensolver.elimination import Elimination

# The usual number of forces in a block. So many take about twice the time of a single force.
_BLOCK = 4
# A response joins the basis only if this share of its squared norm is orthogonal to the basis.
# Normalising a smaller remainder would magnify its rounding errors too much.
_MIN_NEW_SHARE = 1e-9
# A combination of residuals adds nothing if its squared norm is under this share of the largest.
_MIN_RESIDUAL_SHARE = 1e-6
_MAX_ROUNDS = 60
_ROUNDS_WITHOUT_GAIN = 6  # after which the iteration gives up
# Upper limits on the gap to the next mode in equation (M41), over sigma. A small basis that started
# from the wanted modes alone cannot show the close neighbours that rotation brings, so it has to
# assume a narrow gap.
_MAX_GAP, _MAX_GAP_IN_SMALL_BASIS = 0.1, 3e-4
_TINY = 1e-300  # keeps a denominator from vanishing

# The first axis of `Subspace._rows`: the basis Q of equation (M38), and then L(w0) Q, W Q and T Q.
_BASIS, _FORCE, _ACTION, _KINETIC = range(4)


class Ritz(NamedTuple):
    """Approximate modes, which are along the first axis. A growing mode has complex values.

    Attributes
    ----------
    frequency : ndarray
        w, in the inertial frame.
    displacement : ndarray (mode, element, point, part)
        Of unit kinetic energy T. `Harmonics` defines the parts.
    force : ndarray (mode, element, point, part)
        The force to which the subspace's `elimination` responds with that displacement.
    action : ndarray
        The wave action W of equation (M25), at the mode's own frequency.
    error : ndarray
        The absolute error of the frequency that comes from stopping the iteration.
    surface_error : ndarray
        The residual force in the outermost element, over the force of inertia there.
    """

    frequency: Numbers
    displacement: Numbers
    force: Numbers
    action: Numbers
    error: Numbers
    surface_error: Numbers


class Subspace:
    """A growing basis of real displacements, orthonormal in the kinetic energy.

    The equations are factored at the frequency `shift`, which may be complex. Its real part is the
    target w0, and the *offset* of a mode is its frequency less w0. A *row* is a displacement or a
    force (element, point, part), flattened.

    Attributes
    ----------
    frequency : float
        The target w0.
    sigma : float
        The corotating frequency of the target, for a mean rotation rate.
    elimination : Elimination
        The equations, factored at `shift`.
    size : int
        The number of displacements in the basis.
    """

    def __init__(self, problem: Problem, shift: complex) -> None:
        self.problem, self.frequency = problem, shift.real
        self.elimination = Elimination(problem, shift if shift.imag else self.frequency)
        self._offset_of_shift = self.elimination.frequency - self.frequency  # 0, or imaginary
        energy = problem.energy
        self.sigma = self.frequency - problem.harmonics.m * float(energy.shape.rotation.mean())
        self._forms = [energy.action(self.frequency), energy.kinetic]
        mass = energy.mass * problem.harmonics.norms
        # Norms weigh a displacement by the root of its mass, and a force by the inverse of that.
        self._shape, self._inverse_root_mass = mass.shape, 1 / np.sqrt(mass.ravel())
        self._rows, self.size = np.empty((4, 16, mass.size)), 0  # with room to grow
        self._projected = np.empty((2, 0, 0))  # L and W of equation (M38), as last computed

    def start(self, displacements: Numbers | None, count: int) -> int:
        """Add the first vectors to the basis, or some more. The result is 0 if none was new.

        They come from `displacements`, which are guesses of the modes. Without guesses, they are a
        Krylov sequence that starts from random forces and is long enough to show `count` modes.
        """
        if displacements is not None:
            guesses = _real_and_imaginary_parts(displacements.reshape(len(displacements), -1))
            action, kinetic = self._action_and_kinetic(guesses)
            # A complex shift looks for a growing mode, whose wave action vanishes.
            return self.grow(kinetic if self._offset_of_shift else action)
        weight = self._inverse_root_mass
        noise = np.random.default_rng(0).standard_normal((min(_BLOCK, count + 1), weight.size))
        # The response to noise is smooth, and richest in the modes near the shift.
        orthonormal = np.linalg.qr((self._respond(noise / weight) / weight).T)[0].T
        force, _ = self._action_and_kinetic(orthonormal * weight)
        while self.size < 2 * count + 3 and (added := self.grow(force)):
            force = self._rows[_ACTION, self.size - added : self.size]
        return self.size

    def grow(self, force: Numbers) -> int:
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
            step = response @ old[_KINETIC].T
            response -= step @ old[_BASIS]
            overlap += step
        force = force - overlap @ old[_FORCE]
        action, kinetic = self._action_and_kinetic(response)
        if self._offset_of_shift:
            force += self._force_from_shift(
                action + overlap @ old[_ACTION], kinetic + overlap @ old[_KINETIC]
            )

        # What is left is made orthonormal, and the combinations that almost vanish are dropped.
        norm = np.maximum(norm, 1e-12 * norm.max())
        shares, directions = np.linalg.eigh(response @ kinetic.T / np.outer(norm, norm))
        kept = shares > _MIN_NEW_SHARE
        combinations = (directions[:, kept] / np.sqrt(shares[kept]) / norm[:, None]).T
        start, self.size = self.size, self.size + len(combinations)
        if self.size > self._rows.shape[1]:
            self._rows = np.empty((4, 2 * self.size, response.shape[1]))
            self._rows[:, :start] = old
        for stored, new in zip(self._rows, (response, force, action, kinetic), strict=True):
            np.matmul(combinations, new, out=stored[start : self.size])
        return len(combinations)

    def overlaps(self, displacements: Numbers) -> Numbers:
        """The products, in the kinetic energy, of the basis with some displacements.

        One displacement gives an array (basis vector), and a stack gives (basis vector, mode).
        """
        rows = displacements.reshape(*displacements.shape[:-3], -1)
        return self._rows[_KINETIC, : self.size] @ rows.T

    def combine(self, coefficients: Numbers) -> Numbers:
        """The displacements that have these `coefficients` (mode, basis vector)."""
        return (coefficients @ self._rows[_BASIS, : self.size]).reshape(-1, *self._shape)

    def spectrum(self) -> tuple[Numbers, Numbers]:
        """Solve equation (M38). Return the offsets, and unit coefficients (mode, basis vector)."""
        size, sigma, identity = self.size, self.sigma, np.eye(self.size)
        force, action = self._project()
        cholesky, indefinite = lapack.dpotrf(
            force + sigma * action - sigma**2 * identity, lower=True
        )
        matrix, top, bottom = np.zeros((2 * size, 2 * size)), slice(size), slice(size, None)
        if indefinite:  # the companion matrix, which acts on (y, offset y)
            matrix[top, bottom] = identity
            matrix[bottom, top], matrix[bottom, bottom] = force, -action
            offsets, vectors = np.linalg.eig(matrix)
            coefficients = vectors[top].T
        else:  # the lower triangle of equation (M39)
            matrix[bottom, top], matrix[bottom, bottom] = cholesky, 2 * sigma * identity - action
            corotating, vectors = np.linalg.eigh(matrix)
            offsets, coefficients = corotating - sigma, vectors[bottom].T
        lengths = np.maximum(np.linalg.norm(coefficients, axis=1), _TINY)
        return offsets, coefficients / lengths[:, None]

    def residuals(self, offsets: Numbers, coefficients: Numbers) -> Numbers:
        """The rows of residual forces (M40) of approximate modes, which `grow` accepts."""
        return _force_at(offsets[:, None], *self._forces_of(coefficients))

    def ritz(self, offsets: Numbers, coefficients: Numbers) -> Ritz:
        """The approximate modes that have these offsets and coefficients, with errors of zero."""
        return self._ritz(offsets, coefficients, self._forces_of(coefficients))

    def converge(
        self,
        choose: Callable[[Numbers, Numbers], Index],
        count: int,
        tolerance: float,
        rounds: int = _MAX_ROUNDS,
    ) -> Ritz:
        """Grow the basis until `count` modes meet a `tolerance` on their error over sigma.

        The iteration also ends after so many `rounds`, or when the modes no longer improve.

        `choose` is given the two arrays of `spectrum`, and returns the indices of candidates. If
        there are more than `count`, those nearest to the shift are kept. Their residual counts as
        distance, because a mixture of modes from both sides can have any frequency in between.
        """
        shows_neighbours = self.size > 2 * count or not self.problem.harmonics.rotating
        max_gap = _MAX_GAP if shows_neighbours else _MAX_GAP_IN_SMALL_BASIS
        shortfalls: list[float] = []  # in each round, the sum of ln(error/allowed) where positive
        while True:
            spectrum, coefficients = self.spectrum()
            chosen = choose(spectrum, coefficients)
            offsets = _real_if_possible(spectrum[chosen])
            coefficients = _real_if_possible(coefficients[chosen])
            force, action, kinetic = forces = self._forces_of(coefficients)
            residual = _force_at(offsets[:, None], force, action, kinetic)
            residual_norm = self._force_norm(residual)
            eta = residual_norm / self._force_norm(action + 2 * offsets[:, None] * kinetic)
            best = np.argsort(np.hypot(np.abs(offsets - self._offset_of_shift), eta))[:count]

            # Equation (M41). The nearest frequency to a mode is its own, hence the second nearest.
            gap = np.partition(np.abs(offsets[best, None] - spectrum), 1, axis=1)[:, 1]
            sigma = np.maximum(np.abs(self.sigma + offsets[best]), 1e-3 * abs(self.sigma))
            error = eta[best] ** 2 / np.maximum(np.minimum(gap, max_gap * sigma), eta[best] + _TINY)
            excess = error / (tolerance * sigma)
            shortfalls.append(float(np.log(np.maximum(excess, 1.0)).sum()))
            if shortfalls[-1] == 0 or len(shortfalls) == rounds or _stalled(shortfalls):
                break

            # The modes that are furthest from the tolerance weigh most in the next block.
            unconverged = best[excess > 1]
            weight = np.sqrt(excess[excess > 1]) / residual_norm[unconverged]
            block = _real_and_imaginary_parts(residual[unconverged] * weight[:, None])
            if not self.grow(self._principal_components(block)):
                break

        outermost = slice(-residual.shape[1] // self.problem.mesh.count, None)
        inertia = sigma**2 * self._force_norm(kinetic[best], outermost)
        surface_error = self._force_norm(residual[best], outermost) / (inertia + _TINY)
        modes = self._ritz(offsets[best], coefficients[best], forces[:, best])
        return modes._replace(error=error, surface_error=surface_error)

    def _ritz(self, offsets: Numbers, coefficients: Numbers, forces: Numbers) -> Ritz:
        """As `ritz`, when the result of `_forces_of` is already at hand."""
        force, action, kinetic = forces
        displacement = self.combine(coefficients)
        own_action = (action + 2 * offsets[:, None] * kinetic).reshape(displacement.shape)
        return Ritz(
            frequency=self.frequency + offsets,
            displacement=displacement,
            force=_force_at(self._offset_of_shift, force, action, kinetic).reshape(
                displacement.shape
            ),
            action=(displacement * own_action).sum(axis=(1, 2, 3)),
            error=np.zeros(len(offsets)),
            surface_error=np.zeros(len(offsets)),
        )

    def _project(self) -> Numbers:
        """The two symmetric matrices of equation (M38). Only their new entries are computed."""
        basis, forces = self._rows[_BASIS, : self.size], self._rows[_FORCE:_KINETIC, : self.size]
        known = self._projected.shape[-1]
        projected = np.empty((2, self.size, self.size))
        projected[:, :known, :known] = self._projected
        projected[:, :known, known:] = forces[:, :known] @ basis[known:].T
        projected[:, known:] = forces[:, known:] @ basis.T
        self._projected = projected
        return (projected + projected.swapaxes(1, 2)) / 2

    def _force_from_shift(self, action: Numbers, kinetic: Numbers) -> Numbers:
        """L(w0) xi less L(shift) xi by equation (M37), given W xi and T xi, for a complex shift.

        In the arguments and the result, the first half of the rows holds the real parts, and the
        second half holds the imaginary parts.
        """
        imaginary_part, half = self._offset_of_shift.imag, len(action) // 2
        i_times_action = np.concatenate([-action[half:], action[:half]])
        return imaginary_part * (i_times_action - imaginary_part * kinetic)

    def _principal_components(self, residuals: Numbers) -> Numbers:
        """The few combinations that hold most of some residuals. The others would add little."""
        if len(residuals) == 1:
            return residuals
        weighted = residuals * self._inverse_root_mass
        shares, directions = np.linalg.eigh(weighted @ weighted.T)
        significant = np.flatnonzero(shares > _MIN_RESIDUAL_SHARE * shares[-1])
        return directions[:, significant[-max(_BLOCK, len(shares) // 3) :]].T @ residuals

    def _forces_of(self, coefficients: Numbers) -> Numbers:
        """The rows L(w0) xi, W xi and T xi of the displacements that have these coefficients."""
        return coefficients @ self._rows[_FORCE:, : self.size]

    def _force_norm(self, force: Numbers, columns: slice = slice(None)) -> Numbers:
        """The norm of equation (M41) for each row, or for some `columns` of it."""
        return np.linalg.norm(force[:, columns] * self._inverse_root_mass[columns], axis=1)

    def _respond(self, force: Numbers) -> Numbers:
        """The rows of displacements that respond to rows of forces, at the shift."""
        return self.elimination.displacement(force.reshape(-1, *self._shape)).reshape(force.shape)

    def _action_and_kinetic(self, displacement: Numbers) -> list[Numbers]:
        """The rows W xi and T xi, for rows of displacements xi."""
        found = self.problem.energy.forces(displacement.reshape(-1, *self._shape), self._forms)
        return [each.reshape(displacement.shape) for each in found]


def nearest(space: Subspace, count: int, tolerance: float) -> Ritz:
    """Converge the `count` modes that are nearest to the shift of a subspace."""

    def choose(offsets: Numbers, _: Numbers) -> Index:
        distance = np.abs(space.frequency + offsets - space.elimination.frequency)
        distance[offsets.imag < 0] = np.inf  # a decaying mode is the conjugate of a growing one
        # There are spare candidates, because some of the nearest may be mixtures and not modes.
        return np.argsort(distance)[: count + 2 + count // 4]

    return space.converge(choose, count, tolerance)


def _force_at(
    offset: Numbers | complex, force: Numbers, action: Numbers, kinetic: Numbers
) -> Numbers:
    """L(w0 + offset) xi by equation (M37), given L(w0) xi, W xi and T xi."""
    return force - offset * (action + offset * kinetic)


def _stalled(shortfalls: list[float]) -> bool:
    """Whether the last rounds gained almost nothing, as when rounding errors have taken over."""
    earlier, recent = shortfalls[:-_ROUNDS_WITHOUT_GAIN], shortfalls[-_ROUNDS_WITHOUT_GAIN:]
    return bool(earlier) and min(recent) > min(earlier) - 0.5


def _real_if_possible(values: Numbers) -> Numbers:
    return values if values.imag.any() else values.real


def _real_and_imaginary_parts(rows: Numbers) -> Numbers:
    """Real rows that span the same space: the real parts, and any imaginary parts."""
    return np.concatenate([rows.real, rows.imag[rows.imag.any(axis=1)]])
