"""Joined and shared requests, files of modes, comparisons, and what is kept after a failure."""

import errno
import json
import math
import os
from pathlib import Path
from unittest.mock import Mock, create_autospec

import h5py
import numpy as np
import pytest
from astropy.table import QTable

import exporters
import io_formats
import rubis
from rubis.convert import convert
from rubis.convert._cli.frequency_units import picture_unit, requested_unit
from rubis.convert._cli.mode_report import mode_rows
from rubis.convert._cli.terminal import Terminal
from rubis.convert._job.mode_request import parse_modes, parse_requests
from rubis.modes._requests import split
from tests.rubis.convert.test_modes import AT_REST, POLYTROPE, UNIT, close, lines_after
from tests.support.command import visible

RADIAL = (*POLYTROPE, "--modes", "l=0,n=1")
FUNDAMENTAL, DIPOLE = AT_REST[0, 1] * UNIT, AT_REST[1, 2] * UNIT  # Hz, from GYRE's test suite


def labels(record):
    return [(mode["l"], mode["n"], mode["m"]) for mode in record["modes"]]


def test_repeated_requests_are_joined_without_twins(run):
    more = ("l=0:1,n=1:2,m=0", "between=3:3.5,max_degree=1", "l=1,n=2,m=1")
    record = run(*RADIAL, *(f"--modes={each}" for each in more), "--json").record
    assert labels(record) == [(0, 1, 0), (0, 2, 0), (1, 1, 0), (1, 2, 0), (1, 2, 1)]
    assert parse_requests(["l=1", "n=2"]) == ({"l": [1], "n": [2]},)


def test_a_mode_found_by_frequency_is_joined_to_its_label(run):
    requests = ("between=3:3.2,parity=even,harmonics=2", "l=0,n=1:2,harmonics=2")
    record = run(*POLYTROPE, "--omega", 0.05, *(f"--modes={each}" for each in requests), "--json")
    assert labels(record.record)[0] == (0, 1, 0) and labels(record.record)[-1] == (0, 2, 0)
    frequencies = sorted(mode["frequency"] for mode in record.record["modes"])
    assert min(np.diff(frequencies)) > 1e-3 * FUNDAMENTAL


@pytest.mark.parametrize(
    ("text", "rotating", "parts"),
    [
        ("l=0:2,n=1,m=0:1", True, [([0, 2], 0), ([1], 0), ([1], 1), ([2], 1)]),
        ("l=0:2,n=1", False, [(0, None), (1, None), (2, None)]),
        ("k=-2,0,m=-1,1,n=-20", True, [(-2, -1), (0, -1), (0, 1)]),
        ("between=3:4,m=1:2,max_degree=1", True, [("even", 1), ("odd", 1)]),
        ("near=3,m=0:1", True, [(None, [0, 1])]),
    ],
)
def test_the_families_of_a_request(text, rotating, parts):
    found = split(parse_modes(text), rotating)
    assert [(r.get("l", r.get("k", r.get("parity"))), r.get("m")) for r in found] == parts


def test_processes_give_the_modes_of_one_process(tmp_path, monkeypatch):
    options = {"gamma1": 5 / 3, "omega": 0.05, "modes": "l=0:1,n=1:2,m=0:1,tolerance=1e-4"}
    alone = convert("polytrope:3", **options)
    monkeypatch.setattr("rubis.modes._requests.follow_modes", None)  # only the workers have it
    shared = convert("polytrope:3", jobs=2, save_eigenfunctions=tmp_path / "a.h5", **options)
    assert labels(shared) == labels(alone) and len(alone["modes"]) == 6
    for one, other in zip(shared["modes"], alone["modes"], strict=True):
        assert one["frequency"] == close(other["frequency"], 1e-10)
    assert h5py.is_hdf5(shared["eigenfunctions_file"])


@pytest.mark.parametrize(
    ("rates", "said"), [("0", "40 seconds"), ("0,0.01,0.02,0.03", "3 minutes")]
)
def test_a_long_run_is_announced_once_without_a_terminal(run, monkeypatch, rates, said):
    def slow(*arguments, announce, **keywords):
        announce(41.0)
        return rubis.modes.follow_modes(*arguments, **keywords, tolerance=1e-3)

    monkeypatch.setattr("rubis.modes._requests.follow_modes", slow)
    done = run(*RADIAL, "--omega", rates, "--json")
    assert (done.status, done.err) == (0, f"note: the rest of this run will take about {said}\n")


def test_a_run_of_many_short_steps_is_announced_from_its_pace(capsys, monkeypatch):
    clock = iter([0.0, 50.0, 52.0, 54.0, 54.0, 56.0, 56.0])  # the start-up takes 50 s
    monkeypatch.setattr("rubis.convert._cli.terminal.time", Mock(monotonic=lambda: next(clock)))
    terminal = Terminal()
    for done in (1, 2, 3, 4):
        terminal.extrapolate(done, 303 - done)
    assert capsys.readouterr().err == "note: the rest of this run will take about 10 minutes\n"


def test_the_report_has_the_unit_of_the_request(run):
    done = run(*POLYTROPE, "--modes", f"near={86400 * FUNDAMENTAL:.2f}c/d,count=1,max_degree=0")
    (shown,) = lines_after(done.out, "w/Omega_K")
    assert float(shown[3]) == close(86400 * FUNDAMENTAL) and "(c/d)" in done.out


def test_a_pattern_is_in_cycles_a_day_with_its_spacings(run):
    arguments = (*POLYTROPE, "--angular-velocity", "1c/d", "--modes", "k=0,m=1,n=-21:-20")
    record, done = run(*arguments, "--json").record, run(*arguments)
    first, second = ([float(word) for word in row] for row in lines_after(done.out, "spin ")[:2])
    frequency = 86400 * record["modes"][1]["frequency"]
    assert first[:3] == close([-20, frequency, 1 / frequency], 1e-5)
    spacing = 86400 * (1 / second[1] - 1 / first[1])
    corotating = 86400 * (1 / (second[1] - 1) - 1 / (first[1] - 1))
    assert first[3:6] == close([spacing, corotating, 2 / (frequency - 1)], 1e-3)
    assert first[6] == close(frequency, 2e-2)  # the traditional approximation holds here
    # At a high spin, Laplace's eigenvalue of a prograde sectoral mode tends to m^2.
    (buoyancy_period,) = done.says("Pi0 = # s")
    assert corotating == close(buoyancy_period, 3e-2)
    assert buoyancy_period == close(record["buoyancy_period"], 1e-4)

    extra = record["modes"][0] | {"n": None, "frequency": 1.2 / 86400, "visibility": None}
    record["modes"].append(extra)
    record["dips"] = [{"k": 0, "m": 1, "frequency": 1.2 / 86400, "spin": 10.0}]
    lines = [line for _, line in mode_rows(record, False)]
    assert any(line.split()[:2] == ["extra", "1.200000"] for line in lines)
    assert "dip at 1.2 c/d, with a spin parameter of 10 " in " ".join(lines)
    assert max(map(len, lines)) <= 78
    nothing = " ".join(line for _, line in mode_rows(record | {"modes": []}, False))
    assert "No mode was found" in nothing and "There is no mode" not in nothing


def test_limb_darkening(run):
    options = ("--modes", "l=1,n=2,m=0", "--inclination", 0, "--limb-darkening", 1, "--json")
    # With I = mu, the mean of sqrt(3) mu over the disk is sqrt(3) (1/4)/(1/3).
    (mode,) = run(*POLYTROPE, *options).record["modes"]
    assert mode["visibility"] == close(0.75 * math.sqrt(3), 1e-3)


@pytest.mark.parametrize("name", ["m.ecsv", "m.fits", "m.h5"])
def test_every_warning_is_saved_with_the_modes(run, name):
    assert run(*RADIAL, "--law", "lorentzian:1", "--save-modes", name).status == 0
    assert b"--law is ignored" in Path(name).read_bytes()
    assert io_formats.read_modes(name)["frequency"].to_value("Hz") == close([FUNDAMENTAL])


def test_a_grid_writes_a_gyre_summary_for_each_model_and_rate(run, monkeypatch):
    grid = (*RADIAL, "--omega", "0,0.01", "--save-modes", "s.txt", "--save-eigenfunctions", "e.h5")
    records = run(*grid, "--json").records
    names = [f"{kind}_polytrope3_omega{rate}" for kind in "es" for rate in ("0.01", "0")]
    assert [name.rsplit(".", 1)[0] for name in visible(".")] == names
    at_rest = io_formats.read_modes(records[0]["modes_file"])
    assert at_rest["frequency"].to_value("Hz") == close([FUNDAMENTAL])
    os.remove(records[1]["eigenfunctions_file"])
    assert "1 done, 1 skipped" in run(*grid).out
    Path(records[0]["modes_file"]).write_text("mine")
    assert "not as this grid wrote it" in run(*grid).err
    assert Path(records[0]["modes_file"]).read_text() == "mine"


@pytest.fixture
def observed(tmp_path):
    """Two modes at rest, which are 0.3 uHz too high and 0.4 uHz too low, with errors of 0.1."""
    rows = f"0 1 {1e6 * FUNDAMENTAL + 0.3} 0.1\n1 2 {1e6 * DIPOLE - 0.4} 0.1\n1 9 999 0.1\n"
    (tmp_path / "seen.txt").write_text(rows)
    columns = "l=1,n=2,frequency=3,error=4"
    options = "--observed", "seen.txt", "--observed-unit", "uHz", "--observed-columns", columns
    return "--modes", "l=0:1,n=1:2,m=0,tolerance=1e-5", *options


def test_a_comparison_in_the_json_and_the_report(run, observed):
    comparison = run(*POLYTROPE, *observed, "--json").record["comparison"]
    figures = [comparison[key] for key in ("matched", "unmatched", "rms", "chi2")]
    assert figures == close([2, 1, 0.5e-6 / math.sqrt(2), 25], 1e-2)
    done = run(*POLYTROPE, *observed)
    assert done.says("matched # of the # observed modes") == [2, 3] and "by label" in done.prose
    assert done.says("residuals # uHz") + done.says("chi2 #,") == close([0.3536, 25], 1e-2)
    residuals = [
        float(word) for row in lines_after(done.out, " error\n  0  1") for word in row[-2:]
    ]
    assert residuals == close([0.3, 3, -0.4, -4], 1e-2)
    assert "also an input" in run(*POLYTROPE, *observed, "--save-modes", "seen.txt", "--force").err


def test_the_picture_gets_the_comparison_and_the_unit(run, observed, monkeypatch):
    pytest.importorskip("matplotlib")
    monkeypatch.setattr("rubis.plot.save_summary", save := create_autospec(rubis.plot.save_summary))
    near = f"--modes=near={1e3 * FUNDAMENTAL}mHz,count=1,max_degree=0"
    assert run(*POLYTROPE, *observed, near, "--plot", "a.png").status == 0
    given = save.call_args.kwargs
    assert [given["modes"][place].n for place in given["observed"].index[:2]] == [1, 2]
    assert given["unit"] == "mHz"


def test_a_grid_ends_with_its_best_fit_and_compares_again_without_computing(
    run, observed, monkeypatch
):
    grid = ("polytrope:2.9", *POLYTROPE, "--omega", "0.2,0", *observed)
    grid += ("--summary", "s.ecsv", "--save-modes", "m.ecsv")
    done = run(*grid)
    assert "is polytrope:3 at omega = 0: 2 of 3 matched" in done.prose.split("The best fit")[1]
    best = QTable.read("s.ecsv")[3]
    assert [best["rms"].to_value("uHz"), best["chi2"]] == close([0.3536, 25], 1e-2)
    monkeypatch.setattr("rubis.deform", None)
    Path("seen.txt").write_text(f"0 1 {1e6 * FUNDAMENTAL + 1} 0.1\n1 9 999 0.1\n")
    assert run(*grid).status == 0 and QTable.read("s.ecsv")["chi2"][3] == close(100, 1e-2)


@pytest.mark.parametrize("place", [("-o", "a.dat"), ("-o", "out/")])
def test_a_bad_export_option_is_found_before_the_modes(run, monkeypatch, place):
    monkeypatch.setattr("rubis.modes._requests.follow_modes", None)
    done = run(*RADIAL, "--omega", 0.1, *place, "--to", "top", "--domains", 1)
    assert done.status and "domains" in done.err and ".rubis" not in done.err
    assert os.listdir() == ["out"] * (place[1] == "out/")


@pytest.mark.parametrize("rates", ["0", "0,0.01"])
def test_after_a_full_disk_the_modes_are_printed_and_the_other_files_saved(run, monkeypatch, rates):
    write = exporters.write

    def full(model, path, *arguments, **options):
        if str(path).endswith(".h5"):
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(model, path, *arguments, **options)

    monkeypatch.setattr("exporters.write", full)
    files = ("--save-modes", "m.ecsv", "--save-eigenfunctions", "e.h5")
    done = run(*RADIAL, "--omega", rates, *files)
    assert done.status and "No space left" in done.err and visible(".") == ["m.ecsv"]
    assert float(lines_after(done.out, "w/Omega_K")[0][5]) == close(AT_REST[0, 1])
    assert len(QTable.read("m.ecsv")) == len(rates.split(","))


def fill_the_disk(*_, **__):
    raise OSError(errno.ENOSPC, "No space left on device")


def test_a_grid_whose_table_cannot_be_saved_keeps_its_modes_and_says_so(run, monkeypatch):
    grid = (*RADIAL, "--omega", "0,0.01", "--save-modes", "m.ecsv")
    with monkeypatch.context() as patch:
        patch.setattr("exporters.write", fill_the_disk)
        done = run(*grid)
    assert done.status == 2 and "No space left on device. The modes are kept" in done.err
    assert "0 done, 2 skipped" in run(*grid).out
    assert QTable.read("m.ecsv")["eigenvalue"][0] == close(AT_REST[0, 1])


def test_every_late_error_is_told(run, monkeypatch):
    single = (*RADIAL, "--save-modes", "m.txt", "--summary", "s.ecsv", "--json", "--force")
    monkeypatch.setattr("rubis.convert._job.table_file.SummaryFile.save", fill_the_disk)
    assert "No space left" in json.loads(run(*single).out)["error"]
    monkeypatch.setattr("rubis.convert._cli.terminal.Terminal.result", fill_the_disk)
    done = run(*single)
    assert done.status == 2 and done.err.count("error: No space left") == 2


@pytest.mark.parametrize(("unit", "name"), [("µHz", "uHz"), ("1/d", "c/d"), ("Hz", None)])
def test_the_picture_has_the_unit_of_the_request_however_it_is_spelled(unit, name):
    assert picture_unit(requested_unit([f"between=1:2 {unit}"])) == name


def test_a_request_that_fails_does_not_cost_the_others(tmp_path):
    requests = ["k=-2,m=-1,n=-20", "l=0,n=1"]  # a star at rest has no r modes
    with pytest.raises(rubis.InputError, match="need rotation") as raised:
        convert("polytrope:3", gamma1=5 / 3, modes=requests, save_modes=tmp_path / "m.ecsv")
    assert raised.value.result["modes"][0]["eigenvalue"] == close(AT_REST[0, 1])
    table = QTable.read(tmp_path / "m.ecsv")
    assert len(table) == 1 and "are missing" in table.meta["warnings"][0]


@pytest.mark.parametrize("name", ["t.ecsv", "t.fits"])
@pytest.mark.parametrize(
    ("flag", "other"), [("--save-modes", "--summary"), ("--summary", "--save-modes")]
)
def test_a_table_gives_way_neither_to_another_kind_nor_to_a_mistyped_input(run, name, flag, other):
    grid = ("polytrope:2", *RADIAL)
    assert run(*grid, flag, name).status == 0
    before = Path(name).read_bytes()
    assert "--force" in run(*grid, other, name).err
    done = run("polytrop:2", *RADIAL, flag, name)
    assert done.status == 1 and "has results for polytrope:2" in done.err
    assert run("polytrop:2", "polytrop:3", *RADIAL[1:], flag, name, "--force").status == 1
    assert Path(name).read_bytes() == before
    assert f"as {name}" in run("absent", *grid, flag, name).out  # this run loses nothing
