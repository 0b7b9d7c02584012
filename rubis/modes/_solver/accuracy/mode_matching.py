"""Find a mode again on another problem: it is the one that is most like it."""

import numpy as np

from rubis.common.arrays import Index, Numbers
from rubis.modes._solver.accuracy.error_estimate import Solution, assess, transfer
from rubis.modes._solver.accuracy.refinement import ITERATION, Tolerance, refine
from rubis.modes._solver.discretisation.equations import Problem
from rubis.modes._solver.eigensolver.subspace import Ritz, Subspace

# After so many rounds, a new elimination at the better frequency is cheaper than going on.
_ROUNDS, _ELIMINATIONS = 6, 4
_UNSEEN = 0.15  # the share of the reference that may stay outside the space that was searched


def polish(
    first: Problem,
    rough: Solution,
    tolerance: Tolerance,
    reference: tuple[Numbers, Problem] | None = None,
) -> tuple[Solution, float]:
    """A `rough` mode to the tolerance, and its share of a displacement, by default its own."""
    displacement, source = reference or (rough.displacement, rough.problem)

    def solve(problem: Problem, earlier: list[Solution]) -> list[Solution]:
        if problem is rough.problem:
            return [rough]
        (known,) = earlier or [rough]
        wanted, allowed = (
            transfer(displacement, source, problem),
            ITERATION * tolerance.allowed(known),
        )
        return assess(*most_like(problem, wanted, known.frequency, known.sigma, allowed))

    (solution,) = refine(first, solve, tolerance)
    return solution, solution.share_of(transfer(displacement, source, solution.problem))


def most_like(
    problem: Problem, reference: Numbers, frequency: complex, sigma: complex, tolerance: float
) -> tuple[Subspace, Ritz]:
    """The mode that holds most of the `reference`, given an estimate of its frequency."""
    advection, start = (frequency - sigma).real, reference
    scale = max(abs(sigma), abs(advection) / 10) / 2
    whole = problem.energy.kinetic_product(reference, reference).real
    for _ in range(_ELIMINATIONS):
        # The equations are singular on the mode itself.
        space = Subspace(problem, frequency + 1e-5 * abs(sigma))
        space.start(start[None], 1)

        def choose(delta: Numbers, vectors: Numbers, space: Subspace = space) -> Index:
            # One displacement also serves the mode that runs backwards in time: velocities differ.
            own = space.frequency + delta - advection
            alike = 1 / (scale**2 + np.abs(own - sigma) ** 2)
            score = alike * np.abs(vectors.conj() @ space.overlaps(reference)) ** 2
            return np.array([np.where(delta.imag < 0, -1.0, score).argmax()])

        ritz = space.converge(choose, 1, tolerance, _ROUNDS)
        for _ in range(_ROUNDS):
            # A mode that lies on the frequency of the elimination can drown out a likelier one.
            overlaps = space.overlaps(reference)
            unseen = 1 - np.vdot(overlaps, overlaps).real / whole
            if unseen < _UNSEEN or not space.start(reference - space.combine(overlaps[None]), 1):
                break
            ritz = space.converge(choose, 1, tolerance, _ROUNDS)
        frequency, start = complex(ritz.frequency[0]), ritz.displacement[0]
        if ritz.error[0] <= tolerance * abs(frequency - advection):
            return space, ritz
    return space, space.converge(choose, 1, tolerance)
