"""Volume integrals over an equilibrium."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre

from rubis.common.arrays import Array
from rubis.engine.equilibrium import Equilibrium
from rubis.model1d.profile import Profile
from rubis.numerics.elements import Angular, Radial


class VolumeQuadrature:
    """A grid for integrals over the mass, whose degree is higher than the solution's by `extra`.

    Under a shellular law, `density_over_mean` gives the ratio of equation (D25) for a column of
    levels and a row of mu.

    Attributes
    ----------
    masses : ndarray (element, node, angle)
        The mass that each node stands for: the integral of f is the sum of ``masses * f``.
    r, s, level : ndarray
        Each node's distance from the centre, distance from the axis, and level.
    """

    def __init__(
        self,
        equilibrium: Equilibrium,
        profile: Profile,
        extra: int,
        density_over_mean: Callable[[Array, Array], Array] | None = None,
    ) -> None:
        body, stretch = equilibrium.body, equilibrium.angular.stretch
        self._radial = Radial(body.edges, body.order + min(extra // 2, 60))
        angular = Angular(
            equilibrium.angular.count + int(extra * max(sum(stretch), 1) / 2), stretch
        )
        local = body.split(equilibrium.radius @ equilibrium.angular.interpolation(angular.mu))
        basis = body.rule.interpolation(self._radial.rule.nodes)
        self.r, self.mu = basis @ local, angular.mu
        self.s = self.r * angular.sine
        self._volume = 4 * np.pi * self.r**2 * (basis @ body.slope(local)) * angular.weights
        self.level = self._radial.split(self._radial.nodes)[..., None]
        if density_over_mean is not None:
            self._volume *= self._radial.split(
                density_over_mean(self._radial.nodes[:, None], self.mu)
            )
        self._rule, self._density = profile.over_elements(
            body.edges[:-1], body.edges[1:], self._radial.order
        )
        self.masses = self.weighted_by(lambda _: 1.0)
        self.mass = float(self.masses.sum())

    def weighted_by(self, function: Callable[[Array], Array | float]) -> Array:
        """Return `masses` for the density times a function of the level, which may be rough."""
        moments = self._rule.moments(self._density * function(self._rule.x), self._radial.order)
        return self._radial.nodal_weights(moments)[..., None] * self._volume

    def moments(self, equator: float, degree: int) -> Array:
        """Return J_2, J_4, ... J_degree of equation (D20), referred to the radius `equator`."""
        x_squared, term, sums = (self.r / equator) ** 2, self.masses, []
        for _ in range(degree // 2):
            term = term * x_squared
            sums.append(term.sum(axis=(0, 1)))
        polynomials = legendre.legvander(self.mu, degree)[:, 2::2].T
        return -(np.array(sums) * polynomials).sum(axis=1) / self.mass
