"""The spherical harmonics of one azimuthal order and one parity, and means over the sphere.

The expansion is equation (M26) of docs/theory/modes.md. Every product that is averaged is symmetric
about the equator, so one hemisphere is enough.
"""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from rubis.common.arrays import Array, Index, Numbers
from rubis.numerics.quadrature import gauss_rule

# In a rotating body, each product of two harmonics is multiplied by a function of the shape. The
# quadrature then has this many more colatitudes than the product alone would need.
_EXTRA_ANGLES = 5


class Values(NamedTuple):
    """The functions (harmonic, colatitude) of equation (M26). Each Y has a mean square of 1."""

    scalar: Array  # Y
    slope: Array  # dY/dtheta, the slope in colatitude
    m_Y_over_sin: Array  # m Y/sin(theta)
    southward: Array  # the flux a of each spheroidal part, and then of each toroidal part
    eastward: Array  # the flux b of the same parts


@dataclass(frozen=True)
class Harmonics:
    """The expansion of a mode of azimuthal order `m`: `count` degrees from `lowest`, in steps of 2.

    The *parts* of a displacement are its coefficients in equation (M26), in this order: a vertical
    part u_l for each degree, a spheroidal part v_l for each degree but 0, and the toroidal parts
    t_k. There are `count` toroidal parts if the body is `rotating`, and otherwise none.
    """

    m: int
    lowest: int
    count: int
    rotating: bool

    @cached_property
    def degrees(self) -> Index:
        """The degrees l of the vertical flux, the enthalpy and the potential."""
        return self.lowest + 2 * np.arange(self.count)

    @cached_property
    def toroidal_degrees(self) -> Index:
        """The degrees k of the other parity. They start at `lowest` - 1 if that harmonic exists."""
        first = self.lowest + 1 if self.lowest - 1 < max(abs(self.m), 1) else self.lowest - 1
        return first + 2 * np.arange(self.count if self.rotating else 0)

    @cached_property
    def spheroidal(self) -> slice:
        """The slice of `degrees` that have a spheroidal part."""
        return slice(int(self.lowest == 0), self.count)

    @cached_property
    def horizontal_degrees(self) -> Index:
        """The degree of each spheroidal part, and then of each toroidal part."""
        return np.append(self.degrees[self.spheroidal], self.toroidal_degrees)

    @cached_property
    def all_degrees(self) -> Index:
        """The degree of each part of a displacement: the u_l, then the v_l, then the t_k."""
        return np.append(self.degrees, self.horizontal_degrees)

    @cached_property
    def harmonic_of_part(self) -> Index:
        """For each part of a displacement, the index in `degrees` with which its energy is counted.

        A toroidal part t_k is counted with the degree l = k - 1, or with the lowest degree if there
        is no such l.
        """
        return (self.all_degrees - self.lowest).clip(0, 2 * self.count - 1) // 2

    @cached_property
    def norms(self) -> Array:
        """The *squared* norm of each part's harmonic: 1 if it is vertical, and otherwise l(l + 1).

        It is the mean square, over the sphere, of the displacement that has only that part.
        """
        degrees = self.horizontal_degrees
        return np.append(np.ones(self.count), degrees * (degrees + 1.0))

    @property
    def angles(self) -> int:
        """The number of colatitudes on which means over the sphere are taken."""
        return (self.lowest + 2 * self.count) // 2 + (_EXTRA_ANGLES if self.rotating else 1)

    def at(self, theta: Array) -> Values:
        """Evaluate the harmonics on a one-dimensional array of colatitudes."""
        scalar, slope, m_Y_over_sin = _legendre(self.m, self.lowest + 2 * self.count + 1, theta)
        rows = self.degrees - abs(self.m)
        spheroidal, toroidal = rows[self.spheroidal], self.toroidal_degrees - abs(self.m)
        southward = np.concatenate([slope[spheroidal], m_Y_over_sin[toroidal]])
        eastward = np.concatenate([m_Y_over_sin[spheroidal], slope[toroidal]])
        return Values(scalar[rows], slope[rows], m_Y_over_sin[rows], southward, eastward)

    def convert(self, parts: Array, other: "Harmonics") -> Array:
        """Take a displacement (..., part) from `other` to these harmonics. New parts are zero."""
        converted = np.zeros((*parts.shape[:-1], self.all_degrees.size), parts.dtype)
        own, theirs = _common_parts(self, other)
        converted[..., own] = parts[..., theirs]
        return converted


@lru_cache(maxsize=1024)
def _common_parts(first: Harmonics, second: Harmonics) -> tuple[Index, Index]:
    """The indices, in each of two expansions, of the parts that both have."""
    # Each part gets a distinct integer. Spheroidal and toroidal degrees differ in parity.
    keys = [np.append(-1 - each.degrees, each.horizontal_degrees) for each in (first, second)]
    _, in_first, in_second = np.intersect1d(keys[0], keys[1], return_indices=True)
    return in_first, in_second


@cache
def hemisphere(angles: int) -> tuple[Array, Array]:
    """The northern colatitudes of a Gauss rule, and their weights in a mean over the sphere."""
    rule = gauss_rule(2 * angles - 1)
    return np.arccos(rule.nodes[angles:]), rule.weights[angles:]


class Products:
    """Tables (colatitude, row, column) of the products of two harmonics, for `project`.

    Each table includes the weights of the mean over the sphere.

    Attributes
    ----------
    values : Values
        The harmonics themselves, on the colatitudes of `hemisphere`.
    weights : ndarray
        The quadrature weights of those colatitudes.
    scalar : ndarray
        The table of Y times Y.
    slope_scalar : ndarray
        The table of dY/dtheta times Y.
    gradient : ndarray
        The table of the scalar product of the gradients of two Y, on the unit sphere.
    """

    def __init__(self, harmonics: Harmonics) -> None:
        theta, self.weights = hemisphere(harmonics.angles)
        self.values = scalar, slope, m_Y_over_sin, _, _ = harmonics.at(theta)
        self.scalar = self._table(scalar, scalar)
        self.slope_scalar = self._table(slope, scalar)
        self.gradient = self._table(slope, slope) + self._table(m_Y_over_sin, m_Y_over_sin)

    @cached_property
    def south_scalar(self) -> Array:
        """The flux a of each horizontal part, times Y."""
        return self._table(self.values.southward, self.values.scalar)

    @cached_property
    def horizontal_scalar(self) -> Array:
        """Two tables, a times Y and b times Y, joined along the colatitudes.

        Join the coefficients of those two products in the same way. One call of `project` then
        returns the sum of both projections.
        """
        east_scalar = self._table(self.values.eastward, self.values.scalar)
        return np.concatenate([self.south_scalar, east_scalar])

    @cached_property
    def horizontal(self) -> Array:
        """Three tables between the horizontal parts, for a^2, b^2 and 2 a b.

        They are joined along the colatitudes, like those of `horizontal_scalar`.
        """
        south, east = self.values.southward, self.values.eastward
        mixed = self._table(south, east)
        return np.concatenate(
            [self._table(south, south), self._table(east, east), mixed + mixed.swapaxes(1, 2)]
        )

    def _table(self, rows: Array, columns: Array) -> Array:
        return np.ascontiguousarray((rows * self.weights).T[:, :, None] * columns.T[:, None])


_small_products, _large_products = (lru_cache(maxsize=size)(Products) for size in (128, 32))


def products(harmonics: Harmonics) -> Products:
    """The `Products` of some harmonics, from a cache of the most recently used.

    A request for many modes returns to over a hundred expansions, so the cache keeps 128. The
    tables grow as the cube of the number of harmonics, and pass 3 MB at 24 harmonics. Larger ones
    go to a second cache, which keeps only 32.
    """
    return (_small_products if harmonics.count <= 24 else _large_products)(harmonics)


def project(function: Numbers, table: Array) -> Numbers:
    """Multiply a function (..., colatitude) by a table of `Products`, and average over the sphere.

    The result (..., row, column) is the matrix of that function between the harmonics.
    """
    angles, rows, columns = table.shape
    flat = function.reshape(-1, angles) @ table.reshape(angles, rows * columns)
    return flat.reshape(*function.shape[:-1], rows, columns)


def _legendre(m: int, highest: int, theta: Array) -> tuple[Array, Array, Array]:
    """Y, dY/dtheta and m Y/sin(theta), for every degree from |m| to `highest`.

    The three-term recurrence in the degree is run on the three functions at once, so that nothing
    is divided by sin(theta) on the axis. SciPy's functions are not used because, before its version
    1.15, they are not normalised and overflow at high degrees.
    """
    order, cosine, sine = abs(m), np.cos(theta), np.sin(theta)
    steps = np.arange(1, order + 1)
    norm = np.sqrt(np.prod((2 * steps + 1) / (2 * steps)))
    sectoral_over_sine = norm * sine ** max(order - 1, 0)
    # The last row stays zero. As row -1, it is the degree |m| - 1 that starts the recurrence.
    table = np.zeros((highest - order + 2, 3, theta.size))
    table[0] = norm * sine**order, order * cosine * sectoral_over_sine, m * sectoral_over_sine
    degrees = np.arange(order, highest + 1)
    # cos(theta) Y_l = coupling_(l+1) Y_(l+1) + coupling_l Y_(l-1)
    coupling = np.sqrt((degrees**2 - order**2) / np.abs(4.0 * degrees**2 - 1))
    for k in range(1, degrees.size):
        following = cosine * table[k - 1] - coupling[k - 1] * table[k - 2]
        following[1] -= sine * table[k - 1, 0]  # from the derivative of cos(theta)
        table[k] = following / coupling[k]
    return table[:-1, 0], table[:-1, 1], table[:-1, 2]
