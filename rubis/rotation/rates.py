"""The forms in which a rotation rate can be given."""

import math
from typing import Any

from rubis.common.errors import InputError
from rubis.common.units import measure
from rubis.model1d import rate_unit
from rubis.model1d.model import Model1D

RATES = {  # unit, and an example
    "omega": ("", "0.6"),
    "q": ("", "0.09"),
    "period": ("s", "9.925h"),
    "velocity": ("cm/s", "200km/s"),
    "angular_velocity": ("rad/s", "1e-4rad/s"),
}


def rate_value(form: str, value: Any) -> float:
    """A rate in cgs. The dimensional forms must name their unit."""
    unit, example = RATES[form]
    name = form.replace("_", " ")
    number = measure(value, unit, name, example, bare=not unit)
    if number < 0 or (number == 0 and form == "period"):
        raise InputError(f"{name} must be positive, not {value}")
    return number


def rate_units(model: Model1D) -> dict[str, float]:
    """The engine's unit of each kind of rate, in cgs."""
    frequency = rate_unit(model)
    return {"q": 1.0, "angular_velocity": frequency, "velocity": frequency * model.radius}


def engine_rate(model: Model1D, form: str, number: float) -> tuple[str, float]:
    """The kind and value of a rate in the engine's units, kept within what floats can square."""
    if form == "omega":
        form, number = "q", min(number, 1e50) ** 2
    elif form == "period":
        form, number = "angular_velocity", 2 * math.pi / number
    value = min(number / rate_units(model)[form], 1e100)
    return form, value if value > 1e-100 else 0.0
