"""Series in: files, built-in panels, data services, and transformations of their columns."""

from ..errors import BrmacroError, Notice
from . import transforms
from .expressions.evaluate import derive_series
from .sources import load_series

__all__ = ["BrmacroError", "Notice", "derive_series", "load_series", "transforms"]
