"""The exceptions and the warning category of the whole project."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_collector: ContextVar[list[str] | None] = ContextVar("collector", default=None)


class RubisError(Exception):
    """Base of every error that rubis raises on purpose.

    Its message is a sentence for the user: it names the file or the argument, and the cause.

    Examples
    --------
    >>> import io_formats, rubis
    >>> try:
    ...     io_formats.read("absent.fgong")
    ... except rubis.RubisError as error:
    ...     print(type(error).__name__)
    ReadError
    """


class InputError(RubisError, ValueError):
    """An argument, a file or a model cannot be used.

    It is also a `ValueError`. The command exits with status 2.
    """


class ModelError(InputError):
    """The values given do not make a valid model, as with a negative density."""


class ReadError(InputError):
    """A file cannot be read as a model. The message gives its name, the place and the cause."""


class ExportError(InputError):
    """A model cannot be written in the format, or at the place, asked for. No file has changed."""


class NoEquilibriumError(RubisError):
    """No equilibrium was found at the rate asked for. The command exits with status 3.

    Parameters
    ----------
    message : str
        What was tried, and why it failed.
    highest_omega : float, optional
        Kept as the attribute of that name.

    Attributes
    ----------
    highest_omega : float or None
        The highest Omega/Omega_K at which the model has an equilibrium, where it was determined.

    Examples
    --------
    >>> import io_formats, rubis
    >>> try:
    ...     rubis.deform(io_formats.read("polytrope:3"), omega=1.2)
    ... except rubis.NoEquilibriumError as error:
    ...     print(f"{error.highest_omega:.2f}")
    1.00
    """

    def __init__(self, message: str, highest_omega: float | None = None) -> None:
        super().__init__(message)
        self.highest_omega = highest_omega


class RubisWarning(UserWarning):
    """A result was produced, but something about it needs the user's attention.

    The message is also kept with the result, as in `Provenance.warnings` and `Model2D.warnings`.
    ``warnings.simplefilter("error", rubis.RubisWarning)`` turns each into an exception.
    """


def warn(message: str, stacklevel: int = 3) -> None:
    """Issue a `RubisWarning`, attributed by default to the caller's caller."""
    if (collected := _collector.get()) is None:
        warnings.warn(message, RubisWarning, stacklevel=stacklevel)
    else:
        collected.append(message)


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Collect the messages that `warn` is given in this thread, instead of issuing them.

    `warnings.catch_warnings` is not used, because it changes the filters of the whole process and
    so is not safe among threads.
    """
    collected: list[str] = []
    token = _collector.set(collected)
    try:
        yield collected
    finally:
        _collector.reset(token)
