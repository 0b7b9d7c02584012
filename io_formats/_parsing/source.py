"""Load a file: decompress it within limits, and convert its text to one encoding."""

import codecs
import hashlib
import io
import os
import re
import stat
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import cached_property
from importlib import import_module
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from rubis import InputError, ReadError
from rubis.common.limits import MAX_BYTES
from rubis.common.samples import locate

if TYPE_CHECKING:
    from io_formats._parsing.hdf5_file import Hdf5File

POLYTROPE_PREFIX = "polytrope:"

_COMPRESSIONS = {b"\x1f\x8b\x08": "gzip", b"BZh": "bz2", b"\xfd7zXZ\x00": "lzma"}
_ARCHIVES = {(0, b"PK\x03\x04"): "zip", (257, b"ustar"): "tar", (0, b"\x28\xb5\x2f\xfd"): "zstd"}
# Compression shrinks a model by a factor of 3 to 30, so a file that expands far more is not one.
# Below the second limit, the factor does not matter.
_MAX_EXPANSION, _ALWAYS_ALLOWED_BYTES = 200, 32 << 20
_HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"
# In characters. This allows 200 for each column of the widest table that is accepted.
LONGEST_LINE = 1 << 20
_HAS_CONTENT = re.compile(r"[^\s,;\x00-\x20]")
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# The blanks and minus signs of word processors and web pages, and their plain equivalents.
_TYPOGRAPHY = {"\ufeff": "", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2212": "-"}


class Unreadable(ReadError):
    """The file cannot be opened or decompressed, so it is not known whether it is a model."""


class Source:
    """The content of one input file, as bytes, as text or as HDF5.

    Attributes
    ----------
    name : str
        The path or ``sample:NAME`` as given; or ``polytrope:N``, whose `data` is empty.
    data : bytes
        The content, decompressed.
    sha256 : str
        The checksum of the file as stored.
    """

    def __init__(self, name: str, stored: bytes) -> None:
        self.name = name
        self.sha256 = hashlib.sha256(stored).hexdigest() if stored else ""
        self.data = _decompress(stored)

    @classmethod
    @contextmanager
    def open(cls, name: str) -> Iterator["Source"]:
        """Load the input `name`, for use in a ``with`` block.

        Any `InputError` raised in the block becomes a `ReadError` whose message starts with the
        name. NumPy's floating-point warnings are off in the block: a damaged file may lead to NaN
        or overflows, and those values are refused later with a clearer message.
        """
        try:
            generated = name.lower().startswith(POLYTROPE_PREFIX) and not os.path.lexists(name)
            source = cls(name, b"" if generated else _load(locate(name)))
            if not (generated or source.data):
                raise ReadError("the file is empty")
            with closing(source), np.errstate(all="ignore"):
                yield source
        except InputError as error:
            kind = Unreadable if isinstance(error, Unreadable) else ReadError
            raise kind(f"{name}: {error}") from None
        except MemoryError:
            raise Unreadable(f"{name}: not enough memory to read this file") from None

    def close(self) -> None:
        if "hdf5" in vars(self):
            self.hdf5.close()

    @cached_property
    def is_hdf5(self) -> bool:
        return any(self.data.startswith(_HDF5_MAGIC, at) for at in (0, 512, 1024, 2048, 4096))

    @cached_property
    def hdf5(self) -> "Hdf5File":
        """The content as an HDF5 file that is safe to read."""
        if not self.is_hdf5:
            raise ReadError("this format is HDF5, but the file is not: leave out --from")
        from io_formats._parsing.hdf5_file import Hdf5File

        return Hdf5File(self.data)

    @cached_property
    def text(self) -> bytes:
        """The content in UTF-8 with LF line ends; empty for a binary file."""
        text = self.data
        if encoding := _wide_encoding(text):
            text = text.decode(encoding, "replace").encode()
        # A Fortran binary has a zero byte in its first integers. Only those bytes are tested,
        # because the title of a text file may be padded with zero bytes too.
        if self.is_hdf5 or b"\0" in text[:12]:
            return b""
        if not text.isascii():
            try:
                decoded = text.decode()
            except UnicodeDecodeError:
                decoded = text.removeprefix(codecs.BOM_UTF8).decode("latin-1")
            for typeset, plain in _TYPOGRAPHY.items():
                decoded = decoded.replace(typeset, plain)
            text = decoded.encode()
        if b"\x1b" in text:
            text = re.sub(rb"\x1b\[[\d;]{0,20}m", b"", text)  # colours, copied from a terminal
        if b"\r" in text:
            text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if b"`" in text:
            text = re.sub(rb"(?m)^ *```\w* *$", b"", text)  # a fence, copied from Markdown
        return text

    def lines(self, count: int) -> list[str]:
        """Return the first `count` lines of `text`, or all of them if there are fewer."""
        return [
            line[:LONGEST_LINE].decode(errors="replace").rstrip("\n") for line in self._first(count)
        ]

    def filled_lines(self, count: int, comments: str = "") -> list[tuple[int, str]]:
        """Return the index (from 0) and the stripped text of the first `count` non-blank lines.

        Any character of `comments` starts a comment, which is removed. Only the start of the file
        is searched.
        """
        found = []
        for index, line in enumerate(islice(io.BytesIO(self.text), 10 * count + 1000)):
            content = line[:LONGEST_LINE].decode(errors="replace")
            for mark in comments:
                content = content.partition(mark)[0]
            if _HAS_CONTENT.search(content):
                found.append((index, content.strip()))
                if len(found) == count:
                    break
        return found

    def title(self, count: int) -> str:
        """Return the first `count` lines as one string, for the header of the provenance."""
        return "\n".join(line[:1000].rstrip() for line in self.lines(count)).strip()

    def offset(self, line: int) -> int:
        """Return the position in `text` at which the line with this index (from 0) starts."""
        return sum(map(len, self._first(line)))

    def _first(self, count: int) -> Iterator[bytes]:
        return islice(io.BytesIO(self.text), count)


def _load(name: str) -> bytes:
    """Read a regular file. Pipes and devices are refused, since they may never end."""
    try:
        status = os.stat(name)
        if stat.S_ISDIR(status.st_mode):
            raise ReadError("this is a folder: give a file")
        if not stat.S_ISREG(status.st_mode):
            raise ReadError("not a regular file: save its content to a file, and give that")
        if status.st_size > MAX_BYTES:
            raise ReadError(f"the file has {status.st_size} bytes; the limit is {MAX_BYTES}")
        with open(name, "rb") as file:
            return file.read(status.st_size)
    except FileNotFoundError:
        raise ReadError("no such file") from None
    except ReadError:
        raise
    except (OSError, ValueError) as error:
        raise Unreadable(f"cannot be opened: {getattr(error, 'strerror', None) or error}") from None


def _expansion_limit(size: int) -> int:
    return min(MAX_BYTES, max(_ALWAYS_ALLOWED_BYTES, _MAX_EXPANSION * size))


def _decompress(data: bytes) -> bytes:
    """Undo any gzip, bzip2 or xz compression. Archives and spreadsheets are refused with advice."""
    limit = _expansion_limit(len(data))
    for _ in range(3):  # a download can compress a compressed file again
        kinds = [kind for magic, kind in _COMPRESSIONS.items() if data.startswith(magic)]
        if not kinds or (kinds == ["bz2"] and not re.match(rb"BZh[1-9][1\x17]", data)):
            break
        data = _decompress_once(data, kinds[0], limit)
    if _is_workbook(data):
        raise ReadError("this is a spreadsheet: save the sheet as CSV, and give that file")
    for (at, magic), kind in _ARCHIVES.items():
        if data.startswith(magic, at) and b"\0" in data[:512]:
            raise ReadError(f"this is a {kind} archive: unpack it, and give the file in it")
    return data


def _is_workbook(data: bytes) -> bool:
    """Return whether this is a spreadsheet: .xlsx or .ods, which are zip archives, or .xls."""
    if data.startswith(b"PK\x03\x04"):
        return b"xl/workbook" in data or b"opendocument.spreadsheet" in data[:200]
    return data.startswith(b"\xd0\xcf\x11\xe0") and "Workbook".encode("utf-16-le") in data


def _decompress_once(data: bytes, kind: str, limit: int) -> bytes:
    """Decompress `data` with the standard module `kind`, up to `limit` bytes."""
    library = import_module(kind)
    chunks, size, packed = [], 0, io.BytesIO(data)
    try:
        with library.open(packed) as stream:
            while chunk := stream.read(1 << 22):
                size += len(chunk)
                # Comparing with the input consumed so far stops a decompression bomb early.
                if size > min(limit, _expansion_limit(packed.tell())):
                    raise ReadError(
                        f"the file expands past the limit ({_MAX_EXPANSION} times its size, or "
                        f"{MAX_BYTES} bytes): if it is genuine, decompress it first"
                    )
                chunks.append(chunk)
    except EOFError:
        raise Unreadable("the compressed file is truncated: copy it again") from None
    except (OSError, zlib.error, getattr(library, "LZMAError", OSError)) as error:
        raise Unreadable(f"the compressed file is damaged ({error}): copy it again") from None
    return b"".join(chunks)


def _wide_encoding(data: bytes) -> str | None:
    """Return the encoding of UTF-16 or UTF-32 text, or None for any other data.

    A byte-order mark tells it. Without one, UTF-16 shows in that every other byte of Latin text is
    zero.
    """
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:64:2], data[1:64:2]
    if odd and 0 not in even and odd.count(0) > 0.8 * len(odd):
        return "utf-16-le"
    if odd and 0 not in odd and even.count(0) > 0.8 * len(even):
        return "utf-16-be"
    return None
