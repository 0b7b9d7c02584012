"""Give a size to a model of the original RUBIS, whose files often have r/R for the radius."""

import numpy as np

from io_formats._parsing.request import Request
from rubis import Model1D, constants
from rubis.common.arrays import Array


def scales(r: Array, density: Array, request: Request) -> tuple[float | None, float, float]:
    """Return the user's mass (or None), and the factors that bring r and the density to cgs.

    The density is taken to be in g/cm3 already, unless the user gives both a mass and a radius.
    """
    mass, radius = request.take("mass"), request.take("radius")
    unscaled = Model1D(r=r, density=density)
    if mass is None:
        if radius is None:
            radius = constants.SOLAR_RADIUS
            request.warn(
                "the file gives no size: one solar radius is assumed, with density in g/cm3. "
                "The shape at a given omega or period does not depend on this, but radii, masses "
                "and velocities do: give --radius or --mass"
            )
        return None, radius / unscaled.radius, 1.0
    if radius is None:
        return mass, float(np.cbrt(mass / unscaled.mass)), 1.0
    length = radius / unscaled.radius
    return mass, length, mass / (unscaled.mass * length**3)
