"""A period or a velocity does not rise for ever with q, since the body swells.

Two equilibria can therefore share one. This module finds the slower, and tells of the other.
"""

import math

import numpy as np

from rubis.engine.equilibrium import Equilibrium
from rubis.engine.problem import Diverged, Problem
from rubis.engine.search.continuation import HIGHEST_Q, Continuation
from rubis.engine.search.refinement import Accuracy, Solution, converge
from rubis.engine.solvers.iteration import SolverType
from rubis.rotation.laws import Solid

_PROBE = 2e-3  # the step in ln(q) over which the slope of the rate is measured
_CUSPED = 0.04


def single_valued(problem: Problem, q: float) -> bool:
    """Whether no slower equilibrium can have the same rate as that at q."""
    swelling = q * problem.severity
    if problem.kind == "q" or swelling <= 0.3:
        return True
    solid, condensed = isinstance(problem.law, Solid), problem.inertia < 0.3
    if problem.kind == "velocity":
        return problem.barrier <= 1 and (q < 0.8 or (solid and condensed))
    if not solid:
        return condensed and swelling <= 0.4
    # The period turns at q = 0.92 for a uniform body, earlier for one that is denser outside, and
    # later for a condensed one: not before break-up, if its surface is tenuous.
    tenuous = problem.profile.rho[-1, -1] < 1e-3
    return (q < 0.88 and problem.inertia < 0.401) or (condensed and (tenuous or q < 0.95))


def may_have_twin(problem: Problem, q: float) -> bool:
    """Whether the rate at q may come back, further along the sequence."""
    if q == 0 or single_valued(problem, HIGHEST_Q):
        return False
    if problem.kind == "velocity":
        return q > 0.6
    if problem.barrier <= 0.5:
        return q > (0.85 if problem.inertia < 0.3 else 0.35)
    return problem.value**2 > 0.3 / (1 + problem.barrier) ** 3  # not far below Roche's at break-up


def approach_rate(problem: Problem, sequence: Continuation) -> Equilibrium | None:
    """A rough equilibrium with the rate asked for: the slowest, where there are two."""
    equilibrium = sequence.solve(problem, problem.first_q, None, 1 - problem.first_q, limit=30)
    if equilibrium is not None and single_valued(problem, equilibrium.q):
        if equilibrium.margin < _CUSPED:  # its mesh was made for a slower body, and misses the cusp
            equilibrium = sequence.reach(equilibrium.q) or equilibrium
        return equilibrium

    def shortfall(equilibrium: Equilibrium) -> float:
        return 1 - (equilibrium.rate(problem) / problem.value) ** 2

    # Bracket the first crossing. Past the fastest equilibrium, look between its neighbours.
    found: list[Equilibrium] = []
    for equilibrium in sequence.towards(HIGHEST_Q, longest_step=0.1 / problem.severity):
        found.append(equilibrium)
        if shortfall(equilibrium) <= 0 or (
            len(found) > 2 and shortfall(equilibrium) > shortfall(found[-2])
        ):
            break
    for _ in range(8):
        gaps = [shortfall(each) for each in found]
        crossed = [index for index, gap in enumerate(gaps) if gap <= 0]
        if crossed:
            nearest = crossed[0]
            low_q, low_gap = (found[nearest - 1].q, gaps[nearest - 1]) if nearest else (0.0, 1.0)
            q = low_q + (found[nearest].q - low_q) * low_gap / (low_gap - gaps[nearest])
            if -gaps[nearest] < 1e-3 * (low_gap - gaps[nearest]) or -gaps[nearest] < 1e-5:
                break
        else:
            nearest = int(np.argmin(gaps)) if gaps else 0
            if not 0 < nearest < len(found) - 1:
                return None
            around = slice(nearest - 1, nearest + 2)
            curvature, slope, _ = np.polyfit([each.q for each in found[around]], gaps[around], 2)
            q = -slope / (2 * curvature)
            if math.isclose(q, found[nearest].q, rel_tol=1e-3):
                return None
        equilibrium = sequence.solve(problem.at(q), q, found[nearest], found[nearest].margin)
        if equilibrium is None:
            break
        sequence.detours.append(equilibrium)
        found = sorted([*found, equilibrium], key=lambda each: each.q)
    return next((each for each in found if shortfall(each) <= 0), None)


def slower_root(
    problem: Problem, solver: SolverType, solution: Solution, accuracy: Accuracy
) -> Solution:
    """Make sure that a solution lies before the rate turns, and allow for how close it is."""

    def at(q: float, guess: Equilibrium) -> Equilibrium:
        accurate = accuracy._replace(tolerance=min(accuracy.tolerance, 1e-8))
        return converge(problem.at(q), solver, guess, q, guess.margin, accurate).equilibrium

    for _ in range(2):
        equilibrium = solution.equilibrium
        probes = [at(equilibrium.q * math.exp(-k * _PROBE), equilibrium) for k in range(3)]
        here, back, further = (2 * math.log(each.rate(problem)) for each in probes)
        slope = (3 * here - 4 * back + further) / (2 * _PROBE)  # of ln(rate^2) against ln(q)
        bend = (here - 2 * back + further) / _PROBE**2
        if slope > 0.1:
            return solution
        if slope <= 0:
            if not -0.5 * bend > -slope:
                raise Diverged
            equilibrium = at(
                equilibrium.q * math.exp(-2 * slope / bend), equilibrium
            )  # across the parabola
        sensitivity = max(abs(slope), 1e-6)
        solution = converge(
            problem, solver, equilibrium, equilibrium.q, equilibrium.margin, accuracy, sensitivity
        )
        if (
            slope > 0
            and abs(math.log(solution.equilibrium.q / equilibrium.q)) < slope / abs(bend) / 2
        ):
            return solution
    raise Diverged


def faster_twin(problem: Problem, sequence: Continuation, equilibrium: Equilibrium) -> float | None:
    """The q, to about 1 %, at which the rate of `equilibrium` comes back."""
    sequence.equilibria.append(equilibrium)
    below = equilibrium
    for beyond in sequence.towards(HIGHEST_Q, longest_step=0.1 / problem.barrier):
        if beyond.rate(problem) < problem.value:
            break
        below = beyond
    else:
        return None
    for _ in range(4):
        q = (below.q + beyond.q) / 2
        middle = sequence.solve(problem.at(q), q, beyond, beyond.margin)
        if middle is None:
            break
        below, beyond = (
            (below, middle) if middle.rate(problem) < problem.value else (middle, beyond)
        )
    return (below.q + beyond.q) / 2
