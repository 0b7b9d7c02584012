"""What a mode does outside the body: its gravity there, and the orbits that resonate with it.

The equations are those of docs/theory/tides.md.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.polynomial import legendre

from rubis.common.arrays import Array, Numbers
from rubis.common.display import DAY, JUPITER
from rubis.common.errors import InputError, collecting_warnings
from rubis.model2d.model import Model2D
from rubis.modes._solver.discretisation.harmonics import Harmonics, hemisphere

if TYPE_CHECKING:
    from rubis.modes._mode import Mode
    from rubis.modes._solver.discretisation.body import Body

_DEGREES = np.arange(2, 15, 2)  # of the J's that shape an orbit: those that every model reports
_ON_EQUATOR = legendre.legvander(0.0, _DEGREES[-1])[0, _DEGREES]  # their Legendre polynomials
# The iteration for a resonance radius gains a factor of about J2 in each step.
_RESONANCE_ITERATIONS = 20
# A multipole series needs this many more terms than the potential on a flattened surface has.
_MORE_MULTIPOLES = 16
# At the frequency of the g mode n, the WKB phase across the g cavity, over pi, is |n| - 1/2 to
# |n| - 1/4. If at the frequency of the mode n = 0 that phase is under |n| - 1 plus this margin, the
# g mode n is far slower, and is not computed.
_PHASE_MARGIN = 0.25
_HEAVIEST_PLANET = 13 * JUPITER.mass  # the usual limit, above which deuterium burns
_NEIGHBOUR_TOLERANCE = 1e-4  # on frequencies: enough to compare inertias, and to quote four digits


def orbital_frequencies(model: Model2D, radius: float) -> Array:
    """The mean motion, and the epicyclic and vertical frequencies (rad/s), by equation (T10).

    They are those of a test particle on a circular equatorial orbit of this radius (cm).
    """
    moments = np.array([model.J(degree) for degree in _DEGREES.tolist()])
    terms = (_DEGREES + 1) * moments * _ON_EQUATOR * (model.equatorial_radius / radius) ** _DEGREES
    factors = 1 - np.array([np.ones(_DEGREES.size), 1 - _DEGREES, 1 + _DEGREES]) @ terms
    return np.sqrt(model.G * model.mass / radius**3 * factors)


def resonance_radius(mode: "Mode", parity: str) -> float | None:
    """The radius (cm) at which a prograde orbit resonates with a mode, by equation (T11).

    The resonance is the outer Lindblad one for the parity "even", and the outer vertical one for
    "odd". The result is None if the mode has the other parity, if its pattern does not move
    forwards, or if the resonance would lie inside the body.
    """
    model, pattern_speed = mode.model, mode.pattern_speed
    if mode.parity != parity or pattern_speed is None or pattern_speed <= 0:
        return None
    radius = model.equatorial_radius
    for _ in range(_RESONANCE_ITERATIONS):
        mean_motion, epicyclic, vertical = orbital_frequencies(model, radius)
        resonant = mean_motion + (epicyclic if parity == "even" else vertical) / abs(mode.m)
        factor = float(resonant / pattern_speed) ** (2 / 3)  # by Kepler's third law
        radius *= factor
        if radius < model.equatorial_radius:
            return None
        if math.isclose(factor, 1, rel_tol=1e-12):
            break
    return radius


def outer_potential(
    model: Model2D, harmonics: Harmonics, on_surface: Numbers, r: Array, theta: Array
) -> Numbers:
    """A mode's potential at points outside the body, given by one-dimensional r (cm) and theta.

    `on_surface` holds the coefficients of the potential along the surface, one for each of the
    `harmonics`. The multipoles of equation (T9) are fitted to it by least squares. The fit and the
    true potential both obey Laplace's equation, so their difference is largest on the surface.
    """
    multipoles = replace(harmonics, count=harmonics.count + _MORE_MULTIPOLES * (model.q > 0))

    def terms(r: Array, theta: Array) -> Array:
        fall = (model.polar_radius / r) ** (multipoles.degrees[:, None] + 1)
        return (fall * multipoles.at(theta).scalar).T

    angles = hemisphere(2 * multipoles.angles)[0]
    fitted = terms(model.at(1.0, angles).r, angles)
    size = np.abs(fitted).max(axis=0)
    values = on_surface @ harmonics.at(angles).scalar
    return terms(r, theta) @ (np.linalg.lstsq(fitted / size, values, rcond=None)[0] / size)


def lower_inertia_notes(
    body: "Body", modes: Sequence["Mode"], follow_modes: Callable[..., Sequence["Mode"]]
) -> Iterator[str]:
    """A note for each mode n = 0 of a planet that has more inertia than a mode of negative n.

    The g modes of a stably stratified core can be as fast as the f mode. The surface wave, which
    the rings feel most, then has a negative n. The orders n = -1, -2, ... are computed with
    `follow_modes` for as long as they can be as fast as the mode n = 0. The p modes (n > 0) have a
    low inertia too, but are not compared, since they are much faster.
    """
    if body.model.mass >= _HEAVIEST_PLANET:
        return
    for mode in modes:
        if mode.n != 0 or mode.l is None:
            continue
        corotating = 2 * math.pi * abs(mode.corotating_frequency) / body.frequency_unit
        phase = body.medium.cavities.g_nodes(mode.l, corotating)
        lightest, orders = mode, range(-1, -1 - math.ceil(phase - _PHASE_MARGIN), -1)
        for order in orders:
            try:
                with collecting_warnings():  # they would be about modes that nobody asked for
                    found = follow_modes(
                        body.model, mode.l, order, mode.m, tolerance=_NEIGHBOUR_TOLERANCE
                    )
            except InputError:  # the planet has no such g mode
                break
            if found and found[0].inertia < lightest.inertia:  # false if an inertia is NaN
                lightest = found[0]
        if lightest is not mode:
            yield (
                f"for l = {mode.l}, m = {mode.m}, the mode of lowest inertia from n = 0 to "
                f"{orders[-1]}, which rings feel most, is not n = 0 ({_summary(mode)}) but "
                f"n = {lightest.n} ({_summary(lightest)})"
            )


def _summary(mode: "Mode") -> str:
    speed = mode.pattern_speed
    rate = f"{math.degrees(speed) * DAY:.0f} deg/d" if speed else f"{1e6 * mode.frequency:.4g} uHz"
    return f"{rate}, inertia {mode.inertia:.3g}"
