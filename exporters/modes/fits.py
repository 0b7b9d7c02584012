"""Our table of modes as a FITS binary table."""

from pathlib import Path
from typing import Any

from astropy.table import Table

from exporters._common.output import Output
from exporters.modes.tables import table_for_file
from rubis.common.checksums import sealed
from rubis.common.fits_table import fits_bytes
from rubis.modes._table import FITS_KEYWORDS, astropy_table


def render(modes: Any, paths: tuple[Path, ...], *, seal: bool = False) -> Output:
    """Write the table. With `seal`, the header holds a checksum of the file.

    The command may replace a sealed table of its own, if the checksum shows that nobody edited it.
    """
    # A plain table keeps its units in FITS's own keywords, and is written twice as fast.
    table = Table(astropy_table(table_for_file(modes, seal)), copy=False)
    for key in FITS_KEYWORDS:  # each is in the header under its short keyword already
        table.meta.pop(key, None)
    content = fits_bytes(table)
    return Output([sealed(content) if seal else content], details={"modes": len(table)})
