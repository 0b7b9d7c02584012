"""The seismic structure, as the five weight functions of the level that enter a mode's energy.

The equations (M...) are those of docs/theory/modes.md. Here rho is the mean density on a level, and
c is the sound speed at that density.

The functions are stored on *panels*. A panel is the interval between two rows of the model's table,
or a piece of that interval. The panels are fixed, and are much finer than the elements of a `Mesh`.
"""

import math
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rubis.common.arrays import Array
from rubis.model2d.model import Model2D
from rubis.numerics.panels import Panels
from rubis.seismic.asymptotic import Cavities
from rubis.seismic.structure import seismic_structure

# The cubic through four Gauss points keeps a panel's integrals exact up to degree 7.
_POINTS_PER_PANEL = 4
_MAX_PANEL_WIDTH = 1 / 400  # so that the cubics follow a polytrope to 1e-10

# The weight functions are singular on a surface without pressure, so the solver's surface is put at
# a small depth 1 - zeta below it. If the density vanishes there too, the elements crowd towards the
# surface. A smaller depth would then make them thin enough to magnify rounding errors.
_DEPTH_IF_DENSITY_VANISHES = 1e-8
_DEPTH_IF_DENSITY_IS_FINITE = 1e-11
# The surface is lowered further, for as long as the mass above it is under this share of the whole.
# A frequency moves by that share divided by the mode's inertia, which is 1e-12 for a p mode of
# radial order 20.
_NEGLIGIBLE_MASS = 1e-22
# Under such a surface the weight functions are powers of the depth. So the depths of the panels'
# edges form a geometric series, with this ratio.
_DEPTH_RATIO = 1.07
# A layer that is thinner than this fraction of its radius cannot have an element of its own.
_MIN_LAYER_THICKNESS = 1e-8


class Weight(IntEnum):
    """The weight functions of equation (M27), with g and S as in equation (M8).

    A member is the index of that function along the axis `function` of an array.
    """

    DENSITY = 0  # rho
    RHO_OVER_C2 = 1
    RHO_G_OVER_C2 = 2  # the adiabatic density gradient: -drho/dzeta if S = 0
    STRATIFICATION = 3  # rho S, which is the rest of -drho/dzeta
    BUOYANCY = 4  # rho g S, which is rho N^2


class Propagation(NamedTuple):
    """The means over each panel of the quantities that set the wavelength of a mode."""

    level: Array  # the middle of the panel
    width: Array
    slowness: Array  # 1/c
    N2: Array
    steepness: Array  # -dln(rho)/dzeta, but at most g/c^2, which leaves out the spikes of N^2


class Medium:
    """The `Weight` functions of a model, as a cubic polynomial in each panel, and its interfaces.

    Attributes
    ----------
    structure : SeismicStructure
    edges : ndarray
        The edges of the panels. The last is the solver's surface, at zeta = 1 or just below it.
    interfaces : ndarray
        The levels of the density jumps, and last that of the surface.
    density_steps, density_steps_times_g : ndarray
        By how much rho falls outwards across each interface, and that fall times g just below it.
    """

    def __init__(self, model: Model2D) -> None:
        source = model.source
        self.structure = seismic_structure(model)
        self._density_unit = source.integrated_mass / source.radius**3
        self._potential_unit = source.G * source.integrated_mass / source.radius
        self.edges = self._panel_edges()
        self._panels = Panels(self.edges, _POINTS_PER_PANEL)
        samples = self._sample_weights(self._panels.x)
        self._cubics = self._panels.interpolant(samples)
        self._means = self._panels.integrals(samples) / self._panels.width
        self.interfaces, self.density_steps, self.density_steps_times_g = self._steps(
            source.discontinuities
        )

    def at(self, level: Array, side: str = "below") -> Array:
        """The weight functions (function, ...) on some levels, on the given side of a jump."""
        return self._cubics(np.minimum(level, self.edges[-1]), side)

    def gravity(self, level: Array) -> Array:
        """g of equation (M8) on some levels."""
        return self.structure.on_levels(level).gravity / self._potential_unit

    def moments(self, bottom: Array, top: Array, degree: int) -> Array:
        """Integrate each weight function times the Legendre polynomials of some elements.

        The elements reach from `bottom` to `top`, in increasing order, and need not touch. The
        result has the axes (function, element, degree). The integrals run over every panel, so a
        spike of N^2 counts in full however thin it is.
        """
        # An element may contain too few panels to integrate polynomials of that degree. So it is
        # also cut at Chebyshev points, which crowd towards its ends as those polynomials' zeros do.
        pieces = degree // 2 + 2
        cuts = (1 - np.cos(np.pi * np.arange(1, pieces) / pieces)) / 2
        rule = self._panels.over_elements(bottom, top, cuts)
        return rule.moments(self._cubics.within(rule.panel, rule.x), degree)

    @cached_property
    def propagation(self) -> Propagation:
        """The inverse sound speed, N^2 and the inverse scale height of each panel."""
        density, compressibility, adiabatic_gradient, stratification, buoyancy = self._means
        gradient = np.clip(adiabatic_gradient + stratification, 0.0, adiabatic_gradient)
        return Propagation(
            level=self.edges[:-1] + self._panels.width / 2,
            width=self._panels.width,
            slowness=np.sqrt(compressibility / density),
            N2=buoyancy / density,
            steepness=gradient / density,
        )

    @cached_property
    def cavities(self) -> Cavities:
        """The acoustic and the buoyancy cavity, which give asymptotic radial orders."""
        level, width, slowness, N2, _ = self.propagation
        return Cavities(level, width, slowness, N2)

    @cached_property
    def logarithmic_drops(self) -> tuple[Array, Array]:
        """By how much ln(rho) and ln(c^2) fall outwards across each panel; 0 where they rise."""
        ends = np.array([self.edges[:-1], self.edges[1:]])
        weights = self._cubics.within(np.arange(self.edges.size - 1), ends)
        density, compressibility = (
            weights[each, 0] / weights[each, 1] for each in (Weight.DENSITY, Weight.RHO_OVER_C2)
        )
        return np.log(np.maximum(density, 1.0)), np.log(np.maximum(density / compressibility, 1.0))

    def _panel_edges(self) -> Array:
        """The levels of the model's rows, with more added in wide gaps and under the surface."""
        levels = self.structure.levels
        counts = np.ceil(np.diff(levels) / _MAX_PANEL_WIDTH).astype(int)
        edges = np.interp(np.arange(counts.sum() + 1), np.append(0, np.cumsum(counts)), levels)
        surface = self.structure.on_levels(np.ones(1))
        if surface.pressure[0] > 0:
            return edges
        depth = (
            _DEPTH_IF_DENSITY_IS_FINITE if surface.density[0] > 0 else _DEPTH_IF_DENSITY_VANISHES
        )
        edges = _graded(edges, depth)
        mass_above = self.structure.on_levels(edges).density / self._density_unit * (1 - edges)
        return edges[: np.flatnonzero(mass_above > _NEGLIGIBLE_MASS)[-1] + 1]

    def _sample_weights(self, level: Array) -> Array:
        """The weight functions (function, ...), straight from the seismic structure."""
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

    def _steps(self, discontinuities: Any) -> tuple[Array, Array, Array]:
        """The levels of the interfaces, the fall of rho across each, and that fall times g."""
        levels = self.structure.levels
        jumps = levels[[np.abs(levels - jump).argmin() for jump in discontinuities]]
        interfaces = np.append(jumps, self.edges[-1])
        below = self.structure.on_levels(interfaces, "below")
        density_above = np.append(self.structure.on_levels(jumps, "above").density, 0.0)
        density_steps = (below.density - density_above) / self._density_unit
        density_steps_times_g = density_steps * below.gravity / self._potential_unit
        # Interfaces that are too close together are merged into the highest of them.
        highest = np.flatnonzero(
            np.diff(interfaces, append=np.inf) > _MIN_LAYER_THICKNESS * interfaces
        )
        lowest = np.append(0, highest[:-1] + 1)
        return (
            interfaces[highest],
            np.add.reduceat(density_steps, lowest),
            np.add.reduceat(density_steps_times_g, lowest),
        )


def _graded(edges: Array, depth: float) -> Array:
    """Add edges whose depths shrink in a geometric series, and end the panels at that `depth`."""
    deepest = _MAX_PANEL_WIDTH / (_DEPTH_RATIO - 1)  # where such a panel has the usual width
    steps = math.ceil(math.log(deepest / depth, _DEPTH_RATIO))
    graded = 1 - np.geomspace(deepest, depth, steps)
    return np.union1d(edges[edges < graded[-1] - depth], graded)
