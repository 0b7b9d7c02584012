"""Laplace's tidal equation, whose solutions are the angular shapes of g and r modes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from rubis.common.arrays import Array, Index, Mask
from rubis.modes._solver.discretisation.harmonics import Harmonics, Products, hemisphere, project
from rubis.numerics.quadrature import gauss_rule

# The solutions are tabulated against asinh of the spin parameter, on intervals of this width.
_INTERVAL = 0.25
# On each interval they are polynomials of this degree, which holds the eigenvalue to 1e-8.
_POLYNOMIAL_DEGREE = 11
# A table has enough harmonics once each of its last two holds less than this share of the energy.
_LAST_SHARE = 1e-14


@dataclass(frozen=True)
class HoughFamily:
    """The modes that have one Hough function, labelled by the k of Lee & Saio (1997).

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

        It is 1/sqrt(q sqrt(lambda) + 1), with the asymptotic lambda of Townsend (2003). The 1 keeps
        it finite at a small spin parameter, where the function fills the whole sphere.
        """
        if self.k == 0 and self.m > 0:  # the Kelvin family
            sqrt_lambda = float(self.m)
        elif self.k < -1:  # the r modes, except k = -1
            sqrt_lambda = abs(self.m) / (2 * abs(self.k) - 1)
        else:  # the other g modes, and k = -1, which behaves like them at a large spin parameter
            sqrt_lambda = spin * (2 * self.k + (3 if self.m < 0 else -1))
        return 1 / math.sqrt(abs(spin * sqrt_lambda) + 1)

    def harmonics(self, count: int) -> Harmonics:
        """The first `count` harmonics of the family's m and equatorial symmetry."""
        return Harmonics(self.m, lowest=abs(self.m) + self.k % 2, count=count, rotating=True)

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

        The parts are the coefficients that `Harmonics` lists. The vertical ones are the Theta of
        equation (P3), of unit norm, and the horizontal ones are its H.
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
        """Sort some spin parameters into the intervals of the tables.

        For each interval, yield which of them lie in it, the powers of their positions in it (from
        -1 to 1), and its table. A product of the powers with the table evaluates its polynomials.
        """
        coordinate = (np.arcsinh(spin) - math.asinh(self.least_spin)) / _INTERVAL
        if self.k < 0:
            # An r mode is evanescent below `least_spin`, and it hardly matters how strongly. So its
            # solution is held constant from one interval under that threshold downwards.
            coordinate = np.maximum(coordinate, -1.0)
        intervals = np.floor(coordinate)
        for interval in range(int(intervals.min()), int(intervals.max()) + 1):
            inside = intervals == interval
            position = 2 * (coordinate[inside] - interval) - 1
            yield inside, np.vander(position, _POLYNOMIAL_DEGREE + 1), _table(self, interval)


@dataclass(frozen=True, eq=False)
class _Table:
    """The solutions on one interval, as polynomials in the position, highest power first."""

    eigenvalue: Array
    motion: Array
    harmonics: Harmonics

    @lru_cache(maxsize=64)  # noqa: B019  # since the tables themselves are kept anyway
    def motion_on(self, harmonics: Harmonics) -> Array:
        """The polynomials of `motion`, cut or padded with zeros to fit other harmonics."""
        return harmonics.convert(self.motion, self.harmonics)


@lru_cache(maxsize=1024)
def _table(family: HoughFamily, interval: int) -> _Table:
    """Solve at the Gauss points of one interval, with as many harmonics as that takes."""
    position = gauss_rule(_POLYNOMIAL_DEGREE).nodes
    coordinate, to_powers = interval + (position + 1) / 2, np.linalg.inv(np.vander(position))
    spins = np.sinh(_INTERVAL * coordinate + math.asinh(family.least_spin))
    count = abs(family.k) // 2 + 12  # a first try: a dozen harmonics beyond the family's own degree
    while True:
        harmonics = family.harmonics(count)
        solved = _solve_laplace(family, spins, harmonics)
        if solved and _share_by_harmonic(solved[1], harmonics)[:, -2:].max() < _LAST_SHARE:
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
    # These are the factors of a^2, of b^2 and of 2 a b in equation (P2).
    factors = np.concatenate([one, one, spins[:, None] * cosine], axis=1)
    inertia_and_coriolis = project(factors, Products(harmonics).horizontal)

    degrees = harmonics.degrees[harmonics.spheroidal]
    divergence = np.eye(degrees.size, harmonics.horizontal_degrees.size)
    divergence *= (degrees * (degrees + 1.0))[:, None]
    to_horizontal = np.linalg.solve(inertia_and_coriolis, divergence.T[None])  # M^-1 D^T
    eigenvalues, eigenvectors = np.linalg.eigh(divergence @ to_horizontal)

    rank = _rank_of_family(family, spins, eigenvalues, harmonics)
    if rank.max() >= degrees.size:
        return None
    rows = np.arange(spins.size)
    hough = eigenvectors[rows, :, rank]
    motions = np.zeros((spins.size, harmonics.all_degrees.size))
    motions[:, harmonics.spheroidal] = hough
    motions[:, harmonics.count :] = np.einsum("sab,sb->sa", to_horizontal, hough)
    # The sign must be the same at every spin parameter, for the table to be smooth. An odd Hough
    # function vanishes on the equator, but none does just beside it, so it is made positive there.
    beside_equator = harmonics.at(np.array([np.pi / 2 - 1e-3])).scalar
    signs = np.sign(motions[:, : harmonics.count] @ beside_equator)
    return eigenvalues[rows, rank], motions * signs


def _rank_of_family(
    family: HoughFamily, spins: Array, eigenvalues: Array, harmonics: Harmonics
) -> Index:
    """The index of the family among the rising `eigenvalues` (spin, solution), at each spin.

    The negative eigenvalues come first. The positive ones of one parity then rise with k, in steps
    of 2: the r modes that exist, and after them the g modes. An r mode that does not exist yet is
    found by the same count, since its eigenvalue keeps its index as it passes through zero.
    """
    toroidal = harmonics.toroidal_degrees
    r_modes = (toroidal * (toroidal + 1) < -family.m * spins[:, None]).sum(axis=1)  # by (P4)
    first_g_mode = (eigenvalues < 0).sum(axis=1) + r_modes
    # k // 2 is 0 for k = 0 and 1, and counts backwards for r modes: it is -1 for k = -1 and -2.
    # The even families of m = 0 begin with k = 2, since the degree 0 has no horizontal motion.
    return first_g_mode + family.k // 2 - int(harmonics.lowest == 0)


def _share_by_harmonic(motion: Array, harmonics: Harmonics) -> Array:
    """The share (..., harmonic) of the horizontal kinetic energy in each harmonic."""
    energy = (motion**2 * harmonics.norms)[..., harmonics.count :]
    by_harmonic = energy[..., -harmonics.count :].copy()  # the toroidal parts
    by_harmonic[..., harmonics.spheroidal] += energy[..., : -harmonics.count]
    return by_harmonic / by_harmonic.sum(axis=-1, keepdims=True)
