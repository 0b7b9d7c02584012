"""Single and composite polytropes, solved to rounding by Taylor series."""

import math
from functools import cached_property
from itertools import pairwise
from operator import mul
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from pydantic import field_validator, model_validator

from rubis.common.arrays import Array, Index
from rubis.common.errors import ModelError
from rubis.common.limits import MAX_LAYERS
from rubis.common.validated import Validated
from rubis.model1d.profile import power_slope
from rubis.numerics.piecewise import PiecewisePolynomial

# Each step is a Taylor series of `_TERMS` terms, and covers the fraction `_REACH` of the series'
# radius of convergence. The truncation error, 0.28**30, is then below rounding.
_TERMS, _REACH = 30, 0.28
# A body that reaches this radius, in the units of `LaneEmden`, is taken to have no surface.
_LARGEST_RADIUS = 1e9
# A layer or a step thinner than this fraction of the radius is lost in rounding.
_THINNEST = 1e-13


class Polytrope(Validated):
    """Layers with P proportional to rho^(1 + 1/n), from the centre outwards.

    It has no mass or radius: `Model1D.from_polytrope` gives it those. The parameters become
    attributes, as tuples.

    Parameters
    ----------
    indices : float or sequence of float
        The index n of each layer.
    log_pressures : float or sequence of float, optional
        log10(P/P_centre) at the top of each layer. ``-inf``, the default for a single layer, is a
        zero surface pressure.
    density_jumps : float or sequence of float, optional
        The density above each interface over the density below it. Default: no jumps.

    Raises
    ------
    ModelError
        If the numbers do not describe a body.

    Examples
    --------
    >>> from math import inf
    >>> from rubis import Model1D, Polytrope
    >>> Polytrope(3)
    Polytrope(3.0)

    A core of index 0.5, twice as dense as the base of an envelope of index 1:

    >>> layers = Polytrope([0.5, 1], log_pressures=[-0.3, -inf], density_jumps=0.5)
    >>> Model1D.from_polytrope(layers, mass="1Mjup", radius="1Rjup")
    <Model1D: 1000 points, M = 1 Mjup, R = 1 Rjup, 1 density jump>
    """

    indices: tuple[float, ...]
    log_pressures: tuple[float, ...] = (-math.inf,)
    density_jumps: tuple[float, ...] = ()

    _positional = ("indices", "log_pressures", "density_jumps")

    if TYPE_CHECKING:

        def __init__(self, /, *unnamed: Any, **values: Any) -> None: ...

    @field_validator(*_positional, mode="before")
    @classmethod
    def _one_layer(cls, value: Any) -> Any:
        return (value,) if np.isscalar(value) or getattr(value, "ndim", 1) == 0 else value

    @model_validator(mode="after")
    def _check(self) -> Self:
        layers = len(self.indices)
        if not 1 <= layers <= MAX_LAYERS:
            raise ModelError(f"a polytrope has 1 to {MAX_LAYERS} indices, not {layers}")
        if len(self.log_pressures) != layers:
            raise ModelError(f"{layers} indices need {layers} log_pressures, one per layer")
        if len(self.density_jumps) not in (0, layers - 1):
            raise ModelError(f"{layers} indices need {layers - 1} density_jumps, one per interface")
        if not all(0 <= n <= 100 for n in self.indices):
            raise ModelError(f"polytropic indices must lie in 0 to 100, not {list(self.indices)}")
        if layers == 1 and self.indices[0] >= 5 and self.log_pressures[0] == -math.inf:
            raise ModelError("a polytrope has a finite radius only for an index N with 0 <= N < 5")
        tops = (0.0, *self.log_pressures)
        if not all(top < base - 1e-9 for base, top in pairwise(tops)):
            raise ModelError("log_pressures must be negative and decrease outwards")
        if any(-math.inf < top < -60 for top in tops):
            raise ModelError("log_pressures must be above -60, or -inf for the surface")
        if not all(1e-6 <= jump <= 1e6 for jump in self.density_jumps):
            raise ModelError("density_jumps must be positive ratios, between 1e-6 and 1e6")
        return self

    @cached_property
    def _solution(self) -> "LaneEmden":
        return LaneEmden(self)

    def __eq__(self, other: Any) -> bool:
        return isinstance(other, Polytrope) and self.model_dump() == other.model_dump()

    def __hash__(self) -> int:
        return hash((self.indices, self.log_pressures, self.density_jumps))

    def __repr__(self) -> str:
        if self.log_pressures == (-math.inf,):
            return f"Polytrope({self.indices[0]})"
        given = (f"{name}={list(value)}" for name, value in self.model_dump().items() if value)
        return f"Polytrope({', '.join(given)})"

    __str__ = __repr__


class LaneEmden:
    """The structure of a `Polytrope` against x = r/R, in units where rho_c = P_c = 4 pi G = 1.

    In each layer, rho = rho_base theta^n and P = P_base theta^(n+1), where theta is the Lane-Emden
    function and is 1 at the layer's base. This class is a `Density`, whose intervals are the steps
    of the integration.

    Attributes
    ----------
    radius : float
        R in those units; for a single polytrope, xi_1 sqrt(n + 1).
    interfaces : ndarray
        The x of every interface, with or without a jump.
    """

    def __init__(self, polytrope: Polytrope) -> None:
        ratios = polytrope.density_jumps or (1.0,) * (len(polytrope.indices) - 1)
        steps: list[tuple[float, float, list[float], float, float, float]] = []
        interfaces = []
        r, gravity, density, log_base = 0.0, 0.0, 1.0, 0.0
        for n, log_top, ratio in zip(
            polytrope.indices, polytrope.log_pressures, (*ratios, 1.0), strict=True
        ):
            pressure = 10.0**log_base
            enthalpy = (n + 1) * pressure / density
            end = 10.0 ** ((log_top - log_base) / (n + 1))
            layer, r, slope = _integrate(n, density / enthalpy, r, -gravity / enthalpy, end)
            steps += [(*step, n, density, pressure) for step in layer]
            interfaces.append(r)
            gravity, density, log_base = -slope * enthalpy, density * end**n * ratio, log_top

        start, width, series, self._index, self._density, self._pressure = (
            np.array(column) for column in zip(*steps, strict=True)
        )
        self.radius = r
        self.edges = np.append(start, r) / r
        self._series = PiecewisePolynomial(self.edges, series.T.copy(), scale=width / r)
        self.interfaces = np.array(interfaces[:-1]) / r
        self.jumps = self.interfaces[np.array(ratios) != 1.0]
        self.surface_exponent = polytrope.indices[-1] if end == 0 else 0.0
        self._vanishes = end == 0
        if np.diff([0.0, *self.interfaces, 1.0]).min() < _THINNEST:
            raise ModelError("a layer of this polytrope is too thin to represent")

    def within(self, interval: Index, x: Array, order: int = 0) -> Array:
        """Evaluate the density, or its first or second derivative, at x in known intervals."""
        index, base = self._index.take(interval), self._density.take(interval)
        theta = self._theta(interval, x)
        if order == 0:
            return base * theta**index
        slope = self._theta(interval, x, 1)
        if order == 1:
            return base * power_slope(theta, index, 1) * slope
        with np.errstate(invalid="ignore"):
            from_curvature = power_slope(theta, index, 1) * self._theta(interval, x, 2)
            return base * (power_slope(theta, index, 2) * slope**2 + from_curvature)

    def pressure(self, interval: Index, x: Array) -> Array:
        """Evaluate the pressure at x in known intervals."""
        exponent = self._index.take(interval) + 1
        return self._pressure.take(interval) * self._theta(interval, x) ** exponent

    def index(self, interval: Index) -> Array:
        """Return the polytropic index of each interval."""
        return self._index.take(interval)

    def rows(self, points: int) -> Array:
        """Choose about `points` values of x that resolve the structure, with each jump twice."""
        bounds = [0.0, *self.interfaces, 1.0]
        count = max(points // (len(bounds) - 1), 2)
        layers = []
        for base, top in pairwise(bounds):
            # The rows are spaced in ln(x + core) to resolve a dense core, and are closer together
            # towards the top of the layer.
            core = 4 * self.edges[1]
            share = np.sin(np.linspace(0, np.pi / 2, count))
            x = (base + core) * ((top + core) / (base + core)) ** share - core
            x[0], x[-1] = base, top
            layers.append(x if base == 0 or base in self.jumps else x[1:])
        return np.concatenate(layers)

    def _theta(self, interval: Index, x: Array, order: int = 0) -> Array:
        value = self._series.within(interval, x, order)
        if order:
            return value
        return np.where((x >= 1) & self._vanishes, 0.0, np.maximum(value, 0.0))


def _integrate(
    n: float, k2: float, r: float, slope: float, end: float
) -> tuple[list[tuple[float, float, list[float]]], float, float]:
    """Integrate theta'' + 2 theta'/r = -k2 theta^n outwards, until theta has fallen to `end`.

    This is the Lane-Emden equation, with k2 = 4 pi G rho^2/((n + 1) P) at the base of the layer.
    There the radius is `r`, theta is 1 and theta' is `slope`. The steps shrink towards theta = 0,
    where theta^n is singular.

    Returns the steps, and r and theta' at the top. Each step is its start, its width, and the
    coefficients of `_series`.
    """
    steps = []
    theta = 1.0
    while r < _LARGEST_RADIUS:
        source = k2 * theta**n
        to_zero = -theta / slope if slope else math.inf
        width = _REACH * min(r or math.inf, to_zero, 1.5 * math.sqrt(theta / (source * (n + 1))))
        if end == 0 and source * to_zero < 1e-16 * -slope and to_zero < 1e-3 * r:
            width, source = 2 * to_zero, 0.0  # what mass remains is below rounding
        elif end == 0 and to_zero < _THINNEST * r:
            width, source = 2 * to_zero, 0.0
        series = _series(n, source, r, theta, slope * width, width)
        polynomial = np.polynomial.Polynomial(series)
        top = math.fsum(series)
        if top <= end:
            t = _crossing(polynomial, end)
            steps.append((r, width, series))
            return steps, r + t * width, float(polynomial.deriv()(t)) / width
        steps.append((r, width, series))
        r, theta, slope = r + width, top, math.fsum(map(mul, range(_TERMS), series)) / width
    raise ModelError("this polytrope has no finite radius: lower the outer index or its depth")


def _series(
    n: float, source: float, r: float, theta: float, first: float, width: float
) -> list[float]:
    """Return the Taylor coefficients of theta about the radius r, in powers of (distance/width).

    `source` is k2 theta^n at r, and `first` is the width times theta'. The series of theta^n
    follows from that of theta by J. C. P. Miller's recurrence for a power.
    """
    a, power = [theta, first], [source * width * width]
    for k in range(_TERMS - 2):
        if k:
            terms = (((n + 1) * j - k) * a[j] * power[k - j] for j in range(1, k + 1))
            power.append(sum(terms) / (k * theta) if source else 0.0)
        if r == 0:
            a.append(-power[k] / ((k + 2) * (k + 3)))
        else:
            forcing = power[k] + (width / r * power[k - 1] if k else 0.0)
            a.append(-forcing / ((k + 1) * (k + 2)) - width / r * a[k + 1])
    return a


def _crossing(polynomial: np.polynomial.Polynomial, value: float) -> float:
    """Find where in (0, 1] a decreasing polynomial takes `value`, by Newton's method from 1."""
    slope, t = polynomial.deriv(), 1.0
    for _ in range(100):
        step = float((polynomial(t) - value) / slope(t))
        t = min(max(t - step, t / 4), 1.0)
        if abs(step) < 1e-16:
            break
    return t
