"""Read 1D stellar and planetary models, whatever their format, into `rubis.Model1D`.

`read` recognises a file by its content, even if it is compressed, and `FORMATS` names the formats
that it knows. The model is in cgs, from the centre outwards, and its ``provenance`` records every
repair that the file needed. A file that cannot be read raises `rubis.ReadError`.

`expand` lists the models in a folder, `read_law` reads a table of Omega against the distance from
the axis, and `read_2d` reopens a deformed model that was stored as HDF5. `read_modes` reads a file
of computed modes, ours or GYRE's, and `read_observed` a list of observed frequencies.
`read_planet` reads the layers of a planet from a TOML file, which `holds_planet` recognises, and
`read_barotrope` a table of rho(P).

Examples
--------
>>> from io_formats import read
>>> model = read("sample:star.fgong")
>>> print(model.provenance.format, f"{model.quantity('mass').to('Msun'):.2f}")
fgong 2.00 solMass
"""

try:
    from rubis import RubisError as _RubisError  # noqa: F401
except ImportError:  # upstream RUBIS may have taken the name
    from _rubis_interop import check_installation

    check_installation()
    raise

from io_formats._expand import expand

# These two are for the command, which checks its options before it reads a file.
from io_formats._options import check_options as _check_options  # noqa: F401
from io_formats._options import forgotten_units as _forgotten_units  # noqa: F401
from io_formats._read import read
from io_formats._registry import FORMATS
from io_formats.hdf5 import holds_2d, read_2d
from io_formats.modes.reader import read_modes
from io_formats.observed.reader import read_observed
from io_formats.planet import holds_planet, read_barotrope, read_planet

# This is for the command too, which treats those files as inputs.
from io_formats.planet import table_files as _planet_table_files  # noqa: F401
from io_formats.table.rotation_law import read_law

__all__ = [
    "FORMATS",
    "expand",
    "holds_2d",
    "holds_planet",
    "read",
    "read_2d",
    "read_barotrope",
    "read_law",
    "read_modes",
    "read_observed",
    "read_planet",
]
