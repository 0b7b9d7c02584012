"""The values that HDF5, FITS and ECSV files show of a 2D model, as numbers with their units."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from rubis.common.arrays import Array, Index
from rubis.common.errors import ExportError, InputError, RubisError
from rubis.common.integers import whole_number
from rubis.darkening.surface_flux import DARKENING_UNITS, ORIGIN, gravity_darkening
from rubis.model1d import row_levels
from rubis.model2d.fields import FIELD_UNITS, Fields
from rubis.model2d.model import Model2D
from rubis.model2d.quantities import GLOBAL_UNITS, MOMENT_DEGREES
from rubis.numerics.spline import above_jump

DEFAULT_ANGLES = 19  # every five degrees
MAX_ANGLES = 2001  # two for each degree of the finest solution
MAX_GRID = 20_000_000  # points: 160 MB for each field

# These fields are constant on a level only if the rotation is not shellular.
_ON_BAROTROPIC_LEVELS = ("density", "sound_speed")
# The fields that are constant on a level, and then those that also depend on the colatitude.
_LEVEL_FIELDS = (
    "level",
    "density",
    "pressure",
    "effective_potential",
    "gamma1",
    "temperature",
    "sound_speed",
)
_ANGLE_FIELDS = ("r", "angular_velocity", "gravitational_potential", "effective_gravity", "N2")


class Measured(NamedTuple):
    """A number or an array in cgs, with its unit as astropy writes it ("" for a pure number)."""

    value: Any
    unit: str = ""


def measured(owner: object, units: Mapping[str, str]) -> dict[str, Measured]:
    """Collect the attributes of `owner` that `units` names, leaving out those that are None."""
    values = {name: getattr(owner, name) for name in units}
    return {name: Measured(v, units[name]) for name, v in values.items() if v is not None}


def angle_count(angles: Any, levels: int, default: int = DEFAULT_ANGLES) -> int:
    """Check the export option `angles`, for a grid with that many `levels`, and return it."""
    angles = default if angles is None else angles
    return whole_number(angles, "angles", 2, min(MAX_ANGLES, MAX_GRID // levels), ExportError)


def colatitudes(angles: Any, levels: int) -> Array:
    """Return `angles` evenly spaced colatitudes, from the pole to the equator inclusive."""
    return np.linspace(0, np.pi / 2, angle_count(angles, levels))


class LevelGrid:
    """The fields at the colatitudes `theta`, on the levels of some rows of the 1D model.

    By default every row is taken. The two rows of a jump get the values on its two sides.
    """

    def __init__(self, model: Model2D, theta: Array, rows: Index | slice = slice(None)) -> None:
        source, self._barotropic = model.source, model.barotropic
        self._level, level = source.r[rows] / source.radius, row_levels(source)[rows, None]
        self._above = above_jump(source.r)[rows]
        self._sides = [model.at(level, theta)]
        if self._above.any():
            self._sides.append(model.at(level[self._above], theta, "above"))

    def of(self, field: Callable[[Fields], Array]) -> Array:
        """Evaluate any function of the `Fields`, as an array (level, angle)."""
        values, *upper = (field(side).copy() for side in self._sides)
        if upper:
            values[self._above] = upper[0]
        return values

    def __getitem__(self, name: str) -> Array:
        """Return a field, as (level) if it is constant on each level, or else as (level, angle)."""
        if name == "level":
            return self._level
        if name == "mean_density":
            return self.of(lambda fields: fields.density / fields.density_over_mean)[:, 0]
        values = self.of(attrgetter(name))
        constant = name in _LEVEL_FIELDS and (self._barotropic or name not in _ON_BAROTROPIC_LEVELS)
        return values[:, 0] if constant else values

    def fields(self) -> dict[str, Measured]:
        """Return every field that the model can give, by name."""
        found = {}
        for name in (*_LEVEL_FIELDS, *_ANGLE_FIELDS):
            with suppress(InputError):  # the source lacks Gamma1 or a temperature
                found[name] = Measured(self[name], FIELD_UNITS[name])
        if not self._barotropic:
            found["mean_density"] = Measured(self["mean_density"], FIELD_UNITS["density"])
        return found


def global_values(model: Model2D) -> dict[str, Measured]:
    """Return the global quantities, the level of the photosphere and the moments J_l, by name."""
    values = measured(model, GLOBAL_UNITS)
    values["photosphere_level"] = Measured(model.photosphere_level)
    values.update({f"J{degree}": Measured(model.J(degree)) for degree in MOMENT_DEGREES})
    return values


def photosphere(model: Model2D, theta: Array) -> tuple[dict[str, Measured], list[str]]:
    """Return the shape and the gravity darkening of the photosphere, and a list of notes.

    If the darkening cannot be computed, it is left out and a note says why.
    """
    radius = model.at([[model.photosphere_level]], theta).r[0]
    values = {"theta": Measured(theta, "rad"), "r": Measured(radius, "cm")}
    names = ("effective_gravity", "relative_flux", "flux", "effective_temperature")
    try:
        darkening = gravity_darkening(model, theta)
    except RubisError as error:
        return values, [f"gravity darkening is left out: {error}"]
    values |= measured(darkening, {name: DARKENING_UNITS[name] for name in names})
    return {**values, "flux_origin": Measured(ORIGIN)}, []
