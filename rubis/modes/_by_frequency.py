"""Modes by their frequencies: all that lie in a range, or the nearest to one."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

from rubis.common.errors import InputError
from rubis.common.units import Frequency
from rubis.model2d.model import Model2D
from rubis.modes import _arguments as arguments
from rubis.modes._delivery import Delivery
from rubis.modes._mode import Modes
from rubis.modes._solver import rest
from rubis.modes._solver.assessment import Solution
from rubis.modes._solver.body import Body
from rubis.modes._solver.equations import Problem
from rubis.modes._solver.harmonics import Harmonics
from rubis.modes._solver.mesh import elements_needed, mesh_for, radial_phase
from rubis.modes._solver.refinement import MOST_HARMONICS, Goal, affordable, refine
from rubis.modes._solver.window import (
    count_below,
    count_is_proven,
    modes_between,
    modes_near,
    tried_at_rest,
)

# Above |m|. Four degrees of each parity: higher ones cancel over the disk to under 1 %.
_USUAL_DEGREES = 7
# Of one m and parity. So many take about ten seconds.
_MOST_IN_RANGE = 400
_WORTH_A_TRIAL = 6  # harmonics, from which a second mesh would cost more than a trial at rest
_USE_LABELS = "narrow the range, lower max_degree, or ask by label, as in l=1,n=-40:-10"


class _Family(NamedTuple):
    """Modes that couple: one m and parity or, at rest, one degree with every m in `azimuths`."""

    azimuths: list[int]
    lowest: int
    highest: int  # the last dominant degree that is listed


def find_modes(
    star: Model2D,
    m: int | Iterable[int] = 0,
    *,
    between: Any = None,
    near: Any = None,
    count: int | None = None,
    parity: str | None = None,
    max_degree: int | None = None,
    harmonics: int | None = None,
    tolerance: float = 1e-6,
    inclination: Any = "60deg",
    progress: Callable[[int, int], None] | None = None,
) -> Modes:
    """The adiabatic modes in a range of frequency, or the nearest to one frequency.

    A frequency is in the inertial frame. It is a quantity, text such as ``"300uHz"`` or
    ``"4.2c/d"``, or a bare number for w/Omega_K.

    Parameters
    ----------
    star : Model2D
        From `rubis.deform`. Its 1D model must have Gamma1.
    m : int or iterable of int
        The azimuthal orders, positive for prograde modes.
    between : pair of frequencies, optional
        Find every mode in this range.
    near : frequency, optional
        Find the `count` modes nearest to this, among all those of the m and parities asked for.
    count : int, optional
        With `near`; 6 by default.
    parity : {"even", "odd"}, optional
        The symmetry about the equator. By default, both.
    max_degree : int, optional
        Leave out the modes whose dominant degree is higher: there is no end to them. By default it
        is 7 more than abs(m), or the last of the `harmonics` if those are fixed.
    harmonics : int, optional
        A fixed number of degrees in the expansion. By default, as many as the modes need.
    tolerance : float
        The relative error wanted on each frequency.
    inclination : str or Quantity
        The angle between the axis and the line of sight, for `Mode.visibility`.
    progress : callable, optional
        Called with the number of searches done, and their total.

    Returns
    -------
    Modes
        In order of m and frequency. Their notes say how far the list is known to be complete.
        `Mode.l` and `Mode.n` are given for a model at rest only.

    Raises
    ------
    InputError
        If an argument cannot be used, or if the range holds too many modes.

    Examples
    --------
    >>> from io_formats import read
    >>> from rubis import deform
    >>> from rubis.modes import find_modes
    >>> star = deform(read("polytrope:3", gamma1=5 / 3), omega=0)
    >>> for mode in find_modes(star, m=0, between=(3, 4), max_degree=2):
    ...     print(mode.l, mode.n, round(mode.eigenvalue, 4))
    0 1 3.0422
    1 1 3.377
    2 1 3.9069
    """
    arguments.check_model(star)
    goal = arguments.goal_of(tolerance, harmonics)
    search = arguments.search_of(m, between, near, count, parity, max_degree)
    families, count = _families(star, search, goal), search.nearest
    delivery = Delivery(star, goal, arguments.inclination_of(inclination))
    body, report = delivery.body, progress or (lambda *_: None)
    low, high = (_in_solver_units(body, each) for each in search.ends)

    problems = [_first_problem(body, family, low, high, goal) for family in families]
    if between is not None:
        counts = [_count(problem, low, high) for problem in problems]
    found: list[tuple[Solution, int, tuple[int, int | None] | None]] = []
    for done, family in enumerate(families):
        report(done, len(families))
        if count is not None:
            solutions = _nearest(problems[done], family, low, count, goal)
        else:
            solutions = _within(problems[done], family, (low, high), counts[done], goal, delivery)
        labels: list[Any] = [None] * len(solutions)
        if not star.q:
            labels = [(family.lowest, order) for order in rest.orders_of(solutions)]
        for solution, label in zip(solutions, labels, strict=True):
            found += [(solution, azimuth, label) for azimuth in family.azimuths]
    report(len(families), len(families))

    if count is not None:
        found = sorted(found, key=lambda each: abs(each[0].omega - low))[:count]
        if len(found) < count:
            delivery.warnings.append(
                f"found only {len(found)} of the {count} modes: the nearest are of higher degrees"
            )
    for solution, azimuth, label in sorted(found, key=lambda each: (each[1], each[0].omega.real)):
        delivery.add(solution, azimuth, label)
    delivery.notes.append(_scope(families, max_degree is None and goal.harmonics is None))
    if between is not None:
        delivery.notes.append(_completeness(problems, low, high))
    return delivery.finish(delivery.modes)


def _families(star: Model2D, search: arguments.Search, goal: Goal) -> list[_Family]:
    families, limit = [], search.max_degree
    for azimuth in search.azimuths:
        for parity in search.parities:
            lowest, highest = abs(azimuth) + parity, abs(azimuth) + _USUAL_DEGREES
            if goal.harmonics is not None:
                highest = lowest + 2 * goal.harmonics - 1  # the last toroidal degree
            if limit is not None:
                highest = limit if goal.harmonics is None else min(limit, highest)
            families.append(_Family([azimuth], lowest, highest))
    if not star.q:
        by_degree: dict[int, list[int]] = {}
        for azimuths, lowest, highest in families:
            for degree in range(lowest, highest + 1, 2):
                by_degree.setdefault(degree, []).extend(azimuths)
        families = [_Family(azimuths, degree, degree) for degree, azimuths in by_degree.items()]
    # The odd family of a rotating body starts with the r modes, whose degree is |m|.
    if not (families := [each for each in families if each.highest >= abs(each.azimuths[0])]):
        raise InputError(f"no mode of that m and parity has a degree as low as {limit}")
    return families


def _in_solver_units(body: Body, given: Frequency) -> float:
    unit = 2 * math.pi if given.in_hertz else body.model.keplerian_angular_velocity
    return given.value * unit / body.frequency_unit


def _first_problem(body: Body, family: _Family, low: float, high: float, goal: Goal) -> Problem:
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
        count = goal.harmonics or min(count + _coupled_harmonics(body, sigmas), MOST_HARMONICS)
    if not affordable(elements_needed(phase, goal.tolerance), count):
        raise InputError(
            f"modes of degrees up to {family.highest} have about {phase / math.pi:.0f} radial "
            f"nodes at that frequency, which is too many: {_USE_LABELS}"
        )
    mesh = mesh_for(body.medium, sigmas, family.highest, goal.tolerance)
    if count >= _WORTH_A_TRIAL:
        mesh = tried_at_rest(mesh, body, max(family.lowest, 2), sigmas[1], goal.tolerance)
    harmonics = Harmonics(m, family.lowest, count, body.rotating)
    return Problem(body, mesh, harmonics)


def _coupled_harmonics(body: Body, sigmas: tuple[float, float]) -> int:
    """A first guess of how many more harmonics the flattening and the Coriolis force bring in."""
    _, width, slowness, *_ = body.medium.propagation
    flattening, spin = abs(body.model.flattening), 2 * abs(body.fastest) / sigmas[0]
    # The phase of a sound wave differs between the pole and the equator by about so much.
    detuning = flattening * sigmas[1] * (slowness @ width)
    return math.ceil(2 + 12 * math.sqrt(flattening) + detuning + min(spin, 4.0))


def _count(problem: Problem, low: float, high: float) -> tuple[int, int]:
    counts = count_below(problem, low), count_below(problem, high)
    if (inside := abs(counts[1] - counts[0])) > _MOST_IN_RANGE:
        raise InputError(
            f"that range holds at least {inside} modes of one m and parity, with degrees up to "
            f"{problem.harmonics.degrees[-1]}, and the limit is {_MOST_IN_RANGE}: {_USE_LABELS}"
        )
    return counts


def _nearest(
    problem: Problem, family: _Family, omega: float, count: int, goal: Goal
) -> list[Solution]:
    def solve(problem: Problem, earlier: list[Solution]) -> list[Solution]:
        wanted = partial(_listed, family=family, omega=omega)
        return modes_near(problem, omega, count, goal.tolerance, wanted, earlier)

    return refine(problem, solve, goal)


def _within(
    first: Problem,
    family: _Family,
    ends: tuple[float, float],
    first_counts: tuple[int, int],
    goal: Goal,
    delivery: Delivery,
) -> list[Solution]:
    missing = 0

    def solve(problem: Problem, earlier: list[Solution]) -> list[Solution]:
        nonlocal missing
        counts = first_counts
        if problem is not first:
            counts = count_below(problem, ends[0]), count_below(problem, ends[1])
        found = modes_between(problem, ends, counts, goal.tolerance, earlier)
        missing = abs(counts[1] - counts[0]) - sum(not each.omega.imag for each in found)
        return [each for each in found if _listed(each, family, ends[0])]

    solutions = refine(first, solve, goal)
    if missing > 0:
        delivery.warnings.append(
            f"of the modes with m = {family.azimuths[0]} that were counted in the range, {missing} "
            "could not be found: search a narrower one"
        )
    return solutions


def _listed(solution: Solution, family: _Family, omega: float) -> bool:
    """At rest, each mode comes again at minus its frequency, as that of the opposite m."""
    mirrored = not solution.problem.harmonics.m and solution.omega.real * omega < 0
    if solution.translation or (mirrored and not solution.omega.imag):
        return False
    return solution.dominant_degree <= family.highest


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


def _scope(families: list[_Family], by_default: bool) -> str:
    if by_default:
        return f"modes of dominant degree over |m| + {_USUAL_DEGREES} are left out: see max_degree"
    return f"the modes listed have dominant degrees up to {max(each.highest for each in families)}"


def _completeness(problems: list[Problem], low: float, high: float) -> str:
    counted = "the modes in the range were counted beforehand, by Sylvester's law of inertia"
    if all(count_is_proven(problem, low, high) for problem in problems):
        return f"{counted}, which proves that none is missing"
    return (
        f"{counted}; at corotating frequencies below the rotation rate, that count does not see "
        "growing modes, nor a pair of opposite energies, which are only searched for"
    )
