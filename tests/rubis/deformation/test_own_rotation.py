"""Models that already rotate, taken to another rate."""

import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st
from pytest import approx

import io_formats
from rubis import Model1D, Polytrope, RubisWarning, Shellular, deform, highest_omega
from tests.support.bodies import polytrope, spinning
from tests.support.strategies import quick

SIZES = ("mass", "equatorial_radius", "polar_radius")


def reduced(body, column=False):
    """The body as a 1D code would write it: volume means against the equal-volume radius."""
    source = body.source
    mu, weights = np.polynomial.legendre.leggauss(60)
    fields = body.at((source.r / source.radius)[:, None], np.arccos(mu))
    columns = {"r": np.cbrt(fields.r**3 @ weights / 2), "pressure": fields.pressure[:, 0]}
    if column:
        columns["angular_velocity"] = fields.angular_velocity[:, 0]
    if source.gamma1 is not None:
        columns["gamma1"] = source.gamma1
    return Model1D(density=source.density, **columns)


def sizes(body):
    return [getattr(body, name) for name in SIZES]


@st.composite
def bodies(draw):
    index = st.floats(0.5, 3.5)
    if draw(st.booleans()):
        layers = Polytrope(indices=[draw(index)])
    else:
        interface, jump = draw(st.floats(-3, -0.3)), draw(st.floats(0.4, 0.9))
        indices = [draw(st.floats(0.5, 2)), draw(st.floats(0.5, 2))]
        layers = Polytrope(indices=indices, log_pressures=[interface, -8], density_jumps=[jump])
    return Model1D.from_polytrope(layers, points=600)


STIFF = Polytrope(indices=[0.5, 0.5], log_pressures=[-3, -8], density_jumps=[0.5])
LAWS = st.sampled_from(["solid", "lorentzian:0.4", Shellular(lambda level: 1.5 - 0.5 * level**2)])


@settings(quick, max_examples=15)
@given(bodies(), st.floats(0.25, 0.7), LAWS, st.sampled_from([0.0, 0.15, 0.5, 0.85]))
@example(Model1D.from_polytrope(STIFF, points=600), 0.5, "solid", 0.5)
@example(Model1D.from_polytrope(STIFF, points=600), 0.5, Shellular(lambda x: 1.5 - x * x / 2), 0.5)
def test_a_second_deformation_is_the_direct_one(model, first, law, second):
    rotating = reduced(deform(model, first, law=law), column=isinstance(law, Shellular))
    # On cylinders, a nearly uniform body can lack less gravity outside than inside. With no
    # column to say so, that cannot be told from a wrong G, and the reader warns of it instead.
    assume(rotating.rotating or law != "lorentzian:0.4")
    again = deform(rotating, second, preserve="barotrope")
    direct = deform(model, second)
    assert sizes(again) == approx(sizes(direct), rel=1e-5)
    assert again.J(2) == approx(direct.J(2), rel=1e-4, abs=0)


@pytest.mark.parametrize("solver", ["spherical", "spheroidal"])
@pytest.mark.parametrize("rate", [{"omega": 0}, {"velocity": "0km/s"}, {"period": "8h"}])
def test_auto_keeps_the_barotrope_at_another_rate(rate, solver):
    again = deform(reduced(spinning(3, 0.7)), **rate, solver=solver, tolerance=1e-6)
    assert sizes(again) == approx(sizes(deform(polytrope(3), **rate)), rel=1e-5)
    assert again.preserve == "barotrope" and "not at this rate" in again.notes[0]
    assert abs(again.virial) < 1e-6


@pytest.mark.parametrize("form", ["omega", "period", "velocity"])
@pytest.mark.parametrize(
    ("factor", "kept"), [(1, "volume"), (1.04, "volume"), (1.06, "barotrope"), (0.94, "barotrope")]
)
def test_auto_keeps_the_volume_within_five_per_cent_of_the_own_rate(form, factor, kept):
    first = spinning(3, 0.5)
    model = reduced(first)
    faster = deform(model, period=f"{first.period / factor}s", preserve="volume", tolerance=1e-5)
    rate = {
        "omega": faster.omega,
        "period": f"{faster.period}s",
        "velocity": f"{faster.velocity}cm/s",
    }
    again = deform(model, **{form: rate[form]}, tolerance=1e-5)
    assert again.preserve == kept
    assert ("at about this rate" in again.notes[0]) == (kept == "volume")


def test_the_two_modes_agree_at_the_own_rate():
    first = deform(polytrope(3), 0.5, law=Shellular(lambda level: 2 - level**2))
    model = reduced(first, column=True)
    volume, barotrope = (
        deform(model, law="shellular", preserve=each) for each in ("auto", "barotrope")
    )
    assert volume.preserve == "volume"
    assert sizes(volume) == approx(sizes(first), rel=1e-7)
    assert sizes(barotrope) == approx(sizes(first), rel=1e-5)


@pytest.mark.parametrize(("column", "least_seen"), [(False, 1e-3), (True, 2e-4)])
def test_no_cliff_where_a_slow_rotation_is_first_seen(column, least_seen):
    """What is left is the share of gravity below which a model is taken as static."""
    models = [reduced(spinning(3, omega), column) for omega in (0.0002, 0.03, 0.05, 0.08)]
    assert not models[0].rotating and models[-1].rotating
    for model in models:
        assert sizes(deform(model, 0.6)) == approx(sizes(spinning(3, 0.6)), rel=least_seen)


def test_noise_in_the_pressure_does_not_reach_the_shape():
    model = reduced(spinning(3, 0.5), column=True)
    noise = 1 + 1e-5 * np.random.default_rng(1).standard_normal(model.r.size)
    again = deform(model.replace(pressure=model.pressure * noise), 0.8)
    assert sizes(again) == approx(sizes(spinning(3, 0.8)), rel=1e-4)
    assert again.convergence.reached and again.convergence.elements < 30


@pytest.mark.parametrize("omega", [0, 0.8])
@pytest.mark.parametrize("with_buoyancy", [False, True])
def test_the_carried_fields_are_those_of_the_direct_body(omega, with_buoyancy):
    source = polytrope(3).with_gamma1(5 / 3)
    first, direct = deform(source, 0.6), deform(source, omega)
    model = reduced(first)
    if with_buoyancy:  # A = (1/Gamma1 - 3/4) dlnP/dlnr
        slope = np.gradient(model.pressure**0.25, model.r) / np.maximum(model.pressure**0.25, 1e-9)
        model = model.replace(buoyancy=np.append(-0.6 * model.r * slope, 0)[:-1].clip(0, 1e8))
    rows = np.arange(100, 900, 100)
    found = deform(model, omega).at(model.r[rows] / model.radius, 1.0)
    exact = direct.at(source.r[rows] / source.radius, 1.0)
    for name in ("r", "pressure", "sound_speed", "effective_gravity", "N2"):
        assert getattr(found, name) == approx(getattr(exact, name), rel=1e-4, abs=0), name


def test_break_up_is_that_of_the_barotrope():
    assert highest_omega(reduced(spinning(1, 0.6))) == approx(highest_omega(polytrope(1)), abs=5e-4)


def test_a_star_at_break_up_can_be_brought_to_rest(shared):
    with pytest.warns():
        model = io_formats.read(shared / "faults/fast_rotator.profile")
    rest = deform(model, 0, tolerance=1e-7)
    assert rest.radius_ratio < 0.8 and abs(rest.virial) < 1e-7


def test_a_column_that_the_structure_ignores_is_said_to_be_so():
    model = reduced(spinning(3, 0)).replace(angular_velocity=np.full(polytrope(3).r.size, 1e-4))
    body = deform(model, law="shellular")
    assert body.preserve == "barotrope" and "taken as static" in body.notes[0]


@pytest.mark.parametrize("preserve", ["barotrope", "volume"])
def test_the_sound_speed_is_the_files_even_where_that_is_not_hydrostatic(samples, preserve):
    model = io_formats.read(samples / "star.fgong")
    level = model.r / model.radius
    model = model.replace(pressure=model.pressure * np.where(level > 0.99, 1.3, 1))
    own = np.sqrt(model.gamma1 * model.pressure / model.density)
    assert deform(model, 0.6, preserve=preserve).at(level, 1.0).sound_speed == approx(
        own, rel=1e-12
    )


def test_a_shellular_body_keeps_the_files_gamma1_times_pressure(samples):
    model = io_formats.read(samples / "star.fgong")
    body = deform(model, 0.6, law=Shellular(lambda level: 2 - level**2), tolerance=1e-6)
    fields = body.at(model.r / model.radius, np.pi / 2)
    assert fields.density_over_mean.max() > 1.05
    assert fields.density * fields.sound_speed**2 == approx(
        model.gamma1 * model.pressure, rel=1e-10
    )


def test_an_atmosphere_that_is_not_hydrostatic_is_not_taken_for_rotation():
    model = reduced(spinning(3, 0.5), column=True)
    photosphere = model.r[np.searchsorted(model.r, 0.98 * model.radius)]
    thinner = np.exp(-30 * np.maximum(model.r - photosphere, 0) / model.radius)
    again = deform(model.replace(pressure=model.pressure * thinner, photosphere=photosphere), 0)
    assert sizes(again) == approx(sizes(spinning(3, 0)), rel=2e-5)


def test_errors_of_the_pressure_in_a_core_that_rotation_hardly_supports():
    """Rotation bears 1e-5 of gravity there, and the pressure errs by ten times that."""
    model = reduced(spinning(4, 0.1), column=True)
    noise = 1 + 1e-6 * np.random.default_rng(1).standard_normal(model.r.size)
    error = 1 + 1e-4 * np.exp(-((model.r / model.radius / 0.1) ** 2))
    again = deform(model.replace(pressure=model.pressure * noise * error), 0)
    assert sizes(again) == approx(sizes(spinning(4, 0)), rel=2e-5)


def test_a_file_that_cannot_tell_its_rate_does_not_own_every_rate():
    first = deform(polytrope(3), 0.4, law="lorentzian:2", tolerance=1e-6)
    model = reduced(first)
    assert model.own_rotation.uncertainty > 0.25
    with pytest.warns(RubisWarning, match="rotates differentially, or is not hydrostatic"):
        again = deform(model, period=f"{model.own_rotation.period / 0.75}s", tolerance=1e-6)
    assert again.preserve == "barotrope"
