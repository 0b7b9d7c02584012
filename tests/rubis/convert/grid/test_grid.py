"""Grids in this process: inputs, rates, names, the summary and resuming."""

import errno
import os
import shutil
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest
from astropy import units
from astropy.table import QTable

import exporters
import io_formats
import rubis
from rubis.convert import run_grid
from rubis.convert._cli.terminal import outlook
from rubis.convert._grid.output_names import name_sources
from rubis.convert._grid.plan import GridPlan
from rubis.convert._job.outputs import Outputs
from rubis.convert._job.rate_lists import parse_rates
from rubis.convert._job.settings import Settings
from tests.support.command import visible

COPY = ("-o", "out/", "--to", "hdf5")  # with no rate: the bookkeeping alone
SPIN = ("--omega", "0.1,0.2", "--tolerance", 1e-4, *COPY)


@pytest.fixture
def place(run, samples):
    def place(*names, sample="planet.txt"):
        for name in names:
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(samples / sample, name)

    return place


def states(done):
    return [line.split()[0] for line in done.out.splitlines() if " -> " in line]


@pytest.mark.parametrize(
    ("form", "given", "values", "labels"),
    [
        ("omega", "0.1:0.3:0.1", [0.1, 0.2, 0.3], "omega0.1 omega0.2 omega0.3"),
        ("omega", "0.5:0:0.2,0.30", [0.5, 0.3, 0.1], "omega0.5 omega0.3 omega0.1"),
        (
            "q",
            np.array([0, 0.1234567, 0.1234568]),
            [0, 0.1234567, 0.1234568],
            "q0 q0.1234567 q0.1234568",
        ),
        ("period", "10h, 1d,36000s", [36000, 86400], "period10h period1d"),
        ("period", [1, 2] * units.h, [3600, 7200], "period1h period2h"),
        ("velocity", "100:150:50km/s", [1e7, 1.5e7], "velocity100kms velocity150kms"),
        ("angular_velocity", "1e-5rad/s", [1e-5], "angular-velocity1e-05rads"),
    ],
)
def test_lists_and_ranges(form, given, values, labels):
    rates = parse_rates(form, given)
    assert [rate.value for rate in rates] == values
    assert [rate.label for rate in rates] == labels.split()


@pytest.mark.parametrize(
    "given",
    ["0.1:0.9", "0.1:0.9:9", "0:1:0", "0:1:1e-9", "0:1e999:1e-999", "0.1,,0.2", "1h:2d:1h", []],
)
def test_bad_lists_and_ranges(given):
    with pytest.raises(rubis.InputError):
        parse_rates("omega", given)


def test_names_are_predictable_and_distinct():
    expected = {
        "/m1/LOGS/profile1.data": "m1_LOGS_profile1",
        "/m1/LOGS/profile2.data.gz": "m1_LOGS_profile2",
        "/m2/LOGS/profile1.data": "m2_LOGS_profile1",
        "/more/sun.fgong": "sun.fgong",
        "/more/Sun.amdl": "Sun.amdl",
        "/more/my star 1.5": "my_star_1.5",
        "polytrope:1.5": "polytrope1.5",
    }
    assert name_sources(list(expected)) == list(expected.values())
    alike = ["/a b/x", "/a_b/x", "/a/b_x", "/c/X", "/c/x", "/d/" + "é" * 120, "/e/" + "é" * 120]
    names = name_sources(alike)
    assert len({name.casefold() for name in names}) == len(alike)
    assert max(len(name.encode()) for name in names) < 200


def test_bad_models_become_rows_and_the_rest_equal_single_runs(run, samples):
    Path("#bäd\n.fgong").write_text("no model")
    os.mkdir("empty")
    inputs = ["#bäd\n.fgong", "empty", samples / "planet.txt"]
    done = run(*inputs, "--omega", "0.2,3,0.3", *COPY, "--summary", "out/grid.ecsv", "--json")
    assert done.status == 1
    assert ["error" in record for record in done.records] == [True] * 6 + [False, True, False]
    assert visible("out") == ["grid.ecsv", "planet_omega0.2.h5", "planet_omega0.3.h5"]
    table = QTable.read("out/grid.ecsv")
    assert list(table["status"]) == ["failed"] * 6 + ["done", "failed", "done"]
    assert list(table["requested_omega"]) == [0.2, 3, 0.3] * 3
    assert "not a model" in table["reason"][0] and "no file" in table["reason"][3]
    assert "no equilibrium" in table["reason"][7] and np.isnan(table["J2"][7])
    alone = rubis.deform(io_formats.read(samples / "planet.txt"), 0.3)
    assert table["J2"][8] == pytest.approx(alone.J(2), abs=1e-11)
    assert table["polar_radius"][8].to_value("km") == pytest.approx(alone.polar_radius / 1e5, 1e-10)
    assert io_formats.read_2d(table["output"][8]).mass == pytest.approx(alone.mass, rel=1e-10)


def test_each_model_is_read_once_and_each_rate_starts_from_the_last(monkeypatch):
    read, deform, reads, chain = io_formats.read, rubis.deform, [], []

    def watched(*arguments, start, **options):
        chain.append(start and round(start.omega, 6))
        return deform(*arguments, start=start, **options)

    monkeypatch.setattr("io_formats.read", lambda path: reads.append(path) or read(path))
    monkeypatch.setattr("rubis.deform", watched)
    run_grid(["polytrope:1", "polytrope:2"], omega=[0.1, 0.2, 0.3], tolerance=1e-4)
    assert reads == ["polytrope:1", "polytrope:2"]
    assert chain == [None, 0.1, 0.2] * 2


def test_folders_and_lists(run, place, samples):
    place("lists/a b.txt", "c.txt")
    Path("lists/all").write_bytes(
        "# grid\r\na b.txt\r\n\r\n../c.txt\r\npolytrope:1".encode("utf-16")
    )
    Path("lists/found").write_text("./c.txt\n")
    done = run("@lists/all", "--json", samples / "LOGS", "@lists/found")
    names = [Path(record["input"]["path"]).name for record in done.records]
    assert names == ["a b.txt", "c.txt", "polytrope:1", *(f"profile{k}.data" for k in (1, 2, 3))]
    assert done.status == 0 and "taken once" in done.err
    assert run("@absent").status == 2


def test_a_second_run_redoes_only_what_changed(run, place):
    place("a.txt", "b.txt")
    grid = ("a.txt", "b.txt", *SPIN, "--summary", "grid.fits")
    assert states(run(*grid)) == ["done"] * 4
    first, stamp = QTable.read("grid.fits"), os.stat("out/a_omega0.1.h5").st_mtime_ns
    os.utime("a.txt")
    assert states(run(*grid)) == ["skipped"] * 4
    second = QTable.read("grid.fits")
    assert list(second["status"]) == ["skipped"] * 4 and all(second["mass"] == first["mass"])
    assert os.stat("out/a_omega0.1.h5").st_mtime_ns == stamp

    place("b.txt", sample="composite.toml")
    os.remove("out/a_omega0.2.h5")
    assert states(run(*grid)) == ["skipped", "done", "done", "done"]
    assert states(run("a.txt", *SPIN, "--omega", 0.15)) == ["skipped", "skipped", "done"]
    assert states(run("a.txt", *SPIN, "--preserve", "volume")) == ["done"] * 2
    assert io_formats.read_2d("out/a_omega0.1.h5").preserve == "volume"


def test_a_changed_law_table_is_noticed(run):
    grid = ("polytrope:1", *SPIN, "--law", "table:law")
    for text, state in (("0 1.1\n1 1", "done"), ("0 1.1\n1 1", "skipped"), ("0 1.2\n1 1", "done")):
        Path("law").write_text(text + "\n")
        assert states(run(*grid)) == [state] * 2


def test_files_that_the_grid_did_not_write_are_kept(run, place):
    place("in/a.txt", "in/b.txt", "in/c.txt")
    os.mkdir("out")
    Path("out/a.h5").write_text("mine")
    assert run("in", *COPY).status == 1
    Path("out/b.h5").write_text("edited")
    done = run("in", *COPY)
    assert (done.status, states(done), done.err.count("--force")) == (1, ["skipped"], 2)
    assert [Path(f"out/{name}.h5").read_text() for name in "ab"] == ["mine", "edited"]
    assert states(run("in", *COPY, "--force")) == ["done"] * 3

    assert [run("in", "--summary", "grid.ecsv").status for _ in range(2)] == [0, 0]
    table = QTable.read("grid.ecsv")
    table["mine"] = 1
    table.write("grid.ecsv", overwrite=True)
    assert run("in", "--summary", "grid.ecsv").status == 2
    assert "mine" in QTable.read("grid.ecsv").colnames


def test_namesakes_of_a_later_run_get_names_of_their_own(run, place):
    place("p/m1/star.txt", "p/m2/star.txt")
    for folder in ("m1", "m2"):
        assert states(run(f"p/{folder}", "-o", "p/out", "--to", "hdf5")) == ["done"]
    assert visible("p/out") == ["m2_star.h5", "star.h5"]
    os.rename("p", "moved")
    assert states(run("moved/m2", "moved/m1", "-o", "moved/out", "--to", "hdf5")) == ["skipped"] * 2


def test_writing_into_the_folder_of_inputs(run, place):
    place("in/star.fgong", sample="star.fgong")
    done = run("in", "-o", "in", "--to", "fgong", "--force")
    assert done.status == 2 and "also an input" in done.err
    for state in ("done", "skipped"):
        assert states(run("in", "-o", "in", "--to", "hdf5")) == [state]


@pytest.mark.parametrize("summary", ["in/grid.ecsv", "in/grid.fits"])
def test_a_summary_among_the_inputs_is_not_taken_for_one(run, place, summary):
    place("in/a.txt")
    for state in ("done", "skipped"):
        done = run("in", *COPY, "--summary", summary)
        assert (done.status, states(done)) == (0, [state])


def test_a_summary_written_in_batches_is_one_table(run, monkeypatch):
    monkeypatch.setattr("rubis.convert._job.table_file._BATCH", 2)
    names = ["polytrope:1", "polytrope:2", "# absent", "polytrope:3", "polytrope:4"]
    with pytest.warns(rubis.RubisWarning, match="1 of 5"):
        returned = run_grid(names, summary="grid.ecsv")
    table = QTable.read("grid.ecsv")
    assert list(table["status"]) == ["done", "done", "failed", "done", "done"]
    np.testing.assert_array_equal(table["input_central_density"], returned["input_central_density"])


def test_a_run_that_starts_while_another_writes_disturbs_nothing(run, place, monkeypatch):
    place("a.txt")
    write, others = exporters.write, [0.2]

    def interleaved(*arguments, **options):
        written = write(*arguments, **options)
        if others:
            run_grid("a.txt", "out", to="hdf5", omega=others.pop(), tolerance=1e-4)
        return written

    monkeypatch.setattr("exporters.write", interleaved)
    assert run("a.txt", "--omega", 0.1, "--tolerance", 1e-4, *COPY).status == 0
    assert states(run("a.txt", *SPIN)) == ["skipped"] * 2


def test_namesakes_of_two_runs_planned_at_once_do_not_collide(run, place):
    place("m1/star.txt", "m2/star.txt")
    plans = [GridPlan(folder, Settings.of({}), Outputs("out", "hdf5")) for folder in ("m1", "m2")]
    for plan in plans:
        plan.run(nullcontext(), None)
    assert visible("out") == ["m2_star.h5", "star.h5"]


def test_only_old_stages_are_swept(run):
    for name in ("old", "live"):
        os.makedirs(f"out/.rubis-grid/partial/{name}")
    os.utime("out/.rubis-grid/partial/old", (0, 0))
    run("polytrope:1", *COPY)
    assert visible("out/.rubis-grid/partial") == ["live"]


@pytest.mark.parametrize("format", ["top", "top-polytrope"])
def test_formats_of_several_files(run, format):
    grid = ("polytrope:3", "--omega", "0.1,0.2", "--gamma1", 1.6667, "-o", "out", "--to", format)
    assert states(run(*grid)) == ["done"] * 2
    side = sorted(path for path in Path("out").glob("p*/*" if "-" in format else "p*"))[-1]
    content = side.read_text()
    side.unlink()
    assert states(run(*grid)) == ["skipped", "done"]
    assert side.exists() and ".rubis-grid" not in content


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left")])
@pytest.mark.parametrize("step", [1, 2, 3, 4])
def test_the_next_run_completes_one_cut_short_at_any_renaming(
    run, place, monkeypatch, failure, step
):
    place("a.fgong", sample="star.fgong")
    grid = ("a.fgong", "-o", "out/", "--to", "osc")
    run(*grid)
    place("a.fgong", sample="LOGS/profile1.data")
    replace, calls = os.replace, []

    def failing(*paths):
        calls.append(paths)
        if len(calls) == step:
            raise failure
        replace(*paths)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", failing)
        assert run(*grid).status in ((1, 2) if isinstance(failure, OSError) else (130,))
    assert io_formats.read("out/a.osc").mass > 0
    assert not list(Path("out").rglob("*.new")) + list(Path("out").rglob("partial/*"))
    done = run(*grid)
    assert (done.status, states(done)) == (0, ["done"])
    assert io_formats.read("out/a.osc").radius == pytest.approx(io_formats.read("a.fgong").radius)


def test_the_time_left_follows_the_rows_that_took_work():
    tally = Counter(skipped=500, done=9, failed=1)
    assert outlook(tally, 600, seconds=20) == "0:03:00 left, 1 failed"
    assert outlook(Counter(skipped=5), 600, seconds=1) == "-:--:-- left"


def test_any_executor_and_the_callback(capsys):
    seen = []
    with ThreadPoolExecutor(2) as pool:
        with pytest.warns(rubis.RubisWarning, match="2 of 4"):
            table = run_grid(
                ["polytrope:1", "polytrope:7"],
                velocity=[50, 100] * units.km / units.s,
                executor=pool,
                progress=lambda done, total, record: seen.append((done, total, "error" in record)),
            )
        assert pool.submit(abs, -1).result() == 1
    assert seen == [(1, 4, False), (2, 4, False), (3, 4, True), (4, 4, True)]
    assert table["velocity"][:2].to_value("km/s") == pytest.approx([50, 100])
    assert capsys.readouterr() == ("", "")
