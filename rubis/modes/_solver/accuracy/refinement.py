"""Solve on finer meshes and with more harmonics, until every mode meets the tolerance.

The equations (C...) are those of docs/theory/labels.md. The error estimates that steer the
refinement are equations (M42) to (M46) of docs/theory/modes.md.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rubis.modes._solver.accuracy.error_estimate import Solution
from rubis.modes._solver.cost import MOST_HARMONICS, affordable, cost_of
from rubis.modes._solver.discretisation.equations import Problem
from rubis.modes._solver.discretisation.mesh import worst

# A problem is refined at most this many times. A mode that is resolved needs far fewer.
_MOST_REFINEMENTS = 8
# A refined problem may cost this many times the first. A mode that needs more is mixing with ever
# shorter waves, and its refinement would never end.
_MOST_COST_RATIO = 8
# A refined problem may always cost this many seconds, however cheap the first was.
_ALWAYS_AFFORDABLE_SECONDS = 2.0
# A mode with a larger relative error than this is not resolved at all.
_UNRESOLVED_ERROR = 0.05
# The mesh may use this fraction of the tolerance, equation (C12).
_RADIAL_FRACTION = 0.7
# The harmonics may use this fraction of the tolerance.
_ANGULAR_FRACTION = 0.25
# The iteration may use this fraction of the tolerance. It is small, since iterating is cheap.
ITERATION = 0.02
# A vector whose iteration has left a larger relative error is not a mode. This is the loosest
# tolerance that a user can ask for, and the iteration aims 50 times lower.
_UNCONVERGED_ERROR = 1e-3
# Solutions of two problems are the same mode if they share this much of their kinetic energy.
_SAME_MODE_SHARE = 0.7
# The tolerance is relative to w, which rotation can drag through zero. So the tolerance is applied
# to no less than this fraction of |sigma|, and to no more than |sigma| over this fraction.
_SMALLEST_SCALE = 0.1


class Tolerance(NamedTuple):
    """The relative error wanted, and the number of harmonics if the user has fixed it."""

    relative: float
    harmonics: int | None

    def allowed(self, solution: Solution) -> float:
        """The error of w that is allowed, over |sigma| like the errors of a `Solution`."""
        ratio = abs(solution.frequency) / max(abs(solution.sigma), 1e-300)
        return self.relative * min(max(ratio, _SMALLEST_SCALE), 1 / _SMALLEST_SCALE)

    def target(self, solution: Solution) -> float:
        """The error that refinement aims at.

        It is `allowed`, unless an error that refinement cannot remove is far larger: that of a
        fixed number of harmonics, or that of rounding and of the iteration.
        """
        truncation = 0.0 if self.harmonics is None else solution.angular_error
        return max(self.allowed(solution), 1e-3 * truncation, 0.1 * solution.irreducible_error)


def is_converged(solution: Solution, scale: float = 1.0) -> bool:
    """Whether the iteration has reached a mode. Any other vector must not be listed as one.

    The error that the iteration has left is first multiplied by `scale`. The `floor_error` does
    not count: it makes a mode less accurate, but the mode is still a mode.
    """
    return bool(scale * (solution.irreducible_error - solution.floor_error) <= _UNCONVERGED_ERROR)


def refine(
    problem: Problem,
    solve: Callable[[Problem, list[Solution]], list[Solution]],
    tolerance: Tolerance,
) -> list[Solution]:
    """Call `solve` on finer and finer problems, and return its most accurate solutions.

    The refinement ends when they meet the tolerance, stop improving, or become too costly.
    `solve` also receives the solutions of the previous problem, from which it may start.
    """
    most_seconds = max(_MOST_COST_RATIO * _seconds(problem), _ALWAYS_AFFORDABLE_SECONDS)
    best = solutions = solve(problem, [])
    error_ratios = [_error_over_target(solutions, tolerance)]
    while (
        error_ratios[-1] > 1
        and len(error_ratios) <= _MOST_REFINEMENTS
        and not _has_stalled(error_ratios, tolerance.relative)
    ):
        finer = _finer_problem(problem, solutions, tolerance)
        if finer.mesh is problem.mesh and finer.harmonics == problem.harmonics:
            break
        if _seconds(finer) > most_seconds or not affordable(
            finer.mesh.count, finer.harmonics.count
        ):
            break
        problem, earlier = finer, solutions
        solutions = [
            _with_observed_error(each, earlier, tolerance) for each in solve(problem, earlier)
        ]
        error_ratios.append(_error_over_target(solutions, tolerance))
        best = solutions if error_ratios[-1] <= min(error_ratios) else best
    return best


def harmonics_needed(tail: np.ndarray, error: float, allowed: float) -> int:
    """Extrapolate how many harmonics bring the angular `error` down to what is `allowed`.

    `tail` is the energy in each harmonic. It is taken to go on falling geometrically, at its rate
    over the last third of the harmonics. That is only trusted for half as many harmonics again.
    """
    if error <= allowed:
        return tail.size
    span = max(tail.size // 3, 1)
    fall = math.log(max(tail[-1 - span :].max() / error, 1.0)) / span
    most = max(tail.size // 2, 3)
    more = math.ceil(math.log(2 * error / allowed) / fall) if fall else most
    return min(tail.size + min(more, most), MOST_HARMONICS)


def _seconds(problem: Problem) -> float:
    return cost_of(problem.mesh.count, problem.harmonics.count).seconds


def _has_stalled(error_ratios: list[float], tolerance: float) -> bool:
    """Whether the last three refinements together gained less than a factor of 3.

    `error_ratios` holds the `_error_over_target` of each problem so far. A mode that is not
    resolved at all must gain a factor of 2 at each refinement.
    """
    if len(error_ratios) > 1 and min(error_ratios) * tolerance > _UNRESOLVED_ERROR:
        return error_ratios[-1] > error_ratios[-2] / 2
    return len(error_ratios) > 3 and min(error_ratios[-3:]) > min(error_ratios[:-3]) / 3


def _with_observed_error(
    solution: Solution, earlier: list[Solution], tolerance: Tolerance
) -> Solution:
    """Lower the estimated errors of a mode whose frequency the refinement has barely moved.

    What the expansion of a g mode misses is mostly its resonances with modes of high degree, which
    shift it far less than their energy suggests. Two frequencies can agree by chance, so the error
    is never lowered below half of what is allowed.
    """
    error, allowed = _removable_error(solution, tolerance), tolerance.allowed(solution)
    if not earlier or _error_over_target([solution], tolerance) <= 1:
        return solution
    before = min(earlier, key=lambda each: abs(each.frequency - solution.frequency))
    moved = 2 * abs((solution.frequency - before.frequency) / solution.sigma)
    # The new error is twice the observed change, plus the shift that such resonances can cause.
    factor = max(moved + error / solution.g_mode_order, allowed / 2) / error
    if factor >= 1 or solution.share_of(before.on(solution.problem)) < _SAME_MODE_SHARE:
        return solution
    tail = solution.angular_shares * (factor if tolerance.harmonics is None else 1.0)
    return replace(solution, radial_errors=factor * solution.radial_errors, angular_shares=tail)


def _removable_error(solution: Solution, tolerance: Tolerance) -> float:
    """The error that a finer mesh, and more harmonics if they are free, could remove."""
    angular = solution.angular_error if tolerance.harmonics is None else 0.0
    return float(solution.radial_errors.sum()) + angular


def _error_over_target(solutions: list[Solution], tolerance: Tolerance) -> float:
    """The largest ratio of a removable error to its target. Above 1, refinement is needed."""
    ratios = (_removable_error(each, tolerance) / tolerance.target(each) for each in solutions)
    return max(ratios, default=0.0) / (_RADIAL_FRACTION + _ANGULAR_FRACTION)


def _finer_problem(problem: Problem, solutions: list[Solution], tolerance: Tolerance) -> Problem:
    """Cut the elements with the largest errors, and add the harmonics that the modes lack."""
    mesh, count = problem.mesh, problem.harmonics.count
    errors = np.zeros(mesh.count)
    for solution in solutions:
        target = tolerance.target(solution)
        if tolerance.harmonics is None and problem.harmonics.rotating:
            count = max(count, _harmonics_for(solution, _ANGULAR_FRACTION * target))
        errors = np.maximum(errors, solution.radial_errors / (_RADIAL_FRACTION * target))
    # More harmonics bring shorter waves with them, so the mesh aims at half of its target.
    finer = mesh.split(worst(errors, 0.5))
    # One cut divides the error of a smooth wave by 2^12, but that of the fine structure of a real
    # model by only about 30. An element that is far above its target is therefore cut twice.
    cut_twice = errors > max(100, errors.sum() / 4)
    finer = finer.split(cut_twice[np.searchsorted(mesh.edges, finer.middle) - 1])
    return replace(problem, mesh=finer, harmonics=replace(problem.harmonics, count=count))


def _harmonics_for(solution: Solution, allowed: float) -> int:
    """`harmonics_needed`, or two more for a g mode that `_with_observed_error` can then accept."""
    tail, error = solution.angular_shares, solution.angular_error
    if solution.buoyant and allowed < error <= allowed * solution.g_mode_order:
        return min(tail.size + 2, MOST_HARMONICS)
    return harmonics_needed(tail, error, allowed)
