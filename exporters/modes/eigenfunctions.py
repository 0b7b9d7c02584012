"""Eigenfunctions and rotation kernels on a grid of levels and colatitudes, for any HDF5 reader.

docs/mode-files.md lists the datasets. All are arrays of real numbers with a ``unit`` attribute.
"""

import math
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import h5py
import numpy as np

from exporters._common.output import Output
from rubis import ExportError
from rubis.common.arrays import Array
from rubis.common.integers import whole_number
from rubis.common.limits import MAX_POINTS
from rubis.modes import Modes
from rubis.modes._sampling import FIELD_UNITS, ModeSampler, resolving_angles, resolving_levels
from rubis.modes._table import META_UNITS, ModeTable


def render(
    modes: Modes, paths: tuple[Path, ...], *, levels: Any = None, angles: int | None = None
) -> Output:
    """`levels` is a number of levels or an array of them, and `angles` a number of colatitudes."""
    if levels is None or np.ndim(levels) == 0:
        count = (
            levels if levels is None else whole_number(levels, "levels", 2, MAX_POINTS, ExportError)
        )
        level = resolving_levels(modes, count)
    else:
        level = _checked(levels)
    count = resolving_angles(modes) if angles is None else angles
    count = whole_number(count, "angles", 2, MAX_POINTS // level.size, ExportError)
    sampler = ModeSampler(modes.model, level, np.linspace(0, math.pi, count))
    notes = []
    if any(abs(mode.spin or 0) > 1 for mode in modes):
        notes.append(
            "the rotation kernels are of first order in the rate, which is a poor approximation "
            "for the modes whose spin parameter exceeds 1"
        )
    details = {"modes": len(modes), "levels": level.size, "angles": count}
    return Output([partial(_fill, modes, sampler)], notes, details=details)


def _checked(levels: Any) -> Array:
    try:
        level = np.array(levels, float)
    except (TypeError, ValueError):
        level = np.array(np.nan)
    rises = level.ndim == 1 and level.size and (np.diff(level, prepend=0, append=1) >= 0).all()
    if not rises:
        raise ExportError("levels must be a count, or a list of numbers that rise from 0 to 1")
    return level


def _fill(modes: Modes, sampler: ModeSampler, stream: BinaryIO) -> None:
    """Write one mode at a time, so that memory does not grow with their number."""
    table = ModeTable.of(modes)
    with h5py.File(stream, "w") as file:
        file.attrs["content"] = "eigenfunctions"
        file.attrs["convention"] = (
            "a perturbation is Re[array exp(i (m phi - w t))], where the array of xi_phi is i "
            "times xi_phi_over_i; the rms displacement on the photosphere is 1 cm"
        )
        for key, value in table.meta.items():
            name = f"{key} ({META_UNITS[key]})" if key in META_UNITS else key
            file.attrs[name] = "\n".join(value) if isinstance(value, list) else value
        for name, values in table.columns.items():
            stored = values.astype("S" if values.dtype.kind == "U" else float)
            file.create_dataset(f"modes/{name}", data=stored).attrs["unit"] = table.units[name]
        for name, values in sampler.background().items():
            file.create_dataset(name, data=values).attrs["unit"] = FIELD_UNITS[name]
        for row, mode in enumerate(modes):
            for name, values in sampler.sample(mode).items():
                parts = {name: values.real}
                if np.iscomplexobj(values) and values.imag.any():  # only a growing mode has one
                    parts[f"{name}_imaginary"] = values.imag
                for path, part in parts.items():
                    if path not in file:
                        file.create_dataset(path, (len(modes), *part.shape), float)
                        file[path].attrs["unit"] = FIELD_UNITS[name]
                    file[path][row] = part
