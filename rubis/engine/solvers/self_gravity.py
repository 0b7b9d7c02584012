"""Foresee how the matter will answer a change in the potential, and so save iterations.

When the potential changes by dPhi, the levels move, the density changes by dPhi drho/dPhi_eff,
and that changes the potential again. The paper's iteration sums this series a term at a time.
Here it is summed at once, for the lowest harmonics of a sphere: Clairaut's problem,

    (Laplacian - 4 pi drho/dPhi_eff) extra = 4 pi drho/dPhi_eff dPhi.

The solution does not depend on this step, since dPhi vanishes there.
"""

import numpy as np
from scipy.linalg.lapack import dgbtrf, dgbtrs

from rubis.common.arrays import Array
from rubis.engine.equilibrium import with_vacuum
from rubis.numerics.elements import Angular, Radial

_HARMONICS = 4  # l = 0 to 6. The terms of the series fall as 3/(2 l + 1), or faster.


class SelfGravity:
    """The response of the 1D model, whose `potential` is given on the nodes of the body.

    `shells` holds 4 pi times the weights of the density, from `Radial.project`.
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

        # drho against each node's polynomial, by parts: that holds the jumps and the surface too.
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

        # LAPACK's band storage, as (harmonic, column, diagonal): the main one is `middle`.
        middle, nodes = 2 * order + 1, np.arange(order + 1)
        stiffness = (rule.derivative.T * (rule.weights * r * r / dr)[:, None]) @ rule.derivative
        local = np.zeros((radial.count, order + 1, middle + order + 2))
        local[:, nodes, middle + nodes[:, None] - nodes] = stiffness
        band = radial.assemble(local)[None].repeat(count, axis=0)
        band[..., middle] += np.outer(eigenvalues[:count], radial.assemble(rule.weights * dr))
        band[..., middle] += self._response
        band[:, -1, middle] += angular.decay[:count] * radius[-1]
        # The potential is measured from the centre. For l = 0 that replaces the outer condition,
        # so its equations move down a row; for the others it replaces the centre's equation.
        band[0, -1 - nodes, middle + nodes] = 0.0
        band[0, :, 1:] = band[0, :, :-1].copy()
        band[:, nodes, middle - nodes] = 0.0
        band[:, 0, middle] = 1.0
        matrix = band.reshape(-1, band.shape[-1]).T
        self._factor, self._pivots, _ = dgbtrf(matrix, order + 1, order, overwrite_ab=1)

    def extra(self, change: Array) -> tuple[Array, float]:
        """The further change in the potential (node, angle), and in the mass."""
        harmonics = (change @ self._projector).T
        source = -self._response * harmonics
        source[0, 1:], source[:, 0] = source[0, :-1].copy(), 0.0
        extra = dgbtrs(self._factor, self._order + 1, self._order, source.ravel(), self._pivots)[0]
        extra = extra.reshape(source.shape)
        return extra.T @ self._modes, float(self._response[0] @ (harmonics[0] + extra[0]))
