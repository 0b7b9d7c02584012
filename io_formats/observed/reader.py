"""Read a list of observed frequencies or periods."""

import os
from typing import TYPE_CHECKING, Any

from io_formats._parsing.source import Source
from rubis import ReadError
from rubis.common.errors import warn

if TYPE_CHECKING:
    from rubis.modes import Observations


def read_observed(
    path: str | os.PathLike[str], *, unit: Any = None, columns: Any = None
) -> "Observations":
    """Read a list of observed modes, for `rubis.modes.compare`.

    Parameters
    ----------
    path : str or path
        A table of frequencies or periods in text, ECSV or FITS, with or without errors and the
        labels n, l and m; period-spacing patterns as AMiGO or FOAM list them; or BASTA's XML. It
        is recognised by its content, and may be compressed.
    unit : str or Unit, optional
        The unit of the values, such as ``"uHz"`` or ``"c/d"``, or ``"d"`` or ``"s"`` for periods.
        It is needed where the file neither states nor implies one.
    columns : str or dict, optional
        Where the quantities are, if the headings do not tell: ``"frequency=3,error=4,l=2,n=1"``.
        The keys are ``frequency`` or ``period``, ``error``, ``l``, ``n``, ``m``, ``k`` and
        ``amplitude``. A column is given by its number from 1, or by its heading.

    Returns
    -------
    rubis.modes.Observations
        In Hz. Its ``notes`` say what was assumed.

    Raises
    ------
    ReadError
        With the file's name, the line and the cause.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from io_formats import read_observed
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "pattern.txt")
    ...     _ = path.write_text("period(d)\\n0.500\\n0.510\\n--\\n0.529\\n")
    ...     observed = read_observed(path)
    >>> print(observed.period / 86400, observed.after_gap)
    [0.5 0.51 0.529] [False False True]
    """
    # These import an XML parser and the mode solver, which reading a model does not need.
    from io_formats.observed.basta import basta_sheet, is_xml
    from io_formats.observed.interpretation import Interpretation
    from io_formats.observed.sheet import astropy_sheet, text_sheet
    from io_formats.table import astropy_files
    from rubis.modes._comparison import Observations

    name = os.fsdecode(path)
    with Source.open(name) as source:
        if astropy_files.kind(source):
            sheet = astropy_sheet(source)
        else:
            sheet = basta_sheet(source) if is_xml(source) else text_sheet(source)
        if not sheet.rows:
            raise ReadError("the table has no rows")
        observed = Observations(**Interpretation(sheet, unit, columns).arrays(), path=name)
    for message in sheet.warnings:
        warn(f"{name}: {message}")
    return observed
