"""How the energy of some modes is shared out, and how much of it their expansions miss.

These are the terms of the error estimate, equations (M42) to (M46) of docs/theory/modes.md. They
only have to be roughly right, so they are taken with the geometry of a sphere.

The *parts* of a displacement are its u_l, v_l and t_k. A *component* is one term of the series of
Legendre polynomials that an unknown has in one element, and p is the degree of the last one of u.
"""

import numpy as np

from rubis.common.arrays import Array, Numbers
from rubis.modes._solver.discretisation.equations import Problem
from rubis.modes._solver.discretisation.medium import Weight
from rubis.modes._solver.discretisation.polynomials import (
    FINE_POINTS,
    gauss_with,
    nodal_basis,
    to_legendre,
)
from rubis.modes._solver.eigensolver.elimination import Perturbation

# A degree with less than this share of the kinetic energy is *minor*: it may be only a resonance.
_MINOR_SHARE = 0.01
_TINY = 1e-300  # keeps a denominator from vanishing


class EnergyShares:
    """Energies of a stack of modes, as shares of sigma^2 T. The first axis is the mode.

    T is the kinetic energy of each `displacement`, unless another value is given as `total`.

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
        self._l_l_plus_1 = harmonics.degrees * (harmonics.degrees + 1.0)

        kinetic = _sum_over_points(mass, _squared(displacement)) * harmonics.norms
        self._total = kinetic.sum(axis=(1, 2)) if total is None else total
        self.kinetic = kinetic / self._total[:, None, None]
        # These are (mode, 1) or (mode, element).
        self._sigma = sigma[:, None]
        self._energy_unit = self._total[:, None] * self._sigma**2
        self._mass_over_total = mass.sum(axis=1) / self._total[:, None]
        self._N2_over_sigma2 = problem.mesh.abs_mean_N2 / self._sigma**2
        self.buoyancy = (self._N2_over_sigma2[:, None] @ self.kinetic[..., self._u])[:, 0]

    def with_resonances_discounted(self) -> "EnergyShares":
        """These shares, with the energy of each minor degree scaled down as that of a resonance.

        A g mode is always close to resonance with g modes of far higher degree and radial order n,
        which no mesh resolves. Such a partner shifts the frequency by its share of the energy times
        the separation of the two frequencies. That separation is under sigma/|n|. So the energy of
        a minor degree is divided by the asymptotic |n| of a g mode of that degree and frequency.
        """
        problem, size = self._problem, self._problem.harmonics.count
        degrees, cavities = problem.harmonics.all_degrees, problem.body.medium.cavities
        minor = self.kinetic.sum(axis=1) @ (degrees[:, None] == degrees) < _MINOR_SHARE
        if not minor.any():
            return self
        orders = np.array([cavities.g_nodes(degrees, each) for each in self._sigma[:, 0]])
        # The factor is on amplitudes, so it is the square root of that on energies.
        factor = np.where(minor, np.maximum(orders, 1.0), 1.0)[:, None, None] ** -0.5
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
        # The Legendre components of u and Phi', from their values on p + 1 Gauss points.
        series = to_legendre(order + 1) @ nodal_basis(order, points=order + 1)[0] @ nodal
        value, _ = nodal_basis(order, points=order)
        on_points = value @ nodal
        weights = self._problem.energy.weights
        # g is the ratio of rho g/c^2 to rho/c^2.
        gravity = (weights[Weight.RHO_G_OVER_C2] / weights[Weight.RHO_OVER_C2])[..., None]
        # The Eulerian and the Lagrangian perturbation of the pressure, divided by the density.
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
        """The share (mode) in the thin layer that is left out under a surface without pressure.

        It is 4 times the sum of that layer's kinetic energy and its interface term (M23). The exact
        radial modes of a uniform sphere call for a factor 2, and the rest is a margin.
        """
        medium = self._problem.mesh.medium
        u_squared = _sum_of_squares(self._modes.nodal[:, -1, -1, self._u])
        both_terms = (
            medium.density_steps[-1] + medium.density_steps_times_g[-1] / self._sigma[:, 0] ** 2
        )
        return 4 * (1 - medium.edges[-1]) * both_terms * u_squared / self._total

    def by_harmonic(self) -> Array:
        """The share (mode, harmonic) of the kinetic, buoyancy and field terms, for (M46)."""
        problem, size = self._problem, self._problem.harmonics.count
        mesh, harmonics, order = problem.mesh, problem.harmonics, problem.order
        kinetic = self.kinetic.sum(axis=1) @ (
            harmonics.harmonic_of_part[:, None] == np.arange(size)
        )

        potential, dzeta = self._modes.nodal[..., self._phi], mesh.gauss_weights(order)
        value, slope = (_squared(basis @ potential) for basis in nodal_basis(order, points=order))
        slope_weights = dzeta * (problem.energy.level / mesh.half_width[:, None]) ** 2
        field = _sum_over_points(slope_weights, slope) + self._l_l_plus_1 * _sum_over_points(
            dzeta, value
        )
        return kinetic + self.buoyancy + field.sum(axis=1) / (4 * np.pi * self._energy_unit)

    def _missed_vertical(self, u_series: Numbers) -> Array:
        """The kinetic and buoyancy energy of u's last component, which vanishes on the points."""
        mean_square = _sum_of_squares(u_series[:, :, -1]) / (2 * self._problem.order + 1)
        return self._mass_over_total * mean_square * (1 + self._N2_over_sigma2)

    def _missed_horizontal(self) -> Array:
        """The energy of the first missing component of the horizontal fluxes and of h."""
        problem, modes = self._problem, self._modes
        to_components = to_legendre(points=problem.order)
        norms = problem.harmonics.norms[problem.harmonics.count :]
        kinetic = _squared(to_components @ modes.horizontal) @ norms
        kinetic *= self._mass_over_total[..., None]
        compressibility = problem.energy.in_volume(Weight.RHO_OVER_C2).sum(axis=1)
        compression = _sum_of_squares(to_components @ modes.enthalpy)
        compression *= (compressibility / self._energy_unit)[..., None]
        # The mean square of the Legendre polynomial of degree n is 1/(2n + 1).
        return _next_term((kinetic + compression) / (2 * np.arange(problem.order) + 1))

    def _missed_potential(self, potential_series: Numbers) -> Array:
        """The field energy of the first missing component of Phi'."""
        mesh, order = self._problem.mesh, self._problem.order
        # The field energy is mostly in the slope. Lower components can reproduce part of a Legendre
        # polynomial's slope. The square of the rest has an integral of about 4p from -1 to 1.
        energy_of_slope = 4 * order * mesh.middle**2 / mesh.half_width / (4 * np.pi)
        return _next_term(_sum_of_squares(potential_series)) * energy_of_slope / self._energy_unit

    def _missed_by_quadrature(self, eulerian: Numbers, lagrangian: Numbers) -> Array:
        """Half the error that the p Gauss points make in the compression energy, as at a kink in c.

        The half cancels the margin of 2 in equation (M42), since nothing is extrapolated here.
        """
        mesh, energy = self._problem.mesh, self._problem.energy
        # In a collocated element, the buoyancy term is taken on the same points. The errors of the
        # two terms then largely cancel, and leave that of the Lagrangian pressure perturbation.
        pressure = np.where(energy.collocated[:, None, None], lagrangian, eulerian)
        pressure *= energy.level[..., None]
        rule = gauss_with(points=self._problem.order)
        on_more_points = rule.interpolation(gauss_with(FINE_POINTS).nodes) @ pressure
        exact = mesh.weights(FINE_POINTS)[Weight.RHO_OVER_C2] * _sum_of_squares(on_more_points)
        used = energy.weights[Weight.RHO_OVER_C2] * _sum_of_squares(pressure)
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
            self._sigma,
            self.kinetic.sum(axis=-1),
            vertical.sum(axis=-1),
            vertical @ self._l_l_plus_1,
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
