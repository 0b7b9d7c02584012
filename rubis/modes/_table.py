"""The one table of modes, from which every file, picture and comparison takes its numbers.

The table is kept as plain arrays, since importing astropy takes longer than computing a few modes.
"""

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, get_args

import numpy as np

from rubis.common.errors import InputError
from rubis.common.text import NOT_ASCII, printable
from rubis.common.version import VERSION
from rubis.modes._mode import MODE_UNITS, OPTIONAL_COLUMNS, Mode, Modes
from rubis.rotation.rates import RATES

if TYPE_CHECKING:
    from astropy.table import QTable

# The values that describe the model. Each is a column, so that one table can hold many models.
_RATE_UNITS = {"angular_velocity": "rad/s", "keplerian_angular_velocity": "rad/s"}
UNITS = {
    "input": "",
    **{f"requested_{form}": unit for form, (unit, _) in RATES.items()},
    "omega": "",
    **MODE_UNITS,
    **_RATE_UNITS,
}
# The columns that do not hold real numbers, with their types, as `Mode` declares them.
_TYPES: dict[str, type] = {"input": str} | {
    each.name: kind
    for each in fields(Mode)
    for kind in (int, bool, str)
    if kind in (each.type, *get_args(each.type))
}
META_UNITS = {**_RATE_UNITS, "inclination": "deg"}
# A FITS header has keywords of eight letters, and values without units. The values of `meta` are
# therefore given under these keywords too.
FITS_KEYWORDS = {
    "law": "LAW",
    "inclination": "INCLIN",
    "limb_darkening": "LIMBDARK",
    "angular_velocity": "ANGVEL",
    "keplerian_angular_velocity": "KEPLER",
}
# The columns that tell models apart. The Keplerian rate does so where they have no file, or differ
# only in their rotation law.
_MODEL_COLUMNS = ("input", "omega", "keplerian_angular_velocity")
MESSAGES = ("warnings", "notes")
_UNSTORABLE = (
    f"{NOT_ASCII}|^ *#"  # FITS is ASCII, and in ECSV a row that starts with # is a comment
)


def mode_record(modes: Modes) -> dict[str, Any]:
    """Describe some modes in the plain values of JSON, under the keys of the command's record."""
    return {
        "modes": [{name: plain(getattr(mode, name)) for name in MODE_UNITS} for mode in modes],
        "modes_seconds": modes.seconds,
        "modes_notes": list(modes.notes),
        "inclination_degrees": round(math.degrees(modes.inclination), 10),
        "limb_darkening": modes.limb_darkening,
    }


@dataclass(frozen=True, eq=False, repr=False)
class ModeTable:
    """The modes of any number of models and rates, a row each, as plain arrays.

    `exporters.write`, `compare` and `multiplets` accept it, and `to_table` gives it units.

    Attributes
    ----------
    columns : dict of ndarray
        ``input`` (the model's file) and ``omega``, each attribute of `Mode`, and the model's
        ``angular_velocity`` and ``keplerian_angular_velocity``. Every number is a float, and is
        NaN where it is unknown.
    meta : dict
        The ``warnings`` and ``notes``, and those of these values that all rows share: ``omega``,
        ``law``, the two rates (rad/s), ``inclination`` (degrees) and ``limb_darkening``.
    units : dict of str
        The unit of each column.
    """

    columns: dict[str, np.ndarray]
    meta: dict[str, Any]
    units: dict[str, str] = field(default_factory=UNITS.copy)

    @classmethod
    def of(cls, modes: Any) -> "ModeTable":
        """Make the table of some modes.

        Parameters
        ----------
        modes : Modes, ModeTable or astropy table
            A table is one from `Modes.to_table` or `io_formats.read_modes`, or some rows of one.

        Returns
        -------
        ModeTable
        """
        if isinstance(modes, ModeTable):
            return modes
        if hasattr(modes, "colnames"):
            return _from_astropy(modes)
        if not isinstance(modes, Modes):
            raise InputError(f"expected Modes or a table of modes, not {type(modes).__name__}")
        model = modes.model
        return cls.from_record(
            mode_record(modes)
            | {name: getattr(model, name) for name in ("omega", *_RATE_UNITS)}
            | {"input": {"path": model.source.provenance.path}, "law": model.law}
            | {"warnings": modes.warnings}
        )

    @classmethod
    def from_record(
        cls, record: Mapping[str, Any], requested: tuple[str, float] | None = None
    ) -> "ModeTable":
        """Make the table of the modes in one of the command's records.

        Parameters
        ----------
        record : dict
            What ``--json`` prints for one model and rate, with ``--modes``.
        requested : (str, float), optional
            The rate as it was asked for, in cgs. For example, ``("period", 86400.0)`` adds the
            column ``requested_period``.

        Returns
        -------
        ModeTable
        """
        if "modes" not in record:
            raise InputError("this record holds no modes: give --modes")
        # A 2D model that was read from a file, and not deformed, is described under "stored".
        model = record["input"].get("stored") if "omega" not in record else record
        rates = {name: model[name] for name in ("omega", *_RATE_UNITS)}
        shared = {"input": _storable(os.fspath(record["input"]["path"] or "")), **rates}
        if requested:
            shared[f"requested_{requested[0]}"] = requested[1]
        rows = record["modes"]
        columns = {name: [row.get(name) for row in rows] for name in MODE_UNITS}
        columns |= {name: [value] * len(rows) for name, value in shared.items()}
        meta = {
            **rates,
            "law": _storable(str(model["law"])),
            "inclination": record["inclination_degrees"],
            "limb_darkening": record.get("limb_darkening", 0.0),
            "warnings": list(map(_storable, record["warnings"])),
            "notes": list(map(_storable, record["modes_notes"])),
            "model": f"{shared['input']} at omega = {rates['omega']:.6g}",
        }
        return completed(columns, _WRITER | meta)

    @classmethod
    def joined(cls, tables: Iterable["ModeTable"]) -> "ModeTable":
        """Put the rows of several tables in one, as for a grid of models and rates.

        Parameters
        ----------
        tables : iterable of ModeTable
            Where there are several, each warning and note is prefixed with its model and rate.

        Returns
        -------
        ModeTable
        """
        tables = list(tables)
        if len(tables) < 2:
            return tables[0] if tables else completed({}, _WRITER)
        every_name = dict.fromkeys(name for table in tables for name in table.columns)
        # A boolean column has no value for "unknown", so it is kept only if every table has it.
        dropped = [
            name
            for name in every_name
            if _TYPES.get(name) is bool and any(name not in table.columns for table in tables)
        ]
        names = [name for name in every_name if name not in dropped]
        columns = {
            name: np.concatenate(
                [t.columns[name] if name in t.columns else _unknown(name, len(t)) for t in tables]
            )
            for name in names
        }
        meta = {
            key: value
            for key, value in tables[0].meta.items()
            if all(table.meta.get(key) == value for table in tables)
        }
        for key in MESSAGES:
            meta[key] = [
                f"{table.meta['model']}: {message}" if "model" in table.meta else message
                for table in tables
                for message in table.meta[key]
            ]
        meta["notes"] += [f"{name} is left out, since some tables lack it" for name in dropped]
        return completed(columns, meta, {k: v for t in tables for k, v in t.units.items()})

    def to_table(self) -> "QTable":
        """Convert to an astropy table, with units.

        Returns
        -------
        QTable
            An unknown label or `Mode.purity` is masked. An unknown value with a unit is NaN.
        """
        return astropy_table(self, [name for name in MODE_UNITS if name in self.columns])

    def __len__(self) -> int:
        return len(self.columns["frequency"])

    def __repr__(self) -> str:
        return f"<ModeTable of {len(self)} modes>"


_WRITER = {"creator": f"rubis {VERSION}", "VERSION": VERSION}


def completed(
    columns: Mapping[str, Any], meta: Mapping[str, Any], units: Mapping[str, str] = UNITS
) -> ModeTable:
    """Make a table of some columns. Those that every table has are added, with unknown values.

    A boolean column has no value for "unknown", so it is added only to a table without rows.
    """
    rows = len(columns.get("frequency", ()))

    def is_added(name: str) -> bool:
        return not name.startswith("requested_") and (_TYPES.get(name) is not bool or not rows)

    names = [name for name in UNITS if name in columns or is_added(name)]
    arrays = {
        name: _as_array(name, columns[name]) if name in columns else _unknown(name, rows)
        for name in names
    }
    arrays |= {name: values for name, values in columns.items() if name not in arrays}
    # The messages come last, so that the other keys stay near the top of a grid's file.
    ordered = {key: value for key, value in meta.items() if key not in MESSAGES}
    ordered |= {key: list(meta.get(key, ())) for key in MESSAGES}
    return ModeTable(arrays, ordered, {**UNITS, **units})


def columns_of(modes: Any, names: Iterable[str], purpose: str) -> dict[str, np.ndarray]:
    """Gather a few columns for the modes of a single model, without building the whole table."""
    if hasattr(modes, "colnames"):
        wanted = {*names, "frequency", *_MODEL_COLUMNS}.intersection(modes.colnames)
        modes = _from_astropy(modes, wanted)
    if not isinstance(modes, ModeTable):
        modes = list(modes) if isinstance(modes, Iterable) else [modes]
        if not all(isinstance(mode, Mode) for mode in modes):
            raise InputError(f"{purpose} needs Modes, a list of Mode, or a table of modes")
        # Two objects may hold the same model, so they are told apart by a few of their numbers.
        models = {id(mode.model): mode.model for mode in modes}.values()
        if len({(m.omega, m.keplerian_angular_velocity, m.source.density[0]) for m in models}) > 1:
            raise InputError(f"{purpose} needs the modes of one model at one rate, not of several")
        return {name: _as_array(name, [getattr(mode, name) for mode in modes]) for name in names}
    if varying := [name for name in _MODEL_COLUMNS if np.unique(modes.columns[name]).size > 1]:
        raise InputError(
            f"{purpose} needs the modes of one model at one rate, and this table has several: "
            f"take them in turn from table.group_by({varying}).groups"
        )
    return {name: modes.columns.get(name, _unknown(name, len(modes))) for name in names}


def is_integer_column(name: str) -> bool:
    """Tell whether a column holds whole numbers, although its array is one of floats."""
    return _TYPES.get(name) is int


def header_of(table: ModeTable) -> dict[str, Any]:
    """List the keys that astropy's ``meta`` and a file's header get, with values without units."""
    meta = {key: value for key, value in table.meta.items() if key != "model"}
    short = {keyword: meta[key] for key, keyword in FITS_KEYWORDS.items() if key in meta}
    messages = {key: list(meta.pop(key)) for key in MESSAGES}
    return meta | short | messages


def astropy_table(table: ModeTable, first: Iterable[str] = ()) -> "QTable":
    """Convert a table to astropy's, with the columns named in `first` before the others."""
    from astropy.table import MaskedColumn, QTable
    from astropy.units import Quantity

    columns: dict[str, Any] = {}
    for name in dict.fromkeys([*first, *table.columns]):
        values = table.columns[name]
        if unit := table.units.get(name):
            columns[name] = Quantity(values, unit)
        elif is_integer_column(name) or name in OPTIONAL_COLUMNS:
            unknown = np.isnan(values)
            if is_integer_column(name):
                values = np.nan_to_num(values).astype(int)
            can_be_unknown = name in OPTIONAL_COLUMNS or unknown.any()
            columns[name] = MaskedColumn(values, mask=unknown) if can_be_unknown else values
        else:
            columns[name] = values
    meta = header_of(table)
    meta |= {key: Quantity(meta[key], unit) for key, unit in META_UNITS.items() if key in meta}
    return QTable(columns, meta=meta)


def plain(value: Any) -> Any:
    """Convert a scalar to one of JSON's types, which have no infinity and no NaN."""
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _from_astropy(table: Any, names: Iterable[str] | None = None) -> ModeTable:
    """Convert all of an astropy table of any release or, with `names`, those columns alone."""
    if "frequency" not in table.colnames:
        raise InputError("this is not a table of modes: it has no column named frequency")
    columns, units = {}, {}
    for name in table.colnames if names is None else names:
        column = table[name]
        unit = getattr(column, "unit", None)
        values = np.asarray(getattr(column, "unmasked", column))
        if values.dtype.kind in "SU":
            values = values.astype(str)
        if values.ndim != 1:
            raise InputError(f"the column {name} must hold one value a row")
        if np.any(unknown := getattr(column, "mask", False)):
            values = np.where(unknown, "" if values.dtype.kind == "U" else np.nan, values)
        try:
            columns[name] = _as_array(name, values) if name in UNITS else values
            if UNITS.get(name):
                columns[name] = columns[name] * unit.to(UNITS[name])  # type: ignore[union-attr]
        except (AttributeError, TypeError, ValueError):
            wanted = f", with a unit that converts to {UNITS[name]}" if UNITS[name] else ""
            raise InputError(f"the column {name} must hold numbers{wanted}") from None
        if name not in UNITS:
            units[name] = str(unit or "")
    converted = completed(columns, _meta_from(table.meta) if names is None else {}, units)
    # The tables that release 1.1 made in Python have the model's rates in `meta` alone.
    for name in ("omega", *_RATE_UNITS):
        if name not in columns and isinstance(converted.meta.get(name), float):
            converted.columns[name][:] = converted.meta[name]
    return converted


def _meta_from(header: Mapping[str, Any]) -> dict[str, Any]:
    """Undo `header_of`, and what FITS does to it: capitals, and a list of one that becomes text."""
    long_names = {keyword: key for key, keyword in FITS_KEYWORDS.items()}
    long_names |= {key.upper(): key for key in ("creator", "omega", *MESSAGES)}
    meta: dict[str, Any] = {}
    for key, value in header.items():
        key = long_names.get(key, key)
        if key in META_UNITS and hasattr(value, "unit"):
            value = value.to_value(META_UNITS[key])
        if key in MESSAGES and not isinstance(value, list | tuple):
            value = [str(value)]
        meta.setdefault(key, plain(value))
    return meta


def _as_array(name: str, values: Any) -> np.ndarray:
    kind = _TYPES.get(name)
    return np.array(values, kind if kind in (str, bool) else float)  # in which None becomes NaN


def _unknown(name: str, rows: int) -> np.ndarray:
    return np.full(rows, {str: "", bool: False}.get(_TYPES.get(name, float), np.nan))


def _storable(text: str) -> str:
    return printable(text, _UNSTORABLE)
