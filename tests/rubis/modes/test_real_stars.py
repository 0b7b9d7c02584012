"""The frequencies that GYRE finds in real files."""

import csv
import warnings
from collections import defaultdict

import pytest

from io_formats import read
from rubis import RubisWarning, deform
from rubis.modes import find_modes, follow_modes
from tests.support.command import ROOT

TABLE = ROOT.parent / "shared" / "reference" / "frequencies.tsv"
KNOWN = defaultdict(dict)
for row in csv.DictReader(TABLE.read_text().splitlines() if TABLE.exists() else [], delimiter="\t"):
    label = int(row["l"]), int(row["n"])
    KNOWN[row["file"]][label] = float(row["microhertz"]), float(row["tolerance"])


def at_rest(path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RubisWarning)
        return deform(read(path), 0)


@pytest.mark.filterwarnings("ignore::rubis.RubisWarning")
@pytest.mark.parametrize("name", KNOWN)
def test_every_reference_frequency_by_its_label(name, shared):
    star, known = at_rest(shared / name), KNOWN[name]
    for degree in {degree for degree, _ in known}:
        orders = [order for each, order in known if each == degree]
        for mode in follow_modes(star, degree, orders, m=0):
            microhertz, tolerance = known[mode.l, mode.n]
            assert 1e6 * mode.frequency == pytest.approx(microhertz, rel=tolerance), mode
            assert mode.error <= 1e-6


@pytest.mark.filterwarnings("ignore::rubis.RubisWarning")
def test_a_window_holds_the_giants_mixed_modes_and_no_others(shared):
    name = "models/stars/rgb_doublepoint_v100.gyre.gz"
    found = find_modes(at_rest(shared / name), between=("31uHz", "32uHz"), max_degree=1)
    assert [(mode.l, mode.n) for mode in found] == [(1, order) for order in range(-344, -333)]
    expected = [KNOWN[name][1, mode.n][0] for mode in found]
    assert [1e6 * mode.frequency for mode in found] == pytest.approx(expected, rel=6e-4)


@pytest.mark.filterwarnings("ignore::rubis.RubisWarning")
@pytest.mark.parametrize("degree", [2, 8, 30])
def test_the_wave_on_jupiters_core_takes_no_other_modes_label(degree, shared):
    """Jupiter is close to the polytrope of index 1, so each mode is nearest to its namesake."""
    path = shared / "models" / "planets" / "cepam_jupiter_howard2023.csv"
    jupiter = deform(read(path, gamma1="adiabatic"), 0)
    core, *modes = follow_modes(jupiter, degree, range(-1, 4), m=0)
    known = follow_modes(deform(read("polytrope:1", gamma1=2), 0), degree, range(5), m=0)
    nearest = [min(known, key=lambda like: abs(like.eigenvalue - own.eigenvalue)) for own in modes]
    assert [mode.n for mode in nearest] == [mode.n for mode in modes] == [0, 1, 2, 3]
    assert core.eigenvalue > modes[0].eigenvalue and core.inertia > 1e5


@pytest.mark.filterwarnings("ignore::rubis.RubisWarning")
def test_the_error_estimate_holds_for_a_rotating_file_brought_to_rest(shared):
    star = deform(read(shared / "models" / "stars" / "rotating_10msun.profile.gz", gamma1=5 / 3), 0)
    usual, finer = (follow_modes(star, 1, [1, 2, 3], 0, tolerance=each) for each in (1e-6, 3e-8))
    for mode, better in zip(usual, finer, strict=True):
        assert mode.frequency == pytest.approx(better.frequency, rel=mode.error), mode
