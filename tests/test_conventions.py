"""The rules that keep the tests themselves strict, and easy to find."""

import ast
from pathlib import Path

import pytest
from pytest import approx

TESTS = Path(__file__).parent


def test_approx_has_no_absolute_tolerance_but_the_one_stated():
    G = 6.6743e-8
    assert G * (1 + 5e-8) == approx(G, rel=1e-7) and G * (1 + 2e-7) != approx(G, rel=1e-7)
    assert {"J14": 1.0000005e-14} == pytest.approx({"J14": 1e-14})
    assert [2e-14] != pytest.approx([1e-14])
    assert 1e-13 != approx(0) and 1e-13 == approx(0, abs=1e-12)
    assert 1 + 1e-9 != approx(1, abs=1e-12)


def test_numpy_s_default_absolute_tolerance_is_never_relied_on():
    """It is 1e-8 in `allclose` and `isclose`. `assert_allclose` and astropy's pair have none."""
    loose = [
        f"{path}:{call.lineno}"
        for path in TESTS.rglob("*.py")
        if "close" in (text := path.read_text(encoding="utf-8"))
        for call in ast.walk(ast.parse(text))
        if isinstance(call, ast.Call)
        and ast.unparse(call.func).removeprefix("np.") in ("allclose", "isclose")
        and "atol" not in (keyword.arg for keyword in call.keywords)
    ]
    assert not loose, "give atol, or use np.testing.assert_allclose"


def test_each_folder_of_tests_is_a_folder_of_the_source():
    for path in TESTS.rglob("test_*.py"):
        source = TESTS.parent
        for name in path.relative_to(TESTS).parent.parts:
            source = source / name if (source / name).is_dir() else source / f"_{name}"
        assert source.is_dir(), path
