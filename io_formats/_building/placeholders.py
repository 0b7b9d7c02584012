"""Recognise the zeros and NaN that mean "not computed", in a whole column or a planet's layer."""

import numpy as np

from io_formats._parsing.request import Request
from rubis.common.arrays import Array, Mask
from rubis.model1d.jumps import find_jumps

# In a fully convective model, dln(rho)/dlnP between two rows equals 1/Gamma1 to within 5 %. The
# exception is the superadiabatic top, which has under a tenth of the rows.
_ADIABATIC_TOLERANCE, _MAX_SUPERADIABATIC_FRACTION = 0.05, 0.1


def fills_layers(unknown: Mask, values: dict[str, Array]) -> bool:
    """Return whether the rows marked `unknown` make up whole layers between density jumps.

    `values` holds the columns of the model, centre first.
    """
    edges = unknown[1:] != unknown[:-1]
    if not edges.any():
        return True
    r = values["r"]
    if not (r[-1] > r[0] and (np.diff(r) >= 0).all()):
        return True  # Model1D will say what is wrong with these radii
    return bool(find_jumps(r, values["density"], values.get("pressure"))[edges].all())


def blank_zeros(values: dict[str, Array], request: Request, repairs: list[str]) -> None:
    """Treat zeros of the temperature and of Gamma1 as "not computed", in `values` (centre first).

    Zeros that fill whole layers become NaN. A column that is zero throughout is dropped, and so,
    with a warning, is one that is zero in other rows. A zero in the surface row alone is different:
    the temperature can truly vanish there, as in a polytrope, and Gamma1 is copied from the row
    below.
    """
    for name in ("temperature", "gamma1"):
        if name not in values or values[name].all():
            continue
        column = values.pop(name)
        unknown = column == 0
        if column.size > 1 and unknown[-1] and not unknown[-2]:
            unknown[-1] = False
            if name == "gamma1":
                column = np.append(column[:-1], column[-2])
                repairs.append("gamma1 of zero at the surface taken from the row below")
        if unknown.all():
            continue
        if not unknown.any():
            values[name] = column
        elif fills_layers(unknown, values):
            values[name] = np.where(unknown, np.nan, column)
            repairs.append(f"{name} of zero at {unknown.sum()} point(s) taken as not computed")
        else:
            request.warn(f"{name} is dropped: it is zero in rows that no density jump sets apart")
            repairs.append(f"{name} dropped")


def drop_false_neutrality(values: dict[str, Array], request: Request, repairs: list[str]) -> None:
    """Drop a buoyancy column of zeros, unless the density and pressure are indeed adiabatic."""
    if not {"buoyancy", "pressure", "gamma1"} <= values.keys() or values["buoyancy"].any():
        return
    log_P, log_density = (np.diff(np.log(values[name])) for name in ("pressure", "density"))
    stratified = np.abs(values["gamma1"][1:] * log_density / log_P - 1) > _ADIABATIC_TOLERANCE
    if stratified.mean() > _MAX_SUPERADIABATIC_FRACTION:
        del values["buoyancy"]
        request.warn("the buoyancy is dropped: it is zero throughout, but the model is stratified")
        repairs.append("buoyancy of zero taken as not computed")
