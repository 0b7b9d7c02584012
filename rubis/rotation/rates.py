"""The forms in which a rotation rate can be given."""

import math
from typing import Any

from rubis.common.errors import InputError
from rubis.common.units import measure
from rubis.model1d import rate_unit
from rubis.model1d.model import Model1D

# Each form of the rate, with its cgs unit and an example for error messages.
RATES = {
    "omega": ("", "0.6"),
    "q": ("", "0.09"),
    "period": ("s", "9.925h"),
    "velocity": ("cm/s", "200km/s"),
    "angular_velocity": ("rad/s", "1e-4rad/s"),
}


def rate_value(form: str, value: Any) -> float:
    """Check a rate in one of the forms of `RATES`, and convert it to cgs.

    A period, a velocity or an angular velocity must come with its unit.
    """
    unit, example = RATES[form]
    name = form.replace("_", " ")
    number = measure(value, unit, name, example, bare=not unit)
    if number < 0 or (number == 0 and form == "period"):
        raise InputError(f"{name} must be positive, not {value}")
    return number


def rate_units(model: Model1D) -> dict[str, float]:
    """Return, in cgs, the engine's unit of each `Problem.kind` of rate."""
    frequency = rate_unit(model)
    return {"q": 1.0, "angular_velocity": frequency, "velocity": frequency * model.radius}


def engine_rate(model: Model1D, form: str, number: float) -> tuple[str, float]:
    """Convert a rate in cgs to the `kind` and `value` of a `Problem`.

    Extreme values are clipped, so that squaring them can neither overflow nor underflow.
    """
    if form == "omega":
        form, number = "q", min(number, 1e50) ** 2
    elif form == "period":
        form, number = "angular_velocity", 2 * math.pi / number
    value = min(number / rate_units(model)[form], 1e100)
    return form, value if value > 1e-100 else 0.0
