"""Files of modes: the released tables, and GYRE's summaries."""

import gzip
import math
from pathlib import Path

import h5py
import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable

from io_formats import read_modes
from rubis import InputError, ReadError, RubisWarning
from rubis.modes import ModeTable, Observations, compare, multiplets

DATA = Path(__file__).parent / "data"
SUN = math.sqrt(1.3271244e26 / 6.957e10**3) / (2 * math.pi)  # Hz


def summary(scalars, names, *rows):
    def numbered(words):
        return [" ".join(str(k + 1) for k in range(len(words))), " ".join(words)]

    lines = ["", *numbered(list(scalars)), " ".join(scalars.values()), *numbered(names.split())]
    return "\n".join([*lines, *rows, ""])


def read_text(text, folder, encoding="utf-8", **options):
    (folder / "summary.txt").write_bytes(text.encode(encoding))
    return read_modes(folder / "summary.txt", **options)


@pytest.mark.parametrize("suffix", ["ecsv", "fits"])
@pytest.mark.parametrize("kind", ["single", "grid", "python"])
def test_a_released_table_opens_whole(kind, suffix):
    table, stored = (
        read_modes(DATA / f"release1_{kind}.{suffix}"),
        QTable.read(DATA / f"release1_{kind}.ecsv"),
    )
    for name in stored.colnames:
        own = np.ma.filled(table[name], np.nan) if name == "purity" else table[name]
        np.testing.assert_array_equal(own, stored[name], err_msg=name)
    assert list(table["l"].mask) == [kind == "grid"] * len(stored)
    assert table["beta"].mask.all()
    assert "above_cut_off" not in table.colnames  # False would be wrong for n = 40
    assert table.meta["law"] == "solid"
    if kind == "python":
        assert "the model's equator, 1953 uHz" in table.meta["warnings"][0]
        assert list(table["omega"]) == [0.1, 0.1]
    if (kind, suffix) != ("python", "fits"):  # that file never held it
        assert table.meta["inclination"].to_value(u.deg) == pytest.approx(
            60 if kind == "grid" else 30
        )


def test_a_released_table_can_be_compared():
    comparison = compare(
        read_modes(DATA / "release1_python.fits"), Observations([440e-6], l=0, n=4)
    )
    assert comparison.residual == pytest.approx([440e-6 - 438.1009282599037e-6])


@pytest.mark.parametrize(
    ("scalars", "names", "row", "options", "hertz"),
    [
        ({"freq_units": "UHZ"}, "Re(freq) Im(freq)", "0.25E+003 0", {}, 250e-6),
        ({"freq_units": "CYC_PER_DAY"}, "Re(freq) Im(freq)", "8.64 0", {}, 1e-4),
        ({"freq_units": "RAD_PER_SEC"}, "Re(freq) Im(freq)", "1 0", {}, 0.5 / math.pi),
        ({}, "Re(freq) Im(freq)", "8.64 0", {"unit": "c/d"}, 1e-4),
        ({}, "Re(omega) Im(omega)", "3 0", {"mass": "1Msun", "radius": "1Rsun"}, 3 * SUN),
        ({"M_star": "0.198840987E+034", "R_star": "6.957e10"}, "Re(omega)", "3", {}, 3 * SUN),
        (
            {"freq_units": "HZ", "freq_frame": "COROT_O"},
            "Re(freq) Re(omega) M_star R_star",
            "1 3 1.98840987e33 6.957e10",
            {},
            3 * SUN,
        ),
    ],
)
def test_each_way_of_giving_a_frequency(scalars, names, row, options, hertz, tmp_path):
    (mode,) = read_text(summary(scalars, f"l m n_pg {names}", f"2 1 -7 {row}"), tmp_path, **options)
    assert (mode["l"], mode["m"], mode["n"], mode["parity"]) == (2, 1, -7, "odd")
    assert mode["frequency"].to_value(u.Hz) == pytest.approx(hertz)
    assert mode["period"].to_value(u.s) == pytest.approx(1 / hertz)


@pytest.mark.parametrize(
    ("scalars", "advice"),
    [({}, "give unit="), ({"freq_units": "HZ", "freq_frame": "COROT_I"}, "COROT_I")],
)
def test_a_frequency_is_never_guessed(scalars, advice, tmp_path):
    with pytest.warns(RubisWarning, match=advice):
        table = read_text(summary(scalars, "l m n_pg Re(freq)", "1 1 5 250.0"), tmp_path)
    with pytest.raises(InputError, match="no frequency in Hz"):
        compare(table, Observations([250e-6]))


def test_a_summary_without_m_does_not_pass_corotating_frequencies_as_inertial(tmp_path):
    scalars = {"freq_units": "HZ", "freq_frame": "COROT_I"}
    text = summary(
        scalars, "l n_pg Re(freq) Re(omega) M_star R_star", "1 5 1 3 1.98841e33 6.957e10"
    )
    assert read_text(text, tmp_path)["frequency"].value == pytest.approx([3 * SUN])


def test_a_stated_unit_is_kept_and_an_assumed_frame_is_noted(tmp_path):
    text = summary({"freq_units": "NONE"}, "l m n_pg Re(freq)", "1 1 5 3")
    with pytest.warns(RubisWarning, match="unit had no use"):
        table = read_text(text, tmp_path, unit="uHz", mass="1Msun", radius="1Rsun")
    assert table["frequency"].value == pytest.approx([3 * SUN])
    assert "taken as INERTIAL" in table.meta["notes"][0]


def test_an_r_mode_of_gyre_is_not_taken_for_the_g_mode_of_its_labels(tmp_path):
    rows = "1 -1 -9 -2.0", "1 1 -9 14.0", "1 -1 -9 8.0", "1 -1 -9 -2.0"
    table = read_text(summary({"freq_units": "UHZ"}, "l m n_pg Re(freq)", *rows), tmp_path)
    assert multiplets(table)["splitting"].value == pytest.approx([3e-6])
    assert list(compare(table, Observations([8e-6], l=1, n=-9, m=-1)).index) == [2]


def test_joining_does_not_invent_a_flag_that_an_old_table_lacks():
    old = read_modes(DATA / "release1_python.ecsv")
    new = old.copy()
    new["above_cut_off"] = True
    joined = ModeTable.joined(map(ModeTable.of, (old, new)))
    assert "above_cut_off" not in joined.columns and "above_cut_off" in joined.meta["notes"][-1]


def test_a_summary_that_was_saved_again(tmp_path):
    text = summary({"freq_units": "UHZ"}, "l n_pg Re(freq)", "0 1 250.5", "0 2 350.5")
    for changed, encoding in [
        (text.replace("\n", "\r\n"), "utf-16"),
        ("Modes of my star\n" + text.replace(" ", ";").replace(".", ","), "utf-8-sig"),
    ]:
        assert read_text(changed, tmp_path, encoding)["frequency"].value == pytest.approx(
            [250.5e-6, 350.5e-6]
        )
    (tmp_path / "a.gz").write_bytes(gzip.compress(text.encode()))
    assert list(read_modes(tmp_path / "a.gz")["n"]) == [1, 2]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("0 2", "line 8 has 2 values"),
        ("0 2 x", "line 8, column 3: Re.freq. is 'x'"),
        ("0 2.5 1", "n_pg is 2.5"),
    ],
)
def test_a_damaged_summary_is_refused(row, cause, tmp_path):
    with pytest.raises(ReadError, match=f"summary.txt: {cause}"):
        read_text(summary({"freq_units": "UHZ"}, "l n_pg Re(freq)", "0 1 250.5", row), tmp_path)


def test_other_files_are_refused(samples, tmp_path):
    for name in ("star.gyre", "star.gsm", "star.amdl"):
        with pytest.raises(ReadError, match="not a file of modes"):
            read_modes(samples / name)
    QTable({"frequency": [1.0, 2.0]}).write(tmp_path / "bare.ecsv")
    with pytest.raises(ReadError, match=r"bare.ecsv: .* a unit that converts to Hz"):
        read_modes(tmp_path / "bare.ecsv")
    with h5py.File(tmp_path / "real.h5", "w") as file:
        file["omega"] = [1.0, 2.0]
    with pytest.raises(ReadError, match="must list complex numbers"):
        read_modes(tmp_path / "real.h5")


def test_gyres_own_files(shared):
    sun = {"mass": "1Msun", "radius": "1Rsun"}
    text = read_modes(shared / "observed/gyre_summary.txt", **sun)
    assert (len(text), text["frequency"][0].value) == pytest.approx((40, 3.042154838815452 * SUN))
    growing = read_modes(shared / "observed/gyre_summary.h5", **sun)[0]
    assert growing["growth_rate"].value == pytest.approx(1.6208e-4 * 2 * math.pi * SUN, rel=1e-4)
    with pytest.warns(RubisWarning, match="give mass= and radius="):
        rossby = read_modes(shared / "observed/gyre_tar_rossby.h5")[0]
    assert (rossby["l"], rossby["m"], rossby["n"], rossby["parity"]) == (2, -2, -11, "")
    assert rossby["eigenvalue"] == pytest.approx(-0.14581258)
    with pytest.raises(ReadError, match="detail file"):
        read_modes(shared / "models/not-models/gyre_detail.h5")
