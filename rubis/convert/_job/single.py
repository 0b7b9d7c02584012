"""One model, at one rate, to one output."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import rubis
from rubis import InputError, Model1D, Model2D, NoEquilibriumError
from rubis.common.errors import warn
from rubis.common.places import PathLike
from rubis.common.units import measure
from rubis.convert._job.inputs import is_planet
from rubis.convert._job.loaded_model import LoadedModel, Progress, load
from rubis.convert._job.oscillations import ModeSolver, add_comparison
from rubis.convert._job.outputs import Destination, Outputs, keeping_errors
from rubis.convert._job.processes import local_pool
from rubis.convert._job.rate_lists import Rate
from rubis.convert._job.record import Record, add_errors, has_oscillations, reason
from rubis.convert._job.settings import Settings

_ON_TARGET = 1e-6  # relative: about the precision of the masses in the files of evolution codes


class Outcome(NamedTuple):
    """A record, and the errors of the steps that failed after its modes had been computed."""

    record: Record
    errors: list[Exception]


def convert(
    source: PathLike,
    output: PathLike | None = None,
    *,
    to: str | None = None,
    plot: PathLike | None = None,
    save_modes: PathLike | None = None,
    save_eigenfunctions: PathLike | None = None,
    force: bool = False,
    jobs: int | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> dict[str, Any]:
    """Read a model, deform it if a rate is given, and write it, as the command does.

    Parameters
    ----------
    source : str or path
        A model file, ``"polytrope:N"`` or ``"sample:NAME"``.
    output : str or path, optional
        The file to write. By default nothing is written.
    to : str, optional
        One of `exporters.FORMATS`. Default: by the suffix of `output`.
    plot : str or path, optional
        Where to save a picture of the model.
    save_modes : str or path, optional
        Where to save the modes: ``.ecsv`` or ``.fits`` for our table, and ``.h5`` or ``.txt`` for
        a summary file of GYRE. It needs ``modes``.
    save_eigenfunctions : str or path, optional
        Where to save their eigenfunctions, as ``.h5``.
    force : bool
        Whether to replace existing files. An input is never replaced.
    jobs : int, optional
        The number of processes among which the families of modes are shared.
    progress : callable, optional
        As for `rubis.deform`.
    **options
        The command's options, with underscores for hyphens: ``omega=0.6``, ``law="table:FILE"``,
        ``reference_radius="71492km"``. ``--from`` is ``from_format``, and
        ``--gravitational-constant`` is ``G``. Quantities and `rubis.RotationLaw` are accepted.
        ``modes`` is text such as ``"l=0:2,n=1:8"``, a dict with the same keys, or a list of those.

    Returns
    -------
    dict
        The object that ``--json`` prints, in cgs.

    Raises
    ------
    InputError
        If an option, the model or the place of an output cannot be used. If a step fails after
        the modes have been computed, all other files are still written, and the error has the
        result as its attribute ``result``.
    NoEquilibriumError
        If the model has no equilibrium at that rate.

    Examples
    --------
    >>> from rubis.convert import convert
    >>> result = convert("sample:star.fgong", velocity="200km/s")
    >>> print(f"{result['omega']:.3f} {result['polar_over_equatorial']:.3f}")
    0.432 0.913
    """
    settings = Settings.of(options)
    outputs = Outputs(output, to, plot, save_modes, save_eigenfunctions, force=force)
    destination = Destination(settings, outputs, [name := os.fsdecode(source)])
    with local_pool(jobs) as pool:
        record, errors = convert_one(name, settings, destination, progress, ModeSolver(pool=pool))
    if errors:
        vars(errors[0])["result"] = record
        raise errors[0]
    return record


def convert_one(
    source: str,
    settings: Settings,
    destination: Destination,
    progress: Progress | None,
    solver: ModeSolver,
) -> Outcome:
    """Read one model, deform it, and compute and save all that the settings ask for."""
    rate = _one_rate(settings)
    for message in settings.warnings:
        warn(message)
    loaded = load(source, settings)
    with _naming(source):
        result = loaded.solve(rate, progress)
    return _complete(loaded, result, destination, solver)


def convert_precursor(
    sources: list[str], mass: Any, settings: Settings, destination: Destination, solver: ModeSolver
) -> Outcome:
    """Find which 1D mass deforms into `mass`, and convert the input that comes nearest to it."""
    target = measure(mass, "g", "the target mass", "2Msun")
    if not settings.deforms:
        raise InputError("--target-mass needs a rotation rate, such as --omega 0.8")
    arguments = settings.deform_arguments(_one_rate(settings))
    if planet := next(filter(is_planet, sources), None):
        raise InputError(f"{planet}: this planet has its mass at every rate: omit --target-mass")
    if len(sources) < 2:
        raise InputError("--target-mass needs two or more inputs that differ in mass")
    loaded = {source: LoadedModel(source, settings) for source in sources}
    found = rubis.find_precursor((each.model for each in loaded.values()), target, **arguments)
    nearest = loaded[found.nearest.source.provenance.path]
    record, errors = _complete(nearest, found.nearest, destination, solver)
    record["precursor"] = {
        "target_mass": target,
        "mass": found.mass,
        "error_estimate": found.error,
        "bracket": [{"path": model.provenance.path, "mass": model.mass} for model in found.bracket],
    }
    if "output" in record and abs(excess := found.nearest.mass / target - 1) > _ON_TARGET:
        warn(
            f"the model written is the nearest input, and misses the target mass by {excess:+.2g}, "
            f"relative: to hit it, compute a 1D model of {found.mass:.7g} g"
        )
    return Outcome(record, errors)


def _complete(
    loaded: LoadedModel, result: Model1D | Model2D, destination: Destination, solver: ModeSolver
) -> Outcome:
    """Compute the oscillations of an equilibrium, and save everything.

    Until there are modes or Love numbers, an error is raised at once. From then on there is
    something to lose, so every further step is tried, and the errors come back with the record.
    """
    settings = loaded.settings
    if settings.modes or settings.tide:
        destination.try_export(loaded, result)
    with _naming(loaded.name):
        record = loaded.record(result)
        modes, errors = loaded.add_oscillations(record, result, solver)
        if errors and not has_oscillations(record):
            raise errors[0]
    errors = [InputError(f"{loaded.name}: {reason(error)}") for error in errors]
    comparison = None
    with keeping_errors(errors):
        comparison = add_comparison(record, settings)
    errors += destination.save(loaded, result, record, modes, comparison)
    if errors and not has_oscillations(record):
        raise errors[0]
    add_errors(record, errors)
    return Outcome(record, errors)


def _one_rate(settings: Settings) -> Rate | None:
    if len(settings.rates) > 1:
        raise InputError("several rates make a grid: give one here (in Python, use run_grid)")
    return settings.rates[0]


@contextmanager
def _naming(source: str) -> Iterator[None]:
    """Start the message of an error with the name of the input."""
    try:
        yield
    except NoEquilibriumError as error:
        error.args = (f"{source}: {error}",)  # it keeps its class, and what it says of the limit
        raise
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
