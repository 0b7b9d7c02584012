"""Bring the buoyancy of a rotating model to one meaning, whichever code wrote it.

With D the Schwarzschild discriminant, g = G m/r^2 and fp g the effective gravity, the true
buoyancy is A = fp g r (rho/P) D. A reader takes N^2 r/g for it, which is right for CESTAM. But
MESA's N^2 is g^2 (rho/P) D, without fp (star/private/brunt.f90), so that its A is too high by
1/fp; and the true N^2, (fp g)^2 (rho/P) D, gives an A too low by fp. Few files name their writer,
so the model's own gradients choose among the three.
"""

from typing import TYPE_CHECKING

import numpy as np

from rubis.common.arrays import Array
from rubis.model1d.own_rotation import centrifugal_factor
from rubis.model1d.scaled import profile_of, row_levels
from rubis.model1d.stratification import own_balance, rotation_shapes_the_pressure
from rubis.numerics.sums import midway

if TYPE_CHECKING:
    from rubis.model1d.model import Model1D

# The power of fp that makes a buoyancy true, and what is then recorded.
_REPAIRS = {
    1: "buoyancy multiplied by the centrifugal factor fp, which MESA leaves out of N^2",
    -1: "buoyancy divided by the centrifugal factor fp: N^2 was built from the effective gravity",
}
# Layers nearer to neutral than this discriminant show only the errors of the gradients.
_CLEARLY_STABLE = 0.02
# Of R. Above lie ionisation zones and atmospheres, where N^2 can miss the gradients by 10 %.
_OUTERMOST = 0.98
_FEWEST_INTERVALS = 5
# The quartiles of the power must lie this close to a whole number, for the gradients to decide.
# MESA's N^2 misses its gradients by up to 1 %, so they do once rotation bears 2 % of gravity.
_AGREEMENT = 0.5


def reconcile_buoyancy(model: "Model1D", mesa: bool = False) -> "Model1D":
    """The model with its true buoyancy; itself if it has that already.

    `mesa` says that MESA probably wrote it, which settles the matter if the gradients do not.
    """
    if not (power := missing_power(model, mesa)):
        return model
    # The model's own effective gravity, row by row, so that its noise cancels in the discriminant.
    level, _, effective = own_balance(model)
    factor = np.append(1.0, effective[1:] / profile_of(model).gravity(level[1:]))
    return model.replace(
        buoyancy=model.buoyancy * factor**power,
        provenance=model.provenance.repaired(_REPAIRS[power]),
    )


def missing_power(model: "Model1D", mesa: bool = False) -> int:
    """The power of fp that the buoyancy lacks: 1, 0 or -1."""
    if model.buoyancy is None or not rotation_shapes_the_pressure(model):
        return 0
    if (powers := _powers_by_interval(model)).size >= _FEWEST_INTERVALS:
        low, middle, high = np.quantile(powers, [0.25, 0.5, 0.75])
        power = int(np.clip(np.rint(middle), -1, 1))
        if power - _AGREEMENT < low and high < power + _AGREEMENT:
            return power
    return int(mesa and bool(np.nan_to_num(model.buoyancy).any()))


def _powers_by_interval(model: "Model1D") -> Array:
    """ln(A from the gradients / A stated)/ln(fp), in the stable layers where fp matters most."""
    if model.gamma1 is None or model.pressure is None or model.buoyancy is None:
        return np.empty(0)
    level = row_levels(model)
    factor = centrifugal_factor(model)(level)
    with np.errstate(all="ignore"):
        log_P, log_density = np.diff(np.log(model.pressure)), np.diff(np.log(model.density))
        from_gradients = log_density / log_P - midway(1 / model.gamma1)
        # The discriminant varies far less across an interval than the buoyancy does.
        gravity = model.G * model.integrated_mass * profile_of(model).mass(level) / model.r**2
        stated = midway(model.buoyancy * model.pressure / (model.density * gravity * model.r))
        powers = 1 + np.log(from_gradients / stated) / (log_factor := np.log(midway(factor)))
    usable = np.isfinite(powers) & (stated > _CLEARLY_STABLE) & (np.diff(level) > 0)
    usable &= level[1:] < _OUTERMOST
    return powers[usable & (log_factor < log_factor.min(initial=0.0, where=usable) / 3)]
