"""A summary holds its own checksum, by which a later run knows it, unedited, for one of ours."""

import hashlib
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import BinaryIO

from rubis.convert._job.places import PathLike

BLANK_SEAL = b"rubis-" + b"0" * 32
_SEAL = re.compile(rb"rubis-[0-9a-f]{32}")
_HEAD = 1 << 16  # bytes, within which the seal lies


def write_sealed(pieces: Iterable[bytes], file: BinaryIO) -> None:
    """Write content whose head holds `BLANK_SEAL`, and fill that in."""
    file.writelines(pieces)
    file.seek(0)
    if found := _SEAL.search(file.read(_HEAD)):
        seal = _seal_of(file, found)
        file.seek(found.start())
        file.write(seal)


def is_sealed(path: PathLike) -> bool:
    if os.path.isfile(path):
        with suppress(OSError), open(path, "rb") as file:
            if found := _SEAL.search(file.read(_HEAD)):
                return found[0] == _seal_of(file, found)
    return False


def _seal_of(file: BinaryIO, found: re.Match[bytes]) -> bytes:
    digest = hashlib.sha256(found.string[: found.start()] + BLANK_SEAL)
    file.seek(found.end())
    while block := file.read(_HEAD):
        digest.update(block)
    return b"rubis-" + digest.hexdigest()[:32].encode()
