"""The iteration of Houdayer & Reese (2023, section 2), which both solvers share."""

from collections.abc import Callable
from itertools import pairwise
from typing import ClassVar, Protocol

import numpy as np

from rubis.common.arrays import Array
from rubis.engine.equilibrium import Equilibrium
from rubis.engine.problem import Diverged, Problem
from rubis.numerics.anderson import Anderson
from rubis.numerics.elements import Angular, Radial

# An iteration makes progress if its change is below this fraction of the least change so far.
_PROGRESS = 0.8
# Anderson's acceleration can stall for this many iterations, and then converge. After twice as many
# without progress, the iteration has failed.
_PATIENCE = 8
# A change below this is rounding error, and the iteration waits less long for further progress.
_ROUNDING = 1e-13
# Near break-up, the weak gravity of the equator can amplify rounding errors to this size.
_AMPLIFIED_ROUNDING = 1e-9
# The remaining error is the last change times the ratio of successive changes, times the first of
# these values, because acceleration makes the changes fall about twice as fast as the error of a
# plain step. It is never taken as less than the second value times the last change.
_SAFETY_FACTOR, _MIN_REMAINDER = 2.5, 0.12
# A relative change above this means that the iteration has diverged.
_RUNAWAY = 1e3


class Solver(Protocol):
    """The steps of the iteration on one mesh. The state is a vector that locates the matter.

    Attributes
    ----------
    max_angles, max_nodes : int
        The numbers of angles and of nodes beyond which a solution takes more than seconds.
    start : ndarray
        The first state: from `guess` if there is one, and otherwise from the sphere.
    includes_response : bool
        Whether each step includes the response of self-gravity, equation (D19). Its result is then
        closer to the solution than its change suggests.
    """

    name: ClassVar[str]
    max_angles: ClassVar[int]
    max_nodes: ClassVar[int]
    start: Array
    includes_response: bool

    def __init__(
        self, problem: Problem, radial: Radial, angular: Angular, guess: Equilibrium | None
    ) -> None: ...

    def gravitational_potential(self, state: Array) -> Array:
        """Step 1: solve Poisson's equation (D2) for the matter of this state."""
        ...

    def redistribute(self, state: Array, potential: Array) -> tuple[Array, Array]:
        """Steps 2 and 3: add the centrifugal potential, and put the matter on the new levels.

        Returns the next state, and the relative changes that led to it.
        """
        ...

    def admits(self, state: Array) -> bool:
        """Tell whether the steps can be applied to a state: its surfaces must not cross."""
        ...

    def equilibrium(self, state: Array) -> Equilibrium:
        """Convert the last state that `redistribute` gave to an `Equilibrium`."""
        ...


SolverType = type[Solver]


def iterate(
    solver: Solver, tolerance: float, record: Callable[[float], None], limit: int = 80
) -> tuple[Equilibrium, float]:
    """Repeat the steps until the estimated remaining error is within `tolerance`.

    `record` is told the largest relative change of each iteration. Returns the equilibrium and its
    remaining error, or raises `Diverged` after at most `limit` iterations.
    """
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
        remainder = _remainder(history) if solver.includes_response else change
        if remainder <= tolerance or _only_rounding_is_left(change, least, waited):
            return solver.equilibrium(proposal), remainder
        if waited >= 2 * _PATIENCE:
            break
        state = _admissible(solver, state, proposal, mixer.mix(proposal, changes), mixer)
    raise Diverged


def _remainder(changes: list[float]) -> float:
    """Estimate the error of the last iterate: less than its change, if the changes fall fast."""
    if len(changes) < 2 or 0 in changes[-4:-1]:
        return changes[-1]
    ratio = max(new / old for old, new in pairwise(changes[-4:]))
    return changes[-1] * min(max(_SAFETY_FACTOR * ratio, _MIN_REMAINDER), 1.0)


def _only_rounding_is_left(change: float, least: float, waited: int) -> bool:
    """Tell whether the changes are tiny and have not fallen for `waited` iterations."""
    return waited >= (3 if least < _ROUNDING else _PATIENCE) and change < _AMPLIFIED_ROUNDING


def _admissible(
    solver: Solver, state: Array, proposal: Array, mixed: Array, mixer: Anderson
) -> Array:
    """Return the accelerated state `mixed` or, if its surfaces cross, a plain or damped step."""
    if solver.admits(mixed):
        return mixed
    mixer.forget()
    for share in (1.0, 0.5, 0.2, 0.05):
        damped = state + share * (proposal - state)
        if solver.admits(damped):
            return damped
    raise Diverged
