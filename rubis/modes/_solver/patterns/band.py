"""Solve for a band of consecutive radial orders of one family, with one factorisation.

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
from rubis.modes._solver.patterns.iteration import Iterated, iterate
from rubis.modes._solver.patterns.member import Member
from rubis.modes._solver.patterns.numbering import number_modes, order_shifts
from rubis.modes._solver.patterns.resonances import MergedMode
from rubis.modes._solver.patterns.seeds import Seed, SeedFactory
from rubis.modes._solver.patterns.traditional import TraditionalProblem, traditional_modes

# These are the smallest abs(n) of the first bands. One factorisation serves only a limited ratio of
# corotating frequencies, so the bands of small abs(n) have few orders.
_BAND_STARTS = 1, 3, 6, 10, 15, 21, 29, 39, 51
# From abs(n) = 51 on, every band has this many orders, since a band's cost grows as their square.
_WIDEST_BAND = 15
# A band has seeds for this many orders beyond each of its ends.
SPARE_ORDERS = 2
# If an order is then missing, the band is solved again with this many.
_SPARE_ORDERS_ON_RETRY = 6
# The imaginary part of z in equation (P11) is this fraction of the band's width in frequency. It
# keeps the responses smooth across resonances.
_IMAGINARY_SHIFT = 0.3
# Above this spin parameter, resonances blur a frequency by 1e-6 or more, whatever the mesh.
_BLURRING_SPIN = 0.3
# The rules that choose a mesh and harmonics are about 30 times too cautious for these modes, so
# they are given 30 times the tolerance: the rule for the harmonics always, and that for the mesh
# above `_BLURRING_SPIN`.
_LOOSENING = 30
# The flattening and the core need this many harmonics beyond those of the Hough function.
_SPARE_HARMONICS = 2
# The estimate (M42) of the mesh's error also counts the resonant high-degree modes, and is 5 to 15
# times the true change on a finer mesh. It is divided by this, which leaves it on the safe side.
_MESH_OVERESTIMATE = 4
# The mesh is refined only if its error is over this many times both the tolerance and the error
# (P14), which no mesh removes. Each refinement costs a whole new solution of the band.
_WORTH_REFINING = 5
# The mesh is refined at most this many times. The error that is left is reported with the modes.
_MOST_REFINEMENTS = 2


def band_of(order: int) -> range:
    """The rising radial orders of the band that holds one negative order."""
    if -order >= (last_start := _BAND_STARTS[-1]):
        start = last_start + (-order - last_start) // _WIDEST_BAND * _WIDEST_BAND
        next_start = start + _WIDEST_BAND
    else:
        index = int(np.searchsorted(_BAND_STARTS, -order, side="right"))
        start, next_start = _BAND_STARTS[index - 1], _BAND_STARTS[index]
    return range(-next_start + 1, -start + 1)


def harmonics_for(cavity: Cavity, lowest_frequency: float, tolerance: Tolerance) -> int:
    """The number of harmonics for the modes down to a frequency, unless the user has fixed it."""
    if tolerance.harmonics:
        return tolerance.harmonics
    spin, missed = cavity.largest_spin(lowest_frequency), _LOOSENING * tolerance.relative
    return cavity.family.harmonics_holding(spin, missed) + _SPARE_HARMONICS


def solve_band(cavity: Cavity, orders: range, tolerance: Tolerance) -> list[Member]:
    """The modes of a band and their nearest neighbours, in order of frequency.

    Orders below the lowest solvable frequency are left out, as are any that could not be found.
    If both attempts lack an order, the one that found more of the band's orders is returned.
    """
    attempts = []
    for spare in (SPARE_ORDERS, _SPARE_ORDERS_ON_RETRY):
        band = _Band(cavity, orders, spare, tolerance)
        attempts.append(band.members() if band.orders else [])
        # The next mode after the band gives its last period spacing, and the join to the next band.
        needed = {band.orders[0] - 1, *band.orders} if band.orders else set()
        if needed <= {member.order for member in attempts[-1]}:
            return attempts[-1]
    return max(attempts, key=lambda members: sum(each.order in orders for each in members))


class _Band:
    """The traditional modes of a band and of its spare orders, from which its 2D modes are found.

    Attributes
    ----------
    orders : list of int
        Those orders of the band that can be solved. An order n needs a seed of its own, and one for
        n - 1, so that its mode lies between two seeds.
    """

    def __init__(self, cavity: Cavity, orders: range, spare: int, tolerance: Tolerance) -> None:
        self._cavity, self._tolerance = cavity, tolerance
        self.orders: list[int] = []
        with_spares = range(orders[0] - spare, min(orders[-1] + spare, -1) + 1)
        most_nodes, fewest_nodes = -with_spares[0], -with_spares[-1]
        low, high = map(cavity.asymptotic_frequency, (most_nodes, fewest_nodes))
        if cavity.nodes(low) < fewest_nodes + 1:
            return  # fewer than two seeds lie above the lowest solvable frequency
        self._corrections = Corrections(cavity, low, high)
        self._traditional, frequencies = traditional_modes(cavity, with_spares, self._corrections)
        self._seed_orders = list(frequencies)
        self._seed_frequencies = np.array(list(frequencies.values()))
        self.orders = [n for n in orders if n in frequencies and n - 1 in frequencies]

    def members(self) -> list[Member]:
        """Solve on a first mesh, and on finer ones if the model's fine structure needs them."""
        problem = self._first_problem()
        members = latest = self._solve(problem)
        for _ in range(_MOST_REFINEMENTS):
            if not latest:
                break
            if (finer := problem.mesh.split(self._elements_to_split(latest))) is problem.mesh:
                break  # no element was cut
            problem = replace(problem, mesh=finer)
            latest = self._solve(problem)
            members = latest or members
        return members

    @property
    def _own_seeds(self) -> range:
        """The indices of the seeds of `orders`. The other seeds are spare."""
        first = self._seed_orders.index(self.orders[0])
        return range(first, first + len(self.orders))

    def _first_problem(self) -> Problem:
        """The mesh and the harmonics that the band's mode of lowest frequency calls for."""
        cavity, lowest = self._cavity, self._seed_frequencies[self._own_seeds.start]
        is_blurred = cavity.largest_spin(lowest) > _BLURRING_SPIN
        mesh_tolerance = self._tolerance.relative * (_LOOSENING if is_blurred else 1)
        mesh = _mesh(self._traditional, -self.orders[0], mesh_tolerance)
        count = harmonics_for(cavity, lowest, self._tolerance)
        return Problem(cavity.body, mesh, cavity.family.harmonics(count))

    def _solve(self, problem: Problem) -> list[Member]:
        """The members on one mesh and one set of harmonics."""
        factory = SeedFactory(self._traditional, self._corrections, problem)
        seeds = [factory.mode(frequency) for frequency in self._seed_frequencies]
        space, (modes, errors) = self._iterate(problem, seeds)
        if not modes:
            return []
        solutions = self._solutions(space, modes, errors)
        orders = number_modes(modes, self._fractional_orders(modes, solutions, seeds))

        members: list[Member] = []
        for index, order in orders.items():
            mode, gap = modes[index], None
            if members and _are_consecutive(members[-1].order, order):
                gap = mode.frequency - members[-1].frequency
            purity = min(mode.seed_share + mode.core_share, 1.0)
            members.append(Member(solutions[index], order, purity, mode.core_share, gap, factory))
        return members

    def _iterate(self, problem: Problem, seeds: list[Seed]) -> tuple[Subspace, Iterated]:
        """Factorise the equations in the middle of the band, and improve the seeds into modes."""
        own, frequencies = self._own_seeds, self._seed_frequencies
        # The range reaches half a spacing under the band, towards the next mode, which is needed
        # too. That also gives a width to a band of one order.
        low, high = (frequencies[own[0] - 1] + frequencies[own[0]]) / 2, frequencies[own[-1]]
        space = Subspace(problem, complex((low + high) / 2, _IMAGINARY_SHIFT * (high - low)))
        # The iteration may take a third of the tolerance. That must hold for the inertial and for
        # the corotating frequency, so the smaller of the two counts.
        allowed = self._tolerance.relative / 3 * min(abs(low), low - self._cavity.corotation)
        in_core = problem.mesh.middle < self._traditional.top_of_core
        displacements = np.array([seed.displacement for seed in seeds])
        return space, iterate(space, displacements, frequencies, own, in_core, allowed)

    def _solutions(self, space: Subspace, modes: list[MergedMode], errors: Array) -> list[Solution]:
        """The full solution of each mode, with its `errors` (P14) added to its iteration error."""
        offsets = np.array([mode.frequency for mode in modes]) - space.target
        coefficients = np.array([mode.coefficients for mode in modes])
        solutions = assess(space, space.ritz(offsets, coefficients))
        radial, angular = self._discretisation_errors(solutions)
        return [
            replace(
                solution,
                radial_errors=radial,
                angular_shares=angular,
                irreducible_error=solution.irreducible_error + error / abs(solution.sigma),
            )
            for solution, error in zip(solutions, errors, strict=True)
        ]

    def _discretisation_errors(self, solutions: list[Solution]) -> tuple[Array, Array]:
        """The `radial_errors` and the `angular_shares` that all the band's solutions are given.

        One mode's own estimates are ruled by whichever high-degree mode happens to resonate with
        it, which equation (P14) counts already. The medians over the band are free of that chance.
        """
        radial = np.median([each.radial_errors for each in solutions], axis=0)
        angular = np.median([each.angular_shares for each in solutions], axis=0)
        if self._tolerance.harmonics is not None:
            # The user's harmonics may be too few for the mode itself. To stay on the safe side,
            # neither estimate is reduced.
            return radial, angular
        # The energy in the last harmonics is that of resonant high-degree modes. They have about
        # `g_mode_order` nodes, and shift a frequency by only their share divided by that number.
        return radial / _MESH_OVERESTIMATE, angular / solutions[0].g_mode_order

    def _fractional_orders(
        self, modes: list[MergedMode], solutions: list[Solution], seeds: list[Seed]
    ) -> Array:
        """The fractional order of each mode, from the seed that it most resembles: (P13)."""
        closest = [seeds[mode.closest_seed] for mode in modes]
        signals = [seed.signal_of(each) for seed, each in zip(closest, solutions, strict=True)]
        seed_orders = np.array([self._seed_orders[mode.closest_seed] for mode in modes])
        return seed_orders + order_shifts(signals, [seed.signal for seed in closest])

    def _elements_to_split(self, members: list[Member]) -> Mask:
        """The elements that make most of the mesh's error, if that is worth a new solution."""
        irreducible = float(np.median([each.solution.irreducible_error for each in members]))
        allowed = _WORTH_REFINING * max(self._tolerance.relative, irreducible)
        return worst(members[0].solution.radial_errors, allowed)  # they are alike in all members


def _are_consecutive(lower: int | None, upper: int | None) -> bool:
    """Whether no order is missing between two neighbouring members. None is an extra mode."""
    return lower is None or upper is None or lower == upper - 1


def _mesh(traditional: TraditionalProblem, nodes: int, tolerance: float) -> Mesh:
    """A mesh for the modes of a family that have up to this many `nodes`.

    It starts as the mesh of the dipole g mode with as many nodes at rest, whose radial shape is
    almost the same. Elements are then cut in two wherever rotation shortens the wavelength.
    """
    medium = traditional.cavity.body.medium
    # At rest, the number of nodes is inversely proportional to the frequency.
    frequency_at_rest = medium.cavities.g_order(degree=1, frequency=1.0) / nodes
    mesh = mesh_for(medium, (frequency_at_rest, frequency_at_rest), 1, tolerance)
    needed_from_centre = elements_needed(traditional.phase, tolerance)
    while True:
        needed_in_each = np.diff(np.interp(mesh.edges, medium.edges, needed_from_centre))
        if (finer := mesh.split(needed_in_each > 1)) is mesh:
            return mesh
        mesh = finer
