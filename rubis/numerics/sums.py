"""Means and running sums over the intervals of a table."""

import numpy as np

from rubis.common.arrays import Array


def midway(values: Array) -> Array:
    """The mean of the two ends of each interval."""
    return (values[1:] + values[:-1]) / 2


def sum_below(parts: Array) -> Array:
    """On each edge, the sum of the intervals' `parts` below it: 0 on the first."""
    return np.append(0.0, np.cumsum(parts))


def sum_above(parts: Array) -> Array:
    """The same above each edge. It runs inwards, so an atmosphere keeps its relative accuracy."""
    return sum_below(parts[::-1])[::-1]
