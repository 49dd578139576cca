"""Delimited text: series from masts and stations, rose tables and WAsP .tab files."""

from xwindrose.io.text.reading import read_text

__all__ = ["read_text"]
