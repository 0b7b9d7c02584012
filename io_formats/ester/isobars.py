"""Reduce ESTER's two-dimensional fields to their means over isobars."""

from itertools import pairwise

import numpy as np

from io_formats.ester.grid import SpectralGrid
from rubis import ReadError
from rubis.common.arrays import Array, Index

# ESTER makes P and T continuous, so a density that differs by more than the precision of its
# Newton iteration (1e-8) between two domains marks a change of composition.
_SMALLEST_JUMP = 1e-6


class Isobars:
    """One isobar for each of the grid's points, at the mean of its ln P over the angles.

    They are labelled by x = sqrt(ln(Pc/P)), which is proportional to r near the centre. The
    rays of the grid cross them at points between which fields are interpolated, layer by layer.

    Attributes
    ----------
    radius : ndarray
        That of the sphere of equal volume. It repeats at a density jump.
    pressure : ndarray
    pressure_slope : ndarray
        -dlnP/dln(radius).
    """

    def __init__(self, grid: SpectralGrid, pressure: Array, density: Array) -> None:
        self._layers = _layers(grid, density)
        self._x = np.sqrt(np.log(pressure[:, :1] / pressure))
        if not all((np.diff(self._x[:, rows]) > 0).all() for rows in self._layers):
            raise ReadError("the pressure does not fall outwards: ESTER may not have converged")
        self._label = np.sqrt(grid.angle_weights @ self._x**2)
        label = self._label[np.concatenate(self._layers)]

        r, thickness = self._on_rays(grid.r), self._on_rays(grid.r, derivative=1)
        self._volumes = grid.angle_weights[:, None] * r**2 * thickness
        self._inertia = self._volumes * (r * np.sin(grid.theta)[:, None]) ** 2
        self._volumes[:, 0] = self._inertia[:, 0] = grid.angle_weights  # the centre is one point
        if not (self._volumes > 0).all():
            raise ReadError("the isobars are not nested: ESTER may not have converged")
        self._inertia *= np.exp(self._on_rays(np.log(density)))

        self.radius = np.cbrt(grid.angle_weights @ r**3)
        for row in np.cumsum([rows.size for rows in self._layers[:-1]], dtype=int):
            self.radius[row - 1 : row + 1] = self.radius[row - 1 : row + 1].mean()
        self.pressure = pressure[0, 0] * np.exp(-(label**2))
        self.pressure_slope = 2 * label * self.radius**3 / self._volumes.sum(axis=0)

    def mean(self, field: Array) -> Array:
        """The mean over the volume between each isobar and its neighbour."""
        return np.average(self._on_rays(field), axis=0, weights=self._volumes)

    def mean_of_steep(self, field: Array) -> Array:
        """As `mean`, for a positive field that spans decades: its logarithm is interpolated."""
        return np.average(np.exp(self._on_rays(np.log(field))), axis=0, weights=self._volumes)

    def mean_rate(self, angular_velocity: Array) -> Array:
        """The angular momentum of each shell over its moment of inertia."""
        return np.average(self._on_rays(angular_velocity), axis=0, weights=self._inertia)

    def _on_rays(self, field: Array, derivative: int = 0) -> Array:
        """A field, or its derivative in x, where each ray meets each isobar."""
        return np.hstack(
            [
                [
                    _interpolate(x, values, self._label[rows], derivative)
                    for x, values in zip(self._x[:, rows], field[:, rows], strict=True)
                ]
                for rows in self._layers
            ]
        )


def _layers(grid: SpectralGrid, density: Array) -> list[Index]:
    """The points of each layer between density jumps, with inner boundaries counted once."""
    starts = np.array([domain.start for domain in grid.domains[1:]], dtype=int)
    steps = np.abs(np.log(density[:, starts] / density[:, starts - 1])).max(axis=0)
    jumps, repeats = starts[steps > _SMALLEST_JUMP], starts[steps <= _SMALLEST_JUMP]
    ends = [0, *jumps.tolist(), density.shape[1]]
    return [np.setdiff1d(np.arange(start, stop), repeats) for start, stop in pairwise(ends)]


def _interpolate(x: Array, values: Array, at: Array, derivative: int) -> Array:
    """A cubic spline, continued by its tangents: a core's boundary need not be quite an isobar."""
    from scipy.interpolate import CubicSpline

    spline, inside = CubicSpline(x, values), np.clip(at, x[0], x[-1])
    slope = spline(inside, 1)
    return np.asarray(slope if derivative else spline(inside) + slope * (at - inside))
