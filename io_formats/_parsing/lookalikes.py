"""Recognise files that users mistake for readable models, and say what to give instead."""

import re
from typing import Literal, get_args

from io_formats._parsing.source import Source

ByteOrder = Literal["little", "big"]

_HISTORY_COLUMNS = {"star_age", "age", "num_zones", "star_mass", "log_teff", "log_l", "log_dt"}
# The first bytes of ESTER's binary and text files (its src/utils/iofile.cpp, until July 2023), and
# of the still older ones that its star2d::read_old takes.
_ESTER_TAGS = (b"ESTERdata_b", b"ESTERdata_t", b"star1d\0", b"star2d\0")


def explain(source: Source) -> str | None:
    """Return the error message for a file of one of these kinds, or None for any other file.

    Call it only when no model format has recognised the file.
    """
    tests = (_ester_native, _gyre_output, _fortran_records, _mesa_output)
    return next(filter(None, (test(source) for test in tests)), None)


def _ester_native(source: Source) -> str | None:
    if source.data.startswith(_ESTER_TAGS):
        return (
            "this is a model in ESTER's native format, and only its HDF5 format can be read. With "
            "the ESTER that wrote it, run `star2d -i FILE -o model.h5` (star1d for a 1D model): "
            "ESTER writes HDF5 when the output's name ends in .h5"
        )
    return None


def _gyre_output(source: Source) -> str | None:
    if source.is_hdf5:
        file = source.hdf5
        found = file.has_attribute("label") or "freq" in file.paths or "n_pg" in file.paths
    else:
        names = {word for _, line in source.filled_lines(8) for word in line.lower().split()}
        found = bool(names & {"n_pg", "re(freq)", "re(omega)", "re(xi_r)", "re(y_1)"})
    if found:
        return (
            "this is GYRE's output (a summary or detail file of modes), not a structure model; "
            "give the model that GYRE read, or open a summary with io_formats.read_modes"
        )
    return None


def _fortran_records(source: Source) -> str | None:
    """Recognise unformatted Fortran output, whose records start and end with their length."""
    data = source.data
    for order in get_args(ByteOrder):
        length = int.from_bytes(data[:4], order)
        if length and not source.text and data[4 + length : 8 + length] == data[:4]:
            return (
                "this Fortran binary is not an AMDL model; it may be ADIPLS output (a mode "
                "summary, eigenfunctions or kernels); give the model that ADIPLS read"
            )
    return None


def _mesa_output(source: Source) -> str | None:
    """Recognise the files of a MESA run that are neither whole profiles nor saved models."""
    lines = [line.lower() for _, line in source.filled_lines(8)]
    if any("lines hold model number" in line for line in lines[:1]):
        return (
            "this is MESA's profiles.index, a list of profiles; give the LOGS folder that holds "
            "it, or one profile"
        )
    if source.data.startswith(b"GFORTRAN module"):
        return "this is a compiled Fortran module, not a saved MESA model; give a profile"
    names = [set(re.findall(r"\w+", line[:100_000])) for line in lines]
    if any({"model_number"} < line and line & _HISTORY_COLUMNS for line in names[2:]):
        return "this is a MESA history file; give a profile (LOGS/profileN.data)"
    if any({"zone", "logr", "logrho"} <= line or {"lnd", "lnr", "dq"} <= line for line in names):
        return (
            "this is the table of a MESA model without its header, which holds the mass and the "
            "number of zones; give the file as MESA wrote it, with any separate header in front"
        )
    return None
