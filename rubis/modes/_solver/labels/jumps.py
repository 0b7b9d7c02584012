"""The radial orders in a body with density jumps.

Each jump bears one wave of its own, which is a g mode. On a planet's core, that wave is faster than
the f mode, and than some p modes. Numbered by frequency alone, the f mode would get n = -1, and
n = 0 would be a mode that never reaches the surface. So such a wave keeps a negative n wherever it
lies, and the modes that it has passed keep the orders that they would have without it.
"""

import math
from collections.abc import Iterator

import numpy as np

from rubis.modes._solver.accuracy.error_estimate import Solution, assess
from rubis.modes._solver.accuracy.mode_matching import most_like
from rubis.modes._solver.discretisation.body import Body
from rubis.modes._solver.labels import nonrotating

_TOLERANCE = 1e-5  # enough to tell which of two close modes is the lower
# Modes are orthogonal, so that no two can both hold more than this share of one displacement.
_MAJORITY = 0.5
_AT_ONCE = 4  # modes


def renumbering(body: Body, degree: int) -> dict[int, int]:
    """From the order that frequency alone gives a mode to its n, wherever the two differ."""
    jumps = body.medium.interfaces.size - 1
    # Where stratification puts g modes above the f mode too, as in a giant, GYRE counts them all.
    if degree < 2 or not jumps or body.medium.buoyant_nodes(math.sqrt(degree), degree) > 1:
        return {}
    first = _order_of_f_mode(body, degree)
    if first is None or not -jumps <= first < 0:
        return {}
    waves: list[int] = []
    others, total = [first], 0.0
    for order, solution in _modes_above(body, degree, first):
        # At an avoided crossing two modes share one wave, which goes to the one with more of it.
        total += min(_share_on_jumps(solution), 1.0)
        (waves if total > len(waves) + _MAJORITY else others).append(order)
        if len(waves) == -first:
            return {old: n for n, old in enumerate(waves + others, first) if n != old}
    return {}


def _share_on_jumps(solution: Solution) -> float:
    """The weight of the displaced jumps, D g xi_n^2, over the kinetic energy times sigma^2."""
    edges, matrices = solution.problem.interfaces
    size = solution.problem.harmonics.count
    heights = solution.perturbation.nodal[edges[:-1] - 1, -1, :size]
    energy = np.einsum("ja,jab,jb->", heights.conj(), matrices[:-1, :size, :size], heights)
    return float(energy.real / abs(solution.sigma) ** 2)


def _order_of_f_mode(body: Body, degree: int) -> int | None:
    """By frequency alone, of the mode that is mostly Kelvin's displacement, grad(r^l Y)."""
    sigma = math.sqrt(degree)
    problem = nonrotating.at_rest(body, degree, (sigma, sigma), _TOLERANCE)
    kelvin = problem.energy.level[..., None] ** (degree - 1) * np.array([degree, 1.0])
    (solution,) = assess(*most_like(problem, kelvin, sigma, sigma, _TOLERANCE))
    return nonrotating.orders_of([solution])[0] if solution.share_of(kelvin) > _MAJORITY else None


def _modes_above(body: Body, degree: int, order: int) -> Iterator[tuple[int, Solution]]:
    """Up to the fastest that a wave on a jump can be, which is that of a free surface there."""
    level = body.medium.interfaces[:-1]
    fastest, reached = math.sqrt((degree + 1) * (body.medium.gravity(level) / level).max()), 0.0
    while reached < fastest:
        band = next(nonrotating.bands(list(range(order + 1, order + 1 + _AT_ONCE))))
        solutions = nonrotating.labelled(body, degree, band, _TOLERANCE)
        yield from zip(band, solutions, strict=True)
        order, reached = band[-1], abs(solutions[-1].frequency)
