"""From a file's columns to a `Model1D`."""
