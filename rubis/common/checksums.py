"""Recognise a file by its content.

A grid keeps the checksums of its outputs in their folder. A table of results may be saved anywhere,
so it is sealed instead: it holds its own checksum, by which a later run knows it to be unedited.
"""

import hashlib
import os
import re
from contextlib import suppress

BLANK_SEAL = "rubis-" + "0" * 32
_SEAL = re.compile(rb"rubis-[0-9a-f]{32}")
_HEAD = 1 << 16  # bytes, within which the seal lies


def checksum(path: str | os.PathLike[str]) -> str | None:
    """The SHA-256 of a file; None for anything but a file that can be read."""
    if os.path.isfile(path):
        with suppress(OSError), open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    return None


def sealed(content: bytes) -> bytes:
    """`content` with its seal set to the checksum that it has while the seal is blank."""
    blank = _SEAL.sub(BLANK_SEAL.encode(), content, count=1)
    return _SEAL.sub(b"rubis-" + hashlib.sha256(blank).hexdigest()[:32].encode(), blank, count=1)


def is_sealed(path: str | os.PathLike[str]) -> bool:
    if os.path.isfile(path):
        with suppress(OSError), open(path, "rb") as file:
            if _SEAL.search(head := file.read(_HEAD)):
                return sealed(content := head + file.read()) == content
    return False
