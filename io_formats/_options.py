"""The values that a caller supplies for what a file lacks, checked once for Python and command."""

from collections.abc import Iterator, Mapping
from typing import Any

from io_formats._registry import FORMATS
from rubis import InputError
from rubis.common.units import measure

# The unit of a bare number, and an example for messages.
MEASURES = {"mass": ("g", "2Msun"), "radius": ("cm", "1.5Rsun"), "G": ("cm3/(g s2)", "6.674e-8")}
_PHYSICAL = (1e-30, 1e50)  # within it, G M^2/R^4 cannot overflow
# A tonne, or ten kilometres: no fluid body is smaller, whereas solar units and kilometres are.
_SMALLEST_IN_CGS = 1e6
_G_IN_SI = (6e-11, 7e-11)


def check_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords of `read` that are set, with mass, radius, G and gamma1 as cgs numbers."""
    options = {name: value for name, value in given.items() if value is not None}
    for name, (unit, example) in MEASURES.items():
        if name in options:
            options[name] = measure(given[name], unit, name, example, bare=True)
            if not _PHYSICAL[0] < options[name] < _PHYSICAL[1]:
                raise InputError(
                    f"{name} must be positive and physical, such as {example}, not {given[name]}"
                )
    if str(options.get("gamma1")).strip().lower() == "adiabatic":
        options["gamma1"] = "adiabatic"
    elif "gamma1" in options:
        options["gamma1"] = measure(given["gamma1"], "", "gamma1", "1.6667 or adiabatic", bare=True)
    if "format" in options:
        options["format"] = str(given["format"]).lower()
        if options["format"] not in FORMATS:
            raise InputError(
                f"unknown input format {given['format']!r}: choose among {', '.join(FORMATS)}"
            )
    return options


def forgotten_units(given: Mapping[str, Any]) -> Iterator[str]:
    """Warnings for bare numbers that would suit solar units or SI, but are taken as cgs."""
    bare = {name: _bare_number(given.get(name)) for name in MEASURES}
    if (G := bare["G"]) and _G_IN_SI[0] < G < _G_IN_SI[1]:
        yield f"G = {G:g} looks like SI, but is taken as cgs, in which it is 6.674e-8"
    elif G and not _G_IN_SI[0] < G / 1000 < _G_IN_SI[1]:
        return  # such as G = 1: the caller has a system of units of their own
    for name in ("mass", "radius"):
        unit, example = MEASURES[name]
        if (number := bare[name]) and number < _SMALLEST_IN_CGS:
            yield f"--{name} {number:g} is taken in {unit}: add a unit, as in {example}"


def _bare_number(value: Any) -> float | None:
    """The value, if it is given and has no unit."""
    try:
        return None if hasattr(value, "unit") else float(value)
    except (TypeError, ValueError):
        return None
