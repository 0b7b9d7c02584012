"""The state of a 2D model at a set of points."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from rubis.common.arrays import Array
from rubis.common.errors import InputError
from rubis.common.units import with_unit
from rubis.model1d import pressure_unit
from rubis.model2d.baroclinic import Baroclinic
from rubis.model2d.geometry import evaluate, vacuum_potential
from rubis.model2d.levels import product

if TYPE_CHECKING:
    from astropy.units import Quantity

    from rubis.model2d.model import Model2D

FIELD_UNITS = {
    "level": "",
    "theta": "rad",
    "r": "cm",
    "density": "g/cm3",
    "density_over_mean": "",
    "pressure": "dyn/cm2",
    "gamma1": "",
    "temperature": "K",
    "angular_velocity": "rad/s",
    "effective_potential": "erg/g",
    "gravitational_potential": "erg/g",
    "centrifugal_potential": "erg/g",
    "effective_gravity": "cm/s2",
    "sound_speed": "cm/s",
    "N2": "1/s2",
}
# A discriminant dlnrho/dlnP - 1/Gamma1 below this is a rounding error, and the layer is neutral.
_NEUTRAL = 1e-14


class Fields:
    """The fields of a `Model2D` at some points, as cgs arrays that are computed when first read.

    `Model2D.at` and `Model2D.at_radius` return one. Every array has the shape of the points. A
    field that needs a column which the 1D model lacks raises `InputError`, and it is NaN in a layer
    where only that layer lacks the column. Outside the surface, the density and pressure are zero,
    the potentials and gravity have their values in vacuum, and the level and all other properties
    of the matter are NaN.

    Examples
    --------
    >>> from io_formats import read
    >>> from rubis import deform
    >>> fields = deform(read("polytrope:3"), omega=0.75).at([[0.0], [0.5]], [0.0, 1.0, 1.5])
    >>> fields
    <Fields at 2 x 3 points of <Model2D: omega = 0.75 (solid), ...>>
    >>> print(fields.quantity("density")[0, 0].round(1))
    76.4 g / cm3
    """

    def __init__(
        self, model: "Model2D", level: Array, theta: Array, side: str, r: Array | None = None
    ) -> None:
        self._model, self._equilibrium = model, model._equilibrium
        self._zeta, self._theta, self._side = level, theta, side
        self._shape = np.broadcast_shapes(level.shape, theta.shape)
        self._outside = level > 1
        self._level_inside = np.minimum(level, 1.0)
        # The equator is exactly where it should be: cos(pi/2) is not 0 in floating point.
        self._mu, self._sine = np.sin(np.pi / 2 - theta), np.sin(theta)
        self._length_unit = model.source.radius
        self._potential_unit = model.G * model.source.integrated_mass / self._length_unit
        self._metric: dict[tuple[int, int], Array] = {}
        self._over_mean: dict[int, Array] = {}
        if r is not None:
            self._metric[0, 0] = r

    @cached_property
    def level(self) -> Array:
        """The label zeta of the level surface: its radius in the 1D model, over that model's R."""
        return self._inside_only(self._zeta)

    @cached_property
    def theta(self) -> Array:
        """The colatitude (rad)."""
        return self._broadcast(self._theta)

    @cached_property
    def r(self) -> Array:
        """The distance from the centre (cm)."""
        return self._broadcast(self._radius(0, 0))

    @cached_property
    def density(self) -> Array:
        """The density (g/cm3)."""
        return self.derivative("density", 0)

    @cached_property
    def density_over_mean(self) -> Array:
        """The density over its volume mean on the level: 1 unless the rotation is shellular."""
        return self.derivative("density_over_mean", 0)

    @cached_property
    def pressure(self) -> Array:
        """The hydrostatic pressure (dyn/cm2), integrated inwards from the 1D model's surface."""
        return self.derivative("pressure", 0)

    @cached_property
    def gamma1(self) -> Array:
        """The adiabatic exponent Gamma1: the 1D model's on each level."""
        return self.derivative("gamma1", 0)

    @cached_property
    def temperature(self) -> Array:
        """The temperature (K): the 1D model's on each level."""
        return self.derivative("temperature", 0)

    @cached_property
    def composition(self) -> dict[str, Array]:
        """The mass fraction of each species: the 1D model's on each level."""
        return {name: self.derivative(name, 0) for name in self._model.source.composition}

    @cached_property
    def angular_velocity(self) -> Array:
        """Omega (rad/s)."""
        return self._model.angular_velocity * self._broadcast(
            self._model.law._rate_at(self._s_over_equator, self._level_inside)
        )

    @cached_property
    def effective_potential(self) -> Array:
        """The sum of the gravitational and centrifugal potentials (erg/g), constant on levels."""
        inside = self.derivative("effective_potential", 0)
        if not self._outside.any():
            return inside
        return np.where(self._outside, self._vacuum[0] + self.centrifugal_potential, inside)

    @cached_property
    def gravitational_potential(self) -> Array:
        """The gravitational potential (erg/g), which is zero at infinity."""
        inside = self.derivative("effective_potential", 0) - self.centrifugal_potential
        return np.where(self._outside, self._vacuum[0], inside) if self._outside.any() else inside

    @cached_property
    def centrifugal_potential(self) -> Array:
        """The centrifugal potential (erg/g): minus the integral of Omega^2 s from the axis.

        Under a shellular law no such potential exists, and this is -Omega^2 s^2/2.
        """
        speed = self._model.angular_velocity * self._model.equatorial_radius
        return -(speed**2) * self._model.law._potential_at(self._s_over_equator, self._level_inside)

    @cached_property
    def effective_gravity(self) -> Array:
        """The modulus of gravity and the centrifugal acceleration together (cm/s2)."""
        return np.hypot(*self.effective_gravity_vector)

    @cached_property
    def effective_gravity_vector(self) -> tuple[Array, Array]:
        """The radial and colatitudinal components of -grad Phi + Omega^2 s e_s (cm/s2).

        It is grad P/rho. Unless the law is shellular, it is also minus the gradient of the
        effective potential.
        """
        gradient = np.array(self.gradient("effective_potential"))
        if not self._model.barotropic:
            gradient = gradient + self._shear_term
        return -gradient[0], -gradient[1]

    @cached_property
    def sound_speed(self) -> Array:
        """The adiabatic sound speed (cm/s): the 1D model's own on each level.

        For a polytrope, or a table without pressure, it is computed from the hydrostatic pressure.
        Under a shellular law it is Gamma1 P that is constant on a level, so c^2 is inversely
        proportional to `density_over_mean`.
        """
        source = self._model.source
        if source.pressure is None or source.polytrope is not None:
            return np.sqrt(self.gamma1 * self._pressure_over_density)
        column = source.pressure / np.where(source.density > 0, source.density, np.inf)
        own = self._model._levels.carried("P/rho", column, self._level_inside, self._side)
        return np.sqrt(self.gamma1 * np.maximum(own, 0.0) / self.density_over_mean)

    @cached_property
    def N2(self) -> Array:
        """The squared buoyancy frequency (1/s2).

        It is g_eff . (grad ln rho - grad ln P/Gamma1), where dlnrho/dlnP - 1/Gamma1 is the 1D
        model's own on each level. It is infinite where the pressure vanishes, unless the layer is
        neutrally stratified.
        """
        source = self._model.source
        gamma1 = None
        if source.gamma1 is not None or source.buoyancy is None:
            gamma1 = self._function("gamma1")[0](self._level_inside, self._side)
        pressure = self._model._levels.pressure(self._level_inside, self._side)
        discriminant = self._model._levels.discriminant(
            self._level_inside, self._side, pressure, gamma1
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            squared = self.effective_gravity**2 * discriminant / self._pressure_over_density
        squared = np.where(np.abs(discriminant) < _NEUTRAL, 0.0, squared)
        if not self._model.barotropic:
            products = np.multiply(
                self.effective_gravity_vector, self.gradient("density_over_mean")
            )
            squared = squared + products.sum(axis=0) / self.density_over_mean
        return self._inside_only(squared)

    def metric(self, *, level: int = 0, theta: int = 0, mu: int = 0) -> Array:
        """Return a partial derivative of r(level, angle), the shape of the level surfaces.

        Parameters
        ----------
        level, theta, mu : {0, 1, 2}
            The order of the derivative in each variable: ``metric(level=1, theta=1)`` is
            d2r/(dlevel dtheta). Give an order in `theta` or in `mu` = cos(theta), but not in both.

        Returns
        -------
        ndarray
            In cm.
        """
        if not {level, theta, mu} <= {0, 1, 2} or (theta and mu):
            raise InputError("metric takes orders 0 to 2, in the level and in one of theta and mu")
        if theta == 0:
            return self._inside_only(self._radius(level, mu))
        first = self._radius(level, 1)
        if theta == 1:
            return self._inside_only(-self._sine * first)
        return self._inside_only(self._sine**2 * self._radius(level, 2) - self._mu * first)

    def derivative(self, name: str, order: int = 1) -> Array:
        """Differentiate a field with respect to the level, at a fixed colatitude.

        Parameters
        ----------
        name : str
            "density", "density_over_mean", "pressure", "effective_potential", "gamma1",
            "temperature" or a species.
        order : {0, 1, 2}

        Returns
        -------
        ndarray
            In the field's own cgs unit, since the level has none.
        """
        if order not in (0, 1, 2):
            raise InputError(f"derivatives go to second order, not {order}")
        function, unit = self._function(name)
        if name == "density" and not self._model.barotropic:
            function = partial(product, function, self._function("density_over_mean")[0])
        values = unit * function(self._level_inside, self._side, order)
        return self._inside_only(values, 0.0 if name in ("density", "pressure") else np.nan)

    def gradient(self, name: str) -> tuple[Array, Array]:
        """Return the gradient of a field, in spherical components.

        Parameters
        ----------
        name : str
            A field that `derivative` takes, a potential, or "angular_velocity".

        Returns
        -------
        radial, colatitudinal : ndarray
            d/dr and (1/r) d/dtheta, in the field's cgs unit per cm.
        """
        if name in ("angular_velocity", "centrifugal_potential"):
            radial, colatitudinal = self._rotation_gradient(name)
            return radial, colatitudinal
        potential = name in ("effective_potential", "gravitational_potential")
        gradient = self._across_levels(
            self.derivative("effective_potential" if potential else name)
        )
        if name in ("density", "density_over_mean") and not self._model.barotropic:
            along = getattr(self, name) * self._baroclinic.log_slope_in_theta(self._sine)
            gradient[1] += along / np.where(self.r > 0, self.r, np.inf)
        if potential:
            centrifugal = np.array(self.gradient("centrifugal_potential"))
            effective = name == "effective_potential"
            gradient = gradient if effective else gradient - centrifugal
            if self._outside.any():
                vacuum = self._vacuum[1:] + centrifugal if effective else self._vacuum[1:]
                gradient = np.where(self._outside, vacuum, gradient)
        return gradient[0], gradient[1]

    def quantity(self, name: str) -> "Quantity":
        """Return a field with its unit.

        Parameters
        ----------
        name : str
            A field such as "density" or "N2".

        Returns
        -------
        astropy.units.Quantity
        """
        return with_unit(self, name, FIELD_UNITS)

    def __repr__(self) -> str:
        points = " x ".join(map(str, self._shape)) + " points" if self._shape else "one point"
        return f"<Fields at {points} of {self._model!r}>"

    def _function(self, name: str) -> tuple[Callable[..., Array], float]:
        """Return the function of (level, side, order) that gives a field, and its unit in cgs."""
        source = self._model.source
        if name == "density_over_mean":
            return self._density_over_mean, 1.0
        units = {
            "density": source.integrated_mass / self._length_unit**3,
            "pressure": pressure_unit(source),
            "effective_potential": self._potential_unit,
        }
        if name in units:
            return getattr(self._model._levels, name), units[name]
        columns = {**source.composition, "gamma1": source.gamma1, "temperature": source.temperature}
        if name not in columns:
            known = ", ".join([*units, "density_over_mean", *columns])
            raise InputError(f"{name!r} has no derivative in the level; those that have: {known}")
        column = columns[name]
        if column is None:
            advice = ": supply it with --gamma1 (Model1D.with_gamma1)" if name == "gamma1" else ""
            raise InputError(f"the 1D model has no {name}{advice}")
        return partial(self._model._levels.carried, name, column), 1.0

    def _density_over_mean(self, level: Array, side: str, order: int) -> Array:
        if self._model.barotropic:
            return np.array(float(order == 0))
        if order not in self._over_mean:
            self._over_mean[order] = self._baroclinic.density_over_mean(order)
        return self._over_mean[order]

    @property
    def _baroclinic(self) -> Baroclinic:
        return Baroclinic(
            self._equilibrium, self._model._levels, self._level_inside, self._mu, self._side
        )

    def _across_levels(self, slope: Array) -> Array:
        """Return the gradient of a function of the level alone, whose derivative is `slope`."""
        radial = slope / self._radius(1, 0)
        dlnr_dtheta = -self._sine * self._radius(0, 1) / np.where(self.r > 0, self.r, np.inf)
        with np.errstate(invalid="ignore"):
            return np.array([radial, np.where(dlnr_dtheta == 0, 0.0, -radial * dlnr_dtheta)])

    def _rotation_gradient(self, name: str) -> Array:
        """Return the gradient of "angular_velocity" or of "centrifugal_potential"."""
        model, from_axis = (
            self._model,
            np.array([self._broadcast(self._sine), self._broadcast(self._mu)]),
        )
        if name == "centrifugal_potential":
            on_cylinders = -(self.angular_velocity**2) * self.r * self._sine * from_axis
            return on_cylinders if model.barotropic else on_cylinders - self._shear_term
        if model.barotropic:
            slope = (
                model.angular_velocity
                * model.law(self._s_over_equator, 1)
                / model.equatorial_radius
            )
            return slope * from_axis
        return self._across_levels(
            self._broadcast(model.angular_velocity * model.law(self._zeta, 1))
        )

    @cached_property
    def _shear_term(self) -> Array:
        """s^2 Omega grad Omega. Under a shellular law, -grad P/rho is grad Psi plus this term."""
        s_squared = (self.r * self._sine) ** 2
        return s_squared * self.angular_velocity * self._rotation_gradient("angular_velocity")

    def _radius(self, radial: int, angular: int) -> Array:
        """Return a derivative of r (cm), of the order `radial` in zeta and `angular` in mu."""
        if (radial, angular) not in self._metric:
            equilibrium, place = self._equilibrium, (self._zeta, self._mu, self._side)
            values = self._length_unit * evaluate(
                equilibrium, equilibrium.radius, *place, radial, angular
            )
            if radial == 0:
                values = np.where(self._zeta == 0, 0.0, values)
            self._metric[radial, angular] = values
        return self._metric[radial, angular]

    @cached_property
    def _s_over_equator(self) -> Array:
        return self.r * np.abs(self._sine) / self._model.equatorial_radius

    @cached_property
    def _pressure_over_density(self) -> Array:
        return self.pressure / np.where(self.density > 0, self.density, np.inf)

    @cached_property
    def _vacuum(self) -> Array:
        """The gravitational potential and its two gradient components; zero inside the body."""
        outside = np.broadcast_to(self._outside, self._shape)
        r, mu, sine = (
            self.r[outside],
            self._broadcast(self._mu)[outside],
            self._broadcast(self._sine)[outside],
        )
        value, outward, poleward = vacuum_potential(
            self._equilibrium, self._zeta[outside], r / self._length_unit, mu
        )
        result = np.zeros((3, *self._shape))
        result[:, outside] = value, outward / self._length_unit, -sine * poleward / r
        return self._potential_unit * result

    def _broadcast(self, values: Array) -> Array:
        """Return a copy of `values` with the shape of the points."""
        return np.array(np.broadcast_to(values, self._shape))

    def _inside_only(self, values: Array, outside: float = np.nan) -> Array:
        """Return `values` on the points inside the body, and `outside` on the others."""
        return self._broadcast(np.where(self._outside, outside, values))
