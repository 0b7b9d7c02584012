"""Rotation that is constant on isobars: Omega against the level, scaled to 1 on the surface."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rubis.common.arrays import Array
from rubis.common.errors import InputError
from rubis.numerics.quadrature import gauss
from rubis.numerics.smooth_fit import smooth_fit
from rubis.rotation.base import MIN_EQUATORIAL_RATE, NODES, SampledLaw, values_of

# The relative tolerance of the fit to a smooth function, and to one with a kink. At a kink, each
# further digit would cost about six more radial elements.
_SMOOTH_TOLERANCE, _KINK_TOLERANCE = 1e-10, 1e-5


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
        fitted = self._fitted(lambda x: values_of(function, x), checks, lambda _: _KINK_TOLERANCE)
        super().__init__(name, fitted._edges, fitted._samples)

    @classmethod
    def _fitted(
        cls,
        function: Callable[[Array], Array],
        checks: Array,
        tolerance: Callable[[Array], Array | float],
        name: str = "shellular",
        exact_end: bool = True,
    ) -> "Shellular":
        """Fit a law to `function`, to a relative `tolerance` or better if the function is smooth.

        `checks` and `exact_end` are as for `smooth_fit`.
        """
        surface = float(function(np.ones(1))[0])
        if not abs(surface) > MIN_EQUATORIAL_RATE * np.abs(function(checks)).max():
            raise InputError("a shellular law must not vanish on the surface")

        def shape(level: Array) -> Array:
            return function(level) / surface

        finest = _SMOOTH_TOLERANCE / np.min(tolerance(checks))
        fit = smooth_fit(
            shape, lambda x: tolerance(x) * cls._scale(shape(x)), checks, finest, exact_end
        )
        samples = (
            np.vander(2 * gauss(NODES)[0] - 1, increasing=True) @ fit.coefficients / fit(np.ones(1))
        )
        return cls._restored(name, fit.edges, samples)

    @classmethod
    def _restored(cls, name: str, edges: Array, samples: Array) -> "Shellular":
        """Build a law from the edges and samples of a `SampledLaw`, without fitting it again."""
        law = cls.__new__(cls)
        SampledLaw.__init__(law, name, edges, samples)
        return law

    @staticmethod
    def _scale(rate: Array) -> Array:
        """Return the rate to which a misfit is relative: the local one, but at least 0.1."""
        return np.maximum(np.abs(rate), 0.1)

    @property
    def _joints(self) -> Array:
        """The levels at which the polynomial pieces meet, with 0 and 1."""
        return self._edges

    def _rate_at(self, x: Array, level: Array) -> Array:
        return self._rate(level, 0)

    def _potential(self, x: Array) -> Array:
        """Return the value on and outside the surface, where the rotation is solid."""
        return 0.5 * x * x

    def _potential_at(self, x: Array, level: Array) -> Array:
        """Return the term Omega^2 s^2/2 of equation (D22), over (Omega_eq Req)^2."""
        return 0.5 * (x * self._rate(level, 0)) ** 2

    def _unstable_range(self) -> None:
        """Return None: Rayleigh's criterion does not apply, as buoyancy can stabilise the shear."""

    def _state(self) -> dict[str, Any]:
        return {**super()._state(), "variable": "level"}
