"""Many inputs at many rates."""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

from rubis.common.errors import warn
from rubis.common.places import PathLike
from rubis.convert._job.outputs import Outputs
from rubis.convert._job.settings import Settings

if TYPE_CHECKING:
    from astropy.table import QTable


def run_grid(
    inputs: PathLike | Iterable[PathLike],
    output: PathLike | None = None,
    *,
    to: str | None = None,
    summary: PathLike | None = None,
    save_modes: PathLike | None = None,
    save_eigenfunctions: PathLike | None = None,
    force: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    progress: Callable[[int, int, dict[str, Any]], None] | None = None,
    **options: Any,
) -> "QTable":
    """Convert every input at every rate, skipping what an earlier run has done.

    A model that fails becomes a row with its reason, and the others go on.

    Parameters
    ----------
    inputs : str, path or iterable of them
        Model files, folders, ``"polytrope:N"``, ``"sample:NAME"``, and ``"@FILE"`` for a file that
        lists paths.
    output : str or path, optional
        The folder to write to, which is made if need be.
    to : str, optional
        One of `exporters.FORMATS`; needed with `output`.
    summary : str or path, optional
        Where to save the table, as ``.ecsv`` or ``.fits``.
    save_modes : str or path, optional
        Where to save the modes that the option ``modes`` asks for. ``.ecsv`` or ``.fits`` is one
        table of them all. ``.h5`` or ``.txt`` is a summary file of GYRE for each model and rate,
        whose names are added to this one.
    save_eigenfunctions : str or path, optional
        Where to save the eigenfunctions, likewise in an ``.h5`` file for each model and rate.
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
        A row for each input and rate. Its ``status`` is "done", "skipped" or "failed". With
        the option ``observed``, the row of the lowest ``score`` fits best.

    Raises
    ------
    InputError
        If an argument cannot be used. That is found before any model is computed. If a table
        cannot be saved at the end, the error has the summary as its attribute ``result``.

    Examples
    --------
    >>> from rubis.convert import run_grid
    >>> table = run_grid(["polytrope:1", "polytrope:3"], omega=[0.2, 0.4])
    >>> table["polar_over_equatorial"].round(3).tolist()
    [0.97, 0.891, 0.98, 0.924]
    """
    # These are imported here, so that the command starts faster for a single model.
    from rubis.convert._grid.plan import GridPlan
    from rubis.convert._grid.workers import workers

    settings = Settings.of(options)
    outputs = Outputs(output, to, None, save_modes, save_eigenfunctions, summary, force)
    grid = GridPlan(inputs, settings, outputs)
    for message in settings.warnings:
        warn(message)
    uses = save_modes, save_eigenfunctions, progress, settings.observed
    if settings.modes and all(use is None for use in uses):
        warn("the summary only counts the modes: give save_modes, or progress, to have them")
    rows = grid.run(workers(jobs, scheduler, executor), progress)
    if rows.counts["failed"]:
        warn(f"{rows.counts['failed']} of {grid.size} models failed: see the column 'reason'")
    if grid.errors:
        vars(grid.errors[0])["result"] = rows.table()
        raise grid.errors[0]
    return rows.table()
