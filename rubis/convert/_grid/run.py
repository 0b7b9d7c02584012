"""Many inputs at many rates."""

import numbers
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Executor, Future
from contextlib import AbstractContextManager, ExitStack, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

import exporters
import io_formats
from rubis import InputError, Model1D
from rubis.common.errors import warn
from rubis.common.places import PathLike, Protected
from rubis.convert._grid.remote import receive, submit
from rubis.convert._grid.resume import Ledger
from rubis.convert._grid.summary import Summary
from rubis.convert._grid.task import Task
from rubis.convert._job.inputs import Inputs
from rubis.convert._job.numeric_options import whole
from rubis.convert._job.oscillations import ModeTable
from rubis.convert._job.record import Record
from rubis.convert._job.settings import Settings
from rubis.convert._job.single import modes_file, output_format
from rubis.convert._job.subject import reason
from rubis.convert._job.table_file import TableFile

if TYPE_CHECKING:
    from astropy.table import QTable

MAX_JOBS = 1024
_AHEAD = 2 * MAX_JOBS  # tasks handed out and not yet reported: this bounds the driver's memory

Observer = Callable[[int, int, Record], None]


def run_grid(
    inputs: PathLike | Iterable[PathLike],
    output: PathLike | None = None,
    *,
    to: str | None = None,
    summary: PathLike | None = None,
    save_modes: PathLike | None = None,
    force: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    progress: Observer | None = None,
    **options: Any,
) -> "QTable":
    """Convert every input at every rate, skipping what an earlier run has done.

    A model that fails becomes a row with its reason, and the others go on.

    Parameters
    ----------
    inputs : str, path or iterable of them
        Model files, folders, ``"polytrope:N"``, and ``"@FILE"`` for a file that lists paths.
    output : str or path, optional
        The folder to write to, which is made if need be.
    to : str, optional
        One of `exporters.FORMATS`; needed with `output`.
    summary : str or path, optional
        Where to save the table, as ``.ecsv`` or ``.fits``.
    save_modes : str or path, optional
        Where to save one table of all the modes that the option `modes` asks for.
    force : bool
        Redo everything, and replace files that the grid did not write. An input is never replaced.
    jobs : int, optional
        The number of worker processes. By default the work is done in this one.
    scheduler : str, optional
        Instead, the address of a Dask scheduler whose workers see the same files.
    executor : concurrent.futures.Executor, optional
        Instead, any executor. It is left open.
    progress : callable, optional
        Called for each row, in order, with the rows done, their total, and the row's whole record
        as `convert` returns it.
    **options
        As for `convert`. The rate may be a sequence, or text such as ``"0.2,0.4"`` or
        ``"100:300:50km/s"``.

    Returns
    -------
    astropy.table.QTable
        A row for each input and rate. Its ``status`` is "done", "skipped" or "failed".

    Raises
    ------
    InputError
        If an argument cannot be used. That is found before any model is computed.

    Examples
    --------
    >>> from rubis.convert import run_grid
    >>> table = run_grid(["polytrope:1", "polytrope:3"], omega=[0.2, 0.4])
    >>> table["polar_over_equatorial"].round(3).tolist()
    [0.97, 0.891, 0.98, 0.924]
    """
    settings = Settings.of(options)
    grid = GridPlan(inputs, settings, output, to, summary, save_modes, force)
    for message in settings.warnings:
        warn(message)
    if settings.modes and save_modes is None and progress is None:
        warn("the summary only counts the modes: give save_modes, or progress, to have them")
    rows = grid.run(workers(jobs, scheduler, executor), progress)
    if rows.counts["failed"]:
        warn(f"{rows.counts['failed']} of {grid.size} models failed: see the column 'reason'")
    return rows.table()


def workers(
    jobs: int | None, scheduler: str | None, executor: Executor | None = None
) -> AbstractContextManager[Executor | None]:
    """The executor that the arguments ask for. Nothing starts or connects until it is entered."""
    if sum(choice is not None for choice in (jobs, scheduler, executor)) > 1:
        raise InputError("give only one of --jobs and --scheduler (or, in Python, an executor)")
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"expected an executor, not a {type(executor).__name__}")
    jobs = whole(jobs, "--jobs", "4")
    if jobs is not None and not (isinstance(jobs, numbers.Integral) and 1 <= int(jobs) <= MAX_JOBS):
        raise InputError(f"--jobs must be a whole number from 1 to {MAX_JOBS}, not {jobs}")
    if jobs is None and scheduler is None:
        return nullcontext(executor)
    from rubis.convert._grid.workers import LocalPool, cluster

    return LocalPool(int(jobs)) if jobs else cluster(scheduler or "")


class GridPlan:
    """A checked plan. Making it writes nothing."""

    def __init__(
        self,
        inputs: PathLike | Iterable[PathLike],
        settings: Settings,
        output: PathLike | None,
        to: str | None,
        summary: PathLike | None,
        save_modes: PathLike | None,
        force: bool,
    ) -> None:
        self._settings, self._folder = settings, os.fsdecode(output or "")
        if output is not None:
            _check_folder(self._folder, to)
        format = output_format(output, to)
        settings.check_format(format)
        self._fingerprint, self._directory = settings.fingerprint(format), os.getcwd()
        self._ledger = ledger = _ledger(self._folder, format, save_modes, force)
        self._inputs = found = Inputs(inputs, ledger.holds) if ledger else Inputs(inputs)
        self._names = ledger.names(found.sources) if ledger else found.sources
        if format and not settings.needs_2d:
            _check_unrotated(format, found.sources)
        self.size = len(found.sources) * len(settings.rates)

        self._protected = Protected([*found.sources, *found.lists, *settings.files])
        self._rows = Summary(settings, self.size)
        self._tables: list[tuple[TableFile, Summary | ModeTable]] = []
        if summary is not None:
            file = TableFile(summary, "the summary", self._protected, force, folder=output)
            self._tables.append((file, self._rows))
        self._modes = None
        if table := modes_file(save_modes, settings, self._protected, force, folder=output):
            self._modes = ModeTable(settings)
            self._tables.append((table, self._modes))
        if ledger is not None:
            self._check_outputs(ledger)

    def run(
        self, workers: AbstractContextManager[Executor | None], progress: Observer | None
    ) -> Summary:
        pending: deque[tuple[Task, Future[list[Record]] | None]] = deque()
        with ExitStack() as stack:
            stack.callback(self._tidy, pending)  # runs last, once the workers have stopped
            executor = stack.enter_context(workers)
            stack.callback(lambda: [future.cancel() for _, future in pending if future])
            if self._ledger is not None:
                self._occupy(self._ledger, stack)
            made = []
            for task, records in self._results(executor, pending):
                for rate, record in zip(self._settings.rates, records, strict=True):
                    self._rows.add(rate, record)
                    if self._modes is not None:
                        self._modes.add(rate, record)
                    if self._ledger is not None and "error" not in record:
                        made.append(task.output(rate))
                    if progress is not None:
                        progress(len(self._rows), self.size, record)
            if self._ledger is not None:
                self._ledger.confirm(made, self._fingerprint)
            for file, rows in self._tables:
                file.save(rows)
        return self._rows

    def saved(self) -> list[str]:
        """A sentence on each table that `run` has saved."""
        return [f"Saved {file.role} as {file.path}" for file, _ in self._tables]

    def _occupy(self, ledger: Ledger, stack: ExitStack) -> None:
        """Make the folder, and keep rival runs off our files until `stack` is left."""
        planned, self._names = self._names, ledger.open(self._inputs.sources)
        if self._names != planned:  # another run has taken some meanwhile
            self._check_outputs(ledger)
        for file, _ in self._tables:
            file.check()  # its folder may only now exist
        files = [*self._files(ledger), *(file.path for file, _ in self._tables)]
        ledger.post(self._fingerprint, files, stack)

    def _files(self, ledger: Ledger) -> Iterator[Path]:
        for task in self._tasks():
            for rate in self._settings.rates:
                yield from (Path(self._folder, file) for file in ledger.files(task.output(rate)))

    def _check_outputs(self, ledger: Ledger) -> None:
        for file in self._files(ledger):
            self._protected.check(file)

    def _results(
        self, executor: Executor | None, pending: deque[tuple[Task, Future[list[Record]] | None]]
    ) -> Iterator[tuple[Task, list[Record]]]:
        """Each task with its records, in the order of the inputs."""
        for task in self._tasks():
            pending.append((task, None if executor is None else submit(executor, task)))
            if executor is None or len(pending) >= _AHEAD:
                yield pending[0][0], self._outcome(*pending[0])
                pending.popleft()
        while pending:
            yield pending[0][0], self._outcome(*pending[0])
            pending.popleft()

    def _outcome(self, task: Task, future: Future[list[Record]] | None) -> list[Record]:
        if task.source in self._inputs.refused:
            return task.abandon(self._inputs.refused[task.source])
        try:
            return task.run() if future is None else receive(future)
        except CancelledError:
            return task.abandon("cancelled, as when the cluster is lost: run the grid again")
        except Exception as error:
            self._tidy([(task, future)])
            return task.abandon(reason(error))

    def _tasks(self) -> Iterator[Task]:
        common = self._settings, self._fingerprint, self._ledger, self._folder, self._directory
        for source, name in zip(self._inputs.sources, self._names, strict=True):
            yield Task(source, name, *common)

    def _tidy(self, unfinished: Iterable[tuple[Task, Any]]) -> None:
        if self._ledger is not None:
            for task, _ in unfinished:
                self._ledger.discard(task.name)


def _ledger(
    folder: str, format: str | None, save_modes: PathLike | None, force: bool
) -> Ledger | None:
    """Where the grid records its work: with its outputs, or else beside its table of modes."""
    if format:
        return Ledger(Path(folder).absolute(), format, force)
    if save_modes is None:
        return None
    table = Path(save_modes).absolute()
    return Ledger(table.parent, None, force, section=table.name)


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
