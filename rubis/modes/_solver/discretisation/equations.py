"""The energy of a perturbation, whose stationary points are the modes.

It is that of Lynden-Bell & Ostriker (1967). docs/theory/modes.md derives it, as the sum (M13) of:

    kinetic      (M14)  Energy.kinetic, times -sigma^2
    Coriolis     (M15)  Energy.coriolis, times -2 sigma
    shear        (M16)  Energy.shear
    buoyancy     (M17)  Energy.buoyancy
    baroclinic   (M18)  Energy.baroclinic
    compression  (M19)  Energy.compression
    divergence   (M20)  Energy.divergence
    advected     (M21)  Energy.advected_stratification and Energy.advected_contrast
    field        (M22)  Energy.field
    interface    (M23)  Problem.interface_terms
    vacuum       (M24)  Problem.interface_terms, on the surface

The unknowns are the fluxes u (vertical), a (southward) and b (eastward) of equation (M10), the
potential perturbation Phi', and h = f (P'/rho + Phi'), which is called the enthalpy. Here f is the
density contrast: the density divided by its mean on the level zeta.

Each term is a sum of products of two unknowns. The methods of `Energy` return the coefficients of
those products on the Gauss points. Unless a method says otherwise, a coefficient has the axes
(element, point, colatitude), and includes the weight of the radial quadrature (M27).

A displacement or a force has the axes (element, point, part). The *parts* are the coefficients of
the expansion (M26): all the u_l, then the spheroidal v_l, then the toroidal t_k.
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
from rubis.modes._solver.discretisation.polynomials import (
    FINE_POINTS,
    ORDER,
    gauss_with,
    value_products,
)
from rubis.modes._solver.discretisation.vacuum import field_energy, vacuum_energy
from rubis.numerics.quadrature import lobatto

_NEAR_CENTRE = 1e-12  # the level that stands for the centre, where r/zeta would be 0/0


@dataclass(frozen=True, eq=False)
class Problem:
    """The oscillations of a `body`, discretised on a `mesh` and on some `harmonics`.

    Attributes
    ----------
    order : int
        The degree p of the radial polynomials of u and Phi'. It is `ORDER`, except in the
        intermediate steps of continuation, which use a lower degree for speed.
    fraction : float
        The rotation rate, as a fraction of the body's full rate. Continuation follows a mode from
        rest by raising it from 0 to 1. `Shape.slowed` gives the shape in between.
    self_gravity : float
        A positive number that multiplies G in Poisson's equation for the perturbation. It is 1,
        except in `labels.counting.count_translation_mode`. That function raises it slightly, to
        recognise a rigid translation, which then turns unstable.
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
    def interface_terms(self) -> tuple[Numbers, Numbers]:
        """The interface term (M23) on each density jump and on the surface, and the vacuum (M24).

        Returns the indices of those edges in the mesh, and a matrix for each, whose rows and
        columns are the harmonics of u and then those of Phi'. The last edge is the surface.
        """
        medium, harmonics = self.mesh.medium, self.harmonics
        level, size = medium.interfaces, harmonics.count
        pairs_of_harmonics = products(harmonics).scalar  # Y_l Y_l' on the colatitudes
        shape = self.body.shape(level, harmonics.angles, self.fraction)
        contrast = np.ones_like(shape.r_over_zeta) if shape.contrast is None else shape.contrast.f
        lifted_fluid = (level**2 * medium.density_steps_times_g)[:, None] / shape.jacobian
        sheet_of_mass = (level**2 * medium.density_steps)[:, None] * contrast
        # The intermediate steps of continuation, which have a lower `order`, need less accuracy.
        vacuum = vacuum_energy(self.body, harmonics, self.fraction, precise=self.order == ORDER)

        u, phi = slice(size), slice(size, None)
        matrices = np.zeros((level.size, 2 * size, 2 * size))
        matrices[:, u, u] = project(lifted_fluid, pairs_of_harmonics)
        matrices[:, u, phi] = matrices[:, phi, u] = project(sheet_of_mass, pairs_of_harmonics)
        matrices[-1, phi, phi] = vacuum / self.self_gravity
        return np.searchsorted(self.mesh.edges, level), matrices


class Form(NamedTuple):
    """The coefficients (element, point, colatitude) of a quadratic form in the fluxes u, a and b.

    The form is uu u^2 + aa a^2 + bb b^2 + 2 (ua u a + ub u b + ab a b). Only the Coriolis force
    gives `ub` and `ab`, which are None in a form without it.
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
    weights : ndarray (function, element, point)
        The mu_q of equation (M27), for each of the five functions in `Weight`.
    collocated : ndarray of bool (element)
        True for the elements in which the terms with the stratification S must use these same
        points and weights, and not a finer quadrature. See "Collocated elements" in modes.md.
    shape : Shape
        The geometry and the rotation on the Gauss points.
    jacobian : ndarray (element, point, colatitude)
        j of equation (M9).
    contrast : ndarray (element, point, colatitude), or float
        f. It is the scalar 1.0, and not an array, unless the body is baroclinic.
    mass : ndarray (element, point, 1)
        The mean density times zeta^2 dzeta. In a sphere, that is the point's mass divided by 4 pi.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self.level = problem, problem.mesh.points(problem.order)
        self.weights, self.collocated = problem.mesh.positive_weights(problem.order)
        self.shape = shape = _shape_on_points(problem)
        self.jacobian = shape.jacobian
        self.contrast = 1.0 if shape.contrast is None else shape.contrast.f
        self.mass = self.in_volume(Weight.DENSITY)[..., None]
        self._I = self.mass * self.contrast / self.jacobian  # I of equation (M14), times dzeta
        theta = hemisphere(problem.harmonics.angles)[0]
        self._sine, cosine = np.sin(theta), np.cos(theta)
        # The derivatives of s = r sin(theta), the distance from the axis.
        self._ds_dzeta = shape.dr_dzeta * self._sine
        self._ds_dtheta_over_zeta = (
            shape.dr_dtheta_over_zeta * self._sine + shape.r_over_zeta * cosine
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
        shape = self.shape
        horizontal = self._I * shape.r_over_zeta**2
        return Form(
            uu=self._I * shape.dr_dzeta**2,
            aa=horizontal + self._I * shape.dr_dtheta_over_zeta**2,
            bb=horizontal,
            ua=self._I * shape.dr_dzeta * shape.dr_dtheta_over_zeta,
            ub=None,
            ab=None,
        )

    @cached_property
    def coriolis(self) -> tuple[Numbers, Numbers]:
        """The Coriolis term (M15): the coefficients of 2 u b and of 2 a b."""
        common = self.shape.rotation * self._I * self.shape.r_over_zeta
        return common * self._ds_dzeta, common * self._ds_dtheta_over_zeta

    @cached_property
    def shear(self) -> tuple[Numbers, Numbers, Numbers] | None:
        """The shear term (M16): the coefficients of u^2, a^2 and 2 u a; None in solid rotation."""
        if self.shape.shear is None:
            return None
        dOmega2_dzeta, dOmega2_dtheta = self.shape.shear
        zeta = self.level[..., None]
        common = self._I * zeta * self.shape.r_over_zeta * self._sine  # I s
        return (
            common * self._ds_dzeta * dOmega2_dzeta,
            common * self._ds_dtheta_over_zeta * dOmega2_dtheta / zeta,
            common * self._ds_dtheta_over_zeta * dOmega2_dzeta,
        )

    @cached_property
    def buoyancy(self) -> tuple[Numbers, Numbers]:
        """The buoyancy term (M17), as a radial factor and an angular factor.

        The radial factor (element, point, pair of nodes) integrates rho N^2 zeta^2 times the
        polynomials of two nodes: see `_radial_integrals`. The angular factor (element, point,
        colatitude) is 1/j. Their product, summed over the points, multiplies u on the first node
        times u on the second.
        """
        return self._radial_integrals(Weight.BUOYANCY), 1 / self.jacobian

    @cached_property
    def baroclinic(self) -> Numbers | None:
        """The baroclinic term (M18): the coefficient of u^2; None if the body is not baroclinic."""
        if self.shape.contrast is None:
            return None
        f, df_dzeta, _ = self.shape.contrast
        gravity = self._problem.mesh.medium.gravity(self.level)[..., None]
        return -self.mass * gravity * df_dzeta / (f * self.jacobian)

    def compression(self) -> Numbers:
        """The compression term (M19): the coefficient of -(h - f Phi')^2."""
        rho_over_c2_zeta2 = self.in_volume(Weight.RHO_OVER_C2)
        return rho_over_c2_zeta2[..., None] * self.jacobian

    def divergence(self) -> tuple[Numbers, Numbers, Numbers]:
        """The divergence term (M20): three coefficients (element, point), the same at every angle.

        They are those of 2 h_l du_l/dzeta, of 2 h_l u_l, and of 2 h_l l(l + 1) v_l.
        """
        rho_zeta = self.weights[Weight.DENSITY] * self.level
        rho_g_over_c2_zeta2 = self.in_volume(Weight.RHO_G_OVER_C2)
        return -self.mass[..., 0], rho_g_over_c2_zeta2 - 2 * rho_zeta, rho_zeta

    @cached_property
    def advected_stratification(self) -> tuple[Numbers, Numbers]:
        """The part of the advected density term (M21) that contains S. It multiplies 2 Phi' u.

        Like `buoyancy`, it is a radial factor and an angular factor. The radial one integrates
        rho S zeta^2 times the polynomials of two nodes, and the angular one is f.
        """
        contrast = np.broadcast_to(self.contrast, self.jacobian.shape)
        return self._radial_integrals(Weight.STRATIFICATION), contrast

    def advected_contrast(self) -> tuple[Numbers, Numbers] | None:
        """The rest of (M21): the coefficients of 2 Phi' u and of 2 Phi' a.

        The result is None if the body is not baroclinic.
        """
        if self.shape.contrast is None:
            return None
        _, df_dzeta, df_dtheta = self.shape.contrast
        return -self.mass * df_dzeta, -self.mass * df_dtheta / self.level[..., None]

    def field(self) -> tuple[Numbers, ...]:
        """The field term (M22): the three coefficients of `field_energy`, times Gauss weights."""
        problem = self._problem
        weights = problem.mesh.gauss_weights(problem.order)[..., None] / problem.self_gravity
        return tuple(weights * each for each in field_energy(self.level, self.shape))

    # Sums of those terms, and their products with displacements.

    def pointwise_terms(self, frequency: complex) -> Form:
        """The sum of the kinetic, Coriolis, shear and baroclinic terms at a frequency.

        These are the terms that contain only the fluxes, and only on one point at a time. The
        buoyancy term is not among them, because its finer quadrature couples an element's nodes.
        """
        sigma = self.sigma(frequency)
        form = self._kinetic_and_coriolis(-sigma * sigma, -2 * sigma)
        if self.shear is not None:
            uu, aa, ua = self.shear
            form = form._replace(uu=form.uu + uu, aa=form.aa + aa, ua=form.ua + ua)
        if self.baroclinic is not None:
            form = form._replace(uu=form.uu + self.baroclinic)
        return form

    def wave_action(self, frequency: float) -> Form:
        """The wave action W of equation (M25): minus the derivative of the energy in frequency."""
        return self._kinetic_and_coriolis(2 * self.sigma(frequency), 2.0)

    def forces(self, displacement: Numbers, forms: list[Form]) -> list[Numbers]:
        """Multiply displacements (..., element, point, part) by the matrix of each of the `forms`.

        The matrices are never formed. The fluxes are evaluated on the colatitudes by equation
        (M26), multiplied by the form there, and projected back on the harmonics.
        """
        tables, size = products(self._problem.harmonics), self._problem.harmonics.count
        values = tables.values  # the harmonics on the colatitudes
        scalar, south, east = values.scalar, values.southward, values.eastward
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
        """The volume integral of rho conj(first) . second, divided by 4 pi."""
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
        """Integrate a weight function that has spikes, times zeta^2 and two nodal polynomials.

        The result has the axes (element, point, pair of nodes). It has an axis of points because
        the term also has a smooth angular factor, which is known only on the p Gauss points. That
        factor is interpolated, so each integrand includes the Lagrange polynomial of one point.

        The quadrature is equation (M27) on the `FINE_POINTS`, which counts a spike in full. The
        `collocated` elements use the p points of the other terms instead.
        """
        mesh, order = self._problem.mesh, self._problem.order
        weights = mesh.weights(FINE_POINTS)[weight] * mesh.points(FINE_POINTS) ** 2
        lagrange = gauss_with(points=order).interpolation(gauss_with(FINE_POINTS).nodes)
        integrals = (weights[:, None] * lagrange.T) @ value_products(order, points=FINE_POINTS)
        on_points = self.in_volume(weight)[self.collocated, :, None]
        integrals[self.collocated] = on_points * value_products(order, points=order)
        return integrals


def _shape_on_points(problem: Problem) -> Shape:
    """The shape of the body on the Gauss points.

    If the 1D model is itself that of a rotating star, the deformation can use the file's own
    pressure gradient: equation (D9) of docs/theory/deformation.md. dr/dzeta then inherits the noise
    of the file's rows, and samples of that noise would spoil the frequencies. So for such a model,
    dr/dzeta is taken from the polynomial through r on each element's nodes. `Shape.jacobian` is a
    property, and follows the new value.
    """
    body, mesh, order = problem.body, problem.mesh, problem.order
    shape = body.shape(mesh.points(order), problem.harmonics.angles, problem.fraction)
    if not body.model.source.rotating:
        return shape
    rule, half_width = lobatto(order), mesh.half_width[:, None]
    level = np.maximum(mesh.edges[:-1, None] + half_width * (rule.nodes + 1), _NEAR_CENTRE)
    r = level[..., None] * body.shape(level, problem.harmonics.angles, problem.fraction).r_over_zeta
    slope = rule.interpolation(gauss_with(points=order).nodes) @ rule.derivative
    return shape._replace(dr_dzeta=slope @ r / half_width[..., None])
