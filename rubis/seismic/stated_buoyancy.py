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
from rubis.seismic.state import State

# The constants of equation (S4). Evolution codes smooth N^2 over two or three rows on each side,
# so the step of density that goes with a peak of N^2 can lie this many intervals away.
_REACH = 3
# A peak that several rows resolve stays within this factor of the median around it.
_PEAK_FACTOR = 3
# The median misfit that is believed exceeds the adiabatic step of ln(density) by at most this. It
# is twice that of the sharpest such peak in the real files tried, which is in a white dwarf.
_LARGEST_MEDIAN = 0.03
# A smaller step of ln(density) is within the noise of real files. It moves radial modes by 2e-4.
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


def false_spikes(source: Model1D, panels: Panels, stated: Array, own: State) -> Mask:
    """Return which panels lie in a spike of N^2 that the density does not show, equation (S4).

    `stated` is the file's S on the nodes of `panels`, and `own` holds the S that its density gives.
    The integral of their difference between two rows is a step of ln(density) that the file lacks.
    Such a misfit is believed if the density has a sharp feature nearby, which the rows may not
    resolve, or if the intervals around it have a similar misfit, as in an atmosphere.
    """
    rows = np.unique(row_levels(source))
    interval, width = locate(rows, panels.edges[:-1], "above"), np.diff(rows)
    stated_step, derived_step, adiabatic_step = (
        np.bincount(interval, panels.integrals(slope))
        for slope in (stated, own.stratification, own.gravity / own.sound_speed**2)
    )
    misfit, mean_derived = np.abs(stated_step - derived_step), _neighbours(derived_step / width)
    features = np.abs(mean_derived - _median(mean_derived)[:, None]) * _neighbours(width)
    sharpest_feature = features.max(axis=1)

    false = np.zeros(misfit.size, dtype=bool)
    # Once the peak of a wide spike is dropped, its flanks stand out in their turn.
    while True:
        typical = _median(_neighbours(np.where(false, 0.0, misfit)))
        typical = np.minimum(typical, adiabatic_step + _LARGEST_MEDIAN)
        allowed = _PEAK_FACTOR * np.maximum(sharpest_feature, typical) + _NEGLIGIBLE_STEP
        if not (found := (misfit > allowed) & ~false).any():
            return false[interval]
        false |= found


def _neighbours(values: Array) -> Array:
    """Return, in a row for each interval, its value and those of `_REACH` others on either side."""
    return sliding_window_view(np.pad(values, _REACH, mode="reflect"), 2 * _REACH + 1)


def _median(neighbours: Array) -> Array:
    return np.sort(neighbours, axis=1)[:, _REACH]
