"""Whether a 1D model already rotates, and at what rate.

A rotation column alone proves nothing, since the structure may ignore it. Nor does a deficit of
the pressure gradient (see `balance`), which a pulsation or a wrong G also causes. A model rotates
if its column accounts for its deficit, or else if the deficit has the shape that rotation gives
and no radial motion can explain it.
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
from rubis.model1d.centrifugal import centrifugal_share, rotation_parameter, true_higher_orders
from rubis.model1d.scaled import balance_of, profile_of, rate_unit, row_levels

if TYPE_CHECKING:
    from rubis.model1d.model import Model1D

# The values of G in use differ by this much, and few files state theirs. Without a column to
# vouch for it, a deficit must be well above that.
_G_SPREAD = 4e-4
SMALLEST_DEFICIT = 1e-3
# A pressure that bears less than a tenth of the weight is that of no rotating star.
_LARGEST_DEFICIT = 0.9
# A column may miss the deficit by this share of it, or its rate by half that: a mean over an isobar
# can be taken in several ways.
_COLUMN_TOLERANCE = 0.15
# Earlier versions of MESA keep fp above fp_min = 0.75, however fast the rotation.
_LOWEST_CAP = 0.25
# Winds and expansion slow an envelope, so a real Omega is level or falls outwards. The deficit of
# an RR Lyrae star would need an Omega^2 seven times higher at 0.9 R than at 0.6 R.
_STEEPEST_RISE = 2
# A pulsation whose acceleration is a share d of gravity has velocities near d sqrt(G m/r), and is
# caught below this share of that for only 0.1 % of its cycle. Thermal changes are slower still.
_SLOWEST_PULSATION = 1e-3
# A uniform body has the same deficit at every depth, as with a wrong G. It counts as rotating if
# one rate fits all its shells to this share, and the deficit is ten times what G can account for.
_CLOSE_FIT, _BEYOND_ANY_G = 0.03, 10 * _G_SPREAD


@dataclass(frozen=True)
class OwnRotation:
    """The rotation that the structure of a 1D model already holds: `Model1D.own_rotation`.

    Attributes
    ----------
    origin : {"column", "uniform"}
        What accounts for the gravity that the pressure gradient lacks: the model's own
        `angular_velocity`, or else a uniform rate fitted to its outer layers.
    angular_velocity : float
        The rate of the outermost surface (rad/s).
    uncertainty : float
        How closely the structure tells that rate, as a share of it.
    support : float
        The largest share of gravity that the pressure gradient lacks, in six shells below 0.95 R.
    misfit : float
        The largest share of gravity that this rotation leaves unexplained there, beyond the
        errors of the table.

    Examples
    --------
    >>> from io_formats import read
    >>> read("sample_models/planet_cepam.csv").own_rotation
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


class _Fit(NamedTuple):
    """A rotation, under the treatment of the higher orders that suits the pressure best."""

    spin: Array  # Omega^2 R^3/(G M) at the balance's rows
    higher_orders: Array
    unexplained: Array
    error: Array


def find_own_rotation(model: "Model1D", rotating: bool | None = None) -> OwnRotation | None:
    """The model's own rotation. `rotating` is a verdict already reached, as in a stored model."""
    balance = None if model.polytrope is not None else balance_of(model)
    if balance is None or rotating is False:
        return None
    if (spin := _column_spin(model, balance)) is not None and _accounts_for(spin, balance):
        assert model.angular_velocity is not None
        return _describe("column", abs(model.angular_velocity[-1]), _fit(balance, spin), balance)
    if not (rotating or _looks_like_rotation(model, balance)):
        return None
    fit = _fit(balance, None)
    return _describe("uniform", math.sqrt(fit.spin[0]) * rate_unit(model), fit, balance)


def centrifugal_factor(model: "Model1D") -> Callable[[Array], Array]:
    """fp = (-dP/dr)/(rho G m/r^2) against the level, as the model's own rotation gives it.

    It is free of the noise of the pressure column, and is 1 for a static model.
    """
    own, balance, profile = model.own_rotation, balance_of(model), profile_of(model)
    if own is None or balance is None:
        return np.ones_like
    column = model.angular_velocity if own.origin == "column" else None
    fit = _fit(balance, None if column is None else _column_spin(model, balance))
    rate = np.full(model.r.size, own.angular_velocity) if column is None else column

    def factor(level: Array) -> Array:
        spin = (np.interp(level, row_levels(model), rate) / rate_unit(model)) ** 2
        inside = np.maximum(level, 1e-30)
        orders = np.interp(level, balance.levels, fit.higher_orders)
        return 1 - centrifugal_share(spin * inside**3 / profile.mass(inside), orders)

    return factor


def deficit_grows_outwards(balance: Balance, ceiling: float = _LARGEST_DEFICIT) -> bool:
    """A wrong G gives the same deficit at every depth; rotation, one that grows outwards.

    With the ceiling `centrifugal.BREAK_UP`, this was the whole test of rubis 1.0.
    """
    deficit, error, count = balance.deficit, balance.error, balance.x.size
    if count < 2:
        return False
    # Codes are least accurate at the centre: leave its shell out where others remain.
    inner = slice(1 if count > 3 else 0, (count + 1) // 2)
    outer = slice(max(inner.stop, count - 2), count)
    least = (deficit - error)[outer]
    growth = least - (deficit + error)[inner].min()
    plausible = (deficit[outer] > SMALLEST_DEFICIT) & (deficit[outer] < ceiling)
    return bool((plausible & (least > 0) & (growth > SMALLEST_DEFICIT / 4)).any())


def radial_motion(model: "Model1D") -> float:
    """The highest radial velocity in the shells, over the orbital velocity sqrt(G m/r) there."""
    if model.radial_velocity is None:
        return 0.0
    level = row_levels(model)
    inside = (level > 0) & (level <= OUTERMOST_SHELL)
    orbital = np.sqrt(profile_of(model).rough_mass(level[inside]) / level[inside])
    speed = np.abs(model.radial_velocity[inside]) / (rate_unit(model) * model.radius)
    return float((speed / orbital).max(initial=0.0))


def is_in_motion(model: "Model1D", balance: Balance) -> bool:
    """Whether the layers move fast enough for their acceleration to be the deficit."""
    return radial_motion(model) > _SLOWEST_PULSATION * np.abs(balance.deficit[-2:]).max()


def _accounts_for(spin: Array, balance: Balance) -> bool:
    """Some shell must show the rotation above its noise, and no shell may contradict it."""
    epsilon = spin * _cube_over_mass(balance)
    least = balance.in_shells(np.minimum(2 / 3 * epsilon, _LOWEST_CAP))
    orders = np.maximum(true_higher_orders(balance.levels, balance.mass), centrifugal.MESA)
    # The third order of a nearly uniform body, which we lack, can add half to its higher orders.
    most = balance.in_shells(centrifugal_share(epsilon, 1.5 * orders))
    noise = balance.error + balance.truncation
    below = balance.deficit + noise < (1 - _COLUMN_TOLERANCE) * least
    above = balance.deficit - noise > (1 + _COLUMN_TOLERANCE) * most
    return bool((least > 2 * noise).any() and not (below | above).any())


def _looks_like_rotation(model: "Model1D", balance: Balance) -> bool:
    """The test for a model whose column is absent, or does not account for the deficit."""
    if not SMALLEST_DEFICIT < balance.deficit[-2:].max() or is_in_motion(model, balance):
        return False
    if deficit_grows_outwards(balance):
        return _needs_a_plausible_law(balance)
    return _envelope_at_break_up(balance) or _one_rate_fits_closely(balance)


def _needs_a_plausible_law(balance: Balance) -> bool:
    """The Omega^2 that the deficit implies is nowhere negative, nor rising steeply outwards."""
    noise = balance.error + balance.truncation
    shape = balance.in_shells(_cube_over_mass(balance))
    outer = float(rotation_parameter(balance.deficit[-1] - noise[-1], centrifugal.MESA))
    least = 2 / 3 * outer * shape / shape[-1] / _STEEPEST_RISE
    least[: balance.x.size // 2] = 0.0
    wrong_G = np.clip(-balance.deficit[1:].min(), 0.0, _G_SPREAD)
    return bool((balance.deficit + noise + wrong_G >= least).all())


def _envelope_at_break_up(balance: Balance) -> bool:
    """The core is balanced, and the deficit rises from it to a cap that holds in the envelope."""
    deficit = balance.deficit
    capped = _LOWEST_CAP * (1 - _COLUMN_TOLERANCE) < deficit[-1] < _LARGEST_DEFICIT
    return bool(capped and abs(deficit[0]) + balance.error[0] < deficit[-1] / 2)


def _one_rate_fits_closely(balance: Balance) -> bool:
    if balance.x.size < 3 or not _BEYOND_ANY_G < balance.deficit[-1] < _LOWEST_CAP:
        return False
    fit = _fit(balance, None)
    return bool((np.abs(fit.unexplained) + fit.error < _CLOSE_FIT * balance.deficit[-1]).all())


def _fit(balance: Balance, spin: Array | None) -> _Fit:
    """Try each code's higher orders on a column, or on the uniform rate of the outermost shell."""
    shape, fits = _cube_over_mass(balance), []
    codes = (np.full(shape.size, weight) for weight in (centrifugal.FIRST_ORDER, centrifugal.MESA))
    for orders in (true_higher_orders(balance.levels, balance.mass), *codes):
        own = np.full(shape.size, _uniform_spin(balance, orders)) if spin is None else spin
        fits.append(_Fit(own, orders, *balance.unexplained(centrifugal_share(own * shape, orders))))
    # A code's approximation must fit several times better than the true shape to replace it.
    costs = np.array([np.abs(fit.unexplained[-4:]).max() for fit in fits]) * [1, 4, 4]
    return fits[int(costs.argmin())]


def _uniform_spin(balance: Balance, higher_orders: Array) -> float:
    shape, outermost = _cube_over_mass(balance), higher_orders[-1]
    wanted = rotation_parameter(balance.deficit[-2:].max(), outermost)
    spin = wanted / shape[-1]
    for _ in range(4):  # epsilon changes by under 2 across a shell: each step gains a digit or two
        found = balance.in_shells(centrifugal_share(spin * shape, higher_orders))[-2:].max()
        spin *= wanted / max(float(rotation_parameter(found, outermost)), 1e-300)
    return float(spin)


def _describe(origin: str, rate: float, fit: _Fit, balance: Balance) -> OwnRotation:
    beyond_noise = np.abs(fit.unexplained) - fit.error - balance.truncation
    support = float(balance.deficit.max())
    doubt = (abs(fit.unexplained[-1]) + fit.error[-1]) / max(support, 1e-300)
    if origin == "uniform":
        # The surface's rate may differ from the outermost shell's as that does from those below.
        outer = slice(balance.x.size // 2, None)
        drift = np.abs(fit.unexplained) / np.maximum(balance.deficit, SMALLEST_DEFICIT)
        doubt += drift[outer].max() + _G_SPREAD / max(support, 1e-300)
        doubt += support**2  # the third order, which is exact only for a condensed body
    return OwnRotation(
        origin,
        float(rate),
        uncertainty=float(min(doubt / 2, 1.0)),  # the deficit goes as Omega^2
        support=support,
        misfit=float(max(beyond_noise.max(), 0.0)),
    )


def _column_spin(model: "Model1D", balance: Balance) -> Array | None:
    if model.angular_velocity is None:
        return None
    return (model.angular_velocity[balance.rows] / rate_unit(model)) ** 2


def _cube_over_mass(balance: Balance) -> Array:
    """x^3/m at the balance's rows: epsilon for a unit spin. The centre takes its neighbour's."""
    shape = balance.levels[1:] ** 3 / balance.mass[1:]
    return np.append(shape[0], shape)
