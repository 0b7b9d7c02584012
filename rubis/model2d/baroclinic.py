"""The density along the levels of a shellular body, at any points. See `rubis.engine.isobars`."""

from collections.abc import Callable

import numpy as np

from rubis.common.arrays import Array
from rubis.engine.equilibrium import Equilibrium
from rubis.model2d.geometry import evaluate
from rubis.model2d.levels import Levels, product

# Of the central element. The second derivative is 0/0 at the centre, and is even in the level:
# taken this far out, it is off by the square of this.
_NEAR_CENTRE = 1e-3


class Baroclinic:
    """The spacing of the isobars over its mean, which is the mean density over the density."""

    def __init__(
        self, equilibrium: Equilibrium, levels: Levels, level: Array, mu: Array, side: str
    ) -> None:
        self._equilibrium, self._levels = equilibrium, levels
        self._level, self._mu, self._side = level, mu, side

    def density_over_mean(self, order: int = 0) -> Array:
        """Or its derivative in the level, at a fixed colatitude."""
        x = self._level
        if order == 2:
            x = np.maximum(x, _NEAR_CENTRE * self._equilibrium.body.edges[1])
        gravity = [self._levels.mean_gravity(x, self._side, k) for k in range(order + 1)]
        gravity[0] = np.where(x > 0, gravity[0], np.inf)
        excess: list[Array] = []  # (s^2 - S) u'/g, and its derivatives
        for k in range(order + 1):
            rest = product(self._s_squared_excess, self._levels.shear, x, self._side, k)
            if k:
                rest = rest - k * excess[k - 1] * gravity[1]
            if k == 2:
                rest = rest - excess[0] * gravity[2]
            excess.append(rest / gravity[0])
        ratio = 1 / (1 + excess[0])
        if order == 0:
            return ratio
        return -(ratio**2) * (excess[1] if order == 1 else excess[2] - 2 * ratio * excess[1] ** 2)

    def log_slope_in_theta(self, sine: Array) -> Array:
        """dln(density)/dtheta along the level."""
        x, side, mu = self._level, self._side, self._mu
        r, r_mu = self._radius()(x, side, 0), self._radius(1)(x, side, 0)
        s_squared_slope = 2 * r * sine * (r * mu - sine * sine * r_mu)
        gravity = np.where(x > 0, self._levels.mean_gravity(x, side), np.inf)
        return -self.density_over_mean() * s_squared_slope * self._levels.shear(x, side) / gravity

    def _s_squared_excess(self, x: Array, side: str, order: int) -> Array:
        radius = self._radius()
        r_squared = product(radius, radius, x, side, order)
        return r_squared * (1 - self._mu**2) - self._levels.mean_s_squared(x, side, order)

    def _radius(self, angular: int = 0) -> Callable[[Array, str, int], Array]:
        equilibrium = self._equilibrium
        known: dict[int, Array] = {}

        def radius(x: Array, side: str, order: int) -> Array:
            if order not in known:
                place = x, self._mu, side
                known[order] = evaluate(equilibrium, equilibrium.radius, *place, order, angular)
            return known[order]

        return radius
