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

GYRE_G = 6.6743e-8  # GYRE's default; it takes G from no file
# GYRE divides by L, T, nabla_ad and the opacity as it loads a GYRE or an OSC file, and by default
# it stops on a division by zero. Each of those quotients has a blank numerator.
BLANK_DIVISOR = 1e-30
BLANK_NOTE = f"a blank value is 0, or {BLANK_DIVISOR:g} where GYRE divides by it"


def structure_for(model: Model1D, format: str) -> Columns:
    structure = complete(model, require_gamma1(model, format))
    faint = np.minimum(structure.density, structure.pressure) < SMALLEST
    if faint.any():
        raise ExportError(
            f"the format {format} cannot hold a density or a pressure below {SMALLEST:g}, as at "
            f"r/R = {structure.r[faint.argmax()] / model.radius:.9g}: leave out the outermost rows"
        )
    return structure


def optional(structure: Columns, column: Array | None, absent: float = 0.0) -> Array | float:
    """A column that adiabatic modes do not need, with `absent` where the model has no value."""
    return absent if column is None else np.nan_to_num(structure.carried(column), nan=absent)


def log_mass(structure: Columns, centre: float) -> Array:
    """ln(m/M), with the format's stand-in for minus infinity."""
    return np.append(centre, np.log(structure.enclosed_mass[1:] / structure.model.mass))


def titles(model: Model1D, first: str, width: int) -> str:
    """The four lines of free text that open FGONG and OSC files."""
    origin = model.provenance
    lines = [
        first,
        "Written by rubis-interop, for adiabatic oscillations only",
        f"Source: {PurePath(origin.path).name or 'none'} ({origin.format or 'no file'})",
        f"Its title: {origin.header.strip() or 'none'}",
    ]
    return "".join(header_line(line, width) + "\n" for line in lines)


def report(
    structure: Columns,
    contents: Sequence[Content],
    *,
    holds: Collection[str],
    notes: Sequence[str] = (),
    warnings: Sequence[str] = (),
) -> Output:
    """Add what was derived, and what is lost or left blank, to a format's own remarks.

    `holds` names the optional attributes of `Model1D` for which the format has a place.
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


def gyre_constant(model: Model1D) -> list[str]:
    """The note for a model whose G is not the one that GYRE will use."""
    if abs(model.G / GYRE_G - 1) < 1e-9:
        return []
    return [f"GYRE takes G from no file: set G_GRAVITY = {model.G:.10g} in its &constants"]
