"""What the help and the reports look like."""

import math
import re
import shutil

import pytest

import exporters
from rubis.convert._cli.export_report import PHRASES
from rubis.convert._cli.layout import labelled
from tests.support.command import figures


def widest(text):
    return max(map(len, text.splitlines()))


@pytest.mark.parametrize("columns", ["80", "200"])
def test_the_help_fits_and_breaks_no_flag(run, monkeypatch, columns):
    monkeypatch.setenv("COLUMNS", columns)
    text = run("--help").out
    assert 70 < widest(text) <= 80 and not re.search(r"\w-$", text, re.M)


@pytest.mark.parametrize(
    "arguments",
    [
        "star.osc",
        "planet_cepam.csv --period 10h --darkening --highest-omega --verbose",
        "rotating_star.osc --law shellular --tolerance 1e-5 -o a.h5",
        "LOGS --omega 0.3 --target-mass 2Msun",
        "LOGS planet.txt --omega 0.123456,0.3 --tolerance 1e-4 -o out/ --to hdf5 --summary a.ecsv",
        "LOGS planet.txt -o out/ --to fgong --gamma1 5/3",
    ],
)
def test_every_kind_of_report_fits(run, samples, monkeypatch, arguments):
    shutil.copytree(samples, folder := "a_folder_with_a_name_as_long_as_users_give_them")
    words = [f"{folder}/{w}" if (samples / w).exists() else w for w in arguments.split()]
    done = run(*words)
    assert done.status == 0 and widest(done.out) <= 80


def test_a_path_is_never_broken():
    path = "/".join(["folder"] * 10)
    lines = ["".join(text for text, _ in line) for line in labelled("  picture", path, "")]
    assert [line.split() for line in lines] == [["picture", path]] and len(lines[0]) == 80


def test_results_lead_and_the_iteration_is_kept_for_verbose(run):
    arguments = ("polytrope:1", "--omega", 0.3)
    usual, verbose = run(*arguments).out, run(*arguments, "--verbose").out
    titles = [line.split()[0] for line in usual.splitlines() if line[:1].strip()]
    assert titles == ["2D", "Gravity", "Radii", "1D", "Accuracy"]
    for label in ("iterations", "change in each", "pressure integral U"):
        assert label in verbose and label not in usual
    keys = [run(*arguments, "--json", *more).record.keys() for more in ([], ["--verbose"])]
    assert keys[0] == keys[1]


@pytest.mark.parametrize("format", exporters.FORMATS)
def test_every_detail_of_every_format_is_a_phrase_with_its_value(run, format):
    flat = format in ("fgong", "gyre", "osc", "amdl")
    arguments = ("polytrope:3", "--gamma1", "5/3", "-o", "a", "--to", format, "--force")
    arguments += () if flat else ("--omega", 0.2, "--tolerance", 1e-6)
    details = (record := run(*arguments, "--json").record).get("output") or record["input"][
        "output"
    ]
    done = run(*arguments, "--verbose")
    assert widest(done.out) <= 80
    for key, value in details["details"].items():
        for number in value if isinstance(value, list) else [value]:
            if isinstance(number, int | float):
                shown = figures(done.out)["Written", PHRASES[key].label]
                assert pytest.approx(number, rel=0.05, abs=0) in shown, key
        assert key in PHRASES


def test_the_unit_of_top_s_frequencies(run):
    body = ("polytrope:3", "--gamma1", "5/3", "--mass", "2e33g", "--radius", "1e11cm", "--omega", 0)
    shown = figures(run(*body, "-o", "a.dat", "--to", "top", "--verbose").out)
    (radius,) = shown["Written", "unit of length"]
    assert radius == pytest.approx(1e11, rel=1e-3)  # TOP cannot take the very surface
    unit = math.sqrt(6.6743e-8 * 2e33 / radius**3)
    assert shown["Written", "unit of frequency"] == pytest.approx(
        [unit, unit / 2e-6 / math.pi], rel=1e-6, abs=0
    )
