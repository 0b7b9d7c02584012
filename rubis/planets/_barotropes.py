"""The relations rho(P) that a layer can have. All values are in cgs."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rubis.common.arrays import Array
from rubis.common.errors import InputError
from rubis.common.units import to_cgs
from rubis.model1d.rows import as_column
from rubis.numerics.spline import Spline

DensityOfPressure = Callable[[Array], Array]

# Two rows of a table are the sides of a density jump if they pass two tests. First, ln(rho) changes
# by over 1 %, which rounding to three digits cannot cause.
_SMALLEST_JUMP = 1.05e-2
# Second, it changes this many times more than ln(P). In smooth matter it changes less than ln(P).
_JUMP_OVER_PRESSURE_STEP = 10
_MOST_JUMPS = 30  # each costs a set of rows in the planet, and more suggest a table of noise
# The iteration may stray beyond a table, which is then continued as a power law. Its exponent is
# kept under 1, the value for an isothermal gas, whose enthalpy diverges at zero pressure.
_STEEPEST_CONTINUATION = 0.9


@dataclass(frozen=True)
class Barotrope:
    """A relation rho(P) that is smooth between jumps.

    Attributes
    ----------
    branches : tuple of callable
        The density of each smooth part, in order of increasing pressure.
    jumps : tuple of float
        The pressures between the branches.
    lowest, highest : float
        The range of pressures in which the relation is known.
    """

    branches: tuple[DensityOfPressure, ...]
    jumps: tuple[float, ...] = ()
    lowest: float = 0.0
    highest: float = math.inf


@dataclass(frozen=True)
class PowerLaw:
    """rho = coefficient P^exponent: a polytrope or, with the exponent 0, a uniform density."""

    coefficient: float
    exponent: float

    def __call__(self, pressure: Array) -> Array:
        return self.coefficient * pressure**self.exponent


@dataclass(frozen=True)
class CheckedFunction:
    """A user's function rho(P), which may take arrays or only one number at a time."""

    function: Callable[[Any], Any]
    layer_name: str

    def __call__(self, pressure: Array) -> Array:
        flat = pressure.flatten()
        try:
            try:
                density = np.broadcast_to(self._in_cgs(flat), flat.shape)
            except (TypeError, ValueError):
                density = np.array([self._in_cgs(one).item() for one in flat.tolist()])
        except (ArithmeticError, TypeError, ValueError) as error:
            raise InputError(
                f"the density function of layer {self.layer_name!r} fails for pressures from "
                f"{flat.min():.4g} to {flat.max():.4g} dyn/cm2: {error}"
            ) from error
        valid = np.isfinite(density) & ((density > 0) | ((density == 0) & (flat == 0)))
        if (bad := ~valid & np.isfinite(flat)).any():  # an iteration that diverges is not its fault
            raise InputError(
                f"the density function of layer {self.layer_name!r} gives "
                f"{density[bad][0]:.4g} g/cm3 at {flat[bad][0]:.4g} dyn/cm2: it must be positive"
            )
        return density.reshape(pressure.shape)

    def _in_cgs(self, pressure: Any) -> Array:
        return np.asarray(to_cgs(self.function(pressure), "g/cm3", "the density"), dtype=float)


class _Interpolated:
    """A spline of ln(rho) against ln(P + offset), continued as a power law beyond its rows.

    The offset is zero unless the rows start at zero pressure, as those of a solid may.
    """

    def __init__(self, pressure: Array, density: Array) -> None:
        self._offset = 0.0 if pressure[0] > 0 else float(pressure[1])
        x, y = np.log(pressure + self._offset), np.log(density)
        self._spline, self._ends = Spline(x, y), (x[0], x[-1])
        self._exponents = np.clip((np.diff(y) / np.diff(x))[[0, -1]], 0, _STEEPEST_CONTINUATION)

    def __call__(self, pressure: Array) -> Array:
        x = np.log(np.maximum(pressure + self._offset, np.finfo(float).tiny))
        inside = np.clip(x, *self._ends)
        beyond = (x - inside) * np.where(x < inside, *self._exponents)
        density = np.exp(self._spline(inside) + beyond)
        # A rising power law is exactly zero at P = 0, which the floor on the logarithm misses.
        vanishes_at_zero = not self._offset and self._exponents[0] > 0
        return density * (pressure > 0) if vanishes_at_zero else density


def tabulated(pressure: Any, density: Any) -> Barotrope:
    """The barotrope of a table, whose rows are in order of rising or of falling pressure."""
    pressure, density = _checked_rows(pressure, density)
    lowest, highest = float(pressure[0]), float(pressure[-1])
    # A row (0, 0) has no logarithm. The power law below the next row takes its place.
    pressure, density = pressure[density > 0], density[density > 0]
    step = np.abs(np.diff(np.log(density)))
    is_jump = (step > _SMALLEST_JUMP) & (
        step * pressure[1:] > _JUMP_OVER_PRESSURE_STEP * np.diff(pressure)
    )
    above = np.flatnonzero(is_jump) + 1
    jumps = (pressure[above - 1] + pressure[above]) / 2
    if jumps.size > _MOST_JUMPS:
        raise InputError(f"the table has {jumps.size} density jumps; the limit is {_MOST_JUMPS}")
    parts = zip(np.split(pressure, above), np.split(density, above), strict=True)
    return Barotrope(
        tuple(_branch(*part) for part in parts), tuple(jumps.tolist()), lowest, highest
    )


def _checked_rows(pressure: Any, density: Any) -> tuple[Array, Array]:
    """The two columns in cgs, with the pressure rising."""
    pressure = as_column(pressure, "dyn/cm2", "the table's pressure")
    density = as_column(density, "g/cm3", "the table's density")
    if pressure.size != density.size or np.unique(pressure[density != 0]).size < 2:
        raise InputError("a table needs two or more different pressures, and a density for each")
    valid = np.isfinite(pressure + density) & (pressure >= 0)
    valid &= (density > 0) | ((density == 0) & (pressure == 0))
    if not valid.all():
        row = int(valid.argmin())
        raise InputError(
            f"row {row + 1} of the table has P = {pressure[row]:.6g} dyn/cm2 and rho = "
            f"{density[row]:.6g} g/cm3: both must be finite and positive, except that "
            "the table may start at P = 0"
        )
    if np.unique(density).size > 2 * np.unique(pressure).size:
        raise InputError(
            "the table has several densities at each pressure, like a grid in pressure and "
            "temperature: give the rows of one adiabat or isotherm"
        )
    direction = 1 if pressure[-1] > pressure[0] else -1
    if (backwards := direction * np.diff(pressure) < 0).any():
        raise InputError(
            f"the table's pressure is out of order at row {backwards.argmax() + 2}. If it is a "
            "grid in pressure and temperature, give one adiabat or isotherm; otherwise sort it"
        )
    return pressure[::direction], density[::direction]


def _branch(pressure: Array, density: Array) -> DensityOfPressure:
    """Interpolate rows without a jump. Those that share one pressure are averaged."""
    distinct, row, count = np.unique(pressure, return_inverse=True, return_counts=True)
    mean = np.bincount(row, density) / count
    return _Interpolated(distinct, mean) if distinct.size > 1 else PowerLaw(float(mean[0]), 0.0)
