"""Gravity darkening: the flux that leaves the photosphere at each colatitude, equation (D31)."""

import math
import numbers
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from rubis.common.arrays import Array
from rubis.common.errors import InputError
from rubis.common.units import measure, with_unit
from rubis.constants import SOLAR_LUMINOSITY, STEFAN_BOLTZMANN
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
# The level at which the original RUBIS starts its flux lines. It lies within a burning core.
ORIGIN = 0.05
# The lines cannot be followed to the centre itself, where their slope is singular.
_DEEPEST_ORIGIN = 1e-4


@dataclass(frozen=True, eq=False, repr=False)
class Darkening:
    """The photosphere of a rotating star, in cgs. The arrays are read-only, and shaped as `theta`.

    Attributes
    ----------
    theta : ndarray
        The colatitude (rad).
    flux : ndarray or None
        The flux along the normal (erg/(cm2 s)). It is None without a luminosity.
    effective_temperature : ndarray or None
        (flux/sigma)^(1/4) (K). It is None without a luminosity.
    effective_gravity : ndarray
        The modulus of gravity and the centrifugal acceleration together (cm/s2).
    relative_flux : ndarray
        The flux over its mean, luminosity/area.
    area : float
        The area of the photosphere (cm2).
    luminosity : float or None
        The luminosity that was given, or else that of the 1D model (erg/s).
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
        """Give an attribute with its unit.

        Parameters
        ----------
        name : str
            Such as ``"effective_temperature"``.

        Returns
        -------
        astropy.units.Quantity
        """
        if name in DARKENING_UNITS and getattr(self, name) is None:
            raise InputError(f"{name} needs a luminosity: give one to gravity_darkening")
        return with_unit(self, name, DARKENING_UNITS)

    def __repr__(self) -> str:
        head = f"<Darkening: {self.theta.size} colatitude(s)"
        if self.luminosity is None or self.effective_temperature is None:
            return f"{head}, no luminosity>"
        head += f", L = {self.luminosity / SOLAR_LUMINOSITY:.5g} Lsun"
        if not (temperature := self.effective_temperature).size:
            return f"{head}>"
        return f"{head}, Teff = {temperature.min():.5g} to {temperature.max():.5g} K>"


def gravity_darkening(
    model: Model2D, theta: Any = None, *, luminosity: Any = None, origin: float = ORIGIN
) -> Darkening:
    """Compute the flux, effective temperature and effective gravity over the photosphere.

    The flux is antiparallel to the effective gravity and has no divergence, as in Espinosa Lara &
    Rieutord (2011), but on the model's own level surfaces. That suits a radiative envelope.

    Parameters
    ----------
    model : Model2D
        The rotating star.
    theta : array or Quantity, optional
        Colatitudes (rad). By default, every degree from the pole to the equator.
    luminosity : float, Quantity or str, optional
        Such as ``"16Lsun"``; a bare number is in erg/s. By default, that of the 1D model.
    origin : float
        The level inside which the luminosity is released. On that level, the flux is taken as
        proportional to the effective gravity. The result depends on this choice, unless nearly
        all the mass lies inside that level.

    Returns
    -------
    Darkening

    Examples
    --------
    >>> import io_formats, rubis
    >>> star = rubis.deform(io_formats.read("polytrope:3"), omega=0.8)
    >>> rubis.gravity_darkening(star, luminosity="1Lsun")
    <Darkening: 91 colatitude(s), L = 1 Lsun, Teff = 4586.5 to 6351.9 K>
    """
    if not isinstance(model, Model2D):
        raise InputError(f"expected a Model2D, from deform, not {type(model).__name__}")
    level = model.photosphere_level
    if not (isinstance(origin, numbers.Real) and _DEEPEST_ORIGIN <= origin <= level):
        raise InputError(
            f"origin must be a level from {_DEEPEST_ORIGIN:g} to {level:.10g}, not {origin}"
        )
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
    emitted = _power_per_solid_angle(model, origin, np.append(rule.mu, lines.mu[-1]))
    share = emitted[rule.count :] * lines.widening / (emitted[: rule.count] @ rule.weights)
    areas = _area_per_solid_angle(model, level, np.append(rule.mu, mu))
    mean_area = float(areas[: rule.count] @ rule.weights)
    relative = (share * mean_area / areas[rule.count :]).reshape(surface.theta.shape)

    area = 4 * math.pi * mean_area
    flux = None if luminosity is None else relative * (luminosity / area)
    temperature = None if flux is None else (flux / STEFAN_BOLTZMANN) ** 0.25
    return Darkening(
        surface.theta, flux, temperature, surface.effective_gravity, relative, area, luminosity
    )


def _area_per_solid_angle(model: Model2D, level: float, mu: Array) -> Array:
    """Return A of equation (D31), the area of a level surface per unit solid angle (cm2)."""
    fields = model.at([[level]], np.arccos(mu))
    return (fields.r * np.hypot(fields.r, fields.metric(theta=1)))[0]


def _power_per_solid_angle(model: Model2D, level: float, mu: Array) -> Array:
    """Return the effective gravity times A, up to a factor that is constant on the level.

    The effective gravity is grad(P)/rho, and so is proportional to grad(zeta)/rho.
    """
    fields = model.at([[level]], np.arccos(mu))
    flux_of_grad_zeta = (fields.r**2 + fields.metric(theta=1) ** 2) / fields.metric(level=1)
    return (flux_of_grad_zeta / fields.density_over_mean)[0]
