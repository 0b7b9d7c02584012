"""A `Model1D` in the units where G = M = R = 1, for the rest of the project.

M is the integral of the density, and a level is x = r/R. The model caches what is costly.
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
    """The density as a function of the level, with its mass, gravity and weight."""
    return model._profile


def spline_of(model: "Model1D") -> type[Spline]:
    """Return the kind of spline with which the model's columns are to be interpolated."""
    return model._spline


def row_levels(model: "Model1D") -> Array:
    """r/R of each row, with each jump where the profile has it: a polytrope's may be rounded."""
    return profile_of(model).snap(model.r / model.radius)


def pressure_unit(model: "Model1D") -> float:
    """G M^2/R^4, in dyn/cm2."""
    return model.G * (model.integrated_mass / model.radius**2) ** 2


def density_unit(model: "Model1D") -> float:
    """M/R^3, in g/cm3."""
    return model.central_density * profile_of(model).total


def rate_unit(model: "Model1D") -> float:
    """sqrt(G M/R^3), in rad/s."""
    return math.sqrt(model.G * model.integrated_mass / model.radius**3)


def lane_emden_of(model: "Model1D") -> "LaneEmden | None":
    """The exact structure of a polytrope; None for a table."""
    return None if model.polytrope is None else model.polytrope._solution


def balance_of(model: "Model1D") -> "Balance | None":
    """How the model's own pressure balances its gravity; None if it has no pressure."""
    return model._balance
