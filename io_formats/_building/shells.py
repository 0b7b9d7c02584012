"""From uniform shells, as MESA and the spheroid codes list them, to values at their faces.

`faces` are the radii that bound the shells, from the inside outwards: one more than the shells.
"""

import numpy as np

from rubis.common.arrays import Array
from rubis.numerics.quadrature import gauss
from rubis.numerics.spline import Spline


def volumes(faces: Array) -> Array:
    inner, outer = faces[:-1], faces[1:]
    return 4 * np.pi / 3 * (outer - inner) * (outer * outer + outer * inner + inner * inner)


def weights_between_cells(r: Array, enclosed_mass: Array, cell_mass: Array) -> Array:
    """Return the weight per unit area, divided by G, between the middles of neighbouring cells.

    Lagrangian codes such as MESA and KEPLER write hydrostatic equilibrium as
    P(k) - P(k+1) = G m (dm(k) + dm(k+1)) / (8 pi r^4), where dm is `cell_mass`, and `r` and m,
    the `enclosed_mass`, belong to the face between the two cells.
    """
    return enclosed_mass * (cell_mass[:-1] + cell_mass[1:]) / (8 * np.pi * r**4)


def mean_square_radii(faces: Array) -> Array:
    """Of each shell, by volume: where an even parabola takes its mean value."""
    a, b = faces[:-1], faces[1:]
    squares = a * a + a * b + b * b
    return 0.6 * (a**4 + a**3 * b + b * b * squares) / squares


def end_distances(faces: Array) -> Array:
    """How far, in r^2, each end lies beyond its shell, over the distance to the next shell."""
    inner, outer = mean_square_radii(faces[:3]), mean_square_radii(faces[-3:])
    near, far = np.array([[inner[0], outer[1]], [inner[1], outer[0]]])
    return _bounded((near - faces[[0, -1]] ** 2) / (far - near))


def _bounded(share: Array) -> Array:
    """Within 0 and 1, even for shells so thin that their middles coincide."""
    return np.fmin(np.fmax(share, 0.0), 1.0)


def density_at_faces(faces: Array, density: Array) -> Array:
    """Point values whose spline, as `Model1D` draws it, holds the mass of the shells."""
    if density.size == 1:
        return np.repeat(density, 2)
    # First, with the logarithm linear in r^2 between and beyond the shells.
    middle, logarithm = mean_square_radii(faces), np.log(density)
    rise = np.diff(logarithm)
    between = logarithm[:-1] + rise * _bounded((faces[1:-1] ** 2 - middle[:-1]) / np.diff(middle))
    ends = logarithm[[0, -1]] + end_distances(faces) * np.array([-rise[0], rise[-1]])
    logarithm = np.concatenate([ends[:1], between, ends[1:]])

    x = faces / faces[-1]
    spline = Spline(x, logarithm, 0.0 if x[0] == 0 else None)
    nodes, weights, _ = gauss(3)
    samples = x[:-1] + nodes[:, None] * np.diff(x)
    found = weights @ (np.exp(spline.within(np.arange(density.size), samples)) * samples**2)
    wanted = density * (weights @ samples**2)
    # Each face takes up what its two shells lack together, so the total is kept.
    found, wanted = (np.convolve(part * np.diff(x), [1, 1]) for part in (found, wanted))
    return np.exp(logarithm) * wanted / found
