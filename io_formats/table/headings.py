"""The names and units of a text table's columns, from the lines above its rows."""

import re
from collections.abc import Iterator

from io_formats.table.columns import Heading, by_header, heading
from io_formats.table.dialect import (
    BYTE_BY_BYTE,
    COMMENT_MARKS,
    Dialect,
    is_number,
    split_delimited,
)
from rubis.common.limits import MAX_COLUMNS
from rubis.common.unit_names import plain_text

_LINES_SEARCHED = 6  # above the rows: names, units, rules, a remark and a layer's name
_UNIT = re.compile(r"[(\[]? ?(?:[ck]m|k?g ?/? ?c?[cm].{0,5})[)\]]?", re.I)
_BRACKETED = r"\([^)]{0,80}\)|\[[^\]]{0,80}\]"
_NAME_AND_UNIT = re.compile(rf'"[^"]*"|[^\s(\[]+(?: ?(?:{_BRACKETED}))?\S*|{_BRACKETED}')
# Words that never head a column alone, and so belong to the next one.
_QUALIFIERS = r"(?:log(?:10)?|ln|lg|angular|rotation(?:al)?|cylindrical|enclosed|mean) (?=\w)"
_QUALIFIED_NAME = re.compile(rf"(?:{_QUALIFIERS})?(?:{_NAME_AND_UNIT.pattern})", re.I)
_PHRASE = re.compile(r"\S+(?: \S+)*")  # two blanks part the headings of fixed-width columns
_KEYWORD = re.compile(r"^\s*(?:columns|variables|fields) *[:=]?\s", re.I)


def find_headings(titles: list[str], dialect: Dialect) -> tuple[list[Heading], int | None]:
    """One heading a column, and the index of the last title that they were taken from.

    They come from a journal's byte-by-byte description, which has no such index, or from the title
    that names the most quantities. It may leave the columns of a remark unnamed.
    """
    described = [match for title in titles if (match := BYTE_BY_BYTE.match(_uncommented(title)))]
    if len(dialect.shape) <= len(described) <= dialect.width:
        unnamed = [Heading("")] * (dialect.width - len(described))
        return [Heading(match[2], match[1]) for match in described] + unnamed, None
    candidates: list[tuple[list[Heading], int | None]] = []
    for k in range(max(len(titles) - _LINES_SEARCHED, 0), len(titles)):
        if names := _names(titles[k], dialect):
            headings = [heading(name) for name in names]
            if any(map(is_number, names)) and not by_header(headings):
                continue  # more likely a row that is damaged, or has a layer's name
            candidates.append((headings, k))
            for below in range(k + 1, min(k + 3, len(titles))):  # a rule may lie between
                if units := _units(titles[below], titles[k], dialect):
                    pairs = zip(headings, units, strict=True)
                    candidates.append(([Heading(h.name, h.unit or u) for h, u in pairs], below))
    return max(reversed(candidates), key=lambda found: _merit(found[0]), default=([], None))


def ways_to_split(title: str, separator: str = "", most: int = MAX_COLUMNS) -> Iterator[list[str]]:
    """The ways in which a line may hold the names of at `most` so many columns."""
    title = _KEYWORD.sub("", _uncommented(title)).strip(" ")
    ways = []
    if len(separator) == 1 and separator in title:  # an empty heading then keeps its place
        ways += [split_delimited(text, separator) for text in (title, title.rstrip(separator))]
    for mark in ";,\t|&":
        if mark in title:
            ways.append([part for part in split_delimited(title, mark) if part.strip()])
    ways += [pattern.findall(title) for pattern in (_NAME_AND_UNIT, _PHRASE, _QUALIFIED_NAME)]
    if title[:1] in "([":
        ways.append(re.findall(_BRACKETED, title))
    for parts in ways:
        if len(parts) <= most:
            yield [plain_text(part[:200]).strip(" \"'\\") for part in parts]


def _uncommented(title: str) -> str:
    """With blanks for its comment marks, so that every word keeps its place."""
    title = title.replace("\0", " ").rstrip("\n")
    return title.lstrip(COMMENT_MARKS + " ").rjust(len(title))


def _merit(headings: list[Heading]) -> tuple[int, int]:
    chosen = by_header(headings).values()
    return len(chosen), sum(choice.factor is not None for choice in chosen)


def _names(title: str, dialect: Dialect) -> list[str]:
    fitting = [
        parts + [""] * (dialect.width - len(parts))
        for parts in ways_to_split(title, dialect.separator, dialect.width)
        if len(dialect.shape) <= len(parts)
        if any(re.search(r"[^\W\d]", part) and not is_number(part) for part in parts)
    ]
    return fitting[0] if fitting else []


def _units(title: str, names: str, dialect: Dialect) -> list[str]:
    """The units in a line of their own. Where some are blank, each goes to the name above it."""
    units = _names(title, dialect)
    if not units and len(above := list(_PHRASE.finditer(_uncommented(names)))) == dialect.width:
        below = {
            k: unit[0]
            for unit in _PHRASE.finditer(_uncommented(title))
            for k in range(*unit.span())
        }
        units = [next((below[k] for k in range(*name.span()) if k in below), "") for name in above]
    if not any(_UNIT.fullmatch(unit) for unit in units):
        return []
    return [re.sub(r"^[(\[](.*)[)\]]$", r"\1", unit).strip() for unit in units]
