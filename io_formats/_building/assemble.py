"""From a file's columns to a `Model1D`: what every reader does last."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from io_formats._building import gravity as _gravity
from io_formats._building.placeholders import blank_zeros, drop_false_neutrality
from io_formats._parsing.request import Request
from rubis import Model1D, constants
from rubis.common.arrays import Array

# Codes write zeros for what they do not compute, or a tiny value where others divide by it.
_FLOOR = 1e-20
_OVERFLOW = 1e90  # and 1e99 for what overflowed
# No layer can turn faster than an orbit around the whole mass; twice leaves room for odd models.
_FASTEST_ROTATION = 2.0


def assemble(
    request: Request,
    *,
    variant: str = "",
    header: str = "",
    repairs: Iterable[str] = (),
    G: float | None = None,
    G_origin: str = "stored in the file",
    estimate: _gravity.Estimate | None = None,
    likely_G: float | None = None,
    N2: Array | None = None,
    **values: Any,
) -> Model1D:
    """Settle G, drop filler, and build the model with its provenance.

    `values` are those of `Model1D`, in cgs, with rows in either order; None is absent. `G` is the
    value that the file stores, unless `G_origin` says otherwise. Without it, G is the caller's, or
    the reader's own `estimate`, or is recovered from the pressure; `likely_G` settles a tie between
    known values. `N2` (s^-2), with `enclosed_mass`, stands for the buoyancy.
    """
    values = {name: value for name, value in values.items() if value is not None}
    repairs = list(repairs)
    r, mass = values["r"], values.get("enclosed_mass")
    if "temperature" in values:
        temperature = values["temperature"]
        values["temperature"] = np.where(np.abs(temperature) <= _FLOOR, 0.0, temperature)
    blank_zeros(values, request, repairs)
    if "angular_velocity" in values and not values["angular_velocity"].any():
        del values["angular_velocity"]
    species = values.get("composition", {})
    values["composition"] = {name: column for name, column in species.items() if column.any()}
    for name in ("luminosity", "photosphere"):
        if not _FLOOR < values.get(name, 1) < _OVERFLOW:
            del values[name]
    if "angular_velocity" in values and (reason := filler_rotation(values)):
        request.warn(f"the rotation column is ignored as filler: {reason}")
        repairs.append("filler rotation column dropped")
        del values["angular_velocity"]

    if G is None:
        if estimate is None and "pressure" in values:
            rate = values.get("angular_velocity")
            estimate = _gravity.from_balance(r, values["density"], values["pressure"], mass, rate)
        G, G_origin = _gravity.choose(request, None, estimate, likely_G)
    if N2 is not None:
        values["buoyancy"] = np.where(
            (r > 0) & (mass != 0), N2 * r**3 / (G * values["enclosed_mass"]), 0.0
        )
    drop_false_neutrality(values, request, repairs)
    provenance = request.provenance(
        variant=variant, header=header, G_origin=G_origin, repairs=tuple(repairs)
    )
    return Model1D(**values, G=G, provenance=provenance)


def filler_rotation(values: dict[str, Any]) -> str | None:
    """Why the angular velocity cannot be a real one, if it cannot."""
    r, rate = values["r"], np.abs(values["angular_velocity"])
    mass = values.get("mass") or abs(
        2 * np.pi / 3 * np.diff(r**3) @ (values["density"][1:] + values["density"][:-1])
    )
    excess = float(np.max(rate * np.sqrt(r**3 / (constants.G * mass)), initial=0.0))
    if excess > _FASTEST_ROTATION:
        return f"it reaches {excess:.3g} times the break-up rate"
    if (rate == 1).all():
        return "it is 1 everywhere"
    return None
