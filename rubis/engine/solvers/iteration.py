"""The iteration of Houdayer & Reese (2023, section 2), shared by both solvers."""

from collections.abc import Callable
from itertools import pairwise
from typing import ClassVar, Protocol

import numpy as np

from rubis.common.arrays import Array
from rubis.engine.equilibrium import Equilibrium
from rubis.engine.problem import Diverged, Problem
from rubis.numerics.anderson import Anderson
from rubis.numerics.elements import Angular, Radial

_PROGRESS = 0.8  # a change counts as progress if it is under this share of the least so far
_PATIENCE = 8  # iterations without progress: mixing can pause that long, and then converge
_ROUNDING = 1e-13  # a change this small is rounding, and needs less patience
_AMPLIFIED_ROUNDING = 1e-9  # what the weak gravity of an equator near break-up can make of it
# Mixing makes the changes fall about twice as fast as the error of an unmixed proposal does.
_CAUTION, _LEAST_REMAINDER = 2.5, 0.12
_RUNAWAY = 1e3


class Solver(Protocol):
    """One discretisation. Its state is a vector that says where the matter lies."""

    name: ClassVar[str]
    # The angles and the nodes beyond which a refinement would take more than seconds.
    most_angles: ClassVar[int]
    largest_grid: ClassVar[int]
    start: Array
    foresees: bool  # whether a step holds most of its own consequences: see `self_gravity`

    def __init__(
        self, problem: Problem, radial: Radial, angular: Angular, guess: Equilibrium | None
    ) -> None: ...

    def gravitational_potential(self, state: Array) -> Array:
        """Step 1: solve Poisson's equation (2) for the matter."""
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
    """Step 4: repeat until nothing moves. Returns the equilibrium, and what it may yet move by."""
    state, mixer = solver.start, Anderson()
    least, waited, history = np.inf, 0, []
    for _ in range(limit):
        proposal, changes = solver.redistribute(state, solver.gravitational_potential(state))
        change = float(np.abs(changes).max())
        if not change < _RUNAWAY:
            raise Diverged
        record(change)
        least, waited = (change, 0) if change < _PROGRESS * least else (least, waited + 1)
        history.append(change)
        remainder = _remainder(history) if solver.foresees else change
        if remainder <= tolerance or _only_rounding_is_left(change, least, waited):
            return solver.equilibrium(proposal), remainder
        if waited >= 2 * _PATIENCE:
            break
        state = _admissible(solver, state, proposal, mixer.mix(proposal, changes), mixer)
    raise Diverged


def _remainder(changes: list[float]) -> float:
    """How far the last proposal is from the solution: less than its change, if those fall fast."""
    if len(changes) < 2 or 0 in changes[-4:-1]:
        return changes[-1]
    ratio = max(new / old for old, new in pairwise(changes[-4:]))
    return changes[-1] * min(max(_CAUTION * ratio, _LEAST_REMAINDER), 1.0)


def _only_rounding_is_left(change: float, least: float, waited: int) -> bool:
    return waited >= (3 if least < _ROUNDING else _PATIENCE) and change < _AMPLIFIED_ROUNDING


def _admissible(
    solver: Solver, state: Array, proposal: Array, mixed: Array, mixer: Anderson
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
