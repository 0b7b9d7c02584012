"""Frequencies that are known in closed form, in units of sqrt(G M/Req^3)."""

import math

import numpy as np
from scipy.integrate import quad

from io_formats import read
from rubis import deform

INCOMPRESSIBLE = 1e9  # a Gamma1


def polytrope(index, omega=0.0, gamma1=5 / 3, **options):
    return deform(read(f"polytrope:{index}", gamma1=gamma1), omega, **options)


def pekeris(degree, order, gamma1=5 / 3):
    """The p modes (order > 0) and the f mode of a uniform, compressible sphere (Pekeris 1938)."""
    if order == 0:
        return math.sqrt(2 * degree * (degree - 1) / (2 * degree + 1))  # Kelvin's
    half = gamma1 * order * (order + degree + 0.5) - 2
    return math.sqrt(half + math.sqrt(half**2 + degree * (degree + 1)))


def maclaurin(eccentricity):
    """Omega and the two bar modes with m = 2 (Chandrasekhar 1969, sections 32 and 33)."""
    e, polar = eccentricity, math.sqrt(1 - eccentricity**2)
    spin = 2 * polar * (3 - 2 * e * e) * math.asin(e) / e**3 - 6 * polar**2 / e**2
    b11 = polar * quad(lambda u: u / ((1 + u) ** 3 * math.sqrt(polar**2 + u)), 0, np.inf)[0]
    unit, root = math.sqrt(3 / (4 * polar)), np.emath.sqrt(4 * b11 - spin)  # from pi G rho
    return unit * math.sqrt(spin), unit * (math.sqrt(spin) + root), unit * (math.sqrt(spin) - root)


def two_layers(degree, core_radius, density_ratio):
    """The surface and the interface mode of two incompressible layers.

    In each, the displacement is the gradient of a harmonic function. The unknowns are the heights
    of the two boundaries, and the energies are those of Lamb (1932, section 262).
    """
    n, a = degree, core_radius
    outer = 3 / (4 * math.pi * (1 + (density_ratio - 1) * a**3))
    inner, radii = density_ratio * outer, np.array([a, 1.0])
    slopes = np.array([n * radii ** (n - 1), -(n + 1) * radii ** (-n - 2.0)]).T
    values = np.array([radii**n, radii ** (-n - 1.0)]).T @ np.linalg.inv(slopes)
    kinetic = outer * np.array([[-a * a], [1.0]]) * values
    kinetic[0, 0] += inner * a**3 / n
    steps, gravity = np.array([inner - outer, outer]), np.array([4 * math.pi / 3 * inner * a, 1.0])
    sheets = steps * radii**2
    green = np.minimum.outer(radii, radii) ** n / np.maximum.outer(radii, radii) ** (n + 1)
    energy = (
        np.diag(sheets * gravity) - 4 * math.pi / (2 * n + 1) * np.outer(sheets, sheets) * green
    )
    return np.sqrt(np.sort(np.linalg.eigvals(np.linalg.solve(kinetic, energy)).real))
