"""Every mode of one `Problem` between two frequencies, or the nearest to one."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from rubis.modes._solver.assessment import Solution, assess
from rubis.modes._solver.body import Body
from rubis.modes._solver.elimination import Elimination
from rubis.modes._solver.equations import Problem
from rubis.modes._solver.harmonics import Harmonics
from rubis.modes._solver.mesh import Mesh
from rubis.modes._solver.refinement import ITERATION, Goal, refine
from rubis.modes._solver.subspace import Subspace, nearest

# The modes that share one elimination. The time for each mode is least between 8 and 16.
_SLICE = 12
# The elimination is kept this far (relative) from the user's frequency, which may well be a mode's:
# there the equations are singular.
_ASIDE = 1.3e-6
MOST_NEAREST = 100
_ROUGH_ITERATION = 1e-4  # the tolerance that is enough to see where a mode is poorly resolved


def count_below(problem: Problem, omega: float) -> int:
    """As `Elimination.negatives`: only its changes have a meaning."""
    return Elimination(problem, omega, counting=True).negatives


def modes_between(
    problem: Problem,
    ends: tuple[float, float],
    counts: tuple[int, int],
    tolerance: float,
    earlier: list[Solution],
) -> list[Solution]:
    """The modes between two frequencies, given `count_below` each: in order, translations too."""
    expected = abs(counts[1] - counts[0])
    if expected > 1.5 * _SLICE and ends[1] - ends[0] > 1e-9 * abs(ends[0]):
        cuts = np.linspace(*ends, math.ceil(expected / _SLICE) + 1).tolist()
        below = [counts[0], *(count_below(problem, cut) for cut in cuts[1:-1]), counts[1]]
        slices = zip(pairwise(cuts), pairwise(below), strict=True)
        return [
            mode
            for bounds, numbers in slices
            for mode in modes_between(problem, bounds, numbers, tolerance, earlier)
        ]
    # Where the count is not proven, a pair of modes could cancel in it, so one more is looked at.
    spare = 0 if count_is_proven(problem, *ends) else 1
    if not expected + spare:
        return []
    space = Subspace(problem, sum(ends) / 2)
    known = [each.on(problem) for each in earlier if ends[0] <= each.omega.real < ends[1]]
    space.start(np.array(known) if len(known) >= max(expected, 1) else None, expected + spare)
    wanted = expected + spare
    while True:
        found = nearest_solutions(space, wanted, tolerance)
        inside = [each for each in found if ends[0] <= each.omega.real < ends[1]]
        steady = sum(not each.omega.imag for each in inside)
        beyond = any(abs(each.omega - space.omega) > (ends[1] - ends[0]) / 2 for each in found)
        if (steady >= expected and (beyond or not spare)) or wanted > 2 * expected + 8:
            return sorted(inside, key=lambda each: each.omega.real)
        wanted += 2
        space.start(None, wanted)


def nearest_solutions(space: Subspace, count: int, tolerance: float) -> list[Solution]:
    """The nearest modes of a space. One that seems to grow must prove it at its own frequency."""
    solutions: list[Solution] = []
    for solution in assess(space, nearest(space, count, ITERATION * tolerance)):
        if solution.omega.imag and solution.iteration_error > tolerance:
            own = Subspace(space.problem, solution.omega + _ASIDE * abs(solution.sigma))
            own.start(solution.displacement[None], 1)
            (solution,) = assess(own, nearest(own, 1, ITERATION * tolerance))
            known = any(
                abs(each.omega - solution.omega) < tolerance * abs(each.sigma) for each in solutions
            )
            if known or not solution.omega.imag:
                continue
        solutions.append(solution)
    return solutions


def count_is_proven(problem: Problem, low: float, high: float) -> bool:
    """Whether the count changes in one sense at every mode between two frequencies.

    The Coriolis term is at most 2 Omega times the kinetic one. So where |sigma| exceeds Omega
    throughout the body, the wave action of any displacement has one sign, and no mode grows.
    """
    body, m = problem.body, problem.harmonics.m
    limits = [(m + side) * rate for side in (-1, 1) for rate in (body.slowest, body.fastest)]
    return low > max(limits) or high < min(limits)


def modes_near(
    problem: Problem,
    omega: float,
    count: int,
    tolerance: float,
    wanted: Callable[[Solution], bool],
    earlier: list[Solution],
) -> list[Solution]:
    """The `count` nearest among the `wanted` modes; fewer, if too many others are nearer."""
    sigma = omega - problem.harmonics.m * problem.body.fastest
    space = Subspace(problem, omega + _ASIDE * sigma)
    asked = count
    space.start(np.array([each.on(problem) for each in earlier]) if earlier else None, asked)
    while True:
        found = nearest_solutions(space, asked, tolerance)
        kept = [each for each in found if wanted(each) and not each.translation]
        if len(kept) >= count or asked >= 2 * MOST_NEAREST:
            return sorted(kept, key=lambda each: abs(each.omega - omega))[:count]
        asked = 2 * asked + 2
        space.start(None, asked)


def tried_at_rest(mesh: Mesh, body: Body, degree: int, sigma: float, tolerance: float) -> Mesh:
    """A mesh, refined for a mode at rest. That is far cheaper than to find its faults in 2D."""

    def solve(problem: Problem, earlier: list[Solution]) -> list[Solution]:
        return modes_near(problem, sigma, 1, _ROUGH_ITERATION, lambda _: True, earlier)

    problem = Problem(body, mesh, Harmonics(0, degree, 1, False), fraction=0.0)
    found = refine(problem, solve, Goal(tolerance / 2, None))
    return found[0].problem.mesh if found else mesh
