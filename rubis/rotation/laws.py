"""Rotation laws: Omega against x = s/Req, or against the level, scaled so that Omega(1) = 1."""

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
from rubis.numerics.smooth_fit import Pieces, smooth_fit
from rubis.numerics.spline import Spline

_NODES = 8  # enough to hold x Omega^2 exactly where Omega is a cubic spline
_MOST_PANELS = 20_000
_VANISHING = 1e-9  # of the highest Omega: an equator this slow cannot set the scale
# How closely a shellular law follows a function. Each digit at a kink costs about six elements.
_SMOOTH_FIDELITY, _KINK_FIDELITY = 1e-11, 1e-5
_SAME_X = 1e-9  # rows this close differ by rounding alone


class RotationLaw(ABC):
    """The shape of a rotation: constant on cylinders or, if `Shellular`, on levels.

    A law is scaled to 1 on the equator, and `deform` gives it its rate. ``str(law)`` names it.
    """

    def __call__(self, x: Any, order: int = 0) -> Array:
        """The law's values.

        Parameters
        ----------
        x : array
            s/Req, where s is the distance from the axis; for `Shellular`, the level.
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

    def _rate_at(self, x: Array, level: Array) -> Array:
        """Omega at points given by both s/Req and their level, whichever the law depends on."""
        return self._rate(x, 0)

    def _potential_at(self, x: Array, level: Array) -> Array:
        """-Phi_C/(Omega_eq Req)^2 at such points."""
        return self._potential(x)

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
        return np.full(x.shape, 0.0 if order else 1.0)

    def _potential(self, x: Array) -> Array:
        return 0.5 * x * x

    def _unstable_range(self) -> None:
        return None

    def _state(self) -> dict[str, Any]:
        return {"name": str(self)}


class _Piecewise(RotationLaw):
    """A law held as its values at the Gauss nodes of panels. Beyond x = 1 it is constant."""

    def __init__(self, name: str, edges: Array, samples: Array) -> None:
        self._name, self._edges, self._samples = name, edges, samples
        nodes = 2 * gauss(len(samples))[0] - 1
        vandermonde = np.vander(nodes, increasing=True)
        self._omega = omega = Pieces(edges, np.linalg.solve(vandermonde, samples).astype(float))
        x = omega.middle + nodes[:, None] * omega.half_width
        integrand = samples**2 * x * omega.half_width
        primitive = np.polynomial.polynomial.polyint(
            np.linalg.solve(vandermonde, integrand), lbnd=-1
        )
        primitive[0, 1:] += np.cumsum(primitive.sum(axis=0))[:-1]
        self._primitive = Pieces(edges, primitive)

    def __str__(self) -> str:
        return self._name

    def _rate(self, x: Array, order: int) -> Array:
        value = self._omega(np.minimum(x, 1.0), order)
        return np.where(x > 1 + 1e-12, 0.0, value) if order else value

    def _potential(self, x: Array) -> Array:
        return self._primitive(np.minimum(x, 1.0)) + 0.5 * np.maximum(x * x - 1, 0.0)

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


class Shellular(_Piecewise):
    """A rotation that is constant on each isobar, as evolution codes assume.

    The body is then baroclinic: its density varies along each level. For a model's own rotation
    column, give `deform` the law "shellular" instead.

    Parameters
    ----------
    function : callable
        Omega against the level, which is r/R of the 1D model, from 0 to 1. It may have any unit,
        since only the shape counts, but must not vanish at 1. It is replaced by smooth
        polynomial pieces: to about 1e-11 if it is smooth, and to 1e-5 beside a kink.
    name : str
        How reports and files name the law.

    Examples
    --------
    >>> from io_formats import read
    >>> from rubis import Shellular, deform
    >>> law = Shellular(lambda level: 2 - level**2)
    >>> star = deform(read("polytrope:3"), omega=0.5, law=law)
    >>> star.at(0.5, [0, 1.5707963]).density_over_mean.round(3)
    array([0.986, 1.007])
    """

    def __init__(self, function: Callable[[Any], Any], name: str = "shellular") -> None:
        if not callable(function):
            raise InputError(f"Shellular needs a function of the level, not {function!r}")
        checks = np.append(np.geomspace(1e-5, 1e-2, 200), np.linspace(1e-2, 1, 1000))
        fitted = self._fitted(lambda x: _values(function, x), checks, lambda _: _KINK_FIDELITY)
        super().__init__(name, fitted._edges, fitted._samples)

    @classmethod
    def _fitted(
        cls,
        function: Callable[[Array], Array],
        checks: Array,
        fidelity: Callable[[Array], Array | float],
        name: str = "shellular",
    ) -> "Shellular":
        """The law that follows `function` to a relative `fidelity`, or better if it is smooth."""
        surface = float(function(np.ones(1))[0])
        if not abs(surface) > _VANISHING * np.abs(function(checks)).max():
            raise InputError("a shellular law must not vanish on the surface")

        def shape(level: Array) -> Array:
            return function(level) / surface

        finest = _SMOOTH_FIDELITY / np.min(fidelity(checks))
        fit = smooth_fit(shape, lambda x: fidelity(x) * cls._scale(shape(x)), checks, finest)
        samples = np.vander(2 * gauss(_NODES)[0] - 1, increasing=True) @ fit.series
        law = restore({"name": name, "variable": "level", "edges": fit.edges, "samples": samples})
        assert isinstance(law, Shellular)
        return law

    @staticmethod
    def _scale(rate: Array) -> Array:
        """What a misfit is relative to: the local rate, or a tenth of the surface's if more."""
        return np.maximum(np.abs(rate), 0.1)

    @property
    def _joints(self) -> Array:
        return self._edges

    def _rate_at(self, x: Array, level: Array) -> Array:
        return self._rate(level, 0)

    def _potential(self, x: Array) -> Array:
        """That of the surface, and of the space outside."""
        return 0.5 * x * x

    def _potential_at(self, x: Array, level: Array) -> Array:
        return 0.5 * (x * self._rate(level, 0)) ** 2

    def _unstable_range(self) -> None:
        """Rayleigh's criterion is for a barotrope: buoyancy can hold a shellular shear."""

    def _state(self) -> dict[str, Any]:
        return {**super()._state(), "variable": "level"}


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
            "model, shellular, or a table (table:FILE in the command, Tabulated in Python)"
        )
    parameter = f"the parameter of the rotation law {name}"
    return kinds[name][0](*(measure(word, "", parameter, "1.5", bare=True) for word in words))


def restore(state: dict[str, Any]) -> RotationLaw:
    if "edges" not in state:
        return as_law(state["name"])
    kind = Shellular if state.get("variable") == "level" else _Piecewise
    law = kind.__new__(kind)
    _Piecewise.__init__(law, state["name"], state["edges"], state["samples"])
    return law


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
    if not abs(equator) > _VANISHING * size:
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
