"""The version of the project, which the package metadata also takes from here."""

VERSION = "1.2.0"
