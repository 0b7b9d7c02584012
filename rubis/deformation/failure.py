"""Say why no equilibrium was found, and which rates do have one."""

import math

from rubis.common.errors import NoEquilibriumError
from rubis.engine.equilibrium import Equilibrium
from rubis.engine.problem import Problem
from rubis.engine.search.continuation import Continuation
from rubis.engine.search.refinement import Accuracy
from rubis.model1d.model import Model1D
from rubis.rotation.rates import rate_units

# The squared axis ratio of the innermost levels is the effective gravity in the equatorial plane
# over that on the axis. Sequences that turn into rings are lost with it at 0.06 to 0.15.
_HOLLOW_CENTRE = 0.25


def no_equilibrium(
    model: Model1D, problem: Problem, accuracy: Accuracy, continuation: Continuation
) -> NoEquilibriumError:
    """There is none only past break-up, or past the fastest rate. Otherwise we lost it."""
    highest, found = math.sqrt(continuation.highest), continuation.equilibria
    usable = _rounded_down(math.sqrt(continuation.usable))
    limit = f"the highest rate found to have one is about omega = {usable}"
    if continuation.breaks_up:
        limit = f"the highest rate that has one is omega = {usable} (break-up: {highest:.5f})"
    rates = [each.rate(problem) for each in (*found, *continuation.detours)]
    fastest = max(rates, default=0.0)
    if problem.kind == "q":
        asked = f"omega = {math.sqrt(problem.value):.10g}"
        missed = math.sqrt(problem.value) < (highest if continuation.breaks_up else float(usable))
    else:
        unit = rate_units(model)[problem.kind]
        asked, best = _in_words(problem.kind, problem.value * unit, fastest * unit)
        missed, limit = problem.value < fastest, limit + best

    if missed:
        advice = (
            "leave the degree automatic" if accuracy.degree else "try a slightly different rate"
        )
        message = f"found no equilibrium at {asked}, although {limit}: {advice}"
    elif continuation.breaks_up or (found and found[-1].rate(problem) < fastest):
        message = f"no equilibrium at {asked}: {limit}"
    else:
        obstacle = "the level surfaces grow too flat or too hollow for its solvers"
        if found and _turns_into_a_ring(problem, found[-1]):
            obstacle = "the density would peak off-centre, in a ring, and its levels must nest"
        message = (
            f"{asked} is out of the reach of rubis, because {obstacle}. An equilibrium may well "
            f"exist; {limit}"
        )
    return NoEquilibriumError(message, highest)


def _rounded_down(omega: float) -> str:
    """So that the rate quoted is one that works."""
    decimals = 3 if omega >= 0.1 or omega == 0 else 2 - math.floor(math.log10(omega))
    return f"{math.floor(omega * 10**decimals) / 10**decimals:.{decimals}f}"


def _in_words(kind: str, wanted: float, fastest: float) -> tuple[str, str]:
    """A velocity or an angular velocity in cgs, and a clause on the fastest found."""
    if kind == "velocity":
        best = f", and the highest velocity is about {fastest / 1e5:.4g} km/s"
        return f"a velocity of {wanted / 1e5:.6g} km/s", best
    if not (fastest and wanted):
        return f"{wanted:.6g} rad/s", ""
    best = f", and the shortest period is about {2 * math.pi / fastest:.4g} s"
    return f"a period of {2 * math.pi / wanted:.6g} s ({wanted:.6g} rad/s)", best


def _turns_into_a_ring(problem: Problem, last: Equilibrium) -> bool:
    """Whether a fast centre has all but cancelled gravity there, in the equatorial plane."""
    innermost = last.radius[1]
    gravity_ratio = (innermost @ last.angular.pole / innermost[0]) ** 2
    return bool(abs(problem.law(0.0)) > 1 and gravity_ratio < _HOLLOW_CENTRE)
