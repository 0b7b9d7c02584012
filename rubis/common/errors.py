"""The exceptions and the warning category of the whole project."""

import warnings


class RubisError(Exception):
    """Base of every error that rubis raises on purpose."""


class InputError(RubisError, ValueError):
    """An argument, a file or a model cannot be used. The command exits with status 2."""


class ModelError(InputError):
    """The values given do not make a valid model."""


class ReadError(InputError):
    """A file cannot be read as a model."""


class ExportError(InputError):
    """A model cannot be written in the format, or at the place, asked for."""


class NoEquilibriumError(RubisError):
    """No equilibrium was found at the rate asked for. The command exits with status 3.

    Attributes
    ----------
    highest_omega : float or None
        The highest Omega/Omega_K at which the model has an equilibrium, where it was determined.
    """

    def __init__(self, message: str, highest_omega: float | None = None) -> None:
        super().__init__(message)
        self.highest_omega = highest_omega


class RubisWarning(UserWarning):
    """A result was produced, but something about it needs the user's attention."""


def warn(message: str, stacklevel: int = 3) -> None:
    """Issue a `RubisWarning`, attributed by default to the caller's caller."""
    warnings.warn(message, RubisWarning, stacklevel=stacklevel)
