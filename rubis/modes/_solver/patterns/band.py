"""Solve for a band of consecutive radial orders of one family, with one block elimination.

The bands are the same for every request, so that a mode does not depend on which others were asked
for. Each band is solved together with a few spare orders on both sides.
"""

from dataclasses import replace

import numpy as np

from rubis.common.arrays import Array, Mask
from rubis.modes._solver.accuracy.error_estimate import Solution, assess
from rubis.modes._solver.accuracy.refinement import Tolerance
from rubis.modes._solver.discretisation.equations import Problem
from rubis.modes._solver.discretisation.mesh import Mesh, elements_needed, mesh_for, worst
from rubis.modes._solver.eigensolver.subspace import Subspace
from rubis.modes._solver.patterns.cavity import Cavity
from rubis.modes._solver.patterns.corrections import Corrections
from rubis.modes._solver.patterns.iteration import iterate
from rubis.modes._solver.patterns.member import Member
from rubis.modes._solver.patterns.numbering import nodes_gained, number_modes
from rubis.modes._solver.patterns.seeds import Seeds
from rubis.modes._solver.patterns.traditional import TraditionalProblem, traditional_modes

# The smallest abs(n) of each band. A band spans about a third in frequency, which one elimination
# can serve. From the last one on, all have the same width, since the cost grows as its square.
_FIRST_ORDERS, _WIDEST_BAND = (1, 3, 6, 10, 15, 21, 29, 39, 51), 15
# The seeds reach so many orders beyond the band: the first figure, or the second if that loses one.
SPARE_ORDERS = 2, 6
_IMAGINARY_SHIFT = 0.3  # of the band's width: it keeps the response smooth across resonances
# Above this spin parameter, resonances blur a frequency by 1e-6 or more. The mesh is then made for
# so many times the tolerance, which it undercuts by about that factor.
_BLURRING_SPIN, _LOOSENING = 0.3, 30
_SPARE_HARMONICS = 2  # beyond those of the Hough function, for the flattening and for the core
# The estimate of the mesh's error counts the waves of high degree too, and is divided by this.
_RADIAL_EXCESS = 4
# The mesh is refined, at most twice, if its error is so many times the tolerance and the blur.
_WORTH_REFINING, _MOST_REFINEMENTS = 5, 2


def band_of(order: int) -> range:
    """The rising radial orders, all negative, of the band that holds one order."""
    if -order >= (last := _FIRST_ORDERS[-1]):
        first = last + (-order - last) // _WIDEST_BAND * _WIDEST_BAND
        return range(1 - first - _WIDEST_BAND, 1 - first)
    place = int(np.searchsorted(_FIRST_ORDERS, -order, side="right"))
    return range(1 - _FIRST_ORDERS[place], 1 - _FIRST_ORDERS[place - 1])


def harmonics_for(cavity: Cavity, frequency: float, tolerance: Tolerance) -> int:
    """The number of harmonics for the modes down to a frequency."""
    spin = cavity.largest_spin(frequency)
    return (
        tolerance.harmonics
        or cavity.family.harmonics_holding(spin, _LOOSENING * tolerance.relative) + _SPARE_HARMONICS
    )


def solve_band(cavity: Cavity, orders: range, tolerance: Tolerance) -> list[Member]:
    """The modes of a band and their nearest neighbours, in order of frequency.

    Orders that lie too near to corotation are left out, as are any that could not be found.
    """
    attempts = []
    for spare in SPARE_ORDERS:
        band = _Band(cavity, orders, spare, tolerance)
        attempts.append(band.members() if band.orders else [])
        # The order below the band gives the last period spacing, and the join to the next band.
        needed = {band.orders[0] - 1, *band.orders} if band.orders else set()
        if needed <= {member.order for member in attempts[-1]}:
            return attempts[-1]
    return max(attempts, key=lambda members: sum(each.order in orders for each in members))


class _Band:
    """The traditional modes of a band, from which its 2D modes are found.

    Attributes
    ----------
    orders : list of int
        Those of the band that the traditional approximation has, with a spare seed below them.
    """

    def __init__(self, cavity: Cavity, orders: range, spare: int, tolerance: Tolerance) -> None:
        self._cavity, self._tolerance = cavity, tolerance
        wanted = range(orders[0] - spare, min(orders[-1] + spare, -1) + 1)
        ends = cavity.asymptotic_frequency(-wanted[0]), cavity.asymptotic_frequency(-wanted[-1])
        self.orders: list[int] = []
        if cavity.nodes(ends[0]) < 1 - wanted[-1]:  # even the first lies too near to corotation
            return
        self._corrections = Corrections(cavity, *ends)
        self._traditional, found = traditional_modes(cavity, wanted, self._corrections)
        self._seed_orders, self._frequencies = list(found), np.array(list(found.values()))
        self.orders = [order for order in self._seed_orders[1:] if order in orders]

    def members(self) -> list[Member]:
        """Solve on a first mesh, and on a finer one if the model's fine structure needs it."""
        problem = self._first_problem()
        members, refinement = self._solve(problem)
        for _ in range(_MOST_REFINEMENTS):
            if (finer := problem.mesh.split(refinement)) is problem.mesh:
                break
            refined, refinement = self._solve(problem := replace(problem, mesh=finer))
            members = refined or members
        return members

    @property
    def _own_seeds(self) -> range:
        first = self._seed_orders.index(self.orders[0])
        return range(first, first + len(self.orders))

    def _first_problem(self) -> Problem:
        cavity, lowest = self._cavity, self._frequencies[self._own_seeds.start]
        is_blurred = cavity.largest_spin(lowest) > _BLURRING_SPIN
        tolerance = self._tolerance.relative * (_LOOSENING if is_blurred else 1)
        mesh = _mesh(self._traditional, -self.orders[0], tolerance)
        return Problem(
            cavity.body,
            mesh,
            cavity.family.harmonics(harmonics_for(cavity, lowest, self._tolerance)),
        )

    def _solve(self, problem: Problem) -> tuple[list[Member], Mask]:
        """The members on one problem, and the elements that should be cut in two."""
        seeds = Seeds(self._traditional, self._corrections, problem)
        own, frequencies = self._own_seeds, self._frequencies
        waves = [seeds.mode(frequency) for frequency in frequencies]
        low, high = frequencies[own[0] - 1 : own[0] + 1].mean(), frequencies[own[-1]]
        space = Subspace(problem, complex((low + high) / 2, _IMAGINARY_SHIFT * (high - low)))
        core = problem.mesh.middle < self._traditional.top_of_core
        # The iteration may take a third of the tolerance.
        allowed = self._tolerance.relative / 3 * min(abs(low), low - self._cavity.corotation)
        displacements = np.array([wave.displacement for wave in waves])
        modes, errors = iterate(space, displacements, frequencies, own, core, allowed)
        if not modes:
            return [], np.zeros(problem.mesh.count, bool)

        offsets = np.array([mode.frequency for mode in modes]) - space.frequency
        solutions = assess(
            space, space.ritz(offsets, np.array([mode.coefficients for mode in modes]))
        )
        likest = [waves[mode.seed] for mode in modes]
        signals = [seed.signal_of(each) for seed, each in zip(likest, solutions, strict=True)]
        gained = nodes_gained(signals, [seed.signal for seed in likest])
        real_orders = [self._seed_orders[mode.seed] for mode in modes] - gained
        radial, angular = self._discretisation_errors(solutions)

        members: list[Member] = []
        for index, order in number_modes(modes, real_orders).items():
            mode, solution = modes[index], solutions[index]
            solution = replace(
                solution,
                radial_errors=radial,
                angular_tail=angular,
                iteration_error=solution.iteration_error + errors[index] / abs(solution.sigma),
            )
            follows = members and (order is None or members[-1].order in (None, order - 1))
            gap = mode.frequency - members[-1].frequency if follows else None
            share = min(mode.share + mode.core_share, 1.0)
            members.append(Member(solution, order, share, mode.core_share, gap, seeds))
        others = float(np.median([each.solution.iteration_error for each in members]))
        return members, worst(radial, _WORTH_REFINING * max(self._tolerance.relative, others))

    def _discretisation_errors(self, solutions: list[Solution]) -> tuple[Array, Array]:
        """The errors of each element and of each harmonic, which are taken alike across the band.

        The estimate for one mode is ruled by whichever wave happens to resonate with it, and (P14)
        has counted that already. The median over the band is free of it.
        """
        radial = np.median([each.radial_errors for each in solutions], axis=0)
        angular = np.median([each.angular_tail for each in solutions], axis=0)
        if self._tolerance.harmonics is None:
            radial /= _RADIAL_EXCESS
            angular /= solutions[0].crowding
        return radial, angular


def _mesh(traditional: TraditionalProblem, nodes: int, tolerance: float) -> Mesh:
    """The mesh of a dipole mode at rest with so many nodes, finer where rotation crowds them."""
    medium = traditional.cavity.body.medium
    sigma = medium.cavities.g_order(1, 1.0) / nodes
    mesh = mesh_for(medium, (sigma, sigma), 1, tolerance)
    needed = elements_needed(traditional.phase, tolerance)
    while (
        finer := mesh.split(np.diff(np.interp(mesh.edges, medium.edges, needed)) > 1)
    ) is not mesh:
        mesh = finer
    return mesh
