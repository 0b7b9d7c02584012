"""The share of gravity that rotation bears in a 1D model, 1 - fp (Kippenhahn & Thomas 1970).

It depends on epsilon = Omega^2 r^3/(G m), where r is the radius of the sphere that has the volume
of the isobar. To first order it is 2 epsilon/3, whatever the structure. The higher orders are
those of the Roche model, 4 epsilon^2/9 + ..., times a weight that depends on the body or the code.
"""

import math
from functools import cache

import numpy as np

from rubis.common.arrays import Array
from rubis.numerics.quadrature import gauss
from rubis.numerics.sums import midway, sum_below

# The weight of the higher orders in codes that do not solve for the shape: CESTAM has none, and
# MESA's fitted fp has 1.7 to 2 times the Roche model's (r24.08.1, for epsilon up to 0.4).
FIRST_ORDER, MESA = 0.0, 1.8
# fp vanishes at break-up, but only as an inverse logarithm. MESA stops at this share.
BREAK_UP = 0.8
ROCHE_LIMIT = 0.541  # epsilon at break-up


def centrifugal_share(epsilon: Array, higher_orders: Array | float) -> Array:
    """1 - fp, given the weight of the terms beyond the first order."""
    nodes, excess = _roche_excess()
    share = 2 / 3 * epsilon + higher_orders * epsilon**2 * np.interp(epsilon, nodes, excess)
    return np.minimum(share, BREAK_UP)


def rotation_parameter(share: Array, higher_orders: float) -> Array:
    """The epsilon that bears a share of gravity: the inverse of `centrifugal_share`."""
    epsilon = np.linspace(0.0, 1.5 * BREAK_UP, 601)
    shares = centrifugal_share(epsilon, higher_orders)
    rising = slice(int(shares.argmax()) + 1)
    return np.interp(share, shares[rising], epsilon[rising])


def true_higher_orders(level: Array, mass: Array) -> Array:
    """The weight that makes the second order exact for a uniform rate, at levels from 0 outwards.

    An isobar of flattening f, with eta = dlnf/dlnr, adds (4/45) f^2 (eta^2 + 2 eta + 5) to 1 - fp.
    The weight is 1 for a point mass, 25/16 for a uniform body, and far more near a centre, whose
    isobars the outer layers flatten. eta follows from Radau's form of Clairaut's equation,
    deta/dlnr = 6 + eta - eta^2 - 2 (eta + 1) dlnm/dlnr, here in implicit steps.
    """
    steps, gains = np.diff(np.log(level[1:])), np.diff(np.log(mass[1:]))
    radau = [0.0]
    for step, gain in zip(steps.tolist(), gains.tolist(), strict=True):
        linear, constant = 1 - step + 2 * gain, max(radau[-1] + 6 * step - 2 * gain, 0.0)
        radau.append(2 * constant / (linear + math.sqrt(linear**2 + 4 * step * constant + 1e-12)))
    eta = np.array(radau)
    log_f = sum_below(midway(eta) * steps)
    epsilon = level[1:] ** 3 / mass[1:]
    flattening = 2.5 * epsilon[-1] / (2 + eta[-1]) * np.exp(log_f - log_f[-1])
    weight = (flattening / epsilon) ** 2 * (eta**2 + 2 * eta + 5) / 5
    return np.append(weight[0], weight)


@cache
def _roche_excess() -> tuple[Array, Array]:
    """epsilon, and (1 - fp - 2 epsilon/3)/epsilon^2 of the Roche model, up to break-up.

    With y the radius of an isobar over its polar one and e = Omega^2 Rpol^3/(G m), its equation
    1/y + e y^2 sin^2(theta)/2 = 1 is a cubic. Its potential is -G m/Rpol, so that
    fp = (r/Rpol)^2 dRpol/dr, where (r/Rpol)^3 is the mean of y^3 over the sphere.
    """
    nodes, weights, _ = gauss(32)
    mu, weights = nodes**2, 2 * nodes * weights  # crowded towards the cusp on the equator
    rate = np.sin(np.linspace(0.02, 1.55, 60))[:, None]  # Omega over its value at break-up
    e, sine = 8 / 27 * rate**2, np.sqrt(1 - mu**2)
    cube = (3 * np.sin(np.arcsin(rate * sine) / 3) / (rate * sine)) ** 3
    centrifugal = e * cube * sine**2
    volume = cube @ weights
    growth = (1.5 * cube * centrifugal / (1 - centrifugal)) @ weights / volume  # dln(volume)/dln(e)
    epsilon, share = e[:, 0] * volume, 1 - np.cbrt(volume) / (1 + growth)
    return epsilon, (share - 2 / 3 * epsilon) / epsilon**2
