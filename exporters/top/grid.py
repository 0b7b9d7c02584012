"""The two-dimensional grid that TOP builds from the boundaries of its domains.

TOP takes no grid from the file. It places its nodes between the boundaries by a mapping of its own,
which this module reproduces. Across each domain, TOP's coordinate x runs from 0 to 1. Arrays have
the axes (radius, angle).
"""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from rubis import ExportError, Fields, Model2D
from rubis.common.arrays import Array
from rubis.numerics.quadrature import gauss_rule

MAX_POINTS, MAX_ANGLES = 500, 256

_EQUATOR_AND_POLE = np.array([0.0, 1.0])  # cos(theta)
_ANGLE_COUNTS = (16, 20, 24, 32, 48, 64, 96)  # tried in turn
# The relative errors that the angles may leave in the radii and in the rotation rate. An error of
# the radius enters the frequencies in full, and one of the rate far less.
_SHAPE_TOLERANCE, _RATE_TOLERANCE = 1e-7, 1e-5
# A level that is relatively closer than this to a density jump may be taken for either side of it.
_JUMP_CLEARANCE = 1e-14
_ROUNDING = 1e-11  # differences between radii below this fraction of the surface's are noise


@cache
def nodes(points: int) -> Array:
    """Return TOP's radial nodes: the Chebyshev-Lobatto points of [0, 1]."""
    return (1 - np.cos(np.linspace(0, np.pi, points))) / 2


def outer_weight(x: Array, central: bool) -> tuple[Array, Array]:
    """Return the weight of a domain's outer boundary in the mapping, and its derivative in x."""
    if central:
        return x**3 * (5 - 3 * x * x) / 2, 7.5 * x * x * (1 - x * x)
    return x * x * (3 - 2 * x), 6 * x * (1 - x)


def mapping(x: Array, inner: Array, outer: Array, polar_radii: Array) -> tuple[Array, Array]:
    """Return r and dr/dx in the domain between the boundaries `inner` and `outer`.

    `polar_radii` holds the radii of those two boundaries at the pole, where r is linear in x.
    """
    weight, weight_slope = outer_weight(x[:, None], central=polar_radii[0] == 0)
    polar_thickness = polar_radii[1] - polar_radii[0]
    extra_thickness = outer - inner - polar_thickness
    r = inner + polar_thickness * x[:, None] + weight * extra_thickness
    return r, polar_thickness + weight_slope * extra_thickness


@dataclass(frozen=True)
class Domains:
    """Where the domains lie among the level surfaces.

    Attributes
    ----------
    levels : ndarray
        The levels of the boundaries, from 0 to the last surface that is exported.
    jumps : dict
        The keys are the indices of the boundaries that lie on density jumps, and the values are the
        levels at which the matter above them starts. That is the boundary's own level, unless it
        stands for several jumps that were too close to separate.
    """

    levels: Array
    jumps: dict[int, float]

    @property
    def count(self) -> int:
        return self.levels.size - 1

    @property
    def spans(self) -> Array:
        """The first and last level of each domain, clear of any jump on its boundaries."""
        bottoms = np.array([self.jumps.get(d, level) for d, level in enumerate(self.levels[:-1])])
        return np.transpose(_clear_of_jumps(bottoms, self.levels[1:]))

    @property
    def layers(self) -> list[tuple[int, int]]:
        """The pairs of boundaries, by index, between which the density is continuous."""
        return list(pairwise([0, *sorted(self.jumps), self.count]))


class TopGrid:
    """TOP's mapping for a model. Without `angles`, as many are taken as the shape needs.

    Attributes
    ----------
    mu : ndarray
        TOP's values of cos(theta).
    radii : ndarray (boundary, angle)
        The boundaries in cm, of which the first is the centre.
    equatorial_radii, polar_radii : ndarray (boundary)
        Their radii on the equator and at the pole, as TOP extrapolates them from its angles.
    shape_error : float
        The largest error of that extrapolation, relative to the equatorial radius.
    moved : list of int
        The boundaries that had to leave their level surfaces for TOP to accept them.
    """

    def __init__(self, model: Model2D, domains: Domains, angles: int | None) -> None:
        self.model, self.domains = model, domains
        self.angles = angles or _enough_angles(model, domains.levels[1:])
        self.mu = _cosines(self.angles)
        radii = model.at(domains.levels[:, None], np.arccos(self.mu)).r
        if model.q == 0:  # TOP's test of thickness would fail on rounding noise
            radii[:] = radii[:, :1]
        self.shape_error = _extrapolation_errors(model, domains.levels[1:], self.angles)[0]
        self.radii = _thinnest_at_pole(radii, self.mu, domains)
        shift = np.abs(self.radii - radii).max(axis=1)
        self.moved = np.flatnonzero(shift > 100 * _ROUNDING * radii[-1, 0]).tolist()
        last = self.radii[:, -1:]  # extrapolating differences keeps a sphere exact
        extrapolated = last + (self.radii - last) @ _to_equator_and_pole(self.angles)
        self.equatorial_radii, self.polar_radii = extrapolated.T

    def mapping(self, domain: int, x: Array) -> tuple[Array, Array]:
        """Return r and dr/dx in a domain, at TOP's angles."""
        inner, outer = self.radii[domain : domain + 2]
        return mapping(x, inner, outer, self.polar_radii[domain : domain + 2])

    def locate_nodes(self, points: list[int]) -> tuple[Array, Array, Fields]:
        """Return the radii, the levels and the model's fields on the nodes of all the domains.

        For a model at rest, the levels have a single column.
        """
        theta = np.arccos(self.mu)
        r = np.concatenate([self.mapping(d, nodes(n))[0] for d, n in enumerate(points)])
        rays = slice(None if self.model.q else 1)
        found = self.model.at_radius(np.maximum(r[:, rays], 0), theta[rays])
        level = np.nan_to_num(found.level, nan=1.0)  # rounding can put a node outside the surface
        boundaries, by_domain = self.domains.levels, np.split(level, np.cumsum(points)[:-1])
        for bottom, top in self.domains.layers:
            # The levels between merged jumps are left out. Spreading that gap over the whole
            # domain above them keeps the derivatives smooth.
            start = self.domains.jumps.get(bottom, 0.0)
            by_domain[bottom] += (start - boundaries[bottom]) * (1 - nodes(points[bottom])[:, None])
            for part in by_domain[bottom:top]:
                np.clip(part, *_clear_of_jumps(start, boundaries[top]), out=part)
        return r, level, self.model.at(level, theta)


def _clear_of_jumps(bottom: Any, top: Any) -> tuple[Array, Array]:
    """Move two levels towards each other, just enough to leave any density jump on them."""
    return bottom * (1 + _JUMP_CLEARANCE), np.where(top < 1, top * (1 - _JUMP_CLEARANCE), top)


def _cosines(angles: int) -> Array:
    """Return TOP's values of cos(theta): Gauss nodes, from the equator to the pole."""
    return gauss_rule(2 * angles - 1).nodes[angles:]


@cache
def _to_equator_and_pole(angles: int) -> Array:
    """Return the matrix (angle, 2) that extrapolates a field to the equator and to the pole."""
    basis = gauss_rule(2 * angles - 1).interpolation(_EQUATOR_AND_POLE)
    return (basis[:, angles:] + basis[:, angles - 1 :: -1]).T


def _enough_angles(model: Model2D, levels: Array) -> int:
    """Return the fewest angles that represent the shape of some levels and their rotation."""
    if model.q == 0:
        return 8
    for angles in _ANGLE_COUNTS:
        shape_error, rate_error = _extrapolation_errors(model, levels, angles)
        if shape_error < _SHAPE_TOLERANCE and rate_error < _RATE_TOLERANCE:
            break
    return angles


def _extrapolation_errors(model: Model2D, levels: Array, angles: int) -> tuple[float, float]:
    """Return the relative errors of the radius and of the rate on the equator and at the pole."""
    fields = model.at(levels[:, None], np.arccos(np.append(_cosines(angles), _EQUATOR_AND_POLE)))

    def error(field: Array) -> float:
        difference = field[:, :-2] @ _to_equator_and_pole(angles) - field[:, -2:]
        return float(np.abs(difference).max() / (np.abs(field).max() or 1))

    return error(fields.r), error(fields.angular_velocity)


def _thinnest_at_pole(radii: Array, mu: Array, domains: Domains) -> Array:
    """Adjust the boundaries so that they pass TOP's test of thickness.

    TOP demands, with no tolerance, that each domain but the first be thinnest at the angle nearest
    to the pole. Level surfaces can fail that test under differential rotation. The density jumps
    and the surface are moved by no more than rounding errors.
    """
    radii, noise = radii.copy(), _ROUNDING * radii[-1, 0]
    bulge = (mu[-1] ** 2 - mu**2)[:-1]  # a smooth shape that vanishes at the last angle

    def shortfall(top: int, bottom: int) -> Array:
        """Return by how much a shell is thinner at each angle than at the last one."""
        thickness = radii[top] - radii[bottom]
        return np.asarray(thickness[-1] - thickness[:-1])

    for bottom, top in domains.layers:
        # From the top of a layer downwards, each failing domain pushes its lower boundary in.
        for d in range(top, bottom + 1, -1):
            if shortfall(d, d - 1).max() > noise:
                radii[d - 1, :-1] -= (shortfall(d, d - 1) / bulge).max() * bulge
        if bottom and shortfall(top, bottom).max() > noise:
            raise ExportError(
                f"the layer between levels {domains.levels[bottom]:.6g} and "
                f"{domains.levels[top]:.6g}, above a density jump, is not thinnest at the pole, "
                "and TOP refuses such a domain: choose a slower or less differential rotation"
            )
        # The lowest domain cannot push a jump. If it fails, the layer is divided in the same
        # proportions at every angle.
        if bottom and shortfall(bottom + 1, bottom).max() > noise:
            height = radii[bottom : top + 1, -1:] - radii[bottom, -1]
            divided = radii[bottom] + height / height[-1] * (radii[top] - radii[bottom])
            radii[bottom + 1 : top] = divided[1:-1]
    # What still fails does so by rounding, which is mended in the last digits.
    for d in range(domains.count, 1, -1):
        while (failing := shortfall(d, d - 1) > 0).any():
            step = np.maximum(shortfall(d, d - 1), np.spacing(radii[d, :-1]))
            radii[d - 1, :-1] -= np.where(failing, step, 0.0)
    # The mapping of the central domain folds where its boundary is below 7/15 of its polar radius.
    if radii[1].min() < radii[1, -1] / 2:
        raise ExportError(
            "the level surfaces are too far from what TOP's mapping can follow: choose a less "
            "differential rotation, or a larger first domain with --domains"
        )
    return radii
