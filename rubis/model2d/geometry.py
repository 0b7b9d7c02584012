"""Locate points in an equilibrium, and evaluate its shape and its potential there."""

from collections.abc import Iterator

import numpy as np
from numpy.polynomial import legendre

from rubis.common.arrays import Array, Index
from rubis.engine.equilibrium import Equilibrium
from rubis.numerics.quadrature import gauss_rule

# Points are treated in batches of at most these sizes, to bound the memory.
_RAYS_AT_ONCE = 1024
_POINTS_AT_ONCE = 50_000
# A radius that was itself computed from a level has up to this relative rounding error.
_RADIUS_ROUNDING = 3e-13
# The highest degree of the potential beyond the grid. On the outer sphere, at 1.3 Req, this
# harmonic has fallen by a factor of 2e-14.
_FAR_DEGREE = 120


def evaluate(
    equilibrium: Equilibrium,
    field: Array,
    level: Array,
    mu: Array,
    side: str,
    radial: int,
    angular: int,
) -> Array:
    """Evaluate a field (node, angle) of the equilibrium at the points (`level`, `mu`).

    `radial` and `angular` are the orders of the derivatives in zeta and in mu. `level` and `mu`
    broadcast together, and `side` decides on the edge of an element.
    """
    mesh = equilibrium.radial
    element, position = mesh.place(level, side)
    if side == "above":  # the surface belongs to the body
        element = np.where(level == 1, equilibrium.body.count - 1, element)
        position = mesh.position(element, level)
    field = field - field[:, :1] if angular else field
    # The radial derivative comes first. In a thin element, it would otherwise magnify the rounding
    # errors of the angular interpolation.
    local = mesh.derivative(mesh.split(field), radial)
    if level.shape[1:] == (1,) and mu.shape in ((mu.size,), (1, mu.size)):  # a whole grid
        rows = np.empty((level.size, field.shape[1]))
        for start in range(0, level.size, _RAYS_AT_ONCE):
            part = slice(start, start + _RAYS_AT_ONCE)
            basis = mesh.rule.interpolation(position[part])
            rows[part] = (basis @ local[element[part, 0]])[:, 0]
        return rows @ equilibrium.angular.interpolation(mu.ravel(), angular)

    element, position, mu = np.broadcast_arrays(element, position, mu)
    result = np.empty(mu.size)
    for points, ray, directions in _by_ray(mu):
        along = local @ equilibrium.angular.interpolation(directions, angular)
        result[points] = mesh.along(along, ray, element.flat[points], position.flat[points])
    return result.reshape(mu.shape)


def find_levels(equilibrium: Equilibrium, jumps: Array, r: Array, mu: Array) -> Array:
    """Return the level zeta of each point (r, mu). It exceeds 1 in vacuum, and is at most 2.

    A point within rounding of a jump or of the surface is put exactly on it.
    """
    r, mu = np.broadcast_arrays(r, mu)
    level = np.empty(r.size)
    interfaces = np.append(jumps, 1.0)
    for points, ray, directions in _by_ray(mu):
        radii, target = (
            equilibrium.radius @ equilibrium.angular.interpolation(directions),
            r.flat[points],
        )
        found = equilibrium.radial.coordinate(*equilibrium.radial.invert(radii, ray, target))
        after = np.minimum(np.searchsorted(interfaces, found), interfaces.size - 1)
        surfaces = equilibrium.radial.interpolate(radii, interfaces)
        for interface in (np.maximum(after - 1, 0), after):
            close = np.abs(surfaces[interface, ray] - target) <= _RADIUS_ROUNDING * target
            found = np.where(close, interfaces[interface], found)
        level[points] = np.where(target == 0, 0.0, found)
    return level.reshape(r.shape)


def vacuum_potential(
    equilibrium: Equilibrium, level: Array, r: Array, mu: Array
) -> tuple[Array, ...]:
    """Return the gravitational potential outside the body, and its derivatives in r and in mu."""

    def at(field: Array, radial: int, angular: int) -> Array:
        return evaluate(equilibrium, field, level, mu, "below", radial, angular)

    value = equilibrium.central_potential + at(equilibrium.potential, 0, 0)
    outward = at(equilibrium.potential, 1, 0) / at(equilibrium.radius, 1, 0)
    poleward = at(equilibrium.potential, 0, 1) - outward * at(equilibrium.radius, 0, 1)

    # Beyond the grid's outer sphere, each harmonic falls as r^-(l + 1).
    rule, sphere = gauss_rule(2 * _FAR_DEGREE), equilibrium.radius[-1, 0]
    samples = equilibrium.potential[-1] @ equilibrium.angular.interpolation(rule.nodes)
    harmonics = rule.to_modes[: _FAR_DEGREE + 1] @ (equilibrium.central_potential + samples)
    far = np.flatnonzero(r > sphere)
    falls = np.arange(1, _FAR_DEGREE + 2)[:, None]
    for start in range(0, far.size, _RAYS_AT_ONCE):
        part = far[start : start + _RAYS_AT_ONCE]
        series = harmonics[:, None] * (sphere / r[part]) ** falls
        value[part] = legendre.legval(mu[part], series, tensor=False)
        outward[part] = legendre.legval(mu[part], -falls * series, tensor=False) / r[part]
        poleward[part] = legendre.legval(mu[part], legendre.legder(series), tensor=False)
    return value, outward, poleward


def _by_ray(mu: Array) -> Iterator[tuple[Index, Index, Array]]:
    """Group points by their direction, and yield them in batches.

    Each batch holds the points' flat indices, the index of each point's ray, and the mu of the
    rays.
    """
    directions, ray = np.unique(mu.ravel(), return_inverse=True)
    order = np.argsort(ray, kind="stable")
    ray, start = ray[order], 0
    while start < ray.size:
        first = ray[start]
        stop = min(int(np.searchsorted(ray, first + _RAYS_AT_ONCE)), start + _POINTS_AT_ONCE)
        yield order[start:stop], ray[start:stop] - first, directions[first : ray[stop - 1] + 1]
        start = stop
