"""The text format that MESA calls GYRE and GYRE calls MESA, version 1.01.

Defined in GYRE's reference guide, under "MESA File Format".
"""

from pathlib import Path

from exporters._common.fortran import blocks
from exporters._common.output import Output
from exporters.pulsation1d.columns import (
    BLANK_DIVISOR,
    BLANK_NOTE,
    complete_columns,
    note_on_gyre_G,
    optional_column,
    output_with_notes,
)
from rubis import Model1D

_VERSION, _VARIABLES = 101, 18
_FIELD = "%26.16E"


def render(model: Model1D, paths: tuple[Path, ...]) -> Output:
    """Return the model as text, with its rows from the centre outwards."""
    structure = complete_columns(model, "gyre")
    constants = (model.mass, structure.reference_radius, model.luminosity or BLANK_DIVISOR)
    # The numbers do not count the first field of a line, which is the index of the row.
    columns = {
        1: structure.r,
        2: structure.enclosed_mass,
        4: structure.pressure,
        5: optional_column(structure, model.temperature, BLANK_DIVISOR),
        6: structure.density,
        8: structure.N2,
        9: structure.gamma1,
        10: BLANK_DIVISOR,  # nabla_ad
        12: BLANK_DIVISOR,  # the opacity
        18: optional_column(structure, model.angular_velocity),
    }
    rows = blocks(columns, _VARIABLES, _FIELD, per_line=_VARIABLES).splitlines(keepends=True)
    header = f"{len(rows):6d}{_FIELD * 3 % constants} {_VERSION:6d}\n"
    text = header + "".join(f"{index:6d}{row}" for index, row in enumerate(rows, 1))
    notes = [*note_on_gyre_G(model), BLANK_NOTE]
    holds = ("temperature", "luminosity", "angular_velocity")
    return output_with_notes(structure, [text], holds=holds, notes=notes)
