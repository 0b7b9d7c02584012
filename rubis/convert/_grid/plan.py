"""Check all that a grid is to do before it starts, then run its tasks and save its tables."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Executor, Future
from contextlib import AbstractContextManager, ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import exporters
import io_formats
from rubis import ExportError, InputError, Model1D
from rubis.common.errors import collecting_warnings, warn
from rubis.common.places import PathLike, Protected, check_place
from rubis.convert._grid.resume import Ledger
from rubis.convert._grid.summary import Summary
from rubis.convert._grid.task import Task
from rubis.convert._grid.workers import receive, submit
from rubis.convert._job.inputs import Inputs, files_of
from rubis.convert._job.oscillations import (
    Announce,
    ModeSolver,
    add_comparison,
    announcer_of_all_parts,
    mode_table,
)
from rubis.convert._job.outputs import Outputs, keeping_errors
from rubis.convert._job.processes import MAX_JOBS, LocalPool, one_blas_thread
from rubis.convert._job.rate_lists import Rate
from rubis.convert._job.record import Record, reason
from rubis.convert._job.settings import Settings
from rubis.convert._job.table_file import (
    MODE_TABLE_FORMATS,
    ModeTableFile,
    SummaryFile,
    TableFile,
    will_be_made,
)

if TYPE_CHECKING:
    from rubis.modes import ModeTable

_AHEAD = 2 * MAX_JOBS  # tasks handed out and not yet reported: this bounds the memory of a grid

Observer = Callable[[int, int, Record], None]
_Pending = deque[tuple[Task, Future[list[Record]] | None]]


class GridPlan:
    """A grid whose inputs and outputs have been checked. Making it writes nothing.

    Attributes
    ----------
    size : int
        The number of rows: the inputs times the rates.
    saved : list of TableFile
        The tables that `run` has saved.
    errors : list of Exception
        Why `run` could not save the others.
    """

    def __init__(
        self, inputs: PathLike | Iterable[PathLike], settings: Settings, outputs: Outputs
    ) -> None:
        self._settings, self._directory = settings, os.getcwd()
        folder, force = outputs.output, outputs.force
        if folder is not None:
            _check_folder(os.fsdecode(folder), outputs.to)
        mode_files = outputs.mode_files(settings)
        ledgers = _ledgers(outputs, mode_files)
        self._inputs = found = Inputs(inputs, lambda path: any(own.holds(path) for own in ledgers))
        format = outputs.model_format(settings, found.sources)
        if format and not settings.needs_2d:
            _check_unrotated(format, found.sources)
        self._fingerprint = settings.fingerprint(format)
        self._names = {ledger: ledger.names(found.sources) for ledger in ledgers}
        self.size = len(found.sources) * len(settings.rates)
        self.saved: list[TableFile] = []
        self.errors: list[Exception] = []

        self._protected = Protected(files_of([*found.sources, *found.lists, *settings.files]))
        self._tables: list[TableFile] = []
        if outputs.summary is not None:
            self._tables.append(SummaryFile(outputs.summary, self._protected, force, folder=folder))
        for mode_format, path in mode_files.items():
            if mode_format in MODE_TABLE_FORMATS:
                self._tables.append(ModeTableFile(path, self._protected, force, folder=folder))
            elif not will_be_made(Path(path).parent, folder):
                check_place(Path(path), True, Protected())  # the folder must take files
        self._check_outputs()

    def run(
        self,
        workers: AbstractContextManager[Executor | None],
        progress: Observer | None,
        announce: Announce | None = None,
    ) -> Summary:
        """Compute every row, in order, and save the tables.

        `announce` is given the estimated seconds of the grid, once the modes of a model turn out
        to be slow. The workers of a cluster have no way to call it.
        """
        rows, pending = Summary(self._settings, self.size), _Pending()
        mode_tables: list[ModeTable] = []
        keeps_modes = any(isinstance(file, ModeTableFile) for file in self._tables)
        made: dict[Ledger, list[str]] = {ledger: [] for ledger in self._names}
        with ExitStack() as stack:
            stack.callback(_tidy, pending)  # this runs last, once the workers have stopped
            stack.enter_context(one_blas_thread())
            executor = stack.enter_context(workers)
            stack.callback(lambda: [future.cancel() for _, future in pending if future])
            self._occupy(stack)

            def announce_the_rest(seconds: float) -> None:
                jobs = executor.jobs if isinstance(executor, LocalPool) else 1
                if scaled := announcer_of_all_parts(announce, self.size - len(rows), jobs):
                    scaled(seconds)

            solver = ModeSolver(announce=announce_the_rest)
            if isinstance(executor, LocalPool):
                executor.listener = announce_the_rest
                if self.size == 1 and self._settings.modes:  # its families are shared instead
                    solver = replace(solver, pool=executor)
            for task, rate, record in self._rows(
                None if solver.pool else executor, solver, pending
            ):
                if "error" not in record:
                    for ledger, output in task.outputs(rate).items():
                        made[ledger].append(output)
                self._compare(record, rate)
                rows.add(rate, record)
                if keeps_modes and "modes" in record:
                    mode_tables.append(mode_table(record, rate))
                if progress is not None:
                    progress(len(rows), self.size, record)
            for ledger, outputs in made.items():
                ledger.confirm(outputs, self._fingerprint)
            self._save_tables(rows, mode_tables)
        return rows

    def _compare(self, record: Record, rate: Rate | None) -> None:
        """Add the comparison to a record, or mark the row as failed if none can be made."""
        try:
            with collecting_warnings():  # the record holds them
                add_comparison(record, self._settings)
        except InputError as error:
            record.setdefault("error", str(error))
            record["requested"] = {rate.form: rate.value} if rate else {}

    def _save_tables(self, rows: Summary, mode_tables: "list[ModeTable]") -> None:
        """Save each table that can be saved.

        A run in which models failed does not replace a table that has the results of an input
        which the run lacks, since a mistyped name would then erase them.
        """
        for file in self._tables:
            with keeping_errors(self.errors):
                if rows.counts["failed"] and (lost := file.lost_inputs(rows.succeeded)):
                    more = f" and {len(lost) - 1} more" if lost[1:] else ""
                    warn(
                        f"{file.path} was not replaced, because it has results for {lost[0]}"
                        f"{more}, and this run has none: correct the inputs that failed, or "
                        + ("give --force" if rows.succeeded else "choose another name")
                    )
                    continue
                if isinstance(file, ModeTableFile):
                    _save_modes(file, mode_tables)
                else:
                    file.save(rows)
                self.saved.append(file)

    def _occupy(self, stack: ExitStack) -> None:
        """Make the folders, and keep other runs off our files until `stack` is left."""
        planned = self._names
        self._names = {ledger: ledger.open(self._inputs.sources) for ledger in planned}
        if self._names != planned:  # another run has taken some of the names meanwhile
            self._check_outputs()
        for file in self._tables:
            file.check()  # its folder may only now exist
        for ledger in self._names:
            files = [*self._files(ledger), *(file.path for file in self._tables)]
            ledger.post(self._fingerprint, files, stack)

    def _files(self, ledger: Ledger) -> Iterator[Path]:
        for name in self._names[ledger]:
            for rate in self._settings.rates:
                yield from ledger.shown_files(ledger.output(name, rate))

    def _check_outputs(self) -> None:
        """Refuse an output that is an input, a table, or an output of another kind."""
        earlier = Protected()
        for ledger in self._names:
            for file in self._files(ledger):
                self._protected.check(file)
                if len(self._names) > 1:
                    earlier.check(file)
                    earlier.add([file], "another output")

    def _rows(
        self, executor: Executor | None, solver: ModeSolver, pending: _Pending
    ) -> Iterator[tuple[Task, Rate | None, Record]]:
        """Yield each record in the order of the inputs and the rates, as soon as it is there."""
        # Modes take far longer than reading a model, so the workers share its rates too.
        tasks = self._tasks(by_rate=executor is not None and self._settings.modes is not None)
        while True:
            while len(pending) < (1 if executor is None else _AHEAD) and (
                task := next(tasks, None)
            ):
                pending.append((task, None if executor is None else submit(executor, task)))
            if not pending:
                return
            task, future = pending[0]
            records = self._records(task, future, solver)
            for rate, record in zip(task.settings.rates, records, strict=True):
                yield task, rate, record
            pending.popleft()

    def _records(
        self, task: Task, future: Future[list[Record]] | None, solver: ModeSolver
    ) -> Iterable[Record]:
        if task.source in self._inputs.refused:
            return task.abandon(self._inputs.refused[task.source])
        if future is None:
            return task.records(solver)
        try:
            return receive(future)
        except CancelledError:
            return task.abandon("cancelled, as when the cluster is lost: run the grid again")
        except Exception as error:
            task.tidy()
            return task.abandon(reason(error))

    def _tasks(self, by_rate: bool) -> Iterator[Task]:
        settings = replace(self._settings, observed=None)  # this process makes the comparisons
        parts = [replace(settings, rates=(rate,)) for rate in settings.rates] if by_rate else []
        for place, source in enumerate(self._inputs.sources):
            names = {ledger: each[place] for ledger, each in self._names.items()}
            for part in parts or [settings]:
                yield Task(source, names, part, self._fingerprint, self._directory)


def _save_modes(file: ModeTableFile, tables: "list[ModeTable]") -> None:
    """Save the table of all the modes. They were not printed, so an error says where they are."""
    from rubis.modes import ModeTable

    try:
        file.save(ModeTable.joined(tables))
    except (ExportError, OSError) as error:
        raise ExportError(
            f"{reason(error)}. The modes are kept in the grid's records: once that is mended, the "
            "same command without --force saves them, and computes none again"
        ) from None


def _tidy(unfinished: _Pending) -> None:
    for task, _ in unfinished:
        task.tidy()


def _ledgers(outputs: Outputs, mode_files: dict[str, PathLike]) -> list[Ledger]:
    """Make a ledger for each kind of file that the grid writes for every model and rate.

    If there is none, but a table of modes is to be saved, one beside that table keeps the records.
    """
    ledgers, force = [], outputs.force
    if outputs.output is not None:
        folder = os.fsdecode(outputs.output)
        format = exporters.resolve_format(folder, outputs.to)
        suffix = exporters.default_suffix(format)
        ledgers.append(Ledger(Path(folder).absolute(), folder, format, force, suffix=suffix))
    tables = []
    for format, given in mode_files.items():
        path = Path(given)
        place = path.parent.absolute(), str(path.parent)
        if format in MODE_TABLE_FORMATS:
            tables.append(Ledger(*place, None, force, section=path.name))
        else:
            ledgers.append(Ledger(*place, format, force, f"{path.stem}_", path.suffix, path.name))
    return ledgers or tables


def _check_unrotated(format: str, sources: list[str]) -> None:
    if Model1D not in exporters.model_kinds(format) and not any(map(io_formats.holds_2d, sources)):
        raise InputError(
            f"the format {format} holds 2D models: give a rotation rate, such as --omega 0.2,0.4"
        )


def _check_folder(folder: str, to: str | None) -> None:
    if not folder or (os.path.lexists(folder.rstrip("/") or "/") and not os.path.isdir(folder)):
        raise InputError(f"{folder!r} is not a folder: several models need one, as in -o out/")
    if to is None:
        raise InputError(
            f"{folder}: the outputs go to this folder, so name their format, as in --to hdf5"
        )
