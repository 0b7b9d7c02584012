"""Find the sample models that are installed with the package, which users name ``sample:NAME``."""

import os
from pathlib import Path

from rubis.common.errors import ReadError

SAMPLE_PREFIX = "sample:"

# The folder lies beside the package `rubis`, in a checkout and in an installation alike.
_FOLDER = Path(__file__).resolve().parents[2] / "sample_models"
_NOT_MODELS = (".py", ".md")


def is_sample(name: str) -> bool:
    """Return whether `name` has the form ``sample:NAME``. A real file of that name comes first."""
    return name.lower().startswith(SAMPLE_PREFIX) and not os.path.lexists(name)


def sample_names() -> list[str]:
    """List the files and folders that ``sample:NAME`` can name, in alphabetical order."""
    return sorted(
        path.name
        for path in _FOLDER.glob("[!._]*")  # neither hidden files nor Python's cache
        if path.suffix not in _NOT_MODELS
    )


def locate(name: str) -> str:
    """Return the path of the file or folder ``sample:NAME``, and any other name unchanged.

    An unknown sample raises a `ReadError` that lists the known ones.
    """
    if not is_sample(name):
        return name
    parts = Path(name[len(SAMPLE_PREFIX) :]).parts
    known = sample_names()
    if not parts or parts[0] not in known or ".." in parts:
        listed = ", ".join(known) or "missing from this installation: reinstall rubis-interop"
        raise ReadError(f"there is no such sample. The samples are {listed}")
    return str(_FOLDER.joinpath(*parts))


def is_folder(name: str) -> bool:
    """Return whether `name` is a folder, either on the disk or among the samples."""
    try:
        return os.path.isdir(locate(name))
    except ReadError:  # reading it will report the unknown sample
        return False
