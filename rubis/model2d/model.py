"""The rotating model that `deform` returns."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from rubis.common.arrays import Array
from rubis.common.display import format_mass, format_radius
from rubis.common.errors import InputError
from rubis.common.integers import whole_number
from rubis.common.limits import MAX_DEGREE
from rubis.common.units import measure, to_cgs, with_unit
from rubis.engine.equilibrium import Equilibrium
from rubis.engine.integrals import VolumeQuadrature
from rubis.model1d import pressure_unit, profile_of
from rubis.model1d.model import Model1D
from rubis.model2d.baroclinic import Baroclinic
from rubis.model2d.fields import Fields
from rubis.model2d.geometry import find_levels
from rubis.model2d.levels import Levels
from rubis.model2d.quantities import GLOBAL_UNITS, MOMENT_DEGREES
from rubis.model2d.records import Convergence as Convergence
from rubis.model2d.records import Radii
from rubis.numerics.quadrature import gauss_rule
from rubis.rotation.base import RotationLaw
from rubis.rotation.shellular import Shellular

if TYPE_CHECKING:
    from astropy.table import QTable
    from astropy.units import Quantity

_USUAL_DEGREE = MOMENT_DEGREES[-1]  # the J's up to this degree are computed together


@dataclass(frozen=True, eq=False, repr=False)
class Model2D:
    """An axisymmetric body in hydrostatic equilibrium, made by `deform`. All values are cgs.

    A level surface is an isobar. Its label, the level, is its radius in the 1D model over that
    model's outermost radius. So 0 is the centre, 1 is the surface, and ``source.discontinuities``
    holds the levels of the density jumps.

    Attributes
    ----------
    source : Model1D
        The spherical model that was deformed.
    law : RotationLaw
        How Omega varies inside the body, scaled to 1 on the equator.
    preserve : {"barotrope", "volume"}
        What the deformation kept: the density as a function of pressure, or each level's volume.
    solver : {"spherical", "spheroidal"}
        The solver that gave the result.
    convergence : Convergence
        The estimated error, the mesh and the number of iterations.
    warnings, notes : tuple of str
        What the deformation warned about, and the choices that it made.
    law_misfit : float or None
        For the laws "model" and "shellular", the rms difference between the law and the source's
        own Omega(r), over the rms of that Omega. Both means are taken over the mass.

    Examples
    --------
    >>> from io_formats import read
    >>> from rubis import deform
    >>> star = deform(read("polytrope:3"), omega=0.75)
    >>> star
    <Model2D: omega = 0.75 (solid), M = 1.0246 Msun, Req = 1.2497 Rsun, Rpol/Req = 0.77716>
    >>> print(star.quantity("period").to("h").round(2))
    5.12 h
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
        """Evaluate the fields on level surfaces.

        Parameters
        ----------
        level, theta : array or Quantity
            Levels in [0, 1] and colatitudes (rad), which broadcast together. A column of levels
            against a row of angles is the fastest way to fill a grid.
        side : {"below", "above"}
            Which value to give exactly on a jump.

        Returns
        -------
        Fields

        Examples
        --------
        >>> from io_formats import read
        >>> from rubis import deform
        >>> star = deform(read("polytrope:3"), omega=0.75)
        >>> pole, equator = star.at(1, [0, 1.5707963]).effective_gravity
        >>> print(f"{equator / pole:.3f}")
        0.269
        """
        level = profile_of(self.source).snap(_coordinate(level, "", "level", 1.0))
        return Fields(self, level, _colatitude(theta, level, side), side)

    def at_radius(self, r: Any, theta: Any, side: str = "below") -> Fields:
        """Evaluate the fields at given radii, inside or outside the body.

        Parameters
        ----------
        r, theta : array or Quantity
            Radii (cm) and colatitudes (rad), which broadcast together.
        side : {"below", "above"}
            Which value to give exactly on a jump.

        Returns
        -------
        Fields
        """
        r = _coordinate(r, "cm", "r", math.inf)
        theta = _colatitude(theta, r, side)
        jumps, mu = profile_of(self.source).jumps, np.sin(np.pi / 2 - theta)
        level = find_levels(self._equilibrium, jumps, r / self.source.radius, mu)
        return Fields(self, level, theta, side, r)

    def radii(self, level: float = 1.0) -> Radii:
        """Return the equatorial, polar and mean radii of a level surface.

        Parameters
        ----------
        level : float
            From 0 to 1. By default, the outermost surface.

        Returns
        -------
        Radii
            In cm.
        """
        equilibrium, levels = self._equilibrium, _coordinate(level, "", "level", 1.0).ravel()
        if levels.size != 1:
            raise InputError("radii takes one level at a time")
        r = self.source.radius * equilibrium.radial.interpolate(equilibrium.radius, levels)[0]
        mean = np.cbrt(r**3 @ equilibrium.angular.weights)
        return Radii(float(r[0]), float(r @ equilibrium.angular.pole), float(mean))

    def J(self, degree: int, reference_radius: Any = None) -> float:
        """Compute a gravitational moment.

        Outside the body, Phi = -(G M/r) (1 - sum of J_l (a/r)^l P_l(cos theta)), so J_2 is
        positive for an oblate body and J_4 is negative.

        Parameters
        ----------
        degree : int
            The even degree l, from 2.
        reference_radius : float, Quantity or str, optional
            The radius a, such as ``"71492km"``; a bare number is in cm. By default, Req.

        Returns
        -------
        float
            J_l, a pure number.

        Examples
        --------
        >>> from io_formats import read
        >>> from rubis import deform
        >>> print(f"{deform(read('polytrope:1'), q=0.089195487).J(2):.9f}")
        0.013988511
        """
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
            quadrature = self._quadrature_for(degree)
            moment = quadrature.moments(equilibrium.equatorial_radius, degree)[-1]
        return float(moment * np.float64(scale) ** degree)

    def spectrum(self, level: Any = 1.0, degree: int | None = None) -> Array:
        """Expand the gravitational potential along level surfaces in Legendre polynomials.

        Parameters
        ----------
        level : float or array
            From 0 to 1. By default, the outermost surface.
        degree : int, optional
            The highest degree. By default, that of the solution.

        Returns
        -------
        ndarray
            In erg/g. The last axis runs over l = 0, 2, ... `degree`.
        """
        degree = self.convergence.degree if degree is None else degree
        degree = whole_number(degree, "degree", 0, MAX_DEGREE)
        rule = gauss_rule(degree + 4 * self.convergence.degree)
        fields = self.at(_coordinate(level, "", "level", 1.0)[..., None], np.arccos(rule.nodes))
        return fields.gravitational_potential @ rule.to_modes[: degree + 1 : 2].T

    def quantity(self, name: str) -> "Quantity":
        """Return a global quantity with its unit.

        Parameters
        ----------
        name : str
            A property such as "mass", "period" or "angular_momentum".

        Returns
        -------
        astropy.units.Quantity
        """
        return with_unit(self, name, GLOBAL_UNITS)

    def to_table(self, angles: int | None = None) -> "QTable":
        """Tabulate the fields, with one row for each row of the 1D model.

        Parameters
        ----------
        angles : int, optional
            The number of colatitudes, evenly spaced from the pole to the equator. By default 19.

        Returns
        -------
        astropy.table.QTable
            With units. The global values are in ``meta``.
        """
        from rubis.serialise.tables import table_2d

        return table_2d(self, angles)

    @property
    def barotropic(self) -> bool:
        """Whether the density is constant on each level. It is not under a shellular law."""
        return not isinstance(self.law, Shellular)

    @property
    def G(self) -> float:
        """The gravitational constant of the 1D model (cgs)."""
        return self.source.G

    @property
    def mass(self) -> float:
        """The integral of the density (g)."""
        return self.mass_ratio * self.source.integrated_mass

    @property
    def mass_ratio(self) -> float:
        """The mass over that of the 1D model, both as integrals of the density."""
        return float(self._equilibrium.mass)

    @property
    def radius_ratio(self) -> float:
        """The equatorial radius over the 1D model's radius."""
        return self._equilibrium.equatorial_radius

    @property
    def equatorial_radius(self) -> float:
        """Req, of the outermost surface (cm)."""
        return self.radius_ratio * self.source.radius

    @property
    def polar_radius(self) -> float:
        """Rpol, of the outermost surface (cm)."""
        return self.polar_over_equatorial * self.equatorial_radius

    @cached_property
    def mean_radius(self) -> float:
        """The radius of the sphere of equal volume (cm)."""
        return self.radii().mean

    @property
    def volume(self) -> float:
        """The volume inside the outermost surface (cm3)."""
        return 4 * math.pi / 3 * self.mean_radius**3

    @property
    def polar_over_equatorial(self) -> float:
        """Rpol/Req, of the outermost surface."""
        return self._equilibrium.polar_radius / self.radius_ratio if self.q else 1.0

    @property
    def flattening(self) -> float:
        """1 - Rpol/Req."""
        return 1 - self.polar_over_equatorial

    @property
    def photosphere_level(self) -> float:
        """The level of the photosphere: 1 where the model has none, or stops below it."""
        return photosphere_level(self.source)

    @property
    def q(self) -> float:
        """Omega^2 Req^3/(G M) on the equator: the square of `omega`."""
        return self._equilibrium.q

    @property
    def omega(self) -> float:
        """The equatorial rate over `keplerian_angular_velocity`."""
        return math.sqrt(self.q)

    @property
    def keplerian_angular_velocity(self) -> float:
        """Omega_K = sqrt(G M/Req^3), of the deformed body (rad/s)."""
        return math.sqrt(self.G * self.mass / self.equatorial_radius**3)

    @property
    def angular_velocity(self) -> float:
        """Omega on the equator of the outermost surface (rad/s)."""
        return self.omega * self.keplerian_angular_velocity

    @property
    def period(self) -> float:
        """The period on the equator of the outermost surface (s); infinite at rest."""
        return 2 * math.pi / self.angular_velocity if self.q else math.inf

    @cached_property
    def velocity(self) -> float:
        """The velocity on the equator of the photosphere (cm/s)."""
        s = self.radii(self.photosphere_level).equatorial
        place = np.array(s / self.equatorial_radius), np.array(self.photosphere_level)
        return s * self.angular_velocity * abs(float(self.law._rate_at(*place)))

    @cached_property
    def moment_of_inertia(self) -> float:
        """The moment of inertia about the rotation axis (g cm2)."""
        return self._axial_integral(0)

    @cached_property
    def angular_momentum(self) -> float:
        """The total angular momentum (g cm2/s)."""
        return self._axial_integral(1)

    @cached_property
    def kinetic_energy(self) -> float:
        """T: the kinetic energy of the rotation (erg)."""
        return self._axial_integral(2) / 2

    @cached_property
    def gravitational_energy(self) -> float:
        """W: half the integral of the density times the gravitational potential (erg)."""
        equilibrium, grid = self._equilibrium, self._quadrature
        effective = grid.weighted_by(lambda x: self._levels.effective_potential(x, "below")).sum()
        x = grid.s / equilibrium.equatorial_radius
        shape = np.vdot(grid.masses, self.law._potential_at(x, grid.level))
        centrifugal = -equilibrium.q * equilibrium.mass / equilibrium.equatorial_radius * shape
        return float(effective - centrifugal) / 2 * self._energy_unit

    @cached_property
    def pressure_integral(self) -> float:
        """U: the integral of the pressure over the volume (erg)."""
        levels = self._levels

        def per_mass(x: Array) -> Array:
            return levels.pressure(x, "below") / np.maximum(levels.density(x, "below"), 1e-300)

        return float(self._quadrature.weighted_by(per_mass).sum()) * self._energy_unit

    @property
    def surface_term(self) -> float:
        """S: three times the surface pressure times the volume (erg)."""
        return 3 * self.source.surface_pressure * self.volume

    @property
    def t_over_w(self) -> float:
        """``T/|W|``: the kinetic energy over the gravitational one."""
        return -self.kinetic_energy / self.gravitational_energy

    @property
    def virial(self) -> float:
        """The residual of the virial theorem, (2T + W + 3U - S)/(2T - W + 3U + S).

        It vanishes in equilibrium. The terms are `kinetic_energy`, `gravitational_energy`,
        `pressure_integral` and `surface_term`.
        """
        support = 2 * self.kinetic_energy + 3 * self.pressure_integral
        binding = self.surface_term - self.gravitational_energy
        return (support - binding) / (support + binding)

    def _axial_integral(self, power: int) -> float:
        """Integrate s^2 Omega^power over the mass, in cgs."""
        grid = self._quadrature
        rate = self.angular_velocity * self.law._rate_at(grid.s / self.radius_ratio, grid.level)
        unit = self.source.integrated_mass * self.source.radius**2
        return float(np.vdot(grid.masses, grid.s**2 * rate**power)) * unit

    @property
    def _energy_unit(self) -> float:
        return pressure_unit(self.source) * self.source.radius**3

    @cached_property
    def _levels(self) -> Levels:
        return Levels(self.source, self.law, self._equilibrium)

    @cached_property
    def _quadrature(self) -> VolumeQuadrature:
        return self._quadrature_for(_USUAL_DEGREE)

    def _quadrature_for(self, degree: int) -> VolumeQuadrature:
        """Build a quadrature over the mass that is accurate for the moments up to `degree`."""

        def over_mean(level: Array, mu: Array) -> Array:
            return Baroclinic(
                self._equilibrium, self._levels, level, mu, "below"
            ).density_over_mean()

        profile = profile_of(self.source)
        return VolumeQuadrature(
            self._equilibrium, profile, degree, None if self.barotropic else over_mean
        )

    @cached_property
    def _usual_moments(self) -> Array:
        return self._quadrature.moments(self._equilibrium.equatorial_radius, _USUAL_DEGREE)

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def __repr__(self) -> str:
        return (
            f"<Model2D: omega = {self.omega:.6g} ({self.law}), M = {format_mass(self.mass)}, "
            f"Req = {format_radius(self.equatorial_radius, self.mass)}, "
            f"Rpol/Req = {self.polar_over_equatorial:.5g}>"
        )


def source_of(model: Model1D | Model2D) -> Model1D:
    """Return a 1D model itself, or the 1D model from which a 2D one was made."""
    return model.source if isinstance(model, Model2D) else model


def photosphere_level(model: Model1D) -> float:
    """Return the level of the photosphere: 1 if the model has none, or stops below it."""
    return 1.0 if model.photosphere is None else min(model.photosphere / model.radius, 1.0)


def _coordinate(values: Any, unit: str, name: str, highest: float) -> Array:
    """Convert a coordinate to cgs, and check that it lies between 0 and `highest`."""
    array = np.array(to_cgs(values, unit, name), dtype=float)
    if not (np.isfinite(array) & (array >= 0) & (array <= highest * (1 + 1e-14))).all():
        raise InputError(f"{name} must be finite and lie between 0 and {highest:.6g}")
    return np.asarray(np.minimum(array, highest))


def _colatitude(theta: Any, other: Array, side: str) -> Array:
    """Check `side`, and return `theta` in radians if it broadcasts with the `other` coordinate."""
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
