"""Search one family of modes by frequency.

A survey finds all its modes on one problem, where they can be counted. With rotation, and harmonics
left free, it is only accurate enough to tell them apart; those that are wanted are then polished
one by one, which spares the many of high degree.
"""

import math
from functools import partial
from typing import NamedTuple

from rubis.common.errors import InputError
from rubis.modes._solver.accuracy.error_estimate import Solution
from rubis.modes._solver.accuracy.mode_matching import polish
from rubis.modes._solver.accuracy.refinement import MOST_HARMONICS, Tolerance, affordable, refine
from rubis.modes._solver.discretisation.body import Body
from rubis.modes._solver.discretisation.equations import Problem
from rubis.modes._solver.discretisation.harmonics import Harmonics
from rubis.modes._solver.discretisation.mesh import elements_needed, mesh_for, radial_phase
from rubis.modes._solver.ranges.window import (
    MOST_IN_RANGE,
    count_below,
    is_new,
    modes_between,
    modes_near,
    tried_at_rest,
)

_SURVEY = 1e-3  # its tolerance, by twice which it looks beyond what was asked for
# Of the kinetic energy. The island modes of order 10 at omega = 0.8 have a sixth of theirs in the
# degrees below 8, and chaotic modes, which can also be seen, have less.
FAIR_SHARE = 0.05
_MOST_IN_ALL = 5 * MOST_IN_RANGE
_WORTH_A_TRIAL = 6  # harmonics, from which a second mesh would cost more than a trial at rest
_USE_LABELS = "narrow the range, lower max_degree, or ask by label, as in l=1,n=-40:-10"


class Family(NamedTuple):
    """Modes that couple: one m and parity or, at rest, one degree with every m in `azimuths`."""

    azimuths: list[int]
    lowest: int
    highest: int  # the last dominant degree that is listed
    mixed: bool  # whether a mode is also listed for a fair share of the degrees up to that


class Window:
    """A family's modes between two frequencies. Making one counts them, and refuses too many.

    Attributes
    ----------
    counted : int
        Of every degree in the expansion, listed or not.
    missing : int
        After `modes`, how many were counted and not found.
    """

    def __init__(
        self, body: Body, family: Family, low: float, high: float, tolerance: Tolerance
    ) -> None:
        self._family, self._tolerance, self._range, self.missing = family, tolerance, (low, high), 0
        self.problem = first_problem(body, family, low, high, tolerance)
        slow, fast = body.corotation(self.problem.harmonics.m)
        margin = 0.0 if _survey(body, tolerance) is tolerance else 2 * _SURVEY
        self._ends = tuple(
            end + side * margin * max(end - fast, slow - end)
            for end, side in ((low, -1), (high, 1))
        )
        self._counts = _count(self.problem, *self._ends)
        self.counted = abs(self._counts[1] - self._counts[0])

    def modes(self) -> list[Solution]:
        (low, high), tolerance = self._range, self._tolerance
        found = refine(self.problem, self._solve, _survey(self.problem.body, tolerance))
        polished = polish_each(found, tolerance)
        if len(polished) < len(found):  # the survey had not told two modes apart
            polished = refine(found[0].problem, self._solve, tolerance)
        return [
            each
            for each in polished
            if low <= each.frequency.real < high and _listed(each, self._family, low)
        ]

    def _solve(self, problem: Problem, earlier: list[Solution]) -> list[Solution]:
        (low, high), counts = self._ends, self._counts
        if problem is not self.problem:
            counts = count_below(problem, low), count_below(problem, high)
        found = modes_between(problem, (low, high), counts, self._tolerance.relative, earlier)
        self.missing = abs(counts[1] - counts[0]) - sum(not each.frequency.imag for each in found)
        return [each for each in found if _listed(each, self._family, low)]


def windows(
    body: Body, families: list[Family], low: float, high: float, tolerance: Tolerance
) -> list[Window]:
    """Every family is counted before any is solved, so that a refusal is quick."""
    found: list[Window] = []
    for family in families:
        found.append(Window(body, family, low, high, tolerance))
        if (total := sum(window.counted for window in found)) > _MOST_IN_ALL:
            raise InputError(
                f"that range holds at least {total} modes, and the limit is {_MOST_IN_ALL}: "
                f"take fewer m, {_USE_LABELS}"
            )
    return found


def survey_near(
    problem: Problem, family: Family, frequency: float, count: int, tolerance: Tolerance
) -> list[Solution]:
    """A family's nearest modes, which may still need `polish_each`."""

    def solve(problem: Problem, earlier: list[Solution]) -> list[Solution]:
        wanted = partial(_listed, family=family, frequency=frequency)
        return modes_near(problem, frequency, count, tolerance.relative, wanted, earlier)

    return refine(problem, solve, _survey(problem.body, tolerance))


def polish_each(solutions: list[Solution], tolerance: Tolerance) -> list[Solution]:
    """The modes of one family's survey, to the tolerance. Two that turn out as one count once."""
    if not solutions or _survey(solutions[0].problem.body, tolerance) is tolerance:
        return solutions
    polished: list[Solution] = []
    for rough in solutions:
        solution, _ = polish(rough.problem, rough, tolerance)
        if is_new(solution, polished):
            polished.append(solution)
    return polished


def _survey(body: Body, tolerance: Tolerance) -> Tolerance:
    return Tolerance(_SURVEY, None) if body.rotating and tolerance.harmonics is None else tolerance


def first_problem(
    body: Body, family: Family, low: float, high: float, tolerance: Tolerance
) -> Problem:
    m = family.azimuths[0] if body.rotating else 0
    slow, fast = body.corotation(m)
    if low <= fast and high >= slow:
        raise InputError(_corotation(body, m))
    sigmas = max(low - fast, slow - high), max(high - slow, fast - low)
    # Sound takes longer to cross the swollen equator, as if its frequency were higher.
    sigmas = sigmas[0], sigmas[1] * body.model.radius_ratio**1.5
    phase = radial_phase(body.medium, sigmas, family.highest)[-1]
    count = (family.highest - family.lowest) // 2 + 1
    if body.rotating:
        count = tolerance.harmonics or min(count + _coupled_harmonics(body, sigmas), MOST_HARMONICS)
    if not affordable(elements_needed(phase, tolerance.relative), count):
        raise InputError(
            f"modes of degrees up to {family.highest} have about {phase / math.pi:.0f} radial "
            f"nodes at that frequency, which is too many: {_USE_LABELS}"
        )
    mesh = mesh_for(body.medium, sigmas, family.highest, tolerance.relative)
    if count >= _WORTH_A_TRIAL:
        mesh = tried_at_rest(mesh, body, max(family.lowest, 2), sigmas[1], tolerance.relative)
    harmonics = Harmonics(m, family.lowest, count, body.rotating)
    return Problem(body, mesh, harmonics)


def _coupled_harmonics(body: Body, sigmas: tuple[float, float]) -> int:
    """A first guess of how many more harmonics the flattening and the Coriolis force bring in.

    Its factors suit the p modes of a delta Scuti star at 0.5 and the g modes of a gamma Doradus
    star at 0.3. A guess that falls short only costs a second search.
    """
    _, width, slowness, *_ = body.medium.propagation
    flattening, spin = abs(body.model.flattening), 2 * abs(body.fastest) / sigmas[0]
    # The phase of a sound wave differs between the pole and the equator by about so much.
    detuning = flattening * sigmas[1] * (slowness @ width)
    return math.ceil(0.5 + 5 * math.sqrt(flattening) + 2.5 * detuning + min(spin, 4.0))


def _count(problem: Problem, low: float, high: float) -> tuple[int, int]:
    counts = count_below(problem, low), count_below(problem, high)
    if (inside := abs(counts[1] - counts[0])) > MOST_IN_RANGE:
        raise InputError(
            f"that range holds at least {inside} modes of one m and parity, with degrees up to "
            f"{problem.harmonics.degrees[-1]}, and the limit is {MOST_IN_RANGE}: {_USE_LABELS}"
        )
    return counts


def _listed(solution: Solution, family: Family, frequency: float) -> bool:
    """With m = 0, each mode comes again at minus its frequency, and is listed once."""
    mirrored = not solution.problem.harmonics.m and solution.frequency.real * frequency < 0
    if solution.translation or (mirrored and not solution.frequency.imag):
        return False
    low = solution.shares[solution.problem.harmonics.all_degrees <= family.highest].sum()
    return solution.dominant_degree <= family.highest or (family.mixed and low > FAIR_SHARE)


def _corotation(body: Body, m: int) -> str:
    slow, fast = (1e6 * each * body.frequency_unit / (2 * math.pi) for each in body.corotation(m))
    if slow == fast:
        return (
            f"modes with m = {m} crowd without end towards {slow + 0.0:.6g} uHz, where they stand "
            "still in the rotating frame: keep to one side of that, or ask by label"
        )
    return (
        f"from {slow:.6g} to {fast:.6g} uHz, a mode with m = {m} turns with the fluid somewhere in "
        "the body, and is singular in that corotation layer: keep out of that range"
    )
