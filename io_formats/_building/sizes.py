"""What the last radius says of a column that has no unit."""

SMALLEST_BODY = 1e5  # cm: a last radius below it is in some other unit
SMALLEST_PLANET = 1e8  # cm: one below it is as likely to be in metres


def is_near_one(radius: float) -> bool:
    """Whether this can be the last value of r/R, which passes 1 in an atmosphere."""
    return 0.9 < radius < 1.1
