"""Find the modes of some families of g or r modes by their frequencies.

A range of frequencies is turned into a range of radial orders that covers it. Those orders are
solved as in a request by label, and the modes outside the range are then dropped.
"""

import math

from rubis.common.errors import InputError
from rubis.modes._arguments import HIGHEST_ORDER, Search
from rubis.modes._by_family import FamilySolver, Progress, name_of_family
from rubis.modes._mode import Mode
from rubis.modes._solver.patterns.band import band_of
from rubis.modes._solver.patterns.hough import HoughFamily
from rubis.modes._solver.patterns.pattern import SMALLEST_ABS_N_OF_G_MODE, Pattern
from rubis.modes._solver.patterns.traditional import TraditionalProblem

# When a range is refused for reaching corotation, the message advises ending it at the mode with
# this many nodes, which is beyond every observed pattern.
_ADVISED_NODES = 200

Ends = tuple[float, float]  # the lowest and the highest frequency of a range, in the solver's units


def modes_of_families(
    solver: FamilySolver, search: Search, ends: Ends, progress: Progress
) -> list[Mode]:
    """The modes of a search that names its families, in order of m, k and frequency."""
    patterns = {family: solver.pattern(family) for family in search.families}
    ranges = {family: _signed_range(family, ends) for family in patterns}
    for pattern in patterns.values():
        _note_negative_frequencies(pattern, ends, solver.collector.notes)
    # The modes nearest to a frequency may all lie on one side of it, so each side needs them all.
    margin = search.nearest or 0
    estimates = {
        family: _estimated_orders(pattern, ranges[family], margin)
        for family, pattern in patterns.items()
    }
    # The cost is checked now, because `_covering_orders` already solves the bands at both ends.
    solver.check_cost(
        {
            family: [n for n in estimates[family] if pattern.serves(band_of(n))]
            for family, pattern in patterns.items()
        }
    )
    wanted = {
        family: _covering_orders(pattern, estimates[family], ranges[family], margin)
        for family, pattern in patterns.items()
    }
    solver.add(wanted, progress)
    to_hertz = solver.collector.body.frequency_unit / (2 * math.pi)
    modes = _select(solver.collector.modes, ranges, search.nearest, to_hertz)
    return sorted(modes, key=lambda mode: (mode.m, mode.k, mode.frequency))


def _signed_range(family: HoughFamily, ends: Ends) -> Ends:
    """The range that a user means for a family.

    The frequency of an r mode is negative, but an observer sees its absolute value. So a positive
    range is reflected for r modes.
    """
    low, high = ends
    return (-high, -low) if family.k < 0 and low >= 0 else ends


def _note_negative_frequencies(pattern: Pattern, ends: Ends, notes: list[str]) -> None:
    """Add a note if an observer would also see g modes of negative frequency in a positive range.

    The frequencies of retrograde g modes reach down to m Omega, which is negative.
    """
    if pattern.family.k >= 0 and 0 <= ends[0] < -pattern.cavity.corotation:
        notes.append(
            f"modes of {name_of_family(pattern.family)} at negative frequencies look the same to "
            "an observer as those in this range: a negative range gives them"
        )


def _estimated_orders(pattern: Pattern, ends: Ends, margin: int) -> range:
    """The orders that span a range in the traditional approximation, and `margin` more each side.

    A range that reaches corotation, or that holds mixed modes, is refused.
    """
    cavity, (low, high) = pattern.cavity, ends
    if not cavity.is_solvable(low) or cavity.nodes(low) > HIGHEST_ORDER:
        raise InputError(_advice_near_corotation(pattern))
    problem = TraditionalProblem(cavity, low, corrections=None)
    first, last = math.floor(problem.order(low)), math.ceil(problem.order(high))
    orders = range(min(first, -1) - margin, min(last + margin, -1) + 1)
    # Of the orders that a pattern could serve, that of highest frequency is the first to be mixed.
    servable = [order for order in orders if -order >= SMALLEST_ABS_N_OF_G_MODE]
    if servable and pattern.is_mixed(band_of(servable[-1])):
        raise InputError(
            f"the g modes of {name_of_family(pattern.family)} mix with p modes in that range, so "
            "they make no pattern of their own: search it without k, with m and a low max_degree"
        )
    return orders


def _advice_near_corotation(pattern: Pattern) -> str:
    """The message that refuses a range. For r modes it gives absolute values, as they are seen."""
    cavity, family = pattern.cavity, pattern.family
    side, sign = ("below", -1) if family.k < 0 else ("above", 1)
    to_microhertz = 1e6 * cavity.body.frequency_unit / (2 * math.pi)
    limit = sign * to_microhertz * cavity.corotation + 0.0  # the sum turns -0 into 0
    advised = sign * to_microhertz * cavity.asymptotic_frequency(_ADVISED_NODES)
    return (
        f"the modes of {name_of_family(family)} all lie {side} {limit:.6g} uHz, where they would "
        f"stand still in the fluid, and crowd without end towards it: keep {side} {advised:.6g} "
        "uHz, or ask by n"
    )


def _covering_orders(pattern: Pattern, estimate: range, ends: Ends, margin: int) -> list[int]:
    """The orders whose 2D modes span a range, and `margin` more on each side.

    The `estimate` can be several orders off, so it is widened until the pattern's own modes reach
    beyond both ends.
    """

    def falls_short(order: int, direction: int, end: float) -> bool:
        """Whether to go on beyond an order, towards lower (-1) or higher (+1) frequencies."""
        if not pattern.serves(band_of(order)):
            # The body is at rest or abs(n) is small, and then the estimate is good to within one
            # order. So go exactly one order beyond it.
            return order in estimate
        if found := pattern.members([order]):
            return direction * (end - found[0].frequency) > 0
        # This order is missing. The pattern has not ended if it has one of the next two.
        further = (order + direction, order + 2 * direction)
        return any(pattern.members([each]) for each in further if each < 0)

    (low, high), first, last = ends, estimate[0], estimate[-1]
    while falls_short(min(first + margin, -1), -1, low):
        first -= 1
    while last < -1 and falls_short(last - margin, +1, high):
        last += 1
    return list(range(first, last + 1))


def _select(
    modes: list[Mode], ranges: dict[HoughFamily, Ends], nearest: int | None, to_hertz: float
) -> list[Mode]:
    """The modes inside the range of their family, or else the `nearest` few to it."""
    by_labels: dict[tuple[int | None, int], Ends] = {
        (family.k, family.m): ends for family, ends in ranges.items()
    }

    def distance_outside(mode: Mode) -> float:
        (low, high), frequency = by_labels[mode.k, mode.m], mode.frequency / to_hertz
        return max(low - frequency, frequency - high)

    if nearest:
        return sorted(modes, key=distance_outside)[:nearest]
    return [mode for mode in modes if distance_outside(mode) <= 0]
