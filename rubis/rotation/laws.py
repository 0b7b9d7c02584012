"""The laws that are constant on cylinders: Omega against x = s/Req, scaled to 1 at x = 1."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rubis.common.arrays import Array
from rubis.common.errors import InputError
from rubis.common.units import measure
from rubis.model1d.rows import as_column
from rubis.numerics.spline import Spline
from rubis.rotation.base import MAX_PANELS, RotationLaw, SampledLaw, sample
from rubis.rotation.shellular import Shellular

# Two rows of a table that are this close in x differ by rounding alone.
_SAME_X = 1e-9


class Lorentzian(RotationLaw):
    """Omega = (1 + alpha)/(1 + alpha x^2), with x = s/Req.

    This is equation 22 of Houdayer & Reese (2023).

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


class Plateau(SampledLaw):
    """Omega = 1 + alpha - alpha exp(scale^2 (1 - 1/x^2)), with x = s/Req.

    Parameters
    ----------
    alpha : float
        The axis turns 1 + alpha times as fast as the equator.
    scale : float
        A positive number. The rotation is nearly uniform from the axis out to about this x.
    """

    def __init__(self, alpha: float, scale: float) -> None:
        if not (abs(alpha) < 1e6 and 0 < scale < 1e3):
            raise InputError(f"a plateau needs a finite ALPHA and SCALE > 0, not {alpha}, {scale}")
        self.alpha, self.scale = float(alpha), float(scale)
        samples = sample(lambda x: 1 + alpha - alpha * np.exp(scale**2 * (1 - 1 / x**2)))
        super().__init__(f"plateau:{self.alpha!r},{self.scale!r}", *samples)


class Tabulated(SampledLaw):
    """A law interpolated from a table.

    Parameters
    ----------
    x : array
        The distance from the axis over Req. The rows may be in any order, but must reach 1. Rows
        whose x are equal to rounding are averaged. Inside the first row, Omega is constant.
    omega : array
        The angular velocity, in any unit, since the law is scaled to 1 on the equator.
    name : str
        How reports and files name the law.
    """

    def __init__(self, x: Any, omega: Any, name: str = "table") -> None:
        x = as_column(x, "", "x of the rotation table")
        omega = as_column(getattr(omega, "value", omega), "", "Omega of the rotation table")
        if x.size != omega.size or not 2 <= x.size <= 10 * MAX_PANELS:
            raise InputError(f"a rotation table needs 2 to {10 * MAX_PANELS} pairs of x and Omega")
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
        super().__init__(name, *sample(lambda s: spline(np.clip(s, x[0], x[-1])), edges))


def from_function(function: Callable[[Any], Any], name: str = "function") -> RotationLaw:
    """Sample a function of x = s/Req as a law."""
    return SampledLaw(name, *sample(function))


def as_law(law: Any) -> RotationLaw:
    """Return the law that a name such as "lorentzian:1", or a function of x, stands for."""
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
    """Rebuild a law from its `RotationLaw._state`."""
    if "edges" not in state:
        return as_law(state["name"])
    kind = Shellular._restored if state.get("variable") == "level" else SampledLaw
    return kind(state["name"], state["edges"], state["samples"])
