"""Stop a run that would write the same files as one that is still going, with other options.

Each run posts what it will write, and holds a lock on that notice. The system frees the lock
however the run ends, so a notice that can be locked is one left behind.
"""

import json
import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from rubis import ExportError


@contextmanager
def posted(notice: Path, fingerprint: str, files: Collection[str]) -> Iterator[None]:
    """Post this run's notice for as long as it lasts. Runs must take turns to enter."""
    for other in notice.parent.iterdir():
        theirs = _live_notice(other)
        rival = theirs.get("fingerprint", fingerprint) != fingerprint
        if rival and (common := set(files).intersection(theirs.get("files", ()))):
            raise ExportError(
                f"another run (process {theirs.get('process')}) is writing {min(common)} "
                "with other options: choose another folder, or wait for that run to end"
            )
    try:
        with open(notice, "w") as file:
            _lock(file)
            json.dump({"fingerprint": fingerprint, "process": os.getpid(), "files": [*files]}, file)
            file.flush()
            yield
    finally:
        with suppress(OSError):
            notice.unlink()


def _live_notice(path: Path) -> dict[str, Any]:
    """Read a notice. It counts as empty if its run has ended, or if there are no locks here."""
    with suppress(OSError, ValueError), open(path, "r+") as file:
        if _lock(file) is False:
            return dict(json.load(file))
        path.unlink()
    return {}


def _lock(file: IO[str]) -> bool | None:
    """Try to lock a file, and tell whether it was free. Return None where there are no locks."""
    try:
        import fcntl

        # Unlike lockf, flock also keeps apart two runs in one process.
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except (ImportError, OSError):
        return None
    return True
