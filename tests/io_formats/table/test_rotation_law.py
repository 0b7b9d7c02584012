import numpy as np
import pytest

import io_formats
from rubis import ReadError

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
