"""The shape and the rotation of a model, on a grid of levels and colatitudes.

The equations (M...) are those of docs/theory/modes.md.
"""

import math
from typing import NamedTuple

import numpy as np

from rubis.common.arrays import Array
from rubis.model2d.model import Model2D
from rubis.modes._solver.discretisation.harmonics import hemisphere
from rubis.modes._solver.discretisation.medium import Medium
from rubis.rotation.laws import Solid

_MAX_CACHED_SHAPES = 64  # which bounds the memory of a long search


class Contrast(NamedTuple):
    """The density over its mean on the level, f of equation (M8), and the derivatives of f."""

    f: Array
    df_dzeta: Array
    df_dtheta: Array


class Shape(NamedTuple):
    """The geometry and the rotation on some levels zeta, as arrays (..., colatitude).

    The lengths are divided by zeta where that keeps them finite at the centre.

    Attributes
    ----------
    r_over_zeta, dr_dzeta, dr_dtheta_over_zeta : ndarray
        The radius r(zeta, theta) and its derivatives. In a sphere the three are 1, 1 and 0.
    rotation : ndarray
        Omega.
    shear : tuple of ndarray, or None
        The derivatives of Omega^2 in zeta and in theta. It is None in solid rotation.
    contrast : Contrast or None
        The density contrast. It is None unless the body is baroclinic.
    """

    r_over_zeta: Array
    dr_dzeta: Array
    dr_dtheta_over_zeta: Array
    rotation: Array
    shear: tuple[Array, Array] | None
    contrast: Contrast | None

    @property
    def jacobian(self) -> Array:
        """j of equation (M9): the volume element, over that of a sphere of radius zeta."""
        return self.r_over_zeta * self.r_over_zeta * self.dr_dzeta

    def slowed(self, fraction: float) -> "Shape":
        """The shape at a fraction of the rotation rate.

        Continuation uses it to follow a mode from rest to the full rate. Each departure from the
        sphere is scaled by the square of the fraction. The result is an equilibrium only to second
        order in the rate, which is enough to tell which mode is which.
        """
        if fraction == 1:
            return self
        squared = fraction * fraction
        shear, contrast = self.shear, self.contrast
        if shear is not None:
            shear = squared * shear[0], squared * shear[1]
        if contrast is not None:
            f, df_dzeta, df_dtheta = contrast
            contrast = Contrast(1 + squared * (f - 1), squared * df_dzeta, squared * df_dtheta)
        return Shape(
            r_over_zeta=1 + squared * (self.r_over_zeta - 1),
            dr_dzeta=1 + squared * (self.dr_dzeta - 1),
            dr_dtheta_over_zeta=squared * self.dr_dtheta_over_zeta,
            rotation=fraction * self.rotation,
            shear=shear,
            contrast=contrast,
        )


class Body:
    """A `Model2D` in the units of the mode solver.

    Attributes
    ----------
    model : Model2D
        The deformed model. Its `source` is the 1D model, which may itself rotate.
    medium : Medium
        The part of the structure that depends on zeta alone.
    frequency_unit : float
        sqrt(G M/R^3) of the 1D model, in rad/s.
    rotating : bool
        Whether the 2D model rotates, whatever the 1D model did.
    slowest, fastest : float
        The least and the greatest Omega in the body.
    """

    def __init__(self, model: Model2D) -> None:
        self.model, self.medium = model, Medium(model)
        source = model.source
        self.frequency_unit = math.sqrt(source.G * source.integrated_mass / source.radius**3)
        self.rotating = model.q > 0
        # A 1D model that rotates shrinks when it is brought to rest, so r is then not the level.
        self._radius_is_level = not self.rotating and not source.rotating
        self._differential = self.rotating and not isinstance(model.law, Solid)
        self._shapes: dict[tuple[bytes, int], Shape] = {}
        self.slowest = self.fastest = model.angular_velocity / self.frequency_unit
        if self._differential:
            # Omega depends either on zeta or on the distance from the axis. In both cases, it takes
            # all its values along the axis and the equator.
            rates = model.at(self.medium.edges[:, None], [0.0, np.pi / 2]).angular_velocity
            self.slowest = rates.min() / self.frequency_unit
            self.fastest = rates.max() / self.frequency_unit

    def shape(self, level: Array, angles: int, fraction: float = 1.0) -> Shape:
        """The shape on some levels zeta > 0, at a `fraction` of the rotation rate.

        The colatitudes are those of `hemisphere`, and `angles` is their number.
        """
        if self._radius_is_level or (fraction == 0 and self.rotating):
            ones = np.ones((*level.shape, angles))
            return Shape(ones, ones, 0 * ones, 0 * ones, None, None)
        key = level.tobytes(), angles
        if key not in self._shapes:
            if len(self._shapes) >= _MAX_CACHED_SHAPES:
                del self._shapes[next(iter(self._shapes))]  # the oldest
            self._shapes[key] = self._shape_at_full_rate(level, hemisphere(angles)[0])
        return self._shapes[key].slowed(fraction if self.rotating else 1.0)

    def corotation(self, m: int) -> tuple[float, float]:
        """The range of the frequencies m Omega, at which sigma vanishes somewhere in the body."""
        return min(m * self.slowest, m * self.fastest), max(m * self.slowest, m * self.fastest)

    def _shape_at_full_rate(self, level: Array, theta: Array) -> Shape:
        length_unit, zeta = self.model.source.radius, level.reshape(-1, 1)
        fields = self.model.at(zeta, theta)
        r, dr_dzeta, dr_dtheta = fields.r, fields.metric(level=1), fields.metric(theta=1)

        def on_grid(values: Array) -> Array:
            return values.reshape(*level.shape, theta.size)

        def derivatives(name: str) -> tuple[Array, Array]:
            """A field's derivatives in zeta and in theta, from its gradient along e_r, e_theta."""
            outward, southward = fields.gradient(name)
            return on_grid(outward * dr_dzeta), on_grid(outward * dr_dtheta + southward * r)

        rotation = on_grid(fields.angular_velocity) / self.frequency_unit
        shear = contrast = None
        if self._differential:
            dOmega_dzeta, dOmega_dtheta = derivatives("angular_velocity")  # in rad/s
            factor = 2 * rotation / self.frequency_unit
            shear = factor * dOmega_dzeta, factor * dOmega_dtheta
        if self.rotating and not self.model.barotropic:
            f = on_grid(fields.density_over_mean)
            contrast = Contrast(f, *derivatives("density_over_mean"))
        return Shape(
            r_over_zeta=on_grid(r / zeta) / length_unit,
            dr_dzeta=on_grid(dr_dzeta) / length_unit,
            dr_dtheta_over_zeta=on_grid(dr_dtheta / zeta) / length_unit,
            rotation=rotation,
            shear=shear,
            contrast=contrast,
        )
