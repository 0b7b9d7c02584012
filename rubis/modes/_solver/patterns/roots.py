"""Find where a rising function of the frequency takes a value, with few evaluations."""

import math
from collections.abc import Callable

from scipy.optimize import brentq

# The longest step and the finest resolution, both in ln(frequency - corotation).
LONGEST_STEP, _RESOLUTION = 0.4, 1e-13


def root_near(
    excess: Callable[[float], float], start: float, step: float, accuracy: float
) -> float:
    """A place where a rising function is within `accuracy` of zero.

    Steps that double in length, from a positive first `step`, bracket the root. The function must
    keep its values if they are costly, since it is called again on the ends of the bracket.
    """

    def rounded(place: float) -> float:  # Brent's method stops on an exact zero
        value = excess(place)
        return value if abs(value) > accuracy else 0.0

    if not (first := rounded(start)):
        return start
    step = -math.copysign(min(step, LONGEST_STEP), first)
    while rounded(start + step) * first > 0:
        start, step = start + step, math.copysign(min(2 * abs(step), LONGEST_STEP), step)
    return float(brentq(rounded, start, start + step, xtol=_RESOLUTION))
