"""Find and convert the numbers in a text, as Fortran, C and spreadsheets write them.

Fortran needs the most care. It may write D or Q for the exponent's letter, and omits that letter
before three digits (1.5-100). It also leaves no blank before a sign that fills its field
(1.0E+00-2.0E+00); we call such numbers "fused".
"""

import math
import re
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray
from pydantic import TypeAdapter, ValidationError

from io_formats._parsing.source import LONGEST_LINE
from rubis import ReadError
from rubis.common.arrays import Array, Index
from rubis.common.limits import MAX_COLUMNS, MAX_POINTS

_MAX_FIELDS = 100_000_000
# In characters, enough for quadruple precision. Wider fields are converted one by one.
_WIDEST_NUMBER = 48
_BATCH = 8192  # numbers converted at once
# Bytes of text that are scanned at once, so that the temporary arrays stay in the processor's
# cache.
_CHUNK = 1 << 16
_NUMBER = re.compile(r"([-+]?(?:\d+(?:\.\d*)?|\.\d+))(?:[edq]([-+]?\d+)|([-+]\d{3}))?", re.I | re.A)
_WORD = re.compile(r"[^\s,;\"]+")
_FUSED = re.compile(r"(?<=[\d.])(?=[-+])(?![-+]\d{3}(?![\d.]))")
_DECIMAL_COMMAS = re.compile(rb"\d,\d[^\s,]*[ \t]+[-+]?\d|\d[ \t]+[-+]?\d+,\d")
SPACE = ord(" ")  # it and every character below it count as blanks
_BLANKS = "".join(map(chr, range(SPACE + 1)))
_INTEGERS = re.compile(r"[\d\s,;\"]{1,1000}", re.A)
EMPTY_CELL = "<empty>"

_IS_DIGIT = np.zeros(256, dtype=bool)
_IS_DIGIT[list(b"0123456789")] = True
_IN_MANTISSA = _IS_DIGIT.copy()
_IN_MANTISSA[ord(".")] = True
# Fortran's exponent letters become E. An underscore becomes "?", since Python would accept it in a
# number.
_SPELLING = bytes.maketrans(b"DdQq_\0", b"EEEE? ")
# Pydantic's parser gives the same values as `float`, in a third of the time.
_FLOATS = TypeAdapter(list[float])


def number(word: str) -> float:
    """Convert one number in any of these spellings. Return NaN if `word` is not a number."""
    match = _NUMBER.fullmatch(word.strip()) if len(word) < 400 else None
    return float(f"{match[1]}e{match[2] or match[3] or 0}") if match else math.nan


def words(line: str) -> list[str]:
    """Split a header line of numbers into its fields, separating fused numbers."""
    line = line[: MAX_COLUMNS * _WIDEST_NUMBER]
    if "." not in line and (";" in line or _DECIMAL_COMMAS.search(line.encode())):
        line = line.replace(",", ".")
    return [part for word in _WORD.findall(line) for part in split_fused(word)]


def split_fused(word: str) -> list[str]:
    """Split fused numbers, such as 1.0E+00-2.0E+00."""
    return _FUSED.split(word)


def integers(line: str) -> list[int]:
    """Return the values on a line that holds only unsigned integers, or else an empty list."""
    return [int(field) for field in _WORD.findall(line)] if _INTEGERS.fullmatch(line) else []


def blank_separated(text: bytes) -> bytes:
    """Rewrite text with blanks between its fields and decimal points in its numbers.

    Comments and quotes are removed. The lines are kept, so that messages can still number them.
    """
    if b"#" in text or b"!" in text:
        text = _apply_in_chunks(lambda piece: re.sub(rb"[#!][^\n]*", b"", piece), text)
    if b'"' in text:
        # A comma within quotes is a decimal mark if the text has no points. Otherwise it becomes
        # "?", so that the cell is refused if its value is needed.
        comma = b"?" if b"." in text else b"."
        text = _apply_in_chunks(partial(_unquoted, comma=comma), text)
    separator = b";" if b";" in text else b","
    if b"," in text:
        if separator == b";" and b"." in text:
            raise ReadError(
                "the numbers hold both commas and points, so the decimal mark is ambiguous: "
                "save the file without thousands separators"
            )
        if separator == b";" or (b"." not in text and _DECIMAL_COMMAS.search(text[:100_000])):
            text = text.replace(b",", b".")
    if separator not in text:
        return text
    # An empty cell keeps its place, unless only empty cells follow it on its line.
    if re.search(rb"%b[ \t]*%b" % (separator, separator), text) or re.search(
        rb"\n[ \t]*" + separator, b"\n" + text
    ):
        if text.count(b"\n") > MAX_POINTS:
            raise ReadError(f"the file has over {MAX_POINTS} rows, which is the limit")
        text = _apply_in_chunks(partial(_with_empty_cells, separator=separator), text)
    return text.replace(separator, b" ")


def _apply_in_chunks(change: Callable[[bytes], bytes], text: bytes) -> bytes:
    """Apply `change` to a few whole lines at a time, to bound the memory of its lists of cells."""
    pieces, start = [], 0
    while start < len(text):
        stop = text.find(b"\n", start + _CHUNK) + 1 or len(text)
        if stop - start > _CHUNK + LONGEST_LINE:
            raise ReadError(f"a line has over {LONGEST_LINE} characters, which is the limit")
        pieces.append(change(text[start:stop]))
        start = stop
    return b"".join(pieces)


def _unquoted(text: bytes, comma: bytes) -> bytes:
    """Remove the quotes, and replace each comma that was between them by `comma`."""
    text = re.sub(rb'"([^"\n]*)"', lambda cell: cell[1].replace(b",", comma), text)
    return text.replace(b'"', b"")


def _with_empty_cells(text: bytes, separator: bytes) -> bytes:
    """Replace the separators by blanks, and write `EMPTY_CELL` for each empty cell."""
    lines = (line.rstrip(b" \t" + separator) for line in text.split(b"\n"))
    rows = (line.split(separator) if line else [] for line in lines)
    return b"\n".join(b" ".join(c.strip() or EMPTY_CELL.encode() for c in row) for row in rows)


def prepare(text: memoryview) -> tuple[bytes, int]:
    """Return the text in blank-separated form, padded with blanks, and where its content ends.

    The padding lets the functions below look a few characters past any field without a bounds
    check.
    """
    margin = b" " * (_WIDEST_NUMBER + 1)
    padded = b"".join([b" ", text, margin])
    if any(mark in padded for mark in b'#!",;'):
        padded = b"".join([b" ", blank_separated(text.tobytes()), margin])
    return padded, len(padded) - len(margin)


def line_ends(characters: NDArray[np.uint8]) -> Index:
    """Return the position of every newline."""
    starts = range(0, characters.size, _CHUNK)
    return np.concatenate(
        [np.flatnonzero(characters[k : k + _CHUNK] == ord("\n")) + k for k in starts]
    )


def field_starts(characters: NDArray[np.uint8]) -> Index:
    """Return the position at which each field starts, in a text from `prepare`.

    A field starts after a blank, or at the sign of a fused number.
    """
    found, count = [], 0
    for at in range(0, characters.size - 1, _CHUNK):
        chunk = characters[at : at + _CHUNK + 1]
        filled = chunk > SPACE
        opens = filled[1:] > filled[:-1]
        # A sign may start a fused number if it follows anything but a blank or an exponent's
        # letter.
        fused = np.equal(chunk[1:], ord("-"))
        fused |= chunk[1:] == ord("+")
        fused &= filled[:-1]
        fused &= (chunk[:-1] | 0x21) != ord("e")  # those two bits turn D, E and d into e
        if fused.any():
            signs = np.flatnonzero(fused)
            opens[signs[~_is_exponent_sign(characters, signs + at + 1)]] = True
        found.append(np.flatnonzero(opens) + (at + 1))
        count += found[-1].size
        if count > _MAX_FIELDS:
            raise ReadError(f"the file holds over {_MAX_FIELDS} values, which is the limit")
    return np.concatenate(found)


def _is_exponent_sign(characters: NDArray[np.uint8], signs: Index) -> NDArray[np.bool_]:
    """Tell which of the signs at these positions belong to an exponent, as in 1.5-100 or 1.5Q-3."""
    letterless = _IN_MANTISSA[characters[signs - 1]] & ~_IN_MANTISSA[characters[signs + 4]]
    for ahead in (1, 2, 3):
        letterless &= _IS_DIGIT[characters[signs + ahead]]
    return letterless | ((characters[signs - 1] | 0x20) == ord("q"))


def convert(characters: NDArray[np.uint8], starts: Index, stops: Index) -> Array:
    """Convert the fields between `starts` and `stops`. One that is not a number gives NaN."""
    values = np.empty(starts.size)
    for at in range(0, starts.size, _BATCH):
        part = slice(at, at + _BATCH)
        values[part] = _convert_batch(characters, starts[part], stops[part])
    return values


def _convert_batch(characters: NDArray[np.uint8], starts: Index, stops: Index) -> Array:
    """Copy the fields into strings of one width, and convert them all in one call."""
    lengths = stops - starts
    width = min(int(lengths.max()), _WIDEST_NUMBER)
    windows = np.ndarray(characters.size - width, f"V{width}", characters, strides=1)
    cells = windows[starts].view(np.uint8).reshape(-1, width)
    if lengths.min() < width:
        cells *= np.arange(width) < lengths[:, None]
    spelled = np.frombuffer(cells.tobytes().translate(_SPELLING), dtype=f"S{width}").tolist()
    try:
        values = np.fromiter(_FLOATS.validate_python(spelled), float, starts.size)
    except ValidationError:  # a word, or an exponent without its letter
        values = np.fromiter(map(_convert_one, spelled), float, starts.size)
    for k in np.flatnonzero((lengths > width) & (cells[:, -1] > SPACE)):
        values[k] = _convert_one(characters[starts[k] : stops[k]].tobytes().translate(_SPELLING))
    return values


def _convert_one(field: bytes) -> float:
    try:
        return float(field)
    except ValueError:
        return number(field.decode("latin-1").strip(_BLANKS))
