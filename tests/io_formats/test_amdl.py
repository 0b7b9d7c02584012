import struct

import numpy as np
import pytest

from io_formats import read
from sample_models import pulsation_files as files
from sample_models.structures import G
from tests.support.reading import FIELDS, assert_holds, refusal, saved, star

ADIABATIC = FIELDS[:-1]


@pytest.mark.parametrize("extra", [0, 1, 3])
@pytest.mark.parametrize("marker", "iq")
@pytest.mark.parametrize("order", "<>")
def test_amdl_layouts(tmp_path, order, marker, extra):
    constants, rows = files.amdl_arrays(star())
    constants[7] = {0: 0, 1: 10, 3: 100}[extra]
    rows = np.column_stack([rows, np.ones((len(rows), extra))])
    assert_holds(
        read(saved(tmp_path, files.amdl(constants, rows, order, marker))), star(), ADIABATIC
    )


def test_amdl_of_a_polytrope_with_a_singular_surface(tmp_path):
    x = np.linspace(0, 1, 201)
    z = np.pi * x[1:-1]
    q = (np.sin(z) - z * np.cos(z)) / np.pi
    V = 2 * np.pi * q / np.sin(z)
    inner = [q / x[1:-1] ** 3, 0.6 * V, 5 / 3 + 0 * V, -0.1 * V, z * z * np.sin(z) / (np.pi * q)]
    rows = np.vstack([[np.pi**2 / 3, 0, 5 / 3, 0, 3], np.transpose(inner), [1, 0, 5 / 3, 0, 0]])
    mass, radius = 2e33, 7e10
    centre = [np.pi / 8 * G * mass**2 / radius**4, np.pi / 4 * mass / radius**3]
    constants = np.array([mass, radius, *centre, 0, 0, 1, 0])
    model = read(saved(tmp_path, files.amdl(constants, np.column_stack([x, rows]))))
    assert model.pressure / centre[0] == pytest.approx(np.sinc(x) ** 2, abs=1e-12)
    assert model.G == G


def test_damaged_amdl(samples, tmp_path):
    data = (samples / "star.amdl").read_bytes()
    assert "truncated" in refusal(saved(tmp_path, data[:-100]))
    spoilt = data[: 76 + 48 * 9] + struct.pack("<d", np.nan) + data[84 + 48 * 9 :]
    assert "point 10: x" in refusal(saved(tmp_path, spoilt))


def rotating_amdl(flag):
    """The arrays of equations A.47 and A.48 of the ADIPLS notes."""
    body = star(rotating=True)
    constants, rows = files.amdl_arrays(body)
    centrifugal = 2 / 3 * body.angular_velocity**2 * body.radius**3 / (G * body.mass)
    A6 = rows[:, 1] / (rows[:, 1] - centrifugal)
    rows[:, 1:3] /= A6[:, None]
    constants[7] = flag
    return constants, np.column_stack([rows, A6, np.ones((A6.size, 2 * (flag > 100)))])


@pytest.mark.parametrize(
    ("write", "flag"), [(files.amdl, 20), (files.amdl, 120), (files.famdl, 20)]
)
def test_a_rotating_amdl(tmp_path, write, flag):
    model, body = read(saved(tmp_path, write(*rotating_amdl(flag)))), star(rotating=True)
    assert_holds(model, body, ADIABATIC)
    np.testing.assert_allclose(model.enclosed_mass, body.m, rtol=1e-9)
    np.testing.assert_allclose(model.angular_velocity, body.angular_velocity, rtol=1e-9)
    assert (model.rotating, model.G) == (True, G)


def test_a_rotating_amdl_with_a_flawed_last_column(tmp_path):
    constants, rows = rotating_amdl(20)
    assert "A6 is missing" in refusal(saved(tmp_path, files.amdl(constants, rows[:, :6])))
    rows[0, 1], rows[0, 6] = rows[0, 1] * rows[0, 6], 1.0
    rate = read(saved(tmp_path, files.amdl(constants, rows))).angular_velocity[0]
    assert rate == pytest.approx(star(rotating=True).angular_velocity[0], rel=1e-9, abs=0)
    rows[5, 6] = -1.0
    assert "A6 = g/g_eff is -1" in refusal(saved(tmp_path, files.amdl(constants, rows)))
