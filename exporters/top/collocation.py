"""What TOP makes of a mode at rest: its equations, collocated on one domain's nodes.

They are those of eq_ESTER_old_all_lagrange for a sphere, in the Cowling approximation. The
unknowns are xi_r and q = delta P/P. Each domain takes xi_r from below and q from above.
"""

import numpy as np

from exporters.top.smoothing import Stratum
from rubis.common.arrays import Array
from rubis.numerics.chebyshev import chebyshev
from rubis.seismic.sphere import CowlingModes

_NEGLIGIBLE_INERTIA = 1e-7  # a domain with less of a mode cannot shift it
_SEARCH_GROWTH, _FARTHEST = 1.4, 0.3


def frequency_errors(stratum: Stratum, modes: CowlingModes, domain: int) -> Array:
    """The relative error that one domain adds to the frequency of each mode, to first order.

    The domain is given the true mode's values on its boundaries. The work that its wrong answers
    do there, over the inertia, is the change of w^2. `modes` holds the bottom and the top of each
    domain in turn.
    """
    ends = slice(2 * domain, 2 * domain + 2)
    present = np.diff(modes.inertia_below[:, ends])[:, 0] > _NEGLIGIBLE_INERTIA
    xi, change = modes.displacement[present, ends].T, modes.pressure_change[present, ends].T
    frequency = modes.frequency[present]
    r, pressure = stratum.levels[[0, -1]], stratum.pressure[[0, -1]]
    given = np.array([xi[0] * bool(domain), change[1] / (pressure[1] or 1.0)])
    response = _response(_equations(stratum, modes.degree[present], frequency))
    xi_top, q_bottom = np.einsum("mij,jm->im", response, given)
    work = change[1] * r[1] ** 2 * (xi_top - xi[1])
    work += xi[0] * r[0] ** 2 * (q_bottom * pressure[0] - change[0])
    errors = np.zeros(present.size)
    errors[present] = work / (2 * frequency**2)
    return errors


def distance_to_spectrum(
    strata: list[Stratum], degree: int, frequency: float, step: float
) -> float:
    """How far, relatively, the grid's nearest eigenvalue is. The search starts at `step`."""

    def sign(frequencies: Array) -> Array:
        signs, compliance = np.ones(frequencies.size), 0.0  # xi_r over q, for all that is below
        for stratum in strata:
            matrices = _equations(stratum, np.full(frequencies.size, degree), frequencies)
            (xi_xi, xi_q), (q_xi, q_q) = _response(matrices).transpose(1, 2, 0)
            pivot = 1 - q_xi * compliance
            signs *= np.linalg.slogdet(matrices)[0] * np.sign(pivot)
            compliance = xi_q + xi_xi * compliance * q_q / pivot
        return signs

    here = sign(np.array([frequency]))
    while step < _FARTHEST and (sign(frequency * np.array([1 - step, 1 + step])) == here).all():
        step *= _SEARCH_GROWTH
    return step / _SEARCH_GROWTH**0.5


def _equations(stratum: Stratum, degree: Array, frequency: Array) -> Array:
    """For each mode, the rows of continuity and then of radial motion, on xi_r and then on q."""
    r, density, pressure, gamma1 = stratum.on_nodes()
    n = r.size
    derivative = chebyshev(n).derivative * 2 / (r[-1] - r[0])
    gravity, scale = -derivative @ pressure / density, pressure / density
    squared, degree = frequency[:, None] ** 2, degree[:, None]
    horizontal = degree * (degree + 1) / (squared * np.where(r > 0, r, np.inf))

    matrices = np.zeros((frequency.size, 2 * n, 2 * n))
    matrices[:, :n, :n] = r[:, None] * derivative
    matrices[:, n:, :n] = gravity[:, None] * derivative
    matrices[:, n:, n:] = scale[:, None] * derivative
    xi, q = np.arange(2 * n).reshape(2, n)
    matrices[:, xi, xi] += 2 - horizontal * gravity
    matrices[:, xi, q] += r / gamma1 - horizontal * scale
    matrices[:, q, xi] += derivative @ gravity - squared
    matrices[:, q, q] += gravity / gamma1 - gravity

    # At the centre, xi_r vanishes for a radial mode, and q for the others.
    matrices[:, [0, -1]] = 0.0
    on_q = (degree[:, 0] > 0) & (r[0] == 0)
    matrices[:, 0, 0], matrices[:, 0, n], matrices[:, -1, -1] = ~on_q, on_q, 1.0
    return matrices


def _response(matrices: Array) -> Array:
    """(mode, xi_r at the top or q at the bottom, per unit xi_r at the bottom or q at the top)."""
    size = matrices.shape[1]
    given = np.zeros((len(matrices), size, 2))
    given[:, 0, 0] = given[:, -1, 1] = 1.0
    return np.asarray(np.linalg.solve(matrices, given)[:, size // 2 - 1 : size // 2 + 1], float)
