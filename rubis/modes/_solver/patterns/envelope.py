"""The motion of the envelope, or outer layers, on which a mode's inertia and visibility rest.

High-degree modes are trapped in those layers. They hold almost no energy, but the density is so low
that they can exceed the mode's own displacement many times, by an amount that changes with the
number of harmonics. A real star damps them. So where they show, the 2D solution in those layers is
replaced by the traditional wave of the same frequency, scaled to match the mode further down.
"""

import math

import numpy as np

from rubis.modes._solver.accuracy.error_estimate import Solution
from rubis.modes._solver.eigensolver.elimination import Perturbation
from rubis.modes._solver.patterns.seeds import Seed, SeedFactory
from rubis.numerics.piecewise import locate
from rubis.numerics.quadrature import lobatto

# The traditional wave is fitted to the mode outwards of this fraction of the phase (P6). Most of
# that region is free of the trapped modes, which fill only the last few hundredths of the phase.
_FITTED_FROM = 0.75
# The traditional wave replaces the mode outwards of this fraction of the phase.
_REPLACED_FROM = 0.9
# The 2D solution is kept if less than this share of its kinetic energy at the photosphere lacks the
# Hough function's shape. It then agrees with the traditional wave to a few per cent, so the inertia
# does not jump between a mode that is kept and a neighbour that is replaced.
_LARGEST_FOREIGN_SHARE = 0.003
# The traditional wave can be trusted across convective layers only if together they are thinner
# than this fraction of the radius.
_THICKEST_CONVECTION = 0.2
# The fitted scale means nothing unless the mode and the wave have at least this correlation.
_LEAST_CORRELATION = 0.9


def with_clean_envelope(solution: Solution, factory: SeedFactory) -> Perturbation | None:
    """The mode with its outer layers freed of high-degree modes; None if that cannot be done."""
    mesh, traditional = solution.problem.mesh, factory.traditional
    levels = [traditional.level_at_phase(each) for each in (_FITTED_FROM, _REPLACED_FROM)]
    levels.append(solution.problem.body.model.photosphere_level)
    first_fitted, first_replaced, at_photosphere = locate(mesh.edges, np.array(levels), "below")
    wave = factory.from_surface(solution.frequency.real, mesh.edges[first_fitted])
    if _foreign_share(solution, wave, at_photosphere) < _LARGEST_FOREIGN_SHARE:
        return solution.perturbation

    if _has_deep_convection(solution, middle_of_cavity=traditional.level_at_phase(0.5)):
        return None
    scale = _fitted_scale(solution, wave, slice(first_fitted, None))
    if scale is None:
        return None
    return _spliced(solution, wave, scale, slice(min(first_replaced, at_photosphere), None))


def _foreign_share(solution: Solution, wave: Seed, element: int) -> float:
    """The share of a mode's kinetic energy in one element that lacks the wave's angular shape.

    The vertical and the horizontal motion are measured separately, and the larger share counts.
    """
    harmonics, shares = solution.problem.harmonics, []
    vertical, horizontal = slice(harmonics.count), slice(harmonics.count, None)
    for parts, shapes in ((vertical, wave.hough), (horizontal, wave.horizontal)):
        motion, norms = solution.displacement[element, :, parts], harmonics.norms[parts]
        shape = shapes[element if len(shapes) > 1 else 0]  # solid rotation has one for all elements
        energy_in_shape = ((motion * shape) @ norms) ** 2 / (shape**2 @ norms)
        shares.append(1 - energy_in_shape.sum() / (motion**2 @ norms).sum())
    return max(shares)


def _has_deep_convection(solution: Solution, middle_of_cavity: float) -> bool:
    """Whether the mode crosses a thick convective envelope as inertial waves, which needs q > 1.

    Every outer layer with N < sigma counts as convective, since buoyancy is too weak to matter.
    """
    level, width, _, N2, _ = solution.problem.body.medium.propagation
    sigma = abs(solution.sigma)
    thickness = width[(level > middle_of_cavity) & (N2 < sigma**2)].sum()
    return sigma < 2 * solution.rotation and thickness > _THICKEST_CONVECTION


def _fitted_scale(solution: Solution, wave: Seed, elements: slice) -> float | None:
    """The least-squares factor from the wave's signal to the mode's; None if they are unlike."""
    of_mode, of_wave = wave.signal_of(solution)[elements], wave.signal[elements]
    product = np.vdot(of_wave, of_mode).real
    wave_energy, mode_energy = np.vdot(of_wave, of_wave).real, np.vdot(of_mode, of_mode).real
    if abs(product) > _LEAST_CORRELATION * math.sqrt(wave_energy * mode_energy):
        return float(product / wave_energy)
    return None


def _spliced(solution: Solution, wave: Seed, scale: float, elements: slice) -> Perturbation:
    """The mode, with `scale` times the wave in some elements. Its potential stays as it is."""
    problem = solution.problem
    mesh, count, polynomial_degree = problem.mesh, problem.harmonics.count, problem.order
    # A `Perturbation` holds u, and after it Phi', on the Gauss-Lobatto points of each element. The
    # inner ones come first, and then the two edges.
    inner = range(1, polynomial_degree)
    positions = lobatto(polynomial_degree).nodes[[*inner, 0, polynomial_degree]]
    vertical = wave.vertical_on(mesh.middle[:, None] + mesh.half_width[:, None] * positions)
    hough_of_element = wave.hough.mean(axis=1, keepdims=True)

    u_and_potential, horizontal, enthalpy = (each.copy() for each in solution.perturbation)
    u_and_potential[elements, :, :count] = (
        scale * (vertical[..., None] * hough_of_element)[elements]
    )
    horizontal[elements] = scale * wave.displacement[elements, :, count:]
    enthalpy[elements] = scale * (wave.enthalpy[..., None] * wave.hough)[elements]
    return Perturbation(u_and_potential, horizontal, enthalpy)
