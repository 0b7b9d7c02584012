"""Solve on finer and finer meshes until the error is known to be small enough."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rubis.engine.equilibrium import Equilibrium
from rubis.engine.integrals import Quadrature
from rubis.engine.problem import Diverged, Problem
from rubis.engine.search.mesh import first_mesh, refined
from rubis.engine.solvers.iteration import SolverType, iterate
from rubis.engine.solvers.spherical import Spherical
from rubis.numerics.elements import Angular, Radial

_MOST_REFINEMENTS = 5
_ROUNDING = 4e-15


class Solution(NamedTuple):
    equilibrium: Equilibrium
    error: float
    solver: str
    gap: float | None = None  # as `Continuation.gap`


class Accuracy(NamedTuple):
    """How accurately to solve, and whom to tell of each iteration's change."""

    tolerance: float
    degree: int | None
    record: Callable[[float], None]


def converge(
    problem: Problem,
    solver: SolverType,
    guess: Equilibrium | None,
    q: float,
    margin: float,
    accuracy: Accuracy,
    sensitivity: float | None = None,
) -> Solution:
    """Refine until two meshes in a row agree to the tolerance, and return the finer equilibrium.

    `q` and `margin` are those expected, and `sensitivity` overrides that of the problem. Raises
    `Diverged` unless two meshes give an equilibrium.
    """
    tolerance, degree, record = accuracy
    # The errors of a slow rotator shrink with its deformation, and should.
    goal = max(tolerance * min(1.0, 20 * q), min(tolerance, 1e-13))
    noise = 2e-15 / margin  # rounding in the potential, over the gravity at the equator
    damping = min(2 * (sensitivity or problem.sensitivity(q)), 1.0)

    def solve(mesh: tuple[Radial, Angular], start: Equilibrium | None) -> tuple[Equilibrium, float]:
        wanted = max(goal / 2 * damping, noise)
        equilibrium, change = iterate(solver(problem, *mesh, start), wanted, record)
        on_target = abs(equilibrium.rate(problem) / problem.value - 1) < 1e-7 + 100 * tolerance
        if not (equilibrium.margin > 0 and on_target):
            raise Diverged
        return equilibrium, change / damping

    # A fixed degree is checked against a lower one.
    lower = None if degree is None else max(degree - max(2, degree // 6), 2)
    previous, _ = solve(first_mesh(problem, q, margin, goal, lower), guess)
    angles = (0, solver.most_angles) if degree is None else (degree // 2 + 1,) * 2
    best: Solution | None = None
    for effort in range(_MOST_REFINEMENTS):
        radial, angular = refined(problem, previous, goal, effort, angles)
        if best is not None and radial.nodes.size * angular.count > solver.largest_grid:
            break
        try:
            equilibrium, change = solve((radial, angular), previous)
        except Diverged:
            if best is None:
                raise
            break
        error = max(_difference(previous, equilibrium), change / 2, _ROUNDING)
        if solver is Spherical:  # its levels are found afterwards, with errors of their own
            error = max(
                error, abs(Quadrature(equilibrium, problem.profile, 2).mass / equilibrium.mass - 1)
            )
        tail = float(angular.tail(equilibrium.surface)) / equilibrium.equatorial_radius
        if degree is not None:
            error = max(error, tail)
        out_of_angles = angular.count == angles[1] and (degree is None or tail > error / 100)
        slowing = best is not None and error > best.error / 2 and effort > 1
        stuck = out_of_angles or (slowing and bool(degree or error < 1e-11 + 100 * noise))
        if best is None or error < 3 * best.error:
            best = Solution(equilibrium, error, solver.name)
        if error <= goal or stuck:
            break
        previous = equilibrium
    assert best is not None
    return best


def _difference(coarse: Equilibrium, fine: Equilibrium) -> float:
    """The largest relative change of the surface and the mass, or ten times the change of J2."""
    mu = np.append(fine.angular.mu, 1.0)
    old, new = (each.surface @ each.angular.interpolation(mu) for each in (coarse, fine))
    return max(
        float(np.abs(old / new - 1).max()),
        abs(coarse.mass / fine.mass - 1),
        10 * abs(coarse.far_quadrupole - fine.far_quadrupole),
    )
