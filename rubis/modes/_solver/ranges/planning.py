"""Choose the size of a search by frequency, and estimate its cost, before anything is solved.

The equations (C...) are those of docs/theory/labels.md.
"""

import math
from typing import NamedTuple

import numpy as np

from rubis.common.errors import InputError
from rubis.modes._solver.accuracy.refinement import Tolerance
from rubis.modes._solver.cost import MOST_HARMONICS, bytes_of_mode, cost_of, mesh_size, obstacle
from rubis.modes._solver.discretisation.body import Body
from rubis.modes._solver.discretisation.equations import Problem
from rubis.modes._solver.discretisation.harmonics import Harmonics
from rubis.modes._solver.discretisation.mesh import elements_needed, mesh_for, radial_phase
from rubis.modes._solver.ranges.window import MODES_PER_SLICE, MOST_IN_RANGE, refined_at_rest

# From this many harmonics, a second mesh in 2D would cost more than a trial of the first at rest.
_HARMONICS_FOR_A_TRIAL = 6
# From this radial order, g modes below twice the rotation rate are among so many of higher degree
# that a search by frequency cannot be relied on.
_DENSE_ORDER = 6


class SymmetryClass(NamedTuple):
    """Modes that couple: those of one m and parity or, at rest, those of one degree.

    A search *lists*, that is, returns, only those of its modes whose degree is low enough.
    """

    azimuths: list[int]  # one m, or at rest every m for which the degree is wanted
    lowest: int  # the first degree of the expansion
    highest: int  # the last dominant degree that is listed
    by_energy: bool  # whether `FAIR_SHARE` of the energy up to that degree also gets a mode listed


class Plan:
    """The size of the search for one symmetry class between two frequencies, which may be equal.

    Making a plan refuses a search that is beyond the solver's limits.

    Attributes
    ----------
    sigmas : (float, float)
        The smallest and the largest |sigma| of the range, anywhere in the body.
    advice : str
        What to ask for instead, if the search is refused.
    """

    def __init__(
        self, body: Body, symmetry: SymmetryClass, low: float, high: float, tolerance: Tolerance
    ) -> None:
        self.body, self.symmetry, self.ends, self.tolerance = body, symmetry, (low, high), tolerance
        self._m = m = symmetry.azimuths[0] if body.rotating else 0
        slow, fast = body.corotation(m)
        if low <= fast and high >= slow:
            raise InputError(_corotation_message(body, m))
        self.sigmas = max(low - fast, slow - high), max(high - slow, fast - low)
        other = self.request_by_family() or "l=1,n=-40:-10"
        self.advice = (
            f"narrow the range, lower max_degree, or ask by label or family, as in {other}"
        )
        # Sound takes longer to cross the swollen equator, as if its frequency were higher.
        self._meshed_for = self.sigmas[0], self.sigmas[1] * body.model.radius_ratio**1.5
        phase = radial_phase(body.medium, self._meshed_for, symmetry.highest)[-1]
        wave_elements = elements_needed(phase, tolerance.relative)
        self._elements = mesh_size(wave_elements)
        self._harmonics = (symmetry.highest - symmetry.lowest) // 2 + 1
        if body.rotating:
            free = min(self._harmonics + self._coupled_harmonics(), MOST_HARMONICS)
            self._harmonics = tolerance.harmonics or free
        if limit := obstacle(wave_elements, self._harmonics):
            if symmetry.highest and not self.request_by_family() and self._is_beyond_dipole_modes():
                self.advice = (
                    "even l = 1 has too many there, also by label, so take another range, or "
                    "the radial modes alone with max_degree=0"
                )
            raise InputError(
                f"modes of degrees up to {symmetry.highest} have about {phase / math.pi:.0f} "
                f"radial nodes at that frequency, which is too many: they need {limit}; "
                f"{self.advice}"
            )

    def _is_beyond_dipole_modes(self) -> bool:
        """Whether a single dipole mode at rest has too many nodes, at both ends of the range."""
        phases = (radial_phase(self.body.medium, (each, each), 1)[-1] for each in self.sigmas)
        return all(obstacle(elements_needed(phase, self.tolerance.relative), 1) for phase in phases)

    def first_problem(self) -> Problem:
        """Set up the problem on which the search starts."""
        body, symmetry, tolerance = self.body, self.symmetry, self.tolerance.relative
        mesh = mesh_for(body.medium, self._meshed_for, symmetry.highest, tolerance)
        if self._harmonics >= _HARMONICS_FOR_A_TRIAL:
            degree = max(symmetry.lowest, 2)
            mesh = refined_at_rest(mesh, body, degree, self._meshed_for[1], tolerance)
        harmonics = Harmonics(self._m, symmetry.lowest, self._harmonics, body.rotating)
        return Problem(body, mesh, harmonics)

    def seconds_to_count(self) -> float:
        """Estimate the time that it takes to set the problem up, and to count its modes."""
        elements = self._elements
        setting_up = cost_of(elements, 1, factorisations=6).seconds
        return setting_up + cost_of(elements, self._harmonics, factorisations=3, vectors=0).seconds

    def seconds_to_solve(self, count: int | None, polished: float | None = None) -> float:
        """Estimate the time that it takes to find the `count` nearest modes, or all in the range.

        `polished` is how many of them are then refined one by one; by default, all that are listed.
        """
        elements, modes = self._elements, self._modes(count)
        slices = max(modes.sum() / MODES_PER_SLICE, 1.0)
        vectors = 8 + 6 * modes.sum() / slices
        survey = cost_of(elements, self._harmonics, factorisations=2 * slices, vectors=vectors)
        if not self.body.rotating or self.tolerance.harmonics is not None:
            return survey.seconds
        listed = self._listed(modes) if polished is None else polished
        polish = cost_of(elements, 1.5 * self._harmonics, factorisations=2 * listed)
        return survey.seconds + polish.seconds

    def kept_bytes(self) -> float:
        """Estimate the memory that the listed modes of the range keep."""
        listed = len(self.symmetry.azimuths) * self._listed(self._modes(None))
        return listed * bytes_of_mode(self._elements, self._harmonics)

    def request_by_family(self) -> str | None:
        """The request that finds the range's g modes, if they are dense and below 2 Omega."""
        body, m, (low, high) = self.body, self._m, self.ends
        if not body.rotating or spin_parameter(body, self.sigmas[0]) <= 1:
            return None
        if body.medium.cavities.g_nodes(self.symmetry.lowest or 2, self.sigmas[0]) < _DENSE_ORDER:
            return None
        odd = (self.symmetry.lowest + m) % 2
        if low == high:  # a search for the nearest modes
            low, high = low - self.sigmas[0] / 10, high + self.sigmas[0] / 10
        # A mode that is slower than the fluid is retrograde. It is written with the opposite m,
        # and so with the `mirrored` range. A request for r modes accepts either sign of the range.
        retrograde = high < body.corotation(m)[0]
        own_m = -m if retrograde else m
        span = f"between={microhertz(body, low):.6g}:{microhertz(body, high):.6g}uHz"
        mirrored = f"between={microhertz(body, -high):.6g}:{microhertz(body, -low):.6g}uHz"
        # The g modes of lowest degree have k = 1 if odd and k = 0 if even, but m = 0 has no k = 0.
        g_modes = f"k={odd if odd or m else 2},m={own_m},{mirrored if retrograde else span}"
        # The r modes are retrograde, and slower than 2 |m| Omega/(l (l + 1)), l being |m| - k - 1.
        k = -1 if odd else -2
        degree = abs(m) + abs(k) - 1
        if own_m < 0 and self.sigmas[0] * degree * (degree + 1) < 2 * abs(m * body.fastest):
            return f"k={k},m={own_m},{span} for r modes, or {g_modes} for g modes"
        return g_modes

    def _degrees(self) -> np.ndarray:
        return self.symmetry.lowest + 2 * np.arange(self._harmonics)

    def _listed(self, modes: np.ndarray) -> float:
        """The number that are listed, of so many `modes` of each degree."""
        return float(modes[self._degrees() <= self.symmetry.highest].sum())

    def _modes(self, count: int | None) -> np.ndarray:
        """Estimate the number of modes of each degree to solve for, from the asymptotic orders."""
        cavities, (slowest, fastest) = self.body.medium.cavities, self.sigmas
        if count is not None:  # each that is listed comes with its share of those that are not
            ones = np.ones(self._harmonics)
            return ones * count / max(self._listed(ones), 1.0)
        # The mesh only holds the g modes of the degrees that it is made for, and not many more.
        degrees = np.minimum(self._degrees(), self.symmetry.highest + 1)
        modes = cavities.g_nodes(degrees, slowest) - cavities.g_nodes(degrees, fastest)
        modes = modes + cavities.p_order(self.ends[1] - self.ends[0])
        return modes * min(MOST_IN_RANGE / max(modes.sum(), 1.0), 1.0)

    def _coupled_harmonics(self) -> int:
        """Guess how many more harmonics the flattening and the Coriolis force bring in, (C11).

        A guess that falls short only costs a second search.
        """
        body, (slowest, fastest) = self.body, self._meshed_for
        flattening, spin = abs(body.model.flattening), spin_parameter(body, slowest)
        # The phase of a sound wave differs between the pole and the equator by about so much.
        phase_difference = flattening * np.pi * body.medium.cavities.p_order(fastest)
        return math.ceil(0.5 + 5 * math.sqrt(flattening) + 2.5 * phase_difference + min(spin, 4.0))


def spin_parameter(body: Body, sigma: float) -> float:
    """The largest 2 |Omega|/sigma in the body, part of which may turn against the surface."""
    return 2 * max(abs(body.slowest), abs(body.fastest)) / sigma


def microhertz(body: Body, frequency: float) -> float:
    """Convert an angular frequency in the solver's units to a cyclic one in microhertz."""
    return 1e6 * frequency * body.frequency_unit / (2 * math.pi) + 0.0


def _corotation_message(body: Body, m: int) -> str:
    slow, fast = (microhertz(body, each) for each in body.corotation(m))
    if slow == fast:
        return (
            f"modes with m = {m} crowd without end towards {slow:.6g} uHz, where they stand "
            "still in the rotating frame: keep to one side of that, or ask by label"
        )
    return (
        f"from {slow:.6g} to {fast:.6g} uHz, a mode with m = {m} turns with the fluid somewhere in "
        "the body, and is singular in that corotation layer: keep out of that range"
    )
