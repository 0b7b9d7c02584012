"""Say why no equilibrium was found, and which rates do have one."""

import math

from rubis.common.errors import NoEquilibriumError
from rubis.engine.problem import Problem
from rubis.engine.search.continuation import Continuation
from rubis.engine.search.refinement import Accuracy
from rubis.model1d.model import Model1D
from rubis.rotation.rates import rate_units


def no_equilibrium(
    model: Model1D, problem: Problem, accuracy: Accuracy, continuation: Continuation
) -> NoEquilibriumError:
    highest = math.sqrt(continuation.highest)
    # Rounded down, so that the rate quoted is one that works.
    usable = math.floor(math.sqrt(continuation.usable) * 1e3) / 1e3
    limit = f"the highest rate found to have one is about omega = {usable:.3f}"
    if continuation.breaks_up:
        limit = f"the highest rate that has one is omega = {usable:.3f} (break-up: {highest:.5f})"
    if problem.kind == "q":
        asked = f"omega = {math.sqrt(problem.value):.10g}"
        missed = math.sqrt(problem.value) < (highest if continuation.breaks_up else usable)
    else:
        unit = rate_units(model)[problem.kind]
        rates = [each.rate(problem) for each in (*continuation.equilibria, *continuation.detours)]
        wanted, fastest = problem.value * unit, max(rates, default=0.0) * unit
        missed = wanted < fastest
        if problem.kind == "velocity":
            asked = f"a velocity of {wanted / 1e5:.6g} km/s"
            limit += f", and the highest velocity is about {fastest / 1e5:.4g} km/s"
        elif fastest:
            asked = f"a period of {2 * math.pi / wanted:.6g} s ({wanted:.6g} rad/s)"
            limit += f", and the shortest period is about {2 * math.pi / fastest:.4g} s"
        else:
            asked = f"{wanted:.6g} rad/s"
    if missed:
        advice = (
            "leave the degree automatic" if accuracy.degree else "try a slightly different rate"
        )
        return NoEquilibriumError(
            f"found no equilibrium at {asked}, although {limit}: {advice}", highest
        )
    return NoEquilibriumError(f"no equilibrium at {asked}: {limit}", highest)
