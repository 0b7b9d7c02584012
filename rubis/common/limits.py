"""Sizes past which input is refused, before anything is allocated for it."""

MAX_POINTS = 2_000_000
MAX_COLUMNS = 5_000
MAX_BYTES = 1 << 30
MAX_DEGREE = 1_000
MAX_LAYERS = 100
