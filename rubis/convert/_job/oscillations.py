"""Compute the modes and the tides of a model, and add them to its record.

`rubis.modes` is slow to import, so each function here imports it only when it is called.
"""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from rubis import InputError, Model2D, RubisError
from rubis.common.errors import collecting_warnings, warn
from rubis.convert._job.mode_request import ModeRequest
from rubis.convert._job.processes import LocalPool, notify
from rubis.convert._job.rate_lists import Rate
from rubis.convert._job.record import Record, add_warnings, plain
from rubis.convert._job.settings import Settings

if TYPE_CHECKING:
    from rubis.modes import Comparison, Modes, ModeTable

Announce = Callable[[float], None]


@dataclass(frozen=True)
class ModeSolver:
    """How the modes are to be computed, and who is told of their progress.

    Attributes
    ----------
    progress : callable, optional
        Called with the work done on a request, and its total.
    announce : callable, optional
        Called before a long computation, with its estimated duration in seconds.
    pool : LocalPool, optional
        The processes among which the families of modes are shared.
    """

    progress: Callable[[int, int], None] | None = None
    announce: Announce | None = None
    pool: LocalPool | None = None

    def solve(
        self, model: Model2D, requests: Sequence[ModeRequest]
    ) -> "tuple[Modes | None, list[Exception]]":
        """Return the joined modes of the requests that succeed, and the errors of the others."""
        from rubis.modes._requests import joined, solver_of

        began = time.perf_counter()
        results: list[Modes] = []
        errors: list[Exception] = []
        for request, modes in zip(requests, self._shared(model, requests), strict=True):
            try:
                if modes is None:
                    callbacks = {"progress": self.progress, "announce": self.announce}
                    modes = solver_of(request)(model, **request, **callbacks)
                results.append(modes)
            except Exception as error:  # whatever it is, the other requests keep their modes
                errors.append(error)
        if not results:
            return None, errors
        return replace(joined(results), seconds=time.perf_counter() - began), errors

    def _shared(self, model: Model2D, requests: Sequence[ModeRequest]) -> "Iterator[Modes | None]":
        """Yield the modes of each request from the pool, or None if this process must solve it.

        That is also so if a part of the request has failed. Only the whole request can tell
        whether such a failure is an error, or a warning beside the other modes.
        """
        from rubis.modes._requests import reassembled, split

        pool = self.pool if self.pool and self.pool.jobs > 1 else None
        parts = [split(request, bool(model.q)) for request in requests] if pool else []
        if pool is None or (total := sum(map(len, parts))) < 2:
            yield from [None] * len(requests)
            return
        pool.listener = announcer_of_all_parts(self.announce, total, pool.jobs)
        futures = [[pool.submit(_solve_part, model, part) for part in each] for each in parts]
        done = 0
        for request, pending in zip(requests, futures, strict=True):
            found = []
            for future in pending:
                if self.progress is not None:
                    self.progress(done, total)
                if (modes := _received(future, model)) is None:
                    break
                found.append(modes)
                done += 1
            if not found or len(found) < len(pending):
                for future in pending:
                    future.cancel()
                yield None
                continue
            whole = reassembled(request, found)
            for message in whole.warnings:
                warn(message)
            yield whole


def announcer_of_all_parts(announce: Announce | None, parts: int, jobs: int) -> Announce | None:
    """Wrap `announce`, so that the time of one part is announced as that of all the `parts`.

    They are taken to be alike, and to be shared among `jobs` processes.
    """
    rounds = math.ceil(parts / jobs)
    return None if announce is None else lambda seconds: announce(rounds * seconds)


def _solve_part(model: Model2D, request: ModeRequest) -> "Modes | None":
    """Solve a part of a request in a worker. The caller has the model, so it is not sent back."""
    from rubis.modes._requests import solver_of

    try:
        with collecting_warnings():  # the result holds them
            return _with_model(solver_of(request)(model, **request, announce=notify), None)
    except (RubisError, MemoryError):
        return None


def _received(future: "Future[Modes | None]", model: Model2D) -> "Modes | None":
    try:
        modes = future.result()
    except RubisError:  # the worker died, or could not be sent the model
        return None
    return None if modes is None else _with_model(modes, model)


def _with_model(modes: "Modes", model: Any) -> "Modes":
    return replace(modes, model=model, _modes=tuple(replace(mode, model=model) for mode in modes))


def add_modes(record: Record, modes: "Modes") -> None:
    """Add the modes to a record, with their multiplets and the features of their patterns."""
    from rubis.modes._multiplets import multiplet_records
    from rubis.modes._table import mode_record

    record |= mode_record(modes)
    record["multiplets"] = multiplet_records(modes)
    record["buoyancy_period"] = plain(modes.buoyancy_period)
    record["dips"] = [plain(asdict(dip)) for dip in modes.dips]
    add_warnings(record, modes.warnings)


def mode_table(record: Record, rate: Rate | None) -> "ModeTable":
    """Make the table of a record's modes, with a column for the rate that was asked for."""
    from rubis.modes import ModeTable

    return ModeTable.from_record(record, (rate.form, rate.value) if rate else None)


def add_comparison(record: Record, settings: Settings) -> "Comparison | None":
    """Compare the modes of a record with the observed list, if there is one.

    It needs only the record, so a grid that is resumed with another list computes nothing again.
    """
    if settings.observed is None or "modes" not in record:
        return None
    from rubis.modes import compare

    comparison = compare(mode_table(record, None), settings.observed, **settings.comparing)
    record["comparison"] = {"path": settings.observed.path, **comparison.to_dict()}
    add_warnings(record, comparison.warnings)
    return comparison


def add_love_numbers(record: Record, model: Model2D, settings: Settings) -> None:
    """Add the static Love numbers to a record, and the dynamical ones if the model has Gamma1.

    Either kind may not exist, as the static one in differential rotation. That is a warning if the
    other kind is there, and an error if not.
    """
    from rubis.modes import love_numbers

    gamma1 = model.source.gamma1
    has_gamma1 = gamma1 is not None and not np.isnan(gamma1).any()
    radius = settings.reference_radius
    found, refusals = {}, {}
    for kind in ("static", "dynamical") if has_gamma1 else ("static",):
        try:
            found[kind] = love_numbers(
                model, settings.tide, dynamical=kind == "dynamical", reference_radius=radius
            )
        except InputError as error:
            refusals[kind] = error
    if not found:
        raise InputError(f"--tide: {refusals['static']}")
    last = list(found.values())[-1]
    record["love_numbers"] = plain(
        {kind: dict(numbers) for kind, numbers in found.items()}
        | {"errors": {kind: numbers.errors for kind, numbers in found.items()}}
        | {"distance": last.distance, "reference_radius": last.reference_radius}
        | {"orbital_frequency": last.orbital_frequency}
    )
    add_warnings(record, (text for numbers in found.values() for text in numbers.warnings))
    for kind, refusal in refusals.items():
        warn(message := f"no {kind} Love numbers are given, because {refusal}")
        add_warnings(record, [message])
