"""The seismic structure taken as a sphere at rest: its cavities, and a sample of its modes.

The level stands for the radius, and the units are those where G = M = R = 1 in the 1D model. The
modes are in the Cowling approximation: they serve to plan and to judge a grid, and are not results.
"""

import math
from dataclasses import dataclass

import numpy as np

from rubis.common.arrays import Array, Mask
from rubis.model1d import density_unit, pressure_unit
from rubis.model2d.model import Model2D
from rubis.numerics.sums import midway, sum_below
from rubis.seismic.asymptotic import Cavities, acoustic_cut_off
from rubis.numerics.panels import Panels
from rubis.seismic.structure import State, seismic_structure

_CLOSEST_TO_SURFACE = 1e-7  # where the pressure vanishes there
_GAMMA1_WEIGHT = 5  # an ionisation zone, where Gamma1 dips by 20 %, counts as two scale heights
_CELL_PHASE = 0.4  # radians: halving it moves a frequency by about 1e-6
_CENTRAL_PHASE = 0.01  # the hole that is left around the centre
_CONVERGED, _MOST_ITERATIONS = 1e-6, 10
_LARGEST_STEP = 0.5  # of w^2, in one iteration
_SERIES_TERMS = 6


@dataclass(frozen=True)
class CowlingModes:
    """Some modes of unit inertia, with arrays (mode, level) on the levels that were asked for."""

    degree: Array
    frequency: Array
    displacement: Array  # xi_r
    pressure_change: Array  # Lagrangian
    inertia_below: Array

    def only(self, chosen: Mask) -> "CowlingModes":
        return CowlingModes(*(column[chosen] for column in vars(self).values()))


class Sphere:
    """The integrals that tell how fast the modes and the structure vary.

    Attributes
    ----------
    levels : ndarray
        From 0 to the top. The integrals below run from the centre to each of them.
    acoustic, buoyant : ndarray
        The integrals of dr/c, and of N dr/r over the stable layers.
    heights : ndarray
        The count of scale heights of the pressure, the density and Gamma1.
    unit : float
        That of the angular frequencies, in rad/s.
    """

    def __init__(self, model: Model2D, top: float) -> None:
        self.source, self.structure = model.source, seismic_structure(model)
        self.unit = math.sqrt(model.G * density_unit(self.source))
        if self.source.surface_pressure == 0:
            top = min(top, 1 - _CLOSEST_TO_SURFACE)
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
        # N^2 c^2/g^2, which is 0 in a convection zone and of order 1 in a radiative one.
        self.stability = state.stratification * state.sound_speed**2 / state.gravity
        self.cut_off = float(acoustic_cut_off(state, state.gravity)[-1])

    def state(self, level: Array, side: str = "below") -> State:
        """The structure in the units of this module."""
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
        """The mode of each degree that is near each guess, if there is one."""
        wavenumber = np.sqrt(degree * (degree + 1.0))
        phase = (wavenumber / guess).max() * (self.buoyant + self._unstable)
        phase += guess.max() * self.acoustic + self.heights
        first = max(int(np.searchsorted(phase, _CENTRAL_PHASE)) - 1, 1)
        x = self.levels[first:]
        phase = phase[first:] + max(wavenumber.max(), 1) * np.log(x)
        edges = np.interp(np.arange(phase[0], phase[-1], _CELL_PHASE), phase, x)
        jumps = np.array([jump for jump in self.structure.jumps if x[0] < jump < x[-1]])
        levels = np.clip(levels, x[0], x[-1])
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
    """The equations for u = sqrt(rho) r^2 xi_r and v = P'/sqrt(rho), with s = N^2/g:

        u' = a u + (L^2/w^2 - r^2/c^2) v,    v' = (w^2 - g s)/r^2 u - a v,    a = (g/c^2 - s)/2.

    Each cell is crossed by the fourth-order Magnus method, from integrals over all of its rows.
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
        # (mean or first moment, term, cell)
        self._moments = np.array(
            [
                [np.add.reduceat(panels.integrals(term * weight), starts) for term in terms]
                for weight in (1.0, position)
            ]
        )
        below, above = sphere.state(jumps), sphere.state(jumps, "above")
        step, at = np.log(below.density / above.density), np.searchsorted(edges, jumps)
        self._moments[0, 0, at] -= step / 2
        self._moments[0, 4, at] += step * below.gravity / jumps**2
        self._centre = edges[0]
        self._surface = sphere.state(edges[-1:]).gravity / edges[-1] ** 2

    def solve(self, degree: Array, guess: Array) -> tuple[Array, Array, Array, Mask]:
        """Rayleigh quotient iteration on the unknowns v, u, v, ... u of all modes at once.

        Returns the frequencies, the modes, the inertia of each unknown, and which have converged.
        """
        from scipy.linalg.lapack import dgtsv

        squared, size = guess**2, 2 * self._moments.shape[-1]
        y, inertia = np.zeros((2, len(guess), size))
        active = np.arange(len(guess))
        for iteration in range(_MOST_ITERATIONS):
            diagonal, beside, weight = self._matrix(degree[active], squared[active])
            # The first push is irregular, so that it excites every mode.
            push = (
                weight * y[active] if iteration else np.sqrt(weight) * np.cos(np.arange(size) ** 2)
            )
            beside = beside.ravel()[:-1]
            mode = dgtsv(beside, diagonal.ravel(), beside, push.ravel())[3].reshape(push.shape)
            norm = (weight * mode**2).sum(axis=1, keepdims=True)
            y[active], inertia[active] = mode / np.sqrt(norm), weight * mode**2 / norm
            step = -(push * mode).sum(axis=1) / (norm * squared[active])[:, 0]
            moving = ~(np.abs(step) < _CONVERGED) | (iteration == 0)
            if not (active := active[moving]).size:
                break
            squared[active, 0] *= 1 + np.clip(step[moving], -_LARGEST_STEP, _LARGEST_STEP)
        return np.sqrt(squared[:, 0]), y, inertia, ~np.isin(np.arange(len(guess)), active)

    def _matrix(self, degree: Array, squared: Array) -> tuple[Array, Array, Array]:
        """A symmetric tridiagonal matrix for each mode, and the slope of its diagonal in w^2."""
        horizontal = degree * (degree + 1) / squared
        (a, b, c), (a1, b1, c1) = (
            (growth, horizontal * width - compression, squared * radial - buoyancy)
            for growth, width, compression, radial, buoyancy in self._moments
        )
        a, b, c = a + b1 * c - b * c1, b + 2 * (a1 * b - a * b1), c + 2 * (a * c1 - a1 * c)
        cosh, sinh = _exponential(a * a + b * c)
        inverse = 1 / (cosh + sinh * a)

        diagonal, beside, weight = np.empty((3, len(degree), 2 * b.shape[1]))
        diagonal[:, ::2], diagonal[:, 1::2] = -sinh * b * inverse, sinh * c * inverse
        diagonal[:, :1] -= degree * self._centre / squared
        diagonal[:, -1] -= self._surface
        beside[:, ::2], beside[:, 1::2], beside[:, -1] = inverse, -1.0, 0.0
        weight[:, ::2] = horizontal / squared * self._moments[0, 1] * inverse**2
        weight[:, 1::2] = self._moments[0, 3] * inverse**2
        return diagonal, beside, weight


def _exponential(square: Array) -> tuple[Array, Array]:
    """cosh(k) and sinh(k)/k for a small k^2 of either sign."""
    cosh, sinh = np.ones((2, *square.shape))
    for n in range(2 * _SERIES_TERMS, 0, -2):
        cosh, sinh = 1 + cosh * square / (n * (n - 1)), 1 + sinh * square / (n * (n + 1))
    return cosh, sinh
