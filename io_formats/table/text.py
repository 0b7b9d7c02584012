"""The layout of a text table: its titles, its headings and its rows."""

import math
import re
from collections.abc import Iterator

import numpy as np

from io_formats._parsing.number_blocks import NumberBlock, check_size
from io_formats._parsing.source import Source
from io_formats._parsing.tokens import number, words
from io_formats.table.columns import Heading, by_header, heading
from rubis import ReadError
from rubis.common.arrays import Array
from rubis.common.unit_names import plain_text

_LONGEST_HEADER = 500  # lines
_MARKS = "#!%"
_NOT_FINITE = re.compile(r"[-+]?(nan|inf|infinity|\*+)", re.I)
_BYTE_BY_BYTE = re.compile(r"\d+(?: ?- *\d+)? +[A-Z]\d+(?:\.\d+)? +(\S+) +(\S+)")
_SPREADSHEET_ERROR = re.compile(rb"#(?:DIV/0!|VALUE!|REF!|NUM!|NAME\?|N/A)")
_UNIT = re.compile(r"[(\[]?(?:[ck]m|k?g ?/? ?c?[cm].{0,5})[)\]]?", re.I)
_HEADING = re.compile(r"[^\s(\[]+(?: ?[(\[][^)\]]{0,80}[)\]])?\S*|[(\[][^)\]]{0,80}[)\]]")


class TextTable:
    """Rows of numbers under any number of title lines. Words may end a row, or fill a column.

    Attributes
    ----------
    headings : list of Heading
        One for each column; empty if no line names them all.
    """

    def __init__(self, source: Source) -> None:
        self.variant = "text"
        self.meta: dict[str, object] = {}
        self._source = source
        self._fields: NumberBlock | None = None
        lines = source.filled_lines(_LONGEST_HEADER)
        typical, row = _typical_row([line for _, line in lines])
        self.width = len(row)
        self._numbers = max(k for k, is_number in enumerate(row, 1) if is_number)

        # Lines of numbers just above are damaged rows or else a preamble, such as a row count.
        start = typical
        while start and _starts_as_row(lines[start - 1][1]):
            start -= 1
        titles = [line.lstrip(_MARKS + " \t")[:20_000] for _, line in lines[:start]]
        self.header = "\n".join(titles)[:10_000]
        self.headings = _headings(titles, self._numbers, self.width)
        if not self.headings:
            widths = (k for k in range(start, typical) if len(_words(lines[k][1])) == self.width)
            start = next(widths, typical)
        self._first = lines[start][0]
        odd = [index for index, line in lines[:start] if _row(line)]
        self.skipped = f"line {odd[-1] + 1}" if odd else None

    def column(self, index: int, name: str, *, strict: bool = True) -> Array:
        if self._fields is None:
            self._fields = self._locate()
        if index >= self._shared:
            raise ReadError(f"column {index + 1}, for {name}, does not hold numbers")
        return self._fields.values(self._starts + index, name, strict=strict)

    def _locate(self) -> NumberBlock:
        text = self._source.text
        if error := _SPREADSHEET_ERROR.search(text):  # which would pass for a comment
            line = text.count(b"\n", 0, error.start()) + 1
            raise ReadError(f"line {line} holds {error[0].decode()}, not a number: mend that cell")
        fields = NumberBlock(self._source, self._first, self._footer())
        counts = fields.line_counts[1]
        self._starts = np.cumsum(counts) - counts
        self._shared = self.width
        if self._numbers < self.width and counts.size and counts.min() >= self._numbers:
            # Remarks of any length end the rows. A missing number would draw a word in its place.
            check_size(counts.size, self.width)
            self._shared = self._numbers
            fields.values(self._starts + self._numbers - 1, f"column {self._numbers}")
        else:
            fields.table(self.width)
        return fields

    def _footer(self) -> int | None:
        """The index of the first of the lines of words that close the file, if there are any."""
        text = self._source.text
        tail = text[-4000:].decode(errors="replace").split("\n")[1:]
        count = 0
        for line in reversed(tail):
            first = words(line.strip().lstrip(_MARKS)[:100])[:1]
            if _row(line.strip()) or (
                first and _is_number(first[0]) and line.strip()[0] not in _MARKS
            ):
                break
            count += 1
        else:
            return None
        return text.count(b"\n") + 1 - count if "".join(tail[len(tail) - count :]).strip() else None


def names_a_model(source: Source) -> bool:
    """Whether a line near the top names a radius and a density, whatever the rows are like."""
    lines = (line.lstrip(_MARKS)[:2000] for _, line in source.filled_lines(3))
    splits = (parts for line in lines for parts in _splits(line))
    named = (by_header([heading(part) for part in parts]) for parts in splits)
    return any({"r", "density"} <= own.keys() and own["density"].factor for own in named)


def _typical_row(lines: list[str]) -> tuple[int, list[bool]]:
    """The first row that has as many numbers as the next two, or else the first of all."""
    rows: list[tuple[int, list[bool]]] = []
    for k, line in enumerate(lines):
        if line[0] not in _MARKS:
            rows.append((k, _row(line)))
            if len(rows) > 2 and rows[-1][1] and len({sum(row) for _, row in rows[-3:]}) == 1:
                return rows[-3]
    for k, row in rows:
        if row:
            return k, row
    raise ReadError("no rows of two or more numbers were found: this is not a table")


def _is_number(word: str) -> bool:
    return not math.isnan(number(word)) or bool(_NOT_FINITE.fullmatch(word))


def _words(line: str) -> list[str]:
    return words(re.split("[#!]", line[:200_000], maxsplit=1)[0])


def _is_ruler(fields: list[str]) -> bool:
    """Whether these are the numbers of the columns."""
    return len(fields) > 2 and all(field == str(k) for k, field in enumerate(fields, 1))


def _row(line: str) -> list[bool]:
    """For each field, whether it is a number; nothing for a line that is not a row of a table."""
    fields = [] if line[:1] in _MARKS or _BYTE_BY_BYTE.match(line) else _words(line)
    numeric = [_is_number(field) for field in fields]
    count = sum(numeric)
    found = count >= 2 and (2 * count > len(fields) or all(numeric[:2])) and not _is_ruler(fields)
    return numeric if found else []


def _starts_as_row(line: str) -> bool:
    fields = _words(line)
    if not fields or line[0] in _MARKS or _BYTE_BY_BYTE.match(line) or _is_ruler(fields):
        return False
    return bool(_row(line)) or (len(fields) <= 2 and any(map(_is_number, fields)))


def _splits(title: str) -> Iterator[list[str]]:
    """The ways in which a line may hold the names of columns."""
    title = "\t".join(map(plain_text, title.replace("\0", " ").split("\t"))).strip()
    ways = [title.rstrip(mark).split(mark) for mark in ";,\t" if mark in title]
    ways.append(_HEADING.findall(title))
    if title[:1] in "([":
        ways.append(re.findall(r"[(\[][^)\]]{0,80}[)\]]", title))
    for parts in ways:
        yield [part.strip(" \t\"'") for part in parts if part.strip() or "\t" not in title]


def _headings(titles: list[str], least: int, width: int) -> list[Heading]:
    """From a journal's byte-by-byte description, or the title that best names the columns."""
    described = [match for title in titles if (match := _BYTE_BY_BYTE.match(title.strip('"')))]
    if len(described) == width:
        return [Heading(match[2], match[1]) for match in described]
    candidates = []
    for title in titles[-6:]:
        for parts in _splits(title):
            if least <= len(parts) <= width and any(re.search(r"[^\W\d]", part) for part in parts):
                candidates.append(parts + [""] * (width - len(parts)))
                break
    found = [[heading(part) for part in parts] for parts in candidates]
    if len(found) > 1 and any(_UNIT.fullmatch(part) for part in candidates[-1]):
        pairs = zip(found[-2], candidates[-1], strict=True)
        found[-2:] = [[Heading(own.name, own.unit or unit.strip("()[]")) for own, unit in pairs]]
    return max(reversed(found), key=lambda headings: len(by_header(headings)), default=[])
