"""Compute the modes of some families, as patterns where possible and else by continuation."""

import math
from collections.abc import Callable
from itertools import groupby
from typing import Any

from rubis.common.errors import InputError
from rubis.modes import _arguments as arguments
from rubis.modes._by_continuation import add_continued_modes
from rubis.modes._collector import ModeCollector, counted, period_spacings
from rubis.modes._mode import Mode
from rubis.modes._solver.accuracy.refinement import Tolerance
from rubis.modes._solver.cost import bytes_of_mode, check_memory, cost_of, obstacle
from rubis.modes._solver.patterns.band import band_of
from rubis.modes._solver.patterns.hough import HoughFamily
from rubis.modes._solver.patterns.member import Member
from rubis.modes._solver.patterns.pattern import Pattern

Progress = Callable[[int, int], None] | None

# A mode whose error is over this share of its period spacing would distort the pattern visibly.
_LARGEST_BLUR = 0.1
# A g mode that its pattern lacks is found by continuation, down to this order. Beyond it, that
# would take many seconds for each mode.
_DEEPEST_CONTINUED = -14
_VECTORS_PER_SEED = 8  # in the subspace of a band: two rounds, each with complex responses


class FamilySolver:
    """Solves the families of one request, and hands their modes to a `collector`."""

    def __init__(self, collector: ModeCollector, accuracy: Tolerance) -> None:
        self.collector, self._accuracy = collector, accuracy
        self._estimated: set[tuple[HoughFamily, range]] = set()  # the bands whose cost is counted
        self._patterns: dict[HoughFamily, Pattern] = {}

    def pattern(self, family: HoughFamily) -> Pattern:
        """The pattern of a family, which keeps the bands that it has solved."""
        if family.k < 0 and not self.collector.body.rotating:
            raise InputError(f"r modes (k = {family.k}) need rotation, and the model is at rest")
        if family not in self._patterns:
            self._patterns[family] = Pattern(self.collector.body, family, self._accuracy)
        return self._patterns[family]

    def add(self, wanted: arguments.Wanted, progress: Progress) -> None:
        """Add the wanted modes to the collector, in order of l, n and m; r modes come last."""
        in_patterns = {family: self._served(family, orders) for family, orders in wanted.items()}
        in_patterns = {family: orders for family, orders in in_patterns.items() if orders}
        self.check_cost(in_patterns)
        done, total = 0, sum(map(len, wanted.values()))

        def advance(count: int) -> None:
            nonlocal done
            done += count
            if progress:
                progress(done, total)

        advance(0)
        in_patterns = {
            family: self._solve(family, orders, advance) for family, orders in in_patterns.items()
        }
        others = {
            family: sorted(set(orders) - set(in_patterns.get(family, ())))
            for family, orders in wanted.items()
        }
        if continued := arguments.by_degree(others):
            has_patterns = any(in_patterns.values())
            add_continued_modes(self.collector, continued, self._accuracy, advance, has_patterns)

        places: dict[Mode, Any] = {
            each: (False, each.l, each.n, each.m) for each in self.collector.modes
        }
        for family, orders in in_patterns.items():
            pattern, place = self.pattern(family), 0.0
            members = pattern.members(orders)
            for member in members:
                place = place + 0.5 if member.order is None else member.order
                mode = self._add_member(pattern, member, place)
                places[mode] = family.k < 0, family.degree, place, family.m
            self._check_completeness(pattern, orders, members)
        self.collector.modes.sort(key=places.__getitem__)

    def check_cost(self, wanted: arguments.Wanted) -> None:
        """Refuse patterns that cannot be solved, and announce those that will take long."""
        seconds = kept_bytes = 0.0
        for family, orders in wanted.items():
            pattern = self.pattern(family)
            for band, chunk in groupby(orders, band_of):
                if (family, band) in self._estimated:
                    continue
                self._estimated.add((family, band))
                elements, harmonics, seeds = pattern.size_of(band)
                if needed := obstacle(
                    elements, 2**0.5 * harmonics
                ):  # complex factors take twice the memory
                    raise InputError(
                        f"the modes of {_name(family)} near n = {band[0]} have too many nodes: "
                        f"they need {needed}; ask for lower orders, such as n=-100:-10"
                    )
                vectors = _VECTORS_PER_SEED * seeds
                seconds += cost_of(
                    elements, harmonics, vectors=vectors, complex_frequency=True
                ).seconds
                kept_bytes += 4 * len(list(chunk)) * bytes_of_mode(elements, harmonics)
        check_memory(kept_bytes)
        self.collector.announce(seconds)

    def _served(self, family: HoughFamily, orders: list[int]) -> list[int]:
        """Those of some orders that are solved as a pattern."""
        served: list[int] = []
        for band, chunk in groupby((order for order in orders if order < 0), band_of):
            if self.pattern(family).serves(band):
                served += chunk
            elif family.k < 0:
                raise InputError(
                    f"the model has no r mode with {_name(family)} and n = {next(chunk)} that can "
                    "be solved: a pattern needs stable stratification, and a degree up to 30"
                )
        return served

    def _solve(
        self, family: HoughFamily, orders: list[int], advance: Callable[[int], None]
    ) -> list[int]:
        """Solve the bands of some orders. Return all but those that continuation should try."""
        kept: list[int] = []
        for _, chunk in groupby(orders, band_of):
            own = list(chunk)
            found = {member.order for member in self.pattern(family).members(own)}
            own = [n for n in own if n in found or family.k < 0 or n < _DEEPEST_CONTINUED]
            kept += own
            advance(len(own))
        return kept

    def _add_member(self, pattern: Pattern, member: Member, place: float) -> Mode:
        """Add one mode. Its `place` is its order, or lies between two orders if it has none."""
        (solution, has_amplitude), family = member.finished(self._accuracy), pattern.family
        hertz = self.collector.body.frequency_unit / (2 * math.pi)
        attributes: dict[str, float] = {"k": family.k}
        if (
            member.order is not None
            and (traditional := pattern.traditional_frequency(member.order)) is not None
        ):
            attributes["traditional_frequency"] = hertz * traditional
        if member.order is None:
            attributes["dip_frequency"] = hertz * pattern.centre_of_dip(math.ceil(place))
        if member.gap is not None:
            attributes |= period_spacings(
                hertz * solution.frequency.real, hertz * solution.sigma.real, hertz * member.gap
            )
        gap = member.gap or abs(solution.sigma / place)  # or else its asymptotic value
        is_sharp = solution.error * abs(solution.sigma) < _LARGEST_BLUR * gap
        if not has_amplitude:
            attributes |= {"inertia": math.nan, "visibility": math.nan}
        # The blur of resonances is part of the physics. Only a user who asks for less is warned.
        explained = (
            is_sharp
            and self._accuracy.relative >= arguments.DEFAULT_TOLERANCE
            and not self._accuracy.harmonics
        )
        return self.collector.add(
            solution,
            family.m,
            (family.degree, member.order),
            member.share,
            explained=explained,
            **attributes,
        )

    def _check_completeness(
        self, pattern: Pattern, orders: list[int], members: list[Member]
    ) -> None:
        """Warn of each order that was not found, and of each join of two bands that is in doubt."""
        family, body = pattern.family, self.collector.body
        absent = sorted(set(orders) - {member.order for member in members})
        unreachable = [order for order in absent if not pattern.is_within_reach(order)]
        too_low = (
            "the pattern comes close to turning with the fluid somewhere in the body, and an "
            "adiabatic mode is singular in such a corotation layer"
            if body.slowest != body.fastest and family.m
            else "such modes are confined too closely to the equator to be solved"
        )
        lost = (
            "no 2D mode resembles that of the traditional approximation, so the pattern may have "
            "a false gap there"
        )
        for missing, reason in (
            (unreachable, too_low),
            (sorted(set(absent) - set(unreachable)), lost),
        ):
            if missing:
                names = [f"{_name(family)}, n = {order}" for order in reversed(missing)]
                self.collector.warnings.append(
                    f"no frequency is given for {counted(names)}: {reason}"
                )
        for order in pattern.doubtful_joins(members):
            self.collector.warnings.append(
                f"the pattern of {_name(family)} may lack a mode or have one too many below n = "
                f"{order}: the two solutions that meet there disagree"
            )


def _name(family: HoughFamily) -> str:
    return f"k = {family.k}, m = {family.m}"
