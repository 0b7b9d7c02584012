"""What the inconsistency of the 1D model adds to the error of a frequency.

A file's columns disagree with each other, so it can be read in more than one way. The modes are
those of the seismic structure, and first-order perturbation theory tells how far each would move
under another reading: equations (S17) to (S22) of docs/theory/seismic-structure.md. The integrals
take the geometry of a sphere, which is close enough for an estimate of an error.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from rubis.common.arrays import Array
from rubis.common.display import counted
from rubis.modes._solver.accuracy.error_estimate import Solution
from rubis.modes._solver.discretisation.equations import Problem
from rubis.modes._solver.discretisation.polynomials import nodal_basis
from rubis.seismic.changes import IMBALANCE_ADVICE, Discrepancies

# The user is warned above this relative error, which is about that of a well observed frequency.
_LARGE_ERROR = 1e-4
# The slope of a tabulated density is noisier than its N^2, and reading good files by that slope
# moves their p modes by up to 3e-3. Only a larger shift is a sign that N^2 is at fault.
_NOISE_OF_THE_DENSITY_SLOPE = 5e-3
# The core can move as a rigid body where sqrt(g/r) is at least this many times the frequency.
_DENSE_CORE = 10

# The rows of equation (S19), and then (S22), as the warning words them.
_CAUSES = (
    "the model's density disagrees with its sound speed and N^2",
    "the model's enclosed mass is not the integral of its density",
    "the model's pressure is not the weight of the layers above",
    "the model's pressure is out of balance with its gravity",
    "the motion compresses matter that is given as incompressible, so the mode is not real",
    "the model's N^2 implies a step of density that the model does not have",
    "the model's density disagrees with its sound speed and N^2, which leaves a false force on its "
    "dense core",
)
_DENSITY, _GRAVITY, _PRESSURE, _IMBALANCE, _INCOMPRESSIBLE, _N2, _CORE = range(len(_CAUSES))
_ADVICE = {
    _IMBALANCE: f". {IMBALANCE_ADVICE}",
    _CORE: ". The inertias of these dipole mixed modes can be wrong by tens of percent",
}


class StructureError(NamedTuple):
    """The error that the 1D model's own inconsistency gives to one mode.

    Attributes
    ----------
    size : float
        The error relative to the frequency in the inertial frame, as `Mode.error` is.
    frequency : float
        The size of that frequency, in Hz.
    cause : int
        The largest part of the error, as an index into `_CAUSES`.
    level : float
        Where the mode feels that part: half of it arises below this r/R.
    """

    size: float
    frequency: float
    cause: int
    level: float


def structure_error(solution: Solution) -> StructureError:
    """Estimate how far a mode would move under the other readings of its file, equation (S20)."""
    if solution not in _ERRORS:
        _ERRORS[solution] = _estimate(solution)
    return _ERRORS[solution]


def _estimate(solution: Solution) -> StructureError:
    problem = solution.problem
    if problem not in _KERNELS:
        _KERNELS[problem] = _Kernels(problem)
    kernels, fields = _KERNELS[problem], _on_gauss_points(solution)
    sigma = max(abs(solution.sigma), 1e-150)

    # `parts` has the size of each term of equation (S20), in the order of `_CAUSES`.
    energies = kernels.energies(fields)
    parts = np.append(np.abs(energies.sum(axis=1)), 0.0)
    # A g mode, whose motion is mostly horizontal, feels all the noise of the density's slope.
    is_g_mode = solution.shares[: problem.harmonics.count].sum() < 0.5
    if is_g_mode or parts[_N2] < 2 * sigma**2 * _NOISE_OF_THE_DENSITY_SLOPE:
        parts[_N2] = 0.0
    if problem.harmonics.lowest == 1:
        dipole_potential = fields[-1, :, 0]
        factor, parts[_CORE] = kernels.core_motion(dipole_potential, sigma)
        parts[_DENSITY] *= factor

    cause = int(parts.argmax())
    felt_below = np.cumsum(np.abs(energies[_DENSITY if cause == _CORE else cause]))
    frequency = max(abs(solution.frequency), 1e-150)
    return StructureError(
        size=float(parts.sum()) / (2 * sigma * frequency),
        frequency=frequency * problem.body.frequency_unit / (2 * math.pi),
        cause=cause,
        level=float(kernels.level[np.searchsorted(felt_below, felt_below[-1] / 2)]),
    )


def structure_warnings(errors: Iterable[StructureError]) -> list[str]:
    """Word a warning for each cause that makes some of the modes noticeably uncertain."""
    large = [error for error in errors if error.size > _LARGE_ERROR]
    warnings = []
    for cause in sorted({error.cause for error in large}):
        affected = [error for error in large if error.cause == cause]
        worst = max(affected, key=lambda error: error.size)
        low, high = (f"{1e6 * end(each.frequency for each in affected):.7g}" for end in (min, max))
        span = f"at {low}" if low == high else f"between {low} and {high}"
        warnings.append(
            f"{counted(len(affected), 'mode')} {span} uHz {'is' if len(affected) == 1 else 'are'} "
            f"uncertain by up to {worst.size:.1e} of the frequency "
            f"({1e6 * worst.size * worst.frequency:.2g} uHz; see structure_error): around r/R = "
            f"{worst.level:.3g}, {_CAUSES[cause]}{_ADVICE.get(cause, '')}"
        )
    return warnings


def _on_gauss_points(solution: Solution) -> Array:
    """Return xi_r, P'/rho and Phi' of a mode, as an array (field, point, harmonic)."""
    order, size = solution.problem.order, solution.problem.harmonics.count
    nodal, _, enthalpy = solution.perturbation
    values = (nodal_basis(order, order)[0] @ nodal).reshape(-1, 2 * size)
    potential = values[:, size:]
    return np.array([values[:, :size], enthalpy.reshape(-1, size) - potential, potential])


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
        cells = np.append(0.0, np.cumsum(width))
        delta = Discrepancies(*problem.mesh.medium.structure.changes.means_between(cells))
        # These are rho, rho/c^2, rho g/c^2, rho S and rho N^2, each times r^2 dr.
        mass, compressibility, gradient, stratification, buoyancy = (
            problem.energy.weights.reshape(5, -1) * level**2
        )
        self._mass, self._gravity = mass, gradient / compressibility
        g, one, zero = self._gravity, np.ones_like(level), np.zeros_like(level)

        # The kernels k_rho, k_c, k_g, k_S and k_Gamma of equation (S18). The rows of each are
        # the factors of the five products that `energies` forms.
        of_density = np.array([zero, zero, zero, stratification, compressibility])
        of_compressibility = np.array([zero, gradient, -compressibility, gradient, zero])
        of_gravity = np.array([buoyancy, gradient, zero, gradient, zero])
        of_stratification = mass * np.array([g, -one, zero, one, zero])
        of_gamma1 = -compressibility * np.array([g * g, -2 * g, one, zero, zero])
        self._factors = np.array(
            [
                delta.density * of_density + delta.sound_speed * of_compressibility,
                delta.gravity * of_gravity,
                delta.pressure * of_gamma1,
                delta.imbalance * of_compressibility,
                delta.incompressible * of_gamma1,
                delta.stratification * of_stratification,
            ]
        )

        # The contributions of the points to the stiffnesses K and K_file - K of equation (S21).
        self._density_times_mass = mass * mass / (width * level**2)
        self._stiffness = 4 * np.pi * self._density_times_mass * delta.density
        translation = np.array([one, g, -g])[..., None]
        self._added_stiffness = self.energies(translation)[_DENSITY]

    def energies(self, fields: Array) -> Array:
        """Return the contributions (term, point) to equation (S19), from `_on_gauss_points`."""
        # With p = P'/rho, the products are xi xi, xi p, p p, xi Phi' and p Phi'.
        products = np.einsum("fph,fph->fp", fields[[0, 0, 1, 0, 1]], fields[[0, 1, 1, 2, 2]].conj())
        return np.einsum("cfp,fp->cp", self._factors, products.real)

    def core_motion(self, potential: Array, sigma: float) -> tuple[float, float]:
        """Allow for the rigid motion of a dense core in a dipole mode, equations (S21) and (S22).

        In a consistent model the core moves freely. An inconsistent one ties it to a spring, which
        in a giant can be stiffer than the core's inertia, and then first order no longer holds.

        `potential` is the dipole part of Phi'. The results are the factor that corrects the
        first-order change of the energy, and the further energy that the false spring accounts for.
        """
        core = self._gravity > (_DENSE_CORE * sigma) ** 2 * self.level
        if not core.any():
            return 1.0, 0.0
        inertia = 3 * sigma**2 * (self._mass @ core)
        stiffness = self._stiffness @ core
        in_the_file = stiffness + self._added_stiffness @ core
        # A core that is displaced by xi has Phi' = -g xi, which g-mode waves hardly disturb.
        weight = self._density_times_mass * self._gravity * core
        displacement = abs(weight @ potential) / (weight @ self._gravity)
        factor = abs(stiffness - inertia) / math.hypot(in_the_file, inertia)
        return factor, (displacement * stiffness) ** 2 / inertia


# The modes of one problem share their kernels, and at rest one solution serves every m.
_ERRORS: "WeakKeyDictionary[Solution, StructureError]" = WeakKeyDictionary()
_KERNELS: "WeakKeyDictionary[Problem, _Kernels]" = WeakKeyDictionary()
