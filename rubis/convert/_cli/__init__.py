"""The command line: its arguments, its report and its terminal."""
