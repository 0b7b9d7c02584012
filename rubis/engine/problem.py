"""What is to be solved: a spherical profile, a rotation, and what the deformation preserves.

`Problem` also gives the cheap estimates, mostly from Roche's model, that guide the solvers.
"""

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

# I/(M R^2) of a uniform sphere.
UNIFORM_INERTIA = 0.4
# A body whose I/(M R^2) is below this (a polytrope of index over 0.6) is called condensed. It
# breaks up much as Roche's model does.
CONDENSED = 0.3
# Below this q (omega = 0.22), errors and changes are measured relative to the deformation.
SLOW_Q = 0.05
# The iteration converges from a sphere while q times `Problem.distortion` is below this value,
# which is omega = 0.9 in solid rotation.
_FASTEST_FIRST_GUESS = 0.4
# A Newton step in q rests on a shape that lags behind, so it is limited. It may raise ln(q) by the
# first value, or take q C to the second if that is further. The third is the least
# `Problem.rate_slope` that it divides by.
_LONGEST_STEP, _SAFE_EXPANSION, _MIN_SLOPE = 0.4, 0.2, 0.3
# The values among which `Problem.expected_q` looks for a rate.
_TRIAL_Q = np.append(np.geomspace(1e-3, 0.1, 12), np.linspace(0.12, 1, 89)).tolist()


class Diverged(Exception):
    """One attempt to find an equilibrium has failed. The caller decides what to try next."""


@dataclass(frozen=True)
class Problem:
    """A deformation to compute.

    Attributes
    ----------
    profile : Profile
        The density of the 1D model.
    law : RotationLaw
        The function f of equation (D5).
    keep_volume : bool
        Whether each level keeps its volume, equation (D8). If not, rho(P) is kept.
    kind, value : str, float
        The form of the equatorial rate, and its value. The form is "q", "angular_velocity", or
        "velocity", which is that of the photosphere.
    photosphere : float
        The level of the photosphere.
    own_offset : PiecewisePolynomial or None
        Delta Phi of equation (D9), for the barotrope of a model that already rotates.
    """

    profile: Profile
    law: RotationLaw
    keep_volume: bool
    kind: str
    value: float
    photosphere: float = 1.0
    own_offset: PiecewisePolynomial | None = None

    def at(self, q: float) -> "Problem":
        """Return the same problem at the rate q."""
        return replace(self, kind="q", value=q)

    @cached_property
    def centrifugal_constant(self) -> float:
        """C of equation (D6): the centrifugal potential on the equator, over -q G M/Req."""
        return float(self.law._potential(np.ones(1))[0])

    @property
    def distortion(self) -> float:
        """The factor on q that measures how far the body is from a sphere.

        It is C, which is 1/2 in solid rotation, but at least half of `peak_q_ratio`.
        """
        return max(self.centrifugal_constant, self.peak_q_ratio / 2)

    @property
    def shellular(self) -> bool:
        return isinstance(self.law, Shellular)

    @cached_property
    def peak_q_ratio(self) -> float:
        """The highest Omega^2 r^3/(G m) of any level, over the surface's; 1 unless shellular."""
        if not self.shellular:
            return 1.0
        x = self.profile.edges[1:]
        return max(float((self.law(x) ** 2 * x**3 / self.profile.rough_mass(x)).max()), 1.0)

    def local_q(self, q: float) -> float:
        """Estimate the highest Omega^2 r^3/(G m) of any level, if that of the surface is `q`."""
        if self.peak_q_ratio == 1:
            return q
        mass, radius = self.expected_size(q)  # the inner levels hardly expand with the surface
        return max(q, min(q * self.peak_q_ratio * mass / radius**3, 0.99))

    @property
    def joints(self) -> Array:
        """The inner levels at which two polynomial pieces of the law or of the offset meet."""
        joints = self.law._joints[1:-1] if isinstance(self.law, Shellular) else np.empty(0)
        return (
            joints if self.own_offset is None else np.union1d(joints, self.own_offset.edges[1:-1])
        )

    def offset(self, level: Array) -> Array:
        """Return Delta Phi of equation (D7) for a barotrope: zero, unless the 1D model rotates."""
        return np.zeros_like(level) if self.own_offset is None else self.own_offset(level)

    @cached_property
    def own_q(self) -> float:
        """An estimate of the q at which the 1D model already rotates.

        On average over the surface, rotation bears 2 q/3 of gravity.
        """
        if self.own_offset is None:
            return 0.0
        return min(max(-1.5 * float(self.own_offset(np.ones(1), order=1)[0]), 0.0), 1.0)

    def displacement(self, q: float) -> float:
        """Return the q that measures how far the levels move from those of the 1D model.

        Errors are proportional to it. A model that already rotates moves even if `q` is zero.
        """
        return max(self.local_q(q), self.own_q)

    @property
    def strongly_differential(self) -> bool:
        """Whether the law can dig a funnel at the pole: C is over twice that of solid rotation."""
        return self.centrifugal_constant > 1

    @cached_property
    def inertia_factor(self) -> float:
        """I/(M R^2) of the 1D model, which measures how concentrated its mass is."""
        profile = self.profile
        return float(8 * np.pi / 3 * (profile.rho * profile.x**4 * profile.dx).sum())

    def density_weights(self, body: Radial) -> Array:
        """Return the `Radial.nodal_weights` of the density on a mesh.

        The next mesh usually has the same edges and an order higher by two, so the moments that it
        will need are computed at the same time and kept.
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
        """Convert q to the form `kind`, for a body of that mass.

        `radius` and `photosphere` are the equatorial radii of the surface and of the photosphere.
        """
        if self.kind == "q":
            return q
        angular_velocity = math.sqrt(q * mass / radius**3)
        if self.kind == "angular_velocity":
            return angular_velocity
        shape = self.law._rate_at(np.array(photosphere / radius), np.array(self.photosphere))
        return angular_velocity * photosphere * abs(float(shape))

    def expected_size(self, q: float) -> tuple[float, float]:
        """Estimate the mass and the equatorial radius at q.

        Around a point mass, Req is 1 + q C, equation (D11). The exponents and the growth in mass
        allow for a less condensed body, and were fitted to polytropes.
        """
        expansion, spread = (
            q * self.centrifugal_constant,
            min(self.inertia_factor, UNIFORM_INERTIA) ** 2,
        )
        if self.keep_volume:
            return 1.0, (1 + expansion) ** (0.4 + 17 * spread**2)
        # The radius of a model that already rotates includes its mean expansion, which is 2/3 of
        # the q/2 of its equator.
        own = self.own_q / 3
        mass = (1 + 12 * spread * expansion) / (1 + 18 * spread * own)
        return mass, ((1 + expansion) / (1 + own)) ** (0.9 + 25 * spread**2)

    @cached_property
    def expected_q(self) -> float:
        """An estimate of the lowest q with the rate asked for; infinite if there seems none."""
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
        """The q at which an iteration starts, when it has no earlier equilibrium to start from."""
        if self.kind == "q":
            return self.value
        return min(self.expected_q, _FASTEST_FIRST_GUESS / self.distortion)

    def rate_slope(self, q: float) -> float:
        """Estimate dln(rate^2)/dln(q), which is below 1 because the equator expands.

        The estimate is that of Roche's model, equation (D11). At a fixed volume, Req grows two
        thirds as fast. A relative error in rate^2, divided by this slope, is the error in q.
        """
        if self.kind == "q":
            return 1.0
        expansion = q * self.centrifugal_constant / (1 + q * self.centrifugal_constant)
        expansion *= 2 / 3 if self.keep_volume else 1
        return max(1 - expansion * (3 if self.kind == "angular_velocity" else 1), 0.01)

    def next_q(self, q: float, mass: float, radius: float, photosphere: float) -> float:
        """Take a Newton step in ln(q) towards the rate asked for. See `rate` for the arguments."""
        if self.kind == "q":
            return self.value
        if not (mass > 0 and radius > 0 and photosphere > 0 and 0 < q < 10):
            raise Diverged
        shortfall = 2 * math.log(self.value / self.rate(q, mass, radius, photosphere))
        longest = max(_LONGEST_STEP, math.log(_SAFE_EXPANSION / (q * self.centrifugal_constant)))
        return q * math.exp(min(shortfall / max(self.rate_slope(q), _MIN_SLOPE), longest))

    def change_in_q(self, q: float, new_q: float) -> float:
        """Return the change in q, scaled for the iteration's test of convergence.

        The change is relative. An absolute one would let an iteration that has collapsed towards q
        = 0 pass for converged.
        """
        if self.kind == "q":
            return 0.0
        return 2 * (new_q - q) / (new_q + q) * min(1.0, self.first_q / SLOW_Q)
