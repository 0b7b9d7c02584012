"""The binary .osc2d model that ACOR takes from Cesam2k20, and its parameter file.

The layout is that of `read_osc2d` in pycesam. `acor_conventions` holds the choices that pycesam
leaves open.
"""

from pathlib import Path

import numpy as np

from exporters._common import acor_conventions as acor
from exporters._common.acor_parameters import parameters
from exporters._common.checks import require_gamma1
from exporters._common.fortran import record
from exporters._common.output import Output
from exporters.acor.fields import Records, enclosed_mass, sample_records, slope_misfit
from exporters.acor.mesh import radial_mesh
from rubis import ExportError, Model2D
from rubis.common.arrays import Array
from rubis.common.integers import whole_number
from rubis.seismic.structure import seismic_structure
from rubis.seismic.surface import surface_notes

_MIN_ANGLES, _MAX_ANGLES = 5, 1025
_DEFAULT_ANGLES = (33, 129)  # the default resolves the deformation's degree, within these bounds
_MAX_VALUES = 2_000_000  # points times angles; the file then takes 300 MB
# The user is warned above these. The rows of a real file give a far smaller misfit, and an error of
# the mass shifts low-order frequencies by about as much.
_MAX_SLOPE_MISFIT, _MAX_MASS_ERROR = 2e-2, 1e-4


def render(
    model: Model2D, paths: tuple[Path, ...], *, points: int | None = None, angles: int | None = None
) -> Output:
    """Return the model and its parameter file. docs/acor.md has the options and the records."""
    require_gamma1(model, "acor")
    if angles is None:
        angles = int(np.clip(model.convergence.degree // 2 + 2, *_DEFAULT_ANGLES))
    angles = whole_number(angles, "angles", _MIN_ANGLES, _MAX_ANGLES, ExportError)
    mesh = radial_mesh(model, points)
    points = mesh.levels.size
    if points * angles > _MAX_VALUES:
        raise ExportError(
            f"{points} points times {angles} angles is over the limit of {_MAX_VALUES}: "
            "ask for fewer of either"
        )
    theta, weights = acor.angles(angles)
    records, unit = sample_records(model, mesh, theta), acor.scales(model)
    mass = enclosed_mass(records, weights)

    rate = records["omega2d"]
    rotation = "none" if not model.q else "2D" if np.ptp(rate) else "solid"
    if rotation == "2D" and not model.barotropic:
        rotation = "shellular"
    last_sphere = int(np.flatnonzero(records["blend"][:, 0] == 0)[-1])
    counts = [  # nph, Nr, Nt, ml, ith, Krot and isph
        acor.FIRST_INDEX + mesh.photosphere,
        points,
        angles,
        acor.legendre_count(model, angles),
        acor.FIRST_INDEX,
        acor.KROT[rotation],
        acor.FIRST_INDEX + last_sphere,
    ]
    radii = (model.radii(model.photosphere_level).equatorial, model.equatorial_radius)
    constants = [1 / unit.pressure, 1 / unit.density, unit.rate, *radii, model.mass, model.G]
    arrays = [
        np.array(counts, dtype=np.int32),
        np.array(constants),
        theta,
        weights,
        np.cos(theta),
        *_scaled_fields(records, unit),
        mass / unit.mass,
        np.zeros(2, dtype=np.int32),  # neither optional block follows
    ]
    parameter_file, notes, warnings = parameters(
        paths, two_d=True, mass=model.mass, central_rate=rate[0, 0], rotates=model.q > 0
    )
    details = {
        "points": points,
        "angles": angles,
        "frequency_unit_microhertz": unit.rate * 1e6 / (2 * np.pi),
        "mass_error": float(mass[-1] / model.mass - 1),
        "density_slope_misfit": slope_misfit(records),
        **seismic_structure(model).details,
    }
    more_notes, more_warnings = _notes_and_warnings(model, rotation, details)
    return Output(
        [b"".join(map(record, arrays)), parameter_file],
        [acor.DISCLAIMER, *more_notes, *notes],
        [*more_warnings, *warnings],
        details,
    )


def _scaled_fields(records: Records, unit: acor.Scales) -> list[Array]:
    """Return the records 6 to 24 in the file's units and order, each with axes (angle, level)."""
    length, density, pressure, rate, _ = unit
    radial = 1 / length if acor.RADIAL_DERIVATIVES_IN_R else 1 / (length * records["drdz"])
    units = {
        "r2d": length,
        "pr2d": pressure,
        "rho2d": density,
        "omega2d": rate,
        "gamma12d": 1.0,
        "drdz": 1.0,
        "dpdr": pressure * radial,
        "drhodr": density * radial,
        "domegadr": rate * radial,
        "drdcos": length,
        "dpdcos": pressure,
        "drhodcos": density,
        "domegadcos": rate,
        "d2rdz2": 1 / length,
        "d2rdcosdz": 1.0,
        "d2rdcos2": length,
        "d2pdcos2": pressure,
        "d2rhodcos2": density,
        "Ar": radial,
    }
    for name in units:
        if (bad := ~np.isfinite(records[name]).all(axis=1)).any():
            raise ExportError(
                f"the record {name} is not finite at r/Req = "
                f"{records['r2d'][bad.argmax(), 0] / length:.9g}: check the model there"
            )
    return [(records[name] / scale).T for name, scale in units.items()]


def _notes_and_warnings(
    model: Model2D, rotation: str, details: dict[str, float]
) -> tuple[list[str], list[str]]:
    """Return what to tell the user of the structure, the kind of rotation and the mesh."""
    structure = seismic_structure(model)
    notes, warnings = [*surface_notes(model.source), *structure.notes], [*structure.warnings]
    if rotation == "none":
        notes.append(
            "the model is at rest, so the parameter file turns rotation off; the format osc "
            "gives the same star to ACOR's 1D mode"
        )
    if rotation in ("2D", "shellular"):
        notes.append(
            "the differential rotation is stored at every point, with its derivatives, and the "
            "parameter file tells ACOR to take it from there"
        )
    if model.source.discontinuities:
        warnings.append(acor.JUMP_WARNING)
    if abs(details["mass_error"]) > _MAX_MASS_ERROR:
        warnings.append(
            f"the grid misses the mass by {details['mass_error']:.1e}: give more points or angles"
        )
    if details["density_slope_misfit"] > _MAX_SLOPE_MISFIT:
        warnings.append(
            "the points are too far apart for the density's gradient, which differs from its "
            f"differences by {100 * details['density_slope_misfit']:.2g} % of its peak: give more"
        )
    return notes, warnings
