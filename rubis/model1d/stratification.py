"""The fields of a 1D model that stay constant on level surfaces."""

from typing import TYPE_CHECKING, Any

import numpy as np

from rubis.common.arrays import Array
from rubis.common.errors import InputError
from rubis.numerics.spline import Spline, above_jump, locate, locate_rows

if TYPE_CHECKING:
    from rubis.model1d.model import Model1D


def compressibility(
    model: "Model1D", x: Array, side: str, pressure: Array, pull: Array, barotrope: bool = True
) -> Array:
    """dlnrho/dlnP, given P and the pull -(dP/dx)/rho in the profile's units.

    At the centre, `pull` must hold its own slope, since both gradients vanish there.
    """
    if model.polytrope is not None and barotrope:
        solution = model.polytrope._solution
        index = solution.index(locate(solution.edges, x, side))
        return index / (index + 1)
    profile = model._profile
    slope = np.where(x > 0, profile.density(x, side, 1), profile.density(x, side, 2))
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = -slope * pressure / (profile.density(x, side) ** 2 * pull)
    exponent = profile.surface_exponent
    return np.where((x == 1) & (exponent > 0), exponent / (exponent + 1), ratio)


def buoyancy_bracket(model: "Model1D") -> Array | None:
    """dlnrho/dlnP - 1/Gamma1 on the model's rows: its buoyancy over -dlnP/dlnr."""
    if model.buoyancy is None:
        return None
    x, pressure, pull = _own_balance(model)
    density = model.density / model.central_density / model._profile.total
    with np.errstate(divide="ignore", invalid="ignore"):
        bracket = model.buoyancy * pressure / (density * pull * x)
    bracket[0] = bracket[1]
    if density[-1] == 0:
        bracket[-1] = bracket[-2]
    return bracket


def fill_gamma1(model: "Model1D", gamma1: float | str) -> dict[str, Any]:
    """The attributes that change when Gamma1 is supplied where `model` has none."""
    own = np.full(model.r.size, np.nan) if model.gamma1 is None else model.gamma1
    missing = np.isnan(own)
    if gamma1 == "adiabatic":
        filler, label = _adiabatic(model, missing), "dlnP/dlnrho"
    else:
        try:
            value = float(gamma1)
        except (TypeError, ValueError):
            value = np.nan
        if not 0 < value < 1e30:
            raise InputError(f"gamma1 must be a positive number or 'adiabatic', not {gamma1!r}")
        filler, label = np.full(own.size, value), f"{value:.10g}"
    if not missing.any():
        return {}
    changes: dict[str, Any] = {"gamma1": np.where(missing, filler, own)}
    if gamma1 == "adiabatic":
        known = np.nan if model.buoyancy is None else model.buoyancy
        changes["buoyancy"] = np.where(missing, 0.0, known)
    repair = f"Gamma1 set to {label} at the {missing.sum()} point(s) that had none"
    return {**changes, "provenance": model.provenance.repaired(repair)}


def _own_balance(model: "Model1D") -> tuple[Array, Array, Array]:
    """x, P and the pull on the model's rows, with any rotation that it already has."""
    profile, x = model._profile, model._row_levels
    pull = np.where(x > 0, profile.gravity(x), profile.gravity_slope(x))
    if model.rotating and model.pressure is not None:
        pressure = model.pressure / model._pressure_unit
        logarithm = Spline(x, np.log(np.maximum(pressure, 1e-300)), first_slope=0.0)
        fall = -logarithm.within(locate_rows(logarithm.edges, x), x, 1)
        density = model.density / model.central_density / profile.total
        # Noise in the radii then cancels that in the density's slope. The centre keeps gravity.
        own = pressure * fall / np.where(density > 0, density, np.inf)
        return x, pressure, np.where(own > 0, own, pull)
    return x, model.surface_pressure / model._pressure_unit + profile.weight()(x), pull


def _adiabatic(model: "Model1D", missing: Any) -> Array:
    x, pressure, pull = _own_balance(model)
    sides = (compressibility(model, x, side, pressure, pull) for side in ("above", "below"))
    ratio = np.where(above_jump(x), *sides)
    bad = missing & ~(ratio > 0)
    if bad.any():
        raise InputError(
            f"Gamma1 cannot be adiabatic: the density does not rise with pressure at "
            f"r/R = {x[bad.argmax()]:.6g}; give gamma1 as a number"
        )
    return 1 / np.where(missing, ratio, 1.0)
