from functools import partial

import pytest

from tests.support.command import run_main


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Call the command in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return partial(run_main, capsys)


@pytest.fixture
def no_computing(monkeypatch):
    def refuse(*_, **__):
        pytest.fail("a model was read before the arguments were refused")

    monkeypatch.setattr("io_formats.read", refuse)
