"""Deform spherical models of stars and planets under rotation.

This is the distribution rubis-interop, an independent implementation of the method of Houdayer &
Reese (2023, A&A 675, A181). The work has three steps, and a package for each:

1. `io_formats.read` turns the file of an evolution code into a `Model1D`.
2. `deform` finds its equilibrium at a given rate and `RotationLaw`, which is a `Model2D`.
3. `exporters.write` stores that for an oscillation code, or as HDF5, FITS or ECSV.

Three more parts load when they are first used. `rubis.modes` computes oscillation frequencies,
`rubis.plot` draws pictures, and `rubis.convert` is the command, with its grids of models.

Numbers are in cgs, and arguments may also be astropy quantities or text such as ``"250km/s"``.
Errors derive from `RubisError`, and a result that needs attention issues a `RubisWarning`.

Examples
--------
A polytrope of index 1 at the rate of Jupiter, with its J2 in millionths:

>>> import rubis
>>> from io_formats import read
>>> planet = rubis.deform(read("polytrope:1"), q=0.089195487)
>>> print(f"{1e6 * planet.J(2):.2f}")
13988.51
"""

import importlib
import types
import typing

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
from rubis.model1d.own_rotation import OwnRotation
from rubis.model1d.polytrope import Polytrope
from rubis.model1d.provenance import Provenance
from rubis.model2d.fields import Fields
from rubis.model2d.model import Model2D
from rubis.model2d.records import Convergence, Radii
from rubis.rotation.base import RotationLaw
from rubis.rotation.laws import Lorentzian, Plateau, Solid, Tabulated
from rubis.rotation.shellular import Shellular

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
    "OwnRotation",
    "Plateau",
    "Polytrope",
    "Precursor",
    "Provenance",
    "Radii",
    "ReadError",
    "RotationLaw",
    "RubisError",
    "RubisWarning",
    "Shellular",
    "Solid",
    "Tabulated",
    "constants",
    "deform",
    "find_precursor",
    "gravity_darkening",
    "highest_omega",
]

# Public too, but imported on first use, so that `import rubis` does not pay for them.
_ON_DEMAND = ("planets", "convert", "modes", "plot")

if not typing.TYPE_CHECKING:  # a type checker would otherwise accept any misspelt name

    def __getattr__(name: str) -> types.ModuleType:
        if name in _ON_DEMAND:
            return importlib.import_module(f"rubis.{name}")
        raise AttributeError(f"module 'rubis' has no attribute {name!r}")


def __dir__() -> list[str]:
    """What tab completion offers: the public names, and not the internal folders."""
    return [*__all__, *_ON_DEMAND, *(name for name in globals() if name.startswith("__"))]
