"""The command line. A command parses, calls its workflow and prints; it imports late, so that `--help` is instant."""

from greencrab_app.cli.program import app, main

__all__ = ["app", "main"]
