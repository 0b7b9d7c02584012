"""Follow the equilibria of one model from rest towards break-up, at low resolution.

This gives fast rotators their first guess, and finds where the sequence ends.
"""

import math
from collections.abc import Callable, Iterator

from rubis.engine.equilibrium import Figure
from rubis.engine.problem import Diverged, Problem
from rubis.engine.search.mesh import first_mesh
from rubis.engine.solvers.iteration import SolverType, iterate

HIGHEST_Q = 2.5  # a flat disc of uniform density has 3 pi/4
_TOLERANCE = 1e-6
_CLOSE_MARGIN = 4e-3  # from here, break-up can be extrapolated
_SMALLEST_MARGIN = 2e-5
_SMALLEST_STEP = 4e-3
_MOST_ATTEMPTS = 50


class Sequence:
    """Equilibria at rising q.

    Attributes
    ----------
    figures, detours : list of Figure
        The steps taken, in order, and figures solved between them.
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
        self.figures: list[Figure] = []
        self.detours: list[Figure] = []
        self.end: float | None = None
        self.gap: float | None = None
        self.sheds = False
        self._attempts, self._probed = 0, False

    def towards(self, goal: float, longest_step: float = math.inf) -> Iterator[Figure]:
        """Yield each new equilibrium, up to q = `goal` or the end of the sequence."""
        step = min(max(0.42 / self._problem.severity, self._q), longest_step)
        while self.end is None and self._q < goal:
            shedding, last = self._shedding(), self.figures[-1] if self.figures else None
            if self._margin < (_CLOSE_MARGIN if goal > shedding else _SMALLEST_MARGIN):
                self.end, self.sheds = shedding, True
                return
            q = min(goal, self._q + step, self._q + 0.85 * (shedding - self._q))
            margin = self._margin * (shedding - q) / (shedding - self._q)
            figure = self.solve(self._problem.at(q), q, last, margin)
            self._attempts += 1
            if figure is None:
                step = (q - self._q) / 2.5
            else:
                step = min(1.6 * (q - self._q), longest_step)
                self.figures.append(figure)
                yield figure
            lost = figure is None and (step < _SMALLEST_STEP * self._q or step < 1e-9)
            if lost and self._margin < 0.02:
                if goal > shedding or step < 0.1 * (shedding - self._q):
                    self.end, self.sheds = shedding, True
            elif lost or self._attempts >= _MOST_ATTEMPTS or self._q >= HIGHEST_Q:
                self.end = self._q

    def reach(self, q: float) -> Figure | None:
        """The equilibrium at q, by steps from the last one or else across a gap."""
        for _ in self.towards(q):
            pass
        if self.figures and self._q == q:
            return self.figures[-1]
        return None if self.sheds else self._leap(q)

    def _leap(self, q: float) -> Figure | None:
        """Start afresh at a q beyond the end. Strong differential rotation can leave a gap."""
        if self._problem.barrier <= 1 or q >= 1:
            return None
        figure = self.solve(self._problem.at(q), q, None, 1 - q, limit=100)
        if figure is not None:
            self.figures.append(figure)
            self.gap, self.end, self._attempts = self.gap or self.end, None, 0
        return figure

    def followed(self) -> "Sequence":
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
        self, problem: Problem, q: float, guess: Figure | None, margin: float, limit: int = 60
    ) -> Figure | None:
        """A rough equilibrium, for which `q` and `margin` are expected."""
        margin = min(max(margin, _SMALLEST_MARGIN / 2), 1.0)
        try:
            mesh = first_mesh(problem, q, margin, 10 * _TOLERANCE * margin)
            solver = self._solver(problem, *mesh, guess)
            figure = iterate(solver, _TOLERANCE, self._record, limit)[0]
        except Diverged:
            return None
        return figure if figure.margin > 0 else None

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
        return self.figures[-1].q if self.figures else 0.0

    @property
    def _margin(self) -> float:
        return self.figures[-1].margin if self.figures else 1.0

    def _shedding(self) -> float:
        """The q at which the margin would vanish, going on as in the last step."""
        points = [(-1.0, 2.0), (0.0, 1.0), *((each.q, each.margin) for each in self.figures)]
        (earlier_q, earlier_margin), (q, margin) = points[-2:]
        return q + margin / max((earlier_margin - margin) / (q - earlier_q), 0.05)
