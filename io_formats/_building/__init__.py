"""Turn the columns that a reader has parsed into a `Model1D`."""
