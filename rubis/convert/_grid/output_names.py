"""The names that the outputs of a grid start with."""

import hashlib
import os
import re
from collections import Counter
from collections.abc import Collection
from pathlib import Path

from rubis.common.samples import SAMPLE_PREFIX
from rubis.convert._job.inputs import is_built_in

_COMPRESSED = re.compile(r"\.(gz|bz2|xz)$", re.I)
_SUFFIX = re.compile(r"(?<=.)\.[A-Za-z][A-Za-z0-9]*$")
_LONGEST = 150  # bytes: leaves room for the rate and the suffixes within a file system's 255


def name_sources(sources: list[str], taken: Collection[str] = ()) -> list[str]:
    """Name each source, so that it differs from the others and from `taken` in any letter case.

    It is the file's name without its suffix. Namesakes in one folder keep their suffixes. Where
    folders hold namesakes, all their files are prefixed with enough folder names to differ.
    """
    paths = list(map(_as_path, sources))
    folders = [path.parts[1:-1] for path in paths]
    stems = [_SUFFIX.sub("", _COMPRESSED.sub("", path.name)) for path in paths]
    twins = Counter(
        (folder, _safe(stem).casefold()) for folder, stem in zip(folders, stems, strict=True)
    )
    labels = [
        path.name if twins[folder, _safe(stem).casefold()] > 1 else stem
        for path, folder, stem in zip(paths, folders, stems, strict=True)
    ]
    reserved = Counter(name.casefold() for name in taken)
    depths: Counter[tuple[str, ...]] = Counter()
    while True:
        names = [
            _safe("_".join([*folder[len(folder) - depths[folder] :], label]))
            for folder, label in zip(folders, labels, strict=True)
        ]
        owners = {(name.casefold(), folder) for name, folder in zip(names, folders, strict=True)}
        claims = reserved + Counter(name for name, _ in owners)
        deeper = {f for name, f in owners if claims[name] > 1 and depths[f] < len(f)}
        if not deeper:
            break
        depths.update(deeper)
    uses = reserved + Counter(name.casefold() for name in names)
    return [
        name if uses[name.casefold()] == 1 else f"{name}_{_digest(path)}"
        for name, path in zip(names, paths, strict=True)
    ]


def _as_path(source: str) -> Path:
    if is_built_in(source):
        return Path(os.sep, source.removeprefix(SAMPLE_PREFIX).replace(":", ""))
    return Path(os.path.abspath(source))


def _safe(name: str) -> str:
    """Replace the characters that shells or Fortran input files cannot take."""
    name = re.sub(r"[^\w.+=-]", "_", name).encode()[-_LONGEST:].decode(errors="ignore")
    return name.lstrip(".-") or "model"


def _digest(path: Path) -> str:
    return hashlib.sha256(os.fsencode(path)).hexdigest()[:8]
