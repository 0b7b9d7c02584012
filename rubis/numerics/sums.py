"""Means and running sums over the intervals of a table."""

import numpy as np

from rubis.common.arrays import Array


def midway(values: Array) -> Array:
    """Return the mean of the two ends of each interval."""
    return (values[1:] + values[:-1]) / 2


def sum_below(parts: Array) -> Array:
    """Return, on each edge, the sum of the `parts` of all intervals below it: 0 on the first."""
    return np.append(0.0, np.cumsum(parts))


def sum_above(parts: Array) -> Array:
    """Return, on each edge, the sum of the `parts` of all intervals above it: 0 on the last.

    The sum runs inwards, so that the small values of an atmosphere keep their relative accuracy.
    """
    return sum_below(parts[::-1])[::-1]
