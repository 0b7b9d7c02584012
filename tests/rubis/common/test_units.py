"""Expected values are typed from the definitions: SI, and IAU 2015 Resolution B3."""

from math import pi

import pytest
from astropy import units as u
from hypothesis import given, settings
from hypothesis import strategies as st

from rubis import InputError, RubisWarning
from rubis.common import unit_names
from rubis.common.units import frequency, frequency_range, measure, unit_factor

pytestmark = pytest.mark.filterwarnings("error")

SUN, JUPITER, EARTH = (GM / 6.6743e-8 for GM in (1.3271244e26, 1.2668653e23, 3.986004e20))
MICRO, MU = "\N{MICRO SIGN}", "\N{GREEK SMALL LETTER MU}"


def close(value):
    return pytest.approx(value, rel=1e-13, abs=0)


def read(text, unit):
    return measure(text, unit, "x", "EXAMPLE", bare=True)


@pytest.mark.parametrize(
    ("unit", "expected", "spellings"),
    [
        ("", 0.6, "0.6| .6 |+6e-1|6D-1|3/5|3 / 5|60%|6x10^-1|6\xd710\u207b\xb9|\uff10.\uff16"),
        ("", -2, "-2|\u22122|-2.|-4/2"),
        ("s", 35729.7, "9h 55m 29.7s|9h55m29.7s|9 hours 55 min 29.7 sec|35729.7 seconds"),
        ("s", 129600, "1d12h|1.5d|1.5 days|36H|36hr|36 hrs|2160m|2160min|3/2d|129.6ks"),
        ("s", 31557600, "1yr|1 year"),
        ("cm", 1e8, "10\xb3 km|10^3km|10**3 km|1 10^3 km|1 1e3 km|1 10+3 km|1*10**3km|1Mm|1000KM"),
        ("cm", 1e8, "1e6m|1e6 metres|1e9mm|1e8|1e8cm|1000*km|1000\xa0km"),
        ("cm", 6.957e10, "1Rsun|1Rsol|1R_sun|1 R\u2609|1R\u2299|1solRad|1 solar radius|1RSUN"),
        ("cm", 7.1492e9, "1Rjup|1R_jup|1jupiterRad|1 Jupiter radii"),
        ("cm", 6.3781e8, "1Rearth|1earthRad|1R\u2295"),
        ("g", 2 * SUN, "2Msun|2Msol|2 M_sun|2M\u2609|2Mo|2 solar masses|2solMass|2 M_{\\odot}"),
        ("g", JUPITER, "1Mjup|1MJ|1M_J"),
        ("g", EARTH, "1Mearth|1ME|1 Earth mass"),
        ("g", 1.989e33, "1.989d33|1.989e30kg|1.989 x 10^33 g"),
        ("erg/s", 3.828e33, "1Lsun|1Lsol|1L\u2609|3.828e26W|3.828e33 ergs/sec"),
        ("cm/s", 2e7, "200km/s|200 km s-1|200km s\u207b\xb9|200 km\xb7s^-1|200kms|200km/sec"),
        ("cm/s", 2e7, "2e5m/s|2e5 m s-1|2e7cm/s|2e7 cm s^-1|720000km/h|200 km per second"),
        ("rad/s", 1e-4, "1e-4rad/s|1e-4/s|1e-4 1/s|1e-4s-1|1e-4 rad s-1|8.64rad/d|10^-4 rad/s"),
        ("rad/s", 2 * pi / 72000, "1.2c/d|1.2 cycles/day|1.2cpd|1.2 c d-1|432deg/d|6/5 rev/d"),
        ("rad/s", 2 * pi / 72000, "1.2 cd-1|1.2cd^-1|1.2 c day-1|1.2 c / d"),
        ("rad/s", 2e-6 * pi, f"1uHz|1{MICRO}Hz|1{MU}Hz|1muHz|1000nHz|6e-5rpm"),
        ("cm3/(g s2)", 6.674e-8, "6.674e-11 m3/kg/s2|6.674e-11 m\xb3/(kg s\xb2)|6.674e-8cgs"),
        ("deg", 60, "60|60deg|60\xb0|60 degrees"),
    ],
)
def test_what_people_write(unit, expected, spellings):
    for text in spellings.split("|"):
        assert read(text, unit) == close(expected), text


@pytest.mark.parametrize(
    ("text", "unit", "message"),
    [
        ("0.2.4", "", "more than one number"),
        ("0.2 4", "", "more than one number"),
        ("2*3", "", "more than one number"),
        ("2^3", "", "more than one number"),
        ("1/2/3", "", "more than one number"),
        ("10-3rad/s", "rad/s", "more than one number"),
        ("0.5 69911km", "cm", "more than one number"),
        ("9:55:30", "s", "more than one number"),
        ("71 492km", "cm", "write 71492km, or 34932km if you mean their product"),
        ("71,492km", "cm", "71.492km if that is a decimal comma, or 71492km if it groups"),
        ("0,6", "", "write 0.6 if that is a decimal comma$"),
        ("3.5d4s", "s", "3.5e4s for a power of ten, or 3.5d 4s for days"),
        ("9.5h 30m", "s", "only the last part"),
        ("9h 55", "s", "more than one number"),
        ("30m 9h", "s", "more than one number"),
        ("5km 300m", "cm", "more than one number"),
        ("200km/2s", "cm/s", "unknown unit"),
        ("200km/", "cm/s", "unknown unit"),
        ("1R999", "rad/s", "unknown unit"),
        ("2km,", "cm", "unknown unit"),
        ("2(3km)", "cm", "unknown unit"),
        ("1\xbd", "", "unknown unit"),
        ("1 km^99999999999", "cm", "unknown unit"),
        ("1RJ", "cm", "71492km.* or 69911km"),
        ("2Rsun", "g", "does not convert to g"),
        ("2Ms", "g", "does not convert to g"),
        ("1/0", "", "divides by 0"),
        ("1e999", "", "finite"),
        ("nan", "", "cannot read x 'nan'.*EXAMPLE"),
        ("", "", "cannot read"),
    ],
)
def test_what_is_refused(text, unit, message):
    with pytest.raises(InputError, match=message):
        read(text, unit)


@pytest.mark.parametrize("rate", ["1.2/d", "1.2 1/day", "1.2d-1", "1.2 d^-1", 1.2 / u.day])
def test_a_rate_per_day_is_in_radians_with_a_warning(rate):
    with pytest.warns(RubisWarning, match="taken as rad/d. Write c/d for cycles"):
        assert read(rate, "rad/s") * 86400 == close(1.2)


def test_the_short_list_of_units_agrees_with_astropy():
    meant = {
        **{"kms": "km/s", "kmps": "km/s", "kms-1": "km/s", "ms-1": "m/s", "cms-1": "cm/s"},
        **{"rads-1": "rad/s", "hz": "Hz", "uhz": "uHz", "nhz": "nHz", "k": "K"},
        **dict.fromkeys(["g/cc", "g/ccm", "gcc", "gcm3", "gcm-3"], "g/cm3"),
        **dict.fromkeys(["kgm3", "kgm-3"], "kg/m3"),
        **dict.fromkeys(["dynes/cm2", "dyncm-2"], "dyn/cm2"),
        **dict.fromkeys(["Mbar", "MBar", "Mb"], "1e6 bar"),
        **{"pa": "Pa", "gpa": "GPa", "tpa": "TPa", "kbar": "1e3 bar", "gbar": "1e9 bar"},
    }
    for target, factors in unit_names._USUAL.items():
        for spelled in factors:
            name = "min" if (target, spelled) == ("s", "m") else meant.get(spelled, spelled)
            assert unit_factor(spelled, target) == close(u.Unit(name).to(target)), spelled


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("10\xb3 km", "cm", 1e8),
        ("x10^3 kg m\u207b\xb3", "g/cm3", 1),
        ("10+3km", "cm", 1e8),
        ("10-3g.cm-3", "g/cm3", 1e-3),
        ("69911km", "cm", 6.9911e9),
        ("1e10 dyn/cm**2", "dyn/cm2", 1e10),
        ("mbar", "dyn/cm2", 1e3),
        ("MPa", "dyn/cm2", 1e7),
        ("g/cm/s2", "dyn/cm2", 1),
        ("1/s", "rad/s", 1),
        ("1/s2", "s-2", 1),
        ("nHz", "rad/s", 2e-9 * pi),
        ("%", "", 0.01),
        ("10 3 km", "cm", None),
        ("dex(cm)", "cm", None),
        ("0km", "cm", None),
        ("1000", "cm", None),
    ],
)
def test_the_unit_of_a_column(text, unit, expected):
    assert unit_factor(text, unit) == (expected and close(expected))


@pytest.mark.parametrize(
    ("value", "hertz"),
    [
        ("300uHz", 3e-4),
        (f"300 {MICRO}Hz", 3e-4),
        ("-0.3mHz", -3e-4),
        ("4.32c/d", 5e-5),
        ("4.32/d", 5e-5),
        ("4.32d-1", 5e-5),
        ("1rad/s", 0.5 / pi),
        ("1h 20m", 1 / 4800),
        ("0.5d", 1 / 43200),
        (300 * u.uHz, 3e-4),
        (4.32 / u.day, 5e-5),
    ],
)
def test_frequencies(value, hertz):
    assert frequency(value) == (close(hertz), True)


def test_ranges_of_frequency():
    assert frequency("5/2") == frequency(2.5) == frequency(2.5 * u.one) == (2.5, False)
    assert frequency_range("3:6") == ((3, False), (6, False))
    for text in ("300:600uHz", "0.6mHz:300uHz", ("300uHz", 600 * u.uHz), [300, 600] * u.uHz):
        assert frequency_range(text) == ((close(3e-4), True), (close(6e-4), True))
    assert frequency_range("1:2d")[0].value == close(1 / 172800)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("300uHz", "two ends"),
        (3, "two ends"),
        ("300uHz:600", "only one end"),
        ((300, "600uHz"), "only one end"),
        ("3:3", "equal"),
        ("1:2/s", "Hz or rad/s"),
        ("1:2km", "does not convert to Hz"),
        ("0:2d", "finite"),
    ],
)
def test_bad_ranges_of_frequency(value, message):
    with pytest.raises(InputError, match=message):
        frequency_range(value)


@settings(max_examples=60, deadline=None)
@given(st.floats(allow_nan=False, allow_infinity=False), st.integers(0, 999))
def test_a_number_is_read_exactly_and_a_second_one_never(number, second):
    assert read(repr(number), "") == number
    with pytest.raises(InputError):
        read(f"{number!r} {second}km", "cm")
