"""FGONG, version 1300: the wide form, which keeps every digit.

Defined in the FGONG note by J. Christensen-Dalsgaard, which comes with the manual of GYRE.
"""

import math
import sys
from pathlib import Path

from exporters._common.fortran import blocks
from exporters._common.output import Output
from exporters.pulsation1d.columns import (
    complete_columns,
    log_mass_fraction,
    note_on_gyre_G,
    optional_column,
    output_with_notes,
    title_lines,
)
from rubis import Model1D

_VERSION, _GLOBALS, _VARIABLES = 1300, 15, 40
_FIELD = "%27.18E"
_CENTRAL_LOG_MASS = math.log(sys.float_info.min)  # ln(m/M) at r = 0, as MESA writes it
# The number of the variable that holds each mass fraction.
_SPECIES = {
    "X": 6,
    "Z": 17,
    "He3": 21,
    "C12": 22,
    "C13": 23,
    "N14": 24,
    "O16": 25,
    "H2": 29,
    "He4": 30,
    "Li7": 31,
    "Be7": 32,
    "N15": 33,
    "O17": 34,
    "O18": 35,
    "Ne20": 36,
}


def render(model: Model1D, paths: tuple[Path, ...]) -> Output:
    """Return the model as text, with its rows from the surface inwards."""
    structure = complete_columns(model, "fgong")
    radius = structure.reference_radius
    pressure_curvature, density_curvature = structure.central_curvatures
    constants = {
        1: model.mass,
        2: radius,
        3: model.luminosity or 0.0,
        11: pressure_curvature,
        12: density_curvature,
        15: model.G,
    }
    columns = {
        1: structure.r,
        2: log_mass_fraction(structure, _CENTRAL_LOG_MASS),
        3: optional_column(structure, model.temperature),
        4: structure.pressure,
        5: structure.density,
        10: structure.gamma1,
        15: structure.buoyancy,
        18: radius - structure.r,
        **{
            k: optional_column(structure, model.composition.get(name))
            for name, k in _SPECIES.items()
        },
    }
    text = (
        title_lines(model, "FGONG model", 80)
        + f"{structure.r.size:10d}{_GLOBALS:10d}{_VARIABLES:10d}{_VERSION:10d}\n"
        + blocks(constants, _GLOBALS, _FIELD)
        + blocks(columns, _VARIABLES, _FIELD, backwards=True)
    )
    notes = note_on_gyre_G(model)
    # Y and H1 are not lost, since Y = 1 - X - Z and H1 = X - H2.
    if lost := sorted(model.composition.keys() - _SPECIES.keys() - {"Y", "H1"}):
        notes.append(f"the format has no place for the species {', '.join(lost)}")
    return output_with_notes(
        structure, [text], holds=("temperature", "luminosity", "composition"), notes=notes
    )
