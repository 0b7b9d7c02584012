"""A mode as the solver delivers it, with an estimate of its error.

The energy is stationary at a mode, so the relative error of a frequency is about the share of the
energy that the polynomials and the harmonics miss. That is read off the ends of their series.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rubis.common.arrays import Numbers
from rubis.modes._solver.discretisation.equations import Problem
from rubis.modes._solver.discretisation.medium import Weight
from rubis.modes._solver.discretisation.mesh import EXACT_POINTS
from rubis.modes._solver.discretisation.polynomials import nodal_basis
from rubis.modes._solver.eigensolver.elimination import Elimination, Perturbation
from rubis.modes._solver.eigensolver.subspace import Ritz, Subspace
from rubis.numerics.quadrature import gauss_rule
from rubis.numerics.spline import locate

# The true radial error was up to 2.5 times the sum of the missed energies, on 140 modes of nine
# real stars and four polytropes at a tolerance of 1e-6, and a fifth of it in the median.
_SAFETY = 3
_TINY = 1e-300
# A core is dense if sqrt(G m/r^3) is so many times sigma. True modes that move it have about 1.
_DENSE_CORE = 10
_SURFACE_TOLERANCE = 1e-3  # eigenfunctions are good to the square root of 1e-6
_BESIDE = 1e-8  # of sigma: the equations are singular on the mode itself
_MINOR_SHARE = 0.01  # of the kinetic energy, in one degree


@dataclass(frozen=True, eq=False)
class Solution:
    """One mode of a `Problem`, of unit kinetic energy. Its errors are of omega, over |sigma|."""

    problem: Problem
    frequency: complex
    rotation: float  # the mean of Omega, weighted by the kinetic energy
    perturbation: Perturbation  # without the axis of the modes
    displacement: Numbers  # as in `Ritz`
    shares: Numbers  # of the kinetic energy, in each part of the displacement
    buoyant: bool  # whether buoyancy is the main restoring force
    radial_errors: Numbers  # (element)
    angular_tail: Numbers  # the energy in each harmonic
    iteration_error: float  # with all else that no refinement removes
    surface_error: float  # as in `Ritz`

    @cached_property
    def eigenfunction(self) -> Perturbation:
        """The `perturbation`, made accurate on the surface too.

        The iteration weighs errors by mass, so the frequency can be right while the motion of a
        tenuous surface, and with it the inertia, is all wrong. Inverse iteration mends that.
        """
        frequency = self.frequency if self.frequency.imag else self.frequency.real
        # A steady mode that was found together with a growing one has an arbitrary phase.
        has_phase = np.iscomplexobj(self.displacement) and not self.frequency.imag
        if not has_phase and self.surface_error < _SURFACE_TOLERANCE:
            return self.perturbation
        energy, displacement = self.problem.energy, self.displacement[None]
        if has_phase:
            displacement = (displacement / displacement.flat[np.abs(displacement).argmax()]).real
        elimination = Elimination(self.problem, frequency + _BESIDE * abs(self.sigma))
        for _ in range(2):
            (force,) = energy.forces(displacement, [energy.kinetic])
            displacement = elimination.displacement(force)
        size = np.sqrt(energy.kinetic_product(displacement, displacement).real)
        return Perturbation(*(each[0] for each in elimination.perturbation(force / size)))

    @property
    def sigma(self) -> complex:
        return self.frequency - self.problem.harmonics.m * self.rotation

    @property
    def angular_error(self) -> float:
        """The energy of the last harmonic, which outweighs the rest of a series that falls fast."""
        if not self.problem.harmonics.rotating:
            return 0.0
        tail = self.angular_tail
        if tail.size < 3:
            return float(tail[-1])
        # One harmonic can be small by chance, so the trend of those before it counts too.
        return float(max(tail[-1], tail[-2] * min(tail[-2] / (tail[-3] + _TINY), 1.0)))

    @property
    def error(self) -> float:
        return float(self.radial_errors.sum()) + self.angular_error + self.iteration_error

    @property
    def crowding(self) -> float:
        """The buoyant nodes of the last degree, or 1: see `_Energies.without_resonances`."""
        degree = self.problem.harmonics.degrees[-1]
        return max(float(self.problem.body.medium.buoyant_nodes(abs(self.sigma), degree)), 1.0)

    @property
    def dominant_degree(self) -> int:
        return int(np.bincount(self.problem.harmonics.all_degrees, self.shares).argmax())

    @property
    def translation(self) -> bool:
        """Whether this is the rigid motion of the body, or of a dense core, and no oscillation.

        Such a motion has almost no restoring force, as a difference of terms as large as the
        core's own frequency squared. The rounding of a table can therefore put it anywhere among
        the g modes or, in a red giant, the p modes.
        """
        harmonics, energy = self.problem.harmonics, self.problem.energy
        if harmonics.lowest != 1:
            return False
        vertical, spheroidal = self.displacement[..., 0], self.displacement[..., harmonics.count]
        mass = np.cumsum(energy.mass)
        momentum = np.cumsum(energy.mass[..., 0] * (vertical + 2 * spheroidal))
        rigid = _square(momentum) / (3 * mass) > 0.5  # 1 if all within that level moves as one
        dense = 4 * np.pi * mass / energy.level.ravel() ** 3 > (_DENSE_CORE * abs(self.sigma)) ** 2
        return bool(rigid[-1] or (rigid & dense).any())

    def share_of(self, displacement: Numbers) -> float:
        """How much of the kinetic energy of a displacement this mode holds."""
        (force,) = self.problem.energy.forces(displacement, [self.problem.energy.kinetic])
        return float(
            abs(np.vdot(self.displacement, force)) ** 2 / np.vdot(displacement, force).real
        )

    def on(self, problem: Problem) -> Numbers:
        """The displacement on the points and the harmonics of another problem."""
        return transfer(self.displacement, self.problem, problem)


def transfer(displacement: Numbers, source: Problem, target: Problem) -> Numbers:
    if source.mesh is not target.mesh or source.order != target.order:
        level = target.energy.level
        element = locate(source.mesh.edges, level)
        position = (level - source.mesh.middle[element]) / source.mesh.half_width[element]
        lagrange = gauss_rule(source.order - 1).interpolation(position)
        displacement = np.einsum("eqk,eqka->eqa", lagrange, displacement[element])
    return target.harmonics.convert(displacement, source.harmonics)


def assess(space: Subspace, ritz: Ritz) -> list[Solution]:
    """The modes of `ritz` in full, each with its errors."""
    problem = space.problem
    fields = space.elimination.perturbation(ritz.force)
    solutions = []
    for k, frequency in enumerate(ritz.frequency):
        mode = Perturbation(*(np.ascontiguousarray(field[k]) for field in fields))
        rotation = problem.energy.mean_rotation(ritz.displacement[k])
        sigma = abs(frequency - problem.harmonics.m * rotation) + _TINY
        energies = _Energies(problem, mode, ritz.displacement[k], sigma)
        shares = energies.kinetic.sum(axis=0)
        radial = energies.without_resonances().missed_in_elements()
        # The frequency moves by the error of the energy over the wave action. That is 2 sigma
        # without rotation, but vanishes where two modes merge and turn unstable.
        leverage = max(2 * sigma / abs(ritz.action[k]), 1.0)
        floor = problem.mesh.rounding_error + energies.left_out()
        solutions.append(
            Solution(
                problem,
                complex(frequency),
                rotation,
                mode,
                ritz.displacement[k],
                shares,
                bool(energies.buoyancy.sum() > 0.5),
                leverage * _SAFETY * radial,
                leverage * energies.by_harmonic(),
                float(ritz.error[k]) / sigma + leverage * floor,
                float(ritz.surface_error[k]),
            )
        )
    return solutions


class _Energies:
    """Parts of a mode's energy over sigma^2 rho |xi|^2, with the geometry of a sphere."""

    def __init__(
        self,
        problem: Problem,
        mode: Perturbation,
        displacement: Numbers,
        sigma: float,
        total: float = 0.0,
    ) -> None:
        self._problem, self._mode, self._sigma = problem, mode, sigma
        mesh, harmonics, order = problem.mesh, problem.harmonics, problem.order
        self._size = size = harmonics.count
        kinetic = (problem.energy.mass * _square(displacement)).sum(axis=1) * harmonics.norms
        self._total, self._displacement = total or kinetic.sum(), displacement
        self.kinetic = kinetic / self._total  # (element, part of the displacement)
        self._mass = problem.energy.mass.sum(axis=(1, 2)) / self._total
        self._lamb = harmonics.degrees * (harmonics.degrees + 1.0)
        self._buoyant = mesh.mean_N2 / sigma**2
        self.buoyancy = self._buoyant @ self.kinetic[:, :size]  # (harmonic)
        series = gauss_rule(order).to_modes @ nodal_basis(order, order + 1)[0] @ mode.nodal
        self._vertical_series, self._potential_series = series[..., :size], series[..., size:]
        values = nodal_basis(order, order)[0] @ mode.nodal
        _, compressibility, gradient, *_ = problem.energy.weights
        self._gravity = (gradient / compressibility)[..., None]
        eulerian = mode.enthalpy - values[..., size:]
        self._pressures = eulerian, eulerian - self._gravity * values[..., :size]  # over rho

    def without_resonances(self) -> "_Energies":
        """With each minor degree's energy divided by its number of buoyant nodes.

        A g mode is always close to resonance with some of far higher degree and order, which no
        mesh resolves. They shift it only by their energy times their distance in frequency, and
        that is under sigma over their number of nodes.
        """
        problem, size = self._problem, self._size
        degrees = problem.harmonics.all_degrees
        nodes = problem.body.medium.buoyant_nodes(self._sigma, degrees)
        minor = np.bincount(degrees, self.kinetic.sum(axis=0))[degrees] < _MINOR_SHARE
        if not (minor & (nodes > 1)).any():
            return self
        factor = np.where(minor, np.maximum(nodes, 1.0), 1.0) ** -0.5
        scalar, (nodal, horizontal, enthalpy) = factor[:size], self._mode
        mode = Perturbation(
            nodal * np.tile(scalar, 2), horizontal * factor[size:], enthalpy * scalar
        )
        return _Energies(problem, mode, self._displacement * factor, self._sigma, self._total)

    def missed_in_elements(self) -> Numbers:
        tails = self._vertical_tail() + self._lateral_tail() + self._potential_tail()
        return tails + self._quadrature_error() + self._roughness_error()

    def left_out(self) -> float:
        """Of the skin above the last element, where the model ends on a zero pressure.

        The factor 4 is twice what the exact radial modes of a uniform sphere call for.
        """
        medium, surface = self._problem.mesh.medium, self._mode.nodal[-1, -1, : self._size]
        stiffness = medium.density_steps[-1] + medium.weight_steps[-1] / self._sigma**2
        return float(4 * (1 - medium.edges[-1]) * stiffness * _square(surface).sum() / self._total)

    def _vertical_tail(self) -> Numbers:
        """Of u's highest polynomial, which vanishes on the Gauss points and so has no inertia."""
        highest = _square(self._vertical_series[:, -1]).sum(axis=1) / (2 * self._problem.order + 1)
        return self._mass * highest * (1 + self._buoyant)

    def _lateral_tail(self) -> Numbers:
        """Of the first polynomial that the horizontal displacement and the enthalpy lack."""
        problem, mode = self._problem, self._mode
        to_modes = gauss_rule(problem.order - 1).to_modes
        moving = _square(to_modes @ mode.horizontal) @ problem.harmonics.norms[self._size :]
        squeezed = _square(to_modes @ mode.enthalpy).sum(axis=-1)
        softness = problem.energy.in_volume(Weight.COMPRESSIBILITY).sum(axis=1, keepdims=True)
        series = self._mass[:, None] * moving + softness * squeezed / (self._total * self._sigma**2)
        return _next_term(series / (2 * np.arange(problem.order) + 1))

    def _potential_tail(self) -> Numbers:
        """Of the first polynomial that Phi' lacks."""
        mesh, order = self._problem.mesh, self._problem.order
        slope_energy = 4 * order * mesh.middle**2 / mesh.half_width / (4 * np.pi)
        missed = _next_term(_square(self._potential_series).sum(axis=-1))
        return missed * slope_energy / (self._total * self._sigma**2)

    def _quadrature_error(self) -> Numbers:
        """What the Gauss points miss of the energy of compression, as at a kink in c."""
        mesh, energy = self._problem.mesh, self._problem.energy
        eulerian, lagrangian = self._pressures
        # Where N^2 is taken on the same points, it cancels all but the Lagrangian perturbation.
        pressure = np.where(energy.collocated[:, None, None], lagrangian, eulerian)
        pressure *= energy.level[..., None]
        rule = gauss_rule(self._problem.order - 1)
        finer = rule.interpolation(gauss_rule(EXACT_POINTS - 1).nodes) @ pressure
        exact = mesh.weights(EXACT_POINTS)[Weight.COMPRESSIBILITY] * _square(finer).sum(axis=-1)
        taken = energy.weights[Weight.COMPRESSIBILITY] * _square(pressure).sum(axis=-1)
        return np.abs(exact.sum(axis=1) - taken.sum(axis=1)) / (2 * self._total * self._sigma**2)

    def _roughness_error(self) -> Numbers:
        """As `Mesh.roughness_errors`, with the mode's own amplitudes."""
        # Stratification has no hold on matter whose pressure does not change, as near the surface.
        sinking = self._pressures[1] / self._gravity
        vertical = (self._problem.energy.mass * _square(sinking)).sum(axis=1) / self._total
        vertical = np.minimum(vertical, self.kinetic[:, : self._size])
        shares = self.kinetic.sum(axis=1), vertical.sum(axis=1), vertical @ self._lamb
        return self._problem.mesh.roughness_errors(self._sigma, *shares)

    def by_harmonic(self) -> Numbers:
        """Kinetic, buoyant and gravitational. A toroidal degree goes with the one beside it."""
        problem, size = self._problem, self._size
        mesh, harmonics, order = problem.mesh, problem.harmonics, problem.order
        place = (harmonics.all_degrees - harmonics.lowest).clip(0, 2 * size - 1) // 2
        kinetic = np.bincount(place, self.kinetic.sum(axis=0), size)
        value, slope = (basis @ self._mode.nodal[..., size:] for basis in nodal_basis(order, order))
        radial = _square(slope * (problem.energy.level / mesh.half_width[:, None])[..., None])
        field = np.tensordot(mesh.gauss_weights(order), radial + self._lamb * _square(value))
        field /= 4 * np.pi * self._total * self._sigma**2
        return kinetic + self.buoyancy + field


def _square(values: Numbers) -> Numbers:
    return (values * values.conj()).real


def _next_term(series: Numbers) -> Numbers:
    """The term after the last of each row. Terms go in pairs, since a function may be even."""
    fall = (series[:, -1] + series[:, -2]) / (series[:, -3] + series[:, -4] + _TINY)
    return series[:, -1] * np.sqrt(np.minimum(fall, 1.0))
