"""Find every mode of one `Problem` between two frequencies, or the nearest to one frequency.

The equations (C...) are those of docs/theory/labels.md, and (M...) those of docs/theory/modes.md.
"""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from rubis.modes._solver.accuracy.error_estimate import Solution, assess
from rubis.modes._solver.accuracy.refinement import ITERATION, Tolerance, is_converged, refine
from rubis.modes._solver.discretisation.body import Body
from rubis.modes._solver.discretisation.equations import Problem
from rubis.modes._solver.discretisation.harmonics import Harmonics
from rubis.modes._solver.discretisation.mesh import Mesh
from rubis.modes._solver.eigensolver.elimination import Elimination
from rubis.modes._solver.eigensolver.subspace import Subspace, nearest

# A range is cut in slices of about this many modes, each of which has one factorisation. The time
# for each mode is least between 8 and 16.
MODES_PER_SLICE = 12
# The largest ratio of the corotating frequencies in a slice. The g modes accumulate at sigma = 0,
# and the iteration cannot separate a mode from them if the factorisation is about as far from both.
_WIDEST_SLICE = 2.0
# A slice in which the iteration has stalled is halved, up to this many times.
_MOST_RETRIES = 3
# An iteration that ends below this relative error has met rounding, and has not stalled.
_ATTAINABLE_ERROR = 1e-8
# The equations are singular at the frequency of a mode, which the user may well have given. So they
# are factorised this far (relative) from it.
_OFFSET = 1.3e-6
# A user may ask for this many nearest modes. They come with others, which `MOST_IN_RANGE` limits.
MOST_NEAREST = 100
# A range may hold this many modes of one m and parity, which take about a quarter of a minute.
MOST_IN_RANGE = 250
# A search for the nearest modes widens its range up to this many times, by 1.5 to 3 each time.
_MOST_WIDENINGS = 12
# This tolerance of the iteration is enough to see where a mode is poorly resolved.
_ROUGH_ITERATION = 1e-4
# Two solutions of nearly equal frequency are one mode if they share this much kinetic energy.
_SAME_MODE_SHARE = 0.9


def count_below(problem: Problem, frequency: float) -> int:
    """The number of negative pivots, equation (M36), which changes by one at each mode."""
    return Elimination(problem, frequency, counting=True).negatives


def count_is_proven(problem: Problem, low: float, high: float) -> bool:
    """Whether `count_below` changes in the same direction at every mode between two frequencies.

    The Coriolis term of the wave action (M25) is at most Omega/|sigma| times its kinetic term. So
    where |sigma| exceeds Omega throughout the body, equation (C10), the action of any displacement
    has one sign, and no mode grows.
    """
    body, m = problem.body, problem.harmonics.m
    limits = [(m + side) * rate for side in (-1, 1) for rate in (body.slowest, body.fastest)]
    return low > max(limits) or high < min(limits)


def modes_between(
    problem: Problem,
    ends: tuple[float, float],
    counts: tuple[int, int],
    tolerance: float,
    earlier: list[Solution],
    retries: int = _MOST_RETRIES,
) -> list[Solution]:
    """Find the modes between two frequencies, translations included, in order of frequency.

    `counts` holds the `count_below` each end, and `earlier` any solutions of a coarser problem to
    start from. Only converged modes are returned, so they can be fewer than were counted.
    """
    expected = abs(counts[1] - counts[0])
    if ends[0] == ends[1]:
        return []
    cuts = _cuts(problem, ends, expected)
    if not cuts:
        found, stalled = _modes_of_slice(problem, ends, expected, tolerance, earlier)
        if not (stalled and retries):
            return found
        cuts, retries = [sum(ends) / 2], retries - 1
    below = [counts[0], *(count_below(problem, cut) for cut in cuts), counts[1]]
    slices = zip(pairwise([ends[0], *cuts, ends[1]]), pairwise(below), strict=True)
    return [
        mode
        for bounds, numbers in slices
        for mode in modes_between(problem, bounds, numbers, tolerance, earlier, retries)
    ]


def modes_near(
    problem: Problem,
    frequency: float,
    count: int,
    tolerance: float,
    wanted: Callable[[Solution], bool],
    earlier: list[Solution],
) -> list[Solution]:
    """Find the `count` `wanted` modes nearest to a frequency; fewer if too many others are nearer.

    One factorisation gives the first few. Any more come from wider and wider ranges.
    """
    slow, fast = problem.body.corotation(problem.harmonics.m)
    space = Subspace(problem, frequency + _OFFSET * (frequency - fast))
    asked = min(count, MODES_PER_SLICE)
    known = [each.on(problem) for each in earlier[:asked]]
    space.start(np.array(known) if len(known) == asked else None, asked)
    found, _ = _nearest_solutions(space, asked, tolerance)
    # Every mode within `reach` of the frequency has been found. It starts just beyond the furthest.
    reach = max(
        (abs(each.frequency.real - frequency) for each in found),
        default=abs(frequency - fast) / 100,
    )
    reach, ends = reach * (1 + 1e-3) + abs(space.target - frequency), (frequency, frequency)
    if not all(map(is_converged, found)):  # an unconverged vector may hide a nearer mode
        found = []

    # The ranges stop short of corotation, where the g modes accumulate.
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
        # The number of modes is taken to grow in proportion to the reach.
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
    """Whether a mode differs from each of the `others`, in its frequency or in its shape."""
    return not any(
        abs(solution.frequency - other.frequency)
        <= 3 * (solution.error + other.error) * abs(other.sigma)
        and solution.share_of(other.on(solution.problem)) > _SAME_MODE_SHARE
        for other in others
    )


def refined_at_rest(mesh: Mesh, body: Body, degree: int, sigma: float, tolerance: float) -> Mesh:
    """Refine a mesh for the mode at rest nearest to sigma, which is far cheaper than in 2D."""

    def solve(problem: Problem, earlier: list[Solution]) -> list[Solution]:
        return modes_near(problem, sigma, 1, _ROUGH_ITERATION, lambda _: True, earlier)

    problem = Problem(body, mesh, Harmonics(0, degree, 1, False), fraction=0.0)
    found = refine(problem, solve, Tolerance(tolerance / 2, None))
    return found[0].problem.mesh if found else mesh


def _cuts(problem: Problem, ends: tuple[float, float], expected: int) -> list[float]:
    """The frequencies at which to cut a range that is too wide, or holds too many modes."""
    slow, fast = problem.body.corotation(problem.harmonics.m)
    corotation = fast if ends[0] > fast else slow
    sigmas = np.array(ends) - corotation
    if expected > 2 and not 1 / _WIDEST_SLICE <= sigmas[1] / sigmas[0] <= _WIDEST_SLICE:
        return [corotation + math.copysign(math.sqrt(sigmas.prod()), sigmas[0])]
    if expected > 1.5 * MODES_PER_SLICE and ends[1] - ends[0] > 1e-9 * abs(ends[0]):
        return list(np.linspace(*ends, math.ceil(expected / MODES_PER_SLICE) + 1)[1:-1])
    return []


def _modes_of_slice(
    problem: Problem,
    ends: tuple[float, float],
    expected: int,
    tolerance: float,
    earlier: list[Solution],
) -> tuple[list[Solution], bool]:
    """The converged modes that one factorisation finds, and whether its iteration has stalled."""
    # Where the count is not proven, two modes could cancel in it. The search then goes on until it
    # has also seen a mode outside the slice.
    spare = 0 if count_is_proven(problem, *ends) else 1
    if not (wanted := expected + spare):
        return [], False
    space = Subspace(problem, sum(ends) / 2)
    known = [each.on(problem) for each in earlier if ends[0] <= each.frequency.real < ends[1]]
    space.start(np.array(known) if len(known) >= max(expected, 1) else None, wanted)
    while True:
        found, inexact = _nearest_solutions(space, wanted, tolerance)
        inside = [each for each in found if ends[0] <= each.frequency.real < ends[1]]
        stalled = any(each in inexact for each in inside)
        not_growing = sum(not each.frequency.imag for each in inside)
        beyond = any(abs(each.frequency - space.target) > (ends[1] - ends[0]) / 2 for each in found)
        complete = not_growing >= expected and (beyond or not spare)
        if complete or stalled or wanted > 2 * expected + 8:
            modes = sorted(filter(is_converged, inside), key=lambda each: each.frequency.real)
            return modes, stalled or not_growing < expected
        wanted += 2
        space.start(None, wanted)


def _nearest_solutions(
    space: Subspace, count: int, tolerance: float
) -> tuple[list[Solution], list[Solution]]:
    """The `count` modes nearest to a subspace's frequency, and those whose iteration stalled.

    A mode that seems to grow is kept only if it still grows when solved at its own frequency.
    """
    solutions: list[Solution] = []
    inexact: list[Solution] = []
    ritz = nearest(space, count, ITERATION * tolerance)
    for solution, error in zip(assess(space, ritz), ritz.error, strict=True):
        if solution.frequency.imag and solution.irreducible_error > tolerance:
            own = Subspace(space.problem, solution.frequency + _OFFSET * abs(solution.sigma))
            own.start(solution.displacement[None], 1)
            (solution,) = assess(own, nearest(own, 1, ITERATION * tolerance))
            if not solution.frequency.imag or not is_new(solution, solutions):
                continue
        elif error > max(tolerance, _ATTAINABLE_ERROR) * abs(solution.sigma):
            inexact.append(solution)
        solutions.append(solution)
    return solutions, inexact
