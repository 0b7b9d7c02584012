"""What is suspect about a valid model, whatever its format, as warnings for its user."""

import math
from typing import TYPE_CHECKING

import numpy as np

from rubis import constants
from rubis.common.display import EARTH, JUPITER, format_mass, format_radius
from rubis.model1d import centrifugal
from rubis.model1d.balance import Balance
from rubis.model1d.buoyancy_convention import missing_power
from rubis.model1d.jumps import find_jumps
from rubis.model1d.own_rotation import (
    SMALLEST_DEFICIT,
    deficit_grows_outwards,
    find_own_rotation,
    is_in_motion,
    radial_motion,
)
from rubis.model1d.scaled import balance_of, profile_of, row_levels

if TYPE_CHECKING:
    from rubis.model1d.model import Model1D

# Of gravity, beyond a table's errors. G is uncertain by 4e-4, and the worst static model seen (the
# envelope of an RR Lyrae star, on 150 cells) misses by 2e-3.
_IMBALANCE = 3e-3
# With fewer rows, the density of a condensed body is interpolated no better than that.
_FEW_ROWS = 20
# Without its column, a rotation is doubtful if a uniform rate misses this share of what it bears.
_FAR_FROM_UNIFORM = 0.25
# Of the orbital velocity: the kinetic energy is then 1e-4 of the gravitational one.
_FAST_MOTION = 1e-2
# A medium is flat to 1 %, over at least 2 % of R, and a thousand times thinner than the body.
_FLAT, _WIDE, _THIN = 1e-2, 2e-2, 1e-3
# Of the mass: what a central point must hold to be named. Less is within the error of a table.
_POINT_MASS = 1e-3
# Solids and liquids, porous ones included, are denser than this (g/cm3).
_LIGHTEST_CONDENSED = 0.1
# G M/R (erg/g) below which hydrogen at 300 K escapes. The puffiest planets known have 2e11.
_SHALLOWEST_WELL = 5e10
_LIGHTEST_NEUTRON_STAR, _HEAVIEST_STAR = 0.1, 300  # Msun
_SMALLEST_BODY = 1e15  # g, a boulder of a kilometre: a lighter model is in units of its own
_SPEED_OF_LIGHT = 2.99792458e10


def diagnose(model: "Model1D") -> list[str]:
    """The warnings that a model calls for. A named cause replaces the imbalance that it brings."""
    structure = _ambient_medium(model) or missing_central_mass(model) or _imbalance(model)
    structure = _outdated(model) or structure or _motion(model)
    return list(filter(None, (structure, _impossible_density(model))))


def unreported_imbalance(model: "Model1D") -> list[str]:
    """For a model that was built from arrays, and so has been through no reader's `diagnose`."""
    return list(filter(None, [_imbalance(model)])) if not model.provenance.format else []


def _outdated(model: "Model1D") -> str | None:
    """A model that rubis 1.0 stored keeps its values, even those that have since been corrected."""
    if not model._as_in_1_0:
        return None
    jumps = find_jumps(model.r, model.density, model.pressure)
    present = find_own_rotation(model)
    faults = {
        "a density jump was missed": (jumps & (np.diff(model.r) > 0)).any(),
        f"it was wrongly taken as {'rotating' if model.rotating else 'static'}": (
            model.rotating is (present is None)
            and (present is None or present.support > SMALLEST_DEFICIT)
        ),
        "its N^2 lacks the centrifugal factor": missing_power(model) != 0,
    }
    if not any(faults.values()):
        return None
    found = " and ".join(fault for fault, holds in faults.items() if holds)
    return f"rubis 1.0 stored this model, and {found}. It stays so: read its original file again"


def missing_central_mass(model: "Model1D") -> str | None:
    """A mass column that leads the density's integral by the same amount from the first row on."""
    if model.enclosed_mass is None or model.r.size < 4:
        return None
    rows = np.array([1, model.r.size // 2, -1])
    integral = model.integrated_mass * profile_of(model).mass(row_levels(model)[rows])
    lead = model.enclosed_mass[rows] - integral
    if (
        lead[0] < max(_POINT_MASS * model.enclosed_mass[-1], integral[0])
        or np.ptp(lead) > lead[0] / 2
    ):
        return None
    return _point_mass("the mass column", lead[0], model.enclosed_mass[-1])


def _point_mass(witness: str, core: float, total: float) -> str:
    return (
        f"{witness} shows a point-mass core of {format_mass(core, 3, body=total)}, "
        f"{100 * core / total:.3g} % of the whole, that the density lacks. Only the density is "
        "deformed: add rows for the core, with a density that holds its mass"
    )


def _ambient_medium(model: "Model1D") -> str | None:
    """Hydrodynamic codes fill the space around a star with a thin uniform gas."""
    floor = model.density[-2]
    flat = np.abs(model.density[:-1] - floor) <= _FLAT * floor
    if flat.all() or (first := flat.size - int(flat[::-1].argmin())) > flat.size - 2:
        return None
    edge = model.r[first]
    if edge > (1 - _WIDE) * model.radius or floor > _THIN * model.mass / (4 * np.pi / 3 * edge**3):
        return None
    if model.pressure is not None:  # a thin layer that its pressure holds up is part of the body
        weight = model.G * model.mass * floor * (1 / edge - 1 / model.radius)
        if model.pressure[first] - model.pressure[-1] > weight / 2:
            return None
    return (
        f"beyond {format_radius(edge, model.mass, 4)} the density is uniform, at {floor:.3g} "
        "g/cm3: this looks like an ambient medium, not a part of the body. Its outer edge is taken "
        "as the surface, and the rate refers to it: remove those rows"
    )


def _imbalance(model: "Model1D") -> str | None:
    balance = None if model.polytrope is not None else balance_of(model)
    if balance is None:
        return None
    if model.rotating:
        return _doubtful_rotation(model)
    beyond_noise = np.abs(balance.deficit) - balance.error - balance.truncation
    if beyond_noise.max() > _IMBALANCE or deficit_grows_outwards(balance):
        shell = int(beyond_noise.argmax())
        deficit = balance.deficit[shell]
        return _central_attraction(model, balance) or (
            f"the model is not hydrostatic: its pressure gradient "
            f"{'lacks' if deficit > 0 else 'exceeds gravity by'} {100 * abs(deficit):.2g} %"
            f"{' of gravity' * bool(deficit > 0)} near r/R = {balance.x[shell]:.2g}, "
            f"{_likely_cause(model, balance)}. It is taken as a static body with this density"
        )
    return None


def _motion(model: "Model1D") -> str | None:
    """A pulsator is in balance twice in each cycle, and a saved model has no pressure to tell."""
    if (speed := radial_motion(model)) > _FAST_MOTION:
        return (
            f"the model is not at rest: its layers move radially at up to {100 * speed:.2g} % of "
            "the orbital velocity. Its density is deformed as if it were in equilibrium"
        )
    return None


def _likely_cause(model: "Model1D", balance: Balance) -> str:
    if is_in_motion(model, balance):
        return "and its layers are in radial motion, as in a pulsation or a collapse"
    if model.r.size < _FEW_ROWS:
        rotation = " (if it already rotates, use --preserve volume)" * bool(balance.deficit[-1] > 0)
        return (
            f"which may come from having only {model.r.size} rows, or from a wrong unit{rotation}"
        )
    outer = balance.deficit[balance.x.size > 3 :]
    if np.ptp(outer) < np.abs(outer).min() / 5:
        uniform = balance.deficit[-1] > 0 and model.central_density < 2 * _mean_density(model)
        return "and about as much at every depth, as with a wrong unit or a wrong G" + (
            ", or with rotation in so uniform a body (then use --preserve volume)" * bool(uniform)
        )
    if balance.deficit[-1] > 0:
        return (
            "which does not have the shape that rotation gives (if the model does rotate, give "
            "its angular velocity as a column, or use --preserve volume)"
        )
    return "which rotation cannot cause"


def _central_attraction(model: "Model1D", balance: Balance) -> str | None:
    """A point mass adds to gravity a share that goes as 1/m, in every shell but the central one."""
    if balance.x.size < 4:
        return None
    shape = balance.in_shells(np.append(0.0, 1 / balance.mass[1:]))[1:]
    core = -balance.deficit[1:] / shape
    if (
        core.min() < _POINT_MASS
        or np.ptp(core) > core.min() / 10
        or np.ptp(shape) < shape.min() / 2
    ):
        return None
    mass = model.integrated_mass
    return _point_mass("the pressure", core[-1] * mass, (1 + core[-1]) * mass)


def _doubtful_rotation(model: "Model1D") -> str | None:
    own = model.own_rotation
    assert own is not None
    epsilon = own.angular_velocity**2 * model.radius**3 / (model.G * model.mass)
    if epsilon > centrifugal.ROCHE_LIMIT or own.support > 0.9 * centrifugal.BREAK_UP:
        return (
            f"the pressure gradient lacks up to {100 * own.support:.2g} % of gravity, which is "
            "taken as rotation at or beyond break-up. Evolution codes cap the centrifugal force "
            "there, so the outer layers may be in no true equilibrium"
        )
    if own.origin == "column":
        return None
    if model.angular_velocity is not None and model.angular_velocity.any():
        return (
            "the rotation column does not account for the gravity that the pressure gradient "
            f"lacks: check its unit. The model is taken to have {own}"
        )
    if own.misfit > max(_IMBALANCE, _FAR_FROM_UNIFORM * own.support):
        return (
            f"the model is taken to have {own}, but that leaves {100 * own.misfit:.2g} % "
            "unexplained: it rotates differentially, or is not hydrostatic. Give its angular "
            "velocity as a column"
        )
    return None


def _impossible_density(model: "Model1D") -> str | None:
    mass, radius = model.mass, model.radius
    if mass < _SMALLEST_BODY or not 0.5 < model.G / constants.G < 2:
        return None
    mean, well = _mean_density(model), model.G * mass / radius
    if well > 4 / 9 * _SPEED_OF_LIGHT**2:  # Buchdahl's limit
        reason = "it would be a black hole"
    elif mean > _highest_mean_density(mass):
        reason = "no matter is so compressed by so little gravity"
        if mass > constants.SOLAR_MASS:
            reason = "no star so massive is so compact"
    elif mean < _LIGHTEST_CONDENSED and well < _SHALLOWEST_WELL and mass < 0.1 * JUPITER.mass:
        reason = "it is too thin for a solid or a liquid, and too light to hold a gas"
    else:
        return None
    return (
        f"a body of {format_mass(mass, 3)} and {format_radius(radius, mass, 3)}, with a mean "
        f"density of {mean:.3g} g/cm3, is impossible, since {reason}: check the units of the "
        "radius and the density"
    )


def _mean_density(model: "Model1D") -> float:
    return model.mass / (4 * np.pi / 3 * model.radius**3)


def _highest_mean_density(mass: float) -> float:
    """A bound (g/cm3) that lies a few times above the densest body of each mass.

    Cold iron has 8 g/cm3 in a small body, 12 at an Earth mass and about 100 at Jupiter's, and its
    density goes as M^2 once degenerate (Zapolsky & Salpeter 1969). Neutron stars have only
    Buchdahl's limit. Stars beyond 300 Msun, stripped or metal-free, stay below 10 g/cm3, and grow
    thinner with mass.
    """
    solar = mass / constants.SOLAR_MASS
    if solar < _LIGHTEST_NEUTRON_STAR:
        return 25 * math.sqrt(1 + mass / EARTH.mass) + 1e7 * solar**2
    return math.inf if solar < _HEAVIEST_STAR else 100 * _HEAVIEST_STAR / solar
