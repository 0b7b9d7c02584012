"""The public surface of the project, as one line for each thing that a program can rely on."""

import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import re

from pydantic import BaseModel

from rubis.convert import main

PACKAGES = (
    "rubis",
    "rubis.constants",
    "rubis.modes",
    "rubis.planets",
    "rubis.plot",
    "rubis.convert",
    "io_formats",
    "exporters",
)


def names():
    for package in PACKAGES:
        module = importlib.import_module(package)
        for name in module.__all__:
            yield from _describe(f"{package}.{name}", getattr(module, name))


def _describe(path, thing):
    yield path
    if inspect.isfunction(thing):
        yield from _parameters(path, thing)
    elif isinstance(thing, tuple):
        yield from (f"{path} has {item}" for item in thing)
    elif inspect.isclass(thing):
        ours = [base for base in thing.__mro__ if base.__module__.startswith(PACKAGES)]
        yield from (f"{path} is {base.__name__}" for base in ours[1:] if _public(base))
        members = {name for base in ours for name in vars(base)}
        if issubclass(thing, BaseModel):
            members = {name for name in members if not name.startswith("model_")}
            members |= set(thing.model_fields)
        elif dataclasses.is_dataclass(thing):
            members |= {field.name for field in dataclasses.fields(thing)}
        elif "__init__" in vars(thing) and thing.__name__ != "Fields":
            yield from _parameters(path, thing.__init__)
        for name in sorted(name for name in members if not name.startswith("_")):
            member = getattr(thing, name, None)
            yield f"{path}.{name}"
            if inspect.isroutine(member) and not inspect.ismethoddescriptor(member):
                yield from _parameters(f"{path}.{name}", member)


def _public(kind):
    return kind.__name__ in importlib.import_module("rubis").__all__


def _parameters(path, function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for position, parameter in enumerate(parameters):
        place = position if parameter.kind is parameter.POSITIONAL_OR_KEYWORD else "keyword"
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        yield f"{path}({parameter.name}{default}) at {place}"


def _printed(*arguments):
    output = io.StringIO()
    with contextlib.redirect_stdout(output), contextlib.suppress(SystemExit):
        main([str(argument) for argument in arguments])
    return output.getvalue()


def flags():
    found = re.findall(r"(?<![\w-])(?<!python )--?[a-z][a-z0-9-]*", _printed("-h"))
    return (f"flag {flag}" for flag in found)


def json_keys(samples, scratch):
    extras = ["--darkening", "--highest-omega", "-o", scratch / "star.h5"]
    observed = scratch / "observed.txt"
    observed.write_text("l n frequency(uHz) error\n0 1 303 1\n0 2 411 1\n0 3 532 1\n")
    runs = {
        "no rate": [samples / "star.fgong"],
        "rate": [samples / "star.fgong", "--omega", 0.3, *extras],
        "modes": [
            samples / "star.fgong",
            "--modes",
            "l=1,n=2,m=1",
            "--save-modes",
            scratch / "m.ecsv",
        ],
        "comparison": [
            *("polytrope:3", "--gamma1", "5/3", "--modes", "l=0,n=1:3", "--observed", observed),
            *("--surface-correction", "ball-gizon", "--save-eigenfunctions", scratch / "e.h5"),
        ],
        "multiplet": ["polytrope:3", "--gamma1", "5/3", "--omega", 0.01, "--modes", "l=1,n=1"],
        "planet": [samples / "saturn.toml", "--period", "10.56h", "--tide", 5],
        "top": [samples / "star.fgong", "--omega", 0.3, "--to", "top", "-o", scratch / "star.dat"],
        "own rotation": [samples / "rotating_star.osc"],
        "jumps": [samples / "planet.txt", "--omega", 0.3],
        "target": [samples / "LOGS", "--omega", 0.3, "--target-mass", "2Msun"],
    }
    for run, arguments in runs.items():
        yield from _keys(f"json ({run})", json.loads(_printed(*arguments, "--json")))


def _keys(path, value):
    if isinstance(value, list) and value:
        yield from _keys(path, value[0])
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{path} {key}"
            yield from _keys(f"{path} {key}", item)


def surface(samples, scratch):
    return {*names(), *flags(), *json_keys(samples, scratch)}
