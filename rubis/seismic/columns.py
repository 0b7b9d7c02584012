"""A 1D model with every column that an adiabatic oscillation code needs.

These are the columns that the 1D exports write. Unlike the seismic structure, they are not made to
agree. The model's columns are kept, and the missing ones follow from its density and Gamma1.

There are two exceptions, each with a note. A last row of zero density or pressure is replaced by
rows that approach it. A column of mass that is far from the density's integral is replaced by that
integral.
"""

from dataclasses import dataclass

import numpy as np

from rubis.common.arrays import Array
from rubis.model1d import density_unit, pressure_unit, profile_of, row_levels
from rubis.model1d.model import Model1D
from rubis.model1d.stratification import derived_buoyancy, hydrostatic_pressure
from rubis.numerics.spline import Spline, layer_slices
from rubis.seismic.surface import (
    has_singular_surface,
    regular_levels,
    surface_notes,
    surface_warnings,
)

# The central curvature of the density is measured where it has changed by this fraction, which is
# well above the noise of a file and still on the central parabola.
_CORE_CHANGE = 1e-3
# A column of mass that is further than this from the density's integral is not used.
_MASS_TOLERANCE = 1e-2
# In an evolution code's static model, the pressure gradient balances gravity far better than this.
_IMBALANCE = 2e-2


@dataclass(frozen=True)
class Columns:
    """Complete columns in cgs, centre first, with a positive pressure and density throughout.

    `buoyancy` is the dimensionless A = N^2 r/g. `notes` say what was derived, and `warnings` what
    makes the frequencies doubtful.
    """

    model: Model1D
    r: Array
    enclosed_mass: Array
    pressure: Array
    density: Array
    gamma1: Array
    buoyancy: Array
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def reference_radius(self) -> float:
        """The R of the oscillation codes: the photosphere, or else the surface."""
        return self.model.photosphere or self.model.radius

    @property
    def N2(self) -> Array:
        """N^2 = A G m/r^3. The 1D codes use this relation even for a rotating model."""
        cubes = np.where(self.r > 0, self.r, np.inf) ** 3
        return self.buoyancy * self.model.G * self.enclosed_mass / cubes

    @property
    def central_curvatures(self) -> tuple[float, float]:
        """R^2 P''/P and R^2 rho''/rho at r = 0, for the headers of FGONG, OSC and AMDL files.

        A prime is a derivative in r. P'' is that of a static sphere, even if the model rotates.
        """
        radius, central_density = self.reference_radius, self.density[0]
        pressure_curvature = (
            -4 * np.pi / 3 * self.model.G * (central_density * radius) ** 2 / self.pressure[0]
        )
        # The first rows of real files are too noisy, so the parabola goes through the first row at
        # which the density has changed enough, or else the last row of the innermost layer.
        change = np.log(self.density[layer_slices(self.r)[0]] / central_density)
        changed = np.flatnonzero(np.abs(change) > _CORE_CHANGE)
        row = changed[0] if changed.size else change.size - 1
        density_curvature = 2 * change[row] * (radius / self.r[row]) ** 2
        return float(pressure_curvature), float(density_curvature)

    def carried(self, column: Array) -> Array:
        """Carry another column of the model, such as its temperature, over to these rows.

        The column changes only if rows were added in the place of a singular surface.
        """
        return _extended(self.model, self.r / self.model.radius, column)


def complete(model: Model1D, gamma1: Array) -> Columns:
    """Derive the columns that `model` lacks, given Gamma1 on all of its rows."""
    x, kept, profile = regular_levels(model), _count_kept_rows(model), profile_of(model)
    notes, warnings = surface_notes(model), surface_warnings(model)
    added = x[kept:]
    density = density_unit(model) * profile.density(added)
    density = np.append(model.density[:kept], density)
    gamma1 = _extended(model, x, gamma1)
    mass = _enclosed_mass(model, x, notes)

    pressure = pressure_unit(model) * hydrostatic_pressure(model)(x)
    if model.pressure is None:
        notes.append("the pressure is derived from hydrostatic equilibrium")
    else:
        # The added rows take the hydrostatic pressure, scaled so that it meets the last kept row
        # and still tends to the file's surface value.
        excess, surface = pressure - model.surface_pressure, model.pressure[-1]
        scale = (model.pressure[kept - 1] - surface) / excess[kept - 1] if added.size else 0.0
        pressure = np.append(model.pressure[:kept], surface + scale * excess[kept:])

    buoyancy = np.full(x.size, np.nan)
    if model.buoyancy is not None:
        buoyancy[:kept] = model.buoyancy[:kept]
        # A is rho g r/P times dlnrho/dlnP - 1/Gamma1. On the added rows only rho/P varies.
        rho_over_p = density[kept - 1 :] / pressure[kept - 1 :]
        buoyancy[kept:] = buoyancy[kept - 1] * rho_over_p[1:] / rho_over_p[0]
    if (missing := np.isnan(buoyancy)).any():
        buoyancy = np.where(missing, derived_buoyancy(model, x, gamma1), buoyancy)
        where = "" if missing.all() else f" at the {missing.sum()} points that have none"
        notes.append(f"the buoyancy is derived from Gamma1 and the density gradient{where}")

    r = np.append(model.r[:kept], added * model.radius)
    warnings += _imbalance_warnings(model)
    columns = (r, mass, pressure, density, gamma1, buoyancy)
    return Columns(model, *columns, tuple(notes), tuple(warnings))


def _count_kept_rows(model: Model1D) -> int:
    """Return how many of the model's rows are kept: all but a singular surface."""
    return model.r.size - int(has_singular_surface(model))


def _extended(model: Model1D, x: Array, column: Array) -> Array:
    """Extend a column of the model to the rows that `regular_levels` added, at the levels `x`."""
    if not has_singular_surface(model):
        return column
    kept = _count_kept_rows(model)
    return np.append(column[:kept], Spline(row_levels(model), column)(x[kept:]))


def _enclosed_mass(model: Model1D, x: Array, notes: list[str]) -> Array:
    """Return the model's enclosed mass if it is usable. Else integrate it, and add to `notes`."""
    integral = model.integrated_mass * profile_of(model).mass(x)
    reason = ""
    if model.enclosed_mass is not None:
        stated = _extended(model, x, model.enclosed_mass)
        # A table's few decimals can leave nothing of m near the centre, and gravity is m/r^2.
        if np.allclose(stated, integral, rtol=_MASS_TOLERANCE, atol=0):
            return stated
        reason = f", from which the model's own departs by over {100 * _MASS_TOLERANCE:g} %"
    notes.append(f"the enclosed mass is derived: it is the integral of the density{reason}")
    return integral


def _imbalance_warnings(model: Model1D) -> list[str]:
    """Warn if the model is not the static sphere that a 1D oscillation code takes it for."""
    residual = model.hydrostatic_residual or 0.0
    if model.rotating:
        return [
            "the model already rotates and is written as it is: its pressure gradient lacks up "
            f"to {100 * residual:.2g} % of gravity, and a code that takes it for a static sphere "
            "errs accordingly; for the effect of rotation, deform it and write a 2D format"
        ]
    if residual > _IMBALANCE:
        return [
            f"the model's pressure is written as it is, but its gradient misses gravity by up to "
            f"{100 * residual:.2g} %, and oscillation codes assume hydrostatic equilibrium"
        ]
    return []
