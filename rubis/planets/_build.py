"""A planet at a rotation rate: its hydrostatic structure and its shape, each found from the other.

One pass solves for the 1D structure, and then deforms it with `deform`, keeping the volume of each
level surface and so the mass. The potential of that 2D model gives the centrifugal term of the next
pass. See docs/theory/tides.md.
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
from rubis.numerics.quadrature import gauss
from rubis.numerics.spline import layer_slices, locate_rows
from rubis.planets._hydrostatic import Shell, Structure, shells_of, solve
from rubis.rotation.rates import RATES, rate_value
from rubis.rotation.shellular import Shellular

if TYPE_CHECKING:
    from rubis.planets._planet import Planet

_MOST_PASSES = 60
# A pass multiplies the error by about this factor at best, so the next pass need only be solved to
# this factor times the present error.
_BEST_ERROR_RATIO = 1e-3
_FIRST_TOLERANCE = 1e-5
# A shell under this fraction of the radius counts as absent, since `deform` cannot resolve it.
_THINNEST_SHELL = 1e-9
# If the density jumps by more than this ratio at a given pressure, one mass can have several
# equilibria, and a warning says so.
_RAMSEY_RATIO = 1.5
# The warning is left out if under this fraction of the mass lies above the jump, as for an
# atmosphere on rock. The planet with the large core is then the one that the user means.
_THIN_ENVELOPE = 0.1
# The relative error that the radial grid may leave in the mass, the potential or a pressure. A
# larger one would show in the digits of a published J2.
_GRID_ERROR = 1e-6
# A first guess can be far too large for its period, so that its gravity would point outwards. The
# centrifugal term of equation (T3) is therefore limited to this fraction of G M_r/r^2. In uniform
# rotation the true fraction is under a half, even at break-up.
_MOST_CENTRIFUGAL_FRACTION = 0.6
_LATITUDES = 32  # Gauss points in a mean over a level surface: enough for a jet a few degrees wide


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
    """A planet in equilibrium: its 1D `structure`, and the 2D `model` deformed from it.

    The model's source has only radii and densities, until `finished` adds the other columns.
    """

    structure: Structure
    model: Model2D


def equilibrium(planet: "Planet", rotation: Rotation, start: Solution | None = None) -> Solution:
    """Alternate between structure and shape until both have the same gravity, equation (T3)."""
    began, shells = time.perf_counter(), shells_of(planet.layers)
    structure, model = start or (Structure.first_guess(shells, planet.mass), None)
    tolerance = max(
        rotation.tolerance, _FIRST_TOLERANCE * (1 if start is None else _BEST_ERROR_RATIO)
    )
    history: tuple[float, ...] = ()
    least_error = math.inf  # of the earlier passes
    for _ in range(_MOST_PASSES):
        if model is not None:
            structure = structure.regraded()
        centrifugal = _Centrifugal(planet, rotation, structure, model)
        with np.errstate(all="ignore"):  # an iteration that overflows is reported as a failure
            gravity = centrifugal.effective_gravity
            structure = solve(shells, planet.mass, gravity, structure, tolerance)
        model = _deformed(planet, rotation, structure, model, tolerance)
        history += model.convergence.history
        # The error is the largest difference between the potentials of the model and the structure.
        measured = _Centrifugal(planet, rotation, structure, model)
        found = structure.gravity(planet.G) - measured(structure)
        misfit = np.cumsum(structure.integrals(found - gravity(structure)))
        error = float(np.abs(misfit).max()) * structure.radius / (planet.G * planet.mass)
        # The rounding of a table can leave an error that further passes do not reduce.
        has_stalled = least_error < error < _GRID_ERROR
        if tolerance == rotation.tolerance and (error <= tolerance or has_stalled):
            break
        least_error = min(least_error, error)
        tolerance = max(rotation.tolerance, min(tolerance, _BEST_ERROR_RATIO * error))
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
        self._rotation, self._G, self._GM = rotation, planet.G, planet.G * planet.mass
        self._limit = _MOST_CENTRIFUGAL_FRACTION
        self._chi: Array | float = 2 / 3
        self._radius_ratio = 1.0
        if model is not None and model.q:
            # Gravity and r vanish at the centre, where their ratio is taken just beside it.
            level = np.maximum(structure.r / structure.radius, structure.r[0, 1] / structure.radius)
            radius = model.source.radius
            spherical = self._GM / radius**2 * profile_of(model.source).gravity(level)
            slope = model.at(level, 0.0).derivative("effective_potential")
            self._chi = (spherical - slope / radius) / (model.angular_velocity**2 * radius * level)
            self._radius_ratio = model.radius_ratio
            # A fast interior can exceed the limit, which must not bind in the solution. It is
            # raised to halfway between the model's own largest fraction and 1.
            fraction = float(np.max(1 - slope / (radius * spherical)))
            self._limit = max(self._limit, (1 + fraction) / 2)

    def __call__(self, structure: Structure) -> Array:
        squared = self._rotation.squared_rate(self._GM, self._radius_ratio * structure.radius)
        return squared * structure.r * self._chi

    def effective_gravity(self, structure: Structure) -> Array:
        """d(Psi)/dr of equation (T3), with the centrifugal term limited to keep it positive."""
        gravity = structure.gravity(self._G)
        return gravity - np.minimum(self(structure), self._limit * gravity)


def _present(structure: Structure) -> Mask:
    """Tell which shells have a thickness, as opposed to those that the planet does not reach."""
    return structure.thickness > _THINNEST_SHELL * structure.radius


def _radii(structure: Structure) -> Array:
    """The radii of the rows of the shells that are present, each starting where the last ends."""
    r = structure.r[_present(structure)]
    r[:, 0] = np.append(0.0, r[:-1, -1])
    return r.ravel()


def _deformed(
    planet: "Planet",
    rotation: Rotation,
    structure: Structure,
    start: Model2D | None,
    tolerance: float,
) -> Model2D:
    """Deform the structure, scaled so that the spline through its rows holds the exact mass."""
    density = structure.density[_present(structure)].ravel()
    source = Model1D(r=_radii(structure), density=density, G=planet.G)
    source = source.replace(density=source.density * planet.mass / source.integrated_mass)
    try:
        with collecting_warnings():  # the last model keeps them
            return deform(
                source, preserve="volume", tolerance=tolerance, start=start, **rotation.arguments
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
                "where the layers end, and give a dense core its mass, not its pressure"
            )
        table = layer._barotrope
        # A top at the table's own first pressure is only met to the tolerance of the iteration.
        too_low = lowest < table.lowest * (1 - _GRID_ERROR)
        too_high = highest > table.highest * (1 + _GRID_ERROR)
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
        # Absent shells may lie between the two, and one of those may be what ends at a mass.
        at_a_pressure = all(shell.top_pressure for shell in shells[below:above])
        if at_a_pressure and ratio > _RAMSEY_RATIO and enclosed < 1 - _THIN_ENVELOPE:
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
    source = Model1D(
        r=r,
        density=scale * density,
        pressure=structure.pressure[present].ravel(),
        enclosed_mass=structure.enclosed_mass[present].ravel(),
        angular_velocity=_mean_rate(model, r) if model.q else None,
        mass=planet.mass,
        G=planet.G,
        provenance=planet.provenance,
    )
    warnings = model.warnings
    if abs(scale - 1) > _GRID_ERROR:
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


def _mean_rate(model: Model2D, r: Array) -> Array:
    """The uniform rate that gives a sphere of radius r the law's mean radial centrifugal force.

    That force is Omega^2 r sin^2(theta), so Omega^2 is averaged with the weight sin^2(theta).
    """
    cosine, weights, _ = gauss(_LATITUDES)
    weights = weights * (1 - cosine**2)
    law = model.law(np.outer(r / model.equatorial_radius, np.sqrt(1 - cosine**2)))
    return model.angular_velocity * np.sqrt((law**2 * weights).sum(axis=1) / weights.sum())


def _with_gamma1(source: Model1D, choices: list[float | str], tops: Array) -> Model1D:
    """Give each shell the Gamma1 chosen for it. `tops` are the shells' outer radii.

    An adiabatic shell also gets zeros in the column `Model1D.buoyancy`, which is N^2 r/g. Other
    shells have NaN there, and the mode solver derives their N^2 from the density and Gamma1.
    """
    filled = {choice: source.with_gamma1(choice) for choice in set(choices)}
    if len(filled) == 1:
        return filled[choices[0]]
    shell_of_row = locate_rows(np.append(0.0, tops), source.r)
    gamma1, buoyancy = np.full((2, source.r.size), np.nan)
    for shell, choice in enumerate(choices):
        rows, model = shell_of_row == shell, filled[choice]
        gamma1[rows] = cast(Array, model.gamma1)[rows]
        buoyancy[rows] = np.nan if model.buoyancy is None else model.buoyancy[rows]
    # A Model1D takes NaN only where it fills all the rows between two density jumps.
    for between_jumps in layer_slices(source.r):
        if np.isnan(buoyancy[between_jumps]).any():
            buoyancy[between_jumps] = np.nan
    return source.replace(gamma1=gamma1, buoyancy=None if np.isnan(buoyancy).all() else buoyancy)
