"""A grid's unit of work: one input at every rate. The same code runs on every kind of worker."""

import os
from dataclasses import dataclass
from pathlib import Path

import exporters
from rubis import Model1D, Model2D, NoEquilibriumError
from rubis.common.checksums import checksum
from rubis.common.errors import collecting_warnings
from rubis.convert._grid.resume import Ledger
from rubis.convert._job.inputs import is_generated
from rubis.convert._job.rate_lists import Rate
from rubis.convert._job.record import Record, add_output, results
from rubis.convert._job.settings import Settings
from rubis.convert._job.subject import Subject, reason
from rubis.convert._job.threads import one_blas_thread


@dataclass(frozen=True)
class Task:
    """`source` and `folder` are as the user gave them, relative to the driver's `directory`."""

    source: str
    name: str
    settings: Settings
    fingerprint: str
    ledger: Ledger | None
    folder: str
    directory: str

    def output(self, rate: Rate | None) -> str:
        assert self.ledger is not None
        suffix = exporters.default_suffix(self.ledger.format) if self.ledger.format else ""
        return f"{self.name}_{rate.label}{suffix}" if rate else self.name + suffix

    def run(self) -> list[Record]:
        """A record for each rate. A failure is a record too."""
        with collecting_warnings(), one_blas_thread():  # the records hold the warnings
            records = self._finished()
            if all(records.values()):
                return list(records.values())
            try:
                subject = Subject(self._path, self.settings, self.source)
            except Exception as error:
                return self.abandon(reason(error))
            return [record or self._attempt(subject, rate) for rate, record in records.items()]

    def abandon(self, cause: str) -> list[Record]:
        """The records of a task that cannot go on. The rates already done keep theirs."""
        return [record or self._failure(rate, cause) for rate, record in self._finished().items()]

    def _finished(self) -> dict[Rate | None, Record]:
        """By rate, the record of an earlier run that still holds, or an empty one."""
        records: dict[Rate | None, Record] = {rate: {} for rate in self.settings.rates}
        digest = "" if is_generated(self.source) or not self.ledger else checksum(self._path)
        if self.ledger is None or digest is None:
            return records
        for rate in records:
            if record := self.ledger.finished(self.output(rate), self._key(digest, rate)):
                record["input"]["path"] = self.source
                if self.ledger.format:
                    results(record)["output"]["paths"] = self._shown(rate)
                records[rate] = record
        return records

    def _attempt(self, subject: Subject, rate: Rate | None) -> Record:
        try:
            if self.ledger is not None:
                self.ledger.claim(self.output(rate))
            result = subject.solve(rate)
            record = subject.record(result)
            subject.add_modes(record, result)
            if self.ledger is not None:
                self._keep(self.ledger, subject, result, rate, record)
        except Exception as error:
            record = self._failure(rate, reason(error))
            record.update(input=subject.description, warnings=subject.warnings)
            if isinstance(error, NoEquilibriumError):
                record["highest_omega"] = error.highest_omega
        return record

    def _keep(
        self,
        ledger: Ledger,
        subject: Subject,
        result: Model1D | Model2D,
        rate: Rate | None,
        record: Record,
    ) -> None:
        output = self.output(rate)
        with ledger.stage(self.name) as stage:
            if ledger.format:
                written = subject.write(result, stage / output, ledger.format, False)
                add_output(record, written, self._shown(rate))
            ledger.commit(stage, output, self._key(subject.model.provenance.sha256, rate), record)

    def _failure(self, rate: Rate | None, cause: str) -> Record:
        if self.ledger is not None:
            cause = self.ledger.unstaged(cause, self.name, self.folder)
        requested = {rate.form: rate.value} if rate else {}
        return {
            "input": {"path": self.source},
            "requested": requested,
            "error": cause,
            "warnings": [],
        }

    def _key(self, digest: str, rate: Rate | None) -> str:
        asked = f"{rate.form}={rate.value!r}" if rate else ""
        return f"{digest or self.source} {self.fingerprint} {asked}"

    def _shown(self, rate: Rate | None) -> list[str]:
        assert self.ledger is not None
        return [str(Path(self.folder, file)) for file in self.ledger.files(self.output(rate))]

    @property
    def _path(self) -> str:
        if is_generated(self.source) or os.getcwd() == self.directory:
            return self.source
        return os.path.join(self.directory, self.source)
