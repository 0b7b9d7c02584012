"""The grid that TOP rebuilds from the boundaries of its domains. Arrays are (radius, angle)."""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from rubis import ExportError, Fields, Model2D
from rubis.common.arrays import Array
from rubis.numerics.quadrature import gauss_rule

MAX_POINTS, MAX_ANGLES = 500, 256
AXES = np.array([0.0, 1.0])  # cos(theta) on the equator and at the pole

_ANGLES = (16, 20, 24, 32, 48, 64, 96)  # tried in turn
# Relative errors on the axes. Frequencies feel the shape in full, and the rate far less.
_SHAPE_ERROR, _RATE_ERROR = 1e-7, 1e-5
_CLEAR = 1e-14  # of a level: nearer than this to a jump, the model may take either side
_NOISE = 1e-11  # of the radius: a domain that is too thin by less than this is so by rounding


@cache
def nodes(points: int) -> Array:
    """TOP's radial nodes on [0, 1]."""
    return (1 - np.cos(np.linspace(0, np.pi, points))) / 2


def cosines(angles: int) -> Array:
    """TOP's values of cos(theta), from the equator to the pole; neither is among them."""
    return gauss_rule(2 * angles - 1).nodes[angles:]


@cache
def to_axes(angles: int) -> Array:
    """``field @ to_axes`` is TOP's Legendre interpolant on the equator and at the pole."""
    basis = gauss_rule(2 * angles - 1).interpolation(AXES)
    return (basis[:, angles:] + basis[:, angles - 1 :: -1]).T


def blend(x: Array, central: bool) -> tuple[Array, Array]:
    """The share of a domain's outer boundary in the mapping, and its slope."""
    if central:
        return x**3 * (5 - 3 * x * x) / 2, 7.5 * x * x * (1 - x * x)
    return x * x * (3 - 2 * x), 6 * x * (1 - x)


def mapping(x: Array, inner: Array, outer: Array, polar: Array) -> tuple[Array, Array]:
    """r and dr/dx between two boundaries, whose radii at the pole are `polar`."""
    share, slope = blend(x[:, None], central=polar[0] == 0)
    thickness = polar[1] - polar[0]
    excess = outer - inner - thickness
    return inner + thickness * x[:, None] + share * excess, thickness + slope * excess


def within(bottom: Any, top: Any) -> tuple[Array, Array]:
    """The first and last level of a domain, clear of any jump on its boundaries."""
    return bottom * (1 + _CLEAR), np.where(top < 1, top * (1 - _CLEAR), top)


@dataclass(frozen=True)
class Domains:
    """Where the domains lie among the level surfaces.

    Attributes
    ----------
    levels : ndarray
        Of the boundaries, from 0 to the last surface that is exported.
    jumps : dict
        For each boundary that lies on a jump, by its index: the level at which the matter above
        it starts. This is the boundary's own, unless several jumps were too close to separate.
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
        return np.transpose(within(bottoms, self.levels[1:]))

    @property
    def layers(self) -> list[tuple[int, int]]:
        """The pairs of boundaries between which the density is continuous."""
        return list(pairwise([0, *sorted(self.jumps), self.count]))


class TopGrid:
    """TOP's mapping for a model.

    Attributes
    ----------
    radii, axes : ndarray
        The boundaries (cm), with the centre first: on TOP's angles, and on `AXES` as TOP finds.
    shape_error : float
        The largest relative error with which TOP finds a boundary on the axes.
    moved : list of int
        The boundaries that had to leave their level surfaces.
    """

    def __init__(self, model: Model2D, domains: Domains, angles: int | None) -> None:
        self.model, self.domains = model, domains
        self.angles = angles or _enough_angles(model, domains.levels[1:])
        self.mu = cosines(self.angles)
        radii = model.at(domains.levels[:, None], np.arccos(self.mu)).r
        if model.q == 0:  # TOP's test of thickness would fail on rounding noise
            radii[:] = radii[:, :1]
        self.shape_error = _axis_errors(model, domains.levels[1:], self.angles)[0]
        self.radii = _thinnest_at_pole(radii, self.mu, domains)
        self.moved = np.flatnonzero(
            np.abs(self.radii - radii).max(axis=1) > 100 * _NOISE * radii[-1, 0]
        ).tolist()
        last = self.radii[:, -1:]
        self.axes = last + (self.radii - last) @ to_axes(self.angles)

    def mapping(self, domain: int, x: Array, on_axes: bool = False) -> tuple[Array, Array]:
        inner, outer = (self.axes if on_axes else self.radii)[domain : domain + 2]
        return mapping(x, inner, outer, self.axes[domain : domain + 2, 1])

    def fields(self, x: list[Array], on_axes: bool = False) -> tuple[Array, Array, Fields]:
        """The radii, the levels and the model's fields at positions `x` of each domain in turn.

        For a sphere, the levels have one column.
        """
        theta = np.arccos(AXES if on_axes else self.mu)
        r = np.concatenate([self.mapping(d, part, on_axes)[0] for d, part in enumerate(x)])
        rays = slice(None if self.model.q else 1)
        found = self.model.at_radius(np.maximum(r[:, rays], 0), theta[rays])
        level = np.nan_to_num(found.level, nan=1.0)
        levels, parts = self.domains.levels, np.split(level, np.cumsum([p.size for p in x])[:-1])
        for bottom, top in self.domains.layers:
            base = self.domains.jumps.get(bottom, 0.0)
            # Stepping over merged jumps little by little keeps the derivatives smooth.
            parts[bottom] += (base - levels[bottom]) * (1 - x[bottom][:, None])
            for part in parts[bottom:top]:
                np.clip(part, *within(base, levels[top]), out=part)
        return r, level, self.model.at(level, theta)


def _enough_angles(model: Model2D, levels: Array) -> int:
    """The fewest angles from which TOP recovers the boundaries and their rotation on the axes."""
    if model.q == 0:
        return 8
    for angles in _ANGLES:
        shape, rate = _axis_errors(model, levels, angles)
        if shape < _SHAPE_ERROR and rate < _RATE_ERROR:
            break
    return angles


def _axis_errors(model: Model2D, levels: Array, angles: int) -> tuple[float, float]:
    """The relative errors of the radius and of the rate that TOP extrapolates to the axes."""
    fields = model.at(levels[:, None], np.arccos(np.append(cosines(angles), AXES)))
    shape, rate = (
        np.abs(field[:, :-2] @ to_axes(angles) - field[:, -2:]).max() / (np.abs(field).max() or 1)
        for field in (fields.r, fields.angular_velocity)
    )
    return float(shape), float(rate)


def _thinnest_at_pole(radii: Array, mu: Array, domains: Domains) -> Array:
    """Boundaries that pass TOP's test: no domain but the first is thinner than at its last angle.

    TOP allows no tolerance. Jumps and the surface stay where they are, to rounding.
    """
    radii, noise = radii.copy(), _NOISE * radii[-1, 0]
    bulge = (mu[-1] ** 2 - mu**2)[:-1]

    def lack(top: int, bottom: int) -> Array:
        thickness = radii[top] - radii[bottom]
        return np.asarray(thickness[-1] - thickness[:-1])

    for bottom, top in domains.layers:
        for d in range(top, bottom + 1, -1):
            if lack(d, d - 1).max() > noise:
                radii[d - 1, :-1] -= (lack(d, d - 1) / bulge).max() * bulge
        if bottom and lack(top, bottom).max() > noise:
            raise ExportError(
                f"the layer between levels {domains.levels[bottom]:.6g} and "
                f"{domains.levels[top]:.6g}, above a density jump, is not thinnest at the pole, "
                "and TOP refuses such a domain: choose a slower or less differential rotation"
            )
        if bottom and lack(bottom + 1, bottom).max() > noise:
            polar = radii[bottom : top + 1, -1:] - radii[bottom, -1]
            shared = radii[bottom] + polar / polar[-1] * (radii[top] - radii[bottom])
            radii[bottom + 1 : top] = shared[1:-1]
    for d in range(domains.count, 1, -1):
        while (failing := lack(d, d - 1) > 0).any():
            step = np.maximum(lack(d, d - 1), np.spacing(radii[d, :-1]))
            radii[d - 1, :-1] -= np.where(failing, step, 0.0)
    # Below 7/15 of its polar radius, the mapping of the central domain folds.
    if radii[1].min() < radii[1, -1] / 2:
        raise ExportError(
            "the level surfaces are too far from what TOP's mapping can follow: choose a less "
            "differential rotation, or a larger first domain with --domains"
        )
    return radii
