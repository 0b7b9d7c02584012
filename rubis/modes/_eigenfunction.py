"""Evaluate a mode's displacement and its perturbations of pressure and potential at any point.

The unknowns of the solver are defined in docs/theory/modes.md. They are the fluxes u, a and b of
equation (M10), the enthalpy perturbation h of equation (M12), and the potential perturbation Phi'.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rubis.common.arrays import Numbers
from rubis.model2d.fields import Fields
from rubis.model2d.model import Model2D
from rubis.modes._rings import outer_potential
from rubis.modes._solver.discretisation.harmonics import Harmonics
from rubis.modes._solver.discretisation.polynomials import nodal_basis_at
from rubis.modes._solver.eigensolver.elimination import Perturbation
from rubis.numerics.piecewise import locate
from rubis.numerics.quadrature import gauss_rule
from rubis.seismic.structure import seismic_structure

_POINTS_AT_ONCE = 20_000  # which bounds the memory of the arrays (point, harmonic)


@dataclass(frozen=True, eq=False, repr=False)
class Eigenfunction:
    """A mode's perturbations at some points, as `Mode.at` and `Mode.at_radius` give them.

    The physical perturbation is the real part of each array times exp(i(m phi - w t)). The mode is
    scaled so that the root mean square of its displacement over the photosphere is 1 cm. Unless the
    mode grows, `xi_phi` is imaginary and the other arrays are real. Outside the body, `potential`
    is the mode's gravitational field there, and the others are NaN.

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
    """A mode as the solver represents it, in the solver's units.

    Each unknown is a sum over the `harmonics`. The coefficients of that sum are polynomials in the
    level on each finite element, and `edges` are the levels at which the elements meet.
    """

    edges: Numbers
    harmonics: Harmonics
    perturbation: Perturbation

    @property
    def order(self) -> int:
        """The degree of the polynomials for u, which is the number of Gauss points per element."""
        return int(self.perturbation.enthalpy.shape[1])

    def on_levels(
        self, level: Numbers, side: str = "below"
    ) -> tuple[Numbers, Numbers, Numbers, Numbers]:
        """Interpolate the coefficients (level, harmonic) of u, of a and b, of h and of Phi'."""
        nodal, horizontal, enthalpy = self.perturbation
        count = self.harmonics.count
        element = locate(self.edges, level, side)
        bottom, top = self.edges[element], self.edges[element + 1]
        position = np.minimum(2 * (level - bottom) / (top - bottom) - 1, 1.0)
        # u and Phi' are stored on the nodes of each element, and the others on its Gauss points.
        from_nodes = nodal_basis_at(self.order, position)[0]
        from_points = gauss_rule(self.order - 1).interpolation(position)
        u_and_potential = np.einsum("lk,lka->la", from_nodes, nodal[element])
        horizontal, enthalpy = (
            np.einsum("lk,lka->la", from_points, each[element]) for each in (horizontal, enthalpy)
        )
        return u_and_potential[:, :count], horizontal, enthalpy, u_and_potential[:, count:]

    def share_above(self, degree: int, level: float) -> float:
        """The share of the squared displacement on one level that lies in higher degrees."""
        vertical, horizontal, _, _ = self.on_levels(np.array([level]))
        squares = np.abs(np.append(vertical, horizontal)) ** 2 * self.harmonics.norms
        return float(squares[self.harmonics.all_degrees > degree].sum() / squares.sum())

    def scaled(self, factor: complex) -> "Expansion":
        """Multiply the mode by a constant."""
        parts = (np.real_if_close(factor) * each for each in self.perturbation)
        return Expansion(self.edges, self.harmonics, Perturbation(*parts))

    def evaluate(self, model: Model2D, fields: Fields, side: str) -> Eigenfunction:
        """Compute the perturbations in cgs, at the points of `fields`."""
        level, theta = fields.level, fields.theta
        inside = np.nan_to_num(level, nan=1.0)
        sums = self._sum_harmonics(inside.ravel(), theta.ravel(), side)
        u, a, b, enthalpy, potential = sums.reshape(5, *level.shape)
        geometry = Geometry.of(fields, model.source.radius)
        xi_r, xi_theta, xi_phi_over_i = geometry.displacement(u, a, b)
        # The solver's units are R and G M/R, and a displacement of 1 stands for 1 cm here.
        potential_unit = model.G * model.source.integrated_mass / model.source.radius**2
        density = seismic_structure(model).on_levels(inside, side).density
        pressure = potential_unit * density * (enthalpy - fields.density_over_mean * potential)
        potential = np.array(potential_unit * potential)
        if (outside := np.isnan(level)).any():
            on_surface = potential_unit * self.on_levels(np.ones(1))[3][0]
            points = fields.r[outside], theta[outside]
            potential[outside] = outer_potential(model, self.harmonics, on_surface, *points)
        return Eigenfunction(
            level, fields.r, theta, xi_r, xi_theta, 1j * xi_phi_over_i, pressure, potential
        )

    def _sum_harmonics(self, level: Numbers, theta: Numbers, side: str) -> Numbers:
        """Sum the series of u, a, b, h and Phi' at a list of points, as an array (field, point)."""
        sums = np.empty((5, level.size), self.perturbation.nodal.dtype)
        for start in range(0, level.size, _POINTS_AT_ONCE):
            part = slice(start, start + _POINTS_AT_ONCE)
            levels, row = np.unique(level[part], return_inverse=True)
            angles, column = np.unique(theta[part], return_inverse=True)
            u, horizontal, enthalpy, potential = self.on_levels(levels, side)
            scalar, _, _, southward, eastward = self.harmonics.at(angles)
            series = (
                (u, scalar),
                (horizontal, southward),
                (horizontal, eastward),
                (enthalpy, scalar),
                (potential, scalar),
            )
            # Points that fill a grid, or most of one, are summed as one product of matrices.
            is_grid = levels.size * angles.size <= 2 * row.size
            sums[:, part] = [
                (coefficients @ functions)[row, column]
                if is_grid
                else np.einsum("pk,kp->p", coefficients[row], functions[:, column])
                for coefficients, functions in series
            ]
        return sums


class Geometry(NamedTuple):
    """The radius r(zeta, theta) of the level surfaces and its derivatives, in the solver's unit.

    The first and the last are divided by the level zeta, so that they are regular at the centre.
    """

    r_over_zeta: Numbers
    dr_dzeta: Numbers
    dr_dtheta_over_zeta: Numbers

    @classmethod
    def of(cls, fields: Fields, length_unit: float) -> "Geometry":
        """Take the geometry at the points of `fields`, in units of `length_unit` (cm)."""
        level, dr_dzeta = fields.level, fields.metric(level=1)
        with np.errstate(divide="ignore", invalid="ignore"):  # the centre takes the limits
            r_over_zeta = np.where(level > 0, fields.r / level, dr_dzeta)
            dr_dtheta_over_zeta = np.where(
                level > 0, fields.metric(theta=1) / level, fields.metric(level=1, theta=1)
            )
        return cls(*(each / length_unit for each in (r_over_zeta, dr_dzeta, dr_dtheta_over_zeta)))

    def displacement(self, u: Numbers, a: Numbers, b: Numbers) -> tuple[Numbers, ...]:
        """Convert the solver's three fluxes to xi_r, xi_theta and xi_phi/i, by equation (M10)."""
        r_over_zeta, dr_dzeta, dr_dtheta_over_zeta = self
        jacobian = r_over_zeta * r_over_zeta * dr_dzeta
        return (
            (u * dr_dzeta + a * dr_dtheta_over_zeta) / jacobian,
            a * r_over_zeta / jacobian,
            b * r_over_zeta / jacobian,
        )
