"""The shape and the rotation of a model on a grid of levels and colatitudes."""

import math
from typing import NamedTuple

import numpy as np

from rubis.common.arrays import Array
from rubis.model2d.model import Model2D
from rubis.modes._solver.discretisation.harmonics import hemisphere
from rubis.modes._solver.discretisation.medium import Medium
from rubis.rotation.laws import Solid

_SHAPES_KEPT = 64


class Shape(NamedTuple):
    """Arrays (..., angle), with zeta the level, and f the density over its mean on the level.

    The last five are None where they vanish, or where f is 1.
    """

    r_over_zeta: Array
    dr_dzeta: Array  # dr/dzeta
    dr_dtheta_over_zeta: Array
    rotation: Array  # Omega
    shear: tuple[Array, Array] | None  # the derivatives of Omega^2 in zeta and theta
    contrast: tuple[Array, Array, Array] | None  # f, and its derivatives in zeta and theta

    @property
    def radius(self) -> Array:
        """The former name of `r_over_zeta`."""
        return self.r_over_zeta

    @property
    def dr_dtheta(self) -> Array:
        """The former name of `dr_dtheta_over_zeta`."""
        return self.dr_dtheta_over_zeta

    @property
    def jacobian(self) -> Array:
        """The volume for each unit of level and solid angle, over zeta^2."""
        return self.r_over_zeta * self.r_over_zeta * self.dr_dzeta

    def slowed(self, fraction: float) -> "Shape":
        """At a fraction of the rate. Departures from the sphere go as its square.

        That is the equilibrium to second order in the rate, which is enough to carry labels along.
        """
        if fraction == 1:
            return self
        squared = fraction * fraction
        shear, contrast = self.shear, self.contrast
        if shear is not None:
            shear = squared * shear[0], squared * shear[1]
        if contrast is not None:
            contrast = 1 + squared * (contrast[0] - 1), squared * contrast[1], squared * contrast[2]
        return Shape(
            1 + squared * (self.r_over_zeta - 1),
            1 + squared * (self.dr_dzeta - 1),
            squared * self.dr_dtheta_over_zeta,
            fraction * self.rotation,
            shear,
            contrast,
        )


class Body:
    """A model, as the mode solver sees it.

    Attributes
    ----------
    frequency_unit : float
        sqrt(G M/R^3) of the 1D model, in rad/s.
    slowest, fastest : float
        The range of Omega in the body.
    """

    def __init__(self, model: Model2D) -> None:
        self.model, self.medium = model, Medium(model)
        source = model.source
        self.frequency_unit = math.sqrt(source.G * source.integrated_mass / source.radius**3)
        self.rotating = model.q > 0
        # A file that rotates shrinks when it is brought to rest, and its levels are not its radii.
        self._spherical = not self.rotating and not source.rotating
        self._differential = self.rotating and not isinstance(model.law, Solid)
        self._shapes: dict[tuple[bytes, int], Shape] = {}
        self.slowest = self.fastest = model.angular_velocity / self.frequency_unit
        if self._differential:
            everywhere = model.at(self.medium.edges[:, None], [0.0, np.pi / 2]).angular_velocity
            self.slowest, self.fastest = np.percentile(everywhere, [0, 100]) / self.frequency_unit

    def shape(self, level: Array, angles: int, fraction: float = 1.0) -> Shape:
        """On the positive `level`s and the colatitudes of `hemisphere`, at a share of the rate."""
        if self._spherical or (fraction == 0 and self.rotating):
            ones = np.ones((*level.shape, angles))
            return Shape(ones, ones, 0 * ones, 0 * ones, None, None)
        key = level.tobytes(), angles
        if key not in self._shapes:
            if len(self._shapes) >= _SHAPES_KEPT:
                del self._shapes[next(iter(self._shapes))]
            self._shapes[key] = self._evaluate(level, hemisphere(angles)[0])
        return self._shapes[key].slowed(fraction if self.rotating else 1.0)

    def corotation(self, m: int) -> tuple[float, float]:
        """The range of the frequencies at which a mode stands still somewhere in the fluid."""
        return min(m * self.slowest, m * self.fastest), max(m * self.slowest, m * self.fastest)

    def _evaluate(self, level: Array, theta: Array) -> Shape:
        length, column = self.model.source.radius, level.reshape(-1, 1)
        fields = self.model.at(column, theta)
        r, dr_dzeta, slope = fields.r, fields.metric(level=1), fields.metric(theta=1)

        def on_grid(values: Array) -> Array:
            return values.reshape(*level.shape, theta.size)

        def derivatives(name: str) -> tuple[Array, Array]:
            outward, southward = fields.gradient(name)
            return on_grid(outward * dr_dzeta), on_grid(outward * slope + southward * r)

        rotation = on_grid(fields.angular_velocity) / self.frequency_unit
        shear = contrast = None
        if self._differential:
            in_level, in_theta = derivatives("angular_velocity")
            factor = 2 * rotation / self.frequency_unit
            shear = factor * in_level, factor * in_theta
        if self.rotating and not self.model.barotropic:
            contrast = on_grid(fields.density_over_mean), *derivatives("density_over_mean")
        return Shape(
            on_grid(r / column) / length,
            on_grid(dr_dzeta) / length,
            on_grid(slope / column) / length,
            rotation,
            shear,
            contrast,
        )
