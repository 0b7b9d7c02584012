"""The solver on spherical coordinates (section 2.1.1 of the paper).

Its grid is fixed in r/Req, and Poisson's equation separates. The density is looked up from the
effective potential, so there are no surfaces to fold, however strange the shape; but a density
that is not smooth is only sampled, and converges slowly.
"""

import math
from functools import lru_cache
from typing import ClassVar

import numpy as np
from scipy.linalg.lapack import dpbtrf, dpbtrs

from rubis.common.arrays import Array
from rubis.engine.equilibrium import (
    VACUUM_RADIUS,
    Equilibrium,
    sphere_potential,
    straighten_centre,
    with_vacuum,
)
from rubis.engine.problem import Diverged, Problem
from rubis.model1d.profile import Profile
from rubis.numerics.elements import Angular, Radial, upper_triangle
from rubis.numerics.spline import Spline

_MISPLACED = 3e-3  # a grid puts a density step about this far, over R, from where it is
_GENERIC_INDEX = 8.0  # for a surface density that does not vanish: its root is then like its log


class Spherical:
    """The state holds the effective potential above its central value, Req and q."""

    name: ClassVar[str] = "spherical"
    most_angles: ClassVar[int] = 320
    largest_grid: ClassVar[int] = 100_000
    foresees = False

    def __init__(
        self, problem: Problem, radial: Radial, angular: Angular, guess: Equilibrium | None
    ) -> None:
        self._problem, self._radial, self._angular = problem, radial, angular
        self._body = radial.body
        self._barotrope = _barotrope(problem.at(0.0))
        self._grid = grid = _grid(self._body, angular, guess)
        self._inside = grid.body
        x = self._inside.nodes
        self._centrifugal = -problem.law._potential(np.outer(x, angular.sine))
        shells = self._inside.assemble(np.outer(self._inside.half_width, grid.rule.weights))
        self._shells = 4 * np.pi * shells * x * x
        self._factor = _factorise(grid, angular)
        self._photosphere_potential = _level_potential(problem, np.array([problem.photosphere]))
        self.start = self._first_state(guess)

    def gravitational_potential(self, state: Array) -> Array:
        """In units of Req^2, as is the mass in units of Req^3."""
        modes, weights = self._angular.harmonics[1], self._angular.weights
        density = self._barotrope(state[:-2].reshape(self._centrifugal.shape))
        source = np.zeros((self._angular.count, self._grid.nodes.size))
        source[:, : len(density)] = -((density * weights) @ modes).T * self._shells
        self._mass = -source[0].sum()
        harmonics = dpbtrs(self._factor, source.ravel(), lower=1)[0].reshape(source.shape)
        harmonics[0] -= harmonics[0, 0]
        self._potential = harmonics.T @ modes.T
        return self._potential

    def redistribute(self, state: Array, potential: Array) -> tuple[Array, Array]:
        equator, q = state[-2:]
        surface, problem = self._barotrope.surface_potential, self._problem
        if problem.kind != "q":
            rays = state[:-2].reshape(self._centrifugal.shape)[:, :1]
            place = self._inside.invert(rays, np.zeros(1, int), self._photosphere_potential)
            photosphere = equator * self._inside.coordinate(*place)[0]
            q = problem.next_q(q, self._mass * equator**3, equator, photosphere)
        else:
            q = problem.value
        effective = potential[: len(self._centrifugal)] + q * self._mass * self._centrifugal
        if not (effective[-1, 0] > 0 and self._mass > 0):
            raise Diverged
        # The surface passes through the equator's last node: the adaptive rate of section 3.3.
        scale = surface / effective[-1, 0]
        proposal = np.append(scale * effective, [math.sqrt(scale), q])
        changes = proposal - state
        changes[:-2] *= equator
        changes[-1] = problem.change_in_q(state[-1], q)
        return proposal, changes

    def admits(self, state: Array) -> bool:
        return bool(state[-2] > 0 and (state[-1] > 0 or self._problem.value == 0))

    def equilibrium(self, state: Array) -> Equilibrium:
        equator, q = state[-2:]
        grid, rays = self._grid, np.arange(self._angular.count)
        effective = state[:-2].reshape(self._centrifugal.shape)
        outside = np.maximum.accumulate(
            effective >= self._barotrope.surface_potential * (1 - 1e-14)
        )
        # Levels must be nested, and nothing may be bound beyond the surface.
        if ((effective[1:] <= effective[:-1]) & ~outside[:-1]).any():
            raise Diverged
        if (effective[outside] < self._barotrope.surface_potential * (1 - 1e-12)).any():
            raise Diverged
        potentials = _level_potential(self._problem, self._body.nodes)
        ray, targets = np.broadcast_arrays(rays, potentials[:, None])
        levels = self._inside.coordinate(*self._inside.invert(effective, ray, targets))
        levels[0], levels[-1, 0] = 0.0, 1.0
        straighten_centre(levels[1:], self._body.order)
        x = with_vacuum(self._radial, levels)
        potential = grid.along(grid.split(self._potential), rays, *grid.place(x))
        centre = -self._mass / VACUUM_RADIUS - self._potential[-1] @ self._angular.weights
        if not (x[1:] > x[:-1]).all():
            raise Diverged
        return Equilibrium(
            self._radial,
            self._angular,
            equator * x,
            equator**2 * potential,
            self._problem.offset(self._body.nodes),
            float(equator**2 * centre),
            float(equator**3 * self._mass),
            float(q),
        )

    def _first_state(self, guess: Equilibrium | None) -> Array:
        x, count = self._inside.nodes, self._angular.count
        if guess is None:
            # Roche's model: the potential of the sphere, with the equator where it puts it.
            q = self._problem.first_q
            equator = 1 + q * self._problem.centrifugal_constant
            sphere = sphere_potential(self._problem.profile, equator * x)
            return np.append(sphere[:, None] + q / equator * self._centrifugal, [equator, q])
        across = guess.angular.interpolation(self._angular.mu)
        equator, radial = guess.equatorial_radius, guess.radial
        ray, radius = np.broadcast_arrays(np.arange(count), equator * x[:, None])
        place = radial.invert(guess.radius @ across, ray, radius)
        potential = radial.along(radial.split(guess.potential @ across), ray, *place)
        effective = potential + guess.q * guess.mass / equator * self._centrifugal
        return np.append(
            effective * (self._barotrope.surface_potential / effective[-1, 0]), [equator, guess.q]
        )


def sampling_error(profile: Profile) -> float:
    """About how much of the mass or the potential a grid misplaces at the density steps."""
    x = profile.jumps
    steps = np.abs(profile.density(x, "above") - profile.density(x)) @ x**2 if x.size else 0.0
    return float(4 * np.pi * _MISPLACED * (steps + profile.rho[-1, -1]))


class _Barotrope:
    """Density against the effective potential above the centre's: zero beyond the surface."""

    def __init__(self, problem: Problem) -> None:
        profile = problem.profile
        x = np.union1d(profile.edges, np.sin(np.linspace(0, np.pi / 2, 2000)))
        if profile.edges.size < 400:
            x = np.union1d(x, profile.x)
        potential = _level_potential(problem, x)
        self.surface_potential = float(potential[-1])
        apart = np.append(np.diff(potential) > 1e-9 * potential[1:], True)
        # The root of a polytrope's density is linear in the potential.
        self._exponent = profile.surface_exponent or _GENERIC_INDEX
        self._root = Spline(potential[apart], profile.density(x[apart]) ** (1 / self._exponent))

    def __call__(self, effective: Array) -> Array:
        root = self._root(np.clip(effective, 0.0, self.surface_potential))
        return np.where(
            effective < self.surface_potential * (1 - 1e-13),
            np.maximum(root, 0.0) ** self._exponent,
            0.0,
        )


@lru_cache(maxsize=2)
def _barotrope(problem: Problem) -> _Barotrope:
    """One serves every mesh and rate of a problem."""
    return _Barotrope(problem)


def _level_potential(problem: Problem, level: Array) -> Array:
    """The effective potential of a level above the centre's: eq. (6)."""
    return problem.profile.potential(level) + problem.offset(level)


def _grid(body: Radial, angular: Angular, guess: Equilibrium | None) -> Radial:
    """Elements in r/Req: where the levels' own cross the equator, and no wider than the angles."""
    edges = body.edges
    if guess is not None:
        edges = guess.body.interpolate(guess.radius[:, :1], edges)[:, 0] / guess.equatorial_radius
    edges = np.append(edges[edges < 0.98], 1.0)
    # The surface cuts across the outer elements, which must be as fine as the angles there.
    counts = np.ceil(np.diff(edges) * min(angular.count, 60) * np.where(edges[1:] > 0.2, 0.8, 0.4))
    steps = np.append(0, np.cumsum(counts))
    edges = np.interp(np.arange(steps[-1] + 1), steps, edges)
    return Radial(np.append(edges, [1.1, VACUUM_RADIUS]), body.order)


def _factorise(grid: Radial, angular: Angular) -> Array:
    """One banded Cholesky factor for all degrees of eq. (9)."""
    _, laplacian = grid.laplacian()
    rows, columns = upper_triangle(grid.order + 1)
    local = np.zeros_like(laplacian)
    local[:, rows, columns - rows] = laplacian[:, rows, columns]
    band = np.tile(grid.assemble(local), (angular.count, 1, 1))
    lengths = grid.assemble(np.outer(grid.half_width, grid.rule.weights))
    band[..., 0] += np.outer(angular.harmonics[0], lengths)
    band[:, -1, 0] += angular.decay * VACUUM_RADIUS
    band[1:, 0] = np.eye(grid.order + 1)[0]  # only the monopole reaches the centre
    factor, failed = dpbtrf(band.reshape(-1, grid.order + 1).T, lower=1)
    if failed:
        raise Diverged
    return factor
