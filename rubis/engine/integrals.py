"""Volume integrals over an equilibrium."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre

from rubis.common.arrays import Array
from rubis.engine.equilibrium import Equilibrium
from rubis.model1d.profile import Profile
from rubis.numerics.elements import Angular, Radial


class Quadrature:
    """A grid finer than the solution's by `extra` degrees, with arrays (element, node, angle).

    `density_over_mean` gives that ratio at a column of levels and a row of mu, if it is not 1.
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
        """The masses of the nodes, were the density multiplied by a function of the level."""
        moments = self._rule.moments(self._density * function(self._rule.x), self._radial.order)
        return self._radial.nodal_weights(moments)[..., None] * self._volume

    def moments(self, equator: float, degree: int) -> Array:
        """J_2, J_4, ... J_degree."""
        x_squared, term, sums = (self.r / equator) ** 2, self.masses, []
        for _ in range(degree // 2):
            term = term * x_squared
            sums.append(term.sum(axis=(0, 1)))
        polynomials = legendre.legvander(self.mu, degree)[:, 2::2].T
        return -(np.array(sums) * polynomials).sum(axis=1) / self.mass
