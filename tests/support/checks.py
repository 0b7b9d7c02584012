"""The rows of checks.tsv and seismology.tsv, whose notation ../shared/README.md gives."""

import csv
import re
import shlex
from pathlib import Path

from tests.support.command import ROOT, run_main

TABLES = ROOT.parent / "shared" / "reference"


def rows(name):
    if not (TABLES / name).exists():
        return []
    with (TABLES / name).open(encoding="utf-8") as stream:
        return list(csv.DictReader(stream, delimiter="\t", quoting=csv.QUOTE_NONE))


def run_row(row, capsys, scratch: Path):
    """Run the row from the folder that its paths start in, and fail on a claim that is false."""
    arguments = [
        word.replace("OUT", str(scratch / "out")) for word in shlex.split(row["arguments"])
    ]
    run = run_main(capsys, *arguments, "--json")
    for claim in row["must give"].split(";"):
        assert any(holds(choice.strip(), run) for choice in claim.split(" or ")), (claim, run)


def holds(claim, run):
    key, _, wanted = claim.partition("=")
    if key == "exit":
        return run.status == int(wanted)
    if key == "says":
        return wanted in run.err
    if run.status:
        return False
    if claim == "warning":
        return bool(run.record["warnings"])
    if bound := re.fullmatch(r"\|(.+)\|<(.+)", claim):
        return any(abs(value) < float(bound[2]) for value in _values(run.record, bound[1]))
    if wanted in ("true", "false"):
        return _values(run.record, key) == [wanted == "true"]
    number, _, tolerance = wanted.partition("~")
    allowed = float(tolerance or 0) * abs(float(number))
    return any(abs(value - float(number)) <= allowed for value in _values(run.record, key))


def _values(record, key):
    if key == "jumps":
        return [len(record["input"]["discontinuities"])]
    if key == "modes":
        return [len(record["modes"])]
    if key == "largest_error":
        return [max(mode["error"] for mode in record["modes"])]
    if key.startswith("mode."):
        values = (mode[key.removeprefix("mode.")] for mode in record["modes"])
        return [value for value in values if value is not None]
    for part in key.split("."):
        record = record[part]
    return [record]
