"""The hydrostatic pressure, the buoyancy and the adiabatic Gamma1 of a 1D model.

The units are those where G = M = R = 1, and a level is r/R. The Schwarzschild discriminant is taken
here as dlnrho/dlnP - 1/Gamma1, which is positive where a layer is stable and stays constant on a
level surface. The buoyancy A is -dlnP/dlnr times it. The equations (S...) are those of
docs/theory/seismic-structure.md.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from rubis.common.arrays import Array, Mask
from rubis.common.errors import InputError
from rubis.common.units import measure
from rubis.model1d.own_rotation import SMALLEST_DEFICIT, centrifugal_factor
from rubis.model1d.profile import TabulatedDensity
from rubis.model1d.scaled import (
    density_unit,
    lane_emden_of,
    pressure_unit,
    profile_of,
    row_levels,
)
from rubis.numerics.piecewise import locate
from rubis.numerics.spline import above_jump, layer_slices, locate_rows
from rubis.numerics.sums import midway

if TYPE_CHECKING:
    from rubis.model1d.model import Model1D

OfLevel = Callable[[Array], Array]

# The Gamma1 that stands for infinity, so that every file format and every equation can hold it.
# It moves the frequencies of an incompressible body by about its inverse. A larger value would
# cost the mode solver more in rounding than it gained.
INCOMPRESSIBLE = 1e8
# Two columns of Gamma1 are the same if they agree to this. Being a ratio of slopes, an adiabatic
# Gamma1 magnifies the rounding that differs from one machine to another.
SAME_GAMMA1 = 1e-6
# Models of planets in uniform layers have up to about this many, and tabulated profiles far more.
_FEW_ROWS = 10
# The start of the repair that records a supplied Gamma1.
_SUPPLIED = "Gamma1 set to"


def hydrostatic_pressure(
    model: "Model1D", extra: OfLevel | None = None, cuts: Array | None = None
) -> OfLevel:
    """Return the function P(level): the surface pressure plus the weight of the layers above.

    This is equation (4) of Houdayer & Reese (2023). `extra` is an acceleration that is added to
    gravity, and that is smooth between the levels `cuts`.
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
    """Return the level, the pressure and the effective gravity -(dP/dlevel)/rho of each row.

    A model that rotates gives its own column of pressure, and the gravity which that implies. Any
    other model gives the hydrostatic pressure and G m/r^2. At the centre, where gravity vanishes,
    the third array holds the slope of gravity instead.
    """
    profile, level = profile_of(model), row_levels(model)
    gravity = np.where(level > 0, profile.gravity(level), profile.gravity_slope(level))
    if model.pressure is None or not rotation_shapes_the_pressure(model):
        return level, hydrostatic_pressure(model)(level), gravity
    pressure = model.pressure / pressure_unit(model)
    density = model.density / density_unit(model)
    gravity[0] *= centrifugal_factor(model)(level[:2])[0]
    # Rounded radii put the same noise into this slope as into the density's, so it cancels in
    # dlnrho/dlnP. Where the result is not positive, `gravity` stands in.
    with np.errstate(divide="ignore", invalid="ignore"):
        effective = -pressure * _log_pressure_slope(model, level) / density
    return level, pressure, np.where(np.isfinite(effective) & (effective > 0), effective, gravity)


def _log_pressure_slope(model: "Model1D", level: Array) -> Array:
    """Return dlnP/dlevel of the model's own pressure, on rows that repeat the level of each jump.

    The pressure is interpolated as a density is, so that a power of the depth is factored out
    where it vanishes at the surface.
    """
    assert model.pressure is not None
    table = TabulatedDensity(row_levels(model), model.pressure / model.pressure[0])
    interval = locate_rows(table.edges, level)
    return table.within(interval, level, 1) / table.within(interval, level)


def compressibility(
    model: "Model1D",
    level: Array,
    side: str,
    pressure: Array,
    gravity: Array,
    barotrope: bool = True,
) -> Array:
    """Return dlnrho/dlnP on some levels, from the pressure and the effective gravity there.

    At the centre, `gravity` must hold the slope of gravity. `barotrope` says that the pressure and
    the gravity follow the model's own rho(P), so that a polytrope can give its exact n/(n + 1).
    """
    if barotrope and (exact := lane_emden_of(model)) is not None:
        index = exact.index(locate(exact.edges, level, side))
        return index / (index + 1)
    profile = profile_of(model)
    central_curvature = profile.density(np.zeros(1), side, 2)[0]
    slope = np.where(level > 0, profile.density(level, side, 1), central_curvature)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = -slope * pressure / (profile.density(level, side) ** 2 * gravity)
    index_at_surface = profile.surface_exponent
    vanishes = (level == 1) & (index_at_surface > 0)
    return np.where(vanishes, index_at_surface / (index_at_surface + 1), ratio)


def own_discriminant(model: "Model1D") -> Array | None:
    """Return the discriminant that the model's buoyancy gives on its rows: NaN if it has none."""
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
    """Return A = dlnP/dlnr / Gamma1 - dlnrho/dlnr, on rows that repeat the level of each jump."""
    profile = profile_of(model)
    panel = locate_rows(profile.edges, level)
    density, slope = (profile.density_in(panel, level, order) for order in (0, 1))
    if model.pressure is not None and rotation_shapes_the_pressure(model):
        # Only the pressure itself tells how much of gravity rotation bears at each radius.
        # Noise in the radii cancels between its slope and the density's.
        log_slope = _log_pressure_slope(model, level)
    else:
        log_slope = -density * profile.gravity(level) / hydrostatic_pressure(model)(level)
    if (exact := lane_emden_of(model)) is not None:  # the difference below would lose its digits
        index = exact.index(locate_rows(exact.edges, level))
        return level * log_slope * (1 / gamma1 - index / (index + 1))
    return level * (log_slope / gamma1 - slope / density)


def fill_gamma1(model: "Model1D", gamma1: float | str) -> dict[str, Any]:
    """Return the attributes that change when Gamma1 is supplied where `model` has none.

    `gamma1` is a number, "adiabatic", or infinity for incompressible matter. Where the new Gamma1
    makes a layer neutral, its buoyancy is set to exactly zero.
    """
    own = np.full(model.r.size, np.nan) if model.gamma1 is None else model.gamma1
    missing = np.isnan(own)
    neutral = np.zeros_like(missing)
    if gamma1 == "adiabatic":
        _refuse_layers_read_as_points(model, missing)
        filler, label, neutral = adiabatic_gamma1(model), "dlnP/dlnrho", missing
        if count := np.count_nonzero(missing & (filler == INCOMPRESSIBLE)):
            label += f" (incompressible at {count}, where the density does not rise with pressure)"
    elif means_incompressible(gamma1):
        filler, label = np.full(own.size, INCOMPRESSIBLE), f"{INCOMPRESSIBLE:g} (incompressible)"
        for rows in layer_slices(model.r):
            neutral[rows] = missing[rows] & (np.ptp(model.density[rows]) == 0)
    else:
        value = _positive_gamma1(gamma1)
        filler, label = np.full(own.size, value), f"{value:.10g}"
    if not missing.any():
        return {}
    changes: dict[str, Any] = {"gamma1": np.where(missing, filler, own)}
    if neutral.any():
        known = np.nan if model.buoyancy is None else model.buoyancy
        changes["buoyancy"] = np.where(neutral, 0.0, known)
    repair = f"{_SUPPLIED} {label} at the {missing.sum()} point(s) that had none"
    return {**changes, "provenance": model.provenance.repaired(repair)}


def gamma1_that_sets_N2(model: "Model1D") -> float | None:
    """Return the finite constant that was supplied as Gamma1 of a table without N^2, or None."""
    if model.polytrope is not None or model.buoyancy is not None or model.gamma1 is None:
        return None
    supplied = any(repair.startswith(_SUPPLIED) for repair in model.provenance.repairs)
    is_finite_constant = np.ptp(model.gamma1) == 0 and model.gamma1[0] != INCOMPRESSIBLE
    return float(model.gamma1[0]) if supplied and is_finite_constant else None


def means_incompressible(gamma1: Any) -> bool:
    """Whether a value given for Gamma1 is infinity, as a number or as text."""
    return str(gamma1).strip().lower() in ("inf", "infinity")


def adiabatic_gamma1(model: "Model1D") -> Array:
    """Return dlnP/dlnrho on the rows, which makes every layer neutral: equation (S10).

    It is `INCOMPRESSIBLE` where the density does not rise with pressure. A single row can seem so
    because its density is rounded, or because the pressure vanishes there. Such a row takes the
    mean value of the more compressible of the two intervals beside it.
    """
    level, pressure, gravity = own_balance(model)
    on_rows = _compressibility_on_rows(model, level, pressure, gravity)
    with np.errstate(divide="ignore", invalid="ignore"):
        steps = [np.diff(column) / midway(column) for column in (model.density, pressure)]
        between = steps[0] / steps[1]
    between = np.pad(np.where(np.diff(level) > 0, between, 0.0), 1)
    ratio = np.where(on_rows > 1 / INCOMPRESSIBLE, on_rows, np.fmax(between[:-1], between[1:]))
    return np.where(ratio > 1 / INCOMPRESSIBLE, 1 / np.fmax(ratio, 1e-300), INCOMPRESSIBLE)


def adiabatic_rows(model: "Model1D") -> Mask:
    """Return which rows lie in a layer whose Gamma1 is `adiabatic_gamma1` and whose N^2 is zero.

    The values themselves tell, so that the answer holds for a model that was stored and read back.
    """
    adiabatic = np.zeros(model.r.size, dtype=bool)
    if model.gamma1 is None or model.buoyancy is None:
        return adiabatic
    if neutral := [rows for rows in layer_slices(model.r) if not model.buoyancy[rows].any()]:
        same = np.isclose(adiabatic_gamma1(model), model.gamma1, rtol=SAME_GAMMA1, atol=0)
        for rows in neutral:
            adiabatic[rows] = same[rows].all()
    return adiabatic


def _compressibility_on_rows(
    model: "Model1D", level: Array, pressure: Array, gravity: Array
) -> Array:
    """Return dlnrho/dlnP on the rows, where each row of a jump takes that of its own layer."""
    sides = (compressibility(model, level, side, pressure, gravity) for side in ("above", "below"))
    return np.where(above_jump(level), *sides)


def _positive_gamma1(gamma1: Any) -> float:
    try:
        value = measure(gamma1, "", "gamma1", "5/3", bare=True)
    except InputError:
        value = np.nan
    if not 0 < value < 1e30:
        raise InputError(
            f"gamma1 must be a positive number or 'adiabatic', or 'inf' for incompressible matter, "
            f"not {gamma1!r}"
        )
    return value


def _refuse_layers_read_as_points(model: "Model1D", missing: Mask) -> None:
    """Refuse a short table whose rows are more likely uniform layers than points of a profile.

    Its density would be interpolated from one layer to the next, and Gamma1 invented from that.
    """
    if model.r.size > _FEW_ROWS or model.discontinuities or model.polytrope is not None:
        return
    compressed = _compressibility_on_rows(model, *own_balance(model)) > 0
    if np.ptp(model.density) > 0 and (missing & ~compressed).any():
        raise InputError(
            f"Gamma1 cannot be adiabatic: {model.r.size} points are too few to tell how the "
            "density rises with pressure. If each row is a uniform layer, listed by its outer "
            "radius, give --shells; otherwise give more rows, or Gamma1 as a number"
        )
