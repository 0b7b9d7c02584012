"""Curves normal to the level surfaces, along which the flux is carried.

With the levels at r(zeta, mu), and subscripts for derivatives, a line mu(zeta) has the slope

    dmu/dzeta = -(1 - mu^2) r_zeta r_mu / (r^2 + (1 - mu^2) r_mu^2),

which is regular on the axis and on the equator. Two neighbouring lines part at the relative rate
d(dmu/dzeta)/dmu, called the divergence here. Each radial element is crossed by Gauss collocation,
for all lines at once.
"""

from typing import NamedTuple

import numpy as np

from rubis.common.arrays import Array
from rubis.engine.equilibrium import Equilibrium
from rubis.numerics.quadrature import gauss_rule

# With these, the flux of a Roche star is that of Espinosa Lara & Rieutord (2011) to 1e-6.
_ORDER = 7
_TOLERANCE = 1e-9  # on mu, in one step
_FEWEST_KNOTS, _KNOTS_PER_ANGLE = 256, 8
_MOST_ITERATIONS = 14  # a step that needs more is halved, which is cheaper than going on
_SHORTEST_STEP = 1e-9  # in zeta: it ends the halving at the cusp of a star at break-up
_SAFETY = 100  # on the estimate of a step's truncation error


class FluxLines(NamedTuple):
    """Lines from one level to another."""

    level: Array  # (point)
    mu: Array  # (point, line)
    widening: Array  # (line): the derivative of the last mu in the first


def trace(equilibrium: Equilibrium, mu: Array, start: float, stop: float) -> FluxLines:
    """Follow the lines that leave the level `start` at 0 <= `mu` <= 1, inwards or outwards."""
    edges, rule, slopes = equilibrium.body.edges, gauss_rule(_ORDER), _Slopes(equilibrium)
    between = edges[(edges > min(start, stop)) & (edges < max(start, stop))]
    targets = [stop, *(between if stop < start else between[::-1])]  # the next one is the last
    levels, paths, log_widening = [np.array([start])], [mu[None]], np.zeros_like(mu)
    while targets:
        half = (targets[-1] - start) / 2
        nodes = start + half * (rule.nodes + 1)
        path, slope, divergence, error = _step(slopes.knots, slopes.cubics(nodes), mu, half)
        if error > _TOLERANCE and abs(half) > _SHORTEST_STEP:
            targets.append(start + half)
            continue
        start, mu = targets.pop(), np.clip(mu + half * (rule.weights @ slope), 0, 1)
        log_widening += half * (rule.weights @ divergence)
        levels += [nodes, np.array([start])]
        paths += [path, mu[None]]
    return FluxLines(np.concatenate(levels), np.concatenate(paths), np.exp(log_widening))


class _Slopes:
    """dmu/dzeta as piecewise cubics in mu, which are far cheaper to look up than the series."""

    def __init__(self, equilibrium: Equilibrium) -> None:
        angular, self._body = equilibrium.angular, equilibrium.body
        t = np.sin(np.linspace(0, np.pi / 2, max(_FEWEST_KNOTS, _KNOTS_PER_ANGLE * angular.count)))
        self.knots = np.append(angular.stretch.forward(t[:-1])[0], 1.0)
        self._in_mu = [angular.interpolation(self.knots, order) for order in range(3)]
        self._in_mu[1][:, 0] = 0.0  # the equator is a line of symmetry
        self._r = self._body.split(equilibrium.radius)
        self._r_zeta = self._body.derivative(self._r, 1)

    def cubics(self, levels: Array) -> Array:
        """Hermite's coefficients (power, level, interval), for `levels` within one element."""
        element = self._body.place(levels[[levels.size // 2]])[0]
        basis = self._body.rule.interpolation(self._body.position(element, levels))
        nodal = np.array([basis @ self._r[element[0]], basis @ self._r_zeta[element[0]]])
        r, r_zeta = nodal @ self._in_mu[0]
        nodal -= nodal[..., :1]  # a sphere then has no slope, not even from rounding
        (r_mu, r_zeta_mu), r_mu_mu = nodal @ self._in_mu[1], nodal[0] @ self._in_mu[2]

        sine_squared = (1 - self.knots) * (1 + self.knots)
        tilt, tilt_mu = sine_squared * r_mu, sine_squared * r_mu_mu - 2 * self.knots * r_mu
        norm, norm_mu = r * r + tilt * r_mu, r_mu * (2 * r + tilt_mu) + tilt * r_mu_mu
        slope = -r_zeta * tilt / norm
        divergence = -(r_zeta_mu * tilt + r_zeta * tilt_mu + slope * norm_mu) / norm

        width = np.diff(self.knots)
        left, chord = divergence[:, :-1], np.diff(slope) / width
        excess = left + divergence[:, 1:] - 2 * chord
        return np.array([slope[:, :-1], left, (chord - left - excess) / width, excess / width**2])


def _step(knots: Array, cubics: Array, mu: Array, half: float) -> tuple[Array, Array, Array, float]:
    """mu, its slope and its divergence (node, line) across a step of 2 `half`; and the error."""
    rule, (nodes, intervals) = gauss_rule(_ORDER), cubics.shape[1:]
    table, rows = cubics.reshape(4, -1), intervals * np.arange(nodes)[:, None]
    path, integral = np.tile(mu, (nodes, 1)), half * rule.running_integral
    for _ in range(_MOST_ITERATIONS):
        interval = np.searchsorted(knots[1:-1], path)
        x = path - knots.take(interval)
        a, b, c, d = table.take(rows + interval, axis=1)
        slope = a + x * (b + x * (c + x * d))
        previous, path = path, np.clip(mu + integral @ slope, 0, 1)
        change = np.abs(path - previous).max(initial=0.0)
        if change <= _TOLERANCE:
            break
    # Gauss's rule is of twice the order of the polynomial, so the last mode counts squared.
    last_mode = np.abs(half * rule.to_modes[-1] @ slope).max(initial=0.0)
    return path, slope, b + x * (2 * c + 3 * x * d), max(change, _SAFETY * last_mode**2)
