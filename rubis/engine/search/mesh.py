"""Choose the radial elements and the angles that a tolerance needs, and refine them."""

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

# An element thinner than this, in units of R, would leave too few digits between its nodes.
THINNEST = 1e-9
# Only the model's own jumps may force an element thinner than this.
_THINNEST_BY_CHOICE = 1e3 * THINNEST
# These limits bound the time and the memory.
_MAX_ELEMENTS, _MAX_FIRST_ANGLES, _HIGHEST_ORDER = 250, 64, 16
# The other numbers in this module are tuned mainly for speed. If a first mesh is too coarse, the
# comparison with the next one shows it, and it is refined.
_TRIAL_ANGLES = 32  # on which `_angles` compares stretches
_ORDER_PER_DIGIT = 0.9  # the polynomial order that each digit of accuracy costs
_DENSITY_SHARE = 0.1  # the fraction of the tolerance that is left to the roughness of the density
_CORE_DENSITY = 0.6  # the first element ends where the density is this fraction of the central one
_STRETCH_COST = 0.15  # the digits that each unit of `Stretch` loses in the rest of the body


def first_mesh(
    problem: Problem, q: float, gravity_ratio: float, tolerance: float, degree: int | None = None
) -> tuple[Radial, Angular]:
    """Choose a mesh for the rate q, from the density and the expected gravity ratio alone.

    `degree` imposes the highest degree in angle.
    """
    # Under a shellular law, the level that is nearest to break-up may lie deep inside.
    surface_ratio = max(gravity_ratio, 1 - q) if problem.shellular else gravity_ratio
    displacement = problem.displacement(q)
    # The number of digits to which the deformation, rather than the radius, must be known.
    digits = -math.log10(tolerance / max(displacement, tolerance * 10))
    order = min(max(2 * round(_ORDER_PER_DIGIT * digits / 2), 6), 12)
    allowed = _DENSITY_SHARE * tolerance / max(displacement, 1e-30)
    edges = _resolve_density(
        problem, _with_joints(problem, _first_edges(problem, surface_ratio)), order, allowed
    )
    vacuum = [1.42, 2.0] if surface_ratio > 0.3 else [1.05, 1.35, 2.0]  # finer beside a cusp
    stretch, per_digit = _angles(problem.law, problem.local_q(q), gravity_ratio)
    count = min(max(math.ceil(2.8 + digits * per_digit), 8), _MAX_FIRST_ANGLES)
    angular = Angular(count if degree is None else degree // 2 + 1, stretch)
    return Radial(np.append(edges, vacuum), order), angular


def refined(
    problem: Problem,
    equilibrium: Equilibrium,
    tolerance: float,
    effort: int,
    angles: tuple[int, int],
) -> tuple[Radial, Angular]:
    """Return a mesh that is finer everywhere, and most where the solution's series converge slowly.

    `effort` counts the refinements that have already missed the tolerance. The first refinement
    only raises the order and the number of angles, and later ones also halve elements. `angles`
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
        body = _resolve_density(problem, edges[edges <= 1], radial.order, allowed)
        edges = np.append(body, edges[edges > 1])
    return Radial(edges, min(radial.order + 2, _HIGHEST_ORDER)), Angular(count, angular.stretch)


def _more_angles(equilibrium: Equilibrium, tolerance: float) -> int:
    """Return the next number of angles: a sixth more, or up to 60 % more if the series needs them.

    The need is estimated by assuming that the terms of the angular series fall geometrically.
    """
    angular, levels = equilibrium.angular, equilibrium.radius[: equilibrium.body.nodes.size]
    count = angular.count + max(2, angular.count // 6)
    tail = float(angular.tail(levels).max()) / equilibrium.equatorial_radius
    if tolerance < tail < 1:
        wanted = angular.count * math.log(tolerance) / math.log(tail)
        count = max(count, min(math.ceil(wanted), math.ceil(1.6 * angular.count)))
    return count


def _radial_tails(equilibrium: Equilibrium) -> Array:
    """Estimate each element's truncation error from its two highest Legendre coefficients.

    They are those of r inside the body, and those of the potential in vacuum.
    """
    radial, inside = equilibrium.radial, equilibrium.body.count
    radius, potential = (
        np.abs(radial.rule.to_modes[-2:] @ radial.split(field)).max(axis=(1, 2))
        for field in (equilibrium.radius, equilibrium.potential)
    )
    # An error in vacuum reaches the body only at second order.
    return np.append(radius[:inside] / equilibrium.equatorial_radius, potential[inside:] / 100)


def _angles(law: RotationLaw, q: float, gravity_ratio: float) -> tuple[Stretch, float]:
    """Return the `Stretch` that suits the surface, and the number of angles that a digit costs.

    Both come from the surface of Roche's model. In solid rotation, r(mu) has a branch point at mu =
    i `cusp`, which slows the convergence of the series, and the stretch moves it away. For other
    cylindrical laws, the stretch whose series converges best is chosen among a few trials.
    """
    cusp = gravity_ratio / math.sqrt(max(q, 1e-9) * (2 + q))
    strength = math.asinh(1.45 / cusp)
    per_digit = 0.31 + 0.44 * strength
    if isinstance(law, Solid | Shellular):
        return Stretch(strength if strength > 0.2 else 0.0), per_digit

    usual = Angular(_TRIAL_ANGLES, Stretch(strength))
    trials = [usual, *_trial_meshes()]
    sine = np.array([trial.sine for trial in trials])
    surfaces = _roche_surface(law, max(1 - gravity_ratio, min(q, 0.5)), sine)
    tails = np.array([trial.tail(radii) for trial, radii in zip(trials, surfaces, strict=True)])
    if tails[0] < 1e-10:
        return usual.stretch, 1.2 * per_digit
    digits = -np.log10(tails + 1e-11)
    best = int(np.argmax(digits - [_STRETCH_COST * sum(trial.stretch) for trial in trials]))
    return trials[best].stretch, _TRIAL_ANGLES / max(float(digits[best]), 1.0)


def _roche_surface(law: RotationLaw, q: float, sine: Array) -> Array:
    """Return r/Req of the surface around a point mass, at each sin(theta).

    One bisection serves all angles at once. It takes far less time than importing `scipy.optimize`.
    """
    surface, step = np.full_like(sine, 0.5), 0.25
    level = 1 + q * law._potential(np.ones(1))
    for _ in range(36):
        inside = 1 / surface + q * law._potential(surface * sine) > level
        surface, step = surface + np.where(inside, step, -step), step / 2
    return surface


@cache
def _trial_meshes() -> list[Angular]:
    """Return the angular meshes among which `_angles` chooses."""
    return [
        Angular(_TRIAL_ANGLES, Stretch(equator, pole))
        for equator in (0.0, 1.0, 2.0, 3.0, 4.0)
        for pole in (0.0, 1.0, 1.7, 2.4, 3.1)
    ]


def _first_edges(problem: Problem, gravity_ratio: float) -> Array:
    """Return the edges that the structure calls for, before any are added for its roughness.

    There is one on each jump and on the photosphere. The elements at most double in radius from the
    core outwards, and shrink again towards a surface that has a cusp.
    """
    profile = problem.profile
    jumps = profile.jumps[profile.jumps < 1 - THINNEST]
    if jumps.size > _MAX_ELEMENTS // 2:
        steps = np.abs(profile.density(jumps, "above") - profile.density(jumps)) * jumps**2
        jumps = np.sort(jumps[np.argsort(steps)[-_MAX_ELEMENTS // 2 :]])
    jumps = jumps[np.diff(jumps, prepend=0.0) > THINNEST]
    fallen = profile.x[0][profile.rho[0] < _CORE_DENSITY * profile.rho[0, 0]]
    fixed = [min([0.25, *fallen[:1], *jumps[:1] / 1.5]), *jumps, 1.0]

    edges = [0.0]
    for base, top in pairwise(fixed):
        count = math.ceil(math.log(top / base) / math.log(2.0))
        edges += (base * (top / base) ** (np.arange(count) / count)).tolist()
    # In Roche's model, r(zeta) has a branch point just outside the equator, at a distance of about
    # the squared gravity ratio. No element may be much wider than its distance from that point.
    depth = min(1 - edges[-1], 0.9)
    while depth > max(gravity_ratio**2 / 2.5, _THINNEST_BY_CHOICE):
        depth /= 2.5
        edges.append(1 - depth)
    # Values are most accurate on an edge, and a velocity refers to the photosphere.
    if np.abs(np.append(edges, 1.0) - problem.photosphere).min() > _THINNEST_BY_CHOICE:
        edges.append(problem.photosphere)
    return np.sort([*edges, 1.0])


def _with_joints(problem: Problem, edges: Array) -> Array:
    """Add an edge at each of `Problem.joints`, and drop any optional edge that is close to one."""
    joints = problem.joints
    if not joints.size:
        return edges
    inner, spacing = edges[1:-1], np.diff(edges)
    close = np.abs(inner[:, None] - joints).min(axis=1) < np.minimum(spacing[1:], spacing[:-1]) / 3
    needed = np.isin(inner, [*problem.profile.jumps, problem.photosphere])
    kept = np.concatenate([[0.0], inner[needed | ~close], [1.0]])
    return np.union1d(kept, joints[np.abs(joints[:, None] - kept).min(axis=1) > THINNEST])


def _resolve_density(problem: Problem, edges: Array, order: int, tolerance: float) -> Array:
    """Halve the elements in which the density is too rough for a polynomial of that order.

    The part of the density that the polynomial misses displaces the levels, and the displaced
    matter changes the mass and the potential. The error is thus of second order in that part. The
    exception is the central element: its error enters the central potential at first order, and
    every level is measured from that potential.
    """
    profile = problem.profile
    active = np.ones(edges.size - 1, dtype=bool)
    while active.any() and edges.size < _MAX_ELEMENTS:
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
    """Return the edges with the middle of each `chosen` element added."""
    return np.union1d(edges, (edges[:-1] + np.diff(edges) / 2)[chosen])
