"""Compute the modes of the non-rotating body that have given labels (l, n).

The modes are bracketed by counting (`counting.py`), so no node is counted. The equations (C...) are
those of docs/theory/labels.md.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from rubis.common.errors import InputError
from rubis.model1d.stratification import adiabatic_rows
from rubis.modes._solver.accuracy.error_estimate import Solution, assess
from rubis.modes._solver.accuracy.refinement import ITERATION, Tolerance, is_converged, refine
from rubis.modes._solver.cost import obstacle
from rubis.modes._solver.discretisation.body import Body
from rubis.modes._solver.discretisation.equations import Problem
from rubis.modes._solver.discretisation.harmonics import Harmonics
from rubis.modes._solver.discretisation.medium import Medium
from rubis.modes._solver.discretisation.mesh import elements_needed, mesh_for, radial_phase
from rubis.modes._solver.eigensolver.subspace import Subspace, nearest
from rubis.modes._solver.labels.counting import (
    HIGHEST_FREQUENCY,
    LOWEST_FREQUENCY,
    count_at_rank_zero,
    count_translation_mode,
    frequency_at_rank,
    order_of,
    rank_below,
    rank_of,
)
from rubis.modes._solver.ranges.window import modes_between

# A band of orders shares one mesh and one factorisation. It spans at most this many orders.
_WIDEST_BAND = 12
# The numbers of nodes in a band differ by at most this factor, so that one mesh suits them all.
_MOST_NODE_RATIO = 1.8
# The first mesh is kept if the modes that it gives need as many elements, within this factor.
_MOST_ELEMENT_RATIO = 1.15
# Up to this |n|, the asymptotic frequency is too rough, and the first mesh is never kept.
_LOW_ORDER = 2
# The error of an eigenfunction is the square root of that of its frequency. So the iteration, which
# is cheap at rest, is given a tolerance that is this many times finer.
_EIGENFUNCTION_MARGIN = 1e4
# The iteration is never given a finer tolerance than this, which rounding would not let it reach.
_FINEST_ITERATION = 1e-10
# A radial mode whose w^2 is below the square of this, in units of G M/R^3, is nearly neutral or
# unstable. It cannot be bracketed, since the count is unreliable close to zero frequency.
_SLOW_RADIAL = 0.1


def exists(degree: int, order: int) -> bool:
    """Whether the label can belong to a mode: l = 0 has only p modes, and l = 1 no f mode."""
    return order > 0 or (degree > 0 and order < 0) or (degree > 1 and order == 0)


def at_rest(
    body: Body,
    degree: int,
    frequencies: tuple[float, float],
    tolerance: float,
    added_degrees: int = 0,
) -> Problem:
    """Set up the problem of one degree, on a first mesh for a range of frequencies.

    The mesh also suits the modes whose degree is higher by up to `added_degrees`.
    """
    if limit := obstacle(elements_at_rest(body, degree, frequencies, tolerance), 1):
        raise InputError(f"those modes of l = {degree} have too many nodes: they need {limit}")
    mesh = mesh_for(body.medium, frequencies, degree + added_degrees, tolerance)
    return Problem(body, mesh, Harmonics(0, degree, 1, False), fraction=0.0)


def elements_at_rest(
    body: Body, degree: int, frequencies: tuple[float, float], tolerance: float
) -> float:
    """Estimate how many radial elements the modes of one degree need in a range of frequencies."""
    return float(elements_needed(radial_phase(body.medium, frequencies, degree)[-1], tolerance))


def bands(orders: list[int]) -> Iterator[list[int]]:
    """Split the sorted radial `orders` into the runs that `labelled` solves together."""
    band: list[int] = []
    for order in orders:
        if band:
            # Adding 3 keeps the lowest orders together, whose mesh is set by the model's structure.
            fewest, most = sorted((abs(band[0]) + 3, abs(order) + 3))
            too_wide = order - band[0] >= _WIDEST_BAND or most > _MOST_NODE_RATIO * fewest
            # In a nearly incompressible body, the p modes lie far above all the others.
            if too_wide or order - band[-1] > 2 or band[-1] <= 0 < order:
                yield band
                band = []
        band.append(order)
    yield band


def labelled(
    body: Body, degree: int, orders: list[int], tolerance: float, added_degrees: int = 0
) -> list[Solution]:
    """Compute the modes of one degree whose radial `orders` form one of the `bands`.

    `added_degrees` is as in `at_rest`.
    """
    ranks = [rank_of(degree, order) for order in orders]
    low, high = (asymptotic_frequency(body.medium, degree, orders[end]) for end in (0, -1))
    meshed_for, iteration = (low, high), max(tolerance / _EIGENFUNCTION_MARGIN, _FINEST_ITERATION)

    def solve(problem: Problem, earlier: list[Solution]) -> list[Solution]:
        nonlocal low, high
        # `below` and `above` are the ranks of the last modes below the two ends of the range. If
        # the translation lies above the lower end, `below` is too low by `translation`, which is 1.
        start, below = frequency_at_rank(problem, low, ranks[0] - 2, ranks[0] - 1)
        if degree == 0 and (start < _SLOW_RADIAL or below >= ranks[0]):
            return _slow_radial_modes(problem, ranks, tolerance)
        if translation := count_translation_mode(problem, start, below):
            start, below = frequency_at_rank(problem, start, ranks[0] - 3, ranks[0] - 2)
        if below + translation >= ranks[0]:
            raise InputError(_no_such_mode(body, degree, orders[0], below + translation))
        low, (high, above) = start, frequency_at_rank(problem, high, ranks[-1], ranks[-1] + 1)
        zero = count_at_rank_zero(problem)
        found = modes_between(
            problem, (low, high), (zero + below, zero + above), iteration, earlier
        )
        if len(found) != above - below or above < ranks[-1]:
            raise InputError(f"the modes of l = {degree} near n = {orders[0]} cannot be told apart")
        found = [each for each in found if not (translation and each.is_translation)]
        return [found[rank - below - translation - 1] for rank in ranks]

    problem = at_rest(body, degree, meshed_for, tolerance, added_degrees)
    first = solve(problem, [])
    sizes = [abs(each.frequency) for each in first]
    actual = max(min(sizes), LOWEST_FREQUENCY), max(sizes)
    # Only the ratio of the two sizes matters, so any tolerance will do.
    planned, needed = (elements_at_rest(body, degree, each, 1) for each in (meshed_for, actual))
    low_order = min(map(abs, orders)) <= _LOW_ORDER
    if low_order or max(needed / planned, planned / needed) > _MOST_ELEMENT_RATIO:
        problem = at_rest(body, degree, actual, tolerance, added_degrees)
        first = solve(problem, first)
    return refine(
        problem,
        lambda finer, earlier: solve(finer, earlier) if earlier else first,
        Tolerance(tolerance, None),
    )


def asymptotic_order(medium: Medium, degree: int, frequency: float) -> float:
    """The acoustic phase less the buoyant phase, over pi: an estimate of n, equation (C3)."""
    level, width, slowness, N2, _ = medium.propagation
    acoustic = (frequency * slowness) ** 2 - degree * (degree + 1) / level**2
    wavenumber_squared = acoustic * (1 - np.maximum(N2, 0.0) / frequency**2)
    return float((np.sign(acoustic) * np.sqrt(np.maximum(wavenumber_squared, 0.0))) @ width / np.pi)


def asymptotic_frequency(medium: Medium, degree: int, order: int) -> float:
    """The frequency at which `asymptotic_order` equals `order`."""

    def excess(log_frequency: float) -> float:
        # The order grows as a power of the frequency at both ends, which asinh makes linear.
        estimate = asymptotic_order(medium, degree, math.exp(log_frequency))
        return math.asinh(estimate) - math.asinh(order)

    slowest, fastest = math.log(LOWEST_FREQUENCY), math.log(HIGHEST_FREQUENCY)
    if order == 0 or excess(slowest) >= 0:
        # An f mode, or a g mode on a density jump, has no such phase. It is near Kelvin's mode.
        return math.sqrt(degree)
    if excess(fastest) <= 0:
        return HIGHEST_FREQUENCY
    return math.exp(brentq(excess, slowest, fastest, xtol=1e-3 / (abs(order) + 1)))


def _slow_radial_modes(problem: Problem, ranks: list[int], tolerance: float) -> list[Solution]:
    """Compute radial modes by their rank in w^2, when the lowest w^2 is small or negative.

    That happens when Gamma1 is close to 4/3 or below it. The modes nearest to zero frequency are
    computed, until they include all the slow ones that the count reports.
    """
    slow, space = rank_below(problem, _SLOW_RADIAL), Subspace(problem, _SLOW_RADIAL)
    highest = max(ranks[-1], slow + 1)
    for wanted in (2 * highest + 4, 4 * highest + 16):  # each w^2 appears as w and as -w
        space.start(None, wanted)
        found = assess(space, nearest(space, wanted, ITERATION * tolerance))
        found = [each for each in found if each.frequency.imag or each.frequency.real > 0]
        found.sort(key=lambda each: (each.frequency**2).real)
        if sum((each.frequency**2).real < _SLOW_RADIAL**2 for each in found) != slow:
            continue
        if all(_is_converged_in_w_squared(each) for each in found[:highest]):
            next_w_squared = abs(found[slow].frequency) ** 2
            return [_with_cancellation_error(found[rank - 1], next_w_squared) for rank in ranks]
    raise InputError(
        "the model is dynamically unstable to radial motion, too strongly to label its modes"
    )


def _is_converged_in_w_squared(solution: Solution) -> bool:
    """As `is_converged`, but the error of a slow mode's w^2 is measured against a fixed scale."""
    scale = min(abs(solution.frequency) / _SLOW_RADIAL, 1.0) ** 2
    return is_converged(solution, scale)


def _with_cancellation_error(solution: Solution, next_w_squared: float) -> Solution:
    """Add the error that a slow radial mode owes to the cancellation of pressure and gravity.

    Both terms are as large as the w^2 of the first mode that is not slow, and carry the rounding
    of the model. A relative error of 1, the most that is given, means that w could be zero.
    """
    rounding = solution.problem.mesh.error_floor * next_w_squared / abs(solution.frequency) ** 2
    return replace(solution, irreducible_error=min(solution.irreducible_error + rounding, 1.0))


def _no_such_mode(body: Body, degree: int, order: int, rank: int) -> str:
    """Word the error for a g mode that the model lacks. No mode lies at or below `rank`."""
    last = order_of(degree, rank + 1)
    reason = f"its last is n = {last}" if last < 0 else "it has none, being convective or neutral"
    if last >= 0 and adiabatic_rows(body.model.source).any():
        reason += ". Its Gamma1 is adiabatic, and --gamma1 adiabatic sets any N^2 of a file to zero"
    return f"the model has no g mode with l = {degree} and n = {order}: {reason}"
