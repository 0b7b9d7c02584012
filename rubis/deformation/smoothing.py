"""Smooth a shellular law just enough to keep its isobars from crossing.

Where Omega falls outwards, the isobars crowd on the equator; where it rises, they crowd at the
pole. The crowding is the fraction of their spacing that they lose, equation (D27).
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rubis.common.arrays import Array
from rubis.common.errors import NoEquilibriumError
from rubis.deformation.fitted_law import Solve
from rubis.deformation.rotation_column import COLUMN_TOLERANCE
from rubis.engine.problem import Problem
from rubis.engine.search.strategy import whole_sequence
from rubis.model1d.profile import Profile
from rubis.model2d.model import Model2D
from rubis.numerics.sums import sum_above
from rubis.rotation.base import RotationLaw
from rubis.rotation.shellular import Shellular

# A ramp is fitted only to this fraction of Omega, since it is no longer the file's Omega anyway.
_RAMP_TOLERANCE = 0.02
# The crowding that is allowed. The density is then four times its mean on the level.
MAX_CROWDING = 0.75
# The crowding that is allowed in an estimate on the sphere. The deformation, up to break-up,
# multiplies it by about 2.
SAFE_CROWDING = 0.3
# The crowding is checked at this many levels in each polynomial piece of a law.
_POINTS_PER_PIECE = 24
# The law and its break-up rate are adjusted to each other this many times. Each pass costs a whole
# sequence of equilibria.
_BREAK_UP_PASSES = 2


def solve_uncrowded(problem: Problem, solve: Solve, start: Model2D | None) -> Model2D:
    """Solve a shellular problem, with its law smoothed no more than the isobars need.

    The crowding depends on the shape of the body. A rough solution with an amply smoothed law gives
    that shape, and the law is then smoothed anew for it.
    """
    law, safe = problem.law, safely_smoothed(problem)
    assert isinstance(law, Shellular)
    if safe.law is law:
        return solve(problem, start, False)
    try:
        rough = solve(safe, start, True)
    except NoEquilibriumError:
        # The highest rate in the error message must be that of a law smoothed for that rate.
        return solve(smoothed_for_break_up(problem), start, False)
    least = uncrowded(law, problem.profile, Crowding.on_body(rough, law), MAX_CROWDING)
    try:
        return solve(replace(problem, law=least), rough, False)
    except NoEquilibriumError:
        # The longer ramp of the safe law may have slowed a level that otherwise breaks up.
        return solve(safe, rough, False)


def safely_smoothed(problem: Problem) -> Problem:
    """Return the problem with a law smoothed so amply that its isobars cannot cross at its rate."""
    assert isinstance(problem.law, Shellular)
    q = min(problem.expected_q, 1.0)
    if q == 0:
        return problem
    mass, radius = problem.expected_size(q)
    crowding = Crowding.on_sphere(problem.profile, problem.law, q * mass / radius**3)
    return replace(problem, law=uncrowded(problem.law, problem.profile, crowding, SAFE_CROWDING))


def smoothed_for_break_up(problem: Problem) -> Problem:
    """Return the problem with the smoothed law that its fastest equilibrium would have.

    A ramp slows the levels on the fast side of a step, and so delays their break-up. The rate is
    therefore approached from below, so that the limit found with this law can really be reached.
    """
    law = safely_smoothed(problem.at(0.25 / problem.peak_q_ratio)).law
    for _ in range(_BREAK_UP_PASSES):
        with np.errstate(all="ignore"):
            highest = whole_sequence(replace(problem.at(1.0), law=law)).highest
        law, before = safely_smoothed(problem.at(highest)).law, law
        if law is before:
            break
    return replace(problem, law=law)


def smoothing_warnings(law: RotationLaw, body: Model2D) -> list[str]:
    """Warn of the ranges of levels in which the law of `body` differs from the `law` asked for."""
    if body.law is law or not (isinstance(law, Shellular) and isinstance(body.law, Shellular)):
        return []
    levels = np.union1d(_sample_levels(law), _sample_levels(body.law))
    before = law(levels)
    changed = np.abs(body.law(levels) - before) > 3 * COLUMN_TOLERANCE * law._scale(before)
    levels = levels[changed]
    # The two laws cross in the middle of a ramp, so ranges less than 10 % apart are joined.
    groups = np.split(levels, np.flatnonzero(levels[1:] > 1.1 * levels[:-1]) + 1)
    spans = [_span(group[0], group[-1]) for group in groups if group.size]
    if not spans:
        return []
    return [
        "Omega changes so steeply that the isobars would cross, or all but touch: it was smoothed "
        f"between the levels (r/R in the 1D model) {', and '.join(spans)}"
    ]


def _span(low: float, high: float) -> str:
    """Format two levels with enough digits to tell them apart."""
    digits = max(3, 1 - math.floor(math.log10(max(high / low - 1, 1e-7))))
    return f"{low:.{digits}g} and {high:.{digits}g}"


class Crowding(NamedTuple):
    """The factors of equation (D27) on some `levels`.

    For a law f, the crowding is -f f' times `equator` on the equator, and f f' times `pole` at the
    pole.
    """

    levels: Array
    equator: Array
    pole: Array

    @classmethod
    def on_sphere(cls, profile: Profile, law: Shellular, omega_squared: float) -> "Crowding":
        """Estimate the factors on the sphere, where <s^2> is 2 r^2/3.

        `omega_squared` is Omega^2 of the surface, in the engine's units.
        """
        levels = _sample_levels(law)
        ratio = omega_squared * levels**4 / profile.rough_mass(levels)
        return cls(levels, ratio / 3, 2 * ratio / 3)

    @classmethod
    def on_body(cls, body: Model2D, law: Shellular) -> "Crowding":
        """Compute the factors on a deformed body, on levels that resolve `law`."""
        levels, equilibrium = _sample_levels(law), body._equilibrium
        equator = equilibrium.radial.interpolate(equilibrium.radius[:, :1], levels)[:, 0]
        mean = body._levels.mean_s_squared(levels, "below")
        ratio = equilibrium.omega_squared / body._levels.mean_gravity(levels, "below")
        return cls(levels, ratio * (equator**2 - mean), ratio * mean)

    def of(self, law: Shellular) -> float:
        """Return the largest crowding that `law` causes on any level."""
        levels = _sample_levels(law)
        slope = law(levels) * law(levels, 1)
        equator, pole = (np.interp(levels, self.levels, each) for each in self[1:])
        return float(np.maximum(-slope * equator, slope * pole).max())


def uncrowded(law: Shellular, profile: Profile, crowding: Crowding, limit: float) -> Shellular:
    """Return `law` itself if its crowding is within `limit`, and else the nearest law that is."""
    smoothed, aim = law, limit
    while crowding.of(smoothed) > limit and aim > limit / 10:
        aim *= 0.85  # the fit rounds the ends of each ramp, and is a little steeper beside them
        smoothed = _with_ramps(law, profile, crowding, aim)
    return smoothed


def _with_ramps(law: Shellular, profile: Profile, crowding: Crowding, limit: float) -> Shellular:
    """Replace each step that is too steep by the shortest ramp with the same kinetic energy.

    The ramps minimise the integral (D28). The slope of Omega^2 obeys a bound if Omega^2 less the
    integral of that bound is monotonic. The nearest such function is therefore an isotonic
    regression, which is made once for the equator and once for the pole.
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
        bound = sum_above(limit * steps[1:] / widest)
        shifted = sign * energy - bound
        energy = energy + sign * (isotonic_regression(shifted, weights=inertia).x - shifted)
    change = np.sign(energy) * np.sqrt(2 * np.abs(energy)) - rate
    in_ramp = np.abs(change) > COLUMN_TOLERANCE * law._scale(rate)

    def ramped(level: Array) -> Array:
        within = np.interp(level, levels, energy)
        near = np.interp(level, levels, in_ramp) > 0
        return np.where(near, np.sign(within) * np.sqrt(2 * np.abs(within)), law(level))

    tolerance = np.where(in_ramp, _RAMP_TOLERANCE, COLUMN_TOLERANCE)
    return Shellular._fitted(ramped, levels, lambda x: np.interp(x, levels, tolerance), str(law))


def _sample_levels(law: Shellular) -> Array:
    """Return levels that resolve `law` and any ramp that may replace it, without the centre."""
    joints = law._joints
    steps = np.arange(1, _POINTS_PER_PIECE * (joints.size - 1) + 1) / _POINTS_PER_PIECE
    within = np.interp(steps, np.arange(joints.size), joints)
    return np.union1d(within, np.geomspace(joints[1] / 10, 1, 500)[:-1])
