"""GYRE's summary file as text: a label, three lines of scalars, two of headings, and the rows."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from exporters._common.output import Output
from exporters.modes.gyre_items import summary_of
from rubis.modes import Modes


def render(
    modes: Modes,
    paths: tuple[Path, ...],
    *,
    freq_units: str = "UHZ",
    items: str | Sequence[str] | None = None,
) -> Output:
    """Write the summary, by default in a form that pygyre, tomso and wsssss can all use.

    wsssss assumes microhertz, and its ``get_frequencies`` fails on any file with the item omega.
    """
    summary = summary_of(modes, freq_units, items, left_out=["omega"])
    columns: dict[str, np.ndarray] = {}
    for name, values in summary.items.items():
        if np.iscomplexobj(values):
            columns |= {f"Re({name})": values.real, f"Im({name})": values.imag}
        else:
            columns[name] = values
    lines = [
        "",  # the label, which wsssss needs blank
        *_headings(summary.scalars),
        _line(summary.scalars.values()),
        *_headings(columns),
        *map(_line, zip(*map(_cells, columns.values()), strict=True)),
    ]
    warnings = list(summary.warnings)
    if modes.warnings:
        warnings.append(
            "GYRE's text summary has no place for the warnings about these modes: save them as "
            ".ecsv, .fits or .h5 too"
        )
    return Output(["\n".join(lines) + "\n"], summary.notes, warnings, {"modes": len(modes)})


def _headings(names: Iterable[str]) -> list[str]:
    numbered = dict(enumerate(names, 1))
    return [_line(numbered), _line(numbered.values())]


def _cells(values: np.ndarray) -> list[str]:
    """Format numbers with all their digits. wsssss reads NaN only in this spelling."""
    if values.dtype.kind == "i":
        return list(map(str, values.tolist()))
    return [f"{value:.16E}".replace("NAN", "NaN") for value in values.tolist()]


def _line(cells: Iterable[object]) -> str:
    return " ".join(f"{cell:>25}" for cell in cells)
