"""From the command's arguments to its exit status."""

import argparse
import json
import os
import warnings
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import exporters
from rubis import InputError, NoEquilibriumError, RubisError, RubisWarning
from rubis.convert._cli.arguments import parser
from rubis.convert._cli.report import grid_ending, grid_entry, report
from rubis.convert._cli.terminal import Terminal
from rubis.convert._grid.run import GridPlan, workers
from rubis.convert._grid.summary import Summary, status
from rubis.convert._job.inputs import Inputs, is_list
from rubis.convert._job.record import Record, add_warnings, results
from rubis.convert._job.settings import OPTIONS, Settings
from rubis.convert._job.single import Destination, convert_one, convert_precursor
from rubis.convert._job.subject import reason
from rubis.convert._job.table_file import TableFile
from rubis.convert._job.threads import one_blas_thread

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
            if _is_grid(arguments, settings):
                return _run_grid(arguments, settings, terminal)
            return _run_one(arguments, settings, terminal, issued)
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


def _is_grid(arguments: argparse.Namespace, settings: Settings) -> bool:
    if arguments.target_mass is not None:
        return False
    first, output = arguments.inputs[0], arguments.output
    if arguments.inputs[1:] or settings.rates[1:] or os.path.isdir(first) or is_list(first):
        return True
    if arguments.scheduler is not None or (output is None and arguments.summary is not None):
        return arguments.plot is None or arguments.scheduler is not None
    # A pattern may match one file only. But some formats make a folder of a single model.
    into_folder = output and (output.endswith(("/", os.sep)) or os.path.isdir(output))
    return bool(into_folder and (not arguments.to or exporters.default_suffix(arguments.to)))


def _run_one(
    arguments: argparse.Namespace, settings: Settings, terminal: Terminal, issued: list[str]
) -> int:
    workers(arguments.jobs, arguments.scheduler)  # only to check them
    inputs = Inputs(arguments.inputs)
    destination = Destination(
        settings,
        [*inputs.sources, *inputs.lists],
        arguments.output,
        arguments.to,
        arguments.plot,
        arguments.save_modes,
        arguments.force,
    )
    summary = None
    if arguments.summary is not None:
        summary = TableFile(
            arguments.summary, "the summary", destination.protected, arguments.force
        )
    if arguments.target_mass is None:
        record = convert_one(
            inputs.sources[0], settings, destination, terminal.iteration, terminal.modes
        )
    elif inputs.refused or arguments.scheduler:
        raise InputError(next(iter(inputs.refused.values()), "--target-mass uses no scheduler"))
    else:
        record = convert_precursor(
            inputs.sources, arguments.target_mass, settings, destination, terminal.modes
        )
    terminal.end_progress()
    add_warnings(record, issued)
    for message in record["warnings"]:
        terminal.warn(message)
    if summary is not None:
        rows = Summary(settings, 1)
        rows.add(settings.rates[0], record)
        summary.save(rows)
    if arguments.json:
        terminal.result(json.dumps(record, allow_nan=False))
    else:
        terminal.show(report(record, arguments.verbose))
    return DONE


def _run_grid(arguments: argparse.Namespace, settings: Settings, terminal: Terminal) -> int:
    if arguments.plot is not None:
        raise InputError("--plot draws one model: give one input, one rate, and a file for -o")
    executor = workers(arguments.jobs, arguments.scheduler)
    grid = GridPlan(
        arguments.inputs,
        settings,
        arguments.output,
        arguments.to,
        arguments.summary,
        arguments.save_modes,
        arguments.force,
    )
    log = _GridLog(arguments, settings, terminal)
    for message in settings.warnings:
        terminal.warn(message)
    terminal.count(log.tally, grid.size)
    with suppress(BrokenPipeError):
        counts = grid.run(executor, log).counts
        terminal.end_progress()
        if not arguments.json:
            terminal.show(grid_ending(counts, log.first_output, grid.saved()))
    return SOME_FAILED if log.tally["failed"] else DONE


class _GridLog:
    """Tells of each model of a grid as it arrives. What holds for all its rates is said once."""

    def __init__(
        self, arguments: argparse.Namespace, settings: Settings, terminal: Terminal
    ) -> None:
        self.tally: Counter[str] = Counter()
        self.first_output: Record | None = None
        self._json, self._general, self._terminal = arguments.json, settings.warnings, terminal
        self._only_prints = not (arguments.output or arguments.summary or arguments.save_modes)
        self._verbose, self._with_modes = arguments.verbose, arguments.save_modes is None
        self._source = ""

    def __call__(self, done: int, total: int, record: Record) -> None:
        terminal, source = self._terminal, record["input"]["path"]
        if source != self._source:
            self._source = source
            terminal.forget()
        for message in record["warnings"]:
            if message not in self._general:
                terminal.warn(self._about(message))
        self.tally[status(record)] += 1
        if "error" in record:
            terminal.warn(self._about(record["error"]), "error")
        if self._json:
            terminal.result(json.dumps(record, allow_nan=False))
        elif "error" not in record:
            terminal.show(grid_entry(record, self._with_modes, self._verbose))
            for note in record.get("notes", ()):
                terminal.warn(self._about(note), "note")
        self.first_output = self.first_output or results(record).get("output")
        terminal.count(self.tally, total)
        if terminal.abandoned and self._only_prints:
            raise BrokenPipeError  # nobody is left to read the results

    def _about(self, message: str) -> str:
        return message if message.startswith(f"{self._source}:") else f"{self._source}: {message}"
