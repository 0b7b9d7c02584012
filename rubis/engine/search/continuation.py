"""Follow the equilibria of one model from rest towards break-up, at low resolution.

This gives fast rotators their first guess, and finds where the sequence ends.
"""

import math
from collections.abc import Callable, Iterator

from rubis.engine.equilibrium import Equilibrium
from rubis.engine.problem import Diverged, Problem
from rubis.engine.search.mesh import first_mesh
from rubis.engine.solvers.iteration import SolverType, iterate

HIGHEST_Q = 2.5  # a flat disc of uniform density has 3 pi/4
_TOLERANCE = 1e-6
_CLOSE_MARGIN = 4e-3  # from here, break-up can be extrapolated
_SMALLEST_MARGIN = 2e-5
_SMALLEST_STEP = 4e-3
_MOST_ATTEMPTS = 50


class Continuation:
    """Equilibria at rising q.

    Attributes
    ----------
    equilibria, detours : list of Equilibrium
        The steps taken, in order, and equilibria solved between them.
    end : float or None
        The highest q that has an equilibrium, once the sequence has been followed that far.
    sheds : bool
        Whether it ends because gravity vanishes on the equator. Otherwise the solver lost it.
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
        self.sheds = False
        self._attempts, self._probed = 0, False

    def towards(self, goal: float, longest_step: float = math.inf) -> Iterator[Equilibrium]:
        """Yield each new equilibrium, up to q = `goal` or the end of the sequence."""
        step = min(max(0.42 / self._problem.severity, self._q), longest_step)
        while self.end is None and self._q < goal:
            shedding, last = self._shedding(), self.equilibria[-1] if self.equilibria else None
            if self._margin < (_CLOSE_MARGIN if goal > shedding else _SMALLEST_MARGIN):
                self.end, self.sheds = shedding, True
                return
            q = min(goal, self._q + step, self._q + 0.85 * (shedding - self._q))
            margin = self._margin * (shedding - q) / (shedding - self._q)
            equilibrium = self.solve(self._problem.at(q), q, last, margin)
            self._attempts += 1
            if equilibrium is None:
                step = (q - self._q) / 2.5
            else:
                step = min(1.6 * (q - self._q), longest_step)
                self.equilibria.append(equilibrium)
                yield equilibrium
            lost = equilibrium is None and (step < _SMALLEST_STEP * self._q or step < 1e-9)
            if lost and self._margin < 0.02:
                if goal > shedding or step < 0.1 * (shedding - self._q):
                    self.end, self.sheds = shedding, True
            elif lost or self._attempts >= _MOST_ATTEMPTS or self._q >= HIGHEST_Q:
                self.end = self._q

    def reach(self, q: float) -> Equilibrium | None:
        """The equilibrium at q, by steps from the last one or else across a gap."""
        for _ in self.towards(q):
            pass
        if self.equilibria and self._q == q:
            return self.equilibria[-1]
        return None if self.sheds else self._leap(q)

    def _leap(self, q: float) -> Equilibrium | None:
        """Start afresh at a q beyond the end. Strong differential rotation can leave a gap."""
        if self._problem.barrier <= 1 or q >= 1:
            return None
        equilibrium = self.solve(self._problem.at(q), q, None, 1 - q, limit=100)
        if equilibrium is not None:
            self.equilibria.append(equilibrium)
            self.gap, self.end, self._attempts = self.gap or self.end, None, 0
        return equilibrium

    def followed(self) -> "Continuation":
        """The sequence, followed to its end and across any gap."""
        while True:
            for _ in self.towards(HIGHEST_Q):
                pass
            if not self._cross_gap():
                return self

    def _cross_gap(self) -> bool:
        """Try once to take the sequence up again beyond where it was lost."""
        if self.sheds or self.gap is not None or self._probed:
            return False
        self._probed = True
        return any(self._leap(self._q * factor) for factor in (2, 4))

    def solve(
        self, problem: Problem, q: float, guess: Equilibrium | None, margin: float, limit: int = 60
    ) -> Equilibrium | None:
        """A rough equilibrium, for which `q` and `margin` are expected."""
        margin = min(max(margin, _SMALLEST_MARGIN / 2), 1.0)
        try:
            mesh = first_mesh(problem, q, margin, 10 * _TOLERANCE * margin)
            solver = self._solver(problem, *mesh, guess)
            equilibrium = iterate(solver, _TOLERANCE, self._record, limit)[0]
        except Diverged:
            return None
        return equilibrium if equilibrium.margin > 0 else None

    @property
    def highest(self) -> float:
        return self._q if self.end is None else self.end

    @property
    def usable(self) -> float:
        """A q, at or just below `highest`, that the solver can be expected to reach."""
        if self.sheds and self._margin < _CLOSE_MARGIN and self._problem.inertia < 0.3:
            return self.highest - 6e-4
        return self._q if self.sheds else 0.98 * self._q

    @property
    def _q(self) -> float:
        return self.equilibria[-1].q if self.equilibria else 0.0

    @property
    def _margin(self) -> float:
        return self.equilibria[-1].margin if self.equilibria else 1.0

    def _shedding(self) -> float:
        """The q at which the margin would vanish, going on as in the last step."""
        points = [(-1.0, 2.0), (0.0, 1.0), *((each.q, each.margin) for each in self.equilibria)]
        (earlier_q, earlier_margin), (q, margin) = points[-2:]
        return q + margin / max((earlier_margin - margin) / (q - earlier_q), 0.05)
