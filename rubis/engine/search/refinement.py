"""Solve on finer and finer meshes until the error is known to be small enough."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rubis.engine.equilibrium import Equilibrium
from rubis.engine.integrals import VolumeQuadrature
from rubis.engine.problem import SLOW_Q, Diverged, Problem
from rubis.engine.search.mesh import first_mesh, refined
from rubis.engine.solvers.iteration import SolverType, iterate
from rubis.engine.solvers.spherical import Spherical
from rubis.engine.solvers.spheroidal import Spheroidal
from rubis.numerics.elements import Angular, Radial

_MAX_REFINEMENTS = 5
# The rounding error of the potential. Divided by the gravity ratio, it is that of Req.
_ROUNDING = 2e-15
# That error holds for a potential well of this depth, in G M/R: a polytrope of index 3.
_USUAL_DEPTH = 3.5
# A slow rate tightens the tolerance, but not below this value, which rounding still allows.
_TIGHTEST_GOAL = 1e-13
# An error below this that has stopped falling is attributed to rounding.
_ROUNDING_FLOOR = 1e-11


class Solution(NamedTuple):
    """An equilibrium, with its estimated error and the name of the solver that found it."""

    equilibrium: Equilibrium
    error: float
    solver: str
    gap: float | None = None  # as `Continuation.gap`


class Accuracy(NamedTuple):
    """The `tolerance` and `degree` of `deform`, and a function to call with each change."""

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

    `q` and `gravity_ratio` are the values expected of the solution. `rate_slope` is a measured
    value to use in place of `Problem.rate_slope`. If the tolerance cannot be met, the best solution
    is returned with its error. Raises `Diverged` unless at least two meshes give an equilibrium.
    """
    tolerance, degree, record = accuracy
    # A giant's potential well is hundreds of times G M/R deep, and its rounding errors grow alike.
    depth = max(problem.profile.well_depth / _USUAL_DEPTH, 1.0)
    noise = _ROUNDING * depth / gravity_ratio
    # A slow rotator's deformation is small, so its tolerance is made smaller in proportion.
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

    # If the degree is imposed, the first mesh has a lower one, so that the two can be compared.
    lower = None if degree is None else max(degree - max(2, degree // 6), 2)
    previous, _ = solve(first_mesh(problem, q, gravity_ratio, goal, lower), guess)
    angles = (0, solver.max_angles) if degree is None else (degree // 2 + 1,) * 2
    best: Solution | None = None
    for effort in range(_MAX_REFINEMENTS):
        radial, angular = refined(problem, previous, goal, effort, angles)
        if best is not None and radial.nodes.size * angular.count > solver.max_nodes:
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
        cannot_improve = _out_of_angles(equilibrium, error, angles[1], degree) or (
            best is not None and effort > 1 and _stopped_falling(error, best.error, noise, degree)
        )
        if best is None or error < 3 * best.error:  # otherwise rounding has spoilt the finer mesh
            best = Solution(equilibrium, error, solver.name)
        if error <= goal or cannot_improve:
            break
        previous = equilibrium
    assert best is not None
    if solver is Spherical and best.error > goal:
        return best._replace(error=max(best.error, _spheroidal_step(best.equilibrium, problem)))
    return best


def _has_the_rate(equilibrium: Equilibrium, problem: Problem, tolerance: float) -> bool:
    """Tell whether the rate was reached. The iteration can also stall at the turning point."""
    return (
        abs(equilibrium.rate(problem) - problem.value) <= (1e-7 + 100 * tolerance) * problem.value
    )


def _out_of_angles(equilibrium: Equilibrium, error: float, most: int, degree: int | None) -> bool:
    """Tell whether refinement must stop because the mesh has the `most` angles allowed.

    With an imposed degree, radial refinement goes on while the angles are not the source of the
    error.
    """
    if equilibrium.angular.count < most:
        return False
    return degree is None or _angular_tail(equilibrium) > error / 100


def _stopped_falling(error: float, before: float, noise: float, degree: int | None) -> bool:
    """Tell whether rounding or an imposed degree kept a refinement from halving the error."""
    return error > before / 2 and (degree is not None or error < _ROUNDING_FLOOR + 100 * noise)


def _angular_tail(equilibrium: Equilibrium) -> float:
    """Estimate the relative error of the surface that comes from truncating its angular series."""
    return float(equilibrium.angular.tail(equilibrium.surface)) / equilibrium.equatorial_radius


def _error_of_levels(equilibrium: Equilibrium, problem: Problem) -> float:
    """Compare the mass within the spherical solver's level surfaces with the mass on its grid.

    That solver finds the surfaces only at the end, so the difference measures their error.
    """
    return abs(VolumeQuadrature(equilibrium, problem.profile, 2).mass / equilibrium.mass - 1)


def _spheroidal_step(equilibrium: Equilibrium, problem: Problem) -> float:
    """Return how far one step of the spheroidal solver moves the surface of a spherical solution.

    This is an independent estimate of the error. The surface cuts across the spherical solver's
    grid, so that solver converges erratically, and two of its meshes can agree by chance.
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
    """Return the largest of the relative changes in surface and mass, and ten times that in J2."""
    mu = np.append(fine.angular.mu, 1.0)
    old, new = (each.surface @ each.angular.interpolation(mu) for each in (coarse, fine))
    return max(
        float(np.abs(old / new - 1).max()),
        abs(coarse.mass / fine.mass - 1),
        10 * abs(coarse.far_quadrupole - fine.far_quadrupole),
    )
