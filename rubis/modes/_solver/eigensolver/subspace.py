"""Find the modes near one frequency, by Rayleigh-Ritz in a growing space of displacements.

This is the nonlinear Arnoldi method (Voss 2004), in blocks: the space grows by the
response, at that frequency, to the forces that the wanted modes leave unbalanced.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from rubis.common.arrays import Index, Numbers
from rubis.modes._solver.discretisation.equations import Problem
from rubis.modes._solver.eigensolver.elimination import Elimination

# Solving for this many forces at once takes about twice the time of solving for one.
_BLOCK = 4
# A new direction is dropped if less than this share of its square is new.
_NOVELTY = 1e-9
_MOST_ROUNDS, _PATIENCE = 60, 6
# The distance to the next mode, over sigma, is taken to be at most the first figure. A space that
# starts from the wanted modes alone has not seen the neighbours that rotation brings: the second.
_WIDEST_GAP, _UNSEEN_GAP = 0.1, 3e-4


class Ritz(NamedTuple):
    """Approximate modes. A growing mode has complex values."""

    frequency: Numbers
    displacement: Numbers  # (mode, element, point, part), of unit kinetic energy
    force: Numbers  # to which that is the response, at the frequency of the elimination
    action: Numbers
    error: Numbers  # of omega, from stopping the iteration
    surface_error: Numbers  # the share of the forces that is unbalanced in the outermost element


class Subspace:
    """Displacements that are orthonormal in kinetic energy, and the equations projected on them.

    At omega + delta the force is F - delta B - delta^2 T, where F is the force at the frequency
    omega, B the wave action and T the kinetic term. All are flat, real rows. To find a growing
    mode, the elimination is made at a complex frequency, of which omega is the real part.
    """

    def __init__(self, problem: Problem, shift: complex) -> None:
        self.problem, self.frequency = problem, shift.real
        self.elimination = Elimination(problem, shift if shift.imag else self.frequency)
        self._offset, frequency = self.elimination.frequency - self.frequency, self.frequency
        energy = problem.energy
        self._forms = [energy.action(frequency), energy.kinetic]
        mass = energy.mass * problem.harmonics.norms
        self._shape, self._scale = mass.shape, 1 / np.sqrt(mass.ravel())
        self.sigma = frequency - problem.harmonics.m * float(energy.shape.rotation.mean())
        self._rows = np.empty((4, 16, mass.size))  # displacements, F, B and T
        self.size = 0

    def start(self, displacements: Numbers | None, count: int) -> int:
        """Grow from earlier modes, or else from noise until `count` can be seen. As `grow`."""
        if displacements is not None:
            given = displacements.reshape(len(displacements), -1)
            return self.grow(self._forces(_real_parts(given))[1 if self._offset else 0])
        noise = np.random.default_rng(0).standard_normal((min(_BLOCK, count + 1), self._scale.size))
        smooth = np.linalg.qr((self._respond(noise / self._scale) / self._scale).T)[0].T
        force = self._forces(smooth * self._scale)[0]
        while self.size < 2 * count + 3 and (added := self.grow(force)):
            force = self._rows[2, self.size - added : self.size]
        return self.size

    def grow(self, force: Numbers) -> int:
        """Add the responses to some forces. Returns how many were new."""
        old, new = self._rows[:, : self.size], self._respond(force)
        if self._offset:
            action, kinetic = self._forces(new)
            force = force + self._offset * (action + self._offset * kinetic)
            new, force = (np.concatenate([each.real, each.imag]) for each in (new, force))
        norm = np.linalg.norm(new / self._scale, axis=1)
        overlap = np.zeros((len(new), self.size))
        for _ in range(2):  # the second pass removes the rounding errors of the first
            step = new @ old[3].T
            new -= step @ old[0]
            overlap += step
        rows = np.array([new, force - overlap @ old[1], *self._forces(new)])
        gram, norm = new @ rows[3].T, np.maximum(norm, 1e-12 * norm.max())
        shares, directions = np.linalg.eigh(gram / np.outer(norm, norm))
        kept = shares > _NOVELTY
        rows = (directions[:, kept] / np.sqrt(shares[kept]) / norm[:, None]).T @ rows
        start, self.size = self.size, self.size + rows.shape[1]
        if self.size > self._rows.shape[1]:
            self._rows = np.empty((4, 2 * self.size, new.shape[1]))
            self._rows[:, :start] = old
        self._rows[:, start : self.size] = rows
        return rows.shape[1]

    def overlaps(self, displacement: Numbers) -> Numbers:
        """The kinetic products of one displacement with those of the space."""
        return self._rows[3, : self.size] @ displacement.ravel()

    def combine(self, coefficients: Numbers) -> Numbers:
        return (coefficients @ self._rows[0, : self.size]).reshape(-1, *self._shape)

    def spectrum(self) -> tuple[Numbers, Numbers]:
        """The offsets delta of the projected modes, and their coefficients (mode, direction)."""
        size, sigma, identity = self.size, self.sigma, np.eye(self.size)
        force, action = self._rows[1:3, :size] @ self._rows[0, :size].T
        force, action = (force + force.T) / 2, (action + action.T) / 2
        # Where the energy at sigma = 0 is positive, the problem is symmetric and all is stable.
        root, failed = lapack.dpotrf(force + sigma * action - sigma**2 * identity, lower=True)
        matrix = np.zeros((2 * size, 2 * size))
        if failed:
            matrix[:size, size:], matrix[size:, :size], matrix[size:, size:] = (
                identity,
                force,
                -action,
            )
            delta, vectors = np.linalg.eig(matrix)
            vectors = vectors[:size].T
        else:
            matrix[size:, :size], matrix[size:, size:] = root, 2 * sigma * identity - action
            delta, vectors = np.linalg.eigh(matrix)
            delta, vectors = delta - sigma, vectors[size:].T
        return delta, vectors / np.maximum(np.linalg.norm(vectors, axis=1), 1e-300)[:, None]

    def converge(
        self,
        choose: Callable[[Numbers, Numbers], Index],
        count: int,
        tolerance: float,
        rounds: int = _MOST_ROUNDS,
    ) -> Ritz:
        """Grow until `count` modes have that relative error, or no longer improve.

        `choose` takes the `spectrum`, and returns candidates. Among more than `count` of them,
        those nearest to omega win, their residual counting as distance: a mixture of modes from
        both sides can have any frequency between theirs.
        """
        history: list[float] = []
        seen = self.size > 2 * count or not self.problem.harmonics.rotating
        widest = _WIDEST_GAP if seen else _UNSEEN_GAP
        while True:
            spectrum, vectors = self.spectrum()
            chosen = choose(spectrum, vectors)
            delta, vectors = _real_if_possible(spectrum[chosen]), _real_if_possible(vectors[chosen])
            force, action, kinetic = vectors @ self._rows[1:, : self.size]
            residual = force - delta[:, None] * (action + delta[:, None] * kinetic)
            slope = np.linalg.norm((action + 2 * delta[:, None] * kinetic) * self._scale, axis=1)
            spread = np.linalg.norm(residual * self._scale, axis=1) / slope
            best = np.argsort(np.hypot(np.abs(delta - self._offset), spread))[:count]
            # The error is the square of the spread over the gap, by the Kato-Temple inequality.
            gap = np.partition(np.abs(delta[best, None] - spectrum), 1, axis=1)[:, 1]
            scale = np.maximum(np.abs(self.sigma + delta[best]), 1e-3 * abs(self.sigma))
            error = spread[best] ** 2 / np.maximum(
                np.minimum(gap, widest * scale), spread[best] + 1e-300
            )
            excess = error / (tolerance * scale)
            history.append(float(np.log(np.maximum(excess, 1.0)).sum()))
            if history[-1] == 0 or len(history) == rounds or _stalled(history):
                break
            wanting = best[excess > 1]
            weight = np.sqrt(excess[excess > 1]) / (spread * slope)[wanting]
            if not self.grow(self._leading(_real_parts(residual[wanting] * weight[:, None]))):
                break
        displacement = self.combine(vectors[best])
        slope = (action + 2 * delta[:, None] * kinetic)[best].reshape(displacement.shape)
        force = force - self._offset * (action + self._offset * kinetic)
        top = slice(-self._scale.size // self.problem.mesh.count, None)  # the outermost element
        unbalanced, inertial = (
            np.linalg.norm(each[best, top] * self._scale[top], axis=1)
            for each in (residual, kinetic)
        )
        return Ritz(
            self.frequency + delta[best],
            displacement,
            force[best].reshape(displacement.shape),
            (displacement * slope).sum(axis=(1, 2, 3)),
            error,
            unbalanced / (inertial * scale**2 + 1e-300),
        )

    def _leading(self, residuals: Numbers) -> Numbers:
        """The few combinations that hold most of the residuals: the rest adds little."""
        if len(residuals) == 1:
            return residuals
        scaled = residuals * self._scale
        shares, directions = np.linalg.eigh(scaled @ scaled.T)
        kept = np.flatnonzero(shares > 1e-6 * shares[-1])[-max(_BLOCK, len(shares) // 3) :]
        return directions[:, kept].T @ residuals

    def _respond(self, force: Numbers) -> Numbers:
        return self.elimination.displacement(force.reshape(-1, *self._shape)).reshape(force.shape)

    def _forces(self, displacement: Numbers) -> list[Numbers]:
        found = self.problem.energy.forces(displacement.reshape(-1, *self._shape), self._forms)
        return [each.reshape(displacement.shape) for each in found]


def nearest(space: Subspace, count: int, tolerance: float) -> Ritz:
    """The `count` modes nearest to the frequency of a space."""

    def choose(delta: Numbers, _: Numbers) -> Index:
        decaying = delta.imag < 0  # the twin of a growing mode
        return np.argsort(
            np.where(
                decaying, np.inf, np.abs(space.frequency + delta - space.elimination.frequency)
            )
        )[: count + 2 + count // 4]

    return space.converge(choose, count, tolerance)


def _stalled(history: list[float]) -> bool:
    """Whether the last rounds gained nothing, as when rounding errors have taken over."""
    return len(history) > _PATIENCE and min(history[-_PATIENCE:]) > min(history[:-_PATIENCE]) - 0.5


def _real_if_possible(values: Numbers) -> Numbers:
    return values if values.imag.any() else values.real


def _real_parts(rows: Numbers) -> Numbers:
    return np.concatenate([rows.real, rows.imag[rows.imag.any(axis=1)]])
