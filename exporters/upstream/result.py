"""The format "RUBIS result", as `save_result` of the original code writes it.

Its units are G = M = Req = 1, of the deformed body. A name that ends in _z is a derivative in the
level zeta, at a fixed t = cos(theta).
"""

from typing import Any

import numpy as np

from exporters.upstream.columns import DEFAULT_ANGLES, MIN_LAYER_ROWS, further_columns
from rubis import ExportError, Model2D
from rubis.common.arrays import Array
from rubis.common.text import printable
from rubis.model2d.quantities import MOMENT_DEGREES
from rubis.numerics.spline import layer_slices
from rubis.serialise.results import LevelGrid, angle_count

_VACUUM_ROWS = 201  # the original code's default
_JUST_OUTSIDE = 1 + 1e-12  # so that the first row of the vacuum is not taken for the body's last


def fill_result(file: Any, model: Model2D, angles: int | None) -> dict[str, Any]:
    """Fill an open h5py file, and return the warnings and details for the `Output`."""
    source = model.source
    count = angle_count(angles, source.r.size, DEFAULT_ANGLES)
    if count % 2 == 0:
        raise ExportError(
            f"angles must be odd, not {count}: the original RUBIS needs a node on the equator"
        )
    t = np.polynomial.legendre.leggauss(count)[0]
    body = _body(model, t)
    spheroidal = model.solver == "spheroidal" or bool(source.discontinuities)
    groups = {"model": body}
    if spheroidal:
        groups["vacuum"] = _vacuum(model, t, body["r2d"][-1])

    file.attrs["format_name"] = "RUBIS result"
    for name, arrays in groups.items():
        group = file.create_group(name)
        group.update(arrays)
        group.attrs.update(
            G=model.G, mass=model.mass, radius=model.equatorial_radius, omega_eq=model.omega
        )
    file["model"].attrs["surface_pressure"] = body["p"][-1]
    columns = further_columns(source, ("gamma1", "temperature"))
    further = file.create_group("model/additional_variables")
    further.attrs["count"] = len(columns)
    for index, (name, column) in enumerate(columns.items()):
        further.create_dataset(str(index), data=column).attrs["name"] = printable(name)
    _fill_solver(file.create_group("solver"), model, "spheroidal" if spheroidal else "radial")
    _fill_diagnostics(file.create_group("diagnostics"), model)
    return {"warnings": _warnings(model), "details": {"columns": list(columns)}}


def _body(model: Model2D, t: Array) -> dict[str, Array]:
    """Return the datasets of the group `model`, on the 1D model's rows and the cosines `t`."""
    grid = LevelGrid(model, np.arccos(t))
    length, potential = model.equatorial_radius, _potential_unit(model)
    density = model.mass / length**3
    effective_z = grid.of(lambda fields: fields.derivative("effective_potential")) / potential
    gravity = grid.of(lambda fields: fields.gradient("gravitational_potential")[0])
    gravitational_z = gravity * grid.of(lambda fields: fields.metric(level=1)) / potential
    arrays = {
        "zeta": grid["level"],
        "t": t,
        "r2d": grid["r"] / length,
        "rho": grid["mean_density"] / density,
        "p": grid["pressure"] / (density * potential),
        "phi_eff": grid["effective_potential"] / potential,
        "phi_eff_z": effective_z[:, 0],
        "phi_g": grid["gravitational_potential"] / potential,
        "phi_g_z": gravitational_z,
        "phi_c": grid["centrifugal_potential"] / potential,
        "phi_c_z": effective_z - gravitational_z,
        "omega": grid["angular_velocity"] / model.keplerian_angular_velocity,
    }
    return arrays if model.barotropic else {**arrays, "rho2d": grid["density"] / density}


def _vacuum(model: Model2D, t: Array, surface: Array) -> dict[str, Array]:
    """Return the datasets of the group `vacuum`, outside the body whose radii are `surface`.

    They lie on the original code's own coordinate surfaces, from the body's to the sphere r = 2.
    """
    u = np.linspace(0, 1, _VACUUM_ROWS)[:, None]
    zeta = 1 + u * u * (3 - 2 * u)
    r, r_z = zeta - (1 - surface) * (2 - zeta) ** 3, 1 + 3 * (1 - surface) * (2 - zeta) ** 2
    length, potential = model.equatorial_radius, _potential_unit(model)
    fields = model.at_radius(r * length * _JUST_OUTSIDE, np.arccos(t))
    arrays = {"zeta": zeta[:, 0], "t": t, "r2d": r}
    arrays["omega"] = fields.angular_velocity / model.keplerian_angular_velocity
    for key, name in (("phi_g", "gravitational_potential"), ("phi_c", "centrifugal_potential")):
        arrays[key] = getattr(fields, name) / potential
        arrays[f"{key}_z"] = fields.gradient(name)[0] * r_z * length / potential
    arrays["phi_eff"] = arrays["phi_g"] + arrays["phi_c"]
    arrays["phi_eff_z"] = arrays["phi_g_z"] + arrays["phi_c_z"]
    return arrays


def _fill_solver(group: Any, model: Model2D, method: str) -> None:
    """Record the convergence, under the original code's name for the `method`."""
    report = model.convergence
    group.attrs.update(
        method=method,
        iterations=report.iterations,
        tolerance=report.tolerance,
        error=report.error,
        rotation_target=model.omega,
        elapsed_time=report.seconds,
    )
    # Our solvers keep no record of the polar radius between the sphere and the result.
    history = np.full(report.iterations + 1, np.nan)
    history[0], history[-1] = 1.0, model.polar_over_equatorial
    group["polar_radius_history"] = history


def _fill_diagnostics(group: Any, model: Model2D) -> None:
    """Record the terms of the virial theorem and the moments, with the original code's signs."""
    energy = model.mass * _potential_unit(model)
    group.create_group("virial_balance").attrs.update(
        kinetic_energy=model.kinetic_energy / energy,
        potential_work=-2 * model.gravitational_energy / energy,
        thermodynamic_work=-model.pressure_integral / energy,
        surface_work=model.surface_term / energy,
    )
    group.create_group("gravitational_moments").update(
        degrees=np.array([0, *MOMENT_DEGREES], dtype=np.int64),
        values=[1.0, *(-model.J(degree) for degree in MOMENT_DEGREES)],
    )


def _warnings(model: Model2D) -> list[str]:
    """Warn of what the original code would misread in this model."""
    warnings = []
    if not model.barotropic:
        warnings.append(
            "the original RUBIS takes the density to be constant on levels, but this model's is "
            "not: model/rho holds its mean, and the true density is in model/rho2d, which that "
            "code does not load; nor is the gradient of phi_eff the effective gravity"
        )
    if min(layer.stop - layer.start for layer in layer_slices(model.source.r)) < MIN_LAYER_ROWS:
        warnings.append(
            f"a layer has fewer than {MIN_LAYER_ROWS} rows: the original RUBIS can load this file, "
            "but not interpolate or integrate in it"
        )
    return warnings


def _potential_unit(model: Model2D) -> float:
    """Return G M/Req, in erg/g."""
    return model.G * model.mass / model.equatorial_radius
