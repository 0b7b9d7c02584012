"""The rotating model that `deform` returns."""

import math
import numbers
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from rubis.common.arrays import Array
from rubis.common.errors import InputError
from rubis.common.limits import MAX_DEGREE
from rubis.common.units import measure, to_cgs, with_unit
from rubis.engine.equilibrium import Equilibrium
from rubis.engine.integrals import Quadrature
from rubis.model1d import pressure_unit, profile_of
from rubis.model1d.model import Model1D
from rubis.model2d.fields import Fields
from rubis.model2d.geometry import find_levels
from rubis.model2d.levels import Levels
from rubis.numerics.quadrature import gauss_rule
from rubis.rotation.laws import RotationLaw

if TYPE_CHECKING:
    from astropy.table import QTable
    from astropy.units import Quantity

GLOBAL_UNITS = {
    "G": "cm3/(g s2)",
    "mass": "g",
    "equatorial_radius": "cm",
    "polar_radius": "cm",
    "mean_radius": "cm",
    "volume": "cm3",
    "polar_over_equatorial": "",
    "flattening": "",
    "mass_ratio": "",
    "radius_ratio": "",
    "omega": "",
    "q": "",
    "angular_velocity": "rad/s",
    "keplerian_angular_velocity": "rad/s",
    "period": "s",
    "velocity": "cm/s",
    "moment_of_inertia": "g cm2",
    "angular_momentum": "g cm2/s",
    "kinetic_energy": "erg",
    "gravitational_energy": "erg",
    "pressure_integral": "erg",
    "surface_term": "erg",
    "t_over_w": "",
    "virial": "",
}
_USUAL_DEGREE = 14


class Radii(NamedTuple):
    """The radii of one level surface (cm). `mean` is that of the sphere of equal volume."""

    equatorial: float
    polar: float
    mean: float


@dataclass(frozen=True)
class Convergence:
    """How a `Model2D` was reached.

    Attributes
    ----------
    error : float
        The estimated relative error of the surface and the mass; a tenth of it bounds the
        absolute error of the J's. It is the change from the last mesh but one, so it errs high.
    tolerance : float
        The error asked for.
    history : tuple of float
        The largest relative change in each iteration, over all meshes.
    degree, elements, order : int
        The last mesh: its highest degree in angle, and its radial elements in the body.
    seconds : float
        The time from `Model1D` to `Model2D`.
    """

    error: float
    tolerance: float
    history: tuple[float, ...]
    degree: int
    elements: int
    order: int
    seconds: float

    @property
    def iterations(self) -> int:
        return len(self.history)

    @property
    def reached(self) -> bool:
        """Whether the estimated error is within the tolerance."""
        return self.error <= self.tolerance


@dataclass(frozen=True, eq=False, repr=False)
class Model2D:
    """An axisymmetric body in hydrostatic equilibrium, made by `deform`. All values are cgs.

    A level surface is labelled by its radius in the 1D model over that model's outermost radius:
    0 is the centre, 1 the surface, and ``source.discontinuities`` the jumps.

    Attributes
    ----------
    source : Model1D
    law : RotationLaw
    preserve : {"barotrope", "volume"}
    solver : {"spherical", "spheroidal"}
    convergence : Convergence
    warnings, notes : tuple of str
        What the deformation warned about, and the choices that it made.
    law_misfit : float or None
        For the law "model": the mass-weighted rms of its difference from the source's own
        Omega(r), over the rms of that.
    """

    source: Model1D
    law: RotationLaw
    preserve: str
    solver: str
    convergence: Convergence
    _equilibrium: Equilibrium
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    law_misfit: float | None = None

    def at(self, level: Any, theta: Any, side: str = "below") -> Fields:
        """The fields on level surfaces.

        Parameters
        ----------
        level, theta : array or Quantity
            Levels in [0, 1] and colatitudes (rad), which broadcast together. A column of levels
            against a row of angles is the fastest way to fill a grid.
        side : {"below", "above"}
            Which value to give exactly on a jump.
        """
        level = profile_of(self.source).snap(_coordinate(level, "", "level", 1.0))
        return Fields(self, level, _colatitude(theta, level, side), side)

    def at_radius(self, r: Any, theta: Any, side: str = "below") -> Fields:
        """The fields at radii `r` (cm), inside or outside the body. Otherwise as `at`."""
        r = _coordinate(r, "cm", "r", math.inf)
        theta = _colatitude(theta, r, side)
        jumps, mu = profile_of(self.source).jumps, np.sin(np.pi / 2 - theta)
        level = find_levels(self._equilibrium, jumps, r / self.source.radius, mu)
        return Fields(self, level, theta, side, r)

    def radii(self, level: float = 1.0) -> Radii:
        """The radii of a level surface, by default the outermost."""
        equilibrium, levels = self._equilibrium, _coordinate(level, "", "level", 1.0).ravel()
        if levels.size != 1:
            raise InputError("radii takes one level at a time")
        r = self.source.radius * equilibrium.radial.interpolate(equilibrium.radius, levels)[0]
        mean = np.cbrt(r**3 @ equilibrium.angular.weights)
        return Radii(float(r[0]), float(r @ equilibrium.angular.pole), float(mean))

    def J(self, degree: int, reference_radius: Any = None) -> float:
        """The gravitational moment of an even degree, at Req or at another reference radius."""
        if np.ndim(degree) or degree % 2 or not 2 <= degree <= MAX_DEGREE:
            raise InputError(f"J needs an even degree from 2 to {MAX_DEGREE}, not {degree}")
        degree, equilibrium = int(degree), self._equilibrium
        scale = 1.0
        if reference_radius is not None:
            reference = measure(reference_radius, "cm", "reference radius", "71492km", bare=True)
            if not 1e-3 < reference / self.equatorial_radius < 1e3:
                raise InputError(
                    f"the reference radius, {reference:.6g} cm, is far from the equatorial "
                    f"radius, {self.equatorial_radius:.6g} cm: check its unit"
                )
            scale = self.equatorial_radius / reference
        if equilibrium.q == 0:
            return 0.0
        if degree <= _USUAL_DEGREE:
            moment = self._usual_moments[degree // 2 - 1]
        else:
            quadrature = Quadrature(equilibrium, profile_of(self.source), degree)
            moment = quadrature.moments(equilibrium.equatorial_radius, degree)[-1]
        return float(moment * np.float64(scale) ** degree)

    def spectrum(self, level: Any = 1.0, degree: int | None = None) -> Array:
        """The Legendre coefficients of the gravitational potential along level surfaces (erg/g).

        The last axis runs over l = 0, 2, ... `degree`, by default that of the solution.
        """
        degree = self.convergence.degree if degree is None else degree
        if not isinstance(degree, numbers.Integral) or not 0 <= degree <= MAX_DEGREE:
            raise InputError(f"degree must be a whole number from 0 to {MAX_DEGREE}, not {degree}")
        rule = gauss_rule(degree + 4 * self.convergence.degree)
        fields = self.at(_coordinate(level, "", "level", 1.0)[..., None], np.arccos(rule.nodes))
        return fields.gravitational_potential @ rule.to_modes[: degree + 1 : 2].T

    def quantity(self, name: str) -> "Quantity":
        """The global value `name` with its unit."""
        return with_unit(self, name, GLOBAL_UNITS)

    def to_table(self, angles: int | None = None) -> "QTable":
        """The fields on the 1D model's levels, a row each; global values are in ``meta``."""
        from rubis.serialise.tables import table_2d

        return table_2d(self, angles)

    @property
    def barotropic(self) -> bool:
        """Whether the density is constant on each level. It is not under a shellular law."""
        return True

    @property
    def G(self) -> float:
        return self.source.G

    @property
    def mass(self) -> float:
        """The integral of the density."""
        return self.mass_ratio * self.source.integrated_mass

    @property
    def mass_ratio(self) -> float:
        """The mass over that of the 1D model, both as integrals of the density."""
        return 1.0 if self.preserve == "volume" else float(self._equilibrium.mass)

    @property
    def radius_ratio(self) -> float:
        """The equatorial radius over the 1D model's radius."""
        return self._equilibrium.equatorial_radius

    @property
    def equatorial_radius(self) -> float:
        return self.radius_ratio * self.source.radius

    @property
    def polar_radius(self) -> float:
        return self.polar_over_equatorial * self.equatorial_radius

    @property
    def mean_radius(self) -> float:
        """The radius of the sphere of equal volume."""
        return self.radii().mean

    @property
    def volume(self) -> float:
        return 4 * math.pi / 3 * self.mean_radius**3

    @property
    def polar_over_equatorial(self) -> float:
        return self._equilibrium.polar_radius / self.radius_ratio if self.q else 1.0

    @property
    def flattening(self) -> float:
        return 1 - self.polar_over_equatorial

    @property
    def photosphere_level(self) -> float:
        """The level of the photosphere: 1 where the model has none, or stops below it."""
        return photosphere_level(self.source)

    @property
    def q(self) -> float:
        return self._equilibrium.q

    @property
    def omega(self) -> float:
        """The equatorial rate over `keplerian_angular_velocity`."""
        return math.sqrt(self.q)

    @property
    def keplerian_angular_velocity(self) -> float:
        """sqrt(G M/Req^3)."""
        return math.sqrt(self.G * self.mass / self.equatorial_radius**3)

    @property
    def angular_velocity(self) -> float:
        """On the equator of the outermost surface."""
        return self.omega * self.keplerian_angular_velocity

    @property
    def period(self) -> float:
        """On the equator of the outermost surface; infinite at rest."""
        return 2 * math.pi / self.angular_velocity if self.q else math.inf

    @property
    def velocity(self) -> float:
        """On the equator of the photosphere."""
        s = self.radii(self.photosphere_level).equatorial
        return s * self.angular_velocity * abs(float(self.law(s / self.equatorial_radius)))

    @property
    def moment_of_inertia(self) -> float:
        """About the rotation axis."""
        return self._axial_integral(0)

    @property
    def angular_momentum(self) -> float:
        return self._axial_integral(1)

    @property
    def kinetic_energy(self) -> float:
        """T of the virial theorem."""
        return self._axial_integral(2) / 2

    @cached_property
    def gravitational_energy(self) -> float:
        """W: half the integral of the density times the gravitational potential."""
        equilibrium, grid = self._equilibrium, self._quadrature
        effective = grid.weighted_by(lambda x: self._levels.effective_potential(x, "below")).sum()
        shape = np.vdot(grid.masses, self.law._potential(grid.s / equilibrium.equatorial_radius))
        centrifugal = -equilibrium.q * equilibrium.mass / equilibrium.equatorial_radius * shape
        return float(effective - centrifugal) / 2 * self._energy_unit

    @cached_property
    def pressure_integral(self) -> float:
        """U: the integral of the pressure over the volume."""
        levels = self._levels

        def per_mass(x: Array) -> Array:
            return levels.pressure(x, "below") / np.maximum(levels.density(x, "below"), 1e-300)

        return float(self._quadrature.weighted_by(per_mass).sum()) * self._energy_unit

    @property
    def surface_term(self) -> float:
        """S: three times the surface pressure times the volume."""
        return 3 * self.source.surface_pressure * self.volume

    @property
    def t_over_w(self) -> float:
        """T/|W|."""
        return -self.kinetic_energy / self.gravitational_energy

    @property
    def virial(self) -> float:
        """(2T + W + 3U - S)/(2T - W + 3U + S), which vanishes in equilibrium."""
        support = 2 * self.kinetic_energy + 3 * self.pressure_integral
        binding = self.surface_term - self.gravitational_energy
        return (support - binding) / (support + binding)

    def _axial_integral(self, power: int) -> float:
        """The integral of s^2 Omega^power over the mass."""
        grid = self._quadrature
        rate = self.angular_velocity * self.law(grid.s / self._equilibrium.equatorial_radius)
        unit = self.source.integrated_mass * self.source.radius**2
        return float(np.vdot(grid.masses, grid.s**2 * rate**power)) * unit

    @property
    def _energy_unit(self) -> float:
        return pressure_unit(self.source) * self.source.radius**3

    @cached_property
    def _levels(self) -> Levels:
        return Levels(self.source, self._equilibrium)

    @cached_property
    def _quadrature(self) -> Quadrature:
        return Quadrature(self._equilibrium, profile_of(self.source), _USUAL_DEGREE)

    @cached_property
    def _usual_moments(self) -> Array:
        return self._quadrature.moments(self._equilibrium.equatorial_radius, _USUAL_DEGREE)

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def __repr__(self) -> str:
        return (
            f"<Model2D: omega = {self.omega:.6g} ({self.law}), M = {self.mass:.6g} g, "
            f"Req = {self.equatorial_radius:.6g} cm, Rpol/Req = {self.polar_over_equatorial:.6g}>"
        )


def source_of(model: Model1D | Model2D) -> Model1D:
    return model.source if isinstance(model, Model2D) else model


def photosphere_level(model: Model1D) -> float:
    return 1.0 if model.photosphere is None else min(model.photosphere / model.radius, 1.0)


def _coordinate(values: Any, unit: str, name: str, highest: float) -> Array:
    array = np.array(to_cgs(values, unit, name), dtype=float)
    if not (np.isfinite(array) & (array >= 0) & (array <= highest * (1 + 1e-14))).all():
        raise InputError(f"{name} must be finite and lie between 0 and {highest:.6g}")
    return np.asarray(np.minimum(array, highest))


def _colatitude(theta: Any, other: Array, side: str) -> Array:
    if side not in ("below", "above"):
        raise InputError(f"side must be 'below' or 'above', not {side!r}")
    theta = _coordinate(theta, "rad", "theta", math.pi)
    try:
        np.broadcast_shapes(theta.shape, other.shape)
    except ValueError:
        raise InputError(
            f"shapes {other.shape} and {theta.shape} do not broadcast: for a grid, give the "
            "first as a column, such as level[:, None]"
        ) from None
    return theta
