"""The validated spherical model that every reader returns."""

import math
from collections.abc import Mapping
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from pydantic import Field, SkipValidation, model_validator

from rubis import constants
from rubis.common.arrays import Array
from rubis.common.errors import ModelError
from rubis.common.limits import MAX_POINTS
from rubis.common.units import measure, with_unit
from rubis.common.validated import Validated
from rubis.model1d.balance import Balance
from rubis.model1d.polytrope import Polytrope
from rubis.model1d.profile import Profile, TabulatedDensity
from rubis.model1d.provenance import Provenance
from rubis.model1d.rows import as_column, normalise
from rubis.numerics.spline import above_jump, locate_rows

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
}
SCALAR_UNITS = {
    "mass": "g",
    "G": "cm3/(g s2)",
    "surface_pressure": "dyn/cm2",
    "photosphere": "cm",
    "luminosity": "erg/s",
}
# Reading a code's cell densities as point values adds at least 0.6 % to the mass.
_MASS_MISMATCH = 5e-3


class Model1D(Validated):
    """A spherical model: frozen, in cgs, with read-only arrays that run from the centre outwards.

    The constructor takes astropy quantities or cgs numbers, with rows in either order. It adds a
    missing centre, finds the density jumps, merges other repeated radii, and records each such
    repair in `provenance`. It raises `ModelError` for values that make no model.

    Attributes
    ----------
    r, density : ndarray
        A radius occurs twice at each jump and nowhere else. Only the surface density may be zero.
    pressure, enclosed_mass, angular_velocity : ndarray or None
        As the source gives them.
    gamma1, buoyancy, temperature : ndarray or None
        `buoyancy` is A = dlnP/dlnr / Gamma1 - dlnrho/dlnr = N^2 r/g. NaN may fill a whole layer
        between jumps, for which the source has no value.
    composition : mapping of str to ndarray
        Mass fractions by name.
    mass : float
        The stated mass, which must match the density to 0.5 %. Default: the density's integral.
    G : float
        The gravitational constant that the model was built with.
    surface_pressure : float
        Default: the last value of `pressure`, or zero.
    photosphere, luminosity : float or None
        The radius of the photosphere, and the total luminosity.
    polytrope : Polytrope or None
        The exact structure that the table samples; see `from_polytrope`.
    provenance : Provenance
    """

    r: SkipValidation[Array]
    density: SkipValidation[Array]
    pressure: SkipValidation[Array | None] = None
    enclosed_mass: SkipValidation[Array | None] = None
    gamma1: SkipValidation[Array | None] = None
    buoyancy: SkipValidation[Array | None] = None
    temperature: SkipValidation[Array | None] = None
    angular_velocity: SkipValidation[Array | None] = None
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

    @model_validator(mode="before")
    @classmethod
    def _normalise(cls, given: Any) -> dict[str, Any]:
        values = {name: value for name, value in dict(given).items() if value is not None}
        if "r" not in values or "density" not in values:
            raise ModelError("a model needs both r and density")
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
        columns, repairs = normalise(columns)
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

    @model_validator(mode="after")
    def _check_structure(self) -> Self:
        if self.polytrope is not None:
            self._check_polytrope()
        if math.isnan(self.mass):
            self.__dict__["mass"] = self.integrated_mass
        # Trapezoids settle most cases at a fraction of the cost of the spline.
        shells = (self.density[1:] + self.density[:-1]) @ np.diff(self.r * self.r * self.r)
        if abs(2 * np.pi / 3 * shells / self.mass - 1) > _MASS_MISMATCH / 5:
            excess = self.integrated_mass / self.mass - 1
            if not abs(excess) <= _MASS_MISMATCH:
                raise ModelError(
                    f"the density integrates to {self.integrated_mass:.6g} g but the stated mass "
                    f"is {self.mass:.6g} g ({100 * excess:+.3g} %): check the units, and that no "
                    "rows are missing"
                )
        return self

    def _check_polytrope(self) -> None:
        x = self._row_levels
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
        """A model with about `points` rows. The engine uses the exact structure, not the rows."""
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
    def rotating(self) -> bool:
        """Whether the pressure gradient lacks over 1e-3 of gravity, growing outwards."""
        return self.polytrope is None and self._balance is not None and self._balance.rotating

    def replace(self, **changes: Any) -> Self:
        """A copy with some attributes changed, validated anew."""
        return type(self)(**{**self._values(), **changes})

    def with_gamma1(self, gamma1: float | str) -> Self:
        """A copy with Gamma1 filled in where the model has none.

        Parameters
        ----------
        gamma1 : float or "adiabatic"
            A constant, or dlnP/dlnrho of the hydrostatic structure (so that N^2 = 0).
        """
        from rubis.model1d.stratification import fill_gamma1

        return self.replace(**fill_gamma1(self, gamma1))

    def quantity(self, name: str) -> "Quantity":
        """The attribute `name` with its unit."""
        derived = {"radius": "cm", "central_density": "g/cm3", "integrated_mass": "g"}
        return with_unit(self, name, {**COLUMN_UNITS, **SCALAR_UNITS, **derived})

    def to_table(self) -> "QTable":
        """The columns with their units; global values and provenance are in ``meta``."""
        from rubis.serialise.tables import table_1d

        return table_1d(self)

    @cached_property
    def _profile(self) -> Profile:
        if self.polytrope is not None:
            return Profile(self.polytrope._solution)
        return Profile(TabulatedDensity(self.r / self.radius, self.density / self.density[0]))

    @property
    def _row_levels(self) -> Array:
        """r/R, with each jump where the profile has it: a polytrope's may differ by rounding."""
        return self._profile.snap(self.r / self.radius)

    @cached_property
    def _balance(self) -> Balance | None:
        if self.pressure is None:
            return None
        return Balance.of(self._profile, self.r / self.radius, self.pressure / self._pressure_unit)

    @property
    def _pressure_unit(self) -> float:
        return self.G * (self.integrated_mass / self.radius**2) ** 2

    def _values(self) -> dict[str, Any]:
        values = {name: getattr(self, name) for name in type(self).model_fields}
        return {**values, "composition": dict(self.composition)}

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (self._values(),)

    def __deepcopy__(self, memo: Any = None) -> Self:
        return self

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """As `replace`: pydantic's own copy would skip validation and keep stale caches."""
        return self.replace(**(update or {}))

    def __eq__(self, other: Any) -> bool:
        return isinstance(other, Model1D) and _same(self._values(), other._values())

    def __repr__(self) -> str:
        return (
            f"<Model1D: {self.r.size} points, M = {self.mass:.6g} g, R = {self.radius:.6g} cm, "
            f"{len(self.discontinuities)} jump(s)>"
        )

    __str__ = __repr__


def _rebuild(values: dict[str, Any]) -> Model1D:
    return Model1D(**values)


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, dict):
        return first.keys() == second.keys() and all(_same(first[k], second[k]) for k in first)
    if first is None or second is None or not isinstance(first, np.ndarray):
        return first is second if first is None or second is None else bool(first == second)
    return np.array_equal(first, second, equal_nan=True)
