"""The manual's equations are numbered and cited rightly, and GitHub can show its pages."""

import re
from collections import Counter

import pytest

from tests.test_docs import PAGES, ROOT, SET_UP, blocks

NUMBER = r"[DSMCPKT]\d+[a-z]?"
CITING = ("rubis", "io_formats", "exporters", "benchmarks", "tests")
FENCE = re.compile(r"^ *```.*?^ *```", re.M | re.S)
FORMULA_OR_CODE = re.compile(r"\$([^$]+)\$|`[^`]*`")
# Markdown takes these for an escape, or for the start of an emphasis.
MARKDOWN_SYNTAX = re.compile(r"\\[^A-Za-z ]|\*|(?<![A-Za-z0-9])_")
COMMAND_WIDTH = 100  # about what GitHub shows of a line of code


def text_of(file):
    return file.read_text(encoding="utf-8")


def test_every_cited_equation_is_numbered_once():
    tags = [
        (number, page) for page in PAGES for number in re.findall(r"\\tag\{(.*?)\}", text_of(page))
    ]
    counts = Counter(number for number, _ in tags)
    assert [number for number, count in counts.items() if count > 1] == []
    assert [number for number in counts if not re.fullmatch(NUMBER, number)] == []
    # Gravity darkening has its two equations on its own page, and continues the deformation's.
    elsewhere = {page.name for _, page in tags if page.parent.name != "theory"}
    assert elsewhere <= {"gravity-darkening.md"}

    files = [*PAGES, *(file for folder in CITING for file in (ROOT / folder).rglob("*.py"))]
    cited = {
        (number, file.relative_to(ROOT).as_posix())
        for file in files
        for number in re.findall(rf"(?<![\w)\]])\(({NUMBER})\)", text_of(file))
    }
    assert {number[0] for number, file in cited if file.startswith("rubis/")} == set("DSMCPKT")
    assert sorted((number, file) for number, file in cited if number not in counts) == []


def spoiled_on_github(text):
    """GitHub parses the Markdown first, and only then looks for formulae in the result."""
    if "\\operatorname{" in text:
        yield r"GitHub refuses \operatorname: write \mathop{\mathrm{...}}"
    prose = FENCE.sub("", text)
    if re.search(r"^ *\$\$", prose, re.M):
        yield "a display between $$ loses its backslashes: put it in a ```math block"
        return
    for match in FORMULA_OR_CODE.finditer(prose):
        if match[1] and not match[1].startswith("`") and MARKDOWN_SYNTAX.search(match[1]):
            yield f"{match[0]} is changed by Markdown: write $`{match[1]}`$"
    for table in re.findall(r"(?:^\|.*\n)+", prose, re.M):
        heading, *rows = table.replace("\\|", "").splitlines()
        yield from (f"a bar splits {row}" for row in rows if row.count("|") != heading.count("|"))
    for language, _, source in blocks(text):
        for line in source.splitlines() if language == "sh" else []:
            if len(line) > COMMAND_WIDTH and not SET_UP.search(line):
                yield f"break this command with a backslash: {line}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_github_can_show_the_page(page):
    assert list(spoiled_on_github(text_of(page))) == []


@pytest.mark.parametrize(
    ("spoiled", "mended"),
    [
        ("$$\na\\, b\n$$\n", "```math\na\\, b\n```\n"),
        (r"$a\, b$", r"$`a\, b`$"),
        ("$a^*$ and $b^*$", r"$a^\ast$ and $b^\ast$"),
        (r"$\bar{S}_j$ and $S_{j}$", r"$\bar S_j$ and $S_{j}$"),
        (r"$\operatorname{sign} x$", r"$\mathop{\mathrm{sign}} x$"),
        ("| a |\n|---|\n| $|m|$ |\n", "| a |\n|---|\n| $\\lvert m\\rvert$ |\n"),
        (f"```sh\necho {'a ' * 50}\n```\n", f"```sh\necho \\\n{'a ' * 50}\n```\n"),
    ],
)
def test_what_github_would_spoil_is_found(spoiled, mended):
    assert list(spoiled_on_github(spoiled))
    assert not list(spoiled_on_github(mended))
