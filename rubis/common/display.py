"""Figures as people read them: a mass or a radius in the units that suit the body, and so on."""

from typing import NamedTuple

from rubis import constants


class BodyUnits(NamedTuple):
    """A mass (g) and a radius (cm), under the names that astropy and our own options read."""

    mass_name: str
    mass: float
    radius_name: str
    radius: float


# The nominal values of IAU 2015 Resolution B3; the planets' radii are equatorial.
SUN = BodyUnits("Msun", constants.SOLAR_MASS, "Rsun", constants.SOLAR_RADIUS)
JUPITER = BodyUnits("Mjup", 1.2668653e23 / constants.G, "Rjup", 7.1492e9)
EARTH = BodyUnits("Mearth", 3.986004e20 / constants.G, "Rearth", 6.3781e8)
CGS = BodyUnits("g", 1.0, "cm", 1.0)

# The lightest body (g) that each set of units is for: one that burns deuterium, a gas giant
# (Neptune is usually quoted in Earth masses), and the smallest moon that gravity makes round.
_LIGHTEST = ((13 * JUPITER.mass, SUN), (0.1 * JUPITER.mass, JUPITER), (1e-6 * EARTH.mass, EARTH))
_NEUTRON_STAR_RADIUS = 1e7  # cm: below 100 km, a radius is quoted in km
HOUR, DAY = 3600, 86400  # s


def units_for(mass: float) -> BodyUnits:
    """The units in which a body of this mass (g) is usually quoted."""
    return next((units for lightest, units in _LIGHTEST if mass >= lightest), CGS)


def format_mass(mass: float, digits: int = 5, *, body: float | None = None) -> str:
    """A mass (g) as text, such as "1.8 Msun", in the units of a body of mass `body` or its own."""
    units = units_for(mass if body is None else body)
    return f"{mass / units.mass:.{digits}g} {units.mass_name}"


def format_radius(radius: float, mass: float, digits: int = 5) -> str:
    """A radius (cm) of a body of the given mass (g) as text, such as "0.97789 Rjup"."""
    units = units_for(mass)
    if units is not CGS and radius < _NEUTRON_STAR_RADIUS:
        return f"{radius / 1e5:.{digits}g} km"
    return f"{radius / units.radius:.{digits}g} {units.radius_name}"


def format_period(seconds: float, digits: int = 4) -> str:
    """A period as text, in hours up to two days, and in days beyond."""
    unit, length = ("h", HOUR) if seconds < 2 * DAY else ("d", DAY)
    return f"{seconds / length:.{digits}g} {unit}"


def percent(share: float) -> str:
    """A share as a percentage of two digits, such as "120 %" rather than "1.2e+02 %"."""
    return f"{float(f'{100 * share:.2g}'):g} %"


def counted(number: int, noun: str) -> str:
    """Such as "1 mode" or "3 modes"."""
    return f"{number} {noun}" + ("" if number == 1 else "s")
