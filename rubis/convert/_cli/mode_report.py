"""The modes of a record, as tables of 80 columns."""

import math
from collections.abc import Callable, Iterator
from itertools import groupby

from rubis.common.display import DAY, HOUR, counted
from rubis.convert._cli.layout import WIDTH, Rows, wrap
from rubis.convert._job.record import Record

_MICRO = 1e6
_ROOM = WIDTH - 2  # within a section
_ROOMY_CELL = 12
_CLEAR_PURITY = 0.8  # see `Mode.purity`
_MIXED, _LOST, _GROWING = "~", "?", "!"
_MARKS = {
    _MIXED: "the mode has mixed with another at an avoided crossing",
    _LOST: "the label is in doubt",
    _GROWING: "the mode grows, so the model is unstable",
}

Column = tuple[str, str, Callable[[Record], str]]  # two lines of heading, and the cell of a mode


def mode_rows(record: Record, verbose: bool) -> Rows:
    return (("", line) for line in _lines(record, verbose))


def _lines(record: Record, verbose: bool) -> Iterator[str]:
    modes = record["modes"]
    by_label = all(mode["purity"] is not None for mode in modes)
    if not modes:
        yield "There is no mode in this range."
    elif by_label and not verbose and len({mode["m"] for mode in modes}) > 1:
        yield from _sentences(
            "Frequencies in microhertz, in the inertial frame; m > 0 is prograde."
        )
        yield from _multiplets(modes)
    else:
        yield from _sentences(
            "Frequencies are in the inertial frame, and m > 0 is prograde. The visibility is at "
            f"an inclination of {record['inclination_degrees']:.4g} degrees."
        )
        yield ""
        yield from _listing(modes, by_label)
    yield ""
    marks = {mark for mode in modes for mark in _marks(mode)}
    yield from (f"{mark} {meaning}" for mark, meaning in _MARKS.items() if mark in marks)
    if modes:
        yield from _sentences(_overview(modes, record["modes_seconds"], by_label))
    for note in record["modes_notes"]:
        yield from _sentences(f"Note: {note}.")


def _multiplets(modes: list[Record]) -> Iterator[str]:
    """For each degree, a row for each radial order and a column for each m."""
    for degree, group in groupby(modes, lambda mode: mode["l"]):
        cells = {(mode["n"], mode["m"]): _frequency(mode) for mode in group}
        orders, azimuths = (sorted({label[k] for label in cells}) for k in (0, 1))
        title = f"l = {degree}  n"
        left = max(len(title), *(len(str(order)) for order in orders))
        width = 1 + max(map(len, cells.values()))
        blocks = math.ceil(len(azimuths) / ((_ROOM - left) // width))
        per_block = math.ceil(len(azimuths) / blocks)
        width = max(width, min(_ROOMY_CELL, (_ROOM - left) // per_block))
        for first in range(0, len(azimuths), per_block):
            shown = azimuths[first : first + per_block]
            yield ""
            yield title.rjust(left) + "".join(f"m = {_signed(m)} ".rjust(width) for m in shown)
            for order in orders:
                yield f"{order:>{left}}" + "".join(cells[order, m].rjust(width) for m in shown)


def _listing(modes: list[Record], by_label: bool) -> Iterator[str]:
    """A row for each mode."""
    columns: list[Column] = []
    labelled = all(mode["n"] is not None for mode in modes)
    if labelled:
        columns.append(("", "l", lambda mode: str(mode["l"])))
        columns.append(("", "n", lambda mode: str(mode["n"])))
    columns.append(("", "m", lambda mode: _signed(mode["m"])))
    if not labelled:
        columns.append(("", "parity", lambda mode: mode["parity"]))
        columns.append(("main", "degree", lambda mode: str(mode["dominant_degree"])))
    unit, length = _unit_of_period(modes)
    columns += [
        ("frequency ", "(uHz) ", _frequency),
        ("period", f"({unit})", lambda mode: _number(mode["period"], "#.6g", 1 / length)),
        ("", "w/Omega_K", lambda mode: _number(mode["eigenvalue"], "#.7g")),
        ("relative", "error", lambda mode: _number(mode["error"], ".0e")),
        ("", "visibility", lambda mode: _number(mode["visibility"], ".3f")),
    ]
    if by_label:
        columns.append(("", "purity", lambda mode: _number(mode["purity"], ".2f")))
    cells = [[top, bottom, *map(cell, modes)] for top, bottom, cell in columns]
    widths = [max(map(len, column)) for column in cells]
    gap = "  " if sum(widths) + 2 * len(widths) <= WIDTH else " "
    for row in zip(*cells, strict=True):
        yield gap.join(cell.rjust(width) for cell, width in zip(row, widths, strict=True))


def _overview(modes: list[Record], seconds: float, by_label: bool) -> str:
    text = f"{counted(len(modes), 'mode')} in {seconds:.2f} s."
    if errors := [mode["error"] for mode in modes if mode["error"] is not None]:
        text += f" The largest estimated error is {max(errors):.0e}, relative."
    if by_label and (purity := min(mode["purity"] for mode in modes)) < 1:
        text += f" The least purity of a label is {purity:.0%}."
    return text


def _unit_of_period(modes: list[Record]) -> tuple[str, float]:
    """Days for g modes, and minutes for the p modes of dwarfs, as observers have them."""
    longest = max(mode["period"] or 0 for mode in modes)
    return ("d", DAY) if longest > 2 * HOUR else ("min", 60) if longest > 120 else ("s", 1)


def _frequency(mode: Record) -> str:
    return _number(mode["frequency"], "#.7g", _MICRO) + (_marks(mode)[:1] or " ")


def _marks(mode: Record) -> str:
    mixed = mode["purity"] is not None and mode["purity"] < _CLEAR_PURITY
    return _GROWING * bool(mode["growth_rate"]) + (_LOST if mode["label_lost"] else _MIXED * mixed)


def _signed(m: int) -> str:
    return f"{m:+d}" if m else "0"


def _number(value: float | None, form: str, scale: float = 1) -> str:
    return "-" if value is None else format(value * scale, form)


def _sentences(text: str) -> list[str]:
    return wrap(text, 2)
