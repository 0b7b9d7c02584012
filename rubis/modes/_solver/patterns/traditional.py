"""The modes of one family in the traditional approximation of rotation.

The approximation leaves two ordinary differential equations, (P5), for X (the scaled vertical
displacement) and Y (the scaled pressure perturbation). They are solved on a staggered grid, with Y
in the middle of each *cell* and X on the *face* at its top. The *grid points* are the cells and the
faces in turn, from the first cell to the surface. On them the equations become one symmetric
tridiagonal matrix, (P7).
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
from rubis.numerics.sums import midway, sum_below

# The number of cells is the sum of three terms, with which the frequencies are good to about 1e-5.
# The first term gives this many cells to each radian of the phase (P6).
_CELLS_PER_RADIAN = 6
# The second gives this many to each scale height of the density.
_CELLS_PER_SCALE_HEIGHT = 12
# The third spreads this many over the whole radius.
_CELLS_PER_RADIUS = 400
# A root of equation (P8) is found to this fraction of a radial order. That is near enough for
# inverse iteration to give the mode's shape, and for equation (P10) to give its frequency.
_ORDER_ACCURACY = 0.03
# This selects the cells from an array on the grid points.
_CELLS = slice(0, None, 2)
# This selects the faces.
_FACES = slice(1, None, 2)


class TraditionalWave(NamedTuple):
    """A solution of the traditional equations, which need not meet both boundary conditions."""

    frequency: float
    vertical: Array  # the vertical displacement u, on the faces
    enthalpy: Array  # P'/rho, in the cells


class TraditionalProblem:
    """The traditional equations, on a grid that resolves the waves down to a `lowest` frequency.

    With `corrections` they are those of equation (P9), and without them those of (P5).

    Attributes
    ----------
    cells, faces : ndarray
        The levels on which Y and X are held. The centre, where X vanishes, is not among the faces.
    top_of_core : float
        As `Cavity.top_of_core`, at the lowest frequency.
    phase : ndarray
        As `Cavity.gravity_phase`, at the lowest frequency.
    """

    def __init__(self, cavity: Cavity, lowest: float, corrections: Corrections | None) -> None:
        self.cavity, self._lowest = cavity, lowest
        self.top_of_core, terms = cavity.top_of_core(lowest), Terms()
        if corrections:
            panels = cavity.body.medium.propagation.level
            terms = corrections.on(panels, self.top_of_core).at(lowest)
        self.phase = cavity.gravity_phase(lowest, terms.offset)

        edges = _cell_edges(cavity, self.phase)
        self.faces, self.cells = edges[1:], midway(edges)
        self._points = points = np.column_stack([self.cells, self.faces]).ravel()
        # The span of a grid point reaches from one of its neighbours to the other. The spans of the
        # cells cover the radius once, and so do those of the faces.
        self._spans = np.diff(points, prepend=0.0) + np.diff(points, append=points[-1])
        self._rotation = cavity.rotation(points)
        self._corrections = corrections.on(points, self.top_of_core) if corrections else None
        self._sample_structure()

        # The solutions from the centre and from the surface meet on this grid point, which is a
        # cell halfway through the cavity, and on the face above it.
        halfway = int(np.searchsorted(self.cells, self.level_at_phase(0.5)))
        self._meeting = 2 * min(max(halfway, 1), self.cells.size - 2)

    def _sample_structure(self) -> None:
        """Compute, on the grid points, the coefficients that do not depend on the frequency."""
        points, medium = self._points, self.cavity.body.medium
        steps = np.diff(points, prepend=0.0)
        # The model at the start, the middle and the end of the step that leads to each grid point.
        # On a density jump, it is taken on the side that lies within the step.
        start = medium.at(points - steps, "above")
        middle = medium.at(points - steps / 2, "below")
        end = medium.at(points, "below")
        self._density = density = end[Weight.DENSITY]
        self._inverse_c2 = end[Weight.RHO_OVER_C2] / density
        self._zeta2_over_c2 = points**2 * self._inverse_c2

        # The integrating factor p has ln p = -(integral of g/c^2), which Simpson's rule gives.
        g_over_c2 = [
            each[Weight.RHO_G_OVER_C2] / each[Weight.DENSITY] for each in (start, middle, end)
        ]
        increments = steps * (g_over_c2[0] + 4 * g_over_c2[1] + g_over_c2[2]) / 6
        self._p = p = np.exp(-np.cumsum(increments))

        # The integral of rho N^2/g over the span of each face is p times the fall of rho/p across
        # it. That includes a density jump, and the surface too.
        self._stratification = -p[_FACES] * np.diff((density / p)[_CELLS], append=0.0)
        gravity, column_mass = g_over_c2[2] / self._inverse_c2, density * self._spans
        self._N2 = gravity * np.repeat(self._stratification, 2) / column_mass  # used on the faces

        # The span, times the factor 1/rho of A in the cells and rho/zeta^2 of B on the faces.
        self._prefactors = self._spans / density
        self._prefactors[_FACES] = (column_mass / points**2)[_FACES]

    def level_at_phase(self, fraction: float) -> float:
        """The level below which a fraction of the whole `phase` lies."""
        edges = self.cavity.body.medium.edges
        return float(np.interp(fraction * self.phase[-1], self.phase, edges))

    def order(self, frequency: float) -> float:
        """The radial order as a continuous, rising function of the frequency, equation (P8).

        At the frequency of a mode, it is the whole number n, which is negative.
        """
        diagonal, meeting = self._matrix(frequency)[0], self._meeting
        Z = math.sqrt(abs(diagonal[meeting] / diagonal[meeting + 1]))
        from_centre, from_surface = diagonal[: meeting + 1], diagonal[meeting + 1 :][::-1]
        order = (
            _fractional_sign_changes(from_centre, 1 / Z)
            + _fractional_sign_changes(from_surface, Z)
            + (0.5 - self.cells.size)
        )
        # The recurrence overflows for a wave that is strongly evanescent, and so has no nodes. A
        # search meets such waves just above the frequencies of the r modes of a slow rotator.
        return order if math.isfinite(order) else 0.0

    def frequencies(self, orders: Sequence[int]) -> list[float]:
        """The frequencies of some consecutive rising `orders`, to a few hundredths of a spacing.

        Each search is in log_sigma = ln(frequency - corotation), and starts at the previous root.
        """
        corotation = self.cavity.corotation
        order_at = cache(lambda log_sigma: self.order(corotation + math.exp(log_sigma)))

        def mismatch(order: int, log_sigma: float) -> float:
            return order_at(log_sigma) - order

        log_sigma = math.log(self._lowest - corotation)
        # Since sigma goes as 1/nodes, one order is at first a step of about 1/(nodes + 1).
        step_per_order = np.pi / (np.pi + self.phase[-1])
        found = []
        for order in orders:
            start = log_sigma
            step = abs(mismatch(order, start)) * step_per_order
            log_sigma = root_near(partial(mismatch, order), start, step, _ORDER_ACCURACY)
            if gained := order_at(log_sigma) - order_at(start):
                step_per_order = abs((log_sigma - start) / gained)
            found.append(corotation + math.exp(log_sigma))
        return found

    def mode(self, frequency: float) -> TraditionalWave:
        """The mode at or near a frequency."""
        diagonal, p = self._matrix(frequency)
        return self._wave(frequency, _null_vector(diagonal), p)

    def from_surface(self, frequency: float, lowest_level: float) -> TraditionalWave:
        """The wave that meets the surface condition at any frequency. It is 0 below a level."""
        diagonal, p = self._matrix(frequency)
        s, count = np.zeros(diagonal.size), np.count_nonzero(self._points > lowest_level)
        # Run the recurrence inwards, drop the value beyond the last point, and restore the order.
        inwards = _recurrence(diagonal[-count:][::-1])[:-1]
        s[-count:] = inwards[::-1]
        return self._wave(frequency, s, p)

    def frequency_with_self_gravity(self, frequency: float) -> float:
        """Improve the rough frequency of a mode by equation (P10), which adds self-gravity."""
        diagonal, p = self._matrix(frequency)
        s = _null_vector(diagonal)
        energy = diagonal @ s**2 - 2 * s[:-1] @ s[1:]  # s R s
        energy += self._gravitational_energy(self._wave(frequency, s, p))
        step = 1e-6 * (frequency - self.cavity.corotation)  # for dR/dw, by a finite difference
        slope = (self._matrix(frequency + step)[0] - diagonal) @ s**2 / step
        return float(frequency - energy / slope)

    def _gravitational_energy(self, wave: TraditionalWave) -> float:
        """The integral of rho' Phi' zeta^2 for a wave.

        Poisson's equation is solved by finite differences, with abs(lambda) for l (l + 1).
        """
        points, cavity = self._points, self.cavity
        # The integral of rho' zeta^2 over each span. By equation (M4), rho' has a term P'/c^2,
        # which is held in the cells, and a term rho u N^2/g, which is held on the faces.
        source = points**2
        source[_CELLS] *= (self._density * self._inverse_c2 * self._spans)[_CELLS] * wave.enthalpy
        source[_FACES] *= self._stratification * wave.vertical

        eigenvalue = np.abs(cavity.family.eigenvalue(cavity.spin(wave.frequency, self._rotation)))
        off_diagonal = -points[:-1] * points[1:] / np.diff(points)
        diagonal = eigenvalue * self._spans / 2  # halved, as the spans cover the radius twice
        diagonal[1:] -= off_diagonal
        diagonal[:-1] -= off_diagonal
        diagonal[-1] += 0.5 + math.sqrt(0.25 + eigenvalue[-1])  # l + 1, for the field outside
        potential = -4 * np.pi * lapack.dptsv(diagonal, off_diagonal, source)[2]
        return float(source @ potential)

    def _matrix(self, frequency: float) -> tuple[Array, Array]:
        """The diagonal d of equation (P7), and the integrating factor p, on the grid points."""
        cavity, terms, p = self.cavity, Terms(), self._p
        if self._corrections is not None:
            terms = self._corrections.at(frequency)
            # The spans are halved, as they cover the radius twice.
            p = p * np.exp(-np.cumsum(terms.coupling * self._spans / (2 * self._points)))
        sigma2 = cavity.sigma(frequency, self._rotation) ** 2
        eigenvalue = cavity.family.eigenvalue(2 * self._rotation / np.sqrt(sigma2))
        F, J = terms.horizontal_factor, terms.jacobian
        # These are A and B of equation (P9), without p^2 and the prefactors.
        A = J * (F / sigma2 * (eigenvalue + terms.offset) - self._zeta2_over_c2)
        B = self._N2 / J + (terms.restoring - J * F**2 * sigma2)
        diagonal, p2 = np.empty(p.size), p * p
        diagonal[_CELLS] = A[_CELLS] * p2[_CELLS]
        diagonal[_FACES] = B[_FACES] / p2[_FACES]
        diagonal *= self._prefactors

        # Finite differences overstate the phase x across a cell by the fraction x^2/24. That is
        # removed, except at the two ends. The limits keep it small where the expansion fails.
        x2 = diagonal[1:-2] * (diagonal[:-3] + diagonal[2:-1]) / 2
        diagonal[1:-2] *= 1 - np.clip(x2, -1.0, 1.0) / 24
        return diagonal, p

    def _wave(self, frequency: float, s: Array, p: Array) -> TraditionalWave:
        """Undo the alternating signs of the s in equation (P7), and the factors of X and Y."""
        signs = 1 - 2 * (np.arange(self.cells.size) % 2)
        vertical = signs * (s / (p * self._points**2))[_FACES]
        return TraditionalWave(frequency, vertical, signs * (s * p / self._density)[_CELLS])


def traditional_modes(
    cavity: Cavity, orders: range, corrections: Corrections | None
) -> tuple[TraditionalProblem, dict[int, float]]:
    """A problem whose grid resolves some rising orders, and the rough frequency of each order.

    Orders below the lowest solvable frequency are left out.
    """
    # The grid must be made for a frequency under that of the first order. The asymptotic frequency
    # for one more node usually is. If not, the grid is made again for more nodes.
    nodes, previous_lowest = 1.0 - orders[0], math.inf
    while True:
        lowest = cavity.asymptotic_frequency(nodes)
        problem = TraditionalProblem(cavity, lowest, corrections)
        order_at_lowest = problem.order(lowest)
        shortfall = order_at_lowest - orders[0]
        # If more nodes have not lowered the frequency, it is the lowest solvable one.
        is_at_limit = lowest > previous_lowest - 1e-9 * abs(lowest)
        if shortfall < 0 or is_at_limit:
            break
        nodes, previous_lowest = nodes + 1 + 2 * shortfall, lowest  # so that one retry is enough
    found = [order for order in orders if order > order_at_lowest]
    return problem, dict(zip(found, problem.frequencies(found), strict=True))


def _cell_edges(cavity: Cavity, phase: Array) -> Array:
    """The centre and the faces of the grid. One face lies on each density jump and the surface."""
    medium = cavity.body.medium
    scale_heights = sum_below(medium.propagation.steepness * medium.propagation.width)
    # This is the number of cells that are wanted below each edge of the medium's panels. The square
    # root puts more of them near the centre, where 1/zeta^2 varies fast.
    wanted = _CELLS_PER_RADIAN * phase + _CELLS_PER_SCALE_HEIGHT * scale_heights
    wanted += _CELLS_PER_RADIUS * np.sqrt(medium.edges)
    # Each layer between two interfaces gets a whole number of cells, evenly spaced in `wanted`.
    at_interfaces = np.interp(np.append(0.0, medium.interfaces), medium.edges, wanted)
    interface_indices = np.append(0, np.cumsum(np.ceil(np.diff(at_interfaces)).astype(int)))
    at_edges = np.interp(np.arange(interface_indices[-1] + 1), interface_indices, at_interfaces)
    edges = np.interp(at_edges, wanted, medium.edges)
    edges[interface_indices[1:]] = medium.interfaces
    return edges


def _recurrence(diagonal: Array) -> Array:
    """Run equation (P7) from s[0] = 1: s[i + 1] = diagonal[i] s[i] - s[i - 1].

    The result has one more value than `diagonal`. For speed, LAPACK runs the recurrence, as the
    solution of a triangular system with three diagonals.
    """
    system = np.ones((3, diagonal.size + 1), order="F")
    system[1, :-1] = -diagonal
    start = np.zeros(diagonal.size + 1)
    start[0] = 1.0
    return lapack.dtbtrs(system, start, uplo="L", diag="U")[0]


def _fractional_sign_changes(diagonal: Array, scale: float) -> float:
    """The terms nu + arccot(scale t)/pi of equation (P8), for the recurrence from one end."""
    s = _recurrence(diagonal)
    sign_changes = np.count_nonzero(np.diff(np.signbit(s[:-1])))
    with np.errstate(over="ignore", invalid="ignore"):  # the caller deals with an overflow
        return sign_changes + 0.5 - math.atan(scale * s[-1] / s[-2]) / np.pi


def _null_vector(diagonal: Array) -> Array:
    """The vector s that most nearly solves equation (P7), by inverse iteration.

    The entries of the diagonal span many powers of ten, so their sizes weight the iteration. Each
    step shrinks the other modes by about `_ORDER_ACCURACY`, so three are enough.
    """
    off_diagonal, weight = np.full(diagonal.size - 1, -1.0), np.abs(diagonal)
    s = np.random.default_rng(0).standard_normal(diagonal.size) / np.sqrt(weight)
    for _ in range(3):
        s = lapack.dgtsv(off_diagonal, diagonal, off_diagonal, weight * s)[3]
        s /= math.sqrt(weight @ s**2)
    return s
