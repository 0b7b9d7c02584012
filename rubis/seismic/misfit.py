"""Sharing a file's misfit between its density and its sound speed.

In hydrostatic equilibrium, -dln(rho)/dlevel = g/c^2 + S, which is equation (S2) of
docs/theory/seismic-structure.md. A file's own density violates that relation, by up to tens of
percent across a thin shell or in an atmosphere.
"""

import numpy as np

from rubis.common.arrays import Array
from rubis.numerics.panels import Panels

# The weight beta of equation (S6): how much a relative change of the density harms the frequencies,
# compared with the same change of c^2. A weight of 0.1 spoils the fundamental mode of red giants,
# and a weight of 1 spoils the p modes of gamma Doradus stars.
_DENSITY_WEIGHT = 0.2
# The core is freed if its density exceeds this multiple of the mean: D of equation (S7a). Red
# giants lie far above it. In a subgiant, freeing the core would move the p modes by 2e-4.
_DENSE = 1e4
# The limit on the size of epsilon_c. It keeps the sound speed real, whatever the file holds.
_LARGEST_CHANGE = 0.5


def share_misfit(
    panels: Panels, misfit: Array, mass_slope: Array, gravity: Array, sound_speed: Array
) -> tuple[Array, Array]:
    """Find the changes of the density and the sound speed that remove a misfit, (S5) to (S7a).

    The density could take all of the misfit. But a step in one thin shell would then shift the
    density of the whole core against that of the envelope, and falsify a mode's potential.
    So the sound speed takes a part. The two changes are the smallest, by (S6), that remove it.

    In a giant, the slightest excess of density would hold the core back in dipole modes, like a
    spring. So the changes must also leave the core without an excess, which frees it.

    Parameters
    ----------
    misfit : ndarray (node, panel)
        S_rho - S_A: the stratification that the file's density gives, less the one that it states.
    mass_slope : ndarray (node, panel)
        The derivative of the enclosed mass with respect to the level, in any unit.
    gravity, sound_speed : ndarray (node, panel)
        As in `State`.

    Returns
    -------
    epsilon_rho : ndarray (1 + node, panel)
        The density is multiplied by exp(epsilon_rho). The index 0 is for the lower edge of each
        panel, and the others are for its nodes.
    epsilon_c : ndarray (node, panel)
        1/c^2 is multiplied by 1 - epsilon_c.
    """
    from scipy.linalg.lapack import dgtsv

    masses = panels.integrals(mass_slope)
    travel_time = panels.integrals(1 / sound_speed).sum()
    epsilon_c_per_multiplier = travel_time * gravity / sound_speed
    g_over_c2 = gravity / sound_speed**2

    def on_inner_edges(values: Array) -> Array:
        """Integrate against the hat function of each inner edge of the panels."""
        rising = panels.integrals(values * panels.position)
        return rising[:-1] + (panels.integrals(values) - rising)[1:]

    # The stiffness K of equation (S21) weighs each panel by its mass times its density.
    density = mass_slope / (3 * panels.x**2 * masses.sum())  # over the mean density
    core_slope = density * mass_slope / panels.integrals(density * mass_slope).sum()
    contrast_slope = core_slope - mass_slope / masses.sum()

    # Equations (S5) and (S7) form a tridiagonal system. Its even unknowns are epsilon_rho, which is
    # taken to be constant in each panel. Its odd ones are the multiplier lambda on the inner edges.
    # With d for a difference between neighbours, and <...> for `on_inner_edges`, the rows are
    #   in a panel:  d(lambda) - beta^2 (mass fraction of the panel) epsilon_rho = 0,
    #   on an edge:  d(epsilon_rho) - <tau g^2/c^3> lambda = <misfit>.
    # A second right-hand side, with no misfit, gives the `response` to the condition (S7a).
    diagonal, right = np.zeros(2 * masses.size - 1), np.zeros((2 * masses.size - 1, 2))
    diagonal[::2] = -(_DENSITY_WEIGHT**2) * masses / masses.sum()
    diagonal[1::2] = -on_inner_edges(g_over_c2 * epsilon_c_per_multiplier)
    right[1::2, 0], right[::2, 1] = on_inner_edges(misfit), panels.integrals(contrast_slope)
    ones = np.ones(diagonal.size - 1)
    *_, solutions, _status = dgtsv(-ones, diagonal, ones, right)
    epsilon_c, response = (
        epsilon_c_per_multiplier * (on_edges[:-1] + panels.position * np.diff(on_edges))
        for on_edges in np.pad(solutions[1::2].T, ((0, 0), (1, 1)))  # lambda is zero at both ends
    )

    def with_density(epsilon_c: Array) -> tuple[Array, Array]:
        """Limit epsilon_c, and integrate (S5) so that it holds exactly and the mass is kept."""
        epsilon_c = np.clip(epsilon_c, -_LARGEST_CHANGE, _LARGEST_CHANGE)
        epsilon_rho = panels.from_centre(misfit + g_over_c2 * epsilon_c)
        epsilon_rho -= epsilon_rho.max()  # so that the exponential cannot overflow
        new_mass = panels.integrals(mass_slope * np.exp(epsilon_rho[1:])).sum()
        return epsilon_rho + np.log(masses.sum() / new_mass), epsilon_c

    epsilon_rho, epsilon_c = with_density(epsilon_c)
    if density.max() <= _DENSE:
        return epsilon_rho, epsilon_c

    # Add as much of the response as removes the core's excess of density, X of equation (S7a).
    factor = np.exp(epsilon_rho[1:])
    weights = core_slope * factor * panels.dx
    excess = np.log(np.average(factor, weights=weights))
    density_response = panels.from_centre(g_over_c2 * response)[1:]
    excess_per_response = panels.integrals(contrast_slope * density_response).sum()
    removed = 1 - (_DENSE / density.max()) ** 2
    return with_density(epsilon_c - removed * excess / excess_per_response * response)
