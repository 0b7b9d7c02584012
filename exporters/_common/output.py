"""What a format hands back to `write`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from rubis.common.atomic import Content


@dataclass(frozen=True)
class Output:
    """One content for each of the format's paths, and what to tell the user (see `Written`)."""

    contents: Sequence[Content]
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    details: dict[str, Any] = field(default_factory=dict)
