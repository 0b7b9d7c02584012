"""Derive the density of a profile that lists none, and apply MESA's mass corrections to it."""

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

# The columns that give a cell's mass, most precise first. An outer cell can weigh 1e-14 of the
# star, which a difference of enclosed masses cannot resolve.
_CELL_MASSES = ("dm", "dq", "logdq", "log_dq")
_ENCLOSED_MASSES = ("mass", "mass_grams", "q", "logM", "log_mass", "log_q")
MASSES = (*_CELL_MASSES, *_ENCLOSED_MASSES)
# A cell is "resolved" if rounding leaves a smaller relative error in its density. Interpolating the
# outer cells to their faces already causes about this much.
_MAX_ROUNDING_ERROR = 3e-3
# The unresolved cells may hold at most this fraction of the mass.
_MAX_UNRESOLVED_MASS = 0.01


def from_masses(profile: ProfileFile, cells: Cells, radius: str, request: Request) -> Array:
    """Return each cell's mass over its volume. `radius` names the column that gave the faces.

    MESA's cells are uniform, so this is MESA's own density, to the precision of the file's digits.
    """
    name = profile.first(MASSES)
    assert name is not None
    advice = "add logRho to profile_columns.list, and write the profile again"
    if profile.thinning and name not in _CELL_MASSES:
        raise ReadError(f"a thinned profile does not give the density of its cells: {advice}")
    values, rounding = profile.column(name), profile.rounding(name)
    if name in ("dm", "mass_grams"):
        unit = 1.0
    else:  # q is a fraction of the mass above the core
        unit = cells.mass - cells.core_mass if name.endswith("q") else cells.sun.mass
    if name in _CELL_MASSES:
        masses, error = values * unit, rounding
    else:
        masses = np.diff(values * unit, prepend=0.0 if name.endswith("q") else cells.core_mass)
        error = rounding * values * unit / masses
    error = np.abs(error) + np.abs(profile.rounding(radius) * cells.r / np.diff(cells.faces))
    density = masses / volumes(cells.faces)

    resolved = error < _MAX_ROUNDING_ERROR
    if (backwards := resolved & ~(density > 0)).any():
        zone = density.size - int(backwards.argmax())
        raise ReadError(f"{name} or {radius} is out of order at zone {zone}: the file is damaged")
    if resolved.all():
        return density
    if resolved.sum() < 2 or masses[~resolved].sum() > _MAX_UNRESOLVED_MASS * masses.sum():
        raise ReadError(f"{name} and {radius} have too few digits to give the density: {advice}")
    request.warn(
        f"{name} and {radius} have too few digits to give the density of {(~resolved).sum()} thin "
        f"cell(s), which is estimated from their neighbours: for pulsations, {advice}"
    )
    return _fill_in(density, resolved, cells)


def _fill_in(density: Array, resolved: Mask, cells: Cells) -> Array:
    """Estimate the density of the unresolved cells from that of the resolved ones.

    ln(density) is interpolated linearly in ln P, or in r if there is no pressure, and is
    extrapolated above the last resolved cell.
    """
    middle = midway(cells.faces)
    height = middle if cells.pressure is None else -np.log(cells.pressure)
    known, logarithm = height[resolved], np.log(density[resolved])
    slope = min((logarithm[-1] - logarithm[-2]) / (known[-1] - known[-2]), 0.0)
    estimate = np.interp(height, known, logarithm) + slope * np.maximum(height - known[-1], 0.0)
    return np.where(resolved, density, np.exp(estimate))


def with_mass_corrections(cells: Cells, request: Request, repairs: list[str]) -> Cells:
    """Return the cells with their gravitational density, if the run used mass corrections.

    A profile does not say so, and all its masses are baryonic. The sign is a pressure that exceeds
    the weight of the cells. The corrections are applied if they remove nine tenths of that excess.
    The module `mass_corrections` explains them.
    """

    def excess(cells: Cells) -> float:
        """Return the relative excess of the pressure drop over the weight; NaN if unknown."""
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
