"""The `xwindrose` command, and everything that only it uses."""

from xwindrose.cli.commands import main

__all__ = ["main"]
