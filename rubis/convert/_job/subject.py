"""One input, read once, and what the settings make of it at each rate."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import exporters
import io_formats
import rubis
from rubis import InputError, Model1D, Model2D
from rubis.common.errors import warn
from rubis.convert._job.oscillations import ModeProgress, add_modes, own_state, unused_rotation
from rubis.convert._job.rate_lists import Rate
from rubis.convert._job.record import Record, add_warnings, describe_1d, describe_2d, plain, results
from rubis.convert._job.settings import Settings

if TYPE_CHECKING:
    from rubis.modes import Modes

Progress = Callable[[int, float], None]


class Subject:
    """A model read from `path`. Records call it `name`, which is the path as the user gave it."""

    def __init__(self, path: str, settings: Settings, name: str | None = None) -> None:
        self.settings = settings
        self.model = model = io_formats.read(path, **settings.read_arguments())
        self._last: Model2D | None = None
        self._stored: Model2D | None = None
        if not settings.deforms and model.provenance.format == "hdf5" and io_formats.holds_2d(path):
            self._stored = io_formats.read_2d(path)
            if "gamma1" in settings.reading:
                filled = self._stored.source.with_gamma1(settings.reading["gamma1"])
                self._stored = replace(self._stored, source=filled)
        self.name = name or path
        self.description = plain(describe_1d(model, self.name))
        self.warnings = [f"{path}: {message}" for message in model.provenance.warnings]

    def solve(self, rate: Rate | None, progress: Progress | None = None) -> Model1D | Model2D:
        """The model at a rate, starting from the last one that succeeded; or as it was read."""
        if not self.settings.deforms:
            return self._stored or (
                self._as_in_file(progress) if self.settings.modes else self.model
            )
        arguments = self.settings.deform_arguments(rate)
        self._last = rubis.deform(self.model, start=self._last, progress=progress, **arguments)
        return self._last

    def _as_in_file(self, progress: Progress | None) -> Model2D:
        arguments, note = own_state(self.model)
        body = rubis.deform(self.model, progress=progress, **self.settings.solving, **arguments)
        for message in (doubts := unused_rotation(self.model)):
            warn(message)
        return replace(body, notes=(note, *body.notes), warnings=(*body.warnings, *doubts))

    def record(self, result: Model1D | Model2D) -> Record:
        settings = self.settings
        record: dict[str, Any] = {"input": dict(self.description)}
        if isinstance(result, Model2D):
            figures = plain(describe_2d(result, settings.reference_radius, settings.darkening))
            if result is self._stored:
                record["input"]["stored"] = figures
            else:
                record |= figures
        if settings.highest_omega:
            results(record)["highest_omega"] = self._highest_omega
        record["warnings"] = [*self.warnings, *settings.warnings]
        if isinstance(result, Model2D):
            add_warnings(record, result.warnings)
        elif settings.reference_radius or settings.darkening:
            flag = "--darkening" if settings.darkening else "--reference-radius"
            add_warnings(record, [f"{flag} is ignored: with no rate, nothing is deformed"])
        return record

    def add_modes(
        self, record: Record, result: Model1D | Model2D, progress: ModeProgress | None = None
    ) -> "Modes | None":
        """Solve for the modes, if the settings ask for any."""
        if self.settings.modes is None:
            return None
        assert isinstance(result, Model2D)
        return add_modes(record, result, self.settings.modes, progress)

    @cached_property
    def _highest_omega(self) -> float:
        law, preserve = self.settings.law, self.settings.solving["preserve"]
        return rubis.highest_omega(self.model, law=law, preserve=preserve)

    def write(
        self, result: Model1D | Model2D, path: Any, format: str, force: bool
    ) -> exporters.Written:
        flat = isinstance(result, Model2D) and Model2D not in exporters.model_kinds(format)
        model = self.model if flat else result
        written = exporters.write(model, path, format, force=force, **self.settings.writing)
        origin = "the source of the stored model" if self._stored else "the model as it was read"
        note = f"the format {format} is 1D, so this is {origin}, undeformed"
        return replace(written, notes=(note, *written.notes)) if flat else written


def reason(error: BaseException) -> str:
    """What went wrong, in one sentence for the user."""
    if isinstance(error, rubis.RubisError):
        return str(error)
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, MemoryError):
        return "not enough memory"
    return f"{type(error).__name__}: {error}".removesuffix(": ")


def one_rate(settings: Settings) -> Rate | None:
    if len(settings.rates) > 1:
        raise InputError("several rates make a grid: give one here (in Python, use run_grid)")
    return settings.rates[0]
