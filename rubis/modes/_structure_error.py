"""What the inconsistency of the 1D model adds to the error of a frequency.

A file's columns are redundant and disagree, so a frequency depends on which of them are trusted.
The modes are those of the seismic structure. First-order perturbation theory gives the shifts E1 to
E6 of sigma^2 that six other choices would cause: equations (S17) to (S22) of
docs/theory/seismic-structure.md. The integrals take the geometry of a sphere, which is close enough
for an estimate of an error.

As on that page, xi is the radial displacement, p is P'/rho, and Phi' perturbs the potential.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from rubis.common.arrays import Array, Mask
from rubis.common.display import counted
from rubis.modes._solver.accuracy.error_estimate import Solution
from rubis.modes._solver.discretisation.equations import Problem
from rubis.modes._solver.discretisation.polynomials import nodal_basis
from rubis.numerics.sums import sum_below
from rubis.seismic.changes import IMBALANCE_ADVICE, Discrepancies

# The user is warned above this relative error, which is about that of a well observed frequency.
_LARGE_ERROR = 1e-4
# The slope of a tabulated density is noisier than its N^2. Even in good files, taking S from that
# slope moves the p modes by up to 3e-3. Only a larger shift is a sign that N^2 is at fault.
_NOISE_OF_THE_DENSITY_SLOPE = 5e-3
# The core can move as a rigid body where sqrt(g/r) is at least this many times the frequency.
_DENSE_CORE = 10
# A rigid motion of the core mixes with the dipole modes within about this factor of its frequency.
_REACH_OF_TRANSLATION = 1.25

# The terms E1 to E6 of equation (S19), and then E_core of (S22), as the warning words them. The
# last cause is E1 again, for a dipole mode that feels it in the dense core.
_CAUSES = (
    "the model's density disagrees with its sound speed and N^2",
    "the model's enclosed mass is not the integral of its density",
    "the model's pressure is not the weight of the layers above",
    "the preserved volumes do not fit this rotation",
    "the motion compresses matter that is given as incompressible, so the mode is not real",
    "the model's N^2 implies a step of density that the model does not have",
    "the model's density disagrees with its sound speed and N^2, which leaves a false force on its "
    "dense core",
    "the model's density disagrees with its sound speed and N^2. In a code that takes the file as "
    "it is, such as GYRE, that leaves a false force on the dense core",
)
_DENSITY, _MASS, _PRESSURE, _IMBALANCE, _INCOMPRESSIBLE, _N2, _CORE, _CORE_OF_FILE = range(8)
_ADVICE = {
    _IMBALANCE: f". {IMBALANCE_ADVICE}",
    _CORE: ". The inertias of these dipole mixed modes can be wrong by tens of percent",
    _CORE_OF_FILE: ", so its inertias can differ from these by tens of percent",
}


class StructureError(NamedTuple):
    """A record, not an exception: one mode's `structure_error`, with what a warning says of it.

    Attributes
    ----------
    size : float
        The error relative to the frequency in the inertial frame, as `Mode.error` is.
    frequency : float
        The absolute value of the frequency in the inertial frame, in Hz.
    cause : int
        The largest term of the error, as an index into `_CAUSES`.
    level : float
        The median r/R, weighted by the size of that term's integrand. E_core takes that of E1.
    is_near_translation : bool
        Whether the false spring of equation (S21) gives the core's rigid motion a frequency close
        to this mode's. That motion then joins the dipole modes, and upsets their count by one.
    """

    size: float
    frequency: float
    cause: int
    level: float
    is_near_translation: bool


def structure_error(solution: Solution) -> StructureError:
    """Estimate how far a mode would move if other columns of its file were trusted, (S20)."""
    if solution not in _ERRORS:
        _ERRORS[solution] = _estimate(solution)
    return _ERRORS[solution]


def _estimate(solution: Solution) -> StructureError:
    problem = solution.problem  # the mesh and the harmonics, which several modes may share
    if problem not in _KERNELS:
        _KERNELS[problem] = _Kernels(problem)
    kernels, fields = _KERNELS[problem], _on_gauss_points(solution)
    sigma = max(abs(solution.sigma), 1e-150)

    # `terms` has the size of each term of equation (S20), in the order of `_CAUSES`.
    shifts = kernels.shifts(fields)
    # g waves feel all the noise of the density's slope, so E6 leaves out the cavity that has them.
    shifts[_N2, kernels.g_cavity(solution.dominant_degree, sigma)] = 0.0
    terms = np.append(np.abs(shifts.sum(axis=1)), 0.0)
    # A g mode, whose motion is mostly horizontal, feels that noise outside its cavity too.
    # `shares` holds fractions of the kinetic energy. Its first `count` are the vertical ones.
    vertical_share = solution.shares[: problem.harmonics.count].sum()
    if vertical_share < 0.5 or terms[_N2] < 2 * sigma**2 * _NOISE_OF_THE_DENSITY_SLOPE:
        terms[_N2] = 0.0
    is_near_translation = False
    if problem.harmonics.lowest == 1:
        is_near_translation = kernels.is_near_translation(sigma)
        # The first harmonic has the degree 1, and it alone can move the core as a rigid body.
        dipole, other_degrees = fields[..., :1], fields[..., 1:]
        dipole_potential = fields[2, :, 0]  # the axes are (xi, p or Phi'; point; harmonic)
        factor, terms[_CORE] = kernels.core_motion(dipole_potential, sigma)
        terms[_DENSITY] = factor * abs(kernels.shifts(dipole)[_DENSITY].sum())
        terms[_DENSITY] += abs(kernels.shifts(other_degrees)[_DENSITY].sum())

    cause = int(terms.argmax())
    felt_below = np.cumsum(np.abs(shifts[_DENSITY if cause == _CORE else cause]))
    median = np.searchsorted(felt_below, felt_below[-1] / 2)
    if cause == _DENSITY and solution.dominant_degree == 1:
        core = kernels.dense_core(sigma)
        if core[median] and not core.all():
            cause = _CORE_OF_FILE
    frequency = max(abs(solution.frequency), 1e-150)
    return StructureError(
        size=float(terms.sum()) / (2 * sigma * frequency),
        frequency=frequency * problem.body.frequency_unit / (2 * math.pi),
        cause=cause,
        level=float(kernels.level[median]),
        is_near_translation=is_near_translation,
    )


def structure_warnings(errors: Iterable[StructureError]) -> list[str]:
    """Word a warning for each cause that makes some of the modes noticeably uncertain."""
    large = [error for error in errors if error.size > _LARGE_ERROR]
    warnings = []
    for cause in sorted({error.cause for error in large}):
        affected = [error for error in large if error.cause == cause]
        worst = max(affected, key=lambda error: error.size)
        microhertz = [1e6 * error.frequency for error in affected]
        low, high = f"{min(microhertz):.7g}", f"{max(microhertz):.7g}"
        span = f"at {low}" if low == high else f"between {low} and {high}"
        warnings.append(
            f"{counted(len(affected), 'mode')} {span} uHz {'is' if len(affected) == 1 else 'are'} "
            f"uncertain by up to {worst.size:.1e} of the frequency "
            f"({1e6 * worst.size * worst.frequency:.2g} uHz; see structure_error): around r/R = "
            f"{worst.level:.3g}, {_CAUSES[cause]}{_ADVICE.get(cause, '')}"
        )
    return warnings


def _on_gauss_points(solution: Solution) -> Array:
    """Return xi, p and Phi' of a mode, as an array with the axes (field, point, harmonic)."""
    order, harmonics = solution.problem.order, solution.problem.harmonics.count
    # The solver holds the harmonics of xi, followed by those of Phi', on the nodes of each element.
    # It holds p + Phi' on the Gauss points, of which each element has `order`.
    on_nodes, _, p_plus_potential = solution.perturbation
    nodes_to_points, _ = nodal_basis(order, points=order)
    on_points = (nodes_to_points @ on_nodes).reshape(-1, 2 * harmonics)
    xi, potential = on_points[:, :harmonics], on_points[:, harmonics:]
    return np.array([xi, p_plus_potential.reshape(-1, harmonics) - potential, potential])


class _Kernels:
    """The parts of equations (S19) and (S21) that all the modes of one problem share.

    Attributes
    ----------
    level : ndarray (point)
        The Gauss points of all the elements, from the centre outwards.
    """

    def __init__(self, problem: Problem) -> None:
        self.level = level = problem.energy.level.ravel()
        width = problem.mesh.gauss_weights(problem.order).ravel()
        # Each point takes the mean over the cell that it stands for, so that no thin shell is lost.
        cells = sum_below(width)
        change = Discrepancies(*problem.mesh.medium.structure.changes.means_between(cells))
        # `weights` holds each of these quantities times dr, and r^2 is added here.
        rho, rho_over_c2, rho_g_over_c2, rho_S, rho_N2 = (
            problem.energy.weights.reshape(5, -1) * level**2
        )
        g, one, zero = rho_g_over_c2 / rho_over_c2, np.ones_like(level), np.zeros_like(level)
        self._mass, self._gravity = rho, g
        self._N2, self._c2_over_r2 = rho_N2 / rho, rho / (rho_over_c2 * level**2)

        # The kernels of equation (S18), times rho r^2 dr. Each is given by its coefficients of the
        # five products xi xi, xi p, p p, xi Phi' and p Phi', in that order.
        k_rho = np.array([zero, zero, zero, rho_S, rho_over_c2])
        k_c = np.array([zero, rho_g_over_c2, -rho_over_c2, rho_g_over_c2, zero])
        k_g = np.array([rho_N2, rho_g_over_c2, zero, rho_g_over_c2, zero])
        k_S = rho * np.array([g, -one, zero, one, zero])
        k_Gamma = -rho_over_c2 * np.array([g * g, -2 * g, one, zero, zero])
        self._coefficients = np.array(  # of E1 to E6
            [
                change.density * k_rho + change.inverse_c2 * k_c,
                change.enclosed_mass * k_g,
                change.pressure * k_Gamma,
                change.preserved_volumes * k_c,
                change.incompressible * k_Gamma,
                change.stratification * k_S,
            ]
        )

        # The contributions of the points to the stiffnesses K and K_file - K of equation (S21).
        self._rho_squared = rho * rho / (width * level**2)  # rho^2 r^2 dr
        self._stiffness = 4 * np.pi * self._rho_squared * change.density
        rigid_motion = np.array([one, g, -g])[..., None]  # xi = 1, p = g and Phi' = -g
        self._added_stiffness = self.shifts(rigid_motion)[_DENSITY]

    def shifts(self, fields: Array) -> Array:
        """Return what each point adds to E1 to E6 of equation (S19), as an array (term, point).

        `fields` is a result of `_on_gauss_points`.
        """
        xi, p, potential = fields
        left, right = np.array([xi, xi, p, xi, p]), np.array([xi, p, p, potential, potential])
        # The sum over the harmonics is the mean over the sphere.
        products = (left * right.conj()).real.sum(axis=-1)  # (product, point)
        return (self._coefficients * products).sum(axis=1)

    def g_cavity(self, degree: int, sigma: float) -> Mask:
        """The points at which sigma is below both N and the Lamb frequency of a degree."""
        return sigma**2 < np.minimum(self._N2, degree * (degree + 1) * self._c2_over_r2)

    def is_near_translation(self, sigma: float) -> bool:
        """Whether the core would swing on its false spring at about the frequency sigma."""
        core = self.dense_core(sigma)
        if core.all():  # a translation of the whole body hardly mixes, so the count recognises it
            return False
        stiffness, inertial_term = self._stiffness @ core, 3 * sigma**2 * (self._mass @ core)
        reach = _REACH_OF_TRANSLATION**2  # K/I is the squared ratio of the two frequencies
        return bool(inertial_term / reach < stiffness < inertial_term * reach)

    def dense_core(self, sigma: float) -> Mask:
        """The points of the core that can move as a rigid body at the frequency sigma."""
        return self._gravity > (_DENSE_CORE * sigma) ** 2 * self.level

    def core_motion(self, potential: Array, sigma: float) -> tuple[float, float]:
        """Return F and E_core of equation (S22), from the dipole part of a mode's Phi'.

        If a model satisfies Poisson's equation, its dense core is free to move as a rigid body.
        Otherwise a false spring holds the core. With a giant's own columns, its stiffness can far
        exceed I, which is sigma^2 times the core's inertia, and first-order theory then fails.
        """
        core = self.dense_core(sigma)
        if not core.any():
            return 1.0, 0.0
        inertial_term = 3 * sigma**2 * (self._mass @ core)  # I
        stiffness = self._stiffness @ core  # K
        file_stiffness = stiffness + self._added_stiffness @ core  # K_file
        # The core's displacement is the least-squares fit of Phi' = -g xi_core, with the weight
        # rho^2 r^2 dr. Phi' is used because the short g-mode waves, which dominate xi, hardly
        # disturb it.
        weighted_g = self._rho_squared * self._gravity * core
        displacement = abs(weighted_g @ potential) / (weighted_g @ self._gravity)
        factor = abs(stiffness - inertial_term) / math.hypot(file_stiffness, inertial_term)
        return factor, displacement**2 * abs(stiffness * (stiffness / inertial_term - 1))


# The modes of one problem share their kernels, and at rest one solution serves every m.
_ERRORS: "WeakKeyDictionary[Solution, StructureError]" = WeakKeyDictionary()
_KERNELS: "WeakKeyDictionary[Problem, _Kernels]" = WeakKeyDictionary()
