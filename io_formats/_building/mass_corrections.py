"""Convert MESA's baryonic density to the gravitational one, for runs with mass corrections.

MESA's density counts each nucleon as one atomic mass unit. With the control use_mass_corrections,
gravity is computed from the true atomic masses instead. The pulsation files then give that
gravitational mass next to the uncorrected density, and the two disagree by up to 0.8 %. We call the
true density over MESA's the "correction factor".

Since r21.12.1, MESA's pressure supports the weight of the true density
(star/private/hydro_momentum.f90). In earlier versions it supported only that of the baryonic
density, and so it must be corrected too.
"""

import numpy as np

from io_formats._building.gravity import from_balance, interval_integrals
from io_formats._parsing.request import Request
from rubis import constants
from rubis.common.arrays import Array
from rubis.numerics.sums import midway, sum_below

# The atomic mass per nucleon, in atomic mass units. That of the metals is taken as 1.
_HYDROGEN, _HELIUM = 1.007825, 1.000651
# The range of the correction factor, from iron to hydrogen, widened by the error of integration.
_MIN_FACTOR, _MAX_FACTOR = 0.998, 1.009
# A smaller excess of mass is not significant: without corrections, the integral of MESA's density
# already misses its mass by up to 1e-4.
SMALLEST_CORRECTION = 5e-4
# MESA's models have several hundred rows. Far fewer cannot measure so small a correction.
_MIN_ROWS = 100
# The factor is averaged over this many rows on either side, to reduce the noise of rounded masses.
_SMOOTHING_ROWS = 10
# Above this m/M, the density falls too fast between rows to measure the factor, which is held
# constant.
_MAX_MEASURED_MASS = 0.99


def from_composition(X: Array, Y: Array) -> Array:
    """Return the correction factor for these mass fractions, good to 1e-5 for solar metals."""
    return 1 + (_HYDROGEN - 1) * X + (_HELIUM - 1) * Y


def correct_points(columns: dict[str, Array], request: Request, repairs: list[str]) -> None:
    """Correct the density in `columns` (centre first), if the mass column shows mass corrections.

    The pressure is corrected too, if that brings it closer to hydrostatic equilibrium.
    """
    r, mass, pressure = (columns[name] for name in ("r", "enclosed_mass", "pressure"))
    if (factor := _factor_from_mass_column(r, mass, columns["density"])) is None:
        return
    density = columns["density"] = columns["density"] * factor

    def imbalance(pressure: Array) -> float:
        G = from_balance(r, density, pressure, mass, columns.get("angular_velocity"))
        return abs(G.value / constants.G - 1) if G else 0.0

    columns["pressure"] = min(pressure, true_weight(pressure, factor), key=imbalance)
    repairs.append(report(factor, columns["pressure"] is not pressure, request))


def true_weight(pressure: Array, factor: Array) -> Array:
    """Return the pressure (centre first) that supports layers `factor` times heavier."""
    layers = -np.diff(pressure) * midway(factor)
    return np.cumsum(np.append(layers, pressure[-1] * factor[-1])[::-1])[::-1]


def _factor_from_mass_column(r: Array, mass: Array, density: Array) -> Array | None:
    """Measure the correction factor at each row, or return None if the file shows no corrections.

    The factor is the local growth of the mass column, over that of the integral of the density.
    """
    slope = 4 * np.pi * r * r * density
    integral = sum_below(interval_integrals(r, slope))
    excess = (mass[-1] - mass[0]) / integral[-1] - 1
    if r.size < _MIN_ROWS or not SMALLEST_CORRECTION < excess < _MAX_FACTOR - 1:
        return None
    trapezoids = np.diff(r) @ midway(slope)
    if abs(trapezoids / integral[-1] - 1) > excess / 3:
        return None  # the mesh is too coarse for the excess to mean anything
    last = np.count_nonzero(integral < _MAX_MEASURED_MASS * integral[-1])
    rows = np.minimum(np.arange(r.size), last)
    below, above = (
        np.maximum(rows - _SMOOTHING_ROWS, 0),
        np.minimum(rows + _SMOOTHING_ROWS, r.size - 1),
    )
    factor = (mass[above] - mass[below]) / (integral[above] - integral[below])
    # If the factor is out of range over much of the mass, the excess has another cause, such as
    # lost rows.
    outside = ~((factor > _MIN_FACTOR) & (factor < _MAX_FACTOR))
    if np.diff(integral) @ outside[1:] > (1 - _MAX_MEASURED_MASS) * integral[-1] or outside.all():
        return None
    return np.interp(r, r[~outside], factor[~outside])


def report(factor: Array, with_pressure: bool, request: Request) -> str:
    """Warn that the density differs from the file's, and return a description of the repair."""
    changed = "density and pressure" if with_pressure else "density"
    repair = f"{changed} multiplied by {factor.min():.4f} to {factor.max():.4f}"
    request.warn(
        "gravity calls for more mass than the density holds, as with MESA's use_mass_corrections: "
        f"{repair}, from baryonic to gravitational mass"
    )
    return f"{repair}, for MESA's mass corrections"
