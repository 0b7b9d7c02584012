"""The seismic structure along the equator, on which TOP's grid is planned and judged.

Rotation spreads the level surfaces furthest apart on the equator: at omega = 0.6, the outer layers
of a star are twice as thick there as at the pole. A sound wave of a given frequency therefore has
the most nodes along this ray, and a radial grid that resolves it here resolves it at every angle.
The ray is treated as the radius of a sphere, so that the theory of spherical stars applies to it.

Positions are levels, and r is the equatorial radius of a level. The units are those where
G = M = R = 1 in the 1D model, and frequencies are angular.
"""

import math

import numpy as np

from rubis import Model2D
from rubis.common.arrays import Array
from rubis.model1d import density_unit, pressure_unit
from rubis.model1d.scaled import rate_unit
from rubis.numerics.spline import Spline
from rubis.numerics.sums import midway, sum_below
from rubis.seismic.asymptotic import Cavities, acoustic_cut_off
from rubis.seismic.state import State
from rubis.seismic.structure import seismic_structure

# The depth at which the integrals stop if the pressure, and so the sound speed, ends on zero.
_SMALLEST_DEPTH = 1e-7
# An ionisation zone, where Gamma1 dips by 20 % and recovers, counts as two scale heights.
_GAMMA1_WEIGHT = 5


class Equator:
    """A model's structure along the equator, from the centre to the level `top`.

    Attributes
    ----------
    levels : ndarray
        A fine mesh, which includes the rows of the model.
    radius, polar_radius : Spline
        The equatorial and the polar radius as functions of the level.
    cavities : Cavities
        The acoustic and buoyancy radii on `levels`, and the radial orders that they imply.
    N2 : ndarray
        The squared buoyancy frequency in each interval between `levels`.
    stability : ndarray
        N^2 c^2/g^2 in each interval: 0 in a convection zone, and of order 1 in a radiative one.
    scale_heights : ndarray
        The number of scale heights of the pressure, the density and Gamma1 below each level. It
        measures how quickly the structure itself varies.
    cut_off : float
        The acoustic cut-off frequency at the top.
    frequency_unit : float
        The unit of frequency, in rad/s.
    """

    def __init__(self, model: Model2D, top: float) -> None:
        self.source, self.structure = model.source, seismic_structure(model)
        self.frequency_unit = rate_unit(self.source)
        # The knots close in on the surface, where the equator forms a cusp near the critical rate.
        knots = np.append(
            np.linspace(0, 0.9, 120, endpoint=False), 1 - np.geomspace(0.1, 1e-6, 150)
        )
        knots = np.append(knots, 1.0)
        radii = model.at(knots[:, None], [np.pi / 2, 0.0]).r / self.source.radius
        self.radius, self.polar_radius = (Spline(knots, column) for column in radii.T)
        if self.source.surface_pressure == 0:
            top = min(top, 1 - _SMALLEST_DEPTH)
        self.levels = _fine_mesh(self.structure.levels, top)

        middle, width = midway(self.levels), np.diff(self.levels)
        state, dr_dlevel = self.state(middle), self.radius(middle, order=1)
        self.N2 = state.gravity * state.stratification / dr_dlevel**2
        self.cavities = Cavities(
            self.radius(middle), dr_dlevel * width, 1 / state.sound_speed, self.N2
        )
        self.stability = state.stratification * state.sound_speed**2 / state.gravity
        heights = state.gravity * state.density / state.pressure + np.abs(state.stratification)
        heights *= width
        heights[1:] += _GAMMA1_WEIGHT * np.abs(np.diff(np.log(state.gamma1)))
        self.scale_heights = sum_below(heights)
        self.cut_off = float(acoustic_cut_off(state, state.gravity / dr_dlevel)[-1])

    def state(self, level: Array, side: str = "below") -> State:
        """Return the structure on some levels, in the units of this module.

        As in every `State`, the gravity and the stratification are slopes with respect to the
        level. They must be divided by dr/dlevel to give the values on the equator.
        """
        state = self.structure.on_levels(level, side)
        speed_unit = self.frequency_unit * self.source.radius
        return State(
            state.density / density_unit(self.source),
            state.pressure / pressure_unit(self.source),
            state.gamma1,
            state.sound_speed / speed_unit,
            state.stratification,
            state.gravity / speed_unit**2,
        )

    def level_at(self, r: Array) -> Array:
        """Return the levels of some equatorial radii, by Newton's method."""
        knots = self.radius.edges
        level = np.interp(r, self.radius(knots), knots)
        for _ in range(2):
            level -= (self.radius(level) - r) / self.radius(level, order=1)
        return level

    def microhertz(self, frequency: float) -> float:
        """Convert an angular frequency of this module's unit to a cyclic one in microhertz."""
        return float(frequency * self.frequency_unit * 1e6 / math.tau)


def _fine_mesh(rows: Array, top: float) -> Array:
    """Return the model's rows up to `top`, with more levels in case the table is coarse.

    The added levels are evenly spaced, and also close in geometrically on the centre, on the last
    row and on the top.
    """
    smallest_depths = max(1 - top, 1 - rows[-2]) / 4, max(1 - top, _SMALLEST_DEPTH)
    outer = 1 - np.geomspace(smallest_depths, 0.2, 100).ravel()
    central = rows[1] / 2.0 ** np.arange(12)
    levels = np.unique(np.concatenate([rows, np.linspace(0, top, 200), central, outer]))
    return np.append(levels[levels < top], top)
