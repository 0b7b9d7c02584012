"""The text that both of TOP's formats share: rows of numbers, and the run parameters."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rubis import Model2D
from rubis.common.text import header_line


def rows(values: Any) -> str:
    """One line per row, with the 17 digits that give back each number exactly."""
    table = np.atleast_2d(values)
    if (table == table[:, :1]).all():  # as for a uniform rotation, or a model at rest
        return "".join(" ".join([f"{x:.16e}"] * table.shape[1]) + "\n" for x in table[:, 0])
    line = " ".join(["%.16e"] * table.shape[1]) + "\n"
    return (line * len(table)) % tuple(table.ravel().tolist())


def frequency_unit(name: str, value: float) -> tuple[str, dict[str, float]]:
    """A sentence and the figures for the unit of TOP's eigenvalues, given in rad/s."""
    cyclic = value / (2 * math.pi) * 1e6
    sentence = (
        f"TOP's eigenvalues are in units of {name} = {value:.10g} rad/s: "
        f"multiply them by {cyclic:.10g} for microhertz"
    )
    return sentence, {"frequency_unit_rad_s": value, "frequency_unit_microhertz": cyclic}


def run_parameters(
    model: Model2D, notes: Sequence[str], degree: int, shift: float, own: Mapping[str, object]
) -> str:
    """TOP's ``dati`` file for a model up to `degree` in angle, with a format's `own` keys."""
    harmonics = 10 if model.q else 2
    quadrature = max(degree + 1 + 4 * harmonics, 128)
    origin = header_line(model.source.provenance.path or "a model", 300)
    rotation = f"omega {model.omega:.10g}, {header_line(model.law, 300)}"
    lines = [
        f"# Written by rubis from {origin} ({rotation})",
        *(f"# {note}" for note in notes),
        f"nt = {harmonics}  # harmonics: raise it until the frequencies settle",
        f"lres = {quadrature}  # quadrature angles: at least {degree + 1}, and raise it with nt",
        *(f"{key} = {value}" for key, value in own.items()),
        "iparity = 0  # 0 for modes symmetric about the equator, 1 for the others",
        "m = 0  # a positive m is retrograde",
        f"shift = {shift:.4g}  # the eigenvalue to search around",
        "nsol = 4  # how many modes to find",
    ]
    return "\n".join(lines) + "\n"
