"""Compute all the modes in a range of frequency, or the nearest to one frequency.

docs/theory/labels.md describes the method.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from rubis.common.errors import InputError
from rubis.common.units import Frequency
from rubis.model2d.model import Model2D
from rubis.modes import _arguments as arguments
from rubis.modes._by_family import FamilySolver
from rubis.modes._by_family_frequency import modes_of_families
from rubis.modes._collector import ModeCollector
from rubis.modes._mode import Modes
from rubis.modes._solver.accuracy.error_estimate import Solution
from rubis.modes._solver.accuracy.refinement import Tolerance
from rubis.modes._solver.cost import check_memory
from rubis.modes._solver.discretisation.body import Body
from rubis.modes._solver.labels.counting import orders_of
from rubis.modes._solver.labels.jumps import renumbering
from rubis.modes._solver.ranges.planning import Plan, SymmetryClass
from rubis.modes._solver.ranges.search import (
    FAIR_SHARE,
    CountedRange,
    count_ranges,
    polish_each,
    survey_near,
)
from rubis.modes._solver.ranges.window import count_is_proven

# By default, degrees up to |m| plus this are listed. Higher ones cancel over the disk to under 1 %.
_USUAL_DEGREES = 7
# The modes of a range are counted before a long run is announced, since the count may refuse it,
# unless the counting alone takes more than so many seconds.
_QUICK_COUNT_SECONDS = 3.0
_Item = TypeVar("_Item")


def find_modes(
    star: Model2D,
    m: int | Iterable[int] = 0,
    *,
    k: int | Iterable[int] | None = None,
    between: Any = None,
    near: Any = None,
    count: int | None = None,
    parity: str | None = None,
    max_degree: int | None = None,
    harmonics: int | None = None,
    tolerance: float = 1e-6,
    inclination: Any = "60deg",
    limb_darkening: float = 0.0,
    progress: Callable[[int, int], None] | None = None,
    announce: Callable[[float], None] | None = None,
) -> Modes:
    """Compute the adiabatic modes in a range of frequency, or the nearest to one frequency.

    A frequency is in the inertial frame. It is a quantity, text such as ``"300uHz"`` or
    ``"4.2c/d"``, or a bare number for w/Omega_K.

    Parameters
    ----------
    star : Model2D
        From `rubis.deform`. Its 1D model must have Gamma1.
    m : int or iterable of int
        The azimuthal orders, positive for prograde modes.
    k : int or iterable of int, optional
        Search only these families of g and r modes, labelled as in `follow_modes`. This is fast and
        complete, and gives each mode its n. For r modes, whose frequencies are negative, the
        positive range that an observer sees is accepted too.
    between : pair of frequencies, optional
        Find every mode in this range.
    near : frequency, optional
        Find the `count` modes nearest to this, among all those of the m and parities asked for.
    count : int, optional
        With `near`; 6 by default.
    parity : {"even", "odd"}, optional
        The symmetry about the equator. By default, both.
    max_degree : int, optional
        Leave out the modes whose dominant degree is higher: there is no end to them. By default, a
        mode is kept if it has 5 % of its energy in the degrees up to abs(m) + 7; with fixed
        `harmonics`, all are.
    harmonics : int, optional
        A fixed number of degrees in the expansion. By default, as many as the modes need.
    tolerance : float
        The relative error wanted on each frequency.
    inclination : str or Quantity
        The angle between the axis and the line of sight, for `Mode.visibility`.
    limb_darkening : float
        The coefficient u of the linear law I(mu) = 1 - u (1 - mu), for `Mode.visibility`.
    progress : callable, optional
        Called with the number of searches done, and their total.
    announce : callable, optional
        Called before a run of more than about ten seconds, with its estimated duration in seconds.

    Returns
    -------
    Modes
        In order of m and frequency. Their notes say how far the list is known to be complete.
        `Mode.l` and `Mode.n` are given for a model at rest, or with `k`.

    Raises
    ------
    InputError
        If an argument cannot be used, or if the search is beyond the solver's limits.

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
    accuracy = arguments.tolerance_of(tolerance, harmonics)
    search = arguments.search_of(m, between, near, count, parity, max_degree, k)
    angle = arguments.inclination_of(inclination)
    collector = ModeCollector(star, accuracy, angle, announce, limb_darkening)
    body, report = collector.body, progress or (lambda *_: None)
    low, high = (_in_solver_units(body, each) for each in search.ends)
    if search.families:
        arguments.check_harmonics(search.families, accuracy.harmonics)
        solver = FamilySolver(collector, accuracy)
        return collector.finish(modes_of_families(solver, search, (low, high), progress))

    classes, count = _symmetry_classes(star, search, accuracy), search.nearest
    collector.notes.append(_scope(classes, max_degree is None and accuracy.harmonics is None))
    plans = [Plan(body, symmetry, low, high, accuracy) for symmetry in classes]
    collector.warnings += _dense_g_modes(plans)

    if count is None:
        found = _in_range(plans, collector, report)
    else:
        found = _nearest(plans, count, collector, report)
    report(len(classes), len(classes))

    listed = [
        (solution, azimuth, label)
        for symmetry, solutions in zip(classes, found, strict=True)
        for solution, label in zip(solutions, _labels(solutions, symmetry), strict=True)
        for azimuth in symmetry.azimuths
    ]
    if count is not None:
        listed = sorted(listed, key=lambda each: abs(each[0].frequency - low))[:count]
        if len(listed) < count:
            collector.warnings.append(
                f"found only {len(listed)} of the {count} modes: the nearest are of higher degrees"
            )
    for solution, azimuth, label in sorted(
        listed, key=lambda each: (each[1], each[0].frequency.real)
    ):
        collector.add(solution, azimuth, label)
    return collector.finish(collector.modes)


def _in_range(
    plans: list[Plan], collector: ModeCollector, report: Callable[[int, int], None]
) -> list[list[Solution]]:
    """Find the modes of each symmetry class in the planned range."""
    counting = sum(plan.seconds_to_count() for plan in plans)
    counted = count_ranges(plans) if counting < _QUICK_COUNT_SECONDS else None
    check_memory(sum(plan.kept_bytes() for plan in plans))
    collector.announce(counting + sum(plan.seconds_to_solve(None) for plan in plans))
    counted = counted or count_ranges(plans)
    found = [each.modes() for each in _reporting(counted, report)]
    _remark_on_completeness(counted, collector)
    return found


def _nearest(
    plans: list[Plan], count: int, collector: ModeCollector, report: Callable[[int, int], None]
) -> list[list[Solution]]:
    """Find, in each symmetry class, the modes that can be among the `count` nearest of all."""
    share = count / len(plans)
    collector.announce(
        sum(plan.seconds_to_count() + plan.seconds_to_solve(count, share) for plan in plans)
    )
    found = [survey_near(plan, count) for plan in _reporting(plans, report)]
    if not collector.body.rotating:
        return found
    frequency, tolerance = plans[0].ends[0], plans[0].tolerance
    return [polish_each(each, tolerance) for each in _contenders(found, frequency, count)]


def _reporting(items: list[_Item], report: Callable[[int, int], None]) -> Iterator[_Item]:
    """Yield the items, and before each one `report` how many are done."""
    for done, item in enumerate(items):
        report(done, len(items))
        yield item


def _contenders(found: list[list[Solution]], frequency: float, count: int) -> list[list[Solution]]:
    """Keep the modes that, within their errors, could be among the `count` nearest of all."""

    def distance(solution: Solution, side: int) -> float:
        return abs(solution.frequency - frequency) + side * solution.error * abs(solution.sigma)

    reach = sorted(distance(each, +1) for solutions in found for each in solutions)[:count]
    return [[each for each in solutions if distance(each, -1) <= reach[-1]] for solutions in found]


def _labels(
    solutions: list[Solution], symmetry: SymmetryClass
) -> list[tuple[int, int | None] | None]:
    """The (l, n) of each mode of a body at rest; None for those of a rotating body."""
    if not solutions or (body := solutions[0].problem.body).rotating:
        return [None] * len(solutions)
    renumbered = renumbering(body, symmetry.lowest)
    return [
        (
            symmetry.lowest,
            None if counted_order is None else renumbered.get(counted_order, counted_order),
        )
        for counted_order in orders_of(solutions)
    ]


def _symmetry_classes(
    star: Model2D, search: arguments.Search, accuracy: Tolerance
) -> list[SymmetryClass]:
    """Divide a search into its symmetry classes, each of which is solved for alone."""
    classes, limit = [], search.max_degree
    for azimuth in search.azimuths:
        for parity in search.parities:
            lowest, highest = abs(azimuth) + parity, abs(azimuth) + _USUAL_DEGREES
            if accuracy.harmonics is not None:
                highest = lowest + 2 * accuracy.harmonics - 1  # the last toroidal degree
            if limit is not None:
                highest = limit if accuracy.harmonics is None else min(limit, highest)
            classes.append(SymmetryClass([azimuth], lowest, highest, limit is None))
    if not star.q:
        by_degree: dict[int, list[int]] = {}
        for azimuths, lowest, highest, _ in classes:
            for degree in range(lowest, highest + 1, 2):
                by_degree.setdefault(degree, []).extend(azimuths)
        classes = [
            SymmetryClass(azimuths, degree, degree, False) for degree, azimuths in by_degree.items()
        ]
    # The odd class of a rotating body starts with the r modes, whose degree is |m|.
    if not (classes := [each for each in classes if each.highest >= abs(each.azimuths[0])]):
        raise InputError(f"no mode of that m and parity has a degree as low as {limit}")
    return classes


def _in_solver_units(body: Body, given: Frequency) -> float:
    """Convert a user's frequency to an angular one, over the 1D model's sqrt(G M/R^3)."""
    unit = 2 * math.pi if given.in_hertz else body.model.keplerian_angular_velocity
    return given.value * unit / body.frequency_unit


def _scope(classes: list[SymmetryClass], by_default: bool) -> str:
    """Word the note that says which degrees the search lists."""
    if by_default:
        return (
            f"modes with under {100 * FAIR_SHARE:g} % of their energy in the degrees up to |m| + "
            f"{_USUAL_DEGREES} are left out: see max_degree"
        )
    return f"the modes listed have dominant degrees up to {max(each.highest for each in classes)}"


def _dense_g_modes(plans: list[Plan]) -> list[str]:
    """Word the warning on a search among the dense g modes below twice the rotation rate.

    Those modes spread over many degrees, and mix with countless others. Neither the count nor the
    choice by degree can then be trusted, even if the search finds nothing.
    """
    requests = [request for plan in plans if (request := plan.request_by_family())]
    if not requests:
        return []
    more = f" (or {requests[1]}{', and so on' * (len(requests) > 2)})" if requests[1:] else ""
    return [
        "this search can miss modes: below twice the rotation rate, g modes are dense and have no "
        f"single degree. For their complete pattern, ask by family, as in {requests[0]}{more}"
    ]


def _remark_on_completeness(searched: list[CountedRange], collector: ModeCollector) -> None:
    """Add the note or the warning that says how far the list of a range is complete."""
    counted = "the modes in the range were counted beforehand, by Sylvester's law of inertia"
    if missing := sum(each.missing for each in searched):
        collector.warnings.append(
            f"{missing} of the modes that were counted in the range could not be found: search a "
            "narrower one"
        )
    elif any(each.plan.request_by_family() for each in searched):
        return  # `_dense_g_modes` has warned that the list may be incomplete
    elif all(count_is_proven(each.problem, *each.plan.ends) for each in searched):
        collector.notes.append(f"{counted}, which proves that none is missing")
    else:
        collector.notes.append(
            f"{counted}; at corotating frequencies below the rotation rate, that count does not "
            "see growing modes, nor a pair of opposite energies, which are only searched for"
        )
