"""The density that a file's sound speed and N^2 imply, and the least change that gives it.

In hydrostatic equilibrium, -dln(rho)/dlevel = g/c^2 + S, which is equation (S2) of
docs/theory/seismic-structure.md. A file's own density misses that relation, by up to tens of
percent across a thin shell or in an atmosphere.
"""

import numpy as np

from rubis.common.arrays import Array
from rubis.numerics.panels import Panels

# The weight epsilon of equation (S6): how much a relative change of the density harms the
# frequencies, against the same change of c^2. Half of this value spoils the fundamental mode of
# red giants, and five times as much spoils the p modes of gamma Doradus stars.
_DENSITY_WEIGHT = 0.2
# The limit on the relative change of 1/c^2. It keeps the sound speed real, whatever the file holds.
_LARGEST_CHANGE = 0.5


def share_misfit(
    panels: Panels, misfit: Array, mass_slope: Array, gravity: Array, sound_speed: Array
) -> tuple[Array, Array]:
    """Find the changes of the density and the sound speed that remove a misfit, (S5) to (S7).

    The density could take all of the misfit. But a step in one thin shell would then shift the
    density of the whole core against that of the envelope, and spoil the self-gravity of the modes.
    So the sound speed takes a part, and the two changes are the least that keep the mass.

    Parameters
    ----------
    misfit : ndarray (node, panel)
        The stratification that the file's density gives, less the one that it states.
    mass_slope : ndarray (node, panel)
        dm/dlevel, in any unit.
    gravity, sound_speed : ndarray (node, panel)
        As in `State`.

    Returns
    -------
    d : ndarray (1 + node, panel)
        The change of ln(density), with the rows of `Panels.from_centre`.
    v : ndarray (node, panel)
        The relative fall of 1/c^2.
    """
    from scipy.linalg.lapack import dgtsv

    masses = panels.integrals(mass_slope)
    travel_time = panels.integrals(1 / sound_speed).sum()
    v_per_multiplier = travel_time * gravity / sound_speed
    adiabatic_gradient = gravity / sound_speed**2

    def on_inner_edges(values: Array) -> Array:
        """Integrate against the hat function of each inner edge of the panels."""
        rising = panels.integrals(values * panels.position)
        return rising[:-1] + (panels.integrals(values) - rising)[1:]

    # Equations (S5) and (S7) form a tridiagonal system, whose unknowns alternate: d, which is taken
    # to be constant in a panel, and the Lagrange multiplier on that panel's outer edge.
    diagonal, right = np.zeros((2, 2 * masses.size - 1))
    diagonal[::2] = -(_DENSITY_WEIGHT**2) * masses / masses.sum()
    diagonal[1::2] = -on_inner_edges(adiabatic_gradient * v_per_multiplier)
    right[1::2] = on_inner_edges(misfit)
    ones = np.ones(diagonal.size - 1)
    multiplier = np.pad(dgtsv(-ones, diagonal, ones, right)[3][1::2], 1)
    v = v_per_multiplier * (multiplier[:-1] + panels.position * np.diff(multiplier))
    v = np.clip(v, -_LARGEST_CHANGE, _LARGEST_CHANGE)

    # d is integrated anew from that v, so that (S5) holds exactly. Its constant keeps the mass.
    d = panels.from_centre(misfit + adiabatic_gradient * v)
    d -= d.max()  # so that the exponential cannot overflow
    d += np.log(masses.sum() / panels.integrals(mass_slope * np.exp(d[1:])).sum())
    return d, v
