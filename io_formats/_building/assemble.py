"""Build a `Model1D` from a file's columns. This is the last step of most readers."""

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
from rubis.model1d.rows import MAX_VALUE

# For a quantity that they do not compute, codes write zero, or a tiny value that can be divided by.
_PLACEHOLDER_FOR_ZERO = 1e-20
# No layer rotates faster than an orbit around the whole mass, sqrt(G M/r^3). The factor 2 leaves
# room for models that are slightly beyond break-up.
_MAX_RATE_OVER_ORBITAL = 2.0
_SPECIES_PREFIX = "species "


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
    """Choose G, drop the placeholder columns, and build the model with its provenance.

    Parameters
    ----------
    variant, header, repairs
        Entries of the provenance. Further repairs are added to `repairs`.
    G, G_origin
        The gravitational constant and where it came from, if the reader knows it.
    estimate, likely_G
        Without `G`, these go to `gravity.choose`. By default, the estimate is fitted to
        hydrostatic equilibrium.
    N2
        The squared buoyancy frequency (s^-2), for files that give it in place of the buoyancy
        A = N^2 r/g. It needs `enclosed_mass`.
    on_core
        Whether the rows start on top of an inert core, which is then filled in.
    maybe_mesa
        Whether MESA may have written the file. Its pulsation files can hold an inert core or
        mass corrections without saying so, and both are then looked for.
    **values
        The arguments of `Model1D`, in cgs, with rows in either order. None means absent.
    """
    values = {name: value for name, value in values.items() if value is not None}
    repairs = list(repairs)
    # The steps below expect the centre first.
    outwards = slice(None, None, -1 if values["r"][0] > values["r"][-1] else 1)
    species = values.pop("composition", {})
    columns = {name: values.pop(name) for name in COLUMN_UNITS if name in values}
    columns |= {_SPECIES_PREFIX + name: column for name, column in species.items() if column.any()}
    if N2 is not None:
        columns["N2"] = N2
    columns = {name: column[outwards] for name, column in columns.items()}
    for name in ("luminosity", "photosphere"):
        if not _PLACEHOLDER_FOR_ZERO < values.get(name, 1) < MAX_VALUE:
            del values[name]
    _drop_placeholders(columns, values.get("mass"), request, repairs)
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

    # Restore the file's order, so that the errors of Model1D number the points as the file does.
    columns = {name: column[outwards] for name, column in columns.items()}
    values["composition"] = {
        name: columns.pop(_SPECIES_PREFIX + name)
        for name in species
        if _SPECIES_PREFIX + name in columns
    }
    provenance = request.provenance(
        variant=variant, header=header, G_origin=G_origin, repairs=tuple(repairs)
    )
    return Model1D(**values, **columns, G=G, provenance=provenance)


def _drop_placeholders(
    columns: dict[str, Array], mass: float | None, request: Request, repairs: list[str]
) -> None:
    """Remove from `columns` the values that a code writes for what it does not compute."""
    if "temperature" in columns:
        temperature = columns["temperature"]
        columns["temperature"] = np.where(
            np.abs(temperature) <= _PLACEHOLDER_FOR_ZERO, 0.0, temperature
        )
    blank_zeros(columns, request, repairs)
    for name in ("angular_velocity", "radial_velocity"):
        if name in columns and not columns[name].any():
            del columns[name]
    if "angular_velocity" in columns and (reason := why_rotation_is_placeholder(columns, mass)):
        request.warn(f"the rotation column is ignored as filler: {reason}")
        repairs.append("filler rotation column dropped")
        del columns["angular_velocity"]


def why_rotation_is_placeholder(columns: dict[str, Array], mass: float | None = None) -> str | None:
    """Return the reason why the rotation column cannot be a real rotation, or None if it can."""
    r, density, rate = columns["r"], columns["density"], np.abs(columns["angular_velocity"])
    mass = mass or float(abs(2 * np.pi / 3 * np.diff(r**3) @ (density[1:] + density[:-1])))
    excess = float(np.max(rate * np.sqrt(r**3 / (constants.G * mass)), initial=0.0))
    if excess > _MAX_RATE_OVER_ORBITAL:
        return f"it reaches {excess:.3g} times the break-up rate"
    if (rate == 1).all():
        return "it is 1 everywhere"
    return None
