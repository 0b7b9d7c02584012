"""Time the mode solver, and compare it with TOP on our own exports.

python benchmarks/modes.py MODELS [--top COMMAND] [--part speed|growth|cost|agreement]

MODELS is a folder with 0000-m18a05-ad.osc.gz (a delta Scuti star) and gdor_v101.gyre.gz.
COMMAND runs your own copy of TOP. It is given the path of an export, and then --m, --parity,
--shift (one or more), --modes, --harmonics and --lres, with TOP's meanings, and must print a JSON
object whose "eigenvalues" are in TOP's unit. Times are CPU times, on one thread. For the
agreement, TOP needs 7 GB.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import json
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np

from exporters import write
from io_formats import read
from rubis import Model2D, Shellular, deform
from rubis.modes import Modes, _collector, find_modes, follow_modes

DELTA_SCUTI, GAMMA_DORADUS = "0000-m18a05-ad.osc.gz", "gdor_v101.gyre.gz"
REPEATS = 7


def child(command: list[str]) -> tuple[str, float, float]:
    """What a command prints, its CPU time, and its peak memory in MB."""
    with tempfile.TemporaryFile("w+") as output:
        process = subprocess.Popen(command, stdout=output, stderr=subprocess.DEVNULL)
        _, process.returncode, usage = os.wait4(process.pid, 0)
        if process.returncode:
            raise SystemExit(f"{shlex.join(command)} failed")
        output.seek(0)
        return output.read(), usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def rubis_command(model: Path, omega: float, modes: str) -> tuple[dict, float, float]:
    arguments = [str(model), "--omega", str(omega), "--modes", modes, "--json"]
    text, seconds, memory = child([sys.executable, "-m", "rubis.convert", *arguments])
    return json.loads(text), seconds, memory


def top(
    command: str, star: Model2D, m: int, near: list[float], count: int, harmonics: int, **export
) -> tuple[np.ndarray, float, float]:
    """TOP's even modes `near` some frequencies, all in Hz, with its time and its memory."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "star.dat")
        details = write(star, path, "top", **export).details
        unit = 1e-6 * details["frequency_unit_microhertz"]
        settings = {"m": -m, "parity": 0, "modes": count, "harmonics": harmonics}
        settings["lres"] = max(2 * details["angles"], 4 * harmonics + 48)
        options = [word for name, value in settings.items() for word in (f"--{name}", str(value))]
        shifts = [str(each / unit) for each in near]
        text, seconds, memory = child(
            [*shlex.split(command), str(path), *options, "--shift", *shifts]
        )
    return unit * np.array(json.loads(text)["eigenvalues"]), seconds, memory


def eight_modes(star: Model2D, **options) -> Modes:
    return find_modes(star, 0, near=10, count=8, parity="even", **{"harmonics": 20, **options})


def timed(models: Path, **options) -> tuple[float, Modes]:
    """The median time of `eight_modes`. Each call has a new model, so that none of it is cached."""
    times = []
    for _ in range(REPEATS):
        star = deform(read(models / DELTA_SCUTI), 0.5)
        began = time.process_time()
        modes = eight_modes(star, **options)
        times.append(time.process_time() - began)
    return statistics.median(times), modes


def misses(frequencies: np.ndarray, modes: list) -> np.ndarray:
    """How far the nearest of some frequencies is from each mode, relative."""
    return np.array([np.abs(frequencies / mode.frequency - 1).min() for mode in modes])


def speed(models: Path, command: str | None) -> None:
    path = models / DELTA_SCUTI
    # The children come first: their peak memory is never reported below that of this process.
    record, whole, memory = rubis_command(path, 0.5, "near=10,count=8,m=0,parity=even,harmonics=20")
    _, multiplets, _ = rubis_command(path, 0.5, "l=0:2,n=1:8")
    _, g_modes, _ = rubis_command(models / GAMMA_DORADUS, 0.3, "l=1,n=-40:-11,m=1")
    seconds, modes = timed(models)
    star = modes.model
    finer = eight_modes(star, harmonics=40, tolerance=1e-7)
    converged = [mode for mode in finer if mode.dominant_degree <= 4]
    error = misses(np.array([mode.frequency for mode in modes]), converged).max()
    print(f"eight modes: {1e3 * seconds:.0f} ms; those of low degree err by {error:.0e}")
    first = 1e3 * record["modes_seconds"]
    print(f"  as a command: {whole:.2f} s, of which the modes {first:.0f} ms; {memory:.0f} MB")
    print(f"72 modes by label: {multiplets:.1f} s; 30 prograde g modes: {g_modes:.1f} s")
    if command:
        centre = 10 * star.keplerian_angular_velocity / (2 * np.pi)
        found, theirs, peak = top(command, star, 0, [centre], 8, 20, frequencies=(9.5, 10.5))
        print(f"TOP: {theirs:.1f} s, {peak:.0f} MB; errs by {misses(found, converged).max():.0e}")
        print(
            f"  over rubis: {theirs / seconds:.0f} times the time, {peak / memory:.1f} the memory"
        )
        print(
            f"  72 modes take {multiplets / theirs:.2f} TOP runs, 30 g modes {g_modes / theirs:.2f}"
        )


def growth(models: Path, _: str | None) -> None:
    runs = [{"harmonics": count} for count in (5, 10, 20, 40, 80)]
    runs += [{"tolerance": tolerance} for tolerance in (1e-4, 1e-8)]
    for options in runs:
        seconds, modes = timed(models, **options)
        tracemalloc.start()
        eight_modes(modes.model, **options)
        memory = tracemalloc.get_traced_memory()[1] / 2**20
        tracemalloc.stop()
        elements = modes[0]._expansion.edges.size - 1
        print(f"{options}: {elements} elements, {1e3 * seconds:.0f} ms, {memory:.0f} MB")
    star = deform(read(models / GAMMA_DORADUS), 0.1)
    for order in (-10, -40, -160):
        began = time.process_time()
        (mode,) = follow_modes(star, 1, order, m=1, harmonics=4)
        seconds, elements = time.process_time() - began, mode._expansion.edges.size - 1
        print(f"g{-order} by label, 4 harmonics: {elements} elements, {1e3 * seconds:.0f} ms")


def cost(models: Path, _: str | None) -> None:
    """Compare the estimated time of some requests with the time that they take."""
    _collector._LONG_RUN = 0.0  # so that every estimate is announced
    requests = [
        (GAMMA_DORADUS, 0.0, follow_modes, {"l": 1, "n": range(-80, -9), "m": 0}),
        (DELTA_SCUTI, 0.0, follow_modes, {"l": 0, "n": range(200, 260)}),
        (DELTA_SCUTI, 0.1, follow_modes, {"l": 1, "n": range(1, 9)}),
        (DELTA_SCUTI, 0.5, follow_modes, {"l": 1, "n": range(1, 9), "m": 1}),
        (DELTA_SCUTI, 0.5, follow_modes, {"l": 0, "n": 20}),
        (GAMMA_DORADUS, 0.0, find_modes, {"between": (0.3, 3)}),
        (DELTA_SCUTI, 0.3, find_modes, {"between": (5, 9)}),
        (DELTA_SCUTI, 0.5, find_modes, {"near": 10, "count": 12, "m": [0, 1]}),
    ]
    for name, omega, function, keywords in requests:
        star, estimates = deform(read(models / name), omega), []
        began = time.process_time()
        function(star, **keywords, announce=estimates.append)
        seconds = time.process_time() - began
        print(f"{name} at {omega}, {keywords}: {seconds:.2f} s, estimated {sum(estimates):.2f} s")


def agreement(models: Path, command: str | None) -> None:
    if not command:
        return
    polytrope = read("polytrope:3", gamma1=5 / 3)
    cases = {
        "n = 3 at 0.8": (deform(polytrope, 0.8), 0, [10, 15, 20], 0, 50, {"points": 38}),
        "shellular n = 3 at 0.35": (
            deform(polytrope, 0.35, law=Shellular(lambda level: 1.6 - 0.6 * level**2)),
            *(2, [2, 5], 2, 16, {"points": 24}),
        ),
        "the delta Scuti star, shellular at 0.35": (
            deform(read(models / DELTA_SCUTI), 0.35, law=Shellular(lambda level: 2 - level**2)),
            *(2, [2, 5], 2, 16, {"frequencies": (4, 10)}),
        ),
    }
    for name, (star, degree, orders, m, harmonics, export) in cases.items():
        modes = follow_modes(star, degree, orders, m)
        near = [1.00001 * mode.frequency for mode in modes]
        found, seconds, _ = top(command, star, m, near, 2, harmonics, **export)
        print(
            f"{name}: rubis {modes.seconds:.1f} s, TOP {seconds:.0f} s with {harmonics} harmonics"
        )
        for mode, miss in zip(modes, misses(found, list(modes)), strict=True):
            print(f"  {mode}, {mode.harmonics} harmonics: TOP differs by {miss:.0e}")


def main() -> None:
    parts = {"speed": speed, "growth": growth, "cost": cost, "agreement": agreement}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("models", type=Path)
    parser.add_argument("--top")
    parser.add_argument("--part", choices=parts, action="append")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in options.part or parts:
        parts[name](options.models, options.top)


if __name__ == "__main__":
    main()
