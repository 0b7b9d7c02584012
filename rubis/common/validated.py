"""The pydantic base of the project's value types."""

from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError

from rubis.common.errors import ModelError


class Validated(BaseModel):
    """A frozen pydantic model whose constructor raises `ModelError`, with a one-line message."""

    model_config = ConfigDict(frozen=True, extra="forbid", arbitrary_types_allowed=True)

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            first = error.errors()[0]
            cause = first.get("ctx", {}).get("error")
            place = ".".join(str(part) for part in first["loc"])
            raise ModelError(str(cause) if cause else f"{place}: {first['msg']}") from None
