"""The `greencrab` command, its figures and its HTML pages."""

__version__ = "0.1.0"
