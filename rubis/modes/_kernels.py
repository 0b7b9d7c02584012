"""How a mode's frequency responds to rotation: the rotation kernel, and its integral beta.

The equations are those of docs/theory/comparison.md.
"""

from typing import Any

import numpy as np

from rubis.common.arrays import Array
from rubis.model2d.fields import Fields
from rubis.model2d.model import Model2D
from rubis.modes._eigenfunction import Eigenfunction, Expansion
from rubis.modes._solver.accuracy.error_estimate import Solution
from rubis.modes._solver.discretisation.harmonics import hemisphere
from rubis.numerics.quadrature import gauss
from rubis.seismic.structure import seismic_structure


def beta_at_rest(solution: Solution) -> float:
    """Compute 1 minus Ledoux's constant, equation (K3), for a mode of a model at rest."""
    harmonics, kinetic = solution.problem.harmonics, solution.problem.energy.kinetic
    # The last axis of the displacement holds the radial coefficient of each degree, and then the
    # horizontal ones: see equation (M26) of docs/theory/modes.md.
    radial, horizontal = np.split(solution.displacement, [harmonics.count], axis=-1)
    # `uu` and `bb` are the weights of their squares in the kinetic energy (M14), the same at every
    # colatitude of a sphere. So xi_r and xi_h include the root of the mass of their Gauss point.
    xi_r = np.sqrt(kinetic.uu[..., :1]) * radial
    xi_h = np.sqrt(kinetic.bb[..., :1]) * horizontal
    # The degree 0 has no horizontal coefficient, and the slice `spheroidal` leaves it out of xi_r.
    degree = harmonics.horizontal_degrees
    numerator = np.vdot(xi_h, 2 * xi_r[..., harmonics.spheroidal] + xi_h)
    denominator = np.vdot(xi_r, xi_r) + np.vdot(xi_h, degree * (degree + 1) * xi_h)
    return float(1 - numerator.real / denominator.real)


class RotationKernel:
    """The rotation kernel of one mode, equation (K1). The constructor computes its denominator."""

    def __init__(self, model: Model2D, expansion: Expansion) -> None:
        self._model, self._expansion = model, expansion
        # Twice the solver's own number of points, since the density is no polynomial.
        nodes, weights, _ = gauss(2 * expansion.order)
        width = np.diff(expansion.edges)[:, None]
        levels = expansion.edges[:-1, None] + width * nodes
        on_levels = self._level_integrals(levels, "below")[0]
        self._denominator = float((width * weights * on_levels).sum())

    def at(self, level: Any, theta: Any = None, side: str = "below") -> Array:
        """Evaluate K (1/cm3) at some points or, without `theta`, equation (K2) on some levels."""
        if theta is None:
            level = self._model.at(level, 0.0, side).level  # which checks it
            return self._level_integrals(level, side)[1] / self._denominator
        fields = self._model.at(level, theta, side)
        return self.from_eigenfunction(
            self._expansion.evaluate(self._model, fields, side), fields, side
        )

    def from_eigenfunction(self, eigenfunction: Eigenfunction, fields: Fields, side: str) -> Array:
        """Evaluate K (1/cm3) at the points of `fields`, given the `eigenfunction` there."""
        return self._integrands(eigenfunction, fields, side)[1] / self._denominator

    def _integrands(self, eigenfunction: Eigenfunction, fields: Fields, side: str) -> Array:
        """Stack rho |xi|^2 and the numerator of equation (K1)."""
        # In a baroclinic model, rho is its mean on the level surface times `density_over_mean`.
        level_density = seismic_structure(self._model).on_levels(fields.level, side).density
        xi_r, xi_theta, xi_phi = eigenfunction.xi_r, eigenfunction.xi_theta, eigenfunction.xi_phi
        squared = sum(np.abs(each) ** 2 for each in (xi_r, xi_theta, xi_phi))
        xi_s = xi_r * np.sin(eigenfunction.theta) + xi_theta * np.cos(eigenfunction.theta)
        shift = self._expansion.harmonics.m * squared - 2 * np.imag(np.conj(xi_s) * xi_phi)
        return level_density * fields.density_over_mean * np.array([squared, shift])

    def _level_integrals(self, level: Array, side: str) -> Array:
        """Integrate both `_integrands` over level surfaces, for each unit of the level."""
        theta, weights = hemisphere(self._expansion.harmonics.angles)
        fields = self._model.at(level[..., None], theta, side)
        eigenfunction = self._expansion.evaluate(self._model, fields, side)
        volume = 4 * np.pi * fields.r**2 * fields.metric(level=1)
        return (volume * self._integrands(eigenfunction, fields, side)) @ weights
