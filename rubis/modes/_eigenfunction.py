"""A mode's displacement, pressure and potential at any point."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rubis.common.arrays import Numbers
from rubis.model2d.fields import Fields
from rubis.model2d.model import Model2D
from rubis.modes._solver.discretisation.harmonics import Harmonics
from rubis.modes._solver.eigensolver.elimination import Perturbation, nodal_basis_at
from rubis.numerics.quadrature import gauss_rule
from rubis.numerics.spline import locate
from rubis.seismic.structure import seismic_structure

_POINTS_AT_ONCE = 20_000


@dataclass(frozen=True, eq=False, repr=False)
class Eigenfunction:
    """A mode's perturbations at some points, as `Mode.at` and `Mode.at_radius` give them.

    Each is to be multiplied by exp(i(m phi - w t)), and the real part taken. The amplitude is that
    of a displacement whose root mean square over the photosphere is 1 cm. All are real but
    `xi_phi`, which is imaginary, unless the mode grows. Outside the body, all are NaN.

    Attributes
    ----------
    level, r, theta : ndarray
        The points: their level, radius (cm) and colatitude (rad).
    xi_r, xi_theta, xi_phi : ndarray
        The spherical components of the displacement (cm).
    pressure : ndarray
        The Eulerian perturbation of the pressure (dyn/cm2).
    potential : ndarray
        The Eulerian perturbation of the gravitational potential (erg/g).
    """

    level: Numbers
    r: Numbers
    theta: Numbers
    xi_r: Numbers
    xi_theta: Numbers
    xi_phi: Numbers
    pressure: Numbers
    potential: Numbers

    def __repr__(self) -> str:
        return f"<Eigenfunction on points of shape {self.r.shape}>"


@dataclass(frozen=True, eq=False)
class Expansion:
    """A mode as polynomials between `edges` times `harmonics`, in the units of the solver."""

    edges: Numbers
    harmonics: Harmonics
    perturbation: Perturbation

    def on_levels(
        self, level: Numbers, side: str = "below"
    ) -> tuple[Numbers, Numbers, Numbers, Numbers]:
        """The parts (level, harmonic) of u, of the horizontal displacement, of w and of Phi'."""
        nodal, horizontal, enthalpy = self.perturbation
        order, size = enthalpy.shape[1:]
        element = locate(self.edges, level, side)
        bottom, top = self.edges[element], self.edges[element + 1]
        position = np.minimum(2 * (level - bottom) / (top - bottom) - 1, 1.0)
        continuous = np.einsum("lk,lka->la", nodal_basis_at(order, position)[0], nodal[element])
        lagrange = gauss_rule(order - 1).interpolation(position)
        lateral, pressure = (
            np.einsum("lk,lka->la", lagrange, each[element]) for each in (horizontal, enthalpy)
        )
        return continuous[:, :size], lateral, pressure, continuous[:, size:]

    def scaled(self, factor: complex) -> "Expansion":
        parts = (np.real_if_close(factor) * each for each in self.perturbation)
        return Expansion(self.edges, self.harmonics, Perturbation(*parts))

    def evaluate(self, model: Model2D, fields: Fields, side: str) -> Eigenfunction:
        level, theta = fields.level, fields.theta
        inside = np.nan_to_num(level, nan=1.0)
        u, a, b, w, phi = self._sums(inside.ravel(), theta.ravel(), side).reshape(5, *level.shape)
        xi_r, xi_theta, xi_phi = Geometry.of(fields, model.source.radius).displacement(u, a, b)
        # The solver's unit of length is R, and the amplitude is 1 cm.
        energy = model.G * model.source.integrated_mass / model.source.radius**2
        density = seismic_structure(model).on_levels(inside, side).density
        pressure = energy * density * (w - fields.density_over_mean * phi)
        potential = np.where(np.isnan(level), np.nan, energy * phi)
        return Eigenfunction(
            level, fields.r, theta, xi_r, xi_theta, 1j * xi_phi, pressure, potential
        )

    def _sums(self, level: Numbers, theta: Numbers, side: str) -> Numbers:
        """u, a, b, w and Phi' (field, point)."""
        sums = np.empty((5, level.size), self.perturbation.nodal.dtype)
        for start in range(0, level.size, _POINTS_AT_ONCE):
            part = slice(start, start + _POINTS_AT_ONCE)
            levels, row = np.unique(level[part], return_inverse=True)
            angles, column = np.unique(theta[part], return_inverse=True)
            u, horizontal, w, phi = self.on_levels(levels, side)
            scalar, _, _, south, east = self.harmonics.at(angles)
            series = (
                (u, scalar),
                (horizontal, south),
                (horizontal, east),
                (w, scalar),
                (phi, scalar),
            )
            sums[:, part] = [np.einsum("pk,kp->p", c[row], f[:, column]) for c, f in series]
        return sums


class Geometry(NamedTuple):
    """As in `_solver.discretisation.body.Shape`, on any points."""

    radius: Numbers
    dr_dzeta: Numbers
    dr_dtheta: Numbers

    @classmethod
    def of(cls, fields: Fields, length: float) -> "Geometry":
        level, dr_dzeta = fields.level, fields.metric(level=1)
        with np.errstate(divide="ignore", invalid="ignore"):  # at the centre, r/level is dr/dlevel
            radius = np.where(level > 0, fields.r / level, dr_dzeta)
            dr_dtheta = np.where(
                level > 0, fields.metric(theta=1) / level, fields.metric(level=1, theta=1)
            )
        return cls(radius / length, dr_dzeta / length, dr_dtheta / length)

    def displacement(self, u: Numbers, a: Numbers, b: Numbers) -> tuple[Numbers, ...]:
        """xi_r, xi_theta and xi_phi/i from the three fluxes; see `equations.py`."""
        radius, dr_dzeta, dr_dtheta = self
        jacobian = radius * radius * dr_dzeta
        return (
            (u * dr_dzeta + a * dr_dtheta) / jacobian,
            a * radius / jacobian,
            b * radius / jacobian,
        )
