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
    # These factors turn the solver's fluxes into xi_r and xi_h, each times the square root of the
    # mass of its Gauss point. On a sphere they are the same at every colatitude.
    xi_r = np.sqrt(kinetic.uu[..., :1]) * solution.displacement[..., : harmonics.count]
    xi_h = np.sqrt(kinetic.bb[..., :1]) * solution.displacement[..., harmonics.count :]
    degree = harmonics.horizontal_degrees
    coriolis = np.vdot(xi_h, 2 * xi_r[..., harmonics.spheroidal] + xi_h)
    inertia = np.vdot(xi_r, xi_r) + np.vdot(xi_h, degree * (degree + 1) * xi_h)
    return float(1 - coriolis.real / inertia.real)


class RotationKernel:
    """The rotation kernel of one mode, equation (K1). Making it integrates the mode's inertia."""

    def __init__(self, model: Model2D, expansion: Expansion) -> None:
        self._model, self._expansion = model, expansion
        # Twice the solver's own number of points, since the density is no polynomial.
        nodes, weights, _ = gauss(2 * expansion.order)
        width = np.diff(expansion.edges)[:, None]
        levels = expansion.edges[:-1, None] + width * nodes
        self._inertia = float((width * weights * self._level_integrals(levels, "below")[0]).sum())

    def at(self, level: Any, theta: Any = None, side: str = "below") -> Array:
        """Evaluate K (1/cm3) at some points or, without `theta`, equation (K2) on some levels."""
        if theta is None:
            level = self._model.at(level, 0.0, side).level  # which checks it
            return self._level_integrals(level, side)[1] / self._inertia
        fields = self._model.at(level, theta, side)
        return self.from_eigenfunction(
            self._expansion.evaluate(self._model, fields, side), fields, side
        )

    def from_eigenfunction(self, mode: Eigenfunction, fields: Fields, side: str) -> Array:
        """Evaluate K (1/cm3) at the points of `fields`, where the eigenfunction is `mode`."""
        return self._integrands(mode, fields, side)[1] / self._inertia

    def _integrands(self, mode: Eigenfunction, fields: Fields, side: str) -> Array:
        """Stack rho |xi|^2 and the numerator of equation (K1)."""
        mean_density = seismic_structure(self._model).on_levels(fields.level, side).density
        squared = sum(np.abs(each) ** 2 for each in (mode.xi_r, mode.xi_theta, mode.xi_phi))
        xi_s = mode.xi_r * np.sin(mode.theta) + mode.xi_theta * np.cos(mode.theta)
        shift = self._expansion.harmonics.m * squared - 2 * np.imag(np.conj(xi_s) * mode.xi_phi)
        return mean_density * fields.density_over_mean * np.array([squared, shift])

    def _level_integrals(self, level: Array, side: str) -> Array:
        """Integrate both `_integrands` over level surfaces, for each unit of the level."""
        theta, weights = hemisphere(self._expansion.harmonics.angles)
        fields = self._model.at(level[..., None], theta, side)
        mode = self._expansion.evaluate(self._model, fields, side)
        volume = 4 * np.pi * fields.r**2 * fields.metric(level=1)
        return (volume * self._integrands(mode, fields, side)) @ weights
