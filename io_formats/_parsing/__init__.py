"""From a file's bytes to numbers."""
