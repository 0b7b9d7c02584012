"""MESA's mass corrections, which make the density that it writes lighter than its mass.

MESA's density counts nucleons, each as one atomic mass unit. With use_mass_corrections, gravity
comes from the true atomic masses, and its pulsation files give that gravitational mass beside the
uncorrected density. A model needs the true density. Since r21.12.1 the pressure bears the weight
of that density (star/private/hydro_momentum.f90); before, it bore only that of the nucleons.
"""

import numpy as np

from io_formats._building.gravity import from_balance, interval_integrals
from io_formats._parsing.request import Request
from rubis import constants
from rubis.common.arrays import Array
from rubis.numerics.sums import midway, sum_below

_HYDROGEN, _HELIUM = 1.007825, 1.000651  # atomic mass for each nucleon; it is 1 for carbon
# The range of the factor, from iron to hydrogen, widened by the error of integration.
_LIGHTEST, _HEAVIEST = 0.998, 1.009
SMALLEST_CORRECTION = 5e-4  # without corrections, MESA's density gives its mass to 1e-4
_FEWEST_ROWS = 100  # MESA has several hundred
_REACH = 10  # rows on either side over which the factor is averaged
_TRUSTED_MASS = 0.99  # above this m/M, the density falls too fast between rows to measure it


def from_composition(X: Array, Y: Array) -> Array:
    """The true density over MESA's, to 1e-5 for solar metals."""
    return 1 + (_HYDROGEN - 1) * X + (_HELIUM - 1) * Y


def correct_points(columns: dict[str, Array], request: Request, repairs: list[str]) -> None:
    """Correct point values, centre first, in place, if their mass column calls for it."""
    r, mass, pressure = (columns[name] for name in ("r", "enclosed_mass", "pressure"))
    if (factor := _from_masses(r, mass, columns["density"])) is None:
        return
    density = columns["density"] = columns["density"] * factor

    def imbalance(pressure: Array) -> float:
        G = from_balance(r, density, pressure, mass, columns.get("angular_velocity"))
        return abs(G.value / constants.G - 1) if G else 0.0

    columns["pressure"] = min(pressure, true_weight(pressure, factor), key=imbalance)
    repairs.append(report(factor, columns["pressure"] is not pressure, request))


def true_weight(pressure: Array, factor: Array) -> Array:
    """The pressure, centre first, when each layer weighs `factor` times more."""
    layers = -np.diff(pressure) * midway(factor)
    return np.cumsum(np.append(layers, pressure[-1] * factor[-1])[::-1])[::-1]


def _from_masses(r: Array, mass: Array, density: Array) -> Array | None:
    """The true density over MESA's at each row, centre first; None if nothing calls for it."""
    slope = 4 * np.pi * r * r * density
    integral = sum_below(interval_integrals(r, slope))
    excess = (mass[-1] - mass[0]) / integral[-1] - 1
    if r.size < _FEWEST_ROWS or not SMALLEST_CORRECTION < excess < _HEAVIEST - 1:
        return None
    trapezoids = np.diff(r) @ midway(slope)
    if abs(trapezoids / integral[-1] - 1) > excess / 3:
        return None  # the mesh is too coarse for the excess to mean anything
    last = np.count_nonzero(integral < _TRUSTED_MASS * integral[-1])
    rows = np.minimum(np.arange(r.size), last)
    below, above = np.maximum(rows - _REACH, 0), np.minimum(rows + _REACH, r.size - 1)
    factor = (mass[above] - mass[below]) / (integral[above] - integral[below])
    # A coarse mesh, or lost rows, would leave the range where most of the mass is.
    outside = ~((factor > _LIGHTEST) & (factor < _HEAVIEST))
    if np.diff(integral) @ outside[1:] > (1 - _TRUSTED_MASS) * integral[-1] or outside.all():
        return None
    return np.interp(r, r[~outside], factor[~outside])


def report(factor: Array, with_pressure: bool, request: Request) -> str:
    """Warn that the density is no longer the file's, and return the repair."""
    changed = "density and pressure" if with_pressure else "density"
    repair = f"{changed} multiplied by {factor.min():.4f} to {factor.max():.4f}"
    request.warn(
        "gravity calls for more mass than the density holds, as with MESA's use_mass_corrections: "
        f"{repair}, from baryonic to gravitational mass"
    )
    return f"{repair}, for MESA's mass corrections"
