"""What is to be solved: a spherical profile, a rotation, and what the deformation keeps."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rubis.model1d.profile import Profile
from rubis.rotation.laws import RotationLaw


class Diverged(Exception):
    """One attempt at an equilibrium failed. The caller decides what to try next."""


@dataclass(frozen=True)
class Problem:
    """A deformation to compute.

    Attributes
    ----------
    kind, value : str, float
        The equatorial rate: "q", "angular_velocity", or the "velocity" at the level `photosphere`.
    """

    profile: Profile
    law: RotationLaw
    keep_volume: bool
    kind: str
    value: float
    photosphere: float = 1.0

    def at(self, q: float) -> "Problem":
        return replace(self, kind="q", value=q)

    @cached_property
    def barrier(self) -> float:
        """The paper's constant R: the centrifugal potential on the equator, over -q G M/Req."""
        return float(self.law._potential(np.ones(1))[0])

    @property
    def severity(self) -> float:
        """Times q, how far from rest a body is: the barrier, but at least that of a solid law."""
        return max(self.barrier, 0.5)

    @cached_property
    def inertia(self) -> float:
        """The moment of inertia at rest, over M R^2."""
        profile = self.profile
        return float(8 * np.pi / 3 * (profile.rho * profile.x**4 * profile.dx).sum())

    def rate(self, q: float, mass: float, radius: float, photosphere: float) -> float:
        """The rate, in the form of `value`, of a body with those two equatorial radii."""
        if self.kind == "q":
            return q
        angular_velocity = math.sqrt(q * mass / radius**3)
        if self.kind == "angular_velocity":
            return angular_velocity
        return angular_velocity * photosphere * abs(float(self.law(photosphere / radius)))

    def feedback(self, q: float) -> float:
        """The share of a rise in q that the equator's expansion takes back from the rate.

        From Roche's model, where Req grows as 1 + q R, or by two thirds of that at fixed volume.
        """
        swelling = q * self.barrier / (1 + q * self.barrier) * (2 / 3 if self.keep_volume else 1)
        return swelling * (3 if self.kind == "angular_velocity" else 1)

    @cached_property
    def expected_q(self) -> float:
        """A guess at the lowest q with the rate asked for; infinite if none seems to have it.

        It is Roche's model, with a softer body's growth in mass and radius fitted to polytropes.
        """
        if self.kind == "q":
            return self.value
        for q in np.append(np.geomspace(1e-3, 0.1, 12), np.linspace(0.12, 1, 89)).tolist():
            swelling, softness = q * self.barrier, min(self.inertia, 0.4) ** 2
            if self.keep_volume:
                mass, radius = 1.0, (1 + swelling) ** (0.4 + 17 * softness**2)
            else:
                mass, radius = (
                    1 + 12 * softness * swelling,
                    (1 + swelling) ** (0.9 + 25 * softness**2),
                )
            rate = self.rate(q, mass, radius, self.photosphere * radius)
            if rate >= self.value:
                return q * (self.value / rate) ** 2
        return math.inf

    @cached_property
    def first_q(self) -> float:
        """The q from which a cold start sets out."""
        return self.value if self.kind == "q" else min(self.expected_q, 0.4 / self.severity)

    def next_q(self, q: float, mass: float, radius: float, photosphere: float) -> float:
        """A Newton step of q towards the rate asked for."""
        if self.kind == "q":
            return self.value
        if not (mass > 0 and radius > 0 and photosphere > 0 and 0 < q < 10):
            raise Diverged
        shortfall = 2 * math.log(self.value / self.rate(q, mass, radius, photosphere))
        step = shortfall / max(1 - self.feedback(q), 0.3)
        return q * math.exp(min(step, max(0.4, math.log(0.2 / (q * self.barrier)))))

    def sensitivity(self, q: float) -> float:
        """About dln(rate^2)/dln(q): an error in the rate moves q by that much more."""
        return 1.0 if self.kind == "q" else max(1 - self.feedback(q), 0.01)

    def step_in_q(self, q: float, new_q: float) -> float:
        """The change that the iteration must see vanish. It is relative, or rest would do."""
        return (
            0.0 if self.kind == "q" else 2 * (new_q - q) / (new_q + q) * min(1.0, 20 * self.first_q)
        )
