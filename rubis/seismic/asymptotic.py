"""Asymptotic quantities of p and g modes: radial orders, the buoyancy period and the cut-off.

The equations (S...) are those of docs/theory/seismic-structure.md. The level stands for the radius,
which is exact at rest. The units are those where G = M = R = 1 in the 1D model, so that every
frequency is an angular one over sqrt(G M/R^3), unless a docstring gives another unit.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rubis.common.arrays import Array
from rubis.model1d.scaled import rate_unit
from rubis.model2d.model import Model2D
from rubis.numerics.sums import sum_below
from rubis.seismic.structure import State, seismic_structure


@dataclass(frozen=True, eq=False)
class Cavities:
    """The acoustic and the buoyancy cavity of a body, sampled in thin shells from the centre.

    Attributes
    ----------
    level, width : ndarray
        The level at which each shell is sampled, and its thickness.
    slowness, N2 : ndarray
        1/c and N^2 in each shell.
    """

    level: Array
    width: Array
    slowness: Array
    N2: Array

    @cached_property
    def acoustic_radius(self) -> Array:
        """The integral of dr/c from the centre to each edge of the shells, equation (S12)."""
        return sum_below(self.slowness * self.width)

    @cached_property
    def buoyancy_radius(self) -> Array:
        """The integral of N dr/r over the stable layers, from the centre to each edge, (S12)."""
        return sum_below(np.sqrt(np.maximum(self.N2, 0.0)) * self.width / self.level)

    def p_order(self, frequency: Any) -> Any:
        """The asymptotic number of nodes of a p mode, equation (S13)."""
        return frequency * self.acoustic_radius[-1] / np.pi

    def g_order(self, degree: Any, frequency: Any) -> Any:
        """Approximate `g_nodes` for a frequency far below N, equation (S13).

        This count is inversely proportional to the frequency, and so is easy to invert: the mode
        of order n has the frequency g_order(degree, 1)/n.
        """
        return np.sqrt(degree * (degree + 1.0)) * self.buoyancy_radius[-1] / (np.pi * frequency)

    def g_nodes(self, degree: Any, frequency: float) -> Any:
        """The number of nodes of a g mode of any frequency, equation (S14).

        Only the layers in which N exceeds the frequency count, so the result is zero above the
        largest N. Far below N it tends to `g_order`.
        """
        phase = np.sqrt(np.maximum(self.N2 / frequency**2 - 1, 0.0)) @ (self.width / self.level)
        return np.sqrt(degree * (degree + 1.0)) * phase / np.pi


def cavities_of(model: Model2D) -> Cavities:
    """The cavities of a model's seismic structure, sampled on its own quadrature points."""
    structure = seismic_structure(model)
    level, width = structure.quadrature
    state = structure.on_levels(level)
    speed_unit = rate_unit(model.source) * model.source.radius  # sqrt(G M/R)
    N2 = state.gravity * state.stratification / speed_unit**2
    return Cavities(level, width, speed_unit / state.sound_speed, N2)


def buoyancy_period(model: Model2D) -> float:
    """Pi0 in seconds, equation (S15). It is infinite if no layer is stable.

    At rest, the periods of consecutive high-order g modes differ by Pi0/sqrt(l (l + 1)).
    """
    integral = float(cavities_of(model).buoyancy_radius[-1]) * rate_unit(model.source)
    return 2 * math.pi**2 / integral if integral else math.inf


def acoustic_cut_off(state: State, effective_gravity: Any) -> Any:
    """The angular cut-off frequency of an isothermal layer, equation (S16).

    `effective_gravity` is an acceleration, whereas `State.gravity` is per unit of level. The result
    is in the units of the arguments.
    """
    return state.gamma1 * effective_gravity / (2 * state.sound_speed)


def equatorial_cut_off(model: Model2D) -> float:
    """The acoustic cut-off in Hz on the equator of the surface, where it is lowest.

    It is infinite if the pressure vanishes there, since such a surface reflects every wave.
    """
    top = seismic_structure(model).on_levels(np.ones(1))
    if not top.pressure[0] > 0:
        return math.inf
    effective_gravity = model.at(1.0, np.pi / 2).effective_gravity
    return float(acoustic_cut_off(top, effective_gravity)[0]) / (2 * math.pi)
