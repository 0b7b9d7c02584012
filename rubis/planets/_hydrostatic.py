"""The density of a layered planet as a function of the mean radius r of its level surfaces.

Equations (T1) to (T3) of docs/theory/tides.md are solved by a self-consistent-field iteration
with Anderson mixing. Rotation enters only through a given centrifugal acceleration on each level.

A shell is a part of a layer in which rho(P) is smooth: the whole layer, unless its table has jumps.
Each shell has its own radial grid, whose points are called rows, since they become the rows of a
`Model1D`. Arrays have the shape (shell, row). Both axes run outwards, and all values are in cgs.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rubis.common.arrays import Array, Index
from rubis.common.errors import NoEquilibriumError
from rubis.numerics.anderson import Anderson
from rubis.numerics.panels import Panels
from rubis.numerics.sums import sum_below
from rubis.planets._barotropes import DensityOfPressure
from rubis.planets._layer import Layer

ROWS = 401  # in each shell: for a smooth rho(P), they give J2 to a relative error of about 1e-10
# Depths in a shell are fractions of its thickness. Deeper than this one, the rows are evenly
# spaced. Nearer the top, their spacing shrinks in proportion to the depth, until it resolves the
# shell's `Structure.scale_height`.
_GRADED_DEPTH = 0.2
# That scale height is the depth at which the density is this many times its value at the top.
_DENSITY_RISE = 1.1
# A shell whose density vanishes at the top has no such depth, and takes this scale height.
_SCALE_HEIGHT_AT_ZERO_DENSITY = 4.0**-8
_LEAST_SCALE_HEIGHT = 1e-7
# A shell whose pressures the planet does not reach shrinks to this fraction of the planet's radius.
# It may grow again in a later iteration.
EMPTY = 1e-12
# The enthalpy is integrated in ln(P - P_top), which is minus infinity at the top of a shell. Above
# the highest row under the top, the panels of that quadrature end at these distances from the row.
_PANELS_TOWARDS_THE_TOP = 0.1 * np.arange(28, 0, -1) ** 2
_STENCIL = 6  # rows in the local polynomials that are integrated
# One iteration raises ln(P - P_top) by at most this, lest a thick isothermal layer overflow.
_LONGEST_PRESSURE_STEP = 5.0
# A layer that starts thin has this fraction of the other shells' thickness, which is about one
# scale height of an atmosphere.
_THIN_START = 1e-3
# Anderson's linear model holds while ln(thickness) changes by less than this in one iteration.
_LINEAR_GROWTH = 0.15
# Most planets take 10 to 40 iterations. A soft envelope on a soft core can make them oscillate, so
# the iterations after the undamped ones take only a fraction of their step.
_UNDAMPED_ITERATIONS, _DAMPED_STEP, _MOST_ITERATIONS = 50, 0.3, 200
_TINY = 1e-300


class Shell(NamedTuple):
    """A part of a `layer` in which rho(P) is one smooth `branch`.

    The shell ends at `top_pressure`. If that is None, it ends where the layer has its mass.
    """

    layer: Layer
    branch: DensityOfPressure
    top_pressure: float | None

    def density(self, pressure: Array) -> Array:
        return self.layer.density_factor * self.branch(pressure)


def shells_of(layers: Sequence[Layer]) -> list[Shell]:
    """Split the layers at the density jumps of their tables, from the centre outwards.

    A branch of a table is left out if its pressures lie outside those at which the layers are told
    to end. A jump therefore never moves the end of a layer.
    """
    shells, highest = [], math.inf  # the highest pressure that the next layer can have
    for layer in layers:
        lowest, table = layer.pressure or 0.0, layer._barotrope
        ranges = pairwise((0.0, *table.jumps, math.inf))
        for branch, (low, high) in reversed(list(zip(table.branches, ranges, strict=True))):
            if low < highest and high > lowest:
                ends_at_a_mass = layer.mass is not None and low <= lowest
                shells.append(Shell(layer, branch, None if ends_at_a_mass else max(low, lowest)))
        highest = layer.pressure or highest
    return shells


@dataclass(frozen=True, eq=False)
class Structure:
    """An iterate of the structure, or the solution.

    Attributes
    ----------
    thickness : ndarray (shell)
    scale_height : ndarray (shell)
        The depth under the top over which the density rises by `_DENSITY_RISE`, as a fraction of
        the thickness. It is the finest scale that the rows resolve.
    density, pressure : ndarray (shell, row)
    secant_density : ndarray (shell, row)
        (P - P_top)/h, where h is the enthalpy counted from the top of the shell. The next iteration
        multiplies it by its own h for a first guess of the pressure.
    """

    thickness: Array
    scale_height: Array
    density: Array
    pressure: Array
    secant_density: Array

    @classmethod
    def first_guess(cls, shells: list[Shell], mass: float) -> "Structure":
        """A sphere of water, in shells of equal thickness.

        A layer whose base is at a given pressure starts thin instead, and grows until it reaches
        that pressure. If several planets have these layers, this finds the one with a large core.
        """
        shares = np.ones(len(shells))
        for below, above in pairwise(shells):
            if below.top_pressure is not None and below.layer is not above.layer:
                shares[[shell.layer is above.layer for shell in shells]] = _THIN_START
        radius, ones = math.cbrt(3 * mass / (4 * np.pi)), np.ones((len(shells), ROWS))
        height = np.full(len(shells), _SCALE_HEIGHT_AT_ZERO_DENSITY)
        return cls(radius * shares / shares.sum(), height, ones, ones, ones)

    @cached_property
    def edges(self) -> Array:
        return sum_below(self.thickness)

    @property
    def radius(self) -> float:
        return float(self.edges[-1])

    @cached_property
    def r(self) -> Array:
        r = self.edges[1:, None] - self.thickness[:, None] * self._grid[0]
        r[:, 0] = self.edges[:-1]
        return r

    @cached_property
    def interval_mass(self) -> Array:
        """The mass of each interval between two rows."""
        return self.integrals(4 * np.pi * self.density * self.r**2)

    @cached_property
    def enclosed_mass(self) -> Array:
        below = sum_below(self.interval_mass)
        return below[(ROWS - 1) * np.arange(len(self.r))[:, None] + np.arange(ROWS)]

    def gravity(self, G: float) -> Array:
        """G M_r/r^2 on the rows, which is the first term of equation (T3)."""
        return G * self.enclosed_mass / np.maximum(self.r**2, _TINY)

    def integrals(self, values: Array) -> Array:
        """The integrals in r of a function over the intervals between the rows."""
        rows, weights = _interval_rule()
        integrand = values * self.thickness[:, None] * self._grid[1]
        return np.einsum("sik,ik->si", integrand[:, rows], weights)

    def regraded(self) -> "Structure":
        """The structure on rows that are graded for the present density.

        The scale heights are rounded to powers of 4, so that the rows stop moving as the passes of
        `equilibrium` converge.
        """
        depth, heights = self._grid[0][:, ::-1], []
        for rows, density in zip(depth, self.density[:, ::-1], strict=True):
            height = np.interp(_DENSITY_RISE * density[0], np.maximum.accumulate(density), rows)
            heights.append(height if density[0] > 0 else _SCALE_HEIGHT_AT_ZERO_DENSITY)
        rounded = 4.0 ** np.round(np.log(np.maximum(heights, _LEAST_SCALE_HEIGHT)) / np.log(4))
        moved = replace(self, scale_height=np.minimum(rounded, _GRADED_DEPTH))

        def resampled(field: Array) -> Array:
            shells = zip(moved._grid[0], depth, field[:, ::-1], strict=True)
            return np.array([np.interp(*shell) for shell in shells])

        fields = (self.density, self.pressure, self.secant_density)
        return Structure(self.thickness, moved.scale_height, *map(resampled, fields))

    @cached_property
    def _grid(self) -> tuple[Array, Array]:
        grids = np.array([_graded_depths(height) for height in self.scale_height.tolist()])
        return grids[:, 0], grids[:, 1]


@cache
def _graded_depths(scale_height: float) -> tuple[Array, Array]:
    """The depth of each row in a shell of unit thickness, and -d(depth)/d(row number)."""
    ratio = scale_height / _GRADED_DEPTH
    rate = math.log1p(math.expm1(1 / _GRADED_DEPTH) / ratio) / (ROWS - 1)
    growth = ratio * np.expm1(rate * np.arange(ROWS)[::-1])
    return _GRADED_DEPTH * np.log1p(growth), _GRADED_DEPTH * rate * (growth + ratio) / (1 + growth)


@cache
def _interval_rule() -> tuple[Index, Array]:
    """The rows (interval, 6) near each interval, and the weights that integrate over it."""
    interval, powers = np.arange(ROWS - 1)[:, None], np.arange(_STENCIL)
    rows = np.clip(interval + 1 - _STENCIL // 2, 0, ROWS - _STENCIL) + powers
    vandermonde = (rows - interval)[:, None, :].astype(float) ** powers[:, None]
    return rows, np.linalg.inv(vandermonde) @ (1 / (powers + 1))


def solve(
    shells: list[Shell],
    mass: float,
    effective_gravity: Callable[[Structure], Array],
    start: Structure,
    tolerance: float,
) -> Structure:
    """Iterate from `start` until densities and radii change by less than the relative `tolerance`.

    `effective_gravity` gives d(Psi)/dr of equation (T3) on the rows of a structure.
    """
    mixer, current, count = Anderson(), start, len(shells)

    def unknowns(structure: Structure) -> Array:
        logarithms = np.log(np.maximum(structure.density, _TINY)).ravel()
        return np.concatenate([structure.thickness / start.radius, logarithms])

    for iteration in range(_MOST_ITERATIONS):
        gravity = effective_gravity(current)
        balanced, exponent = _balanced(shells, current, gravity)
        moved = _with_interfaces_moved(shells, balanced, gravity)
        proposal = _with_masses_restored(shells, moved, exponent, mass)
        step = unknowns(proposal) - unknowns(current)
        if not np.isfinite(step).all():
            break
        changes = np.append(step[:count], step[count:] * (balanced.density > 0).ravel())
        changes[:count] *= start.radius / current.radius
        # The densities of rho(P) itself must hold the mass too, not only those scaled to it.
        excess_mass = abs(balanced.interval_mass.sum() / mass - 1)
        # A thin shell may be growing fast. Mixing would take it back to zero thickness.
        growth = np.abs(np.log(proposal.thickness / current.thickness)).max()
        if growth > _LINEAR_GROWTH:
            mixer.forget()
        elif max(np.abs(changes).max(), excess_mass) < tolerance:
            return balanced
        if iteration == _UNDAMPED_ITERATIONS:
            mixer.forget()
        share = 1.0 if iteration < _UNDAMPED_ITERATIONS else _DAMPED_STEP
        mixed = mixer.mix(unknowns(current) + share * step, changes)
        current = replace(
            proposal,
            thickness=np.maximum(mixed[:count] * start.radius, EMPTY * proposal.radius),
            density=np.exp(mixed[count:]).reshape(count, ROWS),
        )
    raise NoEquilibriumError(
        "found no hydrostatic structure for these layers. They may have none that is bound and "
        "stable, as with an index of 3 or more or with layers heavier than the planet, or a "
        "density function may have a jump, at which a new layer must begin"
    )


def _balanced(shells: list[Shell], current: Structure, gravity: Array) -> tuple[Structure, Array]:
    """The pressures and densities that balance `gravity` by equation (T2), from the surface down.

    One Newton step in the logarithms is taken, which is exact for a uniform or a polytropic
    outer layer. Also returns the exponent dln(P - P_top)/dln(h), which for that polytrope is its
    index plus 1.
    """
    potential_depth = np.cumsum(current.integrals(gravity)[:, ::-1], axis=1)
    pressure, density, secant_density, exponent = np.ones((4, *gravity.shape))
    top = shells[-1].top_pressure or 0.0
    for k in reversed(range(len(shells))):
        depth = potential_depth[k]  # of the rows under the top, going down
        rise = current.secant_density[k, -2::-1] * depth
        panels = Panels(np.append(np.log(rise[0]) - _PANELS_TOWARDS_THE_TOP, np.log(rise)), 4)
        samples = np.exp(panels.x)
        steps = panels.integrals(samples / shells[k].density(top + samples))
        enthalpy = np.cumsum(steps)[-rise.size :]
        slope = shells[k].density(top + rise) * enthalpy / rise
        rise = rise * np.exp(np.minimum(slope * np.log(depth / enthalpy), _LONGEST_PRESSURE_STEP))
        pressure[k] = top + np.append(rise[::-1], 0.0)
        if k and (base := shells[k - 1].top_pressure):
            # A shell that is too thick must not crush those below it before its base has moved.
            pressure[k] = np.minimum(pressure[k], 2 * max(base, top))
        density[k] = shells[k].density(pressure[k])
        secant_density[k] = np.append((rise / depth)[::-1], density[k, -1])
        exponent[k, :-1], top = slope[::-1], pressure[k, 0]
    return Structure(
        current.thickness, current.scale_height, density, pressure, secant_density
    ), exponent


def _with_interfaces_moved(shells: list[Shell], structure: Structure, gravity: Array) -> Structure:
    """Move each interface that has a given pressure towards it, but not past its neighbours.

    An interface that is too deep moves to where the shell above has that pressure. One that is too
    shallow moves down by a Newton step on 1/P as a function of the enthalpy h. Since dP = rho dh,
    that step is (1 - P/wanted) P/rho: it never exceeds P/rho, however far the wanted pressure is.
    The step is converted to one in r^2, in which h is linear near the centre, where gravity goes
    as r.
    """
    edges = structure.edges.copy()
    for k in range(len(shells) - 1, 0, -1):
        if (wanted := shells[k - 1].top_pressure) is not None:
            pressure, density = structure.pressure[k, 0], structure.density[k, 0]
            if wanted < pressure:
                rising = np.maximum.accumulate(structure.pressure[k, ::-1])
                edges[k] = min(np.interp(wanted, rising, structure.r[k, ::-1]), edges[k + 1])
                continue
            enthalpy = (1 - pressure / wanted) * pressure / density
            # It stops at the centre, or at the nearest deeper interface that a mass fixes.
            floor = max(j for j in range(k) if j == 0 or shells[j - 1].top_pressure is None)
            squared = edges[k] ** 2 - 2 * enthalpy * edges[k] / gravity[k, 0]
            edges[k] = min(math.sqrt(max(squared, edges[floor] ** 2)), edges[k + 1])
    return replace(structure, thickness=np.maximum(np.diff(edges), EMPTY * structure.radius))


def _with_masses_restored(
    shells: list[Shell], structure: Structure, exponent: Array, mass: float
) -> Structure:
    """Scale the volumes and densities between the interfaces that a mass fixes, to hold that mass.

    The mass of a thin polytropic layer goes as its volume to the power index + 1, which is the
    `exponent` of `_balanced`. The volume therefore takes that root of the correction to the mass,
    and the density takes the rest.
    """
    masses, volumes = structure.interval_mass.sum(axis=1), np.diff(structure.edges**3)
    density, first, remaining = structure.density.copy(), 0, mass
    for k, shell in enumerate(shells):
        if shell.top_pressure is not None and k < len(shells) - 1:
            continue
        group, wanted = slice(first, k + 1), remaining
        if shell.top_pressure is None:
            deeper = (masses[j] for j in range(first, k) if shells[j].layer is not shell.layer)
            wanted = min(shell.layer.mass + sum(deeper), (1 - EMPTY) * remaining)
        correction = wanted / masses[group].sum()
        power = np.average(exponent[group, :-1], weights=structure.interval_mass[group])
        expansion = np.clip(correction ** (1 / power), 1 / math.e, math.e)
        volumes[group] *= expansion
        density[group] *= correction / expansion
        first, remaining = k + 1, remaining - wanted
    edges = np.cbrt(sum_below(volumes))
    thickness = np.maximum(np.diff(edges), EMPTY * edges[-1])
    return replace(structure, thickness=thickness, density=density)
