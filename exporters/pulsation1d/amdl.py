"""AMDL, the binary model of ADIPLS.

Defined in the ADIPLS notes by J. Christensen-Dalsgaard, and in the CoRoT/ESTA file formats.
"""

from pathlib import Path

import numpy as np

from exporters._common.fortran import record
from exporters._common.output import Output
from exporters.pulsation1d.columns import complete_columns, output_with_notes
from rubis import ExportError, Model1D

_MODEL_NUMBER = 1
_REGULAR_SURFACE = -1.0  # the constant D7: the pressure does not vanish at the surface
_SIX_COLUMNS = 0.0  # the constant D8: the standard variant, with x and five variables


def render(model: Model1D, paths: tuple[Path, ...]) -> Output:
    """Return the model as one Fortran record, with its rows from the centre outwards."""
    if model.r.size < 3:
        raise ExportError("amdl needs at least two points beside the centre: give more rows")
    structure = complete_columns(model, "amdl")
    radius, r, density = structure.reference_radius, structure.r, structure.density
    mean_density = np.append(density[0], structure.enclosed_mass[1:] / (4 * np.pi / 3 * r[1:] ** 3))
    G_m_over_r3 = 4 * np.pi / 3 * model.G * mean_density
    columns = [  # x, and then A1 to A5: q/x^3, Vg, Gamma1, A and U
        r / radius,
        G_m_over_r3 * radius**3 / (model.G * model.mass),
        G_m_over_r3 * r**2 * density / (structure.gamma1 * structure.pressure),
        structure.gamma1,
        structure.buoyancy,
        3 * density / mean_density,
    ]
    pressure_curvature, density_curvature = structure.central_curvatures
    constants = [  # D1 to D8
        model.mass,
        radius,
        structure.pressure[0],
        density[0],
        -pressure_curvature / structure.gamma1[0],
        -density_curvature,
        _REGULAR_SURFACE,
        _SIX_COLUMNS,
    ]
    counts = np.array([_MODEL_NUMBER, r.size], dtype=np.int32)
    content = record(counts, np.array(constants), np.transpose(columns))
    notes = [f"the format has no place for G: give the oscillation code G = {model.G:.10g}"]
    warnings = []
    if model.discontinuities:
        warnings.append(
            "each density jump is a repeated radius, which GYRE takes for an interface; ADIPLS "
            "is not known to, so check its non-radial modes against GYRE's"
        )
    return output_with_notes(structure, [content], holds=(), notes=notes, warnings=warnings)
