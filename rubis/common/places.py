"""Check where a file may be written: never over an input, nor over another output of the run."""

import errno
import os
import stat
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from rubis.common.atomic import exists_error, naming_errors
from rubis.common.checksums import checksum
from rubis.common.errors import ExportError

PathLike = str | os.PathLike[str]

_STREAMS = ("-", "/dev/stdout", "/dev/stderr", "/dev/stdin")
_STREAM_FOLDERS = ("/dev/fd", "/proc/self/fd")


class Protected:
    """The files that must not be replaced, whichever link or spelling of the path leads to them."""

    def __init__(self, inputs: Iterable[PathLike] = ()) -> None:
        self._roles: dict[object, str] = {}
        self._checksum = ""
        self.add(inputs, "an input")

    @classmethod
    def model_file(cls, path: str, sha256: str) -> "Protected":
        """Protect the file from which a model was read.

        If its path no longer exists, as after a change of directory, it is recognised by its
        checksum.
        """
        if os.path.exists(path):
            return cls([path])
        protected = cls()
        protected._checksum = sha256
        return protected

    def add(self, paths: Iterable[PathLike], role: str) -> None:
        """Protect more files. An error message will call each its `role`, such as "an input"."""
        for path in paths:
            self._roles.setdefault(_identity(path), role)

    def check(self, path: PathLike) -> None:
        """Raise `ExportError` if `path` leads to a protected file."""
        same_content = self._checksum and checksum(path) == self._checksum
        if role := "an input" if same_content else self._roles.get(_identity(path)):
            raise ExportError(
                f"{path}: this is also {role}, which is never overwritten: choose another name"
            )


def check_place(
    path: Path, force: bool, protected: Protected, folder_is_ours: bool = False
) -> None:
    """Raise `ExportError` if `path` cannot be written, or must not be.

    `force` and `folder_is_ours` are as for `atomic.store`.
    """
    protected.check(path)
    with naming_errors(path):
        # /dev/stdout leads to a regular file when the shell has redirected it.
        if str(path) in _STREAMS or str(path.parent) in _STREAM_FOLDERS:
            raise ExportError(f"{path}: a stream cannot be written whole: give the name of a file")
        folder = path.parent
        if folder_is_ours and not os.path.lexists(folder):
            folder = folder.parent
        if not folder.is_dir():
            cause = "is not a folder" if folder.exists() else "does not exist: create that folder"
            raise ExportError(f"{path}: {folder} {cause}")
        if path.is_dir():
            raise ExportError(f"{path}: a folder has this name: choose another")
        if path.exists() and not path.is_file():
            raise ExportError(f"{path}: this is not a regular file: choose another name")
        if os.path.lexists(path) and not force:
            raise exists_error(path)
        _try_writing(Path(os.path.realpath(path)), folder)


def _try_writing(target: Path, folder: Path) -> None:
    """Write a trial file, to raise now any error that storing the real one would raise later.

    Permission bits do not reveal a read-only or a full file system, nor an immutable file.
    """
    trial = (target.parent if target.is_file() else folder) / f".rubis-{os.urandom(8).hex()}.new"
    try:
        trial.write_bytes(b"\0")
    finally:
        with suppress(OSError):
            trial.unlink()
    if target.is_file():
        try:
            os.close(os.open(target, os.O_WRONLY))
        except OSError as error:
            if error.errno != errno.EACCES or _only_its_owner_may_replace(target):
                raise


def _only_its_owner_may_replace(file: Path) -> bool:
    """Tell whether a file is another user's, in a folder with the sticky bit, such as /tmp.

    Any other read-only file can be replaced.
    """
    folder = file.parent.stat()
    sticky = bool(folder.st_mode & stat.S_ISVTX)
    return sticky and os.geteuid() not in (folder.st_uid, file.stat().st_uid)


def _identity(path: PathLike) -> object:
    """Return a key that is the same for all paths to one file: its inode, if the file exists."""
    try:
        status = os.stat(path)
    except OSError:
        return os.path.realpath(path)
    except ValueError:
        return os.fspath(path)
    return status.st_dev, status.st_ino
