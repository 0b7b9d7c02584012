import numpy as np
import pytest

import io_formats
from rubis import ReadError, RubisWarning

X = np.linspace(0, 1, 101)
OMEGA = 6e-5 / (1 + X * X)


@pytest.mark.parametrize(
    ("header", "row", "encoding"),
    [
        ("", "{0:.2f} {1:.14e}\n", "utf-8"),
        ("#  1.57E+00\n", " {0:.2f}  {1:.14E}  7.0  # a remark\n", "utf-8"),
        ("A wind profile\nx,Omega\n", "{0:.2f},{1:.14e}\r\n", "utf-16"),
        ("Omega x\n", "{1:.14e} {0:.2f}\n", "utf-8-sig"),
    ],
)
def test_a_table_of_a_lorentzian(tmp_path, header, row, encoding):
    path = tmp_path / "law"
    path.write_bytes((header + "".join(map(row.format, X, OMEGA))).encode(encoding))
    x = np.array([0.0, 0.123, 0.777, 1.0])
    assert io_formats.read_law(path)(x) == pytest.approx(2 / (1 + x * x), rel=1e-7)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 1\n0.5 nan\n1 1\n", "line 2, column 2"),
        ("0 1\n0.5 1\n", "from 0 to 1"),
        ("0 1\n1 0\n", "equator"),
        ("0\n1\n", "not a table"),
    ],
)
def test_bad_tables(tmp_path, text, message):
    (tmp_path / "law").write_text(text)
    with pytest.raises(ReadError, match=f"law: .*{message}"):
        io_formats.read_law(tmp_path / "law")


COLUMNS = {"x": X, "O": OMEGA, "P": 2 * np.pi / OMEGA, "v": 7e5 * X * OMEGA, "-": 5 + X}


def law_of(tmp_path, header, letters):
    np.savetxt(tmp_path / "law", np.transpose([COLUMNS[k] for k in letters]), header=header)
    return io_formats.read_law(tmp_path / "law")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("header", "letters"),
    [
        ("s v Omega", "xvO"),
        ("s period", "xP"),
        ("P_rot(d) s/Req", "Px"),
        ("x v_phi", "xv"),
        ("s rotation(km/s)", "xv"),
        ("s spin[h]", "xP"),
        ("s P(GPa) nu(nHz)", "x-O"),
        ("index,r/R,\u03a9/2\u03c0 (nHz)", "-xO"),
        ("s, Angular velocity, velocity", "xOv"),
        ("s Omega(s)", "xO"),
        ("a b", "xO"),
    ],
)
def test_the_headings_say_what_the_columns_are(tmp_path, header, letters):
    x = np.array([0.0, 0.004, 0.123, 0.777, 1.0])
    assert law_of(tmp_path, header, letters)(x) == pytest.approx(2 / (1 + x * x), rel=1e-7)


@pytest.mark.parametrize(
    ("header", "letters", "message"),
    [
        ("", "xv", "zero on the axis"),
        ("The period against x, in hours", "xP", "speaks of the period"),
        ("s a b", "xO-", r"column 2 \(a\) is taken as Omega"),
    ],
)
def test_a_doubtful_column_gets_a_warning(tmp_path, header, letters, message):
    with pytest.warns(RubisWarning, match=message):
        law_of(tmp_path, header, letters)


@pytest.mark.parametrize(
    ("header", "letters", "message"),
    [
        ("s v", "xO", "does not vanish on the axis"),
        ("s period", "xv", "period of rotation is zero"),
        ("s logOmega", "xO", "needs Omega"),
        ("s wind(m/s)", "xv", "needs Omega"),
    ],
)
def test_a_column_that_is_no_rate_is_refused(tmp_path, header, letters, message):
    with pytest.raises(ReadError, match=message):
        law_of(tmp_path, header, letters)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("header", "letters"),
    [("x rotation period (days)", "xP"), ("cylindrical radius angular velocity", "xO")],
)
def test_headings_of_two_words(tmp_path, header, letters):
    assert law_of(tmp_path, header, letters)(0.5) == pytest.approx(1.6, rel=1e-7)


@pytest.mark.parametrize("header", ["x log Omega", "x lnOmega"])
def test_a_logarithm_is_not_taken_as_the_rate(tmp_path, header):
    with pytest.raises(ReadError, match="needs Omega"):
        law_of(tmp_path, header, "xO")


@pytest.mark.parametrize("header", ["m/M Omega", "cos(theta) Omega"])
def test_another_coordinate_is_not_taken_as_x_in_silence(tmp_path, header):
    with pytest.warns(RubisWarning, match="column 1 .* is taken as x = s/Req"):
        law_of(tmp_path, header, "xO")
