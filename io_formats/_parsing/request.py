"""What the caller gave beside the file, and what the reader has to say in return."""

from dataclasses import dataclass, field
from typing import Any

from rubis import Provenance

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

    A reader calls `take` for what its file lacks. `read` warns about every option left untaken.
    """

    origin: Provenance  # path, format and checksum
    options: dict[str, Any]  # those given, among the keys of FLAGS; numbers are in cgs
    taken: set[str] = field(default_factory=set)
    warnings: list[str] = field(default_factory=list)

    def take(self, name: str, default: Any = None) -> Any:
        self.taken.add(name)
        return self.options.get(name, default)

    def warn(self, message: str) -> None:
        """Have `read` issue a warning, after the file's name, and keep it in the provenance."""
        self.warnings.append(message)

    def provenance(self, **details: Any) -> Provenance:
        return self.origin.model_copy(update={"warnings": tuple(self.warnings), **details})
