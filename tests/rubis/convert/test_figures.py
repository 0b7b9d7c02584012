"""Every number of the JSON, the report and the summary, against a value from elsewhere."""

import math
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from astropy import constants, units
from astropy.table import QTable

import io_formats
import rubis
from tests.support.command import figures

G, KM = 6.6743e-8, 1e5
MSUN, RSUN, MJUP, RJUP = (
    getattr(constants, n).cgs.value for n in ("M_sun", "R_sun", "M_jup", "R_jup")
)
MASS, RADIUS, REFERENCE = 2e30, 7e9, 8e9
DEGREES = range(2, 16, 2)


def close(expected, rel):
    return pytest.approx(expected, rel=rel, abs=0)


def maclaurin(e):
    """The spheroid with the density and the central pressure of the sphere (Chandrasekhar 1969)."""
    ratio, density = math.sqrt(1 - e * e), MASS / (4 / 3 * math.pi * RADIUS**3)
    A3 = 2 / e**2 - 2 * ratio * math.asin(e) / e**3
    A1 = 1 - A3 / 2
    c = RADIUS * math.sqrt(2 / 3 / A3)
    a = c / ratio
    rate = math.sqrt(2 * math.pi * G * density * (A1 - ratio**2 * A3))
    volume = 4 / 3 * math.pi * a * a * c
    mass = density * volume
    inertia, keplerian = 0.4 * mass * a * a, math.sqrt(G * mass / a**3)
    kinetic, potential = inertia * rate**2 / 2, -0.6 * G * mass**2 * math.asin(e) / (e * a)
    polar_gravity = 2 * math.pi * G * density * A3 * c
    return SimpleNamespace(
        density=density,
        central_pressure=math.pi * G * (density * c) ** 2 * A3,
        gravity={"polar": polar_gravity, "equatorial": polar_gravity * ratio},
        energies=[kinetic, potential, -(2 * kinetic + potential) / 3],
        J={
            n: (-1) ** (n // 2 + 1) * 3 * (e * a / REFERENCE) ** n / ((n + 1) * (n + 3))
            for n in DEGREES
        },
        keys={
            "omega": rate / keplerian,
            "q": (rate / keplerian) ** 2,
            "period": 2 * math.pi / rate,
            "velocity": rate * a,
            "angular_velocity": rate,
            "keplerian_angular_velocity": keplerian,
            "polar_over_equatorial": ratio,
            "flattening": 1 - ratio,
            "mass_ratio": mass / MASS,
            "radius_ratio": a / RADIUS,
            "mass": mass,
            "equatorial_radius": a,
            "polar_radius": c,
            "mean_radius": (a * a * c) ** (1 / 3),
            "volume": volume,
            "moment_of_inertia": inertia,
            "moment_of_inertia_factor": 0.4 * (a / REFERENCE) ** 2,
            "angular_momentum": inertia * rate,
            "t_over_w": -kinetic / potential,
            "reference_radius": REFERENCE,
        },
    )


EXACT = maclaurin(0.6)
SPHEROID = ("polytrope:0", "--mass", MASS, "--radius", RADIUS, "--q", EXACT.keys["q"])
SPHEROID += ("--reference-radius", "8e4km", "--darkening", "--tolerance", "1e-11")


def test_the_json_of_a_maclaurin_spheroid(run):
    record = run(*SPHEROID, "--json").record
    assert {key: record[key] for key in EXACT.keys} == close(EXACT.keys, 1e-9)
    assert record["J"] == close({str(n): EXACT.J[n] for n in DEGREES}, 1e-5)
    assert record["darkening"]["effective_gravity"] == close(EXACT.gravity, 1e-7)
    names = ("kinetic_energy", "gravitational_energy", "pressure_integral")
    assert [record["virial_terms"][name] for name in names] == close(EXACT.energies, 1e-9)
    assert record["virial_terms"]["surface_term"] == 0 and abs(record["virial"]) < 1e-10
    wanted = {"mass": MASS, "radius": RADIUS, "central_density": EXACT.density, "G": G}
    assert {key: record["input"][key] for key in wanted} == close(wanted, 1e-12)


def test_the_report_of_a_maclaurin_spheroid(run):
    shown, exact = figures(run(*SPHEROID, "--verbose").out), SimpleNamespace(**EXACT.keys)
    radii = exact.equatorial_radius, exact.polar_radius, exact.mean_radius
    wanted = {
        ("2D", "omega"): [exact.omega, exact.q],
        ("2D", "equatorial period"): [exact.period, exact.period / 3600],
        ("2D", "angular velocity"): [exact.angular_velocity],
        ("2D", "equatorial velocity"): [exact.velocity / KM],
        ("2D", "equatorial radius"): [radii[0] / RJUP, exact.radius_ratio],
        ("2D", "polar radius"): [radii[1] / RJUP, 0.8],
        ("2D", "flattening"): [0.2, 1, 5],
        ("2D", "mass"): [exact.mass / MJUP, exact.mass_ratio],
        ("2D", "volume"): [exact.volume],
        ("2D", "angular momentum"): [exact.angular_momentum],
        ("2D", "kinetic energy"): [exact.t_over_w],
        ("Gravity", "reference radius"): [8e4],
        ("Gravity", "moment of inertia"): [exact.moment_of_inertia_factor, exact.moment_of_inertia],
        ("Radii", "surface"): [radius / KM for radius in radii],
        ("1D", "mass"): [MASS / MJUP, MASS],
        ("1D", "radius"): [RADIUS / RJUP, RADIUS / KM],
        ("1D", "central density"): [EXACT.density],
        ("1D", "G"): [G],
        ("Accuracy", "kinetic energy T"): EXACT.energies[:1],
        ("Accuracy", "potential energy W"): EXACT.energies[1:2],
        ("Accuracy", "pressure integral U"): EXACT.energies[2:],
        ("Accuracy", "surface term S"): [0],
    }
    for key, numbers in wanted.items():
        assert shown[key][: len(numbers)] == close(numbers, 1e-6), key
    assert [shown["Gravity", f"J{n}"][0] for n in DEGREES] == close([*EXACT.J.values()], 1e-5)
    assert shown["Gravity", "effective gravity"] == close([*EXACT.gravity.values()], 1e-4)


def test_the_units_that_the_report_names(run):
    done, exact = run(*SPHEROID, "--verbose"), SimpleNamespace(**EXACT.keys)
    wanted = {
        "equatorial period # s (# h)": [exact.period, exact.period / 3600],
        "angular velocity # rad/s": [exact.angular_velocity],
        "equatorial velocity # km/s": [exact.velocity / KM],
        "equatorial radius # Rjup": [exact.equatorial_radius / RJUP],
        "polar radius # Rjup": [exact.polar_radius / RJUP],
        "mass # Mjup, # times": [exact.mass / MJUP, exact.mass_ratio],
        "volume # cm3": [exact.volume],
        "angular momentum # g cm2/s": [exact.angular_momentum],
        "# cm/s2 at the pole, # cm/s2 on the equator": [*EXACT.gravity.values()],
        "Rref = # km": [REFERENCE / KM],
        "# M Rref^2 = # g cm2": [exact.moment_of_inertia_factor, exact.moment_of_inertia],
        "Radii in km equatorial polar mean surface #": [exact.equatorial_radius / KM],
        "mass # Mjup (# g)": [MASS / MJUP, MASS],
        "radius # Rjup (# km)": [RADIUS / RJUP, RADIUS / KM],
        "central density # g/cm3": [EXACT.density],
        "T # erg potential energy W # erg pressure integral U # erg": EXACT.energies,
    }
    for phrase, numbers in wanted.items():
        assert done.says(phrase) == close(numbers, 1e-4), phrase


@pytest.mark.parametrize("name", ["grid.ecsv", "grid.fits"])
def test_the_summary_and_the_grid_report_of_a_maclaurin_spheroid(run, name):
    done = run(*SPHEROID, "--summary", name)
    (row,) = QTable.read(name)
    exact = SimpleNamespace(**EXACT.keys)
    g, cm, s = units.g, units.cm, units.s
    wanted = {
        **{key: EXACT.keys[key] for key in ("omega", "q", "mass_ratio", "radius_ratio")},
        **{key: EXACT.keys[key] for key in ("polar_over_equatorial", "t_over_w")},
        **{key: value * cm for key, value in EXACT.keys.items() if key.endswith("_radius")},
        **{f"J{n}": EXACT.J[n] for n in DEGREES},
        **{f"{end}_effective_gravity": value * cm / s**2 for end, value in EXACT.gravity.items()},
        "requested_q": exact.q,
        "input_mass": MASS * g,
        "input_radius": RADIUS * cm,
        "input_central_density": EXACT.density * g / cm**3,
        "input_G": constants.G,
        "period": exact.period * s,
        "velocity": exact.velocity * cm / s,
        "angular_velocity": exact.angular_velocity * units.rad / s,
        "mass": exact.mass * g,
        "moment_of_inertia": exact.moment_of_inertia * g * cm**2,
        "angular_momentum": exact.angular_momentum * g * cm**2 / s,
    }
    for key, value in wanted.items():
        assert units.Quantity(row[key] / value).to_value("") == close(1, 1e-5), key
    assert f"omega = {exact.omega:.6g}, Rpol/Req = 0.80000, " in done.prose
    assert f"M/M1D = {exact.mass_ratio:.5f}, J2 = {EXACT.J[2]:.4e}" in done.prose
    at_rest = run(*SPHEROID[:5], "--summary", name).prose
    assert f"M = {MASS / MJUP:.5g} Mjup, R = {RADIUS / RJUP:.5g} Rjup, 0 density jumps" in at_rest


def test_the_solver_s_figures_are_those_of_the_run(run, samples):
    changes = []
    body = rubis.deform(
        io_formats.read(samples / "star.fgong"),
        0.5,
        degree=18,
        tolerance=1e-6,
        progress=lambda _, change: changes.append(change),
    )
    mesh, error = body.convergence, body.convergence.error
    arguments = (samples / "star.fgong", "--omega", 0.5, "--degree", 18, "--tolerance", "1e-6")
    record = run(*arguments, "--json", "--summary", "a.ecsv").record
    wanted = {"degree": 18, "elements": mesh.elements, "order": mesh.order, "tolerance": 1e-6}
    wanted |= {"iterations": len(changes), "error_estimate": error, "virial": body.virial}
    assert {key: record[key] for key in wanted} == close(wanted, 1e-3)
    assert record["history"] == close(changes, 1e-3)
    surface = body.source.surface_pressure * 3 * record["volume"]
    assert record["virial_terms"]["surface_term"] == close(surface, 1e-9)
    (row,) = QTable.read("a.ecsv")
    for key in ("iterations", "error_estimate", "virial"):
        assert row[key] == record[key]
    assert row["seconds"] == record["seconds"] * units.s and 0 < record["seconds"] < 60
    shown = figures(run(*arguments, "--verbose").out)
    assert shown["Accuracy", "mesh"] == [18, mesh.elements, mesh.order]
    assert shown["Accuracy", "iterations"] == [len(changes)]
    assert shown["Accuracy", "change in each"] == close(changes, 0.35)
    assert shown["Accuracy", "estimated error"] == close([error, 1e-6], 0.05)
    assert shown["Accuracy", "virial residual"][0] == close(body.virial, 0.05)
    assert shown["Accuracy", "surface term S"] == close([surface], 1e-6)


def test_a_star_against_its_file_and_the_roche_model(run, samples):
    file = pytest.importorskip("tomso.fgong").load_fgong(str(samples / "star.fgong"))
    arguments = (samples / "star.fgong", "--omega", 0.5, "--darkening", "--highest-omega")
    record = run(*arguments, "--json", "--summary", "a.ecsv").record
    shown, (row,) = figures(run(*arguments).out), QTable.read("a.ecsv")
    wanted = {"points": len(file.r), "photosphere": file.R, "luminosity": file.L}
    assert {key: record["input"][key] for key in wanted} == close(wanted, 1e-8)
    assert shown["1D", "format"][-1] == len(file.r)
    assert shown["1D", "mass"] == close([file.M / MSUN, file.M], 1e-6)
    assert shown["1D", "photospheric radius"] == close([file.R / RSUN, file.R / KM], 1e-6)
    # So condensed a star is within a few times its J2 of the Roche model.
    photosphere = record["photosphere"]
    assert photosphere["level"] == close(file.R / file.r.max(), 1e-8)
    a, c, mean = (photosphere[kind] for kind in ("equatorial", "polar", "mean"))
    q = record["angular_velocity"] ** 2 * a**3 / (G * record["mass"])
    assert a / c == close(1 + q / 2, 3e-3) and mean == close((a * a * c) ** (1 / 3), 1e-2)
    assert record["velocity"] == close(record["angular_velocity"] * a, 1e-12)
    assert shown["Radii", "photosphere"] == close([a / KM, c / KM, mean / KM], 1e-8)
    highest = [record["highest_omega"], row["highest_omega"], *shown["Fastest", "highest omega"]]
    in_grid = run(samples / "star.fgong", "--highest-omega", "--summary", "b.ecsv").prose
    highest.append(float(in_grid.split("highest omega = ")[1].split()[0]))
    assert all(1 < omega < 1.002 for omega in highest)
    # Espinosa Lara & Rieutord (2011), equations 27 and 28: the flux over L g/(4 pi G M).
    # They put all the mass at the centre, which moves the flux by some 5 % (see the manual), while
    # the pole and the equator differ by 56 %.
    gravity = G * record["mass"] * np.array([1 / c**2, (1 - q) / a**2])
    excess = np.array([math.exp(2 / 3 * q * (c / a) ** 3), (1 - q) ** (-2 / 3)])
    flux = file.L / (4 * math.pi * G * record["mass"]) * excess * gravity
    temperature = (flux / constants.sigma_sb.cgs.value) ** 0.25
    relative = flux / (file.L / (4 * math.pi * mean**2))
    for key, label, exact, error in (
        ("effective_temperature", "effective temperature", temperature, 0.02),
        ("effective_gravity", "effective gravity", gravity, 0.01),
        ("relative_flux", "flux over its mean", relative, 0.08),
    ):
        ends = record["darkening"][key]
        assert [ends["polar"], ends["equatorial"]] == close(exact, error), key
        assert shown["Gravity", label] == close(exact, error), key
    ends = [row[f"{end}_effective_temperature"].to_value("K") for end in ("polar", "equatorial")]
    assert ends == close(temperature, 0.02)


def test_a_core_against_clairaut_s_theory(run):
    core, mantle, x, q = 12.0, 4.0, 0.5, 1e-4
    Path("layers.txt").write_text(f"0 {core}\n{x * 6e8} {core}\n{x * 6e8} {mantle}\n6e8 {mantle}\n")
    step, mean = core - mantle, mantle + (core - mantle) * x**3
    balance = [[core - 0.6 * step, -0.6 * mantle], [-0.6 * step * x**5, mean - 0.6 * mantle]]
    flattening = np.linalg.solve(balance, [q / 2 * mean] * 2)[0]
    exact = x * 6e8 * np.array([1 + flattening / 3, 1 - 2 * flattening / 3, 1])
    arguments = ("layers.txt", "--columns", "r=1:cm,rho=2:g/cm3", "--q", q, "--preserve", "volume")
    record, shown = run(*arguments, "--json").record, figures(run(*arguments).out)
    (jump,) = record["jumps"]
    assert [jump[kind] for kind in ("equatorial", "polar", "mean")] == close(exact, 1e-7)
    assert [jump["level"]] == record["input"]["discontinuities"] == close([x], 1e-12)
    assert shown["Radii", "jump at 0.500000"] == close(exact / KM, 1e-7)
    assert shown["1D", "density jumps"] == [1, x]


@pytest.mark.parametrize("origin", ["uniform", "column"])
def test_the_own_rotation_of_a_spheroid_reduced_to_1d(run, origin):
    exact = maclaurin(0.3)
    radius, rate = exact.keys["mean_radius"], exact.keys["angular_velocity"]
    x = np.linspace(0, 1, 200)
    columns = [
        x * radius,
        exact.density + 0 * x,
        exact.central_pressure * (1 - x * x),
        rate + 0 * x,
    ]
    np.savetxt("spun.txt", np.transpose(columns))
    names = "r=1:cm,rho=2:g/cm3,P=3:dyn/cm2" + ",Omega=4:rad/s" * (origin == "column")
    arguments = ("spun.txt", "--columns", names, "--gravitational-constant", G)
    source, shown = run(*arguments, "--json").record["input"], figures(run(*arguments).out)
    own, period = source["own_rotation"], 2 * math.pi / rate
    support = 1 - exact.central_pressure / (2 / 3 * math.pi * G * (exact.density * radius) ** 2)
    assert own["origin"] == origin and source["rotating"]
    assert [own["angular_velocity"], own["period"]] == close([rate, period], 5e-3)
    assert [own["support"], source["hydrostatic_residual"]] == close([support] * 2, 1e-2)
    assert shown["1D", "own rotation"][0] == close(period / 3600, 5e-3)
    assert shown["1D", "own rotation"][1:] == close(
        [100 * own["uncertainty"]][: origin == "uniform"], 0.05
    )
    assert shown["1D", "centrifugal support"] == close([100 * support], 0.03)
    run(*arguments, "--summary", "a.ecsv")
    assert QTable.read("a.ecsv")["input_period"].to_value("s") == close([period], 5e-3)


@pytest.mark.filterwarnings("ignore:the law 'model' is constant on cylinders")
def test_the_misfit_of_a_law_and_the_residual_of_the_balance(run, samples):
    path = samples / "rotating_star.osc"
    misfit = rubis.deform(io_formats.read(path), law="model", tolerance=1e-5).law_misfit
    arguments = (path, "--law", "model", "--tolerance", 1e-5)
    assert figures(run(*arguments).out)["2D", "misfit of the law"] == close([misfit], 0.05)
    assert run(*arguments, "--json", "--summary", "a.ecsv").record["law_misfit"] == close(
        misfit, 1e-6
    )
    assert QTable.read("a.ecsv")["law_misfit"][0] == close(misfit, 1e-6)
    x = np.linspace(0, 1, 200)  # a uniform sphere, whose pressure is too high by 3e-4
    np.savetxt(
        "a.txt", np.transpose([x * 1e9, 1 + 0 * x, 1.0003e18 * 2 / 3 * math.pi * G * (1 - x * x)])
    )
    done = run(
        "a.txt", "--columns", "r=1:cm,rho=2:g/cm3,P=3:dyn/cm2", "--gravitational-constant", G
    )
    assert figures(done.out)["1D", "hydrostatic balance"] == close([3e-4], 0.02)


def test_the_precursor_of_homologous_stars(run, samples):
    """The samples are one star at three masses, so rotation adds the same share to each."""
    growth = run(samples / "LOGS/profile1.data", "--omega", 0.5, "--json").record["mass_ratio"]
    search = (samples / "LOGS", "--omega", 0.5, "--target-mass", "1.9Msun")
    found, shown = run(*search, "--json").record["precursor"], figures(run(*search).out)
    assert [found["target_mass"], found["mass"]] == close([1.9 * MSUN, 1.9 * MSUN / growth], 1e-6)
    assert [model["mass"] for model in found["bracket"]] == close([1.8 * MSUN, 2 * MSUN], 1e-6)
    assert shown["Target", "wanted in 2D"] == close([1.9, 1.9 * MSUN], 1e-6)
    assert shown["Target", "precursor in 1D"] == close([1.9 / growth, 1.9 * MSUN / growth], 1e-6)
    assert shown["Target", "interpolated from"] == close([1.8, 2], 1e-6)
    error = found["error_estimate"] / found["mass"]
    assert error < 1e-6 and shown["Target", "estimated error"] == close([error], 0.35)
