"""Follow a mode from the non-rotating body to the body's own rate, by continuation.

The rotation rate rises in steps, and each step takes the mode that most resembles the previous one.
The measure of that resemblance is the *share*, equation (C6). A *stage* is the mode at the end of
a step. Modes of high degree cross the followed mode all the time, and barely couple to it. A step
that lands on such a crossing finds the followed mode divided between two modes of nearly the same
frequency. So each step hands on the projection of the previous displacement on all such modes,
which is the followed mode again. The equations (C...) are those of docs/theory/labels.md.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rubis.common.arrays import Numbers
from rubis.modes._solver.accuracy.error_estimate import Solution, assess, transfer, truncation_error
from rubis.modes._solver.accuracy.mode_matching import most_like, polish
from rubis.modes._solver.accuracy.refinement import Tolerance, harmonics_needed, is_converged
from rubis.modes._solver.cost import MOST_HARMONICS, affordable
from rubis.modes._solver.discretisation.body import Body
from rubis.modes._solver.discretisation.equations import Problem
from rubis.modes._solver.discretisation.harmonics import Harmonics
from rubis.modes._solver.discretisation.mesh import mesh_for
from rubis.modes._solver.eigensolver.subspace import Ritz, Subspace
from rubis.modes._solver.labels import giants, nonrotating
from rubis.modes._solver.labels.shared_interfaces import SharingProblem
from rubis.modes._solver.ranges.planning import spin_parameter

# The steps only have to identify the mode, so their radial polynomials have this low degree.
STEP_ORDER = 4
# The coarse mesh of the steps is made for this tolerance. With `STEP_ORDER`, it gives about 1e-3.
_COARSE_TOLERANCE = 1e-4
# The coarse mesh is used only if its mode at rest has this share of the accurate one.
_LEAST_COARSE_SHARE = 0.995
# It is used only up to this `detuning`, beyond which the mode takes on unresolved high degrees.
_MOST_COARSE_DETUNING = 1.0
# It may shift the mode at rest by this many radial orders. More would misplace the crossings.
_MOST_COARSE_SHIFT = 0.05
# A step aims to leave at most this part of the kinetic energy in its last harmonic.
_STEP_ANGULAR_ERROR = 2e-3
# The steps add at most this many harmonics, which is enough for p modes of order 20 at omega = 0.8.
_MOST_ADDED_HARMONICS = 60

# The mesh of the mode at rest is also the first mesh at the full rate, where the mode's error is
# larger. It is made for this fraction of the tolerance, or of 1e-6 if the tolerance is looser.
_TOLERANCE_AT_REST = 0.3
# Rotation mixes a p mode with g modes of higher degrees. Its mesh is made for this many more.
_ADDED_DEGREES = 6
# Those degrees are added only if their g modes have fewer nodes than this, and so cost little.
_MOST_ADDED_NODES = 12

# The length of a step is chosen so that its share should be this, equation (C7).
_AIMED_SHARE = 0.92
# A step with a smaller share than this has met an avoided crossing, and is halved.
CLEAR_SHARE = 0.8
# With a smaller share than this, another mode could have a better claim to the label.
AMBIGUOUS_SHARE = 0.5
# With a smaller share than this, there is nothing left to follow.
_DISSOLVED_SHARE = 0.1
# The shortest step is this fraction of the first. An avoided crossing that is narrower still is
# stepped over, so that the mode keeps its character.
_SHORTEST_STEP = 1 / 8
# The shortest step also adds at most this to the detuning, so that a p mode changes smoothly.
_DETUNING_OF_SHORTEST_STEP = 0.08
# Modes have nearly the same frequency within this fraction of the spacing of the radial orders.
# That is less than the small separation of l = 0 and l = 2, which must not be joined.
_SAME_FREQUENCY = 0.02


class Followed(NamedTuple):
    """A mode that was followed to the full rate."""

    solution: Solution
    purity: float  # equation (C9)
    weakest_fraction: float  # the fraction of the rate at which the step of least share ended
    pure_p_mode: bool  # whether it stands for a cluster of mixed modes: see `giants.py`


class Ended(NamedTuple):
    """A continuation that was given up, so that its label gets no mode.

    The mode met a corotation layer, or dissolved among others, or its refinement did not converge.
    """

    fraction: float  # of the rate, at which that happened
    corotation: bool  # whether the cause is a corotation layer


@dataclass(frozen=True)
class _Stage:
    """The mode at rest, or at the end of a step."""

    problem: Problem
    displacement: Numbers  # the part by which the next step recognises the mode
    sigma: complex
    rotation: float  # the mean of Omega over the kinetic energy, divided by the rate's fraction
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
        # The spin parameter, 2 Omega/w, measures the Coriolis force at the full rate.
        self._spin_parameter = spin_parameter(self._body, frequency)
        self._slow_radial = self._degree == 0 and self._spin_parameter > 1
        self._cavity = giants.dense_cavity(self._body, frequency) if self._degree == 0 else None
        self._start = self._on_coarse_mesh()

    def follow(self, m: int, tolerance: Tolerance) -> Followed | Ended:
        """Follow the mode of azimuthal order m to the full rate, and refine it there."""
        body, mesh = self._body, self._start.problem.mesh
        mesh = self._cavity.absorbing(mesh) if self._cavity else mesh
        lowest = abs(m) + (self._degree + m) % 2
        count = tolerance.harmonics or (self._degree - lowest) // 2 + 3
        harmonics, most_harmonics = Harmonics(m, lowest, count, True), count + _MOST_ADDED_HARMONICS
        rotation, slope = self._first_order(Problem(body, mesh, harmonics, STEP_ORDER))
        path = [replace(self._start, rotation=rotation)]
        step = first_step = self._first_step()
        while (reached := path[-1].problem.fraction) < 1:
            # The remaining steps are made equal, so that the last is not needlessly short. They
            # may be a tenth longer than `step`, if that saves one.
            remaining = math.ceil((1 - reached) / step - 0.1)
            fraction = 1.0 if remaining <= 1 else reached + (1 - reached) / remaining
            step = fraction - reached
            # The detuning reached is f^2 D, so a step adds 2 f D times its length.
            shortest = min(
                _SHORTEST_STEP * first_step,
                _DETUNING_OF_SHORTEST_STEP / (2 * fraction * self._detuning),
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
                harmonics = replace(harmonics, count=min(count, most_harmonics))
            # The step is repeated at half its length, or else with more harmonics, if it needs to.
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
            # That problem therefore repeats the last step, from the stage before it.
            path = path[:-1]
        reference = path[-1].displacement, path[-1].problem
        count = tolerance.harmonics or _final_harmonics(rough, tolerance, self._order > 0)
        while count > 1 and not affordable(self._rest.problem.mesh.count, count):
            count -= 1  # the mode then misses the tolerance, and its error says so
        problem = SharingProblem(
            self._body, self._rest.problem.mesh, replace(rough.problem.harmonics, count=count)
        )
        if self._cavity:
            solution, share, pure = self._cavity.refine(problem, rough, tolerance, reference)
        else:
            (solution, share), pure = polish(problem, rough, tolerance, reference), False
            # As in `_advance`, the share is taken of the identifying part alone.
            share /= self._identifying_part(solution.problem, solution.displacement)[1]
        if not pure and not is_converged(solution):
            return Ended(1.0, corotation=False)
        shares = [(stage.share, stage.problem.fraction) for stage in path[1:]] + [(share, 1.0)]
        least, weakest = min(shares)
        # A step whose share stayed low after halving has left part of the mode behind for good.
        # Such losses multiply, equation (C9).
        kept = math.prod(share for share, _ in shares if share < CLEAR_SHARE)
        return Followed(solution, min(least, kept), weakest, pure)

    def _on_coarse_mesh(self) -> _Stage:
        """The mode at rest on the mesh of the steps: a coarse one if it serves, else its own."""
        rest, frequency = self._rest, self._rest.frequency
        own = _Stage(rest.problem, rest.displacement, frequency, 0.0, 1.0)
        # The w^2 of a slow radial mode is a small difference of large terms.
        if self._slow_radial or self._detuning > _MOST_COARSE_DETUNING:
            return own
        mesh = mesh_for(self._body.medium, (abs(frequency),) * 2, self._degree, _COARSE_TOLERANCE)
        problem = replace(rest.problem, mesh=mesh, order=STEP_ORDER)
        coarse, *_ = self._advance(problem, own, frequency)
        shift = abs(coarse.sigma / frequency - 1) / self._spacing
        return coarse if coarse.share > _LEAST_COARSE_SHARE and shift < _MOST_COARSE_SHIFT else own

    def _first_order(self, rotating: Problem) -> tuple[float, float]:
        """The mode's mean Omega, and the derivative of sigma in the fraction of the rate, (C8)."""
        displacement = transfer(self._start.displacement, self._start.problem, rotating)
        energy = rotating.energy
        forces = energy.forces(displacement, [energy.wave_action(0.0), energy.kinetic])
        action, kinetic = (float(np.vdot(displacement, force).real) for force in forces)
        rotation = energy.mean_rotation(displacement)
        return rotation, -action / (2 * kinetic) - rotating.harmonics.m * rotation

    def _first_step(self) -> float:
        """The fraction of the rate up to which rotation is a small perturbation, equation (C7)."""
        # The three terms give w/(4 Omega), 1/(3 sqrt(D)) and 1.
        spin = min(self._spin_parameter, 2.0) if self._slow_radial else self._spin_parameter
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
        """Take one step from the stage `last` to a problem, given an estimate of sigma there.

        Returns the new stage, the subspace of the iteration, and the single mode in it that most
        resembles `last`.
        """
        reference = transfer(last.displacement, last.problem, problem)
        m, close = problem.harmonics.m, _SAME_FREQUENCY * self._spacing
        advection = m * problem.fraction * last.rotation
        reference_energy = problem.energy.kinetic_product(reference, reference).real
        space, ritz = most_like(
            problem, reference, sigma + advection, sigma, close / 2, reference_energy
        )
        if self._slow_radial and not ritz.frequency[0].imag and ritz.frequency[0].real < 0:
            mirrored = -ritz.frequency[0]  # the same mode, since m = 0
            space, ritz = most_like(problem, reference, mirrored, mirrored, close / 2)
        rotation = problem.energy.mean_rotation(ritz.displacement[0])
        sigma = ritz.frequency[0] - m * rotation

        # Project the reference on the modes of nearly that frequency. Each of the `vectors` holds
        # one mode's coefficients in the subspace, whose basis is orthonormal in kinetic energy.
        offsets, vectors = space.spectrum()
        distance = space.target + offsets - ritz.frequency[0]
        nearby = np.abs(distance) <= close * abs(sigma)
        amplitudes = np.linalg.lstsq(vectors[nearby].T, space.overlaps(reference), rcond=1e-3)[0]
        projection = amplitudes @ vectors[nearby]
        norm = np.linalg.norm(projection)
        (displacement,) = space.combine(np.real_if_close(projection / norm)[None])
        displacement, identifying_energy = self._identifying_part(problem, displacement)
        stage = _Stage(
            problem,
            displacement,
            complex(sigma + np.average(distance[nearby], weights=np.abs(amplitudes) ** 2)),
            rotation / problem.fraction if problem.fraction else 0.0,
            min(float(norm**2 / (reference_energy * identifying_energy)), 1.0),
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
        elif self._cavity:
            part = self._cavity.without_gravity_waves(problem, displacement)
        else:
            return displacement, 1.0
        return part, problem.energy.kinetic_product(part, part).real


def starting_mode(body: Body, degree: int, order: int, tolerance: float) -> Solution:
    """Compute the mode at rest from which a continuation starts, on a mesh for the full rate.

    The mode is solved alone, so that its mesh does not depend on the other orders of a request.
    """
    frequency = nonrotating.asymptotic_frequency(body.medium, degree, order)
    few_nodes = body.medium.cavities.g_nodes(degree + _ADDED_DEGREES, frequency) < _MOST_ADDED_NODES
    tolerance = _TOLERANCE_AT_REST * min(tolerance, 1e-6)
    if order > 0 and few_nodes:
        # The added degrees already make the mesh finer, so half of the margin is enough.
        return nonrotating.labelled(body, degree, [order], 2 * tolerance, _ADDED_DEGREES)[0]
    return nonrotating.labelled(body, degree, [order], tolerance)[0]


def nodes_of(body: Body, degree: int, order: int, frequency: float) -> tuple[int, int]:
    """Estimate a mode's numbers of acoustic and of buoyant nodes, whose difference is its order."""
    buoyant = max(int(body.medium.cavities.g_nodes(degree, frequency)), -order)
    return order + buoyant, buoyant


def detuning(body: Body, acoustic_nodes: float) -> float:
    """By about how many radial orders the flattening at the full rate moves a p mode, (C7).

    The result is never exactly zero, so that a caller may divide by it.
    """
    return abs(body.model.flattening) * (acoustic_nodes + 1) + 1e-30


def _next_harmonics(problem: Problem, displacement: Numbers) -> tuple[int, bool]:
    """Choose the number of harmonics of the next step, from the displacement of this one.

    Also returns whether this step had so few harmonics that it must be repeated.
    """
    tail = giants.energy_by_harmonic(problem, displacement)
    error = truncation_error(tail)
    if error > _STEP_ANGULAR_ERROR:
        return harmonics_needed(tail, error, _STEP_ANGULAR_ERROR), error > 20 * _STEP_ANGULAR_ERROR
    # Two are kept to spare. A mode seldom needs fewer at a higher rate, so only one is dropped.
    return max(int(np.flatnonzero(tail > _STEP_ANGULAR_ERROR)[-1]) + 3, tail.size - 1), False


def _final_harmonics(rough: Solution, tolerance: Tolerance, is_p_mode: bool) -> int:
    """Guess how many harmonics meet the tolerance, by extrapolating the fall of their energy.

    The first `known` harmonics leave an `error`, whose logarithm drops by `fall` with each further
    harmonic, until the error reaches `aim`.
    """
    tail, allowed = rough.angular_shares, tolerance.allowed(rough)
    if is_p_mode:
        # The last harmonics of a p mode show the modes of high degree that happen to lie near it,
        # and not its trend. From the last one that holds 1 % of the largest, the energy
        # falls on average by the square root of the flattening from each to the next.
        known, error = int(np.flatnonzero(tail > 0.01 * tail.max())[-1]) + 1, 0.01
        fall = -math.log(abs(rough.problem.body.model.flattening) + 1e-300) / 2
        aim = allowed
    else:
        known, error = tail.size, rough.angular_error
        span = min(tail.size - 1 - int(tail.argmax()), 2)
        fall = math.log(tail[-1 - span] / max(error, 1e-300)) / span if span else 0.0
        # An eighth is half of what (C12) allows the harmonics. A g mode may keep more energy in
        # its last harmonics, which shift it little: see `Solution.g_mode_order`.
        aim = allowed * (rough.g_mode_order if rough.buoyant else 1.0) / 8
    more = math.log(max(error / aim, 1.0)) / max(fall, 1.0)
    return min(max(known + math.ceil(more), tail.size), MOST_HARMONICS)
