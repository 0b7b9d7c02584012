"""The structure that every oscillation code gets from us.

A file's density, pressure, sound speed and N^2 never quite agree. Frequencies follow the sound
speed and N^2, so those are kept. The density is the one that they imply, the pressure is its
weight, and Gamma1 follows. Gravity and the shape of the levels stay those of the `Model2D`.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from rubis.common.arrays import Array
from rubis.model1d import density_unit, profile_of, row_levels
from rubis.model1d.model import Model1D
from rubis.model2d.model import Model2D
from rubis.numerics.quadrature import gauss_rule
from rubis.numerics.spline import horner, locate
from rubis.seismic.implied import Panels, monotone_cubic, share_misfit

# Sound files of main-sequence stars need up to 5 %, in their outermost convection zone.
_LARGE_CHANGE = 0.1
_NOTICEABLE_CHANGE = 1e-6


@dataclass(frozen=True)
class State:
    """The seismic structure on some levels, in cgs. Slopes are taken in the level.

    Attributes
    ----------
    density : ndarray
        The mean on the level, with which `sound_speed` goes.
    stratification : ndarray
        dlnP/dlevel / Gamma1 - dlnrho/dlevel, which is positive where the layer is stable.
    gravity : ndarray
        -(dP/dlevel)/density.
    """

    density: Array
    pressure: Array
    gamma1: Array
    sound_speed: Array
    stratification: Array
    gravity: Array


@dataclass(frozen=True)
class Change:
    """The largest relative change of a quantity from the model's own, and its level."""

    size: float
    level: float

    @classmethod
    def of(cls, ratio: Array, x: Array) -> "Change":
        place = np.abs(np.log(ratio)).argmax()
        return cls(abs(float(ratio.flat[place]) - 1), float(x.flat[place]))


class SeismicStructure:
    """A density, a pressure, a sound speed and an N^2 that agree with each other.

    Attributes
    ----------
    levels : ndarray
        From 0 to 1. Every quantity is smooth between two consecutive ones.
    changes : dict of str to Change
        How far the density, gamma1 and the sound_speed are from the model's own.
    notes, warnings : tuple of str
    """

    def __init__(self, model: Model2D) -> None:
        source = model.source
        self._profile, self._density_unit = profile_of(source), density_unit(source)
        self._no_surface_pressure = source.surface_pressure == 0
        self.levels: Array = self._profile.edges
        panels = Panels(self.levels, self._profile.points)
        x, own = panels.x, _own_state(model, panels.x)

        log_change, sound_speed = np.zeros_like(x), own.sound_speed
        pressure, stratification = own.pressure, own.stratification
        if source.buoyancy is not None and source.polytrope is None:
            stated = self._stated_stratification(source, x)
            stratification = np.where(np.isnan(stated), stratification, stated)
            log_change, softening = share_misfit(
                panels, own.stratification - stratification, own.density, own.gravity, sound_speed
            )
            sound_speed = sound_speed / np.sqrt(1 - softening)
            pressure = pressure + panels.to_surface(
                own.density * np.expm1(log_change) * own.gravity
            )
            pressure += source.surface_pressure * np.expm1(log_change[-1, -1])
        density = own.density * np.exp(log_change)

        # Each of these is finite and smooth up to the centre and the surface.
        depth = self._depth(x)
        columns = (
            log_change,
            pressure / (density * depth),
            sound_speed**2 / depth,
            stratification * depth,
            own.gravity / x,
        )
        self._polynomials = [_to_powers(len(x)) @ column for column in columns]
        self.changes = {
            "density": Change.of(density / own.density, x),
            "gamma1": Change.of(density * sound_speed**2 / (pressure * own.gamma1), x),
            "sound_speed": Change.of(sound_speed / own.sound_speed, x),
        }
        self.notes, self.warnings = _remarks(source, self.changes)

    def on_levels(self, level: Any, side: str = "below") -> State:
        """The structure on each `level`, and on the given side of a jump."""
        x = self._profile.snap(np.asarray(level, dtype=float))
        panel = locate(self.levels, x, side)
        bottom = self.levels.take(panel)
        position = 2 * (x - bottom) / (self.levels.take(panel + 1) - bottom) - 1
        log_change, isothermal, adiabatic, stratification, gravity = (
            horner(polynomial, panel, position) for polynomial in self._polynomials
        )
        density = self._density_unit * self._profile.density_in(panel, x) * np.exp(log_change)
        depth = self._depth(x)
        with np.errstate(divide="ignore", invalid="ignore"):
            stratification = np.where(stratification == 0, 0.0, stratification / depth)
        return State(
            density=density,
            pressure=density * isothermal * depth,
            gamma1=adiabatic / isothermal,
            sound_speed=np.sqrt(adiabatic * depth),
            stratification=stratification,
            gravity=gravity * x,
        )

    def _depth(self, x: Array) -> Array:
        """The factor with which the scale heights vanish at the surface, if they do."""
        return 1 - x if self._no_surface_pressure else np.ones_like(x)

    def _stated_stratification(self, source: Model1D, x: Array) -> Array:
        """The file's A over the level. It is NaN in a layer that has none."""
        assert source.buoyancy is not None
        rows = row_levels(source)
        finite = source.buoyancy * self._depth(rows)
        finite[0] = 0 * finite[0]
        if self._no_surface_pressure:
            finite[-1] = finite[-2]
        return monotone_cubic(rows, finite, x) / (x * self._depth(x))


_STRUCTURES: "WeakKeyDictionary[Model2D, SeismicStructure]" = WeakKeyDictionary()


def seismic_structure(model: Model2D) -> SeismicStructure:
    """The seismic structure of a model that has Gamma1. It is built once for each model."""
    if model not in _STRUCTURES:
        _STRUCTURES[model] = SeismicStructure(model)
    return _STRUCTURES[model]


def _own_state(model: Model2D, x: Array) -> State:
    """The model's own fields, with the stratification that its density gives."""
    fields = model.at(x.reshape(-1, 1), 0.0)
    over_mean = fields.density_over_mean
    density, sound_speed = fields.density / over_mean, fields.sound_speed * np.sqrt(over_mean)
    gravity = -fields.derivative("pressure") / density
    log_slope = fields.derivative("density") / fields.density
    log_slope -= fields.derivative("density_over_mean") / over_mean
    stratification = -gravity / sound_speed**2 - log_slope
    if model.source.polytrope is not None and model.barotropic:  # exact, also where neutral
        stratification = fields.N2 * fields.metric(level=1) ** 2 / gravity
    columns = (density, fields.pressure, fields.gamma1, sound_speed, stratification, gravity)
    return State(*(column.reshape(x.shape) for column in columns))


def _remarks(
    source: Model1D, changes: dict[str, Change]
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    notes, warnings = [], []
    density, gamma1 = changes["density"], changes["gamma1"]
    moved = (
        f"to keep the model's own sound speed and N^2, the density moves by up to "
        f"{100 * density.size:.2g} % (at level {density.level:.6g}), and Gamma1 by up to "
        f"{100 * gamma1.size:.2g} % (at level {gamma1.level:.6g})"
    )
    if max(density.size, gamma1.size) > _LARGE_CHANGE:
        warnings.append(
            f"{moved}: the model contradicts itself there, so modes that probe those layers "
            "depend on which of its columns a code trusts"
        )
    elif max(density.size, gamma1.size) > _NOTICEABLE_CHANGE:
        notes.append(moved)
    return tuple(notes), tuple(warnings)


@cache
def _to_powers(points: int) -> Array:
    """The matrix from values on the Gauss nodes of [-1, 1] to the coefficients of the powers."""
    return np.linalg.inv(np.vander(gauss_rule(points - 1).nodes, increasing=True))
