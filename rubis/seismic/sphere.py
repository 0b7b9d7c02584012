"""The seismic structure taken as a sphere at rest: its cavities, and a sample of its modes.

The level stands for the radius, and the units are those where G = M = R = 1 in the 1D model. The
modes are in the Cowling approximation, equation (S23) of docs/theory/seismic-structure.md. They
serve to plan and to judge the grid of an export, and are never given to the user as results.
"""

import math
from dataclasses import dataclass

import numpy as np

from rubis.common.arrays import Array, Mask
from rubis.model1d import density_unit, pressure_unit
from rubis.model2d.model import Model2D
from rubis.numerics.panels import Panels
from rubis.numerics.sums import midway, sum_below
from rubis.seismic.asymptotic import Cavities, acoustic_cut_off
from rubis.seismic.structure import State, seismic_structure

_CLOSEST_TO_SURFACE = 1e-7  # the depth at which a surface without pressure is cut
_GAMMA1_WEIGHT = 5  # an ionisation zone, where Gamma1 dips by 20 %, counts as two scale heights
_CELL_PHASE = 0.4  # radians of radial phase in a cell: halving it moves a frequency by about 1e-6
_CENTRAL_PHASE = 0.01  # the radial phase below which the solution is taken to go as r^l
_CONVERGED, _MOST_ITERATIONS = 1e-6, 10  # the first is a relative step of w^2
_LARGEST_STEP = 0.5  # the largest relative step of w^2 in one iteration
_SERIES_TERMS = 6  # enough for rounding accuracy at the phase of one cell


@dataclass(frozen=True)
class CowlingModes:
    """Some modes of unit inertia.

    Attributes
    ----------
    degree, frequency : ndarray (mode)
    displacement, pressure_change : ndarray (mode, level)
        xi_r and the Lagrangian perturbation of the pressure, on the levels that were asked for.
    inertia_below : ndarray (mode, level)
        The fraction of the inertia that lies below each of those levels.
    """

    degree: Array
    frequency: Array
    displacement: Array
    pressure_change: Array
    inertia_below: Array

    def only(self, chosen: Mask) -> "CowlingModes":
        """Return the `chosen` modes alone."""
        return CowlingModes(*(column[chosen] for column in vars(self).values()))


class Sphere:
    """A model up to the level `top`, with the integrals that tell how fast its modes vary.

    Attributes
    ----------
    levels : ndarray
        From 0 to the top. The integrals below run from the centre to each of them.
    acoustic, buoyant : ndarray
        The integrals of dr/c, and of N dr/r over the stable layers: those of `cavities`.
    heights : ndarray
        The number of scale heights of the pressure, the density and Gamma1.
    stability : ndarray
        N^2 c^2/g^2 between the levels: 0 in a convection zone, and of order 1 in a radiative one.
    cut_off : float
        The acoustic cut-off frequency at the top.
    unit : float
        The unit of the angular frequencies, in rad/s.
    """

    def __init__(self, model: Model2D, top: float) -> None:
        self.source, self.structure = model.source, seismic_structure(model)
        self.unit = math.sqrt(model.G * density_unit(self.source))
        if self.source.surface_pressure == 0:
            top = min(top, 1 - _CLOSEST_TO_SURFACE)
        # The levels are the model's own, with more towards the centre, the surface and in between.
        rows = self.structure.levels
        graded = 1 - np.geomspace(max(1 - top, 1 - rows[-2]) / 4, 0.2, 100)
        graded = np.append(graded, 1 - np.geomspace(max(1 - top, _CLOSEST_TO_SURFACE), 0.2, 100))
        levels = np.concatenate([rows, np.linspace(0, top, 200), rows[1] / 2.0 ** np.arange(12)])
        levels = np.unique(np.append(levels, graded))
        self.levels = np.append(levels[levels < top], top)

        middle, width = midway(self.levels), np.diff(self.levels)
        state = self.state(middle)
        N2 = state.gravity * state.stratification
        scale_heights = state.gravity * state.density / state.pressure * width
        scale_heights += np.abs(state.stratification) * width
        scale_heights[1:] += _GAMMA1_WEIGHT * np.abs(np.diff(np.log(state.gamma1)))
        self.cavities = Cavities(middle, width, 1 / state.sound_speed, N2)
        self.acoustic, self.buoyant = self.cavities.acoustic_radius, self.cavities.buoyancy_radius
        self.g_order, self.p_order = self.cavities.g_order, self.cavities.p_order
        self._unstable = sum_below(np.sqrt(np.maximum(-N2, 0)) * width / middle)
        self.heights = sum_below(scale_heights)
        self.stability = state.stratification * state.sound_speed**2 / state.gravity
        self.cut_off = float(acoustic_cut_off(state, state.gravity)[-1])

    def state(self, level: Array, side: str = "below") -> State:
        """Return the structure on some levels, in the units of this module."""
        state, speed = self.structure.on_levels(level, side), self.unit * self.source.radius
        return State(
            state.density / density_unit(self.source),
            state.pressure / pressure_unit(self.source),
            state.gamma1,
            state.sound_speed / speed,
            state.stratification,
            state.gravity / speed**2,
        )

    def modes(self, degree: Array, guess: Array, levels: Array) -> CowlingModes:
        """Compute, for each degree, the mode near the frequency `guess`; omit those not found."""
        # The cells are evenly spaced in the radial phase of the most rapidly varying mode.
        wavenumber = np.sqrt(degree * (degree + 1.0))
        phase = (wavenumber / guess).max() * (self.buoyant + self._unstable)
        phase += guess.max() * self.acoustic + self.heights
        first = max(int(np.searchsorted(phase, _CENTRAL_PHASE)) - 1, 1)
        x = self.levels[first:]
        phase = phase[first:] + max(wavenumber.max(), 1) * np.log(x)
        edges = np.interp(np.arange(phase[0], phase[-1], _CELL_PHASE), phase, x)
        jumps = np.array([jump for jump in self.structure.jumps if x[0] < jump < x[-1]])
        levels = np.clip(levels, x[0], x[-1])
        # Each density jump gets a cell of no thickness.
        edges = np.unique(np.concatenate([edges, levels, jumps, jumps * (1 + 1e-14), x[-1:]]))

        cells = _Cells(self, edges, jumps)
        frequency, y, inertia, found = cells.solve(degree[:, None], guess[:, None])
        at, state = np.searchsorted(edges, levels), self.state(levels)
        flux, eulerian = np.pad(y, ((0, 0), (1, 1))).reshape(len(y), -1, 2)[:, at].T.swapaxes(1, 2)
        displacement = flux / (np.sqrt(state.density) * levels**2)
        lagrangian = (
            np.sqrt(state.density) * eulerian - state.density * state.gravity * displacement
        )
        lagrangian[:, at == edges.size - 1] = 0.0
        below = np.pad(np.cumsum(inertia, axis=1), ((0, 0), (1, 0)))[:, 2 * at]
        return CowlingModes(degree, frequency, displacement, lagrangian, below).only(found)


class _Cells:
    """Equation (S23) for y1 = sqrt(rho) r^2 xi_r and y2 = P'/sqrt(rho), on cells between `edges`.

    With L^2 = l (l + 1) and a = (g/c^2 - S)/2, it reads

        dy1/dr = a y1 + (L^2/w^2 - r^2/c^2) y2,    dy2/dr = (w^2 - g S)/r^2 y1 - a y2.

    Each cell is crossed by the fourth-order Magnus method. That needs the integral and the first
    moment of each coefficient, which are summed over all the model's rows within the cell.
    """

    def __init__(self, sphere: Sphere, edges: Array, jumps: Array) -> None:
        rows = sphere.structure.levels
        pieces = np.union1d(edges, rows[(rows > edges[0]) & (rows < edges[-1])])
        panels, starts = Panels(pieces, 2), np.searchsorted(pieces, edges[:-1])
        x, state, width = panels.x, sphere.state(panels.x), np.diff(edges)
        cell = np.searchsorted(edges, pieces[:-1], side="right") - 1
        position = (x - edges[cell]) / width[cell] - 0.5
        g, s, c2 = state.gravity, state.stratification, state.sound_speed**2
        terms = ((g / c2 - s) / 2, np.ones_like(x), x * x / c2, 1 / x**2, g * s / x**2)
        # The axes are (integral or first moment, term, cell).
        self._moments = np.array(
            [
                [np.add.reduceat(panels.integrals(term * weight), starts) for term in terms]
                for weight in (1.0, position)
            ]
        )
        # A density jump is a delta function in S, whose integral is the step of ln(density).
        below, above = sphere.state(jumps), sphere.state(jumps, "above")
        step, at = np.log(below.density / above.density), np.searchsorted(edges, jumps)
        self._moments[0, 0, at] -= step / 2
        self._moments[0, 4, at] += step * below.gravity / jumps**2
        self._centre = edges[0]
        self._surface = sphere.state(edges[-1:]).gravity / edges[-1] ** 2

    def solve(self, degree: Array, guess: Array) -> tuple[Array, Array, Array, Mask]:
        """Iterate the Rayleigh quotient of all modes at once, on the unknowns y2, y1, ... y1.

        Returns the frequencies, the modes, the inertia of each unknown, and which have converged.
        """
        from scipy.linalg.lapack import dgtsv

        squared, size = guess**2, 2 * self._moments.shape[-1]
        y, inertia = np.zeros((2, len(guess), size))
        active = np.arange(len(guess))
        for iteration in range(_MOST_ITERATIONS):
            diagonal, beside, weight = self._matrix(degree[active], squared[active])
            # The first forcing is irregular, so that it excites every mode.
            forcing = (
                weight * y[active] if iteration else np.sqrt(weight) * np.cos(np.arange(size) ** 2)
            )
            beside = beside.ravel()[:-1]
            mode = dgtsv(beside, diagonal.ravel(), beside, forcing.ravel())[3].reshape(
                forcing.shape
            )
            norm = (weight * mode**2).sum(axis=1, keepdims=True)
            y[active], inertia[active] = mode / np.sqrt(norm), weight * mode**2 / norm
            step = -(forcing * mode).sum(axis=1) / (norm * squared[active])[:, 0]
            moving = ~(np.abs(step) < _CONVERGED) | (iteration == 0)
            if not (active := active[moving]).size:
                break
            squared[active, 0] *= 1 + np.clip(step[moving], -_LARGEST_STEP, _LARGEST_STEP)
        return np.sqrt(squared[:, 0]), y, inertia, ~np.isin(np.arange(len(guess)), active)

    def _matrix(self, degree: Array, squared: Array) -> tuple[Array, Array, Array]:
        """Build the symmetric tridiagonal matrix of each mode at the `squared` frequency.

        Returns its diagonal, the entries beside that, and the diagonal's derivative in w^2.
        """
        horizontal = degree * (degree + 1) / squared
        (a, b, c), (a1, b1, c1) = (
            (growth, horizontal * width - compression, squared * radial - buoyancy)
            for growth, width, compression, radial, buoyancy in self._moments
        )
        # The Magnus matrix of a cell is [[a, b], [c, -a]], after adding this commutator.
        a, b, c = a + b1 * c - b * c1, b + 2 * (a1 * b - a * b1), c + 2 * (a * c1 - a1 * c)
        cosh, sinh = _exponential(a * a + b * c)
        inverse = 1 / (cosh + sinh * a)

        diagonal, beside, weight = np.empty((3, len(degree), 2 * b.shape[1]))
        diagonal[:, ::2], diagonal[:, 1::2] = -sinh * b * inverse, sinh * c * inverse
        # The solution goes as r^l at the centre, and has no Lagrangian pressure change at the top.
        diagonal[:, :1] -= degree * self._centre / squared
        diagonal[:, -1] -= self._surface
        beside[:, ::2], beside[:, 1::2], beside[:, -1] = inverse, -1.0, 0.0
        weight[:, ::2] = horizontal / squared * self._moments[0, 1] * inverse**2
        weight[:, 1::2] = self._moments[0, 3] * inverse**2
        return diagonal, beside, weight


def _exponential(square: Array) -> tuple[Array, Array]:
    """Return cosh(k) and sinh(k)/k from their series, for a small k^2 of either sign."""
    cosh, sinh = np.ones((2, *square.shape))
    for n in range(2 * _SERIES_TERMS, 0, -2):
        cosh, sinh = 1 + cosh * square / (n * (n - 1)), 1 + sinh * square / (n * (n + 1))
    return cosh, sinh
