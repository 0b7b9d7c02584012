"""Decide whether the commas in a table's numbers are decimal marks or thousands separators.

A number such as 1,274 can be read both ways. The other numbers of the table usually settle it:
0,125 can only have a decimal comma, and 1,274.5 only a thousands separator.
"""

import io
import math
import re
from itertools import islice, pairwise

from rubis import ReadError

_RESAVE = "save the table with decimal points, and without thousands separators"
# Only this many rows are searched for neighbouring values whose sizes settle the question.
_MAX_ROWS_COMPARED = 20_000


def _grouped_by(mark: str, other: str) -> str:
    """Return the pattern of a number with the thousands `mark` and the decimal mark `other`."""
    return rf"[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})++(?:[{other}]\d*+)?(?!\S)"


def _only_a_decimal(mark: str, other: str) -> re.Pattern[bytes]:
    """Match a number in which `mark` can only be a decimal mark, such as 0,125 or 13,09."""
    number = rf"[\d{other}]*+[{mark}]\d*+(?:[eEdD][-+]?\d++)?(?!\S)"
    return re.compile(rf"(?<!\S)[-+]?(?!{_grouped_by(mark, other)}){number}".encode())


def _only_groups(mark: str, other: str) -> re.Pattern[bytes]:
    """Match a number in which `mark` can only separate thousands, such as 1,274.5 or 1,274,500."""
    twice = rf"(?=\d++[{mark}]\d++[.,]\d)"
    return re.compile(rf"(?<!\S)[-+]?{twice}{_grouped_by(mark, other)}".encode())


_DECIMAL_COMMA, _DECIMAL_POINT = _only_a_decimal(",", "."), _only_a_decimal(".", ",")
_GROUPING_COMMA, _GROUPING_POINT = _only_groups(",", "."), _only_groups(".", ",")
_COMMA, _POINT = (
    re.compile(rf"(?<!\S)[-+]?\d++[{mark}]\d[\d.,]*+(?!\S)".encode()) for mark in ",."
)


def with_decimal_points(rows: bytes, first_line: int) -> tuple[bytes, str | None]:
    """Rewrite blank-separated `rows` with decimal points and without thousands separators.

    Also returns a warning if the numbers could be read in two ways, or else None. A table that
    clearly uses both conventions is refused. `first_line` numbers the rows in messages.
    """
    comma = b"," in rows and (_DECIMAL_COMMA.search(rows) or _COMMA.search(rows))
    if not comma:
        return rows.replace(b",", b"?"), _warning_about_points(rows)

    def place(found: re.Match[bytes]) -> str:
        line = first_line + rows.count(b"\n", 0, found.start())
        return f"{found[0][:40].decode()} in line {line}"

    groups = _GROUPING_COMMA.search(rows)
    point = groups or _DECIMAL_POINT.search(rows)
    decimal = comma.re is _DECIMAL_COMMA
    if not (point or _GROUPING_POINT.search(rows) or _groups_judged_by_size(rows, b".")):
        point = _POINT.search(rows)
    if decimal and point:
        raise ReadError(
            f"the decimal mark is ambiguous, with {place(comma)} and {place(point)}: {_RESAVE}"
        )
    certain = bool(decimal or groups)
    grouping = bool(point)
    if not (certain or grouping) and (by_size := _groups_judged_by_size(rows, b",")) is not None:
        certain, grouping = True, by_size
    readings = [comma[0].replace(b",", mark)[:40].decode() for mark in (b".", b"")]
    taken, other = readings[::-1] if grouping else readings
    warning = (
        f"{place(comma)} is taken as {taken}, and so on, but it could be {other}: if it is, "
        + _RESAVE
    )
    table = (None, b",") if grouping else (bytes.maketrans(b",", b"."), b".")
    return rows.translate(*table), None if certain else warning


def _warning_about_points(rows: bytes) -> str | None:
    """Warn if the points of a table without commas look like thousands separators.

    They are read as decimal marks all the same.
    """
    if b"." not in rows or _DECIMAL_POINT.search(rows) or not _groups_judged_by_size(rows, b"."):
        return None
    return (
        "a number such as 1.274 follows one such as 956, and is taken as it stands: if it means "
        f"1274, {_RESAVE}"
    )


def _groups_judged_by_size(rows: bytes, mark: bytes) -> bool | None:
    """Tell whether `mark` separates thousands, assuming that each column varies smoothly.

    The result is True if 1,274 is next to 956 in a column, False if 12,978 is next to 13, and None
    if no such neighbours are found.
    """
    lines = filter(None, (line.split() for line in islice(io.BytesIO(rows), _MAX_ROWS_COMPARED)))
    for above, below in pairwise(lines):
        for pair in zip(above, below, strict=False):
            whole, marked = sorted(pair, key=lambda cell: mark in cell)
            digits = marked.replace(mark, b"", 1)
            if mark in marked and re.fullmatch(rb"-?[1-9]\d{0,2} -?\d{4,6}", whole + b" " + digits):
                return abs(int(digits) / int(whole)) < math.sqrt(1000)
    return None
