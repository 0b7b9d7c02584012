"""What `write` does for every format: names, refusals and atomic output."""

import errno
import os
import shutil
import stat

import numpy as np
import pytest

import exporters
from exporters import write
from exporters._common.checks import require_gamma1
from io_formats import read
from rubis import ExportError, Model1D, Model2D, deform
from tests.support.bodies import spinning


@pytest.fixture(scope="module")
def star(samples):
    return deform(read(samples / "star.fgong"), 0)


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


def fail(monkeypatch, name, call, error):
    """Make the given call of a function of `os` raise."""
    real, calls = getattr(os, name), []

    def failing(*arguments):
        calls.append(arguments)
        if call in (None, len(calls)):
            raise error
        return real(*arguments)

    monkeypatch.setattr(os, name, failing)


def test_formats_and_names():
    suffixes = {"a.H5": "hdf5", "a.hdf5": "hdf5", "a.osc2d": "acor", "a.data.GYRE": "gyre"}
    assert {name: exporters.resolve_format(name) for name in suffixes} == suffixes
    for name in "a.dat", "a.txt", "a", "a.png":
        with pytest.raises(ExportError, match="--to"):
            exporters.resolve_format(name)
    with pytest.raises(ExportError, match=r"unknown output format 'TOP'.*top"):
        exporters.resolve_format("a.h5", "TOP")
    assert exporters.default_suffix("top") == ".dat"
    assert exporters.model_kinds("fits") == (Model1D, Model2D)
    assert exporters.option_names("top")[:3] == ("domains", "points", "angles")
    for name in "", ".", "folder/", "a.dati":
        with pytest.raises(ExportError):
            exporters.output_paths(name, "top")


def test_wrong_models_and_options(star, tmp_path):
    for model, format, options, message in [
        (star.source, "top", {}, "--omega"),
        (star, "fgong", {}, "holds a 1D model"),
        ("star.fgong", "top", {}, "not a str"),
        (star, "top", {"colour": 1}, "no option colour: it takes domains"),
    ]:
        with pytest.raises(ExportError, match=message):
            write(model, tmp_path / "a.dat", format, **options)
    assert contents(tmp_path) == {}


@pytest.mark.parametrize("existing", ["a.dat", "a.dati"])
def test_an_existing_file_needs_force(star, tmp_path, existing):
    (tmp_path / existing).write_bytes(b"old")
    with pytest.raises(ExportError, match=f"{existing}: .*--force"):
        write(star, tmp_path / "a.dat", "top")
    assert contents(tmp_path) == {existing: b"old"}
    write(star, tmp_path / "a.dat", "top", force=True)
    assert contents(tmp_path).keys() == {"a.dat", "a.dati"}
    assert contents(tmp_path)[existing] != b"old"


def test_the_input_is_never_overwritten(samples, tmp_path, monkeypatch):
    original = shutil.copy(samples / "star.fgong", tmp_path)
    (tmp_path / "soft.fgong").symlink_to(original)
    (tmp_path / "hard.fgong").hardlink_to(original)
    before = contents(tmp_path)
    monkeypatch.chdir(tmp_path)
    model = read("star.fgong")
    for folder in tmp_path, tmp_path.parent:
        monkeypatch.chdir(folder)
        for name in before:
            with pytest.raises(ExportError, match="never overwritten"):
                write(model, tmp_path / name, force=True)
    assert contents(tmp_path) == before


def test_places_that_cannot_be_written(star, tmp_path):
    (tmp_path / "b.dati").mkdir()
    (tmp_path / "file").touch()
    for name, message in [
        ("missing/a.dat", "does not exist"),
        ("b.dat", "a folder has this name"),
        ("file/a.dat", "is not a folder"),
        ("a" * 300, "cannot be written"),
    ]:
        with pytest.raises(ExportError, match=message):
            write(star, tmp_path / name, "top", force=True)
    with pytest.raises(ExportError, match="is not a folder"):
        write(spinning(1, 0), tmp_path / "file", "top-polytrope", force=True)
    assert contents(tmp_path).keys() == {"b.dati", "file"}


@pytest.mark.parametrize("hard_links", [True, False])
@pytest.mark.parametrize("force", [True, False])
@pytest.mark.parametrize("step", ["fsync", "rename"])
@pytest.mark.parametrize("error", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
def test_a_failure_changes_nothing(star, tmp_path, monkeypatch, hard_links, force, step, error):
    for name in ("a.dat", "a.dati") if force else ():
        (tmp_path / name).write_text(name)
    before = contents(tmp_path)
    if step == "rename":
        step = "replace"
        if hard_links and not force:
            step = "link"
            fail(monkeypatch, "replace", 1, error)
    if not hard_links:
        fail(monkeypatch, "link", None, OSError(errno.EPERM, "no links"))
    fail(monkeypatch, step, 2, error)
    with pytest.raises(ExportError if isinstance(error, OSError) else KeyboardInterrupt):
        write(star, tmp_path / "a.dat", "top", force=force)
    assert contents(tmp_path) == before


def test_a_failure_leaves_no_new_folder(tmp_path, monkeypatch):
    fail(monkeypatch, "fsync", 3, OSError(errno.ENOSPC, "No space left"))
    with pytest.raises(ExportError, match="No space left"):
        write(spinning(1, 0), tmp_path / "polytrope", "top-polytrope")
    assert contents(tmp_path) == {}


@pytest.mark.parametrize("hard_links", [True, False])
def test_a_file_that_appears_meanwhile_survives(star, tmp_path, monkeypatch, hard_links):
    monkeypatch.setattr(os, "fsync", lambda _: (tmp_path / "a.dat").write_bytes(b"theirs"))
    if not hard_links:
        fail(monkeypatch, "link", None, OSError(errno.EPERM, "no links"))
    with pytest.raises(ExportError, match="--force"):
        write(star, tmp_path / "a.dat", "top")
    assert contents(tmp_path) == {"a.dat": b"theirs"}


def test_permissions_follow_the_umask_and_links_are_followed(star, tmp_path):
    (tmp_path / "a.dat").symlink_to("target")
    previous = os.umask(0o027)
    try:
        write(star, tmp_path / "a.dat", "top", force=True)
    finally:
        os.umask(previous)
    assert (tmp_path / "a.dat").is_symlink()
    assert stat.S_IMODE((tmp_path / "target").stat().st_mode) == 0o640


def test_a_layer_without_gamma1():
    model = Model1D(r=[0, 1e9, 1e9, 2e9], density=[2, 2, 1, 1], gamma1=[np.nan, np.nan, 2, 2])
    with pytest.raises(ExportError, match=r"between r/R = 0 and 0\.5.*--gamma1"):
        require_gamma1(model, "top")
