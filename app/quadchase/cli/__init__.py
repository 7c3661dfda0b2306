"""The command-line door."""

from quadchase.cli.commands import main

__all__ = ["main"]
