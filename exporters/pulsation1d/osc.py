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
    gyre_constant,
    log_mass,
    optional,
    report,
    structure_for,
    titles,
)
from rubis import Model1D, constants

_GLOBALS, _VARIABLES = 17, 22
_FIELD = "%19.12E"
_CENTRE = -1e38  # ln(m/M) at r = 0
_MOST_SPECIES = 14  # more take a second line, which GYRE does not expect
_LIGHTEST = 1e29  # g; pycesam takes a smaller first number for a sign of wider fields


def render(model: Model1D, paths: tuple[Path, ...]) -> Output:
    structure = structure_for(model, "osc")
    species, lost = _species(model)
    rate = np.zeros(1) if model.angular_velocity is None else model.angular_velocity
    pressure_curvature, density_curvature = structure.central_curvatures
    outer = {name: np.nan_to_num(column[-1]) for name, column in model.composition.items()}
    values = {
        1: model.mass,
        2: structure.reference_radius,
        3: model.luminosity or BLANK_DIVISOR,
        7: outer.get("X", 0.0),
        8: outer.get("Y", 0.0),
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
        2: log_mass(structure, _CENTRE),
        3: optional(structure, model.temperature, BLANK_DIVISOR),
        4: structure.pressure,
        5: structure.density,
        8: BLANK_DIVISOR,
        10: structure.gamma1,
        11: BLANK_DIVISOR,
        15: structure.buoyancy,
        16: optional(structure, model.angular_velocity),
    }
    for place, name in enumerate(species, _VARIABLES + 1):
        columns[place] = optional(structure, model.composition.get(name))
    option = acor.KROT["none" if not rate.any() else "shellular" if np.ptp(rate) else "solid"]
    counts = (structure.r.size, _GLOBALS, _VARIABLES, len(species), option)
    text = (
        titles(model, "Fichier pour oscillations adiabatiques", 95)
        + f"{len(species):3d}{''.join(f' {name:4}' for name in species)}\n"
        + "".join(f"{count:10d}" for count in counts)
        + "\n"
        + blocks(values, _GLOBALS, _FIELD)
        + blocks(columns, _VARIABLES + len(species), _FIELD, backwards=True)
    )

    run, notes, warnings = parameters(
        paths, two_d=False, mass=model.mass, central_rate=rate[0], rotates=bool(rate.any())
    )
    notes += ["the parameter file follows pycesam's layout and has not been run through ACOR"]
    notes += [*gyre_constant(model), BLANK_NOTE]
    if lost:
        notes.append(f"the format has no place for the species {', '.join(lost)}")
    if model.mass < _LIGHTEST:
        notes.append(f"pycesam misreads the fields of a model lighter than {_LIGHTEST:g} g")
    if model.discontinuities:
        warnings.append(acor.JUMP_WARNING)
    holds = ("temperature", "luminosity", "composition", "angular_velocity")
    return report(structure, [text, run], holds=holds, notes=notes, warnings=warnings)


def _species(model: Model1D) -> tuple[list[str], list[str]]:
    """The species to write, and those left out. pycesam needs one at least, if only of zeros."""
    names = list(model.composition)
    if {"H1", "He4"} <= set(names):  # they give X, Y and Z back
        names = [name for name in names if name not in ("X", "Y", "Z")]
        names.sort(key=lambda name: name not in ("H1", "H2", "He3", "He4"))
    kept = [name for name in names if re.fullmatch("[A-Za-z][A-Za-z0-9]{0,3}", name)]
    kept = kept[:_MOST_SPECIES]
    return kept or ["H1"], [name for name in names if name not in kept]
