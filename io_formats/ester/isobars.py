"""Reduce ESTER's two-dimensional fields to their means over isobars."""

import numpy as np

from io_formats.ester.grid import SpectralGrid
from rubis import ReadError
from rubis.common.arrays import Array, Index
from rubis.numerics.spline import Spline

# ESTER makes P and T continuous, so a density that differs by more than the precision of its
# Newton iteration (1e-8) between two domains marks a change of composition.
_MIN_JUMP = 1e-6
# "Ringing" is the numerical oscillation of ESTER's ln P, which can rise outwards between close
# points. Evolved models have about 3e-5 near the centre. Thirty times more means that ESTER did not
# converge.
_MAX_RINGING = 1e-3
# A point is kept if ln P has fallen by this many times the ringing since the last point kept.
_SIGNAL_TO_NOISE = 10


class IsobarMeans:
    """Average ESTER's fields over isobars.

    Each radial point of the grid defines one isobar, at the angular mean of its ln P. An isobar is
    labelled by x = sqrt(ln(Pc/P)), where Pc is the central pressure; x is proportional to r near
    the centre. Along each ray of constant colatitude, fields are interpolated in x to the isobars.
    This is done domain by domain, because N^2 can be discontinuous between two domains.

    Attributes
    ----------
    radius : ndarray
        The radius of the sphere with each isobar's volume. It is repeated at a density jump.
    pressure : ndarray
        The pressure of each isobar.
    pressure_slope : ndarray
        -dlnP/dln(radius).
    """

    def __init__(self, grid: SpectralGrid, pressure: Array, density: Array) -> None:
        depth = np.log(pressure[:, :1] / pressure)
        self._x = np.sqrt(np.maximum(depth, 0.0))
        self._layers, self._labels = [], []
        for domains in _layers(grid, density):
            parts = [
                _points_above_ringing(np.arange(each.start, each.stop), depth) for each in domains
            ]
            for each in domains[1:]:  # an exactly repeated x breaks the spline at the boundary
                self._x[:, each.start] = self._x[:, each.start - 1]
            self._layers.append(np.concatenate(parts))
            if (np.diff(self._x[:, self._layers[-1]]) < 0).any():
                raise ReadError("the pressure is not continuous: ESTER may not have converged")
            distinct = np.concatenate([parts[0], *(rows[1:] for rows in parts[1:])])
            self._labels.append(np.sqrt(grid.angle_weights @ self._x[:, distinct] ** 2))
        label = np.concatenate(self._labels)

        r, dr_dx = self._on_rays(grid.r), self._on_rays(grid.r, derivative=1)
        self._volumes = grid.angle_weights[:, None] * r**2 * dr_dx
        self._inertia = self._volumes * (r * np.sin(grid.theta)[:, None]) ** 2
        self._volumes[:, 0] = self._inertia[:, 0] = grid.angle_weights  # the centre is one point
        if not (self._volumes > 0).all():
            raise ReadError("the isobars are not nested: ESTER may not have converged")
        self._inertia *= np.exp(self._on_rays(np.log(density)))

        self.radius = np.cbrt(grid.angle_weights @ r**3)
        for row in np.cumsum([each.size for each in self._labels[:-1]], dtype=int):
            self.radius[row - 1 : row + 1] = self.radius[row - 1 : row + 1].mean()
        self.pressure = pressure[0, 0] * np.exp(-(label**2))
        self.pressure_slope = 2 * label * self.radius**3 / self._volumes.sum(axis=0)

    def mean(self, field: Array) -> Array:
        """Average a field over the volume of a thin shell at each isobar."""
        return np.average(self._on_rays(field), axis=0, weights=self._volumes)

    def mean_of_steep(self, field: Array) -> Array:
        """Average a positive field that spans many decades, by interpolating its logarithm."""
        return np.average(np.exp(self._on_rays(np.log(field))), axis=0, weights=self._volumes)

    def mean_rate(self, angular_velocity: Array) -> Array:
        """Return the angular momentum over the moment of inertia, for a shell at each isobar."""
        return np.average(self._on_rays(angular_velocity), axis=0, weights=self._inertia)

    def _on_rays(self, field: Array, derivative: int = 0) -> Array:
        """Interpolate a field, or its derivative in x, to where each ray meets each isobar."""
        return np.hstack(
            [
                [
                    _interpolate(x, values, labels, derivative)
                    for x, values in zip(self._x[:, rows], field[:, rows], strict=True)
                ]
                for rows, labels in zip(self._layers, self._labels, strict=True)
            ]
        )


def _layers(grid: SpectralGrid, density: Array) -> list[list[slice]]:
    """Group the domains into layers, which density jumps separate."""
    layers = [grid.domains[:1]]
    for domain in grid.domains[1:]:
        step = np.log(density[:, domain.start] / density[:, domain.start - 1])
        if np.abs(step).max() > _MIN_JUMP:
            layers.append([])
        layers[-1].append(domain)
    return layers


def _points_above_ringing(rows: Index, depth: Array) -> Index:
    """Select the points of a domain between which `depth` = ln(Pc/P) rises by more than ringing."""
    ringing = max(-np.diff(depth[:, rows]).min(), np.finfo(float).eps)

    def apart(inner: int, outer: int) -> bool:
        return bool((depth[:, outer] - depth[:, inner] > _SIGNAL_TO_NOISE * ringing).all())

    first, *inside, last = rows.tolist()
    if ringing > _MAX_RINGING or not apart(first, last) or depth[:, first].min() < 0:
        raise ReadError("the pressure does not fall outwards: ESTER may not have converged")
    kept = [first]
    for row in inside:
        if apart(kept[-1], row) and apart(row, last):
            kept.append(row)
    return np.array([*kept, last])


def _interpolate(x: Array, values: Array, at: Array, derivative: int) -> Array:
    """Evaluate a cubic spline, or its derivative, continued beyond its ends by straight lines.

    The continuation is needed because the boundary of a core is not exactly an isobar.
    """
    spline, inside = Spline(x, values), np.clip(at, x[0], x[-1])
    slope = spline(inside, order=1)
    return np.asarray(slope if derivative else spline(inside) + slope * (at - inside))
