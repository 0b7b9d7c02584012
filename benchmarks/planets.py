"""Time the building, the fit and the Love numbers of planets on one thread, in one run.

    python benchmarks/planets.py [--pytof CHECKOUT]

The checkout is of lucamorf/PyToF (v1.5.2), which needs matplotlib and emcee. All times are CPU
times. A plain deformation is that of `rubis.deform` on the planet's density profile at rest.
"""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")

import argparse
import contextlib
import importlib
import io
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from rubis import Model1D, deform
from rubis.modes import love_numbers
from rubis.planets import Layer, Planet

# The polytrope of index 1 of Wisdom & Hubbard (2016), which is PyToF's default too.
INDEX_ONE_Q, INDEX_ONE_J2 = 0.089195487, 1.398851089834702e-2
# The Saturn of Wahl, Hubbard & Militzer (arXiv:1602.07350), and the distance of Tethys in Req.
SATURN = Planet(
    5.6834e29,
    [Layer("core", density=10.53281, mass=7e28), Layer("envelope", index=1, K=1.5e12)],
    vary=["core.mass", "envelope.K"],
    targets={"equatorial_radius": "60268km", "J2": 16290.71e-6},
)
PERIOD, TETHYS = "38764.1368s", 4.8892


def median_time(job: Callable[[], object], repeats: int) -> float:
    """The first call is not timed, since it imports libraries."""
    job()
    times = []
    for _ in range(repeats):
        began = time.process_time()
        job()
        times.append(time.process_time() - began)
    return statistics.median(times)


def pytof_J2(checkout: Path) -> float:
    """PyToF at order 7 on 4096 levels. It scales the barotrope to the planet's mass and radius."""
    sys.path.insert(0, str(checkout.resolve()))
    with contextlib.redirect_stdout(io.StringIO()):
        planet = importlib.import_module("PyToF").ToF(N=4096, order=7, baro_param_init=[1.0])
        planet.set_barotrope(lambda pressure, stiffness: np.sqrt(pressure / stiffness))
        planet.relax_to_barotrope()
    return float(planet.Js[1])


def building(checkout: Path | None) -> None:
    """The barotrope is a Python function for both codes."""
    planet = Planet(1.898e30, [Layer("all", density=lambda pressure: np.sqrt(pressure / 2e12))])
    seconds = median_time(lambda: planet.build(q=INDEX_ONE_Q).J(2), 9)
    error = abs(planet.build(q=INDEX_ONE_Q).J(2) / INDEX_ONE_J2 - 1)
    print(f"Building n = 1 from rho(P): {1e3 * seconds:.0f} ms, J2 to {error:.1e}")
    if checkout:
        peer_seconds = median_time(lambda: pytof_J2(checkout), 3)
        peer_error = abs(pytof_J2(checkout) / INDEX_ONE_J2 - 1)
        print(
            f"PyToF, order 7 on 4096 levels: {1e3 * peer_seconds:.0f} ms, J2 to {peer_error:.1e}. "
            f"rubis is {peer_seconds / seconds:.0f} times faster and {peer_error / error:.0f} "
            "times more accurate"
        )


def saturn() -> None:
    fit = SATURN.fit(period=PERIOD)
    at_rest = fit.planet.build(omega=0).source

    def plain() -> object:  # a new model each time, so that nothing is cached in it
        return deform(Model1D(r=at_rest.r, density=at_rest.density), q=fit.model.q)

    unit = median_time(plain, 21)
    print(f"A plain deformation of Saturn: {1e3 * unit:.0f} ms")
    jobs = {
        "The fit of two parameters to Req and J2": (lambda: SATURN.fit(period=PERIOD), 3),
        "All static Love numbers to degree 6": (lambda: love_numbers(fit.model, TETHYS), 9),
    }
    for name, (job, repeats) in jobs.items():
        seconds = median_time(job, repeats)
        print(f"{name}: {1e3 * seconds:.0f} ms, or {seconds / unit:.1f} plain deformations")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--pytof", type=Path, help="checkout of PyToF")
    building(parser.parse_args().pytof)
    saturn()
