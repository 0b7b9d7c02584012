"""Read 1D stellar and planetary models, whatever their format, into `rubis.Model1D`."""

from io_formats._expand import expand
from io_formats._read import read
from io_formats._registry import FORMATS
from io_formats.hdf5 import holds_2d, read_2d
from io_formats.table.rotation_law import read_law

__all__ = [
    "FORMATS",
    "expand",
    "holds_2d",
    "read",
    "read_2d",
    "read_law",
]
