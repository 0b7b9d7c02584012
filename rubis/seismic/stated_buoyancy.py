"""The stratification that a file states, and the rows of it that cannot be believed.

The equations (S...) are those of docs/theory/seismic-structure.md.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rubis.common.arrays import Array, Mask
from rubis.model1d import row_levels
from rubis.model1d.model import Model1D
from rubis.numerics.panels import Panels
from rubis.numerics.piecewise import locate
from rubis.numerics.spline import steffen_interpolant

# The constants of equation (S4). Evolution codes smooth N^2 over two or three rows on each side,
# so the step of density that goes with a peak of N^2 can lie this many intervals away.
_REACH = 3
# A peak that is resolved by five rows or more stays within this factor of the median around it.
_PEAK_FACTOR = 3
# No real peak that the density fails to show has a larger median step of ln(density) per interval.
_LARGEST_MEDIAN = 0.03
# A smaller step of ln(density) is within the noise of real files, and moves no mode by over 5e-4.
_NEGLIGIBLE_STEP = 1e-3


def stated_stratification(source: Model1D, level: Array) -> Array:
    """Interpolate S = A/level from the file's buoyancy A, equation (S3).

    The interpolant is Steffen's, which GYRE uses too: across a peak of N^2 that the rows barely
    resolve, another one would give other g modes. The result is NaN in a layer that states no
    buoyancy, and in a last interval that ends on zero pressure, where A is infinite.
    """
    assert source.buoyancy is not None
    rows, buoyancy = row_levels(source), source.buoyancy.copy()
    buoyancy[0] *= 0  # A vanishes at the centre, but a NaN must stay
    if source.surface_pressure > 0:
        return steffen_interpolant(rows, buoyancy)(level) / level
    # A grows as the inverse of the depth, so their product is interpolated.
    buoyancy *= 1 - rows
    buoyancy[-1] = buoyancy[-2]
    stated = steffen_interpolant(rows, buoyancy)(level) / (level * (1 - level))
    return np.where(level > rows[-2], np.nan, stated)


def false_spikes(source: Model1D, panels: Panels, stated: Array, derived: Array) -> Mask:
    """Return which panels lie in a spike of N^2 that the density does not show, equation (S4).

    `stated` is the file's S on the nodes of `panels`, and `derived` is the S of its density. The
    integral of either across an interval between two rows is a step of ln(density). A stated step
    is false if it far exceeds both the derived steps and the other stated steps around it.
    """
    interval = locate(np.unique(row_levels(source)), panels.edges[:-1], "above")
    stated_steps, derived_steps = (
        np.abs(np.bincount(interval, panels.integrals(each))) for each in (stated, derived)
    )
    shown_by_density = _neighbours(derived_steps).max(axis=1)
    false = np.zeros(stated_steps.size, dtype=bool)
    # Once the peak of a wide spike is dropped, its flanks stand out in their turn.
    while True:
        believed = _neighbours(np.where(false, 0.0, stated_steps))
        typical = np.minimum(np.sort(believed, axis=1)[:, _REACH], _LARGEST_MEDIAN)
        allowed = _PEAK_FACTOR * np.maximum(shown_by_density, typical) + _NEGLIGIBLE_STEP
        if not (found := (stated_steps > allowed) & ~false).any():
            return false[interval]
        false |= found


def _neighbours(steps: Array) -> Array:
    """Return, in a row for each step, itself and the `_REACH` steps on either side of it."""
    return sliding_window_view(np.pad(steps, _REACH, mode="reflect"), 2 * _REACH + 1)
