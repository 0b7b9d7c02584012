"""The options of a conversion, checked once and before any model is read."""

import hashlib
import json
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import exporters
import io_formats
import rubis
from rubis import InputError, Model1D, Model2D, RotationLaw
from rubis.common.errors import collecting_warnings
from rubis.common.units import measure
from rubis.convert._job.mode_request import ModeRequest, parse_modes
from rubis.convert._job.numeric_options import count_or_list, frequencies, real, whole
from rubis.convert._job.rate_lists import Rate, parse_rates
from rubis.deformation.deform import check_settings
from rubis.model1d.model import SCALAR_UNITS
from rubis.rotation.laws import as_law
from rubis.rotation.rates import RATES

OWN_LAWS = ("model", "shellular")  # these come from the file, and so can the rate
_SUPPLIED = {"mass": "g", "radius": "cm", "G": SCALAR_UNITS["G"]}
_READING = (*_SUPPLIED, "gamma1", "columns", "shells")
_SOLVING = {"preserve": "auto", "solver": "auto", "degree": None, "tolerance": 1e-10}
_WRITING = ("domains", "points", "angles", "frequencies", "mode_degree")
_REPORTING = ("reference_radius", "darkening", "highest_omega", "modes", "inclination")
_NUMBERS = {
    "degree": (whole, "24"),
    "tolerance": (real, "1e-8"),
    "domains": (count_or_list, "8 or 0.3,0.9"),
    "points": (count_or_list, "40"),
    "angles": (whole, "16"),
    "frequencies": (frequencies, "5:40uHz"),
    "mode_degree": (whole, "2"),
}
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
    modes: ModeRequest | None
    files: tuple[str, ...]
    warnings: tuple[str, ...]

    @classmethod
    def of(cls, options: dict[str, Any]) -> "Settings":
        """From the keywords of `convert`. Doubts about them are kept in `warnings`, not issued."""
        with collecting_warnings() as doubts:
            settings = cls._parse(options)
        return replace(settings, warnings=tuple(dict.fromkeys([*doubts, *settings.warnings])))

    @classmethod
    def _parse(cls, options: dict[str, Any]) -> "Settings":
        if unknown := sorted(options.keys() - set(OPTIONS)):
            raise InputError(f"unknown option {unknown[0]!r}: choose among {', '.join(OPTIONS)}")
        given = {k: value for k, value in options.items() if not (value is None or value is False)}
        for name, (parse, example) in _NUMBERS.items():
            if name in given:
                given[name] = parse(given[name], _flag(name), example)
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
        reading = {name: given.get(name) for name in _READING}
        reading["format"] = given.get("from_format")
        modes = parse_modes(given["modes"], given.get("inclination")) if "modes" in given else None
        ignored = _ignored(given, deforms=bool(forms) or law in OWN_LAWS)
        return cls(
            rates=parse_rates(forms[0], given[forms[0]]) if forms else (None,),
            law=law,
            reading=io_formats._check_options(reading),
            solving=solving,
            writing={name: given[name] for name in _WRITING if name in given},
            reference_radius=reference,
            darkening=bool(given.get("darkening")),
            highest_omega=bool(given.get("highest_omega")),
            modes=modes,
            files=files,
            warnings=(*ignored, *io_formats._forgotten_units(reading)),
        )

    @property
    def deforms(self) -> bool:
        return self.rates != (None,) or self.law in OWN_LAWS

    @property
    def needs_2d(self) -> bool:
        """With no rate, modes are those of the 2D model of the file's own state."""
        return self.deforms or self.modes is not None

    def read_arguments(self) -> dict[str, Any]:
        """With units, so that `read` does not repeat for each model that one may be forgotten."""
        return {
            name: f"{value!r} {_SUPPLIED[name]}" if name in _SUPPLIED else value
            for name, value in self.reading.items()
        }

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
                raise InputError(f"{_flag(name)} shapes an output file: give one with -o")
            if name not in exporters.option_names(format):
                raise InputError(f"{_flag(name)} does not apply to the format {format}")

    def fingerprint(self, format: str | None) -> str:
        """A checksum of all that decides a result, besides the input and the rate."""
        law = self.law if isinstance(self.law, str) else self.law._state()
        report = [self.reference_radius, self.darkening, self.highest_omega, self.modes]
        state = [rubis.__version__, format, law, self.reading, self.solving, self.writing, report]
        text = json.dumps(state, sort_keys=True, default=_exact)
        return hashlib.sha256(text.encode()).hexdigest()


def formats_for(kind: type[Model1D] | type[Model2D]) -> list[str]:
    return [name for name in exporters.FORMATS if kind in exporters.model_kinds(name)]


def _ignored(given: dict[str, Any], deforms: bool) -> Iterator[str]:
    if "inclination" in given and "modes" not in given:
        yield "--inclination is ignored: it is for the visibility of --modes"
    if deforms:
        return
    uses = {
        "modes": {"preserve", "solver", "degree", "tolerance"},
        "highest_omega": {"law", "preserve"},
    }
    used = {name for option, names in uses.items() if option in given for name in names}
    idle = [name for name in ("law", *_SOLVING) if name not in used]
    state = "the model is as its file has it" if "modes" in given else "nothing is deformed"
    yield from (f"--{name} is ignored: with no rate, {state}" for name in idle if name in given)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _exact(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else repr(value)


def _law(law: Any) -> tuple[RotationLaw | str, tuple[str, ...]]:
    if isinstance(law, str):
        kind, _, path = law.strip().partition(":")
        if law.strip().lower() in OWN_LAWS:
            return law.strip().lower(), ()
        if kind.lower() == "table" and path:
            path = os.path.expanduser(path)  # no shell does it after the colon
            return io_formats.read_law(path), (path,)
    return as_law(law), ()
