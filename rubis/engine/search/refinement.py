"""Solve on finer and finer meshes until the error is known to be small enough."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rubis.engine.equilibrium import Equilibrium
from rubis.engine.integrals import Quadrature
from rubis.engine.problem import SLOW_Q, Diverged, Problem
from rubis.engine.search.mesh import first_mesh, refined
from rubis.engine.solvers.iteration import SolverType, iterate
from rubis.engine.solvers.spherical import Spherical
from rubis.engine.solvers.spheroidal import Spheroidal
from rubis.numerics.elements import Angular, Radial

_MOST_REFINEMENTS = 5
_ROUNDING = 2e-15  # in the potential; it moves the equator by that over the gravity ratio
_USUAL_DEPTH = 3.5  # in G M/R: the potential well of n = 3, for which that was measured
_TIGHTEST_GOAL = 1e-13  # that a slow rate may impose: it can be met in spite of rounding
_ROUNDING_FLOOR = 1e-11  # below this, an error that has stopped falling is put down to rounding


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
    gravity_ratio: float,
    accuracy: Accuracy,
    rate_slope: float | None = None,
) -> Solution:
    """Refine until two meshes in a row agree to the tolerance, and return the finer equilibrium.

    `q` and `gravity_ratio` are those expected, and `rate_slope` overrides that of the problem.
    Raises `Diverged` unless two meshes give an equilibrium.
    """
    tolerance, degree, record = accuracy
    # A giant's potential well is hundreds of times G M/R deep, and is rounded that much more.
    depth = max(problem.profile.well_depth / _USUAL_DEPTH, 1.0)
    noise = _ROUNDING * depth / gravity_ratio
    # The errors of a slow rotator shrink with its deformation, and should.
    slowness = min(1.0, problem.displacement(q) / SLOW_Q)
    goal = max(tolerance * slowness, min(tolerance, _TIGHTEST_GOAL * depth))
    # Where the rate hardly depends on q, an iteration's change understates its error.
    understatement = min(2 * (rate_slope or problem.rate_slope(q)), 1.0)

    def solve(mesh: tuple[Radial, Angular], start: Equilibrium | None) -> tuple[Equilibrium, float]:
        wanted = max(goal / 2 * understatement, noise)
        equilibrium, remainder = iterate(solver(problem, *mesh, start), wanted, record)
        if not (equilibrium.gravity_ratio > 0 and _has_the_rate(equilibrium, problem, tolerance)):
            raise Diverged
        return equilibrium, remainder / understatement

    # A fixed degree is checked against a lower one.
    lower = None if degree is None else max(degree - max(2, degree // 6), 2)
    previous, _ = solve(first_mesh(problem, q, gravity_ratio, goal, lower), guess)
    angles = (0, solver.most_angles) if degree is None else (degree // 2 + 1,) * 2
    best: Solution | None = None
    for effort in range(_MOST_REFINEMENTS):
        radial, angular = refined(problem, previous, goal, effort, angles)
        if best is not None and radial.nodes.size * angular.count > solver.largest_grid:
            break
        try:
            equilibrium, remainder = solve((radial, angular), previous)
        except Diverged:
            if best is None:
                raise
            break
        error = max(_difference(previous, equilibrium), remainder / 2, 2 * _ROUNDING)
        if solver is Spherical:
            error = max(error, _error_of_levels(equilibrium, problem))
            if error <= goal:
                error = max(error, _spheroidal_step(equilibrium, problem))
        if degree is not None:
            error = max(error, _angular_tail(equilibrium))
        hopeless = _out_of_angles(equilibrium, error, angles[1], degree) or (
            best is not None and effort > 1 and _stopped_falling(error, best.error, noise, degree)
        )
        if best is None or error < 3 * best.error:  # otherwise rounding has spoilt the finer mesh
            best = Solution(equilibrium, error, solver.name)
        if error <= goal or hopeless:
            break
        previous = equilibrium
    assert best is not None
    if solver is Spherical and best.error > goal:
        return best._replace(error=max(best.error, _spheroidal_step(best.equilibrium, problem)))
    return best


def _has_the_rate(equilibrium: Equilibrium, problem: Problem, tolerance: float) -> bool:
    """False if the iteration came to rest at the fastest equilibrium, short of the rate."""
    return (
        abs(equilibrium.rate(problem) - problem.value) <= (1e-7 + 100 * tolerance) * problem.value
    )


def _out_of_angles(equilibrium: Equilibrium, error: float, most: int, degree: int | None) -> bool:
    """Whether no more angles are allowed. A fixed degree goes on if it is not what errs."""
    if equilibrium.angular.count < most:
        return False
    return degree is None or _angular_tail(equilibrium) > error / 100


def _stopped_falling(error: float, before: float, noise: float, degree: int | None) -> bool:
    """Whether a refinement failed to halve the error, for a reason that the next would share."""
    return error > before / 2 and (degree is not None or error < _ROUNDING_FLOOR + 100 * noise)


def _angular_tail(equilibrium: Equilibrium) -> float:
    return float(equilibrium.angular.tail(equilibrium.surface)) / equilibrium.equatorial_radius


def _error_of_levels(equilibrium: Equilibrium, problem: Problem) -> float:
    """The spherical solver finds its levels afterwards: how well do they hold its mass?"""
    return abs(Quadrature(equilibrium, problem.profile, 2).mass / equilibrium.mass - 1)


def _spheroidal_step(equilibrium: Equilibrium, problem: Problem) -> float:
    """How far one step of the other solver moves the surface of a spherical solution.

    A grid that the surface cuts converges erratically, so two of its meshes can agree by chance.
    """
    if problem.strongly_differential:  # the other solver is then the less reliable
        return 0.0
    try:
        mesh = equilibrium.radial, equilibrium.angular
        solver = Spheroidal(problem.at(equilibrium.q), *mesh, equilibrium)
        _, changes = solver.redistribute(solver.start, solver.gravitational_potential(solver.start))
    except Diverged:
        return 0.0
    return float(np.abs(changes[-1 - equilibrium.angular.count :]).max())


def _difference(coarse: Equilibrium, fine: Equilibrium) -> float:
    """The largest relative change of the surface and the mass, or ten times the change of J2."""
    mu = np.append(fine.angular.mu, 1.0)
    old, new = (each.surface @ each.angular.interpolation(mu) for each in (coarse, fine))
    return max(
        float(np.abs(old / new - 1).max()),
        abs(coarse.mass / fine.mass - 1),
        10 * abs(coarse.far_quadrupole - fine.far_quadrupole),
    )
