"""What the files of the original RUBIS share: further columns, which it carries without reading."""

from collections.abc import Iterable

from rubis import Model1D
from rubis.common.arrays import Array

USUAL_ANGLES = 101  # its default resolution
FEWEST_ROWS = 6  # in a layer, for its splines of degree 5


def further_columns(source: Model1D, names: Iterable[str]) -> dict[str, Array]:
    """Those of the columns `names` that the model has, and then its species."""
    columns = {name: getattr(source, name) for name in names}
    present = {name: column for name, column in columns.items() if column is not None}
    return {**present, **source.composition}
