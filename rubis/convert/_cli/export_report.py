"""The part of the report that lists the files written, and each format's details in words."""

from typing import Any, NamedTuple

from rubis.convert._cli.layout import Rows
from rubis.convert._job.record import Record, outputs_of


class Phrase(NamedTuple):
    """How one key of `Written.details` is shown, as a `label` followed by a `text`.

    The format string `value` is applied to the number, or to each number of a list, which are then
    joined by `separator`. The result fills the braces of `text`. A phrase is `only_verbose` if few
    users need it, or if the format's notes say it too.
    """

    label: str
    text: str = "{}"
    value: str = "{}"
    only_verbose: bool = False
    separator: str = ", "


_MOVED = "moved from the file's by {} at most"
PHRASES = {
    "domains": Phrase("radial domains"),
    "boundaries": Phrase("domain boundaries", "at r/R = {} of the 1D model", "{:.6g}", True),
    "points": Phrase("radial points"),
    "angles": Phrase("colatitudes"),
    "harmonics": Phrase("harmonics", "nt = {} in the run parameters", only_verbose=True),
    "degree": Phrase("highest degree", "{} in angle"),
    "columns": Phrase("columns"),
    "equatorial_radius": Phrase("unit of length", "the equatorial radius, {} cm", "{:.7g}", True),
    "reference_radius": Phrase("reference radius", "{} cm, the R of the file's header", "{:.7g}"),
    "frequency_unit_microhertz": Phrase("unit of frequency", "{} microhertz", "{:.10g}"),
    "frequency_unit_rad_s": Phrase(
        "unit of frequency", "{} rad/s, as an angular frequency", "{:.10g}", True
    ),
    "mass_error": Phrase("error in the mass", "{} on this grid, relative", "{:.1e}", True),
    "surface_error": Phrase("error in the surface", "{} at this degree, relative", "{:.1e}", True),
    "sound_speed_error": Phrase("sound speed", "off by {} on average", "{:.1e}", True),
    "largest_sound_speed_error": Phrase("sound speed", "off by {} at most", "{:.1e}", True),
    "N2_error": Phrase("N^2", "off by {} g^2/c^2 on average", "{:.1e}", True),
    "frequency_range_microhertz": Phrase(
        "range planned for", "{} microhertz", "{:.4g}", True, " to "
    ),
    "resolved_range_microhertz": Phrase("range resolved", "{} microhertz", "{:.4g}", True, " to "),
    "mode_degree": Phrase("degrees planned for", "up to l = {}", "{}", True),
    "p_mode_error": Phrase("p-mode frequencies", "off by about {} at most", "{:.1e}", True),
    "g_mode_error": Phrase("g-mode frequencies", "off by about {} at most", "{:.1e}", True),
    "density_change": Phrase("density", _MOVED, "{:.1e}", True),
    "gamma1_change": Phrase("Gamma1", _MOVED, "{:.1e}", True),
    "sound_speed_change": Phrase("sound speed", _MOVED, "{:.1e}", True),
    "structure_error": Phrase("frequencies", "moved by about {} by those changes", "{:.1e}", True),
    "density_slope_misfit": Phrase(
        "density gradient", "{} from the slope of the density, relative", "{:.1e}", True
    ),
}


def written_rows(record: Record, verbose: bool) -> Rows:
    """Yield a (label, text) row for each file that was written, and for its details and notes."""
    extras = outputs_of(record)
    if output := extras.get("output"):
        for number, path in enumerate(output["paths"]):
            yield "with it" if number else f"format {output['format']}", path
        for key, value in output["details"].items():
            phrase = PHRASES.get(key, Phrase(key, only_verbose=True))
            if value is not None and (verbose or not phrase.only_verbose):
                yield phrase.label, phrase.text.format(_formatted(value, phrase))
        for note in output["notes"]:
            yield "note", note
    if "modes_file" in record:
        yield "modes", record["modes_file"]
    if "eigenfunctions_file" in record:
        yield "eigenfunctions", record["eigenfunctions_file"]
    if "plot" in extras:
        yield "picture", extras["plot"]


def _formatted(value: Any, phrase: Phrase) -> str:
    """Format a number, or a list of numbers, as the phrase asks."""
    return phrase.separator.join(
        map(phrase.value.format, value if isinstance(value, list) else [value])
    )
