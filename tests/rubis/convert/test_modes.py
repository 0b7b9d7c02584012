"""Modes through the command and through its Python calls."""

import math
import os
from pathlib import Path

import numpy as np
import pytest
from astropy import units
from astropy.table import QTable

import io_formats
import rubis
from rubis.convert import convert, run_grid
from rubis.convert._cli.mode_report import mode_rows
from rubis.convert._job.mode_request import parse_modes
from tests.support.command import visible

POLYTROPE = ("polytrope:3", "--gamma1", "5/3", "--mass", "2e33g", "--radius", "1e11cm")
UNIT = math.sqrt(6.6743e-8 * 2) / (2 * math.pi)  # Hz, at rest
# w/Omega_K by (l, n) from GYRE's test suite, and by m for l = 1, n = 2 at RATE from TOP.
AT_REST = {(0, 1): 3.04215466, (1, 2): 4.64243202, (1, -10): 0.34361085}
RATE, SPLIT = 0.58946223, {-1: 4.33551308, 1: 5.45734824}


def close(expected, rel=2e-6):
    return pytest.approx(expected, rel=rel, abs=0)


def lines_after(report, heading):
    """The words of each line of the table whose last line of headings has this text."""
    table = report[report.index(heading) :].split("\n\n")[0]
    return [line.split() for line in table.splitlines()[1:]]


@pytest.mark.parametrize(
    ("given", "wanted"),
    [
        ("l=0:2, n=1:3", {"l": [0, 1, 2], "n": [1, 2, 3]}),
        ("l=1,3,n=-10:-12,5,m=-1,+1", {"l": [1, 3], "n": [-12, -11, -10, 5], "m": [-1, 1]}),
        (
            "between=1:2Hz,m=2,parity=Even",
            {"between": ("1.0 Hz", "2.0 Hz"), "m": [2], "parity": "even"},
        ),
        ("near=43200c/d,count=3,tolerance=1e-5", {"near": "0.5 Hz", "count": 3, "tolerance": 1e-5}),
        ("near=3.5,harmonics=8,max_degree=2", {"near": 3.5, "harmonics": 8, "max_degree": 2}),
        ("l=2:3,m=l,n=0", {"l": [2, 3], "m": "l", "n": [0]}),
        ("k=-2,m=-1,n=-21:-20", {"k": [-2], "m": [-1], "n": [-21, -20]}),
        ({"l": np.int64(1), "n": range(2, 4), "m": None}, {"l": [1], "n": [2, 3]}),
        ({"between": [1, 2] * units.Hz}, {"between": ("1.0 Hz", "2.0 Hz")}),
    ],
)
def test_what_a_request_means(given, wanted):
    assert parse_modes(given) == wanted


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--modes=", "KEY=VALUE"),
        ("--modes all", "l=0:2,n=1:8"),
        ("--modes l=1;n=2", "commas between"),
        ("--modes l=1", "l and n go together"),
        ("--modes between=1:2,l=1", "l and n go together"),
        ("--modes m=1", "in one way"),
        ("--modes", "k=0,m=1,n=-60:-20 for a pattern"),
        ("--modes n=1", "either the degrees l or the families k"),
        ("--modes k=0,n=-20", "k needs m"),
        ("--modes k=-2,m=1,n=-20", "retrograde"),
        ("--modes between=1:2,m=l", "m must be a whole number"),
        ("--modes l=1,n=1,near=3", "not both"),
        ("--modes l=1,n=1,l=2", "l is given twice"),
        ("--modes l=1,n=1 --modes l=2", "l and n go together"),
        ("--modes L=1,n=1", "did you mean l?"),
        ("--modes l=1,n=1,colour=red", "choose among"),
        ("--modes l=0-2,n=1", "l=1:3"),
        ("--modes l=1,n=1.5", "whole number"),
        ("--modes l=1,n=1:999999999999", "limit"),
        ("--modes l=-1,n=1", "l must be"),
        ("--modes l=0,n=-3", "radial modes start"),
        ("--modes l=1,n=1,m=2", "from -l to l"),
        ("--modes l=1,n=1,parity=up", "parity"),
        ("--modes l=1,n=1,harmonics=0", "harmonics"),
        ("--modes l=1,n=1,tolerance=2", "tolerance"),
        ("--modes l=1,n=1,max_degree=2", "max_degree"),
        ("--modes between=300uHz", "two ends"),
        ("--modes between=3:6kg", "does not convert"),
        ("--modes between=3:6,count=2", "count goes with near"),
        ("--modes near=4,2c/d", "comma"),
        ("--modes near=4,count=0", "count"),
        ("--modes near=4 --inclination 200", "0 and 180"),
        ("--modes near=4 --inclination 2km", "inclination"),
        ("--modes near=4 --limb-darkening 2", "limb"),
        ("--save-modes a.ecsv", "give --modes"),
        ("--save-eigenfunctions a.h5", "give --modes"),
        ("--observed a.txt", "give --modes"),
        ("--modes near=4 --observed absent.txt", "absent.txt"),
        ("--modes near=4 --observed a.txt --surface-correction sonoi", "ball-gizon"),
        ("--modes near=4 --observed a.txt --match best", "nearest"),
        ("--modes near=4 --surface-correction ball-gizon", "give --observed"),
        ("--modes near=4 --save-eigenfunctions a.txt", "must end in .h5"),
        ("--modes near=4 --save-modes a.h5 --save-eigenfunctions a.h5", "also a file of modes"),
        ("--modes near=4 --omega 0,0.1 --save-modes a.h5 --save-eigenfunctions a.h5", "also"),
        ("--modes near=4 --omega 0,0.1 --save-modes absent/a.h5", "absent"),
        ("--omega 0,0.1 --save-modes a.ecsv", "give --modes"),
        ("--modes near=4 --save-modes a.csv", ".ecsv or .fits"),
        ("--modes near=4 --save-modes absent/a.ecsv", "absent"),
        ("--modes near=4 --save-modes a.fits -o a.fits", "also an output"),
        ("--modes near=4 --save-modes a.fits --summary a.fits", "also the summary"),
    ],
)
def test_a_bad_request_is_refused_before_anything_is_read(run, no_computing, arguments, message):
    done = run("polytrope:3", *arguments.split())
    assert (done.status, done.out, os.listdir()) == (2, "", []) and message in done.err


@pytest.mark.parametrize("name", ["modes.ecsv", "modes.fits"])
def test_a_mode_at_rest_in_the_json_the_report_and_the_table(run, name):
    arguments = (*POLYTROPE, "--modes", "l=1,n=2,m=0", "--inclination", 30)
    record = run(*arguments, "--json", "--save-modes", name).record
    eigenvalue, (mode,), (row,) = AT_REST[1, 2], record["modes"], QTable.read(name)
    frequency = eigenvalue * UNIT
    # The mean of sqrt(3) cos(theta) over the disk is 2/3 of its value at the centre.
    visibility = 2 / math.sqrt(3) * math.cos(math.radians(30))
    labels = {"l": 1, "n": 2, "m": 0, "parity": "odd", "dominant_degree": 1}
    wanted = {"frequency": frequency, "period": 1 / frequency, "eigenvalue": eigenvalue}
    assert {key: mode[key] for key in labels} == labels == {key: row[key] for key in labels}
    assert {key: mode[key] for key in wanted} == close(wanted)
    assert [mode["visibility"], row["visibility"]] == close([visibility] * 2, 1e-3)
    assert abs(mode["eigenvalue"] / eigenvalue - 1) < mode["error"] + 5e-8 < 2e-6
    assert record["omega"] == 0 and record["modes_seconds"] > 0 and record["modes_file"] == name
    assert row["frequency"].to_value("uHz") == close(1e6 * frequency)
    assert row["period"].to_value("s") == close(1 / frequency)
    assert (row["input"], row["omega"], row.meta["INCLIN"]) == ("polytrope:3", 0, 30)
    done = run(*arguments)
    (shown,) = lines_after(done.out, "w/Omega_K")
    numbers = [1, 2, 0, 1e6 * frequency, 1 / (60 * frequency), eigenvalue]
    assert [float(word) for word in shown[:6]] == close(numbers, 1e-5)
    assert [float(word) for word in shown[6:]] == close([mode["error"], visibility, 1], 0.35)
    assert float(shown[7]) == close(visibility, 1e-3) and "(min)" in done.out
    assert "inclination of 30 degrees" in done.prose


def test_a_multiplet_has_a_column_for_each_m(run):
    arguments = (*POLYTROPE, "--omega", RATE, "--modes", "l=1,n=2,parity=even,tolerance=1e-5")
    record, report = run(*arguments, "--json").record, run(*arguments).out
    unit = record["keplerian_angular_velocity"] / (2 * math.pi)
    assert {mode["m"]: mode["eigenvalue"] for mode in record["modes"]} == close(SPLIT, 1e-5)
    assert "l = 1 n m = -1 m = +1" in " ".join(report.split())
    (shown,) = lines_after(report, "m = +1")
    wanted = [2, 1e6 * unit * SPLIT[-1], 1e6 * unit * SPLIT[1]]
    assert [float(word) for word in shown] == close(wanted, 1e-5)
    purity = min(mode["purity"] for mode in record["modes"])
    assert f"purity of a label is {purity:.0%}" in " ".join(report.split())
    splitting = unit * (SPLIT[1] - SPLIT[-1]) / 2
    assert record["multiplets"][0]["splitting"] == close(splitting, 1e-4)
    (shown,) = lines_after(report, "|m| = 1")
    assert [float(word) for word in shown] == close([2, 1e6 * splitting], 1e-4)
    titles = [line.split()[0] for line in report.splitlines() if line[:1].strip()]
    assert titles == ["Modes", "Model"]


def test_modes_by_frequency(run):
    low, high = (1e6 * UNIT * AT_REST[0, 1] * factor for factor in (0.99, 1.01))
    found = run(*POLYTROPE, "--modes", f"between={low}:{high}uHz,max_degree=1", "--json").record
    assert [mode["eigenvalue"] for mode in found["modes"]] == close([AT_REST[0, 1]])
    near = "near=5.46,count=1,m=1,parity=even,max_degree=1,tolerance=1e-4"
    done = run(*POLYTROPE, "--omega", RATE, "--modes", near, "--save-modes", "a.fits")
    (shown,), (row,) = lines_after(done.out, "w/Omega_K"), QTable.read("a.fits")
    assert shown[:3] == ["+1", "even", "1"] and float(shown[5]) == close(SPLIT[1], 1e-4)
    assert row["l"] is np.ma.masked and row["n"] is np.ma.masked
    done = run(*POLYTROPE, "--modes", "between=3.1:3.2,max_degree=0", "--save-modes", "a.ecsv")
    assert "no mode in this range" in done.out and len(QTable.read("a.ecsv")) == 0


@pytest.mark.parametrize("verbose", [False, True])
def test_wide_multiplets_and_awkward_numbers_fit_and_are_marked(verbose):
    usual = {"l": 12, "n": -1234, "frequency": -1.234567e-11, "period": 8.1e10, "error": 1e-10}
    usual |= {"eigenvalue": -1.234567e-5, "visibility": 0.1, "purity": 0.5, "growth_rate": 0.0}
    usual |= {"k": None, "above_cut_off": False, "structure_error": None}
    modes = [usual | {"m": m, "label_lost": m == 3} for m in range(-12, 13)]
    modes[0] |= {"growth_rate": 1.0, "error": 3e-7, "purity": 0.25}
    modes[1] |= {"purity": 0.81}
    record = {"modes": modes, "modes_seconds": 1, "modes_notes": [], "inclination_degrees": 60}
    record |= {"input": {"mass": 2e33}, "limb_darkening": 0.0, "multiplets": []}
    lines = [line for _, line in mode_rows(record, verbose)]
    text = "\n".join(lines)
    assert max(map(len, lines)) <= 78
    overview = "25 modes in 1.00 s. The largest estimated error is 3e-07, relative. The least "
    assert overview + "purity of a label is 25%" in " ".join(lines)
    assert [text.count(f"-1.234567e-05{mark}") for mark in "?!~"] == [1, 1, 22]
    assert "? the label is in doubt" in lines and "+12" in text


def test_with_no_rate_the_model_is_as_its_file_has_it(run, samples):
    quick = ("--modes", "l=0,n=1,tolerance=1e-3", "--tolerance", 1e-5, "--json")
    for name, law in (("rotating_star.osc", "shellular"), ("planet_cepam.csv", "solid")):
        record = run(samples / name, "--gamma1", 2, *quick).record
        assert (record["law"], record["preserve"]) == (law, "volume")
        assert record["period"] == close(record["input"]["own_rotation"]["period"], 1e-4)
    model = io_formats.read("polytrope:3", gamma1=5 / 3)
    columns = model.r, model.density, model.pressure, 0 * model.r + 1e-4
    np.savetxt("idle.txt", np.transpose(columns))
    names = "r=1:cm,rho=2:g/cm3,P=3:dyn/cm2,Omega=4:rad/s"
    done = run("idle.txt", "--columns", names, "--gamma1", "5/3", *quick)
    assert done.record["omega"] == 0 and done.err.count("give --law shellular") == 1


def test_a_stored_model_gives_its_modes_and_a_1d_format_gets_the_source(run):
    run(*POLYTROPE, "--omega", RATE, "--tolerance", 1e-7, "-o", "a.h5")
    record = run("a.h5", "--modes", "l=1,n=2,m=1,tolerance=1e-4", "--json").record
    assert record["modes"][0]["eigenvalue"] == close(SPLIT[1], 1e-4)
    assert run(*POLYTROPE, "--modes", "l=0,n=1", "-o", "a.gyre").status == 0
    assert io_formats.read("a.gyre").mass == close(2e33, 1e-4)


def test_nothing_is_written_if_the_modes_fail_and_nothing_is_lost(run):
    done = run("polytrope:3", "--modes", "l=0,n=1", "-o", "a.h5", "--save-modes", "a.ecsv")
    assert (done.status, os.listdir()) == (2, []) and "polytrope:3: modes need Gamma1" in done.err
    saving = ("--modes", "l=0,n=1", "--save-modes", "a.ecsv")
    assert [run(*POLYTROPE, *saving, *more).status for more in ([], [], ["--force"])] == [0, 2, 0]
    run(*POLYTROPE, "-o", "a.ecsv", "--force")
    assert "also an input" in run("a.ecsv", *saving, "--force").err


@pytest.mark.parametrize("place", [(), ("-o", "out/", "--to", "hdf5")])
def test_a_grid_resumes_into_one_table(run, monkeypatch, place):
    os.mkdir("in")
    Path("in/bad.fgong").write_text("no model")
    grid = ("in/bad.fgong", *POLYTROPE, "--omega", f"0,{RATE}", "--tolerance", 1e-7, *place)
    grid += ("--save-modes", "in/modes.ecsv", "--summary", "grid.ecsv")
    wanted = "l=1,n=2,parity=even,tolerance=1e-4"
    done = run(*grid, "--modes", wanted, *(("--jobs", 1) if place else ()))
    first = QTable.read("in/modes.ecsv")
    assert done.status == 1 and "2 modes" in done.prose and "in/modes.ecsv" in done.prose
    assert list(first["requested_omega"]) == [0, 0, RATE, RATE] and list(first["m"]) == [-1, 1] * 2
    assert list(first["omega"]) == close([0, 0, RATE, RATE])
    assert list(first["eigenvalue"]) == close([AT_REST[1, 2]] * 2 + [*SPLIT.values()], 1e-4)
    with monkeypatch.context() as patch:
        patch.setattr("rubis.deform", None)
        run(*grid, "--modes", wanted)
    summary = QTable.read("grid.ecsv")
    assert list(summary["status"]) == ["failed"] * 2 + ["skipped"] * 2
    assert list(summary["modes"][2:]) == [2, 2] and all(summary["modes_seconds"][2:] > 0)
    assert list(QTable.read("in/modes.ecsv")["frequency"]) == list(first["frequency"])
    run(*grid, "--modes", "l=0,n=1,tolerance=1e-3")
    assert list(QTable.read("in/modes.ecsv")["l"]) == [0, 0]
    assert visible("in") == ["bad.fgong", "modes.ecsv"]


def test_a_grid_prints_the_modes_that_it_does_not_save(run):
    done = run(*POLYTROPE, "--modes", "l=0,n=1", "--summary", "a.ecsv")
    (shown,) = lines_after(done.out, "w/Omega_K")
    assert float(shown[5]) == close(AT_REST[0, 1]) and "1 model in all" in done.out


def test_the_picture_gets_the_modes(run, monkeypatch):
    pytest.importorskip("matplotlib")
    drawn = []
    monkeypatch.setattr(
        "rubis.plot.save_summary", lambda *_, force, modes, observed, unit: drawn.extend(modes)
    )
    assert run(*POLYTROPE, "--modes", "l=0,n=1", "--plot", "a.png").status == 0
    assert [mode.eigenvalue for mode in drawn] == close([AT_REST[0, 1]])


def test_the_python_calls(tmp_path, capsys):
    options = {
        "gamma1": 5 / 3,
        "modes": {"l": 1, "n": [-10], "m": 0},
        "inclination": 90 * units.deg,
    }
    (mode,) = convert("polytrope:3", save_modes=tmp_path / "a.ecsv", **options)["modes"]
    assert mode["eigenvalue"] == close(AT_REST[1, -10]) and mode["visibility"] < 1e-6
    run_grid(["polytrope:3", "polytrope:3.5"], save_modes=tmp_path / "b.fits", **options)
    table = QTable.read(tmp_path / "b.fits")
    assert list(table["input"]) == ["polytrope:3", "polytrope:3.5"]
    assert table["frequency"][0] == QTable.read(tmp_path / "a.ecsv")["frequency"][0]
    assert capsys.readouterr() == ("", "")
    with pytest.warns(rubis.RubisWarning, match="--inclination is ignored"):
        run_grid("polytrope:3", inclination=30)
    with pytest.warns(rubis.RubisWarning, match="give save_modes"):
        run_grid("polytrope:3", **options)


def test_progress_is_shown_on_a_terminal(run, monkeypatch):
    monkeypatch.setattr("rubis.convert._cli.terminal._PATIENCE", 0)
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    done = run(*POLYTROPE, "--modes", "l=0,n=1", "--json")
    assert "solving for the modes" in done.err and len(done.record["modes"]) == 1
