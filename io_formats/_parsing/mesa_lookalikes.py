"""The files of a MESA run that are not models."""

import re

from io_formats._parsing.source import Source

_HISTORY_COLUMNS = {"star_age", "age", "num_zones", "star_mass", "log_teff", "log_l", "log_dt"}


def explain_mesa(source: Source) -> str | None:
    """The message for `source`, given that it is no profile and no saved model."""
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
