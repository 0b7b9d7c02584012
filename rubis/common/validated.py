"""The pydantic base classes of `Model1D`, `Polytrope` and `Provenance`."""

from collections.abc import Mapping
from inspect import Parameter, Signature
from typing import TYPE_CHECKING, Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from rubis.common.errors import ModelError

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)


class _OwnNames(ModelMetaclass):
    """A metaclass that leaves pydantic's names out of `dir`, and so of `help` and tab completion.

    Those names can still be used.
    """

    def __dir__(cls) -> list[str]:
        ours = [base for base in cls.__mro__ if isinstance(base, _OwnNames)]
        names = {name for base in ours for name in vars(base)} - set(dir(BaseModel))
        fields = cls.model_fields  # type: ignore[attr-defined]
        return sorted({*fields, *(name for name in names if not name.startswith("_"))})


class Frozen(BaseModel, metaclass=_OwnNames):
    """A pydantic model that cannot be changed, and that shows only its own names."""

    model_config = ConfigDict(frozen=True, extra="forbid", arbitrary_types_allowed=True)
    _positional: ClassVar[tuple[str, ...]] = ()  # the fields that may be given without their names

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        """Give the class a signature of plain names and defaults, free of pydantic's types."""
        signature = []
        for name, field in cls.model_fields.items():
            kind = (
                Parameter.POSITIONAL_OR_KEYWORD
                if name in cls._positional
                else Parameter.KEYWORD_ONLY
            )
            default = Parameter.empty if field.is_required() else field.get_default()
            if isinstance(default, BaseModel) or field.default_factory or default != default:
                default = None  # an empty record, or the NaN that stands for a value to derive
            signature.append(Parameter(name, kind, default=default))
        cls.__signature__ = Signature(signature)

    def __dir__(self) -> list[str]:
        return dir(type(self))


class Validated(Frozen):
    """A `Frozen` whose constructor raises a one-line `ModelError`, and whose copies are checked."""

    def __init__(self, /, *unnamed: Any, **values: Any) -> None:
        names = self._positional[: len(unnamed)]
        if len(names) < len(unnamed) or values.keys() & names:
            raise TypeError(f"{type(self).__name__} takes {type(self).__signature__}")
        try:
            super().__init__(**dict(zip(names, unnamed, strict=True)), **values)
        except ValidationError as error:
            first = error.errors()[0]
            cause = first.get("ctx", {}).get("error")
            place = ".".join(str(part) for part in first["loc"])
            message = f"{place}: {first['msg']}"
            if unknown := sorted(values.keys() - type(self).model_fields.keys()):
                known = ", ".join(type(self).model_fields)
                message = f"{type(self).__name__} has no {unknown[0]!r}: it takes {known}"
            raise ModelError(str(cause) if cause else message) from None

    def _changed(self, changes: dict[str, Any]) -> Self:
        """Return a validated copy with some attributes changed."""
        return type(self)(
            **{name: getattr(self, name) for name in type(self).model_fields} | changes
        )

    # Pydantic's own copies would skip validation, and keep what was cached from the old values.
    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        return self._changed(dict(update or {}))

    def copy(self, *, update: Any = None, **options: Any) -> Self:  # type: ignore[override]
        """Pydantic's earlier name for `model_copy`.

        Parameters
        ----------
        update : mapping, optional
            The attributes to change.
        **options
            Pydantic's other arguments.

        Returns
        -------
        Self
        """
        return self._changed(dict(update)) if update else super().copy(**options)
