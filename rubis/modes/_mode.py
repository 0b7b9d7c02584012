"""A mode, and a set of modes, as the user gets them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from rubis.common.units import with_unit
from rubis.model2d.model import Model2D
from rubis.modes._eigenfunction import Eigenfunction, Expansion
from rubis.modes._kernels import RotationKernel
from rubis.modes._rings import resonance_radius
from rubis.seismic.asymptotic import buoyancy_period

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
    "beta": "",
    "lindblad_radius": "cm",
    "vertical_radius": "cm",
    "above_cut_off": "",
    "dip_frequency": "Hz",
}
# The columns that can lack a value.
OPTIONAL_COLUMNS = {
    "l",
    "n",
    "k",
    "pattern_speed",
    "purity",
    "spin",
    "traditional_frequency",
    "period_spacing",
    "corotating_period_spacing",
    "structure_error",
    "beta",
    "lindblad_radius",
    "vertical_radius",
    "dip_frequency",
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
        for g and r modes, and 0 for the f mode. Both are None for a mode of a rotating body that
        was found by frequency without `k`. In a pattern, n alone is None for the mode that the
        convective core adds in a dip.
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
        The estimated relative error of `frequency` that the mesh, the harmonics and resonances
        with waves of high degree leave. `structure_error` has the part of the 1D model.
    growth_rate : float
        The imaginary part of w (1/s): zero, unless the mode is dynamically unstable.
    inertia : float
        The integral of rho xi^2, over the mass times the mean of xi^2 on the photosphere. It is
        NaN, like `visibility`, if the motion of the surface could not be determined.
    dominant_degree : int
        The degree that holds the most kinetic energy. It can be high for an island mode that is
        easy to see, whose energy is spread over many degrees.
    visibility : float
        The mean over the disk of the photosphere's normal displacement, over its root mean square.
        It is 1 for a radial mode at rest. It is weighted by the limb darkening of `Modes`.
    purity : float or None
        How well the mode answers to its label: 0.8 to 1 as a rule, and less at an avoided crossing.
        After a continuation in the rate, it is the share of the kinetic energy that passed from
        one rate to the next in the worst steps. In a pattern, it is the share that the mode's own
        family and the convective core hold. None for a mode found by frequency without `k`.
    label_lost : bool
        Whether `l` and `n` are in doubt, as the warnings of `Modes` explain.
    harmonics : int
        The number of degrees in the expansion.
    k : int or None
        The family of a g or r mode (Lee & Saio 1997): l - abs(m) for g modes, and negative for r
        modes, whose l is abs(m) + abs(k) - 1.
    spin : float or None
        The spin parameter: twice the rotation frequency over `corotating_frequency`. None at rest.
    traditional_frequency : float or None
        For a mode of a pattern, the frequency (Hz) that the traditional approximation gives to the
        same labels in the undeformed model.
    period_spacing, corotating_period_spacing : float or None
        For a g or r mode, the difference in period (s) to the next mode of its family, that of
        order n - 1, in the inertial and in the corotating frame. Both are positive.
    structure_error : float or None
        The relative uncertainty of `frequency` that the 1D model's own inconsistency adds: how
        far the mode would move if the file's columns, which never quite agree, were read in
        another way. A warning is given above 1e-4.
    beta : float or None
        For a model at rest, 1 minus Ledoux's constant: a slow solid rotation Omega moves w by
        m beta Omega. None for a rotating model.
    above_cut_off : bool
        Whether the mode lies above the acoustic cut-off, so that it would leak out of a real star.
    dip_frequency : float or None
        For the mode that a dip adds to a pattern, the frequency (Hz) of the centre of that dip.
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
    beta: float | None = None
    above_cut_off: bool = False
    dip_frequency: float | None = None
    _expansion: Expansion = field(kw_only=True)

    @property
    def period(self) -> float:
        """The period in the inertial frame (s), which is always positive."""
        return 1 / abs(self.frequency) if self.frequency else math.inf

    @property
    def pattern_speed(self) -> float | None:
        """w/m (rad/s), at which the pattern turns, as ring seismology uses it. None for m = 0."""
        return 2 * math.pi * self.frequency / self.m if self.m else None

    @property
    def lindblad_radius(self) -> float | None:
        """The radius (cm) of an even mode's outer Lindblad resonance, if it is outside the body."""
        return resonance_radius(self, "even")

    @property
    def vertical_radius(self) -> float | None:
        """The radius (cm) of an odd mode's outer vertical resonance, if it is outside the body."""
        return resonance_radius(self, "odd")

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

    def rotation_kernel(self, level: Any, theta: Any = None, side: str = "below") -> np.ndarray:
        """Evaluate the kernel that gives the shift of the frequency by a slow rotation.

        To first order in the rotation rate, w moves by the integral of the kernel times Omega.

        Parameters
        ----------
        level : array
            Levels in [0, 1].
        theta : array or Quantity, optional
            Colatitudes (rad), which broadcast with `level`.
        side : {"below", "above"}
            Which value to give exactly on a density jump.

        Returns
        -------
        ndarray
            With `theta`, the kernel for each unit of volume (1/cm3). Without it, the kernel of a
            shellular rotation, for each unit of the level: at rest, its integral is m `beta`.
        """
        return RotationKernel(self.model, self._expansion).at(level, theta, side)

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
    if mode.k is not None and (mode.k < 0 or mode.n is None):
        order = "the core's mode" if mode.n is None else f"n = {mode.n}"
        return f"k = {mode.k}, {order}, m = {mode.m}"
    if mode.l is None or mode.n is None:
        return f"m = {mode.m}, {mode.parity}, mostly l = {mode.dominant_degree}"
    return label_text(mode.l, mode.n, mode.m)


def label_text(degree: int, order: int, m: int) -> str:
    return f"l = {degree}, n = {order}, m = {m}"


@dataclass(frozen=True)
class Dip:
    """A dip of the period spacing, where an inertial mode of the convective core joins a pattern.

    Attributes
    ----------
    k, m : int
        The family of the pattern.
    frequency : float
        The inertial frequency (Hz) of its centre, where the modes have most energy in the core.
    spin : float
        The spin parameter at that frequency, for the rotation rate of the star's centre.
    """

    k: int
    m: int
    frequency: float
    spin: float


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
    limb_darkening : float
        The coefficient u of the law I(mu) = 1 - u (1 - mu) that the visibilities are for.
    """

    model: Model2D
    _modes: tuple[Mode, ...]
    inclination: float
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    seconds: float
    limb_darkening: float = 0.0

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

    @property
    def buoyancy_period(self) -> float:
        """Pi0 (s) of the model: at rest, g modes are Pi0/sqrt(l (l + 1)) apart in period."""
        return buoyancy_period(self.model)

    @property
    def dips(self) -> tuple[Dip, ...]:
        """The dips of the period spacing that lie among these modes."""
        dips = []
        for mode in self:
            if mode.k is not None and (centre := mode.dip_frequency) is not None:
                rate = float(self.model.at(0.0, 0.0).angular_velocity) / (2 * math.pi)
                dips.append(Dip(mode.k, mode.m, centre, 2 * rate / (centre - mode.m * rate)))
        return tuple(dips)

    def to_table(self) -> "QTable":
        """The modes as a table, with units.

        Returns
        -------
        QTable
            A row for each mode, with a column for each attribute of `Mode` and for the model's
            file and rates. A value that is None is masked, or NaN if it has a unit. The
            inclination, the warnings and the notes are in ``meta``.
        """
        from rubis.modes._table import ModeTable

        return ModeTable.of(self).to_table()

    def __repr__(self) -> str:
        frequencies = [1e6 * mode.frequency for mode in self]
        span = f", {min(frequencies):.6g} to {max(frequencies):.6g} uHz" if frequencies else ""
        return f"<Modes: {len(self)} at omega = {self.model.omega:.6g}{span}>"
