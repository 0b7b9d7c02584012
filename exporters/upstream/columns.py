"""What the formats of the original RUBIS share: its limits, and its additional columns."""

from collections.abc import Iterable

from rubis import Model1D
from rubis.common.arrays import Array

DEFAULT_ANGLES = 101  # the original code's default number of angles
MIN_LAYER_ROWS = 6  # its splines of degree 5 need this many rows in each layer


def further_columns(source: Model1D, names: Iterable[str]) -> dict[str, Array]:
    """Return those of the columns `names` that the model has, followed by its species.

    The original code carries such columns from its input to its output, without using them.
    """
    columns = {name: getattr(source, name) for name in names}
    present = {name: column for name, column in columns.items() if column is not None}
    return {**present, **source.composition}
