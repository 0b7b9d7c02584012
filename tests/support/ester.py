"""A synthetic file in ESTER's format, from a closed form and without rubis.

The body is Chandrasekhar's (1933) rotating polytrope of index 1, cut at an isobar. With P = K rho^2
and v = Omega^2/(2 pi G rho_c), the density

    rho/rho_c = v + (1 - v) j0(xi) - (5 pi^2/6) v j2(xi) P2(mu)

obeys both hydrostatic balance and Poisson's equation exactly. As in ESTER, only the last surface
of the grid is an isobar.
"""

from dataclasses import dataclass

import h5py
import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.optimize import brentq
from scipy.special import spherical_jn

G = 6.67384e-8
CENTRAL_DENSITY, CENTRAL_TEMPERATURE, LENGTH = 20.0, 2e7, 4e10  # LENGTH is r/xi
CENTRAL_PRESSURE = 2 * np.pi * G * (CENTRAL_DENSITY * LENGTH) ** 2
SURFACE_DENSITY = 0.02  # over the central one
ENERGY_RATE = 100.0  # erg/(g s), everywhere


def gamma1(density):
    return 1.4 + 0.2 * density


def hydrogen(density):
    return 0.7 - 0.3 * density**2


@dataclass(frozen=True)
class Body:
    v: float

    @property
    def rate(self):
        return np.sqrt(2 * np.pi * G * CENTRAL_DENSITY * self.v)

    def density(self, xi, mu):
        """Over the central one."""
        quadrupole = 5 * np.pi**2 / 6 * spherical_jn(2, xi) * (1.5 * mu * mu - 0.5)
        return self.v + (1 - self.v) * spherical_jn(0, xi) - self.v * quadrupole

    def isobar(self, density, mu):
        """xi, where the density is that given."""
        return np.array([brentq(lambda xi, m=m: self.density(xi, m) - density, 0, 4) for m in mu])

    def mass(self):
        mu, weights = leggauss(16)
        x, radial_weights = leggauss(20)
        surface = self.isobar(SURFACE_DENSITY, mu)
        xi = np.outer(x + 1, surface) / 2
        rays = radial_weights @ (self.density(xi, mu) * xi**2) * surface / 2
        return 2 * np.pi * CENTRAL_DENSITY * LENGTH**3 * (rays @ weights)

    def write(self, path, angles=6):
        mu = leggauss(2 * angles)[0][angles:, None]
        edges, sizes = [0, 0.3, 0.8, 1], [16, 20, 24]
        zeta = np.concatenate(
            [
                low + (high - low) * np.sin(np.linspace(0, np.pi / 2, size)) ** 2
                for low, high, size in zip(edges, edges[1:], sizes, strict=False)
            ]
        )
        (pole,) = self.isobar(SURFACE_DENSITY, [1.0])
        surface = self.isobar(SURFACE_DENSITY, mu[:, 0])[:, None] / pole
        r = zeta + zeta**3 * (surface - 1)
        xi, step = r * pole, 1e-5
        density = self.density(xi, mu)
        outward = self.density(xi + step, mu) - self.density(np.abs(xi - step), mu)
        across = self.density(xi, mu + step) - self.density(xi, mu - step)
        across *= np.sqrt(1 - mu * mu) / np.maximum(xi, step)
        potential = CENTRAL_PRESSURE / CENTRAL_DENSITY
        gravity = 2 * potential / LENGTH * np.hypot(outward, across) / (2 * step)
        fields = {
            "r": r,
            "z": zeta[None],
            "th": np.arccos(mu),
            "rho": density,
            "p": density**2,
            "T": density,
            "phi": -2 * density + self.v * xi**2 * (1 - mu * mu) / 2,
            "w": np.full_like(r, self.rate * pole * LENGTH / np.sqrt(potential)),
            "X": hydrogen(density),
            "Y": 0.98 - hydrogen(density),
            "Z": np.full_like(r, 0.02),
            "N2": gravity**2 / (potential * density) * (0.5 - 1 / gamma1(density)),
            "nuc.eps": np.full_like(r, ENERGY_RATE),
        }
        with h5py.File(path, "w") as file:
            star = file.create_group("star")
            star.update(fields)
            star.attrs.update(ndomains=3, nth=angles, nr=zeta.size, npts=np.int32(sizes), surff=1.0)
            star.attrs.update(M=self.mass(), R=pole * LENGTH, X0=0.7)
            star.attrs.update(pc=CENTRAL_PRESSURE, Tc=CENTRAL_TEMPERATURE)
        return path
