"""Predict how the matter responds to a change in the potential, in order to save iterations.

When the potential changes, the levels move, and the displaced matter changes the potential again.
Equation (D19) gives the sum of all these further changes, for the lowest harmonics of a sphere. The
converged solution does not depend on this step.
"""

import numpy as np
from scipy.linalg.lapack import dgbtrf, dgbtrs

from rubis.common.arrays import Array
from rubis.engine.equilibrium import with_vacuum
from rubis.numerics.elements import Angular, Radial

# The degrees l = 0 to 6 are treated. Each further change is at most 3/(2 l + 1) of the one before,
# so the higher degrees converge quickly without help.
_HARMONICS = 4


class SelfGravity:
    """The factorised equation (D19), for a 1D model whose `potential` is Phi_sph on the body.

    `shells` holds 4 pi times `Problem.density_weights`.
    """

    def __init__(
        self,
        radial: Radial,
        angular: Angular,
        shells: Array,
        potential: Array,
        keep_volume: bool,
    ) -> None:
        rule, count, order = radial.rule, min(_HARMONICS, angular.count), radial.order
        eigenvalues, modes = angular.harmonics
        self._modes, self._order = modes[:, :count].T.copy(), order
        self._projector = modes[:, :count] * angular.weights[:, None]
        radius = with_vacuum(radial, radial.nodes[: potential.size, None])[:, 0]
        r = radial.split(radius)
        dr = (r - r[:, :1]) @ rule.derivative.T

        # The slope of the density is integrated by parts against the polynomial of each node, which
        # includes the jumps and the surface. `response` is then 4 pi r^2 drho/dPhi_sph, times the
        # quadrature weight.
        on_body = np.zeros((3, *r.shape))
        inside, local = slice(len(shells)), potential.take(radial.index[: len(shells)])
        on_body[:, inside] = (
            -shells @ rule.derivative,
            dr[inside],
            (local - local[:, :1]) @ rule.derivative.T,
        )
        drho, spacing, dphi = (radial.assemble(each) for each in on_body)
        response = radius * radius * drho * spacing / np.where(dphi > 0, dphi, np.inf)
        self._response = response[None].repeat(count, axis=0)
        if keep_volume:  # no level changes its mean radius
            self._response[0] = 0.0

        # The matrices are in LAPACK's band storage, as (harmonic, column, diagonal). The main
        # diagonal has the index `middle`.
        middle, nodes = 2 * order + 1, np.arange(order + 1)
        stiffness = (rule.derivative.T * (rule.weights * r * r / dr)[:, None]) @ rule.derivative
        local = np.zeros((radial.count, order + 1, middle + order + 2))
        local[:, nodes, middle + nodes[:, None] - nodes] = stiffness
        band = radial.assemble(local)[None].repeat(count, axis=0)
        band[..., middle] += np.outer(eigenvalues[:count], radial.assemble(rule.weights * dr))
        band[..., middle] += self._response
        band[:, -1, middle] += angular.decay[:count] * radius[-1]
        # The potential is measured from the centre, so the first equation sets it to zero there.
        # For l = 0, this replaces the outer boundary condition, and the other equations move down a
        # row. For l > 0, it replaces the equation of the central node.
        band[0, -1 - nodes, middle + nodes] = 0.0
        band[0, :, 1:] = band[0, :, :-1].copy()
        band[:, nodes, middle - nodes] = 0.0
        band[:, 0, middle] = 1.0
        matrix = band.reshape(-1, band.shape[-1]).T
        self._factor, self._pivots, _ = dgbtrf(matrix, order + 1, order, overwrite_ab=1)

    def extra(self, change: Array) -> tuple[Array, float]:
        """Return the further changes of the potential and of the mass that `change` causes.

        Both potentials have the shape (node, angle).
        """
        harmonics = (change @ self._projector).T
        source = -self._response * harmonics
        source[0, 1:], source[:, 0] = source[0, :-1].copy(), 0.0
        extra = dgbtrs(self._factor, self._order + 1, self._order, source.ravel(), self._pivots)[0]
        extra = extra.reshape(source.shape)
        return extra.T @ self._modes, float(self._response[0] @ (harmonics[0] + extra[0]))
