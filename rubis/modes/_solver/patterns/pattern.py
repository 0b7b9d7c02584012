"""Join the bands of one family into its pattern, and check that they leave no mode out."""

import math
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np

from rubis.modes._solver.accuracy.refinement import Tolerance
from rubis.modes._solver.discretisation.body import Body
from rubis.modes._solver.discretisation.mesh import elements_needed
from rubis.modes._solver.patterns.band import SPARE_ORDERS, band_of, harmonics_for, solve_band
from rubis.modes._solver.patterns.cavity import SLOWEST_WAVE, Cavity
from rubis.modes._solver.patterns.hough import HoughFamily
from rubis.modes._solver.patterns.member import Member
from rubis.modes._solver.patterns.traditional import traditional_modes

# The g modes of the two lowest orders are left to continuation from rest. They feel the
# perturbation of gravity strongly, and in a planet one of them can be the surface wave.
HIGHEST_G_ORDER = -3
# With more acoustic phase (rad) than this, a g mode mixes with p modes, as in a giant star.
_LARGEST_ACOUSTIC_PHASE = 0.5
# The traditional equations overflow above this degree, which is far beyond what can be observed.
_HIGHEST_DEGREE = 30
_DIP_REACH = 7  # orders: in a broad dip, the mode without an order can be so far from the centre


class Pattern:
    """The modes of one family in one body. Each band is solved once, when it is first needed."""

    def __init__(self, body: Body, family: HoughFamily, tolerance: Tolerance) -> None:
        self.family, self.cavity, self._tolerance = family, Cavity(body, family), tolerance
        self._bands: dict[range, list[Member]] = {}
        self._traditional: dict[range, dict[int, float]] = {}

    def serves(self, band: range) -> bool:
        """Whether the modes of a band are r modes or pure g modes, which this method finds."""
        body = self.cavity.body
        if not body.rotating or self.family.degree > _HIGHEST_DEGREE:
            return False
        if body.medium.cavities.g_nodes(1, SLOWEST_WAVE) < -band[-1]:  # the body is neutral
            return False
        return self.family.k < 0 or (band[-1] <= HIGHEST_G_ORDER and not self.is_mixed(band))

    def is_mixed(self, band: range) -> bool:
        """Whether the highest g modes of a band also propagate as sound, as in a giant star."""
        highest = self.cavity.asymptotic_frequency(-band[-1])
        return self.family.k >= 0 and self.cavity.phases(highest)[1][-1] > _LARGEST_ACOUSTIC_PHASE

    def doubtful_joins(self, members: list[Member]) -> list[int]:
        """The orders of those `members` whose neighbour in another band is not as expected."""
        return [
            upper.order
            for lower, upper in pairwise(members)
            if upper.order is not None
            and upper.gap is not None
            and lower.order in (None, upper.order - 1)
            and abs(upper.frequency - lower.frequency - upper.gap) > upper.gap / 3
        ]

    def is_within_reach(self, order: int) -> bool:
        """Whether an order lies clear of the lowest frequency that can be solved."""
        nodes = SPARE_ORDERS[0] - order
        return self.cavity.nodes(self.cavity.asymptotic_frequency(nodes)) > nodes - 0.5

    def size_of(self, band: range) -> tuple[float, int, int]:
        """About how many elements, harmonics and seeds a band takes."""
        lowest = self.cavity.asymptotic_frequency(-band[0])
        # The atmosphere and the model's fine structure take as many as 20 nodes do.
        elements = elements_needed(math.pi * (20 - band[0]), 10 * self._tolerance.relative)
        return (
            elements,
            harmonics_for(self.cavity, lowest, self._tolerance),
            len(band) + 2 * SPARE_ORDERS[0],
        )

    def members(self, orders: list[int]) -> list[Member]:
        """The modes of some sorted orders, and those that a dip adds between two of them.

        They are in order of frequency. An order that could not be found is left out.
        """
        joined: list[Member] = []
        for band in reversed([band for band, _ in groupby(orders, band_of)]):
            joined = self._below(band, joined[0] if joined else None) + joined
        wanted, kept = set(orders), []
        numbered = [index for index, member in enumerate(joined) if member.order is not None]
        for lower, upper in pairwise([-1, *numbered]):
            if joined[upper].order in wanted:
                is_between = lower >= 0 and joined[lower].order in wanted
                kept += joined[lower + 1 : upper + 1] if is_between else [joined[upper]]
        return kept

    def centre_of_dip(self, above: int) -> float:
        """The frequency at which the core holds most energy, in the dip under the order `above`."""
        orders = range(above - _DIP_REACH, min(above + _DIP_REACH, 0))
        near = self.members([order for order in orders if self.serves(band_of(order))])
        # A high power picks out the peak, and still interpolates between two modes.
        weights = np.array([member.core_share for member in near]) ** 8 + 1e-300
        return float(np.average([member.frequency for member in near], weights=weights))

    def traditional_frequency(self, order: int) -> float | None:
        """The frequency of an order in the traditional approximation, in the undeformed body."""
        if (band := band_of(order)) not in self._traditional:
            problem, found = traditional_modes(self.cavity, band, None)
            self._traditional[band] = {n: problem.exact_frequency(w) for n, w in found.items()}
        return self._traditional[band].get(order)

    def _below(self, band: range, above: Member | None) -> list[Member]:
        """The members that a band adds to the pattern, below the lowest one known so far.

        Two bands can differ on which of two neighbours a dip has added. The upper one decides.
        """
        if band not in self._bands:
            self._bands[band] = solve_band(self.cavity, band, self._tolerance)
        members = self._bands[band]
        own = [place for place, member in enumerate(members) if member.order in band]
        if not own:
            return []
        added = members[own[0] : own[-1] + 1]
        if above is not None and above.order == band.stop:
            seam = (
                above.frequency
                - (above.gap or 10 * above.solution.error * abs(above.solution.sigma)) / 2
            )
            added = [each for each in added if each.frequency < seam]
            if any(each.order is None for each in members):
                added += [
                    replace(each, order=None)
                    for each in members[own[-1] + 1 :]
                    if each.frequency < seam
                ]
        return added
