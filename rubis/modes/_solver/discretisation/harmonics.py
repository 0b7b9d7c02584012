"""The spherical harmonics of one azimuthal order and one parity, on a hemisphere."""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from rubis.common.arrays import Array, Index
from rubis.numerics.quadrature import gauss_rule

# Colatitudes beyond those that integrate the harmonics' products, for the shape of the body.
_SPARE_ANGLES = 5


class Values(NamedTuple):
    """Functions (harmonic, angle) of mean square 1, or L^2 = l(l + 1) for the horizontal ones."""

    scalar: Array  # Y
    slope: Array  # dY/dtheta
    m_Y_over_sin: Array  # m Y/sin(theta)
    southward: Array  # of the spheroidal vector harmonics, and then of the toroidal ones
    eastward: Array  # the same, over i


@dataclass(frozen=True)
class Harmonics:
    """`count` degrees, from `lowest` in steps of 2, and as many toroidal ones of the other parity.

    A displacement has a vertical part for each degree, then a spheroidal part for each but 0, and
    then the toroidal parts, which only rotation stirs.
    """

    m: int
    lowest: int
    count: int
    rotating: bool

    @cached_property
    def degrees(self) -> Index:
        return self.lowest + 2 * np.arange(self.count)

    @cached_property
    def toroidal_degrees(self) -> Index:
        first = self.lowest + 1 if self.lowest - 1 < max(abs(self.m), 1) else self.lowest - 1
        return first + 2 * np.arange(self.count if self.rotating else 0)

    @cached_property
    def spheroidal(self) -> slice:
        """Those of `degrees` that have a spheroidal part."""
        return slice(int(self.lowest == 0), self.count)

    @cached_property
    def horizontal_degrees(self) -> Index:
        return np.append(self.degrees[self.spheroidal], self.toroidal_degrees)

    @cached_property
    def all_degrees(self) -> Index:
        """The degree of each part of a displacement."""
        return np.append(self.degrees, self.horizontal_degrees)

    @cached_property
    def norms(self) -> Array:
        """The mean square of each part of a displacement."""
        degrees = self.horizontal_degrees
        return np.append(np.ones(self.count), degrees * (degrees + 1.0))

    @property
    def angles(self) -> int:
        return (self.lowest + 2 * self.count) // 2 + (_SPARE_ANGLES if self.rotating else 1)

    def at(self, theta: Array) -> Values:
        """The functions at one-dimensional colatitudes."""
        scalar, slope, m_Y_over_sin = _legendre(self.m, self.lowest + 2 * self.count + 1, theta)
        own = self.degrees - abs(self.m)
        spheroidal, toroidal = own[self.spheroidal], self.toroidal_degrees - abs(self.m)
        southward = np.concatenate([slope[spheroidal], m_Y_over_sin[toroidal]])
        eastward = np.concatenate([m_Y_over_sin[spheroidal], slope[toroidal]])
        return Values(scalar[own], slope[own], m_Y_over_sin[own], southward, eastward)

    def convert(self, parts: Array, other: "Harmonics") -> Array:
        """A displacement (..., part) on `other`, as one on these harmonics."""
        converted = np.zeros((*parts.shape[:-1], self.all_degrees.size), parts.dtype)
        _, own, theirs = np.intersect1d(self._keys, other._keys, return_indices=True)
        converted[..., own] = parts[..., theirs]
        return converted

    @cached_property
    def _keys(self) -> Index:
        return np.append(-1 - self.degrees, self.horizontal_degrees)


@cache
def hemisphere(angles: int) -> tuple[Array, Array]:
    """The colatitudes of a Gauss rule, and the weights of the mean over the sphere."""
    rule = gauss_rule(2 * angles - 1)
    return np.arccos(rule.nodes[angles:]), rule.weights[angles:]


class Products:
    """Tables (angle, row, column), which turn a function of angle into a matrix by `project`."""

    def __init__(self, harmonics: Harmonics) -> None:
        theta, self.weights = hemisphere(harmonics.angles)
        self.values = scalar, slope, m_Y_over_sin, south, east = harmonics.at(theta)
        self.scalar = self._table(scalar, scalar)
        self.slope_scalar = self._table(slope, scalar)
        self.gradient = self._table(slope, slope) + self._table(m_Y_over_sin, m_Y_over_sin)
        self._south, self._east = south, east

    @cached_property
    def south_scalar(self) -> Array:
        return self._table(self._south, self.values.scalar)

    @cached_property
    def horizontal_scalar(self) -> Array:
        """For two functions of angle side by side: the southward one, and the eastward one."""
        return np.concatenate([self.south_scalar, self._table(self._east, self.values.scalar)])

    @cached_property
    def horizontal(self) -> Array:
        """For three: southward with itself, eastward with itself, and the two together."""
        south, east = self._south, self._east
        mixed = self._table(south, east)
        return np.concatenate(
            [self._table(south, south), self._table(east, east), mixed + mixed.swapaxes(1, 2)]
        )

    def _table(self, left: Array, right: Array) -> Array:
        return np.ascontiguousarray((left * self.weights).T[:, :, None] * right.T[:, None])


@lru_cache(maxsize=32)
def products(harmonics: Harmonics) -> Products:
    return Products(harmonics)


def project(function: Array, table: Array) -> Array:
    """The matrices (..., row, column) of a function (..., angle) between two sets of harmonics."""
    angles, rows, columns = table.shape
    flat = function.reshape(-1, angles) @ table.reshape(angles, rows * columns)
    return flat.reshape(*function.shape[:-1], rows, columns)


def _legendre(m: int, highest: int, theta: Array) -> tuple[Array, Array, Array]:
    """Y, dY/dtheta and m Y/sin(theta) for the degrees from |m| to `highest`, regular on the axis.

    The usual recurrence in the degree is run on the three at once. SciPy's functions, before its
    version 1.15, are not normalised, and overflow at high degrees.
    """
    order, mu, sine = abs(m), np.cos(theta), np.sin(theta)
    steps = np.arange(1, order + 1)
    size = np.sqrt(np.prod((2 * steps + 1) / (2 * steps)))
    lower = size * sine ** max(order - 1, 0)
    table = np.zeros((highest - order + 2, 3, theta.size))  # the last row stands for |m| - 1
    table[0] = size * sine**order, order * mu * lower, m * lower
    degrees = np.arange(order, highest + 1)
    coupling = np.sqrt((degrees**2 - order**2) / np.abs(4.0 * degrees**2 - 1))
    for k in range(1, degrees.size):
        following = mu * table[k - 1] - coupling[k - 1] * table[k - 2]
        following[1] -= sine * table[k - 1, 0]
        table[k] = following / coupling[k]
    return table[:-1, 0], table[:-1, 1], table[:-1, 2]
