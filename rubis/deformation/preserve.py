"""The choice between preserving rho(P) and preserving volumes, and the notes that explain it."""

import math

from rubis.engine.problem import Problem
from rubis.model1d.model import Model1D
from rubis.rotation.rates import rate_units

# A rate counts as the model's own if it lies within the uncertainty of that rate, which is held
# between these two fractions. The lower bound covers the approximations of the codes that write
# such files. Beyond the upper one it is safer to preserve rho(P), which is right at any rate.
_MIN_UNCERTAINTY, _MAX_UNCERTAINTY = 0.05, 0.15
# The relative error of the angular velocity that `Problem.expected_size` implies.
_GUESS_ERROR = 0.1


def is_own_rate(model: Model1D, angular_velocity: float, slack: float = 0.0) -> bool:
    """Tell whether a surface rate (rad/s) is the one at which the model already rotates.

    `slack` widens the relative difference that is allowed.
    """
    own = model.own_rotation
    if own is None:
        return False
    uncertainty = min(max(own.uncertainty, _MIN_UNCERTAINTY), _MAX_UNCERTAINTY) + slack
    return abs(angular_velocity - own.angular_velocity) <= uncertainty * own.angular_velocity


def may_be_own_rate(model: Model1D, problem: Problem) -> bool:
    """Tell, before solving, whether the rate of `problem` could turn out to be the model's own.

    To convert omega or a velocity to rad/s takes the deformed radius, which is only estimated here.
    """
    if model.own_rotation is None:
        return False
    unit = rate_units(model)["angular_velocity"]
    if problem.kind == "angular_velocity":
        return is_own_rate(model, problem.value * unit)
    q = problem.expected_q
    if not math.isfinite(q):
        return False
    mass, radius = problem.expected_size(q)
    return is_own_rate(model, math.sqrt(q * mass / radius**3) * unit, _GUESS_ERROR)


def preserve_notes(model: Model1D, asked: str, taken: str, angular_velocity: float) -> list[str]:
    """Explain why the option `taken` was used, wherever a user could expect the other one.

    `asked` is the argument `preserve` of `deform`, and `angular_velocity` the result's (rad/s).
    """
    own = model.own_rotation
    if own is None:
        if asked != "auto" or model.angular_velocity is None or not model.angular_velocity.any():
            return []
        return [
            "the model has a rotation profile, but no pressure gradient that shows its effect: it "
            "is taken as static, and its density is kept as a function of pressure"
        ]
    rotates = f"the model already rotates ({own})"
    if taken == "barotrope":
        why = ", but not at this rate, so" if asked == "auto" else ":"
        if asked == "auto" and is_own_rate(model, angular_velocity):
            why = ", but with its own volumes it would break up at this rate, so"
        return [
            f"{rotates}{why} its own density is kept as a function of pressure, which does not "
            "count its rotation twice"
        ]
    if is_own_rate(model, angular_velocity):
        return [f"{rotates} at about this rate, so the volume of each level is preserved"]
    return [f"{rotates}, but not at this rate: 'volume' keeps the size that its own rate gave it"]
