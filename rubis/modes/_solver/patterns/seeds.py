"""A traditional wave as a 2D displacement, which is the first approximation to a 2D mode."""

from functools import cached_property

import numpy as np

from rubis.common.arrays import Array, Numbers
from rubis.modes._solver.accuracy.error_estimate import Solution
from rubis.modes._solver.discretisation.equations import Problem
from rubis.modes._solver.patterns.corrections import Corrections
from rubis.modes._solver.patterns.traditional import TraditionalProblem, TraditionalWave


class SeedFactory:
    """Makes a `Seed` on a 2D `problem` from each wave of a `traditional` problem.

    Attributes
    ----------
    rotation, corrections_on_points
        The mean rotation rate and the terms of equation (P9), on the problem's Gauss points.
    """

    def __init__(
        self, traditional: TraditionalProblem, corrections: Corrections, problem: Problem
    ) -> None:
        self.traditional, self._corrections, self.problem = traditional, corrections, problem
        self.rotation = np.atleast_2d(traditional.cavity.rotation(problem.energy.level))
        self.corrections_on_points = corrections.on(problem.energy.level, traditional.top_of_core)

    def on(self, problem: Problem) -> "SeedFactory":
        """The factory of the same waves for any 2D problem."""
        if problem is self.problem:
            return self
        return SeedFactory(self.traditional, self._corrections, problem)

    def mode(self, frequency: float) -> "Seed":
        """The traditional mode at or near a frequency."""
        return Seed(self, self.traditional.mode(frequency))

    def from_surface(self, frequency: float, lowest_level: float) -> "Seed":
        """The wave that meets the surface condition at any frequency, down to a level."""
        return Seed(self, self.traditional.from_surface(frequency, lowest_level))


class Seed:
    """A traditional wave times its Hough function, on the Gauss points of a 2D problem.

    Attributes
    ----------
    hough, horizontal : ndarray (element, point, part)
        The coefficients Theta and H of equation (P3). In solid rotation they are the same on every
        level, and the first two axes have length 1.
    vertical, enthalpy : ndarray (element, point)
        The radial functions u and P'/rho.
    """

    def __init__(self, factory: SeedFactory, wave: TraditionalWave) -> None:
        self._wave, self._problem, self._traditional = wave, factory.problem, factory.traditional
        cavity, harmonics = self._traditional.cavity, self._problem.harmonics
        self._level = self._problem.energy.level
        self.vertical = self.vertical_on(self._level)
        self.enthalpy = np.interp(self._level, self._traditional.cells, wave.enthalpy)

        spin = cavity.spin(wave.frequency, factory.rotation)
        motion = cavity.family.motion(spin, harmonics)
        self.hough, self.horizontal = motion[..., : harmonics.count], motion[..., harmonics.count :]
        self._eigenvalue = cavity.family.eigenvalue(spin)
        self._sigma2 = cavity.sigma(wave.frequency, factory.rotation) ** 2
        self._terms = factory.corrections_on_points.at(wave.frequency)

    def vertical_on(self, level: Array) -> Array:
        """The radial function u on any levels."""
        return np.interp(level, self._traditional.faces, self._wave.vertical)

    @cached_property
    def displacement(self) -> Array:
        """The displacement (element, point, part) of equation (P11)."""
        driving = self._driving_enthalpy(self.vertical, self.enthalpy)
        amplitude = driving / (self._level * self._sigma2)
        amplitude *= self._terms.horizontal_factor * self._terms.jacobian
        parts = self.vertical[..., None] * self.hough, amplitude[..., None] * self.horizontal
        return np.concatenate(parts, axis=-1)

    @cached_property
    def signal(self) -> Numbers:
        """The signal psi (element, point) of equation (P13). Each node lowers its phase by pi."""
        return self._signal(self.vertical, self.enthalpy)

    def signal_of(self, solution: Solution) -> Numbers:
        """The same signal for a 2D mode, from its projection on this seed's Hough function."""

        def projected(field: Array) -> Array:
            return np.einsum("epk,epk->ep", field, np.broadcast_to(self.hough, field.shape))

        vertical = solution.displacement[..., : self._problem.harmonics.count]
        return self._signal(projected(vertical), projected(solution.perturbation.enthalpy))

    def _driving_enthalpy(self, vertical: Array, enthalpy: Array) -> Array:
        """The h tilde of equation (P11): P'/rho, plus the push of the vertical motion."""
        restoring, coupling = self._terms.restoring, self._terms.coupling
        # This is N_Omega^2/kappa, written so that it is 0 in the core, where both vanish.
        ratio = restoring * coupling / (coupling**2 + 1e-30)
        return enthalpy + ratio * self._level * vertical

    def _signal(self, vertical: Array, enthalpy: Array) -> Numbers:
        """Equation (P13), for any radial functions u and P'/rho."""
        of_vertical, of_enthalpy = self._signal_factors
        return of_vertical * vertical + 1j * of_enthalpy * self._driving_enthalpy(
            vertical, enthalpy
        )

    @cached_property
    def _signal_factors(self) -> tuple[Array, Array]:
        """The factors of u and of h tilde in equation (P13). Both are 0 in the core, and
        wherever else the wave does not propagate.

        They include the quadrature's weights, so that a plain sum over the points is an integral.
        """
        terms, mass = self._terms, self._problem.energy.mass[..., 0]
        buoyant = (self._problem.mesh.abs_mean_N2[:, None] - self._sigma2) / terms.jacobian
        kinetic = terms.jacobian * terms.horizontal_factor * (self._eigenvalue + terms.offset)
        kinetic = kinetic / (self._sigma2 * self._level**2)
        in_cavity = (buoyant > 0) & (kinetic > 0) & (self._level > self._traditional.top_of_core)
        return np.sqrt(mass * buoyant * in_cavity), np.sqrt(mass * kinetic * in_cavity)
