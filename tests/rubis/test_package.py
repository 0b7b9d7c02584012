"""What `import rubis` alone gives to a notebook."""

import pydoc
import rlcompleter
import subprocess
import sys
from pathlib import Path

import pytest

import rubis

ROOT = Path(__file__).resolve().parents[2]

FIRST_USE = """
import sys
import rubis

dir(rubis)
heavy = {"rubis.plot", "rubis.convert", "rubis.modes", "matplotlib", "astropy", "h5py", "rich"}
assert not heavy & set(sys.modules), heavy & set(sys.modules)
print(rubis.plot.section.__name__, rubis.convert.run_grid.__name__)
assert "rubis.modes" not in sys.modules
print(rubis.modes.find_modes.__name__)
"""


def test_plot_convert_and_modes_load_on_first_use_and_not_before():
    done = subprocess.run(
        [sys.executable, "-c", FIRST_USE], cwd=ROOT, capture_output=True, text=True
    )
    assert done.stdout.split() == ["section", "run_grid", "find_modes"], done.stderr


def test_tab_completion_offers_the_public_names_alone():
    offered = rlcompleter.Completer({"rubis": rubis}).attr_matches("rubis.")
    names = {match.removeprefix("rubis.").rstrip("()") for match in offered}
    assert names == {*rubis.__all__, "convert", "modes", "planets", "plot"}


def test_a_misspelt_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="'rubis' has no attribute 'plots'"):
        _ = rubis.plots


def test_help_leads_to_the_other_packages():
    page = pydoc.plain(pydoc.render_doc(rubis))
    introduction = page[: page.index("PACKAGE CONTENTS")]
    for name in ("io_formats.read", "exporters.write", "rubis.modes", "rubis.plot"):
        assert name in introduction
