"""Every row of the reference table, through the command."""

import csv
import shlex

import pytest

from tests.support.command import ROOT, run_main

TABLE = ROOT.parent / "shared" / "reference" / "cases.tsv"
CASES = (
    list(csv.DictReader(TABLE.read_text().splitlines(), delimiter="\t")) if TABLE.exists() else []
)


@pytest.mark.parametrize("case", CASES, ids=[case["arguments"] for case in CASES])
def test_reference_case(case, shared, capsys, monkeypatch):
    monkeypatch.chdir(shared)
    done = run_main(capsys, *shlex.split(case["arguments"]), "--json")
    assert done.status == 0, done.err
    record = done.record
    for key in ("polar_over_equatorial", "mass_ratio", "radius_ratio"):
        if case[key]:
            expected = pytest.approx(float(case[key]), rel=float(case["tolerance"]), abs=0)
            assert record[key] == expected, key
    if case["J2"]:
        expected = pytest.approx(float(case["J2"]), rel=float(case["J2_tolerance"]), abs=0)
        assert record["J"]["2"] == expected
    if case["jumps"]:
        assert len(record["input"]["discontinuities"]) == int(case["jumps"])
    if case["rotating"]:
        assert record["input"]["rotating"] is (case["rotating"] == "true")
