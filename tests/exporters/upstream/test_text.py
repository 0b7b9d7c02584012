import numpy as np
from scipy.interpolate import CubicSpline

from exporters import write
from io_formats import read
from rubis import deform
from tests.support.stored import layered, spinning


def test_the_table_matches_the_one_that_the_original_code_writes(tmp_path):
    """Figures from RUBIS 1.1.0: n = 3, Lorentzian with alpha = 1, omega = 0.5, L = M = 31."""
    source = read("polytrope:3", mass="1g", radius="1cm", G=6.67384e-8)
    path = tmp_path / "a.txt"
    write(deform(source, omega=0.5, law="lorentzian:1"), path, "rubis", angles=31)
    header, table = np.loadtxt(path, max_rows=1), np.loadtxt(path, skiprows=1)
    np.testing.assert_allclose(header, [1001, 31, 1.041966689, 1.195175159, 0.5, 6.67384e-8], 1e-8)
    assert table.shape == (1001, 36)
    rows = {
        0.0: [0, 0, 0, 20.76861833, 21.19391157, -5.17159427, 1],
        0.70710678: [
            0.57325506,
            0.6097433,
            0.63402266,
            0.00444143,
            0.03747983,
            -1.72586894,
            0.71327453,
        ],
        1.0: [0.795461745, 0.920474385, 1, 0, 0, -1.25186133, 0.5],
    }
    columns = CubicSpline(table[:, 31], table[:, [0, 8, 15, 32, 33, 34, 35]])
    for zeta, expected in rows.items():
        np.testing.assert_allclose(columns(zeta), expected, rtol=1e-8, atol=2e-8)


def test_jumps_and_carried_columns(tmp_path):
    written = write(spinning(), tmp_path / "a.txt", "rubis", angles=4)
    _, count, mass, radius, _, _ = np.loadtxt(written.paths[0], max_rows=1)
    table = np.loadtxt(written.paths[0], skiprows=1)
    columns = dict(zip(written.details["columns"], table[:, int(count) :].T, strict=True))
    np.testing.assert_allclose(table[:, :2], table[:, 3:1:-1], rtol=1e-13)
    np.testing.assert_allclose(columns["density"] * mass / radius**3, layered().density, 1e-12)
    np.testing.assert_array_equal(table[:, 9], layered().gamma1)
    np.testing.assert_array_equal(columns["he4"], layered().composition["he4"])
