"""Find the mass of the spherical model, the precursor, that deforms into a wanted mass."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from rubis.common.display import format_mass
from rubis.common.errors import InputError, NoEquilibriumError, warn
from rubis.common.units import measure, with_unit
from rubis.deformation.deform import deform
from rubis.model1d.model import Model1D
from rubis.model2d.model import Model2D

if TYPE_CHECKING:
    from astropy.units import Quantity

# Masses are equal within this relative difference: ten times the default tolerance of `deform`.
_SAME_MASS = 1e-9


@dataclass(frozen=True, eq=False)
class Precursor:
    """The result of `find_precursor`. Masses are in g.

    Attributes
    ----------
    mass : float
        The mass to give the 1D model.
    error : float
        The uncertainty of `mass`. It comes from the last term of the interpolation, and is an
        overestimate if the models form a smooth sequence.
    target : float
        The mass wanted after deformation.
    bracket : (Model1D, Model1D)
        The two neighbouring models whose deformed masses lie below and above `target`.
    nearest : Model2D
        The deformation of whichever of those two comes closer to `target`.
    """

    mass: float
    error: float
    target: float
    bracket: tuple[Model1D, Model1D]
    nearest: Model2D

    def quantity(self, name: str) -> "Quantity":
        """Return one of the masses, with its unit.

        Parameters
        ----------
        name : {"mass", "error", "target"}

        Returns
        -------
        astropy.units.Quantity
        """
        return with_unit(self, name, dict.fromkeys(("mass", "error", "target"), "g"))

    def __repr__(self) -> str:
        mass, target = (format_mass(value, 7) for value in (self.mass, self.target))
        error = format_mass(self.error, 1, body=self.mass)
        return f"<Precursor: {mass}, to {error}, deforms into {target}>"


def find_precursor(models: Iterable[Model1D], mass: Any, **deform_arguments: Any) -> Precursor:
    """Find which spherical mass deforms into `mass`, by interpolation along a sequence.

    Only the models next to the answer are deformed: usually three, however long the sequence.

    Parameters
    ----------
    models : iterable of Model1D
        Two or more, in any order, that differ in mass and are otherwise alike.
    mass : float, Quantity or str
        The mass of the rotating model, such as ``"2Msun"``; a bare number is in g.
    **deform_arguments
        The rate, and anything else that `deform` takes.

    Returns
    -------
    Precursor
        The mass to give the 1D model, with its error and the two models around it.

    Raises
    ------
    InputError
        If the deformed models do not bracket `mass`.
    NoEquilibriumError
        If a model that is needed has no equilibrium at this rate.

    Examples
    --------
    A polytrope of index 3 gains 2.46 % of its mass at omega = 0.75:

    >>> from io_formats import read
    >>> from rubis import find_precursor
    >>> models = [read("polytrope:3", mass=f"{mass}Msun") for mass in (1.9, 2.0, 2.1)]
    >>> find_precursor(models, "2Msun", omega=0.75)
    <Precursor: 1.951969 Msun, to ... Msun, deforms into 2 Msun>
    """
    target = measure(mass, "g", "mass", "2Msun", bare=True)
    if target <= 0:
        raise InputError(f"the mass must be positive, not {target:.6g} g")
    search = _Search(_in_order(models), target, deform_arguments)
    pair = search.bracket()
    points = sorted(pair, key=lambda model: abs(math.log(model.mass / target)))
    third = search.neighbour(*pair)
    points += [] if third is None else [third]
    ordered = sorted(points, key=lambda model: model.source.mass)
    if any(first.mass >= second.mass for first, second in itertools.pairwise(ordered)):
        warn(
            "the deformed mass does not grow steadily along these models, so there may be other "
            "precursors: check that they form one sequence"
        )
        points = points[:2]
    elif len({model.preserve for model in points}) > 1:
        warn("only some of these models already rotate: give `preserve` to treat them alike")

    # Interpolate ln(deformed mass/spherical mass), which varies far more slowly than the mass
    # itself, by Newton's divided differences.
    x = np.log([model.mass / target for model in points])
    differences = np.log([model.mass / model.source.mass for model in points])
    growth = term = differences[0]
    for order in range(1, x.size):
        differences = np.diff(differences) / (x[order:] - x[:-order])
        term = differences[0] * np.prod(-x[:order])
        growth += term
    below, above = (model.source for model in pair)
    found = min(max(target * math.exp(-growth), below.mass), above.mass)
    error = found * (abs(float(term)) + points[0].convergence.error)
    return Precursor(found, error, target, (below, above), points[0])


class _Search:
    """Deforms the sorted models only as they are needed, each with the last result as its guess.

    A model that has no equilibrium at the period or velocity asked for is skipped.
    """

    def __init__(self, models: list[Model1D], target: float, arguments: dict[str, Any]) -> None:
        self._models, self._target, self._arguments = models, target, dict(arguments)
        self._masses = np.array([model.mass for model in models])
        self._solved: dict[int, Model2D] = {}
        self._failures: dict[int, NoEquilibriumError] = {}

    def bracket(self) -> tuple[Model2D, Model2D]:
        """Return the two neighbours whose deformed masses enclose the target.

        Each trial is the model nearest to the precursor that the last growth in mass predicts.
        """
        low, high, guess = -1, len(self._models), self._target
        while left := [i for i in range(low + 1, high) if i not in self._failures]:
            index = left[int(np.abs(np.log(self._masses[left] / guess)).argmin())]
            if (model := self._deform(index)) is None:
                continue
            guess = self._target * model.source.mass / model.mass
            # A model at either end that hits the target itself closes the bracket.
            slack = _SAME_MASS * ((index == 0) - (index == len(self._models) - 1))
            light = model.mass < self._target * (1 + slack)
            low, high = (index, high) if light else (low, index)
        if high > low + 1:
            raise self._failures[low + 1]
        if low < 0 or high == len(self._models):
            end, which = (
                (self._solved[0], "lightest") if low < 0 else (self._solved[low], "heaviest")
            )
            raise InputError(
                f"the mass {_describe(self._target)} is not bracketed: the {which} model, of "
                f"{_describe(end.source.mass)}, deforms into {_describe(end.mass)}. Add one "
                f"{'below' if low < 0 else 'above'} {_describe(guess)}"
            )
        return self._solved[low], self._solved[high]

    def neighbour(self, below: Model2D, above: Model2D) -> Model2D | None:
        """Return a third model next to the bracket, preferably one that is already deformed."""
        low = int(np.searchsorted(self._masses, below.source.mass))
        middle = (below.source.mass + above.source.mass) / 2
        sides = [i for i in (low - 1, low + 2) if 0 <= i < len(self._models)]
        sides.sort(key=lambda i: (i not in self._solved, abs(self._masses[i] - middle)))
        return next(filter(None, map(self._deform, sides)), None)

    def _deform(self, index: int) -> Model2D | None:
        """Return the deformation of one model, or None if it has no equilibrium."""
        source = self._models[index]
        if index not in self._solved and index not in self._failures:
            try:
                self._solved[index] = self._arguments["start"] = deform(source, **self._arguments)
            except NoEquilibriumError as error:
                name = source.provenance.path or f"the model of {_describe(source.mass)}"
                failure = NoEquilibriumError(f"{name}: {error}", error.highest_omega)
                # A period can be too short for some models only, but the highest omega is nearly
                # the same for all.
                if any(self._arguments.get(form) is not None for form in ("omega", "q")):
                    raise failure from None
                self._failures[index] = failure
        return self._solved.get(index)


def _in_order(models: Any) -> list[Model1D]:
    """Check the models, and sort them by mass."""
    given = list(models) if isinstance(models, Iterable) else []
    if len(given) < 2 or not all(isinstance(model, Model1D) for model in given):
        raise InputError("find_precursor needs a list of two or more Model1D, from io_formats.read")
    given.sort(key=lambda model: model.mass)
    for first, second in itertools.pairwise(given):
        if second.mass < first.mass * (1 + 10 * _SAME_MASS):
            names = " and ".join(filter(None, (first.provenance.path, second.provenance.path)))
            raise InputError(
                f"{names or 'two models'} have the same mass, {_describe(first.mass)}: give one "
                "model for each mass, all at the same stage of evolution"
            )
    return given


def _describe(mass: float) -> str:
    return f"{mass:.7g} g ({format_mass(mass, 7)})"
