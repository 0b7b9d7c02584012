"""Find the equilibrium that a problem asks for, with whichever solver and first guess it takes."""

import contextlib

from rubis.common.errors import InputError
from rubis.engine.equilibrium import Equilibrium
from rubis.engine.problem import Diverged, Problem
from rubis.engine.search.branches import (
    approach_rate,
    faster_twin,
    may_have_twin,
    single_valued,
    slower_root,
)
from rubis.engine.search.continuation import HIGHEST_Q, Continuation
from rubis.engine.search.mesh import first_mesh
from rubis.engine.search.refinement import Accuracy, Solution, converge
from rubis.engine.solvers.iteration import SolverType
from rubis.engine.solvers.spherical import Spherical, sampling_error
from rubis.engine.solvers.spheroidal import Spheroidal

# q R below which the iteration converges from a sphere, on the slower branch: omega = 0.85.
_EASY = 0.36
_WEAK_JUMPS = 1e-5  # the sampling error that the spherical solver is allowed
_GOOD_ENOUGH = 1e-6  # an error that the other solver is unlikely to better
_COARSE = 1e-4


def solvers_for(problem: Problem, name: str) -> list[SolverType]:
    """The solvers to try, best first."""
    if name == "spheroidal" or (name == "auto" and problem.shellular):
        return [Spheroidal]
    smooth = sampling_error(problem.profile) < _WEAK_JUMPS
    if name == "spherical":
        advice = "use the solver auto or spheroidal"
        if problem.shellular:
            raise InputError(f"the spherical solver cannot follow a shellular law: {advice}")
        if problem.keep_volume:
            raise InputError(f"the spherical solver cannot keep volumes: {advice}")
        if not smooth:
            steps = "a density jump or a dense surface"
            raise InputError(f"the spherical solver cannot follow {steps}: {advice}")
        return [Spherical]
    return [Spheroidal, Spherical] if smooth and not problem.keep_volume else [Spheroidal]


def find_equilibrium(
    problem: Problem, solvers: list[SolverType], start: Equilibrium | None, accuracy: Accuracy
) -> Solution | Continuation:
    """The solution or, if none is found, the continuation that went furthest."""
    if problem.value == 0 and problem.own_offset is None:
        mesh = first_mesh(problem, 0.1, 1.0, 1e-11, accuracy.degree)
        return Solution(Equilibrium.at_rest(problem.profile, *mesh), 0.0, solvers[0].name)

    if problem.value == 0:
        problem = problem.at(0.0)
    q = problem.expected_q
    attempts: list[tuple[Equilibrium | None, float, float]] = []
    if start is not None and start.q > 0 and q < HIGHEST_Q:
        nearby = q if problem.kind == "q" else start.q * (problem.value / start.rate(problem)) ** 2
        gravity_ratio = (
            start.gravity_ratio - (nearby - start.q) * (1 - start.gravity_ratio) / start.q
        )
        if gravity_ratio > start.gravity_ratio / 5 and single_valued(problem, max(nearby, start.q)):
            attempts.append((start, nearby, min(gravity_ratio, 1.0)))
    if q * problem.distortion <= _EASY:
        attempts.append((None, q, 1 - problem.local_q(q)))
    for guess, expected_q, gravity_ratio in attempts:
        with contextlib.suppress(Diverged):
            solution = converge(problem, solvers[0], guess, expected_q, gravity_ratio, accuracy)
            if single_valued(problem, solution.equilibrium.q):
                return solution

    continuations = []
    for finder in _finders(problem, solvers):
        continuations.append(continuation := Continuation(problem, finder, accuracy.record))
        guess = (
            continuation.reach(q) if problem.kind == "q" else approach_rate(problem, continuation)
        )
        if guess is not None and (polished := _polish(problem, solvers, guess, accuracy)):
            return polished._replace(gap=continuation.gap)
        beyond = problem.kind != "q" or continuation.followed().highest < problem.value
        if guess is None and beyond and continuation.followed().breaks_up:
            break
    return _longest(continuations)


def _polish(
    problem: Problem, solvers: list[SolverType], guess: Equilibrium, accuracy: Accuracy
) -> Solution | None:
    """The best that the solvers make of a rough equilibrium; the first will do if it is good."""
    solutions: list[Solution] = []
    for solver in solvers:
        if solution := _refine(problem, solver, guess, accuracy):
            solutions.append(solution)
            if solution.error < max(accuracy.tolerance, _GOOD_ENOUGH):
                break
    if solutions:
        return min(solutions, key=lambda each: each.error)
    # At the very end of a sequence only coarse meshes converge: better those, with a warning.
    coarse = (
        _refine(problem, each, guess, accuracy._replace(tolerance=_COARSE)) for each in solvers
    )
    return next(filter(None, coarse), None)


def _refine(
    problem: Problem, solver: SolverType, guess: Equilibrium, accuracy: Accuracy
) -> Solution | None:
    try:
        solution = converge(problem, solver, guess, guess.q, guess.gravity_ratio, accuracy)
        if single_valued(problem, solution.equilibrium.q):
            return solution
        return slower_root(problem, solver, solution, accuracy)
    except Diverged:
        return None


def whole_sequence(problem: Problem) -> Continuation:
    continuations: list[Continuation] = []
    for finder in _finders(problem, solvers_for(problem, "auto")):
        if not (continuations and continuations[-1].breaks_up):
            continuations.append(Continuation(problem, finder, lambda _: None).followed())
    return _longest(continuations)


def twin(problem: Problem, solver: str, equilibrium: Equilibrium) -> float | None:
    """The q of a faster equilibrium with the same period or velocity as `equilibrium`."""
    if not may_have_twin(problem, equilibrium.q):
        return None
    finder = _finders(problem, solvers_for(problem, solver))[0]
    return faster_twin(problem, Continuation(problem, finder, lambda _: None), equilibrium)


def _longest(continuations: list[Continuation]) -> Continuation:
    return max((each.followed() for each in continuations), key=lambda each: each.highest)


def _finders(problem: Problem, solvers: list[SolverType]) -> list[SolverType]:
    """Strong differential rotation moves the levels too far for the spheroidal solver's steps."""
    return solvers[::-1] if problem.strongly_differential else solvers
