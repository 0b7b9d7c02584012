"""The solver whose coordinates follow the level surfaces (section 2.1.2 of the paper).

The density is a fixed function of the radial coordinate. It therefore enters only through
quadrature weights that are computed once, and neither a jump nor a rough table costs any accuracy.
"""

from typing import ClassVar

import numpy as np

from rubis.common.arrays import Array, Index
from rubis.engine.equilibrium import Equilibrium, straighten_centre, with_vacuum
from rubis.engine.isobars import Isobars
from rubis.engine.problem import Diverged, Problem
from rubis.engine.solvers.level_surfaces import LevelFinder, LocalPotential
from rubis.engine.solvers.poisson import Poisson
from rubis.engine.solvers.self_gravity import SelfGravity
from rubis.numerics.elements import Angular, Radial

# Each iteration reduces the error of the potential by this factor. To solve more accurately would
# gain nothing, since the matter is about to move.
_POISSON_REDUCTION = 3e-3
# With `SelfGravity`, that factor is multiplied by the first of these values if the body has at most
# `_SMOOTH_ELEMENTS` elements, and otherwise by the second. A body with more has a rough density,
# whose response magnifies the error. The values minimise the time on polytropes and real stars.
_FACTOR_IF_SMOOTH, _FACTOR_IF_ROUGH, _SMOOTH_ELEMENTS = 5.0, 0.3, 7
# `SelfGravity` is used while (I/M R^2)^2 q C is below this value: at any rate for a polytrope of
# index 3, and up to omega = 0.66 for one of index 1.
_MAX_BULK_DISTORTION = 0.015
# Most solutions need fewer iterations than this.
_SLOW_ITERATION = 15
# An element is thin if its width is below this fraction of that of the element beneath it.
_THIN_LAYER = 0.02
# `straighten_centre` changes a regular centre by far less than this. A centre that it changes by
# more is turning into a ring.
_IRREGULAR_CENTRE = 0.01


class Spheroidal:
    """A `Solver` whose state is the radii of the nodes, the potential expected on them, and q.

    The expected potential is the first guess of the next solution of Poisson's equation.
    """

    name: ClassVar[str] = "spheroidal"
    max_angles: ClassVar[int] = 140
    max_nodes: ClassVar[int] = 50_000

    def __init__(
        self, problem: Problem, radial: Radial, angular: Angular, guess: Equilibrium | None
    ) -> None:
        self._problem, self._radial, self._angular = problem, radial, angular
        self._body = body = radial.body
        self._levels = body.nodes.size
        shells = 4 * np.pi * problem.density_weights(body)
        self._shells = shells[..., None] * angular.weights
        self._sphere = _sphere_potential(body, shells)
        self._poisson = Poisson(radial, angular)
        self._isobars = Isobars(problem.law, body, angular) if problem.shellular else None
        self._finder = LevelFinder(problem, body, angular, self._sphere, self._isobars)
        element, position = body.place(np.array(problem.photosphere))
        self._photosphere = body.index[element], body.rule.interpolation(position)
        self._depth = np.maximum(1 - radial.nodes[1:, None] ** 2, 0.0)
        self._gravity_ratio = 1.0 if guess is None else guess.gravity_ratio
        self._gravity_nodes, self._solves = _gravity_nodes(radial, problem.profile.jumps), 0
        self._self_gravity = None
        q = problem.first_q if guess is None else guess.q
        if _nearly_spherical_inside(problem, q):
            self._self_gravity = SelfGravity(
                radial, angular, shells, self._sphere, problem.keep_volume
            )
        self.includes_response = self._self_gravity is not None
        self.start = self._from_sphere() if guess is None else self._from_guess(guess)
        if not self.admits(self.start):
            raise Diverged

    def gravitational_potential(self, state: Array) -> Array:
        """Solve equation (D16), add the response (D19), and keep the mass for the next step."""
        radius, expected, q = self._unpack(state)
        self._dr = self._poisson.set_surfaces(radius)
        r = self._body.split(radius)
        masses = self._shells * r * r * self._dr[: len(r)]
        self._mass = float(masses.sum())
        if self._isobars is not None:
            omega_squared = q * self._mass / r[-1, -1, 0] ** 3
            masses *= self._isobars.density(radius, expected, omega_squared)[0]
        masses = self._body.assemble(masses)
        self._solves += 1
        potential = self._poisson.solve(masses, expected, self._poisson_reduction())
        if self._self_gravity is not None:
            extra, more_mass = self._self_gravity.extra(potential - expected)
            potential += extra
            self._mass += more_mass
        return potential

    def redistribute(self, state: Array, potential: Array) -> tuple[Array, Array]:
        """Move the nodes to the level surfaces of `potential`; return the new state and changes."""
        radius, _, q = self._unpack(state)
        radial, levels = self._radial, self._levels
        gravity = radial.assemble(radial.slope(radial.split(potential))) / radial.assemble(self._dr)
        used = gravity.take(self._gravity_nodes, axis=0)
        local = LocalPotential.around(radius[1:], potential[1:], used[1:], self._depth)

        inside, gravity_excess = (
            local.rows(slice(levels - 1)),
            ((used - gravity) * radius)[1:levels],
        )
        new_q = self._next_q(radius, inside, gravity_excess, q)
        moved, self._potential_offset, self._gravity_ratio = self._finder.find(
            inside, new_q * self._mass, gravity_excess
        )
        self._irregularity = straighten_centre(moved, radial.order)
        proposal = np.zeros(state.size)
        new_radius, expected, _ = self._unpack(proposal)
        new_radius[1:] = with_vacuum(radial, moved)
        expected[1:] = local.at(new_radius[1:])[0]
        proposal[-1] = new_q
        changes = (moved / radius[1:levels] - 1).ravel()
        return proposal, np.concatenate([changes, [self._problem.change_in_q(q, new_q)]])

    def admits(self, state: Array) -> bool:
        """Tell whether r rises along every ray, and q is positive unless rest was asked for."""
        radius, _, q = self._unpack(state)
        rising = (radius[1:] > radius[:-1]).all()
        return bool(
            (q > 0 or self._problem.value == 0)
            and rising
            and self._radial.slope(self._radial.split(radius)).min() > 0
        )

    def equilibrium(self, state: Array) -> Equilibrium:
        radius, potential, q = self._unpack(state)
        if not self.admits(state) or self._irregularity > _IRREGULAR_CENTRE:
            raise Diverged
        # `Model2D` adds the exact Phi_sph to the central potential. The error of this mesh in the
        # depth of the potential well is removed, so that the two agree on the surface.
        potential = potential - (self._sphere[-1] - self._problem.profile.well_depth)
        centre = -self._mass / radius[-1, 0] - potential[-1] @ self._angular.weights
        fields = radius, potential, self._potential_offset
        inner = 1.0 if self._isobars is None else self._gravity_ratio
        return Equilibrium(self._radial, self._angular, *fields, centre, self._mass, q, inner)

    def _next_q(
        self, radius: Array, local: LocalPotential, gravity_excess: Array, q: float
    ) -> float:
        """Step q towards a period or a velocity, for the size that the new potential implies."""
        problem, (rows, basis) = self._problem, self._photosphere
        if problem.kind == "q":
            return problem.value
        # Without the response of self-gravity, the next size is too uncertain to be used.
        growth = 1.0
        if self.includes_response and not problem.keep_volume:
            growth = self._finder.equatorial_growth(local, q * self._mass, gravity_excess)
        equator, photosphere = radius[self._levels - 1, 0], basis @ radius[rows, 0]
        return problem.next_q(q, self._mass, growth * equator, growth * photosphere)

    def _poisson_reduction(self) -> float:
        """Return the factor by which this iteration must reduce the error of the potential.

        Where the effective gravity is weak, a small error in the potential moves the surface far. A
        slow iteration, as for a very flat body, relies on Anderson's acceleration, which such an
        error also upsets.
        """
        reduction = _POISSON_REDUCTION * self._gravity_ratio**1.5
        if self._self_gravity is not None:
            reduction *= (
                _FACTOR_IF_SMOOTH if self._body.count <= _SMOOTH_ELEMENTS else _FACTOR_IF_ROUGH
            )
        return max(reduction * (1 if self._solves < _SLOW_ITERATION else 0.01), 1e-7)

    def _from_sphere(self) -> Array:
        """Return a first state: the level surfaces in the potential of the spherical model.

        That potential includes the response of self-gravity to the rotation, where this is used.
        """
        radial, levels = self._radial, self._levels
        state = np.empty(2 * radial.nodes.size * self._angular.count + 1)
        radius, expected, _ = self._unpack(state)
        radius[:] = with_vacuum(radial, np.outer(self._body.nodes, np.ones(self._angular.count)))
        expected[:levels] = self._sphere[:, None]
        expected[levels:] = self._sphere[-1] + 1 - 1 / radius[levels:]
        state[-1] = self._problem.first_q
        self._mass, self._dr = 1.0, radial.slope(radial.split(radius))
        if self._self_gravity is not None:
            extra, more_mass = self._self_gravity.extra(self._rotation_of_sphere(radius, state[-1]))
            expected += extra
            self._mass += more_mass
        return self.redistribute(state, expected)[0]

    def _rotation_of_sphere(self, radius: Array, q: float) -> Array:
        """Return what rotation adds to the effective potential, to first order in q."""
        mass, equator = self._problem.expected_size(q)
        levels, added = self._body.nodes[:, None], np.zeros(radius.shape)
        x = levels * (self._angular.sine / equator)
        added[: self._levels] = -q * mass / equator * self._problem.law._potential_at(x, levels)
        if self._isobars is not None:
            mean_s_squared = self._body.split(2 / 3 * self._body.nodes**2)
            shear = self._isobars.shear_potential(mean_s_squared, q * mass / equator**3)
            added[: self._levels] += shear[:, None]
        if not self._problem.keep_volume:
            added[: self._levels] -= self._problem.offset(levels)
        return added

    def _from_guess(self, guess: Equilibrium) -> Array:
        """Return a first state: another equilibrium, interpolated on this mesh."""
        radial, angular, levels = self._radial, self._angular, self._levels
        state = np.empty(2 * radial.nodes.size * angular.count + 1)
        radius, expected, _ = self._unpack(state)
        radius[:] = with_vacuum(radial, guess.resampled(guess.radius, self._body, angular))
        expected[:] = guess.resampled(guess.potential, radial, angular)
        state[-1] = guess.q
        # Inside the body, equation (D7) gives the potential from the shape, with no interpolation.
        equator = radius[levels - 1, 0]
        x = radius[:levels] * (angular.sine / equator)
        centrifugal = self._problem.law._potential_at(x, self._body.nodes[:, None])
        inside = self._sphere[:, None] + guess.q * guess.mass / equator * centrifugal
        inside += guess.body.interpolate(guess.potential_offset[:, None], self._body.nodes)
        if self._isobars is not None:
            # The interpolated potential is accurate enough to give <s^2>.
            _, mean = self._isobars.density(radius, expected, guess.omega_squared)
            inside -= self._isobars.shear_potential(mean, guess.omega_squared)[:, None]
        expected[levels:] += inside[-1] - expected[levels - 1]
        expected[:levels] = inside
        radius[0] = expected[0] = 0.0
        return state

    def _unpack(self, state: Array) -> tuple[Array, Array, float]:
        """Return views of a state's radii and expected potential, each (node, angle), and its q."""
        fields = state[:-1].reshape(2, -1, self._angular.count)
        return fields[0], fields[1], float(state[-1])


def _nearly_spherical_inside(problem: Problem, q: float) -> bool:
    """Tell whether most of the mass responds as in a sphere, which `SelfGravity` assumes."""
    distortion = problem.inertia_factor**2 * q * problem.centrifugal_constant
    return distortion < _MAX_BULK_DISTORTION and not problem.strongly_differential


def _gravity_nodes(radial: Radial, jumps: Array) -> Index:
    """Return, for each node, the node whose gravity is used to move it.

    That is the node itself, except in a thin layer. The nodes of such a layer would cross unless
    they moved together, so they all take the gravity of its base. Above a jump, an element is
    compared with the widest element below it: a crust and an ocean can each be only a few times
    thinner than the layer beneath, and yet both be far thinner than the mantle.
    """
    chosen, reference, widest = np.arange(radial.nodes.size), 0.0, 0.0
    above_jump = np.isin(radial.edges[:-1], jumps)
    for nodes, width, new_layer in zip(radial.index, radial.half_width, above_jump, strict=True):
        reference, widest = widest if new_layer else reference, max(widest, width)
        if width < _THIN_LAYER * reference:
            chosen[nodes] = chosen[nodes[0]]
        else:
            reference = width
    return chosen


def _sphere_potential(body: Radial, shells: Array) -> Array:
    """Solve for Phi_sph of equation (D7) on the nodes of the body.

    The exact potential is known. But with that of the mesh itself, the mesh's errors cancel in the
    deformation, and a body at rest stays exactly spherical.
    """
    rule, x = body.rule, body.split(body.nodes)
    masses = shells * x * x * body.half_width[:, None]
    weights, laplacian = body.laplacian()
    source = -masses
    source[:, -1] += np.cumsum(masses.sum(axis=1))  # Gauss's theorem, on top of each element
    inverse, above_base = np.linalg.inv(laplacian[:, 1:, 1:]), np.zeros_like(x)
    for _ in range(2):  # the second pass recovers the digits that the inverse loses
        residual = source - (weights * (above_base @ rule.derivative.T)) @ rule.derivative
        above_base[:, 1:] += (inverse @ residual[:, 1:, None])[..., 0]
    potential = above_base[:, 1:]
    potential[1:] += np.cumsum(potential[:-1, -1])[:, None]
    return np.append(0.0, potential)
