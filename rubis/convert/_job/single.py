"""One model, at one rate, to one output."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import exporters
import rubis
from rubis import InputError, Model1D, Model2D, NoEquilibriumError
from rubis.common.errors import warn
from rubis.common.places import PathLike, Protected
from rubis.common.units import measure
from rubis.convert._job.oscillations import ModeProgress, ModeTable
from rubis.convert._job.record import Record, add_output, results
from rubis.convert._job.settings import Settings
from rubis.convert._job.subject import Progress, Subject, one_rate
from rubis.convert._job.table_file import TableFile

_ON_TARGET = 1e-6


def convert(
    source: PathLike,
    output: PathLike | None = None,
    *,
    to: str | None = None,
    plot: PathLike | None = None,
    save_modes: PathLike | None = None,
    force: bool = False,
    progress: Progress | None = None,
    **options: Any,
) -> dict[str, Any]:
    """Read a model, deform it if a rate is given, and write it, as the command does.

    Parameters
    ----------
    source : str or path
        A model file, or ``"polytrope:N"``.
    output : str or path, optional
        The file to write. By default nothing is written.
    to : str, optional
        One of `exporters.FORMATS`. Default: by the suffix of `output`.
    plot : str or path, optional
        Where to save a picture of the model.
    save_modes : str or path, optional
        Where to save the table of the modes, as ``.ecsv`` or ``.fits``; it needs `modes`.
    force : bool
        Whether to replace existing files. An input is never replaced.
    progress : callable, optional
        As for `rubis.deform`.
    **options
        The command's options, with underscores for hyphens: ``omega=0.6``, ``law="table:FILE"``,
        ``reference_radius="71492km"``. ``--from`` is `from_format`, and
        ``--gravitational-constant`` is `G`. Quantities and `rubis.RotationLaw` are accepted.
        `modes` is text such as ``"l=0:2,n=1:8"``, or a dict with the same keys.

    Returns
    -------
    dict
        The object that ``--json`` prints, in cgs.

    Raises
    ------
    InputError
        If an option, the model or the place of an output cannot be used.
    NoEquilibriumError
        If the model has no equilibrium at that rate.

    Examples
    --------
    >>> from rubis.convert import convert
    >>> result = convert("sample_models/star.fgong", velocity="200km/s")
    >>> print(f"{result['omega']:.3f} {result['polar_over_equatorial']:.3f}")
    0.432 0.913
    """
    settings = Settings.of(options)
    destination = Destination(settings, [source], output, to, plot, save_modes, force)
    return convert_one(os.fsdecode(source), settings, destination, progress)


class Destination:
    """The files that one model goes to. Making it refuses those that could not be written."""

    def __init__(
        self,
        settings: Settings,
        inputs: Iterable[PathLike],
        output: PathLike | None,
        to: str | None,
        plot: PathLike | None,
        save_modes: PathLike | None,
        force: bool,
    ) -> None:
        self._output, self._plot, self._force = output, plot, force
        self.protected = Protected([*inputs, *settings.files])
        self._format = output_format(output, to)
        settings.check_format(self._format)
        if output is not None:
            paths = exporters.output_paths(output, self._format)
            for path in paths:
                self.protected.check(path)
            exporters.check_output(output, self._format, force=force)
            self.protected.add(paths, "an output")
        if plot is not None:
            from rubis.plot._summary import check_summary

            self.protected.check(plot)
            check_summary(plot, force=force)
            self.protected.add([plot], "the picture")
        self._modes_file = modes_file(save_modes, settings, self.protected, force, renews=False)

    def deliver(
        self, subject: Subject, result: Model1D | Model2D, progress: ModeProgress | None
    ) -> Record:
        """Compute all that was asked for, and only then write."""
        with _naming(subject.name):
            record = subject.record(result)
            modes = subject.add_modes(record, result, progress)
        if self._format is not None:
            written = subject.write(result, self._output, self._format, self._force)
            add_output(record, written, written.paths)
        if self._modes_file is not None:
            table = ModeTable(subject.settings)
            table.add(subject.settings.rates[0], record)
            self._modes_file.save(table)
            record["modes_file"] = str(self._modes_file.path)
        if self._plot is not None:
            from rubis.plot import save_summary

            save_summary(result, self._plot, force=self._force, modes=modes)
            results(record)["plot"] = os.fsdecode(self._plot)
        return record


def modes_file(
    path: PathLike | None, settings: Settings, protected: Protected, force: bool, **options: Any
) -> TableFile | None:
    if path is None:
        return None
    if settings.modes is None:
        raise InputError("--save-modes needs to know which: give --modes, as in l=0:2,n=1:8")
    return TableFile(path, "the table of modes", protected, force, **options)


def output_format(output: PathLike | None, to: str | None) -> str | None:
    if output is None and to is not None:
        raise InputError(f"--to {to} needs somewhere to write: give -o")
    return None if output is None else exporters.resolve_format(output, to)


def convert_one(
    source: str,
    settings: Settings,
    destination: Destination,
    progress: Progress | None,
    mode_progress: ModeProgress | None = None,
) -> Record:
    rate = one_rate(settings)
    for message in settings.warnings:
        warn(message)
    subject = Subject(source, settings)
    with _naming(source):
        result = subject.solve(rate, progress)
    return destination.deliver(subject, result, mode_progress)


@contextmanager
def _naming(source: str) -> Iterator[None]:
    try:
        yield
    except NoEquilibriumError as error:
        raise NoEquilibriumError(f"{source}: {error}", error.highest_omega) from None
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def convert_precursor(
    sources: list[str],
    mass: Any,
    settings: Settings,
    destination: Destination,
    mode_progress: ModeProgress,
) -> Record:
    """Find which 1D mass deforms into `mass`, and deliver the input that comes nearest."""
    target = measure(mass, "g", "the target mass", "2Msun")
    if not settings.deforms:
        raise InputError("--target-mass needs a rotation rate, such as --omega 0.8")
    arguments = settings.deform_arguments(one_rate(settings))
    if len(sources) < 2:
        raise InputError("--target-mass needs two or more inputs that differ in mass")
    subjects = {source: Subject(source, settings) for source in sources}
    found = rubis.find_precursor((each.model for each in subjects.values()), target, **arguments)
    nearest = subjects[found.nearest.source.provenance.path]
    record = destination.deliver(nearest, found.nearest, mode_progress)
    record["precursor"] = {
        "target_mass": target,
        "mass": found.mass,
        "error_estimate": found.error,
        "bracket": [{"path": model.provenance.path, "mass": model.mass} for model in found.bracket],
    }
    if "output" in record and abs(excess := found.nearest.mass / target - 1) > _ON_TARGET:
        warn(
            f"the model written is the nearest input, and misses the target mass by {excess:+.2g}, "
            f"relative: to hit it, compute a 1D model of {found.mass:.7g} g"
        )
    return record
