"""Solve on finer meshes and more harmonics, until every mode meets the tolerance."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rubis.common.errors import InputError
from rubis.modes._solver.accuracy.error_estimate import Solution
from rubis.modes._solver.discretisation.equations import Problem
from rubis.modes._solver.discretisation.mesh import ORDER, worst

MOST_HARMONICS = 100
# The factors take about 8 (2 p K)^2 bytes for each element, twice over. This keeps them to 2 GB.
_MOST_ENTRIES = 1.25e8
_MOST_ELEMENTS = 3000
_MOST_REFINEMENTS = 8
_UNRESOLVED = 0.05  # a relative error
# The shares of the tolerance that go to the mesh, the harmonics and the iteration.
_RADIAL, _ANGULAR, ITERATION = 0.7, 0.25, 0.02
_SAME_MODE = 0.7  # the share of its kinetic energy that a mode keeps from one problem to the next
# The tolerance is relative to omega, but that is taken within this factor of the corotating sigma,
# since rotation can drag a frequency through zero.
_SMALLEST_SCALE = 0.1


class Tolerance(NamedTuple):
    """The relative error wanted, and the number of harmonics if the user has fixed it."""

    relative: float
    harmonics: int | None

    def allowed(self, solution: Solution) -> float:
        """The tolerance, in the unit of the solution's errors."""
        ratio = abs(solution.frequency) / max(abs(solution.sigma), 1e-300)
        return self.relative * min(max(ratio, _SMALLEST_SCALE), 1 / _SMALLEST_SCALE)

    def worthwhile(self, solution: Solution) -> float:
        """`allowed`, or more where fixed harmonics leave an error that dwarfs it."""
        fixed = 0.0 if self.harmonics is None else solution.angular_error
        return max(self.allowed(solution), 1e-3 * fixed)


def affordable(elements: float, harmonics: int) -> bool:
    return elements <= _MOST_ELEMENTS and elements * (2 * ORDER * harmonics) ** 2 <= _MOST_ENTRIES


def check_affordable(elements: float, harmonics: int) -> None:
    if not affordable(elements, harmonics):
        raise InputError(
            f"modes at that frequency have too many nodes: they need {elements:.0f} radial "
            f"elements; ask for lower orders, lower degrees or fewer harmonics"
        )


def refine(
    problem: Problem,
    solve: Callable[[Problem, list[Solution]], list[Solution]],
    tolerance: Tolerance,
) -> list[Solution]:
    """What `solve` finds on the first problem that is fine enough, or on which it stops improving.

    `solve` also gets the solutions of the problem before, to start from.
    """
    best = solutions = solve(problem, [])
    excesses = [_excess(solutions, tolerance)]
    while (
        excesses[-1] > 1
        and len(excesses) <= _MOST_REFINEMENTS
        and not _stalled(excesses, tolerance.relative)
    ):
        finer = _finer(problem, solutions, tolerance)
        unchanged = finer.mesh is problem.mesh and finer.harmonics == problem.harmonics
        if unchanged or not affordable(finer.mesh.count, finer.harmonics.count):
            break
        problem, earlier = finer, solutions
        solutions = [_compared(each, earlier, tolerance) for each in solve(problem, earlier)]
        excesses.append(_excess(solutions, tolerance))
        best = solutions if excesses[-1] <= min(excesses) else best
    return best


def _stalled(excesses: list[float], tolerance: float) -> bool:
    """Whether three refinements gained little; or one, on a mode that is not resolved at all."""
    if len(excesses) > 1 and min(excesses) * tolerance > _UNRESOLVED:
        return excesses[-1] > excesses[-2] / 2
    return len(excesses) > 3 and min(excesses[-3:]) > min(excesses[:-3]) / 3


def _compared(solution: Solution, earlier: list[Solution], tolerance: Tolerance) -> Solution:
    """With its errors lowered, if refining has barely moved the mode.

    What a g mode's series miss is mostly its resonances with modes of high degree, which shift it
    far less than their energy suggests. Two frequencies can agree by chance, so this rule claims no
    less than half the error that is allowed.
    """
    error, allowed = _removable(solution, tolerance), tolerance.allowed(solution)
    if not earlier or _excess([solution], tolerance) <= 1:
        return solution
    before = min(earlier, key=lambda each: abs(each.frequency - solution.frequency))
    moved = 2 * abs((solution.frequency - before.frequency) / solution.sigma)
    factor = max(moved + error / solution.crowding, allowed / 2) / error
    if factor >= 1 or solution.share_of(before.on(solution.problem)) < _SAME_MODE:
        return solution
    tail = solution.angular_tail * (factor if tolerance.harmonics is None else 1.0)
    return replace(solution, radial_errors=factor * solution.radial_errors, angular_tail=tail)


def harmonics_needed(solution: Solution, allowed: float) -> int:
    """From the rate at which the energy falls over the upper half of the harmonics."""
    tail, error = solution.angular_tail, solution.angular_error
    if error <= allowed:
        return tail.size
    if solution.buoyant and error <= allowed * solution.crowding:
        return min(tail.size + 2, MOST_HARMONICS)  # enough for `_compared`
    span = max(tail.size // 3, 1)
    fall = math.log(max(tail[-1 - span :].max() / error, 1.0)) / span
    most = max(tail.size // 2, 3)
    more = math.ceil(math.log(2 * error / allowed) / fall) if fall else most
    return min(tail.size + min(more, most), MOST_HARMONICS)


def _removable(solution: Solution, tolerance: Tolerance) -> float:
    """The error that refining could remove."""
    angular = solution.angular_error if tolerance.harmonics is None else 0.0
    return float(solution.radial_errors.sum()) + angular


def _excess(solutions: list[Solution], tolerance: Tolerance) -> float:
    """The largest `_removable` error, over what is allowed."""
    ratios = (_removable(each, tolerance) / tolerance.worthwhile(each) for each in solutions)
    return max(ratios, default=0.0) / (_RADIAL + _ANGULAR)


def _finer(problem: Problem, solutions: list[Solution], tolerance: Tolerance) -> Problem:
    mesh, count = problem.mesh, problem.harmonics.count
    errors = np.zeros(mesh.count)
    for solution in solutions:
        allowed = tolerance.worthwhile(solution)
        if tolerance.harmonics is None and problem.harmonics.rotating:
            count = max(count, harmonics_needed(solution, _ANGULAR * allowed))
        errors = np.maximum(errors, solution.radial_errors / (_RADIAL * allowed))
    # More harmonics bring shorter waves with them, so the mesh is refined with room to spare.
    finer = mesh.split(worst(errors, 0.5))
    # One cut gains 2^12 on a smooth wave, but on the fine structure of real tables, only 30 or so.
    stubborn = errors > max(100, errors.sum() / 4)
    finer = finer.split(stubborn[np.searchsorted(mesh.edges, finer.middle) - 1])
    return replace(problem, mesh=finer, harmonics=replace(problem.harmonics, count=count))
