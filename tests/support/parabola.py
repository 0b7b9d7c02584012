"""A body whose mass, gravity and pressure are polynomials."""

import numpy as np

from rubis import constants

R, CENTRAL, G = 7e9, 4.0, constants.G


def parabola(x=None, spin=0.0, G=G):
    """rho = rho_c (1 - 0.9 x^2), in closed form; `spin` is Omega^2 over G rho_c."""
    x = np.linspace(0, 1, 101) if x is None else x
    density = np.polynomial.Polynomial([1, 0, -0.9])
    gravity = 4 * np.pi * np.polynomial.Polynomial([0, 1 / 3, 0, -0.9 / 5])
    weight = (density * (gravity - np.polynomial.Polynomial([0, 2 / 3 * spin]))).integ()
    return {
        "r": R * x,
        "density": CENTRAL * density(x),
        "pressure": 1e6 + G * (CENTRAL * R) ** 2 * (weight(1) - weight(x)),
    }


MASS = 4 * np.pi * CENTRAL * R**3 * (1 / 3 - 0.9 / 5)


def mass_within(x):
    return 4 * np.pi * CENTRAL * R**3 * (x**3 / 3 - 0.9 * x**5 / 5)


def accelerated(share, rows=401):
    """The same density, under a force that bears `share(x)` of gravity."""
    x = np.linspace(0, 1, 20 * (rows - 1) + 1)
    density = CENTRAL * (1 - 0.9 * x**2)
    gravity = 4 * np.pi * G * CENTRAL * R * (x / 3 - 0.9 * x**3 / 5)
    weight = density * gravity * (1 - share(x)) * R
    layers = (weight[1:] + weight[:-1]) / 2 * np.diff(x)
    pressure = 1e6 + np.append(np.cumsum(layers[::-1])[::-1], 0.0)
    return {"r": R * x[::20], "density": density[::20], "pressure": pressure[::20]}


def first_order_share(x, angular_velocity):
    """2 Omega^2 r^3/(3 G m)."""
    return 2 / 3 * angular_velocity**2 / (4 * np.pi * G * CENTRAL * (1 / 3 - 0.9 * x**2 / 5))
