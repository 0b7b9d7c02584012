"""The comparison of a record's modes with an observed list, as text."""

import math
from collections.abc import Iterator

from rubis.convert._cli.frequency_units import PLAIN, Unit
from rubis.convert._cli.layout import Column, Rows, table
from rubis.convert._job.record import Record


def comparison_rows(comparison: Record, unit: Unit) -> Rows:
    """List the pairs and how well they agree. The notes say how they were matched."""
    if comparison["pairs"]:
        yield from (("", line) for line in (*_pairs(comparison, unit), ""))
    matched, total = comparison["matched"], comparison["matched"] + comparison["unmatched"]
    yield "matched", f"{matched} of the {total} observed modes"
    if matched:
        yield (
            "rms of the residuals",
            f"{unit.show(comparison['rms'], '.4g')} {unit.name}, unweighted",
        )
        chi2 = comparison["chi2"]
        yield (
            "chi2",
            "unknown, since the list has no errors"
            if chi2 is None
            else f"{chi2:.5g}, which is {chi2 / matched:.4g} for each matched mode",
        )
    if fitted := comparison["surface_correction"]:
        inverse, cubic, reference = (
            unit.show(fitted[key], ".5g") for key in ("inverse", "cubic", "reference_frequency")
        )
        yield (
            "surface correction",
            f"(a/x + b x^3)/inertia, with a = {inverse}, b = {cubic} and x = f/{reference}, all in "
            f"{unit.name}. The model's frequencies above include it",
        )
    for note in comparison["notes"]:
        yield "note", note


def comparison_figures(comparison: Record, unit: Unit) -> Iterator[str]:
    """Sum up a comparison in a few phrases, for a grid."""
    yield f"{comparison['matched']} of {comparison['matched'] + comparison['unmatched']} matched"
    if comparison["rms"] is not None:
        yield f"rms = {unit.show(comparison['rms'], '.4g')} {unit.name}"
    if comparison["chi2"] is not None:
        yield f"chi2 = {comparison['chi2']:.5g}"


def _pairs(comparison: Record, unit: Unit) -> Iterator[str]:
    pairs = comparison["pairs"]

    def label(name: str) -> Column:
        return "", name, lambda pair: PLAIN.show(pair[name], ".0f")

    def frequency(title: str, key: str, form: str) -> Column:
        return title, f"({unit.name})", lambda pair: unit.show(pair[key], form)

    # Every residual gets the decimals that show their rms to three digits.
    decimals = 2 - math.floor(math.log10(comparison["rms"] / unit.size or 1))
    fixed = f"+.{min(max(decimals, 0), 12)}f"
    names = ("k" if comparison["method"] == "pattern" else "l", "n", "m")
    columns = [label(name) for name in names if any(pair[name] is not None for pair in pairs)]
    columns += [frequency("observed", "observed", "#.7g"), frequency("model", "model", "#.7g")]
    if comparison["surface_correction"]:
        columns.append(frequency("correction", "correction", fixed))
    columns.append(frequency("obs. - model", "residual", fixed))
    if comparison["chi2"] is not None:
        columns.append(
            ("over its", "error", lambda pair: f"{pair['residual'] / pair['error']:+.1f}")
        )
    return table(columns, pairs)
