"""The `phasemode` command: a thin module for each of its subcommands."""

from .entry import main

__all__ = ["main"]
