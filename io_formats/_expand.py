"""List the model files in a folder."""

import os
import re
from pathlib import Path

from io_formats._parsing.source import Source, Unreadable
from io_formats._parsing.tokens import integers
from io_formats._registry import recognise
from rubis import ReadError
from rubis.common.errors import warn
from rubis.common.samples import locate

_COMPRESSION_SUFFIXES = ("", ".gz", ".bz2", ".xz")


def expand(path: str | os.PathLike[str]) -> list[Path]:
    """List the model files in a folder, such as a MESA ``LOGS`` folder.

    Parameters
    ----------
    path : str or path
        A MESA ``LOGS`` folder gives its profiles, in the order of its ``profiles.index``. Any other
        folder gives the files directly in it that are recognised as models, with numbers in their
        names sorted by value. A path that is not a folder is returned as the only item.
        ``"sample:LOGS"`` names the synthetic folder that is installed with the package.

    Returns
    -------
    list of pathlib.Path
        A file that cannot be opened or decompressed is listed too, so that reading reports it.

    Raises
    ------
    ReadError
        If the folder cannot be listed, holds no model, or has a damaged index.

    Examples
    --------
    >>> from io_formats import expand
    >>> [path.name for path in expand("sample:LOGS")]
    ['profile1.data', 'profile2.data', 'profile3.data']
    """
    try:
        path = Path(locate(name := os.fspath(path)))
    except ReadError as error:
        raise ReadError(f"{name}: {error}") from None
    if not os.path.isdir(path):
        return [path]
    try:
        files = sorted((file for file in path.iterdir() if file.is_file()), key=_natural_sort_key)
    except OSError as error:
        raise ReadError(f"{path}: cannot be listed: {error.strerror}") from None
    index = _find_maybe_compressed(path, "profiles.index")
    found = (index and _indexed_profiles(index)) or [file for file in files if _is_model(file)]
    if not found:
        hint = f"; did you mean {path / 'LOGS'}?" if os.path.isdir(path / "LOGS") else ""
        raise ReadError(f"{path}: this folder holds no file that is recognised as a model{hint}")
    return found


def _indexed_profiles(index: Path) -> list[Path]:
    """List the profiles that MESA's profiles.index names, in its order.

    MESA may reuse a profile number, and so overwrite the file. The last mention then sets its place
    in the list.
    """
    with Source.open(str(index)) as source:
        lines = source.text.decode(errors="replace").split("\n")
    slots: dict[int, None] = {}
    for line, text in enumerate(lines, 1):
        if len(row := integers(text)) == 3:
            slots.pop(row[2], None)
            slots[row[2]] = None
        elif text.strip() and (slots or row):
            raise ReadError(
                f"{index}: line {line} must hold a model number, a priority and a profile number: "
                "mend it, or give the profiles themselves"
            )
    files = {slot: _find_maybe_compressed(index.parent, f"profile{slot}.data") for slot in slots}
    missing = [f"profile{slot}.data" for slot, file in files.items() if file is None]
    if 0 < len(missing) < len(files):
        listed = ", ".join(missing[:3]) + (", ..." if missing[3:] else "")
        warn(f"{index}: {len(missing)} of its profiles are not in the folder ({listed})", 4)
    return [file for file in files.values() if file]


def _find_maybe_compressed(folder: Path, name: str) -> Path | None:
    return next(
        filter(os.path.isfile, (folder / (name + suffix) for suffix in _COMPRESSION_SUFFIXES)), None
    )


def _is_model(file: Path) -> bool:
    if file.name.startswith("."):
        return False
    try:
        with Source.open(str(file)) as source:
            recognise(source)
    except Unreadable:
        return True  # a damaged download may well be a model: let reading it report that
    except ReadError:
        return False
    return True


def _natural_sort_key(file: Path) -> tuple[list[str | int], str]:
    """Order file names so that profile9 comes before profile10."""
    parts = re.split(r"([0-9]+)", file.name.lower())
    return [int(part) if k % 2 else part for k, part in enumerate(parts)], file.name
