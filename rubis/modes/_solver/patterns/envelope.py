"""The motion of the outer layers, on which a mode's inertia and visibility rest.

Waves of high degree are trapped in those layers. They hold almost no energy, but the density is so
low that they can outgrow the mode's own displacement many times, by an amount that changes with the
number of harmonics. In a star they are damped at once. So wherever they show, the mode's own family
replaces the 2D solution: the traditional wave of the same frequency, scaled to the mode below.
"""

import math

import numpy as np

from rubis.modes._solver.accuracy.error_estimate import Solution
from rubis.modes._solver.eigensolver.elimination import Perturbation
from rubis.modes._solver.patterns.seeds import Seed, Seeds
from rubis.numerics.piecewise import locate
from rubis.numerics.quadrature import lobatto

# The wave is scaled to the mode above the first share of its phase, and replaces it above the
# second. The waves of high degree are trapped in the last few hundredths.
_FITTED_FROM, _REPLACED_FROM = 0.75, 0.9
# The 2D solution is kept if a smaller share of its motion on the photosphere lies outside the Hough
# function. It then agrees with the traditional wave to a few per cent, so the inertia has no step.
_LARGEST_FOREIGN_SHARE = 0.003
# Of the radius. The traditional approximation holds in a convective layer only if that is thin.
_THICKEST_CONVECTION = 0.2
_LEAST_CORRELATION = 0.9  # between the mode and the wave, without which the scale has no meaning


def with_own_envelope(solution: Solution, seeds: Seeds) -> Perturbation | None:
    """The mode with its outer layers freed of other families; None if that cannot be done."""
    mesh, traditional = solution.problem.mesh, seeds.traditional
    levels = [traditional.level_at_phase(share) for share in (_FITTED_FROM, _REPLACED_FROM)]
    levels.append(solution.problem.body.model.photosphere_level)
    fitted, replaced, photosphere = locate(mesh.edges, np.array(levels), "below")
    wave = seeds.from_surface(solution.frequency.real, mesh.edges[fitted])
    if _foreign_share(solution, wave, photosphere) < _LARGEST_FOREIGN_SHARE:
        return solution.perturbation

    if _has_deep_convection(solution, traditional.level_at_phase(0.5)):
        return None
    mode, own = wave.signal_of(solution)[fitted:], wave.signal[fitted:]
    product, energy = np.vdot(own, mode), np.vdot(own, own).real
    if not abs(product.real) > _LEAST_CORRELATION * math.sqrt(energy * np.vdot(mode, mode).real):
        return None
    return _spliced(solution, wave, product.real / energy, slice(min(replaced, photosphere), None))


def _has_deep_convection(solution: Solution, above: float) -> bool:
    """Whether the mode has to cross a thick convective envelope as inertial waves."""
    level, width, _, N2, _ = solution.problem.body.medium.propagation
    sigma = abs(solution.sigma)
    thickness = width[(level > above) & (N2 < sigma**2)].sum()
    return sigma < 2 * solution.rotation and thickness > _THICKEST_CONVECTION


def _foreign_share(solution: Solution, wave: Seed, element: int) -> float:
    """The share of a mode's motion in one element that lacks the angular shape of the wave.

    The vertical and the horizontal motion are taken apart, and the larger share counts.
    """
    harmonics, shares = solution.problem.harmonics, []
    vertical, horizontal = slice(harmonics.count), slice(harmonics.count, None)
    for part, shape in ((vertical, wave.hough), (horizontal, wave.horizontal)):
        motion, norms = solution.displacement[element, :, part], harmonics.norms[part]
        shape = shape[min(element, len(shape) - 1)]
        own = ((motion * shape) @ norms) ** 2 / (shape**2 @ norms)
        shares.append(1 - own.sum() / (motion**2 @ norms).sum())
    return max(shares)


def _spliced(solution: Solution, wave: Seed, scale: float, elements: slice) -> Perturbation:
    """The mode, with `scale` times the wave in some elements. Its potential stays as it is."""
    problem = solution.problem
    mesh, size, order = problem.mesh, problem.harmonics.count, problem.order
    # The nodes of an element are stored with the inner ones first, and then its two edges.
    positions = lobatto(order).nodes[[*range(1, order), 0, order]]
    vertical = wave.vertical_on(mesh.middle[:, None] + mesh.half_width[:, None] * positions)
    nodal, horizontal, enthalpy = (each.copy() for each in solution.perturbation)
    hough = wave.hough.mean(axis=1, keepdims=True)
    nodal[elements, :, :size] = scale * (vertical[..., None] * hough)[elements]
    horizontal[elements] = scale * wave.displacement[elements, :, size:]
    enthalpy[elements] = scale * (wave.enthalpy[..., None] * wave.hough)[elements]
    return Perturbation(nodal, horizontal, enthalpy)
