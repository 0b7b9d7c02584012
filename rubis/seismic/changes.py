"""How far the seismic structure is from the model's own, and what to say of it."""

from dataclasses import dataclass

import numpy as np

from rubis.common.arrays import Array
from rubis.seismic.implied import Panels

# Sound files of main-sequence stars need up to 5 %, in their outermost convection zone.
_LARGE_CHANGE, _NOTICEABLE_CHANGE = 0.1, 1e-4
_LARGE_DOUBT = 5e-4
# The shift of the modes that feel self-gravity most, over the rms change of the density. It was
# found to be 0.06 for a gamma Dor star, 0.15 for a giant, 0.5 for a subgiant's dipole modes, and 1
# for the fundamental of a white dwarf whose Gamma1 is near 4/3.
_SELF_GRAVITY = 0.15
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
        percent = float(f"{100 * self.size:.2g}")
        return f"{percent:g} % (at level {self.level:.6g})"


def frequency_doubt(
    panels: Panels, ratios: dict[str, Array], density: Array, sound_speed: Array
) -> float:
    """About how far, relatively, the changes move a frequency.

    High-order p modes follow the sound's travel time, and low-order modes feel self-gravity.
    """

    def mean(values: Array, weight: Array) -> float:
        return float(panels.integrals(values * weight).sum() / panels.integrals(weight).sum())

    travel_time = abs(mean(ratios["sound_speed"] - 1, 1 / sound_speed))
    return max(
        travel_time,
        _SELF_GRAVITY * mean((ratios["density"] - 1) ** 2, density * panels.x**2) ** 0.5,
    )


def remarks(changes: dict[str, Change], doubt: float) -> tuple[list[str], list[str]]:
    """The notes and the warnings."""
    moved = [
        f"{_NAMES[name]} by up to {change}"
        for name, change in changes.items()
        if change.size > _NOTICEABLE_CHANGE
    ]
    if not moved:
        return [], []
    listed = " and ".join(filter(None, [", ".join(moved[:-1]), moved[-1]]))
    sentence = f"making the structure consistent for oscillations moves {listed}"
    if doubt > _LARGE_DOUBT:
        return [], [
            f"{sentence}: some frequencies are less certain, by about {doubt:.0e} (relative)"
        ]
    if max(change.size for change in changes.values()) > _LARGE_CHANGE:
        return [], [f"{sentence}: modes that probe those layers are less certain"]
    return [sentence], []
