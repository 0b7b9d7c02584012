"""Convert shells of uniform density, as MESA and planetary codes list them, to point values.

`faces` are the radii that bound the shells, from the inside outwards. There is one more face than
there are shells.
"""

import numpy as np

from rubis.common.arrays import Array
from rubis.numerics.panels import Panels
from rubis.numerics.spline import Spline


def volumes(faces: Array) -> Array:
    """Return the volume of each shell, in a form that keeps its precision for thin shells."""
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
    """Return the volume average of r^2 in each shell.

    A quantity that is linear in r^2 equals its average over the shell at this value of r^2, which
    therefore serves as the shell's middle.
    """
    a, b = faces[:-1], faces[1:]
    squares = a * a + a * b + b * b
    return 0.6 * (a**4 + a**3 * b + b * b * squares) / squares


def end_distances(faces: Array) -> Array:
    """Return the factors for extrapolating shell values to the innermost and the outermost face.

    Each is the distance in r^2 from the end shell's middle to that face, divided by the distance
    between the middles of the last two shells.
    """
    inner, outer = mean_square_radii(faces[:3]), mean_square_radii(faces[-3:])
    near, far = np.array([[inner[0], outer[1]], [inner[1], outer[0]]])
    return _clip_fraction((near - faces[[0, -1]] ** 2) / (far - near))


def _clip_fraction(fraction: Array) -> Array:
    """Clip to the range 0 to 1. The 0/0 of shells whose middles coincide becomes 0."""
    return np.fmin(np.fmax(fraction, 0.0), 1.0)


def density_at_faces(faces: Array, density: Array) -> Array:
    """Return the density at the faces, such that interpolating it conserves the shells' mass.

    The interpolation meant is that of `Model1D`: a cubic spline of ln(density).
    """
    if density.size == 1:
        return np.repeat(density, 2)
    # The first guess takes ln(density) as linear in r^2 between the middles of the shells.
    middle, logarithm = mean_square_radii(faces), np.log(density)
    rise = np.diff(logarithm)
    between = logarithm[:-1] + rise * _clip_fraction(
        (faces[1:-1] ** 2 - middle[:-1]) / np.diff(middle)
    )
    ends = logarithm[[0, -1]] + end_distances(faces) * np.array([-rise[0], rise[-1]])
    logarithm = np.concatenate([ends[:1], between, ends[1:]])

    x = faces / faces[-1]
    spline = Spline(x, logarithm, 0.0 if x[0] == 0 else None)
    panels = Panels(x, 3)
    interpolated = np.exp(spline.within(np.arange(density.size), panels.x))
    found = panels.integrals(interpolated * panels.x**2)
    wanted = density * panels.integrals(panels.x**2)
    # Rescale each face by the mass that its two shells should have, over the mass that they got.
    found, wanted = (np.convolve(part, [1, 1]) for part in (found, wanted))
    return np.exp(logarithm) * wanted / found
