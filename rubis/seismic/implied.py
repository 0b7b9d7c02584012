"""The density that a file's sound speed and buoyancy imply.

In hydrostatic equilibrium, -dln(rho)/dr = g/c^2 + A/r. A file's own density misses that relation,
by up to tens of percent across a thin shell or in an atmosphere.
"""

import numpy as np

from rubis.common.arrays import Array
from rubis.numerics.quadrature import gauss
from rubis.numerics.spline import layer_slices, locate
from rubis.numerics.sums import sum_above, sum_below

# How much a relative change of the density (averaged over the mass) harms the frequencies, against
# the same change of c^2 (averaged over the acoustic radius). Against GYRE, a red giant's
# fundamental is off by 9e-5 at 0.1, and a gamma Dor star's p modes by 1e-4 at 1.
_DENSITY_WEIGHT = 0.2
_MOST_SOFTENING = 0.5  # it keeps the sound speed real, whatever the file holds


class Panels:
    """Gauss quadrature between consecutive `edges`. Samples have the shape (node, panel)."""

    def __init__(self, edges: Array, points: int) -> None:
        nodes, self._weights, self._running = gauss(points)
        self.position, self._width = nodes[:, None], np.diff(edges)
        self.x = edges[:-1] + self.position * self._width

    def integrals(self, values: Array) -> Array:
        """The integral over each panel."""
        return self._weights @ values * self._width

    def from_centre(self, values: Array) -> Array:
        """The integral to the bottom of each panel, in a first row, and then to its nodes."""
        below = sum_below(self.integrals(values))[:-1]
        return np.vstack([below, below + self._running @ values * self._width])

    def to_surface(self, values: Array) -> Array:
        """The integral from each node to the last edge."""
        above = sum_above(self.integrals(values))[:-1]
        return above - self._running @ values * self._width


def monotone_cubic(rows: Array, values: Array, x: Array) -> Array:
    """Steffen's interpolant (1990, A&A 239, 443) of an even function, restarted at each jump.

    It is the one that GYRE uses. Across a spike of N^2 that the rows barely resolve, a spline
    gives gravity modes that differ from GYRE's by 2e-4.
    """
    pieces = []
    for layer in layer_slices(rows):
        step = np.diff(rows[layer])
        secant = np.diff(values[layer]) / step
        before, after = secant[:-1], secant[1:]
        parabola = (before * step[1:] + after * step[:-1]) / (step[:-1] + step[1:])
        least = np.minimum(np.minimum(np.abs(before), np.abs(after)), np.abs(parabola) / 2)
        first = secant[:1] if layer.start else [0.0]
        slope = np.concatenate([first, (np.sign(before) + np.sign(after)) * least, secant[-1:]])
        pieces.append([values[layer][:-1], secant, slope[:-1] - secant, slope[1:] - secant])
    edges = np.unique(rows)
    interval = locate(edges, x.mean(axis=0))
    start, secant, inner, outer = np.concatenate(pieces, axis=1)[:, interval]
    offset = x - edges[interval]
    t = offset / np.diff(edges)[interval]
    return start + offset * (secant + (1 - t) * ((1 - t) * inner - t * outer))


def share_misfit(
    panels: Panels, misfit: Array, shells: Array, gravity: Array, sound_speed: Array
) -> tuple[Array, Array]:
    """The change of ln(density), and the relative fall of 1/c^2, that remove a misfit.

    `misfit` is the slope of ln(density) that is implied, less the file's, and `shells` is the
    slope of the mass. The result's two arrays are d and v below.

    The density could take it all, but a step in one thin shell would then shift the whole core
    against the envelope, and spoil self-gravity. So the two changes are the least that satisfy
    d' = misfit + v g/c^2 and keep the mass: they minimise the mean of v^2 over the acoustic radius
    plus that of (_DENSITY_WEIGHT d)^2 over the mass. Then v is in proportion to g/c times the
    Lagrange multiplier, which is the integral of d over the mass. d has the rows of `from_centre`.
    """
    from scipy.linalg.lapack import dgtsv

    masses = panels.integrals(shells)
    response = gravity / sound_speed * panels.integrals(1 / sound_speed).sum()
    adiabatic = gravity / sound_speed**2

    def on_inner_edges(values: Array) -> Array:
        rising = panels.integrals(values * panels.position)
        return rising[:-1] + (panels.integrals(values) - rising)[1:]

    # The unknowns alternate: d in a panel, and the multiplier on its outer edge.
    diagonal, right = np.zeros((2, 2 * masses.size - 1))
    diagonal[::2] = -(_DENSITY_WEIGHT**2) * masses / masses.sum()
    diagonal[1::2] = -on_inner_edges(adiabatic * response)
    right[1::2] = on_inner_edges(misfit)
    ones = np.ones(diagonal.size - 1)
    multiplier = np.pad(dgtsv(-ones, diagonal, ones, right)[3][1::2], 1)
    softening = response * (multiplier[:-1] + panels.position * np.diff(multiplier))
    softening = np.clip(softening, -_MOST_SOFTENING, _MOST_SOFTENING)

    change = panels.from_centre(misfit + adiabatic * softening)
    change -= change.max()  # so that it cannot overflow
    change += np.log(masses.sum() / panels.integrals(shells * np.exp(change[1:])).sum())
    return change, softening
