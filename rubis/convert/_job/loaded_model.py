"""One input, read once, and what the settings make of it at each rate."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import exporters
import io_formats
import rubis
from rubis import Model1D, Model2D
from rubis.common.errors import collecting_warnings, warn
from rubis.convert._job.inputs import is_planet
from rubis.convert._job.oscillations import ModeSolver, add_love_numbers, add_modes
from rubis.convert._job.rate_lists import Rate
from rubis.convert._job.record import (
    Record,
    add_warnings,
    describe_1d,
    describe_2d,
    describe_fit,
    outputs_of,
    plain,
)
from rubis.convert._job.settings import Settings

if TYPE_CHECKING:
    from rubis.modes import Modes
    from rubis.planets import Fit

Progress = Callable[[int, float], None]


class LoadedModel:
    """A 1D model read from `path`. Records call it `name`, which is the path as the user gave it.

    `solve` gives the model at a rate. The other methods take that result, before the next `solve`.
    """

    def __init__(self, path: str, settings: Settings, name: str | None = None) -> None:
        self.settings, self.name = settings, name or path
        self._last: Model2D | None = None
        self._stored: Model2D | None = None
        self._highest_omega: float | None = None
        self.description: Record = {"path": self.name}
        self.warnings: list[str] = []
        self._read(path)

    def _read(self, path: str) -> None:
        settings = self.settings
        self.model = model = io_formats.read(path, **settings.read_arguments())
        if not settings.deforms and model.provenance.format == "hdf5" and io_formats.holds_2d(path):
            self._stored = io_formats.read_2d(path)
            if "gamma1" in settings.reading:
                filled = self._stored.source.with_gamma1(settings.reading["gamma1"])
                self._stored = replace(self._stored, source=filled)
        self.description = plain(describe_1d(model, self.name))
        self.warnings = [f"{path}: {message}" for message in model.provenance.warnings]

    def solve(self, rate: Rate | None, progress: Progress | None = None) -> Model1D | Model2D:
        """Deform the model to a rate. With no rate, return it as its file has it."""
        if not self.settings.deforms:
            as_2d = self.settings.needs_2d
            return self._stored or (self._at_own_rotation(progress) if as_2d else self.model)
        # Starting from the last rate saves a few iterations. Beside modes that is nothing, and
        # they should not depend, even in their last digits, on how a grid was shared out.
        start = None if self.settings.modes else self._last
        arguments = self.settings.deform_arguments(rate)
        self._last = rubis.deform(self.model, start=start, progress=progress, **arguments)
        return self._last

    def _at_own_rotation(self, progress: Progress | None) -> Model2D:
        """Make the 2D model of the file's own state, which is at rest unless the file rotates."""
        model, own = self.model, self.model.own_rotation
        rate: dict[str, Any] = {"omega": 0.0}
        note = "no rate was given, so the model is at rest, as in its file"
        if own is not None:
            uniform = {"angular_velocity": f"{own.angular_velocity!r} rad/s"}
            rate = {"law": "shellular"} if own.origin == "column" else uniform
            note = "no rate was given, so the model has its own rotation"
        body = rubis.deform(model, progress=progress, **self.settings.solving, **rate)
        warnings = body.warnings
        if (
            not model.rotating
            and model.angular_velocity is not None
            and model.angular_velocity.any()
        ):
            warn(
                message := "these results are for the model at rest, since the file's Omega column "
                "leaves no trace in its structure: give --law shellular to apply that rotation"
            )
            warnings += (message,)
        return replace(body, notes=(note, *body.notes), warnings=warnings)

    def record(self, result: Model1D | Model2D) -> Record:
        """Describe the input and its equilibrium."""
        settings = self.settings
        record: dict[str, Any] = {"input": dict(self.description)}
        if isinstance(result, Model2D):
            figures = plain(describe_2d(result, settings.reference_radius, settings.darkening))
            if result is self._stored:
                record["input"]["stored"] = figures
            else:
                record |= figures
        if settings.highest_omega:
            if self._highest_omega is None:
                law, preserve = settings.law, settings.solving["preserve"]
                self._highest_omega = rubis.highest_omega(self.model, law=law, preserve=preserve)
            outputs_of(record)["highest_omega"] = self._highest_omega
        record["warnings"] = [*self.warnings, *settings.warnings]
        if isinstance(result, Model2D):
            add_warnings(record, result.warnings)
        elif settings.reference_radius or settings.darkening:
            flag = "--darkening" if settings.darkening else "--reference-radius"
            add_warnings(record, [f"{flag} is ignored: with no rate, nothing is deformed"])
        return record

    def add_oscillations(
        self, record: Record, result: Model1D | Model2D, solver: ModeSolver
    ) -> "tuple[Modes | None, list[Exception]]":
        """Add the Love numbers and the modes that the settings ask for to a record.

        Return the modes, and the errors of those requests for modes that failed.
        """
        if not isinstance(result, Model2D):
            return None, []
        if self.settings.tide is not None:
            add_love_numbers(record, result, self.settings)
        if self.settings.modes is None:
            return None, []
        modes, errors = solver.solve(result, self.settings.modes)
        if modes is None:
            return None, errors
        add_modes(record, modes)
        add_warnings(record, (f"some of the modes asked for are missing: {e}" for e in errors))
        # A file of modes keeps every warning that bears on them, those of the model too.
        return replace(modes, warnings=tuple(record["warnings"])), errors

    def write(
        self, result: Model1D | Model2D, path: Any, format: str, force: bool
    ) -> exporters.Written:
        """Export the result. A format that holds only 1D models gets the 1D model, with a note."""
        as_1d = isinstance(result, Model2D) and Model2D not in exporters.model_kinds(format)
        model = self.model if as_1d else result
        written = exporters.write(model, path, format, force=force, **self.settings.writing)
        note = f"the format {format} is 1D, so this is {self._what_is_1d()}"
        return replace(written, notes=(note, *written.notes)) if as_1d else written

    def _what_is_1d(self) -> str:
        origin = "the source of the stored model" if self._stored else "the model as it was read"
        return f"{origin}, undeformed"


class LoadedPlanet(LoadedModel):
    """A planet given by its layers. It is built anew at each rate, and so is its 1D model."""

    def _read(self, path: str) -> None:
        reading, solving = self.settings.read_arguments(), self.settings.solving
        supplied = {name: reading.pop(name, None) for name in ("mass", "G", "gamma1")}
        with collecting_warnings() as self.warnings:
            self._planet = io_formats.read_planet(path, **supplied)
        self._fit: Fit | None = None
        unused = [name for name in reading if name != "format"]
        unused += [name for name in ("preserve", "solver") if solving[name] != "auto"]
        self.warnings += [f"--{name} is ignored for a planet given by layers" for name in unused]
        for message in self.warnings:
            warn(message)

    def solve(self, rate: Rate | None, progress: Progress | None = None) -> Model2D:
        """Build the planet at a rate, and carry out the fit if its file has one."""
        arguments = self.settings.deform_arguments(rate) | {"progress": progress}
        del arguments["preserve"], arguments["solver"]
        self.description, self._highest_omega = {"path": self.name}, None
        self._fit = self._planet.fit(**arguments) if self._planet.vary else None
        body = self._fit.model if self._fit else self._planet.build(**arguments)
        self.model = body.source
        self.description = plain(describe_1d(self.model, self.name))
        return body

    def record(self, result: Model1D | Model2D) -> Record:
        return super().record(result) | (plain(describe_fit(self._fit)) if self._fit else {})

    def _what_is_1d(self) -> str:
        return "the rotating planet against the mean radius of its level surfaces"


def load(path: str, settings: Settings, name: str | None = None) -> LoadedModel:
    """Read an input. With no rate, a planet's layers give an ordinary 1D model at rest."""
    may_be_planet = settings.deforms and settings.reading.get("format", "planet") == "planet"
    kind = LoadedPlanet if may_be_planet and is_planet(path) else LoadedModel
    return kind(path, settings, name)
