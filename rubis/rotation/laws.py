"""Rotation on cylinders: Omega against x = s/Req, scaled so that Omega = 1 at x = 1."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from rubis.common.arrays import Array
from rubis.common.errors import InputError
from rubis.common.units import measure
from rubis.model1d.rows import as_column
from rubis.numerics.quadrature import gauss
from rubis.numerics.spline import Spline, horner, locate

_NODES = 8  # enough to hold x Omega^2 exactly where Omega is a cubic spline
_MOST_PANELS = 20_000
_SAME_X = 1e-9  # rows this close differ by rounding alone


class RotationLaw(ABC):
    """The shape of a rotation that is constant on cylinders.

    A law is scaled to 1 on the equator, and `deform` gives it its rate. ``str(law)`` names it.
    """

    def __call__(self, x: Any, order: int = 0) -> Array:
        """The law's values.

        Parameters
        ----------
        x : array
            s/Req, the distance from the axis over the equatorial radius.
        order : {0, 1, 2}
            The order of the derivative in x.

        Returns
        -------
        ndarray
            Omega over its equatorial value, or its derivative.
        """
        return self._rate(np.asarray(x, dtype=float), order)

    @abstractmethod
    def _rate(self, x: Array, order: int) -> Array: ...

    @abstractmethod
    def _potential(self, x: Array) -> Array:
        """The integral of x Omega^2 from the axis: -Phi_C/(Omega_eq Req)^2, eq. (3)."""

    @abstractmethod
    def _state(self) -> dict[str, Any]:
        """What `restore` needs to make the same law."""

    def _unstable_range(self) -> tuple[float, float] | None:
        """The span of x in which angular momentum falls outwards (Rayleigh's criterion)."""
        x = np.linspace(0, 1, 1025)
        momentum = np.abs(self(x)) * x**2
        falling = np.flatnonzero(np.diff(momentum) < -1e-12)
        return (x[falling[0]], x[falling[-1] + 1]) if falling.size else None

    def __repr__(self) -> str:
        return f"<RotationLaw {self}>"


class Lorentzian(RotationLaw):
    """Omega = (1 + alpha)/(1 + alpha x^2), with x = s/Req: eq. (22) of the paper.

    Parameters
    ----------
    alpha : float
        Above -1. The axis turns 1 + alpha times as fast as the equator.

    Examples
    --------
    >>> from rubis import Lorentzian
    >>> Lorentzian(1)([0, 0.5, 1])
    array([2. , 1.6, 1. ])
    """

    def __init__(self, alpha: float) -> None:
        if not -1 < alpha < 1e6:
            raise InputError(f"a Lorentzian law needs -1 < ALPHA < 1e6, not {alpha}")
        self.alpha = float(alpha)

    def __str__(self) -> str:
        return f"lorentzian:{self.alpha!r}"

    def _rate(self, x: Array, order: int) -> Array:
        a, spread = self.alpha, 1 + self.alpha * x * x
        if order == 0:
            return (1 + a) / spread
        return -2 * a * (1 + a) * (x / spread**2 if order == 1 else (4 - 3 * spread) / spread**3)

    def _potential(self, x: Array) -> Array:
        return (1 + self.alpha) ** 2 / 2 * x * x / (1 + self.alpha * x * x)

    def _state(self) -> dict[str, Any]:
        return {"name": str(self)}


class Solid(RotationLaw):
    """Uniform rotation, which is the default law."""

    def __str__(self) -> str:
        return "solid"

    def _rate(self, x: Array, order: int) -> Array:
        return np.zeros_like(x) if order else np.ones_like(x)

    def _potential(self, x: Array) -> Array:
        return 0.5 * x * x

    def _state(self) -> dict[str, Any]:
        return {"name": str(self)}


class _Piecewise(RotationLaw):
    """A law held as its values at the Gauss nodes of panels. Beyond x = 1 it is constant."""

    def __init__(self, name: str, edges: Array, samples: Array) -> None:
        self._name, self._edges, self._samples = name, edges, samples
        self._half = np.diff(edges) / 2
        self._middle = edges[:-1] + self._half
        nodes = 2 * gauss(len(samples))[0] - 1
        vandermonde = np.vander(nodes, increasing=True)
        self._series = np.asarray(np.linalg.solve(vandermonde, samples), dtype=float)
        integrand = samples**2 * (self._middle + nodes[:, None] * self._half) * self._half
        primitive = np.polynomial.polynomial.polyint(
            np.linalg.solve(vandermonde, integrand), lbnd=-1
        )
        primitive[0, 1:] += np.cumsum(primitive.sum(axis=0))[:-1]
        self._primitive = primitive

    def __str__(self) -> str:
        return self._name

    def _evaluate(self, series: Array, x: Array, order: int) -> Array:
        panel = locate(self._edges, x)
        half = self._half.take(panel)
        offset = (np.minimum(x, 1.0) - self._middle.take(panel)) / half
        return horner(series, panel, offset, order) / half**order

    def _rate(self, x: Array, order: int) -> Array:
        value = self._evaluate(self._series, x, order)
        return np.where(x > 1 + 1e-12, 0.0, value) if order else value

    def _potential(self, x: Array) -> Array:
        return self._evaluate(self._primitive, x, 0) + 0.5 * np.maximum(x * x - 1, 0.0)

    def _state(self) -> dict[str, Any]:
        return {"name": self._name, "edges": self._edges, "samples": self._samples}


class Plateau(_Piecewise):
    """Omega = 1 + alpha - alpha exp(scale^2 (1 - 1/x^2)), with x = s/Req.

    Parameters
    ----------
    alpha : float
        The axis turns 1 + alpha times as fast as the equator.
    scale : float
        Positive: about the x within which the rotation is uniform.
    """

    def __init__(self, alpha: float, scale: float) -> None:
        if not (abs(alpha) < 1e6 and 0 < scale < 1e3):
            raise InputError(f"a plateau needs a finite ALPHA and SCALE > 0, not {alpha}, {scale}")
        self.alpha, self.scale = float(alpha), float(scale)
        samples = _sample(lambda x: 1 + alpha - alpha * np.exp(scale**2 * (1 - 1 / x**2)))
        super().__init__(f"plateau:{self.alpha!r},{self.scale!r}", *samples)


class Tabulated(_Piecewise):
    """A law interpolated from a table.

    Parameters
    ----------
    x : array
        s/Req, in any order, reaching 1. Values equal to rounding are averaged. Inside the first
        row, Omega is taken to be constant.
    omega : array
        In any unit: only the shape counts.
    name : str
        How reports and files name the law.
    """

    def __init__(self, x: Any, omega: Any, name: str = "table") -> None:
        x = as_column(x, "", "x of the rotation table")
        omega = as_column(getattr(omega, "value", omega), "", "Omega of the rotation table")
        if x.size != omega.size or not 2 <= x.size <= 10 * _MOST_PANELS:
            raise InputError(
                f"a rotation table needs 2 to {10 * _MOST_PANELS} pairs of x and Omega"
            )
        if not (np.isfinite(x).all() and np.isfinite(omega).all()):
            raise InputError("the rotation table holds a value that is not finite")
        if x.min() < -_SAME_X or not 0.999 <= x.max() <= 2 or x.min() > 0.999:
            raise InputError(
                f"x = s/Req of a rotation table must run from 0 to 1, not from {x.min():.6g} "
                f"to {x.max():.6g}"
            )
        order = np.argsort(x, kind="stable")
        x, omega = np.maximum(x[order], 0.0), omega[order]
        starts = np.flatnonzero(np.append(True, np.diff(x) > _SAME_X))
        counts = np.diff(np.append(starts, x.size))
        x, omega = (np.add.reduceat(column, starts) / counts for column in (x, omega))
        spline = Spline(x, omega)
        edges = np.concatenate([[0.0], x[(x > _SAME_X) & (x < 1 - _SAME_X)], [1.0]])
        super().__init__(name, *_sample(lambda s: spline(np.clip(s, x[0], x[-1])), edges))


def from_function(function: Callable[[Any], Any], name: str = "function") -> RotationLaw:
    return _Piecewise(name, *_sample(function))


def as_law(law: Any) -> RotationLaw:
    """The law that a name such as "lorentzian:1", or a function of x, stands for."""
    if isinstance(law, RotationLaw):
        return law
    if callable(law):
        return from_function(law)
    name, _, arguments = str(law).strip().lower().partition(":")
    kinds: dict[str, tuple[Callable[..., RotationLaw], int]] = {
        "solid": (Solid, 0),
        "lorentzian": (Lorentzian, 1),
        "plateau": (Plateau, 2),
    }
    words = arguments.split(",") if arguments else []
    if name == "lorentzian" and len(words) == 2 and all(word.isdigit() for word in words):
        raise InputError(f"{law!r} has a decimal comma: write lorentzian:{'.'.join(words)}")
    if name not in kinds or len(words) != kinds[name][1]:
        raise InputError(
            f"unknown rotation law {law!r}: use solid, lorentzian:ALPHA, plateau:ALPHA,SCALE, "
            "model, or a table (table:FILE in the command, Tabulated in Python)"
        )
    parameter = f"the parameter of the rotation law {name}"
    return kinds[name][0](*(measure(word, "", parameter, "1.5", bare=True) for word in words))


def restore(state: dict[str, Any]) -> RotationLaw:
    if "edges" not in state:
        return as_law(state["name"])
    return _Piecewise(state["name"], state["edges"], state["samples"])


def _sample(function: Callable[[Any], Any], edges: Array | None = None) -> tuple[Array, Array]:
    """Edges, and samples (node, panel) over the value at x = 1.

    Without `edges`, panels are halved until a polynomial on each holds the function to rounding.
    """
    equator = _values(function, np.ones(1))[0]
    nodes = gauss(_NODES)[0]
    modes = np.linalg.inv(np.polynomial.legendre.legvander(2 * nodes - 1, _NODES - 1))
    passes = 30 if edges is None else 0
    edges = np.linspace(0, 1, 33) if edges is None else edges
    while True:
        width = np.diff(edges)
        samples = _values(function, edges[:-1] + nodes[:, None] * width)
        size = np.abs(samples).max()
        # The last Legendre term bounds the panel's error, which matters less in a narrow one.
        rough = np.abs(modes[-1] @ samples) * np.sqrt(width) > 1e-13 * size
        if not (passes and rough.any() and edges.size < _MOST_PANELS):
            break
        edges, passes = np.union1d(edges, (edges[:-1] + width / 2)[rough]), passes - 1
    if not abs(equator) > 1e-9 * size:
        raise InputError("a rotation law must not vanish on the equator (x = 1)")
    return edges, samples / equator


def _values(function: Callable[[Any], Any], x: Array) -> Array:
    def plain(value: Any) -> Array:
        return np.asarray(getattr(value, "value", value), dtype=float)

    try:
        values = np.broadcast_to(plain(function(x.flatten())), x.size)
    except (TypeError, ValueError):  # a function written for one number at a time
        values = np.array([plain(function(one)).item() for one in x.ravel().tolist()])
    if not math.isfinite(values.sum()):
        raise InputError("the rotation law is not finite everywhere in 0 <= x <= 1")
    return values.reshape(x.shape)
