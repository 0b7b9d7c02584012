"""Compute modes by their labels."""

from collections.abc import Callable, Iterable
from typing import Any

from rubis.model2d.model import Model2D
from rubis.modes import _arguments as arguments
from rubis.modes._by_family import FamilySolver
from rubis.modes._collector import ModeCollector
from rubis.modes._mode import Modes
from rubis.modes._rings import lower_inertia_notes


def follow_modes(
    star: Model2D,
    l: int | Iterable[int] | None = None,  # noqa: E741
    n: int | Iterable[int] | None = None,
    m: int | Iterable[int] | str | None = None,
    *,
    k: int | Iterable[int] | None = None,
    parity: str | None = None,
    harmonics: int | None = None,
    tolerance: float = 1e-6,
    inclination: Any = "60deg",
    limb_darkening: float = 0.0,
    progress: Callable[[int, int], None] | None = None,
    announce: Callable[[float], None] | None = None,
) -> Modes:
    """Compute the adiabatic modes with the labels (l, n, m), or the g and r modes (k, n, m).

    The labels are those that a mode has in the non-rotating star. p modes, f modes and the g modes
    of the lowest orders are found by continuation from that star. The other g modes, and r modes,
    are solved at the model's own rate as a period-spacing pattern.

    Labels that no mode has, such as l = 0 with n < 1, or an m larger than l, are passed over.

    Parameters
    ----------
    star : Model2D
        From `rubis.deform`. Its 1D model must have Gamma1.
    l : int or iterable of int
        The degrees. Give either these or `k`.
    n : int or iterable of int
        The radial orders, as GYRE's ``n_pg``: negative for g and r modes, and 0 for the f mode.
    m : int, iterable of int, "l" or "-l", optional
        The azimuthal orders, positive for prograde modes. By default, all from -l to l. The words
        ask for the sectoral mode of each degree.
    k : int or iterable of int, optional
        The families of Lee & Saio (1997): l - abs(m) for g modes, and negative for r modes, whose
        m is negative too. It needs `m`.
    parity : {"even", "odd"}, optional
        Keep only the modes whose l + m is even, or odd.
    harmonics : int, optional
        A fixed number of degrees in each mode's expansion. By default, as many as it needs.
    tolerance : float
        The relative error wanted on each frequency.
    inclination : str or Quantity
        The angle between the axis and the line of sight, for `Mode.visibility`.
    limb_darkening : float
        The coefficient u of the linear law I(mu) = 1 - u (1 - mu), for `Mode.visibility`.
    progress : callable, optional
        Called with the number of modes done, and their total.
    announce : callable, optional
        Called before a run of more than about ten seconds, with its estimated duration in seconds.

    Returns
    -------
    Modes
        In order of l, n and m, with the r modes last. A dip of the period spacing between two of
        the orders adds a mode whose n is None. A warning names each mode whose label is in doubt,
        and each that is left out, as at a corotation layer.

    Raises
    ------
    InputError
        If an argument cannot be used, if the model has no such mode, or if the modes would not fit
        in memory.

    Examples
    --------
    >>> from io_formats import read
    >>> from rubis import deform
    >>> from rubis.modes import follow_modes
    >>> star = deform(read("polytrope:3", gamma1=5 / 3), omega=0.58946223)
    >>> [round(mode.eigenvalue, 4) for mode in follow_modes(star, l=1, n=2, m=[-1, 1])]
    [4.3355, 5.4573]
    """
    arguments.check_model(star)
    accuracy = arguments.tolerance_of(tolerance, harmonics)
    wanted = arguments.wanted_modes(accuracy, l, n, m, parity, k)
    angle = arguments.inclination_of(inclination)
    collector = ModeCollector(star, accuracy, angle, announce, limb_darkening)
    FamilySolver(collector, accuracy).add(wanted, progress)
    collector.notes += lower_inertia_notes(collector.body, collector.modes, follow_modes)
    return collector.finish(collector.modes)
