"""Recognise a file of modes, and read it into our one table."""

import os
from typing import TYPE_CHECKING, Any

from io_formats._parsing.source import Source
from rubis.common.errors import warn

if TYPE_CHECKING:
    from astropy.table import QTable


def read_modes(
    path: str | os.PathLike[str], *, mass: Any = None, radius: Any = None, unit: str | None = None
) -> "QTable":
    """Read a file of oscillation modes.

    Parameters
    ----------
    path : str or path
        A table that any release of rubis saved as ECSV or FITS, or a summary of GYRE in HDF5 or in
        text. It is recognised by its content, and may be compressed.
    mass, radius : float, Quantity or str, optional
        GYRE's ``M_star`` and ``R_star``, for a summary that has only the dimensionless ``omega``.
        They are cgs numbers, quantities, or text such as ``"2Msun"``.
    unit : str, optional
        The unit of ``freq``, such as ``"uHz"`` or ``"c/d"``, for a summary without ``freq_units``.

    Returns
    -------
    QTable
        The table of `rubis.modes.Modes.to_table`, which `rubis.modes.compare` accepts. A value that
        the file lacks is masked or NaN. The saved ``warnings`` and ``notes`` are in ``meta``.

    Raises
    ------
    ReadError
        With the file's name, the place and the cause.

    Warns
    -----
    RubisWarning
        If a summary does not tell its frequencies in Hz, or an option is not needed.

    Examples
    --------
    >>> import tempfile
    >>> import exporters, io_formats, rubis, rubis.modes
    >>> star = rubis.deform(io_formats.read("sample:star.fgong"), omega=0)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = exporters.write(rubis.modes.follow_modes(star, l=0, n=4), f"{folder}/summary.h5")
    ...     table = io_formats.read_modes(f"{folder}/summary.h5")
    >>> print(table["n"][0], table["frequency"][0].to("uHz").round())
    4 440.0 uHz
    """
    # These import the mode solver and astropy, which reading a model does not need.
    from io_formats.modes import gyre_summary
    from io_formats.table import astropy_files
    from rubis.modes._table import ModeTable

    name = os.fsdecode(path)
    options = {"mass": mass, "radius": radius, "unit": unit}
    unused = {key: value for key, value in options.items() if value is not None}
    warnings: list[str] = []
    with Source.open(name) as source:
        if astropy_files.kind(source):
            stored = astropy_files.load(source)
            stored.meta.pop("LONGSTRN", None)  # it only declares how the header is written
            table = ModeTable.of(stored)
        else:
            table, warnings = gyre_summary.read(source, unused)
    if unused:
        warnings.append(
            f"{' and '.join(unused)} had no use: mass and radius only stand in for a missing "
            "M_star and R_star where omega must be scaled, and unit for a missing freq_units"
        )
    for message in warnings:
        warn(f"{name}: {message}")
    return table.to_table()
