"""GYRE's summaries, against GYRE's own and through the programs that read them."""

import dataclasses
import math

import h5py
import numpy as np
import pytest

import exporters
from io_formats import read, read_modes
from rubis import ExportError, RubisWarning, deform
from rubis.modes import follow_modes
from tests.support.oscillations import pekeris, polytrope


@pytest.fixture(scope="module")
def modes():
    return follow_modes(polytrope(0), [0, 2], [0, 1], m=0)


def expected_omega():
    return [math.sqrt(3 * 5 / 3 - 4), pekeris(2, 0), pekeris(2, 1)]


def test_the_hdf5_summary_as_pygyre_and_foam_read_it(modes, tmp_path):
    pygyre = pytest.importorskip("pygyre")
    written = exporters.write(modes, tmp_path / "summary.HDF")
    table = pygyre.read_output(str(written.paths[0]))
    assert [list(table[name]) for name in ("id", "l", "n_pg")] == [[1, 2, 3], [0, 2, 2], [1, 0, 1]]
    assert list(table["omega"]) == pytest.approx(expected_omega(), rel=1e-6)
    assert (table["E_norm"][1], table["beta"][1]) == pytest.approx((3 / 5, 1 / 2), rel=1e-4)
    assert table.meta["freq_units"] == b"CYC_PER_DAY"
    unit = math.sqrt(6.6743e-8 * table["M_star"][0] / table["R_star"][0] ** 3) / (2 * math.pi)
    with h5py.File(written.paths[0]) as file:  # FOAM reads every member, and then freq[j][0]
        data = {name: file[name][...] for name in file}
    assert data["freq"][1][0] == pytest.approx(math.sqrt(0.8) * unit * 86400, rel=1e-6)


def test_the_text_summary_as_its_three_clients_read_it(modes, tmp_path):
    pygyre, tomso = pytest.importorskip("pygyre"), pytest.importorskip("tomso.gyre")
    wsssss = pytest.importorskip("wsssss.load_data")
    path = str(exporters.write(modes, tmp_path / "summary.txt").paths[0])
    microhertz = 5e5 / math.pi * np.array(expected_omega()) * math.sqrt(1.3271244e26 / 6.957e10**3)
    assert list(pygyre.read_output(path)["freq"]) == pytest.approx(microhertz, rel=1e-6)
    assert tomso.load_summary(path)["Refreq"] == pytest.approx(microhertz, rel=1e-6)
    assert tomso.load_summary(path)["freq_units"] == "UHZ"
    summary = wsssss.GyreSummary(path)
    assert summary.get_frequencies("mHz") == pytest.approx(microhertz / 1000, rel=1e-6)
    assert list(summary.get("n_pg")) == [1, 0, 1]


def test_a_summary_has_the_layout_types_and_values_of_gyres_own(shared, tmp_path):
    """GYRE's text file holds the modes of the polytrope of index 3."""
    theirs = (shared / "observed/gyre_summary.txt").read_text().splitlines()
    modes = follow_modes(polytrope(3), 0, [1, 2, 3])
    exporters.write(modes, tmp_path / "ours.txt", items="l,n_pg,omega")
    ours = (tmp_path / "ours.txt").read_text().splitlines()
    assert [line.rstrip() for line in ours[4:6]] == [line.rstrip() for line in theirs[4:6]]
    assert len(ours[6]) == len(theirs[6].rstrip())
    assert np.loadtxt(ours[6:]) == pytest.approx(np.loadtxt(theirs[6:9]), rel=1e-4)

    exporters.write(modes, tmp_path / "ours.h5")
    with (
        h5py.File(tmp_path / "ours.h5") as file,
        h5py.File(shared / "observed/gyre_tar_rossby.h5") as gyre,
    ):
        for name in ("id", "l", "m", "n_pg", "omega"):
            assert file[name].dtype == gyre[name].dtype
        with h5py.File(shared / "observed/gyre_summary.h5") as default:
            assert default.keys() - file.keys() == {"n_p", "n_g", "omega_int"}
            assert all(file[key].dtype == default[key].dtype for key in ("l", "n_pg", "omega"))
        assert file["omega"]["re"] == pytest.approx(np.loadtxt(theirs[6:9])[:, 2], rel=1e-4)
        assert file.attrs.get_id("label").dtype == gyre.attrs.get_id("label").dtype


def test_omega_refers_to_the_radius_in_the_models_header(shared, tmp_path):
    """Model S reaches above its photosphere. The frequency is GYRE 8.1's."""
    rows = (shared / "reference/frequencies.tsv").read_text().splitlines()
    name, degree, order, microhertz, *_ = next(row for row in rows if "modelS.fgong" in row).split()
    star = deform(read(shared / name), omega=0)
    exporters.write(
        follow_modes(star, int(degree), int(order), tolerance=1e-4), tmp_path / "sun.h5"
    )
    with h5py.File(tmp_path / "sun.h5") as file:
        assert (file["M_star"][0], file["L_star"][0]) == pytest.approx(
            (1.989e33, 3.846e33), rel=1e-4
        )
        assert file["R_star"][0] == pytest.approx(6.9599e10, rel=1e-5)
        unit = math.sqrt(6.67232e-8 * 1.989e33 / 6.9599e10**3) / (2 * math.pi)
        assert file["omega"][0]["re"] == pytest.approx(1e-6 * float(microhertz) / unit, rel=1.5e-4)


@pytest.mark.parametrize("name", ["a.h5", "a.txt"])
@pytest.mark.parametrize("freq_units", ["NONE", "HZ", "uHz", "RAD_PER_SEC", "CYC_PER_DAY"])
def test_what_rotation_adds_comes_back(modes, name, freq_units, tmp_path):
    """An r mode, and a growing mode without an order."""
    members = (
        dataclasses.replace(modes[1], m=-1, k=-2, n=-30, frequency=-1.4e-5, inertia=math.nan),
        dataclasses.replace(modes[2], n=None, growth_rate=1e-6),
    )
    changed = dataclasses.replace(modes, model=polytrope(0, 0.1), _modes=members)
    with pytest.warns(RubisWarning, match="1 of the modes lack l or n"):
        exporters.write(changed, tmp_path / name, freq_units=freq_units)
    table = read_modes(tmp_path / name)
    assert table["frequency"].value == pytest.approx([-1.4e-5, modes[2].frequency], rel=1e-12)
    assert table["growth_rate"].value == pytest.approx([0, 1e-6], rel=1e-12)
    assert table["angular_velocity"][0].value == pytest.approx(changed.model.angular_velocity)
    assert (table["k"][0], list(table["n"].mask), table["parity"][0]) == (-2, [False, True], "even")
    assert table["beta"].mask.all() and math.isnan(table["inertia"][0])


def test_a_models_own_G_comes_back(tmp_path):
    star = deform(read("polytrope:1", gamma1=5 / 3, G=6.67e-8), omega=0.05)
    modes = follow_modes(star, 0, 1, tolerance=1e-4)
    exporters.write(modes, tmp_path / "a.txt", freq_units="NONE")
    (row,) = read_modes(tmp_path / "a.txt")
    assert row["frequency"].value == pytest.approx(modes[0].frequency, rel=1e-12)
    assert row["angular_velocity"].value == pytest.approx(star.angular_velocity, rel=1e-12)


def test_warnings_are_saved_or_their_loss_is_reported(modes, tmp_path):
    warned = dataclasses.replace(modes, warnings=("one leaks", "one grows"))
    exporters.write(warned, tmp_path / "a.h5")
    assert read_modes(tmp_path / "a.h5").meta["warnings"] == ["one leaks", "one grows"]
    with pytest.warns(RubisWarning, match="no place for the warnings"):
        exporters.write(warned, tmp_path / "a.txt")


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("a.dat", {}, "must end in .ecsv"),
        ("a.h5", {"format": "top"}, "unknown output format 'top' for modes"),
        ("a.h5", {"freq_units": "c/d"}, "freq_units must be one of"),
        ("a.txt", {"items": ["l", "n_g"]}, "not n_g"),
        ("a.ecsv", {"angles": 3}, "has no option angles"),
        ("a.h5", {"format": "eigenfunctions", "levels": [0.5, 0.2]}, "rise from 0 to 1"),
        ("a.h5", {"format": "eigenfunctions", "angles": 1}, "angles must be"),
    ],
)
def test_a_bad_request_writes_nothing(modes, name, options, cause, tmp_path):
    with pytest.raises(ExportError, match=cause):
        exporters.write(modes, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_the_place_is_checked_as_for_a_model(modes, tmp_path):
    path = tmp_path / "a.txt"
    assert exporters.check_output(path, modes=True) == (path,)
    with pytest.raises(ExportError, match="only their table"):
        exporters.write(modes.to_table(), path)
    with pytest.raises(ExportError, match="unknown output format"):
        exporters.write(modes.model, path, "gyre-summary-text")
    path.write_text("mine")
    with pytest.raises(ExportError, match="the file exists"):
        exporters.write(modes, path)
    assert path.read_text() == "mine"
