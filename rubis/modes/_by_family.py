"""Compute the modes of some families, as patterns where possible and else by continuation.

docs/theory/patterns.md defines the terms: band, seed, blur, gap and extra mode.
"""

import math
from collections.abc import Callable
from itertools import groupby
from typing import Any

from rubis.common.errors import InputError
from rubis.modes import _arguments as arguments
from rubis.modes._by_continuation import add_continued_modes
from rubis.modes._collector import ModeCollector, listing_of_names, period_spacings
from rubis.modes._mode import Mode
from rubis.modes._solver.accuracy.error_estimate import Solution
from rubis.modes._solver.accuracy.refinement import Tolerance
from rubis.modes._solver.cost import bytes_of_mode, check_memory, cost_of, obstacle
from rubis.modes._solver.patterns.band import band_of
from rubis.modes._solver.patterns.hough import HoughFamily
from rubis.modes._solver.patterns.member import Member
from rubis.modes._solver.patterns.pattern import Pattern

Progress = Callable[[int, int], None] | None  # is told the number of modes done, and the total
Advance = Callable[[int], None]  # is told how many more modes are done

# A mode whose error is over this fraction of its gap would distort the pattern visibly.
_LARGEST_ERROR_IN_GAPS = 0.1
# A g mode that its pattern lacks is found by continuation, up to this abs(n). Beyond it, that would
# take many seconds for each mode.
_LARGEST_ABS_N_CONTINUED = 14
# For its cost, a band's subspace is taken to have this many vectors for each seed. Each round adds
# two, the real and the imaginary part of a response, and this allows for four rounds.
_VECTORS_PER_SEED = 8
# A solved band keeps the `Solution` and the `Problem` beside each eigenfunction, and so takes this
# many times the memory of the eigenfunctions alone.
_KEPT_PER_EIGENFUNCTION = 4


class FamilySolver:
    """Solves the families of one request, and hands their modes to a `collector`."""

    def __init__(self, collector: ModeCollector, accuracy: Tolerance) -> None:
        self.collector, self._accuracy = collector, accuracy
        self._costed_bands: set[tuple[HoughFamily, range]] = set()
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
        served = {
            family: orders
            for family in wanted
            if (orders := self._served_orders(family, wanted[family]))
        }
        self.check_cost(served)
        advance = _counter(sum(map(len, wanted.values())), progress)
        in_patterns = {
            family: self._solve_bands(family, orders, advance) for family, orders in served.items()
        }
        self._continue_the_rest(wanted, in_patterns, advance)

        sort_keys: dict[Mode, Any] = {
            mode: (False, mode.l, mode.n, mode.m) for mode in self.collector.modes
        }
        for family, orders in in_patterns.items():
            for mode, position in self._add_pattern(self.pattern(family), orders):
                sort_keys[mode] = family.k < 0, family.degree, position, family.m
        self.collector.modes.sort(key=sort_keys.__getitem__)

    def check_cost(self, wanted: arguments.Wanted) -> None:
        """Refuse patterns that are too large to solve, and announce those that will take long.

        A band that an earlier call has counted is not counted again.
        """
        seconds = kept_bytes = 0.0
        for family, orders in wanted.items():
            for band, in_band in groupby(orders, band_of):
                if (family, band) in self._costed_bands:
                    continue
                self._costed_bands.add((family, band))
                elements, harmonics, seeds = self.pattern(family).size_of(band)
                # Complex factors double the memory, as sqrt(2) times the harmonics would.
                if needed := obstacle(elements, math.sqrt(2) * harmonics):
                    raise InputError(
                        f"the modes of {name_of_family(family)} near n = {band[0]} have too many "
                        f"nodes: they need {needed}; ask for fewer nodes, such as n=-100:-10"
                    )
                vectors = _VECTORS_PER_SEED * seeds
                cost = cost_of(elements, harmonics, vectors=vectors, complex_frequency=True)
                seconds += cost.seconds
                eigenfunction_bytes = len(list(in_band)) * bytes_of_mode(elements, harmonics)
                kept_bytes += _KEPT_PER_EIGENFUNCTION * eigenfunction_bytes
        check_memory(kept_bytes)
        self.collector.announce(seconds)

    def _served_orders(self, family: HoughFamily, orders: list[int]) -> list[int]:
        """Those of some orders to which the method of patterns applies.

        An r mode has no other method, so one that is not served is an error.
        """
        served: list[int] = []
        for band, in_band in groupby((order for order in orders if order < 0), band_of):
            if self.pattern(family).serves(band):
                served += in_band
            elif family.k < 0:
                raise InputError(
                    f"the model has no r mode with {name_of_family(family)} and n = "
                    f"{next(in_band)} that can be solved: a pattern needs stable stratification, "
                    "and a degree up to 30"
                )
        return served

    def _solve_bands(self, family: HoughFamily, orders: list[int], advance: Advance) -> list[int]:
        """Solve the bands of some orders, and return the orders that stay with the pattern.

        Those are the orders that were found, and the missing ones that continuation cannot take
        over, of which the user will be warned.
        """
        staying: list[int] = []
        for _, group in groupby(orders, band_of):
            in_band = list(group)
            found = {member.order for member in self.pattern(family).members(in_band)}
            done = [n for n in in_band if n in found or not _can_be_continued(family, n)]
            staying += done
            advance(len(done))
        return staying

    def _continue_the_rest(
        self, wanted: arguments.Wanted, in_patterns: arguments.Wanted, advance: Advance
    ) -> None:
        """Add, by continuation from rest, the wanted modes that no pattern accounts for."""
        rest = {
            family: sorted(set(orders) - set(in_patterns.get(family, ())))
            for family, orders in wanted.items()
        }
        if labels := arguments.by_degree(rest):
            has_patterns = any(in_patterns.values())
            add_continued_modes(self.collector, labels, self._accuracy, advance, has_patterns)

    def _add_pattern(self, pattern: Pattern, orders: list[int]) -> list[tuple[Mode, float]]:
        """Add the modes of a solved pattern, and return each with its position in the pattern.

        The position of a mode is its order. That of an extra mode is halfway between the orders on
        its two sides.
        """
        members, added, position = pattern.members(orders), [], 0.0
        for member in members:  # the first always has an order
            position = math.floor(position) + 0.5 if member.order is None else member.order
            added.append((self._add_member(pattern, member, position), position))
        self._warn_of_missing_orders(pattern, orders, members)
        for order in pattern.doubtful_joins(members):
            self.collector.warnings.append(
                f"the pattern of {name_of_family(pattern.family)} may lack a mode or have one too "
                f"many below n = {order}: the two solutions that meet there disagree"
            )
        return added

    def _add_member(self, pattern: Pattern, member: Member, position: float) -> Mode:
        """Finish one member, and add it with the attributes that only a pattern can give."""
        (solution, has_amplitude), family = member.finished(self._accuracy), pattern.family
        to_hertz = self.collector.body.frequency_unit / (2 * math.pi)
        attributes: dict[str, float] = {"k": family.k}
        if member.order is None:
            attributes["dip_frequency"] = to_hertz * pattern.centre_of_dip(math.ceil(position))
        elif (traditional := pattern.traditional_frequency(member.order)) is not None:
            attributes["traditional_frequency"] = to_hertz * traditional
        if member.gap is not None:
            frequencies = solution.frequency.real, solution.sigma.real, member.gap
            attributes |= period_spacings(*(to_hertz * each for each in frequencies))
        if not has_amplitude:
            attributes |= {"inertia": math.nan, "visibility": math.nan}
        gap = member.gap or abs(solution.sigma / position)  # asymptotically, it is sigma/abs(n)
        return self.collector.add(
            solution,
            family.m,
            (family.degree, member.order),
            member.purity,
            explained=self._needs_no_warning(solution, gap),
            **attributes,
        )

    def _needs_no_warning(self, solution: Solution, gap: float) -> bool:
        """Whether a mode may miss the tolerance without a warning. Its `error` is reported anyway.

        The blur exceeds the default tolerance as a rule, and nothing removes it. So a warning is
        due only if the error distorts the pattern, or if the user has taken charge of the accuracy
        with a tighter tolerance or a fixed number of harmonics.
        """
        is_small = solution.error * abs(solution.sigma) < _LARGEST_ERROR_IN_GAPS * gap
        is_tighter = self._accuracy.relative < arguments.DEFAULT_TOLERANCE
        return is_small and not is_tighter and not self._accuracy.harmonics

    def _warn_of_missing_orders(
        self, pattern: Pattern, orders: list[int], members: list[Member]
    ) -> None:
        """Name the orders that have no member: those that cannot be solved, and those not found."""
        family, body = pattern.family, self.collector.body
        missing = sorted(set(orders) - {member.order for member in members}, reverse=True)
        unsolvable = [order for order in missing if not pattern.is_solvable(order)]
        not_found = [order for order in missing if order not in unsolvable]
        why_unsolvable = (
            "the pattern comes close to turning with the fluid somewhere in the body, and an "
            "adiabatic mode is singular in such a corotation layer"
            if body.slowest != body.fastest and family.m
            else "such modes are confined too closely to the equator to be solved"
        )
        why_not_found = (
            "no 2D mode resembles that of the traditional approximation, so the pattern may have "
            "a false gap there"
        )
        for group, reason in ((unsolvable, why_unsolvable), (not_found, why_not_found)):
            if names := [f"{name_of_family(family)}, n = {order}" for order in group]:
                self.collector.warnings.append(
                    f"no frequency is given for {listing_of_names(names)}: {reason}"
                )


def name_of_family(family: HoughFamily) -> str:
    """The labels of a family, for a message."""
    return f"k = {family.k}, m = {family.m}"


def _can_be_continued(family: HoughFamily, order: int) -> bool:
    """Whether continuation from rest can find, quickly enough, a mode that its pattern lacks."""
    return family.k >= 0 and -order <= _LARGEST_ABS_N_CONTINUED


def _counter(total: int, progress: Progress) -> Advance:
    """Report that none of `total` modes is done, and return a function that reports some more."""
    done = 0

    def advance(count: int) -> None:
        nonlocal done
        done += count
        if progress:
            progress(done, total)

    advance(0)
    return advance
