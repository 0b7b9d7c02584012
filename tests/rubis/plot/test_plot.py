import re
import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest
from astropy import units
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import LogNorm, Normalize, SymLogNorm
from matplotlib.figure import Figure

from io_formats import read
from rubis import InputError, Shellular, deform, gravity_darkening, plot
from rubis.plot._axes import LABELS
from tests.support.pictures import assert_shows


@pytest.fixture(scope="module")
def star(samples):
    return deform(read(samples / "star.fgong"), 0.8)


@pytest.fixture(scope="module")
def planet(samples):
    return deform(read(samples / "planet_cepam.csv"), period="9.925h")


@pytest.fixture
def ax():
    return Figure(figsize=(6, 5)).add_subplot()


def curves(ax, label):
    (lines,) = (each for each in ax.collections if each.get_label() == label)
    return np.array(lines.get_segments())


def test_section_of_a_maclaurin_spheroid(ax):
    model = deform(read("polytrope:0"), 0.5)
    assert plot.section(model, None, ax=ax, levels=4, flux_lines=3) is ax
    k = model.polar_over_equatorial**2
    s, z = curves(ax, "level surfaces").T
    assert np.sqrt(s * s + z * z / k) / [0.25, 0.5, 0.75] == pytest.approx(1, rel=1e-8)
    s, z = np.abs(curves(ax, "flux lines")).T
    assert s.shape[1] == 12
    assert s / z**k / (s / z**k)[0] == pytest.approx(1, rel=1e-6)


def test_section_colours_every_quadrant_and_layer(planet, ax):
    plot.section(planet, lambda fields: fields.r * np.sin(fields.theta), ax=ax, levels=0)
    points = np.array([[0.6, 0.3], [-0.2, 0.7], [-0.9, -0.1], [0.4, -0.5], [0.03, 0.02]])
    assert_shows(ax, points, np.abs(points[:, 0]) * planet.equatorial_radius)
    (jump,) = curves(ax, "density jumps") * planet.equatorial_radius
    radii = planet.radii(planet.source.discontinuities[0])
    assert jump.max(axis=0) == pytest.approx([radii.equatorial, radii.polar])


def test_section_of_a_shellular_star_shows_the_density_along_its_levels(ax):
    model = deform(read("polytrope:1.5"), 0.4, law=Shellular(lambda level: 2 - level**2))
    norm = plot.section(model, "density_over_mean", ax=ax, levels=0).collections[0].norm
    assert norm.vmin + norm.vmax == pytest.approx(2)
    theta = np.array([0.1, 0.9, 1.5])
    fields = model.at(0.7, theta)
    points = fields.r / model.equatorial_radius * np.array([np.sin(theta), np.cos(theta)])
    assert np.ptp(fields.density_over_mean) > 0.05  # several times the tolerance on colours
    assert_shows(ax, points.T, fields.density_over_mean)


@pytest.mark.parametrize(
    ("field", "options", "scale"),
    [
        ("density", {}, LogNorm),
        ("density", {"log": False}, Normalize),
        ("density", {"norm": LogNorm(1e-3)}, LogNorm),
        ("N2", {"log": True}, SymLogNorm),
        ("angular_velocity", {}, Normalize),
        ("X", {}, Normalize),
    ],
)
def test_section_scales(star, ax, field, options, scale):
    norm = plot.section(star, field, ax=ax, **options).collections[0].norm
    assert type(norm) is scale and norm.vmin < norm.vmax


def test_a_layer_without_values_is_grey(planet, ax):
    plot.section(planet, "temperature", ax=ax, levels=0)
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    column, row = ax.transData.transform((0.03, 0.03)).astype(int)
    assert np.asarray(canvas.buffer_rgba())[::-1][row, column].tolist() == [204, 204, 204, 255]


@pytest.mark.parametrize("inclination", [0, 40, 90])
def test_surface_shows_the_near_side(star, ax, inclination):
    plot.surface(star, ax=ax, inclination=inclination)
    theta, phi, i = np.radians([20, 45, 75]), np.radians(15), np.radians(inclination)
    r = star.at(star.photosphere_level, theta).r / star.equatorial_radius
    x = r * np.sin(theta) * np.sin(phi)
    y = r * (np.cos(theta) * np.sin(i) - np.sin(theta) * np.cos(phi) * np.cos(i))
    assert_shows(ax, np.transpose([x, y]), gravity_darkening(star, theta).effective_temperature)


@pytest.mark.parametrize(("field", "power"), [("flux", 1), ("effective_temperature", 1 / 4)])
def test_darkening_without_a_luminosity_is_relative(ax, field, power):
    """In a slow rotator, von Zeipel's flux goes as gravity: 1 + (4/3) q P2 in the Roche model."""
    q = 1e-3
    slow = deform(read("polytrope:4.9"), q=q)
    degrees, values = plot.darkening(slow, field, ax=ax, color="red").lines[0].get_data()
    P2 = 1.5 * np.cos(np.radians(degrees)) ** 2 - 0.5
    np.testing.assert_allclose((values - 1) / (power * q), 4 / 3 * P2, atol=0.02)
    assert "(" not in ax.get_ylabel()


def test_each_label_names_the_cgs_unit_of_its_field():
    cm, g, s = units.cm, units.g, units.s
    potentials = (f"{kind}_potential" for kind in ("effective", "gravitational", "centrifugal"))
    wanted = {
        **dict.fromkeys(potentials, (cm / s) ** 2),
        **dict.fromkeys(["sound_speed", "radial_velocity"], cm / s),
        **dict.fromkeys(["temperature", "effective_temperature"], units.K),
        "theta": units.rad,
        "r": cm,
        "density": g / cm**3,
        "pressure": g / cm / s**2,
        "enclosed_mass": g,
        "angular_velocity": units.rad / s,
        "effective_gravity": cm / s**2,
        "N2": s**-2,
        "flux": g / s**3,
    }
    shown = {
        field: units.Unit(re.sub(r"[${}]", "", found[1]))
        for field, label in LABELS.items()
        if (found := re.search(r" \((.*)\)$", label))
    }
    assert shown == wanted


def test_profile_marks_the_jump(planet, ax):
    curve, jump = plot.profile(planet, ax=ax).lines
    assert np.array_equal(curve.get_ydata(), planet.source.density)
    assert jump.get_xdata()[0] == planet.source.discontinuities[0]


def test_a_spike_at_the_surface_does_not_flatten_a_profile(star, ax):
    buoyancy = np.where(star.source.r > 0.995 * star.source.radius, -2e3, 1.0)
    assert plot.profile(star.source.replace(buoyancy=buoyancy), "buoyancy", ax=ax) is ax
    assert ax.get_yscale() == "asinh"


def test_the_ticks_of_a_giant_do_not_overprint(star):
    """Its N^2 r/g is of order 1 in the core, and spans six negative decades in the envelope."""
    x = star.source.r / star.source.radius
    giant = star.source.replace(buoyancy=np.where(x < 0.06, 50.0, -(10 ** (12 * x**4 - 9))))
    figure = Figure((4.6, 3.5))
    ax = plot.profile(giant, "buoyancy", ax=figure.add_subplot())
    FigureCanvasAgg(figure).draw()
    boxes = [label.get_window_extent() for label in ax.get_yticklabels()]
    assert len(boxes) > 5
    assert not any(below.overlaps(above) for below, above in pairwise(boxes))


def test_convergence_and_spectrum(star):
    first, second = Figure().subplots(2)
    assert len(plot.convergence(star, ax=first).lines[0].get_xdata()) == star.convergence.iterations
    slow = deform(read("polytrope:4.9"), 0.01)
    degrees, sizes = plot.spectrum(slow, [1], ax=second).lines[0].get_data()
    assert degrees[1] == 2 and sizes[:2] == pytest.approx([1, slow.q / 3], rel=1e-3)


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda model: plot.section(model.source), "needs a Model2D"),
        (lambda model: plot.section(model, "colour"), "unknown field 'colour'.*density"),
        (lambda model: plot.section(model, lambda fields: np.nan), "no finite value"),
        (lambda model: plot.section(model, levels=[2]), "level"),
        (lambda model: plot.section(model, flux_lines=-1), "flux_lines must be a whole number"),
        (lambda model: plot.surface(model, "density"), "unknown field"),
        (lambda model: plot.surface(model, inclination=200), "between 0 and 180"),
        (lambda model: plot.profile(model, "angular_velocity"), "has no 'angular_velocity'"),
        (lambda model: plot.summary_figure("star.fgong"), "Model1D or a Model2D"),
    ],
)
def test_bad_arguments(star, draw, message):
    with pytest.raises(InputError, match=message):
        draw(star)


def test_summary_panels(star, planet):
    def labels(model, **options):
        axes = plot.summary_figure(model, **options).axes
        return " ".join(ax.get_title() + ax.get_ylabel() for ax in axes)

    assert "flux lines" in labels(star)
    assert "flux lines" not in labels(planet)
    assert "Rotation" in labels(deform(read("polytrope:1"), 0.2, law="lorentzian:1"))
    assert "Rotation" not in labels(deform(read("polytrope:1"), 0, law="lorentzian:1"))
    assert "Gamma" in labels(star.source)
    assert "25° from the axis" in labels(star, inclination=25)


@pytest.mark.parametrize(("name", "start"), [("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF")])
def test_save_summary(samples, tmp_path, name, start):
    model, path = read(samples / "planet.txt"), tmp_path / name
    path.write_text("mine")
    with pytest.raises(InputError, match="exists"):
        plot.save_summary(model, path)
    assert path.read_text() == "mine"
    plot.save_summary(model, path, force=True)
    assert path.read_bytes().startswith(start) and list(tmp_path.iterdir()) == [path]


def test_refused_places(samples, tmp_path):
    source = tmp_path / "model.png"
    source.write_bytes((samples / "planet.txt").read_bytes())
    for name, message in [("a.doc", "must end in"), ("no/a.png", "folder"), (source, "an input")]:
        with pytest.raises(InputError, match=message):
            plot.save_summary(read(source), tmp_path / name, force=True)
    assert list(tmp_path.iterdir()) == [source]


def test_missing_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(InputError, match='pip install "matplotlib'):
        plot.profile(read("polytrope:1"))


def test_imports_are_lazy_and_pyplot_is_left_alone(samples):
    script = """
import sys, io_formats, rubis
assert "rubis.plot" not in sys.modules
import rubis.plot
assert not {"matplotlib", "rubis.modes"} & set(sys.modules)
model = rubis.deform(io_formats.read("polytrope:1"), 0.3)
rubis.plot.summary_figure(model)
assert not {"matplotlib.pyplot", "rubis.modes"} & set(sys.modules)
assert rubis.plot.profile(model).figure.number == 1
"""
    subprocess.run([sys.executable, "-c", script], check=True, cwd=samples.parent)
