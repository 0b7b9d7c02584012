"""GYRE's summary files, in HDF5 and in text, with whichever items their author asked for."""

import math
import re
from typing import Any

import numpy as np

from io_formats._parsing.hdf5_file import guarded
from io_formats._parsing.number_blocks import NumberBlock, NumberTable
from io_formats._parsing.source import Source
from io_formats._parsing.tokens import number, words
from rubis import ReadError, constants
from rubis.common.text import NOT_ASCII, printable
from rubis.common.units import frequency, measure
from rubis.modes._table import ModeTable, completed

Items = dict[str, Any]  # each is an array with a value for each mode, or a scalar

# Our columns, by the items that hold them. The last five are those that we add to a summary.
_COLUMNS = {"l": "l", "m": "m", "n_pg": "n", "E_norm": "inertia", "beta": "beta"} | {
    "k_pattern": "k",
    **{name: name for name in ("dominant_degree", "eigenvalue", "error", "visibility")},
}
_LABELS = ("l", "m", "n_pg", "k_pattern", "dominant_degree")
_UNKNOWN_LABEL = -999_999  # what we write for a mode that has none
_COMPLEX = ("omega", "freq")
_REAL = (*_COLUMNS, "M_star", "R_star", "Omega_rot_ref", "G_GRAVITY")
_TEXT = ("freq_units", "freq_frame", "warnings", "notes")
_HERTZ = {"HZ": 1.0, "UHZ": 1e-6, "RAD_PER_SEC": 1 / (2 * math.pi), "CYC_PER_DAY": 1 / 86400}
_HEADER_LINES = 50  # GYRE writes 6, and the rest is room for titles that people add
_NOT_A_SUMMARY = (
    "this is not a file of modes: it is neither our ECSV or FITS table, nor a GYRE summary with "
    "the item omega or freq"
)


def read(source: Source, options: dict[str, Any]) -> tuple[ModeTable, list[str]]:
    """Read a summary, and list the warnings to issue.

    Each option that is used is removed from `options`, so that the caller can report the others.
    """
    items = _hdf5_items(source) if source.is_hdf5 else _text_items(source)
    arrays = {name: values for name, values in items.items() if np.ndim(values)}
    if not arrays.keys() & set(_COMPLEX):
        is_detail = items.keys() & set(_COMPLEX)
        raise ReadError(
            "this is GYRE's detail file of one mode: give its summary"
            if is_detail
            else _NOT_A_SUMMARY
        )
    if len(lengths := {values.size for values in arrays.values()}) > 1:
        raise ReadError(
            f"the items have different lengths, {sorted(lengths)}: write the file again"
        )
    unknown = np.full(lengths.pop(), np.nan)
    columns = {
        column: items[item] + np.zeros(unknown.size)
        for item, column in _COLUMNS.items()
        if item in items
    }
    for item in items.keys() & set(_LABELS):
        values = columns[_COLUMNS[item]]
        if (fractional := np.flatnonzero(values % 1 != 0)).size:
            row = fractional[0]
            raise ReadError(f"{item} is {values[row]} for mode {row + 1}, not a whole number")
        values[values == _UNKNOWN_LABEL] = np.nan

    meta = {key: _printable_lines(items.get(key, "")) for key in ("warnings", "notes")}
    if "m" not in columns:
        columns["m"] = np.zeros(unknown.size)
        meta["notes"].append("the summary has no item m, so m is taken as 0, GYRE's default")
    if "freq_frame" not in items and "freq" in items and np.any(items.get("m", True)):
        meta["notes"].append("the summary has no freq_frame: it is taken as INERTIAL, the default")
    hertz, omega_unit, warnings = _inertial_frequency(items, options)
    hertz = unknown if hertz is None else hertz
    # k is found here only for the parity: the pressure perturbation is symmetric about the equator
    # if k is even, in r modes too.
    # GYRE gives r modes the labels of g modes, so k is unknown where the frequency is negative.
    is_positive = np.real(items["omega" if "omega" in items else "freq"]) >= 0
    k = np.where(is_positive, columns.get("l", unknown) - np.abs(columns["m"]), np.nan)
    k = np.where(np.isnan(columns.get("k", unknown)), k, columns.get("k", unknown))
    with np.errstate(divide="ignore"):
        columns |= {
            "input": [printable(source.name, NOT_ASCII)] * unknown.size,
            "parity": np.select([k % 2 == 0, k % 2 == 1], ["even", "odd"], ""),
            "label_lost": np.zeros(unknown.size, bool),
            "frequency": hertz.real,
            "period": 1 / np.abs(hertz.real),
            "growth_rate": np.where(np.isnan(hertz), np.nan, 2 * math.pi * hertz.imag),
            "angular_velocity": items.get("Omega_rot_ref", np.nan) * omega_unit
            + np.zeros(unknown.size),
        }
    columns.setdefault("eigenvalue", np.real(items.get("omega", unknown)))
    meta["warnings"] += warnings
    return completed(columns, meta), warnings


def _printable_lines(text: Any) -> list[str]:
    return [printable(line, NOT_ASCII) for line in str(text).splitlines()]


def _inertial_frequency(
    items: Items, options: dict[str, Any]
) -> tuple[np.ndarray | None, Any, list[str]]:
    """Find the complex frequencies in Hz, the unit of omega in rad/s, and the warnings to issue.

    ``freq`` is preferred, since GYRE does not state the G with which ``omega`` was scaled.
    """
    units = str(items.get("freq_units", "")).strip().upper()
    frame = str(items.get("freq_frame", "INERTIAL")).strip().upper()
    to_hertz = _HERTZ.get(units)
    if not units and "freq" in items and "unit" in options:
        to_hertz = _hertz_in(options.pop("unit"))
    freq = items["freq"] * to_hertz if to_hertz and "freq" in items else None
    # All frames agree for m = 0, but a summary without the item m does not show that m is 0.
    is_inertial_frame = frame == "INERTIAL" or ("m" in items and not np.any(items["m"]))
    is_inertial = freq is not None and is_inertial_frame
    omega = items.get("omega", items.get("freq") if units == "NONE" and is_inertial_frame else None)

    mass, radius = items.get("M_star", np.nan), items.get("R_star", np.nan)
    if not is_inertial and omega is not None:
        if "M_star" not in items and "mass" in options:
            mass = measure(options.pop("mass"), "g", "mass", "2Msun", bare=True)
        if "R_star" not in items and "radius" in options:
            radius = measure(options.pop("radius"), "cm", "radius", "2Rsun", bare=True)
    if np.any(mass <= 0) or np.any(radius <= 0):
        raise ReadError("the mass and the radius must be positive")
    omega_unit = np.sqrt(items.get("G_GRAVITY", constants.G) * mass / np.power(radius, 3.0))
    if is_inertial:
        return freq, omega_unit, []
    if omega is not None and np.isfinite(omega_unit).all():
        return omega * omega_unit / (2 * math.pi), omega_unit, []
    remedies = ["give mass= and radius=, which scale omega"] if omega is not None else []
    if "freq" in items and freq is None and not units and is_inertial_frame:
        remedies.append("give unit=, the unit of freq")
    is_corotating = "freq" in items and not is_inertial_frame
    cause = f"has freq in the frame {frame}" if is_corotating else "does not give them in Hz"
    remedy = ", or ".join(remedies) or "write it again, with omega, M_star and R_star"
    return (
        None,
        omega_unit,
        [f"the inertial frequencies are NaN, since the summary {cause}: {remedy}"],
    )


def _hertz_in(unit: Any) -> float:
    """Convert a unit of frequency, in GYRE's spelling or in ours, to Hz."""
    if (known := _HERTZ.get(str(unit).upper())) is not None:
        return known
    # `frequency` accepts periods too. A unit of period shows in that two of it are the slower.
    once, twice = (frequency(f"{count} {unit}", "unit") for count in (1, 2))
    if not once.in_hertz or twice.value < once.value:
        raise ReadError(f"unit must be one of frequency, such as uHz or c/d, not {unit!r}")
    return once.value


def _hdf5_items(source: Source) -> Items:
    """Read the items that we use. GYRE 5 has M_star and R_star as attributes."""
    file = source.hdf5
    if file.attribute("content") == "eigenfunctions":
        raise ReadError("this file holds eigenfunctions: open it with an HDF5 reader, such as h5py")
    items: Items = {name: file.attribute(name) or "" for name in _TEXT if file.has_attribute(name)}
    for name in (*_REAL, *_COMPLEX):
        if name in file.paths and name in _COMPLEX:
            dataset = file.dataset(name)
            with guarded():
                kinds = [(part, dataset.dtype[part].kind) for part in dataset.dtype.names or ()]
                if kinds != [("re", "f"), ("im", "f")] or dataset.ndim != 1:
                    raise ReadError(f"the dataset {name!r} must list complex numbers (re, im)")
                parts = dataset[()]
            items[name] = parts["re"] + 1j * parts["im"]
        elif name in file.paths:
            items[name] = file.array(name)
        elif file.has_attribute(name):
            items[name] = math.nan if name in _COMPLEX else file.number(name)
    return items


def _text_items(source: Source) -> Items:
    """Read the items that we use.

    A summary has a line of names for its scalars, if it has any, and then one for its columns. Each
    is recognised by the line "1 2 3 ..." above it, or else by holding Re(omega) or Re(freq).
    """
    filled = [(index, words(line)) for index, line in source.filled_lines(_HEADER_LINES)]
    named = [
        place
        for place, (_, cells) in enumerate(filled)
        if cells and all(re.fullmatch(r"[A-Za-z][\w()]*", cell) for cell in cells)
        if (place and filled[place - 1][1] == [str(k + 1) for k in range(len(cells))])
        or {"Re(omega)", "Re(freq)"} & set(cells)
    ]
    if not named:
        raise ReadError(_NOT_A_SUMMARY)
    items: Items = {}
    if len(named) > 1:
        for name, word in zip(filled[named[0]][1], filled[named[0] + 1][1], strict=False):
            name = name.removeprefix("Re(").removesuffix(")")
            if name in (*_TEXT, *_REAL, *_COMPLEX):
                items[name] = word.strip("'") if name in _TEXT else number(word)

    index, names = filled[named[1] if len(named) > 1 else named[0]]  # those of the columns
    block = NumberBlock(source, index + 1)
    # `NumberBlock.table` is for models, which have two rows or more.
    is_short = block.count in (0, len(names))
    rows = block.count // len(names)
    table = NumberTable(block, 0, rows, len(names)) if is_short else block.table(len(names))

    def column(name: str) -> np.ndarray:
        may_be_nan = name in ("E_norm", "beta", "visibility")
        return table.column(names.index(name), name, strict=not may_be_nan)

    items |= {name: column(name) for name in _REAL if name in names}
    for name in _COMPLEX:
        if f"Re({name})" in names:
            imaginary = column(f"Im({name})") if f"Im({name})" in names else 0.0
            items[name] = column(f"Re({name})") + 1j * imaginary
    return items
