"""Give a size to a body whose table has ratios, such as r/R, or numbers without a unit."""

import math

import numpy as np

from io_formats._building.sizes import SMALLEST_BODY, SMALLEST_PLANET, is_near_one
from io_formats._parsing.request import Request
from io_formats.table.checks import minimal_model
from io_formats.table.columns import EXAMPLE, Choice
from rubis import ReadError, constants
from rubis.common.arrays import Array
from rubis.model1d import balance_of, profile_of

# A complete table ends above this r/R, even if it lists the middles of only a hundred cells.
_MIN_LAST_RADIUS = 0.99
# A last r/R that is this close to 1 is 1.
_ROUNDING = 1e-5
# A mass column without a unit that ends below this value is m/M.
_MAX_MASS_RATIO = 2
# If (r/R)^3 M/m varies by less than this across the body, rotation cannot be told from a change of
# size.
_MIN_CENTRIFUGAL_RANGE = 0.2


def scale_radius(
    values: dict[str, Array],
    chosen: dict[str, Choice],
    mass: float | None,
    request: Request,
    repairs: list[str],
) -> tuple[bool, float | None]:
    """Convert the radii in `values` to cm.

    Returns whether the size is known, as opposed to guessed, and the photospheric radius if the
    table's r/R goes on above 1.
    """
    if "r" not in chosen or chosen["r"].factor:
        return True, None
    last, named_ratio = values["r"][-1], chosen["r"].relative
    ratio, known = named_ratio or is_near_one(last), True
    if (radius := request.take("radius")) is not None:
        length = radius if ratio else radius / last
        if ratio and abs(last - 1) > _ROUNDING and not (named_ratio and is_near_one(last)):
            request.warn(
                f"r is taken as r/R and ends at {last:.6g}, so the outermost radius is that many "
                "times --radius"
            )
    elif not ratio:
        length = 1.0
        _check_centimetres(values, request)
    elif mass is not None and not chosen["density"].relative:
        length = np.cbrt(mass / minimal_model(values).mass)
    else:
        known, length = False, _guess_length(values, chosen["density"].relative, request)
    if named_ratio and last < _MIN_LAST_RADIUS:
        request.warn(
            f"r/R ends at {last:.6g}, which is taken as the surface: check that no outer rows are "
            "missing"
        )
    values["r"] = values["r"] * length
    repairs.append(f"r has no unit: multiplied by {length:.9g} cm")
    has_atmosphere = named_ratio and is_near_one(last) and last > 1 + _ROUNDING
    return known, length if has_atmosphere else None


def scale_ratios(
    values: dict[str, Array], chosen: dict[str, Choice], mass: float | None, repairs: list[str]
) -> None:
    """Convert any columns of rho/rho_c and m/M in `values` to cgs."""
    if chosen["density"].relative:
        if mass is None:
            raise ReadError("the density is a ratio: give the mass with --mass")
        factor = mass / minimal_model(values).mass
        values["density"] = values["density"] * factor
        repairs.append(f"density multiplied by {factor:.9g} g/cm3, to give the mass")
    if "pressure" in chosen and chosen["pressure"].relative:
        raise ReadError("the pressure is a ratio: give its unit, or leave it out of --columns")
    own = chosen.get("enclosed_mass")
    if own and not own.factor and values["enclosed_mass"][-1] < _MAX_MASS_RATIO:
        values["enclosed_mass"] = values["enclosed_mass"] * (mass or minimal_model(values).mass)


def _check_centimetres(values: dict[str, Array], request: Request) -> None:
    """Refuse, or warn of, radii without a unit that are too small to be in centimetres."""
    last = values["r"][-1]
    if last < SMALLEST_BODY:
        raise ReadError(
            f"r has no unit and ends at {last:.6g}, neither 1 nor a size in cm: give --radius, or "
            f"the unit as in {EXAMPLE}"
        )
    if last < SMALLEST_PLANET and "pressure" not in values:
        request.warn(
            f"r has no unit and is taken in cm, for a radius of {last / 1e5:.4g} km: if it is in "
            f"metres, say so as in {EXAMPLE}"
        )


def _guess_length(values: dict[str, Array], relative: bool, request: Request) -> float:
    """Return the unit of r (cm) at which the pressure balances gravity, or else a solar radius.

    `relative` says that the density is a ratio, in which case the pressure cannot tell the size.
    """
    length, origin = constants.SOLAR_RADIUS, "one solar radius is assumed"
    if "pressure" in values and not relative:
        model = minimal_model(values)
        balance = balance_of(model)
        assert balance is not None
        # The weight is proportional to the square of the unit of length. Rotation reduces gravity
        # by a fraction proportional to r^3/m, which a linear fit extrapolates to zero.
        x, pressure_over_weight = balance.x, 1 - balance.deficit
        square = np.median(pressure_over_weight)
        if (
            x.size > 3
            and np.ptp(centrifugal := x**3 / profile_of(model).mass(x)) > _MIN_CENTRIFUGAL_RANGE
        ):
            square *= np.polyfit(centrifugal[1:], pressure_over_weight[1:] / square, 1)[1]
        if 0 < square < 1e100:
            length = math.sqrt(square)
            origin = f"{length * model.radius:.4g} cm is estimated from the pressure"
    request.warn(
        f"the table gives r/R and no size: {origin}. Ratios and J's do not depend on this, but "
        "masses, radii and velocities do: give --radius or --mass"
    )
    return length
