"""The radial elements: where their edges go, and how well each one holds the model."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from rubis.common.arrays import Array, Mask
from rubis.modes._solver.discretisation.medium import Medium, Weight
from rubis.numerics.quadrature import gauss_rule

# The degree of the polynomials. The error of a frequency goes as the 12th power of the elements'
# width. A higher degree would need fewer elements, but the cost of each goes as its cube.
ORDER = 6
# Products of two such polynomials are integrated exactly on this many Gauss points.
EXACT_POINTS = 2 * ORDER + 1
# The radial phase (rad) across one element at which a plane wave's frequency errs by 1e-6:
# phase^(2p) (p!/(2p)!)^2 / (2p + 1) for the order p (Ainsworth 2004).
_PHASE_AT_1E_6 = 3.25
# A narrower element would lose more digits to rounding than it gains.
_NARROWEST = 1e-8
_MOST_PASSES = 12
# Scale heights of the density in one element. Across many more, the element would not feel the
# weight of its own top, and a mode trapped there would fall to zero frequency and upset the labels.
_MOST_HEIGHTS = 5.0
# The fall of ln(c^2) in one element. Beyond about 3, the superadiabatic top of a polytrope with
# n = 0.5 to 1 gets unstable radial modes that are not real.
MAX_DLOG_C2_PER_ELEMENT = 2.3
_DENSE = 0.01  # dln(rho)/dln(c^2), which is the index of a polytrope
# The first Legendre moment over the mean of a function that rises 2.5 times across an element.
_STEEP_SLOPE = 0.15

# The rest only shapes the first mesh, which is refined wherever a mode's own error calls for it.
# With these values, 85 % of 437 modes of nine real stars need no second mesh.
_SMOOTH_MARGIN, _ROUGH_MARGIN = 20, 8  # the tolerance over what waves and fine structure may take
_PHASE_OF_POWERS = 5.0  # rad across the body
_FADING_HEIGHTS = 8.0  # scale heights over which the allowance for an atmosphere falls by e
_JUMP_REACH = 4.0  # the e-folds of a jump's own wave over which the allowance for it falls by e
_CENTRAL_PHASE, _CENTRAL_REACH = 4.0, 1.5  # rad added at the centre, and over how many


@dataclass(frozen=True, eq=False)
class Mesh:
    """Elements between `edges`, and the Legendre `moments` (weight, element, degree) on each."""

    medium: Medium
    edges: Array
    moments: Array

    @classmethod
    def between(cls, medium: Medium, edges: Array) -> "Mesh":
        return cls(medium, edges, medium.moments(edges[:-1], edges[1:], EXACT_POINTS - 1))

    @property
    def count(self) -> int:
        return self.edges.size - 1

    @cached_property
    def half_width(self) -> Array:
        return np.diff(self.edges) / 2

    @cached_property
    def middle(self) -> Array:
        return self.edges[:-1] + self.half_width

    @cached_property
    def mean_N2(self) -> Array:
        """The size of the mean of N^2 over the mass of each element."""
        return np.abs(self.moments[Weight.BUOYANCY, :, 0] / self.moments[Weight.DENSITY, :, 0])

    @cached_property
    def rounding_error(self) -> float:
        """Relative: that of the `Medium`'s cubics, and rounding, which thin elements magnify."""
        thinnest = float((self.half_width / self.middle).min())
        return 5e-9 + np.finfo(float).eps / thinnest

    def nodes(self, points: int) -> Array:
        """The levels (element, point) of the Gauss points."""
        return self.edges[:-1, None] + self.half_width[:, None] * (gauss_rule(points - 1).nodes + 1)

    def weights(self, points: int) -> Array:
        """Weights (weight, element, point) that integrate each `Weight` against polynomials."""
        return self.moments[..., :points] @ gauss_rule(points - 1).to_modes

    def gauss_weights(self, points: int) -> Array:
        return self.half_width[:, None] * gauss_rule(points - 1).weights

    def positive_weights(self, points: int) -> tuple[Array, Mask]:
        """`weights` in which rho and rho/c^2 are positive, and the elements that are singular.

        Under a surface without pressure, N^2 and g^2/c^2 grow without bound but cancel, so both
        must be taken on the same points. Where their weights are negative, plain values stand in,
        and the outermost point takes whatever those miss of the fall in density.
        """
        weights = self.weights(points)
        singular = weights[: Weight.ADIABATIC_GRADIENT].min(axis=(0, 2)) <= 0
        if singular.any():
            plain = (
                self.medium.at(self.nodes(points)[singular]) * self.gauss_weights(points)[singular]
            )
            lost = (weights[:, singular] - plain).sum(axis=-1)
            fall = lost[Weight.STRATIFICATION] + lost[Weight.ADIABATIC_GRADIENT]
            gravity = plain[Weight.ADIABATIC_GRADIENT, :, -1] / plain[Weight.COMPRESSIBILITY, :, -1]
            plain[Weight.STRATIFICATION :, :, -1] += fall, fall * gravity
            weights[:, singular] = plain
        return weights, singular | self._softening

    def split(self, chosen: Mask) -> "Mesh":
        """With each of the `chosen` elements cut in two, where it is roughest."""
        chosen = chosen & (self.half_width > _NARROWEST)
        if not chosen.any():
            return self
        cuts = self.edges[:-1] + self.half_width * (1 + self._roughest_position())
        edges = np.sort(np.append(self.edges, cuts[chosen]))
        parent = np.repeat(np.arange(self.count), 1 + chosen)
        new, moments = chosen[parent], self.moments[:, parent]
        moments[:, new] = self.medium.moments(edges[:-1][new], edges[1:][new], EXACT_POINTS - 1)
        return Mesh(self.medium, edges, moments)

    def roughness_errors(self, sigma: float, share: Array, vertical: Array, lamb: Array) -> Array:
        """What the model's fine structure within each element adds to the error of a frequency.

        Across a spike of N^2 the pressure perturbation steps by rho xi times the spike's integral.
        The error is the energy of the part of that step which polynomials miss. Fine structure in
        rho and c does the same to the displacement.

        Parameters
        ----------
        share, vertical : ndarray (element)
            Each element's share of the mode's energy, and of its vertical kinetic energy alone.
        lamb : ndarray (element)
            `vertical`, times the mean of l(l + 1) in it.
        """
        density, compressibility = self.moments[: Weight.ADIABATIC_GRADIENT, :, 0]
        step = self._missed[Weight.BUOYANCY] * (2 * self.half_width / density) ** 2
        stiffness = lamb / (sigma * self.middle) ** 2 + vertical * compressibility / density
        smooth = (
            self._missed[: Weight.STRATIFICATION] / self.moments[: Weight.STRATIFICATION, :, 0] ** 2
        )
        errors = step * stiffness / sigma**2 + smooth.max(axis=0) * share
        return np.where(self._softening, smooth[Weight.DENSITY] * share, errors)

    @cached_property
    def _softening(self) -> Mask:
        """Where rho/c^2 rises steeply outwards, as only under a dense surface without pressure."""
        mean, slope = self.moments[Weight.COMPRESSIBILITY, :, :2].T
        return slope > _STEEP_SLOPE * mean

    @cached_property
    def _missed(self) -> Array:
        """The mean square (weight, element) of what polynomials miss of each running integral.

        A step has as much in the degrees that `moments` lacks as in these, hence the factor 2.
        """
        degrees = np.arange(ORDER, EXACT_POINTS - 1)
        missed = self.moments[..., degrees - 1] - self.moments[..., degrees + 1]
        return 2 * (missed**2 / (4 * (2 * degrees + 1))).sum(axis=-1)

    def _roughest_position(self) -> Array:
        """Where in [-1, 1] the high degrees of N^2 peak: a spike, or the middle if none shows."""
        positions, kernel = _spike_kernel()
        high = self.moments[Weight.BUOYANCY, :, ORDER:]
        spiky = np.abs(high[:, -2:]).sum(axis=1) > np.abs(high[:, :2]).sum(axis=1) / 10
        return np.where(spiky, positions[np.abs(high @ kernel).argmax(axis=1)], 0.0)


@cache
def _spike_kernel() -> tuple[Array, Array]:
    """Trial positions, and the high moments (degree, position) of a spike at each, of unit norm."""
    positions = np.linspace(-0.8, 0.8, 65)
    kernel = legendre.legvander(positions, EXACT_POINTS - 1).T[ORDER:]
    return positions, kernel / np.linalg.norm(kernel, axis=0)


def radial_phase(medium: Medium, sigmas: tuple[float, float], degree: int) -> Array:
    """The phase, from the centre to each panel's edge, that the polynomials have to follow.

    It is that of the shortest wave, up to a degree and between two corotating frequencies, with an
    allowance for the places where a mode varies without oscillating.
    """
    level, width, slowness, N2, steepness = medium.propagation
    lateral = np.maximum(degree * (degree + 1) / level**2 - (sigmas[0] * slowness) ** 2, 0.0)
    buoyant = np.maximum(N2, 0.0) / sigmas[0] ** 2
    # Past a turning point, a gravity wave still decays over its horizontal wavelength for a while.
    waves = (sigmas[1] * slowness) ** 2 + lateral * buoyant * np.minimum(buoyant, 1.0) ** 3
    # Above the last layer where waves outrun the scale height, their energy falls with the density.
    cut_off = np.flatnonzero(4 * waves > steepness**2)
    heights = np.cumsum(steepness * width)
    fading = np.exp(-np.maximum(heights - heights[cut_off.max(initial=0)], 0.0) / _FADING_HEIGHTS)
    decay = steepness * fading
    # A mode that does not propagate goes as r^l, and its error as its square times width^(2 ORDER).
    powers = _PHASE_OF_POWERS + degree / 2 * level ** (degree / ORDER)
    # The wave on a density jump falls as r^l on both sides. Unresolved, it upsets the labels.
    jumps = medium.interfaces[:-1]
    if degree and jumps.size:
        nearest = jumps[np.searchsorted(np.sqrt(jumps[1:] * jumps[:-1]), level)]
        distance = np.abs(np.log(level / nearest))
        powers = powers + degree / level * np.exp(-degree * distance / _JUMP_REACH)
    phase = np.append(0.0, np.cumsum(np.sqrt(waves + decay**2 + powers**2) * width))
    # The factor r^2 of the volume costs the innermost elements two of their orders.
    return phase - _CENTRAL_PHASE * np.expm1(-phase / _CENTRAL_REACH)


def elements_needed(phase: Any, tolerance: float) -> Any:
    return phase / (_PHASE_AT_1E_6 * (tolerance / 1e-6) ** (1 / (2 * ORDER)))


def mesh_for(medium: Medium, sigmas: tuple[float, float], degree: int, tolerance: float) -> Mesh:
    """A first mesh for the modes up to a degree, with corotating frequencies between `sigmas`.

    Each element gets the same radial phase. Rough ones are then cut, on the asymptotic rule that
    the energy of a mode is spread evenly in phase.
    """
    phase = radial_phase(medium, sigmas, degree)
    edges = np.append(0.0, medium.interfaces)
    edges = _divide(edges, medium.edges, elements_needed(phase, tolerance / _SMOOTH_MARGIN))
    density, sound = medium.falls
    # Under a dense surface the modes stay smooth however c falls, and thin elements only add noise.
    sound = np.where(density > _DENSE * sound, sound, 0.0)
    falls = np.maximum(density / _MOST_HEIGHTS, sound / MAX_DLOG_C2_PER_ELEMENT)
    falls = np.append(0.0, np.cumsum(falls))
    mesh = Mesh.between(medium, _divide(edges, medium.edges, falls))
    for _ in range(_MOST_PASSES):
        share = np.diff(np.interp(mesh.edges, medium.edges, phase)) / phase[-1]
        vertical = share / (1 + mesh.mean_N2 / sigmas[0] ** 2)
        errors = mesh.roughness_errors(sigmas[0], share, vertical, vertical * degree * (degree + 1))
        finer = mesh.split(worst(errors, tolerance / _ROUGH_MARGIN))
        if finer is mesh:
            break
        mesh = finer
    return mesh


def _divide(edges: Array, levels: Array, measure: Array) -> Array:
    """Cut each span evenly in a `measure`, given on `levels`, into parts of at most 1."""
    marks = np.interp(edges, levels, measure)
    first = np.append(0, np.cumsum(np.maximum(np.ceil(np.diff(marks)), 1).astype(int)))
    divided = np.interp(np.interp(np.arange(first[-1] + 1), first, marks), measure, levels)
    divided[first] = edges
    return divided


def worst(errors: Array, allowed: float) -> Mask:
    """Which elements to cut, so that the errors of the others add up to half of what is allowed."""
    chosen = np.zeros(errors.size, bool)
    if errors.sum() > allowed:
        rising = np.argsort(errors)
        chosen[rising] = np.cumsum(errors[rising]) > allowed / 2
    return chosen
