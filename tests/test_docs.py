"""Run the sh and python blocks of the README and the manual, a page at a time."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from rubis.convert import main

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^( *)```(\w*)[^\n]*\n(.*?)^\1```", re.M | re.S)
SET_UP = re.compile(r"\b(venv|pip|pytest)\b")
COMMAND = "python -m rubis.convert "
# Anything that only a shell can do: expansions, redirections, lists.
SHELL_SYNTAX = re.compile(r"[|&;<>$`*?~(){}\[\]]")
# What makes one line depend on the last.
SHELL_STATE = re.compile(r"<<|^\s*(cd|export|for|while|if|case|set|source|\.)\s|^\s*\w+=", re.M)


def blocks(text):
    """The language, first line number and source of each block that is to be run."""
    for match in BLOCK.finditer(text):
        if match[2] in ("sh", "python"):
            source = re.sub(f"(?m)^{match[1]}", "", match[3])
            yield match[2], text.count("\n", 0, match.start(3)) + 1, source


def run_in_shell(script, place):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        ["bash", "-e", "-o", "pipefail", "-c", script],
        env={**os.environ, "PATH": path, "PYTHONPATH": str(ROOT)},
        stdin=subprocess.DEVNULL,
    )
    assert done.returncode == 0, f"{place}: status {done.returncode} from {script}"


def run_commands(source, place):
    lines = [line for line in source.replace("\\\n", " ").splitlines() if not SET_UP.search(line)]
    if SHELL_STATE.search(script := "\n".join(lines)):
        run_in_shell(script, place)
        return
    for line in lines:
        words = shlex.split(line, comments=True)
        if line.startswith(COMMAND) and not SHELL_SYNTAX.search(" ".join(words)):
            status = main(words[3:])  # in this process, which saves the start-up time
            assert status == 0, f"{place}: status {status} from {line}"
        elif words:
            run_in_shell(line, place)


def run_page(page):
    namespace = {"__name__": "__docs__"}
    for language, line, source in blocks(page.read_text(encoding="utf-8")):
        if language == "sh":
            run_commands(source, f"{page.name}, block at line {line}")
        else:
            exec(compile("\n" * (line - 1) + source, str(page), "exec"), namespace)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_page_runs(page, scratch):
    run_page(page)


@pytest.mark.parametrize(
    ("block", "error"),
    [
        ("```sh\npython -m rubis.convert missing.fgong\n```", AssertionError),
        ("```sh\nfalse | cat\n```", AssertionError),
        ("```sh\nfor i in 1; do\n  false\ndone\n```", AssertionError),
        ("- a list\n\n  ```python\n  1 / 0\n  ```", ZeroDivisionError),
    ],
)
def test_a_broken_block_fails(block, error, scratch):
    page = scratch / "page.md"
    page.write_text(f"```text\nnot run\n```\n\n```sh\npip install x\n```\n\n{block}\n")
    with pytest.raises(error, match=r"missing|false|division"):
        run_page(page)
