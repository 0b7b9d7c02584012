"""Write 1D and 2D models, and their oscillation modes, in the formats of other programs.

`write` stores a `rubis.Model2D` for the oscillation codes TOP and ACOR, a `rubis.Model1D` for GYRE
and ADIPLS, and either as HDF5, FITS or ECSV. HDF5 is the form in which to keep a model, since every
later version of rubis opens it. Files appear whole or not at all, and replace others only on
request. What cannot be written raises `rubis.ExportError`.

`write` also stores `rubis.modes.Modes`: as our table in ECSV or FITS, as a summary file of GYRE, or
as eigenfunctions on a grid.

`FORMATS` names the formats for models, and `MODE_FORMATS` those for modes. The other functions tell
what a format takes and which files it makes, so that a long computation can check its output
beforehand.

Examples
--------
>>> import tempfile
>>> from exporters import write
>>> from io_formats import read
>>> from rubis import deform
>>> star = deform(read("sample:star.fgong"), omega=0.6)
>>> with tempfile.TemporaryDirectory() as folder:
...     written = write(star, f"{folder}/star.h5")
>>> written.format
'hdf5'
"""

try:
    from rubis import RubisError as _RubisError  # noqa: F401
except ImportError:  # upstream RUBIS may have taken the name
    from _rubis_interop import check_installation

    check_installation()
    raise

from exporters._registry import (
    FORMATS,
    MODE_FORMATS,
    default_suffix,
    model_kinds,
    option_names,
    output_paths,
    resolve_format,
)
from exporters._write import Written, check_output, write

__all__ = [
    "FORMATS",
    "MODE_FORMATS",
    "Written",
    "check_output",
    "default_suffix",
    "model_kinds",
    "option_names",
    "output_paths",
    "resolve_format",
    "write",
]
