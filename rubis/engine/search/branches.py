"""A period or a velocity does not rise for ever with q, since the body expands.

Two equilibria can therefore share one. This module finds the slower, and tells of the other.
What decides is a direct test: whether the rate still rises with q at the solution
(`slower_root`), and whether it comes back further on (`faster_twin`). Both cost several more
solutions, so `single_valued` and `may_have_twin` spare them where the answer is known.
"""

import math
from dataclasses import replace

import numpy as np

from rubis.engine.equilibrium import Equilibrium
from rubis.engine.problem import CONDENSED, UNIFORM_INERTIA, Diverged, Problem
from rubis.engine.search.continuation import HIGHEST_Q, Continuation
from rubis.engine.search.refinement import Accuracy, Solution, converge
from rubis.engine.solvers.iteration import SolverType
from rubis.rotation.laws import Solid
from rubis.rotation.shellular import Shellular

# Where the rate turns. Around a point mass, eq. (36) puts the shortest period at q R = 1/2, and
# gives no highest velocity. Self-gravity brings the turn forward, and the limits allow for it.
_ANY_BODY_RISES = 0.3  # q R
_CONDENSED_BODY_RISES = 0.4  # q R
_VELOCITY_RISES = 0.8  # q, unless the law is strongly differential
_MACLAURIN_RISES = 0.88  # q; the period of a uniform body turns at 0.917, and later if condensed
_DENSE_SURFACE_RISES = 0.95  # q, for a condensed body in solid rotation
_ROCHE_RISES = 0.5  # q R, where R holds the shear of a shellular law too
_TENUOUS = 1e-3  # a surface density, in M/R^3, below which such a body turns only at break-up

# The rate at the end of a sequence is at least that at these q, so no slower body has a twin.
_TWIN_VELOCITY, _TWIN_CONDENSED, _TWIN_UNIFORM = 0.6, 0.85, 0.35
_TWIN_OF_ROCHE = 0.3  # for R > 1/2: the share of the squared rate of Roche's model at break-up

_STRIDE = 0.1  # in q R: short enough not to step over both roots
_PROBE = 2e-3  # the step in ln(q) over which the slope of the rate is measured
_CLEAR_SLOPE = 0.1  # above this, errors in the rate are not amplified enough to solve again
_CUSPED = 0.04  # a gravity ratio for which a mesh made for a slower body is too coarse


def single_valued(problem: Problem, q: float) -> bool:
    """Whether the rate is known to rise all the way from rest to q."""
    if problem.kind == "q":
        return True
    if _swollen_by_its_core(problem, q):
        return False
    expansion = q * max(problem.centrifugal_constant, 0.5)
    if expansion <= _ANY_BODY_RISES:
        return True
    solid, condensed = isinstance(problem.law, Solid | Shellular), problem.inertia < CONDENSED
    if problem.kind == "velocity":
        return not problem.strongly_differential and (q < _VELOCITY_RISES or (solid and condensed))
    if not solid:
        return condensed and expansion <= _CONDENSED_BODY_RISES
    if condensed:
        return q < _DENSE_SURFACE_RISES or problem.profile.rho[-1, -1] < _TENUOUS
    return q < _MACLAURIN_RISES and problem.inertia < UNIFORM_INERTIA + 1e-3


def may_have_twin(problem: Problem, q: float) -> bool:
    """Whether the rate at q may come back, further along the sequence."""
    if _swollen_by_its_core(problem, q):
        return True
    if q == 0 or single_valued(
        replace(problem, law=Solid()) if problem.shellular else problem, HIGHEST_Q
    ):
        return False
    if problem.kind == "velocity":
        return q > _TWIN_VELOCITY
    if problem.centrifugal_constant <= 0.5:
        return q > (_TWIN_CONDENSED if problem.inertia < CONDENSED else _TWIN_UNIFORM)
    return problem.value**2 > _TWIN_OF_ROCHE / (1 + problem.centrifugal_constant) ** 3


def _swollen_by_its_core(problem: Problem, q: float) -> bool:
    """Whether a shellular barotrope's fast core may expand it enough to turn its period.

    On a sphere, the shear adds the integral of -(2/3) r^2 Omega Omega' to R.
    """
    if not problem.shellular or problem.keep_volume or problem.kind != "angular_velocity":
        return False
    x, law = problem.profile.x, problem.law
    shear = -2 / 3 * float((x * x * law(x) * law(x, 1) * problem.profile.dx).sum())
    return q * (problem.centrifugal_constant + shear) > _ROCHE_RISES


def approach_rate(problem: Problem, continuation: Continuation) -> Equilibrium | None:
    """A rough equilibrium with the rate asked for: the slowest, where there are two."""
    ratio = 1 - problem.local_q(problem.first_q)
    direct = continuation.solve(problem, problem.first_q, None, ratio, limit=30)
    if direct is not None and single_valued(problem, direct.q):
        return (
            (continuation.reach(direct.q) or direct) if direct.gravity_ratio < _CUSPED else direct
        )

    found: list[Equilibrium] = []
    shortfalls: list[float] = []
    for equilibrium in continuation.towards(HIGHEST_Q, _STRIDE / problem.distortion):
        found.append(equilibrium)
        shortfalls.append(_shortfall(problem, equilibrium))
        if shortfalls[-1] <= 0 or (len(found) > 2 and shortfalls[-1] > shortfalls[-2]):
            break
    for _ in range(8):
        trial = _towards_root(problem, found)
        if trial is None:
            break
        q, nearest = trial
        between = continuation.solve(problem.at(q), q, nearest, nearest.gravity_ratio)
        if between is None:
            break
        continuation.detours.append(between)
        found = sorted([*found, between], key=lambda each: each.q)
    return next((each for each in found if _shortfall(problem, each) <= 0), None)


def _shortfall(problem: Problem, equilibrium: Equilibrium) -> float:
    return 1 - (equilibrium.rate(problem) / problem.value) ** 2


def _towards_root(problem: Problem, found: list[Equilibrium]) -> tuple[float, Equilibrium] | None:
    """The next q to try, and its nearest neighbour; None if no trial would get any closer.

    If some equilibrium is fast enough, this is the secant's root just before the first. If not,
    it is the top of the parabola around the fastest, which may yet be.
    """
    shortfalls = [_shortfall(problem, each) for each in found]
    first = next((index for index, each in enumerate(shortfalls) if each <= 0), None)
    if first is not None:
        low_q, low = (found[first - 1].q, shortfalls[first - 1]) if first else (0.0, 1.0)
        high = shortfalls[first]
        close = -high < max(1e-3 * (low - high), 1e-5)
        return (
            None if close else (low_q + (found[first].q - low_q) * low / (low - high), found[first])
        )
    fastest = int(np.argmin(shortfalls)) if found else 0
    if not 0 < fastest < len(found) - 1:
        return None
    around = slice(fastest - 1, fastest + 2)
    curvature, slope, _ = np.polyfit([each.q for each in found[around]], shortfalls[around], 2)
    q = -slope / (2 * curvature)
    return None if math.isclose(q, found[fastest].q, rel_tol=1e-3) else (q, found[fastest])


def slower_root(
    problem: Problem, solver: SolverType, solution: Solution, accuracy: Accuracy
) -> Solution:
    """Make sure that a solution lies before the rate turns, and allow for how close it is."""

    def at(q: float, guess: Equilibrium) -> Equilibrium:
        accurate = accuracy._replace(tolerance=min(accuracy.tolerance, 1e-8))
        return converge(problem.at(q), solver, guess, q, guess.gravity_ratio, accurate).equilibrium

    for _ in range(2):
        guess = solution.equilibrium
        probes = [at(guess.q * math.exp(-k * _PROBE), guess) for k in range(3)]
        here, back, further = (2 * math.log(each.rate(problem)) for each in probes)
        slope = (3 * here - 4 * back + further) / (2 * _PROBE)  # of ln(rate^2) against ln(q)
        curvature = (here - 2 * back + further) / _PROBE**2
        if slope > _CLEAR_SLOPE:
            return solution
        if slope <= 0:  # this is the faster root: the slower lies across the parabola
            if not curvature < 2 * slope:
                raise Diverged
            guess = at(guess.q * math.exp(-2 * slope / curvature), guess)
        solution = converge(
            problem, solver, guess, guess.q, guess.gravity_ratio, accuracy, max(abs(slope), 1e-6)
        )
        moved, to_the_turn = abs(math.log(solution.equilibrium.q / guess.q)), slope / abs(curvature)
        if moved < to_the_turn / 2:
            return solution
    raise Diverged


def faster_twin(problem: Problem, continuation: Continuation, slower: Equilibrium) -> float | None:
    """The q, to about 1 %, at which the rate of the equilibrium `slower` comes back."""
    continuation.equilibria.append(slower)
    below = slower
    for beyond in continuation.towards(HIGHEST_Q, _STRIDE / problem.centrifugal_constant):
        if beyond.rate(problem) < problem.value:
            break
        below = beyond
    else:
        return None
    for _ in range(4):
        q = (below.q + beyond.q) / 2
        middle = continuation.solve(problem.at(q), q, beyond, beyond.gravity_ratio)
        if middle is None:
            break
        if middle.rate(problem) < problem.value:
            beyond = middle
        else:
            below = middle
    return (below.q + beyond.q) / 2
