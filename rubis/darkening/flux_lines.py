"""Curves normal to the level surfaces, along which the flux is carried.

They obey dmu/dzeta = -(1 - mu^2) r_zeta r_mu / (r^2 + (1 - mu^2) r_mu^2), which is regular on the
axis and on the equator. Each radial element is crossed by Gauss collocation, for all lines at once.
"""

from typing import NamedTuple

import numpy as np

from rubis.common.arrays import Array
from rubis.engine.equilibrium import Equilibrium
from rubis.numerics.quadrature import gauss_rule

_ORDER = 7
_TOLERANCE = 1e-9  # on mu, in one step
_SWEEPS = 14
_SHORTEST_STEP = 1e-9


class FluxLines(NamedTuple):
    """Lines from one level to another.

    Attributes
    ----------
    level : ndarray (point)
    mu : ndarray (point, line)
    spread : ndarray (line)
        The derivative of the last mu in the first.
    """

    level: Array
    mu: Array
    spread: Array


def trace(equilibrium: Equilibrium, mu: Array, start: float, stop: float) -> FluxLines:
    """Follow the lines that leave the level `start` at 0 <= `mu` <= 1, inwards or outwards."""
    edges, rule, drift = equilibrium.body.edges, gauss_rule(_ORDER), _Drift(equilibrium)
    between = edges[(edges > min(start, stop)) & (edges < max(start, stop))]
    targets = [stop, *(between if stop < start else between[::-1])]  # the next one is the last
    levels, paths, growth = [np.array([start])], [mu[None]], np.zeros_like(mu)
    while targets:
        half = (targets[-1] - start) / 2
        nodes = start + half * (rule.nodes + 1)
        path, speed, shear, error = _collocate(drift.knots, drift.cubics(nodes), mu, half)
        if error > _TOLERANCE and abs(half) > _SHORTEST_STEP:
            targets.append(start + half)
            continue
        start, mu = targets.pop(), np.clip(mu + half * (rule.weights @ speed), 0, 1)
        growth += half * (rule.weights @ shear)
        levels += [nodes, np.array([start])]
        paths += [path, mu[None]]
    return FluxLines(np.concatenate(levels), np.concatenate(paths), np.exp(growth))


class _Drift:
    """dmu/dzeta as piecewise cubics in mu, which are far cheaper to look up than the series."""

    def __init__(self, equilibrium: Equilibrium) -> None:
        angular, self._body = equilibrium.angular, equilibrium.body
        t = np.sin(np.linspace(0, np.pi / 2, max(256, 8 * angular.count)))
        self.knots = np.append(angular.stretch.forward(t[:-1])[0], 1.0)
        self._bases = [angular.interpolation(self.knots, order) for order in range(3)]
        self._bases[1][:, 0] = 0.0  # the equator is a line of symmetry
        self._radius = self._body.split(equilibrium.radius)
        self._slope = self._body.derivative(self._radius, 1)

    def cubics(self, levels: Array) -> Array:
        """Coefficients (power, level, interval), for `levels` within one element."""
        element = self._body.place(levels[[levels.size // 2]])[0]
        basis = self._body.rule.interpolation(self._body.position(element, levels))
        radius, slope = basis @ self._radius[element[0]], basis @ self._slope[element[0]]
        r, r_z = radius @ self._bases[0], slope @ self._bases[0]
        radius, slope = radius - radius[:, :1], slope - slope[:, :1]
        r_m, r_mm, r_zm = radius @ self._bases[1], radius @ self._bases[2], slope @ self._bases[1]

        sine_squared = (1 - self.knots) * (1 + self.knots)
        tilt, bend = sine_squared * r_m, sine_squared * r_mm - 2 * self.knots * r_m
        norm = r * r + tilt * r_m
        speed = -r_z * tilt / norm
        shear = -(r_zm * tilt + r_z * bend + speed * (r_m * (2 * r + bend) + tilt * r_mm)) / norm

        width = np.diff(self.knots)
        left, chord = shear[:, :-1], np.diff(speed) / width
        excess = left + shear[:, 1:] - 2 * chord
        return np.array([speed[:, :-1], left, (chord - left - excess) / width, excess / width**2])


def _collocate(
    knots: Array, cubics: Array, mu: Array, half: float
) -> tuple[Array, Array, Array, float]:
    """One step: mu, its drift and the drift's derivative in mu (node, line), and the error."""
    nodes, intervals = cubics.shape[1:]
    table, rows = cubics.reshape(4, -1), intervals * np.arange(nodes)[:, None]
    path, integral = np.tile(mu, (nodes, 1)), half * gauss_rule(_ORDER).running_integral
    for _ in range(_SWEEPS):
        interval = np.searchsorted(knots[1:-1], path)
        x = path - knots.take(interval)
        a, b, c, d = table.take(rows + interval, axis=1)
        speed = a + x * (b + x * (c + x * d))
        previous, path = path, np.clip(mu + integral @ speed, 0, 1)
        change = np.abs(path - previous).max(initial=0.0)
        if change <= _TOLERANCE:
            break
    # Gauss's rule is of twice the order of the polynomial, so the last mode counts squared.
    tail = np.abs(half * gauss_rule(_ORDER).to_modes[-1] @ speed).max(initial=0.0)
    return path, speed, b + x * (2 * c + 3 * x * d), max(change, 1e2 * tail**2)
