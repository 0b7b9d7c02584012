"""The interface of every rotation law, and the laws that are held as polynomial pieces."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from rubis.common.arrays import Array
from rubis.common.errors import InputError
from rubis.numerics.panels import Panels
from rubis.numerics.piecewise import PiecewisePolynomial
from rubis.numerics.quadrature import gauss_rule

# The Gauss nodes in each panel of a law. Eight hold x Omega^2 exactly if Omega is a cubic spline.
NODES = 8
# This limit bounds the cost of a rough law.
MAX_PANELS = 20_000
# A law cannot be scaled to its equator if Omega there is below this fraction of its highest value.
MIN_EQUATORIAL_RATE = 1e-9


class RotationLaw(ABC):
    """How Omega varies inside a body: it is constant on cylinders or, if `Shellular`, on isobars.

    A law is scaled to 1 on the equator of the surface, and `deform` multiplies it by the rotation
    rate. ``str(law)`` gives its name.
    """

    def __call__(self, x: Any, order: int = 0) -> Array:
        """Evaluate the law.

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
    def _rate(self, x: Array, order: int) -> Array:
        """Evaluate f of equation (D5), or its derivative of that order."""
        ...

    @abstractmethod
    def _potential(self, x: Array) -> Array:
        """Integrate x f^2 from the axis, which gives -Phi_C/(Omega_eq Req)^2: equation (D6)."""

    @abstractmethod
    def _state(self) -> dict[str, Any]:
        """Return the plain data from which `laws.restore` rebuilds this law."""

    def _rate_at(self, x: Array, level: Array) -> Array:
        """Evaluate f at points given by both x = s/Req and their level, whichever the law uses."""
        return self._rate(x, 0)

    def _potential_at(self, x: Array, level: Array) -> Array:
        """Evaluate -Phi_C/(Omega_eq Req)^2 at points given by both x = s/Req and their level."""
        return self._potential(x)

    def _unstable_range(self) -> tuple[float, float] | None:
        """Return the range of x that is unstable by Rayleigh's criterion, if there is one.

        The specific angular momentum falls outwards there.
        """
        x = np.linspace(0, 1, 1025)
        momentum = np.abs(self(x)) * x**2
        falling = np.flatnonzero(np.diff(momentum) < -1e-12)
        return (x[falling[0]], x[falling[-1] + 1]) if falling.size else None

    def __repr__(self) -> str:
        return f"<RotationLaw {self}>"


class SampledLaw(RotationLaw):
    """A law held as `samples` (node, panel) on the Gauss nodes of the panels between `edges`.

    Beyond x = 1 it is constant.
    """

    def __init__(self, name: str, edges: Array, samples: Array) -> None:
        self._name, self._edges, self._samples = name, edges, samples
        panels = Panels(edges, len(samples))
        # A linear solve rounds less than `Panels.interpolant`, and Omega is differentiated twice.
        powers = np.vander(2 * panels.position[:, 0] - 1, increasing=True)
        series = np.linalg.solve(powers, samples).astype(float)
        self._omega = PiecewisePolynomial.centred(edges, series)
        integrals = panels.from_centre(panels.x * samples**2)
        self._primitive = panels.interpolant(integrals, with_lower_edge=True)

    def __str__(self) -> str:
        return self._name

    def _rate(self, x: Array, order: int) -> Array:
        value = self._omega(np.minimum(x, 1.0), order=order)
        return np.where(x > 1 + 1e-12, 0.0, value) if order else value

    def _potential(self, x: Array) -> Array:
        return self._primitive(np.minimum(x, 1.0)) + 0.5 * np.maximum(x * x - 1, 0.0)

    def _state(self) -> dict[str, Any]:
        return {"name": self._name, "edges": self._edges, "samples": self._samples}


def sample(function: Callable[[Any], Any], edges: Array | None = None) -> tuple[Array, Array]:
    """Return the edges and the samples of the `SampledLaw` of a function, scaled to 1 at x = 1.

    Without `edges`, the panels are halved until a polynomial on each follows the function to
    rounding.
    """
    equator = values_of(function, np.ones(1))[0]
    to_last_term = gauss_rule(NODES - 1).to_modes[-1]
    passes = 30 if edges is None else 0
    edges = np.linspace(0, 1, 33) if edges is None else edges
    while True:
        panels = Panels(edges, NODES)
        samples, width = values_of(function, panels.x), panels.width
        size = np.abs(samples).max()
        # The last Legendre term bounds the panel's error, which matters less in a narrow one.
        rough = np.abs(to_last_term @ samples) * np.sqrt(width) > 1e-13 * size
        if not (passes and rough.any() and edges.size < MAX_PANELS):
            break
        edges, passes = np.union1d(edges, (edges[:-1] + width / 2)[rough]), passes - 1
    if not abs(equator) > MIN_EQUATORIAL_RATE * size:
        raise InputError("a rotation law must not vanish on the equator (x = 1)")
    return edges, samples / equator


def values_of(function: Callable[[Any], Any], x: Array) -> Array:
    """Evaluate a user's function on an array, even if it takes single numbers or returns a unit."""

    def plain(value: Any) -> Array:
        return np.asarray(getattr(value, "value", value), dtype=float)

    try:
        values = np.broadcast_to(plain(function(x.flatten())), x.size)
    except (TypeError, ValueError):  # a function written for one number at a time
        values = np.array([plain(function(one)).item() for one in x.ravel().tolist()])
    if not math.isfinite(values.sum()):
        raise InputError("the rotation law is not finite everywhere in 0 <= x <= 1")
    return values.reshape(x.shape)
