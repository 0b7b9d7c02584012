"""Carry the user's options to a reader, and the reader's warnings back."""

from dataclasses import dataclass, field
from typing import Any

from rubis import Provenance

# The flag of the command for each keyword of `read`, as messages name it.
FLAGS = {
    "mass": "--mass",
    "radius": "--radius",
    "G": "--gravitational-constant",
    "columns": "--columns",
    "shells": "--shells",
}


@dataclass
class Request:
    """The state of one call of `read`.

    A reader calls `take` for each value that its file lacks. Afterwards, `read` warns that every
    other option that the user gave was ignored.
    """

    origin: Provenance  # path, format and checksum
    options: dict[str, Any]  # those given, among the keys of FLAGS; numbers are in cgs
    taken: set[str] = field(default_factory=set)
    warnings: list[str] = field(default_factory=list)

    def take(self, name: str, default: Any = None) -> Any:
        """Return the user's value of an option, or `default`, and record that it was used."""
        self.taken.add(name)
        return self.options.get(name, default)

    def warn(self, message: str) -> None:
        """Record a warning, which `read` will issue and add to the provenance."""
        self.warnings.append(message)

    def provenance(self, **details: Any) -> Provenance:
        """Return the provenance of the file, with the warnings so far and these further entries."""
        return self.origin.model_copy(update={"warnings": tuple(self.warnings), **details})
