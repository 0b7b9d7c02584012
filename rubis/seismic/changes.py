"""How far the seismic structure is from the file's values, and what to tell the user of it.

The equations (S...) are those of docs/theory/seismic-structure.md.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rubis.common.arrays import Array, Mask
from rubis.common.display import percent
from rubis.model1d import profile_of, row_levels
from rubis.model1d.model import Model1D
from rubis.model1d.stratification import INCOMPRESSIBLE
from rubis.numerics.panels import Panels
from rubis.numerics.sums import sum_below
from rubis.seismic.state import State

# A relative change above the first value gets a note, and above the second an export warns of it.
# Good models of main-sequence stars need up to 5 %, in their outermost convection zone.
_NOTICEABLE_CHANGE, _LARGE_CHANGE = 1e-4, 0.1
# An export also warns if the changes move some frequency by this fraction. The radial grid that
# is written for TOP is allowed the same error in a g mode.
_LARGE_STRUCTURE_ERROR = 5e-4
# The factor of the second term of equation (S11): the relative shift of the mode that feels
# self-gravity most, over the rms change of the density. A giant has a smaller factor. Only its
# radial modes have few enough nodes to feel self-gravity, and they barely reach the core, where the
# density changes most.
_SELF_GRAVITY, _SELF_GRAVITY_OF_A_GIANT = 0.5, 0.05
# A star counts as a giant if a dipole mode near its fundamental has this many g-mode nodes.
# Subgiants have tens, and red giants thousands.
_NODES_OF_A_GIANT = 150
_NAMES = {"density": "the density", "gamma1": "Gamma1", "sound_speed": "the sound speed"}
IMBALANCE_ADVICE = (
    "With the file's volumes preserved, its pressure does not quite balance the effective gravity "
    "at this rate; --preserve barotrope moves the radii instead, and keeps the balance"
)


@dataclass(frozen=True)
class Change:
    """The largest relative change of a quantity, and the level at which it occurs."""

    size: float
    level: float

    @classmethod
    def of(cls, ratio: Array, level: Array) -> "Change":
        """Find it from the ratio of the new values to the old ones, on some levels."""
        place = np.abs(ratio - 1).argmax()
        return cls(abs(float(ratio.flat[place]) - 1), float(level.flat[place]))

    def __str__(self) -> str:
        return f"{percent(self.size)} (at level {self.level:.6g})"


class Discrepancies(NamedTuple):
    """The functions of the level that multiply the kernels in equation (S19).

    Each says how far another choice among the file's columns is from the seismic structure.
    """

    density: Array  # in E1: rho_file/rho - 1
    inverse_c2: Array  # in E1: c^2/c_0^2 - 1
    enclosed_mass: Array  # in E2: the file's column over the integral of its density, less 1
    pressure: Array  # in E3: ln(Gamma1_0/Gamma1_file) where the file's N^2 is not used, else 0
    preserved_volumes: Array  # in E4: 2 (1 - g/g_file) at the file's rate, else c_0^2/c_file^2 - 1
    incompressible: Array  # in E5: -1 where Gamma1 stands for infinity, and else 0
    stratification: Array  # in E6: S_rho - S


class Changes:
    """The differences between the seismic structure and the values from which it started.

    Parameters
    ----------
    initial, rescaled, seismic : State
        On the nodes of `panels`: the `initial_state`, the same with the sound speed c_0 of
        equation (S9), and the finished structure.
    uses_N2 : ndarray of bool
        The nodes on which the structure has the N^2 of the 1D model, and not one from its density.
    excess_gravity : ndarray
        g/g_file - 1 if the volumes are preserved at the file's own rate, and else zero.
    """

    def __init__(
        self,
        source: Model1D,
        panels: Panels,
        initial: State,
        rescaled: State,
        seismic: State,
        uses_N2: Mask,
        excess_gravity: Array,
    ) -> None:
        self._source, self._panels = source, panels
        self._initial, self._rescaled, self._seismic = initial, rescaled, seismic
        self._uses_N2, self._excess_gravity = uses_N2, excess_gravity
        self._ratios = {name: getattr(seismic, name) / getattr(initial, name) for name in _NAMES}

    @cached_property
    def largest(self) -> dict[str, Change]:
        """The largest changes of the "density", "gamma1" and the "sound_speed".

        A last interval that ends on zero pressure is left out. P and c^2 both vanish there, so the
        ratios would show only how each is interpolated.
        """
        level = self._panels.x
        last = row_levels(self._source)[-2] if self._source.surface_pressure == 0 else 1.0
        return {
            name: Change.of(np.where(level < last, ratio, 1.0), level)
            for name, ratio in self._ratios.items()
        }

    @cached_property
    def structure_error(self) -> float:
        """The relative shift that the changes give to the most sensitive frequency, (S11).

        This serves exports, whose modes are not known. High-order p modes follow the travel time
        of sound, and low-order modes feel self-gravity.
        """
        mass_slope = self._initial.density * self._panels.x**2
        rms_density_change = self._mean((self._ratios["density"] - 1) ** 2, mass_slope) ** 0.5
        return max(
            rms_density_change * (_SELF_GRAVITY_OF_A_GIANT if self._is_giant() else _SELF_GRAVITY),
            self._shift_of_travel_time(self._ratios["sound_speed"] - 1),
            self._shift_of_travel_time(self._pressure_discrepancy() / 2),
            self._shift_of_travel_time(self._excess_gravity),
        )

    def _is_giant(self) -> bool:
        """Whether a dipole mode near the radial fundamental has many g-mode nodes."""
        # Imported here, because that module builds on the finished structure.
        from rubis.seismic.asymptotic import Cavities

        # These columns are in cgs, but their units cancel in a count of nodes.
        state, panels = self._seismic, self._panels
        columns = panels.x, panels.dx, 1 / state.sound_speed, state.gravity * state.stratification
        cavities = Cavities(*(column.T.ravel() for column in columns))
        # In angular frequency the large separation is pi/tau. The fundamental is near twice that.
        fundamental = 2 * np.pi / cavities.acoustic_radius[-1]
        return bool(cavities.g_order(1, fundamental) > _NODES_OF_A_GIANT)

    def notes(self) -> list[str]:
        """Return the sentence that lists the noticeable changes, if there are any."""
        moved = [
            f"{_NAMES[name]} by up to {change}"
            for name, change in self.largest.items()
            if change.size > _NOTICEABLE_CHANGE
        ]
        if not moved:
            return []
        listed = " and ".join(filter(None, [", ".join(moved[:-1]), moved[-1]]))
        return [f"making the structure consistent for oscillations moves {listed}"]

    def warnings(self) -> list[str]:
        """Warn if the changes or the error are large. The warning includes the `notes`."""
        size = max(change.size for change in self.largest.values())
        error = self.structure_error
        if size <= _LARGE_CHANGE and error <= _LARGE_STRUCTURE_ERROR:
            return []
        effect = f"some frequencies are less certain, by about {error:.0e} (relative)"
        if self._shift_of_travel_time(self._excess_gravity) > _LARGE_STRUCTURE_ERROR:
            effect += f". {IMBALANCE_ADVICE}"
        return [": ".join([*self.notes(), effect])]

    def means_between(self, edges: Array) -> Array:
        """Average each of the `Discrepancies` between consecutive levels `edges`.

        The result is an array with the axes (discrepancy, interval).
        """
        integrals = [np.interp(edges, self._panels.edges, each) for each in self._running_integrals]
        return np.diff(integrals) / np.diff(edges)

    @cached_property
    def _running_integrals(self) -> list[Array]:
        """The integral of each of the `Discrepancies` from the centre to each panel's edge."""
        initial, rescaled, seismic = self._initial, self._rescaled, self._seismic
        # Both are relative changes of 1/c^2, hence the -2. Only one applies to a given model.
        undoing_the_scaling = (rescaled.sound_speed / initial.sound_speed) ** 2 - 1
        removing_the_imbalance = -2 * self._excess_gravity
        discrepancies = Discrepancies(
            density=1 / self._ratios["density"] - 1,
            inverse_c2=(seismic.sound_speed / rescaled.sound_speed) ** 2 - 1,
            enclosed_mass=self._mass_discrepancy(),
            pressure=self._pressure_discrepancy(),
            preserved_volumes=undoing_the_scaling + removing_the_imbalance,
            incompressible=np.where(initial.gamma1 > INCOMPRESSIBLE / 2, -1.0, 0.0),
            stratification=rescaled.stratification - seismic.stratification,
        )
        return [sum_below(self._panels.integrals(each)) for each in discrepancies]

    def _pressure_discrepancy(self) -> Array:
        """Return ln(Gamma1_0/Gamma1_file) where the file's N^2 is not used, and else zero.

        Gamma1_0 is rho_file c_0^2/P_hyd, so this is ln(P_file/P_hyd) unless (S9) scales c_0.
        Where N^2 is used, a pressure that is out of balance shows in the change of the density.
        """
        return np.where(self._uses_N2, 0.0, np.log(self._rescaled.gamma1 / self._initial.gamma1))

    def _mass_discrepancy(self) -> Array:
        """Return the file's enclosed mass over the integral of its density, less 1."""
        source, level = self._source, self._panels.x
        if source.enclosed_mass is None or source.polytrope is not None:
            return np.zeros_like(level)
        rows = row_levels(source)[1:]
        integral = source.integrated_mass * profile_of(source).mass(rows)
        return np.interp(level, rows, source.enclosed_mass[1:] / integral - 1)

    def _shift_of_travel_time(self, change: Array) -> float:
        """Return the fraction by which a relative `change` of c alters the travel time."""
        return abs(self._mean(change, 1 / self._initial.sound_speed))

    def _mean(self, values: Array, weight: Array) -> float:
        integrals = self._panels.integrals
        return float(integrals(values * weight).sum() / integrals(weight).sum())
