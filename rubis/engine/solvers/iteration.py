"""The iteration of Houdayer & Reese (2023, section 2), shared by both solvers."""

from collections.abc import Callable
from typing import ClassVar, Protocol

import numpy as np

from rubis.common.arrays import Array
from rubis.engine.equilibrium import Equilibrium
from rubis.engine.problem import Diverged, Problem
from rubis.numerics.elements import Angular, Radial

_DEPTH = 20
_PATIENCE = 8
_ROUNDING_NOISE = 1e-9


class Solver(Protocol):
    """One discretisation. Its state is a vector that says where the matter lies."""

    name: ClassVar[str]
    # The angles and the nodes beyond which a refinement would take more than seconds.
    most_angles: ClassVar[int]
    largest_grid: ClassVar[int]
    start: Array

    def __init__(
        self, problem: Problem, radial: Radial, angular: Angular, guess: Equilibrium | None
    ) -> None: ...

    def gravity(self, state: Array) -> Array:
        """Step 1: the gravitational potential of the matter."""
        ...

    def redistribute(self, state: Array, potential: Array) -> tuple[Array, Array]:
        """Steps 2 and 3: add the centrifugal potential, and put the matter on the new levels.

        Returns the next state, and the relative changes that led to it.
        """
        ...

    def admits(self, state: Array) -> bool: ...

    def equilibrium(self, state: Array) -> Equilibrium: ...


SolverType = type[Solver]


def iterate(
    solver: Solver, tolerance: float, record: Callable[[float], None], limit: int = 80
) -> tuple[Equilibrium, float]:
    """Step 4: repeat until nothing moves. Returns the equilibrium, and the last change."""
    state, mixer = solver.start, _Anderson()
    best, waited = np.inf, 0
    for _ in range(limit):
        proposal, changes = solver.redistribute(state, solver.gravity(state))
        change = float(np.abs(changes).max())
        if not change < 1e3:
            raise Diverged
        record(change)
        best, waited = (change, 0) if change < 0.8 * best else (best, waited + 1)
        stalled = waited >= _PATIENCE or (waited >= 3 and best < 1e-13)
        if change <= tolerance or (stalled and change < _ROUNDING_NOISE):
            return solver.equilibrium(proposal), change
        if waited >= 2 * _PATIENCE:
            break
        state = _admissible(solver, state, proposal, mixer.mix(proposal, changes), mixer)
    raise Diverged


def _admissible(
    solver: Solver, state: Array, proposal: Array, mixed: Array, mixer: "_Anderson"
) -> Array:
    """The mixed state or, if its surfaces cross, a more cautious one."""
    if solver.admits(mixed):
        return mixed
    mixer.forget()
    for share in (1.0, 0.5, 0.2, 0.05):
        damped = state + share * (proposal - state)
        if solver.admits(damped):
            return damped
    raise Diverged


class _Anderson:
    """Anderson mixing: the combination of recent proposals whose changes cancel best."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._last: tuple[Array, Array] | None = None
        self._count = 0

    def mix(self, proposal: Array, changes: Array) -> Array:
        last, self._last = self._last, (proposal, changes)
        if last is None or np.abs(last[1]).max() > 0.15:  # too far out for a linear model
            return proposal
        if not self._count:
            self._proposals = np.empty((_DEPTH, proposal.size))
            self._changes = np.empty((_DEPTH, changes.size))
            self._gram = np.empty((_DEPTH, _DEPTH))
        difference = changes - last[1]
        scale = 1 / max(float(difference @ difference), 1e-300) ** 0.5
        slot, self._count = self._count % _DEPTH, self._count + 1
        used = min(self._count, _DEPTH)
        np.multiply(difference, scale, out=self._changes[slot])
        np.multiply(proposal - last[0], scale, out=self._proposals[slot])
        history = self._changes[:used]
        self._gram[slot, :used] = self._gram[:used, slot] = history @ history[slot]
        self._gram[slot, slot] += 1e-10
        shares = np.linalg.solve(self._gram[:used, :used], history @ changes)
        return proposal - shares @ self._proposals[:used]
