"""The adiabatic .osc file of CESAM, with the parameter file that makes ACOR read it in 1D.

Defined in the CoRoT/ESTA file formats, and by the writers of CESAM2k (osc_adia.f, ecrit_ascii.f).
"""

import re
from pathlib import Path

import numpy as np

from exporters._common import acor_conventions as acor
from exporters._common.acor_parameters import parameters
from exporters._common.fortran import blocks
from exporters._common.output import Output
from exporters.pulsation1d.columns import (
    BLANK_DIVISOR,
    BLANK_NOTE,
    complete_columns,
    log_mass_fraction,
    note_on_gyre_G,
    optional_column,
    output_with_notes,
    title_lines,
)
from rubis import Model1D, constants

_GLOBALS, _VARIABLES = 17, 22
_FIELD = "%19.12E"
_CENTRAL_LOG_MASS = -1e38  # ln(m/M) at r = 0, as CESAM writes it
_MAX_SPECIES = 14  # more names would take a second line, which GYRE does not expect
_MIN_MASS = 1e29  # in g: pycesam takes a smaller mass to mean that the file has wider fields


def render(model: Model1D, paths: tuple[Path, ...]) -> Output:
    """Return the model, with its rows from the surface inwards, and ACOR's parameter file."""
    structure = complete_columns(model, "osc")
    species, lost = _species(model)
    rate = np.zeros(1) if model.angular_velocity is None else model.angular_velocity
    pressure_curvature, density_curvature = structure.central_curvatures
    at_surface = {name: np.nan_to_num(column[-1]) for name, column in model.composition.items()}
    global_values = {
        1: model.mass,
        2: structure.reference_radius,
        3: model.luminosity or BLANK_DIVISOR,
        7: at_surface.get("X", 0.0),
        8: at_surface.get("Y", 0.0),
        9: pressure_curvature,
        10: density_curvature,
        12: rate[-1],
        14: model.G,
        15: constants.SOLAR_MASS,
        16: constants.SOLAR_RADIUS,
        17: constants.SOLAR_LUMINOSITY,
    }
    columns = {
        1: structure.r,
        2: log_mass_fraction(structure, _CENTRAL_LOG_MASS),
        3: optional_column(structure, model.temperature, BLANK_DIVISOR),
        4: structure.pressure,
        5: structure.density,
        8: BLANK_DIVISOR,  # the opacity
        10: structure.gamma1,
        11: BLANK_DIVISOR,  # nabla_ad
        15: structure.buoyancy,
        16: optional_column(structure, model.angular_velocity),
    }
    for place, name in enumerate(species, _VARIABLES + 1):
        columns[place] = optional_column(structure, model.composition.get(name))
    rotation_option = acor.KROT[
        "none" if not rate.any() else "shellular" if np.ptp(rate) else "solid"
    ]
    counts = (structure.r.size, _GLOBALS, _VARIABLES, len(species), rotation_option)
    text = (
        title_lines(model, "Fichier pour oscillations adiabatiques", 95)
        + f"{len(species):3d}{''.join(f' {name:4}' for name in species)}\n"
        + "".join(f"{count:10d}" for count in counts)
        + "\n"
        + blocks(global_values, _GLOBALS, _FIELD)
        + blocks(columns, _VARIABLES + len(species), _FIELD, backwards=True)
    )

    parameter_file, notes, warnings = parameters(
        paths, two_d=False, mass=model.mass, central_rate=rate[0], rotates=bool(rate.any())
    )
    notes += ["the parameter file follows pycesam's layout and has not been run through ACOR"]
    notes += [*note_on_gyre_G(model), BLANK_NOTE]
    if lost:
        notes.append(f"the format has no place for the species {', '.join(lost)}")
    if model.mass < _MIN_MASS:
        notes.append(f"pycesam misreads the fields of a model lighter than {_MIN_MASS:g} g")
    if model.discontinuities:
        warnings.append(acor.JUMP_WARNING)
    holds = ("temperature", "luminosity", "composition", "angular_velocity")
    return output_with_notes(
        structure, [text, parameter_file], holds=holds, notes=notes, warnings=warnings
    )


def _species(model: Model1D) -> tuple[list[str], list[str]]:
    """Return the names of the species to write, and of those that the format cannot hold.

    pycesam needs at least one species, so a model without any gets H1, filled with zeros.
    """
    names = list(model.composition)
    if {"H1", "He4"} <= set(names):  # X, Y and Z then follow from the isotopes
        names = [name for name in names if name not in ("X", "Y", "Z")]
        names.sort(key=lambda name: name not in ("H1", "H2", "He3", "He4"))
    kept = [name for name in names if re.fullmatch("[A-Za-z][A-Za-z0-9]{0,3}", name)]
    kept = kept[:_MAX_SPECIES]
    return kept or ["H1"], [name for name in names if name not in kept]
