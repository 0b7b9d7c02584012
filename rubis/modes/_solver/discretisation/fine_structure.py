"""Measure the structure of a model that is finer than an element's polynomials can follow.

Both functions take the Legendre moments (..., element, degree) of weight functions, as a `Mesh`
holds them. Fine structure shows in the moments of degree `ORDER` and above.
"""

from functools import cache

import numpy as np
from numpy.polynomial import legendre

from rubis.common.arrays import Array
from rubis.modes._solver.discretisation.polynomials import FINE_POINTS, ORDER


def unresolved_mean_square(moments: Array) -> Array:
    """H of equation (M45) in docs/theory/modes.md, for each weight function and element.

    The weight function is integrated upwards from the bottom of the element. H is the mean square
    of what is left of that integral once its Legendre components below degree `ORDER` are removed.
    """
    degrees = np.arange(ORDER, FINE_POINTS - 1)
    # The Legendre coefficients of the integral follow from the moments of the neighbouring degrees.
    coefficients = (moments[..., degrees - 1] - moments[..., degrees + 1]) / 2
    # The moments give only these degrees. A step has about as much again in all the higher ones,
    # hence the factor 2.
    return 2 * (coefficients**2 / (2 * degrees + 1)).sum(axis=-1)


def spike_position(moments: Array) -> Array:
    """The position, from -1 to 1, of the spike in each element; 0 where there is none.

    The moments of a smooth function fall fast with the degree, and those of a spike do not. So an
    element has a spike if its last two moments exceed a tenth of those of degrees p and p + 1.

    The moments of a spike are proportional to the Legendre polynomials at its position. The result
    is the trial position for which those polynomials match the high moments best.
    """
    positions, templates = _spike_templates()
    high = moments[:, ORDER:]
    has_spike = np.abs(high[:, -2:]).sum(axis=1) > np.abs(high[:, :2]).sum(axis=1) / 10
    return np.where(has_spike, positions[np.abs(high @ templates).argmax(axis=1)], 0.0)


@cache
def _spike_templates() -> tuple[Array, Array]:
    """Trial positions, and the high moments (degree, position) of a spike at each, of unit norm."""
    positions = np.linspace(-0.8, 0.8, 65)  # a cut nearer to an edge would leave a sliver
    templates = legendre.legvander(positions, FINE_POINTS - 1).T[ORDER:]
    return positions, templates / np.linalg.norm(templates, axis=0)
