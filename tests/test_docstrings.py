"""All that is public is documented, and the examples in the docstrings are true."""

import ast
import dataclasses
import doctest
import importlib
import inspect
import re
from pathlib import Path

import pytest

from tests.support.surface import PACKAGES

ROOT = Path(__file__).resolve().parents[1]
SOURCE = ("rubis", "io_formats", "exporters")
HEADING = re.compile(r"^(\w[\w ]*)\n-{3,}$", re.M)
PUBLIC = [
    (package, name) for package in PACKAGES for name in importlib.import_module(package).__all__
]


def examples():
    """Taken from the source text, since doctest's own search misses cached properties."""
    for file in sorted(file for folder in SOURCE for file in (ROOT / folder).rglob("*.py")):
        if ">>>" not in (text := file.read_text(encoding="utf-8")):
            continue
        for node in ast.walk(ast.parse(text)):
            owns_docstring = isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef)
            if owns_docstring and ">>>" in (docstring := ast.get_docstring(node, False) or ""):
                name = f"{file.relative_to(ROOT).as_posix()}:{getattr(node, 'name', '')}"
                line = node.body[0].lineno - 1
                yield doctest.DocTestParser().get_doctest(docstring, {}, name, str(file), line)


@pytest.mark.parametrize("example", list(examples()), ids=lambda example: example.name)
def test_example_runs_as_a_user_would_paste_it(example, scratch):
    """It starts with no name defined, beside `sample_models/`, and leaves no file there."""
    before, report = set(scratch.rglob("*")), []
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    if runner.run(example, out=report.append).failed:
        pytest.fail("".join(report), pytrace=False)
    assert set(scratch.rglob("*")) == before, "write in a temporary folder"


def sections(docstring):
    parts = HEADING.split(inspect.cleandoc(docstring or ""))
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def entries(docstring, *headings):
    """The names that the given sections describe, from lines such as ``mass, radius : float``."""
    text = "\n".join(sections(docstring).get(heading, "") for heading in headings)
    lines = re.findall(r"^(\S.*?)(?: :.*)?$", text, re.M)
    return {name.strip(" *\\") for line in lines for name in line.split(",")}


def parameter_gaps(path, function, docstring):
    parameters = inspect.signature(function).parameters
    described = entries(docstring, "Parameters", "Other Parameters")
    for name in sorted(parameters.keys() - described - {"self"}):
        yield f"{path}: Parameters lacks {name}"
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
        for name in sorted(described - parameters.keys()):
            yield f"{path}: Parameters has {name}, which is not one"


def function_gaps(path, function):
    if not (docstring := inspect.getdoc(function)):
        yield f"{path}: no docstring"
        return
    yield from parameter_gaps(path, function, docstring)
    returns = inspect.signature(function).return_annotation not in (None, "None")
    if returns and not sections(docstring).keys() & {"Returns", "Yields"}:
        yield f"{path}: no Returns"


def class_gaps(path, kind):
    # A dataclass or a named tuple without a docstring is given its signature as one.
    if not kind.__doc__ or kind.__doc__.startswith(f"{kind.__name__}("):
        yield f"{path}: no docstring"
    ours = [base for base in kind.__mro__ if base.__module__.startswith((*SOURCE, __name__))]
    listed = {name for base in ours for name in entries(base.__doc__, "Attributes", "Parameters")}
    members = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    for name in sorted(name for name in members if not name.startswith(("_", "model_"))):
        member = getattr(kind, name, None)
        if inspect.isfunction(member) or inspect.ismethod(member):
            yield from function_gaps(f"{path}.{name}", member)
        elif name not in listed and not is_described_property(member):
            yield f"{path}.{name}: no docstring, and not in Attributes"
    # Users do not build a `Fields`, and the arguments of a dataclass are its attributes.
    if "__init__" in vars(kind) and not dataclasses.is_dataclass(kind) and path != "rubis.Fields":
        both = f"{inspect.getdoc(kind)}\n\n{inspect.cleandoc(kind.__init__.__doc__ or '')}"
        gaps = parameter_gaps(path, kind.__init__, both)
        yield from (gap for gap in gaps if gap.split()[-1] not in listed)


def is_described_property(member):
    getter = getattr(member, "fget", None) or getattr(member, "func", None)
    return bool(getter and member.__doc__)


def gaps(module, name):
    path, thing = f"{module.__name__}.{name}", getattr(module, name)
    if inspect.isclass(thing):
        yield from class_gaps(path, thing)
    elif callable(thing):
        yield from function_gaps(path, thing)
    elif inspect.ismodule(thing):
        yield from [] if thing.__doc__ else [f"{path}: no docstring"]
    elif f"`{name}`" not in module.__doc__:
        yield f"{path}: a constant is described in its module's docstring, as `{name}`"


@pytest.mark.parametrize(("package", "name"), PUBLIC, ids=[".".join(pair) for pair in PUBLIC])
def test_public_name_is_documented(package, name):
    if found := list(gaps(importlib.import_module(package), name)):
        pytest.fail("\n".join(found), pytrace=False)


def test_the_gaps_of_a_careless_class_are_found():
    @dataclasses.dataclass
    class Careless:
        mass: float

        @property
        def radius(self): ...

        def spin(self, omega, law) -> float:
            """Turn it.

            Parameters
            ----------
            omega, rate : float
                With a law.
            """

    assert list(class_gaps("Careless", Careless)) == [
        "Careless: no docstring",
        "Careless.mass: no docstring, and not in Attributes",
        "Careless.radius: no docstring, and not in Attributes",
        "Careless.spin: Parameters lacks law",
        "Careless.spin: Parameters has rate, which is not one",
        "Careless.spin: no Returns",
    ]


def test_the_reference_lists_every_public_package():
    listed = re.findall(r"^   ([\w.]+)$", (ROOT / "docs" / "api.md").read_text(), re.M)
    assert sorted(listed) == sorted(PACKAGES)
