"""Store several files so that either all of them appear, whole, or nothing changes."""

import errno
import os
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from rubis.common.errors import ExportError

# The content of a file. Text is stored as UTF-8. A function is given an empty, seekable file to
# write into, which is open for reading too.
Content = str | bytes | Callable[[BinaryIO], object]


def store(
    paths: Sequence[Path], contents: Sequence[Content], force: bool, folder_is_ours: bool
) -> None:
    """Write each content to its path, or raise `ExportError` and leave every path as it was.

    Each file is written under a temporary name, and gets its own name once all are complete.
    `force` allows existing files to be replaced. With `folder_is_ours`, the folder of the first
    path is part of the output, and is created if it is absent.
    """
    # Each step registers how to undo it before it acts, so an interrupt may come at any line.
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
            # The main file is the first path, and is named last: once it exists, so do the others.
            for path, target, new, old, identity in reversed(staged):
                undo.callback(_restore, target, old, identity)
                with naming_errors(path):
                    if force:
                        _replace(new, target, old)
                    else:
                        _create(new, target)
            undo.pop_all()


def _fill(path: Path, content: Content) -> os.stat_result:
    """Create a file, write and flush its content, and return the status that identifies it."""
    with open(path, "x+b") as stream:
        if callable(content):
            content(stream)
        else:
            stream.write(content.encode() if isinstance(content, str) else content)
    # The file is opened again, because some libraries close the stream that they are given.
    with open(path, "r+b") as stream:
        os.fsync(stream.fileno())
        return os.fstat(stream.fileno())


def _create(new: Path, target: Path) -> None:
    """Link `new` to the name `target`. This fails if the name is taken, even at the last moment."""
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
    """Move `new` to `target`, keeping any file that was there under the name `old`."""
    if target.exists():
        try:
            os.link(target, old)
        except OSError:
            shutil.copy2(target, old)
    os.replace(new, target)


def _restore(target: Path, old: Path, identity: os.stat_result) -> None:
    """Undo `_create` or `_replace`, if `target` has become the file with this `identity`."""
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
    """Turn an error of the operating system into an `ExportError` that names `path`."""
    try:
        yield
    except OSError as error:
        if error.errno == errno.EEXIST:
            raise exists_error(path) from None
        raise ExportError(f"{path}: cannot be written: {error.strerror or error}") from error
