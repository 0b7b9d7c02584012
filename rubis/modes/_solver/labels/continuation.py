"""Follow a mode from the non-rotating body to the body's own rate, by continuation.

The rotation rate rises in steps, and each step takes the mode that most resembles the previous one.
The spectrum of a rotating body is dense with modes of high degree, which cross the followed mode
and barely couple to it. A step that lands on such a crossing finds two mixtures. So each step hands
on the projection of the previous displacement on all the modes of nearly the same frequency, which
joins the two mixtures again. The equations (C...) are those of docs/theory/labels.md.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rubis.common.arrays import Numbers
from rubis.modes._solver.accuracy.error_estimate import Solution, assess, transfer
from rubis.modes._solver.accuracy.mode_matching import most_like, polish
from rubis.modes._solver.accuracy.refinement import Tolerance, harmonics_needed, is_converged
from rubis.modes._solver.cost import MOST_HARMONICS
from rubis.modes._solver.discretisation.body import Body
from rubis.modes._solver.discretisation.equations import Problem
from rubis.modes._solver.discretisation.harmonics import Harmonics
from rubis.modes._solver.discretisation.mesh import mesh_for
from rubis.modes._solver.eigensolver.subspace import Ritz, Subspace
from rubis.modes._solver.labels import giants, nonrotating
from rubis.modes._solver.labels.shared_interfaces import SharingProblem

# The steps only have to identify the mode. They use polynomials of this degree, on a mesh for this
# tolerance, which gives frequencies to about 1e-3. Their harmonics miss this share of the energy.
STEP_ORDER, _STEP_TOLERANCE, _STEP_ANGULAR_ERROR = 4, 1e-4, 2e-3
# That coarse mesh is used only if, at rest, it reproduces this share of the mode, and only up to
# this `detuning`. Beyond it, the mode takes on high degrees that the coarse mesh does not resolve.
_REPRODUCED_SHARE, _MOST_COARSE_DETUNING = 0.995, 1.0
# Nor may it shift the mode by more radial orders than this, which would misplace its crossings.
_MOST_COARSE_SHIFT = 0.05
# The mesh of the mode at rest is also the first mesh at the full rate, where the mode's error is
# larger. It is made for this fraction of the tolerance, or of 1e-6 if the tolerance is looser.
_TOLERANCE_AT_REST = 0.3
# Rotation mixes a p mode with the g modes of higher degrees. Its mesh resolves those of up to so
# many more degrees, provided that they have fewer than so many nodes, and then needs less margin.
_ADDED_DEGREES, _FEW_NODES = 6, 12
_MOST_ADDED_HARMONICS = 60  # enough for p modes of order 20 at omega = 0.8
# A step aims to pass on the first share of the kinetic energy, and is halved if it passes on less
# than the second. Below the third, another mode could have the larger share.
_AIMED_SHARE, CLEAR_SHARE, AMBIGUOUS_SHARE = 0.92, 0.8, 0.5
_DISSOLVED_SHARE = 0.1  # with less than this, there is nothing left to follow
# No step is shorter than this fraction of the first. An avoided crossing that is narrower still is
# stepped over, so that the mode keeps its character.
_SHORTEST_STEP = 1 / 8
# But a step may always shrink to this change of `detuning`, which reshapes any p mode smoothly.
_LEAST_DETUNING = 0.08
# Modes have nearly the same frequency within this fraction of the spacing of the radial orders.
# That is less than the small separation of l = 0 and l = 2, which must not be joined.
_CLOSE = 0.02


class Followed(NamedTuple):
    """A mode that was followed to the full rate."""

    solution: Solution
    purity: float  # the share of the kinetic energy that the worst steps passed on, (C9)
    weakest_fraction: float  # the fraction of the rate at which the worst step ended
    pure_p_mode: bool  # whether it stands for a cluster of mixed modes: see `giants.py`


class Ended(NamedTuple):
    """The fraction of the rate at which a mode met a corotation layer, or else was lost."""

    fraction: float
    corotation: bool


@dataclass(frozen=True)
class _Stage:
    """The mode at one rate of the continuation."""

    problem: Problem
    displacement: Numbers  # the part by which the next step recognises the mode
    sigma: complex
    rotation: float  # the mean of Omega over the kinetic energy, scaled to the full rate
    share: float  # of the previous stage's displacement, (C6)


class Continuation:
    """The continuation of one mode at rest, of radial order `order`, for any m.

    The steps depend on that mode alone, and so does the result: it is the same whichever other
    modes are asked for.
    """

    def __init__(self, rest: Solution, order: int) -> None:
        self._rest, self._order = rest, order
        self._body, self._degree = rest.problem.body, rest.problem.harmonics.lowest
        frequency = abs(rest.frequency)
        acoustic, buoyant = nodes_of(self._body, self._degree, order, frequency)
        self._detuning = detuning(self._body, acoustic)
        self._spacing = 1 / (acoustic + buoyant + 2)  # of the radial orders, over the frequency
        self._spin = 2 * max(abs(self._body.slowest), abs(self._body.fastest)) / frequency
        self._slow_radial = self._degree == 0 and self._spin > 1
        self._core = giants.dense_cavity(self._body, frequency) if self._degree == 0 else None
        self._start = self._on_coarse_mesh()

    def follow(self, m: int, tolerance: Tolerance) -> Followed | Ended:
        """Follow the mode of azimuthal order m to the full rate, and refine it there."""
        body, mesh = self._body, self._start.problem.mesh
        mesh = self._core.absorbing(mesh) if self._core else mesh
        lowest = abs(m) + (self._degree + m) % 2
        count = tolerance.harmonics or (self._degree - lowest) // 2 + 3
        harmonics, most = Harmonics(m, lowest, count, True), count + _MOST_ADDED_HARMONICS
        rotation, slope = self._first_order(Problem(body, mesh, harmonics, STEP_ORDER))
        path = [replace(self._start, rotation=rotation)]
        step = first = self._first_step()
        while (reached := path[-1].problem.fraction) < 1:
            # The remaining steps are made equal, so that the last is not needlessly short.
            remaining = math.ceil((1 - reached) / step - 0.1)
            fraction = 1.0 if remaining <= 1 else reached + (1 - reached) / remaining
            step = fraction - reached
            shortest = min(
                _SHORTEST_STEP * first, _LEAST_DETUNING / (2 * fraction * self._detuning)
            )
            problem = SharingProblem(body, mesh, harmonics, STEP_ORDER, fraction)
            sigma = self._extrapolate(path, slope, problem)
            stage, space, ritz = self._advance(problem, path[-1], sigma)
            frequency, (slow, fast) = ritz.frequency[0], body.corotation(m)
            if not frequency.imag and slow < frequency.real / fraction < fast:
                return Ended(fraction, corotation=True)
            truncated = False
            if tolerance.harmonics is None:
                count, truncated = _next_harmonics(problem, stage.displacement)
                harmonics = replace(harmonics, count=min(count, most))
            if stage.share < CLEAR_SHARE and step > 1.5 * shortest:
                step /= 2
                continue
            if truncated and harmonics.count > problem.harmonics.count:
                continue
            if stage.share < _DISSOLVED_SHARE:
                return Ended(fraction, corotation=False)
            path.append(stage)
            # The share that a step loses goes as the square of its length, equation (C7).
            growth = math.sqrt((1 - _AIMED_SHARE) / max(1 - stage.share, 1e-6))
            step = max(step * min(growth, 2.0), shortest)
        return self._finish(path, assess(space, ritz)[0], tolerance)

    def _finish(
        self, path: list[_Stage], rough: Solution, tolerance: Tolerance
    ) -> Followed | Ended:
        """Refine the `rough` mode of the last step to the tolerance."""
        if path[-1].share < CLEAR_SHARE:
            # The full rate lies in an avoided crossing, which only the accurate problem can place.
            path = path[:-1]
        reference = path[-1].displacement, path[-1].problem
        count = tolerance.harmonics or _final_harmonics(rough, tolerance, self._order > 0)
        problem = SharingProblem(
            self._body, self._rest.problem.mesh, replace(rough.problem.harmonics, count=count)
        )
        if self._core:
            solution, share, pure = self._core.refine(problem, rough, tolerance, reference)
        else:
            (solution, share), pure = polish(problem, rough, tolerance, reference), False
            share /= self._identifying_part(solution.problem, solution.displacement)[1]
        if not pure and not is_converged(solution):
            return Ended(1.0, corotation=False)
        shares = [(stage.share, stage.problem.fraction) for stage in path[1:]] + [(share, 1.0)]
        least, weakest = min(shares)
        # A step that no halving could mend has left the rest of the mode behind for good.
        kept = math.prod(share for share, _ in shares if share < CLEAR_SHARE)
        return Followed(solution, min(least, kept), weakest, pure)

    def _on_coarse_mesh(self) -> _Stage:
        """The mode at rest on the mesh of the steps: a coarse one if it serves, else its own."""
        rest, frequency = self._rest, self._rest.frequency
        own = _Stage(rest.problem, rest.displacement, frequency, 0.0, 1.0)
        # The w^2 of a slow radial mode is a small difference of large terms.
        if self._slow_radial or self._detuning > _MOST_COARSE_DETUNING:
            return own
        mesh = mesh_for(self._body.medium, (abs(frequency),) * 2, self._degree, _STEP_TOLERANCE)
        problem = replace(rest.problem, mesh=mesh, order=STEP_ORDER)
        coarse, *_ = self._advance(problem, own, frequency)
        shift = abs(coarse.sigma / frequency - 1) / self._spacing
        return coarse if coarse.share > _REPRODUCED_SHARE and shift < _MOST_COARSE_SHIFT else own

    def _first_order(self, rotating: Problem) -> tuple[float, float]:
        """The mode's mean Omega, and the derivative of sigma in the fraction of the rate, (C8)."""
        displacement = transfer(self._start.displacement, self._start.problem, rotating)
        energy = rotating.energy
        forces = energy.forces(displacement, [energy.action(0.0), energy.kinetic])
        action, kinetic = (float(np.vdot(displacement, force).real) for force in forces)
        rotation = energy.mean_rotation(displacement)
        return rotation, -action / (2 * kinetic) - rotating.harmonics.m * rotation

    def _first_step(self) -> float:
        """The fraction of the rate up to which rotation is a small perturbation, equation (C7)."""
        spin = min(self._spin, 2.0) if self._slow_radial else self._spin
        return 0.5 / max(spin, 1.5 * math.sqrt(self._detuning), 0.5)

    def _extrapolate(self, path: list[_Stage], slope: float, problem: Problem) -> complex:
        """Predict sigma on a problem, from a parabola through the last three stages.

        Until there are three, `slope` gives the derivative of sigma at rest.
        """
        fractions = np.array([stage.problem.fraction for stage in path[-3:]])
        sigmas, fraction = np.array([stage.sigma for stage in path[-3:]]), problem.fraction
        if self._slow_radial:
            # Here sigma^2 is the smooth function, and passes through zero where rotation makes the
            # star stable. Near Gamma1 = 4/3, it rises by 2 Omega^2/3 (Ledoux 1945).
            rise = 2 / 3 * path[0].rotation ** 2
            if len(path) > 1:
                rise = np.diff(sigmas**2)[-1].real / np.diff(fractions**2)[-1]
            squared = (sigmas[-1] ** 2).real + rise * (fraction**2 - fractions[-1] ** 2)
            return complex(np.emath.sqrt(squared))
        if len(path) >= 3:
            guess = complex(np.polyval(np.polyfit(fractions, sigmas, 2), fraction))
        else:
            last = fractions[-1]
            curvature = (sigmas[-1] - sigmas[0] - slope * last) / last**2 if last else 0.0
            guess = complex(sigmas[0] + fraction * (slope + fraction * curvature))
        # The sigma of a g mode never reaches zero. That of an f mode does, where the body turns
        # secularly unstable.
        if self._order < 0 and guess.real <= sigmas[-1].real / 2:
            return complex(0.75 * sigmas[-1])
        return guess

    def _advance(
        self, problem: Problem, last: _Stage, sigma: complex
    ) -> tuple[_Stage, Subspace, Ritz]:
        """Take one step from the stage `last` to a problem, given an estimate of sigma there."""
        reference = transfer(last.displacement, last.problem, problem)
        m, close = problem.harmonics.m, _CLOSE * self._spacing
        advection = m * problem.fraction * last.rotation
        whole = problem.energy.kinetic_product(reference, reference).real
        space, ritz = most_like(problem, reference, sigma + advection, sigma, close / 2, whole)
        if self._slow_radial and not ritz.frequency[0].imag and ritz.frequency[0].real < 0:
            mirrored = -ritz.frequency[0]  # the same mode, since m = 0
            space, ritz = most_like(problem, reference, mirrored, mirrored, close / 2)
        rotation = problem.energy.mean_rotation(ritz.displacement[0])
        sigma = ritz.frequency[0] - m * rotation

        delta, vectors = space.spectrum()
        distance = space.frequency + delta - ritz.frequency[0]
        nearby = np.abs(distance) <= close * abs(sigma)
        amounts = np.linalg.lstsq(vectors[nearby].T, space.overlaps(reference), rcond=1e-3)[0]
        projection = amounts @ vectors[nearby]
        size = np.linalg.norm(projection)
        (displacement,) = space.combine(np.real_if_close(projection / size)[None])
        displacement, identifying_share = self._identifying_part(problem, displacement)
        stage = _Stage(
            problem,
            displacement,
            complex(sigma + np.average(distance[nearby], weights=np.abs(amounts) ** 2)),
            rotation / problem.fraction if problem.fraction else 0.0,
            min(float(size**2 / (whole * identifying_share)), 1.0),
        )
        return stage, space, ritz

    def _identifying_part(self, problem: Problem, displacement: Numbers) -> tuple[Numbers, float]:
        """The part of a displacement that identifies the mode, and its kinetic energy.

        That is the whole displacement, of unit energy, except for two kinds of radial mode. A
        giant's has gravity waves in the core, which the mesh does not resolve. A slow one has a
        toroidal motion that grows as Omega/sigma, and so changes abruptly at the lowest rates.
        """
        if self._slow_radial:
            harmonics = problem.harmonics
            part = displacement.copy()
            part[..., harmonics.all_degrees.size - harmonics.toroidal_degrees.size :] = 0
        elif self._core:
            part = self._core.without_gravity_waves(problem, displacement)
        else:
            return displacement, 1.0
        return part, problem.energy.kinetic_product(part, part).real


def starting_mode(body: Body, degree: int, order: int, tolerance: float) -> Solution:
    """Compute the mode at rest from which a continuation starts, on a mesh for the full rate.

    The mode is solved alone, so that its mesh does not depend on the other orders of a request.
    """
    frequency = nonrotating.asymptotic_frequency(body.medium, degree, order)
    few_nodes = body.medium.cavities.g_nodes(degree + _ADDED_DEGREES, frequency) < _FEW_NODES
    tolerance = _TOLERANCE_AT_REST * min(tolerance, 1e-6)
    if order > 0 and few_nodes:
        return nonrotating.labelled(body, degree, [order], 2 * tolerance, _ADDED_DEGREES)[0]
    return nonrotating.labelled(body, degree, [order], tolerance)[0]


def nodes_of(body: Body, degree: int, order: int, frequency: float) -> tuple[int, int]:
    """Estimate a mode's numbers of acoustic and of buoyant nodes, whose difference is its order."""
    buoyant = max(int(body.medium.cavities.g_nodes(degree, frequency)), -order)
    return order + buoyant, buoyant


def detuning(body: Body, acoustic_nodes: float) -> float:
    """By about how many radial orders the flattening at the full rate moves a p mode, (C7)."""
    return abs(body.model.flattening) * (acoustic_nodes + 1) + 1e-30


def _next_harmonics(problem: Problem, displacement: Numbers) -> tuple[int, bool]:
    """Choose the number of harmonics of the next step, from the displacement of this one.

    Also returns whether this step had so few harmonics that it must be repeated.
    """
    tail = giants.energy_by_harmonic(problem, displacement)
    # One harmonic can be small by chance, so the trend of the two before it counts too.
    error = max(tail[-1], tail[-2] * min(tail[-2] / (tail[-3] + 1e-300), 1.0))
    if error > _STEP_ANGULAR_ERROR:
        return harmonics_needed(tail, error, _STEP_ANGULAR_ERROR), error > 20 * _STEP_ANGULAR_ERROR
    # Two are kept to spare. A mode seldom needs fewer at a higher rate, so only one is dropped.
    return max(int(np.flatnonzero(tail > _STEP_ANGULAR_ERROR)[-1]) + 3, tail.size - 1), False


def _final_harmonics(rough: Solution, tolerance: Tolerance, is_p_mode: bool) -> int:
    """Guess how many harmonics meet the tolerance, by extrapolating the fall of their energy."""
    tail, allowed = rough.angular_tail, tolerance.allowed(rough)
    if is_p_mode:
        # The last harmonics of a p mode show the modes of high degree that happen to lie near it,
        # and not its trend. From the last one that holds 1 % of the largest share, the energy
        # falls on average by the square root of the flattening from each to the next.
        known, error = int(np.flatnonzero(tail > 0.01 * tail.max())[-1]) + 1, 0.01
        fall = -math.log(abs(rough.problem.body.model.flattening) + 1e-300) / 2
        aim = allowed
    else:
        known, error = tail.size, rough.angular_error
        span = min(tail.size - 1 - int(tail.argmax()), 2)
        fall = math.log(tail[-1 - span] / max(error, 1e-300)) / span if span else 0.0
        aim = allowed * (rough.crowding if rough.buoyant else 1.0) / 8
    more = math.log(max(error / aim, 1.0)) / max(fall, 1.0)
    return min(max(known + math.ceil(more), tail.size), MOST_HARMONICS)
