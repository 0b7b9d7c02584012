"""The command, ``python -m rubis.convert``, and the same conversions as Python calls.

`convert` takes one model at one rate, `run_grid` takes many, and `main` is the command itself.
To work with the models themselves, call `io_formats.read`, `rubis.deform` and `exporters.write`.
"""

from rubis.convert._cli.main import main
from rubis.convert._grid.run import run_grid
from rubis.convert._job.single import convert

__all__ = ["convert", "main", "run_grid"]
