"""ACOR's parameter file, with each value on the line where pycesam puts it."""

import math
import os
import re
from pathlib import Path

from exporters._common import acor_conventions as acor
from rubis import ExportError

_END = ";"
# A shell script reads this file. A character of the first pattern would end the value or run a
# command, so it is refused. One of the second is safe only if the script quotes what it reads.
_FORBIDDEN = r"[;$`\x00-\x1f\x7f]"
_NEEDS_QUOTES = r"""^-|[ '"\\&|<>()\[\]{}*?#~!]"""


def parameters(
    paths: tuple[Path, ...], *, two_d: bool, mass: float, central_rate: float, rotates: bool
) -> tuple[bytes, list[str], list[str]]:
    """Return the file that runs ACOR on the model `paths[0]`, with notes and warnings.

    ACOR must be started in the model's folder. `mass` is in g, and `central_rate` in rad/s.
    """
    name, tag = paths[0].name, paths[0].stem
    if found := re.search(_FORBIDDEN, name):
        raise ExportError(
            f"ACOR's parameter file cannot hold the character {found[0]!r} of this name: "
            "choose a name without it"
        )
    lines = [
        "### Files;",
        *_entry("Folder of the model", "."),
        *_entry("Code whose layout the model has", "cesam2d" if two_d else "cestam"),
        *_entry("Model file", name),
        "# Tag for the names of the results;",
        tag,  # pycesam writes no semicolon after this one value
        *_entry("Model in two dimensions (1) or in one (0)", two_d),
        *_entry("Star: low mass (1), massive (2), gamma Dor (3)", 1 + (mass > acor.MASSIVE_STAR)),
        *_entry("Folder of the executables of ACOR", "ACOR/bin/"),
        *_entry("Folder for the frequencies", "."),
        *_entry("Folder for the eigenfunctions", "."),
        *_entry("Track the modes as the rate changes (1) or not (0)", 0),
        *_entry("Save the eigenfunctions (1) or not (0)", 0),
        _END,
        "### Rotation;",
        *_entry("Include it (1) or not (0)", rotates),
        *_entry("Include its gradient (1) or not (0)", rotates),
        *_entry("Include toroidal motion (1) or not (0)", rotates),
        *_entry(
            "Law: uniform (1), differential (2), two zones (3), smoothed (4), in latitude (5)",
            acor.ROTATION_PROFILE,
        ),
        *_entry("Take the rate from the model (1) or from a table (2)", 1),
        *_entry("That table, with columns r/R and rad/s", ""),
        *_entry("Suffix for the names of the results", "2d" if two_d else "1d"),
        *_entry("Central rate, in microhertz", float(central_rate) * 1e6 / (2 * math.pi)),
        *_entry("Laws 3 and 4: surface rate, in rad/s. Law 5: on the equator, in microhertz", 0.0),
        *_entry("Laws 3 and 4: core rate, in rad/s. Law 5: drop to the pole, in microhertz", 0.0),
        _END,
        "### Frequencies to look for;",
        *_entry("From a scan (1), a list (2), period spacings (3), large separations (4)", 1),
        "# The next four values set the scan;",
        *_entry("Unit: microhertz (1), or the Keplerian rate (2)", 2),
        *_entry("First frequency", 2.0),
        *_entry("Step", 0.25),
        *_entry("Count of modes or of large separations", 40),
        "# The next two values set the list;",
        *_entry("Its layout: ADIPLS (1), ACOR (2), others (3, 4)", 1),
        *_entry("Its file", ""),
        _END,
        "### Symmetry of the modes;",
        *_entry("Azimuthal order m", 0),
        *_entry("l + m even (0) or odd (1)", 0),
        _END,
        "### Resolution;",
        *_entry("Count of spherical harmonics", 10 if rotates else 1),
        *_entry("Use every radial point (1), every other one (2), and so on", 1),
        *_entry("Newton steps", 15),
    ]
    notes = [
        f"in {paths[1].name}, set the folder of ACOR's executables (line 15) and the modes that "
        "you want (lines 49 to 73); the scan given there is only an example"
    ]
    warnings = []
    if found := re.search(_NEEDS_QUOTES, name):
        warnings.append(
            f"ACOR's shell script may misread the character {found[0]!r} in the model's name: "
            "if it does, choose a name without it"
        )
    # This encoding spells the model's name with the same bytes as the file system does.
    return os.fsencode("\n".join(lines) + "\n"), notes, warnings


def _entry(comment: str, value: str | float) -> tuple[str, str]:
    """Return the two lines of one parameter: its comment, and its value."""
    if not isinstance(value, str):
        value = f"   {value:f}" if isinstance(value, float) else f"   {value:d}"
    return f"# {comment}{_END}", value + _END
