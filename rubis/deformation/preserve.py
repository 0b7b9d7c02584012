"""Choose what a deformation keeps, and say why."""

import math

from rubis.engine.problem import Problem
from rubis.model1d.model import Model1D
from rubis.rotation.rates import rate_units

# A rate counts as the model's own if it is as close as the model can tell, within these bounds.
# The first covers the approximations of the codes that write such files. Beyond the second,
# keeping rho(P), which is right at any rate, is the safer choice.
_LEAST_DOUBT, _MOST_DOUBT = 0.05, 0.15
_GUESS_ERROR = 0.1  # of the angular velocity that `Problem.expected_size` implies


def is_own_rate(model: Model1D, angular_velocity: float, slack: float = 0.0) -> bool:
    """Whether a surface rate (rad/s) is the one that the model already has."""
    own = model.own_rotation
    if own is None:
        return False
    doubt = min(max(own.uncertainty, _LEAST_DOUBT), _MOST_DOUBT) + slack
    return abs(angular_velocity - own.angular_velocity) <= doubt * own.angular_velocity


def may_be_own_rate(model: Model1D, problem: Problem) -> bool:
    """The same, before the shape is known that turns omega or a velocity into rad/s."""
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
    """Why `taken` was preserved, wherever a user could expect the other."""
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
