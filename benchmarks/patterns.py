"""Time the patterns of g and r modes, and check their errors against finer solutions.

python benchmarks/patterns.py MODELS [--part speed|errors]

MODELS is a folder with gdor_v101.gyre.gz and spb_v001.gyre.gz. Times are CPU times, on one thread.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import statistics
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np

from io_formats import read
from rubis import Model1D, deform
from rubis.modes import follow_modes

GAMMA_DORADUS, SPB = "gdor_v101.gyre.gz", "spb_v001.gyre.gz"
FAMILIES = {"prograde": (0, 1), "zonal": (1, 0), "retrograde": (0, -1), "r modes": (-2, -1)}
ORDERS = range(-80, -9)
REPEATS = 3


def seconds(model: Model1D, rate: dict, **labels) -> float:
    """The median time of a request. Each call has a new 2D model, so that none of it is cached."""
    times = []
    for _ in range(REPEATS):
        star = deform(model, **rate)
        began = time.process_time()
        follow_modes(star, n=ORDERS, **labels)
        times.append(time.process_time() - began)
    return statistics.median(times)


def megabytes(path: Path, k: int, m: int) -> float:
    """The peak memory of the whole command."""
    request = f"k={k},m={m},n={ORDERS[0]}:{ORDERS[-1]}"
    command = [sys.executable, "-m", "rubis.convert", path, "--period", "0.7d", "--modes", request]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, process.returncode, usage = os.wait4(process.pid, 0)
    if process.returncode:
        raise SystemExit(f"--modes {request} failed")
    return usage.ru_maxrss / 1024


def speed(models: Path) -> None:
    # The children come first: their peak memory is never reported below that of this process.
    memory = {name: megabytes(models / GAMMA_DORADUS, *each) for name, each in FAMILIES.items()}
    model = read(models / GAMMA_DORADUS)
    at_rest = seconds(model, {"omega": 0}, l=1, m=0)
    print(f"l = 1, {len(ORDERS)} orders at rest: {at_rest:.2f} s")
    for name, (k, m) in FAMILIES.items():
        taken = seconds(model, {"period": "0.7d"}, k=k, m=m)
        print(f"{name}: {taken:.2f} s, {taken / at_rest:.1f} times that; {memory[name]:.0f} MB")


def errors(models: Path) -> None:
    """Against a hundred times smaller tolerance, which has more elements, harmonics and rounds."""
    for name, period, orders in (
        (GAMMA_DORADUS, "0.7d", range(-65, -9)),
        (SPB, "1d", range(-38, -9)),
    ):
        star = deform(read(models / name), period=period)
        for family, (k, m) in FAMILIES.items():
            modes, finer = (
                follow_modes(star, k=k, m=m, n=orders, tolerance=each) for each in (1e-6, 1e-8)
            )
            twins = [
                min(finer, key=lambda other: abs(other.frequency - mode.frequency))
                for mode in modes
            ]
            pairs = list(zip(modes, twins, strict=True))
            moved = np.array(
                [abs((b.frequency - a.frequency) / a.corotating_frequency) for a, b in pairs]
            )
            stated = np.array([abs(a.error * a.frequency / a.corotating_frequency) for a in modes])
            inertia = np.nanmax([abs(a.inertia / b.inertia - 1) for a, b in pairs])
            print(
                f"{name}, {family}: {len(modes)} modes ({len(finer)} on the finer mesh) move by "
                f"{np.median(moved):.0e} of sigma in the median and {moved.max():.0e} at most; the "
                f"median error is {np.median(stated):.0e}, and {(moved > stated).sum()} exceed "
                f"theirs, by up to {(moved / stated).max():.1f} times; inertias change by "
                f"{inertia:.0%} at most"
            )


def main() -> None:
    parts = {"speed": speed, "errors": errors}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("models", type=Path)
    parser.add_argument("--part", choices=parts, action="append")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in options.part or parts:
        parts[name](options.models)


if __name__ == "__main__":
    main()
