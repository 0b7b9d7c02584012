"""Modes by the labels that they have at rest."""

from collections.abc import Callable, Iterable
from typing import Any

from rubis.model2d.model import Model2D
from rubis.modes import _arguments as arguments
from rubis.modes._by_continuation import add_continued_modes
from rubis.modes._collector import ModeCollector
from rubis.modes._mode import Modes
from rubis.modes._rings import lower_inertia_notes


def follow_modes(
    star: Model2D,
    l: int | Iterable[int],  # noqa: E741
    n: int | Iterable[int],
    m: int | Iterable[int] | None = None,
    *,
    parity: str | None = None,
    harmonics: int | None = None,
    tolerance: float = 1e-6,
    inclination: Any = "60deg",
    limb_darkening: float = 0.0,
    progress: Callable[[int, int], None] | None = None,
    announce: Callable[[float], None] | None = None,
) -> Modes:
    """The adiabatic modes that have some labels at rest, followed to the model's rate.

    Labels that no mode has, such as l = 0 with n < 1, or an m larger than l, are passed over.

    Parameters
    ----------
    star : Model2D
        From `rubis.deform`. Its 1D model must have Gamma1.
    l : int or iterable of int
        The degrees.
    n : int or iterable of int
        The radial orders, as GYRE's ``n_pg``: negative for g modes, and 0 for the f mode.
    m : int or iterable of int, optional
        The azimuthal orders, positive for prograde modes. By default, all from -l to l.
    parity : {"even", "odd"}, optional
        Keep only the modes whose l + m is even, or odd.
    harmonics : int, optional
        A fixed number of degrees in each mode's expansion. By default, as many as it needs.
    tolerance : float
        The relative error wanted on each frequency.
    inclination : str or Quantity
        The angle between the axis and the line of sight, for `Mode.visibility`.
    progress : callable, optional
        Called with the number of modes done, and their total.

    Returns
    -------
    Modes
        In order of l, n and m. `Mode.purity` says how much of each label is left, and a warning
        names the modes whose label is lost. One that dissolves altogether, or meets a corotation
        layer, is left out with a warning.

    Raises
    ------
    InputError
        If an argument cannot be used, or if the model has no such mode.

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
    labels = arguments.labels_of(accuracy, l, n, m, parity)
    total = arguments.count_of(labels)
    collector = ModeCollector(
        star, accuracy, arguments.inclination_of(inclination), announce, limb_darkening
    )
    report = progress or (lambda *_: None)

    done = 0

    def advance(count: int) -> None:
        nonlocal done
        done += count
        report(done, total)

    advance(0)
    add_continued_modes(collector, labels, accuracy, advance)
    collector.notes += lower_inertia_notes(collector.body, collector.modes, follow_modes)
    return collector.finish(collector.modes)
