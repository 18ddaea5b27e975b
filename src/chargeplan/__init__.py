"""Checked and bounded plans for electric-vehicle infrastructure."""

__version__ = "0.1.0"
