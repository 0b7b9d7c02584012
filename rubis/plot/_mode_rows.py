"""Bring computed modes, tables of modes and observed lists into one form that can be drawn."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from rubis.common.arrays import Array, Index
from rubis.common.errors import InputError

if TYPE_CHECKING:
    from rubis.modes import Mode


@dataclass(frozen=True, eq=False)
class ModeRows:
    """Arrays with a value for each mode, which is NaN where it is unknown.

    Most have the names and the units of the attributes of `Mode` and `Model2D`. Only the others are
    listed here.

    Attributes
    ----------
    source : ndarray
        A number for each model and rate, or for each observed pattern. The modes of two sources are
        never taken as neighbours.
    mode : ndarray
        The `Mode` itself, which has an eigenfunction. It is None for a row of a table.
    inclination : ndarray
        The one that the visibility is for, in degrees.
    uncertainty : ndarray
        The standard deviation of an observed frequency (Hz).
    """

    l: Array  # noqa: E741
    n: Array
    m: Array
    k: Array
    dominant_degree: Array
    frequency: Array
    corotating_frequency: Array
    traditional_frequency: Array
    visibility: Array
    inertia: Array
    spin: Array
    dip_frequency: Array
    lindblad_radius: Array
    vertical_radius: Array
    omega: Array
    angular_velocity: Array
    keplerian_angular_velocity: Array
    inclination: Array
    uncertainty: Array
    label_lost: np.ndarray
    parity: np.ndarray
    source: np.ndarray
    mode: np.ndarray

    @classmethod
    def filled(cls, count: int, known: dict[str, Any]) -> "ModeRows":
        """Make `count` rows from the arrays or single values that are known. None is unknown."""
        blanks = {"label_lost": False, "parity": "", "source": 0, "mode": None}
        kinds = {"label_lost": bool, "parity": str, "source": int, "mode": object}
        columns: dict[str, Any] = {}
        for name in _NAMES:
            values = blanks.get(name, np.nan) if known.get(name) is None else known[name]
            columns[name] = np.broadcast_to(np.array(values, kinds.get(name, float)), count)
        return cls(**columns)

    def __len__(self) -> int:
        return self.frequency.size

    def __getitem__(self, rows: Any) -> "ModeRows":
        return ModeRows(**{name: getattr(self, name)[rows] for name in _NAMES})

    @property
    def degree(self) -> Array:
        """The label l or, for a mode without one, its dominant degree."""
        return np.where(np.isnan(self.l), self.dominant_degree, self.l)

    @property
    def is_added_by_the_core(self) -> np.ndarray:
        """Whether each is the inertial mode of a convective core, which makes a dip."""
        return np.isnan(self.n) & ~np.isnan(self.k)

    @property
    def is_g_or_r_mode(self) -> np.ndarray:
        return (self.n < 0) | self.is_added_by_the_core

    @property
    def share_of_amplitude(self) -> Array:
        """The amplitude of each mixed mode over that of a radial mode of the same energy.

        It is the square root of the radial mode's inertia over the mixed mode's, and it singles out
        the modes of a red giant that can be observed. A g mode counts as mixed if its frequency
        exceeds that of the set's lowest radial mode minus one large separation. Other modes get 1.
        """
        share = np.ones(len(self))
        for rows in grouped(self.source):
            radial = rows[(self.l[rows] == 0) & (self.inertia[rows] > 0)]
            radial = radial[np.argsort(self.frequency[radial])]
            if radial.size > 1:
                lowest = 2 * self.frequency[radial[0]] - self.frequency[radial[1]]
                is_mixed = (self.n < 0) & (self.frequency > lowest) & (self.inertia > 0)
                mixed = rows[is_mixed[rows]]
                log_inertia = np.log(self.inertia[radial])
                of_radial = np.interp(self.frequency[mixed], self.frequency[radial], log_inertia)
                share[mixed] = np.sqrt(np.minimum(np.exp(of_radial) / self.inertia[mixed], 1))
        return share

    def in_rings(self) -> "ModeRows":
        """Select the modes that resonate with an orbit outside the body, with the radii of that.

        The radii of a `Mode` are only computed here, since each needs a search.
        """
        radii: dict[str, Any] = {}
        for name in _RING_RADII:
            pairs = zip(self.mode, getattr(self, name), strict=True)
            values = [stored if mode is None else getattr(mode, name) for mode, stored in pairs]
            radii[name] = np.array(values, float)
        return replace(self, **radii)[~np.isnan(np.fmin(*radii.values()))]

    def frequency_in_frame(self, corotating: bool) -> Array:
        """Choose the inertial or the corotating frequency (Hz), with its sign."""
        if not corotating:
            return self.frequency
        # GYRE's summaries lack the corotating frequency, but may have the rotation rate.
        advection = np.where(self.m == 0, 0, self.m * self.angular_velocity / (2 * math.pi))
        known = ~np.isnan(self.corotating_frequency)
        frequency = np.where(known, self.corotating_frequency, self.frequency - advection)
        if np.isnan(frequency).any():
            raise InputError(
                "the corotating frequencies are unknown, since the rotation rate is: draw "
                "observations, or a table without that rate, in the inertial frame"
            )
        return frequency

    def series(self) -> list[Index]:
        """Group the rows into series that differ only in radial order, by rising frequency.

        The order is that of the absolute frequency, which is what an observer sees. A retrograde
        family that rotation drags past zero is therefore two series. Modes without labels form a
        series if they share m, the parity and the dominant degree.
        """
        unlabelled = np.isnan(self.l) & np.isnan(self.k)
        family = np.where(self.k < 0, self.k, self.degree)  # an r mode has the l of a g mode
        parity = unlabelled & (self.parity == "odd")
        series = grouped(self.source, unlabelled, family, self.m, parity, self.frequency < 0)
        return [rows[np.argsort(np.abs(self.frequency[rows]))] for rows in series]

    def are_consecutive(self, series: Index) -> np.ndarray:
        """Tell, for each step of a series, whether no radial order is known to be missing in it."""
        step = np.abs(np.diff(self.n[series]))
        return (step == 1) | np.isnan(step)

    def families(self) -> list["ModeRows"]:
        """List the series that have two consecutive modes, and so at least one spacing."""
        return [self[series] for series in self.series() if self.are_consecutive(series).any()]

    def has_consecutive_modes(self) -> bool:
        return any(self.are_consecutive(series).any() for series in self.series())


_NAMES = tuple(each.name for each in fields(ModeRows))
_OF_THE_MODEL = ("omega", "angular_velocity", "keplerian_angular_velocity")
_RING_RADII = ("lindblad_radius", "vertical_radius")


def grouped(*keys: np.ndarray) -> list[Index]:
    """List the rows that share each combination of some numeric keys, in order of appearance."""
    groups = defaultdict(list)
    table = np.nan_to_num(np.array(keys, float), nan=np.inf)  # since NaN would not equal itself
    for row, key in enumerate(table.T.tolist()):
        groups[tuple(key)].append(row)
    return [np.array(rows) for rows in groups.values()]


def mode_rows(modes: Any, *, may_be_empty: bool = False) -> ModeRows:
    """Gather the rows of a `Mode`, of `Modes`, of a table of modes, or of a list of those."""
    parts = list(_parts(modes, math.nan))
    sources: dict[Any, int] = {}
    numbers = [sources.setdefault(key, len(sources)) for _, keys in parts for key in keys]
    if not numbers:
        if may_be_empty:
            return ModeRows.filled(0, {})
        raise InputError("there is no mode to draw")
    columns = {name: np.concatenate([getattr(rows, name) for rows, _ in parts]) for name in _NAMES}
    if np.isnan(columns["frequency"]).any():
        raise InputError(
            "the table of modes has no frequency in Hz: give read_modes the mass and the radius "
            "of the model, or the unit of freq"
        )
    return replace(ModeRows(**columns), source=np.array(numbers))


def _parts(modes: Any, inclination: float) -> Iterable[tuple[ModeRows, list[Any]]]:
    """Yield the rows of each mode or table, with a key for each row that identifies its model."""
    from rubis.modes import Mode, Modes, ModeTable

    if isinstance(modes, Mode):
        yield _row_of(modes, inclination), [modes.model]
    elif isinstance(modes, ModeRows):
        yield modes, modes.source.tolist()
    elif isinstance(modes, ModeTable) or hasattr(modes, "as_array"):
        table = ModeTable.of(modes)
        known = {**table.columns, "inclination": table.meta.get("inclination")}
        rows = ModeRows.filled(len(table), {**known, "mode": None, "source": None})
        rates = np.nan_to_num([rows.omega, rows.angular_velocity]).tolist()
        yield rows, list(zip(table.columns["input"].tolist(), *rates, strict=True))
    elif hasattr(modes, "colnames"):  # one row of an astropy table
        yield from _parts(modes.table[modes.index : modes.index + 1], inclination)
    elif isinstance(modes, Iterable) and not isinstance(modes, str | bytes):
        if isinstance(modes, Modes):
            inclination = math.degrees(modes.inclination)
        for each in modes:
            yield from _parts(each, inclination)
    else:
        raise InputError(
            "this picture needs modes, such as follow_modes or io_formats.read_modes gives, not "
            + type(modes).__name__
        )


def _row_of(mode: "Mode", inclination: float) -> ModeRows:
    known = {name: getattr(mode, name, None) for name in _NAMES if name not in _RING_RADII}
    known |= {name: getattr(mode.model, name) for name in _OF_THE_MODEL}
    return ModeRows.filled(1, known | {"mode": mode, "inclination": inclination})
