"""A mode's amplitude on the photosphere, and the part of it that an observer sees.

The equations are those of docs/theory/comparison.md.
"""

import math
import numbers
from typing import Any

import numpy as np

from rubis.common.arrays import Array
from rubis.common.errors import InputError
from rubis.model2d.model import Model2D
from rubis.modes._eigenfunction import Expansion, Geometry
from rubis.modes._solver.discretisation.harmonics import Harmonics, Values

# The integrands have a kink where the limb starts to cut a circle of latitude, so Gauss points gain
# nothing. The midpoint rule on this many colatitudes is accurate to 1e-5.
_COLATITUDES = 360


def limb_darkening_of(coefficient: Any) -> float:
    """Check the coefficient u of the linear law I(mu)/I(1) = 1 - u (1 - mu)."""
    if not (isinstance(coefficient, numbers.Real) and 0 <= float(coefficient) <= 1):
        raise InputError(
            f"the limb-darkening coefficient must be a number from 0 to 1, not {coefficient!r}: "
            "Eddington's law has 0.6"
        )
    return float(coefficient)


class Photosphere:
    """The photosphere of a model, as a distant observer sees it.

    `inclination` is the angle between the rotation axis and the line of sight (rad), and
    `limb_darkening` is the coefficient u of the linear law, equation (K5).
    """

    def __init__(self, model: Model2D, inclination: float, limb_darkening: float = 0.0) -> None:
        self._theta = (np.arange(_COLATITUDES) + 0.5) * np.pi / _COLATITUDES
        self._solid_angle = np.sin(self._theta) / np.sin(self._theta).sum()
        self._level, length_unit = model.photosphere_level, model.source.radius
        self._limb_darkening = limb_darkening
        fields = model.at([[self._level]], self._theta)
        r, dr_dtheta = fields.r[0], fields.metric(theta=1)[0]
        self._area_per_solid_angle = r * np.hypot(r, dr_dtheta) / length_unit**2
        self._area = self._solid_angle * self._area_per_solid_angle
        normal_to_axis = self._theta - np.arctan2(dr_dtheta, r)
        # The cosine between the normal and the line of sight is mu = mu_0 + mu_1 cos(phi), and the
        # observer sees the longitudes with |phi| below that of the limb, where mu = 0.
        self._mu_0 = np.cos(normal_to_axis) * math.cos(inclination)
        self._mu_1 = np.sin(normal_to_axis) * math.sin(inclination)
        with np.errstate(divide="ignore", over="ignore"):
            cosine = -self._mu_0 / (np.abs(self._mu_1) + 1e-300)
        self._limb_longitude = np.arccos(np.clip(cosine, -1, 1))
        self._last_harmonics: dict[Harmonics, tuple[Values, Array]] = {}
        self._geometry = Geometry.of(fields, length_unit)
        self._flux = self._area @ self._brightness(0)

    def observe(self, mode: Expansion) -> tuple[complex, float]:
        """Compute the mode's complex amplitude, and its visibility, equation (K6).

        The modulus of the amplitude is the rms of the displacement over solid angle. Its phase is
        that of the largest harmonic of the vertical displacement.
        """
        harmonics = mode.harmonics
        vertical, horizontal, _, _ = mode.on_levels(np.array([self._level]))
        if harmonics not in self._last_harmonics:
            on_grid = harmonics.at(self._theta), self._brightness(harmonics.m)
            self._last_harmonics = {harmonics: on_grid}
        (scalar, _, _, southward, eastward), brightness = self._last_harmonics[harmonics]
        u = vertical @ scalar
        components = self._geometry.displacement(u, horizontal @ southward, horizontal @ eastward)
        modulus = math.sqrt(sum(np.abs(each[0]) ** 2 for each in components) @ self._solid_angle)
        phase = np.angle(vertical[0, np.abs(vertical[0]).argmax()])

        xi_normal = self._level**2 * u[0] / self._area_per_solid_angle
        rms = math.sqrt(self._area @ np.abs(xi_normal) ** 2 / self._area.sum())
        disk_mean = abs(self._area @ (xi_normal * brightness)) / self._flux
        return modulus * np.exp(1j * phase), float(disk_mean / rms) if rms else 0.0

    def _brightness(self, m: int) -> Array:
        """Integrate I(mu) mu cos(m phi) over the visible longitudes of each colatitude."""
        limb, mu_0, mu_1 = self._limb_longitude, self._mu_0, self._mu_1

        def with_cosine(k: int) -> Array:
            """The integral of cos(k phi) cos(m phi)."""
            return limb * (np.sinc((m - k) * limb / np.pi) + np.sinc((m + k) * limb / np.pi))

        constant, first, second = map(with_cosine, range(3))
        with_mu = mu_0 * constant + mu_1 * first
        with_mu_squared = (
            mu_0**2 * constant + 2 * mu_0 * mu_1 * first + mu_1**2 * (constant + second) / 2
        )
        return (1 - self._limb_darkening) * with_mu + self._limb_darkening * with_mu_squared
