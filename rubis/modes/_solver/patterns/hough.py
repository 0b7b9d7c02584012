"""Laplace's tidal equation, whose solutions are the angular shapes of g and r modes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from rubis.common.arrays import Array, Mask
from rubis.modes._solver.discretisation.harmonics import Harmonics, Products, hemisphere, project
from rubis.numerics.quadrature import gauss_rule

# The solutions are tabulated against asinh of the spin parameter, as polynomials of this degree on
# intervals of this width. That holds the eigenvalue to 1e-8.
_DEGREE, _INTERVAL = 11, 0.25
_TRUNCATION = 1e-14  # the share of the kinetic energy that the last harmonic of a table may hold


@dataclass(frozen=True)
class HoughFamily:
    """The modes that share a Hough function, labelled as by Lee & Saio (1997).

    Attributes
    ----------
    k : int
        l - abs(m) for g modes, and negative for r modes.
    m : int
        The azimuthal order, positive for prograde modes. It is negative for r modes.
    """

    k: int
    m: int

    @property
    def degree(self) -> int:
        """The degree l of the displacement in the limit of slow rotation."""
        return abs(self.m) + (self.k if self.k >= 0 else -self.k - 1)

    @property
    def least_spin(self) -> float:
        """The spin parameter above which the modes exist: 0 for g modes, (P4) for r modes."""
        return self.degree * (self.degree + 1) / abs(self.m) if self.k < 0 else 0.0

    def belt_width(self, spin: float) -> float:
        """The latitudinal scale (rad) of the Hough function at a large spin parameter.

        It is 1/sqrt(q sqrt(lambda)), with the asymptotic lambda of Townsend (2003).
        """
        if self.k < -1 or (self.k == 0 and self.m > 0):  # Rossby and Kelvin waves
            root = abs(self.m) / max(2 * abs(self.k) - 1, 1)
        else:
            root = spin * (2 * self.k + (3 if self.m < 0 else -1))
        return 1 / math.sqrt(abs(spin * root) + 1)

    def harmonics(self, count: int) -> Harmonics:
        """The first `count` harmonics of the family's m and equatorial symmetry."""
        return Harmonics(self.m, abs(self.m) + self.k % 2, count, True)

    def eigenvalue(self, spin: Array) -> Array:
        """Laplace's eigenvalue lambda at some spin parameters, equation (P3).

        For r modes it is negative below `least_spin`, where they do not propagate.
        """
        values = np.empty(spin.shape)
        for inside, powers, table in self._intervals(spin):
            values[inside] = powers @ table.eigenvalue
        return values

    def motion(self, spin: Array, harmonics: Harmonics) -> Array:
        """The Hough function and its horizontal motion, as a displacement (..., part).

        The vertical parts are the coefficients Theta of equation (P3), of unit norm, and the
        horizontal parts are the coefficients H.
        """
        parts = np.empty((*spin.shape, harmonics.all_degrees.size))
        for inside, powers, table in self._intervals(spin):
            parts[inside] = powers @ table.motion_on(harmonics)
        return parts

    def harmonics_holding(self, spin: float, missed: float) -> int:
        """How many harmonics hold all but the share `missed` of the kinetic energy."""
        ((_, powers, table),) = self._intervals(np.array([spin]))
        shares = _share_by_harmonic(powers[0] @ table.motion, table.harmonics)
        return int(np.count_nonzero(np.cumsum(shares[::-1]) > missed))

    def _intervals(self, spin: Array) -> Iterator[tuple[Mask, Array, "_Table"]]:
        """For each table that is needed: which spins it holds, and the powers of their places."""
        place = (np.arcsinh(spin) - math.asinh(self.least_spin)) / _INTERVAL
        if self.k < 0:  # one interval below their threshold, r modes are evanescent enough
            place = np.maximum(place, -1.0)
        interval = np.floor(place)
        for number in range(int(interval.min()), int(interval.max()) + 1):
            inside = interval == number
            position = 2 * (place[inside] - number) - 1
            yield inside, np.vander(position, _DEGREE + 1), _table(self, number)


@dataclass(frozen=True, eq=False)
class _Table:
    """The solutions on one interval, as polynomials in the position, highest power first."""

    eigenvalue: Array
    motion: Array
    harmonics: Harmonics

    @lru_cache(maxsize=64)  # noqa: B019  # since the tables themselves are kept anyway
    def motion_on(self, harmonics: Harmonics) -> Array:
        return harmonics.convert(self.motion, self.harmonics)


@lru_cache(maxsize=1024)
def _table(family: HoughFamily, interval: int) -> _Table:
    """Solve at the Gauss points of one interval, with as many harmonics as that takes."""
    position = gauss_rule(_DEGREE).nodes
    place, to_powers = interval + (position + 1) / 2, np.linalg.inv(np.vander(position))
    spins = np.sinh(_INTERVAL * place + math.asinh(family.least_spin))
    count = abs(family.k) // 2 + 12
    while True:
        harmonics = family.harmonics(count)
        solved = _solve_laplace(family, spins, harmonics)
        if solved and _share_by_harmonic(solved[1], harmonics)[:, -2:].max() < _TRUNCATION:
            eigenvalues, motions = solved
            return _Table(to_powers @ eigenvalues, to_powers @ motions, harmonics)
        count += count // 2


def _solve_laplace(
    family: HoughFamily, spins: Array, harmonics: Harmonics
) -> tuple[Array, Array] | None:
    """The family's eigenvalue (spin) and its motion (spin, part), from equations (P2) and (P3).

    The result is None if the harmonics are too few to hold the family at all.
    """
    cosine = np.cos(hemisphere(harmonics.angles)[0])
    one = np.ones((spins.size, cosine.size))
    factors = np.concatenate([one, one, spins[:, None] * cosine], axis=1)
    inertia_and_coriolis = project(factors, Products(harmonics).horizontal)

    degrees = harmonics.degrees[harmonics.spheroidal]
    divergence = np.eye(degrees.size, harmonics.horizontal_degrees.size)
    divergence *= (degrees * (degrees + 1.0))[:, None]
    response = np.linalg.solve(inertia_and_coriolis, divergence.T[None])
    eigenvalues, functions = np.linalg.eigh(divergence @ response)

    # In rising order come the negative eigenvalues, those of the r modes that exist, and then those
    # of the g modes. An r mode's eigenvalue keeps its place as it passes through zero.
    toroidal = harmonics.toroidal_degrees
    r_modes = (toroidal * (toroidal + 1) < -family.m * spins[:, None]).sum(axis=1)
    place = (eigenvalues < 0).sum(axis=1) + r_modes + family.k // 2 - harmonics.spheroidal.start
    if place.max() >= degrees.size:
        return None
    rows = np.arange(spins.size)
    function = functions[rows, :, place]
    motions = np.zeros((spins.size, harmonics.all_degrees.size))
    motions[:, harmonics.spheroidal] = function
    motions[:, harmonics.count :] = np.einsum("sab,sb->sa", response, function)
    # A Hough function never vanishes just beside the equator, so its sign there can be fixed.
    beside_equator = harmonics.at(np.array([np.pi / 2 - 1e-3])).scalar
    return eigenvalues[rows, place], motions * np.sign(
        motions[:, : harmonics.count] @ beside_equator
    )


def _share_by_harmonic(motion: Array, harmonics: Harmonics) -> Array:
    """The share (..., harmonic) of the horizontal kinetic energy in each harmonic."""
    energy = (motion**2 * harmonics.norms)[..., harmonics.count :]
    by_harmonic = energy[..., -harmonics.count :].copy()  # the toroidal parts
    by_harmonic[..., harmonics.spheroidal] += energy[..., : -harmonics.count]
    return by_harmonic / by_harmonic.sum(axis=-1, keepdims=True)
