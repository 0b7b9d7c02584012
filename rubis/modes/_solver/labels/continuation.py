"""Follow a mode from rest to the body's rate.

The rate rises in steps, and at each one the mode is that which is most like the last. A rotating
spectrum is dense with modes of high degree, which cross the one followed and barely couple to it.
A step that lands on such a crossing finds two mixtures. What is handed on is therefore the last
displacement's projection on all the modes close by in frequency, which puts the two together again.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rubis.common.arrays import Numbers
from rubis.modes._solver.accuracy.error_estimate import Solution, assess, transfer
from rubis.modes._solver.accuracy.mode_matching import most_like, polish
from rubis.modes._solver.accuracy.refinement import MOST_HARMONICS, Tolerance, harmonics_needed
from rubis.modes._solver.discretisation.body import Body
from rubis.modes._solver.discretisation.equations import Problem
from rubis.modes._solver.discretisation.harmonics import Harmonics
from rubis.modes._solver.discretisation.mesh import worst

# On the way, polynomials of this order hold frequencies to 1e-4, and the harmonics hold all but
# this share of the energy.
_ORDER, _TAIL = 4, 2e-3
_RADIAL_TAIL = 0.05  # the estimated error beyond which the mesh is refined on the way
_MOST_ADDED = 60  # harmonics: enough for p modes of order 20 at omega = 0.8
# A step aims to pass on this share of the kinetic energy, and is halved if it passes on less than
# the second figure. Below a half, another mode could have the larger share.
_AIMED_SHARE, CLEAR_SHARE, AMBIGUOUS_SHARE = 0.92, 0.8, 0.5
_DISSOLVED_SHARE = 0.1  # with less than this, there is nothing left to follow
# No step is shorter than this part of the first. An avoided crossing that is narrower still is
# stepped over, and the mode keeps its character. Of 72 modes of a delta Scuti star at omega = 0.5,
# two then lose their labels, against seven with a quarter.
_SHORTEST_STEP = 1 / 8
# But a step may always shrink to this change of `_detuning`, which reshapes any p mode smoothly.
_LEAST_DETUNING = 0.08
# "Close by" is this fraction of the spacing between consecutive radial orders: less than the small
# separation of l = 0 and 2, which must not be put together.
_CLOSE = 0.02


class Followed(NamedTuple):
    solution: Solution
    purity: float  # the share of the kinetic energy that was passed on, in the worst steps
    weakest_fraction: float  # of the rate, at which that happened


class Ended(NamedTuple):
    """The fraction of the rate at which a mode met a corotation layer, or else dissolved."""

    fraction: float
    corotation: bool


@dataclass(frozen=True)
class _Stage:
    """What is handed on from one rate."""

    problem: Problem
    displacement: Numbers
    sigma: complex
    rotation: float  # the mode's mean Omega, at the full rate
    share: float


def follow(rest: Solution, order: int, m: int, tolerance: Tolerance) -> Followed | Ended:
    """The mode of azimuthal order m that starts as `rest`, whose radial order is `order`."""
    body, mesh, degree = rest.problem.body, rest.problem.mesh, rest.problem.harmonics.lowest
    lowest = abs(m) + (degree + m) % 2
    harmonics = Harmonics(m, lowest, tolerance.harmonics or (degree - lowest) // 2 + 3, True)
    rotation, slope = _first_order(rest, Problem(body, mesh, harmonics, _ORDER))
    path = [_Stage(rest.problem, rest.displacement, rest.frequency, rotation, 1.0)]
    step = _first_step(rest, order)
    first, most = step, harmonics.count + _MOST_ADDED
    while (reached := path[-1].problem.fraction) < 1:
        # The steps that are left are made equal, so that the last is not a sliver.
        left = math.ceil((1 - reached) / step - 0.1)
        fraction = 1.0 if left <= 1 else reached + (1 - reached) / left
        problem = Problem(body, mesh, harmonics, _ORDER, fraction)
        shortest = min(
            _SHORTEST_STEP * first, _LEAST_DETUNING / (2 * fraction * _detuning(body, order))
        )
        step, sigma = fraction - reached, _extrapolate(path, slope, fraction, order)
        stage, solution = _advance(problem, path[-1], sigma, order)
        slow, fast = body.corotation(m)
        if not solution.frequency.imag and slow < solution.frequency.real / fraction < fast:
            return Ended(fraction, corotation=True)
        if mesh.count < 2 * rest.problem.mesh.count:
            mesh = mesh.split(worst(solution.radial_errors, _RADIAL_TAIL))
        if tolerance.harmonics is None:
            harmonics = replace(harmonics, count=min(_next_harmonics(solution), most))
            if solution.angular_error > 20 * _TAIL and harmonics.count > problem.harmonics.count:
                continue
        if stage.share < CLEAR_SHARE and step > 1.5 * shortest:
            step /= 2
            continue
        if stage.share < _DISSOLVED_SHARE:
            return Ended(fraction, corotation=False)
        path.append(stage)
        # The share that is lost goes as the square of the step.
        growth = math.sqrt((1 - _AIMED_SHARE) / max(1 - stage.share, 1e-6))
        step = max(step * min(growth, 2.0), shortest)

    if tolerance.harmonics is None:
        harmonics = replace(harmonics, count=_final_harmonics(solution, tolerance))
    solution, share = polish(
        Problem(body, mesh, harmonics),
        solution,
        tolerance,
        (path[-1].displacement, path[-1].problem),
    )
    shares = [(stage.share, stage.problem.fraction) for stage in path[1:]] + [(share, 1.0)]
    least, weakest = min(shares)
    # A step that no halving could mend has left the rest of the mode behind for good.
    kept = math.prod(share for share, _ in shares if share < CLEAR_SHARE)
    return Followed(solution, min(least, kept), weakest)


def _first_order(rest: Solution, rotating: Problem) -> tuple[float, float]:
    """The mode's mean Omega, and the change of its corotating frequency to first order in it."""
    displacement, energy = rest.on(rotating), rotating.energy
    terms = energy.forces(displacement, [energy.action(0.0), energy.kinetic])
    action, kinetic = (float(np.vdot(displacement, term).real) for term in terms)
    rotation = energy.mean_rotation(displacement)
    return rotation, -action / (2 * kinetic) - rotating.harmonics.m * rotation


def _first_step(rest: Solution, order: int) -> float:
    """As far as the Coriolis force and the flattening stay small perturbations."""
    body = rest.problem.body
    spin = 2 * max(abs(body.slowest), abs(body.fastest)) / abs(rest.frequency)
    return 0.5 / max(spin, 1.5 * math.sqrt(_detuning(body, order)), 0.5)


def _detuning(body: Body, order: int) -> float:
    """By about how many radial orders the whole flattening moves a p mode."""
    return abs(body.model.flattening) * (max(order, 0) + 1) + 1e-30


def _extrapolate(path: list[_Stage], slope: float, fraction: float, order: int) -> complex:
    """The corotating frequency, from a parabola through the last stages, or its slope at rest."""
    known = [(stage.problem.fraction, stage.sigma) for stage in path[-3:]]
    if len(known) == 3:
        x, sigma = zip(*known, strict=True)
        guess = complex(np.polyval(np.polyfit(x, sigma, 2), fraction))
    else:
        (_, first), (x1, last) = known[0], known[-1]
        curvature = (last - first - slope * x1) / x1**2 if x1 else 0.0
        guess = first + fraction * (slope + fraction * curvature)
    # A g mode's never reaches zero, but an f mode's does where a body turns secularly unstable.
    latest = known[-1][1]
    return guess if order >= 0 or guess.real > latest.real / 2 else 0.75 * latest


def _advance(problem: Problem, last: _Stage, sigma: complex, order: int) -> tuple[_Stage, Solution]:
    reference, spacing = transfer(last.displacement, last.problem, problem), 1 / (abs(order) + 2)
    advection = problem.harmonics.m * problem.fraction * last.rotation
    space, ritz = most_like(problem, reference, sigma + advection, sigma, _CLOSE * spacing / 2)
    (solution,) = assess(space, ritz)

    delta, vectors = space.spectrum()
    distance = space.frequency + delta - solution.frequency
    overlaps, whole = (
        space.overlaps(reference),
        problem.energy.kinetic_product(reference, reference),
    )
    nearby = np.abs(distance) <= _CLOSE * spacing * abs(solution.sigma)
    amounts = np.linalg.lstsq(vectors[nearby].T, overlaps, rcond=1e-3)[0]
    projection = amounts @ vectors[nearby]
    share = float(np.linalg.norm(projection) ** 2 / whole.real)
    (displacement,) = space.combine(np.real_if_close(projection / np.linalg.norm(projection))[None])
    sigma = solution.sigma + np.average(distance[nearby], weights=np.abs(amounts) ** 2)
    return _Stage(
        problem, displacement, sigma, solution.rotation / problem.fraction, share
    ), solution


def _next_harmonics(solution: Solution) -> int:
    """Those that hold the mode now and two to spare, or more if those at hand fall short."""
    tail = solution.angular_tail
    if solution.angular_error > _TAIL:
        return harmonics_needed(solution, _TAIL)
    # A mode seldom needs fewer at a higher rate, unless it has just left a crossing.
    return max(int(np.flatnonzero(tail > _TAIL)[-1]) + 3, tail.size - 1)


def _final_harmonics(rough: Solution, tolerance: Tolerance) -> int:
    """The fall of the energy from its peak, carried on to the tolerance."""
    tail = rough.angular_tail
    peak = int(tail.argmax())
    span = min(tail.size - 1 - peak, 2)
    fall = math.log(tail[-1 - span] / max(rough.angular_error, 1e-300)) / span if span else 0.0
    allowed = tolerance.allowed(rough) * (rough.crowding if rough.buoyant else 1.0)
    more = math.log(max(8 * rough.angular_error / allowed, 1.0)) / max(fall, 1.0)
    return min(tail.size + math.ceil(more), MOST_HARMONICS)
