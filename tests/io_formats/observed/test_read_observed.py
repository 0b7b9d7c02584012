"""Observed lists, as people keep them."""

import re

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable

from io_formats import read_observed
from rubis import ReadError, RubisWarning

pytestmark = pytest.mark.filterwarnings("error::rubis.RubisWarning")

DAY = 86400
LABELLED = "n l nu dnu\n12 0 1390.75 0.25\n12 1 1437.5 0.5\n13 0 1495.25 0.125\n"
PATTERNS = (
    "# per e_per\n0.50 0.0001\n0.51 0.0001\n-- --\n0.53 0.0002\n*****\n"
    "\n0.90 0.001\n0.88 0.001\n*****\n"
)
XML = """<?xml version="1.0" ?>
<frequencies kic="a star">
<mode><order value="12"/><degree value="1"/><frequency error=".5" unit="uHz" value="1437.5"/></mode>
</frequencies>
"""


@pytest.fixture
def observe(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "list.txt").write_bytes(text.encode(encoding))
        return read_observed(tmp_path / "list.txt", **options)

    return read


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (LABELLED, "ascii"),
        (LABELLED.replace("\n", "\r\n").replace(" ", "\t"), "utf-16"),
        ("Star 16, seen in 2015\n\n" + LABELLED.replace(" ", ","), "utf-8-sig"),
        ("\xc9toile;;;\n" + LABELLED.replace(" ", ";").replace(".", ",") + ";;;\n", "cp1252"),
        (LABELLED.partition("\n")[2], "ascii"),
        (re.sub(r"(\S+)", r'"\1"', LABELLED).replace(" ", ","), "ascii"),
        ("error,nu,l,n\n0.25,1390.75,0,12\n0.5,1437.5,1,12\n0.125,1495.25,0,13\n", "ascii"),
        (LABELLED.replace("nu dnu", "\u03bd(\xb5Hz) \u03c3"), "utf-8"),
        (LABELLED.replace("nu dnu", "Frequency Error\n[muHz] [muHz]\n------------"), "ascii"),
        ("l,n,freq_mHz,err (nHz)\n0,12,1.39075,250\n1,12,1.4375,500\n0,13,1.49525,125", "ascii"),
        (
            "n l f err_up err_low\n12 0 1390.75 .3 -.2\n12 1 1437.5 .5 -.5\n13 0 1495.25 .15 -.1",
            "ascii",
        ),
    ],
)
def test_a_labelled_list_however_it_was_saved(observe, text, encoding):
    observed = observe(text, encoding)
    assert observed.frequency == pytest.approx([1390.75e-6, 1437.5e-6, 1495.25e-6])
    assert observed.error == pytest.approx([0.25e-6, 0.5e-6, 0.125e-6])
    assert (list(observed.n), list(observed.l), observed.pattern) == ([12, 12, 13], [0, 1, 0], None)


@pytest.mark.parametrize("separator", [" ", ",", "\t", ";"])
def test_patterns_with_gaps(observe, separator):
    observed = observe(PATTERNS.replace(" ", separator).replace("#" + separator, "# "))
    assert observed.period == pytest.approx(DAY * np.array([0.50, 0.51, 0.53, 0.90, 0.88]))
    assert observed.error[2] == pytest.approx(0.0002 / 0.53**2 / DAY)
    assert list(observed.pattern) == [0, 0, 0, 1, 1]
    assert list(observed.after_gap) == [False, False, True, False, False]
    assert "AMiGO" in observed.notes[0]


def test_foams_list_with_a_missing_mode(observe):
    observed = observe(
        "index\tfrequency\tfrequency_err\tperiod\tperiod_err\tTeff\tTeff_err\n"
        "f1\t1.25\t1E-04\t0.8\t6E-05\t11650\t210\nf_missing\t0\t0\t0\t0\t\t\n"
        "f2\t1.111\t1E-04\t0.9\t8E-05\t\t\nf3\t1.0\t1E-04\t1.0\t1E-04\t\t\n"
    )
    assert observed.frequency * DAY == pytest.approx([1.25, 1.111, 1.0])
    assert list(observed.after_gap) == [False, True, False]


@pytest.mark.parametrize(
    ("text", "options", "hertz"),
    [
        ("2.5\n", {"unit": "c/d"}, 2.5 / DAY),
        ("name frequency\nf1 2.5\nf2 3.5\n", {"unit": "c/d"}, 2.5 / DAY),
        ("Kepler 2009 2013\n2,5\n3,25\n", {"unit": u.day}, 0.4 / DAY),
        ("2.5 0.01\n3.5 0.02\n0.0 0.0\n", {"unit": "d-1"}, 2.5 / DAY),
        ("1 2.5 17.1\n2 3.5 9.4\n", {"unit": "uHz"}, 2.5e-6),
        ("# frequencies in microHz\n2.5\n3.5\n", {}, 2.5e-6),
        (
            "# Column 1: amplitude\n# Second column: frequency (d-1)\n7.1 2.5\n6.1 3.5\n",
            {},
            2.5 / DAY,
        ),
        ("#  #\tnu (muHz)\tamp\n1 2.5 17.1\n2 3.5 9.4\n", {}, 2.5e-6),
        ("P (s),dP\n250.0,40\n290.0,41\n", {}, 1 / 250),
        ("freq period\n250.0 4000.0\n500.0 2000.0\n", {}, 250e-6),
        ("freq period\n0.4 2.5\n0.2 5.0\n", {}, 0.4 / DAY),
        ("freq sig amp\n23.8 11.3 62.5\n41.5 6.1 40.3\n", {"unit": "c/d"}, 23.8 / DAY),
        ("freq [rad/s]\n0.01\n0.02\n", {}, 0.01 / (2 * np.pi)),
        ("a b\n7.1 2.5\n6.1 3.5\n", {"columns": "period=b", "unit": "h"}, 1 / 9000),
    ],
)
def test_a_plain_list(observe, text, options, hertz):
    observed = observe(text, **options)
    assert observed.frequency[0] == pytest.approx(hertz)
    assert observed.error is None and observed.pattern is None


def test_the_errors_of_the_periods_serve_for_the_frequencies(observe):
    observed = observe("freq period(d) period_err(s)\n2.0 0.5 43.2\n1.25 0.8 43.2\n", unit="c/d")
    assert observed.error * DAY == pytest.approx([2.0 * 5e-4 / 0.5, 1.25 * 5e-4 / 0.8])


def test_a_large_separation_is_not_taken_for_an_error(observe):
    text = "n l nu dnu\n12 0 1390.75 104.5\n13 0 1495.25 104.5\n14 0 1598.5 103.25\n"
    with pytest.warns(RubisWarning, match="as large as the spacing"):
        assert observe(text).error is None
    assert observe(text, columns="n=1,l=2,frequency=3,error=4").error[0] == pytest.approx(104.5e-6)


def test_xml_and_astropys_tables(observe, tmp_path):
    table = QTable({"l": [1], "n": [12], "frequency": [1.4375] * u.mHz, "error": [0.5] * u.uHz})
    for suffix in ("ecsv", "fits"):
        table.write(tmp_path / f"a.{suffix}")
    for observed in (observe(XML, "utf-16"), *map(read_observed, tmp_path.glob("a.*"))):
        assert (*observed.frequency, *observed.error) == pytest.approx((1437.5e-6, 0.5e-6))
        assert (*observed.n, *observed.l) == (12, 1)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("23.8 1108.3\n23.1 631.0\n", {}, "does not give the unit of column 1.*--observed-unit"),
        ("n l f\n3 0 23.8\n4 0 27.1\n", {}, "does not give the unit"),
        ("n l f\n-30 1 123.8\n-29 1 127.1\n", {}, "does not give the unit"),
        ("P (s),dP\n250,40\n290,41\n", {}, "line 2 could hold two whole numbers"),
        ("freq period\n0.004 250.0\n0.002 500.0\n", {}, "does not give the unit"),  # a Mira?
        ("period\n0.5\n0.6\n", {}, "does not give the unit"),
        ("period\n0.5\n0.6\n", {"unit": "c/d"}, "holds a period, but c/d"),
        ("f (ppm)\n0.5\n0.6\n", {}, "the unit 'ppm' of column 1 is unknown"),
        (LABELLED, {"unit": "km"}, "'km' is no unit of frequency"),
        (LABELLED, {"columns": "frequency=9"}, "not '9': they are 1 n, 2 l"),
        (LABELLED, {"columns": "l=2"}, "either frequency or period"),
        (LABELLED.replace("1437.5", "14x7.5"), {}, "line 3, column 3: the frequency is '14x7.5'"),
        (LABELLED.replace("1390.75", "13x0.75"), {}, "line 2, column 3"),
        (LABELLED.replace("1495.25", "14x5.25"), {}, "line 4, column 3"),
        (LABELLED.replace("1437.5", "-1437.5"), {}, "line 3, column 3: .* must be positive"),
        (LABELLED.replace("1437.5", "nan"), {}, "line 3, column 3"),
        (LABELLED.replace("0.5\n", "0\n"), {}, "line 3, column 4: the error is '0'"),
        (LABELLED.replace("12 1 ", "12 "), {}, "line 3 has 3 value.s. instead of 4"),
        (LABELLED.replace("12 1 ", "12 1.5 "), {}, "line 3, column 2: l is '1.5'"),
        (LABELLED.replace("12 1 ", "12 -1 "), {}, "line 3, column 2: l is '-1'"),
        ("f(c/d)\n2.5\n2.6x\n2.7\n", {}, "line 3, column 1"),
        ("f(c/d)\n2.4x\n2.5\n2.6\n2.7\n", {}, "line 2, column 1"),
        ("1 2 300.5\n2 1 310.5\n", {"unit": "uHz"}, "could be n, l or m"),
        (
            "freq nu\n1.5 2.5\n1.6 2.6\n",
            {"unit": "uHz"},
            "several columns could hold the frequency",
        ),
        (PATTERNS.replace("*****\n\n0.90", "0.90"), {}, "line 7, column 1: .* out of order"),
        (XML[:-20], {}, "line 3: the XML is cut"),
        (XML.replace("1437.5", "?"), {}, "the mode at line 3"),
        (XML.replace("<freq", "<!DOCTYPE a><freq", 1), {}, "needs no DOCTYPE"),
        ("Dear colleague,\nhere is my list.\n", {}, "no rows of numbers"),
    ],
)
def test_bad_input_is_refused_with_its_place_and_cause(observe, text, options, cause):
    with pytest.raises(ReadError, match=f"list.txt: .*{cause}"):
        observe(text, **options)


@pytest.mark.parametrize(
    ("text", "options", "doubt"),
    [
        (LABELLED + "Source: Davies 2015\n", {}, "from line 5 on"),
        (
            "id,f(uHz),amp\nf1,1.5,2\nf2,2.5,1\nf3,1495.25,1\nTotal,1499.25,4\n",
            {},
            "from line 5 on",
        ),
        (LABELLED.replace("0.5\n", "--\n"), {}, "line 3 has no error"),
        (LABELLED.replace("nu ", "nu(c/d) "), {"unit": "uHz"}, "says that column 3 is in c/d"),
    ],
)
def test_what_is_doubtful_draws_a_warning(observe, text, options, doubt):
    with pytest.warns(RubisWarning, match=doubt):
        assert observe(text, **options).frequency[2] == pytest.approx(1495.25e-6)


@pytest.mark.parametrize(
    ("name", "unit", "count", "first", "error"),
    [
        ("sun_freqs.dat", None, 79, 972.613e-6, 0.002e-6),
        ("16cyga.fre", None, 53, 1334.28530945e-6, 1.00643301638e-6),
        ("16cyga.xml", None, 53, 1334.28530945e-6, 1.00643301638e-6),
        ("kic3228863.amigo", None, 25, 1 / 0.4735583144 / DAY, 1.0004e-6 / 0.4735583**2 / DAY),
        ("kic7760680_foam.tsv", None, 36, 1.15035 / DAY, 1.2e-4 / DAY),
        ("kic7760680_list.asc", None, 103, 0.86287287205 / DAY, 5.2656342e-7 / DAY),
        ("kic7694191_morse.dat", None, 142, 30.762382822e-6, 1.4661624636e-11),
        ("hd2280_sigspec.dat", "c/d", 116, 23.8583799376 / DAY, None),
    ],
)
def test_real_lists(shared, name, unit, count, first, error):
    observed = read_observed(shared / "observed" / name, unit=unit)
    assert (len(observed), observed.frequency[0]) == pytest.approx((count, first))
    assert observed.error is None if error is None else observed.error[0] == pytest.approx(error)
    assert (observed.pattern is not None) == name.endswith(("amigo", "tsv"))


def test_prose_is_no_list(shared):
    with pytest.raises(ReadError, match="not rows of a list"):
        read_observed(shared / "observed/MANIFEST.tsv", unit="c/d")
