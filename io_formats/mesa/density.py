"""The density of a profile's cells: derived where it lists none, corrected where it is baryonic."""

from dataclasses import replace

import numpy as np

from io_formats._building import mass_corrections
from io_formats._building.shells import volumes
from io_formats._parsing.request import Request
from io_formats.mesa.cells import Cells, fit_G_to_cells
from io_formats.mesa.columns import ProfileFile
from rubis import ReadError
from rubis.common.arrays import Array, Mask
from rubis.numerics.sums import midway

# The most precise come first: an outer cell can weigh 1e-14 of the star.
_CELL_MASSES = ("dm", "dq", "logdq", "log_dq")
_ENCLOSED_MASSES = ("mass", "mass_grams", "q", "logM", "log_mass", "log_q")
MASSES = (*_CELL_MASSES, *_ENCLOSED_MASSES)
_WORST_ROUNDING = 3e-3  # of a density: about the error of bringing outer cells to their faces
_MOST_UNRESOLVED = 0.01  # the share of the mass that cells with a worse rounding may hold


def from_masses(profile: ProfileFile, cells: Cells, radius: str, request: Request) -> Array:
    """The density of `cells`, whose faces come from the column `radius`.

    MESA's cells are uniform, so this is its own density, as far as the file's digits allow.
    """
    name = profile.first(MASSES)
    assert name is not None
    advice = "add logRho to profile_columns.list, and write the profile again"
    if profile.thinning and name not in _CELL_MASSES:
        raise ReadError(f"a thinned profile does not give the density of its cells: {advice}")
    values, rounding = profile.column(name), profile.rounding(name)
    if name in ("dm", "mass_grams"):
        unit = 1.0
    else:  # q is a share of the mass above the core
        unit = cells.mass - cells.core_mass if name.endswith("q") else cells.sun.mass
    if name in _CELL_MASSES:
        masses, error = values * unit, rounding
    else:
        masses = np.diff(values * unit, prepend=0.0 if name.endswith("q") else cells.core_mass)
        error = rounding * values * unit / masses
    error = np.abs(error) + np.abs(profile.rounding(radius) * cells.r / np.diff(cells.faces))
    density = masses / volumes(cells.faces)

    resolved = error < _WORST_ROUNDING
    if (backwards := resolved & ~(density > 0)).any():
        zone = density.size - int(backwards.argmax())
        raise ReadError(f"{name} or {radius} is out of order at zone {zone}: the file is damaged")
    if resolved.all():
        return density
    if resolved.sum() < 2 or masses[~resolved].sum() > _MOST_UNRESOLVED * masses.sum():
        raise ReadError(f"{name} and {radius} have too few digits to give the density: {advice}")
    request.warn(
        f"{name} and {radius} have too few digits to give the density of {(~resolved).sum()} thin "
        f"cell(s), which is estimated from their neighbours: for pulsations, {advice}"
    )
    return _fill_in(density, resolved, cells)


def _fill_in(density: Array, resolved: Mask, cells: Cells) -> Array:
    """Interpolate ln(density); above the last cell resolved, keep its slope against ln P, or r."""
    middle = midway(cells.faces)
    height = middle if cells.pressure is None else -np.log(cells.pressure)
    known, logarithm = height[resolved], np.log(density[resolved])
    slope = min((logarithm[-1] - logarithm[-2]) / (known[-1] - known[-2]), 0.0)
    estimate = np.interp(height, known, logarithm) + slope * np.maximum(height - known[-1], 0.0)
    return np.where(resolved, density, np.exp(estimate))


def with_mass_corrections(cells: Cells, request: Request, repairs: list[str]) -> Cells:
    """The cells with their true density, if that explains nine tenths of an excess of pressure.

    A profile does not say whether the corrections were on: all its masses are baryonic.
    """

    def excess(cells: Cells) -> float:
        return fit_G_to_cells(cells)[0] / cells.sun.G - 1

    if cells.pressure is None or not {"X", "Y"} <= cells.composition.keys():
        return cells
    if not excess(cells) > mass_corrections.SMALLEST_CORRECTION:
        return cells
    factor = mass_corrections.from_composition(cells.composition["X"], cells.composition["Y"])
    mass = cells.mass + float((factor - 1) @ cells.masses)
    for pressure in (cells.pressure, mass_corrections.true_weight(cells.pressure, factor)):
        corrected = replace(cells, mass=mass, density=cells.density * factor, pressure=pressure)
        if abs(excess(corrected)) < excess(cells) / 10:
            repairs.append(mass_corrections.report(factor, pressure is not cells.pressure, request))
            return corrected
    return cells
