"""Find a known mode again on another problem, as the mode that shares most of its energy.

The share of one displacement in another is equation (C6) of docs/theory/labels.md.
"""

import numpy as np

from rubis.common.arrays import Index, Numbers
from rubis.modes._solver.accuracy.error_estimate import Solution, assess, transfer
from rubis.modes._solver.accuracy.refinement import ITERATION, Tolerance, refine
from rubis.modes._solver.discretisation.equations import Problem
from rubis.modes._solver.eigensolver.subspace import Ritz, Subspace

# After this many rounds of the iteration, it is cheaper to factorise again at the better frequency.
_ROUNDS = 6
# After this many factorisations, the iteration runs to its end on the last.
_MOST_FACTORISATIONS = 4
# The part of the reference that a subspace lacks is added to it at most this many times.
_MOST_ADDITIONS = 6
# The share of the reference that may stay outside the subspace. It is too small to hide a mode
# that resembles the reference more than a clearly identified one does.
_UNSEEN_SHARE = 0.15
# The equations are singular at the frequency of a mode, so they are factorised this far (relative)
# from its estimate.
_OFFSET = 1e-5


def polish(
    first: Problem,
    rough: Solution,
    tolerance: Tolerance,
    reference: tuple[Numbers, Problem] | None = None,
) -> tuple[Solution, float]:
    """Refine a `rough` mode to the tolerance, starting on the problem `first`.

    On each problem, the mode is recognised by its share of `reference`, which is a displacement
    and the problem on which it is given. By default, that is the rough mode's own displacement.
    Returns the refined mode and that share.
    """
    displacement, source = reference or (rough.displacement, rough.problem)

    def solve(problem: Problem, earlier: list[Solution]) -> list[Solution]:
        if problem is rough.problem:
            return [rough]
        (known,) = earlier or [rough]
        wanted = transfer(displacement, source, problem)
        allowed = ITERATION * tolerance.allowed(known)
        return assess(*most_like(problem, wanted, known.frequency, known.sigma, allowed))

    (solution,) = refine(first, solve, tolerance)
    return solution, solution.share_of(transfer(displacement, source, solution.problem))


def most_like(
    problem: Problem,
    reference: Numbers,
    frequency: complex,
    sigma: complex,
    tolerance: float,
    reference_energy: float | None = None,
) -> tuple[Subspace, Ritz]:
    """Find the mode that holds the largest share of the displacement `reference`.

    `frequency` and `sigma` are estimates of its inertial and its corotating frequency. The
    iteration stops at the relative error `tolerance`. A caller who knows the kinetic energy of the
    reference may give it. Returns the subspace and the mode in it.
    """
    advection, start = (frequency - sigma).real, reference
    half_width = max(abs(sigma), abs(advection) / 10) / 2
    if reference_energy is None:
        reference_energy = problem.energy.kinetic_product(reference, reference).real
    for _ in range(_MOST_FACTORISATIONS):
        space = Subspace(problem, frequency + _OFFSET * abs(sigma))
        space.start(start[None], 1)

        def choose(delta: Numbers, vectors: Numbers, space: Subspace = space) -> Index:
            # The mode near -sigma has nearly the same displacement, but the opposite velocity. A
            # weight that falls with the distance from sigma tells the two apart.
            corotating = space.target + delta - advection
            closeness = 1 / (half_width**2 + np.abs(corotating - sigma) ** 2)
            score = closeness * np.abs(vectors.conj() @ space.overlaps(reference)) ** 2
            return np.array([np.where(delta.imag < 0, -1.0, score).argmax()])

        ritz = space.converge(choose, 1, tolerance, _ROUNDS)
        for _ in range(_MOST_ADDITIONS):
            # A mode at the very frequency of the factorisation dominates every response, and can
            # hide a better match. So the part of the reference that the subspace lacks is added.
            overlaps = space.overlaps(reference)
            if 1 - np.vdot(overlaps, overlaps).real / reference_energy < _UNSEEN_SHARE:
                break
            if not space.start(reference - space.combine(overlaps[None]), 1):
                break
            ritz = space.converge(choose, 1, tolerance, _ROUNDS)
        frequency, start = complex(ritz.frequency[0]), ritz.displacement[0]
        if ritz.error[0] <= tolerance * abs(frequency - advection):
            return space, ritz
    return space, space.converge(choose, 1, tolerance)
