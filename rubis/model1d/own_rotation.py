"""Decide whether the structure of a 1D model already includes rotation, and at what rate.

The evidence is the deficit: the fraction of gravity that the pressure gradient does not support
(see the module `balance`). A rotation column alone proves nothing, because a code may leave the
centrifugal force out of its structure. A deficit alone proves nothing either, because a pulsation
or a wrong G also causes one. A model counts as rotating in two cases:

- its rotation column accounts for its deficit; or
- its deficit varies with depth as a centrifugal force does, and no radial motion can explain it.

Here `rate2` is Omega^2 R^3/(G M). The module `centrifugal` defines epsilon and `higher_orders`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rubis.common.arrays import Array
from rubis.common.display import format_period
from rubis.model1d import centrifugal
from rubis.model1d.balance import OUTERMOST_SHELL, Balance
from rubis.model1d.centrifugal import centrifugal_fraction, rotation_parameter, true_higher_orders
from rubis.model1d.scaled import balance_of, profile_of, rate_unit, row_levels

if TYPE_CHECKING:
    from rubis.model1d.model import Model1D

# The values of G in common use differ by this much, and few files state theirs.
_G_SPREAD = 4e-4
# Without a rotation column, a deficit must exceed this, well above `_G_SPREAD`, to count as
# rotation.
SMALLEST_DEFICIT = 1e-3
# In no rotating star does the pressure support less than a tenth of the weight.
_MAX_DEFICIT = 0.9
# The deficit that a rotation column predicts may be off by this fraction, because codes average
# over an isobar in different ways.
_COLUMN_TOLERANCE = 0.15
# Earlier versions of MESA cap the deficit here, however fast the rotation (fp_min = 0.75).
_OLD_MESA_CAP = 0.25
# The factor by which Omega^2 may rise outwards through the envelope. Winds and expansion slow an
# envelope, so a real Omega is constant or falls outwards. The deficit of a pulsating star implies a
# far steeper rise.
_MAX_RATE2_RISE = 2
# A pulsation that causes a deficit d has velocities of about d sqrt(G m/r). They are below this
# fraction of that for only 0.1 % of the cycle. Thermal expansion and contraction are slower still.
_MIN_PULSATION_VELOCITY = 1e-3
# A rotating body of uniform density has the same deficit at every depth, just as with a wrong G. It
# counts as rotating if one rate fits all its shells to 3 %, and the deficit is ten times
# `_G_SPREAD`.
_UNIFORM_BODY_TOLERANCE, _UNIFORM_BODY_MIN_DEFICIT = 0.03, 10 * _G_SPREAD


@dataclass(frozen=True)
class OwnRotation:
    """The rotation that the structure of a 1D model already includes: `Model1D.own_rotation`.

    Attributes
    ----------
    origin : {"column", "uniform"}
        Where the rate comes from: the model's own `angular_velocity` column, or else a uniform
        rate that is fitted to the pressure gradient of its outer layers.
    angular_velocity : float
        The rotation rate of the outermost surface (rad/s).
    uncertainty : float
        The relative uncertainty with which the structure determines that rate.
    support : float
        The largest fraction of gravity that the centrifugal force supports in place of the
        pressure gradient, in six shells below 0.95 R.
    misfit : float
        The largest fraction of gravity that this rotation leaves unexplained there, beyond the
        errors of the table.

    Examples
    --------
    >>> from io_formats import read
    >>> read("sample:planet_cepam.csv").own_rotation
    <OwnRotation: a uniform period of 9.5... h, to ... %, which bears up to 4.1 % of gravity>
    """

    origin: str
    angular_velocity: float
    uncertainty: float
    support: float
    misfit: float

    @property
    def period(self) -> float:
        """The period of the outermost surface (s)."""
        return 2 * math.pi / self.angular_velocity if self.angular_velocity else math.inf

    def __str__(self) -> str:
        period = format_period(self.period)
        rate = f"the model's rotation profile, with a surface period of {period}"
        if self.origin == "uniform":
            rate = f"a uniform period of {period}, to {100 * self.uncertainty:.2g} %"
        return f"{rate}, which bears up to {100 * self.support:.2g} % of gravity"

    def __repr__(self) -> str:
        return f"<OwnRotation: {self}>"


class _RotationFit(NamedTuple):
    """A rotation profile, and the deficit that it leaves unexplained in each shell."""

    rate2: Array  # Omega^2 R^3/(G M) at the balance's rows
    higher_orders: Array
    unexplained: Array
    error: Array


def find_own_rotation(model: "Model1D", rotating: bool | None = None) -> OwnRotation | None:
    """Return the rotation that the model's structure includes, or None if it is static.

    A stored model passes `rotating`, the decision made when it was first read, which is then kept.
    """
    balance = None if model.polytrope is not None else balance_of(model)
    if balance is None or rotating is False:
        return None
    if (rate2 := _rate2_from_column(model, balance)) is not None and _accounts_for(rate2, balance):
        assert model.angular_velocity is not None
        return _describe(
            "column", abs(model.angular_velocity[-1]), _fit_rotation(balance, rate2), balance
        )
    if not (rotating or _looks_like_rotation(model, balance)):
        return None
    fit = _fit_rotation(balance, None)
    return _describe("uniform", math.sqrt(fit.rate2[0]) * rate_unit(model), fit, balance)


def centrifugal_factor(model: "Model1D") -> Callable[[Array], Array]:
    """Return fp = (-dP/dr)/(rho G m/r^2) as a function of r/R. It is 1 for a static model.

    It is computed from the model's own rotation, and so is free of the noise of the pressure
    column.
    """
    own, balance, profile = model.own_rotation, balance_of(model), profile_of(model)
    if own is None or balance is None:
        return np.ones_like
    column = model.angular_velocity if own.origin == "column" else None
    fit = _fit_rotation(balance, None if column is None else _rate2_from_column(model, balance))
    rate = np.full(model.r.size, own.angular_velocity) if column is None else column

    def factor(level: Array) -> Array:
        rate2 = (np.interp(level, row_levels(model), rate) / rate_unit(model)) ** 2
        inside = np.maximum(level, 1e-30)
        orders = np.interp(level, balance.levels, fit.higher_orders)
        return 1 - centrifugal_fraction(rate2 * inside**3 / profile.mass(inside), orders)

    return factor


def deficit_grows_outwards(balance: Balance, ceiling: float = _MAX_DEFICIT) -> bool:
    """Return whether the outer shells have a significantly larger deficit than the inner ones.

    Rotation causes such a deficit, whereas a wrong G causes the same one at every depth. Deficits
    above `ceiling` do not count. Models stored by rubis 1.0 are judged by this test alone, with the
    ceiling `centrifugal.BREAK_UP`.
    """
    deficit, error, count = balance.deficit, balance.error, balance.x.size
    if count < 2:
        return False
    # Codes are least accurate at the centre, so the central shell is left out if enough others
    # remain.
    inner = slice(1 if count > 3 else 0, (count + 1) // 2)
    outer = slice(max(inner.stop, count - 2), count)
    least = (deficit - error)[outer]
    growth = least - (deficit + error)[inner].min()
    plausible = (deficit[outer] > SMALLEST_DEFICIT) & (deficit[outer] < ceiling)
    return bool((plausible & (least > 0) & (growth > SMALLEST_DEFICIT / 4)).any())


def radial_motion(model: "Model1D") -> float:
    """Return the largest radial velocity below 0.95 R, in units of the local sqrt(G m/r)."""
    if model.radial_velocity is None:
        return 0.0
    level = row_levels(model)
    inside = (level > 0) & (level <= OUTERMOST_SHELL)
    orbital = np.sqrt(profile_of(model).rough_mass(level[inside]) / level[inside])
    speed = np.abs(model.radial_velocity[inside]) / (rate_unit(model) * model.radius)
    return float((speed / orbital).max(initial=0.0))


def is_in_motion(model: "Model1D", balance: Balance) -> bool:
    """Return whether the layers move fast enough for their acceleration to explain the deficit."""
    return radial_motion(model) > _MIN_PULSATION_VELOCITY * np.abs(balance.deficit[-2:]).max()


def _accounts_for(rate2: Array, balance: Balance) -> bool:
    """Return whether this rotation profile explains the measured deficits.

    The deficit that it predicts depends on a code's approximations, and lies between `least` and
    `most`. Every shell must fall in that range, and in at least one the prediction must be well
    above the noise.
    """
    epsilon = rate2 * _epsilon_per_rate2(balance)
    least = balance.deficit_caused_by(np.minimum(2 / 3 * epsilon, _OLD_MESA_CAP))
    orders = np.maximum(true_higher_orders(balance.levels, balance.mass), centrifugal.MESA)
    # In a nearly uniform body, the third order that we neglect can add half to the higher orders.
    most = balance.deficit_caused_by(centrifugal_fraction(epsilon, 1.5 * orders))
    noise = balance.error + balance.truncation
    below = balance.deficit + noise < (1 - _COLUMN_TOLERANCE) * least
    above = balance.deficit - noise > (1 + _COLUMN_TOLERANCE) * most
    return bool((least > 2 * noise).any() and not (below | above).any())


def _looks_like_rotation(model: "Model1D", balance: Balance) -> bool:
    """Return whether the deficit is due to rotation, when no rotation column accounts for it."""
    if not SMALLEST_DEFICIT < balance.deficit[-2:].max() or is_in_motion(model, balance):
        return False
    if deficit_grows_outwards(balance):
        return _implies_plausible_rotation(balance)
    return _envelope_at_break_up(balance) or _one_rate_fits_closely(balance)


def _implies_plausible_rotation(balance: Balance) -> bool:
    """Return whether the Omega^2 implied by the deficits is nowhere negative, nor rises steeply."""
    noise = balance.error + balance.truncation
    shape = balance.deficit_caused_by(_epsilon_per_rate2(balance))
    outer = float(rotation_parameter(balance.deficit[-1] - noise[-1], centrifugal.MESA))
    least = 2 / 3 * outer * shape / shape[-1] / _MAX_RATE2_RISE
    least[: balance.x.size // 2] = 0.0
    wrong_G = np.clip(-balance.deficit[1:].min(), 0.0, _G_SPREAD)
    return bool((balance.deficit + noise + wrong_G >= least).all())


def _envelope_at_break_up(balance: Balance) -> bool:
    """Return whether the deficit rises from a small value in the core to a code's cap on it."""
    deficit = balance.deficit
    capped = _OLD_MESA_CAP * (1 - _COLUMN_TOLERANCE) < deficit[-1] < _MAX_DEFICIT
    return bool(capped and abs(deficit[0]) + balance.error[0] < deficit[-1] / 2)


def _one_rate_fits_closely(balance: Balance) -> bool:
    """Return whether a uniform rate explains the deficit of every shell, as in a uniform body."""
    if balance.x.size < 3 or not _UNIFORM_BODY_MIN_DEFICIT < balance.deficit[-1] < _OLD_MESA_CAP:
        return False
    fit = _fit_rotation(balance, None)
    return bool(
        (np.abs(fit.unexplained) + fit.error < _UNIFORM_BODY_TOLERANCE * balance.deficit[-1]).all()
    )


def _fit_rotation(balance: Balance, rate2: Array | None) -> _RotationFit:
    """Find which treatment of the higher orders in epsilon best explains the deficits.

    The candidates are the exact second order, CESTAM's and MESA's. If `rate2` is None, a uniform
    rate is fitted for each of them.
    """
    shape, fits = _epsilon_per_rate2(balance), []
    codes = (np.full(shape.size, weight) for weight in (centrifugal.FIRST_ORDER, centrifugal.MESA))
    for orders in (true_higher_orders(balance.levels, balance.mass), *codes):
        own = np.full(shape.size, _fit_uniform_rate2(balance, orders)) if rate2 is None else rate2
        fits.append(
            _RotationFit(
                own, orders, *balance.deficit_left_by(centrifugal_fraction(own * shape, orders))
            )
        )
    # A code's approximation is preferred to the exact second order only if it fits four times
    # better.
    costs = np.array([np.abs(fit.unexplained[-4:]).max() for fit in fits]) * [1, 4, 4]
    return fits[int(costs.argmin())]


def _fit_uniform_rate2(balance: Balance, higher_orders: Array) -> float:
    """Return the uniform `rate2` that gives the larger deficit of the two outermost shells."""
    shape, outermost = _epsilon_per_rate2(balance), higher_orders[-1]
    wanted = rotation_parameter(balance.deficit[-2:].max(), outermost)
    rate2 = wanted / shape[-1]
    for _ in range(4):  # epsilon changes by under 2 across a shell: each step gains a digit or two
        found = balance.deficit_caused_by(centrifugal_fraction(rate2 * shape, higher_orders))[
            -2:
        ].max()
        rate2 *= wanted / max(float(rotation_parameter(found, outermost)), 1e-300)
    return float(rate2)


def _describe(origin: str, rate: float, fit: _RotationFit, balance: Balance) -> OwnRotation:
    """Build the `OwnRotation` of a fit, with the uncertainty of its rate."""
    beyond_noise = np.abs(fit.unexplained) - fit.error - balance.truncation
    support = float(balance.deficit.max())
    uncertainty = (abs(fit.unexplained[-1]) + fit.error[-1]) / max(support, 1e-300)
    if origin == "uniform":
        # The rotation may be differential. The surface's rate may then differ from that of the
        # outermost shell by as much as the outer shells differ among themselves.
        outer = slice(balance.x.size // 2, None)
        drift = np.abs(fit.unexplained) / np.maximum(balance.deficit, SMALLEST_DEFICIT)
        uncertainty += drift[outer].max() + _G_SPREAD / max(support, 1e-300)
        uncertainty += support**2  # the third order, which is exact only for a condensed body
    return OwnRotation(
        origin,
        float(rate),
        uncertainty=float(min(uncertainty / 2, 1.0)),  # the deficit goes as Omega^2
        support=support,
        misfit=float(max(beyond_noise.max(), 0.0)),
    )


def _rate2_from_column(model: "Model1D", balance: Balance) -> Array | None:
    """Return `rate2` at the rows of `balance`, or None if the model has no rotation column."""
    if model.angular_velocity is None:
        return None
    return (model.angular_velocity[balance.rows] / rate_unit(model)) ** 2


def _epsilon_per_rate2(balance: Balance) -> Array:
    """Return (r/R)^3 M/m at the rows of `balance`. The centre takes the value of the next row."""
    shape = balance.levels[1:] ** 3 / balance.mass[1:]
    return np.append(shape[0], shape)
