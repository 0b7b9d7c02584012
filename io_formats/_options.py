"""Check the options that supply what a file lacks. `read` and the command share these checks."""

from collections.abc import Iterator, Mapping
from typing import Any

from io_formats._registry import FORMATS
from rubis import InputError
from rubis.common.units import measure
from rubis.model1d.stratification import means_incompressible

# For each option: the unit of a number that is given without one, and an example for messages.
MEASURES = {"mass": ("g", "2Msun"), "radius": ("cm", "1.5Rsun"), "G": ("cm3/(g s2)", "6.674e-8")}
# With a mass, a radius and a G in this range (cgs), G M^2/R^4 does not overflow.
_VALID_RANGE = (1e-30, 1e50)
# No fluid body is lighter than 1e6 g or smaller than 1e6 cm. A smaller number was probably meant in
# solar units or in kilometres.
_MIN_PLAUSIBLE_CGS = 1e6
_G_IN_SI = (6e-11, 7e-11)


def check_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """Validate the keywords of `read`, and return those that are set, with numbers in cgs."""
    options = {name: value for name, value in given.items() if value is not None}
    for name, (unit, example) in MEASURES.items():
        if name in options:
            options[name] = measure(given[name], unit, name, example, bare=True)
            if not _VALID_RANGE[0] < options[name] < _VALID_RANGE[1]:
                raise InputError(
                    f"{name} must be positive and physical, such as {example}, not {given[name]}"
                )
    if str(options.get("gamma1")).strip().lower() == "adiabatic":
        options["gamma1"] = "adiabatic"
    elif means_incompressible(options.get("gamma1")):
        options["gamma1"] = "inf"
    elif "gamma1" in options:
        options["gamma1"] = measure(
            given["gamma1"], "", "gamma1", "1.6667, adiabatic or inf", bare=True
        )
    if "format" in options:
        options["format"] = str(given["format"]).lower()
        if options["format"] not in FORMATS:
            raise InputError(
                f"unknown input format {given['format']!r}: choose among {', '.join(FORMATS)}"
            )
    return options


def forgotten_units(given: Mapping[str, Any]) -> Iterator[str]:
    """Yield a warning for each number without a unit that looks like solar units or SI."""
    bare = {name: _bare_number(given.get(name)) for name in MEASURES}
    if (G := bare["G"]) and _G_IN_SI[0] < G < _G_IN_SI[1]:
        yield f"G = {G:g} looks like SI, but is taken as cgs, in which it is 6.674e-8"
    elif G and not _G_IN_SI[0] < G / 1000 < _G_IN_SI[1]:
        return  # such as G = 1: the caller has a system of units of their own
    for name in ("mass", "radius"):
        unit, example = MEASURES[name]
        if (number := bare[name]) and number < _MIN_PLAUSIBLE_CGS:
            yield f"--{name} {number:g} is taken in {unit}: add a unit, as in {example}"


def _bare_number(value: Any) -> float | None:
    """Return the value as a float if it has no unit, and None if it has one or is not given."""
    try:
        return None if hasattr(value, "unit") else float(value)
    except (TypeError, ValueError):
        return None
