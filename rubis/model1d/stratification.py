"""Hydrostatic pressure and buoyancy of a 1D model, in the units where G = M = R = 1.

The Schwarzschild discriminant is taken here as dlnrho/dlnP - 1/Gamma1, which is positive where a
layer is stable and stays constant on a level surface. The buoyancy A is -dlnP/dlnr times it.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from rubis.common.arrays import Array
from rubis.common.errors import InputError
from rubis.common.units import measure
from rubis.model1d.own_rotation import SMALLEST_DEFICIT
from rubis.model1d.profile import TabulatedDensity
from rubis.model1d.scaled import density_unit, lane_emden_of, pressure_unit, profile_of, row_levels
from rubis.numerics.spline import Spline, above_jump, locate, locate_rows

if TYPE_CHECKING:
    from rubis.model1d.model import Model1D

OfLevel = Callable[[Array], Array]


def hydrostatic_pressure(
    model: "Model1D", extra: OfLevel | None = None, cuts: Array | None = None
) -> OfLevel:
    """P against the level: the surface pressure plus the weight of the layers above, eq. (4).

    `extra` is an acceleration added to gravity, which is smooth between the levels `cuts`.
    """
    profile, exact = profile_of(model), lane_emden_of(model)
    surface = model.surface_pressure / pressure_unit(model)
    if exact is None or extra is not None:
        weight = (profile if cuts is None else profile.cut(cuts)).weight(extra)
        return lambda level: surface + weight(level)
    central = 4 * np.pi / (profile.total * exact.radius) ** 2

    def polytropic(level: Array) -> Array:
        return central * exact.pressure(locate(exact.edges, level), level)

    return lambda level: surface + np.maximum(polytropic(level) - polytropic(np.ones(())), 0.0)


def rotation_shapes_the_pressure(model: "Model1D") -> bool:
    """Whether rotation changes the pressure gradient by more than the noise of a real file."""
    return model.own_rotation is not None and model.own_rotation.support > SMALLEST_DEFICIT


def own_balance(model: "Model1D") -> tuple[Array, Array, Array]:
    """The level, P and the effective gravity -(dP/dx)/rho of each row.

    They are those of the model's own pressure if it rotates, and hydrostatic otherwise. At the
    centre, where gravity vanishes, the array holds its slope.
    """
    profile, level = profile_of(model), row_levels(model)
    gravity = np.where(level > 0, profile.gravity(level), profile.gravity_slope(level))
    if model.pressure is None or not rotation_shapes_the_pressure(model):
        return level, hydrostatic_pressure(model)(level), gravity
    pressure = model.pressure / pressure_unit(model)
    log_pressure = Spline(level, np.log(np.maximum(pressure, 1e-300)), 0.0, model._as_in_1_0)
    log_slope = log_pressure.within(locate_rows(log_pressure.edges, level), level, 1)
    density = model.density / density_unit(model)
    # Noise in the radii then cancels that in the density's slope. The centre keeps gravity.
    effective = -pressure * log_slope / np.where(density > 0, density, np.inf)
    return level, pressure, np.where(effective > 0, effective, gravity)


def compressibility(
    model: "Model1D",
    level: Array,
    side: str,
    pressure: Array,
    gravity: Array,
    barotrope: bool = True,
) -> Array:
    """dlnrho/dlnP, given P and the effective gravity, whose slope stands for it at the centre.

    `barotrope` says that they follow the model's own rho(P), which is exact for a polytrope.
    """
    if barotrope and (exact := lane_emden_of(model)) is not None:
        index = exact.index(locate(exact.edges, level, side))
        return index / (index + 1)
    profile = profile_of(model)
    slope = np.where(level > 0, profile.density(level, side, 1), profile.density(level, side, 2))
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = -slope * pressure / (profile.density(level, side) ** 2 * gravity)
    index_at_surface = profile.surface_exponent
    vanishes = (level == 1) & (index_at_surface > 0)
    return np.where(vanishes, index_at_surface / (index_at_surface + 1), ratio)


def own_discriminant(model: "Model1D") -> Array | None:
    """dlnrho/dlnP - 1/Gamma1 on the rows, from the model's buoyancy: NaN where it has none."""
    if model.buoyancy is None:
        return None
    level, pressure, gravity = own_balance(model)
    density = model.density / density_unit(model)
    with np.errstate(divide="ignore", invalid="ignore"):
        discriminant = model.buoyancy * pressure / (density * gravity * level)
    discriminant[0] = discriminant[1]
    if density[-1] == 0:
        discriminant[-1] = discriminant[-2]
    return discriminant


def derived_buoyancy(model: "Model1D", level: Array, gamma1: Array) -> Array:
    """A = dlnP/dlnr / Gamma1 - dlnrho/dlnr, on rows that repeat the level of each jump."""
    profile = profile_of(model)
    panel = locate_rows(profile.edges, level)
    density, slope = (profile.density_in(panel, level, order) for order in (0, 1))
    if model.pressure is not None and rotation_shapes_the_pressure(model):
        # Only the pressure itself tells how much of gravity rotation bears at each radius.
        # Noise in the radii cancels between its slope and the density's.
        table = TabulatedDensity(row_levels(model), model.pressure / model.pressure[0])
        interval = locate_rows(table.edges, level)
        log_slope = table.within(interval, level, 1) / table.within(interval, level)
    else:
        log_slope = -density * profile.gravity(level) / hydrostatic_pressure(model)(level)
    if (exact := lane_emden_of(model)) is not None:  # the difference below would lose its digits
        index = exact.index(locate_rows(exact.edges, level))
        return level * log_slope * (1 / gamma1 - index / (index + 1))
    return level * (log_slope / gamma1 - slope / density)


def fill_gamma1(model: "Model1D", gamma1: float | str) -> dict[str, Any]:
    """The attributes that change when Gamma1 is supplied where `model` has none."""
    own = np.full(model.r.size, np.nan) if model.gamma1 is None else model.gamma1
    missing = np.isnan(own)
    if gamma1 == "adiabatic":
        filler, label = adiabatic_gamma1(model, missing), "dlnP/dlnrho"
    else:
        try:
            value = measure(gamma1, "", "gamma1", "5/3", bare=True)
        except InputError:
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


def adiabatic_gamma1(model: "Model1D", missing: Any) -> Array:
    """dlnP/dlnrho on the rows that are `missing`."""
    level, pressure, gravity = own_balance(model)
    sides = (compressibility(model, level, side, pressure, gravity) for side in ("above", "below"))
    ratio = np.where(above_jump(level), *sides)
    bad = missing & ~(ratio > 0)
    if bad.any():
        raise InputError(
            f"Gamma1 cannot be adiabatic: the density does not rise with pressure at "
            f"r/R = {level[bad.argmax()]:.6g}; give gamma1 as a number"
        )
    return 1 / np.where(missing, ratio, 1.0)
