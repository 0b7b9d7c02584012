"""The table of a grid: a row for each input and rate."""

from collections import Counter
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

import rubis
from rubis.common.text import NOT_ASCII, printable
from rubis.convert._job.rate_lists import Rate
from rubis.convert._job.record import Record, outputs_of, status
from rubis.convert._job.settings import OWN_LAWS, Settings
from rubis.model2d.quantities import GLOBAL_UNITS, MOMENT_DEGREES, global_names
from rubis.rotation.rates import RATES

if TYPE_CHECKING:
    from astropy.table import QTable

_INPUT_UNITS = {"mass": "g", "radius": "cm", "central_density": "g/cm3", "G": GLOBAL_UNITS["G"]}
# Each numeric column: the keys that lead to it in a record, and its unit.
_Columns = dict[str, tuple[tuple[str, ...], str]]
_ALWAYS: _Columns = {f"input_{key}": (("input", key), unit) for key, unit in _INPUT_UNITS.items()}
_ALWAYS["input_period"] = ("input", "own_rotation", "period"), "s"
_DEFORMED: _Columns = {
    **{name: ((name,), GLOBAL_UNITS[name]) for name in (*RATES, *global_names("summary"))},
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
_MODES: _Columns = {
    "modes": (("mode_count",), ""),
    "modes_seconds": (("modes_seconds",), "s"),
    "buoyancy_period": (("buoyancy_period",), "s"),
}
_COMPARISON: _Columns = {
    name: (("comparison", name), "Hz" if name == "rms" else "")
    for name in ("matched", "unmatched", "rms", "chi2", "score")
}
_TEXTS = ("input", "status", "output", "format", "solver", "preserve", "reason", "warnings")


class Summary:
    """Gathers the `size` rows of a grid, and keeps only a few numbers of each record.

    Attributes
    ----------
    counts : Counter
        The number of rows of each status.
    succeeded : set of str
        The inputs that have a row which did not fail.
    best : (Rate or None, Record) or None
        The row that fits the observed list best: the one with the lowest `Comparison.score`.
    """

    def __init__(self, settings: Settings, size: int) -> None:
        self.counts: Counter[str] = Counter()
        self.succeeded: set[str] = set()
        self.best: tuple[Rate | None, Record] | None = None
        self._settings, self._size = settings, size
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
        self._columns |= _MODES if settings.modes else {}
        self._columns |= _COMPARISON if settings.observed is not None else {}
        self._numbers: dict[str, np.ndarray] = {}
        self._texts: list[tuple[str, ...]] = []

    def __len__(self) -> int:
        return len(self._texts)

    def add(self, rate: Rate | None, record: Record) -> None:
        found = {**outputs_of(record), **record, "requested": rate and rate.value}
        found["mode_count"] = len(record["modes"]) if "modes" in record else None
        self._columns |= _columns_of_planet(record)
        for name, (keys, _) in self._columns.items():
            if name not in self._numbers:
                self._numbers[name] = np.full(self._size, np.nan)
            self._numbers[name][len(self._texts)] = _find(found, keys)
        self.counts[status(record)] += 1
        if "error" not in record:
            self.succeeded.add(record["input"]["path"])
            if _score(record) < (_score(self.best[1]) if self.best else np.inf):
                self.best = rate, record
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

        words = self._texts[rows]
        texts = {name: [shown(row[k]) for row in words] for k, name in enumerate(_TEXTS)}
        columns: dict[str, Any] = {name: texts.pop(name) for name in ("input", "status")}
        for name, (_, unit) in self._columns.items():
            numbers = self._numbers[name][rows]
            columns[name] = Quantity(numbers, unit) if unit else numbers
        meta = {"VERSION": rubis.__version__}
        if self._settings.deforms:
            meta["LAW"] = shown(str(self._settings.law))
        return QTable(columns | texts, meta=meta)


def _columns_of_planet(record: Record) -> _Columns:
    """Name the columns for a record's Love numbers and fitted parameters, which vary by input."""
    columns: _Columns = {
        f"{kind}_{name}": (("love_numbers", kind, name), "")
        for kind in ("static", "dynamical")
        for name in record.get("love_numbers", {}).get(kind, ())
    }
    for layer, parameters in record.get("fit", {}).items():
        from rubis.planets._layer import PARAMETERS

        for name in parameters:
            title = printable(f"fit_{layer}_{name}", NOT_ASCII)
            columns[title] = ("fit", layer, name), PARAMETERS[name][0]
    return columns


def _score(record: Record) -> float:
    """Return the figure by which a record is ranked, which is infinite if no mode was matched."""
    score = record.get("comparison", {}).get("score")
    return np.inf if score is None else float(score)


def _find(record: Any, keys: tuple[str, ...]) -> float:
    for key in keys:
        record = None if record is None else record.get(key)
    return np.nan if record is None else record
