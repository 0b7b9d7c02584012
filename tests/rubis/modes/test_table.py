"""The one table of modes: from `Modes`, and from the records of a grid."""

import json
import math

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable

import exporters
from io_formats import read_modes
from rubis import InputError, RubisWarning
from rubis.common.checksums import is_sealed
from rubis.modes import ModeTable, follow_modes, multiplets
from rubis.modes._table import mode_record
from tests.support.oscillations import polytrope

RELEASED_COLUMNS = [
    "l",
    "n",
    "m",
    "parity",
    "frequency",
    "corotating_frequency",
    "period",
    "eigenvalue",
    "error",
    "growth_rate",
    "pattern_speed",
    "inertia",
    "dominant_degree",
    "visibility",
    "purity",
    "label_lost",
    "harmonics",
]
SUFFIXES = pytest.mark.parametrize("suffix", ["ecsv", "fits"])


@pytest.fixture(scope="module")
def modes():
    """With Gamma1 below 4/3 the fundamental mode grows, which draws a warning."""
    with pytest.warns(RubisWarning, match="unstable"):
        star = polytrope(1, 0.1, gamma1=1.2)
        return follow_modes(
            star, 0, [1, 2], inclination="30deg", limb_darkening=0.5, tolerance=1e-4
        )


def record(modes, path, omega):
    """As a grid's worker returns it."""
    rates = {"omega": omega, "angular_velocity": 1e-5, "keplerian_angular_velocity": 1e-4}
    rest = {"input": {"path": path}, "law": "solid", "warnings": ["it's odd"]}
    return json.loads(json.dumps(mode_record(modes) | rates | rest, allow_nan=False))


def test_the_released_columns_and_keys_remain(modes):
    table = modes.to_table()
    assert table.colnames[:17] == RELEASED_COLUMNS
    assert table.meta["inclination"] == 30 * u.deg
    assert table.meta["angular_velocity"] == modes.model.quantity("angular_velocity")
    assert (table.meta["law"], table.meta["warnings"]) == ("solid", list(modes.warnings))
    assert table.meta.keys() >= {"creator", "omega", "keplerian_angular_velocity", "notes"}


@SUFFIXES
@pytest.mark.parametrize("writer", ["exporters", "astropy"])
@pytest.mark.filterwarnings("ignore::astropy.utils.exceptions.AstropyUserWarning")
def test_nothing_is_lost_in_a_file(modes, suffix, writer, tmp_path):
    path, table = tmp_path / f"modes.{suffix}", modes.to_table()
    exporters.write(modes, path) if writer == "exporters" else table.write(path)
    plain = QTable.read(path).meta
    assert (plain["INCLIN"], plain["LIMBDARK"], plain["LAW"]) == (30, 0.5, "solid")
    assert plain["ANGVEL"] == pytest.approx(modes.model.angular_velocity, rel=1e-13)
    again = read_modes(path)
    assert again.colnames == table.colnames
    assert again.meta.keys() == table.meta.keys()
    for key, value in table.meta.items():
        if hasattr(value, "unit"):
            assert again.meta[key].to_value(value.unit) == pytest.approx(value.value, rel=1e-13)
        else:
            assert again.meta[key] == (pytest.approx(value) if isinstance(value, float) else value)
    for name in table.colnames:
        np.testing.assert_array_equal(again[name], table[name], strict=True, err_msg=name)
        assert np.array_equal(np.ma.getmaskarray(again[name]), np.ma.getmaskarray(table[name]))


@SUFFIXES
def test_the_table_of_a_grid(modes, suffix, tmp_path):
    paths = ["# \N{GREEK SMALL LETTER GAMMA} Dor", 'a "b".gyre']
    records = [record(modes, path, omega) for path in paths for omega in (0.1, 1e-5)]
    records[-1]["modes"][0]["n"] = None
    grid = ModeTable.joined(ModeTable.from_record(each, ("period", 86400.0)) for each in records)
    path = tmp_path / f"grid.{suffix}"
    exporters.write(grid, path, seal=True)
    assert is_sealed(path)

    table = QTable.read(path)
    assert table.colnames[:20] == ["input", "requested_period", "omega", *RELEASED_COLUMNS]
    assert list(table["input"][::4]) == [r"\x23 \u03b3 Dor", 'a "b".gyre']
    assert list(table["omega"][:4]) == [0.1, 0.1, 1e-5, 1e-5]
    assert (table["requested_period"] == 1 * u.day).all()
    assert list(table["n"].mask) == [False] * 6 + [True, False]
    assert table.meta.keys() >= {"VERSION", "INCLIN", "LAW", "SEAL"}
    again = read_modes(path)
    assert again.meta["warnings"][3] == 'a "b".gyre at omega = 1e-05: it\'s odd'
    assert "omega" not in again.meta
    with pytest.raises(InputError, match="this table has several"):
        multiplets(again)


@SUFFIXES
def test_a_grid_without_results(suffix, tmp_path):
    exporters.write(ModeTable.joined([]), tmp_path / f"none.{suffix}")
    table = read_modes(tmp_path / f"none.{suffix}")
    assert (len(table), table["frequency"].unit) == (0, u.Hz)


@SUFFIXES
def test_a_table_that_its_user_has_changed(modes, suffix, tmp_path):
    table = modes.to_table()[1:]
    table["frequency"] = table["frequency"].to(u.uHz)
    table["my amplitude"] = [2.5] * u.mmag
    exporters.write(table, tmp_path / f"mine.{suffix}")
    (row,) = read_modes(tmp_path / f"mine.{suffix}")
    assert row["frequency"].to_value(u.Hz) == pytest.approx(modes[1].frequency, rel=1e-14)
    assert row["my amplitude"] == 2.5 * u.mmag
    assert math.isnan(row["pattern_speed"].value)
