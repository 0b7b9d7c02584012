"""Find a root of a rising function of the frequency, with few evaluations.

The variable is log_sigma = ln(frequency - corotation). In it, no step can cross corotation, and the
spacing of the modes changes only slowly.
"""

import math
from collections.abc import Callable

# No step in log_sigma is longer than this, so that the search stays near the frequencies for which
# a grid or a table was made.
LONGEST_STEP = 0.4
# If the function jumps over zero, the jump is located to this accuracy in log_sigma.
_RESOLUTION = 1e-13


def root_near(
    function: Callable[[float], float], start: float, step: float, accuracy: float
) -> float:
    """A log_sigma near `start` at which a rising function is within `accuracy` of zero.

    Steps that double in length, from a positive first `step`, bracket the root. A costly function
    should cache its results, since it is called again on the ends of the bracket.
    """

    def zero_if_small(log_sigma: float) -> float:  # Brent's method stops on an exact zero
        value = function(log_sigma)
        return value if abs(value) > accuracy else 0.0

    if not (at_start := zero_if_small(start)):
        return start
    step = -math.copysign(min(step, LONGEST_STEP), at_start)
    while zero_if_small(start + step) * at_start > 0:
        start, step = start + step, math.copysign(min(2 * abs(step), LONGEST_STEP), step)
    from scipy.optimize import brentq

    return float(brentq(zero_if_small, start, start + step, xtol=_RESOLUTION))
