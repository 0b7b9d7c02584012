"""The modes of the body at rest, by their labels.

The modes of one degree, taken in order of frequency, have consecutive radial orders n, with the g
modes negative and the f mode 0; the dipole has no f mode (Scuflaire 1974; Takata 2006). That is
GYRE's n_pg. The number of modes below a frequency therefore gives n, with no node counted.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rubis.common.errors import InputError
from rubis.modes._solver.accuracy.error_estimate import Solution
from rubis.modes._solver.accuracy.refinement import Tolerance, check_affordable, refine
from rubis.modes._solver.discretisation.body import Body
from rubis.modes._solver.discretisation.equations import Problem
from rubis.modes._solver.discretisation.harmonics import Harmonics
from rubis.modes._solver.discretisation.medium import Medium
from rubis.modes._solver.discretisation.mesh import elements_needed, mesh_for, radial_phase
from rubis.modes._solver.eigensolver.subspace import Subspace
from rubis.modes._solver.ranges.window import count_below, modes_between, nearest_solutions

# In units of sqrt(G M/R^3). Slower modes would come from the rounding of a neutral model's N^2.
_SLOWEST = 1e-4
_FASTEST = 1e9
# Orders share a mesh if they are this close, and if the highest has under 1.5 times the nodes.
_BAND = 8
# The tolerance of the first look, which only says which frequencies the mesh is for.
_FIRST_LOOK = 1e-3
_MOST_TRIALS = 60
_JUST_ABOVE = 2e-5  # more than rounding moves a mode, and less than two of one degree are apart
_STRONGER = 1.03  # well over the 1e-5 to 1e-3 by which a real model's density and gravity disagree


def exists(degree: int, order: int) -> bool:
    return order > 0 or (degree > 0 and order < 0) or (degree > 1 and order == 0)


def at_rest(body: Body, degree: int, sigmas: tuple[float, float], tolerance: float) -> Problem:
    """The problem of one degree, on a first mesh for a range of frequencies."""
    check_affordable(_elements(body, degree, sigmas, tolerance), 1)
    mesh = mesh_for(body.medium, sigmas, degree, tolerance)
    return Problem(body, mesh, Harmonics(0, degree, 1, False), fraction=0.0)


def orders_of(solutions: list[Solution]) -> list[int | None]:
    """The n of consecutive modes of one problem at rest; None for those that grow."""
    steady = sorted(abs(each.frequency) for each in solutions if not each.frequency.imag)
    if not steady:
        return [None] * len(solutions)
    # The modes are counted where none is close: in the widest gap, or just above a single one.
    gaps = np.diff([*steady, steady[-1] * (1 + _JUST_ABOVE)])
    below, problem = int(gaps.argmax()), solutions[0].problem
    sigma = steady[below] + gaps[below] / 2
    rank = _rank_below(problem, sigma)
    first = rank + count_translation_mode(problem, sigma, rank) - below
    ranks = [
        None if each.frequency.imag else first + steady.index(abs(each.frequency))
        for each in solutions
    ]
    dipole = problem.harmonics.lowest == 1
    return [rank - 1 if dipole and rank is not None and rank <= 0 else rank for rank in ranks]


def bands(orders: list[int]) -> Iterator[list[int]]:
    """Runs of the sorted `orders` that are solved together."""
    band: list[int] = []
    for order in orders:
        if band:
            nodes = sorted((abs(band[0]) + 3, abs(order) + 3))
            far = order - band[-1] > 2 or order - band[0] >= _BAND or nodes[1] > 1.8 * nodes[0]
            # In a stiff body, the p modes lie far above all the others.
            if far or band[-1] <= 0 < order:
                yield band
                band = []
        band.append(order)
    yield band


def labelled(body: Body, degree: int, orders: list[int], tolerance: float) -> list[Solution]:
    """The modes of one degree and one of the `bands`."""
    ranks = [order + 1 if degree == 1 and order < 0 else order for order in orders]
    ends = [_asymptotic(body.medium, degree, order) for order in (orders[0], orders[-1])]

    check_affordable(_elements(body, degree, (ends[0], ends[1]), tolerance), 1)

    def solve(problem: Problem, earlier: list[Solution]) -> list[Solution]:
        low, below = _bracket(problem, ends[0], ranks[0] - 2, ranks[0] - 1)
        if stray := count_translation_mode(problem, low, below):
            low, below = _bracket(problem, low, ranks[0] - 3, ranks[0] - 2)
        if below + stray >= ranks[0] and degree == 0:
            return _with_unstable(problem, ranks, tolerance)
        if below + stray >= ranks[0]:
            raise InputError(_no_such_mode(degree, orders[0], below + stray))
        high, above = _bracket(problem, ends[1], ranks[-1], ranks[-1] + 1)
        found = modes_between(problem, (low, high), (below, above), tolerance, earlier)
        if len(found) != above - below or above < ranks[-1]:
            raise InputError(f"the modes of l = {degree} near n = {orders[0]} cannot be told apart")
        ends[:] = low, high
        found = [each for each in found if not (stray and each.translation)]
        return [found[rank - below - stray - 1] for rank in ranks]

    first = solve(at_rest(body, degree, (ends[0], ends[1]), _FIRST_LOOK), [])
    sizes = [abs(each.frequency) for each in first]
    problem = at_rest(body, degree, (max(min(sizes), _SLOWEST), max(sizes)), tolerance)
    return refine(
        problem, lambda each, earlier: solve(each, earlier or first), Tolerance(tolerance, None)
    )


def _rank_below(problem: Problem, sigma: float) -> int:
    """The n of the last mode below a frequency, with the dipole's g modes counted from 0.

    Each Gauss point has one enthalpy, whose pivot is negative, and bears one g mode unless l = 0.
    An odd degree has one more below its p modes, because its centre is free to move.
    """
    degree, points = problem.harmonics.lowest, problem.mesh.count * problem.order
    return count_below(problem, sigma) - points - (points + degree % 2 if degree else 0)


def count_translation_mode(problem: Problem, sigma: float, rank: int) -> int:
    """1 if the rigid motion of the body or its core lies above sigma, not at zero as it should.

    See `Solution.translation`. A slightly stronger self-gravity makes that motion unstable, and so
    brings it into the count. It also lowers true modes a little, so a second frequency confirms.
    """
    if problem.harmonics.lowest != 1:
        return 0
    stronger, lower = replace(problem, self_gravity=_STRONGER), sigma / math.sqrt(2)
    return int(
        _rank_below(stronger, sigma) > rank
        and _rank_below(stronger, lower) > _rank_below(problem, lower)
    )


def _elements(body: Body, degree: int, sigmas: tuple[float, float], tolerance: float) -> float:
    return float(elements_needed(radial_phase(body.medium, sigmas, degree)[-1], tolerance))


def _bracket(problem: Problem, sigma: float, lowest: int, highest: int) -> tuple[float, int]:
    """A frequency whose `_rank_below` lies in a range, and that rank; or else the nearest found."""
    slow, fast = 0.0, math.inf
    for _ in range(_MOST_TRIALS):
        rank = _rank_below(problem, sigma)
        if lowest <= rank <= highest or not _SLOWEST < sigma < _FASTEST:
            break
        slow, fast = (sigma, fast) if rank < lowest else (slow, sigma)
        # p modes are evenly spaced in frequency and g modes in period, so that dln(sigma) = dn/|n|.
        step = ((lowest + highest) / 2 - rank) / (min(abs(rank), abs(lowest)) + 2)
        sigma *= math.exp(min(max(step, -1.0), 1.0))
        if not slow < sigma < fast:
            sigma = math.sqrt(slow * fast)
    return sigma, rank


def _asymptotic(medium: Medium, degree: int, order: int) -> float:
    """The frequency at which the acoustic phase, less the buoyant one, is n pi."""
    level, width, slowness, N2, _ = medium.propagation
    lamb, (low, high) = degree * (degree + 1) / level**2, (_SLOWEST, _FASTEST)
    while high > 1.001 * low:
        sigma = math.sqrt(low * high)
        acoustic = (sigma * slowness) ** 2 - lamb
        squared = acoustic * (1 - np.maximum(N2, 0.0) / sigma**2)
        phase = (np.sign(acoustic) * np.sqrt(np.maximum(squared, 0.0))) @ width
        low, high = (sigma, high) if phase < np.pi * order else (low, sigma)
    # An f mode, or a g mode on a density jump, has no such phase: start from Kelvin's frequency.
    return math.sqrt(degree) if order <= 0 and (order == 0 or low == _SLOWEST) else low


def _with_unstable(problem: Problem, ranks: list[int], tolerance: float) -> list[Solution]:
    """Radial modes by their rank in omega^2, when the lowest is negative (Gamma1 below 4/3)."""
    unstable, wanted = _rank_below(problem, _SLOWEST), 2 * ranks[-1] + 4
    space = Subspace(problem, 0.1)
    space.start(None, wanted)
    found = nearest_solutions(space, wanted, tolerance)
    found = [each for each in found if each.frequency.imag or each.frequency.real > 0]
    found.sort(key=lambda each: (each.frequency**2).real)
    if sum((each.frequency**2).real < _SLOWEST**2 for each in found) != unstable:
        raise InputError(
            "the model is dynamically unstable to radial motion, too strongly to label its modes"
        )
    return [found[rank - 1] for rank in ranks]


def _no_such_mode(degree: int, order: int, below: int) -> str:
    last = below if degree == 1 else below + 1
    have = f"its last is n = {last}" if last < 0 else "it has none, being convective or neutral"
    return f"the model has no g mode with l = {degree} and n = {order}: {have}"
