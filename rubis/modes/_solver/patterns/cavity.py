"""The buoyancy cavity of a body, as the waves of one family meet it."""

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
# needs over 40 harmonics. Observed modes have belts of 0.1 rad or more.
_NARROWEST_BELT = 0.04
SLOWEST_WAVE = (
    1e-4  # corotating frequency: slower waves come from the rounding of a neutral model's N^2
)
_NOISE_IN_CORE = 1e-3  # of the integral of N dr/r: a tenth of a node at the highest observed orders
_NODE_ACCURACY = 0.2  # the asymptotic number of nodes is no better than that anyway


class Cavity:
    """The stratification and the rotation that the waves of one family feel, level by level.

    Every frequency is inertial, and lies above `corotation`, so that the corotating frequency is
    positive everywhere. The number of nodes grows as the frequency falls.

    Attributes
    ----------
    corotation : float
        The highest frequency at which a wave would stand still somewhere in the fluid.
    """

    def __init__(self, body: Body, family: HoughFamily) -> None:
        self.body, self.family = body, family
        self.corotation = body.corotation(family.m)[1]
        self._asymptotic: dict[float, float] = {}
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
        """The corotating frequency where the fluid has those rates."""
        return frequency - self.family.m * rotation

    def spin(self, frequency: float, rotation: Array) -> Array:
        """The spin parameter where the fluid has those rates, equation (P1)."""
        return 2 * rotation / self.sigma(frequency, rotation)

    def largest_spin(self, frequency: float) -> float:
        """The spin parameter on the level where it is largest."""
        return float(self.spin(frequency, self._rotation).max())

    def phases(self, frequency: float, offset: Array | float = 0.0) -> tuple[Array, Array]:
        """The asymptotic phases of gravity waves and of sound, equation (P6).

        Both are counted from the centre to each edge of the medium's panels. The `offset` is added
        to Laplace's eigenvalue in each panel.
        """
        level, width, slowness, N2, steepness = self._panels
        squared = self.sigma(frequency, self._rotation) ** 2
        eigenvalue = self.family.eigenvalue(self.spin(frequency, self._rotation)) + offset
        lateral, vertical = eigenvalue / (squared * level**2) - slowness**2, N2 - squared
        gravity_wave = np.maximum(lateral, 0.0) * np.maximum(vertical, 0.0)
        # Sound is reflected where its wavelength outgrows the scale height. A superadiabatic layer
        # counts as neutral, since its negative N^2 drives convection and not sound.
        sound = np.maximum(-lateral, 0.0) * (squared - np.maximum(N2, 0.0)) - steepness**2 / 4
        return sum_below(np.sqrt(gravity_wave) * width), sum_below(
            np.sqrt(np.maximum(sound, 0.0)) * width
        )

    def top_of_core(self, frequency: float) -> float:
        """The level below which the Coriolis force or inertia outweighs buoyancy.

        It is the top of a convective core. In a radiative core, N vanishes at the centre too. A
        body in which buoyancy is nowhere the strongest has no core to tell apart, and gets 0.
        """
        level, width, _, N2, _ = self._panels
        threshold = np.maximum(self.sigma(frequency, self._rotation), 2 * self._rotation)
        # The excess of N is integrated, so that one noisy row within the core does not end it.
        excess = sum_below(np.sqrt(np.maximum(N2 - threshold**2, 0.0)) * width / level)
        first = int(np.argmax(excess > _NOISE_IN_CORE * excess[-1]))
        return float(self.body.medium.edges[max(first - 1, 0)])

    def nodes(self, frequency: float) -> float:
        """The asymptotic number of nodes of a mode at that frequency."""
        return float(self.phases(frequency)[0][-1]) / np.pi

    def asymptotic_frequency(self, nodes: float) -> float:
        """The frequency of the wave with so many `nodes`, or else the lowest that can be solved."""
        if nodes not in self._asymptotic:
            self._asymptotic[nodes] = self._frequency_with(nodes)
        return self._asymptotic[nodes]

    def _frequency_with(self, nodes: float) -> float:
        """Search in ln(frequency - corotation), starting near the answer."""

        @cache
        def excess(place: float) -> float:
            frequency = self.corotation + math.exp(place)
            return nodes - self.nodes(frequency) if self.is_solvable(frequency) else -1.0

        at_rest = self.body.medium.cavities.g_order(self.family.degree, 1.0) / nodes
        # At a large spin, lambda grows as its square for most families, hence the geometric mean.
        start = math.sqrt(at_rest * (at_rest + 2 * abs(self.body.fastest)))
        place = root_near(excess, math.log(start + SLOWEST_WAVE), LONGEST_STEP, _NODE_ACCURACY)
        return self.corotation + math.exp(place + 1e-12)  # on the solvable side, if it is the limit

    def is_solvable(self, frequency: float) -> bool:
        """Whether a frequency is far enough above corotation for harmonics to hold its waves."""
        if frequency - self.corotation < SLOWEST_WAVE:
            return False
        return self.family.belt_width(self.largest_spin(frequency)) > _NARROWEST_BELT

    def _mean_rotation_on_panels(self) -> Array:
        """Omega on each level, weighted by the kinetic energy of the family at slow rotation."""
        harmonics = self.family.harmonics(abs(self.family.k) // 2 + 1)
        theta, weights = hemisphere(harmonics.angles)
        _, _, _, southward, eastward = harmonics.at(theta)
        own = harmonics.horizontal_degrees == self.family.degree
        weights = weights * (southward[own] ** 2 + eastward[own] ** 2)[0]
        rotation = self.body.shape(self._panels.level, harmonics.angles).rotation
        return np.clip(rotation @ weights / weights.sum(), self.body.slowest, self.body.fastest)
