"""Turn a file's bytes into lines and numbers. The readers of all formats share these tools."""
