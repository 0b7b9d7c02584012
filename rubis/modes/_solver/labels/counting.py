"""The radial order of a mode of the non-rotating body, from the number of modes below it.

In order of frequency, the modes of one degree have consecutive radial orders n. The g modes have
negative orders and the f mode has n = 0, but the dipole has no f mode (Scuflaire 1974; Takata
2006). That is GYRE's n_pg. The *rank* of a mode is the same number without the dipole's gap, so
that its first g mode has rank 0. Equations (C...) are those of docs/theory/labels.md.
"""

import math
from dataclasses import replace

from rubis.modes._solver.accuracy.error_estimate import Solution
from rubis.modes._solver.discretisation.equations import Problem
from rubis.modes._solver.ranges.window import count_below

# No mode is looked for below this frequency, in units of sqrt(G M/R^3). Slower modes would only
# come from the rounding of a neutral model's N^2.
LOWEST_FREQUENCY = 1e-4
# No mode is looked for above this frequency, which only bounds the searches.
HIGHEST_FREQUENCY = 1e9
# This many counts are enough to cross that whole range by factors of e, and then to bisect.
_MOST_TRIALS = 60
# The rank of a known mode is counted this far (relative) above it. That is more than rounding moves
# a mode, and less than the distance between two modes of one degree.
_JUST_ABOVE = 2e-5
# The factor on self-gravity that makes a translation unstable. It is well above the 1e-5 to 1e-3
# by which the density and the gravity of a real model disagree.
_STRONGER_GRAVITY = 1.03
# The fractions of a frequency at which that test is confirmed. They are further apart than the
# 3 % by which it can lower a p mode, so a true mode crosses each by a small, independent chance.
_CONFIRMED_AT = (0.94, 0.88, 0.81, 0.7)


def rank_of(degree: int, order: int) -> int:
    """The rank of the mode with a radial order, equation (C2)."""
    return order + 1 if degree == 1 and order < 0 else order


def order_of(degree: int, rank: int) -> int:
    """The radial order of the mode with a rank, equation (C2)."""
    return rank - 1 if degree == 1 and rank <= 0 else rank


def rank_below(problem: Problem, frequency: float) -> int:
    """The rank of the last mode below a frequency, equation (C1)."""
    return count_below(problem, frequency) - count_at_rank_zero(problem)


def count_at_rank_zero(problem: Problem) -> int:
    """The `count_below` any frequency that lies between the modes of ranks 0 and 1.

    Each Gauss point has one enthalpy, whose pivot is negative, and adds one g mode unless l = 0.
    An odd degree has one more mode below its p modes, because its centre is free to move.
    """
    degree, points = problem.harmonics.lowest, problem.mesh.count * problem.order
    return points + (points + degree % 2 if degree else 0)


def count_translation_mode(problem: Problem, frequency: float, rank: int) -> int:
    """Return 1 if the translation of the body or of its core lies above a frequency, else 0.

    That dipole mode should have zero frequency, but the rounding of a model can put it anywhere
    (`Solution.is_translation`). `rank` is the `rank_below` the frequency, which assumes that the
    translation lies below. If it lies above, that rank is too low by 1.

    A slightly stronger self-gravity makes the translation unstable, so the count rises if it lay
    above. The count also rises if a true mode lay just above, since true modes are lowered by a
    few hundredths of their spacing. So the test is repeated a third of a spacing lower. In a
    giant, a p mode can be lowered past several g modes, so the test is also repeated much lower.
    Only the translation raises all of these counts.
    """
    if problem.harmonics.lowest != 1:
        return 0
    stronger = replace(problem, self_gravity=_STRONGER_GRAVITY)
    lower = frequency * (1 - 1 / (3 * (abs(rank) + 2)))  # modes are w/(|n| + 2) apart
    repeats = (lower, *(fraction * frequency for fraction in _CONFIRMED_AT))
    return int(
        rank_below(stronger, frequency) > rank
        and all(rank_below(stronger, each) > rank_below(problem, each) for each in repeats)
    )


def orders_of(solutions: list[Solution]) -> list[int | None]:
    """The radial orders of some modes of one problem at rest; None for those that grow."""
    not_growing = sorted(abs(each.frequency) for each in solutions if not each.frequency.imag)
    if not not_growing:
        return [None] * len(solutions)
    problem = solutions[0].problem
    ranks = dict(zip(not_growing, _ranks(problem, not_growing), strict=True))
    degree = problem.harmonics.lowest
    return [
        None if each.frequency.imag else order_of(degree, ranks[abs(each.frequency)])
        for each in solutions
    ]


def frequency_at_rank(
    problem: Problem, frequency: float, lowest: int, highest: int
) -> tuple[float, int]:
    """Find a frequency whose `rank_below` lies between two ranks, starting from an estimate.

    Returns that frequency and its rank. If the model has no such modes, the search ends beyond
    `LOWEST_FREQUENCY` or `HIGHEST_FREQUENCY` with another rank. A general root finder would need
    several times as many factorisations, since it could not use the known spacing of the modes.
    """
    too_slow, too_fast = 0.0, math.inf
    for _ in range(_MOST_TRIALS):
        rank = rank_below(problem, frequency)
        if lowest <= rank <= highest or not LOWEST_FREQUENCY < frequency < HIGHEST_FREQUENCY:
            break
        too_slow, too_fast = (frequency, too_fast) if rank < lowest else (too_slow, frequency)
        # p modes are evenly spaced in frequency and g modes in period, so that dln(w) = dn/|n|.
        step = ((lowest + highest) / 2 - rank) / (min(abs(rank), abs(lowest)) + 2)
        frequency *= math.exp(min(max(step, -1.0), 1.0))
        if not too_slow < frequency < too_fast:
            frequency = math.sqrt(too_slow * too_fast)
    return frequency, rank


def _ranks(problem: Problem, frequencies: list[float]) -> list[int]:
    """The ranks of the modes with some sorted frequencies, which need not be consecutive."""

    def rank_at(frequency: float) -> int:
        rank = rank_below(problem, frequency * (1 + _JUST_ABOVE))
        return rank + count_translation_mode(problem, frequency * (1 + _JUST_ABOVE), rank)

    last, count = rank_at(frequencies[-1]), len(frequencies)
    if count == 1 or rank_at(frequencies[0]) == last - count + 1:
        return list(range(last - count + 1, last + 1))
    return _ranks(problem, frequencies[: count // 2]) + _ranks(problem, frequencies[count // 2 :])
