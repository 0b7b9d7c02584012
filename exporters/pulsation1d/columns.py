"""What the formats of the 1D oscillation codes have in common."""

from collections.abc import Collection, Sequence
from pathlib import PurePath

import numpy as np

from exporters._common.checks import require_gamma1
from exporters._common.fortran import SMALLEST
from exporters._common.output import Content, Output
from rubis import ExportError, Model1D
from rubis.common.arrays import Array
from rubis.common.text import header_line
from rubis.seismic.columns import Columns, complete

GYRE_G = 6.6743e-8  # GYRE's default, which it uses whatever G a model file holds
# GYRE divides by L, T, nabla_ad and the opacity as it loads a GYRE or an OSC file, and by default
# it stops on a division by zero. So a blank one holds this value, which is harmless because the
# numerator of each such quotient is left at zero.
BLANK_DIVISOR = 1e-30
BLANK_NOTE = f"a blank value is 0, or {BLANK_DIVISOR:g} where GYRE divides by it"


def complete_columns(model: Model1D, format: str) -> Columns:
    """Return the model with every column that adiabatic modes need, derived where it lacks them."""
    structure = complete(model, require_gamma1(model, format))
    too_small = np.minimum(structure.density, structure.pressure) < SMALLEST
    if too_small.any():
        level = structure.r[too_small.argmax()] / model.radius
        raise ExportError(
            f"the format {format} cannot hold a density or a pressure below {SMALLEST:g}, as at "
            f"r/R = {level:.9g}: leave out the outermost rows"
        )
    return structure


def optional_column(structure: Columns, column: Array | None, absent: float = 0.0) -> Array | float:
    """Return a column that adiabatic modes do not need, with `absent` where it has no value."""
    return absent if column is None else np.nan_to_num(structure.carried(column), nan=absent)


def log_mass_fraction(structure: Columns, centre: float) -> Array:
    """Return ln(m/M). `centre` is the format's stand-in for minus infinity at r = 0."""
    return np.append(centre, np.log(structure.enclosed_mass[1:] / structure.model.mass))


def title_lines(model: Model1D, first: str, width: int) -> str:
    """Return the four lines of free text that open FGONG and OSC files, cut to `width`."""
    origin = model.provenance
    lines = [
        first,
        "Written by rubis-interop, for adiabatic oscillations only",
        f"Source: {PurePath(origin.path).name or 'none'} ({origin.format or 'no file'})",
        f"Its title: {origin.header.strip() or 'none'}",
    ]
    return "".join(header_line(line, width) + "\n" for line in lines)


def output_with_notes(
    structure: Columns,
    contents: Sequence[Content],
    *,
    holds: Collection[str],
    notes: Sequence[str] = (),
    warnings: Sequence[str] = (),
) -> Output:
    """Return the `Output`, with further notes on what was derived, lost or left blank.

    `holds` names the optional attributes of `Model1D` for which the format has a place. `notes` and
    `warnings` are the format's own.
    """
    model, notes, warnings = structure.model, [*structure.notes, *notes], [*warnings]
    present = {
        "temperature": model.temperature is not None,
        "luminosity": model.luminosity is not None,
        "composition": bool(model.composition),
    }
    if lost := [name for name, has in present.items() if has and name not in holds]:
        notes.append(f"the format has no place for the {', '.join(lost)}")
    if blank := [name for name, has in present.items() if not has and name in holds]:
        notes.append(f"absent from the model, and left blank: {', '.join(blank)}")
    if "temperature" in holds:
        if model.temperature is not None and np.isnan(model.temperature).any():
            notes.append("the temperature is left blank in the layers that have none")
        notes.append(
            "L(r), the opacity, the energy generation and the thermodynamic derivatives are left "
            "blank: the file serves adiabatic calculations only"
        )
    rate = model.angular_velocity
    if rate is not None and rate.any() and "angular_velocity" not in holds:
        warnings.append("the format has no place for the rotation rate: gyre and osc keep it")
    details = {"points": structure.r.size, "reference_radius": structure.reference_radius}
    return Output(contents, notes, [*structure.warnings, *warnings], details)


def note_on_gyre_G(model: Model1D) -> list[str]:
    """Return a note if the model's G is not the one that GYRE will use."""
    if abs(model.G / GYRE_G - 1) < 1e-9:
        return []
    return [f"GYRE takes G from no file: set G_GRAVITY = {model.G:.10g} in its &constants"]
