"""One layer of a planet, as the user describes it."""

import math
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from rubis.common.errors import InputError
from rubis.common.units import measure
from rubis.planets._barotropes import Barotrope, CheckedFunction, PowerLaw, tabulated

# The numbers that describe a layer, any of which a fit may vary: the cgs unit, and an example.
PARAMETERS = {
    "density": ("g/cm3", "10g/cm3"),
    "index": ("", "1"),
    "K": ("", "2e12"),
    "density_factor": ("", "1.1"),
    "mass": ("g", "12Mearth"),
    "pressure": ("dyn/cm2", "100GPa"),
}


@dataclass(frozen=True, eq=False, repr=False)
class Layer:
    """A layer of a `Planet`: its relation rho(P), and the place where it ends.

    Give exactly one of `density`, `index` with `K`, and `table`. Each layer but the outermost needs
    either its `mass` or the `pressure` at its top. Values are cgs numbers, quantities, or text such
    as ``"100GPa"``. They become attributes, in cgs.

    Parameters
    ----------
    name : str
        The name by which a fit refers to the layer, as in ``"core.mass"``.
    density : float or callable, optional
        A uniform density, or a continuous function that gives the density (g/cm3) at an array of
        pressures (dyn/cm2). While the solver iterates, it calls the function beyond the final
        range of pressures too.
    index, K : float, optional
        The polytrope P = K rho^(1 + 1/index), with K in cgs.
    table : (array, array), optional
        Pressures, in rising or falling order, and their densities. Two rows at one pressure, or
        nearly so, make a density jump. The table is interpolated by a spline of the logarithms.
    density_factor : float
        A factor on the density at every pressure, such as heavy elements bring.
    mass : float, optional
        The mass of this layer alone, without those below it.
    pressure : float, optional
        The pressure at the top. For the outermost layer, it is zero by default.
    gamma1 : float or "adiabatic", optional
        The adiabatic exponent, for modes and dynamical tides. By default, that of the planet.

    Raises
    ------
    InputError
        If the values do not describe one layer.

    Examples
    --------
    >>> from rubis.planets import Layer
    >>> Layer("core", density="10g/cm3", mass="7e25kg")
    Layer('core', density=10, mass=7e+28)
    """

    name: str
    _: KW_ONLY
    density: Any = None
    index: Any = None
    K: Any = None
    table: Any = None
    density_factor: Any = 1.0
    mass: Any = None
    pressure: Any = None
    gamma1: Any = None
    _barotrope: Barotrope = field(init=False)

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and self.name and "." not in self.name):
            raise InputError(f"a layer needs a name without a full stop, not {self.name!r}")
        try:
            for key, (unit, example) in PARAMETERS.items():
                value = getattr(self, key)
                if value is not None and not (key == "density" and callable(value)):
                    number = positive(value, unit, key, example, or_zero=key == "pressure")
                    object.__setattr__(self, key, number)
            if self.gamma1 is not None:
                object.__setattr__(self, "gamma1", checked_gamma1(self.gamma1))
            if self.mass is not None and self.pressure is not None:
                raise InputError("it can end at a mass or at a pressure, but not at both")
            object.__setattr__(self, "_barotrope", self._relation())
        except InputError as error:
            raise InputError(f"layer {self.name!r}: {error}") from None

    def _relation(self) -> Barotrope:
        kinds = sum(value is not None for value in (self.density, self.index, self.table))
        if kinds != 1 or (self.index is None) != (self.K is None):
            raise InputError("give exactly one of a density, an index with its K, and a table")
        if self.index is not None:
            exponent = self.index / (self.index + 1)
            return Barotrope((PowerLaw(self.K**-exponent, exponent),))
        if callable(self.density):
            return Barotrope((CheckedFunction(self.density, self.name),))
        if self.density is not None:
            return Barotrope((PowerLaw(self.density, 0.0),))
        if not (hasattr(self.table, "__len__") and len(self.table) == 2):
            raise InputError(
                "a table is a pair of arrays, (pressure, density): io_formats.read_barotrope "
                "reads one from a file"
            )
        return tabulated(*self.table)

    def __repr__(self) -> str:
        values = {key: getattr(self, key) for key in (*PARAMETERS, "table", "gamma1")}
        if self.density_factor == 1:
            del values["density_factor"]
        shown = (
            f"{key}={value:.7g}" if isinstance(value, float) else f"{key}=..."
            for key, value in values.items()
            if value is not None
        )
        return f"Layer({self.name!r}, {', '.join(shown)})"


def positive(value: Any, unit: str, name: str, example: str, *, or_zero: bool = False) -> float:
    """A positive value in cgs, from a cgs number, a quantity, or text with a unit."""
    number = measure(value, unit, name, example, bare=True)
    if isinstance(value, bool) or not (1e-50 < number < 1e50 or (or_zero and number == 0)):
        raise InputError(f"{name} must be positive and physical, such as {example}, not {value}")
    return number


def checked_gamma1(value: Any) -> float | str:
    """The word "adiabatic", or a positive number, which is infinite for incompressible matter."""
    word = str(value).strip().lower()
    if word in ("adiabatic", "inf"):
        return math.inf if word == "inf" else word
    return positive(value, "", "gamma1", "2, inf or adiabatic")
