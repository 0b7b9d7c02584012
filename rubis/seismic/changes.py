"""How far the seismic structure is from the model's own, and what to tell the user of it.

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

# A relative change is mentioned from the first size, and an export warns of it from the second.
# Good models of main-sequence stars need up to 5 %, in their outermost convection zone.
_NOTICEABLE_CHANGE, _LARGE_CHANGE = 1e-4, 0.1
# An export also warns if the changes move some frequency by this, which is what it allows its grid.
_LARGE_UNCERTAINTY = 5e-4
# The factor alpha of equation (S11): the shift of the mode that feels self-gravity most, over the
# rms change of the density. In a giant, only radial modes have few enough nodes to feel it, and
# they barely reach the core, which holds the change.
_SELF_GRAVITY, _SELF_GRAVITY_OF_A_GIANT = 0.5, 0.05
# A star counts as a giant if a dipole mode near its fundamental has this many g-mode nodes.
# Subgiants have tens, and red giants thousands.
_NODES_OF_A_GIANT = 150
_NAMES = {"density": "the density", "gamma1": "Gamma1", "sound_speed": "the sound speed"}
IMBALANCE_ADVICE = (
    "With the file's volumes preserved, its pressure does not quite bear the gravity of this "
    "rotation; --preserve barotrope moves the radii instead, and keeps the balance"
)


@dataclass(frozen=True)
class Change:
    """The largest relative change of a quantity, and the level at which it occurs."""

    size: float
    level: float

    @classmethod
    def of(cls, ratio: Array, level: Array) -> "Change":
        """Find it from the ratio of the new values to the old ones, on some levels."""
        place = np.abs(np.log(ratio)).argmax()
        return cls(abs(float(ratio.flat[place]) - 1), float(level.flat[place]))

    def __str__(self) -> str:
        return f"{percent(self.size)} (at level {self.level:.6g})"


class Discrepancies(NamedTuple):
    """The functions of the level whose effect on a mode is its `structure_error`, (S19).

    Each is the relative difference between another reading of the file and the seismic structure.
    """

    density: Array  # of rho: the file's own
    sound_speed: Array  # of 1/c^2: the file's own
    gravity: Array  # of g: that of the file's enclosed mass
    pressure: Array  # of 1/c^2: with the hydrostatic pressure, where the file states no N^2
    imbalance: Array  # of 1/c^2: what preserved volumes do to it, by (S9) or `excess_gravity`
    incompressible: Array  # of 1/c^2: -1 where Gamma1 stands for infinity
    stratification: Array  # of S, and not relative: that which the file's density gives


class Changes:
    """The differences between a model's `own` state and its `seismic` one.

    The states are given on the nodes of `panels`. `rescaled` is `own` with the sound speed of
    equation (S9). `has_N2` marks the nodes on which the model's own N^2 was taken, and `imbalance`
    is the result of `excess_gravity`.
    """

    def __init__(
        self,
        source: Model1D,
        panels: Panels,
        own: State,
        rescaled: State,
        seismic: State,
        has_N2: Mask,
        imbalance: Array,
    ) -> None:
        self._source, self._panels, self._own, self._seismic = source, panels, own, seismic
        self._rescaled, self._has_N2, self._imbalance = rescaled, has_N2, imbalance
        self._ratios = {name: getattr(seismic, name) / getattr(own, name) for name in _NAMES}

    @cached_property
    def largest(self) -> dict[str, Change]:
        """The largest changes of the "density", "gamma1" and the "sound_speed".

        A last interval that ends on zero pressure is left out, because Gamma1 is there a ratio of
        two extrapolations.
        """
        level = self._panels.x
        last = row_levels(self._source)[-2] if self._source.surface_pressure == 0 else 1.0
        return {
            name: Change.of(np.where(level < last, ratio, 1.0), level)
            for name, ratio in self._ratios.items()
        }

    @cached_property
    def uncertainty(self) -> float:
        """About how far, relatively, the changes move the most sensitive frequency, (S11).

        This serves exports, whose modes are not known. High-order p modes follow the travel time
        of sound, and low-order modes feel self-gravity.
        """
        # Imported here, because that module builds on the finished structure.
        from rubis.seismic.asymptotic import Cavities

        own, level = self._own, self._panels.x
        columns = level, self._panels.dx, 1 / own.sound_speed, own.gravity * own.stratification
        cavities = Cavities(*(column.T.ravel() for column in columns))
        fundamental = 2 * np.pi / cavities.acoustic_radius[-1]
        giant = cavities.g_order(1, fundamental) > _NODES_OF_A_GIANT
        density = self._mean((self._ratios["density"] - 1) ** 2, own.density * level**2) ** 0.5
        return max(
            density * (_SELF_GRAVITY_OF_A_GIANT if giant else _SELF_GRAVITY),
            self._shift_of_travel_time(self._ratios["sound_speed"] - 1),
            self._shift_of_travel_time(self._pressure_discrepancy() / 2),
            self._shift_of_travel_time(self._imbalance),
        )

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
        """Return that sentence as an export's warning, if the changes or their effect are large."""
        size = max(change.size for change in self.largest.values())
        if size <= _LARGE_CHANGE and self.uncertainty <= _LARGE_UNCERTAINTY:
            return []
        effect = f": some frequencies are less certain, by about {self.uncertainty:.0e} (relative)"
        if self._shift_of_travel_time(self._imbalance) > _LARGE_UNCERTAINTY:
            effect += f". {IMBALANCE_ADVICE}"
        return [sentence + effect for sentence in self.notes()]

    def means_between(self, edges: Array) -> Array:
        """Return the means (discrepancy, interval) of the `Discrepancies` between some levels."""
        integrals = [np.interp(edges, self._panels.edges, each) for each in self._running_integrals]
        return np.diff(integrals) / np.diff(edges)

    @cached_property
    def _running_integrals(self) -> list[Array]:
        """The integral of each of the `Discrepancies` from the centre to each panel's edge."""
        own, rescaled, seismic = self._own, self._rescaled, self._seismic
        discrepancies = Discrepancies(
            density=1 / self._ratios["density"] - 1,
            sound_speed=(seismic.sound_speed / rescaled.sound_speed) ** 2 - 1,
            gravity=self._gravity_discrepancy(),
            pressure=self._pressure_discrepancy(),
            imbalance=(rescaled.sound_speed / own.sound_speed) ** 2 - 1 - 2 * self._imbalance,
            incompressible=np.where(own.gamma1 > INCOMPRESSIBLE / 2, -1.0, 0.0),
            stratification=rescaled.stratification - seismic.stratification,
        )
        return [sum_below(self._panels.integrals(each)) for each in discrepancies]

    def _pressure_discrepancy(self) -> Array:
        """Return ln(P/P_hydrostatic) where the file states no N^2.

        Where it does state one, a pressure that is out of balance shows in the density instead.
        """
        own = self._own
        ratio = own.density * own.sound_speed**2 / (own.gamma1 * own.pressure)
        return np.where(self._has_N2, 0.0, np.log(ratio))

    def _gravity_discrepancy(self) -> Array:
        """Return the file's enclosed mass over the integral of its density, less 1."""
        source, level = self._source, self._panels.x
        if source.enclosed_mass is None or source.polytrope is not None:
            return np.zeros_like(level)
        rows = row_levels(source)[1:]
        integral = source.integrated_mass * profile_of(source).mass(rows)
        return np.interp(level, rows, source.enclosed_mass[1:] / integral - 1)

    def _shift_of_travel_time(self, change: Array) -> float:
        """Return the size of the mean of a relative change of c over the travel time of sound."""
        return abs(self._mean(change, 1 / self._own.sound_speed))

    def _mean(self, values: Array, weight: Array) -> float:
        integrals = self._panels.integrals
        return float(integrals(values * weight).sum() / integrals(weight).sum())
