"""The record of a model: its results as plain values in cgs.

``--json`` prints the record, and every report and table is made from it.
"""

import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

import exporters
import rubis
from rubis import Model1D, Model2D
from rubis.common.places import PathLike
from rubis.model1d.model import COLUMN_UNITS
from rubis.model2d.quantities import MOMENT_DEGREES, global_names

if TYPE_CHECKING:
    from rubis.planets import Fit

Record = dict[str, Any]

_ORIGIN_KEYS = {"path", "format", "variant", "sha256"}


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
    record |= {
        name: getattr(model, name) for name in ("law_misfit", *global_names("summary", "detail"))
    }
    radius, convergence = reference_radius or model.equatorial_radius, model.convergence
    has_photosphere = model.source.photosphere is not None
    return {
        **record,
        "reference_radius": radius,
        "J": {str(n): model.J(n, reference_radius) for n in MOMENT_DEGREES},
        "moment_of_inertia_factor": model.moment_of_inertia / (model.mass * radius**2),
        "photosphere": radii(model.photosphere_level) if has_photosphere else None,
        "jumps": [radii(level) for level in model.source.discontinuities],
        "virial_terms": {name: getattr(model, name) for name in global_names("virial term")},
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


def describe_fit(fit: "Fit") -> Record:
    """Give the fitted parameters by layer, and how closely each target was met."""
    layers: Record = {}
    for name, value in fit.parameters.items():
        layer, parameter = name.split(".")
        layers.setdefault(layer, {})[parameter] = value
    residuals = {
        name: each._asdict() | {"difference": each.difference}
        for name, each in fit.residuals.items()
    }
    return {
        "fit": layers,
        "fit_residuals": residuals,
        "fit_reference_radius": fit.planet.reference_radius,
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
    outputs_of(record)["output"] = {
        "format": written.format,
        "paths": [str(path) for path in paths],
        "notes": list(written.notes),
        "details": plain(written.details),
        "skipped": False,
    }
    add_warnings(record, written.warnings)


def mode_file_key(format: str) -> str:
    """Name the key under which a record has the path of a file of modes in this format."""
    return "eigenfunctions_file" if format == "eigenfunctions" else "modes_file"


def add_mode_file(record: Record, written: exporters.Written, path: PathLike) -> None:
    record[mode_file_key(written.format)] = os.fsdecode(path)
    notes = (f"in {os.path.basename(path)}, {note}" for note in written.notes)
    record["modes_notes"] = [*record["modes_notes"], *notes]
    add_warnings(record, written.warnings)


def status(record: Record) -> str:
    """Tell whether the row of a grid is "done", "skipped" or "failed"."""
    if "error" in record:
        return "failed"
    return "skipped" if outputs_of(record).get("output", record).get("skipped") else "done"


def has_oscillations(record: Record) -> bool:
    """Tell whether a record holds modes or Love numbers, which are worth showing after an error."""
    return "modes" in record or "love_numbers" in record


def reason(error: BaseException) -> str:
    """Say what went wrong, in one sentence for the user."""
    if isinstance(error, rubis.RubisError):
        return str(error)
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, MemoryError):
        return "not enough memory"
    return f"{type(error).__name__}: {error}".removesuffix(": ")


def add_warnings(record: Record, messages: Iterable[str]) -> None:
    record["warnings"] = list(dict.fromkeys([*record["warnings"], *messages]))


def add_errors(record: Record, errors: Sequence[Exception]) -> None:
    """Name in a record the steps that failed after its results had been computed, if any did."""
    if errors:
        record["error"] = "; ".join(map(reason, errors))


def outputs_of(record: Record) -> Record:
    """Return the dict that holds the keys ``output``, ``plot`` and ``highest_omega`` of a record.

    That is the record itself or, if no 2D model was computed, its ``input``.
    """
    return record if "solver" in record else record["input"]


def body_of(record: Record) -> Record | None:
    """Return the figures of the 2D model, whether computed or stored, or None if there is none."""
    return record if "solver" in record else record["input"].get("stored")


def plain(value: Any) -> Any:
    """Convert a value to the types of JSON, in which an infinity or a NaN becomes None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
