import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rubis import Model1D

R = 7e9


def smooth(x):
    """Density and a pressure that falls faster, with an atmosphere of scale height 0.002."""
    density = 4 * np.exp(-2 * x * x - np.exp((x - 1) / 0.01) * 5)
    return density, 4e13 * (density / 4) ** 1.6


def layered(x, at, ratio, gap=0.0):
    """Rows with a pair at `at` and `at + gap`, below which density is `ratio` times higher."""
    x = np.sort(np.append(x[np.abs(x - at) > 3 * gap + 1e-12], [at, at + gap]))
    density, pressure = smooth(x)
    density[: np.searchsorted(x, at) + 1] *= ratio
    return {"r": x * R, "density": density, "pressure": pressure}


def jumps(columns, with_pressure=True):
    model = Model1D(**{**columns, **({} if with_pressure else {"pressure": None})})
    assert model.replace() == model
    return model.discontinuities


def digits(values, count):
    return np.array([float(f"{value:.{count - 1}e}") for value in values])


@pytest.fixture(params=[True, False], ids=["pressure", "no pressure"])
def with_pressure(request):
    return request.param


@pytest.mark.parametrize("ratio", [4.0, 1.03, 0.5])
@pytest.mark.parametrize("gap", [0.0, 2.5e-7, 1e-5])
@pytest.mark.parametrize("rows", [12, 400, 3000])
def test_a_step_at_one_pressure_is_a_jump(ratio, gap, rows, with_pressure):
    columns = layered(np.linspace(0, 1, rows), 0.4321, ratio, gap)
    assert jumps(columns, with_pressure) == pytest.approx([0.4321 + gap / 2], abs=1e-12)


def test_an_unchanged_pressure_vouches_for_a_step_smaller_than_its_neighbours():
    assert jumps(layered(np.linspace(0, 1, 1001), 0.5, 1.0005)) == (0.5,)


@pytest.mark.parametrize("decimals", [4, 5])
def test_radii_one_last_digit_apart_are_equal(decimals, with_pressure):
    unit = 10.0**-decimals
    x = np.unique(np.round(np.r_[0:0.39:0.01, 0.39 : 0.41 : 2 * unit, 0.41:1.001:0.01], decimals))
    x = np.sort(np.append(x, 0.4 + unit))
    density, pressure = smooth(x)
    columns = {"r": x * R, "density": np.where(x <= 0.4, 1.1, 1) * density, "pressure": pressure}
    assert jumps(columns, with_pressure) == pytest.approx([0.4 + unit / 2])


@pytest.mark.parametrize("decimals", [3, 4, 5])
@pytest.mark.parametrize("count", [3, 4, 8])
def test_rounding_makes_no_jump(decimals, count, with_pressure):
    x = np.sin(np.linspace(0, np.pi / 2, 4000))
    density, pressure = (digits(column, count) for column in smooth(x))
    columns = {"r": np.round(x, decimals) * R, "density": density, "pressure": pressure}
    assert jumps(columns, with_pressure) == ()


def test_a_large_step_is_no_jump_where_all_steps_are_large(with_pressure):
    x = np.r_[0:0.999:100j, 0.999001:0.99903:30j]
    density = np.exp(-x - 0.3 * np.maximum(np.arange(x.size) - 99, 0))
    columns = {"r": x * R, "density": density, "pressure": density**1.4}
    assert jumps(columns, with_pressure) == ()


def test_a_step_across_an_ordinary_cell_of_a_giant_core_is_no_jump(with_pressure):
    x = np.append(0, np.geomspace(1e-6, 1, 900))
    density = np.where(x < 1e-4, 2, 1) / (1 + (x / 1e-3) ** 2)
    columns = {"r": x * 1e13, "density": density, "pressure": 1 / (1 + (x / 1e-3) ** 3)}
    assert jumps(columns, with_pressure) == ()


def test_a_repeated_radius_need_not_be_a_jump(with_pressure):
    columns = layered(np.linspace(0, 1, 50), 0.3, 1.000002)
    assert jumps(columns, with_pressure) == ()
    assert "1 row(s) that repeat a radius" in Model1D(**columns).provenance.repairs[0]


def test_a_layer_can_be_two_rows_thick(with_pressure):
    x = np.r_[0:0.5:20j, 0.5, 0.5 + 1e-11, 0.5 + 1e-11 : 1 : 20j]
    density, pressure = smooth(x)
    density *= np.r_[[1.2] * 20, 1.1, 1.1, [1.0] * 20]
    found = jumps({"r": x * R, "density": density, "pressure": pressure}, with_pressure)
    assert found == pytest.approx([0.5, 0.5 + 1e-11], abs=1e-15)


def test_uniform_layers_keep_a_small_jump():
    r = np.array([0, 0.3, 0.3, 0.6, 0.6, 1]) * R
    assert jumps({"r": r, "density": [5, 5, 4.98, 4.98, 4.96, 4.96]}) == pytest.approx([0.3, 0.6])


def test_rows_that_stand_for_no_volume_are_dropped():
    r = np.array([0, 0, 0.5, 0.5, 0.5, 1, 1]) * R
    model = Model1D(r=r, density=[20, 9, 9, 6, 3, 3, 0])
    assert model.density.tolist() == [9, 9, 3, 3]
    assert model.provenance.repairs == ("3 row(s) of a layer without thickness dropped",)


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(
    rows=st.integers(10, 300),
    at=st.floats(0.1, 0.85),
    ratio=st.floats(1.05, 5) | st.floats(0.3, 0.95),
    gap=st.sampled_from([0.0, 1e-9, 1e-5]),
    unit=st.floats(-9, 9),
    twice=st.floats(0, 0.999),
    step=st.sampled_from([1, -1]),
)
def test_units_row_order_and_a_redundant_row_do_not_matter(rows, at, ratio, gap, unit, twice, step):
    columns = layered(np.linspace(0, 1, rows), at, ratio, gap)
    row = int(twice * columns["r"].size)
    changed = {k: np.insert(v, row, v[row])[::step] * 10**unit for k, v in columns.items()}
    expected, found = Model1D(**columns), Model1D(**changed)
    assert found.discontinuities == pytest.approx([at + gap / 2])
    np.testing.assert_allclose(found.density, expected.density * 10**unit, rtol=1e-14)
    np.testing.assert_allclose(found.r, expected.r * 10**unit, rtol=1e-14)


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    st.lists(
        st.tuples(
            st.sampled_from([0, 0, 1e-9, 1e-5, 2e-5, 1e-3, 0.1]), st.sampled_from([1, 1.001, 2])
        ),
        max_size=25,
    ),
    st.sampled_from([0, 0.01]),
)
def test_a_model_built_from_another_is_the_same(steps, start):
    gaps, ratios = np.transpose([(start, 1), *steps, (0.5, 1)])
    model = Model1D(r=np.cumsum(gaps) * R, density=1 / np.cumprod(ratios))
    again = Model1D(r=model.r, density=model.density)
    assert again.provenance.repairs == ()
    assert np.array_equal(again.r, model.r)
    assert np.array_equal(again.density, model.density)


def test_radii_that_cannot_be_told_apart_are_merged():
    r = [0, 1e-320, 1e9, np.nextafter(2e9, 0), 2e9, 3e9]
    model = Model1D(r=r, density=[3, 3, 2, 1, 1, 0.5])
    assert model.r.tolist() == [0, 1e9, 2e9, 3e9]
    assert model.provenance.repairs[-1] == "2 row(s) that repeat a radius without a jump merged"


def refined(width, ratio, middle=None):
    """A core's edge at 0.2 R, among nine rows some `width` apart that rounding does not explain."""
    fine = 0.2 + width * np.cumsum([0, 1.13, 0.91, 1.07, 1.0, 0.94, 1.21, 0.87, 1.16])
    x = np.r_[0:0.19:20j, fine, 0.21:1:80j]
    density, pressure = smooth(x)
    density[:24] *= ratio
    if middle is not None:
        density[24] *= middle
    return {"r": x * R, "density": density, "pressure": pressure}


@pytest.mark.parametrize("ratio", [4.0, 1.1, 0.7])
@pytest.mark.parametrize("width", [1e-9, 3e-6, 1e-5])
def test_a_step_on_a_mesh_refined_around_it_is_a_jump(width, ratio, with_pressure):
    assert jumps(refined(width, ratio), with_pressure) == pytest.approx([0.2 + 3.61 * width])


def test_the_pressure_may_change_a_little_across_a_jump():
    columns = refined(3e-6, 4.0)
    columns["pressure"] *= 0.98 ** np.clip(np.arange(109) - 20, 0, 8)
    assert len(jumps(columns)) == 1
    columns["pressure"][24:] /= 4**1.4  # the density now follows the pressure
    assert jumps(columns) == ()


def test_a_step_with_one_row_on_its_slope_is_one_jump(with_pressure):
    columns = refined(3e-6, 4.0, middle=2.5)
    assert jumps(columns, with_pressure) == pytest.approx([0.2 + 4.08 * 3e-6])
    model = Model1D(**columns)
    assert model.density[23] / model.density[24] == pytest.approx(4, rel=1e-4)


def test_a_spike_of_one_row_is_no_jump(with_pressure):
    assert jumps(refined(3e-6, 1.0, middle=2.5), with_pressure) == ()


def test_a_transition_that_its_rows_resolve_is_no_jump(with_pressure):
    x = np.r_[0:0.19:20j, 0.2 + 1e-6 * np.linspace(-5, 5, 41), 0.21:1:80j]
    density, pressure = smooth(x)
    density *= 2.5 - 1.5 * np.tanh((x - 0.2) / 1e-6)
    assert jumps({"r": x * R, "density": density, "pressure": pressure}, with_pressure) == ()


def test_a_step_that_cell_faces_spread_and_overshoot_is_one_jump(with_pressure):
    columns = refined(3e-6, 2.0)
    columns["density"][23:26] *= [1.06, 2**0.5, 0.94]
    assert len(jumps(columns, with_pressure)) == 1
    model = Model1D(**columns)
    assert model.density[22] / model.density[23] == pytest.approx(2, rel=1e-4)


def test_a_sharp_transition_does_not_ring_in_the_wide_rows_beside_it():
    x = np.r_[0:0.19:20j, 0.2 + 1e-6 * np.linspace(-5, 5, 41), 0.21:1:80j]
    model = Model1D(r=x * R, density=(1 - 0.9 * x**2) * (2.5 - 1.5 * np.tanh((x - 0.2) / 1e-6)))
    within = 4 * np.pi * R**3 * np.polynomial.Polynomial([0, 0, 0, 1 / 3, 0, -0.9 / 5])
    assert model.mass == pytest.approx(within(1) + 3 * within(0.2), rel=3e-5)
