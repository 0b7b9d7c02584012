"""The fields that depend on the level alone, in the engine's units (G = M = R = 1 in 1D)."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from rubis.common.arrays import Array
from rubis.engine.equilibrium import Equilibrium
from rubis.model1d import pressure_unit, profile_of, row_levels
from rubis.model1d.model import Model1D
from rubis.model1d.stratification import buoyancy_bracket, compressibility
from rubis.numerics.spline import Spline, locate


class Levels:
    """Each method takes the level, the side of a jump, and the order of the derivative."""

    def __init__(self, source: Model1D, equilibrium: Equilibrium) -> None:
        self._source, self._profile, self._equilibrium = source, profile_of(source), equilibrium
        self._barotrope = not equilibrium.potential_offset.any()
        self._splines: dict[str, Spline] = {}

    def density(self, x: Array, side: str, order: int = 0) -> Array:
        return self._profile.density(x, side, order)

    def effective_potential(self, x: Array, side: str, order: int = 0) -> Array:
        if order == 0:
            static = self._equilibrium.central_potential + self._profile.potential(x)
        else:
            static = (
                self._profile.gravity(x) if order == 1 else self._profile.gravity_slope(x, side)
            )
        return static if self._barotrope else static + self._offset(x, side, order)

    def pressure(self, x: Array, side: str, order: int = 0) -> Array:
        """Hydrostatic, eq. (4)."""
        if order == 0:
            return self._source.surface_pressure / pressure_unit(self._source) + self._weight(x)
        gravity = self.effective_potential(x, side, 1)
        if order == 1:
            return -self.density(x, side) * gravity
        curvature = self.effective_potential(x, side, 2)
        return -self.density(x, side, 1) * gravity - self.density(x, side) * curvature

    def carried(self, name: str, column: Array, x: Array, side: str, order: int = 0) -> Array:
        if name not in self._splines:
            self._splines[name] = Spline(row_levels(self._source), column)
        return self._splines[name](x, side, order)

    def discriminant(self, x: Array, side: str, pressure: Array, gamma1: Array | None) -> Array:
        """dlnrho/dlnP - 1/Gamma1, from the source's own buoyancy wherever it has one."""
        own = np.full_like(x, np.nan)
        if self._own_discriminant is not None:
            own = self.carried("discriminant", self._own_discriminant, x, side)
        if gamma1 is None or not np.isnan(own).any():
            return own
        gravity = np.where(x > 0, *(self.effective_potential(x, side, order) for order in (1, 2)))
        ratio = compressibility(self._source, x, side, pressure, gravity, self._barotrope)
        return np.where(np.isnan(own), ratio - 1 / gamma1, own)

    @cached_property
    def _own_discriminant(self) -> Array | None:
        return buoyancy_bracket(self._source)

    @cached_property
    def _weight(self) -> Callable[[Array], Array]:
        """The pressure above that of the surface."""
        if not self._barotrope:
            profile = self._profile.cut(self._equilibrium.body.edges)
            return profile.weight(lambda x: self._offset(x, "below", 1))
        if self._source.polytrope is None:
            return self._profile.weight()
        solution = self._source.polytrope._solution
        central = 4 * np.pi / (self._profile.total * solution.radius) ** 2

        def pressure(x: Array) -> Array:
            return central * solution.pressure(locate(solution.edges, x), x)

        return lambda x: np.maximum(pressure(x) - pressure(np.ones(())), 0.0)

    def _offset(self, x: Array, side: str, order: int) -> Array:
        body = self._equilibrium.body
        local = body.derivative(body.split(self._equilibrium.potential_offset[:, None]), order)
        element, position = body.place(x, side)
        values = body.along(local, np.zeros_like(element), element, position)
        return np.where(x == 0, 0.0, values) if order == 1 else values
