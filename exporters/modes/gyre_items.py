"""The items of a GYRE summary, computed from our modes. docs/mode-files.md describes each."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rubis import ExportError
from rubis.modes import Modes
from rubis.modes._table import columns_of

# GYRE has no mark for an unknown label, and its integers cannot be NaN.
UNKNOWN_LABEL = -999_999
# The value of `freq` for a frequency of 1 Hz.
_FREQ_UNITS = {"HZ": 1.0, "UHZ": 1e6, "RAD_PER_SEC": 2 * math.pi, "CYC_PER_DAY": 86400.0}
# Our own columns, for which GYRE has no item. GYRE uses k for a tidal harmonic, so ours is renamed.
_EXTRA_ITEMS = {name: name for name in ("eigenvalue", "error", "visibility")}
_EXTRA_LABELS = {"dominant_degree": "dominant_degree", "k_pattern": "k"}
_COLUMNS = ("l", "n", "m", "k", "frequency", "growth_rate", "inertia", "beta", "dominant_degree")


class Summary(NamedTuple):
    """A summary before it is given a format."""

    scalars: dict[str, str]
    items: dict[str, np.ndarray]  # of int32, float64 or complex128
    notes: list[str]
    warnings: list[str]


def summary_of(modes: Modes, freq_units: str, items: Any, left_out: Sequence[str] = ()) -> Summary:
    """Compute the `items` named or, by default, every available item except those `left_out`."""
    source = modes.model.source
    mass, radius = source.mass, source.photosphere or source.radius
    omega_unit = math.sqrt(source.G * mass / radius**3)
    units = {"NONE": 2 * math.pi / omega_unit, **_FREQ_UNITS}
    if (freq_units := str(freq_units).upper()) not in units:
        raise ExportError(f"freq_units must be one of {', '.join(units)}, not {freq_units!r}")
    columns = columns_of(modes, (*_COLUMNS, *_EXTRA_ITEMS), "a summary")
    frequency = columns["frequency"] + 1j * columns["growth_rate"] / (2 * math.pi)

    def label(name: str) -> np.ndarray:
        return np.nan_to_num(columns[name], nan=UNKNOWN_LABEL).astype(np.int32)

    def on_every_row(value: float | None) -> np.ndarray | None:
        return None if value is None else np.full(len(modes), value, float)

    known = {
        "id": np.arange(1, len(modes) + 1, dtype=np.int32),
        "l": label("l"),
        "m": label("m"),
        "n_pg": label("n"),
        "omega": frequency * units["NONE"],
        "freq": frequency * units[freq_units],
        "E_norm": columns["inertia"],
        "beta": None if modes.model.q else columns["beta"],
        "M_star": on_every_row(mass),
        "R_star": on_every_row(radius),
        "L_star": on_every_row(source.luminosity),
        "Omega_rot_ref": on_every_row(modes.model.angular_velocity / omega_unit),
        "G_GRAVITY": on_every_row(source.G),  # not an item of GYRE's, but needed to scale omega
        **{item: columns[name] for item, name in _EXTRA_ITEMS.items()},
        **{item: label(name) for item, name in _EXTRA_LABELS.items()},
    }
    available = {name: values for name, values in known.items() if values is not None}
    scalars = {"freq_units": freq_units, "freq_frame": "INERTIAL"}
    if items is None:
        names = [name for name in available if name not in left_out]
    else:
        listed = items.split(",") if isinstance(items, str) else items
        names = [name for each in listed if (name := str(each).strip()) not in scalars]
    if not names or not available.keys() >= set(names):
        lacking = ", ".join(name for name in names if name not in available) or "an empty list"
        raise ExportError(
            f"a summary of these modes has the items {', '.join(available)}, not {lacking}"
        )

    notes = [f"freq is in {freq_units}, in the inertial frame"]
    if items is None:
        notes += [f"{name} is left out by default: name it in items=" for name in left_out]
    warnings = []
    if unlabelled := int(np.isnan(columns["l"] + columns["n"]).sum()):
        warnings.append(
            f"{unlabelled} of the modes lack l or n, for which a GYRE summary has no mark: it "
            f"holds {UNKNOWN_LABEL} there"
        )
    return Summary(scalars, {name: available[name] for name in names}, notes, warnings)
