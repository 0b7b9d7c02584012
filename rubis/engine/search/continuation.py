"""Continuation in q: follow the equilibria of one model from rest to break-up, on coarse meshes.

This gives a fast rotator its first guess, and finds where the sequence of equilibria ends.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from rubis.engine.equilibrium import Equilibrium
from rubis.engine.problem import CONDENSED, Diverged, Problem
from rubis.engine.search.mesh import first_mesh
from rubis.engine.solvers.iteration import SolverType, iterate

# No equilibrium is sought beyond this q. Even a flat disc of uniform density has only 3 pi/4.
HIGHEST_Q = 2.5
# This tolerance is enough for a first guess, and to locate break-up to 1e-4.
_TOLERANCE = 1e-6
# The first step in q C is about the longest over which the iteration converges from a sphere.
_FIRST_STEP = 0.42
# A success multiplies the step by the first factor, and a failure divides it by the second.
_STEP_GROWTH, _STEP_CUT = 1.6, 2.5
# No step covers more than this fraction of the remaining way to break-up.
_MAX_APPROACH = 0.85
# The sequence is lost if a step of this fraction of q fails, or after so many attempts.
_SMALLEST_STEP, _MAX_ATTEMPTS = 4e-3, 50
# The steps of `_in_stages`. The smallest is enough where rotation bears 90 % of gravity.
_FIRST_STAGE, _SMALLEST_STAGE = 1 / 4, 1 / 64
# Three gravity ratios. Below the first, a failed step is attributed to break-up. Below the second,
# break-up can be located by extrapolation. Below the third, the cusp is too sharp for the mesh.
_NEAR_BREAK_UP, _CLOSE_TO_BREAK_UP, _AT_BREAK_UP = 0.02, 4e-3, 2e-5
# A condensed body is solved reliably up to this far below break-up, in q.
_BREAK_UP_MARGIN = 6e-4


class Continuation:
    """A sequence of equilibria at rising q, each solved from the one before.

    Attributes
    ----------
    equilibria : list of Equilibrium
        The steps taken, in order.
    intermediate : list of Equilibrium
        Further equilibria that were solved between the steps, in the search for a rate.
    end : float or None
        The highest q that has an equilibrium, once the sequence has been followed that far.
    breaks_up : bool
        Whether the sequence ends because the effective gravity vanishes on the equator. Otherwise
        it was lost: the solver failed, although faster equilibria may exist.
    gap : float or None
        The q at which the sequence from rest was lost, if it has been taken up again beyond.
    """

    def __init__(
        self, problem: Problem, solver: SolverType, record: Callable[[float], None]
    ) -> None:
        self._problem, self._solver, self._record = problem, solver, record
        self.equilibria: list[Equilibrium] = []
        self.intermediate: list[Equilibrium] = []
        self.end: float | None = None
        self.gap: float | None = None
        self.breaks_up = False
        self._attempts, self._tried_to_cross = 0, False

    def towards(self, goal: float, longest_step: float = math.inf) -> Iterator[Equilibrium]:
        """Yield each new equilibrium, up to q = `goal` or to the end of the sequence."""
        step = min(max(_FIRST_STEP / self._problem.distortion, self._q), longest_step)
        while self.end is None and self._q < goal:
            break_up, last = self._break_up(), self.equilibria[-1] if self.equilibria else None
            if self._gravity_ratio < (_CLOSE_TO_BREAK_UP if goal > break_up else _AT_BREAK_UP):
                self.end, self.breaks_up = break_up, True
                return
            q = min(goal, self._q + step, self._q + _MAX_APPROACH * (break_up - self._q))
            gravity_ratio = self._gravity_ratio * (break_up - q) / (break_up - self._q)
            equilibrium = self.solve(self._problem.at(q), q, last, gravity_ratio)
            self._attempts += 1
            if equilibrium is None:
                step = (q - self._q) / _STEP_CUT
            else:
                step = min(_STEP_GROWTH * (q - self._q), longest_step)
                self.equilibria.append(equilibrium)
                yield equilibrium
            lost = equilibrium is None and (step < _SMALLEST_STEP * self._q or step < 1e-9)
            if lost and self._gravity_ratio < _NEAR_BREAK_UP:
                if goal > break_up or step < 0.1 * (break_up - self._q):
                    self.end, self.breaks_up = break_up, True
            elif lost or self._attempts >= _MAX_ATTEMPTS or self._q >= HIGHEST_Q:
                self.end = self._q

    def reach(self, q: float) -> Equilibrium | None:
        """Return the equilibrium at q, by further steps or across a gap; None if both fail."""
        if q == 0:  # a model that already rotates, brought to rest
            return self.solve(self._problem, q, None, 1.0)
        for _ in self.towards(q):
            pass
        if self.equilibria and self._q == q:
            return self.equilibria[-1]
        return None if self.breaks_up else self._restart_at(q)

    def _restart_at(self, q: float) -> Equilibrium | None:
        """Try to solve from a sphere, at a q beyond the point where the sequence was lost.

        Under strong differential rotation, the solvers can fail over a range of q and succeed again
        above it.
        """
        if not self._problem.strongly_differential or q >= 1:
            return None
        equilibrium = self.solve(self._problem.at(q), q, None, 1 - q, limit=100)
        if equilibrium is not None:
            self.equilibria.append(equilibrium)
            self.gap, self.end, self._attempts = self.gap or self.end, None, 0
        return equilibrium

    def follow_to_end(self) -> "Continuation":
        """Follow the sequence to its end, across any gap, and return this same object."""
        while True:
            for _ in self.towards(HIGHEST_Q):
                pass
            if not self._cross_gap():
                return self

    def _cross_gap(self) -> bool:
        """Try, once only, to take the sequence up again beyond where it was lost."""
        if self.breaks_up or self.gap is not None or self._tried_to_cross:
            return False
        self._tried_to_cross = True
        return any(self._restart_at(self._q * factor) for factor in (2, 4))

    def solve(
        self,
        problem: Problem,
        q: float,
        guess: Equilibrium | None,
        gravity_ratio: float,
        limit: int = 60,
        stages: bool = True,
    ) -> Equilibrium | None:
        """Solve roughly, on a mesh made for the expected `q` and `gravity_ratio`.

        Returns None if `limit` iterations give no equilibrium. `stages` allows `_in_stages`.
        """
        gravity_ratio = min(max(gravity_ratio, _AT_BREAK_UP / 2), 1.0)
        try:
            mesh = first_mesh(problem, q, gravity_ratio, 10 * _TOLERANCE * gravity_ratio)
            solver = self._solver(problem, *mesh, guess)
            equilibrium = iterate(solver, _TOLERANCE, self._record, limit)[0]
        except Diverged:
            from_sphere = guess is None and problem.own_offset is not None and problem.kind == "q"
            return self._in_stages(problem, gravity_ratio) if from_sphere and stages else None
        return equilibrium if equilibrium.gravity_ratio > 0 else None

    def _in_stages(self, problem: Problem, gravity_ratio: float) -> Equilibrium | None:
        """Solve for a model that already rotates, whose levels move far even at a slow rate.

        The offset (D9) removes the model's own rotation, and q adds the new one. Both are
        multiplied by a fraction that grows in steps from 0 to 1.
        """
        assert problem.own_offset is not None
        last, done, step = None, 0.0, _FIRST_STAGE
        while done < 1 and step >= _SMALLEST_STAGE:
            share = min(done + step, 1.0)
            stage = replace(
                problem.at(share * problem.value), own_offset=problem.own_offset.times(share)
            )
            ratio = 1 - share * (1 - gravity_ratio)
            found = self.solve(stage, stage.value, last, ratio, stages=False)
            last, done, step = (last, done, step / 2) if found is None else (found, share, step)
        return last if done == 1 else None

    @property
    def highest(self) -> float:
        """The q at which the sequence ends, or the highest q so far if it has not ended."""
        return self._q if self.end is None else self.end

    @property
    def usable(self) -> float:
        """A q, at or just below `highest`, that the solver can be expected to reach."""
        if (
            self.breaks_up
            and self._gravity_ratio < _CLOSE_TO_BREAK_UP
            and self._problem.inertia_factor < CONDENSED
        ):
            return self.highest - _BREAK_UP_MARGIN / self._problem.peak_q_ratio
        return self._q if self.breaks_up else 0.98 * self._q

    @property
    def _q(self) -> float:
        """The q of the last equilibrium."""
        return self.equilibria[-1].q if self.equilibria else 0.0

    @property
    def _gravity_ratio(self) -> float:
        return self.equilibria[-1].gravity_ratio if self.equilibria else 1.0

    def _break_up(self) -> float:
        """Extrapolate the gravity ratio linearly from the last two steps, and return its zero in q.

        Before there are two steps, the line is that of Roche's model.
        """
        points = [
            (-1.0 / self._problem.peak_q_ratio, 2.0),
            (0.0, 1.0),
            *((each.q, each.gravity_ratio) for each in self.equilibria),
        ]
        (earlier_q, earlier_gravity_ratio), (q, gravity_ratio) = points[-2:]
        return q + gravity_ratio / max(
            (earlier_gravity_ratio - gravity_ratio) / (q - earlier_q), 0.05
        )
