"""Guess the unit of a radius column from its outermost value."""

# No model has a radius under 1 km, so a smaller value than this is not in centimetres.
SMALLEST_BODY = 1e5
# A value under this one, 1000 km if it is in centimetres, is as likely to be in metres.
SMALLEST_PLANET = 1e8


def is_near_one(radius: float) -> bool:
    """Return whether this can be the outermost r/R, which exceeds 1 if there is an atmosphere."""
    return 0.9 < radius < 1.1
