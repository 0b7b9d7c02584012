"""What else must change when `Model1D.replace` replaces some values of a model.

A value that was derived from the old ones must be derived again, while one that the user stated is
kept. A value counts as derived if it equals what the model would derive. That test needs no record,
so it also holds for a model that was pickled, or written to a file and read back.
"""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from rubis.common.arrays import Array
from rubis.common.units import measure
from rubis.model1d.rows import as_column
from rubis.model1d.stratification import SAME_GAMMA1, adiabatic_rows

if TYPE_CHECKING:
    from rubis.model1d.model import Model1D

_ROUNDING = 1e-12  # another machine's sums can differ from ours in their last digits


def replaced_values(
    model: "Model1D", values: dict[str, Any], changes: dict[str, Any]
) -> tuple[dict[str, Any], bool]:
    """Return the parameters of the new model, and whether it still needs an adiabatic Gamma1.

    `values` are the parameters of `model`, and `changes` those that the user replaces. A parameter
    that is set to None here is derived again by the constructor.
    """
    new_body = bool(changes.keys() & {"r", "density"})
    follows: dict[str, Any] = {}
    if model.polytrope is not None and "polytrope" not in changes:
        follows |= _rescaled_polytrope(model, changes)
    if new_body:
        follows |= _mass(model, changes) | _photosphere(model, changes)
    if _surface_pressure_follows(model, {**follows, **changes}):
        follows["surface_pressure"] = None
    adiabatic = False
    if _is_neutral(model) and "buoyancy" not in changes:
        new_gradients = new_body or changes.get("pressure") is not None
        adiabatic = new_gradients and "gamma1" not in changes and bool(adiabatic_rows(model).all())
        if adiabatic:
            follows |= {"gamma1": None, "buoyancy": None}
        elif "gamma1" in changes and not _same_gamma1(changes["gamma1"], model.gamma1):
            follows["buoyancy"] = None
    return {**values, **follows, **changes}, adiabatic


def _mass(model: "Model1D", changes: dict[str, Any]) -> dict[str, Any]:
    """Let the mass follow the density if it was its integral, or else scale as `enclosed_mass`."""
    if math.isclose(model.mass, model.integrated_mass, rel_tol=_ROUNDING):
        return {"mass": None}
    if model.enclosed_mass is not None and changes.get("enclosed_mass") is not None:
        outermost = _largest(changes["enclosed_mass"], "g", "enclosed_mass")
        if outermost > 0 and model.enclosed_mass.max() > 0:
            return {"mass": model.mass * (outermost / model.enclosed_mass.max())}
    return {}


def _photosphere(model: "Model1D", changes: dict[str, Any]) -> dict[str, Any]:
    """Drop the photosphere if the new rows no longer reach it.

    Some files end just below their photosphere. It is kept while the rows reach as far as theirs.
    """
    if model.photosphere is None or changes.get("r") is None:
        return {}
    reached = _largest(changes["r"], "cm", "r") >= min(model.photosphere, model.radius)
    return {} if reached else {"photosphere": None}


def _surface_pressure_follows(model: "Model1D", changes: dict[str, Any]) -> bool:
    """Whether the surface pressure was derived, and a new pressure or radius now outdates it.

    Removing the column of pressure does not: the body stays as it was, and so does its surface.
    """
    derived = 0.0 if model.pressure is None else model.pressure[-1]
    if model.surface_pressure != derived:
        return False
    if changes.get("pressure") is not None:
        return True
    return changes.get("r") is not None and _largest(changes["r"], "cm", "r") != model.radius


def _rescaled_polytrope(model: "Model1D", changes: dict[str, Any]) -> dict[str, Array]:
    """Scale the pressure and the enclosed mass of a polytrope with its radius, density and G."""
    if not changes.keys() & {"r", "density", "G"}:
        return {}
    size, density, G = 1.0, 1.0, 1.0
    if changes.get("r") is not None:
        size = _largest(changes["r"], "cm", "r") / model.radius
    if changes.get("density") is not None:
        density = _largest(changes["density"], "g/cm3", "density") / model.density.max()
    if changes.get("G") is not None:
        G = measure(changes["G"], "cm3/(g s2)", "G", "6.674e-8", bare=True) / model.G
    factors = {"pressure": G * (density * size) ** 2, "enclosed_mass": density * size**3}
    return {
        name: factor * column
        for name, factor in factors.items()
        if (column := getattr(model, name)) is not None and 0 < factor < math.inf
    }


def _is_neutral(model: "Model1D") -> bool:
    """Whether the buoyancy is zero throughout, which says only that Gamma1 is dlnP/dlnrho."""
    return model.gamma1 is not None and model.buoyancy is not None and not model.buoyancy.any()


def _same_gamma1(new: Any, old: Any) -> bool:
    if new is None or (new := as_column(new, "", "gamma1")).shape != old.shape:
        return False
    return bool(np.allclose(new, old, rtol=SAME_GAMMA1, atol=0))


def _largest(column: Any, unit: str, name: str) -> float:
    """Return the largest value of a column, which may be a quantity, in `unit`."""
    return float(as_column(column, unit, name).max(initial=0.0))
