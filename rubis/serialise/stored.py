"""Read the values of a stored state, checking the type, the shape and the unit of each."""

import re
from typing import Any, Protocol

import numpy as np

from rubis.common.arrays import Array
from rubis.common.errors import ReadError
from rubis.common.integers import is_whole_number
from rubis.serialise.results import Measured

_UNSTORABLE = re.compile(r"[\0\ud800-\udfff]|\\(?=u[0-9a-f]{4})")
_ESCAPE = re.compile(r"\\u([0-9a-f]{4})")


class Members(Protocol):
    """A dictionary, or an object that reads its members from a file only when asked for them."""

    def __contains__(self, name: str, /) -> bool: ...

    def __getitem__(self, name: str, /) -> Any: ...


class Stored:
    """One group of a state. Each method returns the member `name`, checked.

    A member that is missing or invalid raises a `ReadError` that gives its full path.
    """

    def __init__(self, members: Members, prefix: str = "") -> None:
        self._members, self._prefix = members, prefix

    def __contains__(self, name: str) -> bool:
        return name in self._members

    def require(self, holds: bool, name: str, fault: str) -> None:
        """Raise `ReadError` unless a condition `holds`. `fault` says what is wrong with `name`."""
        if not holds:
            raise ReadError(
                f"{self._prefix}{name} {fault}: the file is damaged or was edited; write it again"
            )

    def group(self, name: str) -> "Stored":
        members = self._get(name)
        self.require(not isinstance(members, str | tuple | int | None), name, "is not a group")
        return Stored(members, f"{self._prefix}{name}/")

    def array(
        self, name: str, shape: tuple[int | None, ...], unit: str = "", *, finite: bool = True
    ) -> Array:
        """Return an array of that unit and `shape`, in which None stands for any length."""
        leaf = self._get(name)
        self.require(isinstance(leaf, Measured), name, "does not hold real numbers")
        self.require(leaf.unit == unit, name, f"has the unit {leaf.unit!r:.40} instead of {unit!r}")
        values = np.asarray(leaf.value, dtype=float)
        fits = values.ndim == len(shape) and all(
            wanted in (None, found) for wanted, found in zip(shape, values.shape, strict=True)
        )
        wanted = str(shape).replace("None", "any")
        self.require(fits, name, f"has the shape {values.shape} instead of {wanted}")
        self.require(not finite or bool(np.isfinite(values).all()), name, "is not finite")
        return values

    def number(self, name: str, unit: str = "") -> float:
        return float(self.array(name, (), unit))

    def integer(self, name: str, lowest: int, highest: int) -> int:
        value = self._get(name)
        fits = is_whole_number(value, lowest, highest)
        self.require(fits, name, f"is not a whole number from {lowest} to {highest}")
        return int(value)

    def text(self, name: str) -> str:
        value = self._get(name)
        self.require(isinstance(value, str), name, "is not a text")
        return str(value)

    def texts(self, name: str) -> tuple[str, ...]:
        values = self._get(name)
        fits = isinstance(values, tuple) and all(isinstance(value, str) for value in values)
        self.require(fits, name, "is not a list of texts")
        return tuple(values)

    def _get(self, name: str) -> Any:
        self.require(name in self, name, "is missing")
        return self._members[name]


def escape(text: str) -> str:
    """Escape the characters that HDF5 strings cannot hold: NUL, and a path's undecodable bytes.

    This encoding is part of the file format, and `unescape` undoes it exactly.
    """
    return _UNSTORABLE.sub(lambda match: f"\\u{ord(match[0]):04x}", text)


def unescape(text: str) -> str:
    """Undo `escape`."""
    return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text)
