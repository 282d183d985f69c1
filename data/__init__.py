"""Series in: files, built-in panels and expressions over their columns."""

from .errors import BrmacroError, Notice

__all__ = ["BrmacroError", "Notice"]
