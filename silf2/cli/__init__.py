"""The `silf2` command."""

from silf2.cli.process import main

__all__ = ["main"]
