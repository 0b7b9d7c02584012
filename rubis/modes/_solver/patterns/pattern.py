"""Join the bands of one family into its pattern, and check that they agree where they meet."""

import math
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np

from rubis.modes._solver.accuracy.refinement import Tolerance
from rubis.modes._solver.discretisation.body import Body
from rubis.modes._solver.discretisation.mesh import elements_needed
from rubis.modes._solver.patterns.band import SPARE_ORDERS, band_of, harmonics_for, solve_band
from rubis.modes._solver.patterns.cavity import SMALLEST_SIGMA, Cavity
from rubis.modes._solver.patterns.hough import HoughFamily
from rubis.modes._solver.patterns.member import Member
from rubis.modes._solver.patterns.traditional import traditional_modes

# The g modes of smaller abs(n) than this are left to continuation from rest. They feel the
# perturbation of gravity strongly, and in a planet one of them can be the surface gravity mode.
SMALLEST_ABS_N_OF_G_MODE = 3
# With more acoustic phase (rad) than this, a g mode mixes with p modes, as in a giant star.
_LARGEST_ACOUSTIC_PHASE = 0.5
# The traditional equations overflow above this degree, which is far beyond what can be observed.
_LARGEST_DEGREE = 30
# In a broad dip, the extra mode can lie up to this many orders from the centre.
_DIP_REACH = 7


class Pattern:
    """The modes of one family in one body. Each band is solved once, when it is first needed."""

    def __init__(self, body: Body, family: HoughFamily, tolerance: Tolerance) -> None:
        self.family, self.cavity, self._tolerance = family, Cavity(body, family), tolerance
        self._solved_bands: dict[range, list[Member]] = {}
        self._traditional_frequencies: dict[range, dict[int, float]] = {}

    def serves(self, band: range) -> bool:
        """Whether this method applies to a band, which needs r modes or pure g modes."""
        body, fewest_nodes = self.cavity.body, -band[-1]
        if not body.rotating or self.family.degree > _LARGEST_DEGREE:
            return False
        if body.medium.cavities.g_nodes(degree=1, frequency=SMALLEST_SIGMA) < fewest_nodes:
            return False  # the body has too little stable stratification for these orders
        if self.family.k < 0:
            return True
        return fewest_nodes >= SMALLEST_ABS_N_OF_G_MODE and not self.is_mixed(band)

    def is_mixed(self, band: range) -> bool:
        """Whether a band's g mode of highest frequency also propagates as sound, as in a giant."""
        if self.family.k < 0:
            return False
        highest = self.cavity.asymptotic_frequency(-band[-1])
        return self.cavity.acoustic_phase(highest) > _LARGEST_ACOUSTIC_PHASE

    def is_solvable(self, order: int) -> bool:
        """Whether an order and its spare seeds lie above the lowest solvable frequency."""
        nodes = -order + SPARE_ORDERS
        reached = self.cavity.nodes(self.cavity.asymptotic_frequency(nodes))
        return reached > nodes - 0.5  # which allows for the inaccuracy of that frequency

    def size_of(self, band: range) -> tuple[float, int, int]:
        """About how many elements, harmonics and seeds a band takes, to estimate its cost."""
        most_nodes = -band[0]
        # The atmosphere and the model's fine structure cost as many elements as 20 more nodes. The
        # mesh is made for 1 or 30 times the tolerance, and 10 is near enough to both.
        elements = elements_needed(math.pi * (most_nodes + 20), 10 * self._tolerance.relative)
        lowest = self.cavity.asymptotic_frequency(most_nodes)
        harmonics = harmonics_for(self.cavity, lowest, self._tolerance)
        return elements, harmonics, len(band) + 2 * SPARE_ORDERS

    def members(self, orders: list[int]) -> list[Member]:
        """The modes of some rising orders, and the extra modes that lie between two of them.

        They are in order of frequency. An order that could not be found is left out.
        """
        joined: list[Member] = []
        for band in reversed([band for band, _ in groupby(orders, band_of)]):
            joined = self._contribution(band, joined[0] if joined else None) + joined
        return _select(joined, set(orders))

    def doubtful_joins(self, members: list[Member]) -> list[int]:
        """The orders of those `members` whose next mode is not where their own band found it.

        That can happen only at a join, where the next mode is taken from another band. A mode that
        is lost or doubled there changes the distance by a whole gap. A third of a gap is allowed.
        """
        return [
            upper.order
            for lower, upper in pairwise(members)
            if upper.order is not None
            and upper.gap is not None
            and lower.order in (None, upper.order - 1)
            and abs(upper.frequency - lower.frequency - upper.gap) > upper.gap / 3
        ]

    def centre_of_dip(self, order: int) -> float:
        """The frequency at which the core share peaks, in the dip that lies near an order."""
        orders = range(order - _DIP_REACH, min(order + _DIP_REACH, 0))
        near = self.members([each for each in orders if each in band_of(order)])
        # Another band is solved only if the peak may lie in it.
        if np.argmax([member.core_share for member in near]) not in range(2, len(near) - 2):
            near = self.members([each for each in orders if self.serves(band_of(each))])
        # The eighth power picks out the peak, and still interpolates between two modes. The last
        # term keeps the weights from all being zero in a body without a core.
        weights = np.array([member.core_share for member in near]) ** 8 + 1e-300
        return float(np.average([member.frequency for member in near], weights=weights))

    def traditional_frequency(self, order: int) -> float | None:
        """The frequency of an order in the traditional approximation, with self-gravity: (P10).

        It is None if it lies below the lowest solvable frequency.
        """
        if (band := band_of(order)) not in self._traditional_frequencies:
            problem, rough = traditional_modes(self.cavity, band, corrections=None)
            self._traditional_frequencies[band] = {
                n: problem.frequency_with_self_gravity(frequency) for n, frequency in rough.items()
            }
        return self._traditional_frequencies[band].get(order)

    def _contribution(self, band: range, upper: Member | None) -> list[Member]:
        """The members that a band adds to the pattern, in order of frequency.

        The bands are joined from high to low frequency, and `upper` is the member of lowest
        frequency so far. If it is the band's direct neighbour, the two must be fitted together.
        """
        if band not in self._solved_bands:
            self._solved_bands[band] = solve_band(self.cavity, band, self._tolerance)
        members = self._solved_bands[band]
        indices = [index for index, member in enumerate(members) if member.order in band]
        if not indices:
            return []
        own, beyond = members[indices[0] : indices[-1] + 1], members[indices[-1] + 1 :]
        if upper is None or upper.order != band.stop:
            return own
        has_dip = any(member.order is None for member in members)
        return _fit_under(upper, own, beyond, has_dip)


def _fit_under(
    upper: Member, own: list[Member], beyond: list[Member], has_dip: bool
) -> list[Member]:
    """Fit a band's `own` members under the lowest member of the band of higher frequency.

    The two bands can differ on which mode of a dip is the extra one, and the upper band decides.
    A mode above the join is dropped, since the upper band has it. A mode below the join that this
    band counts as `beyond` its own orders is in neither band. In a dip, it is the extra mode.
    Elsewhere it is a fault, which `Pattern.doubtful_joins` reports.
    """
    if upper.gap:
        join = upper.frequency - upper.gap / 2
    else:  # five errors are enough to exclude this band's own copy of the upper mode
        join = upper.frequency - 5 * upper.solution.error * abs(upper.solution.sigma)
    extra = [replace(member, order=None) for member in beyond] if has_dip else []
    return [member for member in own + extra if member.frequency < join]


def _select(members: list[Member], wanted: set[int]) -> list[Member]:
    """The members of the `wanted` orders, and each extra mode that has one on both sides."""
    selected: list[Member] = []
    extra: list[Member] = []  # those since the last member that has an order
    previous_is_wanted = False
    for member in members:
        if member.order is None:
            extra.append(member)
            continue
        if member.order in wanted:
            selected += [*extra, member] if previous_is_wanted else [member]
        extra, previous_is_wanted = [], member.order in wanted
    return selected
