"""The fraction of gravity that the centrifugal force supports in a rotating 1D model.

Evolution codes write hydrostatic equilibrium as dP/dr = -fp rho G m/r^2 (Kippenhahn & Thomas 1970),
where r is the radius of the sphere with the same volume as the isobar. The supported fraction, 1 -
fp, depends on the rotation parameter epsilon = Omega^2 r^3/(G m):

    1 - fp = 2 epsilon/3 + higher_orders * (4 epsilon^2/9 + ...).

The first term holds for any structure. The terms in brackets are those of the Roche model. Their
coefficient `higher_orders` depends on the body's mass distribution, or on the approximation that a
code makes.
"""

import math
from functools import cache

import numpy as np

from rubis.common.arrays import Array
from rubis.numerics.quadrature import gauss
from rubis.numerics.sums import midway, sum_below

# The coefficient `higher_orders` in codes that do not solve for the shape of the isobars. CESTAM
# keeps only the first order. MESA's fit for fp has 1.7 to 2 times the Roche model's terms
# (r24.08.1, for epsilon up to 0.4).
FIRST_ORDER, MESA = 0.0, 1.8
# The largest 1 - fp, at which MESA caps it. The true fp vanishes at break-up, but only
# logarithmically.
BREAK_UP = 0.8
# The value of epsilon at which the Roche model breaks up.
ROCHE_LIMIT = 0.541


def centrifugal_fraction(epsilon: Array, higher_orders: Array | float) -> Array:
    """Return 1 - fp, the fraction of gravity that the centrifugal force supports."""
    nodes, excess = _roche_higher_orders()
    fraction = 2 / 3 * epsilon + higher_orders * epsilon**2 * np.interp(epsilon, nodes, excess)
    return np.minimum(fraction, BREAK_UP)


def rotation_parameter(fraction: Array, higher_orders: float) -> Array:
    """Return the epsilon that supports this fraction of gravity: invert `centrifugal_fraction`."""
    epsilon = np.linspace(0.0, 1.5 * BREAK_UP, 601)
    fractions = centrifugal_fraction(epsilon, higher_orders)
    rising = slice(int(fractions.argmax()) + 1)
    return np.interp(fraction, fractions[rising], epsilon[rising])


def true_higher_orders(level: Array, mass: Array) -> Array:
    """Return the `higher_orders` that makes 1 - fp exact to second order, for uniform rotation.

    `level` is r/R, from 0 outwards, and `mass` is m/M there. An isobar with the flattening f adds
    (4/45) f^2 (eta^2 + 2 eta + 5) to 1 - fp, where eta = dlnf/dlnr. Radau's form of Clairaut's
    equation gives eta, and is integrated here by the backward Euler method:

        deta/dlnr = 6 + eta - eta^2 - 2 (eta + 1) dlnm/dlnr.

    The result is 1 around a point mass and 25/16 in a uniform body. It is far larger near the
    centre of a star, where the outer layers flatten the isobars.
    """
    steps, gains = np.diff(np.log(level[1:])), np.diff(np.log(mass[1:]))
    radau = [0.0]
    for step, gain in zip(steps.tolist(), gains.tolist(), strict=True):
        # The implicit step is a quadratic equation for the next eta.
        linear, constant = 1 - step + 2 * gain, max(radau[-1] + 6 * step - 2 * gain, 0.0)
        radau.append(2 * constant / (linear + math.sqrt(linear**2 + 4 * step * constant + 1e-12)))
    eta = np.array(radau)
    log_f = sum_below(midway(eta) * steps)
    epsilon = level[1:] ** 3 / mass[1:]
    flattening = 2.5 * epsilon[-1] / (2 + eta[-1]) * np.exp(log_f - log_f[-1])
    weight = (flattening / epsilon) ** 2 * (eta**2 + 2 * eta + 5) / 5
    return np.append(weight[0], weight)


@cache
def _roche_higher_orders() -> tuple[Array, Array]:
    """Tabulate epsilon and (1 - fp - 2 epsilon/3)/epsilon^2 for the Roche model, up to break-up.

    Let y be the radius of an isobar over its polar radius Rpol, and e = Omega^2 Rpol^3/(G m). The
    isobar obeys 1/y + e y^2 sin^2(theta)/2 = 1, a cubic equation that is solved in closed form. Its
    potential is -G m/Rpol, so fp = (r/Rpol)^2 dRpol/dr, where (r/Rpol)^3 is the mean of y^3 over
    all directions.
    """
    nodes, weights, _ = gauss(32)
    mu, weights = nodes**2, 2 * nodes * weights  # crowded towards the cusp on the equator
    rate = np.sin(np.linspace(0.02, 1.55, 60))[:, None]  # Omega over its value at break-up
    e, sine = 8 / 27 * rate**2, np.sqrt(1 - mu**2)
    cube = (3 * np.sin(np.arcsin(rate * sine) / 3) / (rate * sine)) ** 3
    centrifugal = e * cube * sine**2
    volume = cube @ weights
    growth = (1.5 * cube * centrifugal / (1 - centrifugal)) @ weights / volume  # dln(volume)/dln(e)
    epsilon, fraction = e[:, 0] * volume, 1 - np.cbrt(volume) / (1 + growth)
    return epsilon, (fraction - 2 / 3 * epsilon) / epsilon**2
