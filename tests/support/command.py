"""Run the command, in this process or in another."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from rubis.convert import main

ROOT = Path(__file__).resolve().parents[2]
COMMAND = [sys.executable, "-m", "rubis.convert"]
_NUMBER = re.compile(r"(?<![\w.^])[-+]?\d+\.?\d*(?:e[-+]\d+)?(?![\w.])")


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def records(self):
        return [json.loads(line, parse_constant=_refuse) for line in self.out.splitlines()]

    @property
    def prose(self):
        """The report, with its folded lines joined again."""
        return " ".join(self.out.split())

    def says(self, phrase):
        """The numbers that stand for each # in a phrase, which the report must hold once."""
        pattern = re.escape(phrase).replace(r"\#", f"({_NUMBER.pattern})")
        found = list(re.finditer(pattern + r"(?![\w/])", self.prose))
        assert len(found) == 1, (phrase, self.out)
        return [float(number) for number in found[0].groups()]

    @property
    def record(self):
        (record,) = self.records
        return record


def _refuse(constant):
    raise AssertionError(f"{constant} is not JSON")


def run_main(capsys, *arguments):
    status = main([str(argument) for argument in arguments])
    return Run(status, *capsys.readouterr())


def environment(*first):
    """For a process that must import this checkout, with the folders `first` ahead of it."""
    return os.environ | {"PYTHONPATH": os.pathsep.join(map(str, [*first, ROOT]))}


def start(*arguments, **options):
    usual = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "env": environment()}
    return subprocess.Popen([*COMMAND, *map(str, arguments)], text=True, **usual | options)


def visible(folder):
    return sorted(path.name for path in Path(folder).iterdir() if not path.name.startswith("."))


def figures(report):
    """The numbers of a report, as {(first word of the section, label): numbers}."""
    found, section, label = {}, None, None
    for line in filter(None, report.splitlines()):
        if not line.startswith(" "):
            section = line.split()[0]
            continue
        label = line[:24].strip() or label
        if numbers := _NUMBER.findall(line[24:]):
            found.setdefault((section, label), []).extend(map(float, numbers))
    return found
