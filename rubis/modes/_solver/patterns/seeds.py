"""A traditional wave as a 2D displacement, which is the first approximation to a 2D mode."""

from functools import cached_property

import numpy as np

from rubis.common.arrays import Array, Numbers
from rubis.modes._solver.accuracy.error_estimate import Solution
from rubis.modes._solver.discretisation.equations import Problem
from rubis.modes._solver.patterns.corrections import Corrections
from rubis.modes._solver.patterns.traditional import TraditionalProblem, Wave


class Seeds:
    """Puts the waves of a `traditional` problem on the Gauss points of a 2D `problem`."""

    def __init__(
        self, traditional: TraditionalProblem, corrections: Corrections, problem: Problem
    ) -> None:
        self.traditional, self.corrections, self.problem = traditional, corrections, problem
        self.rotation = np.atleast_2d(traditional.cavity.rotation(problem.energy.level))
        self.sampled_terms = corrections.sampled(problem.energy.level, traditional.top_of_core)

    def on(self, problem: Problem) -> "Seeds":
        """The same waves, on the Gauss points of any problem."""
        return (
            self if problem is self.problem else Seeds(self.traditional, self.corrections, problem)
        )

    def mode(self, frequency: float) -> "Seed":
        """The traditional mode at or near a frequency."""
        return Seed(self, self.traditional.mode(frequency))

    def from_surface(self, frequency: float, deepest: float) -> "Seed":
        """The wave that meets the surface condition at any frequency, down to a level."""
        return Seed(self, self.traditional.from_surface(frequency, deepest))


class Seed:
    """A traditional `wave` times its Hough function.

    Attributes
    ----------
    hough, horizontal : ndarray (element, point, harmonic)
        The angular shapes of the pressure and of the horizontal motion. In solid rotation, the
        first two axes have length 1.
    vertical, enthalpy : ndarray (element, point)
        The radial functions u and P'/rho.
    """

    def __init__(self, seeds: Seeds, wave: Wave) -> None:
        self.wave, self._problem = wave, seeds.problem
        traditional, level, harmonics = (
            seeds.traditional,
            seeds.problem.energy.level,
            seeds.problem.harmonics,
        )
        cavity, frequency = traditional.cavity, wave.frequency
        spin = cavity.spin(frequency, seeds.rotation)
        motion = cavity.family.motion(spin, harmonics)
        self.hough, self.horizontal = motion[..., : harmonics.count], motion[..., harmonics.count :]
        self._nodes = traditional.nodes
        self.vertical = self.vertical_on(level)
        self.enthalpy = np.interp(level, traditional.cells, wave.enthalpy)

        self._terms = terms = seeds.corrections.at(frequency, seeds.sampled_terms)
        self._squared = cavity.sigma(frequency, seeds.rotation) ** 2
        self._eigenvalue = terms.shrinkage * (cavity.family.eigenvalue(spin) + terms.offset)

    def vertical_on(self, level: Array) -> Array:
        """The radial function u on any levels."""
        return np.interp(level, self._nodes, self.wave.vertical)

    @cached_property
    def displacement(self) -> Array:
        """The displacement (element, point, part) of equation (P11)."""
        terms, level = self._terms, self._problem.energy.level
        lateral = self._driving_pressure(self.vertical, self.enthalpy) / (level * self._squared)
        lateral *= terms.shrinkage * terms.jacobian
        parts = self.vertical[..., None] * self.hough, lateral[..., None] * self.horizontal
        return np.concatenate(parts, axis=-1)

    @cached_property
    def signal(self) -> Numbers:
        """The complex signal (element, point) of equation (P13), which turns by pi a node."""
        return self._signal(self.vertical, self.enthalpy)

    def signal_of(self, solution: Solution) -> Numbers:
        """The same signal for a 2D mode, from its projection on this seed's Hough function."""
        vertical = solution.displacement[..., : self.hough.shape[-1]]
        fields = vertical, solution.perturbation.enthalpy
        return self._signal(
            *(
                np.einsum("epk,epk->ep", each, np.broadcast_to(self.hough, each.shape))
                for each in fields
            )
        )

    def _driving_pressure(self, vertical: Array, enthalpy: Array) -> Array:
        """P'/rho, less the part that the Coriolis force of the vertical motion balances: (P11)."""
        terms, level = self._terms, self._problem.energy.level
        ratio = (
            terms.restoring * terms.coupling / (terms.coupling**2 + 1e-30)
        )  # kappa sigma^2/lambda
        return enthalpy + ratio * level * vertical

    def _signal(self, vertical: Array, enthalpy: Array) -> Numbers:
        vertical_weight, pressure_weight = self._weights
        return vertical_weight * vertical + 1j * pressure_weight * self._driving_pressure(
            vertical, enthalpy
        )

    @cached_property
    def _weights(self) -> tuple[Array, Array]:
        """Square roots of the factors of the potential and the kinetic energy, in the cavity."""
        level, mass = self._problem.energy.level, self._problem.energy.mass[..., 0]
        jacobian = self._terms.jacobian
        vertical = np.maximum(self._problem.mesh.mean_N2[:, None] - self._squared, 0.0) / jacobian
        lateral = jacobian * np.maximum(self._eigenvalue, 0.0) / (self._squared * level**2)
        return np.sqrt(mass * vertical * (lateral > 0)), np.sqrt(mass * lateral * (vertical > 0))
