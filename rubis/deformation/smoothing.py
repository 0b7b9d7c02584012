"""The least smoothing of a shellular law that keeps its isobars apart.

Where Omega falls outwards, the isobars crowd on the equator; where it rises, at the pole. Their
spacing, over its mean, is 1 + (s^2 - S) Omega Omega'/g: see `rubis.engine.isobars`.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rubis.common.arrays import Array
from rubis.common.errors import NoEquilibriumError
from rubis.deformation.fitted_law import Solve
from rubis.deformation.rotation_column import FIDELITY
from rubis.engine.problem import Problem
from rubis.engine.search.strategy import whole_sequence
from rubis.model1d.profile import Profile
from rubis.model2d.model import Model2D
from rubis.numerics.sums import sum_above
from rubis.rotation.base import RotationLaw
from rubis.rotation.shellular import Shellular

_IN_A_RAMP = 0.02  # how closely a ramp is followed: it is no longer the file's Omega anyway
# Isobars may lose this share of their mean spacing: the density is then four times its mean.
MOST_CROWDING = 0.75
# On a sphere, this share is safe: deformation, up to break-up, multiplies it by about 2.
SAFE_CROWDING = 0.3
_POINTS_PER_PIECE = 24
_BREAK_UP_PASSES = 2  # each costs a whole sequence of equilibria


def solve_uncrowded(problem: Problem, solve: Solve, start: Model2D | None) -> Model2D:
    """Solve a shellular problem, with its law smoothed no more than the isobars need.

    How much they need depends on the shape, which a rough solution with a safe law supplies.
    """
    law, safe = problem.law, safely_smoothed(problem)
    assert isinstance(law, Shellular)
    if safe.law is law:
        return solve(problem, start, False)
    try:
        rough = solve(safe, start, True)
    except NoEquilibriumError:  # its message must quote the limit of a law smoothed for that limit
        return solve(smoothed_for_break_up(problem), start, False)
    least = uncrowded(law, problem.profile, Crowding.on_body(rough, law), MOST_CROWDING)
    try:
        return solve(replace(problem, law=least), rough, False)
    except NoEquilibriumError:  # the safe law's ramp slowed a level that would otherwise break up
        return solve(safe, rough, False)


def safely_smoothed(problem: Problem) -> Problem:
    """The problem with a law whose isobars are sure not to cross, at any rate up to its own."""
    assert isinstance(problem.law, Shellular)
    q = min(problem.expected_q, 1.0)
    if q == 0:
        return problem
    mass, radius = problem.expected_size(q)
    crowding = Crowding.on_sphere(problem.profile, problem.law, q * mass / radius**3)
    return replace(problem, law=uncrowded(problem.law, problem.profile, crowding, SAFE_CROWDING))


def smoothed_for_break_up(problem: Problem) -> Problem:
    """The problem with the law that its fastest equilibrium would get.

    A ramp slows the levels at its top, and so delays break-up. The rate is therefore approached
    from below, and the limit found with this law is one that can be reached.
    """
    law = safely_smoothed(problem.at(0.25 / problem.fastest_level)).law
    for _ in range(_BREAK_UP_PASSES):
        with np.errstate(all="ignore"):
            highest = whole_sequence(replace(problem.at(1.0), law=law)).highest
        law, before = safely_smoothed(problem.at(highest)).law, law
        if law is before:
            break
    return replace(problem, law=law)


def smoothing_warnings(law: RotationLaw, body: Model2D) -> list[str]:
    """Where the law of `body` differs from the one asked for."""
    if body.law is law or not (isinstance(law, Shellular) and isinstance(body.law, Shellular)):
        return []
    levels = np.union1d(_levels(law), _levels(body.law))
    before = law(levels)
    changed = np.abs(body.law(levels) - before) > 3 * FIDELITY * law._scale(before)
    levels = levels[changed]
    # The two laws cross in the middle of a ramp: a gap of under a tenth does not end a span.
    groups = np.split(levels, np.flatnonzero(levels[1:] > 1.1 * levels[:-1]) + 1)
    spans = [_span(group[0], group[-1]) for group in groups if group.size]
    if not spans:
        return []
    return [
        "Omega changes so steeply that the isobars would cross, or all but touch: it was smoothed "
        f"between the levels (r/R in the 1D model) {', and '.join(spans)}"
    ]


def _span(low: float, high: float) -> str:
    digits = max(3, 1 - math.floor(math.log10(max(high / low - 1, 1e-7))))
    return f"{low:.{digits}g} and {high:.{digits}g}"


class Crowding(NamedTuple):
    """At some levels, the spacing that isobars lose for a unit slope of law^2/2."""

    levels: Array
    equator: Array
    pole: Array

    @classmethod
    def on_sphere(cls, profile: Profile, law: Shellular, omega_squared: float) -> "Crowding":
        """For a surface rate in the engine's units. On a sphere, S is 2 r^2/3."""
        levels = _levels(law)
        ratio = omega_squared * levels**4 / profile.rough_mass(levels)
        return cls(levels, ratio / 3, 2 * ratio / 3)

    @classmethod
    def on_body(cls, body: Model2D, law: Shellular) -> "Crowding":
        levels, equilibrium = _levels(law), body._equilibrium
        equator = equilibrium.radial.interpolate(equilibrium.radius[:, :1], levels)[:, 0]
        mean = body._levels.mean_s_squared(levels, "below")
        ratio = equilibrium.omega_squared / body._levels.mean_gravity(levels, "below")
        return cls(levels, ratio * (equator**2 - mean), ratio * mean)

    def of(self, law: Shellular) -> float:
        """The largest share of their spacing that the isobars lose under `law`."""
        levels = _levels(law)
        slope = law(levels) * law(levels, 1)
        equator, pole = (np.interp(levels, self.levels, each) for each in self[1:])
        return float(np.maximum(-slope * equator, slope * pole).max())


def uncrowded(law: Shellular, profile: Profile, crowding: Crowding, most: float) -> Shellular:
    """`law` itself, or the nearest law under which isobars lose no more than the share `most`."""
    smoothed, aim = law, most
    while crowding.of(smoothed) > most and aim > most / 10:
        aim *= 0.85  # the fit rounds the ends of each ramp, and is a little steeper beside them
        smoothed = _with_ramps(law, profile, crowding, aim)
    return smoothed


def _with_ramps(law: Shellular, profile: Profile, crowding: Crowding, most: float) -> Shellular:
    """Replace each step that is too steep by the shortest ramp with the same kinetic energy.

    A bound on the slope of Omega^2 makes Omega^2 plus the integral of that bound monotonic, so
    the nearest function that obeys it is an isotonic regression.
    """
    from scipy.optimize import isotonic_regression

    levels, equator, pole = crowding
    rate = law(levels)
    if rate.min() < 0:  # a falling Omega may then be a rising Omega^2
        equator = pole = np.maximum(equator, pole)
    energy, steps = rate * np.abs(rate) / 2, np.diff(levels, prepend=0.0)
    inertia = np.maximum(profile.density(levels), 1e-30) * levels**4 * steps
    inertia[-1] = 1e12 * inertia.sum()  # the surface keeps its rate
    for sign, loss in ((1, equator), (-1, pole)):
        widest = np.maximum(loss[1:], loss[:-1])
        bound = sum_above(most * steps[1:] / widest)
        shifted = sign * energy - bound
        energy = energy + sign * (isotonic_regression(shifted, weights=inertia).x - shifted)
    change = np.sign(energy) * np.sqrt(2 * np.abs(energy)) - rate
    in_ramp = np.abs(change) > FIDELITY * law._scale(rate)

    def ramped(level: Array) -> Array:
        within = np.interp(level, levels, energy)
        near = np.interp(level, levels, in_ramp) > 0
        return np.where(near, np.sign(within) * np.sqrt(2 * np.abs(within)), law(level))

    fidelity = np.where(in_ramp, _IN_A_RAMP, FIDELITY)
    return Shellular._fitted(ramped, levels, lambda x: np.interp(x, levels, fidelity), str(law))


def _levels(law: Shellular) -> Array:
    """Levels that resolve `law`, and any ramp that may replace it; without the centre."""
    joints = law._joints
    steps = np.arange(1, _POINTS_PER_PIECE * (joints.size - 1) + 1) / _POINTS_PER_PIECE
    within = np.interp(steps, np.arange(joints.size), joints)
    return np.union1d(within, np.geomspace(joints[1] / 10, 1, 500)[:-1])
