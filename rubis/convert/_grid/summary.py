"""The table of a grid: a row for each input and rate."""

from collections import Counter
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

import rubis
from rubis.convert._job.rate_lists import Rate
from rubis.convert._job.record import Record, results
from rubis.convert._job.settings import OWN_LAWS, Settings
from rubis.model2d.model import GLOBAL_UNITS
from rubis.rotation.rates import RATES
from rubis.serialise.results import MOMENT_DEGREES

if TYPE_CHECKING:
    from astropy.table import QTable

_INPUT_UNITS = {"mass": "g", "radius": "cm", "central_density": "g/cm3", "G": GLOBAL_UNITS["G"]}
_GLOBALS = (
    *RATES,
    "mass",
    "equatorial_radius",
    "polar_radius",
    "mean_radius",
    "polar_over_equatorial",
    "mass_ratio",
    "radius_ratio",
    "moment_of_inertia",
    "angular_momentum",
    "t_over_w",
    "virial",
)
# Each numeric column: the keys that lead to it in a record, and its unit.
_Columns = dict[str, tuple[tuple[str, ...], str]]
_ALWAYS: _Columns = {f"input_{key}": (("input", key), unit) for key, unit in _INPUT_UNITS.items()}
_ALWAYS["input_period"] = ("input", "own_rotation", "period"), "s"
_DEFORMED: _Columns = {
    **{name: ((name,), GLOBAL_UNITS[name]) for name in _GLOBALS},
    "reference_radius": (("reference_radius",), "cm"),
    **{f"J{n}": (("J", str(n)), "") for n in MOMENT_DEGREES},
    **{name: ((name,), "") for name in ("error_estimate", "iterations")},
    "seconds": (("seconds",), "s"),
}
_DARKENING: _Columns = {
    f"{end}_{name}": (("darkening", name, end), unit)
    for name, unit in (("effective_temperature", "K"), ("effective_gravity", "cm/s2"))
    for end in ("polar", "equatorial")
}
_TEXTS = ("input", "status", "output", "format", "solver", "preserve", "reason", "warnings")


def status(record: Record) -> str:
    if "error" in record:
        return "failed"
    return "skipped" if results(record).get("output", record).get("skipped") else "done"


class Summary:
    """Gathers `size` rows, as a few numbers each."""

    def __init__(self, settings: Settings, size: int) -> None:
        self.counts: Counter[str] = Counter()
        self._settings = settings
        self._columns: _Columns = {}
        if rate := settings.rates[0]:
            self._columns[f"requested_{rate.form}"] = ("requested",), RATES[rate.form][0]
        self._columns |= _ALWAYS | (_DEFORMED if settings.needs_2d else {})
        if settings.needs_2d and settings.darkening:
            self._columns |= _DARKENING
        if settings.deforms and settings.law in OWN_LAWS:
            self._columns["law_misfit"] = ("law_misfit",), ""
        if settings.highest_omega:
            self._columns["highest_omega"] = ("highest_omega",), ""
        if settings.modes:
            self._columns |= {
                "modes": (("mode_count",), ""),
                "modes_seconds": (("modes_seconds",), "s"),
            }
        self._numbers = np.empty((size, len(self._columns)))
        self._texts: list[tuple[str, ...]] = []

    def __len__(self) -> int:
        return len(self._texts)

    def add(self, rate: Rate | None, record: Record) -> None:
        found = {**results(record), **record, "requested": rate and rate.value}
        found["mode_count"] = len(record["modes"]) if "modes" in record else None
        self._numbers[len(self._texts)] = [_find(found, keys) for keys, _ in self._columns.values()]
        self.counts[status(record)] += 1
        self._texts.append(
            (
                record["input"]["path"],
                status(record),
                found["output"]["paths"][0] if "output" in found else "",
                record["input"].get("format", ""),
                *(record.get(key, "") for key in ("solver", "preserve", "error")),
                "; ".join(record["warnings"]),
            )
        )

    def table(self, shown: Callable[[str], str] = str, rows: slice = slice(None)) -> "QTable":
        from astropy.table import QTable
        from astropy.units import Quantity

        numbers, words = self._numbers[rows], self._texts[rows]
        texts = {name: [shown(row[k]) for row in words] for k, name in enumerate(_TEXTS)}
        columns: dict[str, Any] = {name: texts.pop(name) for name in ("input", "status")}
        for k, (name, (_, unit)) in enumerate(self._columns.items()):
            columns[name] = Quantity(numbers[:, k], unit) if unit else numbers[:, k]
        meta = {"VERSION": rubis.__version__}
        if self._settings.deforms:
            meta["LAW"] = shown(str(self._settings.law))
        return QTable(columns | texts, meta=meta)


def _find(record: Any, keys: tuple[str, ...]) -> float:
    for key in keys:
        record = None if record is None else record.get(key)
    return np.nan if record is None else record
