"""Correct the radial orders in a body with density jumps.

Each jump carries one interface wave, which is a g mode. On the core of a planet, that wave is
faster than the f mode, and than some p modes. If the modes were numbered by frequency alone, the
f mode would get n = -1, and n = 0 would be a mode that never reaches the surface. So an interface
wave keeps a negative n wherever it lies, and the modes that it has overtaken keep the orders that
they would have without it. The *counted order* is the number by frequency alone, equation (C2).
The equations (C...) are those of docs/theory/labels.md.
"""

import math
from collections.abc import Iterator

import numpy as np

from rubis.modes._solver.accuracy.error_estimate import Solution, assess
from rubis.modes._solver.accuracy.mode_matching import most_like
from rubis.modes._solver.discretisation.body import Body
from rubis.modes._solver.labels import nonrotating
from rubis.modes._solver.labels.counting import orders_of

# This tolerance is enough to tell which of two close modes is the lower.
_TOLERANCE = 1e-5
# Modes are orthogonal, so no two can both hold more than this share of one displacement.
_MAJORITY = 0.5
# The modes above the f mode are computed this many at a time, since the first few usually suffice.
_MODES_AT_ONCE = 4


def renumbering(body: Body, degree: int) -> dict[int, int]:
    """Map the counted order of a mode to its n, wherever the two differ."""
    jumps = body.medium.interfaces.size - 1
    # Where stratification puts g modes above the f mode too, as in a giant, GYRE counts them all.
    if degree < 2 or not jumps or body.medium.cavities.g_nodes(degree, math.sqrt(degree)) > 1:
        return {}
    f_order = _order_of_f_mode(body, degree)
    if f_order is None or not -jumps <= f_order < 0:
        return {}
    interface_waves: list[int] = []
    others, total_share = [f_order], 0.0
    for order, solution in _modes_above(body, degree, f_order):
        # At an avoided crossing, two modes share one wave. It goes to the one with more of it.
        total_share += min(_share_on_jumps(solution), 1.0)
        is_wave = total_share > len(interface_waves) + _MAJORITY
        (interface_waves if is_wave else others).append(order)
        if len(interface_waves) == -f_order:
            renumbered = enumerate(interface_waves + others, f_order)
            return {old: new for new, old in renumbered if new != old}
    return {}


def _share_on_jumps(solution: Solution) -> float:
    """The share of a mode's potential energy that is in the displaced jumps, equation (C4)."""
    edges, matrices = solution.problem.interface_terms
    size = solution.problem.harmonics.count
    heights = solution.perturbation.nodal[edges[:-1] - 1, -1, :size]
    energy = np.einsum("ja,jab,jb->", heights.conj(), matrices[:-1, :size, :size], heights)
    return float(energy.real / abs(solution.sigma) ** 2)


def _order_of_f_mode(body: Body, degree: int) -> int | None:
    """The counted order of the mode that is mostly Kelvin's grad(r^l Y), if any is."""
    frequency = math.sqrt(degree)
    problem = nonrotating.at_rest(body, degree, (frequency, frequency), _TOLERANCE)
    kelvin = problem.energy.level[..., None] ** (degree - 1) * np.array([degree, 1.0])
    (solution,) = assess(*most_like(problem, kelvin, frequency, frequency, _TOLERANCE))
    return orders_of([solution])[0] if solution.share_of(kelvin) > _MAJORITY else None


def _modes_above(body: Body, degree: int, order: int) -> Iterator[tuple[int, Solution]]:
    """Yield the counted orders above `order` with their modes, as far as an interface wave can lie.

    A wave on a jump is at most as fast as it would be on a free surface at the same place.
    """
    level = body.medium.interfaces[:-1]
    fastest, reached = math.sqrt((degree + 1) * (body.medium.gravity(level) / level).max()), 0.0
    while reached < fastest:
        band = next(nonrotating.bands(list(range(order + 1, order + 1 + _MODES_AT_ONCE))))
        solutions = nonrotating.labelled(body, degree, band, _TOLERANCE)
        yield from zip(band, solutions, strict=True)
        order, reached = band[-1], abs(solutions[-1].frequency)
