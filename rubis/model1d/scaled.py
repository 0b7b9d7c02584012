"""Access to a `Model1D` in the units where G = M = R = 1, for the rest of the project.

M is the integral of the density, R is the outermost radius, and the level is x = r/R. The model
caches the objects that are costly to build.
"""

import math
from typing import TYPE_CHECKING

from rubis.common.arrays import Array
from rubis.numerics.spline import Spline

if TYPE_CHECKING:
    from rubis.model1d.balance import Balance
    from rubis.model1d.model import Model1D
    from rubis.model1d.polytrope import LaneEmden
    from rubis.model1d.profile import Profile


def profile_of(model: "Model1D") -> "Profile":
    """Return the density as a function of the level, with the mass and gravity that follow."""
    return model._profile


def spline_of(model: "Model1D") -> type[Spline]:
    """Return the kind of spline with which the model's columns are to be interpolated."""
    return model._spline


def row_levels(model: "Model1D") -> Array:
    """Return the level r/R of each row.

    The rows of a jump are put exactly on the profile's jump, which for a polytrope can differ from
    r/R by rounding.
    """
    return profile_of(model).snap(model.r / model.radius)


def pressure_unit(model: "Model1D") -> float:
    """Return G M^2/R^4, in dyn/cm2."""
    return model.G * (model.integrated_mass / model.radius**2) ** 2


def density_unit(model: "Model1D") -> float:
    """Return M/R^3, in g/cm3."""
    return model.central_density * profile_of(model).total


def rate_unit(model: "Model1D") -> float:
    """Return sqrt(G M/R^3), in rad/s."""
    return math.sqrt(model.G * model.integrated_mass / model.radius**3)


def lane_emden_of(model: "Model1D") -> "LaneEmden | None":
    """Return the exact structure of a polytrope, or None for a tabulated model."""
    return None if model.polytrope is None else model.polytrope._solution


def balance_of(model: "Model1D") -> "Balance | None":
    """Return how well the model's pressure balances its gravity, or None without a pressure."""
    return model._balance
