"""What a release has promised stays, and nothing becomes a promise by accident."""

import re
from pathlib import Path

from tests.support.surface import surface


def broken(promised, present):
    """The promises that no longer hold. A parameter that was required may have gained a default."""
    without_defaults = {re.sub(r"^([\w.]+\(\w+)=.*(\) at \w+)$", r"\1\2", line) for line in present}
    return promised - present - without_defaults


def test_names_arguments_flags_and_json_keys(samples, tmp_path):
    promised = set(Path(__file__).with_name("public_surface.txt").read_text().splitlines())
    present = surface(samples, tmp_path)
    assert not broken(promised, present), "released, so it must keep working"
    assert not present - promised, "make it private, or add it to public_surface.txt"


def test_a_default_may_appear_but_neither_change_nor_vanish():
    promised = {"f(a) at 0", "f(b=1) at 1", "f(c=1) at 2", "f(d) at 3"}
    present = {"f(a=None) at 0", "f(b=2) at 1", "f(c) at 2", "f(d=0) at keyword"}
    assert broken(promised, present) == promised - {"f(a) at 0"}
