"""Say what a file is, when it is a known neighbour of models but not a model."""

from typing import Literal, get_args

from io_formats._parsing.mesa_lookalikes import explain_mesa
from io_formats._parsing.source import Source

ByteOrder = Literal["little", "big"]


def explain(source: Source) -> str | None:
    """The message for the first look-alike that `source` is; None if it is none."""
    return next(filter(None, (test(source) for test in _TESTS)), None)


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
            "give the model that GYRE read"
        )
    return None


def _fortran_records(source: Source) -> str | None:
    data = source.data
    for order in get_args(ByteOrder):
        length = int.from_bytes(data[:4], order)
        if length and not source.text and data[4 + length : 8 + length] == data[:4]:
            return (
                "this Fortran binary is not an AMDL model; it may be ADIPLS output (a mode "
                "summary, eigenfunctions or kernels); give the model that ADIPLS read"
            )
    return None


_TESTS = (
    _gyre_output,
    _fortran_records,
    explain_mesa,
)
