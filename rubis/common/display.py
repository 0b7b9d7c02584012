"""Format numbers for a reader, such as a mass or a radius in the units that suit the body."""

from typing import NamedTuple

from rubis import constants


class BodyUnits(NamedTuple):
    """A unit of mass (g) and one of radius (cm), with names that astropy and our options accept."""

    mass_name: str
    mass: float
    radius_name: str
    radius: float


# The nominal values of IAU 2015 Resolution B3; the planets' radii are equatorial.
SUN = BodyUnits("Msun", constants.SOLAR_MASS, "Rsun", constants.SOLAR_RADIUS)
JUPITER = BodyUnits("Mjup", 1.2668653e23 / constants.G, "Rjup", 7.1492e9)
EARTH = BodyUnits("Mearth", 3.986004e20 / constants.G, "Rearth", 6.3781e8)
CGS = BodyUnits("g", 1.0, "cm", 1.0)

# The mass (g) of the lightest body for each set of units: one that burns deuterium, a gas giant
# (Neptune is usually quoted in Earth masses), and the smallest moon that gravity makes round.
_LIGHTEST = ((13 * JUPITER.mass, SUN), (0.1 * JUPITER.mass, JUPITER), (1e-6 * EARTH.mass, EARTH))
_NEUTRON_STAR_RADIUS = 1e7  # cm: below 100 km, a radius is quoted in km
HOUR, DAY = 3600, 86400  # s


def units_for(mass: float) -> BodyUnits:
    """Return the units in which a body of this mass (g) is usually quoted."""
    return next((units for lightest, units in _LIGHTEST if mass >= lightest), CGS)


def format_mass(mass: float, digits: int = 5, *, body: float | None = None) -> str:
    """Format a mass (g), as in "1.8 Msun". The unit suits the mass `body`, if that is given."""
    units = units_for(mass if body is None else body)
    return f"{mass / units.mass:.{digits}g} {units.mass_name}"


def format_radius(radius: float, mass: float, digits: int = 5) -> str:
    """Format the radius (cm) of a body of the given mass (g), as in "0.97789 Rjup"."""
    units = units_for(mass)
    if units is not CGS and radius < _NEUTRON_STAR_RADIUS:
        return f"{radius / 1e5:.{digits}g} km"
    return f"{radius / units.radius:.{digits}g} {units.radius_name}"


def format_period(seconds: float, digits: int = 4) -> str:
    """Format a period (s), in hours up to two days, and in days beyond."""
    unit, length = ("h", HOUR) if seconds < 2 * DAY else ("d", DAY)
    return f"{seconds / length:.{digits}g} {unit}"


def percent(share: float) -> str:
    """Format a fraction as a percentage with two digits, as in "120 %" and not "1.2e+02 %"."""
    return f"{float(f'{100 * share:.2g}'):g} %"


def counted(number: int, noun: str) -> str:
    """Format a number with its noun, as in "1 mode" or "3 modes"."""
    return f"{number} {noun}" + ("" if number == 1 else "s")
