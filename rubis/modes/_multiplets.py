"""The splitting and the asymmetry of rotational multiplets: docs/theory/comparison.md, (K4)."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from rubis.modes._table import columns_of, plain

if TYPE_CHECKING:
    from astropy.table import QTable


def multiplets(modes: Any) -> "QTable":
    """Measure the splitting and the asymmetry of each rotational multiplet.

    Parameters
    ----------
    modes : Modes, list of Mode, or table
        The modes of one model at one rate. A table is one from `io_formats.read_modes`.

    Returns
    -------
    QTable
        A row for each ``l``, ``n`` and positive ``m`` for which both m and -m are among the modes.
        With f(m) the inertial frequency, ``splitting`` is (f(m) - f(-m))/(2 m). The ``asymmetry``,
        (2 f(0) - f(m) - f(-m))/(f(m) - f(-m)), is positive where the zonal mode lies
        above the middle of the pair. It is NaN without the zonal mode, and at rest.
        ``label_lost`` is true if the label of one of the three modes is in doubt. The r modes
        are left out, and so are the g modes of a GYRE summary whose frequency is negative, since
        that file does not tell them from r modes.

    Examples
    --------
    >>> from io_formats import read
    >>> from rubis import deform
    >>> from rubis.modes import follow_modes, multiplets
    >>> star = deform(read("polytrope:3", gamma1=5 / 3), omega=0.05)
    >>> (triplet,) = multiplets(follow_modes(star, l=1, n=2))
    >>> print(triplet["splitting"].to("uHz").round(1))
    4.8 uHz
    """
    from astropy.table import QTable

    rows = multiplet_records(modes)
    types = {"l": int, "n": int, "m": int, "splitting": float, "asymmetry": float}
    columns = {
        name: np.array([row[name] for row in rows], kind)
        for name, kind in (types | {"label_lost": bool}).items()
    }
    return QTable(columns, units={"splitting": "Hz"})


def multiplet_records(modes: Any) -> list[dict[str, Any]]:
    """List the rows of `multiplets` in the plain values of JSON, with the splitting in Hz."""
    names = ("l", "n", "m", "k", "frequency", "label_lost")
    columns = columns_of(modes, names, "a multiplet")
    # An r mode shares its (l, n, m) with a g mode, and belongs to no multiplet. In GYRE's summaries
    # k is unknown, so any mode with a negative n and a negative frequency may be an r mode.
    members = {
        (int(degree), int(order), int(m)): (frequency, lost)
        for degree, order, m, k, frequency, lost in zip(
            *(columns[name].tolist() for name in names), strict=True
        )
        if not (math.isnan(degree + order + m) or k < 0)
        if not (math.isnan(k) and order < 0 and frequency < 0)
    }
    rows = []
    for (degree, order, m), (prograde, prograde_lost) in sorted(members.items()):
        if m <= 0 or (degree, order, -m) not in members:
            continue
        retrograde, retrograde_lost = members[degree, order, -m]
        zonal, zonal_lost = members.get((degree, order, 0), (math.nan, False))
        width = prograde - retrograde
        asymmetry = (2 * zonal - prograde - retrograde) / width if width else math.nan
        rows.append(
            {"l": degree, "n": order, "m": m}
            | {"splitting": plain(width / (2 * m)), "asymmetry": plain(asymmetry)}
            | {"label_lost": prograde_lost or retrograde_lost or zonal_lost}
        )
    return rows
