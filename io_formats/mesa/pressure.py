"""What can be said of the pressure of MESA's models that list none, as its saved models do."""

import numpy as np

from io_formats._building.shells import volumes
from io_formats._parsing.request import Request
from io_formats.mesa.gas import gas_pressure
from rubis.common.arrays import Array
from rubis.numerics.sums import midway, sum_above

_NEGLIGIBLE_ROTATION = 1e-3  # as a share of gravity
_BREAK_UP = 2 / 3  # the mean centrifugal share of gravity, on a sphere at its orbital rate


def at_surface(
    columns: dict[str, Array], composition: dict[str, Array], request: Request, repairs: list[str]
) -> float | None:
    """The pressure of the outermost point, if it is a gas of known temperature and composition."""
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
    """The weight of the cells above each point, less their mean centrifugal force, if it matters.

    Only a pressure can tell `Model1D` that the structure already holds that force.
    """
    r, m, rate = (columns[name] for name in ("r", "enclosed_mass", "angular_velocity"))
    gravity = np.where(r > 0, G * m / r**2, 0.0)
    centrifugal_share = np.append(0.0, np.minimum(2 / 3 * rate**2 * r / gravity, _BREAK_UP)[1:])
    if centrifugal_share.max() < _NEGLIGIBLE_ROTATION:
        return None
    gravity *= 1 - centrifugal_share
    weights = masses * np.diff(r) / volumes(r) * midway(gravity)
    repairs.append("pressure integrated from the surface, with the mean centrifugal force")
    request.warn(
        "the file has a rotation but no pressure: its structure is taken to hold that rotation, "
        "as MESA's do by default"
    )
    return sum_above(weights)
