"""What is to be solved: a spherical profile, a rotation, and what the deformation keeps."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rubis.common.arrays import Array
from rubis.model1d.profile import Profile
from rubis.numerics.elements import Radial
from rubis.numerics.piecewise import PiecewisePolynomial
from rubis.rotation.base import RotationLaw
from rubis.rotation.shellular import Shellular

UNIFORM_INERTIA = 0.4  # I/(M R^2) of a uniform sphere
CONDENSED = 0.3  # an I/(M R^2) below which a body breaks up much as Roche's model does: n > 0.6
# Below this q (omega = 0.22), errors and changes are measured against the deformation itself.
SLOW_Q = 0.05
# q times `Problem.distortion` up to which the iteration converges from a sphere: omega = 0.9.
_FASTEST_FIRST_GUESS = 0.4
# One Newton step in q is kept modest, since the shape that it rests on lags behind. It may
# multiply q by exp(0.4), or take q R to 0.2 if that is further, and trusts a slope of 0.3 at least.
_LONGEST_STEP, _SAFE_EXPANSION, _LEAST_SLOPE = 0.4, 0.2, 0.3
_TRIAL_Q = np.append(np.geomspace(1e-3, 0.1, 12), np.linspace(0.12, 1, 89)).tolist()


class Diverged(Exception):
    """One attempt at an equilibrium failed. The caller decides what to try next."""


@dataclass(frozen=True)
class Problem:
    """A deformation to compute.

    Attributes
    ----------
    kind, value : str, float
        The equatorial rate: "q", "angular_velocity", or the "velocity" at the level `photosphere`.
    own_offset : PiecewisePolynomial or None
        For the barotrope of a model that already rotates: its `Equilibrium.potential_offset`.
    """

    profile: Profile
    law: RotationLaw
    keep_volume: bool
    kind: str
    value: float
    photosphere: float = 1.0
    own_offset: PiecewisePolynomial | None = None

    def at(self, q: float) -> "Problem":
        return replace(self, kind="q", value=q)

    @cached_property
    def centrifugal_constant(self) -> float:
        """R of eq. (37): the centrifugal potential on the equator, over -q G M/Req."""
        return float(self.law._potential(np.ones(1))[0])

    @property
    def distortion(self) -> float:
        """Times q, how far a body is from a sphere: R, but at least the 1/2 of solid rotation."""
        return max(self.centrifugal_constant, self.fastest_level / 2)

    @property
    def shellular(self) -> bool:
        return isinstance(self.law, Shellular)

    @cached_property
    def fastest_level(self) -> float:
        """The highest Omega^2 r^3/(G m) of any level, over the surface's: 1 unless shellular."""
        if not self.shellular:
            return 1.0
        x = self.profile.edges[1:]
        return max(float((self.law(x) ** 2 * x**3 / self.profile.rough_mass(x)).max()), 1.0)

    def local_q(self, q: float) -> float:
        """About the highest q of any level, if that of the surface is `q`."""
        if self.fastest_level == 1:
            return q
        mass, radius = self.expected_size(q)  # the inner levels hardly expand with the surface
        return max(q, min(q * self.fastest_level * mass / radius**3, 0.99))

    @property
    def joints(self) -> Array:
        """The levels at which the rotation or the offset is not smooth."""
        joints = self.law._joints[1:-1] if isinstance(self.law, Shellular) else np.empty(0)
        return (
            joints if self.own_offset is None else np.union1d(joints, self.own_offset.edges[1:-1])
        )

    def offset(self, level: Array) -> Array:
        """What a barotrope adds to Phi_sph in eq. (6): nothing, unless the model rotates."""
        return np.zeros_like(level) if self.own_offset is None else self.own_offset(level)

    @cached_property
    def own_q(self) -> float:
        """About the q of the model's own rotation, which bears 2 q/3 of its surface's gravity."""
        if self.own_offset is None:
            return 0.0
        return min(max(-1.5 * float(self.own_offset(np.ones(1), order=1)[0]), 0.0), 1.0)

    def displacement(self, q: float) -> float:
        """How far the levels move from those of the 1D model, as a q: what errors scale with."""
        return max(self.local_q(q), self.own_q)

    @property
    def strongly_differential(self) -> bool:
        """Whether the law can dig a funnel at the pole: R is over twice that of solid rotation."""
        return self.centrifugal_constant > 1

    @cached_property
    def inertia(self) -> float:
        """The moment of inertia at rest, over M R^2."""
        profile = self.profile
        return float(8 * np.pi / 3 * (profile.rho * profile.x**4 * profile.dx).sum())

    def density_weights(self, body: Radial) -> Array:
        """`Radial.project` of the density.

        The next mesh usually has the same edges and two orders more, so its sums are made too.
        """
        key = body.edges.tobytes()
        if key not in self._moments or self._moments[key].shape[1] <= body.order:
            edges = body.edges
            self._moments[key] = self.profile.moments(edges[:-1], edges[1:], body.order + 2)
        return body.nodal_weights(self._moments[key])

    @cached_property
    def _moments(self) -> dict[bytes, Array]:
        return {}

    def rate(self, q: float, mass: float, radius: float, photosphere: float) -> float:
        """The rate, in the form of `value`, of a body with those two equatorial radii."""
        if self.kind == "q":
            return q
        angular_velocity = math.sqrt(q * mass / radius**3)
        if self.kind == "angular_velocity":
            return angular_velocity
        shape = self.law._rate_at(np.array(photosphere / radius), np.array(self.photosphere))
        return angular_velocity * photosphere * abs(float(shape))

    def expected_size(self, q: float) -> tuple[float, float]:
        """A guess at the mass and the equatorial radius at q.

        Around a point mass, Req is 1 + q R (eq. 36). The exponents and the growth in mass allow
        for a less condensed body, and were fitted to polytropes.
        """
        expansion, spread = q * self.centrifugal_constant, min(self.inertia, UNIFORM_INERTIA) ** 2
        if self.keep_volume:
            return 1.0, (1 + expansion) ** (0.4 + 17 * spread**2)
        # A model that already rotates holds its mean expansion, which is 2/3 of the equator's.
        own = self.own_q / 3
        mass = (1 + 12 * spread * expansion) / (1 + 18 * spread * own)
        return mass, ((1 + expansion) / (1 + own)) ** (0.9 + 25 * spread**2)

    @cached_property
    def expected_q(self) -> float:
        """A guess at the lowest q with the rate asked for; infinite if none seems to have it."""
        if self.kind == "q":
            return self.value
        for q in _TRIAL_Q:
            mass, radius = self.expected_size(q)
            rate = self.rate(q, mass, radius, self.photosphere * radius)
            if rate >= self.value:
                return q * (self.value / rate) ** 2
        return math.inf

    @cached_property
    def first_q(self) -> float:
        """The q from which an iteration that has no guess sets out."""
        if self.kind == "q":
            return self.value
        return min(self.expected_q, _FASTEST_FIRST_GUESS / self.distortion)

    def rate_slope(self, q: float) -> float:
        """About dln(rate^2)/dln(q), which is under 1 because the equator expands.

        It is that of Roche's model, where Req grows as 1 + q R, or two thirds as fast at a fixed
        volume. An error in the rate moves q by that much more.
        """
        if self.kind == "q":
            return 1.0
        expansion = q * self.centrifugal_constant / (1 + q * self.centrifugal_constant)
        expansion *= 2 / 3 if self.keep_volume else 1
        return max(1 - expansion * (3 if self.kind == "angular_velocity" else 1), 0.01)

    def next_q(self, q: float, mass: float, radius: float, photosphere: float) -> float:
        """A Newton step of q towards the rate asked for."""
        if self.kind == "q":
            return self.value
        if not (mass > 0 and radius > 0 and photosphere > 0 and 0 < q < 10):
            raise Diverged
        shortfall = 2 * math.log(self.value / self.rate(q, mass, radius, photosphere))
        longest = max(_LONGEST_STEP, math.log(_SAFE_EXPANSION / (q * self.centrifugal_constant)))
        return q * math.exp(min(shortfall / max(self.rate_slope(q), _LEAST_SLOPE), longest))

    def change_in_q(self, q: float, new_q: float) -> float:
        """The change that the iteration must see vanish. Were it absolute, rest would pass."""
        if self.kind == "q":
            return 0.0
        return 2 * (new_q - q) / (new_q + q) * min(1.0, self.first_q / SLOW_Q)
