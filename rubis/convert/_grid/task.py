"""A grid's unit of work: one input at some rates. The same code runs on every kind of worker."""

import os
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import exporters
from rubis import NoEquilibriumError
from rubis.common.checksums import checksum
from rubis.common.errors import collecting_warnings
from rubis.convert._grid.resume import Ledger
from rubis.convert._job.inputs import files_of, is_built_in
from rubis.convert._job.loaded_model import LoadedModel, load
from rubis.convert._job.oscillations import ModeSolver
from rubis.convert._job.processes import notify, one_blas_thread
from rubis.convert._job.rate_lists import Rate
from rubis.convert._job.record import (
    Record,
    add_mode_file,
    add_output,
    has_oscillations,
    mode_file_key,
    outputs_of,
    reason,
)
from rubis.convert._job.settings import Settings


@dataclass(frozen=True)
class Task:
    """One input, at the rates of its `settings`.

    Attributes
    ----------
    source : str
        The input as the user gave it. A relative path starts from `directory`.
    names : dict
        For each kind of output, the name that the source has in that folder.
    fingerprint : str
        The checksum of the options, by which an earlier output is known to be still valid.
    """

    source: str
    names: dict[Ledger, str]
    settings: Settings
    fingerprint: str
    directory: str

    def outputs(self, rate: Rate | None) -> dict[Ledger, str]:
        """Name the output of each kind at a rate."""
        return {ledger: ledger.output(name, rate) for ledger, name in self.names.items()}

    def run(self) -> list[Record]:
        """Make all the records, as a worker does."""
        with one_blas_thread():
            return list(self.records(ModeSolver(announce=notify)))

    def records(self, solver: ModeSolver) -> Iterator[Record]:
        """Yield a record for each rate. A failure is a record too, and warnings are in them."""
        loaded = None
        for done, rate in enumerate(self.settings.rates):
            record = self._finished(rate)
            if record is None and loaded is None:
                try:
                    with collecting_warnings():
                        loaded = load(self._path, self.settings, self.source)
                except Exception as error:
                    yield from self.abandon(reason(error), done)
                    return
            if record is None:
                assert loaded is not None
                with collecting_warnings():
                    record = self._attempt(loaded, rate, solver)
            yield record

    def abandon(self, cause: str, first: int = 0) -> list[Record]:
        """Make the records of a task that cannot go on. The rates already done keep theirs."""
        rates = self.settings.rates[first:]
        return [self._finished(rate) or self._failure(rate, cause) for rate in rates]

    def tidy(self) -> None:
        """Delete what a task that was cut short has left in its stages."""
        for ledger in self.names:
            ledger.discard(self._stage_name(ledger))

    def _finished(self, rate: Rate | None) -> Record | None:
        """Return the record of an earlier run, if all its outputs at this rate are still valid."""
        outputs, record = self.outputs(rate), None
        for ledger, output in outputs.items():
            found = ledger.finished(output, self._key(rate)) if self._checksum else None
            if found is None:
                return None
            record = record or found  # the first ledger is that of the export, if there is one
        if record is None:
            return None
        # The inputs and the folders may have moved since, and some files may no longer be wanted.
        record["input"]["path"], skipped = self.source, record.pop("skipped")
        export = outputs_of(record).pop("output", None)
        for key in ("modes_file", "eigenfunctions_file"):
            record.pop(key, None)
        for ledger, output in outputs.items():
            paths = list(map(str, ledger.shown_files(output)))
            if ledger.format in exporters.FORMATS:
                outputs_of(record)["output"] = export | {"paths": paths}
            elif ledger.format:
                record[mode_file_key(ledger.format)] = paths[0]
        outputs_of(record).get("output", record)["skipped"] = skipped
        return record

    def _attempt(self, loaded: LoadedModel, rate: Rate | None, solver: ModeSolver) -> Record:
        """Compute and save one rate. If a step fails after the modes, the record keeps them."""
        record: Record = {}
        try:
            for ledger, output in self.outputs(rate).items():
                ledger.claim(output)
            result = loaded.solve(rate)
            record = loaded.record(result)
            with ExitStack() as stack:
                stages: dict[Ledger, Path] = {
                    ledger: stack.enter_context(ledger.stage(self._stage_name(ledger))) / output
                    for ledger, output in self.outputs(rate).items()
                }
                # The export is quick, and comes first so that a bad option costs no modes.
                exports = {
                    ledger: loaded.write(result, path, ledger.format, False)
                    for ledger, path in stages.items()
                    if ledger.format and ledger.format in exporters.FORMATS
                }
                modes, errors = loaded.add_oscillations(record, result, solver)
                if errors:
                    raise errors[0]
                # Only this copy names the files, since the next steps may fail to make them.
                saved = record | {"input": dict(record["input"])}
                for ledger, path in stages.items():
                    shown = ledger.shown_files(path.name)
                    if ledger in exports:
                        add_output(saved, exports[ledger], shown)
                    elif ledger.format and modes is not None:
                        add_mode_file(saved, exporters.write(modes, path, ledger.format), shown[0])
                saved["warnings"] = list(map(self._unstaged, saved["warnings"]))
                for ledger, path in stages.items():
                    ledger.commit(path.parent, path.name, self._key(rate), saved)
            return saved
        except Exception as error:
            failure = self._failure(rate, reason(error))
            failure.update(input=loaded.description, warnings=loaded.warnings)
            if isinstance(error, NoEquilibriumError):
                failure["highest_omega"] = error.highest_omega
            return failure | record if has_oscillations(record) else failure

    def _failure(self, rate: Rate | None, cause: str) -> Record:
        return {
            "input": {"path": self.source},
            "requested": {rate.form: rate.value} if rate else {},
            "error": self._unstaged(cause),
            "warnings": [],
        }

    def _unstaged(self, message: str) -> str:
        for ledger in self.names:
            message = ledger.unstaged(message, self._stage_name(ledger))
        return message

    def _stage_name(self, ledger: Ledger) -> str:
        """Name this task's stage by its first output, since other tasks may have its source."""
        return self.outputs(self.settings.rates[0])[ledger]

    def _key(self, rate: Rate | None) -> str:
        asked = f"{rate.form}={rate.value!r}" if rate else ""
        return f"{self._checksum} {self.fingerprint} {asked}"

    @cached_property
    def _checksum(self) -> str:
        """The checksums of the input's files. A polytrope has its name, and a pipe nothing."""
        found = "+".join(checksum(file) or "" for file in files_of([self._path]))
        return found or (self.source if is_built_in(self.source) else "")

    @property
    def _path(self) -> str:
        if is_built_in(self.source) or os.getcwd() == self.directory:
            return self.source
        return os.path.join(self.directory, self.source)
