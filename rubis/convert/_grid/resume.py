"""Keep account of what a grid has written to a folder, so that a later run can resume it.

An output is first written to a hidden folder, its stage. Then its receipt is saved: a JSON file
with the checksums of its files, a key made from its input and options, and its record. Only then
does the output take its final name. So wherever a run is cut short, each file under a final name is
whole and has a receipt. Several runs may share the folder: each has its own stages, and a lock
guards the receipts.
"""

import json
import os
import shutil
import time
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import exporters
from rubis import ExportError
from rubis.common.atomic import store
from rubis.common.checksums import checksum
from rubis.convert._grid.output_names import name_sources
from rubis.convert._grid.rivals import posted
from rubis.convert._job.inputs import is_built_in
from rubis.convert._job.rate_lists import Rate
from rubis.convert._job.record import Record

_HIDDEN = ".rubis-grid"
_ABANDONED_SECONDS = 86_400  # a stage this old was left by a run that was killed
# `files` maps each name to the new file's checksum, followed by that of our older file, if any.
# So the older file still counts as ours if the run is cut short before it has been replaced.
_RECEIPT_KEYS = {"key", "run", "files", "record"}


@dataclass(frozen=True)
class Ledger:
    """One kind of output of a grid, with a file for each model and rate, all in one folder.

    Attributes
    ----------
    folder : Path
        The absolute path of the folder, to which the names of the outputs are relative.
    shown : str
        The folder as the user wrote it.
    format : str or None
        With None, an output is only its receipt. That is how a grid resumes whose only result is
        a table of modes.
    prefix, suffix : str
        What the name of an output has before and after the name of its source and the rate.
    section : str
        The subfolder for the receipts, which keeps apart the kinds of output in one folder.
    run : str
        A random name, which tells this run from the others.
    """

    folder: Path
    shown: str
    format: str | None
    force: bool
    prefix: str = ""
    suffix: str = ""
    section: str = ""
    run: str = field(default_factory=lambda: os.urandom(8).hex())

    @property
    def _records(self) -> Path:
        return self.folder / _HIDDEN / self.section

    def output(self, name: str, rate: Rate | None) -> str:
        """Name the output of the source that has this `name`, at a rate."""
        return self.prefix + name + (f"_{rate.label}" if rate else "") + self.suffix

    def shown_files(self, output: str) -> list[Path]:
        """List the files of an output, by paths that start as the user wrote the folder."""
        return [Path(self.shown, file) for file in self.files(output)]

    def files(self, output: str) -> list[Path]:
        """List the files that make up an output, relative to the folder."""
        return list(exporters.output_paths(output, self.format)) if self.format else []

    def holds(self, path: Path) -> bool:
        """Whether `path` is an output of some grid in this folder."""
        return path.parent.resolve() == self.folder.resolve() and any(
            path.name in self._receipt(output).get("files", ()) for output in (path.name, path.stem)
        )

    def names(self, sources: list[str]) -> list[str]:
        """Name each source. One that the folder has seen keeps the name that it had."""
        known = self._known()
        names: dict[str, str] = {}
        unclaimed = set(known)
        # A source is recognised by its absolute path, and then by its path relative to the folder.
        # So the folder can move, with its inputs or without them.
        for kind_of_path in (0, 1):
            by_path = {paths[kind_of_path]: name for name, paths in known.items()}
            for source in sources:
                name = by_path.get(self._places(source)[kind_of_path])
                if name in unclaimed and source not in names:
                    names[source] = name
                    unclaimed.remove(name)
        new = [source for source in sources if source not in names]
        names.update(zip(new, name_sources(new, known), strict=True))
        return [names[source] for source in sources]

    def open(self, sources: list[str]) -> list[str]:
        """Make the folder, and reserve the `names` that these sources have by now."""
        try:
            for part in ("receipts", "partial", "runs"):
                (self._records / part).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise ExportError(f"{self.folder}: cannot write here: {error.strerror}") from None
        for stage in (self._records / "partial").iterdir():
            with suppress(OSError):
                if time.time() - stage.stat().st_mtime > _ABANDONED_SECONDS:
                    shutil.rmtree(stage)
        with self._turn("names.json"):
            names = self.names(sources)
            places = dict(zip(names, map(self._places, sources), strict=True))
            _save(self._records / "names.json", self._known() | places)
        return names

    def post(self, fingerprint: str, files: Iterable[Path], stack: ExitStack) -> None:
        """Refuse files that a rival run is writing, and keep rivals off them for `stack`'s life."""
        notice = self._records / "runs" / f"{self.run}.json"
        # Two runs may spell the folder differently, or see it mounted at different places.
        inside = os.path.realpath(self.folder) + os.sep
        places = [os.path.realpath(file).removeprefix(inside) for file in files]
        with self._turn("runs"):
            stack.enter_context(posted(notice, fingerprint, places))

    def confirm(self, outputs: Iterable[str], fingerprint: str) -> None:
        """Fail if a rival that no lock could stop has replaced some of this run's outputs."""
        keys = {output: self._receipt(output).get("key", fingerprint) for output in outputs}
        if lost := [output for output, key in keys.items() if fingerprint not in key]:
            raise ExportError(
                f"{self.folder / lost[0]}: another run, with other options, has meanwhile "
                f"replaced {len(lost)} of this run's outputs: run again, in a folder of its own"
            )

    def finished(self, output: str, key: str) -> Record | None:
        """Return the record of an output, if it was made with this key and is unchanged."""
        receipt = self._receipt(output)
        # A receipt of this very run is that of a worker which died before it could report.
        earlier = receipt.get("run") != self.run
        if receipt.get("key") != key or (self.force and earlier):
            return None
        for name, sums in receipt["files"].items():
            if (checksum(self.folder / name) or "") != sums[0]:
                return None
        record: Record = receipt["record"] | {"skipped": earlier}
        return record

    def claim(self, output: str) -> None:
        """Refuse an output that would replace a file that is not ours."""
        with self._turn(output):
            self._replaced(output)

    def _replaced(self, output: str) -> dict[str, list[str]]:
        """Return the checksums of the files that `output` would replace, which must be ours."""
        ours, present = self._receipt(output).get("files", {}), {}
        for file in self.files(output):
            if os.path.lexists(path := self.folder / file):
                if (found := checksum(path)) and found in ours.get(file.as_posix(), ()):
                    present[file.as_posix()] = [found]
                elif not self.force or found is None:
                    raise ExportError(
                        f"{path}: this exists, and is not as this grid wrote it: move it away"
                        + (", or give --force to replace it" if found else "")
                    )
        return present

    @contextmanager
    def stage(self, name: str) -> Iterator[Path]:
        """Make an empty folder on the outputs' file system, for the task of this name."""
        self.discard(name)
        self._stage(name).mkdir(parents=True)
        try:
            yield self._stage(name)
        finally:
            self.discard(name)

    def discard(self, name: str) -> None:
        shutil.rmtree(self._stage(name), ignore_errors=True)

    def unstaged(self, message: str, name: str) -> str:
        """Reword a message so that it names the output folder, and not the stage."""
        return message.replace(str(self._stage(name)), str(Path(self.shown)))

    def commit(self, stage: Path, output: str, key: str, record: Record) -> None:
        """Move an output from the stage to its final name."""
        files = self.files(output)
        with self._turn(output):
            old = self._replaced(output)
            sums = {f.as_posix(): [checksum(stage / f), *old.get(f.as_posix(), ())] for f in files}
            receipt = {"key": key, "run": self.run, "files": sums, "record": record}
            _save(self._receipt_path(output), receipt)
            for file in reversed(files):  # the main file last
                (self.folder / file).parent.mkdir(exist_ok=True)
                os.replace(stage / file, self.folder / file)

    @contextmanager
    def _turn(self, name: str) -> Iterator[None]:
        """Lock one output or record against other processes, where the file system has locks."""
        with ExitStack() as held:
            with suppress(ImportError, OSError):
                import fcntl

                file = held.enter_context(open(self._records / "lock", "ab"))
                # A byte for each name, so that workers do not wait for each other.
                fcntl.lockf(file, fcntl.LOCK_EX, 1, zlib.crc32(os.fsencode(name)) >> 1)
            yield

    def _places(self, source: str) -> list[str]:
        """Give the absolute path of a source, and its path relative to the folder."""
        if is_built_in(source):
            return [source, source]
        with suppress(ValueError):  # on another drive
            return [os.path.abspath(source), os.path.relpath(source, self.folder)]
        return [os.path.abspath(source)] * 2

    def _known(self) -> dict[str, list[str]]:
        return _load(
            self._records / "names.json",
            lambda names: all(os.sep not in name and len(names[name]) == 2 for name in names),
        )

    def _stage(self, name: str) -> Path:
        return self._records / "partial" / f"{name}.{self.run}"

    def _receipt_path(self, output: str) -> Path:
        return self._records / "receipts" / f"{output}.json"

    def _receipt(self, output: str) -> dict[str, Any]:
        return _load(self._receipt_path(output), lambda r: r.keys() == _RECEIPT_KEYS)


def _load(path: Path, is_valid: Callable[[Any], bool]) -> dict[str, Any]:
    """Read a JSON file. If it is missing or damaged, it is empty, and no output counts as ours."""
    with suppress(OSError, ValueError, TypeError):
        content = json.loads(path.read_bytes())
        if isinstance(content, dict) and is_valid(content):
            return content
    return {}


def _save(path: Path, content: dict[str, Any]) -> None:
    store([path], [json.dumps(content)], True, False)
