"""Store several files so that either all of them appear, whole, or nothing changes."""

import errno
import os
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from rubis.common.errors import ExportError

# Text is stored as UTF-8. A function gets an empty, seekable file that is open for reading too.
Content = str | bytes | Callable[[BinaryIO], object]


def store(
    paths: Sequence[Path], contents: Sequence[Content], force: bool, folder_is_ours: bool
) -> None:
    # Each step registers its undoing first, so that an interrupt may come between any two lines.
    with ExitStack() as scratch:
        made: list[Path] = []
        scratch.callback(_remove_empty, made)
        if folder_is_ours and not paths[0].parent.is_dir():
            made.append(paths[0].parent)
            with naming_errors(paths[0].parent):
                paths[0].parent.mkdir(exist_ok=True)
        staged = []
        for path, content in zip(paths, contents, strict=True):
            # Replacing a link means replacing the file that it leads to.
            target = Path(os.path.realpath(path)) if force else path
            new = target.with_name(f".rubis-{os.urandom(8).hex()}.new")
            old = new.with_suffix(".old")
            scratch.callback(_discard, new, old)
            with naming_errors(path):
                staged.append((path, target, new, old, _fill(new, content)))
        with ExitStack() as undo:
            # The main file comes last: whoever sees it finds its side files.
            for path, target, new, old, identity in reversed(staged):
                undo.callback(_restore, target, old, identity)
                with naming_errors(path):
                    if force:
                        _replace(new, target, old)
                    else:
                        _create(new, target)
            undo.pop_all()


def _fill(path: Path, content: Content) -> os.stat_result:
    with open(path, "x+b") as stream:
        if callable(content):
            content(stream)
        else:
            stream.write(content.encode() if isinstance(content, str) else content)
    # Opened anew, since some libraries close the stream that they are given.
    with open(path, "r+b") as stream:
        os.fsync(stream.fileno())
        return os.fstat(stream.fileno())


def _create(new: Path, target: Path) -> None:
    """Give `new` a name that must be free, even if another process wants it too."""
    try:
        os.link(new, target)
    except FileExistsError:
        raise
    except OSError:
        # This file system has no hard links: reserve the name instead.
        target.touch(exist_ok=False)
        try:
            os.replace(new, target)
        except BaseException:
            _discard(target)
            raise


def _replace(new: Path, target: Path, old: Path) -> None:
    if target.exists():
        try:
            os.link(target, old)
        except OSError:
            shutil.copy2(target, old)
    os.replace(new, target)


def _restore(target: Path, old: Path, identity: os.stat_result) -> None:
    """Take our file back from under its final name, if it got there."""
    with suppress(OSError):
        if os.path.samestat(target.lstat(), identity):
            if old.exists():
                os.replace(old, target)
            else:
                target.unlink()


def _discard(*paths: Path) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()


def _remove_empty(folders: Sequence[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()


def exists_error(path: Path) -> ExportError:
    return ExportError(f"{path}: the file exists: give --force (force=True) to replace it")


@contextmanager
def naming_errors(path: Path) -> Iterator[None]:
    """Turn an error of the system into an `ExportError` that names `path`."""
    try:
        yield
    except OSError as error:
        if error.errno == errno.EEXIST:
            raise exists_error(path) from None
        raise ExportError(f"{path}: cannot be written: {error.strerror or error}") from error
