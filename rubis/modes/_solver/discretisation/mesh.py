"""The radial elements: their quadrature, how they are cut, and the first mesh of a search.

The equations (M...) are those of docs/theory/modes.md, and p is the degree of the polynomials.

There are two radial grids. The *elements* of a `Mesh` carry the unknowns. The *panels* of the
`Medium` are much finer, about one for each row of the model, and carry the structure as cubic
polynomials. So `mesh.edges` are the edges of elements, and `medium.edges` those of panels.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rubis.common.arrays import Array, Mask
from rubis.modes._solver.discretisation.fine_structure import spike_position, unresolved_mean_square
from rubis.modes._solver.discretisation.medium import Medium, Weight
from rubis.modes._solver.discretisation.polynomials import (
    FINE_POINTS,
    ORDER,
    gauss_with,
    to_legendre,
)
from rubis.numerics.sums import sum_below

# Cutting a thinner element would lose more digits to rounding than it gains.
_MIN_HALF_WIDTH = 1e-8
# The part of epsilon_floor in equation (M42) that comes from interpolating on the panels.
_INTERPOLATION_ERROR = 5e-9
# rho/c^2 rises steeply in an element if its Legendre moment of degree 1 exceeds this fraction of
# its moment of degree 0. That corresponds to a rise by a factor of about 2.5 across the element.
_STEEP_RISE = 0.15

# Limits against spurious modes, which would upset the count that gives the radial orders.

# The most by which ln(rho) may fall across an element. If it falls much further, the polynomials
# cannot represent the element's tenuous top, and a spurious mode of nearly zero frequency appears.
MAX_DLOG_RHO_PER_ELEMENT = 5.0
# The most by which ln(c^2) may fall across an element. If it falls by more than about 3, spurious
# unstable modes appear in the superadiabatic top of a polytrope of index 0.5 to 1.
MAX_DLOG_C2_PER_ELEMENT = 2.3
# That last limit is dropped where the polytropic index, dln(rho)/dln(c^2), is below this. The
# modes stay smooth there however far c falls, and thin elements would only add rounding errors.
_INDEX_OF_UNIFORM_DENSITY = 0.01
# A density jump carries a wave, whose amplitude falls roughly as exp(-l |ln(zeta/zeta_jump)|) on
# both sides. The count includes that wave, so the mesh must resolve it even if it is not wanted.
# The extra wavenumber for it decays this many times more slowly than the wave does.
_JUMP_REACH = 4.0

# The constants below only save time, since the mesh is refined wherever a mode's error calls for
# it. With them, most modes of real stars need no second mesh.

# The phase (rad) across an element, for a tolerance of 1e-6. Equation (M29) gives 2.4e-7 there.
_PHASE_PER_ELEMENT = 3.25
_WAVE_MARGIN = 20  # the waves are meshed as if the tolerance were this many times smaller
_ROUGHNESS_MARGIN = 8  # likewise for the fine structure
_MIN_WAVENUMBER = 5.0  # gives a few elements even to a mode that does not oscillate in radius
# In the atmosphere, the extra wavenumber falls by a factor e over this many density scale heights.
_FADING_HEIGHTS = 8.0
# Near the centre the factor zeta^2 of the volume varies fast, which makes the quadrature less
# accurate. So this much phase (rad) is added there, to make the innermost elements smaller.
_CENTRAL_PHASE = 4.0
# Most of that addition lies within this phase (rad) of the centre.
_CENTRAL_REACH = 1.5
_MAX_ROUGHNESS_PASSES = 12


@dataclass(frozen=True, eq=False)
class Mesh:
    """The elements between some levels, with an edge on every interface of the `medium`.

    Attributes
    ----------
    edges : ndarray
        The levels of the edges, from the centre to the medium's surface.
    moments : ndarray (function, element, degree)
        The integral of each `Weight` function times each Legendre polynomial of an element.
    """

    medium: Medium
    edges: Array
    moments: Array

    @classmethod
    def between(cls, medium: Medium, edges: Array) -> "Mesh":
        """Build the mesh that has these edges."""
        return cls(medium, edges, medium.moments(edges[:-1], edges[1:], FINE_POINTS - 1))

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
    def abs_mean_N2(self) -> Array:
        """The absolute value of the mean of N^2 in each element, weighted by the density."""
        return np.abs(self.moments[Weight.BUOYANCY, :, 0] / self.moments[Weight.DENSITY, :, 0])

    @cached_property
    def error_floor(self) -> float:
        """The part of epsilon_floor in equation (M42) from rounding and from interpolation."""
        thinnest = float((self.half_width / self.middle).min())
        return _INTERPOLATION_ERROR + np.finfo(float).eps / thinnest

    def points(self, count: int) -> Array:
        """The levels (element, point) of the Gauss points, `count` in each element."""
        return self.edges[:-1, None] + self.half_width[:, None] * (gauss_with(count).nodes + 1)

    def gauss_weights(self, points: int) -> Array:
        """The ordinary Gauss weights (element, point) of those points."""
        return self.half_width[:, None] * gauss_with(points).weights

    def weights(self, points: int) -> Array:
        """The weights (function, element, point) of equation (M27), for each `Weight` function."""
        return self.moments[..., :points] @ to_legendre(points)

    def positive_weights(self, points: int) -> tuple[Array, Mask]:
        """Return quadrature weights that give no point a negative mass, and a mask of elements.

        The weights are those of `weights`, except in an element where a weight of rho or rho/c^2 is
        not positive. That can happen where those functions are very steep. Such an element uses
        ordinary Gauss quadrature instead, on samples of all five weight functions.

        The mask marks the *collocated* elements, in which the terms with the stratification S use
        these same points too. They are the sampled elements, and those in which rho/c^2 rises
        steeply. "Collocated elements" in docs/theory/modes.md gives the reasons.
        """
        weights = self.weights(points)
        negative = weights[[Weight.DENSITY, Weight.RHO_OVER_C2]].min(axis=(0, 2)) <= 0
        if negative.any():
            sampled = self.medium.at(self.points(points)[negative])
            sampled *= self.gauss_weights(points)[negative]
            # By equation (M8), rho S + rho g/c^2 = -drho/dzeta. So what the samples miss of those
            # two integrals is a part of the fall in density across the element.
            missed = (weights[:, negative] - sampled).sum(axis=-1)
            step = missed[Weight.STRATIFICATION] + missed[Weight.RHO_G_OVER_C2]
            # The functions are steepest at the top, so that part is restored on the outermost
            # point, as a step in density. It adds to rho S, and g times as much to rho N^2.
            outermost = sampled[..., -1]  # a view, so the next lines change `sampled`
            gravity = outermost[Weight.RHO_G_OVER_C2] / outermost[Weight.RHO_OVER_C2]
            outermost[Weight.STRATIFICATION] += step
            outermost[Weight.BUOYANCY] += step * gravity
            weights[:, negative] = sampled
        return weights, negative | self._rho_over_c2_rises_steeply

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
        moments[:, new] = self.medium.moments(edges[:-1][new], edges[1:][new], FINE_POINTS - 1)
        return Mesh(self.medium, edges, moments)

    def roughness_errors(
        self, sigma: float | Array, fraction: Array, vertical: Array, vertical_l_l_plus_1: Array
    ) -> Array:
        """The share of the energy that is missed because of fine structure, equation (M45).

        Parameters
        ----------
        sigma : float, or ndarray (mode, 1)
            The corotating frequency.
        fraction : ndarray (..., element)
            T_element/T.
        vertical : ndarray (..., element)
            The sum over l of T_ul/T, which is the part of `fraction` in vertical motion.
        vertical_l_l_plus_1 : ndarray (..., element)
            The sum over l of l(l + 1) T_ul/T.
        """
        without_S = [Weight.DENSITY, Weight.RHO_OVER_C2, Weight.RHO_G_OVER_C2]
        integrals = self.moments[without_S, :, 0]  # over each element
        integral_of_rho, integral_of_rho_over_c2, _ = integrals
        # A spike of N^2 puts a step in the pressure. The energy of that step is in the horizontal
        # motion that it drives, and in compression.
        step_squared = self._H[Weight.BUOYANCY] * (2 * self.half_width / integral_of_rho) ** 2
        horizontal = vertical_l_l_plus_1 / (sigma * self.middle) ** 2
        compression = vertical * integral_of_rho_over_c2 / integral_of_rho
        from_N2 = step_squared * (horizontal + compression) / sigma**2
        # Fine structure in the other weight functions puts steps in the displacement.
        from_rho, *from_others = self._H[without_S] / integrals**2
        errors = from_N2 + np.max([from_rho, *from_others], axis=0) * fraction
        # Where rho/c^2 rises steeply, the spikes of N^2 and g^2/c^2 are taken to cancel.
        return np.where(self._rho_over_c2_rises_steeply, from_rho * fraction, errors)

    @cached_property
    def _rho_over_c2_rises_steeply(self) -> Mask:
        """The elements in which rho/c^2 rises outwards by more than a factor of about 2.5.

        That happens under a surface on which c^2 vanishes faster than rho, as in a polytrope of
        index below 1. The test applies at any depth, and a thin layer in the envelope of a real
        star can meet it too.
        """
        degree_0, degree_1 = self.moments[Weight.RHO_OVER_C2, :, :2].T
        return degree_1 > _STEEP_RISE * degree_0

    @cached_property
    def _H(self) -> Array:
        """H of equation (M45), which measures the fine structure, with axes (function, element)."""
        return unresolved_mean_square(self.moments)


def mesh_for(medium: Medium, sigmas: tuple[float, float], degree: int, tolerance: float) -> Mesh:
    """A first mesh for the modes up to a `degree`, with |sigma| between two positive `sigmas`.

    It is built in three steps. The first gives the elements equal parts of the `radial_phase`. The
    second divides those across which the density or the sound speed falls too far. The third cuts
    those whose fine structure would cause too large an error.
    """
    phase = radial_phase(medium, sigmas, degree)
    edges = np.append(0.0, medium.interfaces)
    edges = _divide(edges, medium.edges, elements_needed(phase, tolerance / _WAVE_MARGIN))

    dlog_rho, dlog_c2 = medium.logarithmic_drops
    dlog_c2 = np.where(dlog_rho > _INDEX_OF_UNIFORM_DENSITY * dlog_c2, dlog_c2, 0.0)
    needed = np.maximum(dlog_rho / MAX_DLOG_RHO_PER_ELEMENT, dlog_c2 / MAX_DLOG_C2_PER_ELEMENT)
    mesh = Mesh.between(medium, _divide(edges, medium.edges, sum_below(needed)))

    for _ in range(_MAX_ROUGHNESS_PASSES):
        # No mode is known yet. Asymptotically, its energy is spread evenly in phase, and its motion
        # is vertical unless N exceeds its frequency.
        fraction = np.diff(np.interp(mesh.edges, medium.edges, phase)) / phase[-1]
        vertical = fraction / (1 + mesh.abs_mean_N2 / sigmas[0] ** 2)
        errors = mesh.roughness_errors(
            sigmas[0], fraction, vertical, vertical * degree * (degree + 1)
        )
        finer = mesh.split(worst(errors, tolerance / _ROUGHNESS_MARGIN))
        if finer is mesh:
            break
        mesh = finer
    return mesh


def radial_phase(medium: Medium, sigmas: tuple[float, float], degree: int) -> Array:
    """The integral of the wavenumber (M28), from the centre to each edge of the medium's panels.

    The wavenumber is the largest of any mode up to a `degree` whose |sigma| is between the two
    positive `sigmas`.
    """
    level, width, slowness, N2, inverse_scale_height = medium.propagation
    sigma_min, sigma_max = sigmas
    # The first two terms of equation (M28), which are squared wavenumbers.
    sound = (sigma_max * slowness) ** 2
    bracket = np.maximum(degree * (degree + 1) / level**2 - (sigma_min * slowness) ** 2, 0.0)
    N2_over_sigma2 = np.maximum(N2, 0.0) / sigma_min**2
    # A gravity wave ends where N falls to sigma, but its decaying tail still needs some elements.
    # So the term fades out there, as the empirical factor (N/sigma)^6.
    gravity_wave = bracket * N2_over_sigma2 * np.minimum(N2_over_sigma2, 1.0) ** 3
    waves = sound + gravity_wave

    # The rest makes up kappa_0. First, a mode varies over a scale height of the density. Above the
    # last layer in which waves propagate, the mode has ever less energy, so this part fades out.
    propagating = np.flatnonzero(waves > (inverse_scale_height / 2) ** 2)  # above the cut-off
    heights = np.cumsum(inverse_scale_height * width)
    heights_above = np.maximum(heights - heights[propagating.max(initial=0)], 0.0)
    atmosphere = inverse_scale_height * np.exp(-heights_above / _FADING_HEIGHTS)

    # Second, a mode that does not propagate goes as zeta^l, and its energy as zeta^(2l). An
    # element's error is its energy times its phase to the power 2p. So the errors are equal when
    # the wavenumber goes as zeta^(l/p). The factor l/2 is empirical.
    power_law = degree / 2 * level ** (degree / ORDER)

    # Third, the wave on a density jump has the wavenumber l/r.
    near_jump, jumps = np.zeros_like(level), medium.interfaces[:-1]
    if degree and jumps.size:
        midway = np.sqrt(jumps[1:] * jumps[:-1])  # between neighbouring jumps, in ln(zeta)
        nearest_jump = jumps[np.searchsorted(midway, level)]
        e_foldings = degree * np.abs(np.log(level / nearest_jump))
        near_jump = degree / level * np.exp(-e_foldings / _JUMP_REACH)

    wavenumber = np.sqrt(waves + atmosphere**2 + (_MIN_WAVENUMBER + power_law + near_jump) ** 2)
    phase = sum_below(wavenumber * width)
    # The addition at the centre rises from 0 to `_CENTRAL_PHASE`, as 1 - exp(-phase/reach).
    return phase - _CENTRAL_PHASE * np.expm1(-phase / _CENTRAL_REACH)


def elements_needed(phase: Any, tolerance: float) -> Any:
    """How many elements a wave of that `phase` needs to meet a `tolerance`, by equation (M29).

    The result is not rounded to an integer. `phase` is a number, or an array of them.
    """
    return phase / (_PHASE_PER_ELEMENT * (tolerance / 1e-6) ** (1 / (2 * ORDER)))


def worst(errors: Array, allowed: float) -> Mask:
    """Choose the elements to cut, given the error of each.

    No element is chosen if the errors add up to at most `allowed`. Otherwise the worst are chosen,
    until the errors of the others add up to at most half of `allowed`.
    """
    chosen = np.zeros(errors.size, bool)
    if errors.sum() > allowed:
        rising = np.argsort(errors)
        chosen[rising] = np.cumsum(errors[rising]) > allowed / 2
    return chosen


def _divide(edges: Array, levels: Array, measure: Array) -> Array:
    """Add edges, so that a `measure` rises by at most 1 across each element.

    The measure is a rising function of zeta, given on `levels`. Each element is cut into pieces
    across which the measure rises equally.
    """
    on_edges = np.interp(edges, levels, measure)
    pieces = np.maximum(np.ceil(np.diff(on_edges)), 1).astype(int)
    old = np.append(0, np.cumsum(pieces))  # the indices of the old edges among the new
    divided = np.interp(np.interp(np.arange(old[-1] + 1), old, on_edges), measure, levels)
    divided[old] = edges
    return divided
