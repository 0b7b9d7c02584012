"""The seismic structure: the density, pressure, sound speed and N^2 that oscillation codes get.

A file's own columns never quite agree with each other. Frequencies follow N^2 and the sound speed
most closely, so N^2 is kept and the sound speed is changed only a little. The density is the one
that those two imply. The pressure follows from hydrostatic equilibrium, and Gamma1 from the rest.

Gravity and the shape of the levels stay those of the `Model2D`, so Poisson's equation is not solved
again for the new density. The equations (S...) are those of docs/theory/seismic-structure.md.
"""

from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple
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
from rubis.seismic.misfit import share_misfit
from rubis.seismic.preserved_volumes import excess_gravity, sound_speed_squared_factor
from rubis.seismic.state import State, initial_state, neutral_gamma1
from rubis.seismic.stated_buoyancy import false_spikes, stated_stratification
from rubis.seismic.surface import surface_warnings

# An N^2 that would change the density by such a factor does not belong to the model.
_ABSURD_FACTOR = 1e3
# Nor does one that has false spikes in this share of the panels.
_MOST_FALSE_PANELS = 0.1
# No panel starts closer to the surface than this, where 1 - level keeps only six digits.
_SMALLEST_DEPTH = 1e-10
# Gamma1 of an adiabatic layer is a ratio of two slopes that both vanish at the centre. Below this
# level it is held constant, with a relative error of about 1e-12.
_NEAR_CENTRE = 1e-6
# The grid on which the volumes are sampled. It is coarse, since they only give dM in (S6).
_VOLUME_LEVELS, _VOLUME_ANGLES = 100, 6


class _Regularised(NamedTuple):
    """The functions that are interpolated. Each is smooth within a panel.

    D is the `_surface_factor`, and rho_file is the density before it is changed.
    """

    reduced_pressure: Array  # P/(rho_file D)
    log_reduced_c2: Array  # ln(c^2/D)
    reduced_stratification: Array  # S D
    gravity_over_level: Array


class SeismicStructure:
    """A density, a pressure, a sound speed and an N^2 that agree with each other.

    Attributes
    ----------
    levels : ndarray
        From 0 to 1. Every quantity is smooth between two consecutive ones.
    jumps : ndarray
        The levels, among those, at which the density jumps.
    changes : Changes
        How far the structure is from the file's values.
    notes, warnings : tuple of str
        What an export tells the user. If the changes are large, a warning estimates their effect
        on the most sensitive modes.
    notes_for_modes, warnings_for_modes : tuple of str
        What the mode solver tells the user. The changes only get a note, since each computed mode
        has its own `structure_error`.
    """

    def __init__(self, model: Model2D) -> None:
        source = model.source
        self._profile, self._density_unit = profile_of(source), density_unit(source)
        self._no_surface_pressure = source.surface_pressure == 0
        edges = self._profile.edges
        self.levels: Array = np.append(edges[edges < 1 - _SMALLEST_DEPTH], 1.0)
        self.jumps: Array = self._profile.jumps
        self._panels = panels = Panels(self.levels, points=self._profile.points)
        self._adiabatic = _adiabatic_panels(source, panels)
        initial = initial_state(model, panels.x, self._adiabatic)

        c2_factor = sound_speed_squared_factor(model, panels.x, initial)  # equation (S9)
        c2_factor = np.where(self._adiabatic, 1.0, c2_factor)
        rescaled = _with_sound_speed(initial, initial.sound_speed * np.sqrt(c2_factor))

        # Nothing more changes, unless the model is a table that states N^2.
        state, uses_N2 = rescaled, np.zeros(panels.x.shape, dtype=bool)
        epsilon_rho = np.zeros((1 + panels.points, panels.width.size))
        self._source_notes, self._source_warnings = [], surface_warnings(source)
        if source.polytrope is None and source.buoyancy is None:
            self._source_notes.append(
                "the model has no N^2 of its own, so it is derived from the density, and g modes "
                "feel that column's noise"
            )
        elif source.polytrope is None:
            state, epsilon_rho, uses_N2 = self._reconcile(model, rescaled)

        surface_factor = self._surface_factor(panels.x)
        regularised = _Regularised(
            reduced_pressure=state.pressure / (initial.density * surface_factor),
            log_reduced_c2=np.log(state.sound_speed**2 / surface_factor),
            reduced_stratification=state.stratification * surface_factor,
            gravity_over_level=initial.gravity / panels.x,
        )
        self._regularised = panels.interpolant(np.array(regularised))
        self._epsilon_rho = panels.interpolant(epsilon_rho, with_lower_edge=True)
        excess = excess_gravity(model, panels.x, initial)
        self.changes = Changes(source, panels, initial, rescaled, state, uses_N2, excess)

    def on_levels(self, level: Any, side: str = "below") -> State:
        """Return the structure on each `level`, and on the given side of a jump."""
        x = self._profile.snap(np.asarray(level, dtype=float))  # rounding must not miss a jump
        panel = locate(self.levels, x, side)
        reduced_pressure, log_reduced_c2, reduced_stratification, gravity_over_level = _Regularised(
            *self._regularised.within(panel, x)
        )
        surface_factor = self._surface_factor(x)
        file_density = self._density_unit * self._profile.density(x, side)
        density_factor = np.exp(self._epsilon_rho.within(panel, x))

        reduced_p_over_rho = reduced_pressure / density_factor
        gamma1 = np.exp(log_reduced_c2) / reduced_p_over_rho
        if self._adiabatic.any():
            neutral = self._neutral_gamma1(x, panel, reduced_p_over_rho, gravity_over_level)
            gamma1 = np.where(self._adiabatic.take(panel), neutral, gamma1)
        # S is zero at the centre, and in a neutral layer even where `surface_factor` vanishes.
        is_zero = (reduced_stratification == 0) | (x <= 0)
        with np.errstate(divide="ignore", invalid="ignore"):
            stratification = np.where(is_zero, 0.0, reduced_stratification / surface_factor)
        return State(
            density=file_density * density_factor,
            pressure=file_density * reduced_pressure * surface_factor,
            gamma1=gamma1,
            sound_speed=np.sqrt(gamma1 * reduced_p_over_rho * surface_factor),
            stratification=stratification,
            gravity=gravity_over_level * x,
        )

    @property
    def quadrature(self) -> tuple[Array, Array]:
        """The levels, in rising order, and the weights of a Gauss rule from centre to surface."""
        return self._panels.x.T.ravel(), self._panels.dx.T.ravel()

    @property
    def details(self) -> dict[str, float]:
        """The largest changes and their effect on frequencies, as an export reports them."""
        sizes = {f"{name}_change": change.size for name, change in self.changes.largest.items()}
        return {**sizes, "structure_error": self.changes.structure_error}

    @cached_property
    def notes(self) -> tuple[str, ...]:
        if self.changes.warnings():  # the warning already lists the changes
            return tuple(self._source_notes)
        return (*self.changes.notes(), *self._source_notes)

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

        Return the new state, the epsilon_rho of `share_misfit`, and the nodes on which the 1D
        model's N^2 is used. If that column cannot be believed, warn and change nothing.
        """
        source, panels, S_rho = model.source, self._panels, state.stratification
        stated = stated_stratification(source, panels.x)
        uses_N2 = ~np.isnan(stated) | self._adiabatic
        stated = np.where(self._adiabatic, 0.0, np.where(uses_N2, stated, S_rho))
        spikes = false_spikes(source, panels, stated, state)
        stated = np.where(spikes, S_rho, stated)
        uses_N2 &= ~spikes

        mass_slope = state.density * _volume_slope(model, panels.x)
        epsilon_rho, epsilon_c = share_misfit(
            panels, S_rho - stated, mass_slope, state.gravity, state.sound_speed
        )
        is_plausible = np.abs(epsilon_rho).max() < np.log(_ABSURD_FACTOR)
        if not is_plausible or spikes.mean() > _MOST_FALSE_PANELS:
            self._source_warnings.append(
                "the model's own N^2 cannot be reconciled with its density, so it is derived "
                "from the density instead: check that column and its unit"
            )
            return state, np.zeros_like(epsilon_rho), np.zeros_like(uses_N2)
        if spikes.any():
            self._source_warnings.append(_spike_warning(panels, spikes))

        # Row 0 holds the panels' lower edges. The outermost Gauss node is used for the surface.
        on_nodes, on_surface = epsilon_rho[1:], epsilon_rho[-1, -1]
        # Equation (S8). Only the change of the pressure is integrated, which keeps its digits.
        added_pressure = panels.to_surface(state.density * np.expm1(on_nodes) * state.gravity)
        pressure = state.pressure + added_pressure + source.surface_pressure * np.expm1(on_surface)
        density = state.density * np.exp(on_nodes)
        sound_speed = state.sound_speed / np.sqrt(1 - epsilon_c)
        gamma1 = density * sound_speed**2 / pressure
        reconciled = State(density, pressure, gamma1, sound_speed, stated, state.gravity)
        return reconciled, epsilon_rho, uses_N2

    def _neutral_gamma1(
        self, x: Array, panel: Any, reduced_p_over_rho: Array, gravity_over_level: Array
    ) -> Array:
        """Return Gamma1 of equation (S10), from the slope of the changed density at the levels `x`.

        `reduced_p_over_rho` is P/rho divided by the `_surface_factor`.
        """
        x = np.clip(x, _NEAR_CENTRE, 1 - _SMALLEST_DEPTH)
        density, slope = (self._profile.density_in(panel, x, order=order) for order in (0, 1))
        dlnrho_dlevel = slope / density + self._epsilon_rho.within(panel, x, order=1)
        p_over_rho = reduced_p_over_rho * self._surface_factor(x)
        return neutral_gamma1(dlnrho_dlevel, gravity_over_level * x, p_over_rho)

    def _surface_factor(self, x: Array) -> Array:
        """Return 1 - level if the surface has no pressure, and else 1.

        Near such a surface P/rho vanishes as 1 - level. With a finite Gamma1 so does c^2, and S
        grows as its inverse.
        """
        return 1 - x if self._no_surface_pressure else np.ones_like(x)


_STRUCTURES: "WeakKeyDictionary[Model2D, SeismicStructure]" = WeakKeyDictionary()


def seismic_structure(model: Model2D) -> SeismicStructure:
    """Return the seismic structure of a model that has Gamma1. It is built once for each model."""
    if model not in _STRUCTURES:
        _STRUCTURES[model] = SeismicStructure(model)
    return _STRUCTURES[model]


def _adiabatic_panels(source: Model1D, panels: Panels) -> Mask:
    """Return which panels of a table lie in layers that were given an adiabatic Gamma1."""
    if source.polytrope is not None:  # its column of Gamma1 is exact, and needs no (S10)
        return np.zeros(panels.width.size, dtype=bool)
    row_below = np.searchsorted(row_levels(source), panels.edges[:-1], side="right") - 1
    return adiabatic_rows(source)[row_below]


def _with_sound_speed(state: State, sound_speed: Array) -> State:
    """Give a state another sound speed at the same density and pressure. Gamma1 and S follow."""
    return replace(
        state,
        gamma1=state.density * sound_speed**2 / state.pressure,
        sound_speed=sound_speed,
        stratification=state.stratification
        + state.gravity * (state.sound_speed**-2 - sound_speed**-2),
    )


def _volume_slope(model: Model2D, x: Array) -> Array:
    """Return dV/dlevel, up to a constant factor, where V is the volume inside a level."""
    rule = gauss_rule(order=2 * _VOLUME_ANGLES - 1)  # it has one node more than its order
    north = rule.nodes > 0  # the body is symmetric about the equator
    levels = np.linspace(0, 1, _VOLUME_LEVELS + 1)[1:]
    fields = model.at(levels[:, None], np.arccos(rule.nodes[north]))
    dr_dlevel = fields.metric(level=1)  # 1 is the order of the derivative
    slope = (fields.r**2 * dr_dlevel) @ rule.weights[north]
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
