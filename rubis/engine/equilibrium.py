"""The shape and the potential of a rotating body, as both solvers deliver them."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from rubis.common.arrays import Array
from rubis.engine.problem import Problem
from rubis.model1d.profile import Profile
from rubis.numerics.elements import Angular, Radial
from rubis.numerics.quadrature import lobatto

# The radius of the sphere on which the grid ends, over Req: r_out of equation (D14).
VACUUM_RADIUS = 1.3


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """The level surfaces for 0 <= zeta <= 1, continued through vacuum to a sphere at zeta = 2.

    Attributes
    ----------
    radial, angular : Radial, Angular
        The mesh in zeta and in mu.
    radius, potential : ndarray (node, angle)
        r, and the gravitational potential above `central_potential`.
    potential_offset : ndarray (node of the body)
        Delta Phi of equations (D7) and (D26). It is zero for the barotrope of a static model.
    central_potential : float
        The gravitational potential at the centre, with its zero at infinity.
    inner_gravity_ratio : float
        The least gravity ratio on the equator of any level. Under a shellular law, an inner level
        may be closer to break-up than the surface.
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
        """Return the spherical model itself, on a given mesh."""
        levels = radial.body.nodes
        radius = with_vacuum(radial, np.outer(levels, np.ones(angular.count)))
        potential = sphere_potential(profile, radius)
        centre = -1 - float(potential[levels.size - 1, 0])
        return cls(radial, angular, radius, potential, np.zeros(levels.size), centre, 1.0, 0.0)

    def rate(self, problem: Problem) -> float:
        """Return the rate in the form in which `problem` states its own: q, Omega or a velocity."""
        photosphere = self.equator_at(problem.photosphere)
        return problem.rate(self.q, self.mass, self.equatorial_radius, photosphere)

    @cached_property
    def body(self) -> Radial:
        """The radial elements inside the surface."""
        return self.radial.body

    @property
    def surface(self) -> Array:
        """The radius of the surface at each angle, from the equator towards the pole."""
        return self.radius[self.potential_offset.size - 1]

    @property
    def equatorial_radius(self) -> float:
        return float(self.surface[0])

    @property
    def omega_squared(self) -> float:
        """Omega_eq^2, the squared angular velocity on the equator, from equation (D5)."""
        return self.q * self.mass / self.equatorial_radius**3

    @property
    def polar_radius(self) -> float:
        return float(self.surface @ self.angular.pole)

    def equator_at(self, level: float) -> float:
        """Return the equatorial radius of a level."""
        return float(self.radial.interpolate(self.radius[:, :1], np.array([level]))[0, 0])

    @cached_property
    def gravity_ratio(self) -> float:
        """Effective over true gravity on the equator, equation (D12): 1 at rest, 0 at break-up."""
        # Gravity is taken in the first element of the vacuum, where the potential is smoothest.
        rows = self.radial.index[self.body.count]
        slope = self.radial.rule.derivative[0]
        r, potential = self.radius[rows, 0], self.potential[rows, 0]
        gravity = slope @ (potential - potential[0]) / (slope @ (r - r[0]))
        return min(float(1 - self.q * self.mass / (r[0] ** 2 * gravity)), self.inner_gravity_ratio)

    @property
    def far_quadrupole(self) -> float:
        """J2 from the potential on the outer sphere, which is cheaper than equation (D20)."""
        mu, outer = self.angular.mu, self.potential[-1]
        projector = self.angular.weights * mu * mu * 7.5
        # The projector is 5 P_2(mu). Its constant is chosen so that a constant field gives zero.
        projector -= self.angular.weights * projector.sum()
        quadrupole = (outer - outer[0]) @ projector
        return float(quadrupole * self.radius[-1, 0] ** 3 / self.equatorial_radius**2 / self.mass)

    def resampled(self, field: Array, radial: Radial, angular: Angular) -> Array:
        """Interpolate one of this equilibrium's fields on another mesh."""
        return self.radial.interpolate(field @ self.angular.interpolation(angular.mu), radial.nodes)


def with_vacuum(radial: Radial, levels: Array) -> Array:
    """Extend the radii of the body's `levels` (node, angle) to the nodes in vacuum.

    Along each ray, ln(r) is linear in zeta from the surface to the outer sphere.
    """
    surface = levels[-1]
    height = radial.nodes[radial.body.nodes.size :, None] - 1
    vacuum = surface * np.exp(height * np.log(VACUUM_RADIUS * surface[0] / surface))
    return np.concatenate([levels, vacuum])


def sphere_potential(profile: Profile, r: Array) -> Array:
    """Return the potential of the 1D model above its central value, inside or outside it."""
    return profile.potential(np.minimum(r, 1)) + 1 - 1 / np.maximum(r, 1)


def straighten_centre(radius: Array, order: int) -> float:
    """Replace the radii of the central element, in place, by their fit with an odd polynomial.

    At a regular centre, r is an odd function of zeta. Without this constraint the innermost nodes,
    where gravity vanishes, would amplify every error in the central potential. `radius` lacks the
    row of the centre itself. Returns the largest change, over the radius of the element.
    """
    x, fit = _odd_fit(order)
    line = x * radius[order - 1]  # the outermost node stays where it is
    fitted = line + fit @ (radius[:order] - line)  # a sphere is left exactly as it was
    change = float(np.abs(fitted - radius[:order]).max() / fitted[-1, 0])
    radius[:order] = fitted
    return change


@cache
def _odd_fit(order: int) -> tuple[Array, Array]:
    """Return the central element's nodes on (0, 1], and the matrix of the least-squares fit.

    The fit is by odd polynomials that vanish at 1.
    """
    x = (lobatto(order).nodes[1:] + 1) / 2
    free = np.polynomial.chebyshev.chebvander(x, order)[:, 3::2] - x[:, None]
    weight = np.diag(x**3)  # the innermost nodes are the least reliable
    return x[:, None], free @ np.linalg.pinv(weight @ free) @ weight
