"""Where the oscillation codes must stop short of a model's surface, and what to say of it."""

import math

import numpy as np

from rubis.common.arrays import Array
from rubis.model1d import density_unit, profile_of, row_levels
from rubis.model1d.model import Model1D
from rubis.model1d.stratification import INCOMPRESSIBLE, adiabatic_rows

# How far below a singular surface the rows stop, in units of R. That shifts no frequency, and radii
# of 13 digits still resolve it.
SURFACE_GAP = 1e-8
_APPROACH = 0.8  # the depth of each added row over that of the row before
# A density in the last row that is below this fraction of the one before it stands for zero.
_STANDS_FOR_ZERO = 1e-6
# For TOP, a surface of zero density is cut at a depth in this range, in units of R. A deeper cut
# moves high-order p modes. A shallower one leaves a pressure so small that it is lost in rounding.
_CUT_DEPTHS = (1e-5, 1e-4)
# Within that range, the cut lies as near as it can to this fraction of the central pressure.
_CUT_PRESSURE = 1e-16
# A thin outermost layer would lose too much of itself, so at most this fraction of it is cut off.
_CUT_SHARE = 5e-4
# A surface that is denser than this, in units of M/R^3, is taken for rock or ice and not for gas.
_DENSEST_GAS = 0.02


def has_singular_surface(model: Model1D) -> bool:
    """Whether the scale heights vanish at the surface, where oscillation codes divide by them."""
    return bool(model.density[-1] == 0 or model.surface_pressure == 0)


def regular_levels(model: Model1D) -> Array:
    """Return r/R of the rows, with a singular surface replaced by rows that approach it."""
    x = row_levels(model)
    if not has_singular_surface(model):
        return x
    depth = 1 - x[-2]
    gap = min(SURFACE_GAP, _APPROACH * depth)
    steps = max(math.ceil(math.log(gap / depth) / math.log(_APPROACH)), 1)
    return np.append(x[:-1], 1 - np.geomspace(depth, gap, steps + 1)[1:])


def surface_notes(model: Model1D) -> list[str]:
    """Return the note that tells the user of the rows that `regular_levels` added, if it did."""
    if not has_singular_surface(model):
        return []
    return [
        f"the {'pressure' if model.density[-1] else 'density'} vanishes at the surface, where "
        f"the buoyancy is infinite: the points close in on it and stop {SURFACE_GAP:g} R below"
    ]


def surface_warnings(model: Model1D) -> list[str]:
    """Warn of a gas whose pressure is taken to vanish where its density does not.

    An adiabatic or incompressible top layer is exempt: its sound speed needs no surface pressure.
    """
    if model.surface_pressure or model.polytrope is not None or _ends_on_negligible_density(model):
        return []
    # A model that has a temperature is taken for a gas, however dense its surface is.
    if model.temperature is None and model.density[-1] > _DENSEST_GAS * density_unit(model):
        return []
    if model.gamma1 is not None and (
        model.gamma1[-1] == INCOMPRESSIBLE or adiabatic_rows(model)[-1]
    ):
        return []
    return [
        "the model has no surface pressure, so the pressure is integrated from zero: if the "
        "outer layers are gas, their sound speed is too low, and so are the frequencies of p "
        "modes; give a file that holds the pressure"
    ]


def last_level_with_matter(model: Model1D) -> float:
    """Return the level at which a model must end for TOP, which needs a positive density."""
    if not _ends_on_negligible_density(model):
        return 1.0
    profile = profile_of(model)
    if model.density[-1] > 0:
        # A tiny density stands for zero. Cut where the density has become negligible.
        level = np.linspace(row_levels(model)[-2], 1, 1000)
        density = profile.density(level, "above")
        return float(level[np.argmax(density < _STANDS_FOR_ZERO * density[0])])
    # The density falls as depth^surface_exponent, so the pressure falls as one more power.
    depth = np.clip(_CUT_PRESSURE ** (1 / (profile.surface_exponent + 1)), *_CUT_DEPTHS)
    return float(1 - min(depth, _CUT_SHARE * (1 - max(model.discontinuities, default=0.0))))


def _ends_on_negligible_density(model: Model1D) -> bool:
    """Whether the density of the last row is zero, or is a tiny value that stands for zero."""
    last, before = model.density[[-1, -2]]
    return bool(last == 0 or (model.r.size > 2 and last < _STANDS_FOR_ZERO * before))
