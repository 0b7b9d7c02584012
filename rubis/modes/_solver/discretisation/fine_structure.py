"""Measure the structure of a model that is finer than an element's polynomials can follow.

Both functions take the Legendre moments (..., element, degree) of weight functions, as a `Mesh`
holds them. Fine structure shows in the moments of degree `ORDER` and above.
"""

from functools import cache

import numpy as np
from numpy.polynomial import legendre

from rubis.common.arrays import Array
from rubis.modes._solver.discretisation.polynomials import EXACT_POINTS, ORDER


def unresolved_mean_square(moments: Array) -> Array:
    """H of equation (M45) in docs/theory/modes.md, for each element.

    It is the mean square of the part of the running integral that has degree `ORDER` or more.
    """
    degrees = np.arange(ORDER, EXACT_POINTS - 1)
    coefficients = (moments[..., degrees - 1] - moments[..., degrees + 1]) / 2  # of that integral
    # A step has about as much in all the higher degrees as in these, hence the factor 2.
    return 2 * (coefficients**2 / (2 * degrees + 1)).sum(axis=-1)


def spike_position(moments: Array) -> Array:
    """The position, from -1 to 1, of the spike in each element; 0 where there is none.

    The moments of a smooth function fall fast with the degree. Those of a spike do not, and are the
    values of the Legendre polynomials at its position, which is found by matching them.
    """
    positions, templates = _spike_templates()
    high = moments[:, ORDER:]
    has_spike = np.abs(high[:, -2:]).sum(axis=1) > np.abs(high[:, :2]).sum(axis=1) / 10
    return np.where(has_spike, positions[np.abs(high @ templates).argmax(axis=1)], 0.0)


@cache
def _spike_templates() -> tuple[Array, Array]:
    """Trial positions, and the high moments (degree, position) of a spike at each, of unit norm."""
    positions = np.linspace(-0.8, 0.8, 65)  # a cut nearer to an edge would leave a sliver
    templates = legendre.legvander(positions, EXACT_POINTS - 1).T[ORDER:]
    return positions, templates / np.linalg.norm(templates, axis=0)
