"""The modes of one family in the traditional approximation of rotation.

The approximation leaves two ordinary differential equations, (P5), for the vertical flux X and the
pressure Y. On a staggered grid, with X on the nodes and Y in the cells, they become one symmetric
tridiagonal matrix, (P7). Its unknowns alternate from the centre: Y, X, ..., and X on the surface.
"""

import math
from collections.abc import Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from rubis.common.arrays import Array
from rubis.modes._solver.discretisation.medium import Weight
from rubis.modes._solver.patterns.cavity import Cavity
from rubis.modes._solver.patterns.corrections import Corrections, Terms
from rubis.modes._solver.patterns.roots import root_near
from rubis.numerics.sums import sum_below

# The grid has this many cells for each radian of the wave's phase, for each scale height of the
# pressure, and across the radius. Frequencies are then good to about 1e-5.
_CELLS_PER_RADIAN, _CELLS_PER_HEIGHT, _CELLS_PER_RADIUS = 6, 12, 400
_ORDER_ACCURACY = 0.03  # from which inverse iteration and one Newton step do the rest
_CELLS, _NODES = slice(0, None, 2), slice(1, None, 2)  # their places among the points


class Wave(NamedTuple):
    """A solution of the traditional equations, on the grid of a `TraditionalProblem`."""

    frequency: float
    vertical: Array  # the flux u on the nodes, the centre left out
    enthalpy: Array  # P'/rho in the cells


class TraditionalProblem:
    """The traditional equations, on a grid that resolves the waves down to a `lowest` frequency.

    With `corrections` they are those of equation (P9), and without them those of a sphere.

    Attributes
    ----------
    nodes, cells : ndarray
        The levels on which X and Y are held.
    top_of_core : float
        As `Cavity.top_of_core`, at the lowest frequency.
    phase : ndarray
        The asymptotic phase at the lowest frequency, on the edges of the medium's panels.
    """

    def __init__(self, cavity: Cavity, lowest: float, corrections: Corrections | None) -> None:
        self.cavity, self.corrections, self._lowest = cavity, corrections, lowest
        self.top_of_core, terms = cavity.top_of_core(lowest), Terms()
        if corrections:
            panels = cavity.body.medium.propagation.level
            terms = corrections.at(lowest, corrections.sampled(panels, self.top_of_core))
        self.phase = cavity.phases(lowest, terms.offset)[0]
        edges = _grid(cavity, self.phase)
        self.nodes, self.cells = edges[1:], (edges[:-1] + edges[1:]) / 2
        self._points = points = np.column_stack([self.cells, self.nodes]).ravel()
        self._widths = np.diff(points, prepend=0.0) + np.diff(points, append=points[-1])
        self._rotation = cavity.rotation(points)
        if corrections:
            self._sampled = corrections.sampled(points, self.top_of_core)

        steps = np.diff(points, prepend=0.0)
        below, middle, weights = (
            cavity.body.medium.at(points - share * steps, side)
            for share, side in ((1.0, "above"), (0.5, "below"), (0.0, "below"))
        )
        self._density = density = weights[Weight.DENSITY]
        self._slowness2 = weights[Weight.COMPRESSIBILITY] / density
        # ln p is minus the integral of g/c^2, which Simpson's rule gives.
        slopes = [
            each[Weight.ADIABATIC_GRADIENT] / each[Weight.DENSITY]
            for each in (below, middle, weights)
        ]
        self._p = p = np.exp(-np.cumsum(steps * (slopes[0] + 4 * slopes[1] + slopes[2]) / 6))
        # The integral of rho S about each node. It holds density jumps and the surface too.
        self._stratification = -p[_NODES] * np.diff((density / p)[_CELLS], append=0.0)
        # The parts of equation (P7) that do not hold the frequency: N^2, r^2/c^2 and the rest.
        gravity, mass = slopes[2] / self._slowness2, density * self._widths
        self._buoyancy = gravity * np.repeat(self._stratification, 2) / mass
        self._compression = points**2 * self._slowness2
        self._scales = self._widths / density
        self._scales[_NODES] = (mass / points**2)[_NODES]

        # The solutions from the centre and from the surface meet halfway through the cavity.
        halfway = int(np.searchsorted(self.cells, self.level_at_phase(0.5)))
        self._meeting = 2 * min(max(halfway, 1), self.cells.size - 2)

    def level_at_phase(self, share: float) -> float:
        """The level below which the waves have a share of their phase."""
        return float(np.interp(share * self.phase[-1], self.phase, self.cavity.body.medium.edges))

    def order(self, frequency: float) -> float:
        """The radial order as a continuous, rising function of the frequency, equation (P8).

        At the frequency of a mode, it is the whole number n, which is negative.
        """
        diagonal, meeting = self._matrix(frequency)[0], self._meeting
        impedance = math.sqrt(abs(diagonal[meeting] / diagonal[meeting + 1]))
        from_centre, from_surface = diagonal[: meeting + 1], diagonal[:meeting:-1]
        return (
            _phase_over_pi(from_centre, 1 / impedance)
            + _phase_over_pi(from_surface, impedance)
            + (0.5 - self.cells.size)
        )

    def frequencies(self, orders: Sequence[int]) -> list[float]:
        """The frequencies of some consecutive rising `orders`, to a few hundredths of a spacing."""
        corotation = self.cavity.corotation
        order_at = cache(lambda place: self.order(corotation + math.exp(place)))
        # A place is ln(frequency - corotation), in which the modes are almost evenly spaced.
        place, spacing = math.log(self._lowest - corotation), np.pi / (np.pi + self.phase[-1])
        found = []
        for order in orders:
            last, behind = place, order - order_at(place)
            excess = partial(lambda n, each: order_at(each) - n, order)
            place = root_near(excess, last, abs(behind) * spacing, _ORDER_ACCURACY)
            if place != last:
                spacing = (place - last) / (order_at(place) - order_at(last))
            found.append(corotation + math.exp(place))
        return found

    def mode(self, frequency: float) -> Wave:
        """The mode at or near a frequency."""
        diagonal, p = self._matrix(frequency)
        return self._wave(frequency, _null_vector(diagonal), p)

    def from_surface(self, frequency: float, deepest: float) -> Wave:
        """The solution that meets the surface condition at any frequency, down to a level."""
        diagonal, p = self._matrix(frequency)
        unknowns, count = np.zeros(diagonal.size), np.count_nonzero(self._points > deepest)
        unknowns[-count:] = _minors(diagonal[: -count - 1 : -1])[-2::-1]
        return self._wave(frequency, unknowns, p)

    def exact_frequency(self, frequency: float) -> float:
        """The frequency of the mode near one, with self-gravity to first order: equation (P10)."""
        (diagonal, p), points = self._matrix(frequency), self._points
        unknowns = _null_vector(diagonal)
        wave = self._wave(frequency, unknowns, p)
        mass = points**2  # becomes rho' r^2 dr about each point
        mass[_CELLS] *= (self._density * self._slowness2 * self._widths)[_CELLS] * wave.enthalpy
        mass[_NODES] *= self._stratification * wave.vertical

        # Poisson's equation by finite differences, with lambda in the place of l (l + 1).
        eigenvalue = np.abs(
            self.cavity.family.eigenvalue(self.cavity.spin(frequency, self._rotation))
        )
        links = points[:-1] * points[1:] / np.diff(points)
        laplacian = eigenvalue * self._widths / 2
        laplacian[1:] += links
        laplacian[:-1] += links
        laplacian[-1] += 0.5 + math.sqrt(0.25 + eigenvalue[-1])  # l + 1, for the field outside
        energy = -4 * np.pi * mass @ lapack.dptsv(laplacian, -links, mass)[2]

        energy += diagonal @ unknowns**2 - 2 * unknowns[:-1] @ unknowns[1:]
        step = 1e-6 * (frequency - self.cavity.corotation)
        return frequency - step * energy / (
            (self._matrix(frequency + step)[0] - diagonal) @ unknowns**2
        )

    def _matrix(self, frequency: float) -> tuple[Array, Array]:
        """The diagonal of equation (P7), which is A in the cells and B on the nodes; and p."""
        cavity, terms, p = self.cavity, Terms(), self._p
        if self.corrections:
            terms = self.corrections.at(frequency, self._sampled)
            p = p * np.exp(-np.cumsum(terms.coupling * self._widths / (2 * self._points)))
        squared = cavity.sigma(frequency, self._rotation) ** 2
        eigenvalue = cavity.family.eigenvalue(2 * self._rotation / np.sqrt(squared))
        lateral = terms.shrinkage / squared * (eigenvalue + terms.offset) - self._compression
        vertical = terms.restoring - terms.jacobian * terms.shrinkage**2 * squared
        vertical = self._buoyancy / terms.jacobian + vertical
        diagonal, p_squared = np.empty(p.size), p * p
        diagonal[_CELLS] = (terms.jacobian * lateral)[_CELLS] * p_squared[_CELLS]
        diagonal[_NODES] = vertical[_NODES] / p_squared[_NODES]
        diagonal *= self._scales
        # This factor removes the leading error of finite differences in the wavelength.
        phase_squared = diagonal[1:-2] * (diagonal[:-3] + diagonal[2:-1]) / 2
        diagonal[1:-2] *= 1 - np.clip(phase_squared, -1.0, 1.0) / 24
        return diagonal, p

    def _wave(self, frequency: float, unknowns: Array, p: Array) -> Wave:
        """Undo the alternating signs of equation (P7), and the factors of X and Y in (P5)."""
        signs = 1 - 2 * (np.arange(self.cells.size) % 2)
        vertical = signs * (unknowns / (p * self._points**2))[_NODES]
        return Wave(frequency, vertical, signs * (unknowns * p / self._density)[_CELLS])


def traditional_modes(
    cavity: Cavity, orders: range, corrections: Corrections | None
) -> tuple[TraditionalProblem, dict[int, float]]:
    """A problem that resolves some rising orders, and the frequency of each that it has.

    Those below the lowest frequency that can be solved are left out.
    """
    nodes, earlier = 1.0 - orders[0], math.inf
    while True:
        lowest = cavity.asymptotic_frequency(nodes)
        problem = TraditionalProblem(cavity, lowest, corrections)
        deepest = problem.order(lowest)
        if deepest < orders[0] or lowest > earlier - 1e-9 * abs(lowest):
            break
        nodes, earlier = nodes + 1 + 2 * (deepest - orders[0]), lowest
    found = [order for order in orders if order > deepest]
    return problem, dict(zip(found, problem.frequencies(found), strict=True))


def _grid(cavity: Cavity, phase: Array) -> Array:
    """Nodes evenly spaced in a sum of phase, scale heights and radius, with one on each jump."""
    medium = cavity.body.medium
    _, width, _, _, steepness = medium.propagation
    count = _CELLS_PER_RADIAN * phase + _CELLS_PER_HEIGHT * sum_below(steepness * width)
    count += _CELLS_PER_RADIUS * np.sqrt(medium.edges)  # closer near the centre, where 1/r^2 varies
    marks = np.interp(np.append(0.0, medium.interfaces), medium.edges, count)
    first = np.append(0, np.cumsum(np.ceil(np.diff(marks)).astype(int)))
    edges = np.interp(np.interp(np.arange(first[-1] + 1), first, marks), count, medium.edges)
    edges[first[1:]] = medium.interfaces
    return edges


def _minors(diagonal: Array) -> Array:
    """The sequence s with s[0] = 1 and s[j + 1] = diagonal[j] s[j] - s[j - 1].

    These are the leading minors of the matrix, and also the solution that starts at its first row.
    LAPACK runs the recurrence, as the solution of a banded triangular system.
    """
    band = np.ones((3, diagonal.size + 1), order="F")
    band[1, :-1] = -diagonal
    start = np.zeros(diagonal.size + 1)
    start[0] = 1.0
    return lapack.dtbtrs(band, start, uplo="L", diag="U")[0]


def _phase_over_pi(diagonal: Array, scale: float) -> float:
    """The sign changes of the minors, with the last ratio as a fraction of one more: (P8)."""
    minors = _minors(diagonal)
    sign_changes = np.count_nonzero(np.diff(np.signbit(minors[:-1])))
    return sign_changes + 0.5 - math.atan(scale * minors[-1] / minors[-2]) / np.pi


def _null_vector(diagonal: Array) -> Array:
    """The eigenvector of the matrix whose eigenvalue is nearest to zero, by inverse iteration."""
    beside, weight = np.full(diagonal.size - 1, -1.0), np.abs(diagonal)
    unknowns = np.random.default_rng(0).standard_normal(diagonal.size) / np.sqrt(weight)
    for _ in range(3):
        unknowns = lapack.dgtsv(beside, diagonal, beside, weight * unknowns)[3]
        unknowns /= math.sqrt(weight @ unknowns**2)
    return unknowns
