"""Find the modes of some families of g or r modes by their frequencies."""

import math

from rubis.common.errors import InputError
from rubis.modes._arguments import HIGHEST_ORDER, Search
from rubis.modes._by_family import FamilySolver, Progress
from rubis.modes._mode import Mode
from rubis.modes._solver.patterns.band import band_of
from rubis.modes._solver.patterns.pattern import HIGHEST_G_ORDER, Pattern
from rubis.modes._solver.patterns.traditional import TraditionalProblem

_FAR_ORDER = 200  # the advice on a range goes so far, which is beyond every observed pattern


def modes_of_families(
    solver: FamilySolver, search: Search, ends: tuple[float, float], progress: Progress
) -> list[Mode]:
    """The modes of a search that names its families, in order of m, k and frequency.

    The `ends` of the search are in the solver's units.
    """
    hertz = solver.collector.body.frequency_unit / (2 * math.pi)
    # An observer sees an r mode at minus its frequency, which is always negative.
    ranges = {
        family: (-ends[1], -ends[0]) if family.k < 0 <= ends[0] else ends
        for family in search.families
    }
    for family in search.families:
        if family.k >= 0 and 0 <= ends[0] < -solver.pattern(family).cavity.corotation:
            solver.collector.notes.append(
                f"modes of k = {family.k}, m = {family.m} at negative frequencies look the same to "
                "an observer as those in this range: a negative range gives them"
            )
    spare = search.nearest or 0
    wanted = {
        family: _estimated_orders(solver.pattern(family), *each, spare)
        for family, each in ranges.items()
    }
    solver.check_cost(
        {
            family: [n for n in orders if solver.pattern(family).serves(band_of(n))]
            for family, orders in wanted.items()
        }
    )
    solver.add(
        {
            family: _covering_orders(solver.pattern(family), orders, *ranges[family], spare)
            for family, orders in wanted.items()
        },
        progress,
    )

    def distance(mode: Mode) -> float:
        low, high = next(
            each for family, each in ranges.items() if (family.k, family.m) == (mode.k, mode.m)
        )
        return max(low - mode.frequency / hertz, mode.frequency / hertz - high)

    modes = sorted(solver.collector.modes, key=distance)
    modes = (
        modes[: search.nearest]
        if search.nearest
        else [each for each in modes if distance(each) <= 0]
    )
    return sorted(modes, key=lambda mode: (mode.m, mode.k, mode.frequency))


def _estimated_orders(pattern: Pattern, low: float, high: float, spare: int) -> range:
    """The orders that span a range in the traditional approximation, and `spare` more each side."""
    cavity, family = pattern.cavity, pattern.family
    name, microhertz = (
        f"k = {family.k}, m = {family.m}",
        1e6 * cavity.body.frequency_unit / (2 * math.pi),
    )
    if not cavity.is_solvable(low) or cavity.nodes(low) > HIGHEST_ORDER:
        limit, safe = cavity.corotation, cavity.asymptotic_frequency(_FAR_ORDER)
        side, sign = ("below", -1) if family.k < 0 else ("above", 1)  # r modes, as they are seen
        raise InputError(
            f"the modes of {name} all lie {side} {sign * microhertz * limit + 0.0:.6g} uHz, where "
            "they would stand still in the fluid, and crowd without end towards it: keep "
            f"{side} {sign * microhertz * safe:.6g} uHz, or ask by n"
        )
    problem = TraditionalProblem(cavity, low, None)
    first, last = math.floor(problem.order(low)), math.ceil(problem.order(high))
    orders = range(min(first, -1) - spare, min(last + spare, -1) + 1)
    if orders[0] <= HIGHEST_G_ORDER and pattern.is_mixed(band_of(min(orders[-1], HIGHEST_G_ORDER))):
        raise InputError(
            f"the g modes of {name} mix with p modes in that range, so they make no pattern of "
            "their own: search it without k"
        )
    return orders


def _covering_orders(
    pattern: Pattern, estimate: range, low: float, high: float, spare: int
) -> list[int]:
    """The orders whose 2D modes span a range, with `spare` more on each side.

    The traditional approximation can be several orders off, so the estimate is widened until the
    pattern's own modes reach beyond both ends. Where continuation gives the modes, at rest or at
    the lowest orders, it is good to within one order.
    """
    first, last = estimate[0], estimate[-1]

    def falls_short(order: int, side: int, end: float) -> bool:
        if not pattern.serves(band_of(order)):
            return order in estimate
        if found := pattern.members([order]):
            return side * (end - found[0].frequency) > 0
        return any(
            pattern.members([order + step * side]) for step in (1, 2) if order + step * side < 0
        )

    while falls_short(min(first + spare, -1), -1, low):
        first -= 1
    while last < -1 and falls_short(last - spare, +1, high):
        last += 1
    return list(range(first, last + 1))
