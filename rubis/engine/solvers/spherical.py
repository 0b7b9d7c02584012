"""The solver in spherical coordinates (section 2.1.1 of the paper).

Its grid is fixed in r/Req, and on it Poisson's equation separates into equations (D15). The density
is looked up from the effective potential, so there are no surfaces that could cross, however
strange the shape. But a density that is not smooth is only sampled, and the solution then converges
slowly.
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

# The grid puts a density step about this far from where it is, in units of R.
_STEP_POSITION_ERROR = 3e-3
# `_Barotrope` interpolates a root of the density. This is the root to take if the density does not
# vanish at the surface: it is high, and so behaves like a logarithm.
_GENERIC_INDEX = 8.0


class Spherical:
    """A `Solver` whose state is the effective potential above its central value, Req, and q."""

    name: ClassVar[str] = "spherical"
    max_angles: ClassVar[int] = 320
    max_nodes: ClassVar[int] = 100_000
    includes_response = False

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
        """Solve equations (D15), and keep the mass.

        Lengths are in units of Req, so the potential is divided by Req^2 and the mass by Req^3.
        """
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
        """Add the centrifugal potential, and choose the Req that satisfies equation (D10)."""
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
        # The surface must pass through the last node on the equator. The scale is Req^2.
        scale = surface / effective[-1, 0]
        proposal = np.append(scale * effective, [math.sqrt(scale), q])
        changes = proposal - state
        changes[:-2] *= equator
        changes[-1] = problem.change_in_q(state[-1], q)
        return proposal, changes

    def admits(self, state: Array) -> bool:
        return bool(state[-2] > 0 and (state[-1] > 0 or self._problem.value == 0))

    def equilibrium(self, state: Array) -> Equilibrium:
        """Find the level surfaces (D7) in the converged effective potential."""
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
        """Interpolate `guess` on the grid or, without one, start from Roche's model."""
        x, count = self._inside.nodes, self._angular.count
        if guess is None:
            # The potential is that of the sphere, and Req that of equation (D11).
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
    """Estimate the fraction of the mass that this solver misplaces at jumps and at the surface."""
    x = profile.jumps
    steps = np.abs(profile.density(x, "above") - profile.density(x)) @ x**2 if x.size else 0.0
    return float(4 * np.pi * _STEP_POSITION_ERROR * (steps + profile.rho[-1, -1]))


class _Barotrope:
    """The density as a function of the effective potential above its central value.

    It is zero beyond the surface.
    """

    def __init__(self, problem: Problem) -> None:
        profile = problem.profile
        x = np.union1d(profile.edges, np.sin(np.linspace(0, np.pi / 2, 2000)))
        if profile.edges.size < 400:
            x = np.union1d(x, profile.x)
        potential = _level_potential(problem, x)
        self.surface_potential = float(potential[-1])
        apart = np.append(np.diff(potential) > 1e-9 * potential[1:], True)
        # For a polytrope of index n, the n-th root of the density is linear in the potential.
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
    """Return the problem's `_Barotrope`, which is built once for all its meshes and rates."""
    return _Barotrope(problem)


def _level_potential(problem: Problem, level: Array) -> Array:
    """Return the effective potential of a level above that of the centre: equation (D7)."""
    return problem.profile.potential(level) + problem.offset(level)


def _grid(body: Radial, angular: Angular, guess: Equilibrium | None) -> Radial:
    """Return the solver's own elements, in r/Req.

    Their edges lie where those of the `body` cross the equator, and each is then subdivided.
    """
    edges = body.edges
    if guess is not None:
        edges = guess.body.interpolate(guess.radius[:, :1], edges)[:, 0] / guess.equatorial_radius
    edges = np.append(edges[edges < 0.98], 1.0)
    # The surface cuts across the outer elements, so they must be as finely spaced as the angles.
    counts = np.ceil(np.diff(edges) * min(angular.count, 60) * np.where(edges[1:] > 0.2, 0.8, 0.4))
    steps = np.append(0, np.cumsum(counts))
    edges = np.interp(np.arange(steps[-1] + 1), steps, edges)
    return Radial(np.append(edges, [1.1, VACUUM_RADIUS]), body.order)


def _factorise(grid: Radial, angular: Angular) -> Array:
    """Return one banded Cholesky factor for equations (D15) and (D14) of all degrees."""
    _, laplacian = grid.laplacian()
    rows, columns = upper_triangle(grid.order + 1)
    local = np.zeros_like(laplacian)
    local[:, rows, columns - rows] = laplacian[:, rows, columns]
    band = np.tile(grid.assemble(local), (angular.count, 1, 1))
    lengths = grid.assemble(np.outer(grid.half_width, grid.rule.weights))
    band[..., 0] += np.outer(angular.harmonics[0], lengths)
    band[:, -1, 0] += angular.decay * VACUUM_RADIUS
    band[1:, 0] = np.eye(grid.order + 1)[0]  # at the centre, Phi_l = 0 for l > 0
    factor, failed = dpbtrf(band.reshape(-1, grid.order + 1).T, lower=1)
    if failed:
        raise Diverged
    return factor
