"""One model through the command."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from astropy import units
from astropy.table import QTable

import io_formats
import rubis
from rubis.convert import convert
from tests.support.command import environment, start, visible

INPUT_KEYS = {"path", "format", "points", "mass", "radius", "central_density"}
INPUT_KEYS |= {"discontinuities", "rotating"}
RESULT_KEYS = {"input", "solver", "preserve", "omega", "polar_over_equatorial", "mass_ratio"}
RESULT_KEYS |= {"radius_ratio", "J", "virial", "iterations", "seconds", "warnings"}


def test_the_keys_of_the_design(run):
    done = run("polytrope:1", "--omega", 0.3, "--json")
    assert (done.status, done.err) == (0, "")
    assert done.record.keys() >= RESULT_KEYS and done.record["input"].keys() >= INPUT_KEYS


def test_at_rest_the_period_is_null(run):
    assert run("polytrope:1", "--omega", 0, "--json").record["period"] is None
    assert run("polytrope:1", "--omega", 0).status == 0


def test_no_rate_gives_only_input_and_warnings(run, samples):
    done = run(samples / "star.fgong", "-o", "star.gyre", "--law", "lorentzian:1", "--json")
    assert done.record.keys() == {"input", "warnings"}
    assert done.record["input"]["output"]["paths"] == ["star.gyre"] == visible(".")
    assert "--law is ignored" in done.record["warnings"][0]
    assert done.err.count("--law is ignored") == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--mass 2", "taken in g"),
        ("--radius 71492", "taken in cm"),
        ("--gravitational-constant 6.674e-11", "looks like SI"),
        ("-o a.h5 --angles 5", "--angles is ignored"),
        ("-o a.h5.gz --to hdf5", "not compressed"),
        ("-o a.fits --to hdf5", "suffix means fits"),
        ("--mass 1 --radius 1 --gravitational-constant 1 -o a.dat --to hdf5", None),
        ("--mass 2g --radius 7e10", None),
    ],
)
def test_likely_slips_are_done_with_a_warning(run, arguments, message):
    done = run("polytrope:1", *arguments.split(), "--json")
    warnings = done.record["warnings"]
    if message:
        assert sum(message in each for each in warnings) == done.err.count(message) == 1
    else:
        assert not warnings


def test_the_parser_s_doubts_reach_both_streams_once(run):
    for more in ([], ["polytrope:2"]):
        done = run("polytrope:3", *more, "--angular-velocity", "1.2/d", "--json")
        assert done.err.count("taken as rad/d") == 1
        assert all("taken as rad/d" in record["warnings"][0] for record in done.records)


def test_numbers_as_people_write_them(run):
    arguments = ("--omega", "1/4", "--tolerance", "1d-6", "--gamma1", "5/3", "--degree", "16")
    options = ("--domains", "1/2,0.9", "--points", "20,24,28", "--angles", "12", "--to", "top")
    options += ("--frequencies", "1:2mHz", "--mode-degree", "3")
    record = run("polytrope:3", *arguments, "-o", "a.dat", *options, "--json").record
    assert [record[key] for key in ("omega", "tolerance", "degree")] == [0.25, 1e-6, 16]
    details = record["output"]["details"]
    assert (details["boundaries"][:2], details["points"]) == ([0.5, 0.9], [20, 24, 28])
    assert (details["angles"], details["mode_degree"]) == (12, 3)
    assert details["frequency_range_microhertz"] == pytest.approx([1000, 2000])


def test_highest_omega(run):
    record = run("polytrope:3", "--highest-omega", "--json").record
    assert 1 < record["input"]["highest_omega"] < 1.01  # just above the Roche model's


def test_report_holds_what_was_asked_and_no_markup(run, samples):
    name = "[bold]planet[red]\x1b[2J.txt"
    shutil.copy(samples / "planet.txt", name)
    done = run(name, "--period", "10h", "--darkening")
    assert (done.status, done.err) == (0, "")
    for text in (
        "[bold]planet[red]\\x1b[2J.txt",
        "36000 s (10 h)",
        "jump at 0.1",
        "M Req^2",
        "J14",
    ):
        assert text in done.out
    assert "no luminosity" in done.out and "\x1b" not in done.out


@pytest.mark.parametrize(("rate", "preserve"), [((), "volume"), (("--omega", 0.05), "barotrope")])
def test_what_was_preserved_is_reported_with_the_reason(run, samples, rate, preserve):
    arguments = (samples / "rotating_star.osc", "--law", "shellular", "--tolerance", 1e-5, *rate)
    record, report = run(*arguments, "--json").record, run(*arguments).prose
    assert (record["law"], record["preserve"]) == ("shellular", preserve)
    assert f"({preserve})" in report and "rotates" in record["notes"][0]
    assert record["notes"][0] in report


def test_a_stored_2d_model_is_reported_exported_or_deformed_anew(run):
    first = run("polytrope:1", "--omega", 0.4, "-o", "a.h5", "--json").record
    stored = run("a.h5", "-o", "b.dat", "--to", "top", "--gamma1", 1.6667, "--json").record
    assert stored.keys() == {"input", "warnings"}
    assert stored["input"]["stored"]["J"] == pytest.approx(first["J"], rel=1e-12)
    assert "b.dat" in visible(".") and stored["input"]["origin"]["path"] == "polytrope:1"
    report = run("a.h5", "-o", "a.amdl", "--gamma1", 1.6667).prose
    assert "2D model, as stored" in report and "source of the stored model, undeformed" in report
    assert run("a.h5", "--omega", 0.2, "--json").record["omega"] == pytest.approx(0.2)


def test_target_mass(run, samples):
    wanted = run(samples / "LOGS/profile2.data", "--omega", 0.5, "--json").record
    search = (samples / "LOGS", "--omega", 0.5, "--target-mass")
    record = run(*search, f"{wanted['mass']}g", "--json").record
    assert record["precursor"]["mass"] == pytest.approx(wanted["input"]["mass"], rel=1e-8)
    assert record["input"] == wanted["input"]
    done = run(*search, f"{1.001 * wanted['mass']}g", "-o", "a.h5")
    assert "precursor in 1D" in done.out and "misses the target mass by -0.001" in done.err


def test_past_break_up(run):
    done = run("polytrope:3", "--omega", 1.2, "-o", "a.h5", "--json")
    assert (done.status, done.out, visible(".")) == (3, "", [])
    assert "polytrope:3" in done.err and "1.00" in done.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--period 10", "9.925h"),
        ("--period 9,925h", "no unit"),
        ("--velocity 3kg", "does not convert"),
        ("--omega 0.3 --q 0.1", "one form"),
        ("--omega nan", "omega"),
        ("--omega 1.2c/d", "give 1.2c/d to --angular-velocity"),
        ("--omega 1:2:0.5c/d", "to --angular-velocity"),
        ("--period 200km/s", "give 200km/s to --velocity"),
        ("--tide 0.5", "inside the body"),
        ("--tide 5kg", "--tide is in kg"),
        ("--omega -0.2", "positive"),
        ("--omega 0.3 --reference-radius 71492", "71492km"),
        ("--omega 0.3 --law cubic", "lorentzian:ALPHA"),
        ("--omega 0.3 --law table:absent.txt", "absent.txt: no such file"),
        ("--omega 0.3 --tolerance 0", "tolerance"),
        ("--omega 0.3 --tolerance 1e-8.5", "--tolerance"),
        ("--omega 0.3 --degree 2", "degree"),
        ("--omega 0.3 --degree 20.5", "whole number"),
        ("--omega 0.3 -o a.h5 --angles 1_6", "--angles"),
        ("--omega 0.3 -o a.dat --to top --points 20,,30", "--points"),
        ("--omega 0.3 -o a.dat --to top --frequencies 40uHz", "two ends"),
        ("--omega 0.3 -o a.h5 --mode-degree 2", "--mode-degree does not apply"),
        ("--omega 0.3 --jobs two", "--jobs"),
        ("--omega 0.3 -o a.dat", "--to"),
        ("--omega 0.3 --to top", "-o"),
        ("--omega 0.3 -o a.fgong", "1D"),
        ("--omega 0.3 -o absent/a.h5", "absent"),
        ("--omega 0.3 -o - --to ecsv", "a stream"),
        ("--omega 0.3 -o /dev/stdout --to ecsv --force", "a stream"),
        ("--omega 0.3 -o a.h5 --domains 3", "--domains"),
        ("--omega 0.3 -o a.ecsv --summary a.ecsv", "also an output"),
        ("--omega 0.3 --plot absent/a.png", "absent"),
        ("--omega 0.3 --plot a.nonsense", "nonsense"),
        ("--omega 0.3 --jobs 0", "--jobs"),
        ("--omega 0.3 --summary a.csv", ".ecsv"),
        ("--omega 0.3,0.4 --summary absent/a.ecsv", "absent"),
        ("--omega 0.3,0.4 --plot a.png", "one model"),
        ("--omega 0.3,0.4 -o out", "--to"),
        ("--omega 0.3,0.4 --jobs 2 --scheduler unused://", "only one"),
        ("--scheduler unused://", "not a scheduler's address"),
        ("--scheduler=", "not a scheduler's address"),
        ("-o out/ --to top", "give a rotation rate"),
        ("--target-mass 2Msun", "rate"),
        ("--target-mass 2Msun --omega 0.3,0.4", "several rates"),
        ("--from nonsense", "fgong"),
        ("--gamma1 soft", "adiabatic"),
        ("--mass 2furlongs", "2Msun"),
        ("--nonsense", "unrecognized"),
    ],
)
def test_bad_usage_is_refused_before_anything_is_read(run, no_computing, arguments, message):
    done = run("polytrope:1", *arguments.split())
    assert (done.status, done.out, os.listdir()) == (2, "", [])
    assert message in done.err


@pytest.mark.parametrize(
    "target", ["-o {} --to hdf5", "--plot {}", "--summary {}", "--summary {} -o a.h5"]
)
@pytest.mark.parametrize("name", ["model.ecsv", "law.ecsv", "link.ecsv"])
def test_no_input_is_overwritten(run, no_computing, target, name):
    Path("model.ecsv").write_text("a model")
    Path("law.ecsv").write_text("0 1\n1 1\n")
    os.link("model.ecsv", "link.ecsv")
    options = ["--omega", 0.3, "--law", "table:law.ecsv", "--force", *target.format(name).split()]
    done = run("model.ecsv", *options)
    assert done.status == 2 and "also an input" in done.err


def test_an_existing_output_needs_force(run):
    Path("a.h5").write_text("mine")
    done = run("polytrope:1", "--omega", 0.3, "-o", "a.h5")
    assert (done.status, Path("a.h5").read_text()) == (2, "mine") and "--force" in done.err
    assert run("polytrope:1", "--omega", 0.3, "-o", "a.h5", "--force").status == 0
    assert io_formats.read_2d("a.h5").omega == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("module", "arguments", "extra"),
    [
        ("matplotlib", ["--plot", "a.png"], "[plot]"),
        ("distributed", ["--scheduler", "unused://"], "[cluster]"),
    ],
)
def test_a_missing_extra_gives_its_line(run, no_computing, monkeypatch, module, arguments, extra):
    for name in {module, *(name for name in sys.modules if name.startswith(f"{module}."))}:
        monkeypatch.setitem(sys.modules, name, None)
    done = run("polytrope:1", "--omega", 0.3, *arguments)
    assert done.status == 2 and "pip install" in done.err and extra in done.err


def test_picture_and_summary_of_one_model(run):
    done = run("polytrope:1", "--omega", 0.3, "--plot", "a.png", "--summary", "a.ecsv")
    assert done.status == 0
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    assert list(QTable.read("a.ecsv")["omega"]) == pytest.approx([0.3])


def test_help_and_version(run):
    assert "examples:" in run("--help").out
    assert run("--version") == (0, f"rubis {rubis.__version__}\n", "")
    assert run().status == 2


def test_every_example_of_the_help_runs_in_an_empty_folder(run):
    text = run("--help").out.split("examples:")[1].replace("\\\n", " ")
    examples = [line.split()[3:] for line in text.splitlines() if "python -m" in line]
    assert len(examples) == 8
    for words in examples:
        done = run(*words)
        assert done.status == 0 and "warning" not in done.err, words
    assert visible(".") == ["out", "star.dat", "star.dati", "summary.h5"]
    assert visible("out")[0] == "profile1_omega0.2.h5"
    assert "0 done, 9 skipped" in run(*examples[-1][:-2]).out


def test_convert_takes_quantities_and_functions(capsys):
    record = convert("polytrope:1", period=8 * units.h, law=lambda x: 2 / (1 + x * x))
    body = rubis.deform(io_formats.read("polytrope:1"), period="28800s", law="lorentzian:1")
    assert record["J"]["2"] == pytest.approx(body.J(2), rel=1e-9)
    assert capsys.readouterr() == ("", "")
    with pytest.raises(rubis.InputError, match="unknown option 'omgea'"):
        convert("polytrope:1", omgea=0.3)
    with pytest.raises(rubis.InputError, match="run_grid"):
        convert("polytrope:1", omega=np.array([0.3, 0.4]))


def test_the_main_job_is_light_single_threaded_and_survives_a_closed_pipe(samples, tmp_path):
    script = """if True:
        import sys, threadpoolctl, rubis
        from rubis.convert import main

        deform, threads = rubis.deform, set()

        def watched(*arguments, **options):
            body = deform(*arguments, **options)
            threads.update(pool["num_threads"] for pool in threadpoolctl.threadpool_info())
            return body

        rubis.deform = watched
        status = main(sys.argv[1:])
        heavy = {"astropy", "h5py", "dask", "matplotlib", "scipy.interpolate", "rubis.modes"}
        heavy |= {"rubis.planets", "rubis.convert._grid.plan"}
        heavy &= set(sys.modules)
        print(status, threads, heavy, file=sys.stderr)
    """
    reader, writer = os.pipe()
    os.close(reader)
    job = [samples / "star.fgong", "--omega", "0.6", "-o", tmp_path / "a.dat", "--to", "top"]
    done = subprocess.run(
        [sys.executable, "-c", script, *job],
        stdout=writer,
        stderr=subprocess.PIPE,
        text=True,
        env=environment() | {"OPENBLAS_NUM_THREADS": "2"},
    )
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, "0 {1} set()\n")


def test_progress_is_drawn_on_a_terminal_and_kept_out_of_the_results():
    screen, terminal = pytest.importorskip("pty").openpty()
    settings = {"stderr": terminal, "env": environment() | {"TERM": "xterm"}}
    with start("polytrope:1", "polytrope:2", "--json", **settings) as process:
        lines = process.stdout.readlines()
    os.set_blocking(screen, False)
    drawn = os.read(screen, 1 << 16).decode()
    os.close(screen)
    os.close(terminal)
    assert [line[:9] for line in lines] == ['{"input":'] * 2
    assert "2/2" in drawn and "left" in drawn
