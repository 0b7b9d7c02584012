"""Synthetic hydrostatic bodies, built without rubis so that they can test it.

A body is defined by ln(density) against the depth s = ln(P_centre/P). Hydrostatic balance gives
its radii and masses, and homology scales it to the mass and radius wanted. All is in cgs.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp

Array = NDArray[np.float64]
Law = Callable[[Array], Array]

G = 6.6743e-8
SOLAR_MASS = 1.3271244e26 / G
SOLAR_RADIUS = 6.957e10
GAS_CONSTANT = 8.314462618e7
STEFAN_BOLTZMANN = 5.670374419e-5


@dataclass(frozen=True)
class Structure:
    """Point values from the centre outwards. A radius occurs twice at a density jump."""

    r: Array
    m: Array
    pressure: Array
    density: Array
    temperature: Array
    gamma1: Array
    buoyancy: Array  # A = N^2 r/g
    angular_velocity: Array
    X: Array
    Z: Array
    luminosity: Array
    mass: float  # within `radius`
    radius: float  # of the photosphere, or of the 1 bar level

    @property
    def N2(self) -> Array:
        return self.buoyancy * G * self.m / np.where(self.r > 0, self.r, 1.0) ** 3


def star(points: int = 301, rotating: bool = False) -> Structure:
    """A 2 Msun main-sequence star; `points` - 1 must be a multiple of 30.

    It has a convective core under a gradient of hydrogen, a radiative envelope with two
    ionisation dips of Gamma1, and a nearly isothermal atmosphere. If `rotating`, its structure
    holds the mean centrifugal force of a core that turns 1.5 times as fast as the surface.
    """
    top = 36.0
    s = np.linspace(0.0, np.sqrt(top), points) ** 2
    photosphere = (points - 1) * 28 // 30
    core = 0.8

    def hydrogen(s: Array) -> Array:
        return 0.55 + 0.15 * _step(s, core, 0.8)

    def molecular_weight(s: Array) -> Array:
        return 4 / (3 + 5 * hydrogen(s) - 0.02)

    def log_density(s: Array) -> Array:
        radiative = 0.162 * _ramp(s, core, 1.2) + 0.233 * _ramp(s, 30.0, 3.5)
        return -0.6 * s - radiative + np.log(molecular_weight(s) / molecular_weight(0 * s))

    def rate(s: Array) -> Array:
        return rotating * 0.07 * (1.5 - 0.5 * _step(s, core, 4.0))

    gamma1 = 5 / 3 - 0.12 * _step(s, 23, 2.5) * (1 - _step(s, 25.5, 2.5))
    gamma1 -= 0.3 * _step(s, 28, 2.5) * (1 - _step(s, 30.5, 3.5))
    mass, radius = 2 * SOLAR_MASS, 1.65 * SOLAR_RADIUS
    body = _balanced([(s, log_density)], rate, photosphere, mass, radius)
    temperature = molecular_weight(s) * body["pressure"] / (GAS_CONSTANT * body["density"])
    luminosity = 4 * np.pi * radius**2 * STEFAN_BOLTZMANN * temperature[photosphere] ** 4
    stability = np.where(s > core, body.pop("slope") - 1 / gamma1, 0.0)
    return Structure(
        buoyancy=body.pop("steepness") * stability,
        temperature=temperature,
        gamma1=gamma1,
        X=hydrogen(s),
        Z=np.full(s.size, 0.02),
        luminosity=-luminosity * np.expm1(-body["m"] / (0.04 * mass)),
        mass=mass,
        radius=radius,
        **body,
    )


def gamma_doradus(points: int = 451) -> Structure:
    """A young 1.5 Msun star; `points` - 1 must be a multiple of 30.

    Its convective core ends sharply at a tenth of the radius, under a slight gradient of hydrogen.
    The rest is radiative, with a nearly isothermal atmosphere.
    """
    s = np.linspace(0.0, np.sqrt(42.0), points) ** 2
    photosphere, core = (points - 1) * 28 // 30, 0.45

    def hydrogen(s: Array) -> Array:
        return 0.68 + 0.02 * _step(s, core, core)

    def molecular_weight(s: Array) -> Array:
        return 4 / (3 + 5 * hydrogen(s) - 0.02)

    def log_density(s: Array) -> Array:
        radiative = 0.17 * _ramp(s, core, core / 2)
        radiative += 0.225 * _ramp(s, 30.8, 4.0)
        return -0.6 * s - radiative + np.log(molecular_weight(s) / molecular_weight(0 * s))

    mass, radius = 1.5 * SOLAR_MASS, 1.45 * SOLAR_RADIUS
    body = _balanced([(s, log_density)], np.zeros_like, photosphere, mass, radius)
    temperature = molecular_weight(s) * body["pressure"] / (GAS_CONSTANT * body["density"])
    luminosity = 4 * np.pi * radius**2 * STEFAN_BOLTZMANN * temperature[photosphere] ** 4
    return Structure(
        buoyancy=body.pop("steepness") * np.where(s > core, body.pop("slope") - 0.6, 0.0),
        temperature=temperature,
        gamma1=np.full(s.size, 5 / 3),
        X=hydrogen(s),
        Z=np.full(s.size, 0.02),
        luminosity=-luminosity * np.expm1(-body["m"] / (0.04 * mass)),
        mass=mass,
        radius=radius,
        **body,
    )


def planet(points: int = 301, rotating: bool = False) -> Structure:
    """An adiabatic planet of Jupiter's mass and radius, with a dense core, up to about 1 bar."""
    base, top, in_core = 0.55, 18.0, points // 10
    u = np.linspace(np.sqrt(base), np.sqrt(top), points - in_core)
    core, envelope = np.linspace(0.0, u[0], in_core) ** 2, u**2

    def envelope_density(s: Array) -> Array:
        return np.log(0.25) - 0.3 * base - 0.5 * (s - base) - 0.2 * _ramp(s, 4.0, 8.0)

    mass, radius = 1.898e30, 6.9911e9
    layers: list[tuple[Array, Law]] = [(core, lambda s: -0.3 * s), (envelope, envelope_density)]
    body = _balanced(layers, lambda s: rotating * 0.145 + 0 * s, -1, mass, radius)
    del body["steepness"]
    s = np.concatenate([core, envelope])
    rock = np.arange(points) < in_core
    return Structure(
        gamma1=1 / body.pop("slope"),
        buoyancy=np.zeros(points),
        temperature=165.0 * np.exp(0.27 * (top - s)),
        X=np.where(rock, 0.0, 0.71),
        Z=np.where(rock, 1.0, 0.02),
        luminosity=3.3e24 * body["m"] / mass,
        mass=mass,
        radius=radius,
        **body,
    )


def _step(s: Array, start: float, width: float) -> Array:
    """From 0 to 1 over `width`, with two continuous derivatives."""
    t = np.clip((s - start) / width, 0.0, 1.0)
    return t**3 * (10 - 15 * t + 6 * t * t)


def _ramp(s: Array, start: float, width: float) -> Array:
    """The integral of `_step`."""
    t = np.clip((s - start) / width, 0.0, 1.0)
    return width * t**4 * (2.5 - 3 * t + t * t) + np.maximum(s - start - width, 0.0)


def _balanced(
    layers: list[tuple[Array, Law]], rate: Law, surface: int, mass: float, radius: float
) -> dict[str, Array]:
    """Solve dP/dr = -rho (G m/r^2 - 2/3 Omega^2 r) with rho_c = P_c = G = 1, then scale.

    The row `surface` gets `mass` and `radius`. Also gives dlnrho/dlnP (slope) and -dlnP/dlnr.
    """

    def derivatives(u: float, y: Array, log_density: Law) -> list[Array]:
        r, m, s = y[0], y[1], np.asarray(u * u)
        density = np.exp(log_density(s))
        dr = 2 * u * np.exp(-s) / (density * (m / r**2 - 2 / 3 * rate(s) ** 2 * r))
        return [dr, 4 * np.pi * r * r * density * dr]

    start = 1e-6  # in u = sqrt(s), which is proportional to r near the centre
    r0 = start * np.sqrt(3 / (2 * np.pi - rate(np.zeros(1))[0] ** 2))
    state = np.array([r0, 4 * np.pi / 3 * r0**3])
    rows = []
    for s, law in layers:
        u = np.maximum(np.sqrt(s), start)
        path = solve_ivp(
            derivatives, u[[0, -1]], state, "DOP853", u, args=(law,), rtol=1e-13, atol=1e-30
        ).y
        slope = (law(s - 1e-4) - law(s + 1e-4)) / 2e-4
        rows.append([s, *path, np.exp(law(s)), slope])
        state = path[:, -1]
    s, r, m, density, slope = np.concatenate(rows, axis=1)
    steepness = density * np.exp(s) * (m / r - 2 / 3 * (rate(s) * r) ** 2)
    r[0] = m[0] = 0.0
    length, weight = radius / r[surface], mass / m[surface]
    return {
        "r": r * length,
        "m": m * weight,
        "density": density * weight / length**3,
        "pressure": np.exp(-s) * G * weight**2 / length**4,
        "angular_velocity": rate(s) * np.sqrt(G * weight / length**3),
        "slope": slope,
        "steepness": steepness,
    }
