"""What a format hands back to `write`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from rubis.common.atomic import Content


@dataclass(frozen=True)
class Output:
    """The content of each of the format's paths, in their order, and what to tell the user.

    `notes`, `warnings` and `details` become the attributes of `Written` that have those names.
    """

    contents: Sequence[Content]
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    details: dict[str, Any] = field(default_factory=dict)
