"""Bring the buoyancy of a rotating model to one meaning, whichever code wrote it.

Let D be the Schwarzschild discriminant, g = G m/r^2, and fp the centrifugal factor, so that fp g is
the effective gravity. The true buoyancy is A = fp g r (rho/P) D. Our readers take A = N^2 r/g, and
three definitions of N^2 are in use:

- CESTAM writes fp g^2 (rho/P) D, which gives the true A.
- MESA writes g^2 (rho/P) D (star/private/brunt.f90), whose A must be multiplied by fp.
- The physical N^2 is (fp g)^2 (rho/P) D, whose A must be divided by fp.

Few files name their writer, so the gradients of the model's own pressure and density choose.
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

# For each power of fp that a buoyancy can lack, the repair that the provenance records.
_REPAIRS = {
    1: "buoyancy multiplied by the centrifugal factor fp, which MESA leaves out of N^2",
    -1: "buoyancy divided by the centrifugal factor fp: N^2 was built from the effective gravity",
}
# Layers nearer to neutral than this discriminant show only the errors of the gradients.
_CLEARLY_STABLE = 0.02
# The largest r/R that is used. Above lie ionisation zones and atmospheres, where N^2 can miss the
# gradients by 10 %.
_OUTERMOST = 0.98
_FEWEST_INTERVALS = 5  # the quartiles of fewer values mean nothing
# The quartiles of the power must lie this close to a whole number, for the gradients to decide.
# MESA's N^2 misses its gradients by up to 1 %, so they do once rotation bears 2 % of gravity.
_AGREEMENT = 0.5


def reconcile_buoyancy(model: "Model1D", mesa: bool = False) -> "Model1D":
    """Return the model with its true buoyancy, or the model itself if it has that already.

    `mesa` says that MESA probably wrote it, which settles the matter if the gradients do not.
    """
    if not (power := missing_power(model, mesa)):
        return model
    # fp is taken from the pressure gradient, row by row. `own_discriminant` divides by the same
    # gradient, so that its noise cancels there.
    level, _, effective = own_balance(model)
    factor = np.append(1.0, effective[1:] / profile_of(model).gravity(level[1:]))
    return model.replace(
        buoyancy=model.buoyancy * factor**power,
        provenance=model.provenance.repaired(_REPAIRS[power]),
    )


def missing_power(model: "Model1D", mesa: bool = False) -> int:
    """Return the power of fp by which the buoyancy must be multiplied: 1, 0 or -1."""
    if model.buoyancy is None or not rotation_shapes_the_pressure(model):
        return 0
    if (powers := _powers_by_interval(model)).size >= _FEWEST_INTERVALS:
        low, middle, high = np.quantile(powers, [0.25, 0.5, 0.75])
        power = int(np.clip(np.rint(middle), -1, 1))
        if power - _AGREEMENT < low and high < power + _AGREEMENT:
            return power
    return int(mesa and bool(np.nan_to_num(model.buoyancy).any()))


def _powers_by_interval(model: "Model1D") -> Array:
    """Estimate the missing power in each interval, as ln(A from the gradients/A stated)/ln(fp).

    Only the clearly stable intervals count, and among those only the ones where ln(fp) is at least
    a third of its largest size.
    """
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
