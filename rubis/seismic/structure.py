"""The structure that every oscillation code gets from us.

A file's density, sound speed and N^2 never quite agree. The frequencies follow the sound speed and
N^2, so those are kept, and the density is the one that they imply.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from rubis.common.arrays import Array
from rubis.model2d.model import Model2D
from rubis.numerics.quadrature import gauss, gauss_rule
from rubis.numerics.spline import horner, locate


@dataclass(frozen=True)
class State:
    """The seismic structure on some levels, in cgs."""

    density: Array
    pressure: Array
    gamma1: Array
    sound_speed: Array
    stratification: Array
    gravity: Array  # -(dP/dlevel)/density


class SeismicStructure:
    """Density, pressure, sound speed and N^2 that agree with each other."""

    def __init__(self, model: Model2D) -> None:
        source = model.source
        self._profile = profile = source._profile
        self._density_unit = source.integrated_mass / source.radius**3
        self._bare = source.surface_pressure == 0
        self.levels: Array = profile.edges
        self.warnings: tuple[str, ...] = ()
        self.notes: tuple[str, ...] = ()
        nodes, weights, running = gauss(profile.points)
        width = np.diff(self.levels)
        x = self.levels[:-1] + nodes[:, None] * width

        def integral(values: Array) -> tuple[Array, float]:
            ends = np.append(0.0, np.cumsum(weights @ values * width))
            return ends[:-1] + running @ values * width, ends[-1]

        fields = model.at(x.reshape(-1, 1), 0.0)
        density, pressure, sound, gravity, slope, squared, stretch = (
            field.reshape(x.shape)
            for field in (
                fields.density,
                fields.pressure,
                fields.sound_speed,
                fields.derivative("effective_potential"),
                fields.derivative("density"),
                fields.N2,
                fields.metric(level=1),
            )
        )
        stratification = squared * stretch**2 / gravity
        shift = np.zeros_like(x)
        if source.buoyancy is not None and source.polytrope is None:
            shift, top = integral(-gravity / sound**2 - slope / density - stratification)
            mass = density * x * x * weights[:, None] * width
            offset = np.log(mass.sum() / (mass * np.exp(shift)).sum())
            shift += offset
            added = density * np.expm1(shift) * gravity
            above = np.append(np.cumsum((weights @ added * width)[::-1])[::-1], 0.0)
            pressure = pressure + above[:-1] - running @ added * width
            pressure += source.surface_pressure * np.expm1(top + offset)
        depth = 1 - x if self._bare else 1.0
        columns = (
            shift,
            pressure / (density * np.exp(shift) * depth),
            sound**2 / depth,
            stratification * depth,
            gravity / x,
        )
        self._tables = [_to_powers(profile.points) @ column for column in columns]

    def on_levels(self, level: Any, side: str = "below") -> State:
        """The structure on `level`, and on the given side of any jump."""
        x = self._profile.snap(np.asarray(level, dtype=float))
        panel = locate(self.levels, x, side)
        bottom = self.levels.take(panel)
        position = 2 * (x - bottom) / (self.levels.take(panel + 1) - bottom) - 1
        shift, ratio, sound, stratification, gravity = (
            horner(table, panel, position) for table in self._tables
        )
        density = self._density_unit * self._profile.density_in(panel, x) * np.exp(shift)
        depth = 1 - x if self._bare else 1.0
        with np.errstate(divide="ignore", invalid="ignore"):
            stratification = np.where(stratification == 0, 0.0, stratification / depth)
        return State(
            density,
            density * ratio * depth,
            sound / ratio,
            np.sqrt(sound * depth),
            stratification,
            gravity * x,
        )


@cache
def _to_powers(points: int) -> Array:
    return np.linalg.inv(np.vander(gauss_rule(points - 1).nodes, increasing=True))


_STRUCTURES: "WeakKeyDictionary[Model2D, SeismicStructure]" = WeakKeyDictionary()


def seismic_structure(model: Model2D) -> SeismicStructure:
    """The seismic structure of a model, which is built once."""
    if model not in _STRUCTURES:
        _STRUCTURES[model] = SeismicStructure(model)
    return _STRUCTURES[model]
