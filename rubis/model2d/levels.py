"""The fields that depend on the level alone, in the units of the 1D model (G = M = R = 1)."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from rubis.common.arrays import Array
from rubis.engine.equilibrium import Equilibrium
from rubis.engine.isobars import Isobars
from rubis.model1d import profile_of, row_levels
from rubis.model1d.model import Model1D
from rubis.model1d.scaled import spline_of
from rubis.model1d.stratification import compressibility, hydrostatic_pressure, own_discriminant
from rubis.numerics.spline import Spline
from rubis.rotation.base import RotationLaw
from rubis.rotation.shellular import Shellular


class Levels:
    """The functions of the level in one equilibrium.

    The methods take the level x, the `side` of a jump, and the `order` of the derivative in x.
    """

    def __init__(self, source: Model1D, law: RotationLaw, equilibrium: Equilibrium) -> None:
        self._source, self._profile, self._equilibrium = source, profile_of(source), equilibrium
        self._law, self._body = law, equilibrium.body
        self._has_offset = bool(equilibrium.potential_offset.any())
        self._splines: dict[str, Spline] = {}

    def density(self, x: Array, side: str, order: int = 0) -> Array:
        """Return the density; under a shellular law, its mean over the volume of the level."""
        return self._profile.density(x, side, order)

    def mean_gravity(self, x: Array, side: str, order: int = 0) -> Array:
        """Return -dP/dlevel over `density`: the slope of Phi_eff in (D4), or the g of (D24)."""
        profile = self._profile
        if order < 2:
            sphere = profile.gravity_slope(x, side) if order else profile.gravity(x)
        else:  # from Poisson's equation, away from the centre
            slope_excess = profile.gravity_slope(x, side) - profile.gravity(x) / x
            sphere = 4 * np.pi * profile.density(x, side, 1) - 2 * slope_excess / x
        return sphere + self._offset(x, side, order + 1) if self._has_offset else sphere

    def effective_potential(self, x: Array, side: str, order: int = 0) -> Array:
        """Return Phi_eff from equation (D7) or, under a shellular law, Psi from equation (D26)."""
        shellular = isinstance(self._law, Shellular)
        if order:
            gravity = self.mean_gravity(x, side, order - 1)
            if not shellular:
                return gravity
            return gravity - product(self.mean_s_squared, self.shear, x, side, order - 1)
        potential = self._equilibrium.central_potential + self._profile.potential(x)
        if self._has_offset:
            potential = potential + self._offset(x, side, 0)
        return potential - self._on_mesh(self._isobars[1], x, side, 0) if shellular else potential

    def pressure(self, x: Array, side: str, order: int = 0) -> Array:
        """Return the hydrostatic pressure, from equation (D4) or (D24)."""
        if order == 0:
            return self._pressure(x)
        return -product(self.density, self.mean_gravity, x, side, order - 1)

    def shear(self, x: Array, side: str, order: int = 0) -> Array:
        """Return Omega dOmega/dlevel, under a shellular law."""

        def rate(x: Array, side: str, order: int) -> Array:
            return self._law._rate(x, order)

        return self._equilibrium.omega_squared / 2 * product(rate, rate, x, side, order + 1)

    def mean_s_squared(self, x: Array, side: str, order: int = 0) -> Array:
        """Return <s^2> of equation (D24), under a shellular law."""
        return self._on_mesh(self._isobars[0], x, side, order)

    def carried(self, name: str, column: Array, x: Array, side: str, order: int = 0) -> Array:
        """Interpolate a `column` of the 1D model, which each level keeps as it is deformed.

        The spline is built once for each `name`.
        """
        if name not in self._splines:
            self._splines[name] = spline_of(self._source)(row_levels(self._source), column)
        return self._splines[name](x, side, order)

    def discriminant(self, x: Array, side: str, pressure: Array, gamma1: Array | None) -> Array:
        """Return dlnrho/dlnP - 1/Gamma1, from the 1D model's own buoyancy wherever it has one.

        Elsewhere it is computed from the density, the `pressure` and `gamma1`, or is NaN without
        `gamma1`.
        """
        own = np.full_like(x, np.nan)
        if self._own_discriminant is not None:
            own = self.carried("discriminant", self._own_discriminant, x, side)
        if gamma1 is None or not np.isnan(own).any():
            return own
        gravity = np.where(x > 0, self.mean_gravity(x, side), self.mean_gravity(x, side, 1))
        ratio = compressibility(self._source, x, side, pressure, gravity, not self._has_offset)
        return np.where(np.isnan(own), ratio - 1 / gamma1, own)

    @cached_property
    def _own_discriminant(self) -> Array | None:
        return own_discriminant(self._source)

    @cached_property
    def _pressure(self) -> Callable[[Array], Array]:
        if not self._has_offset:
            return hydrostatic_pressure(self._source)
        edges = self._body.edges
        return hydrostatic_pressure(self._source, lambda x: self._offset(x, "below", 1), edges)

    @cached_property
    def _isobars(self) -> tuple[Array, Array]:
        """<s^2> and the shear potential of equation (D26), each with the shape (element, node)."""
        equilibrium, omega_squared = self._equilibrium, self._equilibrium.omega_squared
        isobars = Isobars(self._law, self._body, equilibrium.angular)
        _, mean = isobars.density(equilibrium.radius, equilibrium.potential, omega_squared)
        return mean, self._body.split(isobars.shear_potential(mean, omega_squared))

    def _offset(self, x: Array, side: str, order: int) -> Array:
        """Return the potential offset Delta Phi of equation (D7)."""
        return self._on_mesh(self._body.split(self._equilibrium.potential_offset), x, side, order)

    def _on_mesh(self, values: Array, x: Array, side: str, order: int) -> Array:
        """Interpolate `values` (element, node) of a function that is even in the level."""
        body = self._body
        element, position = body.place(x, side)
        local = body.derivative(values[..., None], order)
        result = body.along(local, np.zeros_like(element), element, position)
        return np.where(x == 0, 0.0, result) if order % 2 else result


def product(
    first: Callable[..., Array], second: Callable[..., Array], x: Array, side: str, order: int
) -> Array:
    """Differentiate the product of two functions of (level, side, order), by Leibniz's rule."""
    terms = (
        math.comb(order, k) * first(x, side, k) * second(x, side, order - k)
        for k in range(order + 1)
    )
    return sum(terms, np.zeros(()))
