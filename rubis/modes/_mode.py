"""A mode, and a set of modes, as the user gets them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from rubis.common.units import with_unit
from rubis.common.version import VERSION
from rubis.model2d.model import Model2D
from rubis.modes._eigenfunction import Eigenfunction, Expansion

if TYPE_CHECKING:
    from astropy.table import QTable
    from astropy.units import Quantity

# The columns of the table, and the keys of the JSON.
MODE_UNITS = {
    "l": "",
    "n": "",
    "m": "",
    "parity": "",
    "frequency": "Hz",
    "corotating_frequency": "Hz",
    "period": "s",
    "eigenvalue": "",
    "error": "",
    "growth_rate": "1/s",
    "pattern_speed": "rad/s",
    "inertia": "",
    "dominant_degree": "",
    "visibility": "",
    "purity": "",
    "label_lost": "",
    "harmonics": "",
    "k": "",
    "spin": "",
    "traditional_frequency": "Hz",
    "period_spacing": "s",
    "corotating_period_spacing": "s",
    "structure_error": "",
}
# The columns that can lack a value, with their types.
OPTIONAL_COLUMNS = {
    "l": int,
    "n": int,
    "k": int,
    "pattern_speed": float,
    "purity": float,
    "spin": float,
    "traditional_frequency": float,
    "period_spacing": float,
    "corotating_period_spacing": float,
    "structure_error": float,
}


@dataclass(frozen=True, eq=False, repr=False)
class Mode:
    """One adiabatic mode, which goes as exp(i(m phi - w t)) in the inertial frame.

    Attributes
    ----------
    model : Model2D
        The body that oscillates.
    l, n : int or None
        The degree and the radial order that the mode has at rest. n is GYRE's ``n_pg``: negative
        for g modes, and 0 for the f mode. None for a mode of a rotating body found by frequency.
    m : int
        The azimuthal order. A positive m is prograde, as in GYRE and unlike TOP.
    parity : {"even", "odd"}
        Whether the pressure perturbation is symmetric about the equator.
    frequency : float
        w/(2 pi) in Hz. It is negative for a retrograde mode that rotation has dragged past zero.
    corotating_frequency : float
        (w - m Omega)/(2 pi) in Hz. In differential rotation, Omega is its mean over the kinetic
        energy of the mode.
    eigenvalue : float
        w over `Model2D.keplerian_angular_velocity`.
    error : float
        The estimated relative error of `frequency` that the mesh and the harmonics leave. It errs
        high, and knows nothing of the errors of the 1D model.
    growth_rate : float
        The imaginary part of w (1/s): zero, unless the mode is dynamically unstable.
    inertia : float
        The integral of rho xi^2, over the mass times the mean of xi^2 on the photosphere.
    dominant_degree : int
        The degree that holds the most kinetic energy. It can be high for an island mode that is
        easy to see, whose energy is spread over many degrees.
    visibility : float
        The mean over the disk of the photosphere's normal displacement, over its root mean square.
        It is 1 for a radial mode. There is no limb darkening.
    purity : float or None
        For a mode found by label, the share of its kinetic energy that passed from one rate to the
        next in the worst steps: 0.8 to 1 on a clear path, and less at an avoided crossing.
    label_lost : bool
        Whether `l` and `n` are in doubt, as the warnings of `Modes` explain.
    harmonics : int
        The number of degrees in the expansion.
    """

    model: Model2D
    l: int | None  # noqa: E741
    n: int | None
    m: int
    parity: str
    frequency: float
    corotating_frequency: float
    eigenvalue: float
    error: float
    growth_rate: float
    inertia: float
    dominant_degree: int
    visibility: float
    purity: float | None
    label_lost: bool
    harmonics: int
    k: int | None = None
    spin: float | None = None
    traditional_frequency: float | None = None
    period_spacing: float | None = None
    corotating_period_spacing: float | None = None
    structure_error: float | None = None
    _expansion: Expansion = field(kw_only=True)

    @property
    def period(self) -> float:
        """The period in the inertial frame (s), which is always positive."""
        return 1 / abs(self.frequency) if self.frequency else math.inf

    @property
    def pattern_speed(self) -> float | None:
        """w/m (rad/s), at which the pattern turns, as ring seismology uses it. None for m = 0."""
        return 2 * math.pi * self.frequency / self.m if self.m else None

    def at(self, level: Any, theta: Any, side: str = "below") -> Eigenfunction:
        """The eigenfunction on level surfaces.

        Parameters
        ----------
        level, theta : array or Quantity
            Levels in [0, 1] and colatitudes (rad), which broadcast together.
        side : {"below", "above"}
            Which value to give exactly on a density jump.

        Returns
        -------
        Eigenfunction
        """
        return self._expansion.evaluate(self.model, self.model.at(level, theta, side), side)

    def at_radius(self, r: Any, theta: Any, side: str = "below") -> Eigenfunction:
        """The eigenfunction at any radii.

        Parameters
        ----------
        r, theta : array or Quantity
            Radii (cm) and colatitudes (rad), which broadcast together.
        side : {"below", "above"}
            Which value to give exactly on a density jump.

        Returns
        -------
        Eigenfunction
        """
        return self._expansion.evaluate(self.model, self.model.at_radius(r, theta, side), side)

    def quantity(self, name: str) -> "Quantity":
        """An attribute with its unit.

        Parameters
        ----------
        name : str
            Such as "frequency" or "period".

        Returns
        -------
        Quantity
        """
        numbers = {key: unit for key, unit in MODE_UNITS.items() if key != "parity"}
        return with_unit(self, name, numbers)

    def __repr__(self) -> str:
        return f"<Mode {name_of(self)}: {1e6 * self.frequency:.7g} uHz>"


def name_of(mode: Mode) -> str:
    if mode.l is None or mode.n is None:
        return f"m = {mode.m}, {mode.parity}, mostly l = {mode.dominant_degree}"
    return label_text(mode.l, mode.n, mode.m)


def label_text(degree: int, order: int, m: int) -> str:
    return f"l = {degree}, n = {order}, m = {m}"


@dataclass(frozen=True, eq=False, repr=False)
class Modes(Sequence[Mode]):
    """The modes that `follow_modes` or `find_modes` returns: a sequence of `Mode`.

    Attributes
    ----------
    model : Model2D
        The body that oscillates.
    inclination : float
        The angle between the axis and the line of sight (rad) that the visibilities are for.
    warnings, notes : tuple of str
        What needs the user's attention, and what was searched.
    seconds : float
        The time that it took.
    """

    model: Model2D
    _modes: tuple[Mode, ...]
    inclination: float
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    seconds: float

    @overload
    def __getitem__(self, index: int) -> Mode: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Mode]: ...
    def __getitem__(self, index: int | slice) -> Mode | Sequence[Mode]:
        return self._modes[index]

    def __len__(self) -> int:
        return len(self._modes)

    def __iter__(self) -> Iterator[Mode]:
        return iter(self._modes)

    def to_table(self) -> "QTable":
        """The modes as a table, with units.

        Returns
        -------
        QTable
            A row for each mode, and a column for each attribute of `Mode`. A value that is None is
            masked, or NaN if it has a unit. The model's rate and the warnings are in ``meta``.
        """
        from astropy import units
        from astropy.table import QTable

        model = self.model
        meta = {
            "creator": f"rubis {VERSION}",
            "omega": model.omega,
            "law": str(model.law),
            "angular_velocity": model.quantity("angular_velocity"),
            "keplerian_angular_velocity": model.quantity("keplerian_angular_velocity"),
            "inclination": math.degrees(self.inclination) * units.deg,
            "warnings": list(self.warnings),
            "notes": list(self.notes),
        }
        columns = {
            name: _column([getattr(mode, name) for mode in self], name) for name in MODE_UNITS
        }
        return QTable(columns, meta=meta)

    def __repr__(self) -> str:
        frequencies = [1e6 * mode.frequency for mode in self]
        span = f", {min(frequencies):.6g} to {max(frequencies):.6g} uHz" if frequencies else ""
        return f"<Modes: {len(self)} at omega = {self.model.omega:.6g}{span}>"


def _column(values: list[Any], name: str) -> Any:
    from astropy.table import MaskedColumn
    from astropy.units import Quantity

    if unit := MODE_UNITS[name]:
        return Quantity([math.nan if value is None else value for value in values], unit)
    if kind := OPTIONAL_COLUMNS.get(name):
        return MaskedColumn([v or 0 for v in values], mask=[v is None for v in values], dtype=kind)
    return np.array(values)
