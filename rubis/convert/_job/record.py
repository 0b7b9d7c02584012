"""A result as plain values, in cgs: what ``--json`` prints, and every report is made from."""

import math
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

import numpy as np

import exporters
import rubis
from rubis import Model1D, Model2D
from rubis.model1d.model import COLUMN_UNITS
from rubis.rotation.rates import RATES
from rubis.serialise.results import MOMENT_DEGREES

Record = dict[str, Any]

_ORIGIN_KEYS = {"path", "format", "variant", "sha256"}
_GLOBALS = (
    *RATES,
    "keplerian_angular_velocity",
    "polar_over_equatorial",
    "flattening",
    "mass_ratio",
    "radius_ratio",
    "mass",
    "equatorial_radius",
    "polar_radius",
    "mean_radius",
    "volume",
    "moment_of_inertia",
    "angular_momentum",
    "t_over_w",
    "virial",
)
_VIRIAL_TERMS = ("kinetic_energy", "gravitational_energy", "pressure_integral", "surface_term")


def describe_1d(model: Model1D, path: str) -> Record:
    provenance = model.provenance
    return {
        "path": path,
        "format": provenance.format,
        "points": model.r.size,
        "mass": model.mass,
        "radius": model.radius,
        "central_density": model.central_density,
        "discontinuities": model.discontinuities,
        "rotating": model.rotating,
        "own_rotation": (own := model.own_rotation) and {**asdict(own), "period": own.period},
        "variant": provenance.variant,
        "sha256": provenance.sha256,
        "origin": provenance.origin and provenance.origin.model_dump(include=_ORIGIN_KEYS),
        "G": model.G,
        "G_origin": provenance.G_origin,
        "photosphere": model.photosphere,
        "luminosity": model.luminosity,
        "fields": [name for name in COLUMN_UNITS if getattr(model, name) is not None],
        "composition": list(model.composition),
        "hydrostatic_residual": model.hydrostatic_residual,
        "repairs": provenance.repairs,
    }


def describe_2d(model: Model2D, reference_radius: float | None, darkening: bool) -> Record:
    def radii(level: float) -> Record:
        return {"level": level, **model.radii(level)._asdict()}

    record = {"solver": model.solver, "preserve": model.preserve, "law": str(model.law)}
    record |= {name: getattr(model, name) for name in ("law_misfit", *_GLOBALS)}
    radius, convergence = reference_radius or model.equatorial_radius, model.convergence
    has_photosphere = model.source.photosphere is not None
    return {
        **record,
        "reference_radius": radius,
        "J": {str(n): model.J(n, reference_radius) for n in MOMENT_DEGREES},
        "moment_of_inertia_factor": model.moment_of_inertia / (model.mass * radius**2),
        "photosphere": radii(model.photosphere_level) if has_photosphere else None,
        "jumps": [radii(level) for level in model.source.discontinuities],
        "virial_terms": {name: getattr(model, name) for name in _VIRIAL_TERMS},
        **({"darkening": _darkening(model)} if darkening else {}),
        "iterations": convergence.iterations,
        "seconds": convergence.seconds,
        "error_estimate": convergence.error,
        "tolerance": convergence.tolerance,
        "degree": convergence.degree,
        "elements": convergence.elements,
        "order": convergence.order,
        "history": convergence.history,
        "notes": model.notes,
    }


def _darkening(model: Model2D) -> Record:
    ends = rubis.gravity_darkening(model, [0.0, math.pi / 2])
    return {
        name: None
        if (values := getattr(ends, name)) is None
        else {"polar": values[0], "equatorial": values[1]}
        for name in ("effective_temperature", "effective_gravity", "relative_flux")
    }


def add_output(record: Record, written: exporters.Written, paths: Iterable[Any]) -> None:
    results(record)["output"] = {
        "format": written.format,
        "paths": [str(path) for path in paths],
        "notes": list(written.notes),
        "details": plain(written.details),
        "skipped": False,
    }
    add_warnings(record, written.warnings)


def add_warnings(record: Record, messages: Iterable[str]) -> None:
    record["warnings"] = list(dict.fromkeys([*record["warnings"], *messages]))


def results(record: Record) -> Record:
    """Where further keys go: with no rate, only ``input`` and ``warnings`` may be at the top."""
    return record if "solver" in record else record["input"]


def body_of(record: Record) -> Record | None:
    """The figures of the 2D model, whether it was computed or stored; None if there is none."""
    return record if "solver" in record else record["input"].get("stored")


def plain(value: Any) -> Any:
    """The same with JSON's types only; it has no infinity and no NaN."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
