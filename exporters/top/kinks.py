"""Find where the stratification N^2 c^2/g^2 is not smooth.

Both functions take it as a table against a `phase` that runs from 0 to 1 through the body, keep
away from the phases `taken`, and return indices in the table.
"""

import numpy as np

from rubis.common.arrays import Array, Index

NEUTRAL = 1e-2  # a stratification below this counts as convective

_SCALES = (1e-2, 2.5e-3, 6e-4)
_ZONE = 2e-2  # the least width of a zone that is worth a boundary
_MOST = 16


def kinks(phase: Array, stratification: Array, taken: Array) -> Index:
    """The sharpest bends. The widest scale ranks them, and the narrowest finds their corners."""
    bend = np.zeros_like(phase)
    for step in _SCALES:
        around = sum(np.interp(phase + offset, phase, stratification) for offset in (-step, step))
        bend += np.abs(around - 2 * stratification)
    return _peaks(phase, np.where(bend > NEUTRAL, bend, 0.0), taken, 8e-3)


def convective_boundaries(phase: Array, stratification: Array, taken: Array) -> Index:
    """The last neutral row of each convective zone that borders on a clearly stable one."""
    area = np.append(
        0.0, np.cumsum((stratification[1:] + stratification[:-1]) * np.diff(phase)) / 2
    )
    below, above = (
        (np.interp(phase + step, phase, area) - area) / step for step in (-_ZONE, _ZONE)
    )
    neutral, stable = np.abs(np.minimum(below, above)), np.maximum(below, above)
    edge = (stratification < NEUTRAL) & (neutral < NEUTRAL) & (stable > 5 * NEUTRAL)
    return _peaks(phase, np.where(edge, stable, 0.0), taken, 2 * _ZONE)


def _peaks(phase: Array, score: Array, taken: Array, apart: float) -> Index:
    for place in taken:
        score[np.abs(phase - place) < 1.1 * _SCALES[0]] = 0
    found: list[int] = []
    while len(found) < _MOST and score.max() > 0:
        found.append(int(score.argmax()))
        score[np.abs(phase - phase[found[-1]]) < apart] = 0
    return np.array(found, dtype=np.intp)
