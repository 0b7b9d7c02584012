"""Find the equilibrium that a problem asks for, with whichever solver and first guess it takes."""

import contextlib

from rubis.common.errors import InputError
from rubis.engine.equilibrium import Equilibrium
from rubis.engine.problem import Diverged, Problem
from rubis.engine.search.branches import (
    approach_rate,
    faster_root,
    may_have_faster_root,
    single_valued,
    slower_root,
)
from rubis.engine.search.continuation import HIGHEST_Q, Continuation
from rubis.engine.search.mesh import first_mesh
from rubis.engine.search.refinement import Accuracy, Solution, converge
from rubis.engine.solvers.iteration import SolverType
from rubis.engine.solvers.spherical import Spherical, sampling_error
from rubis.engine.solvers.spheroidal import Spheroidal

# Below this q C (omega = 0.85 in solid rotation), the iteration converges from a sphere, and to the
# slower root.
_MAX_DIRECT_DISTORTION = 0.36
# The spherical solver is used only if its `sampling_error` is below this.
_MAX_SAMPLING_ERROR = 1e-5
# If one solver reaches this error, the other is unlikely to do better, and is not tried.
_ACCEPTABLE_ERROR = 1e-6
# The tolerance of the last resort, when no solver converges on finer meshes.
_COARSE_TOLERANCE = 1e-4


def solvers_for(problem: Problem, name: str) -> list[SolverType]:
    """Return the solvers to try for the option `solver` of `deform`, the best one first."""
    if name == "spheroidal" or (name == "auto" and problem.shellular):
        return [Spheroidal]
    smooth = sampling_error(problem.profile) < _MAX_SAMPLING_ERROR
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
    """Return the solution or, if none is found, the continuation that went furthest.

    Three first guesses are tried in turn: `start`, if its rate is close enough; the sphere, if the
    rate is moderate; and the result of a continuation from rest.
    """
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
    if q * problem.distortion <= _MAX_DIRECT_DISTORTION:
        attempts.append((None, q, 1 - problem.local_q(q)))
    for guess, expected_q, gravity_ratio in attempts:
        with contextlib.suppress(Diverged):
            solution = converge(problem, solvers[0], guess, expected_q, gravity_ratio, accuracy)
            if single_valued(problem, solution.equilibrium.q):
                return solution

    continuations = []
    for solver_type in _continuation_solvers(problem, solvers):
        continuations.append(continuation := Continuation(problem, solver_type, accuracy.record))
        guess = (
            continuation.reach(q) if problem.kind == "q" else approach_rate(problem, continuation)
        )
        if guess is not None and (refined := _best_refinement(problem, solvers, guess, accuracy)):
            return refined._replace(gap=continuation.gap)
        beyond = problem.kind != "q" or continuation.follow_to_end().highest < problem.value
        if guess is None and beyond and continuation.follow_to_end().breaks_up:
            break
    return _longest(continuations)


def _best_refinement(
    problem: Problem, solvers: list[SolverType], guess: Equilibrium, accuracy: Accuracy
) -> Solution | None:
    """Refine a rough equilibrium with each solver in turn, until one gives an acceptable error."""
    solutions: list[Solution] = []
    for solver in solvers:
        if solution := _refine(problem, solver, guess, accuracy):
            solutions.append(solution)
            if solution.error < max(accuracy.tolerance, _ACCEPTABLE_ERROR):
                break
    if solutions:
        return min(solutions, key=lambda each: each.error)
    # At the very end of a sequence only coarse meshes converge. `deform` then gives a warning.
    coarse = (
        _refine(problem, each, guess, accuracy._replace(tolerance=_COARSE_TOLERANCE))
        for each in solvers
    )
    return next(filter(None, coarse), None)


def _refine(
    problem: Problem, solver: SolverType, guess: Equilibrium, accuracy: Accuracy
) -> Solution | None:
    """Converge from a rough equilibrium to the slower root; return None if the solver fails."""
    try:
        solution = converge(problem, solver, guess, guess.q, guess.gravity_ratio, accuracy)
        if single_valued(problem, solution.equilibrium.q):
            return solution
        return slower_root(problem, solver, solution, accuracy)
    except Diverged:
        return None


def whole_sequence(problem: Problem) -> Continuation:
    """Follow the equilibria from rest to their end, with the solver that goes furthest."""
    continuations: list[Continuation] = []
    for solver_type in _continuation_solvers(problem, solvers_for(problem, "auto")):
        if not (continuations and continuations[-1].breaks_up):
            continuations.append(Continuation(problem, solver_type, lambda _: None).follow_to_end())
    return _longest(continuations)


def find_faster_root(problem: Problem, solver: str, equilibrium: Equilibrium) -> float | None:
    """Return the q of a faster equilibrium with the same period or velocity, if there is one."""
    if not may_have_faster_root(problem, equilibrium.q):
        return None
    solver_type = _continuation_solvers(problem, solvers_for(problem, solver))[0]
    return faster_root(problem, Continuation(problem, solver_type, lambda _: None), equilibrium)


def _longest(continuations: list[Continuation]) -> Continuation:
    """Follow each continuation to its end, and return the one that reaches the highest q."""
    return max((each.follow_to_end() for each in continuations), key=lambda each: each.highest)


def _continuation_solvers(problem: Problem, solvers: list[SolverType]) -> list[SolverType]:
    """Order the solvers for a continuation.

    Strong differential rotation moves the levels too far in one step for the spheroidal solver, so
    the spherical one then goes first.
    """
    return solvers[::-1] if problem.strongly_differential else solvers
