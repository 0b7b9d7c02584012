"""The modes of a model, in its record and in a table. Only calling this imports `rubis.modes`."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

import rubis
from rubis import Model1D, Model2D
from rubis.convert._job.mode_request import ModeRequest
from rubis.convert._job.rate_lists import Rate
from rubis.convert._job.record import Record, add_warnings, body_of, plain
from rubis.convert._job.settings import Settings
from rubis.rotation.rates import RATES

if TYPE_CHECKING:
    from astropy.table import QTable

    from rubis.modes import Modes

ModeProgress = Callable[[int, int], None]

_WHOLE_NUMBERS = ("l", "n", "m", "dominant_degree", "harmonics")


def own_state(model: Model1D) -> tuple[dict[str, Any], str]:
    """The keywords of `deform` that give the model as its file has it, and a note to say so."""
    if (own := model.own_rotation) is None:
        return {"omega": 0.0}, "no rate was given, so the model is at rest, as in its file"
    note = "no rate was given, so the model has its own rotation"
    if own.origin == "column":
        return {"law": "shellular"}, note
    return {"angular_velocity": f"{own.angular_velocity!r} rad/s"}, note


def unused_rotation(model: Model1D) -> list[str]:
    """The warning for a model that is taken at rest although it has a rotation column."""
    if model.rotating or model.angular_velocity is None or not model.angular_velocity.any():
        return []
    return [
        "these are the modes at rest, since the file's Omega column leaves no trace in its "
        "structure: give --law shellular to apply that rotation"
    ]


def add_modes(
    record: Record, body: Model2D, request: ModeRequest, progress: ModeProgress | None
) -> "Modes":
    from rubis.modes import find_modes, follow_modes

    solve: Callable[..., Modes] = follow_modes if "l" in request else find_modes
    modes = solve(body, **request, progress=progress)
    record["modes"] = [{key: plain(getattr(mode, key)) for key in _units()} for mode in modes]
    record["modes_seconds"] = modes.seconds
    record["modes_notes"] = list(modes.notes)
    record["inclination_degrees"] = round(math.degrees(modes.inclination), 10)
    add_warnings(record, modes.warnings)
    return modes


class ModeTable:
    """The modes of any number of records, a row each, after the input and the rate."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._units = {"omega": ""} | _units()
        if rate := settings.rates[0]:
            self._units = {f"requested_{rate.form}": RATES[rate.form][0]} | self._units
        self._rows: list[tuple[Any, ...]] = []
        self._meta: dict[str, Any] = {"VERSION": rubis.__version__}

    def __len__(self) -> int:
        return len(self._rows)

    def add(self, rate: Rate | None, record: Record) -> None:
        if body := body_of(record):
            self._meta["INCLIN"] = record["inclination_degrees"]
            model = record["input"]["path"], *([rate.value] if rate else []), body["omega"]
            self._rows += [(*model, *map(mode.get, _units())) for mode in record["modes"]]

    def table(self, shown: Callable[[str], str], rows: slice) -> "QTable":
        from astropy.table import MaskedColumn, QTable
        from astropy.units import Quantity

        columns: dict[str, Any] = {}
        for k, (name, unit) in enumerate(({"input": ""} | self._units).items()):
            values = [row[k] for row in self._rows[rows]]
            if name in ("input", "parity"):
                columns[name] = np.array([shown(text) for text in values], str)
            elif name == "label_lost":
                columns[name] = np.array(values, bool)
            elif name in _WHOLE_NUMBERS:
                unknown = [value is None for value in values]
                columns[name] = MaskedColumn([v or 0 for v in values], mask=unknown, dtype=int)
            else:
                numbers = np.array(values, float)  # None becomes NaN
                columns[name] = Quantity(numbers, unit) if unit else numbers
        law = {"LAW": shown(str(self._settings.law))} if self._settings.deforms else {}
        return QTable(columns, meta=self._meta | law)


def _units() -> dict[str, str]:
    from rubis.modes._mode import MODE_UNITS

    return MODE_UNITS
