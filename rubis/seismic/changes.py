"""How far the seismic structure is from the model's own, and what to say of it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from rubis.common.arrays import Array
from rubis.common.display import percent
from rubis.seismic.implied import Panels

if TYPE_CHECKING:
    from rubis.seismic.structure import State

# Sound files of main-sequence stars need up to 5 %, in their outermost convection zone.
_LARGE_CHANGE, _NOTICEABLE_CHANGE = 0.1, 1e-4
_LARGE_DOUBT = 5e-4
# The shift of the mode that feels self-gravity most, over the rms change of the density. Against
# GYRE's equations on the file itself, it was 0.9 to 1.1 for five of 15 dwarfs and subgiants, those
# with the largest shifts among them, and 0.1 to 0.7 for eight more. It was 0.02 to 0.06 for the
# radial modes of three giants, whose other modes have too many nodes to feel self-gravity.
_SELF_GRAVITY, _SELF_GRAVITY_OF_A_GIANT = 0.5, 0.05
_NODES_OF_A_GIANT = 150  # the subgiant had 33, and the giants over 1000
_NAMES = {"density": "the density", "gamma1": "Gamma1", "sound_speed": "the sound speed"}


@dataclass(frozen=True)
class Change:
    """The largest relative change of a quantity, and its level."""

    size: float
    level: float

    @classmethod
    def of(cls, ratio: Array, x: Array) -> "Change":
        place = np.abs(np.log(ratio)).argmax()
        return cls(abs(float(ratio.flat[place]) - 1), float(x.flat[place]))

    def __str__(self) -> str:
        return f"{percent(self.size)} (at level {self.level:.6g})"


def frequency_doubt(panels: Panels, ratios: dict[str, Array], own: "State") -> float:
    """About how far, relatively, the changes move a frequency.

    High-order p modes follow the sound's travel time, and low-order modes feel self-gravity.
    """
    travel_time = acoustic_mean(panels, ratios["sound_speed"] - 1, own)
    density = _mean(panels, (ratios["density"] - 1) ** 2, own.density * panels.x**2) ** 0.5
    giant = _nodes_at_the_fundamental(panels, own) > _NODES_OF_A_GIANT
    return max(travel_time, density * (_SELF_GRAVITY_OF_A_GIANT if giant else _SELF_GRAVITY))


def acoustic_mean(panels: Panels, values: Array, own: "State") -> float:
    """The size of the mean of some values over the sound's travel time."""
    return abs(_mean(panels, values, 1 / own.sound_speed))


def _mean(panels: Panels, values: Array, weight: Array) -> float:
    return float(panels.integrals(values * weight).sum() / panels.integrals(weight).sum())


def _nodes_at_the_fundamental(panels: Panels, own: "State") -> float:
    """The asymptotic order of the dipole g mode whose period is the sound's travel time."""
    buoyancy_frequency = np.sqrt(np.maximum(own.gravity * own.stratification, 0))
    buoyancy_integral = panels.integrals(buoyancy_frequency / panels.x).sum()
    travel_time = panels.integrals(1 / own.sound_speed).sum()
    return float(np.sqrt(2) * buoyancy_integral * travel_time / (2 * np.pi**2))


def remarks(
    changes: dict[str, Change], doubt: float, imbalance: float
) -> tuple[list[str], list[str]]:
    """The notes and the warnings. `imbalance` is the `doubt` due to preserved volumes."""
    moved = [
        f"{_NAMES[name]} by up to {change}"
        for name, change in changes.items()
        if change.size > _NOTICEABLE_CHANGE
    ]
    if not moved:
        return [], []
    listed = " and ".join(filter(None, [", ".join(moved[:-1]), moved[-1]]))
    sentence = f"making the structure consistent for oscillations moves {listed}"
    if doubt <= _LARGE_DOUBT and max(change.size for change in changes.values()) <= _LARGE_CHANGE:
        return [sentence], []
    sentence += f": some frequencies are less certain, by about {doubt:.0e} (relative)"
    if imbalance > _LARGE_DOUBT:
        sentence += (
            ". With the file's volumes preserved, its pressure does not quite bear the gravity of "
            "this rotation; --preserve barotrope moves the radii instead, and keeps the balance"
        )
    return [], [sentence]
