"""The fields that the file holds, on TOP's two-dimensional grid."""

from functools import cached_property

import numpy as np

from exporters.top.grid import TopGrid, nodes
from exporters.top.smoothing import SmoothedDomain
from rubis.common.arrays import Array
from rubis.model1d import density_unit, pressure_unit
from rubis.numerics.chebyshev import chebyshev
from rubis.numerics.quadrature import gauss_rule


class GridFields:
    """The smoothed structure of each domain, evaluated on TOP's nodes.

    Attributes
    ----------
    points : list of int
        The number of radial points in each domain.
    r, density, pressure, gamma1, angular_velocity : ndarray (point, angle)
        In cgs, domain after domain from the centre outwards.
    """

    def __init__(self, grid: TopGrid, domains: list[SmoothedDomain]) -> None:
        self.grid, self.points = grid, [domain.points for domain in domains]
        self.r, level, fields = grid.locate_nodes(self.points)
        # The domain whose smoothed structure each node takes. That is its own, unless a boundary
        # has left its level surface and so encloses some matter of the next domain.
        source = np.repeat(np.arange(len(domains)), self.points)[:, None] * np.ones_like(level, int)
        if grid.moved:
            source = np.searchsorted([domain.bottom for domain in domains[1:]], level, "right")
        values = np.empty((3, *level.shape))
        for d, domain in enumerate(domains):
            values[:, source == d] = domain.at(level[source == d])
        density, pressure, self.gamma1 = np.broadcast_to(values, (3, *self.r.shape))
        self.density = density * density_unit(grid.model.source) * fields.density_over_mean
        self.pressure = pressure * pressure_unit(grid.model.source)
        self.angular_velocity = fields.angular_velocity

    @property
    def zeta(self) -> Array:
        """TOP's radial coordinate of each point: its polar radius over that of the surface."""
        ends = self.grid.polar_radii / self.grid.polar_radii[-1]
        return np.concatenate(
            [(1 - nodes(n)) * ends[d] + nodes(n) * ends[d + 1] for d, n in enumerate(self.points)]
        )

    @cached_property
    def mass_error(self) -> float:
        """The relative error of the mass that the density gives on TOP's mapping."""
        grid, mass = self.grid, 0.0
        angular_weights = gauss_rule(2 * grid.angles - 1).weights[grid.angles :]
        for d, density in enumerate(np.split(self.density, np.cumsum(self.points)[:-1])):
            r, dr_dx = grid.mapping(d, nodes(len(density)))
            shells = (density * r * r * dr_dx) @ angular_weights
            mass += 2 * np.pi * float(chebyshev(len(density)).weights @ shells)
        return mass / grid.model.mass - 1
