"""Choose the elements and the angles that a tolerance needs, and refine them."""

import math
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from rubis.common.arrays import Array
from rubis.engine.equilibrium import Equilibrium
from rubis.engine.problem import Problem
from rubis.numerics.elements import Angular, Radial, Stretch
from rubis.rotation.base import RotationLaw
from rubis.rotation.laws import Solid
from rubis.rotation.shellular import Shellular

THINNEST = 1e-9  # of R: a thinner element would leave too few digits between its nodes
_THINNEST_BY_CHOICE = 1e3 * THINNEST  # only the model's own jumps get thinner ones than this
_MOST_ELEMENTS = 250
_MOST_FIRST_ANGLES = 64
_TRIAL_ANGLES = 32
_HIGHEST_ORDER = 16
# The rest is tuned for speed alone: a first mesh that falls short is found out, and refined.
_ORDER_PER_DIGIT = 0.9
_DENSITY_SHARE = 0.1  # of the tolerance, that is left to the roughness of the density
_CORE_DENSITY = 0.6  # of the central one: the first element ends where it has fallen to this
_STRETCH_COST = 0.15  # digits that a unit of stretch loses in the rest of the body


def first_mesh(
    problem: Problem, q: float, gravity_ratio: float, tolerance: float, degree: int | None = None
) -> tuple[Radial, Angular]:
    """A mesh for the rate q, from the density and the expected gravity ratio alone."""
    # Under a shellular law, the level that is nearest to break-up may lie deep inside.
    surface_ratio = max(gravity_ratio, 1 - q) if problem.shellular else gravity_ratio
    displacement = problem.displacement(q)
    digits = -math.log10(tolerance / max(displacement, tolerance * 10))  # wanted of the deformation
    order = min(max(2 * round(_ORDER_PER_DIGIT * digits / 2), 6), 12)
    allowed = _DENSITY_SHARE * tolerance / max(displacement, 1e-30)
    edges = _follow_density(
        problem, _with_joints(problem, _skeleton(problem, surface_ratio)), order, allowed
    )
    vacuum = [1.42, 2.0] if surface_ratio > 0.3 else [1.05, 1.35, 2.0]  # finer beside a cusp
    stretch, per_digit = _angles(problem.law, problem.local_q(q), gravity_ratio)
    count = min(max(math.ceil(2.8 + digits * per_digit), 8), _MOST_FIRST_ANGLES)
    angular = Angular(count if degree is None else degree // 2 + 1, stretch)
    return Radial(np.append(edges, vacuum), order), angular


def refined(
    problem: Problem,
    equilibrium: Equilibrium,
    tolerance: float,
    effort: int,
    angles: tuple[int, int],
) -> tuple[Radial, Angular]:
    """A mesh finer everywhere, and most of all where the equilibrium's series have not died out.

    `effort` counts the refinements that have already fallen short of the tolerance, and `angles`
    holds the fewest and the most angles allowed.
    """
    radial, angular, edges = equilibrium.radial, equilibrium.angular, equilibrium.radial.edges
    count = min(max(_more_angles(equilibrium, tolerance), angles[0]), angles[1])
    if effort:
        tails = _radial_tails(equilibrium)
        edges = _halve(edges, tails > max(tolerance, tails.max() / 30))
        allowed = (
            _DENSITY_SHARE
            * tolerance
            / max(problem.displacement(equilibrium.q), 1e-30)
            / 30**effort
        )
        body = _follow_density(problem, edges[edges <= 1], radial.order, allowed)
        edges = np.append(body, edges[edges > 1])
    return Radial(edges, min(radial.order + 2, _HIGHEST_ORDER)), Angular(count, angular.stretch)


def _more_angles(equilibrium: Equilibrium, tolerance: float) -> int:
    """A sixth more, or up to 60 % more if a series that falls geometrically needs them."""
    angular, levels = equilibrium.angular, equilibrium.radius[: equilibrium.body.nodes.size]
    count = angular.count + max(2, angular.count // 6)
    tail = float(angular.tail(levels).max()) / equilibrium.equatorial_radius
    if tolerance < tail < 1:
        wanted = angular.count * math.log(tolerance) / math.log(tail)
        count = max(count, min(math.ceil(wanted), math.ceil(1.6 * angular.count)))
    return count


def _radial_tails(equilibrium: Equilibrium) -> Array:
    """The two highest polynomials of each element: of r in the body, and of Phi in vacuum."""
    radial, inside = equilibrium.radial, equilibrium.body.count
    radius, potential = (
        np.abs(radial.rule.to_modes[-2:] @ radial.split(field)).max(axis=(1, 2))
        for field in (equilibrium.radius, equilibrium.potential)
    )
    # An error in vacuum reaches the body only at second order.
    return np.append(radius[:inside] / equilibrium.equatorial_radius, potential[inside:] / 100)


def _angles(law: RotationLaw, q: float, gravity_ratio: float) -> tuple[Stretch, float]:
    """The stretch that suits the surface, and the angles that each digit then costs.

    Both come from Roche's model. In uniform rotation its surface has a branch point at
    mu = i cusp, which the stretch removes; for other laws a range of stretches is tried on it.
    """
    cusp = gravity_ratio / math.sqrt(max(q, 1e-9) * (2 + q))
    strength = math.asinh(1.45 / cusp)
    per_digit = 0.31 + 0.44 * strength
    if isinstance(law, Solid | Shellular):
        return Stretch(strength if strength > 0.2 else 0.0), per_digit

    usual = Angular(_TRIAL_ANGLES, Stretch(strength))
    trials = [usual, *_trials()]
    sine = np.array([trial.sine for trial in trials])
    surfaces = _roche_surface(law, max(1 - gravity_ratio, min(q, 0.5)), sine)
    tails = np.array([trial.tail(radii) for trial, radii in zip(trials, surfaces, strict=True)])
    if tails[0] < 1e-10:
        return usual.stretch, 1.2 * per_digit
    # Any stretch distorts the rest of the body, so it has to earn its place.
    digits = -np.log10(tails + 1e-11)
    best = int(np.argmax(digits - [_STRETCH_COST * sum(trial.stretch) for trial in trials]))
    return trials[best].stretch, _TRIAL_ANGLES / max(float(digits[best]), 1.0)


def _roche_surface(law: RotationLaw, q: float, sine: Array) -> Array:
    """r/Req of the surface around a point mass, by bisection."""
    surface, step = np.full_like(sine, 0.5), 0.25
    level = 1 + q * law._potential(np.ones(1))
    for _ in range(36):
        inside = 1 / surface + q * law._potential(surface * sine) > level
        surface, step = surface + np.where(inside, step, -step), step / 2
    return surface


@cache
def _trials() -> list[Angular]:
    return [
        Angular(_TRIAL_ANGLES, Stretch(equator, pole))
        for equator in (0.0, 1.0, 2.0, 3.0, 4.0)
        for pole in (0.0, 1.0, 1.7, 2.4, 3.1)
    ]


def _skeleton(problem: Problem, gravity_ratio: float) -> Array:
    """Edges on jumps and photosphere, graded away from a dense core and towards a cusp."""
    profile = problem.profile
    jumps = profile.jumps[profile.jumps < 1 - THINNEST]
    if jumps.size > _MOST_ELEMENTS // 2:
        steps = np.abs(profile.density(jumps, "above") - profile.density(jumps)) * jumps**2
        jumps = np.sort(jumps[np.argsort(steps)[-_MOST_ELEMENTS // 2 :]])
    jumps = jumps[np.diff(jumps, prepend=0.0) > THINNEST]
    fallen = profile.x[0][profile.rho[0] < _CORE_DENSITY * profile.rho[0, 0]]
    fixed = [min([0.25, *fallen[:1], *jumps[:1] / 1.5]), *jumps, 1.0]

    edges = [0.0]
    for base, top in pairwise(fixed):
        count = math.ceil(math.log(top / base) / math.log(2.0))
        edges += (base * (top / base) ** (np.arange(count) / count)).tolist()
    # In Roche's model, the levels have a branch point about the squared gravity ratio outside.
    depth = min(1 - edges[-1], 0.9)
    while depth > max(gravity_ratio**2 / 2.5, _THINNEST_BY_CHOICE):
        depth /= 2.5
        edges.append(1 - depth)
    # Values are most accurate on an edge, and a velocity refers to the photosphere.
    if np.abs(np.append(edges, 1.0) - problem.photosphere).min() > _THINNEST_BY_CHOICE:
        edges.append(problem.photosphere)
    return np.sort([*edges, 1.0])


def _with_joints(problem: Problem, edges: Array) -> Array:
    """Add the problem's joints. Each replaces any edge close to it that was a free choice."""
    joints = problem.joints
    if not joints.size:
        return edges
    inner, spacing = edges[1:-1], np.diff(edges)
    close = np.abs(inner[:, None] - joints).min(axis=1) < np.minimum(spacing[1:], spacing[:-1]) / 3
    needed = np.isin(inner, [*problem.profile.jumps, problem.photosphere])
    kept = np.concatenate([[0.0], inner[needed | ~close], [1.0]])
    return np.union1d(kept, joints[np.abs(joints[:, None] - kept).min(axis=1) > THINNEST])


def _follow_density(problem: Problem, edges: Array, order: int, tolerance: float) -> Array:
    """Halve the elements in which the density is too rough for a polynomial.

    The part of the density that an element misses displaces the levels there, and the displaced
    matter changes the mass and the potential: the error is of second order in that part. Only
    the central potential, on which every level rests, feels it at first order.
    """
    profile = problem.profile
    active = np.ones(edges.size - 1, dtype=bool)
    while active.any() and edges.size < _MOST_ELEMENTS:
        base, width = edges[:-1][active], np.diff(edges)[active]
        moments = profile.moments(base, edges[1:][active], order)
        column = 4 * np.pi * np.abs(moments[:, -2:]).sum(axis=1)
        middle = base + width / 2
        mass = profile.rough_mass(middle)
        errors = column**2 * width * middle**5 / mass**2
        errors += np.where(base == 0, 0.1 * column * width * middle**3 / mass, 0.0)
        rough = np.zeros(active.size, dtype=bool)
        rough[active] = (errors > tolerance) & (width > _THINNEST_BY_CHOICE)
        edges, active = _halve(edges, rough), np.repeat(rough, 1 + rough)
    return edges


def _halve(edges: Array, chosen: NDArray[np.bool_]) -> Array:
    return np.union1d(edges, (edges[:-1] + np.diff(edges) / 2)[chosen])
