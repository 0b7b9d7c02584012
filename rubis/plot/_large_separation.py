"""Measure the large separation, at which an echelle diagram is folded."""

import math

import numpy as np

from rubis.model2d.model import Model2D
from rubis.plot._mode_rows import ModeRows, grouped

# The separation is sought within this share of a first estimate. That covers the 10 to 15 % by
# which a fast rotator departs from the estimates, and stays clear of half the separation.
_SEARCH_RANGE = 0.25
# A mode's weight is this power of its visibility. In a fast rotator the irregular modes outnumber
# the regular ones, which are about twice as visible, by ten to one; and 2^4 outweighs that.
_POWER_OF_VISIBILITY = 4
# The large separation over the Keplerian frequency is 1.35 in the Sun, and much the same in other
# stars, since both go as the square root of the mean density.
_SOLAR_RATIO = 1.35


def measure_large_separation(rows: ModeRows) -> float | None:
    """Find the spacing (Hz) of the most visible p modes, or None if nothing indicates it.

    Labels are a poor guide in a fast rotator, whose regular ladders of island modes pass from one
    label to another at avoided crossings. So every two modes of the same m and parity that are
    about one separation apart give a spacing, and the result is the median of those spacings,
    weighted by the visibility of both modes.
    """
    rows = rows[~rows.is_g_or_r_mode]
    if not len(rows) or (estimate := _first_estimate(rows)) is None:
        return None
    # Without visibilities, as in GYRE's files, the lower degrees are taken as the more visible.
    assumed = 1 / (1 + np.nan_to_num(rows.degree))
    weight = np.where(np.isnan(rows.visibility), assumed, rows.visibility) ** _POWER_OF_VISIBILITY
    spacings, weights = [], []
    for group in grouped(rows.source, rows.m, rows.parity == "odd"):
        difference = rows.frequency[group, None] - rows.frequency[group]
        upper, lower = np.nonzero(np.abs(difference / estimate - 1) < _SEARCH_RANGE)
        spacings += difference[upper, lower].tolist()
        weights += (weight[group[upper]] * weight[group[lower]]).tolist()
    if not spacings:
        return estimate
    order = np.argsort(spacings)
    cumulative = np.cumsum(np.array(weights)[order])
    return float(spacings[order[np.searchsorted(cumulative, cumulative[-1] / 2)]])


def _first_estimate(rows: ModeRows) -> float | None:
    """Estimate the separation (Hz) from the labels or, without them, from the model.

    The radial modes are preferred, because they are never mixed with g modes.
    """
    p_modes = rows[rows.n > 0]
    for chosen in p_modes[p_modes.l == 0], p_modes:
        steps = [
            step
            for series in chosen.series()
            for step in np.abs(np.diff(chosen.frequency[series]))[chosen.are_consecutive(series)]
        ]
        if steps and (median := float(np.median(steps))) > 0:
            return median
    if rows.mode[0] is not None:
        return 1 / (2 * _acoustic_radius(rows.mode[0].model))
    keplerian_frequency = float(rows.keplerian_angular_velocity[0]) / (2 * math.pi)
    return _SOLAR_RATIO * keplerian_frequency if keplerian_frequency > 0 else None


def _acoustic_radius(model: Model2D) -> float:
    """Integrate the travel time of sound (s) from the centre to the photosphere (Tassoul 1980).

    The ray is the one where P2(cos theta) = 0, whose length is the mean radius to first order.
    """
    nodes, weights = np.polynomial.legendre.leggauss(200)
    # The variable is the square root of the depth, since the sound speed may vanish as that does.
    root_depth, top = (nodes + 1) / 2, model.photosphere_level
    fields = model.at(top * (1 - root_depth**2), np.arccos(3**-0.5))
    return float(top * (weights * root_depth) @ (fields.metric(level=1) / fields.sound_speed))
