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
# over that on the axis. Below this value, a failure is attributed to the density turning into a
# ring. The solvers lose such sequences at a ratio of 0.06 to 0.15.
_RING_GRAVITY_RATIO = 0.25


def no_equilibrium(
    model: Model1D, problem: Problem, accuracy: Accuracy, continuation: Continuation
) -> NoEquilibriumError:
    """Build the error for a problem that has no solution, from the sequence that was followed.

    The message tells three cases apart. The solver may have missed an equilibrium inside the range
    that has them. The rate may be beyond break-up or beyond the turning point, where none exists.
    Or the sequence was lost below the rate, and an equilibrium may yet exist.
    """
    highest, found = math.sqrt(continuation.highest), continuation.equilibria
    usable = _rounded_down(math.sqrt(continuation.usable))
    limit = f"the highest rate found to have one is about omega = {usable}"
    if continuation.breaks_up:
        limit = f"the highest rate that has one is omega = {usable} (break-up: {highest:.5f})"
    rates = [each.rate(problem) for each in (*found, *continuation.intermediate)]
    fastest = max(rates, default=0.0)
    if problem.kind == "q":
        asked = f"omega = {math.sqrt(problem.value):.10g}"
        should_exist = math.sqrt(problem.value) < (
            highest if continuation.breaks_up else float(usable)
        )
    else:
        unit = rate_units(model)[problem.kind]
        asked, best = _in_words(problem.kind, problem.value * unit, fastest * unit)
        should_exist, limit = problem.value < fastest, limit + best

    if should_exist:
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
    """Format omega to three digits, rounded down so that the rate quoted can be reached."""
    decimals = 3 if omega >= 0.1 or omega == 0 else 2 - math.floor(math.log10(omega))
    return f"{math.floor(omega * 10**decimals) / 10**decimals:.{decimals}f}"


def _in_words(kind: str, wanted: float, fastest: float) -> tuple[str, str]:
    """Describe the rate `wanted`, and give a clause on the `fastest` one found. Both are in cgs."""
    if kind == "velocity":
        best = f", and the highest velocity is about {fastest / 1e5:.4g} km/s"
        return f"a velocity of {wanted / 1e5:.6g} km/s", best
    if not (fastest and wanted):
        return f"{wanted:.6g} rad/s", ""
    best = f", and the shortest period is about {2 * math.pi / fastest:.4g} s"
    return f"a period of {2 * math.pi / wanted:.6g} s ({wanted:.6g} rad/s)", best


def _turns_into_a_ring(problem: Problem, last: Equilibrium) -> bool:
    """Tell whether fast rotation has nearly cancelled gravity near the centre of the equator."""
    innermost = last.radius[1]
    gravity_ratio = (innermost @ last.angular.pole / innermost[0]) ** 2
    return bool(abs(problem.law(0.0)) > 1 and gravity_ratio < _RING_GRAVITY_RATIO)
