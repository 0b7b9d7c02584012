"""The files that the user asks for, and how the results of a single model get into them."""

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import exporters
from rubis import ExportError, InputError, Model1D, Model2D
from rubis.common.atomic import naming_errors
from rubis.common.errors import collecting_warnings
from rubis.common.places import PathLike, Protected
from rubis.convert._job.inputs import files_of, is_planet
from rubis.convert._job.loaded_model import LoadedModel
from rubis.convert._job.oscillations import mode_table
from rubis.convert._job.record import Record, add_mode_file, add_output, outputs_of
from rubis.convert._job.settings import Settings
from rubis.convert._job.table_file import MODE_TABLE_FORMATS, ModeTableFile

if TYPE_CHECKING:
    from rubis.modes import Comparison, Modes


@dataclass(frozen=True)
class Outputs:
    """The options that name files, as `convert` takes them."""

    output: PathLike | None = None
    to: str | None = None
    plot: PathLike | None = None
    save_modes: PathLike | None = None
    save_eigenfunctions: PathLike | None = None
    summary: PathLike | None = None
    force: bool = False

    def model_format(self, settings: Settings, sources: Iterable[str]) -> str | None:
        """Name the format of `output`, and refuse one that the other options do not fit."""
        if self.output is None and self.to is not None:
            raise InputError(f"--to {self.to} needs somewhere to write: give -o")
        format = None if self.output is None else exporters.resolve_format(self.output, self.to)
        settings.check_format(format, lambda: all(map(is_planet, sources)))
        return format

    def mode_files(self, settings: Settings) -> dict[str, PathLike]:
        """Give the files that are to hold the modes, by the names of their formats."""
        files = {}
        if (path := self.save_modes) is not None:
            files[exporters.resolve_format(path, modes=True)] = path
        if (path := self.save_eigenfunctions) is not None:
            if Path(path).suffix.lower() not in (".h5", ".hdf", ".hdf5"):
                raise ExportError(f"{path}: eigenfunctions are HDF5, so the name must end in .h5")
            files["eigenfunctions"] = path
        if files and settings.modes is None:
            flag = "--save-eigenfunctions" if self.save_modes is None else "--save-modes"
            raise InputError(f"{flag} needs to know which modes: give --modes, as in l=0:2,n=1:8")
        return files


class Destination:
    """The files that one model goes to. Making it refuses those that could not be written.

    `lists` are the files of paths that named the `sources`. `plot_unit` may be set to the unit in
    which the picture is to give frequencies.
    """

    def __init__(
        self, settings: Settings, outputs: Outputs, sources: list[str], lists: Iterable[str] = ()
    ) -> None:
        self._outputs, force = outputs, outputs.force
        self.plot_unit: str | None = None
        self.protected = Protected(files_of([*sources, *lists, *settings.files]))
        self._format = outputs.model_format(settings, sources)
        if outputs.output is not None:
            self._reserve(outputs.output, self._format, "an output")
        if outputs.plot is not None:
            from rubis.plot._summary import check_summary

            self.protected.check(outputs.plot)
            check_summary(outputs.plot, force=force)
            self.protected.add([outputs.plot], "the picture")
        self._table: ModeTableFile | None = None
        self._mode_files: dict[str, PathLike] = {}
        for format, path in outputs.mode_files(settings).items():
            if format in MODE_TABLE_FORMATS:
                self._table = ModeTableFile(path, self.protected, force, renews=False)
            else:
                self._reserve(path, format, "a file of modes", modes=True)
                self._mode_files[format] = path

    def _reserve(self, path: PathLike, format: str | None, role: str, modes: bool = False) -> None:
        paths = exporters.output_paths(path, format)
        for each in paths:
            self.protected.check(each)
        exporters.check_output(path, format, force=self._outputs.force, modes=modes)
        self.protected.add(paths, role)

    def try_export(self, loaded: LoadedModel, result: Model1D | Model2D) -> None:
        """Export the model to a temporary folder beside the output, and delete that again.

        Only this shows whether the format accepts the model and its options, and whether the disk
        has room. It is worth its time before a long computation.
        """
        if self._outputs.output is None or self._format is None:
            return
        path = Path(self._outputs.output)
        with naming_errors(path):
            parent = path if path.is_dir() else path.parent
            folder = tempfile.TemporaryDirectory(prefix=".rubis-", dir=parent)
        with folder, collecting_warnings():
            trial = Path(folder.name, path.name or "trial")
            try:
                loaded.write(result, trial, self._format, False)
            except ExportError as error:
                raise ExportError(str(error).replace(str(trial), str(path))) from None

    def save(
        self,
        loaded: LoadedModel,
        result: Model1D | Model2D,
        record: Record,
        modes: "Modes | None",
        comparison: "Comparison | None",
    ) -> list[Exception]:
        """Write every file that can be written, and return the errors of the others.

        The modes come first, since they took the longest to compute, and the disk may fill up.
        """
        outputs, force = self._outputs, self._outputs.force
        errors: list[Exception] = []
        if modes is not None and self._table is not None:
            with keeping_errors(errors):
                self._table.save(mode_table(record, loaded.settings.rates[0]))
                record["modes_file"] = str(self._table.path)
        for format, path in self._mode_files.items():
            if modes is not None:
                with keeping_errors(errors):
                    add_mode_file(record, exporters.write(modes, path, format, force=force), path)
        if self._format is not None:
            with keeping_errors(errors):
                written = loaded.write(result, outputs.output, self._format, force)
                add_output(record, written, written.paths)
        if outputs.plot is not None:
            from rubis.plot import save_summary

            with keeping_errors(errors):
                save_summary(
                    result,
                    outputs.plot,
                    force=force,
                    modes=modes,
                    observed=comparison,
                    unit=self.plot_unit,
                )
                outputs_of(record)["plot"] = os.fsdecode(outputs.plot)
        return errors


@contextmanager
def keeping_errors(errors: list[Exception]) -> Iterator[None]:
    """Append an error of the block to `errors`, so that the steps after it can still be done."""
    try:
        yield
    except Exception as error:
        errors.append(error)
