"""The solver whose coordinates follow the level surfaces (section 2.1.2 of the paper).

Density is a fixed function of the radial coordinate, so it enters only through weights that are
computed once, and neither a jump nor a rough table costs any accuracy.
"""

from typing import ClassVar, NamedTuple

import numpy as np

from rubis.common.arrays import Array, Index
from rubis.engine.equilibrium import Equilibrium, body_of, straighten_centre, with_vacuum
from rubis.engine.problem import Diverged, Problem
from rubis.engine.solvers.poisson import Poisson
from rubis.numerics.elements import Angular, Radial


class _Nearby(NamedTuple):
    """The gravitational potential along each ray, close to each node."""

    radius: Array
    potential: Array
    pull: Array  # r dPhi/dr
    bend: Array  # 1 outside a point mass, -1/2 inside a uniform one

    def at(self, radius: Array) -> tuple[Array, Array]:
        """The potential and the pull at other radii."""
        offset = (radius - self.radius) / self.radius
        damping = 1 + self.bend * offset
        pull = self.pull / damping
        return self.potential + pull * offset, pull * (1 + offset) / damping


class Spheroidal:
    """The state holds the radii of the nodes, the potential expected there, and q."""

    name: ClassVar[str] = "spheroidal"
    most_angles: ClassVar[int] = 140
    largest_grid: ClassVar[int] = 50_000

    def __init__(
        self, problem: Problem, radial: Radial, angular: Angular, guess: Equilibrium | None
    ) -> None:
        self._problem, self._radial, self._angular = problem, radial, angular
        self._body = body = body_of(radial)
        self._levels = body.nodes.size
        shells = 4 * np.pi * body.project(*problem.profile.on_elements(body)[1:])
        self._shells = shells[..., None] * angular.weights
        self._static = _static_potential(body, shells)
        self._poisson = Poisson(radial, angular)
        element, position = body.place(np.array(problem.photosphere))
        self._photosphere = body.index[element], body.rule.interpolation(position)
        self._envelope = body.nodes[1:, None] ** 2
        self._depth = 1.5 * np.maximum(1 - radial.nodes[1:, None] ** 2, 0.0)
        self._margin = 1.0 if guess is None else guess.margin
        self._leaders, self._solves = _leaders(radial), 0
        self.start = self._first_state(guess)

    def gravity(self, state: Array) -> Array:
        radius, expected, _ = self._unpack(state)
        self._stretch = self._poisson.deform(radius)
        r = self._body.split(radius)
        masses = self._body.assemble(self._shells * r * r * self._stretch[: len(r)])
        self._mass = float(masses.sum())
        # Where effective gravity is weak, a small error in the potential moves the surface far.
        # A slow iteration, as for a very flat body, relies on mixing, which that error upsets too.
        self._solves += 1
        reduction = 3e-3 * self._margin**1.5 * (1 if self._solves < 15 else 0.01)
        return self._poisson.solve(masses, expected, max(reduction, 1e-7))

    def redistribute(self, state: Array, potential: Array) -> tuple[Array, Array]:
        radius, _, q = self._unpack(state)
        radial, levels = self._radial, self._levels
        rows, basis = self._photosphere
        new_q = self._problem.next_q(q, self._mass, radius[levels - 1, 0], basis @ radius[rows, 0])
        rise = radial.assemble(radial.slope(radial.split(potential)))
        pull = ((rise / radial.assemble(self._stretch)).take(self._leaders, axis=0) * radius)[1:]
        # A uniform core has pull = 2 potential. The surface is treated as a point mass.
        bend = 1 - self._depth * np.minimum(pull / (2 * potential[1:]), 1.0) ** 2
        nearby, inside = _Nearby(radius[1:], potential[1:], pull, bend), slice(levels - 1)

        moved, targets = self._level(_Nearby(*(part[inside] for part in nearby)), new_q)
        self._irregularity = straighten_centre(moved, radial.order)
        self._shift = np.append(0.0, targets - self._static[1:])
        proposal = np.zeros_like(state)
        new_radius, expected, _ = self._unpack(proposal)
        new_radius[1:] = with_vacuum(radial, moved)
        expected[1:] = nearby.at(new_radius[1:])[0]
        proposal[-1] = new_q
        return proposal, np.append(
            moved / nearby.radius[inside] - 1, self._problem.step_in_q(q, new_q)
        )

    def admits(self, state: Array) -> bool:
        radius, _, q = self._unpack(state)
        rising = (radius[1:] > radius[:-1]).all()
        return bool(q > 0 and rising and self._radial.slope(self._radial.split(radius)).min() > 0)

    def equilibrium(self, state: Array) -> Equilibrium:
        radius, potential, q = self._unpack(state)
        if not self.admits(state) or self._irregularity > 0.01:  # the centre is turning into a ring
            raise Diverged
        # The mesh's own error in the depth of the well must not offset the exact 1D potential.
        potential = potential - (self._static[-1] - self._problem.profile.well_depth)
        centre = -self._mass / radius[-1, 0] - potential[-1] @ self._angular.weights
        return Equilibrium(
            self._radial, self._angular, radius, potential, self._shift, centre, self._mass, q
        )

    def _level(self, nearby: _Nearby, q: float) -> tuple[Array, Array]:
        """Move each node along its ray to its level. Also returns the levels' potentials.

        The equatorial radius is found first, so that the rate is that of the body to come
        (section 3.3 of the paper). Newton's method then runs in 1/r, in which the potential of
        an envelope is linear.
        """
        problem, sine = self._problem, self._angular.sine
        radius, targets = nearby.radius, self._static[1:]
        equator, energy = radius[-1, 0], q * self._mass
        if not problem.keep_volume:
            pull, depth = nearby.pull[-1, 0], nearby.potential[-1, 0] - targets[-1]
            growth = (pull + energy * problem.barrier / equator) / (pull + depth)
            if not 0.3 < growth < 3:
                raise Diverged
            radius, equator = radius * (1 + (growth - 1) * self._envelope), equator * growth
        for _ in range(12):
            x = radius * (sine / equator)
            potential, pull = nearby.at(radius)
            centrifugal = energy / equator * problem.law._potential(x)
            effective = potential - centrifugal
            # r dPhi_eff/dr, kept positive so that a node beyond break-up cannot run away.
            slope = pull - energy / equator * (x * problem.law._rate(x, 0)) ** 2
            slope = np.maximum(slope, 1e-7 * np.abs(pull))
            dilation = 0.0
            if problem.keep_volume:
                response = pull + centrifugal
                dilation, targets = self._keep_volumes(radius, effective, slope, response)
                effective = effective + dilation * response
            step = (targets[:, None] - effective) / slope
            step[-1, 0] = 0.0
            size, self._margin = max(np.abs(step).max(), abs(dilation)), slope[-1, 0] / pull[-1, 0]
            if size > 0.2:
                step, dilation = np.clip(step, -0.2, 0.2), min(max(dilation, -0.2), 0.2)
            radius, equator = radius * (1 + dilation) / (1 - step), equator * (1 + dilation)
            if size < 0.03 * self._margin:
                break
        return radius, targets

    def _keep_volumes(
        self, radius: Array, effective: Array, slope: Array, response: Array
    ) -> tuple[float, Array]:
        """The relative growth of Req, and the potentials, that give each level its 1D volume.

        `response` is the change of the effective potential when the whole body dilates.
        """
        volume = radius * radius * radius * self._angular.weights
        total, softness = volume.sum(axis=1), volume / slope
        missing = (self._body.nodes[1:] ** 3 - total) / 3
        dilation = (missing[-1] + softness[-1] @ (effective[-1] - effective[-1, 0])) / (
            total[-1] + softness[-1] @ (response[-1, 0] - response[-1])
        )
        mean = (softness * (effective + dilation * response)).sum(axis=1)
        return dilation, (missing - dilation * total + mean) / softness.sum(axis=1)

    def _first_state(self, guess: Equilibrium | None) -> Array:
        radial, angular, levels = self._radial, self._angular, self._levels
        state = np.empty(2 * radial.nodes.size * angular.count + 1)
        radius, expected, _ = self._unpack(state)
        if guess is None:
            radius[:] = with_vacuum(radial, np.outer(self._body.nodes, np.ones(angular.count)))
            expected[:levels] = self._static[:, None]
            expected[levels:] = self._static[-1] + 1 - 1 / radius[levels:]
            state[-1] = self._problem.first_q
            self._mass, self._stretch = 1.0, radial.slope(radial.split(radius))
            state = self.redistribute(state, expected)[0]
        else:
            radius[:] = with_vacuum(radial, guess.resampled(guess.radius, self._body, angular))
            expected[:] = guess.resampled(guess.potential, radial, angular)
            state[-1] = guess.q
            # Inside, the potential follows from the shape, whatever the mesh.
            equator = radius[levels - 1, 0]
            barrier = self._problem.law._potential(radius[:levels] * (angular.sine / equator))
            inside = self._static[:, None] + guess.q * guess.mass / equator * barrier
            inside += guess.body.interpolate(guess.shift[:, None], self._body.nodes)
            expected[levels:] += inside[-1] - expected[levels - 1]
            expected[:levels] = inside
            radius[0] = expected[0] = 0.0
        if not self.admits(state):
            raise Diverged
        return state

    def _unpack(self, state: Array) -> tuple[Array, Array, float]:
        radius, expected = state[:-1].reshape(2, -1, self._angular.count)
        return radius, expected, float(state[-1])


def _leaders(radial: Radial) -> Index:
    """For each node, the node whose gravity steers it: itself, or the base of a thin layer.

    The nodes of a layer far thinner than the element below must move as one, or they cross.
    """
    leaders, reference = np.arange(radial.nodes.size), 0.0
    for nodes, width in zip(radial.index, radial.half_width, strict=True):
        if width < 0.02 * reference:
            leaders[nodes] = leaders[nodes[0]]
        else:
            reference = width
    return leaders


def _static_potential(body: Radial, shells: Array) -> Array:
    """The potential at rest on this very mesh, so that its errors cancel in the deformation."""
    rule, x = body.rule, body.split(body.nodes)
    masses = shells * x * x * body.half_width[:, None]
    conductance, stiffness = body.laplacian()
    load = -masses
    load[:, -1] += np.cumsum(masses.sum(axis=1))
    flexibility, rise = np.linalg.inv(stiffness[:, 1:, 1:]), np.zeros_like(x)
    for _ in range(2):  # the second pass recovers the digits that the inverse loses
        residual = load - (conductance * (rise @ rule.derivative.T)) @ rule.derivative
        rise[:, 1:] += (flexibility @ residual[:, 1:, None])[..., 0]
    rise = rise[:, 1:]
    rise[1:] += np.cumsum(rise[:-1, -1])[:, None]
    return np.append(0.0, rise)
