"""What a mode does to the photosphere: its amplitude there, and how much of it an observer sees."""

import math

import numpy as np

from rubis.common.arrays import Array
from rubis.model2d.model import Model2D
from rubis.modes._eigenfunction import Expansion, Geometry
from rubis.modes._solver.discretisation.harmonics import Harmonics, Values

# The limb puts a kink in the integrand, and so many even colatitudes average over it to 1e-5.
_ANGLES = 360


class Photosphere:
    """The photosphere of a model, seen from an `inclination` (rad) to its axis."""

    def __init__(self, model: Model2D, inclination: float) -> None:
        self._theta = (np.arange(_ANGLES) + 0.5) * np.pi / _ANGLES
        self._weights = np.sin(self._theta) / np.sin(self._theta).sum()
        self._level, self._length = model.photosphere_level, model.source.radius
        fields = model.at([[self._level]], self._theta)
        r, slope = fields.r[0], fields.metric(theta=1)[0]
        self._area = r * np.hypot(r, slope) / self._length**2  # for each unit of solid angle
        normal = self._theta - np.arctan2(slope, r)  # its angle to the axis
        # The cosine between the normal and the line of sight is steady + swinging cos(phi).
        self._steady = np.cos(normal) * math.cos(inclination)
        self._swinging = np.sin(normal) * math.sin(inclination)
        with np.errstate(divide="ignore", over="ignore"):
            self._limb = np.arccos(
                np.clip(-self._steady / (np.abs(self._swinging) + 1e-300), -1, 1)
            )
        self._values: dict[Harmonics, Values] = {}
        self._geometry = Geometry.of(fields, self._length)
        self._disk = self._weights @ (self._area * self._facing(0))

    def observe(self, mode: Expansion) -> tuple[complex, float]:
        """The mode's amplitude, and its visibility.

        The amplitude's modulus is the rms displacement, and its phase that of the largest vertical
        part. The visibility is the normal displacement's mean over the disk, over its rms.
        """
        vertical, horizontal, _, _ = mode.on_levels(np.array([self._level]))
        if mode.harmonics not in self._values:
            self._values = {mode.harmonics: mode.harmonics.at(self._theta)}
        scalar, _, _, south, east = self._values[mode.harmonics]
        u = vertical @ scalar
        parts = self._geometry.displacement(u, horizontal @ south, horizontal @ east)
        size = math.sqrt(sum(np.abs(part[0]) ** 2 for part in parts) @ self._weights)
        largest = vertical[0, np.abs(vertical[0]).argmax()]

        normal = self._level**2 * u[0] / self._area
        area = self._weights * self._area
        rms = math.sqrt(area @ np.abs(normal) ** 2 / area.sum())
        seen = abs(area @ (normal * self._facing(mode.harmonics.m))) / self._disk
        return size * np.exp(1j * np.angle(largest)), float(seen / rms) if rms else 0.0

    def _facing(self, m: int) -> Array:
        """The integral of cos(m phi) times that cosine, over the longitudes that can be seen."""

        def integral(k: int) -> Array:
            return self._limb * np.sinc(k * self._limb / np.pi)

        return 2 * self._steady * integral(m) + self._swinging * (integral(m - 1) + integral(m + 1))
