"""TOP's equations on TOP's nodes along the equator, and the errors that they make.

The equations are those of its file eq_ESTER_old_all_lagrange, for a sphere in the Cowling
approximation. The unknowns are xi_r and q = delta P/P. With w the frequency, L^2 = l (l + 1) and a
prime for d/dr, they are the equations of continuity and of radial motion:

    r xi_r' + 2 xi_r + r q/Gamma1 - L^2 (g xi_r + q P/rho)/(w^2 r) = 0,
    (g xi_r)' - w^2 xi_r + q' P/rho + (1/Gamma1 - 1) g q = 0.

As in TOP, g = -P'/rho is derived from the values on the nodes. Each domain takes xi_r from the
domain below it, and q from the domain above. The units are those of `Equator`.
"""

import numpy as np

from exporters.top.cowling import CowlingModes
from exporters.top.equator import Equator
from exporters.top.grid import mapping, nodes
from exporters.top.smoothing import SmoothedDomain
from rubis.common.arrays import Array
from rubis.numerics.chebyshev import chebyshev

# The level is held as a polynomial in x through this many points. The spline of `Equator` is not
# smooth enough to be differentiated where the pressure falls by many decades.
_MAPPING_POINTS = 25
_NEGLIGIBLE_INERTIA = 1e-7  # a domain that holds less of a mode's inertia cannot shift it
# The search for the nearest eigenvalue widens by this factor a step, up to this relative distance.
_SEARCH_GROWTH, _MAX_DISTANCE = 1.4, 0.3


class EquatorialMapping:
    """Where TOP puts the points of the domain between two levels, along the equator.

    Attributes
    ----------
    widest_spacing : float
        The largest spacing of TOP's nodes in the level, over that of Chebyshev nodes. It is 1 at
        rest. Under rotation, TOP's mapping puts the extra thickness of the equator into the middle
        of the domain, so that its nodes lie further apart there.
    """

    def __init__(self, equator: Equator, bottom: float, top: float) -> None:
        ends = np.array([bottom, top])
        self._bottom, self._top = bottom, top
        self._radii, self._polar_radii = equator.radius(ends), equator.polar_radius(ends)
        level = equator.level_at(self._r_and_slope(nodes(_MAPPING_POINTS))[0])
        self._fraction = np.concatenate([[0.0], (level[1:-1] - bottom) / (top - bottom), [1.0]])
        angle = np.arccos(1 - 2 * self._fraction)
        self.widest_spacing = round(float(np.diff(angle).max() * (angle.size - 1) / np.pi), 2)

    def positions(self, x: Array) -> tuple[Array, Array, Array]:
        """Return r, dr/dx and the level at TOP's coordinate x, from 0 to 1 across the domain."""
        fraction = chebyshev(_MAPPING_POINTS).interpolation(2 * x - 1) @ self._fraction
        return *self._r_and_slope(x), self._bottom * (1 - fraction) + self._top * fraction

    def _r_and_slope(self, x: Array) -> tuple[Array, Array]:
        r, dr_dx = mapping(x, self._radii[0], self._radii[1], self._polar_radii)
        return r[:, 0], dr_dx[:, 0]


class CollocatedDomain:
    """One domain as TOP sees it along the equator.

    Attributes
    ----------
    r, density, pressure, gamma1 : ndarray
        The values on the nodes.
    """

    def __init__(self, mapping: EquatorialMapping, smoothed: SmoothedDomain) -> None:
        self.mapping, self.smoothed = mapping, smoothed
        self.r, dr_dx, level = mapping.positions(nodes(smoothed.points))
        self.density, self.pressure, self.gamma1 = smoothed.at(level)
        self._d_dr = 2 * chebyshev(smoothed.points).derivative / dr_dx[:, None]

    def derived_structure(self, x: Array) -> tuple[Array, Array]:
        """Return the sound speed and the N^2 that TOP's polynomials imply at its coordinate x."""
        columns = np.transpose([self.density, self.pressure, self.gamma1])
        basis = chebyshev(self.r.size).interpolation(2 * x - 1)
        density, pressure, gamma1 = (basis @ columns).T
        density_slope, pressure_slope, _ = (basis @ (self._d_dr @ (columns - columns[-1]))).T
        stratification = pressure_slope / (gamma1 * pressure) - density_slope / density
        sound_speed = np.sqrt(np.maximum(gamma1 * pressure / density, 0))
        return sound_speed, -pressure_slope / density * stratification

    def frequency_errors(self, modes: CowlingModes, index: int) -> Array:
        """Return the relative error that this domain adds to each mode's frequency, to first order.

        `modes` are evaluated on the bottom and the top of every domain in turn, and `index` says
        which domain this is. The domain is given the accurate mode's xi_r at its bottom and q at
        its top. It answers with a slightly wrong xi_r at the top and q at the bottom. The work done
        by those two errors, over the mode's inertia, is the change of w^2.
        """
        ends = slice(2 * index, 2 * index + 2)
        present = np.diff(modes.inertia_below[:, ends])[:, 0] > _NEGLIGIBLE_INERTIA
        xi, delta_P = modes.displacement[present, ends].T, modes.pressure_change[present, ends].T
        frequency = modes.frequency[present]
        r, pressure = self.r[[0, -1]], self.pressure[[0, -1]]
        given = np.array([xi[0] * bool(index), delta_P[1] / (pressure[1] or 1.0)])
        response = _response(self.equations(modes.degree[present], frequency))
        xi_top, q_bottom = np.einsum("mij,jm->im", response, given)
        work = delta_P[1] * r[1] ** 2 * (xi_top - xi[1])
        work += xi[0] * r[0] ** 2 * (q_bottom * pressure[0] - delta_P[0])
        errors = np.zeros(present.size)
        errors[present] = work / (2 * frequency**2)
        return errors

    def equations(self, degree: Array, frequency: Array) -> Array:
        """Return the matrix of the module's equations for each degree and frequency.

        Its rows are continuity and then motion, and its columns xi_r and then q. The first and the
        last row are replaced by the boundary conditions: xi_r at the bottom, and q at the top.
        """
        r, d_dr, n = self.r, self._d_dr, self.r.size
        gravity, P_over_rho = -d_dr @ self.pressure / self.density, self.pressure / self.density
        w2, degree = frequency[:, None] ** 2, degree[:, None]
        horizontal = degree * (degree + 1) / (w2 * np.where(r > 0, r, np.inf))

        matrices = np.zeros((frequency.size, 2 * n, 2 * n))
        matrices[:, :n, :n] = r[:, None] * d_dr
        matrices[:, n:, :n] = gravity[:, None] * d_dr
        matrices[:, n:, n:] = P_over_rho[:, None] * d_dr
        xi, q = np.arange(2 * n).reshape(2, n)
        matrices[:, xi, xi] += 2 - horizontal * gravity
        matrices[:, xi, q] += r / self.gamma1 - horizontal * P_over_rho
        matrices[:, q, xi] += d_dr @ gravity - w2
        matrices[:, q, q] += gravity / self.gamma1 - gravity

        # At the centre, xi_r vanishes for a radial mode, and q for the others.
        matrices[:, [0, -1]] = 0.0
        on_q = (degree[:, 0] > 0) & (r[0] == 0)
        matrices[:, 0, 0], matrices[:, 0, n], matrices[:, -1, -1] = ~on_q, on_q, 1.0
        return matrices


def distance_to_spectrum(
    domains: list[CollocatedDomain], degree: Array, frequency: Array, first_step: Array
) -> Array:
    """Return the relative distance from each `frequency` to the grid's nearest eigenvalue.

    An interval around the frequency widens from `first_step` until the determinant of the
    equations has changed sign at one of its ends.
    """
    sign, step = _determinant_sign(domains, degree, frequency), first_step.copy()
    active = np.arange(frequency.size)
    while (active := active[step[active] < _MAX_DISTANCE]).size:
        ends = frequency[active] * (1 + np.outer([-1, 1], step[active]))
        at_ends = _determinant_sign(domains, np.tile(degree[active], 2), ends.ravel())
        active = active[(at_ends.reshape(2, -1) == sign[active]).all(axis=0)]
        step[active] *= _SEARCH_GROWTH
    return step / _SEARCH_GROWTH**0.5


def _determinant_sign(domains: list[CollocatedDomain], degree: Array, frequency: Array) -> Array:
    """Return the sign of the determinant of the whole grid's equations, for each frequency.

    The domains are eliminated from the centre outwards. `xi_per_q` is the ratio that those already
    eliminated impose at their top.
    """
    signs, xi_per_q = np.ones(frequency.size), 0.0
    for domain in domains:
        matrices = domain.equations(degree, frequency)
        (xi_xi, xi_q), (q_xi, q_q) = _response(matrices).transpose(1, 2, 0)
        pivot = 1 - q_xi * xi_per_q
        signs *= np.linalg.slogdet(matrices)[0] * np.sign(pivot)
        xi_per_q = xi_q + xi_xi * xi_per_q * q_q / pivot
    return signs


def _response(matrices: Array) -> Array:
    """Solve a domain's equations for unit boundary values, and return a 2 x 2 matrix for each mode.

    That matrix takes (xi_r at the bottom, q at the top) to (xi_r at the top, q at the bottom).
    """
    size = matrices.shape[1]
    given = np.zeros((len(matrices), size, 2))
    given[:, 0, 0] = given[:, -1, 1] = 1.0
    return np.asarray(np.linalg.solve(matrices, given)[:, size // 2 - 1 : size // 2 + 1], float)
