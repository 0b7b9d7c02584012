"""From a file's columns to a `Model1D`: what every reader does last."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from io_formats._building import cores, mass_corrections
from io_formats._building import gravity as _gravity
from io_formats._building.placeholders import blank_zeros, drop_false_neutrality
from io_formats._parsing.request import Request
from rubis import Model1D, constants
from rubis.common.arrays import Array
from rubis.model1d.model import COLUMN_UNITS

# Codes write zeros for what they do not compute, or a tiny value where others divide by it.
_FLOOR = 1e-20
_OVERFLOW = 1e90  # and 1e99 for what overflowed
# No layer can turn faster than an orbit around the whole mass; twice leaves room for odd models.
_FASTEST_ROTATION = 2.0
_SPECIES = "species "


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
    on_core: bool = False,
    maybe_mesa: bool = False,
    **values: Any,
) -> Model1D:
    """Settle G, drop filler, and build the model with its provenance.

    `values` are those of `Model1D`, in cgs, with rows in either order; None is absent. `G` is the
    value that the file stores, unless `G_origin` says otherwise. Without it, G is the caller's, or
    the reader's own `estimate`, or is recovered from the pressure; `likely_G` settles a tie between
    known values. `N2` (s^-2), with `enclosed_mass`, stands for the buoyancy. `on_core` says that
    the rows start on an inert core. With `maybe_mesa`, such a core and mass corrections are looked
    for, which MESA's pulsation files hold without saying so.
    """
    values = {name: value for name, value in values.items() if value is not None}
    repairs = list(repairs)
    # The repairs work from the centre outwards.
    outwards = slice(None, None, -1 if values["r"][0] > values["r"][-1] else 1)
    species = values.pop("composition", {})
    columns = {name: values.pop(name) for name in COLUMN_UNITS if name in values}
    columns |= {_SPECIES + name: column for name, column in species.items() if column.any()}
    if N2 is not None:
        columns["N2"] = N2
    columns = {name: column[outwards] for name, column in columns.items()}
    for name in ("luminosity", "photosphere"):
        if not _FLOOR < values.get(name, 1) < _OVERFLOW:
            del values[name]
    _drop_filler(columns, values.get("mass"), request, repairs)
    if maybe_mesa:
        on_core = cores.cut_at_core(columns, request)
        mass_corrections.correct_points(columns, request, repairs)

    r, mass = columns["r"], columns.get("enclosed_mass")
    if G is None:
        if estimate is None and "pressure" in columns:
            rate = columns.get("angular_velocity")
            estimate = _gravity.from_balance(r, columns["density"], columns["pressure"], mass, rate)
        G, G_origin = _gravity.choose(request, estimate, likely_G)
    if N2 is not None:
        buoyancy = columns.pop("N2") * r**3 / (G * columns["enclosed_mass"])
        columns["buoyancy"] = np.where((r > 0) & (mass != 0), buoyancy, 0.0)
    drop_false_neutrality(columns, request, repairs)
    if on_core:
        repairs.append(cores.add_core(columns, G, request))

    # Back in the file's order, in which Model1D counts the points that it refuses.
    columns = {name: column[outwards] for name, column in columns.items()}
    values["composition"] = {
        name: columns.pop(_SPECIES + name) for name in species if _SPECIES + name in columns
    }
    provenance = request.provenance(
        variant=variant, header=header, G_origin=G_origin, repairs=tuple(repairs)
    )
    return Model1D(**values, **columns, G=G, provenance=provenance)


def _drop_filler(
    columns: dict[str, Array], mass: float | None, request: Request, repairs: list[str]
) -> None:
    if "temperature" in columns:
        temperature = columns["temperature"]
        columns["temperature"] = np.where(np.abs(temperature) <= _FLOOR, 0.0, temperature)
    blank_zeros(columns, request, repairs)
    for name in ("angular_velocity", "radial_velocity"):
        if name in columns and not columns[name].any():
            del columns[name]
    if "angular_velocity" in columns and (reason := filler_rotation(columns, mass)):
        request.warn(f"the rotation column is ignored as filler: {reason}")
        repairs.append("filler rotation column dropped")
        del columns["angular_velocity"]


def filler_rotation(columns: dict[str, Array], mass: float | None = None) -> str | None:
    """Why the angular velocity cannot be a real one, if it cannot."""
    r, density, rate = columns["r"], columns["density"], np.abs(columns["angular_velocity"])
    mass = mass or float(abs(2 * np.pi / 3 * np.diff(r**3) @ (density[1:] + density[:-1])))
    excess = float(np.max(rate * np.sqrt(r**3 / (constants.G * mass)), initial=0.0))
    if excess > _FASTEST_ROTATION:
        return f"it reaches {excess:.3g} times the break-up rate"
    if (rate == 1).all():
        return "it is 1 everywhere"
    return None
