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

# Equation (S4) compares each interval with this many others on either side. Evolution codes smooth
# N^2 over two or three rows, so a peak of N^2 can lie that far from its step of density.
_REACH = 3
# The factor 3 of equation (S4). In a peak that several rows resolve, no interval has a misfit of
# more than three times the median misfit around it.
_PEAK_FACTOR = 3
# The term 0.03 of equation (S4), which limits the misfit that neighbours can excuse. It is twice
# the largest value that a real file was seen to need, in a white dwarf.
_SHARED_MARGIN = 0.03
# The term 1e-3 of equation (S4). A smaller step of ln(density) is within the noise of real files,
# and moves radial modes by less than 2e-4.
_NEGLIGIBLE_STEP = 1e-3


def stated_stratification(source: Model1D, level: Array) -> Array:
    """Interpolate S = A/level from the file's buoyancy A, equation (S3).

    The interpolant is Steffen's, which GYRE uses too: across a peak of N^2 that the rows barely
    resolve, another one would give other g modes. The result is NaN in a layer that states no
    buoyancy, and in a last interval that ends on zero pressure, where A is infinite.
    """
    assert source.buoyancy is not None
    rows, buoyancy = row_levels(source), source.buoyancy.copy()
    buoyancy[0] *= 0  # the buoyancy is zero at the centre; multiplying keeps a NaN
    if source.surface_pressure > 0:
        return steffen_interpolant(rows, buoyancy)(level) / level
    # The buoyancy grows as 1/depth, so the buoyancy times the depth is interpolated.
    buoyancy *= 1 - rows
    buoyancy[-1] = buoyancy[-2]
    stated = steffen_interpolant(rows, buoyancy)(level) / (level * (1 - level))
    return np.where(level > rows[-2], np.nan, stated)


def false_spikes(source: Model1D, panels: Panels, stated: Array, initial: State) -> Mask:
    """Return which panels lie in a spike of N^2 that the density does not show, equation (S4).

    `stated` is S_A on the nodes of `panels`, and `initial` holds S_rho. The integral of their
    difference between two rows is a step of ln(density) that N^2 implies and that the file's
    density lacks. The step is excused if the density has a sharp feature nearby, which the rows
    may not resolve. It is also excused if the intervals around share it, as in an atmosphere.
    """
    rows = np.unique(row_levels(source))
    interval, width = locate(rows, panels.edges[:-1], "above"), np.diff(rows)
    S_A_step, S_rho_step, neutral_step = (
        np.bincount(interval, panels.integrals(slope))
        for slope in (stated, initial.stratification, initial.gravity / initial.sound_speed**2)
    )
    misfit_step = np.abs(S_A_step - S_rho_step)  # e_j
    nearby_S_rho = _neighbours(S_rho_step / width)
    departures = np.abs(nearby_S_rho - _median(nearby_S_rho)[:, None]) * _neighbours(width)
    feature = departures.max(axis=1)  # e_j^feature

    is_spike = np.zeros(misfit_step.size, dtype=bool)
    # An interval that fails will take S_rho, so its misfit counts as zero in the next pass. Once
    # the peak of a wide spike has failed, its flanks stand out in their turn.
    while True:
        median_step = _median(_neighbours(np.where(is_spike, 0.0, misfit_step)))
        shared = np.minimum(median_step, neutral_step + _SHARED_MARGIN)  # e_j^shared
        allowed = _PEAK_FACTOR * np.maximum(feature, shared) + _NEGLIGIBLE_STEP
        if not (found := (misfit_step > allowed) & ~is_spike).any():
            return is_spike[interval]
        is_spike |= found


def _neighbours(values: Array) -> Array:
    """Return an array (interval, neighbour): each value, with `_REACH` others on either side."""
    return sliding_window_view(np.pad(values, _REACH, mode="reflect"), 2 * _REACH + 1)


def _median(neighbours: Array) -> Array:
    return np.sort(neighbours, axis=1)[:, _REACH]
