"""Turn MESA's cells into a `Model1D`. Profiles and saved models share this step.

MESA's mesh is staggered. The density, pressure, temperature and composition are means over a cell,
whereas the radius, N^2 and the velocities belong to its outer face. The model's points are the
faces and the centre.
"""

import math
import re
from collections.abc import Callable, Container, Iterable
from dataclasses import dataclass, field

import numpy as np

from io_formats._building import shells as _shells
from io_formats._building.assemble import assemble, why_rotation_is_placeholder
from io_formats._building.gravity import Estimate, fit_G
from io_formats._parsing.request import Request
from io_formats.mesa import pressure as _pressure
from rubis import Model1D, ReadError, constants
from rubis.common.arrays import Array, Mask
from rubis.model1d.rows import MAX_VALUE


@dataclass(frozen=True)
class Sun:
    """The solar units and the G of a version of MESA, in cgs."""

    mass: float
    radius: float
    luminosity: float
    G: float


OLD_SUN = Sun(1.9892e33, 6.9598e10, 3.8418e33, 6.67428e-8)
NEW_SUN = Sun(constants.SOLAR_MASS, constants.SOLAR_RADIUS, constants.SOLAR_LUMINOSITY, constants.G)
# MESA changed its constants in this revision.
_FIRST_NEW_VERSION = 15140
# The cells of an intact file add up to its stated mass to 1e-9, or to the rounding of its numbers.
_MAX_MASS_ERROR = 5e-3
# In a static model, the cells agree on G to this relative spread.
_MAX_STATIC_SPREAD = 1e-6


@dataclass
class Cells:
    """MESA's columns in cgs, centre first. Those marked "face" belong to a cell's outer face."""

    sun: Sun
    mass: float
    r: Array  # face
    density: Array
    core_mass: float
    core_radius: float
    pressure: Array | None = None
    temperature: Array | None = None
    gamma1: Array | None = None
    N2: Array | None = None  # face
    angular_velocity: Array | None = None  # face
    radial_velocity: Array | None = None  # face
    composition: dict[str, Array] = field(default_factory=dict)

    @property
    def faces(self) -> Array:
        """The radii that bound the cells, starting with that of the centre or of the inert core."""
        return np.append(self.core_radius, self.r)

    @property
    def masses(self) -> Array:
        """The mass of each cell."""
        return _shells.volumes(self.faces) * self.density

    @property
    def enclosed_mass(self) -> Array:
        """The mass within each of `faces`."""
        return np.cumsum(np.append(self.core_mass, self.masses))

    @property
    def excess(self) -> float:
        """The relative amount by which the cells and the core exceed the stated mass."""
        return float(self.enclosed_mass[-1] / self.mass - 1)

    def keep(self, rows: Mask) -> None:
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray):
                setattr(self, name, value[rows])
        self.composition = {name: column[rows] for name, column in self.composition.items()}


def choose_constants(version: str, cells_for: Callable[[Sun], Cells]) -> Cells:
    """Build the cells with the right solar units, for a file that does not state them.

    Those of `version` are used, unless the other set reproduces the stated mass ten times better.
    """
    old = not version or (
        bool(re.fullmatch(r"\d{1,5}", version)) and int(version) < _FIRST_NEW_VERSION
    )
    likely, other = map(cells_for, (OLD_SUN, NEW_SUN) if old else (NEW_SUN, OLD_SUN))
    return other if abs(other.excess) < abs(likely.excess) / 10 else likely


def mass_fractions(names: Container[str], column: Callable[[str], Array]) -> dict[str, Array]:
    """Return X, Y and Z, from their own columns or else as sums over the isotopes.

    `names` are the file's columns in lower case, and `column` reads one of them.
    """
    found = {}
    for element, totals, isotopes in (
        ("X", ("x", "x_mass_fraction_h"), ("h1", "h2", "prot")),
        ("Y", ("y", "y_mass_fraction_he"), ("he4", "he3")),
    ):
        if own := [name for name in totals if name in names]:
            found[element] = column(own[0])
        elif isotopes[0] in names:
            found[element] = np.sum([column(name) for name in isotopes if name in names], axis=0)
    if found.keys() == {"X", "Y"}:
        found["Z"] = np.maximum(1 - found["X"] - found["Y"], 0.0)  # as MESA defines it
    elif own := [name for name in ("z", "z_mass_fraction_metals") if name in names]:
        found["Z"] = column(own[0])
    return found


def to_model(
    cells: Cells,
    request: Request,
    *,
    variant: str,
    header: str,
    repairs: Iterable[str] = (),
    photosphere: float | None = None,
    luminosity: float | None = None,
) -> Model1D:
    """Check the cells, interpolate their values to the faces, and build the model."""
    repairs = [*repairs, "cell values brought to the faces and the centre, keeping the mass"]
    _check(cells, repairs)
    if not abs(cells.excess) < _MAX_MASS_ERROR:
        raise ReadError(
            f"the cells hold {1 + cells.excess:.4g} times the mass that the header states: the "
            "file is damaged, or has an inert core without M_center and R_center in its header"
        )
    faces, shells, m = cells.faces, cells.masses, cells.enclosed_mass
    estimate = _estimate_G(cells)

    # MESA's own equations take a cell value to be linear in mass between the cells' middles.
    fraction = shells[:-1] / (shells[:-1] + shells[1:])
    beyond = _shells.end_distances(faces)

    def from_cells(values: Array, positive: bool = False) -> Array:
        """Interpolate to the faces. `positive` values are also extrapolated to the two ends."""
        points = np.concatenate([values[:1], values[:-1] + fraction * np.diff(values), values[-1:]])
        if positive:
            points[[0, -1]] *= (values[[0, -1]] / values[[1, -2]]) ** beyond
        return points

    columns = {"r": faces, "enclosed_mass": m}
    columns["density"] = _shells.density_at_faces(faces, cells.density)
    for name in ("pressure", "temperature", "gamma1"):
        if (values := getattr(cells, name)) is not None:
            columns[name] = from_cells(values, positive=name != "gamma1")
    if cells.N2 is not None and cells.N2.any():
        buoyancy = cells.N2 * cells.r**3 / (estimate.value * m[1:])
        columns["buoyancy"] = np.append(buoyancy[0] if cells.core_mass else 0.0, buoyancy)
    if cells.angular_velocity is not None:
        columns["angular_velocity"] = np.append(cells.angular_velocity[0], cells.angular_velocity)
    if cells.radial_velocity is not None:
        columns["radial_velocity"] = np.append(0.0, cells.radial_velocity)
    composition = {name: from_cells(values) for name, values in cells.composition.items()}
    surface_pressure = None
    if cells.pressure is None:
        surface_pressure = _pressure.at_surface(columns, composition, request, repairs)
        if cells.angular_velocity is not None and not why_rotation_is_placeholder(
            columns, cells.mass
        ):
            weight = _pressure.with_rotation(columns, estimate.value, shells, request, repairs)
            if weight is not None:
                columns["pressure"] = weight + (surface_pressure or 0.0)
    return assemble(
        request,
        variant=variant,
        header=header,
        repairs=repairs,
        estimate=estimate,
        likely_G=cells.sun.G,
        mass=cells.mass,
        photosphere=photosphere and min(photosphere, faces[-1]),
        luminosity=luminosity,
        composition=composition,
        surface_pressure=surface_pressure,
        on_core=bool(cells.core_mass),
        **columns,  # type: ignore[arg-type]
    )


def _check(cells: Cells, repairs: list[str]) -> None:
    """Refuse an inconsistent core or radii that are out of order, and drop cells of zero width."""
    if not (0 <= cells.core_mass < cells.mass < MAX_VALUE and 0 <= cells.core_radius < cells.r[0]):
        raise ReadError("the mass, or the mass or radius of the core, does not fit the table")
    if bool(cells.core_mass) != bool(cells.core_radius):
        raise ReadError(
            "the header gives the core a mass or a radius but not both: give a model whose "
            "M_center and R_center are both set, or both zero"
        )
    width = np.diff(cells.faces)
    if (width < 0).any():
        zone = cells.r.size - int((width < 0).argmax())
        raise ReadError(f"the radius is out of order at zone {zone}: the file is damaged")
    if not width.all():
        repairs.append(f"{(width == 0).sum()} cell(s) thinner than the file's rounding dropped")
        cells.keep(width > 0)
    if cells.r.size < 2:
        raise ReadError("all the cells have one radius: the file is damaged")


def fit_G_to_cells(cells: Cells) -> tuple[float, float]:
    """Fit G to MESA's own hydrostatic equation, and return it with its scatter, as `fit_G` does."""
    if cells.pressure is None:
        return math.nan, math.inf
    weights = _shells.weights_between_cells(cells.r[:-1], cells.enclosed_mass[1:-1], cells.masses)
    return fit_G(cells.pressure, weights)


def _estimate_G(cells: Cells) -> Estimate:
    """Return the fitted G if all the cells agree on it, or else the G of this version of MESA."""
    G, scatter = fit_G_to_cells(cells)
    spread = 2 * scatter  # the width of the range that holds half of the cells
    return Estimate(G, spread) if spread < _MAX_STATIC_SPREAD else Estimate(cells.sun.G, math.inf)
