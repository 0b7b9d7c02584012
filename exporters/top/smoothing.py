"""The seismic structure of one domain, smoothed to what TOP's polynomials can represent.

Sampling a spike of N^2 on a few nodes would alias it into an error at every scale. So the structure
is first projected on Legendre polynomials in the level. What this removes is orthogonal to every
polynomial of lower degree, and so it hardly shifts a mode that the domain resolves. The pressure is
then integrated from the smoothed density, so that the gravity -grad(P)/rho, which TOP derives from
the two, is the model's. The units are those of `Equator`.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from exporters.top.equator import Equator
from exporters.top.grid import nodes
from rubis.common.arrays import Array
from rubis.model1d import profile_of
from rubis.numerics.chebyshev import chebyshev, clenshaw_curtis

# The highest degree of the projection, and the points of the quadrature that computes it.
_MAX_DEGREE, _QUADRATURE_POINTS = 192, 769
# The degree that is kept, over the number of points. It is below 1 because TOP multiplies the
# structure by the mode on its nodes, and a product of too high a degree is aliased.
_DEGREE_PER_POINT = 0.7


@dataclass(frozen=True)
class SmoothedDomain:
    """The structure that TOP gets in a domain of `points` nodes, from level `bottom` to `top`.

    Attributes
    ----------
    table : ndarray (3, 2 * points - 1)
        The logarithm of the density, the pressure and Gamma1, on Chebyshev nodes in the level.
    surface_exponent : float
        If the density vanishes at the surface as (1 - level)^n, this is n, and the table's density
        is divided by that factor. Otherwise it is 0.
    """

    bottom: float
    top: float
    points: int
    table: Array
    surface_exponent: float

    def at(self, level: Array) -> Array:
        """Return the density, the pressure and Gamma1 on any levels, along a new first axis."""
        position = 2 * (level - self.bottom) / (self.top - self.bottom) - 1
        basis = chebyshev(self.table.shape[1]).interpolation(position)
        # Interpolating differences from the top keeps the digits of the small pressures there.
        values = self.table[:, -1:] + (self.table - self.table[:, -1:]) @ basis.T
        values[0] = np.exp(values[0]) * (1 - level) ** self.surface_exponent
        values[1] = np.maximum(values[1], 0.0)  # rounding can take a pressure of zero below it
        return values


class LegendreSeries:
    """The Legendre series of ln(rho), 1/Gamma1 and gravity between two levels."""

    def __init__(self, equator: Equator, bottom: float, top: float) -> None:
        self._bottom, self._top = bottom, top
        profile = profile_of(equator.source)
        in_outermost_layer = bottom >= profile.jumps.max(initial=0.0)
        self._surface_exponent = profile.surface_exponent * in_outermost_layer
        level = self._levels(_QUADRATURE_POINTS)
        state = equator.state(level)
        log_density = np.log(state.density / (1 - level) ** self._surface_exponent)
        columns = np.array([log_density, 1 / state.gamma1, state.gravity])
        self._end_values, self._end_pressures = columns[:, [0, -1]], state.pressure[[0, -1]]
        self._coefficients = (columns - columns[:, -1:]) @ _values_to_coefficients()

    def smoothed(self, points: int, widest_spacing: float) -> SmoothedDomain:
        """Truncate the series to the degree that so many points can sample without aliasing.

        `widest_spacing` is `EquatorialMapping.widest_spacing`, by which rotation lowers the degree.
        """
        level = self._levels(2 * points - 1)
        degree = int(np.clip(_DEGREE_PER_POINT * points / widest_spacing, 2, _MAX_DEGREE))
        polynomials = _legendre_polynomials(level.size, degree)
        values = self._end_values[:, 1:] + self._coefficients[:, : degree - 1] @ polynomials[:-2]
        # The last two terms are chosen to restore the values at both ends. The slope is then the
        # least-squares polynomial of the true slope, and the mean of N^2/g is kept.
        values += (self._end_values - values[:, [0, -1]]) @ np.linalg.solve(
            polynomials[-2:, [0, -1]], polynomials[-2:]
        )
        log_density, inverse_gamma1, gravity = values

        density = np.exp(log_density) * (1 - level) ** self._surface_exponent
        weight_above = _integral_to_top(level.size) @ (density * gravity)
        inner, outer = self._end_pressures
        pressure = outer + (inner - outer) * weight_above / weight_above[0]
        table = np.array([log_density, pressure, 1 / inverse_gamma1])
        return SmoothedDomain(self._bottom, self._top, points, table, self._surface_exponent)

    def _levels(self, count: int) -> Array:
        return self._bottom * (1 - nodes(count)) + self._top * nodes(count)


@cache
def _values_to_coefficients() -> Array:
    """Return the matrix from values on the quadrature's points to Legendre coefficients."""
    x, weights = clenshaw_curtis(_QUADRATURE_POINTS)
    norms = np.arange(_MAX_DEGREE + 1) + 0.5
    return legendre.legvander(x, _MAX_DEGREE) * weights[:, None] * norms


@cache
def _legendre_polynomials(count: int, degree: int) -> Array:
    """Return the Legendre polynomials (degree, node) on `count` Chebyshev nodes."""
    return np.asarray(legendre.legvander(2 * nodes(count) - 1, degree).T, float)


@cache
def _integral_to_top(count: int) -> Array:
    """Return the matrix from values on the nodes of [-1, 1] to integrals from each node to 1."""
    return np.pad(np.linalg.inv(-chebyshev(count).derivative[:-1, :-1]), (0, 1))
