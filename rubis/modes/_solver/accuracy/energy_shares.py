"""How the energy of some modes is shared out, and how much of it their expansions miss.

These are the terms of the error estimate, equations (M42) to (M46) of docs/theory/modes.md. They
only have to be roughly right, so they are taken with the geometry of a sphere.
"""

import numpy as np

from rubis.common.arrays import Array, Numbers
from rubis.modes._solver.discretisation.equations import Problem
from rubis.modes._solver.discretisation.medium import Weight
from rubis.modes._solver.discretisation.polynomials import EXACT_POINTS, nodal_basis
from rubis.modes._solver.eigensolver.elimination import Perturbation
from rubis.numerics.quadrature import gauss_rule

# A degree that has less than this share of the kinetic energy may be a mere resonance.
_MINOR_SHARE = 0.01
_TINY = 1e-300  # keeps a denominator from vanishing


class EnergyShares:
    """Parts of the energy of a stack of modes, each over sigma^2 T. The first axis is the mode.

    T is the kinetic energy of each `displacement`, unless it is given as `total`.

    Attributes
    ----------
    kinetic : ndarray (mode, element, part)
        The share of the kinetic energy in each element and each part of the displacement.
    buoyancy : ndarray (mode, harmonic)
        The share of the buoyancy term, from the mean N^2 of each element.
    """

    def __init__(
        self,
        problem: Problem,
        modes: Perturbation,
        displacement: Numbers,
        sigma: Array,
        total: Array | None = None,
    ) -> None:
        self._problem, self._modes, self._displacement = problem, modes, displacement
        harmonics, mass = problem.harmonics, problem.energy.mass[..., 0]
        self._u, self._phi = slice(harmonics.count), slice(harmonics.count, None)  # in `nodal`
        self._L2 = harmonics.degrees * (harmonics.degrees + 1.0)

        kinetic = _sum_over_points(mass, _squared(displacement)) * harmonics.norms
        self._total = kinetic.sum(axis=(1, 2)) if total is None else total
        self.kinetic = kinetic / self._total[:, None, None]
        # These are (mode, 1) or (mode, element).
        self._sigma = sigma[:, None]
        self._energy_unit = self._total[:, None] * self._sigma**2
        self._mass_over_total = mass.sum(axis=1) / self._total[:, None]
        self._N2_over_sigma2 = problem.mesh.mean_N2 / self._sigma**2
        self.buoyancy = (self._N2_over_sigma2[:, None] @ self.kinetic[..., self._u])[:, 0]

    def without_resonances(self) -> "EnergyShares":
        """The same, with the energy of each minor degree divided by its number of g-mode nodes.

        A g mode is always close to resonance with g modes of far higher degree and order, which no
        mesh resolves. They shift it only by their energy times their distance in frequency, and
        that distance is under sigma over their number of nodes.
        """
        problem, size = self._problem, self._problem.harmonics.count
        degrees, cavities = problem.harmonics.all_degrees, problem.body.medium.cavities
        minor = self.kinetic.sum(axis=1) @ (degrees[:, None] == degrees) < _MINOR_SHARE
        if not minor.any():
            return self
        nodes = np.array([cavities.g_nodes(degrees, each) for each in self._sigma[:, 0]])
        factor = np.where(minor, np.maximum(nodes, 1.0), 1.0)[:, None, None] ** -0.5
        modes = Perturbation(
            self._modes.nodal * np.tile(factor[..., :size], 2),
            self._modes.horizontal * factor[..., size:],
            self._modes.enthalpy * factor[..., :size],
        )
        displacement = self._displacement * factor
        return EnergyShares(problem, modes, displacement, self._sigma[:, 0], self._total)

    def missed_in_elements(self) -> Array:
        """The share (mode, element) that the polynomials miss: the five terms of equation (M43)."""
        order, nodal = self._problem.order, self._modes.nodal
        series = gauss_rule(order).to_modes @ nodal_basis(order, order + 1)[0] @ nodal  # Legendre
        on_points = nodal_basis(order, order)[0] @ nodal
        weights = self._problem.energy.weights
        gravity = (weights[Weight.ADIABATIC_GRADIENT] / weights[Weight.COMPRESSIBILITY])[..., None]
        # The two perturbations of the pressure, over the density.
        eulerian = self._modes.enthalpy - on_points[..., self._phi]
        lagrangian = eulerian - gravity * on_points[..., self._u]
        return (
            self._missed_vertical(series[..., self._u])
            + self._missed_horizontal()
            + self._missed_potential(series[..., self._phi])
            + self._missed_by_quadrature(eulerian, lagrangian)
            + self._missed_by_roughness(lagrangian / gravity)
        )

    def missed_above_surface(self) -> Array:
        """The share (mode) in the skin above the last element, if the pressure vanishes there.

        It is the skin's kinetic energy and weight, times 4. That factor is twice what the exact
        radial modes of a uniform sphere call for.
        """
        medium = self._problem.mesh.medium
        u_squared = _sum_of_squares(self._modes.nodal[:, -1, -1, self._u])
        density = medium.density_steps[-1] + medium.weight_steps[-1] / self._sigma[:, 0] ** 2
        return 4 * (1 - medium.edges[-1]) * density * u_squared / self._total

    def by_harmonic(self) -> Array:
        """The share (mode, harmonic) of the kinetic, buoyancy and field terms, for (M46).

        A toroidal part is counted with the degree just below its own, or else with the lowest.
        """
        problem, size = self._problem, self._problem.harmonics.count
        mesh, harmonics, order = problem.mesh, problem.harmonics, problem.order
        harmonic_of_part = (harmonics.all_degrees - harmonics.lowest).clip(0, 2 * size - 1) // 2
        kinetic = self.kinetic.sum(axis=1) @ (harmonic_of_part[:, None] == np.arange(size))

        potential, dzeta = self._modes.nodal[..., self._phi], mesh.gauss_weights(order)
        value, slope = (_squared(basis @ potential) for basis in nodal_basis(order, order))
        slope_weights = dzeta * (problem.energy.level / mesh.half_width[:, None]) ** 2
        field = _sum_over_points(slope_weights, slope) + self._L2 * _sum_over_points(dzeta, value)
        return kinetic + self.buoyancy + field.sum(axis=1) / (4 * np.pi * self._energy_unit)

    def _missed_vertical(self, u_series: Numbers) -> Array:
        """The energy of u's last Legendre polynomial, which vanishes on the Gauss points."""
        mean_square = _sum_of_squares(u_series[:, :, -1]) / (2 * self._problem.order + 1)
        return self._mass_over_total * mean_square * (1 + self._N2_over_sigma2)

    def _missed_horizontal(self) -> Array:
        """The energy of the first polynomial that the horizontal fluxes and the enthalpy lack."""
        problem, modes = self._problem, self._modes
        to_legendre = gauss_rule(problem.order - 1).to_modes
        norms = problem.harmonics.norms[problem.harmonics.count :]
        kinetic = _squared(to_legendre @ modes.horizontal) @ norms
        kinetic *= self._mass_over_total[..., None]
        compressibility = problem.energy.in_volume(Weight.COMPRESSIBILITY).sum(axis=1)
        compression = _sum_of_squares(to_legendre @ modes.enthalpy)
        compression *= (compressibility / self._energy_unit)[..., None]
        # The mean square of the Legendre polynomial of degree n is 1/(2n + 1).
        return _next_term((kinetic + compression) / (2 * np.arange(problem.order) + 1))

    def _missed_potential(self, potential_series: Numbers) -> Array:
        """The field energy of the first polynomial that Phi' lacks."""
        mesh, order = self._problem.mesh, self._problem.order
        # What no lower degree holds of its slope has a squared integral of about 4p.
        energy_of_slope = 4 * order * mesh.middle**2 / mesh.half_width / (4 * np.pi)
        return _next_term(_sum_of_squares(potential_series)) * energy_of_slope / self._energy_unit

    def _missed_by_quadrature(self, eulerian: Numbers, lagrangian: Numbers) -> Array:
        """What the Gauss points miss of the energy of compression, as at a kink in c."""
        mesh, energy = self._problem.mesh, self._problem.energy
        # Where N^2 is taken on the same points, it cancels all but the Lagrangian perturbation.
        pressure = np.where(energy.collocated[:, None, None], lagrangian, eulerian)
        pressure *= energy.level[..., None]
        rule = gauss_rule(self._problem.order - 1)
        on_more_points = rule.interpolation(gauss_rule(EXACT_POINTS - 1).nodes) @ pressure
        exact = mesh.weights(EXACT_POINTS)[Weight.COMPRESSIBILITY] * _sum_of_squares(on_more_points)
        used = energy.weights[Weight.COMPRESSIBILITY] * _sum_of_squares(pressure)
        return np.abs(exact.sum(axis=-1) - used.sum(axis=-1)) / (2 * self._energy_unit)

    def _missed_by_roughness(self, across_isobars: Numbers) -> Array:
        """Equation (M45), given the displacement relative to the perturbed isobars.

        Stratification does not act on fluid that moves with its isobar, as it does near the
        surface. So the vertical energy is that of `across_isobars`, wherever that is the smaller.
        """
        mass = self._problem.energy.mass[..., 0]
        vertical = _sum_over_points(mass, _squared(across_isobars)) / self._total[:, None, None]
        vertical = np.minimum(vertical, self.kinetic[..., self._u])
        return self._problem.mesh.roughness_errors(
            self._sigma, self.kinetic.sum(axis=-1), vertical.sum(axis=-1), vertical @ self._L2
        )


def _squared(values: Numbers) -> Array:
    """The squared modulus."""
    return values.real**2 + values.imag**2 if np.iscomplexobj(values) else values**2


def _sum_of_squares(values: Numbers) -> Array:
    """The sum of the squared moduli along the last axis."""
    return np.einsum("...k,...k->...", values, values.conj()).real


def _sum_over_points(weights: Array, values: Array) -> Array:
    """Sum values (mode, element, point, part) over the points, with weights (element, point)."""
    return (weights[:, None] @ values)[:, :, 0]


def _next_term(series: Array) -> Array:
    """Extrapolate the energies along the last axis by one more term, equation (M44)."""
    ratio = (series[..., -1] + series[..., -2]) / (series[..., -3] + series[..., -4] + _TINY)
    return series[..., -1] * np.sqrt(np.minimum(ratio, 1.0))
