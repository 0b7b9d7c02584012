"""What else must change when some values of a model are replaced.

A value counts as derived if it equals what the model would derive. That needs no record, so it
holds for a model that was pickled, or written to a file and read back.
"""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from rubis.common.arrays import Array
from rubis.common.errors import InputError
from rubis.common.units import measure
from rubis.model1d.rows import as_column
from rubis.model1d.stratification import adiabatic_gamma1

if TYPE_CHECKING:
    from rubis.model1d.model import Model1D

_ROUNDING = 1e-12  # another machine's sums can differ from ours in their last digits


def replaced_values(
    model: "Model1D", values: dict[str, Any], changes: dict[str, Any]
) -> tuple[dict[str, Any], bool]:
    """The parameters of the new model, and whether it still needs an adiabatic Gamma1."""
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
        adiabatic = new_gradients and "gamma1" not in changes and _has_adiabatic_gamma1(model)
        if adiabatic:
            follows |= {"gamma1": None, "buoyancy": None}
        elif "gamma1" in changes and not _same_rows(changes["gamma1"], model.gamma1):
            follows["buoyancy"] = None
    return {**values, **follows, **changes}, adiabatic


def _mass(model: "Model1D", changes: dict[str, Any]) -> dict[str, Any]:
    if math.isclose(model.mass, model.integrated_mass, rel_tol=_ROUNDING):
        return {"mass": None}
    if model.enclosed_mass is not None and changes.get("enclosed_mass") is not None:
        outermost = _largest(changes["enclosed_mass"], "g", "enclosed_mass")
        if outermost > 0 and model.enclosed_mass.max() > 0:
            return {"mass": model.mass * (outermost / model.enclosed_mass.max())}
    return {}


def _photosphere(model: "Model1D", changes: dict[str, Any]) -> dict[str, Any]:
    """Some files end just below their photosphere: only a cut deeper than theirs drops it."""
    if model.photosphere is None or changes.get("r") is None:
        return {}
    reached = _largest(changes["r"], "cm", "r") >= min(model.photosphere, model.radius)
    return {} if reached else {"photosphere": None}


def _surface_pressure_follows(model: "Model1D", changes: dict[str, Any]) -> bool:
    """Removing the column of pressure leaves the body as it was, and so its surface."""
    derived = 0.0 if model.pressure is None else model.pressure[-1]
    if model.surface_pressure != derived:
        return False
    if changes.get("pressure") is not None:
        return True
    return changes.get("r") is not None and _largest(changes["r"], "cm", "r") != model.radius


def _rescaled_polytrope(model: "Model1D", changes: dict[str, Any]) -> dict[str, Array]:
    """A polytrope can only be scaled, and its pressure and masses scale with it."""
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
    """A buoyancy of zero throughout says only that Gamma1 is dlnP/dlnrho."""
    return model.gamma1 is not None and model.buoyancy is not None and not model.buoyancy.any()


def _has_adiabatic_gamma1(model: "Model1D") -> bool:
    try:
        return _same_rows(adiabatic_gamma1(model, np.ones(model.r.size, dtype=bool)), model.gamma1)
    except InputError:
        return False


def _same_rows(new: Any, old: Any) -> bool:
    if new is None or (new := as_column(new, "", "gamma1")).shape != old.shape:
        return False
    return bool(np.allclose(new, old, rtol=math.sqrt(_ROUNDING), atol=0))


def _largest(column: Any, unit: str, name: str) -> float:
    return float(as_column(column, unit, name).max(initial=0.0))
