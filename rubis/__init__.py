"""Deform spherical models of stars and planets under rotation (Houdayer & Reese 2023)."""

from rubis import constants
from rubis.common.errors import (
    ExportError,
    InputError,
    ModelError,
    NoEquilibriumError,
    ReadError,
    RubisError,
    RubisWarning,
)
from rubis.common.version import VERSION as _VERSION
from rubis.darkening.surface_flux import Darkening, gravity_darkening
from rubis.deformation.deform import deform, highest_omega
from rubis.deformation.precursor import Precursor, find_precursor
from rubis.model1d.model import Model1D
from rubis.model1d.polytrope import Polytrope
from rubis.model1d.provenance import Provenance
from rubis.model2d.fields import Fields
from rubis.model2d.model import Convergence, Model2D, Radii
from rubis.rotation.laws import Lorentzian, Plateau, RotationLaw, Solid, Tabulated

__version__ = _VERSION

__all__ = [
    "Convergence",
    "Darkening",
    "ExportError",
    "Fields",
    "InputError",
    "Lorentzian",
    "Model1D",
    "Model2D",
    "ModelError",
    "NoEquilibriumError",
    "Plateau",
    "Polytrope",
    "Precursor",
    "Provenance",
    "Radii",
    "ReadError",
    "RotationLaw",
    "RubisError",
    "RubisWarning",
    "Solid",
    "Tabulated",
    "constants",
    "deform",
    "find_precursor",
    "gravity_darkening",
    "highest_omega",
]
