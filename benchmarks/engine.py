"""Time `rubis.deform` on one thread beside its peers, in one run.

    python benchmarks/engine.py [--upstream CHECKOUT] [--pytof CHECKOUT] [FILE...]

The checkouts are of pierrehoudayer/RUBIS (fc60abb), whose Models folder supplies the two real
models, and of lucamorf/PyToF (v1.5.2). Both need matplotlib; upstream needs NumPy 2.2, and
PyToF needs emcee. The cost of a shellular rotation is always given, beside that of a solid one:
for a polytrope, a sample star, and each FILE that has a rotation column.
"""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")

import argparse
import statistics
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from peers import run_pytof, run_upstream

from io_formats import read
from rubis import Model1D, Model2D, Shellular, deform

# Name, upstream's model, omega, upstream's method, and its degree.
CASES = [
    ("n = 3 at 0.75", 3.0, 0.75, "radial", 101),
    ("ESTER star at 0.8", "1Dmodel_1.977127.txt", 0.8, "radial", 101),
    ("Jupiter at 0.298656", "Jupiter.txt", 0.298656, "spheroidal", 51),
]
SAMPLE = Path(__file__).parents[1] / "sample_models" / "rotating_star.osc"
INDEX_ONE_Q, INDEX_ONE_J2 = 0.089195487, 1.398851089834702e-2


def median_time(model: Model1D, job: Callable[[Model1D], object], repeats: int = 21) -> float:
    """Each call gets a new copy of the model, so that nothing is cached in it."""
    times = []
    for _ in range(repeats):
        copy = model.replace(r=model.r)
        began = time.perf_counter()
        job(copy)
        times.append(time.perf_counter() - began)
    return statistics.median(times)


def tabulate(body: Model2D, angles: int) -> tuple[np.ndarray, ...]:
    """What upstream holds when it stops: radii and pressure on all of the input's levels."""
    model = body.source
    fields = body.at((model.r / model.radius)[:, None], np.linspace(0, np.pi, angles))
    return fields.r, fields.pressure, fields.effective_potential


def beside_upstream(checkout: Path) -> None:
    print("| Case | Upstream | rubis | Ratio | With the grid | Ratio | J2 error | Virial |")
    print("|---|---|---|---|---|---|---|---|")
    for name, source, omega, method, degree in CASES:
        path = checkout / "Models" / source if isinstance(source, str) else f"polytrope:{source}"
        model = read(path)
        peer = run_upstream(checkout, source, omega, method, degree)
        alone = median_time(model, lambda copy, o=omega: deform(copy, o))
        gridded = median_time(model, lambda copy, o=omega, n=degree: tabulate(deform(copy, o), n))
        body, exact = deform(model, omega), deform(model, omega, tolerance=1e-13).J(2)
        print(
            f"| {name} | {peer.seconds:.1f} s | {1e3 * alone:.1f} ms | {peer.seconds / alone:.0f} "
            f"| {1e3 * gridded:.1f} ms | {peer.seconds / gridded:.0f} "
            f"| {abs(peer.J2 / exact - 1):.0e}; {abs(body.J(2) / exact - 1):.0e} "
            f"| {abs(peer.virial):.0e}; {abs(body.virial):.0e} |",
            flush=True,
        )


def beside_pytof(checkout: Path) -> None:
    model = read("polytrope:1")
    peer = run_pytof(checkout, 16384)
    ours = median_time(model, lambda copy: deform(copy, q=INDEX_ONE_Q).J(14))
    error = abs(deform(model, q=INDEX_ONE_Q).J(2) / INDEX_ONE_J2 - 1)
    print(
        f"\nn = 1: PyToF reaches {abs(peer.J2 / INDEX_ONE_J2 - 1):.1e} in J2 in {peer.seconds:.1f} "
        f"s, and rubis {error:.1e} in {1e3 * ours:.1f} ms: {peer.seconds / ours:.0f} times faster."
    )


def shellular_beside_solid(paths: list[Path]) -> None:
    """At the same equatorial rate. A file's time includes the fit of its rotation column."""
    cases = [("n = 3 at 0.75", read("polytrope:3"), 0.75, Shellular(lambda level: 2 - level**2))]
    step = Shellular(lambda level: 1 + 4.0 * (level < 0.3))
    cases.append(("n = 3 at 0.3, with a step of 5 in Omega", read("polytrope:3"), 0.3, step))
    for path in paths:
        model = read(path)
        cases.append((path.name, model, deform(model, law="shellular").omega, "shellular"))
    print("| Case | Solid | Shellular | Ratio |\n|---|---|---|---|")
    for name, model, omega, law in cases:
        solid, shellular = (
            median_time(model, partial(deform, omega=omega, law=each)) for each in ("solid", law)
        )
        times = f"{1e3 * solid:.1f} ms | {1e3 * shellular:.1f} ms"
        print(f"| {name} | {times} | {shellular / solid:.1f} |")
    print()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--upstream", type=Path, help="checkout of upstream RUBIS")
    parser.add_argument("--pytof", type=Path, help="checkout of PyToF")
    parser.add_argument("files", type=Path, nargs="*", help="models with a rotation column")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    shellular_beside_solid([SAMPLE, *arguments.files])
    if arguments.upstream:
        beside_upstream(arguments.upstream)
    if arguments.pytof:
        beside_pytof(arguments.pytof)


if __name__ == "__main__":
    main()
