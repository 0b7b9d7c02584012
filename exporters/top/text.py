"""The text that both of TOP's formats share: rows of numbers, and the run parameters."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rubis import Model2D
from rubis.common.text import header_line

DEFAULT_SHIFT = 3.0  # in sqrt(G M/Req^3): near the first radial modes of a main-sequence star
_MIN_HARMONICS = 10  # for a rotating model, as in TOP's own example
# The flattening couples a low-order p mode to a number of harmonics that grows in proportion to
# omega. With this many, most such frequencies have converged to a few times 1e-5.
_HARMONICS_PER_OMEGA = 30


def rows(values: Any) -> str:
    """Format a table with one line per row, and the 17 digits that give back each number."""
    table = np.atleast_2d(values)
    if (table == table[:, :1]).all():  # as for a uniform rotation: format each row's value once
        return "".join(" ".join([f"{x:.16e}"] * table.shape[1]) + "\n" for x in table[:, 0])
    line = " ".join(["%.16e"] * table.shape[1]) + "\n"
    return (line * len(table)) % tuple(table.ravel().tolist())


def frequency_unit(name: str, value: float) -> tuple[str, dict[str, float]]:
    """Return a note and the details that state the unit of TOP's eigenvalues, `value` rad/s."""
    cyclic = value / (2 * math.pi) * 1e6
    note = (
        f"TOP's eigenvalues are in units of {name} = {value:.10g} rad/s: "
        f"multiply them by {cyclic:.10g} for microhertz"
    )
    return note, {"frequency_unit_rad_s": value, "frequency_unit_microhertz": cyclic}


def harmonics_for(model: Model2D, mode_degree: int = 0) -> int:
    """Return TOP's `nt` for low-order p modes up to a degree. It counts every other degree."""
    if not model.q:
        return max(2, mode_degree // 2 + 1)
    return max(_MIN_HARMONICS, round(_HARMONICS_PER_OMEGA * model.omega) + mode_degree // 2)


def run_parameters(
    model: Model2D,
    notes: Sequence[str],
    model_degree: int,
    harmonics: int,
    shift: float,
    format_keys: Mapping[str, object],
) -> str:
    """Return TOP's ``dati`` file, with the `notes` as comments.

    `model_degree` is the highest Legendre degree that the model's angles hold. `format_keys` are
    the parameters that only one of the two formats has.
    """
    # The quadrature must integrate the model times two harmonics, of degrees up to 2 nt.
    quadrature = max(model_degree + 1 + 4 * harmonics, 128)
    origin = header_line(model.source.provenance.path or "a model", 300)
    rotation = f"omega {model.omega:.10g}, {header_line(model.law, 300)}"
    lines = [
        f"# Written by rubis from {origin} ({rotation})",
        *(f"# {note}" for note in notes),
        f"nt = {harmonics}  # harmonics: raise it until the frequencies settle",
        f"lres = {quadrature}  # quadrature angles: at least {model_degree + 1}; raise it with nt",
        *(f"{key} = {value}" for key, value in format_keys.items()),
        "iparity = 0  # 0 for modes symmetric about the equator, 1 for the others",
        "m = 0  # a positive m is retrograde",
        f"shift = {shift:.4g}  # the eigenvalue to search around",
        "nsol = 4  # how many modes to find",
    ]
    return "\n".join(lines) + "\n"
