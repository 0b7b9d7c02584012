"""The seismic structure: the density, pressure, sound speed and N^2 that oscillation codes get.

A file's own columns never quite agree with each other. Frequencies follow the sound speed and N^2,
so those two are kept. The density is the one that they imply, the pressure is its weight, and
Gamma1 follows. Gravity and the shape of the levels stay those of the `Model2D`. The equations
(S...) are those of docs/theory/seismic-structure.md.
"""

from dataclasses import replace
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from rubis.common.arrays import Array, Mask
from rubis.model1d import density_unit, profile_of, row_levels
from rubis.model1d.model import Model1D
from rubis.model1d.stratification import adiabatic_rows
from rubis.model2d.model import Model2D
from rubis.numerics.panels import Panels
from rubis.numerics.piecewise import locate
from rubis.numerics.quadrature import gauss_rule
from rubis.seismic.changes import Changes
from rubis.seismic.implied import share_misfit
from rubis.seismic.preserved_volumes import excess_gravity, sound_speed_squared_factor
from rubis.seismic.state import State, neutral_gamma1, own_state
from rubis.seismic.stated_buoyancy import false_spikes, stated_stratification
from rubis.seismic.surface import surface_warnings

# An N^2 that would change the density by such a factor does not belong to the model.
_ABSURD_FACTOR = 1e3
# Nor does one that has false spikes in this share of the panels.
_MOST_FALSE_PANELS = 0.1
# No panel starts closer to the surface than this: its depth would be lost in rounding.
_THINNEST_SKIN = 1e-10
# The sound speed of an adiabatic layer is a ratio of two slopes that vanish at the centre. It is
# taken at this level there, which is off by the square of it.
_NEAR_CENTRE = 1e-6
# The grid on which the volumes are sampled. It can be coarse: they only weight a small change.
_VOLUME_LEVELS, _VOLUME_ANGLES = 100, 6


class SeismicStructure:
    """A density, a pressure, a sound speed and an N^2 that agree with each other.

    Attributes
    ----------
    levels : ndarray
        From 0 to 1. Every quantity is smooth between two consecutive ones.
    jumps : ndarray
        The levels, among those, at which the density jumps.
    changes : Changes
        How far the structure is from the model's own.
    notes, warnings : tuple of str
        What an export tells the user. They rate the changes for the most sensitive modes.
    notes_for_modes, warnings_for_modes : tuple of str
        The same without that rating, since each computed mode has its own `structure_error`.
    """

    def __init__(self, model: Model2D) -> None:
        source = model.source
        self._profile, self._density_unit = profile_of(source), density_unit(source)
        self._no_surface_pressure = source.surface_pressure == 0
        edges = self._profile.edges
        self.levels: Array = np.append(edges[edges < 1 - _THINNEST_SKIN], 1.0)
        self.jumps: Array = self._profile.jumps
        self._panels = panels = Panels(self.levels, self._profile.points)
        self._adiabatic = _adiabatic_panels(source, panels)
        own = own_state(model, panels.x, self._adiabatic)

        factor = np.where(self._adiabatic, 1.0, sound_speed_squared_factor(model, panels.x, own))
        state = rescaled = _with_sound_speed(own, own.sound_speed * np.sqrt(factor))
        log_change, has_N2 = panels.from_centre(0 * panels.x), np.zeros(panels.x.shape, dtype=bool)
        self._source_notes, self._source_warnings = [], surface_warnings(source)
        if source.polytrope is None and source.buoyancy is None:
            self._source_notes.append(
                "the model has no N^2 of its own, so it is derived from the density, and g modes "
                "feel that column's noise"
            )
        elif source.polytrope is None:
            state, log_change, has_N2 = self._reconcile(model, state)

        # Each of these functions is finite and smooth up to the centre and the surface.
        depth = self._depth(panels.x)
        functions = [
            state.pressure / (own.density * depth),
            np.log(state.sound_speed**2 / depth),
            state.stratification * depth,
            own.gravity / panels.x,
        ]
        self._functions = panels.interpolant(np.array(functions))
        self._log_change = panels.interpolant(log_change, with_lower_edge=True)
        imbalance = excess_gravity(model, panels.x, own)
        self.changes = Changes(source, panels, own, rescaled, state, has_N2, imbalance)

    def on_levels(self, level: Any, side: str = "below") -> State:
        """Return the structure on each `level`, and on the given side of a jump."""
        x = self._profile.snap(np.asarray(level, dtype=float))
        panel = locate(self.levels, x, side)
        reduced_pressure, log_c2, stratification, gravity = self._functions.within(panel, x)
        own_density = self._density_unit * self._profile.density(x, side)
        depth, factor = self._depth(x), np.exp(self._log_change.within(panel, x))
        gamma1 = factor * np.exp(log_c2) / reduced_pressure
        if self._adiabatic.any():
            neutral = self._neutral_gamma1(x, panel, reduced_pressure / factor, gravity)
            gamma1 = np.where(self._adiabatic.take(panel), neutral, gamma1)
        with np.errstate(divide="ignore", invalid="ignore"):
            stratification = np.where(stratification == 0, 0.0, stratification / depth)
        return State(
            density=own_density * factor,
            pressure=own_density * reduced_pressure * depth,
            gamma1=gamma1,
            sound_speed=np.sqrt(gamma1 * reduced_pressure * depth / factor),
            stratification=np.where(x > 0, stratification, 0.0),
            gravity=gravity * x,
        )

    @property
    def quadrature(self) -> tuple[Array, Array]:
        """The levels, in rising order, and the weights of a Gauss rule from centre to surface."""
        return self._panels.x.T.ravel(), self._panels.dx.T.ravel()

    @property
    def details(self) -> dict[str, float]:
        """The largest changes and their effect on frequencies, as an export reports them."""
        sizes = {f"{name}_change": change.size for name, change in self.changes.largest.items()}
        return {**sizes, "structure_error": self.changes.uncertainty}

    @cached_property
    def notes(self) -> tuple[str, ...]:
        return tuple(self._source_notes) if self.changes.warnings() else self.notes_for_modes

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        return (*self._source_warnings, *self.changes.warnings())

    @cached_property
    def notes_for_modes(self) -> tuple[str, ...]:
        return (*self.changes.notes(), *self._source_notes)

    @property
    def warnings_for_modes(self) -> tuple[str, ...]:
        return tuple(self._source_warnings)

    def _reconcile(self, model: Model2D, state: State) -> tuple[State, Array, Mask]:
        """Change a `state` on the panels' nodes so that it has the N^2 that the file states.

        Return the new state, the change of ln(density) with the rows of `Panels.from_centre`, and
        the nodes on which the file's N^2 was taken. An N^2 that cannot be taken adds a warning.
        """
        source, panels, derived = model.source, self._panels, state.stratification
        stated = stated_stratification(source, panels.x)
        has_N2 = ~np.isnan(stated) | self._adiabatic
        stated = np.where(self._adiabatic, 0.0, np.where(has_N2, stated, derived))
        spikes = false_spikes(source, panels, stated, state)
        stated = np.where(spikes, derived, stated)

        mass_slope = state.density * _volume_slope(model, panels.x)
        d, v = share_misfit(panels, derived - stated, mass_slope, state.gravity, state.sound_speed)
        if not np.abs(d).max() < np.log(_ABSURD_FACTOR) or spikes.mean() > _MOST_FALSE_PANELS:
            self._source_warnings.append(
                "the model's own N^2 cannot be reconciled with its density, so it is derived "
                "from the density instead: check that column and its unit"
            )
            return state, np.zeros_like(d), np.zeros_like(has_N2)
        if spikes.any():
            self._source_warnings.append(_spike_warning(panels, spikes))

        # Equation (S8). Only the change of the pressure is integrated, which keeps its digits.
        added_weight = panels.to_surface(state.density * np.expm1(d[1:]) * state.gravity)
        pressure = state.pressure + added_weight + source.surface_pressure * np.expm1(d[-1, -1])
        density, sound_speed = state.density * np.exp(d[1:]), state.sound_speed / np.sqrt(1 - v)
        gamma1 = density * sound_speed**2 / pressure
        return State(density, pressure, gamma1, sound_speed, stated, state.gravity), d, has_N2

    def _neutral_gamma1(self, x: Array, panel: Any, isothermal: Array, gravity: Array) -> Array:
        """Return Gamma1 from the slope of the density, which keeps equation (S2) exact with S = 0.

        `isothermal` is P/rho over the `_depth`, and `gravity` is g over the level.
        """
        x = np.clip(x, _NEAR_CENTRE, 1 - _THINNEST_SKIN)
        slope = self._profile.density_in(panel, x, 1) / self._profile.density_in(panel, x)
        slope = slope + self._log_change.within(panel, x, 1)
        return neutral_gamma1(slope, gravity * x, isothermal * self._depth(x))

    def _depth(self, x: Array) -> Array:
        """Return 1 - level if P/rho vanishes in proportion to it at the surface, and else 1."""
        return 1 - x if self._no_surface_pressure else np.ones_like(x)


_STRUCTURES: "WeakKeyDictionary[Model2D, SeismicStructure]" = WeakKeyDictionary()


def seismic_structure(model: Model2D) -> SeismicStructure:
    """Return the seismic structure of a model that has Gamma1. It is built once for each model."""
    if model not in _STRUCTURES:
        _STRUCTURES[model] = SeismicStructure(model)
    return _STRUCTURES[model]


def _adiabatic_panels(source: Model1D, panels: Panels) -> Mask:
    """Return which panels of a table lie in layers that were given an adiabatic Gamma1."""
    if source.polytrope is not None:  # its Gamma1 is constant in each layer, and so is exact
        return np.zeros(panels.width.size, dtype=bool)
    row_below = np.searchsorted(row_levels(source), panels.edges[:-1], side="right") - 1
    return adiabatic_rows(source)[row_below]


def _with_sound_speed(state: State, sound_speed: Array) -> State:
    """Give a state another sound speed at the same density, so that S follows by (S2)."""
    return replace(
        state,
        gamma1=state.density * sound_speed**2 / state.pressure,
        sound_speed=sound_speed,
        stratification=state.stratification
        + state.gravity * (state.sound_speed**-2 - sound_speed**-2),
    )


def _volume_slope(model: Model2D, x: Array) -> Array:
    """Return dV/dlevel, up to a constant factor, where V is the volume inside a level."""
    rule, levels = gauss_rule(2 * _VOLUME_ANGLES - 1), np.linspace(0, 1, _VOLUME_LEVELS + 1)[1:]
    fields = model.at(levels[:, None], np.arccos(rule.nodes[_VOLUME_ANGLES:]))
    slope = (fields.r**2 * fields.metric(level=1)) @ rule.weights[_VOLUME_ANGLES:]
    return x * x * np.interp(x, levels, slope / levels**2)


def _spike_warning(panels: Panels, spikes: Mask) -> str:
    """Say where the false spikes lie: each run of consecutive panels is one spike."""
    ends = panels.edges[np.flatnonzero(np.diff(spikes, prepend=False, append=False))]
    places = [f"{middle:.4g}" for middle in ends.reshape(-1, 2).mean(axis=1)]
    listed = ", ".join(places[:3]) + ", ..." * (len(places) > 3)
    count = "a spike" if len(places) == 1 else f"{len(places)} spikes"
    return (
        f"the model's N^2 has {count} that its density does not show, at r/R = {listed}: N^2 is "
        "derived from the density there. If such a spike is real, g modes and mixed modes lack "
        "its effect"
    )
