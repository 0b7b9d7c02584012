"""The seismic structure, as the five functions of the level that enter the energy of a mode."""

import math
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rubis.common.arrays import Array, Index
from rubis.model2d.model import Model2D
from rubis.numerics.elements import legendre_moments
from rubis.numerics.quadrature import gauss, gauss_rule
from rubis.numerics.spline import locate
from rubis.seismic.structure import seismic_structure

# Each panel holds a cubic through its four Gauss points, which keeps its integrals to degree 7.
_SAMPLES = 4
# No panel is wider than this, so that the cubics hold a polytrope to 1e-10.
_WIDEST_PANEL = 1 / 400
# Where the pressure vanishes, the surface is put this far down: the first if the density vanishes
# too, since the elements then close in on it, and thinner ones would magnify rounding errors.
_THIN_SURFACE_DEPTH, _DENSE_SURFACE_DEPTH = 1e-8, 1e-11
# It is put lower still if that leaves out under this share of the mass. Frequencies move by that
# share over their inertia, which is 1e-12 for a p mode of order 20.
_SKIN_MASS = 1e-22
_THINNEST_LAYER = 1e-8
# The depths of neighbouring panels under such a surface, where the functions are powers of it.
_DEPTH_RATIO = 1.07


class Weight(IntEnum):
    """With g = -(dP/dlevel)/rho and S = dlnP/dlevel / Gamma1 - dlnrho/dlevel, so that N^2 = g S."""

    DENSITY = 0  # rho
    COMPRESSIBILITY = 1  # rho/c^2
    ADIABATIC_GRADIENT = 2  # rho g/c^2
    STRATIFICATION = 3  # rho S
    BUOYANCY = 4  # rho g S


class Propagation(NamedTuple):
    """What decides where waves propagate, in the middle of each panel."""

    level: Array
    width: Array
    slowness: Array  # 1/c
    N2: Array
    steepness: Array  # -dlnrho/dlevel, but at most g/c^2, which leaves out the spikes of N^2


class Medium:
    """The `Weight` functions, as piecewise cubics on panels no wider than the rows of the model.

    Attributes
    ----------
    interfaces : ndarray
        The levels of the density jumps, and last that of the surface.
    density_steps, weight_steps : ndarray
        By how much rho and rho g fall across each interface.
    """

    def __init__(self, model: Model2D) -> None:
        source = model.source
        self.structure = structure = seismic_structure(model)
        self._density_unit = source.integrated_mass / source.radius**3
        self._potential_unit = source.G * source.integrated_mass / source.radius
        self.edges = _panels(structure.levels)
        surface = structure.on_levels(np.ones(1))
        if not surface.pressure[0] > 0:
            depth = _DENSE_SURFACE_DEPTH if surface.density[0] > 0 else _THIN_SURFACE_DEPTH
            edges = _graded(self.edges, depth)
            skin = structure.on_levels(edges).density / self._density_unit * (1 - edges)
            self.edges = edges[: np.flatnonzero(skin > _SKIN_MASS)[-1] + 1]
        self._width = np.diff(self.edges)

        nodes = gauss(_SAMPLES)[0]
        samples = self._weights(self.edges[:-1] + nodes[:, None] * self._width)
        self._means = gauss(_SAMPLES)[1] @ samples
        self._cubics = _TO_POWERS @ samples  # (weight, power, panel)

        jumps = structure.levels[
            [np.abs(structure.levels - jump).argmin() for jump in source.discontinuities]
        ]
        self.interfaces = np.append(jumps, self.edges[-1])
        below = structure.on_levels(self.interfaces, "below")
        above = structure.on_levels(jumps, "above")
        self.density_steps = (below.density - np.append(above.density, 0.0)) / self._density_unit
        self.weight_steps = self.density_steps * below.gravity / self._potential_unit
        # The two sides of a layer that is too thin for an element count as one step.
        last = np.flatnonzero(
            np.diff(self.interfaces, append=2.0) > _THINNEST_LAYER * self.interfaces
        )
        first = np.append(0, last[:-1] + 1)
        self.interfaces = self.interfaces[last]
        self.density_steps = np.add.reduceat(self.density_steps, first)
        self.weight_steps = np.add.reduceat(self.weight_steps, first)

    def at(self, level: Array, side: str = "below") -> Array:
        """The weights (weight, ...) on some levels."""
        level = np.minimum(level, self.edges[-1])
        return self._within(locate(self.edges, level, side), level)

    def gravity(self, level: Array) -> Array:
        return self.structure.on_levels(level).gravity / self._potential_unit

    def moments(self, bottom: Array, top: Array, degree: int) -> Array:
        """Integrals (weight, span, degree) of the weights times each span's Legendre polynomials.

        The spans are disjoint and in order. The sums run over the rows of the model, so a spike of
        N^2 counts in full, however thin it is.
        """
        width = top - bottom
        pieces = (1 - np.cos(np.pi * np.arange(degree // 2 + 2) / (degree // 2 + 2))) / 2
        cuts = (bottom[:, None] + width[:, None] * pieces).ravel()
        cuts = np.sort(np.concatenate([self.edges, cuts, top]))
        start, step = cuts[:-1], np.diff(cuts)
        span = np.searchsorted(bottom, start, side="right") - 1
        kept = (span >= 0) & (start < top.take(span)) & (step > 0)
        start, step, span = start[kept], step[kept], span[kept]

        nodes, weights, _ = gauss(_SAMPLES)
        offset = nodes[:, None] * step
        weighted = self._within(locate(self.edges, start, "above"), start + offset)
        weighted *= weights[:, None] * step
        position = (start - bottom.take(span) + offset) * (2 / width).take(span) - 1
        return np.array([legendre_moments(position, each, span, degree) for each in weighted])

    @cached_property
    def propagation(self) -> Propagation:
        density, compressibility, gradient, stratification, buoyancy = self._means
        level, slowness = self.edges[:-1] + self._width / 2, np.sqrt(compressibility / density)
        steepness = np.clip(gradient + stratification, 0.0, gradient) / density
        return Propagation(level, self._width, slowness, buoyancy / density, steepness)

    @cached_property
    def falls(self) -> tuple[Array, Array]:
        """By how much ln(rho) and ln(c^2) fall across each panel, or zero where they rise."""
        powers = np.vander([-1.0, 1.0], _SAMPLES, increasing=True)
        bottom, top = (powers @ self._cubics[: Weight.ADIABATIC_GRADIENT]).swapaxes(0, 1)
        density, compressibility = bottom / top
        return np.log(np.maximum(density, 1.0)), np.log(np.maximum(density / compressibility, 1.0))

    def buoyant_nodes(self, sigma: float, degree: Any) -> Any:
        """About how many radial nodes a g mode of that frequency and degree has."""
        level, width, _, N2, _ = self.propagation
        phase = np.sqrt(np.maximum(N2 / sigma**2 - 1, 0.0)) @ (width / level)
        return np.sqrt(degree * (degree + 1.0)) * phase / np.pi

    def _weights(self, level: Array) -> Array:
        state = self.structure.on_levels(level)
        density = state.density / self._density_unit
        gravity = state.gravity / self._potential_unit
        compressibility = density * self._potential_unit / state.sound_speed**2
        stratification = density * state.stratification
        return np.array(
            [
                density,
                compressibility,
                compressibility * gravity,
                stratification,
                stratification * gravity,
            ]
        )

    def _within(self, panel: Index, level: Array) -> Array:
        position = 2 * (level - self.edges.take(panel)) / self._width.take(panel) - 1
        cubics = self._cubics.take(panel, axis=2)
        cubics = cubics.reshape(*cubics.shape[:2], *[1] * (level.ndim - panel.ndim), *panel.shape)
        total = cubics[:, 3] * position
        for power in (2, 1):
            total += cubics[:, power]
            total *= position
        return total + cubics[:, 0]


_TO_POWERS = np.linalg.inv(np.vander(gauss_rule(_SAMPLES - 1).nodes, increasing=True))


def _panels(levels: Array) -> Array:
    counts = np.ceil(np.diff(levels) / _WIDEST_PANEL).astype(int)
    return np.interp(np.arange(counts.sum() + 1), np.append(0, np.cumsum(counts)), levels)


def _graded(edges: Array, depth: float) -> Array:
    """With panels that close in on the surface, and stop at a depth."""
    deepest = _WIDEST_PANEL / (_DEPTH_RATIO - 1)
    steps = math.ceil(math.log(deepest / depth, _DEPTH_RATIO))
    graded = 1 - np.geomspace(deepest, depth, steps)
    return np.union1d(edges[edges < graded[-1] - depth], graded)
