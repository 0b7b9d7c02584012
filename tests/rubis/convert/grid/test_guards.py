"""What keeps a grid from mixing results, or from losing them at its end."""

import errno
import os
import sys
from concurrent.futures import Executor, Future
from pathlib import Path

import pytest

import exporters
import io_formats
import rubis
from rubis.convert import run_grid
from tests.support.command import visible

SPIN = ("polytrope:1", "--omega", "0.1,0.2", "--tolerance", 1e-4, "-o", "out", "--to", "hdf5")


@pytest.fixture
def meanwhile(monkeypatch):
    """Start a second run while the first is writing its last model; give what became of it."""

    def arrange(source="polytrope:1", **options):
        write, calls, outcome = exporters.write, [], []

        def interleaved(*arguments, **keywords):
            calls.append(arguments)
            if len(calls) == 2:
                try:
                    usual = {"to": "hdf5", "omega": 0.1, "tolerance": 1e-4}
                    outcome.append(run_grid(source, Path("out").absolute(), **usual | options))
                except rubis.ExportError as error:
                    outcome.append(error)
            return write(*arguments, **keywords)

        monkeypatch.setattr("exporters.write", interleaved)
        return outcome

    return arrange


@pytest.mark.parametrize("force", [False, True])
def test_a_rival_with_another_law_stops_before_it_writes(run, meanwhile, force):
    rival = meanwhile(law="lorentzian:1", force=force)
    assert run(*SPIN).status == 0
    assert "another run" in str(rival[0]) and "polytrope1_omega0.1.h5" in str(rival[0])
    assert str(io_formats.read_2d("out/polytrope1_omega0.1.h5").law) == "solid"
    assert run(*SPIN, "--law", "lorentzian:1").status == 0  # once the first has ended
    assert not os.listdir("out/.rubis-grid/runs")


def test_other_options_may_share_the_folder_but_not_a_summary(run, meanwhile):
    other = meanwhile("polytrope:2", law="lorentzian:1")
    assert run(*SPIN).status == 0 and list(other[0]["status"]) == ["done"]
    rival = meanwhile("polytrope:2", law="lorentzian:1", summary="grid.ecsv")
    assert run(*SPIN, "--summary", "grid.ecsv", "--force").status == 0
    assert "another run" in str(rival[0]) and "grid.ecsv" in str(rival[0])


def test_without_locks_the_run_that_was_overwritten_fails(run, meanwhile, monkeypatch):
    monkeypatch.setitem(sys.modules, "fcntl", None)
    rival = meanwhile(law="lorentzian:1")
    done = run(*SPIN, "--summary", "grid.ecsv")
    assert list(rival[0]["status"]) == ["done"]
    assert done.status == 2 and "replaced 1 of this run's outputs" in done.err
    assert visible(".") == ["out"]


def test_the_notice_of_a_run_that_was_killed_stops_nobody(run):
    os.makedirs("out/.rubis-grid/runs")
    notice = '{"fingerprint": "other", "process": 1, "files": ["polytrope1_omega0.1.h5"]}'
    Path("out/.rubis-grid/runs/killed.json").write_text(notice)
    assert run(*SPIN).status == 0 and not os.listdir("out/.rubis-grid/runs")


def test_a_worker_with_another_version_refuses(run, monkeypatch):
    class Outdated(Executor):
        def submit(self, function, *arguments):
            with monkeypatch.context() as worker:
                worker.setattr(rubis, "__version__", "0.9")
                (future := Future()).set_result(function(*arguments))
            return future

    with pytest.warns(rubis.RubisWarning, match="1 of 1"):
        table = run_grid("polytrope:1", "out", to="hdf5", executor=Outdated())
    assert f"it has rubis 0.9 and this is rubis {rubis.__version__}" in table["reason"][0]
    assert visible("out") == []


@pytest.mark.parametrize("summary", ["grid.ecsv", "out/grid.ecsv"])
@pytest.mark.parametrize("cause", [errno.EROFS, errno.ENOSPC, errno.EACCES])
def test_an_unwritable_summary_fails_first(run, no_computing, monkeypatch, summary, cause):
    def refuse(*_):
        raise OSError(cause, os.strerror(cause))

    monkeypatch.setattr(Path, "write_bytes", refuse)  # mode bits do not stop root
    done = run(*SPIN, "--summary", summary)
    assert done.status == 2 and f"{summary}: cannot be written: {os.strerror(cause)}" in done.err


@pytest.mark.skipif(not os.path.isdir("/proc/self"), reason="needs a folder that takes no file")
@pytest.mark.parametrize("flag", ["--summary", "-o"])
def test_a_folder_that_takes_no_file_fails_first(run, no_computing, flag):
    done = run("polytrope:1", "--omega", 0.1, flag, "/proc/grid.ecsv")
    assert done.status == 2 and "cannot be written" in done.err


def test_a_summary_with_the_name_of_the_folder_fails_first(run, no_computing):
    done = run("polytrope:1", "-o", "a.ecsv/", "--to", "hdf5", "--summary", "a.ecsv")
    assert done.status == 2 and "a folder has this name" in done.err
