"""The seismic structure of one domain, cut down to what TOP's polynomials can hold.

Sampling a spike of N^2 on a few nodes would alias it into an error at every scale. Here the fine
detail is removed first, in such a way that what is lost is orthogonal to every polynomial that the
domain can hold, and so to any mode that it resolves. The pressure is then the weight of that
density, so that the gravity which TOP derives from the two is the model's.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from exporters.top.grid import nodes
from rubis.common.arrays import Array
from rubis.model1d import profile_of
from rubis.numerics.chebyshev import chebyshev, clenshaw_curtis
from rubis.seismic.sphere import Sphere

_SAMPLES, _HIGHEST_DEGREE = 768, 192
# Of the count of points. TOP multiplies the structure by the modes on its nodes, which aliases.
_DEGREE_SHARE = 0.7


@dataclass(frozen=True)
class Stratum:
    """The smoothed structure between two levels, on twice TOP's nodes, where G = M = R = 1."""

    levels: Array
    log_density: Array
    pressure: Array
    gamma1: Array
    surface_exponent: float  # n, where `log_density` leaves out a factor (1 - level)^n

    @property
    def points(self) -> int:
        return (self.levels.size + 1) // 2

    def on_nodes(self) -> tuple[Array, Array, Array, Array]:
        """The level, the density, the pressure and Gamma1 on TOP's nodes."""
        level = self.levels[::2]
        density = np.exp(self.log_density[::2]) * (1 - level) ** self.surface_exponent
        return level, density, self.pressure[::2], self.gamma1[::2]

    def at(self, level: Array) -> Array:
        """The density, the pressure and Gamma1 on any levels, along a new first axis."""
        bottom, top = self.levels[[0, -1]]
        basis = chebyshev(self.levels.size).interpolation(2 * (level - bottom) / (top - bottom) - 1)
        columns = np.array([self.log_density, self.pressure, self.gamma1])
        values = columns[:, -1:] + (columns - columns[:, -1:]) @ basis.T
        values[0] = np.exp(values[0]) * (1 - level) ** self.surface_exponent
        values[1] = np.maximum(values[1], 0.0)  # a pressure that ends on zero, less rounding
        return values


class Smoother:
    """The Legendre series of the structure between two levels."""

    def __init__(self, sphere: Sphere, bottom: float, top: float) -> None:
        self._bottom, self._top = bottom, top
        profile = profile_of(sphere.source)
        outermost = bottom >= profile.jumps.max(initial=0.0)
        self._surface_exponent = profile.surface_exponent * outermost
        level = self._levels(_SAMPLES + 1)
        state = sphere.state(level)
        log_density = np.log(state.density / (1 - level) ** self._surface_exponent)
        columns = np.array([log_density, 1 / state.gamma1, state.gravity])
        self._ends, self._pressures = columns[:, [0, -1]], state.pressure[[0, -1]]
        self._series = (columns - columns[:, -1:]) @ _to_legendre()

    def stratum(self, points: int) -> Stratum:
        level = self._levels(2 * points - 1)
        degree = min(int(_DEGREE_SHARE * points), _HIGHEST_DEGREE)
        table = _legendre_table(2 * points - 1, degree)
        values = self._ends[:, 1:] + self._series[:, : degree - 1] @ table[:-2]
        # The last two terms restore the values at both ends. The slope is then the least-squares
        # polynomial of the true slope, and the mean of N^2/g over the domain is kept.
        values += (self._ends - values[:, [0, -1]]) @ np.linalg.solve(
            table[-2:, [0, -1]], table[-2:]
        )
        log_density, inverse_gamma1, gravity = values

        density = np.exp(log_density) * (1 - level) ** self._surface_exponent
        weight = _integral_to_top(level.size) @ (density * gravity)
        inner, outer = self._pressures
        pressure = outer + (inner - outer) * weight / weight[0]
        return Stratum(level, log_density, pressure, 1 / inverse_gamma1, self._surface_exponent)

    def _levels(self, count: int) -> Array:
        return self._bottom * (1 - nodes(count)) + self._top * nodes(count)


@cache
def _to_legendre() -> Array:
    x, weights = clenshaw_curtis(_SAMPLES + 1)
    norms = np.arange(_HIGHEST_DEGREE + 1) + 0.5
    return legendre.legvander(x, _HIGHEST_DEGREE) * weights[:, None] * norms


@cache
def _legendre_table(count: int, degree: int) -> Array:
    return np.asarray(legendre.legvander(2 * nodes(count) - 1, degree).T, float)


@cache
def _integral_to_top(count: int) -> Array:
    """The matrix from values on the nodes of [-1, 1] to their integrals from each node to 1."""
    return np.pad(np.linalg.inv(-chebyshev(count).derivative[:-1, :-1]), (0, 1))
