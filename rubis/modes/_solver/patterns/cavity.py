"""The stratification and the rotation of a body, as the modes of one family feel them.

Functions of depth are held on the *panels* of the body's `Medium`, which are intervals of the level
no wider than one row of the model.
"""

import math
from functools import cache

import numpy as np

from rubis.common.arrays import Array
from rubis.modes._solver.discretisation.body import Body
from rubis.modes._solver.discretisation.harmonics import hemisphere
from rubis.modes._solver.patterns.hough import HoughFamily
from rubis.modes._solver.patterns.roots import LONGEST_STEP, root_near
from rubis.numerics.sums import sum_below

# A Hough function is confined to a belt about the equator. One that is narrower than this (rad)
# needs over 40 harmonics, and is not solved. Observed modes have belts of 0.1 rad or more.
_NARROWEST_BELT = 0.04
# No corotating frequency under this is solved, since the mere rounding of a neutral model's N^2
# gives g modes there.
SMALLEST_SIGMA = 1e-4
# This fraction of the integral of N dr/r may lie in the core, as noise. It is a tenth of a node at
# n = -100.
_NOISE_IN_CORE = 1e-3
# The asymptotic number of nodes is good to about this, so it is inverted no more accurately.
_NODE_ACCURACY = 0.2


class Cavity:
    """Where the gravity waves of one family propagate in a body, and with what phase.

    Every frequency must lie above `corotation`, so that the corotating frequency is positive
    everywhere. The number of nodes grows as the frequency falls.

    Attributes
    ----------
    corotation : float
        The largest value of m Omega in the body. At that frequency, sigma vanishes somewhere.
    """

    def __init__(self, body: Body, family: HoughFamily) -> None:
        self.body, self.family = body, family
        self.corotation = body.corotation(family.m)[1]
        self._frequency_by_nodes: dict[float, float] = {}
        self._panels = body.medium.propagation
        self._rotation = np.array([body.fastest])
        if body.slowest != body.fastest:
            self._rotation = self._mean_rotation_on_panels()

    def rotation(self, level: Array) -> Array:
        """The mean rate on some levels. In solid rotation it is one value, which broadcasts."""
        if self._rotation.size == 1:
            return self._rotation
        return np.interp(level, self._panels.level, self._rotation)

    def sigma(self, frequency: float, rotation: Array) -> Array:
        """The corotating frequency where the fluid has those rotation rates."""
        return frequency - self.family.m * rotation

    def spin(self, frequency: float, rotation: Array) -> Array:
        """The spin parameter where the fluid has those rotation rates, equation (P1)."""
        return 2 * rotation / self.sigma(frequency, rotation)

    def largest_spin(self, frequency: float) -> float:
        """The spin parameter on the level where it is largest."""
        return float(self.spin(frequency, self._rotation).max())

    def gravity_phase(self, frequency: float, offset: Array | float = 0.0) -> Array:
        """The phase of gravity waves from the centre to each edge of the panels, equation (P6).

        The `offset` is the delta of equation (P9) in each panel, which is added to lambda.
        """
        A, B = self._factors_of_wavenumber(frequency, offset)
        return sum_below(np.sqrt(np.maximum(A, 0.0) * np.maximum(B, 0.0)) * self._panels.width)

    def acoustic_phase(self, frequency: float) -> float:
        """The phase of sound across the whole body, equation (P6)."""
        A, B = self._factors_of_wavenumber(frequency, offset=0.0)
        # A superadiabatic layer counts as neutral: its negative N^2 drives convection, not sound.
        B = np.maximum(B, -(self.sigma(frequency, self._rotation) ** 2))
        # Sound is reflected where its wavelength outgrows the density scale height, 1/steepness.
        wavenumber2 = np.minimum(A, 0.0) * B - self._panels.steepness**2 / 4
        return float(np.sqrt(np.maximum(wavenumber2, 0.0)) @ self._panels.width)

    def top_of_core(self, frequency: float) -> float:
        """The level at which N first exceeds both sigma and 2 Omega, going outwards.

        In a star with a convective core, it is the top of that. A radiative star has a small core
        too, since N vanishes at the centre. If N exceeds them nowhere, the result is 0.
        """
        level, width, _, N2, _ = self._panels
        threshold = np.maximum(self.sigma(frequency, self._rotation), 2 * self._rotation)
        # The surplus of N is integrated, so that one noisy row within the core does not end it.
        surplus = sum_below(np.sqrt(np.maximum(N2 - threshold**2, 0.0)) * width / level)
        first_edge_outside = int(np.argmax(surplus > _NOISE_IN_CORE * surplus[-1]))
        return float(self.body.medium.edges[max(first_edge_outside - 1, 0)])

    def nodes(self, frequency: float) -> float:
        """The asymptotic number of nodes of a mode at that frequency."""
        return float(self.gravity_phase(frequency)[-1]) / np.pi

    def asymptotic_frequency(self, nodes: float) -> float:
        """The frequency that has this many `nodes`, or the lowest solvable one if it is higher."""
        if nodes not in self._frequency_by_nodes:
            self._frequency_by_nodes[nodes] = self._search_frequency(nodes)
        return self._frequency_by_nodes[nodes]

    def is_solvable(self, frequency: float) -> bool:
        """Whether a frequency is clear of corotation, and its Hough function is not too narrow."""
        if frequency - self.corotation < SMALLEST_SIGMA:
            return False
        return self.family.belt_width(self.largest_spin(frequency)) > _NARROWEST_BELT

    def _factors_of_wavenumber(
        self, frequency: float, offset: Array | float
    ) -> tuple[Array, Array]:
        """A and B of equation (P5) in each panel, without the factors that cancel in A B."""
        panels, sigma2 = self._panels, self.sigma(frequency, self._rotation) ** 2
        eigenvalue = self.family.eigenvalue(self.spin(frequency, self._rotation)) + offset
        return eigenvalue / (sigma2 * panels.level**2) - panels.slowness**2, panels.N2 - sigma2

    def _search_frequency(self, nodes: float) -> float:
        """Find `asymptotic_frequency`, by a search in log_sigma = ln(frequency - corotation)."""

        @cache
        def nodes_lacking(log_sigma: float) -> float:
            frequency = self.corotation + math.exp(log_sigma)
            if not self.is_solvable(frequency):
                # This counts as too many nodes. If the true root lies down here, the sign then
                # changes at the lowest solvable frequency, and the search ends on that.
                return -1.0
            return nodes - self.nodes(frequency)

        # At rest, the number of nodes is inversely proportional to the frequency.
        at_rest = self.body.medium.cavities.g_order(self.family.degree, frequency=1.0) / nodes
        # In general sigma goes as sqrt(lambda). For most families, lambda goes as q^2 at large q.
        # So sigma^2 is about at_rest^2 at slow rotation, and about 2 Omega at_rest at fast.
        guess = math.sqrt(at_rest * (at_rest + 2 * abs(self.body.fastest))) + SMALLEST_SIGMA
        log_sigma = root_near(nodes_lacking, math.log(guess), LONGEST_STEP, _NODE_ACCURACY)
        # The 1e-12 exceeds the search's resolution, so the result is not just under the limit.
        return self.corotation + math.exp(log_sigma + 1e-12)

    def _mean_rotation_on_panels(self) -> Array:
        """Omega on each level, weighted by the kinetic energy of the family at slow rotation."""
        harmonics = self.family.harmonics(abs(self.family.k) // 2 + 1)  # up to the family's degree
        theta, weights = hemisphere(harmonics.angles)
        _, _, _, southward, eastward = harmonics.at(theta)
        own = harmonics.horizontal_degrees == self.family.degree
        weights = weights * (southward[own] ** 2 + eastward[own] ** 2)[0]
        rotation = self.body.shape(self._panels.level, harmonics.angles).rotation
        return np.clip(rotation @ weights / weights.sum(), self.body.slowest, self.body.fastest)
