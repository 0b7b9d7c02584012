"""Recognise a file by its content.

A grid keeps the checksums of its outputs in their folder. A table of results may be saved anywhere,
so it carries its own checksum, called its seal. A later run can tell from the seal that the table
has not been edited, and may be replaced.
"""

import hashlib
import os
import re
from contextlib import suppress

BLANK_SEAL = "rubis-" + "0" * 32
_SEAL = re.compile(rb"rubis-[0-9a-f]{32}")
# The seal lies within this many bytes of the start of the file.
_HEAD = 1 << 16


def checksum(path: str | os.PathLike[str]) -> str | None:
    """Return the SHA-256 of a file, or None if the path is not that of a readable file."""
    if os.path.isfile(path):
        with suppress(OSError), open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    return None


def sealed(content: bytes) -> bytes:
    """Return `content` with its seal set to the checksum that it has while the seal is blank."""
    blank = _SEAL.sub(BLANK_SEAL.encode(), content, count=1)
    return _SEAL.sub(b"rubis-" + hashlib.sha256(blank).hexdigest()[:32].encode(), blank, count=1)


def is_sealed(path: str | os.PathLike[str]) -> bool:
    """Tell whether a file holds a seal that matches its content."""
    if os.path.isfile(path):
        with suppress(OSError), open(path, "rb") as file:
            if _SEAL.search(head := file.read(_HEAD)):
                return sealed(content := head + file.read()) == content
    return False
