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
from rubis.deformation.preserve import is_own_rate
from rubis.model1d import density_unit, pressure_unit, profile_of, row_levels
from rubis.model1d.model import Model1D
from rubis.model1d.own_rotation import centrifugal_factor
from rubis.model1d.stratification import hydrostatic_pressure
from rubis.model2d.model import Model2D
from rubis.numerics.quadrature import gauss, gauss_rule
from rubis.numerics.spline import horner, locate
from rubis.seismic.changes import Change, acoustic_mean, frequency_doubt, remarks
from rubis.seismic.implied import Panels, monotone_cubic, share_misfit
from rubis.seismic.surface import surface_warnings

_ABSURD_CHANGE = 1e3  # an N^2 that implies such a factor on the density is not this model's
_THINNEST_SKIN = 1e-10  # closer to the surface, the depth is lost in the rounding of the level
_VOLUME_LEVELS, _VOLUME_ANGLES = 100, 6  # the volumes only weigh a small change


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


class SeismicStructure:
    """A density, a pressure, a sound speed and an N^2 that agree with each other.

    Attributes
    ----------
    levels : ndarray
        From 0 to 1. Every quantity is smooth between two consecutive ones.
    jumps : ndarray
        The levels, among those, at which the density jumps.
    changes : dict of str to Change
        How far the density, gamma1 and the sound_speed are from the model's own.
    doubt : float
        About how far, relatively, those changes move the most sensitive frequencies.
    notes, warnings : tuple of str
    """

    def __init__(self, model: Model2D) -> None:
        source = model.source
        self._profile, self._density_unit = profile_of(source), density_unit(source)
        self._no_surface_pressure = source.surface_pressure == 0
        edges = self._profile.edges
        self.levels: Array = np.append(edges[edges < 1 - _THINNEST_SKIN], 1.0)
        self.jumps: Array = self._profile.jumps
        panels = Panels(self.levels, self._profile.points)
        x, own = panels.x, _own_state(model, panels.x)

        sound_speed = own.sound_speed * np.sqrt(_sound_speed_squared_factor(model, x, own))
        stratification = own.stratification + own.gravity * (own.sound_speed**-2 - sound_speed**-2)
        log_change, pressure, set_aside = panels.from_centre(0 * x), own.pressure, []
        if source.buoyancy is not None and source.polytrope is None:
            stated = self._stated_stratification(source, x)
            stated = np.where(np.isnan(stated), stratification, stated)
            shells = own.density * _volume_slope(model, x)
            change, softening = share_misfit(
                panels, stratification - stated, shells, own.gravity, sound_speed
            )
            if np.abs(change).max() < np.log(_ABSURD_CHANGE):
                log_change, stratification = change, stated
                sound_speed = sound_speed / np.sqrt(1 - softening)
                pressure = pressure + panels.to_surface(
                    own.density * np.expm1(change[1:]) * own.gravity
                )
                pressure += source.surface_pressure * np.expm1(change[-1, -1])
            else:
                set_aside.append(
                    "the model's own N^2 cannot be reconciled with its density, so it is derived "
                    "from the density instead: check that column and its unit"
                )
        density = own.density * np.exp(log_change[1:])

        # Each of these is finite and smooth up to the centre and the surface.
        depth = self._depth(x)
        columns = (
            pressure / (own.density * depth),
            sound_speed**2 / depth,
            stratification * depth,
            own.gravity / x,
        )
        self._polynomials = [
            _to_powers(len(x), from_bottom=True) @ log_change,
            *(_to_powers(len(x)) @ column for column in columns),
        ]
        ratios = {
            "density": density / own.density,
            "gamma1": density * sound_speed**2 / (pressure * own.gamma1),
            "sound_speed": sound_speed / own.sound_speed,
        }
        # Towards a zero pressure, Gamma1 is a ratio of two extrapolations over the last interval.
        last = row_levels(source)[-2] if self._no_surface_pressure else 1.0
        self.changes = {
            name: Change.of(np.where(x < last, ratio, 1.0), x) for name, ratio in ratios.items()
        }
        imbalance = _imbalance(model, panels, own)
        self.doubt = max(frequency_doubt(panels, ratios, own), imbalance)
        notes, warnings = remarks(self.changes, self.doubt, imbalance)
        if source.buoyancy is None and source.polytrope is None:
            notes.append(
                "the model has no N^2 of its own, so it is derived from the density, and g modes "
                "feel that column's noise"
            )
        self.notes, self.warnings = tuple(notes), (*surface_warnings(source), *set_aside, *warnings)

    @property
    def quadrature(self) -> tuple[Array, Array]:
        """The levels, in rising order, and the weights of a Gauss rule from centre to surface."""
        nodes, weights, _ = gauss(self._profile.points)
        width = np.diff(self.levels)[:, None]
        return (self.levels[:-1, None] + nodes * width).ravel(), (weights * width).ravel()

    @property
    def details(self) -> dict[str, float]:
        """The sizes of `changes` and the `doubt`, as an export reports them."""
        sizes = {f"{name}_change": change.size for name, change in self.changes.items()}
        return {**sizes, "structure_error": self.doubt}

    def on_levels(self, level: Any, side: str = "below") -> State:
        """The structure on each `level`, and on the given side of a jump."""
        x = self._profile.snap(np.asarray(level, dtype=float))
        panel = locate(self.levels, x, side)
        bottom = self.levels.take(panel)
        position = 2 * (x - bottom) / (self.levels.take(panel + 1) - bottom) - 1
        log_change, isothermal, adiabatic, stratification, gravity = (
            horner(polynomial, panel, position) for polynomial in self._polynomials
        )
        own_density = self._density_unit * self._profile.density(x, side)
        depth, factor = self._depth(x), np.exp(log_change)
        with np.errstate(divide="ignore", invalid="ignore"):
            stratification = np.where(stratification == 0, 0.0, stratification / depth)
        stratification = np.where(x > 0, stratification, 0.0)
        return State(
            density=own_density * factor,
            pressure=own_density * isothermal * depth,
            gamma1=factor * adiabatic / isothermal,
            sound_speed=np.sqrt(adiabatic * depth),
            stratification=stratification,
            gravity=gravity * x,
        )

    def _depth(self, x: Array) -> Array:
        """The factor with which the scale heights vanish at the surface, if they do."""
        return 1 - x if self._no_surface_pressure else np.ones_like(x)

    def _stated_stratification(self, source: Model1D, x: Array) -> Array:
        """The file's A over the level. It is NaN in a layer that has none.

        So it is in a last interval that ends on zero pressure, where A is infinite.
        """
        assert source.buoyancy is not None
        rows = row_levels(source)
        finite = source.buoyancy * self._depth(rows)
        finite[0] = 0 * finite[0]
        if self._no_surface_pressure:
            finite[-1] = finite[-2]
        stated = monotone_cubic(rows, finite, x) / (x * self._depth(x))
        return np.where(self._no_surface_pressure & (x > rows[-2]), np.nan, stated)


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


def _volume_slope(model: Model2D, x: Array) -> Array:
    """The volume between two levels over their difference, up to a constant factor."""
    rule, levels = gauss_rule(2 * _VOLUME_ANGLES - 1), np.linspace(0, 1, _VOLUME_LEVELS + 1)[1:]
    fields = model.at(levels[:, None], np.arccos(rule.nodes[_VOLUME_ANGLES:]))
    slope = (fields.r**2 * fields.metric(level=1)) @ rule.weights[_VOLUME_ANGLES:]
    return x * x * np.interp(x, levels, slope / levels**2)


def _sound_speed_squared_factor(model: Model2D, x: Array, own: State) -> Array | float:
    """The factor on c^2 for a body whose volumes are preserved at a rate that is not its own.

    Its density then stands in another gravity than the file's, and no structure can keep both the
    file's sound speed and its N^2. With c^2 in proportion to gravity, the density and the
    stratification stay as they are, and a convection zone stays neutral.
    """
    source = model.source
    stated = source.polytrope is None and not (source.pressure is None and source.buoyancy is None)
    if model.preserve != "volume" or not stated or is_own_rate(source, model.angular_velocity):
        return 1.0
    factor = _gravity_over_the_files(source, x, own)
    if source.pressure is None:  # the sound speed has followed the new pressure
        factor *= pressure_unit(source) * hydrostatic_pressure(source)(x) / own.pressure
    return factor


def _imbalance(model: Model2D, panels: Panels, own: State) -> float:
    """The relative doubt on the p modes of a body whose volumes are preserved near its own rate.

    The rate is not quite the file's, and the file's code only approximated the centrifugal force.
    A layer of given pressures should be thinner in proportion as gravity is stronger, and sound
    would cross it sooner.
    """
    if model.preserve != "volume" or not is_own_rate(model.source, model.angular_velocity):
        return 0.0
    return acoustic_mean(panels, _gravity_over_the_files(model.source, panels.x, own) - 1, own)


def _gravity_over_the_files(source: Model1D, x: Array, own: State) -> Array:
    """The effective gravity of the 2D model, over that of the 1D model with its own rotation."""
    energy = pressure_unit(source) / density_unit(source)
    return own.gravity / (energy * profile_of(source).gravity(x) * centrifugal_factor(source)(x))


@cache
def _to_powers(points: int, from_bottom: bool = False) -> Array:
    """The matrix from values on the Gauss nodes of [-1, 1] to the coefficients of the powers.

    With a value at -1 first, it gives back a `Panels.from_centre` exactly, and so with no steps.
    """
    nodes = np.append([-1.0] * from_bottom, gauss_rule(points - 1).nodes)
    return np.linalg.inv(np.vander(nodes, increasing=True))
