"""The migration of a model that rubis 1.0 stored (format version 1).

A stored model must keep its values in every later release. Two rules have changed since 1.0: the
slopes of the spline, and the test of whether a model rotates. `restore_model` applies the old rules
once, when it loads such a model, and no other code has to know of them. The rows themselves cannot
be converted instead, because a stored equilibrium is the solution for the old interpolant.
"""

from typing import TYPE_CHECKING

from rubis.model1d.centrifugal import BREAK_UP
from rubis.model1d.own_rotation import deficit_grows_outwards
from rubis.model1d.scaled import balance_of, spline_of
from rubis.numerics.spline import Spline

if TYPE_CHECKING:
    from rubis.model1d.model import Model1D


class OldSpline(Spline):
    """The spline of rubis 1.0, in which a sharp step can ring at a smooth extremum near it."""

    damps_ringing = False


def rotated_in_1_0(model: "Model1D") -> bool:
    """Tell whether rubis 1.0 took the model as rotating. Its files do not record that."""
    balance = balance_of(model)
    return balance is not None and deficit_grows_outwards(balance, BREAK_UP)


def is_from_1_0(model: "Model1D") -> bool:
    """Tell whether the model was loaded from a file of rubis 1.0, and still has its rows."""
    return spline_of(model) is OldSpline
