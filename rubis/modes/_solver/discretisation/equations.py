"""The energy of a perturbation, whose stationary points are the modes.

It is that of Lynden-Bell & Ostriker (1967).
With zeta the level and J = r^2 dr/dzeta, the displacement is written through three fluxes:

    J xi = zeta^2 u (dr/dzeta) e_r + zeta a (dr/dtheta e_r + r e_theta) + i zeta b r e_phi.

u is `vertical`, a `southward` and b `eastward`. The other unknowns are the potential perturbation
Phi', and the `enthalpy` w = f (P'/rho + Phi'), where f is the density over its mean on the level.
u and Phi' are continuous polynomials on each element; a, b and w are one degree lower, and live on
its Gauss points. Arrays are (mode, element, point, harmonic or angle).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rubis.common.arrays import Numbers
from rubis.modes._solver.discretisation.body import Body, Shape
from rubis.modes._solver.discretisation.harmonics import Harmonics, hemisphere, products, project
from rubis.modes._solver.discretisation.medium import Weight
from rubis.modes._solver.discretisation.mesh import ORDER, Mesh
from rubis.modes._solver.discretisation.vacuum import field_energy, vacuum_energy
from rubis.numerics.quadrature import gauss_rule, lobatto

_CENTRE = 1e-12  # the level that stands for it, since r/zeta is wanted


@dataclass(frozen=True, eq=False)
class Problem:
    """The modes of a body at a `fraction` of its rate, on a mesh and on some harmonics.

    `self_gravity` multiplies G in Poisson's equation for the perturbation.
    """

    body: Body
    mesh: Mesh
    harmonics: Harmonics
    order: int = ORDER
    fraction: float = 1.0
    self_gravity: float = 1.0

    @cached_property
    def energy(self) -> "Energy":
        return Energy(self)

    @cached_property
    def interfaces(self) -> tuple[Numbers, Numbers]:
        """Edges where the density steps, and their matrices (edge, unknown, unknown) on (u, Phi').

        A step D adds D g xi_n^2 to the energy, and a sheet of mass D xi_n. The last edge is the
        surface, and also bears the energy of the field outside.
        """
        medium, harmonics = self.mesh.medium, self.harmonics
        level, count, table = medium.interfaces, harmonics.count, products(harmonics).scalar
        shape = self.body.shape(level, harmonics.angles, self.fraction)
        contrast = np.ones_like(shape.r_over_zeta) if shape.contrast is None else shape.contrast[0]
        sheet = project((level**2 * medium.density_steps)[:, None] * contrast, table)
        matrices = np.zeros((level.size, 2 * count, 2 * count))
        restoring = (level**2 * medium.weight_steps)[:, None] / shape.jacobian
        matrices[:, :count, :count] = project(restoring, table)
        matrices[:, :count, count:] = matrices[:, count:, :count] = sheet
        outside = vacuum_energy(self.body, harmonics, self.fraction, precise=self.order == ORDER)
        matrices[-1, count:, count:] = outside / self.self_gravity
        return np.searchsorted(self.mesh.edges, level), matrices


class Form(NamedTuple):
    """The factors (element, point, angle) of a quadratic form in u, a and b.

    It is uu u^2 + aa a^2 + bb b^2 + 2 (ua u a + ub u b + ab a b). A factor that vanishes is None.
    """

    uu: Numbers
    aa: Numbers
    bb: Numbers
    ua: Numbers
    ub: Numbers | None
    ab: Numbers | None

    def times(self, u: Numbers, a: Numbers, b: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        """Half the derivatives of the form in u, a and b."""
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
    """The terms of the energy on the Gauss points of the elements, quadrature weights included.

    Attributes
    ----------
    kinetic : Form
        rho |xi|^2.
    weights, collocated : ndarray
        As `Mesh.sound_weights` returns them.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self.level = problem, problem.mesh.nodes(problem.order)
        self.weights, self.collocated = problem.mesh.sound_weights(problem.order)
        self.shape = shape = _shape_in_elements(problem)
        self.jacobian = shape.jacobian
        self.contrast = 1.0 if shape.contrast is None else shape.contrast[0]
        self.mass = self.in_volume(Weight.DENSITY)[..., None]
        self._inertia = inertia = self.mass * self.contrast / self.jacobian
        lateral = inertia * shape.r_over_zeta**2
        self.kinetic = Form(
            inertia * shape.dr_dzeta**2,
            lateral + inertia * shape.dr_dtheta_over_zeta**2,
            lateral,
            inertia * shape.dr_dzeta * shape.dr_dtheta_over_zeta,
            None,
            None,
        )
        theta = hemisphere(problem.harmonics.angles)[0]
        self._sine = np.sin(theta)
        # The displacement away from the axis is (u times the first + a times the second)/jacobian.
        self._outward = (
            shape.dr_dzeta * self._sine,
            shape.dr_dtheta_over_zeta * self._sine + shape.r_over_zeta * np.cos(theta),
        )

    def in_volume(self, weight: Weight) -> Numbers:
        """A weight times zeta^2."""
        return self.weights[weight] * self.level**2

    def sigma(self, frequency: complex) -> Numbers:
        return frequency - self._problem.harmonics.m * self.shape.rotation

    def motion(self, frequency: complex) -> Form:
        """The terms that hold neither w, Phi' nor N^2: shear, less inertia and Coriolis force."""
        sigma = self.sigma(frequency)
        form = self._inertial(-sigma * sigma, -2 * sigma)
        if self._shear is None:
            return form
        uu, aa, ua = self._shear
        return form._replace(uu=form.uu + uu, aa=form.aa + aa, ua=form.ua + ua)

    def action(self, frequency: float) -> Form:
        """Minus the derivative of the energy in omega: the wave action."""
        return self._inertial(2 * self.sigma(frequency), 2.0)

    def divergence(self) -> tuple[Numbers, Numbers, Numbers]:
        """Of -rho (div xi - g xi_n/c^2): the factors of du/dzeta, u, and l(l + 1) V."""
        lateral = self.weights[Weight.DENSITY] * self.level
        return -self.mass[..., 0], self.in_volume(Weight.ADIABATIC_GRADIENT) - 2 * lateral, lateral

    def compression(self) -> Numbers:
        """rho/c^2, the factor of -(w - f Phi')^2."""
        return self.in_volume(Weight.COMPRESSIBILITY)[..., None] * self.jacobian

    def advected_contrast(self) -> tuple[Numbers, Numbers] | None:
        """The factors of 2 Phi' u and 2 Phi' a: density that is carried along or across isobars."""
        if self.shape.contrast is None:
            return None
        _, in_level, in_theta = self.shape.contrast
        return -self.mass * in_level, -self.mass * in_theta / self.level[..., None]

    def field(self) -> tuple[Numbers, ...]:
        """As `field_energy`."""
        problem = self._problem
        weights = problem.mesh.gauss_weights(problem.order)[..., None] / problem.self_gravity
        return tuple(weights * factor for factor in field_energy(self.level, self.shape))

    def forces(self, displacement: Numbers, forms: list[Form]) -> list[Numbers]:
        """Half the derivative of each quadratic form with respect to the displacements."""
        tables, size = products(self._problem.harmonics), self._problem.harmonics.count
        scalar, _, _, south, east = tables.values
        grid = (*displacement.shape[:-1], scalar.shape[1])
        flat = displacement.reshape(-1, displacement.shape[-1])
        u = (flat[:, :size] @ scalar).reshape(grid)
        a, b = ((flat[:, size:] @ functions).reshape(grid) for functions in (south, east))
        scalar, south, east = ((each * tables.weights).T for each in (scalar, south, east))
        results = []
        for form in forms:
            up, southward, eastward = (each.reshape(len(flat), -1) for each in form.times(u, a, b))
            parts = [up @ scalar, southward @ south + eastward @ east]
            results.append(np.concatenate(parts, axis=1).reshape(displacement.shape))
        return results

    def kinetic_product(self, first: Numbers, second: Numbers) -> complex:
        return complex(np.vdot(first, self.forces(second, [self.kinetic])[0]))

    def mean_rotation(self, displacement: Numbers) -> float:
        """The mean of Omega over the kinetic energy of one displacement."""
        rotation = self.shape.rotation
        if self.shape.shear is None:
            return float(rotation.flat[0])
        spin, inertia = self.forces(displacement, [self._inertial(rotation, 0.0), self.kinetic])
        return float(np.vdot(displacement, spin).real / np.vdot(displacement, inertia).real)

    def _inertial(self, kinetic: Numbers, coriolis: Numbers | float) -> Form:
        """`kinetic` times rho |xi|^2, plus `coriolis` times 2 rho Omega xi_s xi_phi/i."""
        uu, aa, bb, ua = (kinetic * factor for factor in self.kinetic[:4])  # type: ignore[operator]
        turning = coriolis * self.shape.rotation * self._inertia * self.shape.r_over_zeta
        return Form(uu, aa, bb, ua, turning * self._outward[0], turning * self._outward[1])

    @cached_property
    def _shear(self) -> tuple[Numbers, Numbers, Numbers] | None:
        """Of rho xi_s s (xi . grad Omega^2), with the buoyancy that a baroclinic body adds.

        The two together are symmetric, by the thermal wind equation, so `ua` is the shear's alone.
        """
        if self.shape.shear is None:
            return None
        in_level, in_theta = self.shape.shear
        lever = self._inertia * self.shape.r_over_zeta * self._sine
        zeta, (from_u, from_a) = self.level[..., None], self._outward
        uu = lever * zeta * from_u * in_level
        if self.shape.contrast is not None:
            contrast, slope, _ = self.shape.contrast
            gravity = self._problem.mesh.medium.gravity(self.level)[..., None]
            uu -= self.mass * gravity * slope / (contrast * self.jacobian)
        return uu, lever * from_a * in_theta, lever * zeta * from_a * in_level


def _shape_in_elements(problem: Problem) -> Shape:
    """The shape on the Gauss points.

    Where a file that rotates is taken to another rate, dr/dzeta has the noise of its rows, up to
    3e-4. Samples of that would move frequencies by 3e-6, so each element differentiates r instead.
    """
    body, mesh, order = problem.body, problem.mesh, problem.order
    shape = body.shape(mesh.nodes(order), problem.harmonics.angles, problem.fraction)
    if not body.model.source.rotating:
        return shape
    rule, half = lobatto(order), mesh.half_width[:, None]
    level = np.maximum(mesh.edges[:-1, None] + half * (rule.nodes + 1), _CENTRE)
    radius = body.shape(level, problem.harmonics.angles, problem.fraction).r_over_zeta
    slope = rule.interpolation(gauss_rule(order - 1).nodes) @ rule.derivative
    return shape._replace(dr_dzeta=slope @ (level[..., None] * radius) / half[..., None])
