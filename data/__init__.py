"""Series in: files, built-in panels, data services, and transformations of their columns."""

from . import transforms
from .errors import BrmacroError, Notice
from .evaluate import derive_series
from .sources import load_series

__all__ = ["BrmacroError", "Notice", "derive_series", "load_series", "transforms"]
