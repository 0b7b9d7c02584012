"""The checks that several formats share."""

import numpy as np

from rubis import ExportError, Model1D, Model2D
from rubis.common.arrays import Array
from rubis.model2d.model import source_of


def require_gamma1(model: Model1D | Model2D, format: str) -> Array:
    """Return Gamma1 on the rows of the 1D model, or refuse a model that lacks it anywhere."""
    source = source_of(model)
    if source.gamma1 is None:
        lack = "the model has none"
    elif np.isnan(source.gamma1).any():
        x = source.r[np.isnan(source.gamma1)] / source.radius
        lack = f"the model has none between r/R = {x[0]:.4g} and {x[-1]:.4g}"
    else:
        return source.gamma1
    raise ExportError(
        f"the format {format} needs Gamma1 and {lack}: give --gamma1 a number or 'adiabatic' "
        "(Model1D.with_gamma1 in Python)"
    )
