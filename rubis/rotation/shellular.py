"""Rotation that is constant on isobars: Omega against the level, scaled to 1 on the surface."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rubis.common.arrays import Array
from rubis.common.errors import InputError
from rubis.numerics.quadrature import gauss
from rubis.numerics.smooth_fit import smooth_fit
from rubis.rotation.base import NODES, VANISHING, SampledLaw, values_of

# How closely a shellular law follows a function. Each digit at a kink costs about six elements.
_SMOOTH_FIDELITY, _KINK_FIDELITY = 1e-10, 1e-5


class Shellular(SampledLaw):
    """A rotation that is constant on each isobar, as evolution codes assume.

    The body is then baroclinic: its density varies along each level. For a model's own rotation
    column, give `deform` the law "shellular" instead.

    Parameters
    ----------
    function : callable
        Omega against the level, which is r/R of the 1D model, from 0 to 1. It may have any unit,
        since only the shape counts, but must not vanish at 1. It is replaced by smooth
        polynomial pieces: to about 1e-10 if it is smooth, and to 1e-5 beside a kink.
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
        fitted = self._fitted(lambda x: values_of(function, x), checks, lambda _: _KINK_FIDELITY)
        super().__init__(name, fitted._edges, fitted._samples)

    @classmethod
    def _fitted(
        cls,
        function: Callable[[Array], Array],
        checks: Array,
        fidelity: Callable[[Array], Array | float],
        name: str = "shellular",
        exact_end: bool = True,
    ) -> "Shellular":
        """The law that follows `function` to a relative `fidelity`, or better if it is smooth."""
        surface = float(function(np.ones(1))[0])
        if not abs(surface) > VANISHING * np.abs(function(checks)).max():
            raise InputError("a shellular law must not vanish on the surface")

        def shape(level: Array) -> Array:
            return function(level) / surface

        finest = _SMOOTH_FIDELITY / np.min(fidelity(checks))
        fit = smooth_fit(
            shape, lambda x: fidelity(x) * cls._scale(shape(x)), checks, finest, exact_end
        )
        samples = (
            np.vander(2 * gauss(NODES)[0] - 1, increasing=True) @ fit.coefficients / fit(np.ones(1))
        )
        return cls._restored(name, fit.edges, samples)

    @classmethod
    def _restored(cls, name: str, edges: Array, samples: Array) -> "Shellular":
        law = cls.__new__(cls)
        SampledLaw.__init__(law, name, edges, samples)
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
