"""The energy of a perturbation, whose stationary points are the modes.

It is that of Lynden-Bell & Ostriker (1967). docs/theory/modes.md derives it, as the sum (M13) of:

    kinetic      (M14)  Energy.kinetic, times -sigma^2
    Coriolis     (M15)  Energy.coriolis, times -2 sigma
    shear        (M16)  Energy.shear
    buoyancy     (M17)  Energy.buoyancy
    baroclinic   (M18)  Energy.baroclinic
    compression  (M19)  Energy.compression
    divergence   (M20)  Energy.divergence
    advection    (M21)  Energy.advected_stratification and Energy.advected_contrast
    field        (M22)  Energy.field
    interface    (M23)  Problem.interfaces
    vacuum       (M24)  Problem.interfaces, on the surface

The unknowns are the fluxes u (vertical), a (southward) and b (eastward) of equation (M10), the
potential perturbation Phi', and the enthalpy h = f (P'/rho + Phi'). Here f is the density contrast,
which is the density over its mean on the level zeta, and s is the distance from the axis.

Each term is given by the factors of its products of unknowns, on the Gauss points. The factors have
the axes (element, point, colatitude), and include the weights of the radial quadrature (M27).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rubis.common.arrays import Numbers
from rubis.modes._solver.discretisation.body import Body, Shape
from rubis.modes._solver.discretisation.harmonics import Harmonics, hemisphere, products, project
from rubis.modes._solver.discretisation.medium import Weight
from rubis.modes._solver.discretisation.mesh import Mesh
from rubis.modes._solver.discretisation.polynomials import EXACT_POINTS, ORDER, nodal_products
from rubis.modes._solver.discretisation.vacuum import field_energy, vacuum_energy
from rubis.numerics.quadrature import gauss_rule, lobatto

_NEAR_CENTRE = 1e-12  # the level that stands for the centre, where r/zeta would be 0/0


@dataclass(frozen=True, eq=False)
class Problem:
    """The oscillations of a `body`, discretised on a `mesh` and on some `harmonics`.

    Attributes
    ----------
    order : int
        The degree p of the polynomials that hold u and Phi'. It is at most `ORDER`.
    fraction : float
        The body turns at this fraction of its own rate, with the shape of `Shape.slowed`.
    self_gravity : float
        A factor on G in Poisson's equation for the perturbation.
    """

    body: Body
    mesh: Mesh
    harmonics: Harmonics
    order: int = ORDER
    fraction: float = 1.0
    self_gravity: float = 1.0

    @cached_property
    def energy(self) -> "Energy":
        """The terms of the energy that are integrals over the volume."""
        return Energy(self)

    @cached_property
    def interfaces(self) -> tuple[Numbers, Numbers]:
        """The interface term (M23) on each density jump and on the surface, and the vacuum (M24).

        Returns the indices of those edges in the mesh, and a matrix for each, whose rows and
        columns are the harmonics of u and then those of Phi'. The last edge is the surface.
        """
        medium, harmonics = self.mesh.medium, self.harmonics
        level, size, table = medium.interfaces, harmonics.count, products(harmonics).scalar
        shape = self.body.shape(level, harmonics.angles, self.fraction)
        contrast = np.ones_like(shape.r_over_zeta) if shape.contrast is None else shape.contrast[0]
        displaced_weight = (level**2 * medium.weight_steps)[:, None] / shape.jacobian
        sheet_of_mass = (level**2 * medium.density_steps)[:, None] * contrast
        # A problem of a lower order is only a step on the way to a mode, and needs less accuracy.
        vacuum = vacuum_energy(self.body, harmonics, self.fraction, precise=self.order == ORDER)

        u, phi = slice(size), slice(size, None)
        matrices = np.zeros((level.size, 2 * size, 2 * size))
        matrices[:, u, u] = project(displaced_weight, table)
        matrices[:, u, phi] = matrices[:, phi, u] = project(sheet_of_mass, table)
        matrices[-1, phi, phi] = vacuum / self.self_gravity
        return np.searchsorted(self.mesh.edges, level), matrices


class Form(NamedTuple):
    """The factors (element, point, colatitude) of a quadratic form in the fluxes u, a and b.

    The form is uu u^2 + aa a^2 + bb b^2 + 2 (ua u a + ub u b + ab a b). Only the Coriolis force
    gives the last two factors, which are None in a form without it.
    """

    uu: Numbers
    aa: Numbers
    bb: Numbers
    ua: Numbers
    ub: Numbers | None
    ab: Numbers | None

    def times(self, u: Numbers, a: Numbers, b: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        """The form's symmetric 3 by 3 matrix, times the vector (u, a, b)."""
        up, south, east = self.uu * u, self.aa * a, self.bb * b
        up += self.ua * a
        south += self.ua * u
        if self.ub is not None and self.ab is not None:
            up += self.ub * b
            south += self.ab * b
            east += self.ub * u
            east += self.ab * a
        return up, south, east


class Energy:
    """The terms of a problem's energy that are integrals over the volume.

    Attributes
    ----------
    level : ndarray (element, point)
        The level zeta of each Gauss point.
    weights, collocated : ndarray
        The quadrature weights of equation (M27), and the elements in which every term must use
        them, as `Mesh.positive_weights` returns the two.
    shape : Shape
        The geometry and the rotation on the Gauss points.
    jacobian, contrast : ndarray
        j of equation (M9), and f. The contrast is the number 1 unless the body is baroclinic.
    mass : ndarray (element, point, 1)
        The mean density times zeta^2 dzeta: the mass for each unit of solid angle, in a sphere.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self.level = problem, problem.mesh.nodes(problem.order)
        self.weights, self.collocated = problem.mesh.positive_weights(problem.order)
        self.shape = shape = _shape_on_points(problem)
        self.jacobian = shape.jacobian
        self.contrast = 1.0 if shape.contrast is None else shape.contrast[0]
        self.mass = self.in_volume(Weight.DENSITY)[..., None]
        self._inertia = self.mass * self.contrast / self.jacobian  # I of equation (M14)
        theta = hemisphere(problem.harmonics.angles)[0]
        self._sine = sine = np.sin(theta)
        self._ds_dzeta = shape.dr_dzeta * sine
        self._ds_dtheta_over_zeta = shape.dr_dtheta_over_zeta * sine + shape.r_over_zeta * np.cos(
            theta
        )

    def in_volume(self, weight: Weight) -> Numbers:
        """The quadrature weights (element, point) of a weight function times zeta^2."""
        return self.weights[weight] * self.level**2

    def sigma(self, frequency: complex) -> Numbers:
        """The corotating frequency on each point, equation (M1)."""
        return frequency - self._problem.harmonics.m * self.shape.rotation

    # The terms of equation (M13).

    @cached_property
    def kinetic(self) -> Form:
        """The kinetic term (M14), which is rho |xi|^2."""
        inertia, shape = self._inertia, self.shape
        horizontal = inertia * shape.r_over_zeta**2
        return Form(
            uu=inertia * shape.dr_dzeta**2,
            aa=horizontal + inertia * shape.dr_dtheta_over_zeta**2,
            bb=horizontal,
            ua=inertia * shape.dr_dzeta * shape.dr_dtheta_over_zeta,
            ub=None,
            ab=None,
        )

    @cached_property
    def coriolis(self) -> tuple[Numbers, Numbers]:
        """The Coriolis term (M15): the factors of 2 u b and of 2 a b."""
        common = self.shape.rotation * self._inertia * self.shape.r_over_zeta
        return common * self._ds_dzeta, common * self._ds_dtheta_over_zeta

    @cached_property
    def shear(self) -> tuple[Numbers, Numbers, Numbers] | None:
        """The shear term (M16): the factors of u^2, a^2 and 2 u a. It is None in solid rotation."""
        if self.shape.shear is None:
            return None
        dOmega2_dzeta, dOmega2_dtheta = self.shape.shear
        zeta = self.level[..., None]
        common = self._inertia * zeta * self.shape.r_over_zeta * self._sine  # I s
        return (
            common * self._ds_dzeta * dOmega2_dzeta,
            common * self._ds_dtheta_over_zeta * dOmega2_dtheta / zeta,
            common * self._ds_dtheta_over_zeta * dOmega2_dzeta,
        )

    @cached_property
    def buoyancy(self) -> tuple[Numbers, Numbers]:
        """The buoyancy term (M17), in u^2: its `_radial_integrals`, and its geometrical factor."""
        return self._radial_integrals(Weight.BUOYANCY), 1 / self.jacobian

    @cached_property
    def baroclinic(self) -> Numbers | None:
        """The baroclinic term (M18): the factor of u^2. It is None where the contrast f is 1."""
        if self.shape.contrast is None:
            return None
        f, df_dzeta, _ = self.shape.contrast
        gravity = self._problem.mesh.medium.gravity(self.level)[..., None]
        return -self.mass * gravity * df_dzeta / (f * self.jacobian)

    def compression(self) -> Numbers:
        """The compression term (M19): the factor of -(h - f Phi')^2."""
        return self.in_volume(Weight.COMPRESSIBILITY)[..., None] * self.jacobian

    def divergence(self) -> tuple[Numbers, Numbers, Numbers]:
        """The divergence term (M20), whose factors (element, point) are the same at every angle.

        They are those of 2 h_l du_l/dzeta, of 2 h_l u_l, and of 2 h_l l(l + 1) v_l.
        """
        rho_zeta = self.weights[Weight.DENSITY] * self.level
        of_value = self.in_volume(Weight.ADIABATIC_GRADIENT) - 2 * rho_zeta
        return -self.mass[..., 0], of_value, rho_zeta

    @cached_property
    def advected_stratification(self) -> tuple[Numbers, Numbers]:
        """The part of the advection term (M21) that holds S, in 2 Phi' u, given like `buoyancy`."""
        contrast = np.broadcast_to(self.contrast, self.jacobian.shape)
        return self._radial_integrals(Weight.STRATIFICATION), contrast

    def advected_contrast(self) -> tuple[Numbers, Numbers] | None:
        """The rest of (M21): the factors of 2 Phi' u and of 2 Phi' a. It is None where f is 1."""
        if self.shape.contrast is None:
            return None
        _, df_dzeta, df_dtheta = self.shape.contrast
        return -self.mass * df_dzeta, -self.mass * df_dtheta / self.level[..., None]

    def field(self) -> tuple[Numbers, ...]:
        """The field term (M22): the three factors of `field_energy`, with quadrature weights."""
        problem = self._problem
        weights = problem.mesh.gauss_weights(problem.order)[..., None] / problem.self_gravity
        return tuple(weights * factor for factor in field_energy(self.level, self.shape))

    # Sums of those terms, and their action on displacements.

    def motion(self, frequency: complex) -> Form:
        """The sum of the kinetic, Coriolis, shear and baroclinic terms at a frequency."""
        sigma = self.sigma(frequency)
        form = self._kinetic_and_coriolis(-sigma * sigma, -2 * sigma)
        if self.shear is not None:
            uu, aa, ua = self.shear
            form = form._replace(uu=form.uu + uu, aa=form.aa + aa, ua=form.ua + ua)
        if self.baroclinic is not None:
            form = form._replace(uu=form.uu + self.baroclinic)
        return form

    def action(self, frequency: float) -> Form:
        """The wave action W of equation (M25): minus the derivative of the energy in frequency."""
        return self._kinetic_and_coriolis(2 * self.sigma(frequency), 2.0)

    def forces(self, displacement: Numbers, forms: list[Form]) -> list[Numbers]:
        """The matrix of each of the `forms` times displacements (..., element, point, part).

        The matrices are never formed. The fluxes are summed on the colatitudes by equation (M26),
        multiplied by the form there, and projected back on the harmonics.
        """
        tables, size = products(self._problem.harmonics), self._problem.harmonics.count
        scalar, _, _, south, east = tables.values
        grid = (*displacement.shape[:-1], scalar.shape[1])
        parts = displacement.reshape(-1, displacement.shape[-1])
        u = (parts[:, :size] @ scalar).reshape(grid)
        a, b = ((parts[:, size:] @ functions).reshape(grid) for functions in (south, east))
        to_scalar, to_south, to_east = ((each * tables.weights).T for each in (scalar, south, east))
        results = []
        for form in forms:
            on_u, on_a, on_b = (each.reshape(len(parts), -1) for each in form.times(u, a, b))
            force = np.concatenate([on_u @ to_scalar, on_a @ to_south + on_b @ to_east], axis=1)
            results.append(force.reshape(displacement.shape))
        return results

    def kinetic_product(self, first: Numbers, second: Numbers) -> complex:
        """The integral of rho conj(first) . second, over 4 pi, for two displacements."""
        return complex(np.vdot(first, self.forces(second, [self.kinetic])[0]))

    def mean_rotation(self, displacement: Numbers) -> float:
        """The mean of Omega, weighted by the kinetic energy of one displacement."""
        rotation = self.shape.rotation
        if self.shape.shear is None:
            return float(rotation.flat[0])
        forms = [self._kinetic_and_coriolis(rotation, 0.0), self.kinetic]
        weighted, total = (np.vdot(displacement, each) for each in self.forces(displacement, forms))
        return float(weighted.real / total.real)

    def _kinetic_and_coriolis(self, on_kinetic: Numbers, on_coriolis: Numbers | float) -> Form:
        """The sum of those two terms, each multiplied by its own factor."""
        kinetic, (ub, ab) = self.kinetic, self.coriolis
        return Form(
            uu=on_kinetic * kinetic.uu,
            aa=on_kinetic * kinetic.aa,
            bb=on_kinetic * kinetic.bb,
            ua=on_kinetic * kinetic.ua,
            ub=on_coriolis * ub,
            ab=on_coriolis * ab,
        )

    def _radial_integrals(self, weight: Weight) -> Numbers:
        """Integrate exactly a weight function that has spikes, times two nodal polynomials.

        The term also has a smooth geometrical factor, which is interpolated between the Gauss
        points. So the integrand is the weight function, zeta^2, the polynomials of two nodes and
        the Lagrange polynomial of one point. The result has the axes (element, point, pair of
        nodes). The `collocated` elements use the quadrature of the other terms instead.
        """
        mesh, order = self._problem.mesh, self._problem.order
        weights = mesh.weights(EXACT_POINTS)[weight] * mesh.nodes(EXACT_POINTS) ** 2
        lagrange = gauss_rule(order - 1).interpolation(gauss_rule(EXACT_POINTS - 1).nodes)
        integrals = (weights[:, None] * lagrange.T) @ nodal_products(order, EXACT_POINTS)[0]
        on_points = self.in_volume(weight)[self.collocated, :, None]
        integrals[self.collocated] = on_points * nodal_products(order, order)[0]
        return integrals


def _shape_on_points(problem: Problem) -> Shape:
    """The shape of the body on the Gauss points.

    When a model that already rotates is taken to another rate, dr/dzeta has the noise of its rows.
    Samples of that noise would move the frequencies by more than the tolerance. For such a model,
    dr/dzeta is therefore the derivative of the polynomial through r on each element's nodes.
    """
    body, mesh, order = problem.body, problem.mesh, problem.order
    shape = body.shape(mesh.nodes(order), problem.harmonics.angles, problem.fraction)
    if not body.model.source.rotating:
        return shape
    rule, half_width = lobatto(order), mesh.half_width[:, None]
    level = np.maximum(mesh.edges[:-1, None] + half_width * (rule.nodes + 1), _NEAR_CENTRE)
    r = level[..., None] * body.shape(level, problem.harmonics.angles, problem.fraction).r_over_zeta
    slope = rule.interpolation(gauss_rule(order - 1).nodes) @ rule.derivative
    return shape._replace(dr_dzeta=slope @ r / half_width[..., None])
