"""Start `rubis-convert`, and explain an installation in which the package `rubis` is not ours.

Upstream RUBIS 2 also installs a package named `rubis`. pip merges the two folders silently: the
later installation overwrites `rubis/__init__.py`, and uninstalling either removes that file. This
module lies outside that folder and checks it before importing from it, so it can report all of
these states.
"""

import sys
from importlib.util import find_spec
from pathlib import Path

# Our rubis/__init__.py is recognised by this import, which upstream's does not have.
_SIGNATURE = b"rubis.common.version"

_REINSTALL = "reinstall rubis-interop from its clone or URL, with `pip install --force-reinstall`"
_SEPARATE = "the two need separate virtual environments"


def check_installation() -> None:
    """Raise an `ImportError` with the cause and the cure, unless `import rubis` finds ours."""
    if fault := _installation_fault():
        # With this name, `python -m rubis.convert` shows the message without a traceback.
        raise ImportError(fault, name="rubis") from None


def main() -> int:
    """Run the script `rubis-convert`, after checking the installation."""
    if fault := _installation_fault():
        print(f"error: {fault}", file=sys.stderr)
        return 2  # as for any other run that could not begin
    from rubis.convert import main as command

    return command()


def _installation_fault() -> str | None:
    """Return what is wrong with the installed package `rubis` and how to mend it, or None."""
    spec = find_spec("rubis")
    if spec is None:
        return f"the package rubis is missing: {_REINSTALL}"
    start = Path(spec.origin) if spec.origin else None
    # A file that cannot be read from the disk, as in a zip archive, is assumed to be ours.
    if start and (not start.is_file() or _SIGNATURE in start.read_bytes()):
        return None
    places = [Path(place) for place in spec.submodule_search_locations or [str(start)]]
    ours = [place for place in places if (place / "common" / "version.py").is_file()]
    if not ours:
        return (
            f"{places[0]} hides the package rubis of rubis-interop: if it is upstream RUBIS, run "
            f"`pip uninstall rubis` ({_SEPARATE}); otherwise rename or remove it"
        )
    if start is None:
        return (
            f"{ours[0] / '__init__.py'} is gone, as happens when upstream RUBIS, whose package "
            f"has the same name, is uninstalled: {_REINSTALL}"
        )
    return (
        f"upstream RUBIS, whose package has the same name, has overwritten {start}: run "
        f"`pip uninstall rubis`, then {_REINSTALL} ({_SEPARATE})"
    )
