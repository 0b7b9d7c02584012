"""The command, ``python -m rubis.convert``, and the same conversions as Python calls."""

from rubis.convert._cli.main import main
from rubis.convert._grid.run import run_grid
from rubis.convert._job.single import convert

__all__ = ["convert", "main", "run_grid"]
