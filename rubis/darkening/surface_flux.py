"""Gravity darkening: the flux that leaves the photosphere, against colatitude."""

import math
import numbers
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from rubis.common.arrays import Array
from rubis.common.errors import InputError
from rubis.common.units import measure, with_unit
from rubis.constants import STEFAN_BOLTZMANN
from rubis.darkening.flux_lines import trace
from rubis.model2d.model import Model2D

if TYPE_CHECKING:
    from astropy.units import Quantity

DARKENING_UNITS = {
    "theta": "rad",
    "flux": "erg/(cm2 s)",
    "effective_temperature": "K",
    "effective_gravity": "cm/s2",
    "relative_flux": "",
    "area": "cm2",
    "luminosity": "erg/s",
}
ORIGIN = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class Darkening:
    """The photosphere of a rotating star, in cgs. The arrays are read-only, and shaped as `theta`.

    Attributes
    ----------
    theta : ndarray
        The colatitude.
    flux, effective_temperature : ndarray or None
        None without a luminosity.
    effective_gravity : ndarray
    relative_flux : ndarray
        The flux over its mean, luminosity/area.
    area : float
    luminosity : float or None
    """

    theta: Array
    flux: Array | None
    effective_temperature: Array | None
    effective_gravity: Array
    relative_flux: Array
    area: float
    luminosity: float | None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None and name not in ("area", "luminosity"):
                array = np.asarray(value)
                array.setflags(write=False)
                object.__setattr__(self, name, array)

    def quantity(self, name: str) -> "Quantity":
        """The attribute `name` with its unit."""
        if name in DARKENING_UNITS and getattr(self, name) is None:
            raise InputError(f"{name} needs a luminosity: give one to gravity_darkening")
        return with_unit(self, name, DARKENING_UNITS)

    def __repr__(self) -> str:
        luminosity = "no luminosity" if self.luminosity is None else f"{self.luminosity:.6g} erg/s"
        return f"<Darkening: {self.theta.size} colatitude(s), {luminosity}>"


def gravity_darkening(
    model: Model2D, theta: Any = None, *, luminosity: Any = None, origin: float = ORIGIN
) -> Darkening:
    """The flux, effective temperature and effective gravity over the photosphere.

    The flux is antiparallel to the effective gravity and has no divergence, as in Espinosa Lara &
    Rieutord (2011), but on the model's own level surfaces. That suits a radiative envelope.

    Parameters
    ----------
    model : Model2D
    theta : array or Quantity, optional
        Colatitudes (rad). By default, every degree from the pole to the equator.
    luminosity : float, Quantity or str, optional
        Such as ``"16Lsun"``; a bare number is in erg/s. By default, that of the 1D model.
    origin : float
        The level within which the luminosity is released. There the flux is proportional to the
        effective gravity. The result depends on it unless the mass lies within it.
    """
    if not isinstance(model, Model2D):
        raise InputError(f"expected a Model2D, from deform, not {type(model).__name__}")
    level = model.photosphere_level
    if not (isinstance(origin, numbers.Real) and 1e-4 <= origin <= level):
        raise InputError(f"origin must be a level from 1e-4 to {level:.10g}, not {origin}")
    if luminosity is None:
        luminosity = model.source.luminosity
    else:
        luminosity = measure(luminosity, "erg/s", "luminosity", "16Lsun", bare=True)
        if luminosity <= 0:
            raise InputError(f"the luminosity must be positive, not {luminosity:.6g} erg/s")
    surface = model.at(level, np.linspace(0, np.pi / 2, 91) if theta is None else theta)

    rule = model._equilibrium.angular
    mu = np.abs(np.sin(np.pi / 2 - surface.theta)).ravel()
    lines = trace(model._equilibrium, mu, level, float(origin))
    # A tube between two lines keeps the share of the luminosity that it has at the origin.
    feed = _feed(model, origin, np.append(rule.mu, lines.mu[-1]))
    share = feed[rule.count :] * lines.spread / (feed[: rule.count] @ rule.weights)
    ring = _ring(model, level, np.append(rule.mu, mu))
    mean_ring = float(ring[: rule.count] @ rule.weights)
    relative = (share * mean_ring / ring[rule.count :]).reshape(surface.theta.shape)

    area = 4 * math.pi * mean_ring
    flux = None if luminosity is None else relative * (luminosity / area)
    temperature = None if flux is None else (flux / STEFAN_BOLTZMANN) ** 0.25
    return Darkening(
        surface.theta, flux, temperature, surface.effective_gravity, relative, area, luminosity
    )


def _ring(model: Model2D, level: float, mu: Array) -> Array:
    """The area of a level surface per unit solid angle."""
    fields = model.at([[level]], np.arccos(mu))
    return (fields.r * np.hypot(fields.r, fields.metric(theta=1)))[0]


def _feed(model: Model2D, level: float, mu: Array) -> Array:
    """The flux of grad(zeta) through a level surface, per unit solid angle."""
    fields = model.at([[level]], np.arccos(mu))
    return ((fields.r**2 + fields.metric(theta=1) ** 2) / fields.metric(level=1))[0]
