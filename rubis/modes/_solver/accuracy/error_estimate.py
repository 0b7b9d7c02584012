"""A mode of one discretised problem, with an estimate of its error.

The energy is stationary at a mode, so the relative error of a frequency is about the share of the
energy that the polynomials and the harmonics miss: equation (M42) of docs/theory/modes.md.

A displacement has the axes (element, point, part). The *parts* are the coefficients of the
expansion (M26): all the u_l, then the spheroidal v_l, then the toroidal t_k.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rubis.common.arrays import Numbers
from rubis.modes._solver.accuracy.energy_shares import EnergyShares
from rubis.modes._solver.discretisation.equations import Problem
from rubis.modes._solver.discretisation.polynomials import gauss_with
from rubis.modes._solver.eigensolver.elimination import Elimination, Perturbation
from rubis.modes._solver.eigensolver.subspace import Ritz, Subspace
from rubis.numerics.piecewise import locate

# The factor on the radial error in equation (M42). The missed energies are only extrapolated, and
# on real stars the true error reaches 2.5 times their sum.
_SAFETY_FACTOR = 3
# A genuine oscillation can also move a core as a whole. Its |sigma| is then close to the core's
# dynamical frequency, sqrt(G mass/radius^3). A motion of the core is taken for a mere translation
# only if it is slower than that by this factor.
_TRANSLATION_SLOWER_BY = 10
# An eigenfunction is solved again if its `surface_error` exceeds this. The error of an
# eigenfunction is about the square root of its frequency's. The default tolerance of 1e-6 thus
# gives this value, which stays the same whatever tolerance the user asks for.
_SURFACE_TOLERANCE = 1e-3
# The equations are singular at a mode, so they are factored this fraction of |sigma| above it.
_SHIFT_FROM_MODE = 1e-8
_TINY = 1e-300  # keeps a denominator from vanishing


@dataclass(frozen=True, eq=False)
class Solution:
    """One mode of a `Problem`, scaled to unit kinetic energy.

    All the errors but `surface_error` are errors of w, divided by |sigma|. The *sensitivity* is the
    first factor of equation (M42), max(1, |2 sigma T/W|), which turns a share of the energy into
    such an error.

    Attributes
    ----------
    frequency : complex
        w, in the inertial frame.
    rotation : float
        The mean of Omega, weighted by the kinetic energy.
    perturbation : Perturbation
        All the unknowns, without the axis of the modes.
    displacement : ndarray (element, point, part)
        The displacement on the Gauss points.
    shares : ndarray (part)
        The fraction of the kinetic energy in each part of the displacement.
    buoyant : bool
        Whether buoyancy is the main restoring force.
    radial_errors : ndarray (element)
        What each element adds to `error`. It includes the sensitivity and the safety factor.
    angular_shares : ndarray (harmonic)
        The series epsilon_1 to epsilon_K of equation (M46), times the sensitivity.
    irreducible_error : float
        All of `error` that no refinement removes. In equation (M42), it is epsilon_iteration plus
        the sensitivity times epsilon_floor.
    surface_error : float
        The norm of the residual force in the outermost element, divided by that of sigma^2 T xi.
    floor_error : float
        The part of `irreducible_error` that is the sensitivity times epsilon_floor.
    """

    problem: Problem
    frequency: complex
    rotation: float
    perturbation: Perturbation
    displacement: Numbers
    shares: Numbers
    buoyant: bool
    radial_errors: Numbers
    angular_shares: Numbers
    irreducible_error: float
    surface_error: float
    floor_error: float = 0.0

    @cached_property
    def eigenfunction(self) -> Perturbation:
        """The `perturbation`, made accurate on the surface too, and real unless the mode grows.

        The iteration weights its errors by mass. So the frequency can be right while the motion of
        a tenuous surface is wrong. That would spoil whatever is normalised on the surface, such as
        the mode's inertia and its visibility. In that case the mode is solved again, by two steps
        of inverse iteration at its own frequency.
        """
        frequency = self.frequency if self.frequency.imag else self.frequency.real
        # A mode of real frequency is stored in complex arrays if it was found together with a
        # growing one. It is then solved again too, in real numbers.
        make_real = np.iscomplexobj(self.displacement) and not self.frequency.imag
        if not make_real and self.surface_error < _SURFACE_TOLERANCE:
            return self.perturbation
        energy, displacement = self.problem.energy, self.displacement[None]
        if make_real:
            displacement = (displacement / displacement.flat[np.abs(displacement).argmax()]).real
        elimination = Elimination(self.problem, frequency + _SHIFT_FROM_MODE * abs(self.sigma))
        for _ in range(2):  # so near the mode, the response to almost any force is the mode
            (force,) = energy.forces(displacement, [energy.kinetic])
            displacement = elimination.displacement(force)
        norm = np.sqrt(energy.kinetic_product(displacement, displacement).real)
        return Perturbation(*(each[0] for each in elimination.perturbation(force / norm)))

    @property
    def sigma(self) -> complex:
        """The corotating frequency, for the mode's mean `rotation`."""
        return self.frequency - self.problem.harmonics.m * self.rotation

    @property
    def angular_error(self) -> float:
        """The error from the harmonics that are left out, equation (M46)."""
        if not self.problem.harmonics.rotating:
            return 0.0
        return truncation_error(self.angular_shares)

    @property
    def error(self) -> float:
        """The whole estimate, equation (M42)."""
        return float(self.radial_errors.sum()) + self.angular_error + self.irreducible_error

    @property
    def g_mode_order(self) -> float:
        """The asymptotic radial order |n| of a g mode of this frequency and the highest degree.

        The result is at least 1. A resonance with such a g mode shifts the frequency, relatively,
        by about its share of the energy divided by this number. The refinement uses that to accept
        a mode whose energy in the highest harmonics comes only from such resonances.
        """
        degree, medium = self.problem.harmonics.degrees[-1], self.problem.body.medium
        return max(float(medium.cavities.g_nodes(degree, abs(self.sigma))), 1.0)

    @property
    def dominant_degree(self) -> int:
        """The degree that has the most kinetic energy: an l, or the k of a toroidal part."""
        return int(np.bincount(self.problem.harmonics.all_degrees, self.shares).argmax())

    @property
    def is_translation(self) -> bool:
        """True if this is a rigid motion of the body or of a dense core, and not an oscillation.

        The restoring force of such a motion should vanish, but is a difference of large terms. A
        model file has too few digits to make them cancel. The frequency can therefore lie anywhere
        among the g modes or, in a red giant, among the p modes.
        """
        harmonics, energy = self.problem.harmonics, self.problem.energy
        if harmonics.lowest != 1:
            return False
        vertical, spheroidal = self.displacement[..., 0], self.displacement[..., harmonics.count]
        # Fit a translation, u_1 = v_1 = U, to the sphere inside each level. The best fit is
        # U = momentum/(3 mass), and its kinetic energy is momentum^2/(3 mass).
        mass = np.cumsum(energy.mass)
        momentum = np.cumsum(energy.mass[..., 0] * (vertical + 2 * spheroidal))
        # A sphere counts as rigid if its translation holds over half of the mode's T, which is 1.
        rigid = np.abs(momentum) ** 2 / (3 * mass) > 0.5
        dynamical_squared = 4 * np.pi * mass / energy.level.ravel() ** 3
        dense = dynamical_squared > (_TRANSLATION_SLOWER_BY * abs(self.sigma)) ** 2
        return bool(rigid[-1] or (rigid & dense).any())

    def share_of(self, displacement: Numbers) -> float:
        """The fraction of a displacement's kinetic energy that lies along this mode."""
        (force,) = self.problem.energy.forces(displacement, [self.problem.energy.kinetic])
        return float(
            abs(np.vdot(self.displacement, force)) ** 2 / np.vdot(displacement, force).real
        )

    def on(self, problem: Problem) -> Numbers:
        """Return this mode's displacement, on the points and the harmonics of another problem."""
        return transfer(self.displacement, self.problem, problem)


def truncation_error(tail: Numbers) -> float:
    """Equation (M46), given the share of the energy in each harmonic of the expansion."""
    if tail.size < 3:
        return float(tail[-1])
    # One harmonic can be small by chance, so the trend of those before it counts too.
    return float(max(tail[-1], tail[-2] * min(tail[-2] / (tail[-3] + _TINY), 1.0)))


def transfer(displacement: Numbers, source: Problem, target: Problem) -> Numbers:
    """Interpolate a displacement (element, point, part) from one problem to another."""
    if source.mesh is not target.mesh or source.order != target.order:
        level = target.energy.level
        element = locate(source.mesh.edges, level)
        position = (level - source.mesh.middle[element]) / source.mesh.half_width[element]
        lagrange = gauss_with(points=source.order).interpolation(position)
        displacement = np.einsum("eqk,eqka->eqa", lagrange, displacement[element])
    return target.harmonics.convert(displacement, source.harmonics)


def assess(space: Subspace, ritz: Ritz) -> list[Solution]:
    """Recover all the unknowns of a subspace's approximate modes, and estimate their errors."""
    problem = space.problem
    # A real displacement has real unknowns, even if the equations were factored at a complex shift.
    is_real = not np.iscomplexobj(ritz.displacement)
    unknowns = space.elimination.perturbation(ritz.force)
    modes = Perturbation(*(np.ascontiguousarray(x.real if is_real else x) for x in unknowns))
    rotation = np.array([problem.energy.mean_rotation(each) for each in ritz.displacement])
    sigma = np.abs(ritz.frequency - problem.harmonics.m * rotation) + _TINY

    energies = EnergyShares(problem, modes, ritz.displacement, sigma)  # in units of sigma^2 T
    # The first factor of equation (M42), with T = 1. It grows where the wave action vanishes.
    sensitivity = np.maximum(2 * sigma / np.abs(ritz.action), 1.0)
    radial = _SAFETY_FACTOR * energies.with_resonances_discounted().missed_in_elements()
    angular = energies.by_harmonic()
    floor = problem.mesh.error_floor + energies.missed_above_surface()
    return [
        Solution(
            problem,
            frequency=complex(frequency),
            rotation=float(rotation[k]),
            perturbation=Perturbation(*(unknown[k] for unknown in modes)),
            displacement=ritz.displacement[k],
            shares=energies.kinetic[k].sum(axis=0),
            buoyant=bool(energies.buoyancy[k].sum() > 0.5),
            radial_errors=sensitivity[k] * radial[k],
            angular_shares=sensitivity[k] * angular[k],
            irreducible_error=float(ritz.error[k] / sigma[k] + sensitivity[k] * floor[k]),
            surface_error=float(ritz.surface_error[k]),
            floor_error=float(sensitivity[k] * floor[k]),
        )
        for k, frequency in enumerate(ritz.frequency)
    ]
