"""Every mode of one `Problem` between two frequencies, or the nearest to one."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from rubis.modes._solver.accuracy.error_estimate import Solution, assess
from rubis.modes._solver.accuracy.refinement import ITERATION, Tolerance, refine
from rubis.modes._solver.discretisation.body import Body
from rubis.modes._solver.discretisation.equations import Problem
from rubis.modes._solver.discretisation.harmonics import Harmonics
from rubis.modes._solver.discretisation.mesh import Mesh
from rubis.modes._solver.eigensolver.elimination import Elimination
from rubis.modes._solver.eigensolver.subspace import Subspace, nearest

# The modes that share one elimination. The time for each mode is least between 8 and 16.
_SLICE = 12
# The elimination is kept this far (relative) from the user's frequency, which may well be a mode's:
# there the equations are singular.
_ASIDE = 1.3e-6
MOST_NEAREST = 100
# Of one m and parity. So many take about a quarter of a minute.
MOST_IN_RANGE = 250
_MOST_WIDENINGS = 12
_ROUGH_ITERATION = 1e-4  # the tolerance that is enough to see where a mode is poorly resolved


def count_below(problem: Problem, frequency: float) -> int:
    """As `Elimination.negatives`: only its changes have a meaning."""
    return Elimination(problem, frequency, counting=True).negatives


def modes_between(
    problem: Problem,
    ends: tuple[float, float],
    counts: tuple[int, int],
    tolerance: float,
    earlier: list[Solution],
) -> list[Solution]:
    """The modes between two frequencies, given `count_below` each: in order, translations too."""
    expected = abs(counts[1] - counts[0])
    if ends[0] == ends[1]:
        return []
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
    known = [each.on(problem) for each in earlier if ends[0] <= each.frequency.real < ends[1]]
    space.start(np.array(known) if len(known) >= max(expected, 1) else None, expected + spare)
    wanted = expected + spare
    while True:
        found = nearest_solutions(space, wanted, tolerance)
        inside = [each for each in found if ends[0] <= each.frequency.real < ends[1]]
        steady = sum(not each.frequency.imag for each in inside)
        beyond = any(
            abs(each.frequency - space.frequency) > (ends[1] - ends[0]) / 2 for each in found
        )
        if (steady >= expected and (beyond or not spare)) or wanted > 2 * expected + 8:
            return sorted(inside, key=lambda each: each.frequency.real)
        wanted += 2
        space.start(None, wanted)


def nearest_solutions(space: Subspace, count: int, tolerance: float) -> list[Solution]:
    """The nearest modes of a space. One that seems to grow must prove it at its own frequency."""
    solutions: list[Solution] = []
    for solution in assess(space, nearest(space, count, ITERATION * tolerance)):
        if solution.frequency.imag and solution.iteration_error > tolerance:
            own = Subspace(space.problem, solution.frequency + _ASIDE * abs(solution.sigma))
            own.start(solution.displacement[None], 1)
            (solution,) = assess(own, nearest(own, 1, ITERATION * tolerance))
            if not solution.frequency.imag or not is_new(solution, solutions):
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
    frequency: float,
    count: int,
    tolerance: float,
    wanted: Callable[[Solution], bool],
    earlier: list[Solution],
) -> list[Solution]:
    """The `count` nearest among the `wanted` modes; fewer, if too many others are nearer."""
    slow, fast = problem.body.corotation(problem.harmonics.m)
    space = Subspace(problem, frequency + _ASIDE * (frequency - fast))
    asked = min(count, _SLICE)
    known = [each.on(problem) for each in earlier[:asked]]
    space.start(np.array(known) if len(known) == asked else None, asked)
    found = nearest_solutions(space, asked, tolerance)

    # Further modes come from wider and wider windows, which stop short of corotation.
    reach = max(
        (abs(each.frequency.real - frequency) for each in found),
        default=abs(frequency - fast) / 100,
    )
    reach, ends = reach * (1 + 1e-3) + abs(space.frequency - frequency), (frequency, frequency)
    limits = (
        (fast + (frequency - fast) / 8, math.inf)
        if frequency > fast
        else (-math.inf, slow - (slow - frequency) / 8)
    )
    counts: tuple[int, int] | None = None
    for _ in range(_MOST_WIDENINGS):
        kept = sum(wanted(each) and abs(each.frequency - frequency) <= reach for each in found)
        if kept >= count:
            break
        counts = counts or (count_below(problem, frequency),) * 2
        reach *= min(max((count + 1) / (kept + 1), 1.5), 3.0)
        wider = max(frequency - reach, limits[0]), min(frequency + reach, limits[1])
        below = count_below(problem, wider[0]), count_below(problem, wider[1])
        if abs(below[1] - below[0]) > MOST_IN_RANGE:
            break
        for span, numbers in (
            ((wider[0], ends[0]), (below[0], counts[0])),
            ((ends[1], wider[1]), (counts[1], below[1])),
        ):
            found += [
                each
                for each in modes_between(problem, span, numbers, tolerance, earlier)
                if is_new(each, found)
            ]
        ends, counts = wider, below
    return sorted(filter(wanted, found), key=lambda each: abs(each.frequency - frequency))[:count]


def is_new(solution: Solution, others: list[Solution]) -> bool:
    """Whether a mode is none of the `others`."""
    return not any(
        abs(solution.frequency - other.frequency)
        <= 3 * (solution.error + other.error) * abs(other.sigma)
        and solution.share_of(other.on(solution.problem)) > 0.9
        for other in others
    )


def tried_at_rest(mesh: Mesh, body: Body, degree: int, sigma: float, tolerance: float) -> Mesh:
    """A mesh, refined for a mode at rest. That is far cheaper than to find its faults in 2D."""

    def solve(problem: Problem, earlier: list[Solution]) -> list[Solution]:
        return modes_near(problem, sigma, 1, _ROUGH_ITERATION, lambda _: True, earlier)

    problem = Problem(body, mesh, Harmonics(0, degree, 1, False), fraction=0.0)
    found = refine(problem, solve, Tolerance(tolerance / 2, None))
    return found[0].problem.mesh if found else mesh
