"""Search one symmetry class of modes by frequency.

A *survey* finds all the modes of the class on one problem, where they can be counted. In a rotating
body whose harmonics are left free, the survey is only accurate enough to tell the modes apart.
Those that are to be listed are then *polished*, that is, refined one by one, which spares the many
modes of high degree. docs/theory/labels.md describes the method.
"""

from functools import partial

from rubis.common.errors import InputError
from rubis.modes._solver.accuracy.error_estimate import Solution
from rubis.modes._solver.accuracy.mode_matching import polish
from rubis.modes._solver.accuracy.refinement import Tolerance, is_converged, refine
from rubis.modes._solver.discretisation.body import Body
from rubis.modes._solver.discretisation.equations import Problem
from rubis.modes._solver.ranges.planning import Plan, SymmetryClass
from rubis.modes._solver.ranges.window import (
    MOST_IN_RANGE,
    count_below,
    is_new,
    modes_between,
    modes_near,
)

# The tolerance of a survey. Polishing moves modes across the ends of the range, so the survey looks
# beyond each end by twice this.
_SURVEY_TOLERANCE = 1e-3
# The share of the kinetic energy in low degrees that makes a mode worth listing. Island modes of
# order 10 at omega = 0.8 have a sixth, and chaotic modes, which can also be seen, have less.
FAIR_SHARE = 0.05
# A range may hold this many modes in all its symmetry classes, which take over a minute.
_MOST_IN_ALL = 5 * MOST_IN_RANGE


class CountedRange:
    """The modes of one symmetry class between two frequencies. Making one counts them.

    Attributes
    ----------
    counted : int
        The number of modes of every degree in the expansion, listed or not.
    missing : int
        After `modes`, the number that were counted and not found.
    """

    def __init__(self, plan: Plan) -> None:
        self.plan, self.problem, self.missing = plan, plan.first_problem(), 0
        slow, fast = plan.body.corotation(self.problem.harmonics.m)
        margin = 2 * _SURVEY_TOLERANCE if _needs_polish(plan.body, plan.tolerance) else 0.0
        low, high = (
            end + side * margin * max(end - fast, slow - end)
            for end, side in zip(plan.ends, (-1, 1), strict=True)
        )
        self._ends = low, high
        self._counts = count_below(self.problem, low), count_below(self.problem, high)
        self.counted = abs(self._counts[1] - self._counts[0])
        if self.counted > MOST_IN_RANGE:
            raise InputError(
                f"that range holds at least {self.counted} modes of one m and parity, with degrees "
                f"up to {self.problem.harmonics.degrees[-1]}, and the limit is {MOST_IN_RANGE}: "
                f"{plan.advice}"
            )

    def modes(self) -> list[Solution]:
        """Compute the modes that are to be listed, in order of frequency."""
        plan, (low, high) = self.plan, self.plan.ends
        found = refine(self.problem, self._solve, _survey_tolerance(plan))
        polished = polish_each(found, plan.tolerance)
        if len(polished) < len(found):  # the survey had not told two modes apart
            polished = refine(found[0].problem, self._solve, plan.tolerance)
        return [
            each
            for each in polished
            if low <= each.frequency.real < high and _is_listed(each, plan.symmetry, low)
        ]

    def _solve(self, problem: Problem, earlier: list[Solution]) -> list[Solution]:
        (low, high), counts = self._ends, self._counts
        if problem is not self.problem:
            counts = count_below(problem, low), count_below(problem, high)
        found = modes_between(problem, (low, high), counts, self.plan.tolerance.relative, earlier)
        not_growing = sum(not each.frequency.imag for each in found)
        # The refinement may return the solutions of any problem, so the worst one is reported.
        self.missing = max(self.missing, abs(counts[1] - counts[0]) - not_growing)
        return [each for each in found if _is_listed(each, self.plan.symmetry, low)]


def count_ranges(plans: list[Plan]) -> list[CountedRange]:
    """Count the modes of every plan before any is solved for, so that a refusal is quick."""
    found: list[CountedRange] = []
    for plan in plans:
        found.append(CountedRange(plan))
        if (total := sum(each.counted for each in found)) > _MOST_IN_ALL:
            raise InputError(
                f"that range holds at least {total} modes, and the limit is {_MOST_IN_ALL}: "
                f"take fewer m, {plan.advice}"
            )
    return found


def survey_near(plan: Plan, count: int) -> list[Solution]:
    """Find the `count` modes of a plan that are nearest to its frequency, before `polish_each`."""
    frequency, tolerance = plan.ends[0], plan.tolerance.relative
    wanted = partial(_is_listed, symmetry=plan.symmetry, frequency=frequency)

    def solve(problem: Problem, earlier: list[Solution]) -> list[Solution]:
        return modes_near(problem, frequency, count, tolerance, wanted, earlier)

    return refine(plan.first_problem(), solve, _survey_tolerance(plan))


def polish_each(solutions: list[Solution], tolerance: Tolerance) -> list[Solution]:
    """Refine the modes of one survey to the tolerance.

    Two that turn out to be one mode are returned once. If the refinement of a mode does not
    converge, the survey's solution stands, with its larger error.
    """
    if not solutions or not _needs_polish(solutions[0].problem.body, tolerance):
        return solutions
    polished: list[Solution] = []
    for rough in solutions:
        solution, _ = polish(rough.problem, rough, tolerance)
        solution = solution if is_converged(solution) else rough
        if is_new(solution, polished):
            polished.append(solution)
    return polished


def _needs_polish(body: Body, tolerance: Tolerance) -> bool:
    return body.rotating and tolerance.harmonics is None


def _survey_tolerance(plan: Plan) -> Tolerance:
    rough = _needs_polish(plan.body, plan.tolerance)
    return Tolerance(_SURVEY_TOLERANCE, None) if rough else plan.tolerance


def _is_listed(solution: Solution, symmetry: SymmetryClass, frequency: float) -> bool:
    """Whether a mode belongs in the result of a search near a frequency.

    It must be an oscillation of low enough degree. With m = 0, each mode appears again at minus its
    frequency, and only the one on the side of the search is listed.
    """
    mirrored = not solution.problem.harmonics.m and solution.frequency.real * frequency < 0
    if solution.is_translation or (mirrored and not solution.frequency.imag):
        return False
    if solution.dominant_degree <= symmetry.highest:
        return True
    low_degrees = solution.problem.harmonics.all_degrees <= symmetry.highest
    return symmetry.by_energy and solution.shares[low_degrees].sum() > FAIR_SHARE
