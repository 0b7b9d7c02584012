"""The validated spherical model that every reader returns."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from pydantic import Field, SkipValidation, field_serializer, model_validator

from rubis import constants
from rubis.common.arrays import Array
from rubis.common.display import counted, format_mass, format_radius
from rubis.common.errors import ModelError
from rubis.common.limits import MAX_POINTS
from rubis.common.units import measure, with_unit
from rubis.common.validated import Validated
from rubis.model1d.balance import Balance
from rubis.model1d.diagnoses import missing_central_mass
from rubis.model1d.own_rotation import OwnRotation, find_own_rotation
from rubis.model1d.polytrope import Polytrope
from rubis.model1d.profile import Profile, TabulatedDensity
from rubis.model1d.provenance import Provenance
from rubis.model1d.release_1_0 import OldSpline, is_from_1_0, rotated_in_1_0
from rubis.model1d.replacing import replaced_values
from rubis.model1d.rows import as_column, normalise
from rubis.model1d.scaled import pressure_unit, row_levels
from rubis.model1d.stratification import fill_gamma1
from rubis.numerics.spline import Spline, above_jump, locate_rows

if TYPE_CHECKING:
    from astropy.table import QTable
    from astropy.units import Quantity

COLUMN_UNITS = {
    "r": "cm",
    "density": "g/cm3",
    "pressure": "dyn/cm2",
    "enclosed_mass": "g",
    "gamma1": "",
    "buoyancy": "",
    "temperature": "K",
    "angular_velocity": "rad/s",
    "radial_velocity": "cm/s",
}
SCALAR_UNITS = {
    "mass": "g",
    "G": "cm3/(g s2)",
    "surface_pressure": "dyn/cm2",
    "photosphere": "cm",
    "luminosity": "erg/s",
}
# The density must integrate to the stated mass within this fraction. That catches an evolution
# code's cell densities read as point values, which adds at least 0.6 % to the mass.
_MASS_MISMATCH = 5e-3
# A copy with the same rows takes over these cached attributes, which are costly to compute. If one
# of the values in the second set changes, it takes over the kind of spline alone.
_CACHED = {"_spline", "_profile", "_balance", "_own_rotation"}
_INVALIDATE_CACHE = {"G", "polytrope", "angular_velocity", "radial_velocity"}


class _CheckedRadii(NamedTuple):
    """Radii that come from an existing model, so that their jumps are not looked for again.

    `cached` holds the cached attributes that the new model takes over, by name.
    """

    r: Any
    cached: dict[str, Any]


class Model1D(Validated):
    """A spherical model: frozen, in cgs, with read-only arrays that run from the centre outwards.

    `io_formats.read` returns one. To build one from arrays, give astropy quantities or cgs
    numbers, with rows in either order. The constructor adds a missing centre, finds the density
    jumps, merges other repeated radii, and records each such repair in `provenance`. The
    parameters become attributes; a column that was not given is None.

    Parameters
    ----------
    r, density : array
        In cm and g/cm3. In the model, a radius occurs twice at each jump and nowhere else. Only
        the surface density may be zero.
    pressure, enclosed_mass : array, optional
        In dyn/cm2 and g.
    gamma1, buoyancy, temperature : array, optional
        `buoyancy` is A = dlnP/dlnr / Gamma1 - dlnrho/dlnr, which is N^2 r/g in a static model,
        and `temperature` is in K. NaN may fill a whole layer between jumps that has no value.
    angular_velocity, radial_velocity : array, optional
        In rad/s, and in cm/s outwards. With the pressure, they decide `own_rotation`.
    composition : mapping of str to array, optional
        Mass fractions by name.
    mass : float, optional
        The stated mass (g), which must match the density to 0.5 %. Default: the density's integral.
    G : float, optional
        The gravitational constant that the model was built with (cgs).
    surface_pressure : float, optional
        In dyn/cm2. Default: the last value of `pressure`, or zero.
    photosphere, luminosity : float, optional
        The radius of the photosphere (cm), and the total luminosity (erg/s).
    polytrope : Polytrope, optional
        The exact structure that the rows sample; see `from_polytrope`.
    provenance : Provenance, optional
        Where the model came from.

    Raises
    ------
    ModelError
        If the values make no model.

    Examples
    --------
    >>> from io_formats import read
    >>> read("sample:star.fgong")
    <Model1D: 301 points, M = ... Msun, R = ... Rsun>

    A planet with a uniform core and a uniform mantle:

    >>> from astropy import units as u
    >>> from rubis import Model1D
    >>> planet = Model1D(r=[0, 3480, 3480, 6371] * u.km, density=[11, 11, 4.45, 4.45])
    >>> planet
    <Model1D: 4 points, M = 1.0007 Mearth, R = 0.99889 Rearth, 1 density jump>
    >>> round(planet.discontinuities[0], 4)
    0.5462
    """

    r: SkipValidation[Array]
    density: SkipValidation[Array]
    pressure: SkipValidation[Array | None] = None
    enclosed_mass: SkipValidation[Array | None] = None
    gamma1: SkipValidation[Array | None] = None
    buoyancy: SkipValidation[Array | None] = None
    temperature: SkipValidation[Array | None] = None
    angular_velocity: SkipValidation[Array | None] = None
    radial_velocity: SkipValidation[Array | None] = None
    composition: SkipValidation[Mapping[str, Array]] = Field(default_factory=dict)
    mass: float = math.nan
    G: float = constants.G
    surface_pressure: float = 0.0
    photosphere: float | None = None
    luminosity: float | None = None
    polytrope: Polytrope | None = None
    provenance: Provenance = Provenance()

    if TYPE_CHECKING:

        def __init__(self, /, **values: Any) -> None: ...

    @model_validator(mode="wrap")
    @classmethod
    def _validate(cls, given: Any, build: Callable[[Any], Self]) -> Self:
        if not isinstance(given, Mapping):
            return build(given)
        model = build(cls._normalise(given))
        if isinstance(radii := given["r"], _CheckedRadii):
            model.__dict__.update(radii.cached)
        return model._check_structure()

    @classmethod
    def _normalise(cls, given: Any) -> dict[str, Any]:
        """Convert the given values to cgs, put the rows in order, and record the repairs."""
        values = {name: value for name, value in given.items() if value is not None}
        if "r" not in values or "density" not in values:
            raise ModelError("a model needs both r and density")
        if settled := isinstance(values["r"], _CheckedRadii):
            values["r"] = values["r"].r
        columns = {
            name: as_column(values[name], unit, name)
            for name, unit in COLUMN_UNITS.items()
            if name in values
        }
        species = values.get("composition", {})
        if not isinstance(species, Mapping):
            raise ModelError("composition must map the name of each species to its mass fractions")
        for name, fractions in species.items():
            columns[f"composition {name}"] = as_column(fractions, "", f"composition {name}")
        columns, repairs = normalise(columns, settled)
        for column in columns.values():
            column.setflags(write=False)
        values["composition"] = MappingProxyType(
            {str(name): columns.pop(f"composition {name}") for name in species}
        )
        values.update(columns)

        if "pressure" in columns:
            values.setdefault("surface_pressure", columns["pressure"][-1])
        for name in SCALAR_UNITS.keys() & values.keys():
            unit = SCALAR_UNITS[name]
            value = values[name] = measure(values[name], unit, name, f"1 {unit}", bare=True)
            if not (1e-100 < value < 1e100 or (0 <= value < 1 and name == "surface_pressure")):
                raise ModelError(f"{name} must be a positive, physical value, not {value:.6g}")
        provenance = Provenance.model_validate(values.get("provenance", {}))
        values["provenance"] = provenance.repaired(*repairs)
        return values

    def _check_structure(self) -> Self:
        """Check the density against the polytrope and the stated mass, or derive that mass."""
        if self.polytrope is not None:
            self._check_polytrope()
        if math.isnan(self.mass):
            self.__dict__["mass"] = self.integrated_mass
        # The trapezoidal rule confirms most masses, at a fraction of the cost of the spline.
        shells = (self.density[1:] + self.density[:-1]) @ np.diff(self.r * self.r * self.r)
        if abs(2 * np.pi / 3 * shells / self.mass - 1) > _MASS_MISMATCH / 5:
            excess = self.integrated_mass / self.mass - 1
            if not abs(excess) <= _MASS_MISMATCH:
                advice = "check the units, and that no rows are missing"
                raise ModelError(
                    f"the density integrates to {self.integrated_mass:.6g} g but the stated mass "
                    f"is {self.mass:.6g} g ({100 * excess:+.3g} %): "
                    f"{missing_central_mass(self) or advice}"
                )
        return self

    @field_serializer("composition")
    def _as_dictionary(self, composition: Mapping[str, Array]) -> Any:
        return dict(composition)

    def _check_polytrope(self) -> None:
        x = row_levels(self)
        exact = self.density[0] * self._profile.total * self._profile.density(x)
        below = ~above_jump(x)
        if not np.allclose(self.density[below], exact[below], 1e-6, 1e-9 * self.density[0]):
            raise ModelError("the density is not that of the polytrope given: set polytrope=None")

    @classmethod
    def from_polytrope(
        cls,
        polytrope: Polytrope,
        *,
        mass: Any = constants.SOLAR_MASS,
        radius: Any = constants.SOLAR_RADIUS,
        G: Any = constants.G,
        points: int = 1001,
        provenance: Provenance | None = None,
    ) -> Self:
        """Build the model of a polytrope with a given mass and radius.

        Parameters
        ----------
        polytrope : Polytrope
        mass, radius, G : float, Quantity or str, optional
            Numbers in cgs, quantities, or text such as ``"2Msun"``. Default: the Sun's.
        points : int, optional
            About how many rows to give the model. `deform` uses the exact structure, not the rows.
        provenance : Provenance, optional

        Returns
        -------
        Model1D

        Examples
        --------
        >>> from rubis import Model1D, Polytrope
        >>> Model1D.from_polytrope(Polytrope(3), mass="2Msun", radius="1.7Rsun")
        <Model1D: 1001 points, M = 2 Msun, R = 1.7 Rsun>
        """
        if not isinstance(polytrope, Polytrope):
            raise ModelError(f"expected a Polytrope, such as Polytrope(3), not {polytrope!r:.40}")
        mass = measure(mass, "g", "mass", "2Msun", bare=True)
        radius = measure(radius, "cm", "radius", "1.5Rsun", bare=True)
        G = measure(G, SCALAR_UNITS["G"], "G", "6.674e-8", bare=True)
        if not all(1e-30 < value < 1e50 for value in (mass, radius, G)):
            raise ModelError("the mass, radius and G of a polytrope must be positive and physical")
        if not 2 <= points <= MAX_POINTS:
            raise ModelError(f"points must lie between 2 and {MAX_POINTS}, not {points}")
        solution = polytrope._solution
        profile = Profile(solution)
        x = solution.rows(points)
        interval = locate_rows(solution.edges, x)
        central_density = mass / radius**3 / profile.total
        central_pressure = 4 * np.pi * G * (central_density * radius / solution.radius) ** 2
        return cls(
            r=x * radius,
            density=central_density * solution.within(interval, x),
            pressure=central_pressure * solution.pressure(interval, x),
            enclosed_mass=mass * profile.mass(x),
            mass=mass,
            G=G,
            polytrope=polytrope,
            provenance=provenance,
        )

    @property
    def radius(self) -> float:
        """The outermost radius, atmosphere included (cm)."""
        return float(self.r[-1])

    @property
    def central_density(self) -> float:
        """The density at the centre (g/cm3)."""
        return float(self.density[0])

    @property
    def discontinuities(self) -> tuple[float, ...]:
        """The radii of the density jumps, in units of `radius`, from the centre outwards."""
        return tuple((self.r[1:][self.r[1:] == self.r[:-1]] / self.radius).tolist())

    @property
    def integrated_mass(self) -> float:
        """The integral of the interpolated density (g): the mass that the engine works with."""
        return self._profile.total * self.central_density * self.radius**3

    @property
    def hydrostatic_residual(self) -> float | None:
        """The largest relative misfit of `pressure` to gravity, over six shells below 0.95 R."""
        return None if self._balance is None else self._balance.residual

    @property
    def own_rotation(self) -> OwnRotation | None:
        """The rotation that already shapes the structure, or None.

        In a rotating model, the pressure gradient balances only part of gravity. The own rotation
        is the column `angular_velocity` if that accounts for the deficit, and otherwise the uniform
        rate that does. A model has none if it has no deficit, if it is out of balance for another
        reason, or if it has no `pressure`.
        """
        return self._own_rotation

    @property
    def rotating(self) -> bool:
        """Whether the model has an `own_rotation`."""
        return self._own_rotation is not None

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some attributes changed, validated anew.

        Values that were derived from the old attributes are derived again from the new ones. These
        are a `mass` that was the density's integral or the last `enclosed_mass`, a
        `surface_pressure` that was the last `pressure`, an adiabatic `gamma1` with its `buoyancy`,
        and the pressure and masses of a polytrope. A `photosphere` that the rows no longer reach is
        dropped. Everything else is kept.

        Parameters
        ----------
        **changes
            New values of any parameters of `Model1D`. None removes a value, or restores its
            default; without `pressure`, the model keeps its `surface_pressure`.

        Returns
        -------
        Model1D

        Examples
        --------
        >>> from rubis import Model1D
        >>> ball = Model1D(r=[0, 6.371e8], density=[5.5, 5.5])
        >>> round(ball.replace(density=[11, 11]).mass / ball.mass, 12)
        2.0
        """
        values, adiabatic = replaced_values(self, self._values(), changes)
        if changes.keys() & {"r", "density", "pressure"}:
            model = type(self)(**values)
        else:
            kept = {"_spline"} if changes.keys() & _INVALIDATE_CACHE else _CACHED
            cached = {name: value for name, value in self.__dict__.items() if name in kept}
            model = type(self)(**{**values, "r": _CheckedRadii(self.r, cached)})
        return model.with_gamma1("adiabatic") if adiabatic else model

    def with_gamma1(self, gamma1: float | str) -> Self:
        """Return a copy with Gamma1 filled in where the model has none.

        Parameters
        ----------
        gamma1 : float or str
            A constant, such as ``"5/3"``; ``"inf"`` for incompressible matter; or ``"adiabatic"``
            for dlnP/dlnrho of the hydrostatic structure, which makes N^2 zero, and a uniform layer
            incompressible. Incompressible matter gets Gamma1 = 1e8.

        Returns
        -------
        Model1D

        Examples
        --------
        >>> from io_formats import read
        >>> print(read("polytrope:1").with_gamma1("adiabatic").gamma1[0])
        2.0
        """
        return self.replace(**fill_gamma1(self, gamma1))

    def quantity(self, name: str) -> "Quantity":
        """Return an attribute with its unit.

        Parameters
        ----------
        name : str
            A column, such as ``"density"``, or a global value, such as ``"mass"``.

        Returns
        -------
        astropy.units.Quantity
            A copy, in cgs.
        """
        derived = {"radius": "cm", "central_density": "g/cm3", "integrated_mass": "g"}
        return with_unit(self, name, {**COLUMN_UNITS, **SCALAR_UNITS, **derived})

    def to_table(self) -> "QTable":
        """Convert the model to a table.

        Returns
        -------
        astropy.table.QTable
            The columns with their units. Global values and the provenance are in ``meta``.
        """
        from rubis.serialise.tables import table_1d

        return table_1d(self)

    @cached_property
    def _spline(self) -> type[Spline]:
        """The kind of spline for the columns. `restore_model` may set that of rubis 1.0."""
        return Spline

    @cached_property
    def _profile(self) -> Profile:
        if self.polytrope is not None:
            return Profile(self.polytrope._solution)
        level, density = self.r / self.radius, self.density / self.density[0]
        return Profile(TabulatedDensity(level, density, self._spline))

    @cached_property
    def _balance(self) -> Balance | None:
        if self.pressure is None:
            return None
        return Balance(self._profile, self.r / self.radius, self.pressure / pressure_unit(self))

    @cached_property
    def _own_rotation(self) -> OwnRotation | None:
        return find_own_rotation(self)

    def _values(self) -> dict[str, Any]:
        """Return the constructor's arguments that would rebuild this model."""
        values = {name: getattr(self, name) for name in type(self).model_fields}
        return {**values, "composition": dict(self.composition)}

    def _changed(self, changes: dict[str, Any]) -> Self:
        return self.replace(**changes)

    def __reduce__(self) -> tuple[Any, ...]:
        return restore_model, (self._values(), stored_rotating_flag(self))

    def __deepcopy__(self, memo: Any = None) -> Self:
        return self

    def __eq__(self, other: Any) -> bool:
        return isinstance(other, Model1D) and _same(self._values(), other._values())

    def __repr__(self) -> str:
        parts = [f"{self.r.size} points", f"M = {format_mass(self.mass)}"]
        parts.append(f"R = {format_radius(self.radius, self.mass)}")
        if jumps := len(self.discontinuities):
            parts.append(counted(jumps, "density jump"))
        if self.rotating:
            parts.append("rotating")
        return f"<Model1D: {', '.join(parts)}>"

    __str__ = __repr__


def restore_model(values: dict[str, Any], rotating: bool | None = None) -> Model1D:
    """Rebuild a stored model, so that it keeps its jumps and still is, or is not, `rotating`.

    Files of rubis 1.0 do not say whether the model rotates. `rotating` is then None, and the model
    is migrated: see `rubis.model1d.release_1_0`.
    """
    spline = OldSpline if rotating is None else Spline
    model = Model1D(**{**values, "r": _CheckedRadii(values["r"], {"_spline": spline})})
    if rotating is None:
        rotating = rotated_in_1_0(model)
    model.__dict__["_own_rotation"] = find_own_rotation(model, bool(rotating))
    return model


def stored_rotating_flag(model: Model1D) -> bool | None:
    """Return the argument `rotating` with which `restore_model` will rebuild this model."""
    return None if is_from_1_0(model) else model.rotating


def _same(first: Any, second: Any) -> bool:
    """Compare two values, arrays or dictionaries of them, with NaN equal to NaN."""
    if isinstance(first, dict):
        return first.keys() == second.keys() and all(_same(first[k], second[k]) for k in first)
    if first is None or second is None or not isinstance(first, np.ndarray):
        return first is second if first is None or second is None else bool(first == second)
    return np.array_equal(first, second, equal_nan=True)
