"""The variation of the density along the levels of a shellular body: equation (D25)."""

from collections.abc import Callable

import numpy as np

from rubis.common.arrays import Array
from rubis.engine.equilibrium import Equilibrium
from rubis.model2d.geometry import evaluate
from rubis.model2d.levels import Levels, product

# At the centre, the second derivative of the density ratio is 0/0. It is taken instead at this
# fraction of the central element. It is even in the level, so the error is the square of this.
_NEAR_CENTRE = 1e-3


class Baroclinic:
    """The density over its mean on the level, at the points (`level`, `mu`)."""

    def __init__(
        self, equilibrium: Equilibrium, levels: Levels, level: Array, mu: Array, side: str
    ) -> None:
        self._equilibrium, self._levels = equilibrium, levels
        self._level, self._mu, self._side = level, mu, side

    def density_over_mean(self, order: int = 0) -> Array:
        """Return that ratio, or its derivative in the level at a fixed colatitude."""
        x = self._level
        if order == 2:
            x = np.maximum(x, _NEAR_CENTRE * self._equilibrium.body.edges[1])
        gravity = [self._levels.mean_gravity(x, self._side, k) for k in range(order + 1)]
        gravity[0] = np.where(x > 0, gravity[0], np.inf)
        # `excess` holds the last term of equation (D25), and its derivatives by the quotient rule.
        excess: list[Array] = []
        for k in range(order + 1):
            numerator = product(self._s_squared_excess, self._levels.shear, x, self._side, k)
            if k:
                numerator = numerator - k * excess[k - 1] * gravity[1]
            if k == 2:
                numerator = numerator - excess[0] * gravity[2]
            excess.append(numerator / gravity[0])
        ratio = 1 / (1 + excess[0])
        if order == 0:
            return ratio
        return -(ratio**2) * (excess[1] if order == 1 else excess[2] - 2 * ratio * excess[1] ** 2)

    def log_slope_in_theta(self, sine: Array) -> Array:
        """Return dln(density)/dtheta along the level. `sine` is sin(theta) at the points."""
        x, side, mu = self._level, self._side, self._mu
        r, r_mu = self._radius()(x, side, 0), self._radius(1)(x, side, 0)
        s_squared_slope = 2 * r * sine * (r * mu - sine * sine * r_mu)
        gravity = np.where(x > 0, self._levels.mean_gravity(x, side), np.inf)
        return -self.density_over_mean() * s_squared_slope * self._levels.shear(x, side) / gravity

    def _s_squared_excess(self, x: Array, side: str, order: int) -> Array:
        """Return s^2 - <s^2>, or a derivative of it in the level."""
        radius = self._radius()
        r_squared = product(radius, radius, x, side, order)
        return r_squared * (1 - self._mu**2) - self._levels.mean_s_squared(x, side, order)

    def _radius(self, angular: int = 0) -> Callable[[Array, str, int], Array]:
        """Return r, or its derivative of the order `angular` in mu, as a function for `product`.

        The function remembers its results, so it must always be called on the same levels.
        """
        equilibrium = self._equilibrium
        known: dict[int, Array] = {}

        def radius(x: Array, side: str, order: int) -> Array:
            if order not in known:
                place = x, self._mu, side
                known[order] = evaluate(equilibrium, equilibrium.radius, *place, order, angular)
            return known[order]

        return radius
