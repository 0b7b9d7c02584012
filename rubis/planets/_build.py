"""A planet at a rotation rate: its hydrostatic structure and its shape, each found from the other.

The engine deforms the structure while keeping the volume of each level, and so the mass. The mean
gravity that it finds on the levels gives the next structure. See docs/theory/tides.md.
"""

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import compress, pairwise
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from rubis.common.arrays import Array, Mask
from rubis.common.errors import InputError, NoEquilibriumError, collecting_warnings
from rubis.deformation.deform import deform
from rubis.model1d import profile_of
from rubis.model1d.model import Model1D
from rubis.model2d.model import Model2D
from rubis.numerics.spline import layer_slices, locate_rows
from rubis.planets._hydrostatic import Shell, Structure, shells_of, solve
from rubis.rotation.rates import RATES, rate_value
from rubis.rotation.shellular import Shellular

if TYPE_CHECKING:
    from rubis.planets._planet import Planet

_MOST_PASSES = 60
# Each pass gains at most about this factor, so it need not be solved more closely than that.
_GAIN = 1e-3
_FIRST_TOLERANCE = 1e-5
_THINNEST_SHELL = 1e-9  # of the radius: the engine resolves no thinner one, and it counts as absent
# Above this density ratio at a given pressure, one mass can have several equilibria.
# Under an envelope with less than this share of the mass, the planet is plainly the one meant.
_RAMSEY_RATIO, _THIN_ENVELOPE = 1.5, 0.1
_ROW_ERROR = 1e-6  # of the mass: a larger error of the rows shows in a published J2


class Rotation(NamedTuple):
    """A rate as the user gave it, with the other arguments of `deform`."""

    form: str
    value: float  # in cgs
    tolerance: float
    arguments: dict[str, Any]

    @classmethod
    def of(cls, omega: Any, options: dict[str, Any]) -> "Rotation":
        arguments = {"omega": omega, **options}
        tolerance = arguments.pop("tolerance", 1e-10)
        if unknown := arguments.keys() - {*RATES, "law", "degree", "progress"}:
            raise InputError(
                f"a planet takes a rate, law, degree, tolerance and progress, but no {min(unknown)}"
            )
        if not (isinstance(tolerance, float) and 1e-12 <= tolerance <= 1e-2):
            raise InputError(f"a planet's tolerance lies between 1e-12 and 1e-2, not {tolerance}")
        law = arguments.get("law")
        if isinstance(law, Shellular) or str(law).strip().lower() in ("model", "shellular"):
            raise InputError(
                "a planet whose density depends on the pressure alone rotates uniformly or on "
                "cylinders: the laws 'model' and 'shellular' do not apply to it"
            )
        forms = [form for form in RATES if arguments.get(form) is not None]
        if len(forms) != 1:
            raise InputError(f"give exactly one of {', '.join(RATES)}")
        return cls(forms[0], rate_value(forms[0], arguments[forms[0]]), tolerance, arguments)

    def squared_rate(self, GM: float, equatorial_radius: float) -> float:
        """Omega^2 on the equator of a planet of that size."""
        if self.form in ("omega", "q"):
            q = min(self.value, 1.0) ** (2 if self.form == "omega" else 1)  # 1 is near break-up
            return q * GM / equatorial_radius**3
        if self.form == "period":
            return (2 * math.pi / self.value) ** 2
        return (self.value / (equatorial_radius if self.form == "velocity" else 1)) ** 2


class Solution(NamedTuple):
    """`model` has only radii and densities in its source. `finished` adds the other columns."""

    structure: Structure
    model: Model2D


def equilibrium(planet: "Planet", rotation: Rotation, start: Solution | None = None) -> Solution:
    """Alternate between structure and shape until both have the same gravity, equation (T3)."""
    began, shells = time.perf_counter(), shells_of(planet.layers)
    structure, model = start or (Structure.first_guess(shells, planet.mass), None)
    tolerance = max(rotation.tolerance, _FIRST_TOLERANCE * (1 if start is None else _GAIN))
    history: tuple[float, ...] = ()
    least = math.inf
    for _ in range(_MOST_PASSES):
        if model is not None:
            structure = structure.regraded()
        centrifugal = _Centrifugal(planet, rotation, structure, model)
        with np.errstate(all="ignore"):  # an iteration that overflows is reported as a failure
            structure = solve(shells, planet.mass, planet.G, centrifugal, structure, tolerance)
        model = _deformed(planet, rotation, structure, model, tolerance)
        history += model.convergence.history
        found = _Centrifugal(planet, rotation, structure, model)
        misfit = np.cumsum(structure.integrals(found(structure) - centrifugal(structure)))
        error = float(np.abs(misfit).max()) * structure.radius / (planet.G * planet.mass)
        # The rounding of a table can leave an error that further passes do not reduce.
        if tolerance == rotation.tolerance and (error <= tolerance or least < error < _ROW_ERROR):
            break
        least, tolerance = min(least, error), max(rotation.tolerance, min(tolerance, _GAIN * error))
    else:
        raise NoEquilibriumError("the planet's structure and shape do not converge at this rate")
    _check_layers(planet, shells, structure)
    warnings = (*model.warnings, *_ambiguous_cores(shells, structure))
    if error > rotation.tolerance:
        warnings += (f"the planet's structure agrees with its shape only to {error:.2g}",)
    convergence = replace(
        model.convergence,
        error=max(model.convergence.error, error),
        history=history,
        seconds=time.perf_counter() - began,
    )
    return Solution(structure, replace(model, convergence=convergence, warnings=warnings))


class _Centrifugal:
    """The acceleration that rotation takes from gravity on each row, as in equation (T3).

    The factor chi and the ratio of the equatorial to the mean radius are those of a deformed
    `model` of `structure`. Without one, they have their values for a slow, uniform rotation.
    """

    def __init__(
        self, planet: "Planet", rotation: Rotation, structure: Structure, model: Model2D | None
    ) -> None:
        self._rotation, self._GM = rotation, planet.G * planet.mass
        self._factor: Array | float = 2 / 3
        self._radius_ratio = 1.0
        if model is not None and model.q:
            # Gravity and r vanish at the centre, where their ratio is taken just beside it.
            level = np.maximum(structure.r / structure.radius, structure.r[0, 1] / structure.radius)
            radius = model.source.radius
            spherical = self._GM / radius**2 * profile_of(model.source).gravity(level)
            slope = model.at(level, 0.0).derivative("effective_potential")
            self._factor = (spherical - slope / radius) / (
                model.angular_velocity**2 * radius * level
            )
            self._radius_ratio = model.radius_ratio

    def __call__(self, structure: Structure) -> Array:
        squared = self._rotation.squared_rate(self._GM, self._radius_ratio * structure.radius)
        return squared * structure.r * self._factor


def _present(structure: Structure) -> Mask:
    return structure.thickness > _THINNEST_SHELL * structure.radius


def _radii(structure: Structure) -> Array:
    """The radii of the rows of the shells that are present, each starting where the last ends."""
    r = structure.r[_present(structure)]
    r[:, 0] = np.append(0.0, r[:-1, -1])
    return r.ravel()


def _deformed(
    planet: "Planet", rotation: Rotation, structure: Structure, start: Model2D | None, error: float
) -> Model2D:
    """Deform the structure, scaled so that the engine's spline through it holds the exact mass."""
    density = structure.density[_present(structure)].ravel()
    source = Model1D(r=_radii(structure), density=density, G=planet.G)
    source = source.replace(density=source.density * planet.mass / source.integrated_mass)
    try:
        with collecting_warnings():  # the last model keeps them
            return deform(
                source, preserve="volume", tolerance=error, start=start, **rotation.arguments
            )
    except NoEquilibriumError as failure:
        raise NoEquilibriumError(
            "the planet has no equilibrium at this rate. With the density profile of the last "
            f"iteration, there is {str(failure).removeprefix('found ')}",
            failure.highest_omega,
        ) from None


def _check_layers(planet: "Planet", shells: list[Shell], structure: Structure) -> None:
    """Refuse a planet that lacks one of its layers, or that has pressures beyond a table."""
    present = _present(structure)
    for layer in planet.layers:
        own = np.array([shell.layer is layer for shell in shells])
        lowest, highest = structure.pressure[own].min(), structure.pressure[own].max()
        if not (own & present).any():
            raise InputError(
                f"found no room for layer {layer.name!r}: the pressure at its place is "
                f"{highest:.6g} dyn/cm2, and at the centre {structure.pressure[0, 0]:.6g}. Check "
                "where the layers end, and let a dense core end at a mass and not at a pressure"
            )
        table = layer._barotrope
        # A top at the table's own first pressure is only met to the tolerance of the iteration.
        too_low = lowest < table.lowest * (1 - _ROW_ERROR)
        too_high = highest > table.highest * (1 + _ROW_ERROR)
        if too_low or too_high:
            advice = ["end the layer at a higher pressure, with its key 'pressure'"] * int(too_low)
            advice += ["put another layer under it"] * int(too_high)
            raise InputError(
                f"layer {layer.name!r} spans pressures from {lowest:.6g} to about {highest:.6g} "
                f"dyn/cm2, but its table covers only {table.lowest:.6g} to {table.highest:.6g}: "
                f"extend the table, or {' and '.join(advice)}"
            )


def _ambiguous_cores(shells: list[Shell], structure: Structure) -> Iterator[str]:
    """Warn of a large density jump at a given pressure, under more than a thin envelope."""
    kept = np.flatnonzero(_present(structure))
    for below, above in pairwise(kept):
        ratio = structure.density[below, -1] / structure.density[above, 0]
        enclosed = structure.enclosed_mass[below, -1] / structure.enclosed_mass[-1, -1]
        if shells[below].top_pressure and ratio > _RAMSEY_RATIO and enclosed < 1 - _THIN_ENVELOPE:
            yield (
                f"the density rises {ratio:.3g} times at the given pressure of "
                f"{structure.pressure[below, -1]:.4g} dyn/cm2, so several planets may have these "
                f"layers. This one has {100 * enclosed:.3g} % of its mass below that jump: to "
                "choose, let a layer end there at a mass"
            )


def finished(planet: "Planet", solution: Solution) -> Model2D:
    """The model, with the pressure, the rotation and Gamma1 in its source."""
    (structure, model), present = solution, _present(solution.structure)
    r, density = _radii(structure), structure.density[present].ravel()
    scale = model.source.central_density / density[0]
    # To first order in the shear, a level feels the centrifugal force at sin^2(theta) = 4/5.
    rate = model.angular_velocity * model.law(math.sqrt(4 / 5) * r / model.equatorial_radius)
    source = Model1D(
        r=r,
        density=scale * density,
        pressure=structure.pressure[present].ravel(),
        enclosed_mass=structure.enclosed_mass[present].ravel(),
        angular_velocity=rate if model.q else None,
        mass=planet.mass,
        G=planet.G,
        provenance=planet.provenance,
    )
    warnings = model.warnings
    if abs(scale - 1) > _ROW_ERROR:
        warnings += (
            f"the planet's rows follow its density only to {abs(scale - 1):.1e} of the mass: where "
            "rho(P) is steep or has a kink, begin a new layer",
        )
    shells = shells_of(planet.layers)
    choices = [shell.layer.gamma1 or planet.gamma1 for shell in compress(shells, present)]
    with np.errstate(invalid="ignore"):  # the density's curvature is infinite where it vanishes
        source = _with_gamma1(source, choices, structure.edges[1:][present])
    notes = tuple(
        f"the table of layer {shell.layer.name!r} has a density jump at {shell.top_pressure:.4g} "
        "dyn/cm2, which the layer does not reach. For a core, add a layer that ends at a mass"
        for shell, kept, rows in zip(shells, present, structure.pressure, strict=True)
        if not kept and shell.top_pressure and shell.top_pressure in shell.layer._barotrope.jumps
        if rows[0] < shell.top_pressure
    )
    return replace(model, source=source, warnings=warnings, notes=(*model.notes, *notes))


def _with_gamma1(source: Model1D, choices: list[float | str], tops: Array) -> Model1D:
    """Give each shell the Gamma1 chosen for it. `tops` are the shells' outer radii."""
    filled = {choice: source.with_gamma1(choice) for choice in set(choices)}
    if len(filled) == 1:
        return filled[choices[0]]
    shell_of_row = locate_rows(np.append(0.0, tops), source.r)
    gamma1, buoyancy = np.full((2, source.r.size), np.nan)
    for shell, choice in enumerate(choices):
        rows, model = shell_of_row == shell, filled[choice]
        gamma1[rows] = cast(Array, model.gamma1)[rows]
        buoyancy[rows] = np.nan if model.buoyancy is None else model.buoyancy[rows]
    for between_jumps in layer_slices(source.r):
        if np.isnan(buoyancy[between_jumps]).any():  # it is then derived from the density
            buoyancy[between_jumps] = np.nan
    return source.replace(gamma1=gamma1, buoyancy=None if np.isnan(buoyancy).all() else buoyancy)
