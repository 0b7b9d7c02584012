"""Convert models to nested dictionaries and back, without loss: the content of our HDF5 files.

Such a dictionary is called a state. Its leaves are `Measured` values, integers, texts and tuples of
texts. Their names and meanings are those of docs/formats/hdf5.md, and never change within one
version of the format.
"""

import math
from typing import Any

import numpy as np

from rubis.common.arrays import Array
from rubis.common.errors import ReadError
from rubis.common.limits import MAX_COLUMNS, MAX_DEGREE
from rubis.engine.equilibrium import Equilibrium
from rubis.model1d.model import (
    COLUMN_UNITS,
    SCALAR_UNITS,
    Model1D,
    restore_model,
    stored_rotating_flag,
)
from rubis.model1d.polytrope import Polytrope
from rubis.model1d.provenance import Provenance
from rubis.model2d.model import Model2D, source_of
from rubis.model2d.quantities import GLOBAL_UNITS
from rubis.model2d.records import Convergence
from rubis.numerics.elements import Angular, Radial, Stretch
from rubis.rotation.laws import RotationLaw, restore
from rubis.serialise.results import Measured, global_values, measured
from rubis.serialise.stored import Stored

FORMAT = "rubis"
# Version 2 adds shellular rotation, and has other rules for jumps, the spline and own rotation.
NEWEST_VERSION = 2

State = dict[str, Any]

FILE_IDENTITY = ("path", "format", "variant", "sha256")
_TEXTS = (*FILE_IDENTITY, "header", "G_origin")
_LISTS = ("repairs", "warnings")
_POLYTROPE = ("indices", "log_pressures", "density_jumps")
_EQUILIBRIUM_SCALARS = ("central_potential", "mass", "q")
_MESH = ("degree", "elements", "order")
# The format fixes the number of samples in each panel of a law.
_LAW_NODES = 8
# These limits are several times what the engine ever uses. They keep a damaged file from exhausting
# the memory.
_HIGHEST_ORDER, _MAX_NODES, _STRONGEST_STRETCH = 64, 20_000, 50.0
# These quantities are computed again when a file is loaded, and compared with the stored ones.
# Together they depend on the 1D model, the law and the whole equilibrium.
_CHECKED_GLOBALS = (
    "mass",
    "equatorial_radius",
    "polar_radius",
    "angular_velocity",
    "moment_of_inertia",
    "angular_momentum",
    "gravitational_energy",
)
# They must agree to this relative tolerance, which is far above the rounding that differs between
# machines, and below any edit that would matter.
_AGREEMENT = 1e-6


def version_for(model: Model1D | Model2D) -> int:
    """Return the format version to write: 1 for a model that rubis 1.0 stored, and otherwise 2.

    A shellular rotation needs version 2 in any case.
    """
    shellular = isinstance(model, Model2D) and not model.barotropic
    return 2 if shellular or stored_rotating_flag(source_of(model)) is not None else 1


def to_state(model: Model1D | Model2D) -> State:
    """Convert a model to a state."""
    if isinstance(model, Model1D):
        return {"source": _source_state(model)}
    return {
        "source": _source_state(model.source),
        "solution": _solution_state(model),
        "globals": global_values(model),
    }


def restore_1d(state: Stored) -> Model1D:
    """Rebuild the 1D model, or the source of the 2D model. Raises `InputError` if it is invalid."""
    source = state.group("source")
    points = source.array("r", (None,), COLUMN_UNITS["r"], finite=False).size
    values: dict[str, Any] = {
        name: source.array(name, (points,), unit, finite=False)
        for name, unit in COLUMN_UNITS.items()
        if name == "density" or name in source
    }
    for name, unit in SCALAR_UNITS.items():
        if name in source or name not in ("photosphere", "luminosity"):
            values[name] = source.number(name, unit)
    if "composition" in source:
        species = source.texts("species")
        source.require(len(set(species)) == len(species) <= MAX_COLUMNS, "species", "is invalid")
        fractions = source.array("composition", (len(species), points), finite=False)
        values["composition"] = dict(zip(species, fractions, strict=True))
    if "polytrope" in source:
        layers = source.group("polytrope")
        values["polytrope"] = Polytrope(
            **{name: layers.array(name, (None,), finite=False).tolist() for name in _POLYTROPE}
        )
    origin = source.group("provenance")
    record: dict[str, Any] = {name: origin.text(name) for name in _TEXTS}
    record.update({name: origin.texts(name) for name in _LISTS})
    rotating = bool(source.integer("rotating", 0, 1)) if "rotating" in source else None
    return restore_model({**values, "provenance": Provenance(**record)}, rotating)


def restore_2d(state: Stored, source: Model1D) -> Model2D:
    """Rebuild the 2D model, given its `source` from `restore_1d`, and check its consistency.

    Raises `InputError` if the state is invalid.
    """
    solution = state.group("solution")
    preserve = solution.text("preserve")
    solution.require(preserve in ("barotrope", "volume"), "preserve", f"is {preserve!r}")
    model = Model2D(
        source,
        _restore_law(solution.group("law")),
        preserve,
        solution.text("solver"),
        _restore_convergence(solution.group("convergence")),
        _restore_equilibrium(solution),
        solution.texts("warnings"),
        solution.texts("notes"),
        solution.number("law_misfit") if "law_misfit" in solution else None,
    )
    equilibrium, report = model._equilibrium, model.convergence
    mesh = (equilibrium.angular.degree, equilibrium.body.count, equilibrium.radial.order)
    same = mesh == (report.degree, report.elements, report.order)
    solution.require(same, "convergence", "describes another mesh")
    for name in _CHECKED_GLOBALS:
        stored = state.group("globals").number(name, GLOBAL_UNITS[name])
        try:
            found = getattr(model, name)
        except ArithmeticError:
            found = math.nan
        if not math.isclose(found, stored, rel_tol=_AGREEMENT):
            raise ReadError(
                f"the file is inconsistent: its source and solution give {name} = {found:.9g}, "
                f"and globals/{name} is {stored:.9g}; deform the source again"
            )
    return model


def _source_state(model: Model1D) -> State:
    state: State = {**measured(model, COLUMN_UNITS), **measured(model, SCALAR_UNITS)}
    if (rotating := stored_rotating_flag(model)) is not None:
        state["rotating"] = int(rotating)
    if model.composition:
        state["species"] = tuple(model.composition)
        state["composition"] = Measured(np.array(list(model.composition.values())))
    if model.polytrope is not None:
        state["polytrope"] = measured(model.polytrope, dict.fromkeys(_POLYTROPE, ""))
    # If the model was read from one of our files, the new file still names the original input.
    own, first = model.provenance, model.provenance.origin or model.provenance
    state["provenance"] = {
        name: getattr(first if name in FILE_IDENTITY else own, name) for name in (*_TEXTS, *_LISTS)
    }
    return state


def _solution_state(model: Model2D) -> State:
    equilibrium, report, law = model._equilibrium, model.convergence, model.law._state()
    return {
        "preserve": model.preserve,
        "solver": model.solver,
        "warnings": tuple(model.warnings),
        "notes": tuple(model.notes),
        "order": int(equilibrium.radial.order),
        "length_unit": Measured(model.source.radius, "cm"),
        "mass_unit": Measured(model.source.integrated_mass, "g"),
        "edges": Measured(equilibrium.radial.edges),
        "level": Measured(equilibrium.radial.nodes),
        "stretch": Measured(tuple(equilibrium.angular.stretch)),
        "mu": Measured(equilibrium.angular.mu),
        "shift": Measured(equilibrium.potential_offset),
        **measured(equilibrium, dict.fromkeys(("radius", "potential", *_EQUILIBRIUM_SCALARS), "")),
        **measured(model, {"law_misfit": ""}),
        "law": {
            **{name: law[name] for name in ("name", "variable") if name in law},
            **{name: Measured(law[name]) for name in ("edges", "samples") if name in law},
        },
        "convergence": {
            **{name: int(getattr(report, name)) for name in _MESH},
            **measured(report, {"error": "", "tolerance": "", "history": "", "seconds": "s"}),
        },
    }


def _restore_law(law: Stored) -> RotationLaw:
    name = law.text("name")
    if "edges" not in law:
        return restore({"name": name})
    edges = _edges(law, 1.0)
    samples = law.array("samples", (_LAW_NODES, edges.size - 1))
    state = {"name": name, "edges": edges, "samples": samples}
    if "variable" in law:
        state["variable"] = law.text("variable")
        law.require(state["variable"] == "level", "variable", "is not 'level'")
    return restore(state)


def _restore_convergence(report: Stored) -> Convergence:
    return Convergence(
        error=float(report.array("error", (), finite=False)),
        tolerance=report.number("tolerance"),
        history=tuple(report.array("history", (None,), finite=False).tolist()),
        seconds=report.number("seconds", "s"),
        **{name: report.integer(name, 0, _MAX_NODES) for name in _MESH},
    )


def _restore_equilibrium(solution: Stored) -> Equilibrium:
    """Rebuild the mesh and the equilibrium on it, checking each stored array against the mesh."""
    order, edges = solution.integer("order", 2, _HIGHEST_ORDER), _edges(solution, 2.0)
    solution.require(bool((edges == 1).any()), "edges", "lacks the surface, 1")
    solution.require(edges.size * order <= _MAX_NODES, "edges", f"gives over {_MAX_NODES} nodes")
    mu, stretch = solution.array("mu", (None,)), solution.array("stretch", (2,))
    solution.require(2 <= mu.size <= MAX_DEGREE, "mu", f"must hold 2 to {MAX_DEGREE} angles")
    usable = (stretch == 0) | ((stretch > 1e-100) & (stretch <= _STRONGEST_STRETCH))
    solution.require(bool(usable.all()), "stretch", "is out of range")

    radial, angular = Radial(edges, order), Angular(mu.size, Stretch(*stretch.tolist()))
    for name, nodes in (("level", radial.nodes), ("mu", angular.mu)):
        same = np.allclose(solution.array(name, nodes.shape), nodes, 0, 1e-12)
        solution.require(same, name, "does not hold the nodes of the mesh")
    shape = (radial.nodes.size, mu.size)
    radius, potential = solution.array("radius", shape), solution.array("potential", shape)
    nested = np.abs(radius[0]).max() < 1e-12 and (np.diff(radius, axis=0) > 0).all()
    solution.require(bool(nested), "radius", "does not hold nested surfaces")
    shift = solution.array("shift", (int(np.searchsorted(edges, 1.0)) * order + 1,))
    centre, mass, q = (solution.number(name) for name in _EQUILIBRIUM_SCALARS)
    solution.require(mass > 0, "mass", "is not positive")
    solution.require(q >= 0, "q", "is negative")
    return Equilibrium(radial, angular, radius, potential, shift, centre, mass, q)


def _edges(group: Stored, last: float) -> Array:
    """Read a group's `edges`, which must rise from 0 to `last`."""
    edges = group.array("edges", (None,))
    rising = edges.size > 1 and edges[0] == 0 and edges[-1] == last and (np.diff(edges) > 0).all()
    group.require(bool(rising), "edges", f"must rise from 0 to {last:g}")
    return edges
