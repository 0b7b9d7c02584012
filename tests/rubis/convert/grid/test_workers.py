"""Grids on real worker processes, and what happens when they are cut short."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest
from astropy.table import QTable
from threadpoolctl import threadpool_info

import io_formats
import rubis
from rubis.convert import run_grid
from rubis.convert._job.processes import LocalPool
from tests.support.command import Run, environment, start, visible

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses signals and resource limits")

GRID = ("--omega", "0.1,0.2", "--tolerance", 1e-5, "-o", "out", "--to", "hdf5")

# Each of these runs at the start of every process that a test starts.
KILLER = """
import os, sys
def hook(event, arguments):
    if event == "os.rename" and os.fspath(arguments[1]).endswith("out/polytrope1_omega0.2.h5"):
        os.kill(os.getpid(), 9)
sys.addaudithook(hook)
"""
STALLER = """
import os, sys, time
def hook(event, arguments):
    if event == "os.rename" and os.fspath(arguments[1]).endswith("out/polytrope2_omega0.2.h5"):
        print("stalled", os.getpid(), file=sys.stderr, flush=True)
        time.sleep(60)
sys.addaudithook(hook)
"""
LOOPBACK_ONLY = """
import sys
def hook(event, arguments):
    if event in ("socket.bind", "socket.connect", "socket.sendto"):
        if isinstance(arguments[1], tuple) and arguments[1][0] not in ("127.0.0.1", "::1"):
            raise RuntimeError(f"{event} is not on loopback: {arguments[1]}")
sys.addaudithook(hook)
"""
# This makes a worker look like the first release, whose modules had other paths.
OUTDATE = """
import rubis, sys
rubis.__version__ = "1.0.0"
sys.modules["rubis.convert._grid.task"] = None
"""
# A user's script, which no worker can import. Its law is the Lorentzian of ALPHA = 1/2.
OWN_LAW = """
import sys, rubis
from rubis.convert import run_grid

class Mine(rubis.Lorentzian):
    pass

if sys.argv[1] == "jobs":
    where = {"jobs": 1}
else:
    from distributed import Client
    where = {"executor": (executor := Client(sys.argv[1]).get_executor(pure=False))}
    submit, sent = executor.submit, []
    executor.submit = lambda function, *rest: sent.append(function) or submit(function, *rest)
(row,) = run_grid("polytrope:1", omega=0.3, law=Mine(0.5), **where)
print(row["J2"], "jobs" if "jobs" in where else sent[0].__name__)
"""


def hooked(folder, script):
    (folder / "hook").mkdir()
    (folder / "hook" / "sitecustomize.py").write_text(script)
    return environment(folder / "hook")


def finish(process):
    with process:
        try:
            out, err = process.communicate(timeout=120)
        finally:
            process.kill()
    return Run(process.returncode, out, err)


def skipped(done):
    assert done.status == 0, done.err
    return [record["output"]["skipped"] for record in done.records]


def test_a_killed_worker_costs_only_its_model(run, tmp_path, monkeypatch):
    grid = ("polytrope:1", "polytrope:2", *GRID, "--json")
    with monkeypatch.context() as patch:
        patch.setenv("PYTHONPATH", hooked(tmp_path, KILLER)["PYTHONPATH"])
        done = run(*grid, "--jobs", 1, "--summary", "grid.ecsv")
    table = QTable.read("grid.ecsv")
    assert (done.status, list(table["status"])) == (1, ["done", "failed", "done", "done"])
    assert "killed (signal 9)" in table["reason"][1]
    assert "polytrope1_omega0.2.h5" not in visible("out")
    assert not list(Path("out").rglob("partial/*"))
    assert skipped(run(*grid)) == [True, False, True, True]


def test_ctrl_c_stops_the_workers_and_the_next_run_completes(run, tmp_path):
    grid = ("polytrope:2", *GRID, "--json")
    # A shell starts its background jobs with SIGINT ignored, and children inherit that.
    listen = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    options = {"env": hooked(tmp_path, STALLER), "start_new_session": True, **listen}
    process = start(*grid, "--jobs", 2, **options)
    worker = int(process.stderr.readline().removeprefix("stalled"))
    os.killpg(process.pid, signal.SIGINT)
    assert finish(process) == (130, "", "interrupted\n")
    with pytest.raises(ProcessLookupError):
        os.kill(worker, 0)
    assert visible("out") == ["polytrope2_omega0.1.h5"]
    assert not list(Path("out").rglob("partial/*"))
    assert skipped(run(*grid)) == [True, False]


def test_a_full_disk_leaves_no_part_of_a_file(run):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    grid = ("polytrope:1", *GRID, "--json")
    done = finish(start(*grid, preexec_fn=limit))
    assert (done.status, visible("out")) == (1, [])
    assert done.records[0]["error"].startswith("out/polytrope1_omega0.1.h5: cannot be written")
    assert "Traceback" not in done.err
    assert skipped(run(*grid)) == [False, False]


def test_workers_have_one_blas_thread_and_give_the_results_of_single_runs(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    names = ["polytrope:1", "polytrope:1.5", "polytrope:2"]
    with LocalPool(2) as pool:
        table = run_grid(names, omega=0.3, law=lambda x: 1.5 / (1 + x * x / 2), executor=pool)
        assert pool.submit(os.getpid).result() != os.getpid()
        assert {each["num_threads"] for each in pool.submit(threadpool_info).result()} == {1}
    alone = [rubis.deform(io_formats.read(name), 0.3, law="lorentzian:0.5") for name in names]
    assert list(table["J2"]) == pytest.approx([body.J(2) for body in alone], abs=1e-11)


def test_a_law_of_the_user_s_script_reaches_local_workers():
    pytest.importorskip("cloudpickle")
    script = [sys.executable, "-c", OWN_LAW, "jobs"]
    J2, _ = subprocess.check_output(script, env=environment(), text=True, timeout=120).split()
    lorentzian = rubis.deform(io_formats.read("polytrope:1"), 0.3, law="lorentzian:0.5")
    assert float(J2) == pytest.approx(lorentzian.J(2), rel=1e-8)


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers, which run in another folder than the command."""
    pytest.importorskip("distributed")
    (folder := tmp_path / "cluster").mkdir()
    env, notice = hooked(folder, LOOPBACK_ONLY), folder / "scheduler.json"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = ["dask_worker", "--no-nanny", "--nthreads", "1", "--local-directory", folder]
    with ExitStack() as stack:
        logs = [folder / f"{number}.log" for number in range(3)]
        processes = []
        for log, (program, *options) in zip(
            logs, (["dask_scheduler", "--port", "0"], worker, worker), strict=True
        ):
            command = [sys.executable, "-m", f"distributed.cli.{program}", *options, *local]
            process = subprocess.Popen(
                [*command, "--scheduler-file", notice],
                cwd=folder,
                env=env,
                stderr=stack.enter_context(log.open("w")),
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            processes.append(process)
        deadline = time.monotonic() + 120
        while not all("Registered to" in log.read_text() for log in logs[1:]):
            alive = all(process.poll() is None for process in processes)
            assert alive and time.monotonic() < deadline, [log.read_text() for log in logs]
            time.sleep(0.05)
        yield json.loads(notice.read_text())["address"], env


def test_a_dask_cluster(cluster, run, samples):
    address, env = cluster
    Path("planet.txt").write_bytes((samples / "planet.txt").read_bytes())
    grid = ("planet.txt", "polytrope:1", "absent", *GRID, "--json")
    done = finish(start(*grid, "--scheduler", address, env=env))
    assert done.status == 1 and "Traceback" not in done.err
    assert ["no such file" in record.get("error", "") for record in done.records] == [
        0,
        0,
        0,
        0,
        1,
        1,
    ]
    alone = rubis.deform(io_formats.read("planet.txt"), 0.2)
    assert done.records[1]["mass_ratio"] == pytest.approx(alone.mass_ratio, rel=1e-5)
    assert skipped(run(*grid[:2], *grid[3:])) == [True] * 4

    with pytest.importorskip("distributed").Client(address, set_as_default=False) as client:
        options = {"gamma1": 5 / 3, "modes": "l=0,n=1", "save_modes": "modes.ecsv"}
        run_grid("polytrope:3", executor=client.get_executor(pure=False), **options)
        # As in GYRE's test suite.
        assert list(QTable.read("modes.ecsv")["eigenvalue"]) == pytest.approx([3.04215466])
        script = [sys.executable, "-c", OWN_LAW, address]
        J2, sent = subprocess.check_output(script, env=env, text=True, timeout=120).split()
        lorentzian = rubis.deform(io_formats.read("polytrope:1"), 0.3, law="lorentzian:0.5")
        assert float(J2) == pytest.approx(lorentzian.J(2), rel=1e-8) and sent == "run_rubis_task"
        client.run(exec, OUTDATE, {})
        with pytest.warns(rubis.RubisWarning, match="1 of 1"):
            table = run_grid("polytrope:1", omega=0.1, executor=client.get_executor(pure=False))
    assert "it has rubis 1.0.0" in table["reason"][0]
