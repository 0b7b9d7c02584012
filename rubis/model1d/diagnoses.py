"""Warn of a model that is valid but physically suspect, whatever format it came from.

Each check returns the text of its warning, or None. The module `balance` defines the "deficit".
"""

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
from rubis.model1d.release_1_0 import is_from_1_0
from rubis.model1d.scaled import balance_of, profile_of, row_levels

if TYPE_CHECKING:
    from rubis.model1d.model import Model1D

# The largest deficit, beyond the table's errors, that needs no warning. The choice of G accounts
# for 4e-4, and a static envelope on a coarse mesh can reach 2e-3.
_MAX_STATIC_DEFICIT = 3e-3
# With fewer rows, interpolating the density of a centrally condensed body can cause such a deficit.
_FEW_ROWS = 20
# A fitted uniform rotation is doubtful if it leaves this fraction of the largest deficit
# unexplained.
_MAX_UNIFORM_MISFIT = 0.25
# In units of the orbital velocity sqrt(G m/r). The kinetic energy is then 1e-4 of the gravitational
# one.
_MAX_RADIAL_VELOCITY = 1e-2
# Outer rows count as an ambient medium if their density is constant to 1 %, over at least 2 % of R,
# and is under a thousandth of the body's mean density.
_MEDIUM_FLATNESS, _MEDIUM_MIN_WIDTH, _MEDIUM_MAX_DENSITY = 1e-2, 2e-2, 1e-3
# The smallest central point mass that is reported, over M. Less is within the errors of a table.
_MIN_POINT_MASS = 1e-3
# Solids and liquids, even porous ones, are denser than this (g/cm3).
_MIN_CONDENSED_DENSITY = 0.1
# Below this G M/R (erg/g), hydrogen at 300 K escapes. The most inflated planets known have 2e11.
_MIN_BINDING_POTENTIAL = 5e10
_LIGHTEST_NEUTRON_STAR, _HEAVIEST_STAR = 0.1, 300  # Msun
# This is the mass (g) of a boulder a kilometre wide. A lighter model is taken to be in units other
# than cgs.
_MIN_CGS_MASS = 1e15
_SPEED_OF_LIGHT = 2.99792458e10


def diagnose(model: "Model1D") -> list[str]:
    """Return the warnings for a model: at most one on its structure, and one on its density.

    A specific cause, such as a point mass, is reported in place of the imbalance that results from
    it.
    """
    structure = _ambient_medium(model) or missing_central_mass(model) or _imbalance(model)
    structure = _faults_of_version_1_0(model) or structure or _fast_radial_motion(model)
    return list(filter(None, (structure, _impossible_density(model))))


def unreported_imbalance(model: "Model1D") -> list[str]:
    """Return any warning of imbalance for a model built from arrays, and so never diagnosed."""
    return list(filter(None, [_imbalance(model)])) if not model.provenance.format else []


def _faults_of_version_1_0(model: "Model1D") -> str | None:
    """Warn if rubis 1.0 stored the model with a fault that reading its source again would mend.

    A stored model always keeps its values, so the fault cannot be corrected on loading.
    """
    if not is_from_1_0(model):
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
    """Warn if the mass column holds a central point mass that the density does not.

    The column then exceeds the integral of the density by about the same amount at every radius.
    """
    if model.enclosed_mass is None or model.r.size < 4:
        return None
    rows = np.array([1, model.r.size // 2, -1])
    integral = model.integrated_mass * profile_of(model).mass(row_levels(model)[rows])
    surplus = model.enclosed_mass[rows] - integral
    if (
        surplus[0] < max(_MIN_POINT_MASS * model.enclosed_mass[-1], integral[0])
        or np.ptp(surplus) > surplus[0] / 2
    ):
        return None
    return _point_mass_warning("the mass column", surplus[0], model.enclosed_mass[-1])


def _point_mass_warning(evidence: str, core: float, total: float) -> str:
    return (
        f"{evidence} shows a point-mass core of {format_mass(core, 3, body=total)}, "
        f"{100 * core / total:.3g} % of the whole, that the density lacks. Only the density is "
        "deformed: add rows for the core, with a density that holds its mass"
    )


def _ambient_medium(model: "Model1D") -> str | None:
    """Warn if the outer rows are the thin uniform gas that hydrodynamic codes put around a star."""
    outer_density = model.density[-2]
    flat = np.abs(model.density[:-1] - outer_density) <= _MEDIUM_FLATNESS * outer_density
    if flat.all() or (first := flat.size - int(flat[::-1].argmin())) > flat.size - 2:
        return None
    edge = model.r[first]
    if edge > (
        1 - _MEDIUM_MIN_WIDTH
    ) * model.radius or outer_density > _MEDIUM_MAX_DENSITY * model.mass / (
        4 * np.pi / 3 * edge**3
    ):
        return None
    if model.pressure is not None:  # a thin layer that its pressure holds up is part of the body
        weight = model.G * model.mass * outer_density * (1 / edge - 1 / model.radius)
        if model.pressure[first] - model.pressure[-1] > weight / 2:
            return None
    return (
        f"beyond {format_radius(edge, model.mass, 4)} the density is uniform, at "
        f"{outer_density:.3g} g/cm3: this looks like an ambient medium, not a part of the body. "
        "Its outer edge is taken as the surface, and the rate refers to it: remove those rows"
    )


def _imbalance(model: "Model1D") -> str | None:
    """Warn if the pressure gradient does not balance gravity, and name the likeliest cause."""
    balance = None if model.polytrope is not None else balance_of(model)
    if balance is None:
        return None
    if model.rotating:
        return _doubtful_rotation(model)
    beyond_noise = np.abs(balance.deficit) - balance.error - balance.truncation
    if beyond_noise.max() > _MAX_STATIC_DEFICIT or deficit_grows_outwards(balance):
        shell = int(beyond_noise.argmax())
        deficit = balance.deficit[shell]
        return _point_mass_from_pressure(model, balance) or (
            f"the model is not hydrostatic: its pressure gradient "
            f"{'lacks' if deficit > 0 else 'exceeds gravity by'} {100 * abs(deficit):.2g} %"
            f"{' of gravity' * bool(deficit > 0)} near r/R = {balance.x[shell]:.2g}, "
            f"{_likely_cause(model, balance)}. It is taken as a static body with this density"
        )
    return None


def _fast_radial_motion(model: "Model1D") -> str | None:
    """Warn if the layers move radially, even if the pressure shows no imbalance.

    A pulsating star passes through equilibrium twice in each cycle, and a saved MESA model has no
    pressure to check.
    """
    if (speed := radial_motion(model)) > _MAX_RADIAL_VELOCITY:
        return (
            f"the model is not at rest: its layers move radially at up to {100 * speed:.2g} % of "
            "the orbital velocity. Its density is deformed as if it were in equilibrium"
        )
    return None


def _likely_cause(model: "Model1D", balance: Balance) -> str:
    """Return the clause of the imbalance warning that suggests its cause."""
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


def _point_mass_from_pressure(model: "Model1D", balance: Balance) -> str | None:
    """Warn if the pressure gradient supports a central point mass that the density lacks.

    A point mass adds a fraction of gravity that is proportional to 1/m. Each shell but the central
    one then gives a value for that mass. They must agree, and 1/m must vary enough between the
    shells to rule out a wrong G.
    """
    if balance.x.size < 4:
        return None
    shape = balance.deficit_caused_by(np.append(0.0, 1 / balance.mass[1:]))[1:]
    core = -balance.deficit[1:] / shape
    if (
        core.min() < _MIN_POINT_MASS
        or np.ptp(core) > core.min() / 10
        or np.ptp(shape) < shape.min() / 2
    ):
        return None
    mass = model.integrated_mass
    return _point_mass_warning("the pressure", core[-1] * mass, (1 + core[-1]) * mass)


def _doubtful_rotation(model: "Model1D") -> str | None:
    """Warn if a model that counts as rotating is at break-up, or is badly fitted by its rate."""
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
    if own.misfit > max(_MAX_STATIC_DEFICIT, _MAX_UNIFORM_MISFIT * own.support):
        return (
            f"the model is taken to have {own}, but that leaves {100 * own.misfit:.2g} % "
            "unexplained: it rotates differentially, or is not hydrostatic. Give its angular "
            "velocity as a column"
        )
    return None


def _impossible_density(model: "Model1D") -> str | None:
    """Warn if no real body has this mass and radius, which usually means that a unit is wrong."""
    mass, radius = model.mass, model.radius
    if mass < _MIN_CGS_MASS or not 0.5 < model.G / constants.G < 2:
        return None
    mean, potential = _mean_density(model), model.G * mass / radius
    if potential > 4 / 9 * _SPEED_OF_LIGHT**2:  # Buchdahl's limit
        reason = "it would be a black hole"
    elif mean > _highest_mean_density(mass):
        reason = "no matter is so compressed by so little gravity"
        if mass > constants.SOLAR_MASS:
            reason = "no star so massive is so compact"
    elif (
        mean < _MIN_CONDENSED_DENSITY
        and potential < _MIN_BINDING_POTENTIAL
        and mass < 0.1 * JUPITER.mass
    ):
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
    """Return an upper bound on the mean density (g/cm3) of any body of this mass.

    The bound lies a few times above the densest real bodies. Cold iron has 8 g/cm3 in a small body,
    12 at the Earth's mass and about 100 at Jupiter's. Once it is degenerate, its density grows as
    M^2 (Zapolsky & Salpeter 1969). Between 0.1 and 300 Msun, compact objects leave only Buchdahl's
    limit, which the caller checks. Heavier stars, even stripped or metal-free ones, stay below 10
    g/cm3, and their density falls with mass.
    """
    solar = mass / constants.SOLAR_MASS
    if solar < _LIGHTEST_NEUTRON_STAR:
        return 25 * math.sqrt(1 + mass / EARTH.mass) + 1e7 * solar**2
    return math.inf if solar < _HEAVIEST_STAR else 100 * _HEAVIEST_STAR / solar
