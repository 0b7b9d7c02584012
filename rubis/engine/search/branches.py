"""Tell apart the two equilibria that can share a period or a velocity.

The body expands as q grows, so its angular velocity or velocity (here, its "rate") may pass through
a maximum, the turning point: see equation (D11). The equation rate(q) = value then has two roots.
This module finds the slower root, which has the lower q, and reports the faster.

`slower_root` tests whether the rate still rises with q at a solution, and `faster_root` whether the
same rate recurs further on. Each costs several more solutions, so `single_valued` and
`may_have_faster_root` avoid them where the answer is known in advance.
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

# Bounds below which the rate is known to rise with q. Roche's model has its shortest period at
# q C = 1/2, and no highest velocity. Self-gravity brings the turning point forward.
_ROCHE_RISES = 0.5  # in q C, where C includes the shear potential of a shellular law
_ANY_BODY_RISES = 0.3  # in q C, for any body and law
_CONDENSED_BODY_RISES = 0.4  # in q C, for a condensed body and any law
_VELOCITY_RISES = 0.8  # in q, for a velocity, unless the law is strongly differential
_MACLAURIN_RISES = 0.88  # in q, for solid rotation: a uniform body has its turning point at 0.917
_DENSE_SURFACE_RISES = 0.95  # in q, for a condensed body in solid rotation
# If its surface density is below this, in M/R^3, the rate of such a body rises up to break-up.
_TENUOUS_SURFACE = 1e-3

# After its turning point, the rate never falls back below the one at these values of q, so a
# slower body has no second root. They hold for a velocity, and for the period of a condensed and
# of a nearly uniform body.
_UNIQUE_VELOCITY, _UNIQUE_IF_CONDENSED, _UNIQUE_IF_UNIFORM = 0.6, 0.85, 0.35
# For C > 1/2, the bound is this fraction of the Omega^2 that Roche's model has at break-up.
_UNIQUE_IF_DIFFERENTIAL = 0.3

# The longest step of the continuation in q C: short enough not to pass over both roots at once.
_LONGEST_STEP = 0.1
# The step in ln(q) of the finite differences that give the slope of the rate.
_DIFFERENCE_STEP = 2e-3
# Above this dln(rate^2)/dln(q), errors in the rate are not amplified enough to solve again.
_CLEAR_SLOPE = 0.1
# Below this gravity ratio, a mesh that was made for a slower body is too coarse for the cusp.
_CUSP_GRAVITY_RATIO = 0.04


def single_valued(problem: Problem, q: float) -> bool:
    """Tell whether the rate is known to rise all the way from rest to q."""
    if problem.kind == "q":
        return True
    if _swollen_by_its_core(problem, q):
        return False
    expansion = q * max(problem.centrifugal_constant, 0.5)
    if expansion <= _ANY_BODY_RISES:
        return True
    solid, condensed = (
        isinstance(problem.law, Solid | Shellular),
        problem.inertia_factor < CONDENSED,
    )
    if problem.kind == "velocity":
        return not problem.strongly_differential and (q < _VELOCITY_RISES or (solid and condensed))
    if not solid:
        return condensed and expansion <= _CONDENSED_BODY_RISES
    if condensed:
        return q < _DENSE_SURFACE_RISES or problem.profile.rho[-1, -1] < _TENUOUS_SURFACE
    return q < _MACLAURIN_RISES and problem.inertia_factor < UNIFORM_INERTIA + 1e-3


def may_have_faster_root(problem: Problem, q: float) -> bool:
    """Tell whether the rate of the equilibrium at q may recur at a higher q."""
    if _swollen_by_its_core(problem, q):
        return True
    if q == 0 or single_valued(
        replace(problem, law=Solid()) if problem.shellular else problem, HIGHEST_Q
    ):
        return False
    if problem.kind == "velocity":
        return q > _UNIQUE_VELOCITY
    if problem.centrifugal_constant <= 0.5:
        return q > (
            _UNIQUE_IF_CONDENSED if problem.inertia_factor < CONDENSED else _UNIQUE_IF_UNIFORM
        )
    return problem.value**2 > _UNIQUE_IF_DIFFERENTIAL / (1 + problem.centrifugal_constant) ** 3


def _swollen_by_its_core(problem: Problem, q: float) -> bool:
    """Tell whether a fast core may expand a shellular barotrope past its turning point.

    On a sphere, the shear potential (D26) adds the integral of -(2/3) zeta^2 f f' to C.
    """
    if not problem.shellular or problem.keep_volume or problem.kind != "angular_velocity":
        return False
    x, law = problem.profile.x, problem.law
    shear = -2 / 3 * float((x * x * law(x) * law(x, 1) * problem.profile.dx).sum())
    return q * (problem.centrifugal_constant + shear) > _ROCHE_RISES


def approach_rate(problem: Problem, continuation: Continuation) -> Equilibrium | None:
    """Find a rough equilibrium with the period or velocity asked for: the slower, if two have it.

    A direct solution is tried first. If it fails or may be the faster root, the continuation steps
    up in q until the rate is reached or starts to fall, and the root is then narrowed down. Returns
    None if no equilibrium found is fast enough.
    """
    ratio = 1 - problem.local_q(problem.first_q)
    direct = continuation.solve(problem, problem.first_q, None, ratio, limit=30)
    if direct is not None and single_valued(problem, direct.q):
        return (
            (continuation.reach(direct.q) or direct)
            if direct.gravity_ratio < _CUSP_GRAVITY_RATIO
            else direct
        )

    found: list[Equilibrium] = []
    shortfalls: list[float] = []
    for equilibrium in continuation.towards(HIGHEST_Q, _LONGEST_STEP / problem.distortion):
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
        continuation.intermediate.append(between)
        found = sorted([*found, between], key=lambda each: each.q)
    return next((each for each in found if _shortfall(problem, each) <= 0), None)


def _shortfall(problem: Problem, equilibrium: Equilibrium) -> float:
    """Return the fraction by which an equilibrium's rate^2 is below the one asked for."""
    return 1 - (equilibrium.rate(problem) / problem.value) ** 2


def _towards_root(problem: Problem, found: list[Equilibrium]) -> tuple[float, Equilibrium] | None:
    """Return the next q to try and an equilibrium to start from, or None if no trial would help.

    If some equilibrium is fast enough, q is the root of the secant between the first such one and
    its predecessor. Otherwise q is the top of the parabola through the fastest equilibrium and its
    two neighbours, where the rate may yet be reached.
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
    """Return `solution` if it is the slower root, and otherwise solve for that root.

    Three solutions at fixed q give the slope and curvature of ln(rate^2) against ln(q). Near the
    turning point the slope is small and amplifies errors, so the problem is solved again with a
    tolerance that allows for it. Raises `Diverged` if the two roots cannot be told apart.
    """

    def at(q: float, guess: Equilibrium) -> Equilibrium:
        accurate = accuracy._replace(tolerance=min(accuracy.tolerance, 1e-8))
        return converge(problem.at(q), solver, guess, q, guess.gravity_ratio, accurate).equilibrium

    for _ in range(2):
        guess = solution.equilibrium
        probes = [at(guess.q * math.exp(-k * _DIFFERENCE_STEP), guess) for k in range(3)]
        here, back, further = (2 * math.log(each.rate(problem)) for each in probes)
        slope = (3 * here - 4 * back + further) / (
            2 * _DIFFERENCE_STEP
        )  # of ln(rate^2) against ln(q)
        curvature = (here - 2 * back + further) / _DIFFERENCE_STEP**2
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


def faster_root(problem: Problem, continuation: Continuation, slower: Equilibrium) -> float | None:
    """Find the higher q at which the rate of the equilibrium `slower` recurs, to about 1 %.

    Returns None if the sequence of equilibria ends first.
    """
    continuation.equilibria.append(slower)
    below = slower
    for beyond in continuation.towards(HIGHEST_Q, _LONGEST_STEP / problem.centrifugal_constant):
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
