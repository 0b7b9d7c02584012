"""Cut an observed list into headings and rows, and find the gaps and the ends of its patterns.

The separators, decimal marks and encodings are those of `io_formats.table`. The rows are found
here, since a list may have a single column or a single row, and since a line of dashes, which a
table of a model would drop, has a meaning in it.
"""

import math
import re
from dataclasses import dataclass, field

import numpy as np

from io_formats._parsing.source import LONGEST_LINE, Source
from io_formats._parsing.tokens import number
from io_formats.table import astropy_files
from io_formats.table.columns import Heading
from io_formats.table.decimal_marks import with_decimal_points
from io_formats.table.dialect import (
    COMMENT_MARKS,
    Dialect,
    is_mostly_numbers,
    is_number,
    is_void,
    shape_of,
)
from rubis import ReadError
from rubis.common.arrays import Array

_MOST_LINES = 100_000  # prewhitening finds a few thousand frequencies in the richest stars
_SAMPLED_LINES = 50  # from which the separator is found
_END_OF_PATTERN = re.compile(r"[\s\"]*\*{3,}\D*")
# In AMiGO's files a gap is a row of double dashes. Three or more dashes are a rule under a heading.
_GAP = re.compile(r"[\s,;|\"]*(?:--?|[\u2013\u2014]|nan)(?:[\s,;|\"]\D*)?", re.I)
_MISSING = re.compile(r"\W*f_?missing\b", re.I)  # FOAM's mark of a gap
_TOTAL = re.compile(r"(?:totals?|sum|mean|average)\b", re.I)
_NO_ROWS = "no rows of numbers were found: give a list of frequencies or periods"
_RULE = re.compile(r"[-=+_|:\s,;\"]*")


@dataclass
class Sheet:
    """The cells of a list, as text.

    Attributes
    ----------
    rows : list of list of str
        Each has `width` cells.
    places : list of str
        Where each row is in the file, for messages.
    header : list of str
        The lines above the rows, among which the headings are to be found.
    headings : list of Heading
        For a format that names its columns itself.
    after_gap : set of int
        The rows that follow a gap.
    pattern_starts : set of int
        The rows that follow a line of asterisks, and so start a new pattern.
    """

    rows: list[list[str]] = field(default_factory=list)
    places: list[str] = field(default_factory=list)
    width: int = 0
    header: list[str] = field(default_factory=list)
    separator: str = ""
    headings: list[Heading] = field(default_factory=list)
    after_gap: set[int] = field(default_factory=set)
    pattern_starts: set[int] = field(default_factory=set)
    warnings: list[str] = field(default_factory=list)

    def numbers(self, column: int) -> Array:
        """Convert a column, with NaN for each cell that is not a finite number."""
        values = np.array([number(row[column]) for row in self.rows])
        return np.where(np.isfinite(values), values, np.nan)

    def refuse(self, bad: np.ndarray, column: int, name: str, cause: str) -> None:
        """Raise an error for the first of the `bad` rows, if there is one."""
        if bad.any():
            row = int(bad.argmax())
            cell = self.rows[row][column]
            shown = repr(cell[:40]) if cell else "empty"
            raise ReadError(f"{self.places[row]}, column {column + 1}: {name} is {shown}, {cause}")

    def is_blank(self, column: int) -> np.ndarray:
        """Tell which cells of a column were left without a value on purpose."""
        return np.array([is_void(row[column]) or row[column].lower() == "nan" for row in self.rows])


def astropy_sheet(source: Source) -> Sheet:
    """Take the cells of an ECSV or FITS table."""
    table = astropy_files.load(source)
    headings = [
        Heading(name, str(getattr(table[name], "unit", "") or "")) for name in table.colnames
    ]
    columns = [
        np.ma.array(getattr(table[name], "value", table[name])).tolist() for name in table.colnames
    ]
    rows = [
        ["" if cell is None else str(cell) for cell in row] for row in zip(*columns, strict=True)
    ]
    places = [f"row {row + 1}" for row in range(len(rows))]
    return Sheet(rows, places, len(headings), headings=headings)


def text_sheet(source: Source) -> Sheet:
    """Cut a text into header lines and rows. A line among the rows that is not one is refused."""
    if not source.text:
        raise ReadError("this is not text, nor an ECSV or FITS table: give a list of frequencies")
    if source.text.count(b"\n") > _MOST_LINES:
        raise ReadError(f"a list may have {_MOST_LINES} lines at most: give peaks, not a spectrum")
    lines = [line[:LONGEST_LINE] for line in source.text.decode(errors="replace").split("\n")]
    dialect = _dialect_of(lines)
    cells = [_cells(line, dialect) for line in lines]
    regular = [index for index, row in enumerate(cells) if _is_row(row, dialect)]
    if not regular:
        raise ReadError(_NO_ROWS)
    first, last = _first_row(cells, regular[0], dialect), regular[-1]
    sheet = Sheet(header=[line for line in lines[:first] if line.strip(' \t,;"')])
    sheet.separator, footnotes = dialect.separator, []
    # A row such as "250,40" was read as one number with a decimal comma. If the heading above it
    # has a comma too, it may as well be two columns.
    heading_and_row = [*sheet.header[-1:], lines[first]]
    if dialect.width == 1 and sum("," in line.strip(", ") for line in heading_and_row) == 2:
        raise ReadError(
            f"line {first + 1} could hold two whole numbers, or one with a decimal comma: write "
            "the numbers with decimal points"
        )
    for index in range(first, len(lines)):
        line, row = lines[index], cells[index]
        if _END_OF_PATTERN.fullmatch(line):
            sheet.pattern_starts.add(len(sheet.rows))
        elif _GAP.fullmatch(line) or _MISSING.match(line):
            sheet.after_gap.add(len(sheet.rows))
        elif not any(row) or _RULE.fullmatch(line) or line in sheet.header:
            continue
        elif _TOTAL.match(row[0]) or (
            index > last and not (is_number(row[0]) or is_mostly_numbers(row))
        ):
            footnotes.append(index + 1)
        else:
            _check_width(row, dialect, index + 1, is_first=not sheet.rows)
            sheet.rows.append(row)
            sheet.places.append(f"line {index + 1}")
    if len(footnotes) > len(sheet.rows):
        raise ReadError(f"line {footnotes[0]} and most others are not rows of a list of numbers")
    if footnotes:
        sheet.warnings.append(f"from line {footnotes[0]} on, words are taken as a footnote")
    sheet.width = max(map(len, sheet.rows))
    sheet.rows = [row + [""] * (sheet.width - len(row)) for row in sheet.rows]
    _use_decimal_points(sheet)
    return sheet


def _dialect_of(lines: list[str]) -> Dialect:
    """Find the separator, and the shape of a regular row: which of its cells hold numbers.

    `Dialect.of` does so for rows of two numbers or more. A list may have only one number in each
    row, perhaps beside a name, so that case is tried first.
    """
    filled = [
        line
        for line in lines
        if re.search(r"\d", line) and not line.lstrip().startswith(tuple(COMMENT_MARKS))
    ]
    sample = filled[:: math.ceil(len(filled) / _SAMPLED_LINES) or 1]
    if not sample:
        raise ReadError(_NO_ROWS)
    for separator in (";", "\t", ",", ""):
        rows = [_cells(line, Dialect(separator, width=1)) for line in sample]
        # A cell that holds several numbers shows that this is not the separator.
        one_number = [row for row in rows if sum(map(_holds_numbers, row)) == 1]
        one_number = [
            row for row in one_number if any(is_number(cell) and " " not in cell for cell in row)
        ]
        if len(one_number) >= len(rows) / 2:
            return Dialect(
                separator, width=max(map(len, one_number)), shape=shape_of(one_number[-1])
            )
    return Dialect.of(sample)


def _holds_numbers(cell: str) -> bool:
    return any(map(is_number, re.split(r"[\s,;\"]", cell)))


def _cells(line: str, dialect: Dialect) -> list[str]:
    """Cut a line into cells, without the empty ones that a spreadsheet puts at its end."""
    cells = dialect.cells(line.rstrip(", \t") if dialect.width == 1 else line)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_row(cells: list[str], dialect: Dialect) -> bool:
    """Tell whether a line has numbers where a regular row has them, and is not "1 2 3 ..."."""
    is_ruler = len(cells) > 2 and cells == [str(k + 1) for k in range(len(cells))]
    has_digits = any(is_number(cell) and re.search(r"\d", cell) for cell in cells)
    return has_digits and not is_ruler and not dialect.departures(cells)


def _first_row(cells: list[list[str]], first_regular: int, dialect: Dialect) -> int:
    """Find the line on which the rows start.

    A damaged row just above the first regular one is included. It is then refused with its line
    number, and not silently taken for a line of the header.
    """
    first = first_regular
    for index in reversed(range(first)):
        row = cells[index]
        has_fraction = any(is_number(cell) and re.search(r"[.,]\d", cell) for cell in row)
        starts_like_a_row = bool(row) and is_number(row[0]) == dialect.shape[0]
        has_one_bad_cell = len(row) == dialect.width > 1 and dialect.departures(row) == 1
        # In a list of one column, that is a word such as "2.4x".
        is_mistyped = len(row) == dialect.width == 1 and re.fullmatch(r"\S?\d+\S*", row[0])
        if is_mistyped or (
            has_fraction and (has_one_bad_cell or (starts_like_a_row and is_mostly_numbers(row)))
        ):
            first = index
        elif any(row):
            break
    return first


def _check_width(cells: list[str], dialect: Dialect, line: int, is_first: bool) -> None:
    """Refuse a row whose values may have slipped into other columns."""
    expected = len(dialect.shape)
    if dialect.delimited and dialect.width > 1:
        fits = len(cells) <= dialect.width and sum(map(bool, cells)) >= min(expected, 2)
    else:
        # A row may end with a remark, but not with a further number. The exception is FOAM's first
        # row, which adds two numbers or more: the star's temperature and its error, for example.
        has_more_numbers = len(cells) > expected and is_number(cells[expected])
        is_foams_first_row = is_first and len(cells) >= expected + 2
        fits = len(cells) >= expected and (not has_more_numbers or is_foams_first_row)
    if not fits:
        raise ReadError(
            f"line {line} has {len(cells)} value(s) instead of {expected}: mend or remove that "
            "line, or start it with # if it is a comment"
        )


def _use_decimal_points(sheet: Sheet) -> None:
    """Respell the numbers that have decimal commas or separators of thousands."""
    numeric = [[k for k, cell in enumerate(row) if is_number(cell)] for row in sheet.rows]
    # Each row keeps its line, so that a message about an ambiguous number names the right one.
    lines = [int(place.split()[1]) for place in sheet.places]
    text = [""] * lines[-1]
    for line, row, columns in zip(lines, sheet.rows, numeric, strict=True):
        text[line - 1] = " ".join(re.sub("[ '\u2019]", "", row[k]) for k in columns)
    respelled, warning = with_decimal_points("\n".join(text).encode(), 1)
    text = respelled.decode().split("\n")
    for line, row, columns in zip(lines, sheet.rows, numeric, strict=True):
        for k, cell in zip(columns, text[line - 1].split(), strict=True):
            row[k] = cell
    sheet.warnings += [warning] if warning else []
