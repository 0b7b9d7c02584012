"""The density of a spherical model as a function of x = r/R, and the integrals that follow."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Protocol

import numpy as np

from rubis.common.arrays import Array, Index
from rubis.numerics.panels import ElementQuadrature, Panels
from rubis.numerics.piecewise import locate
from rubis.numerics.quadrature import gauss, lobatto
from rubis.numerics.spline import Spline, layer_slices
from rubis.numerics.sums import midway, sum_above, sum_below

# Between two rows, a smooth density stays between their values. Its interpolant may go beyond them
# by the first fraction of their difference, plus the second fraction of the density itself, which
# is the rounding of a table with three digits.
_OVERSHOOT, _ROUNDING = 0.05, 1e-3
# If the exponent fitted to a vanishing surface density is outside this range, it is noise, and 1 is
# taken instead.
_SURFACE_EXPONENTS = (0.01, 20)
# A profile with fewer than `_MANY_PANELS` panels has `_NODES_IF_FEW` Gauss nodes in each. One with
# more has narrower panels, which `_NODES_IF_MANY` nodes integrate to rounding.
_MANY_PANELS, _NODES_IF_FEW, _NODES_IF_MANY = 400, 10, 4
# The change of ln(r) or ln(density) across one panel that each of those rules integrates to
# rounding.
_PANEL_SPAN_IF_FEW, _PANEL_SPAN_IF_MANY = 0.5, 0.1
# An interval is cut into at most this many panels, which bounds the cost of a rough table.
_MAX_PIECES = 32
# Towards a vanishing surface density the panels are halved, until the last one holds 2^-40 = 1e-12
# of the mass of the last interval.
_SURFACE_BITS = 40
# For more points than this, nested integrals are summed one node at a time, to save memory.
_LARGE_BATCH = 20_000


class Density(Protocol):
    """A density, in any unit, that is smooth between consecutive `edges`, which run from 0 to 1.

    `jumps` holds the edges at which it is discontinuous. `surface_exponent` is n if the density
    vanishes as (1 - x)^n at the surface, and 0 if it does not vanish.
    """

    edges: Array
    jumps: Array
    surface_exponent: float

    def within(self, interval: Index, x: Array, order: int = 0) -> Array:
        """Evaluate the density, or its first or second derivative, at x in known intervals."""
        ...


class TabulatedDensity:
    """The `Density` of a table, interpolated by a spline of its logarithm.

    If the table ends on zero, a factor (1 - x)^n is first taken out of its outermost layer.
    """

    def __init__(self, x: Array, density: Array, spline: type[Spline] = Spline) -> None:
        self._spline_type = spline
        self.jumps = x[1:][x[1:] == x[:-1]]
        self._fit(x, density)
        if self.surface_exponent and self._overshoots(x, density):
            # The table does not approach zero as a power law. So its last interval is made a layer
            # of its own, and only that one gets the factor.
            self._fit(np.insert(x, -1, x[-2]), np.insert(density, -1, density[-2]))

    def _fit(self, x: Array, density: Array) -> None:
        layers = layer_slices(x)
        top = layers[-1]
        self._top_interval = top.start - len(layers) + 1
        self.surface_exponent = 0.0
        logarithm = np.log(np.where(density > 0, density, 1.0))
        if density[-1] == 0:
            depth, values = 1 - x[top][:-1], logarithm[top][:-1]
            self.surface_exponent, logarithm[-1] = _fit_surface(depth[-4:], values[-4:])
            values -= self.surface_exponent * np.log(depth)
        # The density is even in x, so its slope vanishes at the centre.
        central_slope = self.surface_exponent if top.start == 0 else 0.0
        self._spline = self._spline_type(x, logarithm, central_slope)
        self.edges = self._spline.edges

    def _overshoots(self, x: Array, density: Array) -> bool:
        """Tell whether, in the outermost layer, the interpolant strays from between its rows."""
        top = layer_slices(x)[-1]
        x, inner, outer = x[top], density[top][:-1], density[top][1:]
        points = x[:-1] + np.array([[0.2], [0.5], [0.8]]) * np.diff(x)
        values = self.within(self._top_interval + np.arange(inner.size), points)
        allowed = (0.5 + _OVERSHOOT) * np.abs(outer - inner) + _ROUNDING * inner
        return x.size > 2 and bool((np.abs(values - (inner + outer) / 2) > allowed).any())

    def within(self, interval: Index, x: Array, order: int = 0) -> Array:
        terms = [np.exp(self._spline.within(interval, x))]  # the smooth factor, and its derivatives
        if order > 0:
            slope = self._spline.within(interval, x, 1)
            terms.append(terms[0] * slope)
        if order > 1:
            terms.append(terms[0] * (self._spline.within(interval, x, 2) + np.square(slope)))
        if not self.surface_exponent:
            return terms[order]
        exponent = np.where(interval >= self._top_interval, self.surface_exponent, 0.0)
        return sum(
            (-1) ** k * math.comb(order, k) * terms[order - k] * power_slope(1 - x, exponent, k)
            for k in range(order + 1)
        )  # type: ignore[return-value]


def power_slope(base: Array, exponent: Array, order: int) -> Array:
    """Differentiate base**exponent `order` times in `base`. The result may be infinite at 0."""
    factor = np.ones_like(exponent)
    for k in range(order):
        factor = factor * (exponent - k)
    with np.errstate(divide="ignore"):
        return factor * np.maximum(base, 0.0) ** np.where(factor == 0, 0.0, exponent - order)


def _fit_surface(depth: Array, logarithm: Array) -> tuple[float, float]:
    """Fit ln(density) = a + n ln(depth) + O(depth) to the outermost rows, and return n and a.

    `depth` is 1 - x, and `logarithm` is ln(density).
    """
    exponent = 1.0
    if depth.size > 1:
        scaled = depth / depth[0]
        columns = [np.log(scaled), *(scaled**k for k in range(depth.size - 1))]
        exponent = float(np.linalg.lstsq(np.transpose(columns), logarithm, rcond=None)[0][0])
        if not _SURFACE_EXPONENTS[0] < exponent < _SURFACE_EXPONENTS[1]:
            exponent = 1.0
    smooth = logarithm - exponent * np.log(depth)
    if depth.size > 1 and depth[-1] < 2 * (depth[-2] - depth[-1]):
        return exponent, smooth[-1] - depth[-1] * np.diff(smooth)[-1] / np.diff(depth)[-1]
    return exponent, smooth[-1]


class Profile:
    """A spherical model's density against x = r/R, and its integrals, in units where G = M = R = 1.

    Integrals are Gauss sums over panels. These are the density's own intervals, cut further where
    they are wide or steep, and at any given `cuts`.

    Attributes
    ----------
    total : float
        The integral of 4 pi x^2 times the `density` as given, by which that is divided here.
    panels : Panels
        The quadrature, which has `points` nodes between each two `edges`.
    x, dx, rho : ndarray (node, panel)
        The nodes, their weights, and the density on them.
    """

    def __init__(self, density: Density, cuts: Array | None = None) -> None:
        self._density = density
        self.jumps = density.jumps
        self.surface_exponent = density.surface_exponent
        self.edges = _panels(density) if cuts is None else np.union1d(_panels(density), cuts)
        self._interval = locate(density.edges, self.edges[:-1], "above")
        self.points = _NODES_IF_FEW if self.edges.size < _MANY_PANELS else _NODES_IF_MANY
        self.panels = Panels(self.edges, self.points)
        self.x, self.dx = self.panels.x, self.panels.dx
        given = density.within(self._interval, self.x)
        shells = 4 * np.pi * (given * self.x**2 * self.dx).sum(axis=0)
        self.total = float(shells.sum())
        self.rho = given / self.total
        self._mass = sum_below(shells) / self.total

    def cut(self, cuts: Array) -> "Profile":
        """Return the same profile on panels that also end at `cuts`, where a function has kinks."""
        return Profile(self._density, cuts)

    def snap(self, x: Array) -> Array:
        """Return x, with any value that is within rounding of a jump put exactly on it."""
        if not self.jumps.size:
            return x
        nearest = self.jumps.take(np.searchsorted(midway(self.jumps), x))
        return np.where(np.abs(x - nearest) <= 1e-15 * nearest, nearest, x)

    def density(self, x: Array, side: str = "below", order: int = 0) -> Array:
        """Evaluate the density, or its derivative of that `order`, on the given side of a jump."""
        return self.density_in(locate(self.edges, x, side), x, order)

    def density_in(self, panel: Index, x: Array, order: int = 0) -> Array:
        """Evaluate the density, or a derivative, at points whose panels are already known."""
        return self._density.within(self._interval.take(panel), x, order) / self.total

    def mass(self, x: Array) -> Array:
        """Return the mass inside x."""
        return self._mass_in(locate(self.edges, x), x)

    def gravity(self, x: Array) -> Array:
        return self._gravity_in(locate(self.edges, x), x)

    def gravity_slope(self, x: Array, side: str = "below") -> Array:
        """Return the derivative of gravity in x, from Poisson's equation."""
        density = 4 * np.pi * self.density(x, side)
        return np.where(x > 0, density - 2 * self.gravity(x) / np.where(x > 0, x, 1), density / 3)

    def potential(self, x: Array) -> Array:
        """Return the gravitational potential above its central value."""
        panel = locate(self.edges, x)
        # By parts: the integral of m/x^2 is that of 4 pi rho x, less m/x.
        part = self._integral(lambda y: self.density_in(panel, y) * y, self.edges.take(panel), x)
        integral = self._rho_x_integral.take(panel) + part
        return 4 * np.pi * integral - x * self._gravity_in(panel, x)

    def weight(self, extra: Callable[[Array], Array] | None = None) -> Callable[[Array], Array]:
        """Return the function of x that gives the weight, per unit area, of all that lies above.

        That is the hydrostatic pressure less the surface pressure. `extra` is a function of x that
        is added to gravity.
        """
        gravity = self.sampled_gravity if extra is None else self.sampled_gravity + extra(self.x)
        above = sum_above((self.rho * gravity * self.dx).sum(axis=0))

        def evaluate(x: Array) -> Array:
            edge = locate(self.edges, x) + 1
            top, weight = self.edges.take(edge), np.array(above.take(edge))
            between = x != top  # the rows of a table lie on edges, and leave nothing to integrate
            panel = edge[between] - 1

            def pressure_gradient(y: Array) -> Array:
                own = self._gravity_in(panel, y)
                return self.density_in(panel, y) * (own if extra is None else own + extra(y))

            weight[between] += self._integral(
                pressure_gradient, np.asarray(x)[between], top[between]
            )
            return weight

        return evaluate

    def over_elements(
        self, bottom: Array, top: Array, order: int
    ) -> tuple[ElementQuadrature, Array]:
        """Return a quadrature over radial elements of that order, and the density on its nodes."""
        rule = self.panels.over_elements(bottom, top, (lobatto(order).nodes + 1) / 2)
        return rule, self.density_in(rule.panel, rule.x)

    def moments(self, bottom: Array, top: Array, order: int) -> Array:
        """Integrate the density times the Legendre polynomials of each element, up to `order`."""
        rule, density = self.over_elements(bottom, top, order)
        return rule.moments(density, order)

    def rough_mass(self, x: Array) -> Array:
        """Estimate the mass inside x cheaply, as if the density were constant in each panel."""
        return np.interp(x**3, self.edges**3, self._mass)

    @property
    def well_depth(self) -> float:
        """The potential of the surface above that of the centre."""
        return float(4 * np.pi * self._rho_x_integral[-1] - 1)

    @cached_property
    def sampled_gravity(self) -> Array:
        """The gravity on the nodes `x`."""
        return self.panels.from_centre(4 * np.pi * self.rho * self.x**2)[1:] / self.x**2

    @cached_property
    def _rho_x_integral(self) -> Array:
        """The integral of rho x from the centre to each edge."""
        return sum_below((self.rho * self.x * self.dx).sum(axis=0))

    def _mass_in(self, panel: Index, x: Array) -> Array:
        part = self._integral(
            lambda y: self.density_in(panel, y) * y * y, self.edges.take(panel), x
        )
        return self._mass.take(panel) + 4 * np.pi * part

    def _gravity_in(self, panel: Index, x: Array) -> Array:
        return self._mass_in(panel, x) / np.where(x > 1e-100, x, 1.0) ** 2

    def _integral(self, function: Callable[[Array], Array], start: Array, stop: Array) -> Array:
        """Integrate a function from each `start` to its `stop`, which lie in the same panel."""
        nodes, weights, _ = gauss(self.points)
        width = stop - start
        if np.size(width) > _LARGE_BATCH:
            terms = (w * function(start + n * width) for n, w in zip(nodes, weights, strict=True))
            return width * sum(terms)
        values = function(start + np.multiply.outer(nodes, width))
        return width * np.dot(weights, values.reshape(self.points, -1)).reshape(np.shape(width))


def _panels(density: Density) -> Array:
    """Return the density's edges, and more wherever one Gauss rule would not be accurate enough."""
    edges = density.edges
    if density.surface_exponent:
        halvings = np.arange(1, 1 + math.ceil(_SURFACE_BITS / (1 + density.surface_exponent)))
        edges = np.union1d(edges, 1 - (1 - edges[-2]) / 2.0**halvings)
    width = np.diff(edges)
    interval = locate(density.edges, edges[:-1], "above")
    low, high = density.within(interval, edges[:-1] + np.array([[0.25], [0.75]]) * width)
    with np.errstate(divide="ignore", invalid="ignore"):
        steepness = np.abs(np.log(low / high))
    steepness[~np.isfinite(steepness)] = 0.0
    # Gravity has a pole at the centre, and the density may fall by decades within one row.
    span = _PANEL_SPAN_IF_FEW if edges.size < _MANY_PANELS / 2 else _PANEL_SPAN_IF_MANY
    pieces = np.maximum(width / np.maximum(edges[:-1], width / 8), steepness) / span
    counts = np.clip(np.ceil(pieces), 1, _MAX_PIECES).astype(int)
    starts = np.cumsum(counts) - counts
    rank = np.arange(counts.sum()) - np.repeat(starts, counts)
    cuts = np.repeat(edges[:-1], counts) + rank * np.repeat(width / counts, counts)
    return np.unique(np.append(cuts, 1.0))
