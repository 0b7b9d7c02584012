"""Poisson's equation on coordinates that follow the level surfaces, eq. (18), in weak form.

The weak form is symmetric, and holds the interface conditions at a density jump by itself. It
is solved by conjugate gradients without a matrix. The preconditioner is the same equation in
second-order differences on the same nodes, so it stays good however distorted the surfaces are.
"""

from functools import cache

import numpy as np
from scipy.linalg.lapack import dpbtrf, dpbtrs

from rubis.common.arrays import Array
from rubis.engine.problem import Diverged
from rubis.numerics.elements import Angular, Radial, upper_triangle
from rubis.numerics.quadrature import lobatto

_MOST_STEPS = 60
_ENVELOPE = 0.98  # the level above which the potential is nearly that of a point mass
_REFACTOR = 0.15  # the change in the nodes' spacing at which a new preconditioner pays
_GAIN = 0.06  # each step shrinks the error at least fourfold, and so its energy by this factor


class Poisson:
    """Solves for the potential above its central value. Call `deform` before `solve`."""

    def __init__(self, radial: Radial, angular: Angular) -> None:
        self._radial, self._angular = radial, angular
        self._weights = radial.rule.weights[:, None] * angular.weights
        self._polar_weights = self._weights * angular.sine_squared
        self._transposed = np.ascontiguousarray(radial.rule.derivative.T)
        self._angular_transposed = np.ascontiguousarray(angular.derivative.T)
        modes = angular.harmonics[1] * angular.weights[:, None]
        self._exterior = (modes * angular.decay) @ modes.T
        self._envelope = slice(int(np.searchsorted(radial.edges, _ENVELOPE)), None)
        self._factored_at: Array | None = None

    def deform(self, radius: Array) -> Array:
        """Adopt new surfaces; returns dr along each reference element (element, node, angle)."""
        r = self._radial.split(radius)
        # In the envelope and in vacuum it is 1/r that is differentiated. A point mass is then
        # exact on any grid, without which ripples grow on a surface near break-up.
        shape, envelope = r.copy(), self._envelope
        np.divide(-1.0, r[envelope], out=shape[envelope])
        dr = self._radial.slope(shape)
        r_mu = (shape - shape[..., :1]) @ self._angular.derivative
        squared = r[envelope] ** 2
        dr[envelope] *= squared
        r_mu[envelope] *= squared
        # The metric terms of eq. (18), with the weights of the quadrature.
        self._cross = self._polar_weights * r_mu
        self._along = (self._weights * r * r + self._cross * r_mu) / dr
        self._across = self._polar_weights * dr
        self._boundary = radius[-1, 0] * self._exterior

        spacing = radius[1:] - radius[:-1]
        if self._factored_at is None or np.abs(spacing / self._factored_at - 1).max() > _REFACTOR:
            self._factor, self._factored_at = self._factorise(radius), spacing
            self._correct_centre(radius)
        return dr

    def solve(self, masses: Array, guess: Array, reduction: float) -> Array:
        """Improve `guess` until its error has shrunk by `reduction`.

        `masses` (node, angle) holds the mass that each node of the body stands for.
        """
        residual = -self._apply(guess, careful=True)
        residual[: len(masses)] -= masses
        # The guess lacks its constant: choose that which sends the right flux outwards.
        residual[-1] -= residual.sum() * self._angular.weights
        direction = self._precondition(residual)
        energy = float(np.vdot(residual, direction))
        correction, goal = np.zeros(guess.shape), reduction**2 * energy
        for _ in range(_MOST_STEPS):
            if not energy > 1e-60:
                break
            response = self._apply(direction)
            step = energy / float(np.vdot(direction, response))
            correction += step * direction
            if energy * _GAIN <= goal:
                break
            residual -= step * response
            smoothed = self._precondition(residual)
            previous, energy = energy, float(np.vdot(residual, smoothed))
            direction *= energy / previous
            direction += smoothed
        return guess + (correction - correction[0, 0])

    def _apply(self, potential: Array, careful: bool = False) -> Array:
        """The weak Laplacian. With `careful`, large constant parts cost no digits."""
        local = self._radial.split(potential)
        if careful:
            along, outermost = self._radial.slope(local), potential[-1] - potential[-1, 0]
            across = (local - local[..., :1]) @ self._angular.derivative
        else:
            along, outermost = self._radial.rule.derivative @ local, potential[-1]
            across = local @ self._angular.derivative
        divergence = self._transposed @ (self._along * along - self._cross * across)
        divergence += (self._across * across - self._cross * along) @ self._angular_transposed
        result = self._radial.assemble(divergence)
        result[-1] += self._boundary @ outermost
        return result

    def _precondition(self, residual: Array) -> Array:
        result = self._solve_differences(residual)
        result -= np.vdot(self._spike, result[: len(self._spike)]) * self._spike_potential
        return result

    def _correct_centre(self, radius: Array) -> None:
        """Add the one mode that differences miss, by Sherman and Morrison's formula."""
        order, weights = self._radial.order, self._angular.weights
        self._spike = np.outer(_central_spike(order), weights) * np.sqrt(
            radius[order] @ weights / 2
        )
        source = np.zeros_like(radius)
        source[: order + 1] = self._spike
        potential = self._solve_differences(source)
        self._spike_potential = potential / (1 + np.vdot(source, potential))

    def _solve_differences(self, residual: Array) -> Array:
        count = self._angular.count
        result = residual.copy()
        unknowns = result.reshape(-1)[count - 1 :]  # the centre is one point, not one per angle
        unknowns[0] = residual[0].sum()
        unknowns[:] = dpbtrs(self._factor, unknowns, lower=1, overwrite_b=1)[0]
        result[0] = unknowns[0]
        return result

    def _factorise(self, radius: Array) -> Array:
        """The Cholesky factor of eq. (18) in differences along sides and diagonals of cells."""
        mu, count = self._angular.mu, self._angular.count
        width = np.diff(mu)
        sine_squared = 1 - (mu[1:] + mu[:-1]) ** 2 / 4
        sides = (radius[:, 1:] + radius[:, :-1]) / 2
        slopes_in_mu = (radius[:, 1:] - radius[:, :-1]) / width
        height, r, r_mu = (
            sides[1:] - sides[:-1],
            sides[1:] + sides[:-1],
            slopes_in_mu[1:] + slopes_in_mu[:-1],
        )
        along = (r * r + sine_squared * r_mu * r_mu) * (width / 8) / height
        across = height * (sine_squared / width / 2)
        diagonal = r_mu * (sine_squared / 4)
        diagonal[0] = 0.0

        band = np.zeros((len(radius), count, count + 2))  # (node, angle, offset to the neighbour)
        own = np.zeros(radius.shape)
        inner, outer, low, high = slice(-1), slice(1, None), slice(-1), slice(1, None)
        for first, second, offset, coupling in (
            ((inner, low), (outer, low), count, along),
            ((inner, high), (outer, high), count, along),
            ((inner, low), (inner, high), 1, across),
            ((outer, low), (outer, high), 1, across),
            ((inner, low), (outer, high), count + 1, -diagonal),
            ((inner, high), (outer, low), count - 1, diagonal),
        ):
            band[(*first, offset)] -= coupling
            own[first] += coupling
            own[second] += coupling
        band[..., 0] = own
        rows, columns = upper_triangle(count)
        band[-1, rows, columns - rows] += self._boundary[rows, columns]
        spokes = band[0, :, count].copy()
        band[0, -1] = np.concatenate([[-spokes.sum()], spokes, [0.0]])
        factor, failed = dpbtrf(band.reshape(-1, count + 2)[count - 1 :].T, lower=1, overwrite_ab=1)
        if failed:
            raise Diverged
        return factor


@cache
def _central_spike(order: int) -> Array:
    """w such that (w.u)^2 is the energy that differences lack for a spike at the centre."""
    rule = lobatto(order)
    r, steps = rule.nodes + 1, np.diff(np.eye(order + 1), axis=0)
    root = (r[1:] + r[:-1]) / 2 / np.sqrt(np.diff(r))
    slopes = rule.derivative @ np.tri(order + 1, order, -1) / root
    values, vectors = np.linalg.eigh((slopes.T * rule.weights * r * r) @ slopes)
    return np.sqrt(values[-1] - 1.5) * (vectors[:, -1] * root) @ steps
