"""The radial modes of a rotating giant, which lie among a multitude of quadrupole g modes.

The flattening couples a radial mode to gravity waves of degree 2 in the core, where they have
hundreds or thousands of nodes. The radial motion is then shared by a cluster of mixed modes. Where
those are too costly to resolve, the result is the *pure p mode*: the pole of the star's response to
the radial motion when the gravity waves never return from the centre. Its width measures the
mixing. The equations (C...) are those of docs/theory/labels.md.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from rubis.common.arrays import Array, Numbers
from rubis.modes._solver.accuracy.error_estimate import Solution, assess, transfer
from rubis.modes._solver.accuracy.mode_matching import most_like, polish
from rubis.modes._solver.accuracy.refinement import ITERATION, Tolerance, is_converged, refine
from rubis.modes._solver.cost import affordable, cost_of, mesh_size
from rubis.modes._solver.discretisation.body import Body
from rubis.modes._solver.discretisation.equations import Problem
from rubis.modes._solver.discretisation.mesh import Mesh, elements_needed, mesh_for
from rubis.modes._solver.eigensolver.elimination import Elimination
from rubis.numerics.sums import sum_below

# The flattening is mostly of this degree, so it couples a radial mode to waves of this degree.
_COUPLED_DEGREE = 2
# The mesh resolves this much of the gravity waves' phase (rad) below the top of their cavity. A
# cavity with less phase has fewer than 20 nodes, and needs no special treatment.
_ABSORBING_PHASE = 60.0
# Each element of those layers spans this phase (rad). The waves of degree 4 have 1.8 times as much.
_PHASE_PER_ELEMENT = 2.0
# The complex frequency damps the waves by this many e-folds on their way in, and as many on their
# way out, so that 2 % of their amplitude returns.
_DAMPING = 2.0
# Equation (C14) is solved this many times. Each solution has less of the spurious reflection from
# the unresolved centre, which the mode of real frequency contains.
_INVERSE_ITERATIONS = 3
# The mixed modes that hold four fifths of the radial motion lie within this many half-widths
# (gamma) of the pole.
_CLUSTER_HALF_WIDTHS = 3
# Mixed modes are resolved if one solution with them is estimated at less than so many seconds.
CHEAP_SECONDS = 0.5
# A mixed mode stands for the radial mode only if it holds most of the radial motion.
_MAJORITY = 0.5


@dataclass(frozen=True, eq=False)
class DenseCavity:
    """The cavity of the quadrupole gravity waves that have the frequency of a radial mode.

    Attributes
    ----------
    top : float
        The level of its upper turning point.
    absorbing_edges : ndarray
        The edges of elements that resolve the waves just below that level.
    phase : float
        The phase of the waves across the whole cavity (rad).
    """

    top: float
    absorbing_edges: Array
    phase: float

    def absorbing(self, mesh: Mesh) -> Mesh:
        """A mesh with the `absorbing_edges` added."""
        # An edge that all but coincides with another would make an element too thin to compute.
        apart = np.abs(mesh.edges[:, None] / self.absorbing_edges - 1).min(axis=0) > 1e-4
        return Mesh.between(mesh.medium, np.union1d(mesh.edges, self.absorbing_edges[apart]))

    def without_gravity_waves(self, problem: Problem, displacement: Numbers) -> Numbers:
        """A displacement, less its non-radial parts inside the cavity."""
        inside = problem.energy.level[..., None] < self.top
        return np.where(inside & (problem.harmonics.all_degrees > 0), 0.0, displacement)

    def refine(
        self,
        problem: Problem,
        rough: Solution,
        tolerance: Tolerance,
        reference: tuple[Numbers, Problem],
    ) -> tuple[Solution, float, bool]:
        """Refine a radial mode, as `polish` does, to a mixed mode or else to the pure p mode.

        Returns the mode, its share of the `reference`, and whether it is the pure p mode. The
        mixed modes are resolved only if the mixing exceeds the tolerance, and if that is cheap.
        """
        pure = self._pure_p_mode(problem, rough, tolerance, reference)
        elements = mesh_size(elements_needed(self.phase, tolerance.relative))
        count = pure.problem.harmonics.count
        cheap = affordable(elements, count) and cost_of(elements, count).seconds < CHEAP_SECONDS
        if cheap and pure.error > tolerance.allowed(pure):
            frequencies = (abs(pure.frequency),) * 2
            mesh = mesh_for(problem.body.medium, frequencies, _COUPLED_DEGREE, tolerance.relative)
            mixed, share = polish(replace(pure.problem, mesh=mesh), pure, tolerance, reference)
            if share > _MAJORITY and is_converged(mixed) and mixed.error < pure.error:
                return mixed, share, False
        return pure, pure.share_of(transfer(*reference, pure.problem)), True

    def _pure_p_mode(
        self,
        first: Problem,
        rough: Solution,
        tolerance: Tolerance,
        reference: tuple[Numbers, Problem],
    ) -> Solution:
        """Refine the pure p mode, on the mesh of `first` with the absorbing elements added."""

        def solve(problem: Problem, earlier: list[Solution]) -> list[Solution]:
            (known,) = earlier or [rough]
            wanted, allowed = transfer(*reference, problem), ITERATION * tolerance.allowed(known)
            found = most_like(problem, wanted, known.frequency, known.sigma, allowed)
            return [self._at_pole(self._acoustic_part(assess(*found)[0]))]

        return refine(replace(first, mesh=self.absorbing(first.mesh)), solve, tolerance)[0]

    def _acoustic_part(self, mode: Solution) -> Solution:
        """A mode without its gravity waves, whose reflection in the unresolved core is spurious."""
        problem, degrees = mode.problem, mode.problem.harmonics.degrees
        displacement = self.without_gravity_waves(problem, mode.displacement)
        energy = problem.energy.kinetic_product(displacement, displacement).real
        inside = problem.mesh.middle < self.top
        field_degrees = np.tile(degrees, 2), problem.harmonics.horizontal_degrees, degrees
        fields = (
            np.where(inside[:, None, None] & (degree > 0), 0.0, field) / math.sqrt(energy)
            for field, degree in zip(mode.eigenfunction, field_degrees, strict=True)
        )
        return replace(
            mode,
            displacement=displacement / math.sqrt(energy),
            perturbation=type(mode.perturbation)(*fields),
            shares=_energy_by_part(problem, displacement),
            buoyant=False,
            radial_errors=np.where(inside, 0.0, mode.radial_errors / energy),
            angular_shares=energy_by_harmonic(problem, displacement),
            surface_error=0.0,
        )

    def _at_pole(self, acoustic: Solution) -> Solution:
        """Move a mode to the pole of the response to it, and add the mixing to its error."""
        problem, frequency = acoustic.problem, acoustic.frequency.real
        energy, offset = problem.energy, 1j * frequency * _DAMPING / _ABSORBING_PHASE
        forms = [energy.wave_action(frequency), energy.kinetic]
        elimination, response = (
            Elimination(problem, frequency + offset),
            acoustic.displacement[None],
        )
        for _ in range(_INVERSE_ITERATIONS):
            # If the guess were an exact mode, it would itself be the response to this force.
            action, kinetic = energy.forces(self.without_gravity_waves(problem, response), forms)
            force = action + offset * kinetic
            response = elimination.displacement(force)
        # The products have no complex conjugate, so that they are analytic in the frequency.
        forces = force, *energy.forces(response, forms)
        work, action, kinetic = (np.sum(response * each) for each in forces)
        # The second of equations (C14) is a quadratic in the shift from `frequency` to the pole,
        # by (M37) of docs/theory/modes.md. `work` is its left side at the factorised frequency.
        roots = np.roots([kinetic, action, -work - offset * (action + offset * kinetic)])
        shift = roots[np.abs(roots).argmin()]
        width, spacing = abs(shift.imag) / frequency, np.pi / self.phase
        mixing = max(
            _CLUSTER_HALF_WIDTHS * width, math.sqrt(width * spacing / np.pi)
        )  # equation (C15)
        return replace(
            acoustic,
            frequency=complex(frequency + shift.real),
            irreducible_error=acoustic.irreducible_error + mixing,
        )


def dense_cavity(body: Body, frequency: float) -> DenseCavity | None:
    """The cavity of a giant at the frequency of a radial mode; None if it has few nodes."""
    level, width, slowness, N2, _ = body.medium.propagation
    lateral = _COUPLED_DEGREE * (_COUPLED_DEGREE + 1) / level**2 - (frequency * slowness) ** 2
    wavenumber = np.sqrt(np.maximum(lateral, 0.0) * np.maximum(N2 / frequency**2 - 1, 0.0))
    # Equation (C13): the phase from the surface down to each edge of the medium's panels.
    phase = sum_below((wavenumber * width)[::-1])
    if phase[-1] < _ABSORBING_PHASE:
        return None
    # The first edge is half an element down, which passes over any thin stable layer further up.
    marks = np.arange(_PHASE_PER_ELEMENT / 2, _ABSORBING_PHASE, _PHASE_PER_ELEMENT)
    edges = body.medium.edges[::-1]
    first = np.searchsorted(phase, marks[0])
    # The top is the nearest level above that edge at which the phase stops growing.
    top = float(edges[np.flatnonzero(np.diff(phase[:first], prepend=0.0) == 0)[-1]])
    return DenseCavity(top, np.append(top, np.interp(marks, phase, edges)), float(phase[-1]))


def energy_by_harmonic(problem: Problem, displacement: Numbers) -> Array:
    """The share of the kinetic energy in each harmonic, with the toroidal degree beside it."""
    harmonics, by_part = problem.harmonics, _energy_by_part(problem, displacement)
    shares = np.bincount(harmonics.harmonic_of_part, by_part, harmonics.count)
    return np.asarray(shares, float)


def _energy_by_part(problem: Problem, displacement: Numbers) -> Array:
    """The share of the kinetic energy in each part of a displacement, as if on a sphere."""
    energy = (problem.energy.mass * np.abs(displacement) ** 2).sum(axis=(0, 1))
    energy *= problem.harmonics.norms
    return np.asarray(energy / energy.sum())
