"""Accurate modes of the `Equator` in the Cowling approximation, against which a grid is judged.

These modes are never given to the user. With w the frequency, L^2 = l (l + 1) and s = N^2/g, the
variables u = sqrt(rho) r^2 xi_r and v = P'/sqrt(rho) obey

    du/dr = a u + b v,    a = (g/c^2 - s)/2,    b = L^2/w^2 - r^2/c^2,
    dv/dr = k u - a v,                          k = (w^2 - g s)/r^2.

The ray is cut into cells, and each cell is crossed by the fourth-order Magnus method. That method
needs only integrals of a, b and k over the cell, so a spike of N^2 between two rows counts in full.
"""

from dataclasses import dataclass

import numpy as np

from exporters.top.equator import Equator
from rubis.common.arrays import Array, Mask
from rubis.numerics.panels import Panels
from rubis.numerics.sums import sum_below

# The phase of the shortest wave across one cell, in radians. Halving it moves a frequency by 1e-6.
_CELL_PHASE = 0.4
_CENTRAL_PHASE = 0.01  # the integration starts where the phase from the centre reaches this
_TOLERANCE, _MAX_ITERATIONS = 1e-6, 10  # of the Rayleigh quotient iteration
_MAX_STEP = 0.5  # the largest relative change of w^2 in one iteration, which keeps it positive


@dataclass(frozen=True)
class CowlingModes:
    """Some modes, each normalised to unit inertia.

    Attributes
    ----------
    degree, frequency : ndarray (mode)
    displacement, pressure_change, inertia_below : ndarray (mode, level)
        xi_r, the Lagrangian pressure perturbation, and the inertia from the centre up to each of
        the levels that were asked for.
    """

    degree: Array
    frequency: Array
    displacement: Array
    pressure_change: Array
    inertia_below: Array

    def only(self, chosen: Mask) -> "CowlingModes":
        return CowlingModes(*(column[chosen] for column in vars(self).values()))


def cowling_modes(equator: Equator, degree: Array, guess: Array, levels: Array) -> CowlingModes:
    """Compute a mode of each `degree` near each frequency in `guess`, and evaluate it on `levels`.

    A guess from which the iteration does not converge is left out.
    """
    edges = _cell_edges(equator, degree, guess)
    levels = np.clip(levels, edges[0], edges[-1])
    jumps = equator.structure.jumps
    jumps = jumps[(jumps > edges[0]) & (jumps < edges[-1])]
    # Each density jump gets a cell of its own, of negligible width.
    edges = np.unique(np.concatenate([edges, levels, jumps, jumps * (1 + 1e-14)]))
    frequency, unknowns, inertia, converged = _Cells(equator, edges, jumps).solve(degree, guess)

    edge, state, r = np.searchsorted(edges, levels), equator.state(levels), equator.radius(levels)
    # The padding stands for u on the first edge and v on the last, which are not unknowns.
    pairs = np.pad(unknowns, ((0, 0), (1, 1))).reshape(guess.size, -1, 2)[:, edge]
    u, v = pairs[..., 0], pairs[..., 1]
    displacement = u / (np.sqrt(state.density) * r**2)
    gravity = state.gravity / equator.radius(levels, order=1)
    pressure_change = np.sqrt(state.density) * v - state.density * gravity * displacement
    pressure_change[:, edge == edges.size - 1] = 0.0
    inertia_below = np.pad(np.cumsum(inertia, axis=1), ((0, 0), (1, 0)))[:, 2 * edge]
    modes = CowlingModes(degree, frequency, displacement, pressure_change, inertia_below)
    return modes.only(converged)


def _cell_edges(equator: Equator, degree: Array, frequency: Array) -> Array:
    """Return levels between which no mode, nor the structure, varies by more than `_CELL_PHASE`."""
    cavities, L = equator.cavities, np.sqrt(degree * (degree + 1.0))
    # The modulus of N^2 also counts the exponential growth in unstable layers.
    buoyancy_radius = sum_below(np.sqrt(np.abs(equator.N2)) * cavities.width / cavities.level)
    phase = (L / frequency).max() * buoyancy_radius + frequency.max() * cavities.acoustic_radius
    phase += equator.scale_heights
    first = max(int(np.searchsorted(phase, _CENTRAL_PHASE)) - 1, 1)
    levels = equator.levels[first:]
    phase = phase[first:] + max(L.max(), 1) * np.log(levels)  # near the centre, a mode goes as r^l
    return np.append(
        np.interp(np.arange(phase[0], phase[-1], _CELL_PHASE), phase, levels), levels[-1]
    )


class _Cells:
    """The module's equations, discretised on the cells between `edges`.

    The unknowns are v on the lower edge and u on the upper edge of each cell in turn. In that
    order, the equations form a symmetric tridiagonal matrix.
    """

    def __init__(self, equator: Equator, edges: Array, jumps: Array) -> None:
        rows = equator.structure.levels
        pieces = np.union1d(edges, rows[(rows > edges[0]) & (rows < edges[-1])])
        panels, first_piece = Panels(pieces, 2), np.searchsorted(pieces, edges[:-1])
        cell = np.searchsorted(edges, pieces[:-1], side="right") - 1
        offset_from_middle = (panels.x - edges[cell]) / np.diff(edges)[cell] - 0.5
        state = equator.state(panels.x)
        r, dr_dlevel = equator.radius(panels.x), equator.radius(panels.x, order=1)
        g, s = state.gravity / dr_dlevel, state.stratification / dr_dlevel
        c2 = state.sound_speed**2
        # The parts of a, b and k that depend on neither the degree nor the frequency.
        terms = np.array([(g / c2 - s) / 2, np.ones_like(r), r * r / c2, 1 / r**2, g * s / r**2])
        # The axes are (integral or first moment, term, cell).
        moments = np.array([terms, terms * offset_from_middle]) * dr_dlevel
        self._moments = np.add.reduceat(panels.integrals(moments), first_piece, axis=-1)

        def g_over_r2(level: Array) -> Array:
            gravity = equator.state(level).gravity / equator.radius(level, order=1)
            return gravity / equator.radius(level) ** 2

        # At a density jump, s is a delta function whose integral is the drop of ln(rho).
        drop = np.log(equator.state(jumps).density / equator.state(jumps, "above").density)
        self._moments[0, 0, np.searchsorted(edges, jumps)] -= drop / 2
        self._moments[0, 4, np.searchsorted(edges, jumps)] += drop * g_over_r2(jumps)
        self._inner_radius = equator.radius(edges[:1])
        self._surface_g_over_r2 = g_over_r2(edges[-1:])

    def solve(self, degree: Array, guess: Array) -> tuple[Array, Array, Array, Mask]:
        """Find a mode near each guess by Rayleigh quotient iteration, all modes at once.

        Returns the frequencies, the unknowns (mode, unknown), the inertia that each unknown
        carries, and which modes have converged.
        """
        from scipy.linalg.lapack import dgtsv

        degree, w2, size = degree[:, None], guess[:, None] ** 2, 2 * self._moments.shape[-1]
        unknowns, inertia = np.zeros((2, guess.size, size))
        active = np.arange(guess.size)
        for iteration in range(_MAX_ITERATIONS):
            diagonal, off_diagonal, mass = self._matrix(degree[active], w2[active])
            if iteration:
                forcing = mass * unknowns[active]
            else:  # an irregular first forcing excites every mode
                forcing = np.sqrt(mass) * np.cos(np.arange(size) ** 2)
            # The systems of all modes are solved as one, whose blocks are not coupled.
            band = off_diagonal.ravel()[:-1]
            response = dgtsv(band, diagonal.ravel(), band, forcing.ravel())[3].reshape(mass.shape)
            norm = (mass * response**2).sum(axis=1, keepdims=True)
            unknowns[active], inertia[active] = response / np.sqrt(norm), mass * response**2 / norm
            step = -(forcing * response).sum(axis=1) / (norm * w2[active])[:, 0]
            moving = ~(np.abs(step) < _TOLERANCE) | (iteration == 0)
            if not (active := active[moving]).size:
                break
            w2[active, 0] *= 1 + np.clip(step[moving], -_MAX_STEP, _MAX_STEP)
        return np.sqrt(w2[:, 0]), unknowns, inertia, ~np.isin(np.arange(guess.size), active)

    def _matrix(self, degree: Array, w2: Array) -> tuple[Array, Array, Array]:
        """Return each mode's diagonal, its off-diagonal, and the diagonal's derivative in w^2.

        That derivative plays the part of a mass matrix.
        """
        L2_over_w2 = degree * (degree + 1) / w2
        (a, b, k), (a1, b1, k1) = (
            (a, L2_over_w2 * width - r2_over_c2, w2 * inverse_r2 - N2_over_r2)
            for a, width, r2_over_c2, inverse_r2, N2_over_r2 in self._moments
        )
        # The Magnus exponent [[a, b], [k, -a]] is the integral of the equations' matrix, plus the
        # commutator of its first moment with that integral. Its exponential carries (u, v) across
        # the cell, and is cosh + sinhc times the exponent.
        a, b, k = a + b1 * k - b * k1, b + 2 * (a1 * b - a * b1), k + 2 * (a * k1 - a1 * k)
        cosh, sinhc = _cosh_and_sinhc(a * a + b * k)
        coupling = 1 / (cosh + sinhc * a)

        diagonal, off_diagonal, mass = np.empty((3, len(degree), 2 * b.shape[1]))
        diagonal[:, ::2], diagonal[:, 1::2] = -sinhc * b * coupling, sinhc * k * coupling
        diagonal[:, :1] -= degree * self._inner_radius / w2  # the solution that is regular at r = 0
        diagonal[:, -1] -= self._surface_g_over_r2  # no Lagrangian pressure change at the surface
        off_diagonal[:, ::2], off_diagonal[:, 1::2], off_diagonal[:, -1] = coupling, -1.0, 0.0
        mass[:, ::2] = L2_over_w2 / w2 * self._moments[0, 1] * coupling**2
        mass[:, 1::2] = self._moments[0, 3] * coupling**2
        return diagonal, off_diagonal, mass


def _cosh_and_sinhc(x2: Array) -> tuple[Array, Array]:
    """Return cosh(x) and sinh(x)/x for a small x^2 of either sign, by their series to x^12."""
    cosh, sinhc = np.ones((2, *x2.shape))
    for n in range(12, 0, -2):
        cosh, sinhc = 1 + cosh * x2 / (n * (n - 1)), 1 + sinhc * x2 / (n * (n + 1))
    return cosh, sinhc
