"""Follow the equilibria of one model from rest towards break-up, at low resolution.

This gives fast rotators their first guess, and finds where the sequence ends.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from rubis.engine.equilibrium import Equilibrium
from rubis.engine.problem import CONDENSED, Diverged, Problem
from rubis.engine.search.mesh import first_mesh
from rubis.engine.solvers.iteration import SolverType, iterate

HIGHEST_Q = 2.5  # a flat disc of uniform density has 3 pi/4
_TOLERANCE = 1e-6  # enough for a first guess, and to place break-up to 1e-4
_FIRST_STEP = 0.42  # in q R: about the furthest that the iteration goes from a sphere
_LONGER, _SHORTER = 1.6, 2.5  # what a success multiplies the step by, and a failure divides it by
_APPROACH = 0.85  # of the way to break-up: no step goes further
_SMALLEST_STEP = 4e-3  # of q: if even that fails, the sequence is lost
_MOST_ATTEMPTS = 50
_FIRST_STAGE, _SMALLEST_STAGE = 1 / 4, 1 / 64  # enough for an envelope that lacks 90 % of gravity
# Gravity ratios on the equator. Below the first, a failure is put down to break-up. From the
# second, break-up can be extrapolated. Below the third, the cusp is too sharp for the mesh.
_NEAR_BREAK_UP, _CLOSE_TO_BREAK_UP, _AT_BREAK_UP = 0.02, 4e-3, 2e-5
_LAST_USABLE = 6e-4  # how far below break-up, in q, a condensed body is solved reliably


class Continuation:
    """Equilibria at rising q.

    Attributes
    ----------
    equilibria, detours : list of Equilibrium
        The steps taken, in order, and equilibria solved between them.
    end : float or None
        The highest q that has an equilibrium, once the sequence has been followed that far.
    breaks_up : bool
        Whether the sequence ends because gravity vanishes on the equator, and not by being lost.
    gap : float or None
        The q at which the sequence from rest was lost, if it has been taken up again beyond.
    """

    def __init__(
        self, problem: Problem, solver: SolverType, record: Callable[[float], None]
    ) -> None:
        self._problem, self._solver, self._record = problem, solver, record
        self.equilibria: list[Equilibrium] = []
        self.detours: list[Equilibrium] = []
        self.end: float | None = None
        self.gap: float | None = None
        self.breaks_up = False
        self._attempts, self._probed = 0, False

    def towards(self, goal: float, longest_step: float = math.inf) -> Iterator[Equilibrium]:
        """Yield each new equilibrium, up to q = `goal` or the end of the continuation."""
        step = min(max(_FIRST_STEP / self._problem.distortion, self._q), longest_step)
        while self.end is None and self._q < goal:
            break_up, last = self._break_up(), self.equilibria[-1] if self.equilibria else None
            if self._gravity_ratio < (_CLOSE_TO_BREAK_UP if goal > break_up else _AT_BREAK_UP):
                self.end, self.breaks_up = break_up, True
                return
            q = min(goal, self._q + step, self._q + _APPROACH * (break_up - self._q))
            gravity_ratio = self._gravity_ratio * (break_up - q) / (break_up - self._q)
            equilibrium = self.solve(self._problem.at(q), q, last, gravity_ratio)
            self._attempts += 1
            if equilibrium is None:
                step = (q - self._q) / _SHORTER
            else:
                step = min(_LONGER * (q - self._q), longest_step)
                self.equilibria.append(equilibrium)
                yield equilibrium
            lost = equilibrium is None and (step < _SMALLEST_STEP * self._q or step < 1e-9)
            if lost and self._gravity_ratio < _NEAR_BREAK_UP:
                if goal > break_up or step < 0.1 * (break_up - self._q):
                    self.end, self.breaks_up = break_up, True
            elif lost or self._attempts >= _MOST_ATTEMPTS or self._q >= HIGHEST_Q:
                self.end = self._q

    def reach(self, q: float) -> Equilibrium | None:
        """The equilibrium at q, by steps from the last one or else across a gap."""
        if q == 0:  # a model that already rotates, brought to rest
            return self.solve(self._problem, q, None, 1.0)
        for _ in self.towards(q):
            pass
        if self.equilibria and self._q == q:
            return self.equilibria[-1]
        return None if self.breaks_up else self._leap(q)

    def _leap(self, q: float) -> Equilibrium | None:
        """Start afresh at a q beyond the end. Strong differential rotation can leave a gap."""
        if not self._problem.strongly_differential or q >= 1:
            return None
        equilibrium = self.solve(self._problem.at(q), q, None, 1 - q, limit=100)
        if equilibrium is not None:
            self.equilibria.append(equilibrium)
            self.gap, self.end, self._attempts = self.gap or self.end, None, 0
        return equilibrium

    def followed(self) -> "Continuation":
        """Go on to the end of the sequence, across any gap."""
        while True:
            for _ in self.towards(HIGHEST_Q):
                pass
            if not self._cross_gap():
                return self

    def _cross_gap(self) -> bool:
        """Try once to take the sequence up again beyond where it was lost."""
        if self.breaks_up or self.gap is not None or self._probed:
            return False
        self._probed = True
        return any(self._leap(self._q * factor) for factor in (2, 4))

    def solve(
        self,
        problem: Problem,
        q: float,
        guess: Equilibrium | None,
        gravity_ratio: float,
        limit: int = 60,
        stages: bool = True,
    ) -> Equilibrium | None:
        """A rough equilibrium, for which `q` and `gravity_ratio` are expected."""
        gravity_ratio = min(max(gravity_ratio, _AT_BREAK_UP / 2), 1.0)
        try:
            mesh = first_mesh(problem, q, gravity_ratio, 10 * _TOLERANCE * gravity_ratio)
            solver = self._solver(problem, *mesh, guess)
            equilibrium = iterate(solver, _TOLERANCE, self._record, limit)[0]
        except Diverged:
            cold = guess is None and problem.own_offset is not None and problem.kind == "q"
            return self._in_stages(problem, gravity_ratio) if cold and stages else None
        return equilibrium if equilibrium.gravity_ratio > 0 else None

    def _in_stages(self, problem: Problem, gravity_ratio: float) -> Equilibrium | None:
        """For a model that already rotates, even a slow rate moves the levels far.

        So its own rotation is taken out, and the new one put in, by the same growing share.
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
        return self._q if self.end is None else self.end

    @property
    def usable(self) -> float:
        """A q, at or just below `highest`, that the solver can be expected to reach."""
        if (
            self.breaks_up
            and self._gravity_ratio < _CLOSE_TO_BREAK_UP
            and self._problem.inertia < CONDENSED
        ):
            return self.highest - _LAST_USABLE / self._problem.fastest_level
        return self._q if self.breaks_up else 0.98 * self._q

    @property
    def _q(self) -> float:
        return self.equilibria[-1].q if self.equilibria else 0.0

    @property
    def _gravity_ratio(self) -> float:
        return self.equilibria[-1].gravity_ratio if self.equilibria else 1.0

    def _break_up(self) -> float:
        """The q at which the gravity ratio would vanish, going on as in the last step."""
        points = [
            (-1.0 / self._problem.fastest_level, 2.0),
            (0.0, 1.0),
            *((each.q, each.gravity_ratio) for each in self.equilibria),
        ]
        (earlier_q, earlier_gravity_ratio), (q, gravity_ratio) = points[-2:]
        return q + gravity_ratio / max(
            (earlier_gravity_ratio - gravity_ratio) / (q - earlier_q), 0.05
        )
