"""Estimate the pressure of a MESA model that lists none, such as a saved model."""

import numpy as np

from io_formats._building.shells import volumes
from io_formats._parsing.request import Request
from io_formats.mesa.gas import gas_pressure
from rubis.common.arrays import Array
from rubis.numerics.sums import midway, sum_above

# A centrifugal force below this fraction of gravity is ignored.
_NEGLIGIBLE_ROTATION = 1e-3
# The mean centrifugal force over gravity, on a sphere that rotates at its orbital rate.
_MAX_CENTRIFUGAL_FRACTION = 2 / 3


def at_surface(
    columns: dict[str, Array], composition: dict[str, Array], request: Request, repairs: list[str]
) -> float | None:
    """Estimate the pressure of the outermost point from its density, temperature and composition.

    The result is None if one of those is missing, or if the matter there is not an ideal gas.
    """
    if "temperature" not in columns or "X" not in composition:
        return None
    X = float(composition["X"][-1])
    Z = float(composition["Z"][-1]) if "Z" in composition else 0.0
    if not (0 <= X <= 1 and 0 <= Z <= 1):
        return None
    density, temperature = float(columns["density"][-1]), float(columns["temperature"][-1])
    if (pressure := gas_pressure(density, temperature, X, max(1 - X - Z, 0.0))) is not None:
        repairs.append("surface pressure estimated from the temperature and the composition")
        request.warn(
            f"the file has no pressure: that of its surface, {pressure:.2g} dyn/cm2, is estimated "
            "from the temperature and the composition, and the rest follows from equilibrium"
        )
    return pressure


def with_rotation(
    columns: dict[str, Array], G: float, masses: Array, request: Request, repairs: list[str]
) -> Array | None:
    """Integrate the pressure from the surface, with gravity reduced by the mean centrifugal force.

    A model counts as rotating only if its pressure shows it, so without this its rotation would be
    applied twice. `masses` are those of the cells. The result leaves out the surface pressure, and
    is None if the rotation is negligible.
    """
    r, m, rate = (columns[name] for name in ("r", "enclosed_mass", "angular_velocity"))
    gravity = np.where(r > 0, G * m / r**2, 0.0)
    centrifugal_fraction = np.append(
        0.0, np.minimum(2 / 3 * rate**2 * r / gravity, _MAX_CENTRIFUGAL_FRACTION)[1:]
    )
    if centrifugal_fraction.max() < _NEGLIGIBLE_ROTATION:
        return None
    gravity *= 1 - centrifugal_fraction
    weights = masses * np.diff(r) / volumes(r) * midway(gravity)
    repairs.append("pressure integrated from the surface, with the mean centrifugal force")
    request.warn(
        "the file has a rotation but no pressure: its structure is taken to hold that rotation, "
        "as MESA's do by default"
    )
    return sum_above(weights)
