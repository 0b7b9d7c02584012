"""Time the saving of modes and their comparison with observations, and fit rotation rates.

python benchmarks/comparison.py DATA [--part cost|scan|injection]

DATA is a folder that holds, at any depth, modelS.fgong.gz with BiSON's list sun_freqs.dat, and
AMiGO's model gdor_1.5msun.gyre.gz with its patterns kic3228863.amigo. Times are CPU times, on one
thread. The first call of each function is timed apart, since it pays for the imports.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import statistics
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from exporters import write
from io_formats import read, read_observed
from rubis import Model1D, RubisWarning, deform
from rubis.modes import Mode, Modes, Observations, compare, follow_modes

DAY = 86400
REPEATS = 7


def seconds(call: Callable[[], object]) -> float:
    began = time.process_time()
    call()
    return time.process_time() - began


def patterns(model: Model1D, rate: float) -> tuple[Modes, Modes]:
    """Compute the prograde dipole modes and the r modes, at a rate in cycles a day."""
    star = deform(model, angular_velocity=f"{rate} c/d")
    return (
        follow_modes(star, k=0, m=1, n=range(-75, -19)),
        follow_modes(star, k=-2, m=-1, n=range(-50, -9)),
    )


def report_costs(solve: Callable[[], Modes], path: Path, **options: str) -> Modes:
    """Print what each step adds to the time of the modes."""
    began = time.process_time()
    modes = solve()
    solving = time.process_time() - began
    print(f"{len(modes)} modes in {solving:.2f} s, against {path.name}")

    def report(name: str, call: Callable[[], object], repeats: int = REPEATS) -> None:
        first = seconds(call)
        later = statistics.median(seconds(call) for _ in range(repeats))
        print(
            f"  {name:24} first {1e3 * first:7.1f} ms ({first / solving:6.1%}), "
            f"then {1e3 * later:7.1f} ms ({later / solving:6.1%})"
        )

    report("read_observed", partial(read_observed, path))
    report("compare", partial(compare, modes, read_observed(path), **options))
    with tempfile.TemporaryDirectory() as folder:
        for name in ("modes.ecsv", "summary.txt", "summary.h5", "modes.fits"):
            report(f"write {name}", partial(write, modes, Path(folder, name), force=True))
        target = Path(folder, "eigenfunctions.h5")
        report(
            "write eigenfunctions", partial(write, modes, target, "eigenfunctions", force=True), 1
        )
        print(f"  the eigenfunctions take {target.stat().st_size / 1e6:.0f} MB")
    return modes


def cost(find: Callable[[str], Path]) -> None:
    sun, path = deform(read(find("modelS.fgong.gz")), omega=0), find("sun_freqs.dat")
    solve = partial(follow_modes, sun, range(4), range(5, 31), 0)
    modes = report_costs(solve, path, surface_correction="ball-gizon")
    for correction in (None, "ball-gizon"):
        found = compare(modes, read_observed(path), surface_correction=correction)
        print(f"  correction {correction}: {found.matched} matched, rms {found.rms:.4g} Hz")
    star = deform(read(find("gdor_1.5msun.gyre.gz")), angular_velocity="1.36 c/d")
    report_costs(partial(follow_modes, star, k=0, m=1, n=range(-75, -19)), find("kic3228863.amigo"))


def scan(find: Callable[[str], Path]) -> None:
    """Fit the rate of KIC 3228863, which AMiGO's tutorial puts at 1.369 c/d."""
    model, observed = read(find("gdor_1.5msun.gyre.gz")), read_observed(find("kic3228863.amigo"))
    print("rate (c/d), matched, rms (c/d) of both patterns and of each, score, families")
    for rate in np.arange(1.32, 1.415, 0.01):
        found = compare([mode for each in patterns(model, rate) for mode in each], observed)
        each = [np.sqrt(np.nanmean(found.residual[observed.pattern == k] ** 2)) for k in (0, 1)]
        figures = " ".join(f"{DAY * rms:.4f}" for rms in (found.rms, *each))
        print(f"  {rate:.2f} {found.matched} {figures} {found.score:7.1f} {found.families}")


def synthetic(modes: list[list[Mode]], random: np.random.Generator) -> Observations:
    """Observe 30 orders of each pattern, lose 30 % of them, and add 1e-4 d of noise."""
    period, pattern, after_gap = [], [], []
    for number, members in enumerate(modes):
        first = random.integers(len(members) - 30)
        seen = first + np.flatnonzero(random.random(30) > 0.3)
        period += list(np.sort([mode.period for mode in members])[seen])
        pattern += [number] * seen.size
        after_gap += list(np.diff(seen, prepend=seen[0]) > 1)
    noisy = np.array(period) + 1e-4 * DAY * random.standard_normal(len(period))
    return Observations(1 / noisy, 1e-4 * DAY / noisy**2, pattern=pattern, after_gap=after_gap)


def injection(find: Callable[[str], Path]) -> None:
    """Recover a rate of 1.36 c/d from synthetic periods with gaps, among rates 0.01 c/d apart."""
    model = read(find("gdor_1.5msun.gyre.gz"))
    grid = {rate: patterns(model, rate) for rate in (1.34, 1.35, 1.36, 1.37, 1.38)}
    random, recovered, reduced = np.random.default_rng(0), 0, []
    for _ in range(100):
        observed = synthetic([list(each) for each in grid[1.36]], random)
        fits = {
            rate: compare([*first, *second], observed) for rate, (first, second) in grid.items()
        }
        recovered += min(fits, key=lambda rate: fits[rate].score) == 1.36
        reduced.append(fits[1.36].chi2 / fits[1.36].matched)
    median, worst = np.median(reduced), max(reduced)
    print(f"recovered in {recovered} of 100 draws; chi2/N: median {median:.2f}, worst {worst:.2f}")


def main() -> None:
    parts = {"cost": cost, "scan": scan, "injection": injection}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--part", choices=parts)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", RubisWarning)
    for name, part in parts.items():
        if arguments.part in (None, name):
            part(lambda file: next(arguments.data.rglob(file)))


if __name__ == "__main__":
    main()
