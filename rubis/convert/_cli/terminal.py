"""The command's two streams: results on standard output, all else on standard error."""

import os
import sys
import time
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from datetime import timedelta
from typing import TYPE_CHECKING, Any, TextIO

from rubis import ExportError
from rubis.common.text import printable
from rubis.convert._cli.layout import Line, wrap

if TYPE_CHECKING:
    from rich.progress import Progress

_PATIENCE = 0.3  # seconds before progress is worth showing
_LONG_RUN = 10.0  # seconds, from which a user starts to wonder whether the program has hung
_SAMPLE = 3.0  # seconds of work: results come in bursts, so a shorter pace misleads


class Terminal:
    """Writes lines around a progress display. A reader that has gone away is no error."""

    def __init__(self) -> None:
        self.abandoned = False
        self._said: set[str] = set()
        self._began = time.monotonic()
        self._first_result: tuple[float, int] | None = None  # its time, and the work done by then
        self._announced_length = 0.0  # of the whole run, in seconds
        self._bar: Progress | None = None

    def result(self, text: str) -> None:
        try:
            self._write(sys.stdout, text)
        except OSError as error:
            self.abandoned = True
            _silence(sys.stdout)
            if not isinstance(error, BrokenPipeError):
                raise ExportError(f"cannot write to standard output: {error.strerror}") from None

    def show(self, lines: Iterable[Line]) -> None:
        if not _is_terminal(sys.stdout):
            self.result("\n".join("".join(text for text, _ in line).rstrip() for line in lines))
            return
        from rich.console import Console
        from rich.text import Text

        console = Console(soft_wrap=True)
        with console.capture() as capture:
            console.print(Text("\n").join(Text.assemble(*line) for line in lines), end="")
        self.result(capture.get())

    def say(self, text: str) -> None:
        """Write to standard error: folded for a terminal, and on one line for a log or a script."""
        folded = "\n  ".join(wrap(text, 2)) if _is_terminal(sys.stderr) else printable(text)
        try:
            self._write(sys.stderr, folded)
        except OSError:
            _silence(sys.stderr)

    def warn(self, message: str, kind: str = "warning") -> None:
        """Say a message, unless it has been said since the last `forget`."""
        if message not in self._said:
            self._said.add(message)
            self.say(f"{kind}: {message}")

    def forget(self) -> None:
        self._said.clear()

    def iteration(self, count: int, change: float) -> None:
        if time.monotonic() - self._began > _PATIENCE:
            self._advance(count, None, f"iteration {count}: change {change:.1e}")

    def announce(self, seconds: float) -> None:
        """Say how long the rest of a long run will take, and again if its length has doubled."""
        length = time.monotonic() - self._began + seconds
        if seconds >= _LONG_RUN and length > 2 * self._announced_length:
            self._announced_length = length
            self.say(f"note: the rest of this run will take about {_duration(seconds)}")

    def extrapolate(self, done: int, left: int) -> None:
        """Announce a run from its pace since its first result, which leaves out its start-up."""
        now = time.monotonic()
        if not done or self._first_result is None:
            self._first_result = (now, done) if done else None
            return
        then, before = self._first_result
        if done > before and now - then > _SAMPLE:
            self.announce((now - then) * left / (done - before))

    def modes(self, done: int, total: int) -> None:
        self.extrapolate(done, total - done)
        if time.monotonic() - self._began > _PATIENCE:
            self._advance(done, None, f"solving for the modes: {done / max(total, 1):.0%} done")

    def count(self, tally: Counter[str], total: int) -> None:
        self._advance(tally.total(), total, outlook(tally, total, time.monotonic() - self._began))

    def end_progress(self) -> None:
        if self._bar is not None:
            self._bar.stop()
            self._bar = None

    def _advance(self, done: int, total: int | None, text: str) -> None:
        if self._bar is None:
            if not _is_terminal(sys.stderr):
                return
            self._bar = _progress(total)
            self._bar.add_task(text, total=total)
            self._bar.start()
        self._bar.update(self._bar.task_ids[0], completed=done, description=text)

    def _write(self, stream: TextIO | None, text: str) -> None:
        if stream is None:
            return
        encoding = stream.encoding or "utf-8"
        text = text.encode(encoding, "backslashreplace").decode(encoding) + "\n"
        if self._bar is not None and _is_terminal(stream):
            self._bar.console.out(text, end="", highlight=False)  # above the bar
        else:
            stream.write(text)
            stream.flush()


def outlook(tally: Counter[str], total: int, seconds: float) -> str:
    """Word the time left. Rich's own estimate is misled by skipped rows, and by bursts."""
    left = "-:--:--"
    if worked := tally.total() - tally["skipped"]:
        left = str(timedelta(seconds=round(seconds * (total - tally.total()) / worked)))
    return f"{left} left" + (f", {tally['failed']} failed" if tally["failed"] else "")


def _duration(seconds: float) -> str:
    """Word an estimated time, with no more digits than an estimate has."""
    for name, length in (("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {name}"
    return f"{round(seconds, -1):.0f} seconds"


def _progress(total: int | None) -> "Progress":
    from rich import progress
    from rich.console import Console

    columns: list[Any] = [progress.SpinnerColumn()]
    if total is not None:
        columns = [progress.BarColumn(), progress.MofNCompleteColumn(), "models,"]
    return progress.Progress(
        *columns,
        "{task.description}",
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
        refresh_per_second=4,
    )


def _is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty()


def _silence(stream: TextIO) -> None:
    """Point a failed stream at nothing, or Python would report the failure again on exit."""
    with suppress(OSError, ValueError), open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())
