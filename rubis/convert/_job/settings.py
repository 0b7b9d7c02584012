"""The options of a conversion, checked once and before any model is read."""

import hashlib
import json
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

import exporters
import io_formats
import rubis
from rubis import InputError, Model1D, Model2D, RotationLaw
from rubis.common.errors import collecting_warnings
from rubis.common.units import measure
from rubis.convert._job.mode_request import ModeRequest, parse_requests
from rubis.convert._job.numeric_options import count_or_list, frequencies, real, whole
from rubis.convert._job.rate_lists import Rate, parse_rates
from rubis.deformation.deform import check_settings
from rubis.model1d.model import SCALAR_UNITS
from rubis.rotation.laws import as_law
from rubis.rotation.rates import RATES

if TYPE_CHECKING:
    from rubis.modes import Observations

OWN_LAWS = ("model", "shellular")  # these come from the file, and so can the rate
_SUPPLIED = {"mass": "g", "radius": "cm", "G": SCALAR_UNITS["G"]}
_READING = (*_SUPPLIED, "gamma1", "columns", "shells")
_SOLVING = {"preserve": "auto", "solver": "auto", "degree": None, "tolerance": 1e-10}
_WRITING = ("domains", "points", "angles", "frequencies", "mode_degree")
_REPORTING = ("reference_radius", "darkening", "highest_omega", "modes", "tide")
_VIEWING = ("inclination", "limb_darkening")
_OBSERVING = ("observed", "observed_unit", "observed_columns")
_COMPARING = ("match", "surface_correction")
_NUMBERS = {
    "degree": (whole, "24"),
    "tolerance": (real, "1e-8"),
    "domains": (count_or_list, "8 or 0.3,0.9"),
    "points": (count_or_list, "40"),
    "angles": (whole, "16"),
    "frequencies": (frequencies, "5:40uHz"),
    "mode_degree": (whole, "2"),
    "limb_darkening": (real, "0.6"),
}
OPTIONS = (*RATES, "law", "from_format", *_READING, *_SOLVING, *_WRITING, *_REPORTING)
OPTIONS += (*_VIEWING, *_OBSERVING, *_COMPARING)


@dataclass(frozen=True)
class Settings:
    """All the options but the names of the inputs and the outputs. They can be sent to a worker.

    Attributes
    ----------
    rates : tuple
        It is ``(None,)`` if no rate was given.
    reading, solving, writing, comparing : dict
        The keywords of `io_formats.read`, `rubis.deform`, `exporters.write` and
        `rubis.modes.compare`.
    tide : float, str or None
        The satellite's distance, as `rubis.modes.love_numbers` takes it.
    files : tuple of str
        The files that were read to make the settings, and that must not be overwritten.
    """

    rates: tuple[Rate | None, ...]
    law: RotationLaw | str
    reading: dict[str, Any]
    solving: dict[str, Any]
    writing: dict[str, Any]
    reference_radius: float | None
    darkening: bool
    highest_omega: bool
    modes: tuple[ModeRequest, ...] | None
    tide: float | str | None
    observed: "Observations | None"
    comparing: dict[str, Any]
    files: tuple[str, ...]
    warnings: tuple[str, ...]

    @classmethod
    def of(cls, options: dict[str, Any]) -> "Settings":
        """Check the keywords of `convert`. Warnings about them are kept, and not yet issued."""
        with collecting_warnings() as warnings:
            settings = cls._parse(options)
        return replace(settings, warnings=tuple(dict.fromkeys([*warnings, *settings.warnings])))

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
        modes = _mode_requests(given) if "modes" in given else None
        comparing = {name: given[name] for name in _COMPARING if name in given}
        observed = _observed(given, comparing)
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
            tide=_tide(given["tide"]) if "tide" in given else None,
            observed=observed,
            comparing=comparing,
            files=files if observed is None else (*files, observed.path),
            warnings=(*ignored, *io_formats._forgotten_units(reading)),
        )

    @property
    def deforms(self) -> bool:
        return self.rates != (None,) or self.law in OWN_LAWS

    @property
    def needs_2d(self) -> bool:
        """Whether a 2D model is computed. Modes and tides need one even if no rate is given."""
        return self.deforms or self.modes is not None or self.tide is not None

    def read_arguments(self) -> dict[str, Any]:
        """Return the keywords of `read`, with units, so that it warns of none for each model."""
        return {
            name: f"{value!r} {_SUPPLIED[name]}" if name in _SUPPLIED else value
            for name, value in self.reading.items()
        }

    def deform_arguments(self, rate: Rate | None) -> dict[str, Any]:
        return {"law": self.law, **self.solving, **(rate.argument() if rate else {})}

    def check_format(self, format: str | None, only_planets: Callable[[], bool]) -> None:
        """Refuse an output format, or the lack of one, that the other options do not fit.

        A 1D format goes with a rate only for planets, whose 1D model depends on the rate.
        """
        is_1d = format and Model2D not in exporters.model_kinds(format)
        if is_1d and self.deforms and not only_planets():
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
        """Return a checksum of all that decides a computed result, besides its input and rate."""
        law = self.law if isinstance(self.law, str) else self.law._state()
        report = [self.reference_radius, self.darkening, self.highest_omega, self.modes, self.tide]
        state = [rubis.__version__, format, law, self.reading, self.solving, self.writing, report]
        text = json.dumps(state, sort_keys=True, default=_exact)
        return hashlib.sha256(text.encode()).hexdigest()


def formats_for(kind: type[Model1D] | type[Model2D]) -> list[str]:
    return [name for name in exporters.FORMATS if kind in exporters.model_kinds(name)]


def _mode_requests(given: dict[str, Any]) -> tuple[ModeRequest, ...]:
    """Parse the requests for modes, and give each the options that the visibility depends on."""
    from rubis.modes._requests import check

    viewing = {name: given[name] for name in _VIEWING if name in given}
    if "inclination" in viewing:  # the command, unlike the library, takes a bare number of degrees
        degrees = measure(given["inclination"], "deg", "the inclination", "60 or 60deg", bare=True)
        viewing["inclination"] = f"{degrees!r} deg"
    requests = tuple(request | viewing for request in parse_requests(given["modes"]))
    check(requests[0])
    return requests


def _observed(given: dict[str, Any], comparing: dict[str, Any]) -> "Observations | None":
    """Read the observed list, if there is one, and check the options of the comparison."""
    if "observed" not in given:
        if idle := [name for name in (*_OBSERVING, *_COMPARING) if name in given]:
            raise InputError(f"{_flag(idle[0])} needs an observed list: give --observed FILE")
        return None
    if "modes" not in given:
        raise InputError("--observed needs modes to compare with: give --modes, as in l=0:2,n=1:8")
    from rubis.modes import Observations
    from rubis.modes._comparison.comparison import check_options

    check_options(**comparing)
    observed, unit, columns = (given.get(name) for name in _OBSERVING)
    if isinstance(observed, Observations):
        return observed
    if not isinstance(observed, str | os.PathLike):
        raise InputError(f"observed must be a path or Observations, not {type(observed).__name__}")
    return io_formats.read_observed(observed, unit=unit, columns=columns)


def _tide(distance: Any) -> float | str:
    """Check the satellite's distance, which is a length or else a number of equatorial radii."""
    name, example = "the distance of --tide", "5.9 or 421700km"
    try:
        number, unit = measure(distance, "", name, example, bare=True), ""
    except InputError:
        number, unit = measure(distance, "cm", name, example), "cm"
    if number <= 1:
        raise InputError(
            f"--tide {distance} puts the satellite inside the body: give its distance in "
            f"equatorial radii or with a unit, as in {example}"
        )
    return f"{number!r} cm" if unit else number


def _ignored(given: dict[str, Any], deforms: bool) -> Iterator[str]:
    """Word a warning for each option that has no effect beside the others."""
    for name in _VIEWING:
        if name in given and "modes" not in given:
            yield f"{_flag(name)} is ignored: it is for the visibility of --modes"
    if deforms:
        return
    needs_2d = "modes" in given or "tide" in given
    used = set(_SOLVING if needs_2d else ())
    used |= {"law", "preserve"} if "highest_omega" in given else set()
    idle = [name for name in ("law", *_SOLVING) if name in given and name not in used]
    state = "the model is as its file has it" if needs_2d else "nothing is deformed"
    yield from (f"--{name} is ignored: with no rate, {state}" for name in idle)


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
