"""Run the command: from its arguments to its report and its exit status."""

import argparse
import json
import os
import warnings
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import fields
from typing import Any

import exporters
from rubis import InputError, NoEquilibriumError, RubisError, RubisWarning
from rubis.common.samples import is_folder
from rubis.convert._cli.arguments import parser
from rubis.convert._cli.frequency_units import picture_unit, requested_unit
from rubis.convert._cli.layout import labelled
from rubis.convert._cli.report import best_fit, grid_ending, grid_entry, report
from rubis.convert._cli.terminal import Terminal
from rubis.convert._job.inputs import Inputs, is_list
from rubis.convert._job.oscillations import ModeSolver
from rubis.convert._job.outputs import Destination, Outputs, keeping_errors
from rubis.convert._job.processes import local_pool, one_blas_thread
from rubis.convert._job.record import (
    Record,
    add_errors,
    add_warnings,
    has_oscillations,
    outputs_of,
    reason,
    status,
)
from rubis.convert._job.settings import OPTIONS, Settings
from rubis.convert._job.single import convert_one, convert_precursor
from rubis.convert._job.table_file import MODE_TABLE_FORMATS, SummaryFile

DONE, SOME_FAILED, BAD_INPUT, NO_EQUILIBRIUM, INTERRUPTED = 0, 1, 2, 3, 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command in this process.

    It prints as the command does, but neither raises the library's errors nor exits.

    Parameters
    ----------
    argv : sequence of str, optional
        The arguments, without the program's name. Default: those of this process.

    Returns
    -------
    int
        The exit status: 0 done, 1 some models of a grid failed, 2 bad input or usage,
        3 no equilibrium, 130 interrupted.

    Examples
    --------
    >>> from rubis.convert import main
    >>> main(["polytrope:3", "--omega", "0.5", "--json"])  # doctest: +ELLIPSIS
    {"input": {"path": "polytrope:3", ...}
    0
    """
    terminal = Terminal()
    issued: list[str] = []

    def show_warning(message: Any, *_: Any, **__: Any) -> None:
        issued.append(str(message))
        terminal.warn(str(message))

    try:
        arguments = parser().parse_intermixed_args(None if argv is None else list(map(str, argv)))
        with warnings.catch_warnings(), one_blas_thread():
            warnings.simplefilter("always", RubisWarning)
            warnings.showwarning = show_warning
            settings = Settings.of({name: getattr(arguments, name) for name in OPTIONS})
            outputs = Outputs(*(getattr(arguments, field.name) for field in fields(Outputs)))
            if _is_grid(arguments, settings, outputs):
                return _run_grid(arguments, settings, outputs, terminal)
            return _run_one(arguments, settings, outputs, terminal, issued)
    except SystemExit:  # argparse has printed the help or the version
        return DONE
    except (RubisError, OSError, MemoryError) as error:
        terminal.say(f"error: {reason(error)}")
        return NO_EQUILIBRIUM if isinstance(error, NoEquilibriumError) else BAD_INPUT
    except KeyboardInterrupt:
        terminal.say("interrupted")
        return INTERRUPTED
    finally:
        terminal.end_progress()


def _is_grid(arguments: argparse.Namespace, settings: Settings, outputs: Outputs) -> bool:
    """Tell whether the arguments make a grid, as even one model does if it goes to a folder."""
    if arguments.target_mass is not None:
        return False
    first, output = arguments.inputs[0], arguments.output
    if arguments.inputs[1:] or settings.rates[1:] or is_folder(first) or is_list(first):
        return True
    if arguments.scheduler is not None:
        return True
    if output is None and outputs.summary is not None:
        # One model with --summary runs as a grid, so that a failure becomes a row. That cannot be
        # if it needs a picture, or a file of modes whose name a grid would extend.
        return outputs.plot is None and set(outputs.mode_files(settings)) <= set(MODE_TABLE_FORMATS)
    # A shell's pattern may match one file only. But some formats make a folder of a single model.
    into_folder = output and (output.endswith(("/", os.sep)) or os.path.isdir(output))
    return bool(into_folder and (not arguments.to or exporters.default_suffix(arguments.to)))


def _run_one(
    arguments: argparse.Namespace,
    settings: Settings,
    outputs: Outputs,
    terminal: Terminal,
    issued: list[str],
) -> int:
    """Convert one model. `issued` is the list that gathers the warnings of the run."""
    if arguments.scheduler is not None:
        raise InputError("--target-mass runs on this machine: omit --scheduler")
    processes, inputs = local_pool(arguments.jobs), Inputs(arguments.inputs)
    destination = Destination(settings, outputs, inputs.sources, inputs.lists)
    unit = requested_unit(arguments.modes or ())
    destination.plot_unit = picture_unit(unit)
    summary = None
    if outputs.summary is not None:
        summary = SummaryFile(outputs.summary, destination.protected, outputs.force)
    if inputs.refused:
        raise InputError(next(iter(inputs.refused.values())))
    with processes as pool:
        job = settings, destination
        solver = ModeSolver(terminal.modes, terminal.announce, pool)
        if arguments.target_mass is None:
            record, errors = convert_one(inputs.sources[0], *job, terminal.iteration, solver)
        else:
            record, errors = convert_precursor(inputs.sources, arguments.target_mass, *job, solver)
    terminal.end_progress()
    add_warnings(record, issued)
    for message in record["warnings"]:
        terminal.warn(message)
    if summary is not None:
        from rubis.convert._grid.summary import Summary

        with keeping_errors(errors):
            rows = Summary(settings, 1)
            rows.add(settings.rates[0], record)
            summary.save(rows)
    add_errors(record, errors)
    with keeping_errors(errors):  # standard output may lie on the disk that has filled up
        if arguments.json:
            terminal.result(json.dumps(record, allow_nan=False))
        else:
            terminal.show(report(record, arguments.verbose, unit))
    return _status_after(errors, terminal, DONE)


def _run_grid(
    arguments: argparse.Namespace, settings: Settings, outputs: Outputs, terminal: Terminal
) -> int:
    # These are imported here, so that the command starts faster for a single model.
    from rubis.convert._grid.plan import GridPlan
    from rubis.convert._grid.workers import workers

    if outputs.plot is not None:
        raise InputError("--plot draws one model: give one input, one rate, and a file for -o")
    executor = workers(arguments.jobs, arguments.scheduler)
    grid = GridPlan(arguments.inputs, settings, outputs)
    log = _GridLog(arguments, settings, terminal)
    for message in settings.warnings:
        terminal.warn(message)
    terminal.count(log.tally, grid.size)
    with suppress(BrokenPipeError):
        rows = grid.run(executor, log, terminal.announce)
        terminal.end_progress()
        if not arguments.json:
            saved = (f"Saved {file.role} as {file.path}" for file in grid.saved)
            terminal.show(grid_ending(rows.counts, log.first_output, saved))
        if settings.observed is not None:
            best = best_fit(rows.best, settings.rates, log.unit)
            if arguments.json:
                terminal.say(f"note: {best}")
            else:
                terminal.show(labelled("", best, "", 0))
    return _status_after(grid.errors, terminal, SOME_FAILED if log.tally["failed"] else DONE)


def _status_after(errors: list[Exception], terminal: Terminal, otherwise: int) -> int:
    """Say the errors that were kept until the results had been shown, and give the exit status."""
    for error in errors:
        terminal.say(f"error: {reason(error)}")
    return BAD_INPUT if errors else otherwise


class _GridLog:
    """Reports each row of a grid as it arrives. A message that holds at all rates is said once."""

    def __init__(
        self, arguments: argparse.Namespace, settings: Settings, terminal: Terminal
    ) -> None:
        self.tally: Counter[str] = Counter()
        self.first_output: Record | None = None
        self.unit = requested_unit(arguments.modes or ())
        self._settings, self._terminal = settings, terminal
        self._json, self._verbose = arguments.json, arguments.verbose
        files = arguments.output, arguments.summary, arguments.save_modes
        self._only_prints = not (any(files) or arguments.save_eigenfunctions)
        # A search for the best fit would be buried under the modes of every model.
        is_search = settings.observed is not None and not arguments.verbose
        self._with_modes = arguments.save_modes is None and not is_search
        self._source = ""

    def __call__(self, done: int, total: int, record: Record) -> None:
        terminal, source, failed = self._terminal, record["input"]["path"], "error" in record
        if source != self._source:
            self._source = source
            terminal.forget()
        for message in record["warnings"]:
            if message not in self._settings.warnings:
                terminal.warn(self._about(message))
        self.tally[status(record)] += 1
        if failed:
            terminal.warn(self._about(record["error"]), "error")
        if self._json:
            terminal.result(json.dumps(record, allow_nan=False))
        elif not failed or has_oscillations(record):
            rate = self._settings.rates[(done - 1) % len(self._settings.rates)]
            with_modes = self._with_modes or failed  # they may then be in no file
            terminal.show(grid_entry(record, rate, with_modes, self._verbose, self.unit))
            for note in record.get("notes", ()):
                terminal.warn(self._about(note), "note")
        self.first_output = self.first_output or outputs_of(record).get("output")
        terminal.count(self.tally, total)
        terminal.extrapolate(self.tally["done"], total - done)
        if terminal.abandoned and self._only_prints:
            raise BrokenPipeError  # nobody is left to read the results

    def _about(self, message: str) -> str:
        return message if message.startswith(f"{self._source}:") else f"{self._source}: {message}"
