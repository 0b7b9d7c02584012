"""The check of every argument that must be an integer."""

import numbers
from typing import Any

from rubis.common.errors import InputError


def is_whole_number(value: Any, lowest: int | None = None, highest: int | None = None) -> bool:
    """Tell whether `value` is an integer of Python or NumPy, within inclusive bounds.

    True and False are not integers here, and neither is a float such as 2.0.
    """
    if getattr(value, "shape", None) == () and not hasattr(value, "unit"):
        value = value.item()
    return (
        isinstance(value, numbers.Integral)
        and not isinstance(value, bool)
        and (lowest is None or lowest <= int(value))
        and (highest is None or int(value) <= highest)
    )


def whole_number(
    value: Any,
    name: str,
    lowest: int | None = None,
    highest: int | None = None,
    error: type[Exception] = InputError,
) -> int:
    """Return `value` as an int, or raise an `error` that names the argument and its bounds."""
    if is_whole_number(value, lowest, highest):
        return int(value)
    if lowest is None:
        bounds = "" if highest is None else f" of at most {highest}"
    else:
        bounds = f" of at least {lowest}" if highest is None else f" from {lowest} to {highest}"
    raise error(f"{name} must be a whole number{bounds}, not {value!r}")
