"""Love numbers: the response of a body to a satellite on a circular equatorial orbit.

The equations are those of docs/theory/tides.md.
"""

import math
import numbers
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from rubis.common.arrays import Array
from rubis.common.errors import InputError, warn
from rubis.common.integers import whole_number
from rubis.common.units import measure
from rubis.model2d.model import Model2D
from rubis.modes._arguments import check_model
from rubis.modes._rings import orbital_frequencies
from rubis.modes._solver.discretisation.body import Body
from rubis.modes._solver.discretisation.harmonics import Harmonics
from rubis.modes._tides_dynamical import dynamical_response, forced_problem
from rubis.modes._tides_static import StaticTide

_HIGHEST_DEGREE = 9  # of one digit, so that a name such as k42 has one reading


class _Resolution(NamedTuple):
    more_harmonics: int  # than those of the Love numbers that are wanted
    polynomial_degree: int  # of the static tide's radial elements
    mesh_tolerance: float | None  # for which the dynamical tide's mesh is made


# They are tried in turn, until two in a row agree.
_RESOLUTIONS = (
    _Resolution(4, 5, 1e-4),
    _Resolution(7, 7, 1e-6),
    _Resolution(12, 9, 1e-8),
    _Resolution(20, 12, None),
)
# A tide is near a resonance if a Love number changes this many times faster than the tidal
# frequency. For one dominant mode, that is from 15 % below its frequency to 29 % above.
_RESONANT_SLOPE = 5
_FREQUENCY_STEP = 1e-4  # relative, for that slope
_UNIFORM = 1e-9  # the relative range of Omega that is only the rounding of a uniform rotation


@dataclass(frozen=True, eq=False, repr=False)
class LoveNumbers(Mapping[str, float]):
    """The result of `love_numbers`: a mapping from names such as ``"k22"`` to values.

    The name k_lm gives the degree l and the azimuthal order m. An equatorial orbit raises only
    tides whose l - m is even. A uniform sphere has k22 = 3/2.

    Attributes
    ----------
    errors : dict of str to float
        The estimated absolute error of each value, which is its change with the resolution.
    coupling : dict of (int, int, int) to float
        Under the key (l, j, m), the response in degree l to a unit tide of degree j. It is
        referred to `reference_radius`. The static one does not depend on the satellite.
    distance, reference_radius : float
        The radius of the orbit, and the radius that the values refer to (cm).
    orbital_frequency : float or None
        The satellite's mean motion (rad/s). None for static Love numbers.
    warnings : tuple of str
        What needs the user's attention.
    """

    _values: dict[str, float]
    errors: dict[str, float]
    coupling: dict[tuple[int, int, int], float]
    distance: float
    reference_radius: float
    orbital_frequency: float | None
    warnings: tuple[str, ...]

    @property
    def apsidal_motion_constant(self) -> float:
        """The k2 of the literature on binary stars, which is half of the Love number k22."""
        return self["k22"] / 2

    def __getitem__(self, name: str) -> float:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        kind = "static" if self.orbital_frequency is None else "dynamical"
        values = ", ".join(f"{name} = {value:.6g}" for name, value in self.items())
        return f"<LoveNumbers, {kind}: {values}>"


def love_numbers(
    model: Model2D,
    distance: Any,
    *,
    dynamical: bool = False,
    reference_radius: Any = None,
    satellite_mass: Any = 0.0,
    max_degree: int = 6,
    tolerance: float = 1e-5,
) -> LoveNumbers:
    """Compute the linear response of a fluid planet or star to a satellite.

    The satellite is on a circular, prograde orbit in the equatorial plane. Rotation couples the
    degrees, so the Love numbers depend on its distance. The dependence is weak for the lowest
    degree of each m (k31, k22, k33, ...), and strong for the others.

    Parameters
    ----------
    model : Model2D
        From `rubis.deform`, or from `rubis.planets.Planet.build`.
    distance : float, Quantity or str
        The radius of the orbit, such as ``"421700km"``. A bare number is in units of Req.
    dynamical : bool
        By default the tide is static, that is, in hydrostatic equilibrium. That needs a uniform
        rotation, but no Gamma1. The dynamical tide is the adiabatic response at the satellite's
        own frequency. It needs Gamma1, and the rotation may be differential.
    reference_radius : float, Quantity or str, optional
        The radius that the values refer to, which is Req by default. Unlike `distance`, a bare
        number is in cm, as in `Model2D.J`.
    satellite_mass : float, Quantity or str
        It only makes the orbit faster, which matters to the dynamical tide of a binary star.
    max_degree : int
        The highest degree l, from 2 to 9.
    tolerance : float
        The relative error wanted on each value.

    Returns
    -------
    LoveNumbers

    Raises
    ------
    InputError
        For a static tide in differential rotation, or a dynamical one at corotation.

    Warns
    -----
    RubisWarning
        If a value misses the tolerance, or if the tide is near a resonance.

    Examples
    --------
    A polytrope of index 1 at the rate of Jupiter, with a satellite at the distance of Io:

    >>> from io_formats import read
    >>> from rubis import deform
    >>> from rubis.modes import love_numbers
    >>> k = love_numbers(deform(read("polytrope:1"), q=0.089195487), 5.9)
    >>> print(f"{k['k22']:.6f} {k['k42']:.5f}")
    0.558356 1.58720
    """
    check_model(model)
    max_degree = whole_number(max_degree, "max_degree", 2, _HIGHEST_DEGREE)
    if not (isinstance(tolerance, numbers.Real) and 1e-10 <= tolerance <= 1e-1):
        raise InputError(f"the tides' tolerance must lie between 1e-10 and 0.1, not {tolerance}")
    distance, reference = _distance(model, distance), model.equatorial_radius
    if reference_radius is not None:
        # J is called only for its check, which refuses a radius too far from Req to be in cm.
        model.J(2, reference_radius)
        reference = measure(reference_radius, "cm", "reference radius", "71492km", bare=True)
    satellite = measure(satellite_mass, "g", "satellite_mass", "0.8Msun", bare=True)
    if satellite < 0:
        raise InputError(f"satellite_mass must not be negative, as {satellite_mass} is")
    tide = _Dynamical(model, distance, satellite) if dynamical else _Static(model, distance)

    values, errors, coupling = {}, {}, {}
    for m in range(1, max_degree + 1):
        # For m = 1, the centre of mass is held still, and the degrees start at 3.
        if not (degrees := np.arange(3 if m == 1 else m, max_degree + 1, 2)).size:
            continue
        matrix, k, error = tide.converged(m, degrees, tolerance)
        scale = (model.equatorial_radius / reference) ** degrees
        matrix = matrix * np.outer(scale, scale) * model.equatorial_radius / reference
        k, error = (each * scale**2 * model.equatorial_radius / reference for each in (k, error))
        for row, degree in enumerate(degrees.tolist()):
            values[f"k{degree}{m}"], errors[f"k{degree}{m}"] = float(k[row]), float(error[row])
            for column, forcing in enumerate(degrees.tolist()):
                coupling[degree, forcing, m] = float(matrix[row, column])
    values, errors = dict(sorted(values.items())), dict(sorted(errors.items()))
    missed = {name: errors[name] / abs(k) for name, k in values.items()}
    warnings = tuple(tide.concerns({name: e for name, e in missed.items() if not e <= tolerance}))
    for message in warnings:
        warn(message)
    return LoveNumbers(values, errors, coupling, distance, reference, tide.mean_motion, warnings)


def _distance(model: Model2D, given: Any) -> float:
    """The radius of the orbit in cm."""
    try:
        distance = measure(given, "", "the distance", "5.9", bare=True) * model.equatorial_radius
    except InputError:
        distance = measure(given, "cm", "the satellite's distance", "5.9 or 421700km")
    # k62 multiplies the rounding error of K_62 by (distance/Req)^4, which is 1e16 at the limit.
    if not 1 < distance / model.equatorial_radius <= 1e4:
        raise InputError(
            f"the satellite's distance is {distance / model.equatorial_radius:.6g} equatorial "
            "radii, and must lie between 1 and 10000: a bare number is in units of Req"
        )
    return distance


class _Tide:
    """What static and dynamical tides share: the way from the matrix K to Love numbers."""

    mean_motion: float | None = None
    resolutions: tuple[_Resolution, ...] = _RESOLUTIONS

    def __init__(self, model: Model2D, distance: float) -> None:
        self.model, self._distance = model, distance / model.equatorial_radius

    def response(self, harmonics: Harmonics, max_degree: int, resolution: _Resolution) -> Array:
        """K of equation (T4), on a mesh for the Love numbers up to `max_degree`."""
        raise NotImplementedError

    def converged(self, m: int, degrees: Array, tolerance: float) -> tuple[Array, Array, Array]:
        """Refine until the Love numbers settle. Return K, the Love numbers and their errors.

        The error is the change from the previous resolution. If that never meets the tolerance, the
        series may be erratic, so the error is the larger change from the two previous resolutions.
        """
        found: list[Array] = []
        is_rotating = self.model.q > 0
        for resolution in self.resolutions:
            count = (degrees[-1] - m) // 2 + 1 + resolution.more_harmonics * is_rotating
            harmonics = Harmonics(m, m, int(count), is_rotating)
            response = self.response(harmonics, degrees[-1], resolution)
            matrix, k = self.love_numbers_of(response, harmonics)
            found.append(k := k[: degrees.size])
            if len(found) > 1 and (np.abs(k - found[-2]) <= tolerance * np.abs(k)).all():
                return matrix[: k.size, : k.size], k, np.abs(k - found[-2])
        return matrix[: k.size, : k.size], k, np.abs(k - found[-3:-1]).max(axis=0)

    def love_numbers_of(self, matrix: Array, harmonics: Harmonics) -> tuple[Array, Array]:
        """Remove the degree 1 from K by equation (T7). Return that K, and the k_lm of (T5)."""
        degrees, on_equator = harmonics.degrees, harmonics.at(np.array([np.pi / 2])).scalar[:, 0]
        tide = on_equator * self._distance ** -degrees.astype(float) / (2 * degrees + 1)
        if not self.model.q:  # a sphere couples no degrees, and the distance would magnify rounding
            matrix = np.diag(matrix.diagonal())
        if degrees[0] == 1:
            matrix = matrix[1:, 1:] - np.outer(matrix[1:, 0], matrix[0, 1:]) / matrix[0, 0]
            tide = tide[1:]
        return matrix, matrix @ tide / tide

    def concerns(self, missed: dict[str, float]) -> Iterator[str]:
        """The warnings, given the relative errors that exceed the tolerance."""
        if missed:
            kind = "static" if self.mean_motion is None else "dynamical"
            listed = ", ".join(f"{name} ({error:.0e})" for name, error in missed.items())
            yield f"the relative errors of these {kind} Love numbers exceed the tolerance: {listed}"


class _Static(_Tide):
    def __init__(self, model: Model2D, distance: float) -> None:
        super().__init__(model, distance)
        rates = model.law(np.linspace(0, 1, 1001))
        if model.q and np.ptp(rates) > _UNIFORM:
            raise InputError(
                "a static tide needs a uniform rotation: in differential rotation the fluid "
                "streams through the tidal bulge, and no hydrostatic state exists. Take the "
                "dynamical Love numbers, or the law 'solid'"
            )
        self._discretised = cache(partial(StaticTide, model))

    def response(self, harmonics: Harmonics, max_degree: int, resolution: _Resolution) -> Array:
        return self._discretised(resolution.polynomial_degree).response(harmonics)


class _Dynamical(_Tide):
    resolutions = _RESOLUTIONS[:-1]  # the last would take seconds, and seldom settles a tide

    def __init__(self, model: Model2D, distance: float, satellite_mass: float) -> None:
        super().__init__(model, distance)
        if model.source.gamma1 is None or np.isnan(model.source.gamma1).any():
            raise InputError(
                "a dynamical tide needs Gamma1 in every layer: supply it with --gamma1 "
                "(Model1D.with_gamma1), as a number or as 'adiabatic'"
            )
        self._body = Body(model)
        kepler = math.sqrt(1 + satellite_mass / model.mass)
        self.mean_motion = kepler * float(orbital_frequencies(model, distance)[0])
        self._orbital_rate = self.mean_motion / self._body.frequency_unit
        self._resonant: list[str] = []

    def response(self, harmonics: Harmonics, max_degree: int, resolution: _Resolution) -> Array:
        assert resolution.mesh_tolerance is not None
        frequency = harmonics.m * self._orbital_rate
        self._last_problem = forced_problem(
            self._body, harmonics, frequency, max_degree, resolution.mesh_tolerance
        )
        return dynamical_response(self._last_problem, frequency)

    def converged(self, m: int, degrees: Array, tolerance: float) -> tuple[Array, Array, Array]:
        """Also test for a resonance, at the resolution of the values that are returned."""
        matrix, k, error = super().converged(m, degrees, tolerance)
        frequency = m * self._orbital_rate + _FREQUENCY_STEP * self._tidal_frequency(m)
        response = dynamical_response(self._last_problem, frequency)
        shifted = self.love_numbers_of(response, self._last_problem.harmonics)[1][: k.size]
        is_steep = np.abs(shifted - k) > _RESONANT_SLOPE * _FREQUENCY_STEP * np.abs(k)
        self._resonant += [f"k{degree}{m}" for degree in degrees[is_steep]]
        return matrix, k, error

    def _tidal_frequency(self, m: int) -> float:
        """The least |w - m Omega| in the body, the tide's frequency in the fluid's frame."""
        rates = self._body.slowest, self._body.fastest  # the extremes of Omega
        return m * min(abs(self._orbital_rate - rate) for rate in rates)

    def concerns(self, missed: dict[str, float]) -> Iterator[str]:
        yield from self._body.medium.structure.warnings
        if self._resonant:
            yield (
                f"the tide is near a resonance in {', '.join(sorted(self._resonant))}: a change of "
                f"1 % in its frequency changes the response by over {_RESONANT_SLOPE} %, so that "
                "depends on the details of the model, and on a damping that is left out"
            )
        by_cause: dict[str, dict[str, float]] = {}
        for name, error in missed.items():
            cause = (
                "Their frequency is under twice the rotation rate, among inertial waves of every "
                "scale"
                if self._tidal_frequency(m=int(name[-1])) < 2 * self._body.fastest
                else "The tide may excite waves that are too short to resolve"
            )
            by_cause.setdefault(cause, {})[name] = error
        for cause, errors in by_cause.items():
            for message in super().concerns(errors):
                yield f"{message}. {cause}"
