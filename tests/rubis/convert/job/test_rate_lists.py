import pytest

from rubis import InputError, RubisWarning
from rubis.convert._job.rate_lists import parse_rates

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("form", "given", "values", "last_label"),
    [
        ("omega", "0,0.5,1", [0, 0.5, 1], "omega1"),
        ("omega", "0,1/4,5e-1", [0, 0.25, 0.5], "omega0.5"),
        ("omega", "0,5e-1", [0, 0.5], "omega0.5"),
        ("omega", "0:2/3:1/3", [0, 1 / 3, 2 / 3], "omega0.6666666666666666"),
        ("omega", "0:1/2:1/6", [0, 1 / 6, 1 / 3, 1 / 2], None),
        ("period", "10h,9h 55m 29.7s", [36000, 35729.7], "period35729.7s"),
        ("velocity", "0km/s,100km/s", [0, 1e7], "velocity100kms"),
        ("angular_velocity", "1:2:1 1/s", [1, 2], "angular-velocity21s"),
        ("angular_velocity", "1 s-1,2 s-1", [1, 2], "angular-velocity2s1"),
    ],
)
def test_lists_take_what_single_rates_take(form, given, values, last_label):
    rates = parse_rates(form, given)
    assert [rate.value for rate in rates] == pytest.approx(values, rel=1e-15, abs=0)
    assert last_label in (None, rates[-1].label)


@pytest.mark.parametrize(
    ("form", "given", "message"),
    [
        ("omega", "0,6", "write 0.6 if that is a decimal comma"),
        ("omega", "0,05", "write 0.05 if"),
        ("q", "0,1:0,5:0,1", "decimal comma"),
        ("period", "9,925h", "write 9.925 if that is a decimal comma, or 9925 if it groups"),
        ("velocity", "100,200km/s", "If it is a list, 100 has no unit"),
        ("period", "9:55:30", "no unit.*9h 55m 30s"),
        ("period", "9:25:30h", "9h 55m 30s"),
        ("omega", "0.1:0.2.4:0.1", "more than one number"),
    ],
)
def test_a_comma_or_colon_within_one_number_is_no_list(form, given, message):
    with pytest.raises(InputError, match=message):
        parse_rates(form, given)


def test_zero_comma_one_is_a_list_with_a_warning():
    with pytest.warns(RubisWarning, match="write 0.1 if that is a decimal comma"):
        assert [rate.value for rate in parse_rates("omega", "0,1")] == [0, 1]


def test_a_range_that_looks_like_a_clock_time_gets_a_warning():
    with pytest.warns(RubisWarning, match="10:39:22h is taken as the range.*9h 55m 30s"):
        parse_rates("period", "10:39:22h")
    assert [rate.value / 3600 for rate in parse_rates("period", "10:30:10h")] == [10, 20, 30]
