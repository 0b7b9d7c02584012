"""Poisson's equation in coordinates that follow the level surfaces: the weak form (D16).

It is solved by conjugate gradients, without forming its matrix. The preconditioner is the same
equation in second-order finite differences on the same nodes, so it stays effective however
distorted the surfaces are.
"""

from functools import cache

import numpy as np
from scipy.linalg.lapack import dpbtrf, dpbtrs

from rubis.common.arrays import Array
from rubis.engine.problem import Diverged
from rubis.numerics.elements import Angular, Radial, upper_triangle
from rubis.numerics.quadrature import lobatto

# The limit on the steps of the conjugate gradients.
_MAX_STEPS = 60
# Above this level, the potential is nearly that of a point mass.
_ENVELOPE_LEVEL = 0.98
# The preconditioner is factorised again once the nodes' spacing has changed by this fraction.
_REFACTORING_CHANGE = 0.15
# A step reduces the error at least fourfold, and so its energy norm by this factor. Counting on
# that saves the work of checking the last step.
_ENERGY_REDUCTION_PER_STEP = 0.06


class Poisson:
    """Solves for the potential above its central value. Call `set_surfaces` before `solve`."""

    def __init__(self, radial: Radial, angular: Angular) -> None:
        self._radial, self._angular = radial, angular
        self._weights = radial.rule.weights[:, None] * angular.weights
        self._polar_weights = self._weights * angular.sine_squared
        self._transposed = np.ascontiguousarray(radial.rule.derivative.T)
        self._angular_transposed = np.ascontiguousarray(angular.derivative.T)
        modes = angular.harmonics[1] * angular.weights[:, None]
        self._exterior = (modes * angular.decay) @ modes.T
        self._envelope = slice(int(np.searchsorted(radial.edges, _ENVELOPE_LEVEL)), None)
        self._factored_at: Array | None = None

    def set_surfaces(self, radius: Array) -> Array:
        """Adopt the surfaces `radius` (node, angle), and return their `Radial.slope`."""
        r = self._radial.split(radius)
        # In the envelope and in vacuum, it is -1/r that is differentiated. The potential of a point
        # mass is then an exact solution on any grid. Otherwise, ripples grow on a surface that is
        # near break-up.
        shape, envelope = r.copy(), self._envelope
        np.divide(-1.0, r[envelope], out=shape[envelope])
        dr = self._radial.slope(shape)
        r_mu = (shape - shape[..., :1]) @ self._angular.derivative
        squared = r[envelope] ** 2
        dr[envelope] *= squared
        r_mu[envelope] *= squared
        # The coefficients (D16a), times the quadrature weights, and the boundary term (D16b).
        self._cross_metric = self._polar_weights * r_mu
        self._radial_metric = (self._weights * r * r + self._cross_metric * r_mu) / dr
        self._angular_metric = self._polar_weights * dr
        self._boundary = radius[-1, 0] * self._exterior

        spacing = radius[1:] - radius[:-1]
        if (
            self._factored_at is None
            or np.abs(spacing / self._factored_at - 1).max() > _REFACTORING_CHANGE
        ):
            self._factor, self._factored_at = self._factorise(radius), spacing
            self._correct_centre(radius)
        return dr

    def solve(self, masses: Array, guess: Array, reduction: float) -> Array:
        """Improve the potential `guess`, until its error has shrunk by the factor `reduction`.

        `masses` (node, angle) holds the mass that each node of the body stands for.
        """
        residual = -self._apply(guess, subtract_constants=True)
        residual[: len(masses)] -= masses
        # The guess is measured from the centre, so it lacks a constant. The constant that gives the
        # right flux through the outer sphere is the one that makes the residuals sum to zero.
        residual[-1] -= residual.sum() * self._angular.weights
        direction = self._precondition(residual)
        energy = float(np.vdot(residual, direction))
        correction, goal = np.zeros(guess.shape), reduction**2 * energy
        for _ in range(_MAX_STEPS):
            if not energy > 1e-60:
                break
            response = self._apply(direction)
            step = energy / float(np.vdot(direction, response))
            correction += step * direction
            if energy * _ENERGY_REDUCTION_PER_STEP <= goal:
                break
            residual -= step * response
            preconditioned = self._precondition(residual)
            previous, energy = energy, float(np.vdot(residual, preconditioned))
            direction *= energy / previous
            direction += preconditioned
        return guess + (correction - correction[0, 0])

    def _apply(self, potential: Array, subtract_constants: bool = False) -> Array:
        """Apply the left side of equation (D16) to a potential.

        With `subtract_constants`, a large constant part of the potential causes no rounding error.
        The corrections of the conjugate gradients are small, and do without.
        """
        local = self._radial.split(potential)
        if subtract_constants:
            phi_zeta, outermost = self._radial.slope(local), potential[-1] - potential[-1, 0]
            phi_mu = (local - local[..., :1]) @ self._angular.derivative
        else:
            phi_zeta, outermost = self._radial.rule.derivative @ local, potential[-1]
            phi_mu = local @ self._angular.derivative
        radial_flux = self._radial_metric * phi_zeta - self._cross_metric * phi_mu
        angular_flux = self._angular_metric * phi_mu - self._cross_metric * phi_zeta
        divergence = self._transposed @ radial_flux
        divergence += angular_flux @ self._angular_transposed
        result = self._radial.assemble(divergence)
        result[-1] += self._boundary @ outermost
        return result

    def _precondition(self, residual: Array) -> Array:
        """Solve the finite differences for a residual, with the correction of `_correct_centre`."""
        result = self._solve_differences(residual)
        result -= np.vdot(self._spike, result[: len(self._spike)]) * self._spike_potential
        return result

    def _correct_centre(self, radius: Array) -> None:
        """Prepare a correction of rank one to the preconditioner (Sherman-Morrison formula).

        Finite differences greatly underestimate the energy of one function, a spike at the centre.
        """
        order, weights = self._radial.order, self._angular.weights
        self._spike = np.outer(_central_spike(order), weights) * np.sqrt(
            radius[order] @ weights / 2
        )
        source = np.zeros_like(radius)
        source[: order + 1] = self._spike
        potential = self._solve_differences(source)
        self._spike_potential = potential / (1 + np.vdot(source, potential))

    def _solve_differences(self, residual: Array) -> Array:
        """Solve the finite-difference equations for a right side (node, angle)."""
        count = self._angular.count
        result = residual.copy()
        unknowns = result.reshape(-1)[count - 1 :]  # the centre is one point, not one per angle
        unknowns[0] = residual[0].sum()
        unknowns[:] = dpbtrs(self._factor, unknowns, lower=1, overwrite_b=1)[0]
        result[0] = unknowns[0]
        return result

    def _factorise(self, radius: Array) -> Array:
        """Return the banded Cholesky factor of equation (D16) in finite differences.

        Four neighbouring nodes form a cell. The radial term couples them along its two radial
        sides, the angular term along the other two, and the cross term along its diagonals.
        """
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
        radial_coupling = (r * r + sine_squared * r_mu * r_mu) * (width / 8) / height
        angular_coupling = height * (sine_squared / width / 2)
        diagonal = r_mu * (sine_squared / 4)
        diagonal[0] = 0.0

        band = np.zeros((len(radius), count, count + 2))  # (node, angle, offset to the neighbour)
        own = np.zeros(radius.shape)
        inner, outer, low, high = slice(-1), slice(1, None), slice(-1), slice(1, None)
        for first, second, offset, coupling in (
            ((inner, low), (outer, low), count, radial_coupling),
            ((inner, high), (outer, high), count, radial_coupling),
            ((inner, low), (inner, high), 1, angular_coupling),
            ((outer, low), (outer, high), 1, angular_coupling),
            ((inner, low), (outer, high), count + 1, -diagonal),
            ((inner, high), (outer, low), count - 1, diagonal),
        ):
            band[(*first, offset)] -= coupling
            own[first] += coupling
            own[second] += coupling
        band[..., 0] = own
        rows, columns = upper_triangle(count)
        band[-1, rows, columns - rows] += self._boundary[rows, columns]
        # The centre is a single unknown, which is coupled to every node of the next level.
        spokes = band[0, :, count].copy()
        band[0, -1] = np.concatenate([[-spokes.sum()], spokes, [0.0]])
        factor, failed = dpbtrf(band.reshape(-1, count + 2)[count - 1 :].T, lower=1, overwrite_ab=1)
        if failed:
            raise Diverged
        return factor


@cache
def _central_spike(order: int) -> Array:
    """Return the vector v of `Poisson._correct_centre`, on the nodes of the central element.

    For a potential u, (v . u)^2 is the energy that finite differences miss. v is the generalised
    eigenvector for which the spectral energy most exceeds that of the differences.
    """
    rule = lobatto(order)
    r, steps = rule.nodes + 1, np.diff(np.eye(order + 1), axis=0)
    root = (r[1:] + r[:-1]) / 2 / np.sqrt(np.diff(r))
    slopes = rule.derivative @ np.tri(order + 1, order, -1) / root
    values, vectors = np.linalg.eigh((slopes.T * rule.weights * r * r) @ slopes)
    return np.sqrt(values[-1] - 1.5) * (vectors[:, -1] * root) @ steps
