"""The flux lines: the curves normal to the level surfaces, along which the energy flows.

A line mu(zeta) has the slope dmu/dzeta of equation (D30), which is regular on the axis and on the
equator. Two neighbouring lines part at the relative rate d(dmu/dzeta)/dmu, which is called the
divergence here. Each radial element is crossed by Gauss collocation, for all lines at once.
"""

from typing import NamedTuple

import numpy as np

from rubis.common.arrays import Array
from rubis.engine.equilibrium import Equilibrium
from rubis.numerics.quadrature import gauss_rule

# With the next three settings, the flux of a Roche star is that of Espinosa Lara & Rieutord (2011)
# to 1e-6.
_ORDER = 7  # of the collocation polynomial
_TOLERANCE = 1e-9  # on mu, in one step
_FEWEST_KNOTS, _KNOTS_PER_ANGLE = 256, 8  # of the cubics in mu
# A step that needs more fixed-point iterations than this is halved, which is cheaper than going on.
_MAX_ITERATIONS = 14
# The halving stops at this step in zeta, or else it would never end at the cusp of break-up.
_SHORTEST_STEP = 1e-9
# The estimate of a step's truncation error is multiplied by this safety factor.
_SAFETY = 100


class FluxLines(NamedTuple):
    """Flux lines from one level to another.

    Attributes
    ----------
    level : ndarray (point)
    mu : ndarray (point, line)
    widening : ndarray (line)
        The derivative of a line's last mu with respect to its first: dmu_0/dmu of equation (D31).
    """

    level: Array
    mu: Array
    widening: Array


def trace(equilibrium: Equilibrium, mu: Array, start: float, stop: float) -> FluxLines:
    """Follow the lines that leave the level `start` at 0 <= `mu` <= 1, up or down to `stop`."""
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
    """dmu/dzeta as piecewise cubics in mu, which are far cheaper to evaluate than the series."""

    def __init__(self, equilibrium: Equilibrium) -> None:
        angular, self._body = equilibrium.angular, equilibrium.body
        t = np.sin(np.linspace(0, np.pi / 2, max(_FEWEST_KNOTS, _KNOTS_PER_ANGLE * angular.count)))
        self.knots = np.append(angular.stretch.forward(t[:-1])[0], 1.0)
        self._in_mu = [angular.interpolation(self.knots, order) for order in range(3)]
        self._in_mu[1][:, 0] = 0.0  # the equator is a line of symmetry
        self._r = self._body.split(equilibrium.radius)
        self._r_zeta = self._body.derivative(self._r, 1)

    def cubics(self, levels: Array) -> Array:
        """Return the cubics' coefficients (power, level, interval), for `levels` in one element."""
        element = self._body.place(levels[[levels.size // 2]])[0]
        basis = self._body.rule.interpolation(self._body.position(element, levels))
        nodal = np.array([basis @ self._r[element[0]], basis @ self._r_zeta[element[0]]])
        r, r_zeta = nodal @ self._in_mu[0]
        nodal -= nodal[..., :1]  # a sphere then has no slope, not even from rounding
        (r_mu, r_zeta_mu), r_mu_mu = nodal @ self._in_mu[1], nodal[0] @ self._in_mu[2]

        sine_squared = (1 - self.knots) * (1 + self.knots)
        # Equation (D30) is -r_zeta a/b. A suffix _mu is a derivative in mu.
        a, a_mu = sine_squared * r_mu, sine_squared * r_mu_mu - 2 * self.knots * r_mu
        b, b_mu = r * r + a * r_mu, r_mu * (2 * r + a_mu) + a * r_mu_mu
        slope = -r_zeta * a / b
        divergence = -(r_zeta_mu * a + r_zeta * a_mu + slope * b_mu) / b

        width = np.diff(self.knots)
        left, chord = divergence[:, :-1], np.diff(slope) / width
        excess = left + divergence[:, 1:] - 2 * chord
        return np.array([slope[:, :-1], left, (chord - left - excess) / width, excess / width**2])


def _step(knots: Array, cubics: Array, mu: Array, half: float) -> tuple[Array, Array, Array, float]:
    """Integrate the lines that start at `mu` over a step in zeta of twice `half`.

    Returns mu, its slope and its divergence on the Gauss nodes, each (node, line), and the
    estimated error of the step.
    """
    rule, (nodes, intervals) = gauss_rule(_ORDER), cubics.shape[1:]
    table, rows = cubics.reshape(4, -1), intervals * np.arange(nodes)[:, None]
    path, integral = np.tile(mu, (nodes, 1)), half * rule.running_integral
    for _ in range(_MAX_ITERATIONS):
        interval = np.searchsorted(knots[1:-1], path)
        x = path - knots.take(interval)
        a, b, c, d = table.take(rows + interval, axis=1)
        slope = a + x * (b + x * (c + x * d))
        previous, path = path, np.clip(mu + integral @ slope, 0, 1)
        change = np.abs(path - previous).max(initial=0.0)
        if change <= _TOLERANCE:
            break
    # Gauss's rule has twice the order of the polynomial, so its error is about the square of the
    # last Legendre coefficient.
    last_mode = np.abs(half * rule.to_modes[-1] @ slope).max(initial=0.0)
    return path, slope, b + x * (2 * c + 3 * x * d), max(change, _SAFETY * last_mode**2)
