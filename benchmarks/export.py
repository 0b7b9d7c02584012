"""Time the TOP export of a model, at rest and in rotation.

python benchmarks/export.py MODEL [--against FOLDER]

FOLDER is a checkout of another version, which is timed in the same run.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from exporters import write
from io_formats import read
from rubis import deform

RATES, REPEATS = (0.0, 0.6), 9


def seconds(path: str, omega: float) -> float:
    """Return the least CPU time of several exports, each of a new model so that none is cached."""
    times = []
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(REPEATS):
            model = deform(read(path), omega)
            began = time.process_time()
            write(model, Path(folder, "star.dat"), "top", force=True)
            times.append(time.process_time() - began)
    return min(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("model", help="a star with Gamma1, such as Model S")
    parser.add_argument("--against", help="the folder of another version")
    options = parser.parse_args()
    others = [""] * len(RATES)
    if options.against:
        command = [sys.executable, __file__, options.model]
        environment = {**os.environ, "PYTHONPATH": options.against}
        others = subprocess.check_output(command, env=environment, text=True).splitlines()
    for omega, other in zip(RATES, others, strict=True):
        ours = 1e3 * seconds(options.model, omega)
        line = f"omega {omega}: {ours:.1f} ms"
        if other:
            theirs = float(other.split()[2])
            line += f", against {theirs:.1f} ms: {ours / theirs:.2f} times"
        print(line)


if __name__ == "__main__":
    main()
