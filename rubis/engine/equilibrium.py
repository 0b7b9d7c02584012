"""The shape and the potential of a rotating body: what both solvers deliver."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from rubis.common.arrays import Array
from rubis.engine.problem import Problem
from rubis.model1d.profile import Profile
from rubis.numerics.elements import Angular, Radial
from rubis.numerics.quadrature import lobatto

VACUUM_RADIUS = 1.3  # of the sphere on which the grid ends, over Req


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """Level surfaces for 0 <= zeta <= 1, continued through vacuum to a sphere at zeta = 2.

    Attributes
    ----------
    radius, potential : ndarray (node, angle)
        r, and the gravitational potential above `central_potential`.
    potential_offset : ndarray (node of the body)
        The effective potential of each level above the centre's, less the same difference in the
        spherical model. It is zero for a barotrope, eq. (6). For a shellular law it is the
        potential of the mean gravity (see `isobars`), so that it always gives the pressure.
    inner_gravity_ratio : float
        The least `gravity_ratio` of any level, where a shellular law may put it below the surface.
    """

    radial: Radial
    angular: Angular
    radius: Array
    potential: Array
    potential_offset: Array
    central_potential: float
    mass: float
    q: float
    inner_gravity_ratio: float = 1.0

    @classmethod
    def at_rest(cls, profile: Profile, radial: Radial, angular: Angular) -> "Equilibrium":
        levels = radial.body.nodes
        radius = with_vacuum(radial, np.outer(levels, np.ones(angular.count)))
        potential = sphere_potential(profile, radius)
        centre = -1 - float(potential[levels.size - 1, 0])
        return cls(radial, angular, radius, potential, np.zeros(levels.size), centre, 1.0, 0.0)

    def rate(self, problem: Problem) -> float:
        """The rate, in the form in which `problem` states its own."""
        photosphere = self.equator_at(problem.photosphere)
        return problem.rate(self.q, self.mass, self.equatorial_radius, photosphere)

    @cached_property
    def body(self) -> Radial:
        return self.radial.body

    @property
    def surface(self) -> Array:
        return self.radius[self.potential_offset.size - 1]

    @property
    def equatorial_radius(self) -> float:
        return float(self.surface[0])

    @property
    def omega_squared(self) -> float:
        """The squared angular velocity on the equator."""
        return self.q * self.mass / self.equatorial_radius**3

    @property
    def polar_radius(self) -> float:
        return float(self.surface @ self.angular.pole)

    def equator_at(self, level: float) -> float:
        return float(self.radial.interpolate(self.radius[:, :1], np.array([level]))[0, 0])

    @cached_property
    def gravity_ratio(self) -> float:
        """Effective over true gravity on the equator: 1 at rest, 0 at break-up."""
        rows = self.radial.index[self.body.count]  # in vacuum the potential is smoothest
        slope = self.radial.rule.derivative[0]
        r, potential = self.radius[rows, 0], self.potential[rows, 0]
        gravity = slope @ (potential - potential[0]) / (slope @ (r - r[0]))
        return min(float(1 - self.q * self.mass / (r[0] ** 2 * gravity)), self.inner_gravity_ratio)

    @property
    def far_quadrupole(self) -> float:
        """J2, read off the potential on the outer sphere."""
        mu, outer = self.angular.mu, self.potential[-1]
        projector = self.angular.weights * mu * mu * 7.5
        projector -= self.angular.weights * projector.sum()  # 5 P_2, blind to a constant
        share = (outer - outer[0]) @ projector
        return float(share * self.radius[-1, 0] ** 3 / self.equatorial_radius**2 / self.mass)

    def resampled(self, field: Array, radial: Radial, angular: Angular) -> Array:
        return self.radial.interpolate(field @ self.angular.interpolation(angular.mu), radial.nodes)


def with_vacuum(radial: Radial, levels: Array) -> Array:
    """The radii of the body's `levels`, followed by those of the vacuum nodes."""
    surface = levels[-1]
    height = radial.nodes[radial.body.nodes.size :, None] - 1
    vacuum = surface * np.exp(height * np.log(VACUUM_RADIUS * surface[0] / surface))
    return np.concatenate([levels, vacuum])


def sphere_potential(profile: Profile, r: Array) -> Array:
    """The potential of the model at rest above its central value, inside and outside it."""
    return profile.potential(np.minimum(r, 1)) + 1 - 1 / np.maximum(r, 1)


def straighten_centre(radius: Array, order: int) -> float:
    """Fit the central element of `radius`, which lacks the centre's row, with an odd polynomial.

    Levels are odd in zeta at a regular centre. Left free, the innermost nodes, where gravity
    vanishes, would amplify every error in the central potential. Returns the largest change, over
    the element's size.
    """
    x, fit = _odd_fit(order)
    line = x * radius[order - 1]  # the outermost node stays where it is
    fitted = line + fit @ (radius[:order] - line)  # a sphere is left exactly as it was
    change = float(np.abs(fitted - radius[:order]).max() / fitted[-1, 0])
    radius[:order] = fitted
    return change


@cache
def _odd_fit(order: int) -> tuple[Array, Array]:
    x = (lobatto(order).nodes[1:] + 1) / 2
    free = np.polynomial.chebyshev.chebvander(x, order)[:, 3::2] - x[:, None]
    weight = np.diag(x**3)  # the innermost nodes are the least reliable
    return x[:, None], free @ np.linalg.pinv(weight @ free) @ weight
