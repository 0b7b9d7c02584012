"""Find the level surfaces of a given gravitational potential: steps 2 and 3 of the iteration.

Arrays have the shape (node of the body, angle), without the centre. Two arguments recur:

- `q_mass` is q times the mass, so that Omega_eq^2 is `q_mass`/Req^3.
- `gravity_excess` is the r dPhi/dr of the `LocalPotential` less the true one. It is zero except in
  a thin layer, whose nodes are all given the gravity of its base so that they move together.
"""

from typing import NamedTuple

import numpy as np

from rubis.common.arrays import Array
from rubis.engine.isobars import Isobars
from rubis.engine.problem import Diverged, Problem
from rubis.numerics.elements import Angular, Radial

# The limits on the number of Newton steps, and on the size of one in ln(r).
_MAX_STEPS = 12
_LONGEST_STEP = 0.2
# The error of Newton's method is the square of its last step over the gravity ratio. Once a step is
# below this fraction of that ratio, the error is less than what the next solution of Poisson's
# equation will change.
_LAST_STEP = 0.03
# The effective gravity is held above this fraction of the true gravity, so that a node that is
# momentarily beyond break-up cannot run away.
_MIN_GRAVITY = 1e-7


class LocalPotential(NamedTuple):
    """The approximation (D17) of the gravitational potential along each ray, near each node.

    Its `concentration` nu is 1 around a point mass, and -1/2 inside a uniform body.
    """

    radius: Array
    potential: Array
    r_gravity: Array  # r dPhi/dr
    concentration: Array

    @classmethod
    def around(
        cls, radius: Array, potential: Array, gravity: Array, depth: Array
    ) -> "LocalPotential":
        """Build the approximation from the values on the nodes.

        `depth` runs from 1 at the centre to 0 on the surface, where nu is that of a point mass.
        """
        r_gravity = gravity * radius
        uniformity = np.minimum(r_gravity / (2 * potential), 1.0)  # a uniform core has r g = 2 Phi
        return cls(radius, potential, r_gravity, 1 - 1.5 * depth * uniformity**2)

    def rows(self, chosen: slice) -> "LocalPotential":
        """Restrict the approximation to some levels."""
        return LocalPotential(*(part[chosen] for part in self))

    def at(self, radius: Array) -> tuple[Array, Array]:
        """Return the potential and r dPhi/dr at other radii."""
        distance = (radius - self.radius) / self.radius
        divisor = 1 + self.concentration * distance
        secant = self.r_gravity / divisor
        return self.potential + secant * distance, secant * (1 + distance) / divisor


class LevelFinder:
    """Moves each node along its ray until it satisfies equation (D7), or (D26) if shellular.

    `sphere` is Phi_sph on the nodes of the `body`.
    """

    def __init__(
        self,
        problem: Problem,
        body: Radial,
        angular: Angular,
        sphere: Array,
        isobars: Isobars | None,
    ) -> None:
        self._problem, self._body, self._angular, self._isobars = problem, body, angular, isobars
        self._levels, self._sphere = body.nodes[1:], sphere[1:]
        self._own_offset = problem.offset(self._levels)

    def find(
        self, local: LocalPotential, q_mass: float, gravity_excess: Array
    ) -> tuple[Array, Array, float]:
        """Return the new radii, their potential offset Delta Phi, and their gravity ratio.

        For a barotrope, the equatorial radius is found first, from equation (D10), so that the
        centrifugal potential is that of the body to come. Newton steps (D18) then move the other
        nodes. Under `keep_volume`, each step also dilates the whole body, to satisfy (D8).
        """
        problem, radius, levels = self._problem, local.radius, self._levels[:, None]
        if not problem.keep_volume:
            growth = self.equatorial_growth(local, q_mass, gravity_excess)
            radius = radius * (1 + (growth - 1) * levels**2)  # a first guess for the inner levels
        for _ in range(_MAX_STEPS):
            potential, r_gravity = local.at(radius)
            centrifugal, r_effective = self._rotation(radius, r_gravity, q_mass)
            effective = potential + centrifugal
            shear = self._shear_potential(radius, r_effective, gravity_excess, q_mass)
            if problem.keep_volume:
                response = r_gravity - centrifugal
                dilation, wanted = self._keep_volumes(radius, effective, r_effective, response)
                effective = effective + dilation * response
            else:
                dilation, wanted = 0.0, self._sphere + self._own_offset - shear
            step = (wanted[:, None] - effective) / r_effective
            if self._isobars is not None and not problem.keep_volume:
                # Req was found with the shear potential of the previous shape. The error that this
                # leaves on the equator is spread over all the levels.
                step -= step[-1, 0] * r_effective[-1, 0] * levels**2 / r_effective
            step[-1, 0] = 0.0
            size = max(np.abs(step).max(), abs(dilation))
            gravity_ratios = r_effective[:, 0] / r_gravity[:, 0]
            ratio = float(gravity_ratios[-1] if self._isobars is None else gravity_ratios.min())
            if size > _LONGEST_STEP:
                step = np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
                dilation = min(max(dilation, -_LONGEST_STEP), _LONGEST_STEP)
            radius = radius * (1 + dilation) / (1 - step)
            if size < _LAST_STEP * ratio:
                break
        offset = wanted + shear - self._sphere if problem.keep_volume else self._own_offset
        return radius, np.concatenate([[0.0], offset]), ratio

    def _rotation(self, radius: Array, r_gravity: Array, q_mass: float) -> tuple[Array, Array]:
        """Return the centrifugal potential (D6), and r times the radial effective gravity."""
        law, equator, levels = self._problem.law, radius[-1, 0], self._levels[:, None]
        x, speed_squared = radius * (self._angular.sine / equator), q_mass / equator
        r_effective = r_gravity - speed_squared * (x * law._rate_at(x, levels)) ** 2
        r_effective = np.maximum(r_effective, _MIN_GRAVITY * np.abs(r_gravity))
        return -speed_squared * law._potential_at(x, levels), r_effective

    def _shear_potential(
        self, radius: Array, r_effective: Array, gravity_excess: Array, q_mass: float
    ) -> Array | float:
        """Return the integral in equation (D26), or zero if the law is not shellular.

        The levels are not yet in place, so their spacing cannot give <s^2>. It is taken from the
        mass per solid angle between two isobars, which is proportional to r^2/g_r.
        """
        if self._isobars is None:
            return 0.0
        r_squared, angular = radius * radius, self._angular
        mass = r_squared * radius / np.maximum(r_effective - gravity_excess, r_effective / 2)
        mean = (
            (mass * r_squared) @ (angular.weights * angular.sine_squared) / (mass @ angular.weights)
        )
        on_elements = self._body.split(np.append(0.0, mean))
        return self._isobars.shear_potential(on_elements, q_mass / radius[-1, 0] ** 3)[1:]

    def equatorial_growth(
        self, local: LocalPotential, q_mass: float, gravity_excess: Array
    ) -> float:
        """Return the next Req over the present one, from equation (D10).

        Around a point mass that equation is linear in 1/Req, and so is solved directly.
        """
        r_gravity = local.r_gravity[-1, 0]
        excess = local.potential[-1, 0] - self._sphere[-1] - self._own_offset[-1]
        centrifugal = q_mass * self._problem.centrifugal_constant / local.radius[-1, 0]
        if self._isobars is not None:
            r_effective = self._rotation(local.radius, local.r_gravity, q_mass)[1]
            shear = self._shear_potential(local.radius, r_effective, gravity_excess, q_mass)
            centrifugal -= np.asarray(shear)[-1]
        growth = (r_gravity + centrifugal) / (r_gravity + excess)
        if not 0.3 < growth < 3:
            raise Diverged
        return float(growth)

    def _keep_volumes(
        self, radius: Array, effective: Array, r_effective: Array, response: Array
    ) -> tuple[float, Array]:
        """Solve equation (D8), linearised about the present radii.

        Returns the relative growth of Req, and the effective potential that each level must have.
        `r_effective` is r dPhi_eff/dr, and `response` is the change of the `effective` potential
        for a unit relative dilation of the whole body at fixed q.
        """
        volume = radius * radius * radius * self._angular.weights
        total, volume_per_potential = volume.sum(axis=1), volume / r_effective
        missing, surface = (self._levels**3 - total) / 3, volume_per_potential[-1]
        # On the surface, the equator's node moves with the dilation alone, which fixes that
        # dilation.
        dilation = (missing[-1] + surface @ (effective[-1] - effective[-1, 0])) / (
            total[-1] + surface @ (response[-1, 0] - response[-1])
        )
        mean = (volume_per_potential * (effective + dilation * response)).sum(axis=1)
        return dilation, (missing - dilation * total + mean) / volume_per_potential.sum(axis=1)
