"""The options of a conversion, checked once and before any model is read."""

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

import exporters
import io_formats
import rubis
from rubis import InputError, Model1D, Model2D, RotationLaw
from rubis.common.units import measure
from rubis.convert._job.rate_lists import Rate, parse_rates
from rubis.deformation.deform import check_settings
from rubis.model1d.model import SCALAR_UNITS
from rubis.rotation.laws import as_law
from rubis.rotation.rates import RATES

_SUPPLIED = {
    "mass": ("g", "2Msun"),
    "radius": ("cm", "1.5Rsun"),
    "G": (SCALAR_UNITS["G"], "6.674e-8"),
}
_SMALLEST_CGS = 1e6  # of a mass or a radius that is given without a unit
_READING = (*_SUPPLIED, "gamma1", "columns", "shells")
_SOLVING = {"preserve": "auto", "solver": "auto", "degree": None, "tolerance": 1e-10}
_WRITING = ("domains", "points", "angles")
_REPORTING = ("reference_radius", "darkening", "highest_omega")
OPTIONS = (*RATES, "law", "from_format", *_READING, *_SOLVING, *_WRITING, *_REPORTING)


@dataclass(frozen=True)
class Settings:
    """Everything but the paths. It holds only plain values and a law, so it travels to workers.

    `rates` is ``(None,)`` where none was given. `reading`, `solving` and `writing` are keywords
    of `io_formats.read`, `rubis.deform` and `exporters.write`. `files` are those read to make it.
    """

    rates: tuple[Rate | None, ...]
    law: RotationLaw | str
    reading: dict[str, Any]
    solving: dict[str, Any]
    writing: dict[str, Any]
    reference_radius: float | None
    darkening: bool
    highest_omega: bool
    files: tuple[str, ...]
    warnings: tuple[str, ...]

    @classmethod
    def of(cls, options: dict[str, Any]) -> "Settings":
        if unknown := sorted(options.keys() - set(OPTIONS)):
            raise InputError(f"unknown option {unknown[0]!r}: choose among {', '.join(OPTIONS)}")
        given = {k: value for k, value in options.items() if not (value is None or value is False)}
        forms = [form for form in RATES if form in given]
        if len(forms) > 1:
            raise InputError(f"give the rate in one form, not as {' and '.join(forms)}")
        solving: dict[str, Any] = {k: given.get(k, default) for k, default in _SOLVING.items()}
        check_settings(**solving)
        law, files = _law(given.get("law", "solid"))
        reference = given.get("reference_radius")
        if reference is not None:
            reference = measure(reference, "cm", "the reference radius", "71492km")
            if reference <= 0:
                raise InputError("the reference radius must be positive, such as 71492km")
        idle: list[str] = []
        if not forms and law != "model":
            idle = [name for name in ("solver", "degree", "tolerance") if name in given]
            if not given.get("highest_omega"):
                idle += [name for name in ("law", "preserve") if name in given]
        reading = _reading(given)
        ignored = [f"--{name} is ignored: with no rate, nothing is deformed" for name in idle]
        return cls(
            rates=parse_rates(forms[0], given[forms[0]]) if forms else (None,),
            law=law,
            reading=reading,
            solving=solving,
            writing={name: given[name] for name in _WRITING if name in given},
            reference_radius=reference,
            darkening=bool(given.get("darkening")),
            highest_omega=bool(given.get("highest_omega")),
            files=files,
            warnings=(*ignored, *_forgotten_units(given, reading)),
        )

    @property
    def deforms(self) -> bool:
        return self.rates != (None,) or self.law == "model"

    def deform_arguments(self, rate: Rate | None) -> dict[str, Any]:
        return {"law": self.law, **self.solving, **(rate.argument() if rate else {})}

    def check_format(self, format: str | None) -> None:
        """Refuse an output format, or the lack of one, that the other options do not fit."""
        if format and self.deforms and Model2D not in exporters.model_kinds(format):
            raise InputError(
                f"the format {format} holds a 1D model: give no rotation rate, or choose a 2D "
                f"format ({', '.join(formats_for(Model2D))})"
            )
        for name in self.writing:
            if format is None:
                raise InputError(f"--{name} shapes an output file: give one with -o")
            if name not in exporters.option_names(format):
                raise InputError(f"--{name} does not apply to the format {format}")

    def fingerprint(self, format: str | None) -> str:
        """A checksum of all that decides a result, besides the input and the rate."""
        law = self.law if isinstance(self.law, str) else self.law._state()
        report = [self.reference_radius, self.darkening, self.highest_omega]
        state = [rubis.__version__, format, law, self.reading, self.solving, self.writing, report]
        text = json.dumps(state, sort_keys=True, default=_exact)
        return hashlib.sha256(text.encode()).hexdigest()


def formats_for(kind: type[Model1D] | type[Model2D]) -> list[str]:
    return [name for name in exporters.FORMATS if kind in exporters.model_kinds(name)]


def _exact(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else repr(value)


def _law(law: Any) -> tuple[RotationLaw | str, tuple[str, ...]]:
    if isinstance(law, str):
        kind, _, path = law.strip().partition(":")
        if law.strip().lower() == "model":
            return "model", ()
        if kind.lower() == "table" and path:
            path = os.path.expanduser(path)  # no shell does it after the colon
            return io_formats.read_law(path), (path,)
    return as_law(law), ()


def _forgotten_units(given: dict[str, Any], reading: dict[str, Any]) -> Iterator[str]:
    """Bare numbers that would suit a body in solar units or SI, but are taken as cgs."""
    if 6e-11 < reading.get("G", 0) < 7e-11:
        yield f"G = {reading['G']:g} looks like SI, but is taken as cgs, in which it is 6.674e-8"
    if "G" not in reading:  # which would tell of a system of units of the user's own
        for name in ("mass", "radius"):
            unit, example = _SUPPLIED[name]
            with suppress(KeyError, TypeError, ValueError):  # absent, or with a unit
                if (number := float(given[name])) < _SMALLEST_CGS:
                    yield f"--{name} {number:g} is taken in {unit}: add a unit, as in {example}"


def _reading(given: dict[str, Any]) -> dict[str, Any]:
    reading = {name: given[name] for name in _READING if name in given}
    for name, (unit, example) in _SUPPLIED.items():
        if name in reading:
            reading[name] = measure(reading[name], unit, name, example, bare=True)
            if reading[name] <= 0:
                raise InputError(f"{name} must be positive, such as {example}, not {given[name]}")
    if "gamma1" in reading:
        if str(reading["gamma1"]).strip().lower() == "adiabatic":
            reading["gamma1"] = "adiabatic"
        else:
            example = "1.6667 or adiabatic"
            reading["gamma1"] = measure(reading["gamma1"], "", "gamma1", example, bare=True)
    if "from_format" in given:
        reading["format"] = str(given["from_format"]).lower()
        if reading["format"] not in io_formats.FORMATS:
            raise InputError(
                f"unknown input format {given['from_format']!r}: choose among "
                f"{', '.join(io_formats.FORMATS)}"
            )
    return reading
