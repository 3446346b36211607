"""Water flow and solute transport in soil."""

__version__ = "0.1.0"
