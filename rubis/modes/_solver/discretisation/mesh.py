"""The radial elements: their quadrature, how they are cut, and the first mesh for a request.

The equations (M...) are those of docs/theory/modes.md.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rubis.common.arrays import Array, Mask
from rubis.modes._solver.discretisation.fine_structure import spike_position, unresolved_mean_square
from rubis.modes._solver.discretisation.medium import Medium, Weight
from rubis.modes._solver.discretisation.polynomials import EXACT_POINTS, ORDER
from rubis.numerics.quadrature import gauss_rule
from rubis.numerics.sums import sum_below

# Cutting a thinner element would lose more digits to rounding than it gains.
_MIN_HALF_WIDTH = 1e-8
# The relative error of a frequency that comes from the cubic polynomials of the `Medium`.
_INTERPOLATION_ERROR = 5e-9
# The first Legendre moment, over the mean, of a function that rises 2.5 times across an element.
_STEEP_RISE = 0.15

# These limits on the first mesh keep out false modes, which would upset the count of radial orders.
# An element that spans many more scale heights of the density does not feel the weight of its own
# top, and a mode that is trapped there falls to zero frequency.
MAX_DLOG_RHO_PER_ELEMENT = 5.0
# Beyond about 3, the superadiabatic top of a polytrope of index 0.5 to 1 gets unstable modes.
MAX_DLOG_C2_PER_ELEMENT = 2.3
# That limit is lifted where the polytropic index, dln(rho)/dln(c^2), is below this. Under such a
# dense surface the modes stay smooth however c falls, and thin elements only add rounding errors.
_INDEX_OF_DENSE_SURFACE = 0.01
# The wave on a density jump falls as r^l on both sides, and must be resolved even if it is not
# wanted. The allowance for it falls by a factor e over so many of the wave's own e-foldings.
_JUMP_REACH = 4.0

# The other constants only save time, since the mesh is refined wherever a mode's error calls for
# it. With them, most modes of real stars need no second mesh.
_PHASE_AT_1E_6 = 3.25  # the phase (rad) across an element at which equation (M29) gives 1e-6
# The tolerance, over the error that is allowed to the waves and over that of the fine structure.
_WAVE_MARGIN, _ROUGHNESS_MARGIN = 20, 8
_MIN_WAVENUMBER = 5.0  # for a mode that has no nodes, and varies as a power of the radius
_FADING_HEIGHTS = 8.0  # scale heights, over which the allowance for an atmosphere falls by e
# The factor r^2 of the volume takes up two degrees of the innermost elements' polynomials. So this
# much phase (rad) is added at the centre, and it falls by a factor e over the second figure.
_CENTRAL_PHASE, _CENTRAL_REACH = 4.0, 1.5
_MAX_ROUGHNESS_PASSES = 12


@dataclass(frozen=True, eq=False)
class Mesh:
    """The elements between some levels, with an edge on every interface of the `medium`.

    Attributes
    ----------
    edges : ndarray
        The levels of the edges, from the centre to the medium's surface.
    moments : ndarray (weight, element, degree)
        The integral of each `Weight` function times each Legendre polynomial of an element.
    """

    medium: Medium
    edges: Array
    moments: Array

    @classmethod
    def between(cls, medium: Medium, edges: Array) -> "Mesh":
        """Build the mesh that has these edges."""
        return cls(medium, edges, medium.moments(edges[:-1], edges[1:], EXACT_POINTS - 1))

    @property
    def count(self) -> int:
        """The number of elements."""
        return self.edges.size - 1

    @cached_property
    def half_width(self) -> Array:
        """Half the width of each element, across which the position runs from -1 to 1."""
        return np.diff(self.edges) / 2

    @cached_property
    def middle(self) -> Array:
        """The level in the middle of each element."""
        return self.edges[:-1] + self.half_width

    @cached_property
    def mean_N2(self) -> Array:
        """The absolute value of the mean of N^2 in each element, weighted by the density."""
        return np.abs(self.moments[Weight.BUOYANCY, :, 0] / self.moments[Weight.DENSITY, :, 0])

    @cached_property
    def rounding_error(self) -> float:
        """The relative error of a frequency from the medium's interpolation and from rounding."""
        thinnest = float((self.half_width / self.middle).min())
        return _INTERPOLATION_ERROR + np.finfo(float).eps / thinnest

    def nodes(self, points: int) -> Array:
        """The levels (element, point) of so many Gauss points in each element."""
        return self.edges[:-1, None] + self.half_width[:, None] * (gauss_rule(points - 1).nodes + 1)

    def gauss_weights(self, points: int) -> Array:
        """The ordinary Gauss weights (element, point) of those points."""
        return self.half_width[:, None] * gauss_rule(points - 1).weights

    def weights(self, points: int) -> Array:
        """The weights (weight, element, point) of equation (M27), for each `Weight` function."""
        return self.moments[..., :points] @ gauss_rule(points - 1).to_modes

    def positive_weights(self, points: int) -> tuple[Array, Mask]:
        """The `weights`, with those of rho and rho/c^2 made positive; and the collocated elements.

        Under a surface without pressure, the weight functions are so steep that equation (M27) can
        give a point a negative mass. Such an element uses ordinary Gauss quadrature instead.

        There N^2 and g^2/c^2 also grow without bound, and cancel. In the *collocated* elements, all
        the terms of the energy must therefore be taken on these same points.
        """
        weights = self.weights(points)
        negative = weights[[Weight.DENSITY, Weight.COMPRESSIBILITY]].min(axis=(0, 2)) <= 0
        if negative.any():
            sampled = self.medium.at(self.nodes(points)[negative])
            sampled *= self.gauss_weights(points)[negative]
            # The samples miss some of the fall in density. It becomes a step on the last point.
            missed = (weights[:, negative] - sampled).sum(axis=-1)
            step = missed[Weight.STRATIFICATION] + missed[Weight.ADIABATIC_GRADIENT]
            last = sampled[..., -1]
            gravity = last[Weight.ADIABATIC_GRADIENT] / last[Weight.COMPRESSIBILITY]
            last[Weight.STRATIFICATION] += step
            last[Weight.BUOYANCY] += step * gravity
            weights[:, negative] = sampled
        return weights, negative | self._under_dense_surface

    def split(self, chosen: Mask) -> "Mesh":
        """Cut each of the `chosen` elements in two: at its spike of N^2, or else in the middle.

        The result is this same object if no element is cut.
        """
        chosen = chosen & (self.half_width > _MIN_HALF_WIDTH)
        if not chosen.any():
            return self
        position = spike_position(self.moments[Weight.BUOYANCY])
        cuts = self.edges[:-1] + self.half_width * (1 + position)
        edges = np.sort(np.append(self.edges, cuts[chosen]))
        parent = np.repeat(np.arange(self.count), 1 + chosen)
        new, moments = chosen[parent], self.moments[:, parent]
        moments[:, new] = self.medium.moments(edges[:-1][new], edges[1:][new], EXACT_POINTS - 1)
        return Mesh(self.medium, edges, moments)

    def roughness_errors(
        self, sigma: float | Array, share: Array, vertical: Array, vertical_times_L2: Array
    ) -> Array:
        """The relative error of a frequency from the fine structure in each element, (M45).

        Parameters
        ----------
        sigma : float, or ndarray (mode, 1)
            The corotating frequency.
        share : ndarray (..., element)
            Each element's share of the mode's kinetic energy.
        vertical, vertical_times_L2 : ndarray (..., element)
            The part of `share` that is in vertical motion; and the same with the part of each
            degree multiplied by l(l + 1).
        """
        without_N2 = [Weight.DENSITY, Weight.COMPRESSIBILITY, Weight.ADIABATIC_GRADIENT]
        density, compressibility, _ = integrals = self.moments[without_N2, :, 0]
        # A spike of N^2 puts a step in the pressure. The energy of that step is in the horizontal
        # motion that it drives, and in compression.
        step_squared = self._unresolved[Weight.BUOYANCY] * (2 * self.half_width / density) ** 2
        horizontal = vertical_times_L2 / (sigma * self.middle) ** 2
        from_N2 = step_squared * (horizontal + vertical * compressibility / density) / sigma**2
        # Fine structure in the other weight functions puts steps in the displacement.
        relative = self._unresolved[without_N2] / integrals**2
        errors = from_N2 + relative.max(axis=0) * share
        # Under a dense surface, N^2 and 1/c^2 diverge together, and leave the mode smooth.
        return np.where(self._under_dense_surface, relative[Weight.DENSITY] * share, errors)

    @cached_property
    def _under_dense_surface(self) -> Mask:
        """The elements in which rho/c^2 rises steeply outwards, as c vanishes and rho does not."""
        mean, slope = self.moments[Weight.COMPRESSIBILITY, :, :2].T
        return slope > _STEEP_RISE * mean

    @cached_property
    def _unresolved(self) -> Array:
        return unresolved_mean_square(self.moments)


def mesh_for(medium: Medium, sigmas: tuple[float, float], degree: int, tolerance: float) -> Mesh:
    """A first mesh for the modes up to a `degree`, with corotating frequencies between `sigmas`.

    The elements are first given equal shares of the `radial_phase`. Those across which the density
    or the sound speed falls too much are then divided, and last those that hold fine structure.
    """
    phase = radial_phase(medium, sigmas, degree)
    edges = np.append(0.0, medium.interfaces)
    edges = _divide(edges, medium.edges, elements_needed(phase, tolerance / _WAVE_MARGIN))

    dlog_rho, dlog_c2 = medium.logarithmic_drops
    dlog_c2 = np.where(dlog_rho > _INDEX_OF_DENSE_SURFACE * dlog_c2, dlog_c2, 0.0)
    needed = np.maximum(dlog_rho / MAX_DLOG_RHO_PER_ELEMENT, dlog_c2 / MAX_DLOG_C2_PER_ELEMENT)
    mesh = Mesh.between(medium, _divide(edges, medium.edges, sum_below(needed)))

    for _ in range(_MAX_ROUGHNESS_PASSES):
        # No mode is known yet. Asymptotically, its energy is spread evenly in phase, and its motion
        # is vertical unless N exceeds its frequency.
        share = np.diff(np.interp(mesh.edges, medium.edges, phase)) / phase[-1]
        vertical = share / (1 + mesh.mean_N2 / sigmas[0] ** 2)
        errors = mesh.roughness_errors(sigmas[0], share, vertical, vertical * degree * (degree + 1))
        finer = mesh.split(worst(errors, tolerance / _ROUGHNESS_MARGIN))
        if finer is mesh:
            break
        mesh = finer
    return mesh


def radial_phase(medium: Medium, sigmas: tuple[float, float], degree: int) -> Array:
    """The integral of the wavenumber (M28), from the centre to each edge of the medium's panels.

    The wavenumber is the largest of any mode up to a `degree` whose corotating frequency is between
    the two `sigmas`.
    """
    level, width, slowness, N2, inverse_scale_height = medium.propagation
    sound = (sigmas[1] * slowness) ** 2
    horizontal = np.maximum(degree * (degree + 1) / level**2 - (sigmas[0] * slowness) ** 2, 0.0)
    N2_over_sigma2 = np.maximum(N2, 0.0) / sigmas[0] ** 2
    # Beyond its turning point a gravity wave decays, so its wavenumber is tapered and not cut off.
    gravity_wave = horizontal * N2_over_sigma2 * np.minimum(N2_over_sigma2, 1.0) ** 3
    waves = sound + gravity_wave

    # A mode varies with the scale height of the density. Above the last layer in which waves
    # propagate its energy falls as the density does, so it matters less and less there.
    propagating = np.flatnonzero(4 * waves > inverse_scale_height**2)  # above the cut-off frequency
    heights = np.cumsum(inverse_scale_height * width)
    heights_above = np.maximum(heights - heights[propagating.max(initial=0)], 0.0)
    atmosphere = inverse_scale_height * np.exp(-heights_above / _FADING_HEIGHTS)

    # A mode that does not propagate goes as r^l. Its error is r^(2l) times the power 2p of the
    # phase across an element, so that an even error calls for the power l/p here.
    evanescent = _MIN_WAVENUMBER + degree / 2 * level ** (degree / ORDER)
    jumps = medium.interfaces[:-1]
    if degree and jumps.size:
        nearest = jumps[np.searchsorted(np.sqrt(jumps[1:] * jumps[:-1]), level)]
        e_foldings = degree * np.abs(np.log(level / nearest))
        evanescent += degree / level * np.exp(-e_foldings / _JUMP_REACH)

    wavenumber = np.sqrt(waves + atmosphere**2 + evanescent**2)
    phase = sum_below(wavenumber * width)
    return phase - _CENTRAL_PHASE * np.expm1(-phase / _CENTRAL_REACH)


def elements_needed(phase: Any, tolerance: float) -> Any:
    """The number of elements that hold a wave of that phase to a tolerance, by equation (M29)."""
    return phase / (_PHASE_AT_1E_6 * (tolerance / 1e-6) ** (1 / (2 * ORDER)))


def worst(errors: Array, allowed: float) -> Mask:
    """Choose the elements to cut, given the error of each. None is cut if the sum is `allowed`.

    Otherwise the worst are chosen, until the errors of the others add up to half of `allowed`.
    """
    chosen = np.zeros(errors.size, bool)
    if errors.sum() > allowed:
        rising = np.argsort(errors)
        chosen[rising] = np.cumsum(errors[rising]) > allowed / 2
    return chosen


def _divide(edges: Array, levels: Array, measure: Array) -> Array:
    """Add edges, so that a `measure` rises by at most 1 across each element.

    The measure is a rising function, given on `levels`. Each element is cut evenly in it.
    """
    on_edges = np.interp(edges, levels, measure)
    pieces = np.maximum(np.ceil(np.diff(on_edges)), 1).astype(int)
    old = np.append(0, np.cumsum(pieces))  # the indices of the old edges among the new
    divided = np.interp(np.interp(np.arange(old[-1] + 1), old, on_edges), measure, levels)
    divided[old] = edges
    return divided
