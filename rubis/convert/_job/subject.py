"""One input, read once, and what the settings make of it at each rate."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import exporters
import io_formats
import rubis
from rubis import InputError, Model1D, Model2D
from rubis.convert._job.rate_lists import Rate
from rubis.convert._job.record import Record, add_warnings, describe_1d, describe_2d, plain, results
from rubis.convert._job.settings import Settings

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
        self.description = plain(describe_1d(model, name or path))
        self.warnings = [f"{path}: {message}" for message in model.provenance.warnings]

    def solve(self, rate: Rate | None, progress: Progress | None = None) -> Model1D | Model2D:
        """The model at a rate, starting from the last one that succeeded; or as it was read."""
        if not self.settings.deforms:
            return self._stored or self.model
        arguments = self.settings.deform_arguments(rate)
        self._last = rubis.deform(self.model, start=self._last, progress=progress, **arguments)
        return self._last

    def record(self, result: Model1D | Model2D) -> Record:
        settings = self.settings
        record: dict[str, Any] = {"input": dict(self.description)}
        if isinstance(result, Model2D):
            figures = plain(describe_2d(result, settings.reference_radius, settings.darkening))
            if settings.deforms:
                record |= figures
            else:
                record["input"]["stored"] = figures
        if settings.highest_omega:
            results(record)["highest_omega"] = self._highest_omega
        record["warnings"] = [*self.warnings, *settings.warnings]
        if isinstance(result, Model2D):
            add_warnings(record, result.warnings)
        elif settings.reference_radius or settings.darkening:
            flag = "--darkening" if settings.darkening else "--reference-radius"
            add_warnings(record, [f"{flag} is ignored: with no rate, nothing is deformed"])
        return record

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
        note = f"the format {format} is 1D, so this is the source of the stored model, undeformed"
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
